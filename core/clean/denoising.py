"""Takes noise and spikes out of a survey, without blurring the edges that stand above the noise.

The Fourier coefficients of small, overlapping windows are shrunk where they are as small as noise.
Within a window a straight edge has its power on one line of the spectrum, so the edge stays sharp
and the smoothing runs along it.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..base import NOT_NEGATIVE, Array, Cell, as_grid, result_of, sliding, spans
from ..base.blocks import Corrections, WindowedGrid, corrected
from ..base.gaps import local_mean
from ..base.lazy_scipy import fft, ndimage
from ..engine.field import unwrapped
from ..fill.pyramid import filled
from ..noise.level import Noise, measure_noise
from ..noise.spikes import find_spikes

_HOP, _HOPS = 10, 3  # cells between windows, and hops to a window
_WINDOW = _HOP * _HOPS
# A coefficient is halved where its power is this many times the noise's.
_THRESHOLD = 11.0
_SURE = 4  # thresholds above which a coefficient needs no support from a longer wavelength
_SMOOTH = 5.0  # cells; what so wide a blur leaves is passed unchanged
_BLUR_REACH = int(4 * _SMOOTH)
_MARGIN = _WINDOW - _HOP + _BLUR_REACH
# The power that may be taken out, over the noise's. Past 2, more geology than noise would go. It is
# a mean over a blur of so many cells, in which noise alone seldom passes the limit.
_MOST_POWER, _NEARBY = 1.6, 3.0
_BLOCK, _OVERLAP = 768, 48  # cells


def denoise(values: Any, *, noise: float | None = None) -> Array:
    """Take noise and isolated spikes out of a grid, without moving its edges.

    Args:
        values: A `Field`, or a grid as `Field` takes it. It needs no cell size.
        noise: The standard deviation of the noise, in the grid's unit. By default it is measured.
            With 0, or if it cannot be told from the geology, only spikes are taken out.

    Returns:
        The denoised grid in its own unit, as float64.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> rng = np.random.default_rng(0)
        >>> x, y = np.meshgrid(np.arange(-6000, 6000, 100), np.arange(6000, -6000, -100))
        >>> clean = core.prism_magnetic([core.Prism(0, 0, 3000, 4000, 400, 2000, 1, 30)], x, y)
        >>> denoised = core.denoise(clean + rng.normal(0, 5, x.shape))
        >>> print(f"5 nT of noise falls to {(denoised - clean).std():.0f} nT")
        5 nT of noise falls to 1 nT
    """
    grid = as_grid(values := unwrapped(values))
    survey = WindowedGrid.of(grid, Cell(1, 1))
    corrections = noise_and_spikes(survey, given_or_measured(survey, noise))
    return result_of(values, corrected(grid, corrections))


def given_or_measured(survey: WindowedGrid, noise: float | None) -> Noise:
    if noise is None:
        return measure_noise(survey)
    NOT_NEGATIVE.check("`noise`", noise)
    return Noise(noise)


def noise_and_spikes(survey: WindowedGrid, noise: Noise) -> Corrections:
    """The part of a survey that is noise or spike."""
    return survey.corrections(_BLOCK, _OVERLAP, partial(_errors, noise=noise))


def _errors(block: Array, noise: Noise) -> Array:
    """The noise in a block, and at each spike its excess over a fill from its neighbours."""
    spikes = find_spikes(block, noise.size)[0]
    near = filled(np.where(spikes, np.nan, block), _MARGIN)
    errors = np.zeros(block.shape, np.float32)
    if noise.removable:
        errors = _held_to_the_noise(_noise_in(near, noise.size), np.isfinite(block), noise)
    if spikes.any():
        inner = near[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
        # The fill has lost the block's level, which any sound cell gives back.
        known = np.argmax(np.isfinite(block) & ~spikes)
        level = block.flat[known] - inner.flat[known]
        errors[spikes] += np.nan_to_num(block[spikes] - level - inner[spikes])
    return errors


def _held_to_the_noise(removed: Array, measured: Array, noise: Noise) -> Array:
    """What the windows take out, scaled down wherever it has more power than noise can have.

    The excess is geology whose waves are many and weak, as in a small grid or a fine texture.
    """
    least = np.float32(noise.size * (1 - noise.doubt))
    power = np.where(measured, (removed / least) ** 2, np.nan)
    power = local_mean(power, partial(ndimage.gaussian_filter, sigma=_NEARBY, truncate=3))
    return np.asarray(removed * (_MOST_POWER / np.fmax(power, _MOST_POWER)), np.float32)


def _noise_in(near: Array, noise: float) -> Array:
    """The noise in a block that has no gaps, less a margin all round."""
    height, width = (side - 2 * _MARGIN for side in near.shape)
    inner = np.s_[_BLUR_REACH:-_BLUR_REACH]
    detail = ((near - ndimage.gaussian_filter(near, _SMOOTH))[inner, inner] / noise).astype("f")
    detail = np.pad(detail, ((0, -height % _HOP), (0, -width % _HOP)))
    windows = sliding(detail, (_WINDOW, _WINDOW))[::_HOP, ::_HOP]
    down, along = windows.shape[:2]
    taper = np.sin(np.pi * (np.arange(_WINDOW) + 0.5) / _WINDOW, dtype=np.float32)
    taper = np.outer(taper, taper)
    # Windows are tapered before and after, and added up in squares of one hop.
    total = np.zeros((down + _HOPS - 1, along + _HOPS - 1, _HOP, _HOP), np.float32)
    for rows in spans(down, 3):
        spectra = fft.rfft2(windows[rows] * taper)
        spectra *= _share_of_noise((spectra.real**2 + spectra.imag**2) / np.sum(taper**2))
        parts = (fft.irfft2(spectra) * taper).reshape(-1, along, _HOPS, _HOP, _HOPS, _HOP)
        for i, j in np.ndindex(_HOPS, _HOPS):
            total[rows.start + i : rows.stop + i, j : j + along] += parts[:, :, i, :, j]
    removed = total[_HOPS - 1 : down, _HOPS - 1 : along].transpose(0, 2, 1, 3)
    removed = removed.reshape(len(removed) * _HOP, -1)[:height, :width]
    return removed * np.float32(noise / (_HOPS / 2) ** 2)  # The squared tapers add up to that.


def _share_of_noise(power: Array) -> Array:
    """The share to take out of each coefficient, from its power over that of the noise."""
    rows, columns = np.fft.fftfreq(_WINDOW, 1 / _WINDOW)[:, None], np.arange(_WINDOW // 2 + 1)
    waves = np.hypot(rows, columns)  # in a window
    # The noise in the detail is white, less what the blur keeps.
    passed = -np.expm1(-((2 * np.pi * np.hypot(waves, 1) / _WINDOW * _SMOOTH) ** 2) / 2)
    power /= (_THRESHOLD * passed**2).astype(np.float32)
    # A potential field has more power at twice the wavelength, in the same direction. Noise that
    # is high by chance has none there, and would leave a ripple that balanced filters raise.
    parents = [np.where(waves > 1.5, np.rint(k / 2), k).astype(int) for k in (rows, columns)]
    power = np.minimum(power, np.maximum(power[..., parents[0], parents[1]], power - _SURE))
    # This is 1 for a weak coefficient, ½ at the threshold, and falls as the power squared.
    return np.asarray(0.5 / np.maximum(power, np.float32(0.5**0.5)) ** 2)
