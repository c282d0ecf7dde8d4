"""Measures a survey's noise and takes it out, without blurring the edges that stand above it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..base import Array, Cell, Window, each, spans, step
from ..base.lazy_scipy import fft, ndimage
from ..engine.expressions import Precision, length, ratio
from ..engine.field import Field, compute, padded_of, with_values

_HOP, _OVERLAP = 16, 3  # cells between windows, and hops to a window
_WINDOW = _HOP * _OVERLAP
# A coefficient is halved where its power is about this many times the noise's.
_THRESHOLD = 11.0
_SMOOTH = 5.0  # cells; what so wide a blur leaves is passed unchanged
# Radians a cell. Gridding smooths the noise of a real survey, so the first two both measure it.
# The rest, half an octave apart, look for noise that was made on larger cells.
_BANDS = np.pi * np.append(0.8, 0.5 / np.sqrt(2) ** np.arange(6))
_FLAT = 1.45  # Geology grows by more than this from one band to the next.
_QUARTILE = 0.31864  # of the size of a unit Gaussian


def noise_level(field: Field) -> float:
    """Estimate the standard deviation of the noise.

    It is that of the white noise which would explain the short wavelengths in the quietest quarter
    of the survey.
    """
    padded, cell = padded_of(field)
    size = max(cell.dx, cell.dy)

    stride = 1 + padded.measured.size // 2**20

    def level(k: float) -> float:
        band = partial(_band, middle=k)
        # A Field of its own, so that the transform is not kept.
        (values,) = compute(
            with_values(field, padded.values),
            lambda f: [f.transformed(band, precision=Precision.WHITENED)],
        )
        quiet = np.quantile(np.abs(values[padded.measured][::stride]), 0.25)
        return float(quiet / _QUARTILE / noise_gain(band, cell))

    levels = []
    for index, k in enumerate((_BANDS / size).tolist()):
        with step(index, len(_BANDS)):
            levels.append(level(k))
    noise = max(levels[:2])
    rises = ratio(np.array(levels[1:]), np.array(levels[:-1]))
    flattest = rises.argmax() + rises[rises.argmax() :].argmin()
    if rises.max() > 2 * _FLAT and rises[flattest] < _FLAT:
        noise = max(noise, levels[flattest])
    # Even a field with no noise was rounded when it was stored.
    return float(max(noise, 1e-6 * np.abs(padded.values[::4, ::4]).max()))


def noise_gain(response: Callable[[Array, Array], Array], cell: Cell) -> float:
    """The RMS that white noise of unit size has after a filter."""
    phases = np.meshgrid(*[np.linspace(-np.pi, np.pi, 256, endpoint=False)] * 2)
    east, north = (a * phases[0] + b * phases[1] for a, b in cell.rates.T)
    return float(np.sqrt(np.mean(response(east, north) ** 2)))


def _band(east: Array, north: Array, middle: float) -> Array:
    share = np.minimum(length(east, north) / middle, 2.0)
    return share**2 * np.exp(-(((share - 1) / 0.2) ** 2))


def denoised(field: Field, noise: float) -> Field:
    """Shrinks the Fourier coefficients of overlapping windows, where they are as small as noise.

    Within a window a straight edge has its power on one line of the spectrum, so the edge stays
    sharp and the smoothing runs along it.
    """
    padded, _ = padded_of(field)
    values = padded.values.copy()
    taper = np.sin(np.pi * (np.arange(_WINDOW) + 0.5) / _WINDOW, dtype=np.float32)
    taper = np.outer(taper, taper)
    # The noise in the detail is white, less what the blur keeps.
    cycles = np.hypot(np.fft.fftfreq(_WINDOW, 1)[:, None], np.fft.rfftfreq(_WINDOW, 1))
    passed = 1 - np.exp(-((2 * np.pi * np.hypot(cycles, 1 / _WINDOW) * _SMOOTH) ** 2) / 2)
    limit = (_THRESHOLD * np.sum(taper**2) * passed**2).astype(np.float32)
    # The noise of the survey also spreads a little way into the margin.
    height, width = np.minimum(np.add(padded.measured.shape, _WINDOW), values.shape).tolist()

    def clean(window: Window) -> None:
        counts = [-(-(span.stop - span.start) // _HOP) for span in window]
        halo, blur = _WINDOW - _HOP, int(4 * _SMOOTH)
        rows, columns = (
            slice(span.start - halo - blur, span.start + count * _HOP + halo + blur)
            for span, count in zip(window, counts)
        )
        near = padded.read((rows, columns))
        detail = ((near - ndimage.gaussian_filter(near, _SMOOTH)) / noise)[blur:-blur, blur:-blur]
        windows = sliding_window_view(detail.astype(np.float32), taper.shape)[::_HOP, ::_HOP]
        spectra = fft.rfft2(windows * taper)
        power = np.maximum(spectra.real**2 + spectra.imag**2, limit / np.float32(2**0.5))
        spectra *= (limit / power) ** 2 / 2  # What is taken away.
        parts = (fft.irfft2(spectra) * taper).reshape(*windows.shape[:2], *(_OVERLAP, _HOP) * 2)
        total = np.zeros((counts[0], counts[1], _HOP, _HOP), np.float32)
        for i, j in np.ndindex(_OVERLAP, _OVERLAP):
            total += parts[_OVERLAP - 1 - i :, _OVERLAP - 1 - j :, i, :, j][
                : counts[0], : counts[1]
            ]
        removed = total.transpose(0, 2, 1, 3).reshape(counts[0] * _HOP, -1)
        at = np.ix_(*(np.arange(s.start, s.stop) % n for s, n in zip(window, values.shape)))
        values[at] -= removed[: at[0].size, : at[1].size] * (noise / (_OVERLAP / 2) ** 2)

    def blocks(length: int) -> list[slice]:
        return [slice(s.start - _WINDOW // 2, s.stop - _WINDOW // 2) for s in spans(length, 384)]

    each(clean, [(rows, columns) for rows in blocks(height) for columns in blocks(width)])
    return with_values(field, values)
