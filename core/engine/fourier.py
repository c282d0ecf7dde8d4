"""The one place that calls the FFT."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base import Array, Cell, Window, each, grown, spans, step, strips, thread_count
from ..base.lazy_scipy import fft, special
from .stencils import roughness

_BEND = 0.3  # radians a cell, over which a response is rounded off at the Nyquist frequency


def filtered(
    read: Callable[[Window], Array],
    shape: tuple[int, ...],
    cell: Cell,
    response: Callable[[Array, Array], Array],
    dtype: np.dtype,
    *,
    whiten: bool,
) -> Array:
    """The periodic grid that `read` gives, with its spectrum times `response(k_east, k_north)`.

    With `whiten`, the grid's Laplacian is transformed and divided out again. The FFT's rounding
    then scales with the grid's curvature and not with its values, so single precision serves.

    One buffer holds the spectrum and then the result.
    """
    height, width = shape
    spectrum = np.empty((height, width // 2 + 1), np.result_type(dtype, np.complex64))
    result = spectrum.view(dtype)[:, :width]
    down, along = _phases(shape)
    bent = _rounded_at_nyquist(np.vstack([down, np.pi])), _rounded_at_nyquist(along)
    to_ground = cell.rates.T

    def forward(rows: slice) -> None:
        window = rows, slice(0, width)
        values = roughness(read(grown(window, (1, 1)))) if whiten else read(window)
        spectrum[rows] = fft.rfft(values.astype(dtype, copy=False))

    def multiply(columns: slice) -> None:
        # On a grid that is not turned, these are one row and one column.
        east, north = (
            sum((w * k).astype(dtype) for w, k in zip(weights, (bent[0], bent[1][columns])) if w)
            for weights in to_ground
        )
        gain = _blended_at_nyquist(response(east, north), down, along[columns])
        if whiten:
            symbol = _roughness_gain(down, dtype) + _roughness_gain(along[columns], dtype)
            if columns.start == 0:
                symbol[0, 0] = np.inf
            gain = gain / symbol
        # The copy keeps the strided reads of the transform inside the cache.
        block = fft.fft(spectrum[:, columns].copy(), axis=0, overwrite_x=True)
        block *= gain
        spectrum[:, columns] = fft.ifft(block, axis=0, overwrite_x=True)

    def backward(rows: slice) -> None:
        result[rows] = fft.irfft(spectrum[rows], width)

    with step(0, 3):
        each(forward, strips(shape))
    with step(1, 3):
        each(multiply, spans(len(along), max(24, 2**17 // height)))
    with step(2, 3):
        each(backward, strips(shape))
    return result


def power(values: Array, cell: Cell) -> tuple[Array, Array]:
    """|k| and the squared spectrum, over the half plane that a real grid needs."""
    down, along = _phases(values.shape)
    east, north = (a * down + b * along for a, b in cell.rates.T)
    return np.hypot(east, north), np.abs(fft.rfft2(values, workers=thread_count())) ** 2


def _phases(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The wavenumbers of a real FFT in radians per cell: a column of them, and a row."""
    down, along = np.fft.fftfreq(shape[0], 1), np.fft.rfftfreq(shape[1], 1)
    return 2 * np.pi * down[:, None], 2 * np.pi * along


def _rounded_at_nyquist(phase: Array) -> Array:
    """The phase, levelling off just short of the Nyquist frequency, where it is 5 % low.

    The spectrum repeats there, so |k| would have a kink, and every spike would ring along its
    whole row and column. Wavelengths over 2.6 cells change by less than a part in 10,000.
    """
    left = np.minimum((np.pi - np.abs(phase)) / _BEND, 6)
    lost = np.exp(-(left**2)) / np.sqrt(np.pi) - left * special.erfc(left)
    return phase - np.sign(phase) * _BEND * lost


def _blended_at_nyquist(gain: Array, down: Array, along: Array) -> Array:
    """The gain, blended near the Nyquist frequency with the one that follows it there.

    A response that depends on direction would otherwise jump, and ring even more than a kink.
    The gain comes with one more row, at +π, since the spectrum's own Nyquist row is at −π.
    """
    height = len(down)
    gain = np.broadcast_to(gain, (height + 1, len(along)))
    if np.isrealobj(gain) and np.array_equal(gain[height // 4], gain[height - height // 4]):
        return gain[:-1]
    mirror = -np.arange(height) % height
    shares = [special.erfc(np.minimum((np.pi - np.abs(p)) / _BEND, 6)) / 2 for p in (down, along)]
    twin = gain[np.where(2 * mirror == height, height, mirror)]
    gain = gain[:-1] + shares[0].astype(gain.real.dtype) * (twin - gain[:-1])
    if shares[1].max() > 1e-12:
        gain += shares[1].astype(gain.real.dtype) * (gain[mirror].conj() - gain)
    return gain


def _roughness_gain(phase: Array, dtype: np.dtype) -> Array:
    return (4 * np.sin(phase / 2) ** 2).astype(dtype)
