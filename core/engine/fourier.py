"""The one place that calls the FFT."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..base import Array, Cell, Window, each, grown, spans, strips
from ..base.lazy_scipy import fft, special
from ..base.progress import stage, step
from .stencils import roughness

_BEND = 0.3  # radians a cell, over which a response is rounded off at the Nyquist frequency


WindowReader = Callable[[Window], Array]
Response = Callable[[Array, Array], Array]


def filtered(
    read: WindowReader,
    shape: tuple[int, ...],
    cell: Cell,
    response: Response,
    dtype: np.dtype,
    *,
    whiten: bool,
) -> Array:
    """The periodic grid that `read` gives, with its spectrum times `response(k_east, k_north)`.

    With `whiten`, the grid's Laplacian is transformed and divided out again. The FFT's rounding
    then scales with the grid's curvature and not with its values, so single precision serves.

    One buffer holds the spectrum and then the result.
    """
    with step(0, 3):
        buffer = _along_rows(read, shape, dtype, whiten)
    with stage(1 / 3, 1):
        columns = partial(_down_columns, buffer)
        return _inverse(columns, buffer, shape[1], cell, response, whiten)


class KeptSpectrum:
    """A grid that is transformed once, and can then be `filtered` by any number of responses."""

    def __init__(
        self, read: WindowReader, shape: tuple[int, ...], dtype: np.dtype, *, whiten: bool
    ) -> None:
        self._width, self._whiten = shape[1], whiten
        with step(0, 2):
            self._values = values = _along_rows(read, shape, dtype, whiten)

        def transform(columns: slice) -> None:
            values[:, columns] = _down_columns(values, columns)

        with step(1, 2):
            each(transform, _bands(values))

    def filtered(self, cell: Cell, response: Response) -> Array:
        def copied(columns: slice) -> Array:
            return self._values[:, columns].copy()

        buffer = np.empty_like(self._values)
        return _inverse(copied, buffer, self._width, cell, response, self._whiten)


def _along_rows(read: WindowReader, shape: tuple[int, ...], dtype: np.dtype, whiten: bool) -> Array:
    height, width = shape
    buffer = np.empty((height, width // 2 + 1), np.result_type(dtype, np.complex64))

    def forward(rows: slice) -> None:
        window = rows, slice(0, width)
        values = roughness(read(grown(window, (1, 1)))) if whiten else read(window)
        buffer[rows] = fft.rfft(values.astype(dtype, copy=False))

    each(forward, strips(shape))
    return buffer


def _down_columns(buffer: Array, columns: slice) -> Array:
    # The copy keeps the strided reads of the transform inside the cache.
    return np.asarray(fft.fft(buffer[:, columns].copy(), axis=0, overwrite_x=True))


def _bands(buffer: Array) -> list[slice]:
    return spans(buffer.shape[1], max(24, 2**17 // len(buffer)))


def _inverse(
    spectrum_of: Callable[[slice], Array],
    buffer: Array,
    width: int,
    cell: Cell,
    response: Response,
    whiten: bool,
) -> Array:
    """The grid of a spectrum times the response, which ends up in `buffer`."""
    dtype, shape = buffer.real.dtype, (len(buffer), width)
    result = buffer.view(dtype)[:, :width]
    down, along = _phases(shape)
    bent = _rounded_at_nyquist(np.vstack([down, np.pi])), _rounded_at_nyquist(along)
    to_ground = cell.rates.T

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
        block = spectrum_of(columns)
        block *= gain
        buffer[:, columns] = fft.ifft(block, axis=0, overwrite_x=True)

    def backward(rows: slice) -> None:
        result[rows] = fft.irfft(buffer[rows], width)

    with step(0, 2):
        each(multiply, _bands(buffer))
    with step(1, 2):
        each(backward, strips(shape))
    return result


def of_rows(values: Array) -> Array:
    """The spectrum of each row, which `power` takes further."""
    return np.asarray(fft.rfft(values))


def power(band: Array, columns: slice, width: int, cell: Cell) -> tuple[Array, Array]:
    """|k| and the squared spectrum of a grid of this `width`, from some columns of `of_rows`."""
    down, along = _phases((len(band), width))
    east, north = (a * down + b * along[columns] for a, b in cell.rates.T)
    return np.hypot(east, north), np.abs(fft.fft(band, axis=0)) ** 2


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
