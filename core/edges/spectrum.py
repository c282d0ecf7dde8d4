"""A block of a survey at the pole, as a spectrum from which any derivative is taken on pixels.

Pixels are square, whatever the cells are. They lie evenly about the survey's centre, so a grid
that is turned or mirrored is read at the same places on the ground.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base import Array, Cell, Direction, wrapped
from ..base.gaps import without_pinholes
from ..base.lazy_scipy import fft
from ..base.resampling import sampled
from ..fill.pyramid import fill_and_pad
from ..prepare.pole import pole_response

COARSEST = 16  # pixels to one of the network's coarsest. Every side is a multiple of it.
_LONGEST = 4  # pixels, at most, to the longer side of a cell
_MARGIN = 128  # cells of padding
_RINGS = 32  # of wavenumber, in which the power is averaged
_PRECISION = 2e-6  # of a block's range; what is fainter may be the rounding of floats


def pixel_size(cell: Cell) -> float:
    """The side of a pixel in metres. It is that of a cell, where cells are square."""
    return max(cell.size, cell.dx / _LONGEST, cell.dy / _LONGEST)


@dataclass(frozen=True)
class Noise:
    """White noise on a block's pixels.

    Attributes:
        deviation: Its standard deviation, in the block's `unit`.
        blur: The Gaussian blur, in pixels, that quells the waves which are mostly noise.
    """

    deviation: float
    blur: float

    def in_gradient(self, order: float, height: float) -> float:
        """The deviation that it leaves in a horizontal derivative, under that blur."""
        k = np.linspace(0, np.pi, 200)
        gain = k**order * np.exp(-k * height - (k * self.blur) ** 2 / 2)
        return self.deviation * float(np.sqrt(np.mean(k * gain**2) / 4))


@dataclass(frozen=True)
class BlockSpectrum:
    """The Fourier coefficients of a filled and padded block, and the pixels that cover it.

    Attributes:
        coefficients: Of the field over `unit`, which keeps any grid within the range of float32.
        unit: The range of the block's values.
        faintest: The least change that the values can hold, in that unit.
        rounding: The step to which they were rounded, in that unit, or else 0.
        known: Whether each pixel was measured.
        first: The row and column of the block at which the first pixel lies.
        step: The size of a pixel, in rows and in columns.
        pixel: The same in metres.
    """

    coefficients: Array
    unit: float
    faintest: float
    rounding: float
    known: Array
    first: Array
    step: Array
    pixel: float

    @property
    def _period(self) -> Array:
        """The shape of the padded block, in pixels. Its sides are even."""
        return np.array([len(self.coefficients), 2 * self.coefficients.shape[1] - 2])

    def in_cells(self, points: Array) -> Array:
        """The block's rows and columns at these rows and columns of pixels."""
        return np.asarray(self.first[:, None] + points * self.step[:, None])

    def in_pixels(self, points: Array) -> Array:
        return np.asarray((points - self.first[:, None]) / self.step[:, None])

    def covers(self, points: Array) -> Array:
        """Whether each of these rows and columns of pixels lies on the survey."""
        return np.asarray(sampled(self.known.astype(np.float32), points, 0) > 0.4)

    @cached_property
    def noise(self) -> Noise:
        """The noise is taken to be white, with the power of the shortest waves in the cells."""
        k = np.hypot(*_wavenumbers(self._period))
        shortest = np.pi * min(self.step.min(), 1)
        ring = np.minimum(k * (_RINGS / shortest), _RINGS).astype(int).ravel()
        counts = np.maximum(np.bincount(ring, minlength=_RINGS + 1), 1)
        power = np.bincount(ring, np.abs(self.coefficients.ravel()) ** 2, _RINGS + 1) / counts
        of_noise = np.median(power[2 * _RINGS // 3 : _RINGS])  # in the outer third of the rings
        # Where no ring has twice that power, the innermost few are still kept.
        last = np.flatnonzero(power[:_RINGS] > 2 * of_noise).max(initial=_RINGS // 16)
        # Only the measured pixels hold any noise.
        deviation = self._period.prod() * np.sqrt(of_noise / max(self.known.sum(), 1))
        deviation = max(deviation, self.rounding / 2)  # Terraces are as false as noise is.
        return Noise(float(deviation), float(_RINGS / (shortest * (last + 1))))

    def field(self, blur: float) -> Array:
        """The field less its regional plane, under a Gaussian blur of so many pixels."""
        down, along = (np.exp(-((k * blur) ** 2) / 2) for k in _wavenumbers(self._period))
        return self._on_pixels(self.coefficients * down * along, 1)

    def gradient(
        self, order: float, *, blur: float = 0, height: float = 0, every: int = 1
    ) -> Array:
        """Three maps: a vertical derivative, and the two horizontal ones of the same order.

        Those run down and along the grid. The Gaussian `blur`, the `height` and the unit of length
        are in pixels. There is one value for `every` so many pixels, at their middle.
        """
        period = self._period // every
        coefficients = _resized(self.coefficients, period) if every > 1 else self.coefficients
        down, along = (k / every for k in _wavenumbers(period))
        taper = [np.exp(-((k * blur) ** 2) / 2 + 0.5j * (every - 1) * k) for k in (down, along)]
        k = np.sqrt(down * down + along * along)
        gain = k ** (order - 1) * np.exp(-k * height) if height else k ** (order - 1)
        common = coefficients * (taper[0] * taper[1]) * gain
        return np.array([self._on_pixels(common * f, every) for f in (k, 1j * down, 1j * along)])

    def _on_pixels(self, coefficients: Array, every: int) -> Array:
        period, (rows, columns) = self._period // every, self.known.shape
        window = slice(0, rows // every), slice(0, columns // every)
        return wrapped(fft.irfft2(coefficients, period), window) * np.float32(period.prod())


def spectra_of(
    block: Array,
    cell: Cell,
    direction: Direction | None,
    centre: Array | None = None,
    zooms: tuple[float, ...] = (1,),
    margin: int = _MARGIN,
    rounding: float = 0,
) -> list[BlockSpectrum]:
    """The spectra of a north-up block, on pixels of each of these multiples of `pixel_size`.

    A total field has the `direction` of the Earth's field. `centre` is the row and column of the
    survey's centre, which is the block's own by default. The block is padded by `margin` cells.
    `rounding` is the step to which the survey's values were rounded.
    """
    padded = fill_and_pad(block, cell, margin, multiple=COARSEST)
    values, shape = padded.values, np.array(block.shape)
    unit = float(np.ptp(values)) or 1.0
    faintest = max(_PRECISION, 2 * float(np.finfo(block.dtype).eps) * abs(padded.level) / unit)
    padded.regional.add_to(values, (slice(0, len(values)), slice(0, values.shape[1])), -1)
    whole = fft.rfft2((values / unit).astype(np.float32)) / np.float32(values.size)
    rounding /= unit
    measured = np.pad(without_pinholes(padded.measured), 1).astype(np.float32)
    centre = (shape - 1) / 2 if centre is None else centre

    spectra = []
    for zoom in zooms:
        wanted = np.multiply(values.shape, (cell.dy, cell.dx)) / (zoom * pixel_size(cell))
        period = COARSEST * np.rint(wanted / COARSEST).clip(2).astype(int)
        coefficients, step = _resized(whole, period), values.shape / period
        # So many of the coarsest pixels lie between the centre and each side of the block.
        before, after = np.ceil(np.array([centre + 0.5, shape - 0.5 - centre]) / step / COARSEST)
        first = centre - (COARSEST * before - 0.5) * step
        down, along = (k / size for k, size in zip(_wavenumbers(period), step.tolist()))
        for k, shift in zip((down, along), first.tolist()):
            coefficients *= np.exp(1j * k * shift)
        if direction is not None:
            east, north = (a * down + b * along for a, b in cell.rates.T.tolist())
            coefficients *= pole_response(east, north, direction)
        pixels = np.indices((COARSEST * (before + after)).astype(int), np.float32)
        # A pixel that lies midway between a measured cell and an empty one is not known.
        known = sampled(measured, (pixels.T * step + first + 1).T) > 0.6
        pixel = float(np.sqrt(step.prod())) * cell.size
        spectra.append(
            BlockSpectrum(coefficients, unit, faintest, rounding, known, first, step, pixel)
        )
    return spectra


def _wavenumbers(period: Array) -> tuple[Array, Array]:
    """Radians per sample, down and along, for the coefficients of a grid of this shape."""
    down, along = 2 * np.pi * fft.fftfreq(period[0]), 2 * np.pi * fft.rfftfreq(period[1])
    return down.astype(np.float32)[:, None], along.astype(np.float32)


def _resized(coefficients: Array, shape: Array) -> Array:
    """Those of the same field on a grid of this shape, less the shortest wave of each."""
    result = np.zeros((shape[0], shape[1] // 2 + 1), coefficients.dtype)
    rows = min(len(coefficients), len(result)) // 2
    columns = min(coefficients.shape[1], result.shape[1]) - 1
    result[:rows, :columns] = coefficients[:rows, :columns]
    if rows > 1:  # The rows of negative wavenumbers lie at the end.
        result[1 - rows :, :columns] = coefficients[1 - rows :, :columns]
    return result
