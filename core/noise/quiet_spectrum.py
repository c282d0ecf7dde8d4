"""The spectrum of a survey's quiet ground, from tapered windows that lie wholly within the grid.

Nothing is padded, so a small grid is measured as truly as a large one. Wavenumbers are in the
Nyquist's, so that 1 is a wave of two cells.
"""

from __future__ import annotations

import math

import numpy as np

from ..base import Array, sliding
from ..base.lazy_scipy import fft

Ring = tuple[float, float]  # its least and greatest wavenumber

# Kaiser's β. A wave then spreads over three steps of the spectrum either way, and leaks less than
# a thousandth of its size beyond them.
_TAPER = 9.0
_FULL = 0.95  # of the fullest window's share of measured cells, which the others must have too
_GEOLOGY: Ring = (0.25, 0.45)  # where the quiet windows are told from the busy ones
_QUIET = 0.3  # the share of the windows that are used


class QuietSpectrum:
    """The power of the waves in the quietest windows of a sample, which has no gaps.

    `measured` says which of its cells count. The windows have `side` cells, or all that there are.
    """

    def __init__(self, values: Array, measured: Array, side: int) -> None:
        shape = [min(side, length) for length in values.shape]
        starts = np.ix_(*map(_half_overlapping, values.shape, shape))
        windows = sliding(values, shape)[starts].reshape(-1, *shape)
        inside = sliding(measured, shape)[starts].reshape(windows.shape)
        taper = np.outer(*(np.kaiser(length + 2, _TAPER)[1:-1] for length in shape))
        weights = np.sum(inside * taper**2, axis=(1, 2))
        is_full = weights >= _FULL * weights.max()
        spectra = fft.rfft2(_without_trend(windows[is_full] * taper, taper))
        power = (spectra.real**2 + spectra.imag**2) / weights[is_full, None, None]
        self._wavenumber = 2 * np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1]))
        # Windows are chosen by longer waves than the noise is read from, or it would come out low.
        busy = np.median(power[:, self._within(_GEOLOGY)], axis=1)
        self._power = power[busy <= np.quantile(busy, _QUIET)]

    def size(self, ring: Ring, quantile: float = 0.5) -> float:
        """The standard deviation of the white noise whose waves in a ring have this same quantile.

        Stripes and straight edges have their power in one direction, so a quantile passes them by.
        The size is 0 if the windows are too small to hold any wave of the ring.
        """
        powers = self._power[:, self._within(ring)]
        power = np.quantile(powers, quantile) if powers.size else 0
        return math.sqrt(power / -math.log(1 - quantile))  # The power of noise is exponential.

    def _within(self, ring: Ring) -> Array:
        return np.asarray((self._wavenumber >= ring[0]) & (self._wavenumber < ring[1]))


def _half_overlapping(length: int, side: int) -> Array:
    """The starts of runs of `side` that cover a length."""
    return np.linspace(0, length - side, math.ceil(2 * (length - side) / side) + 1).astype(int)


def _without_trend(tapered: Array, taper: Array) -> Array:
    """Tapered windows less their best quadratic, which is large enough to leak past the taper."""
    rows, columns = np.indices(taper.shape)
    terms = [(taper * rows**i * columns**j).ravel() for i in range(3) for j in range(3 - i)]
    basis = np.linalg.qr(np.transpose(terms))[0].T.reshape(-1, *taper.shape)
    trend = np.einsum("wt,tij->wij", np.einsum("wij,tij->wt", tapered, basis), basis)
    return np.asarray(tapered - trend)
