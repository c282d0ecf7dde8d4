"""The radially averaged power spectrum, and where it sinks into the noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import Array, each, strips
from ..base.progress import long_step, short_step
from ..engine.field import Field, height_of
from ..engine.fourier import of_rows, power
from ..tiles.budgeted_field import BudgetedField


@dataclass(frozen=True)
class Spectrum:
    """What `radial_spectrum` returns: one value for each ring of wavenumber.

    Attributes:
        wavenumber: In radians per metre. The wavelength is 2π over it.
        power: A density, in the field's unit squared times m².

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> noise = np.random.default_rng(0).normal(size=(200, 200))
        >>> spectrum = core.radial_spectrum(core.Field(noise, 100))
        >>> print(f"{spectrum.power.mean() / 100**2:.0f}")  # the variance of the noise
        1
    """

    wavenumber: Array
    power: Array

    @property
    def depth(self) -> Array:
        """Minus half the slope of ln(power): the depth of the sources that dominate there.

        It is NaN where the power rises.
        """
        logs, reach = np.log(self.power), 3
        at = np.arange(len(logs))
        low, high = np.maximum(at - reach, 0), np.minimum(at + reach, len(logs) - 1)
        depth = (logs[low] - logs[high]) / (self.wavenumber[high] - self.wavenumber[low]) / 2
        return np.where(depth >= 0, depth, np.nan)

    def noise_onset(self) -> float | None:
        """The wavenumber at which the signal falls to a flat floor, if the spectrum ends in one."""
        third, last = (np.median(part) for part in np.array_split(self.power, 4)[2:])
        if third > 2 * last or last <= np.finfo(float).tiny:
            return None
        return float(self.wavenumber[np.argmax(self.power < 2 * last)])


def radial_spectrum(field: Field) -> Spectrum:
    """The radially averaged power spectrum of a field.

    The regional plane is removed first, gaps are filled and the border is tapered.

    Args:
        field: Gravity or magnetics.

    Returns:
        The power in up to 200 rings of wavenumber, out to the Nyquist wavenumber.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> noise = np.random.default_rng(0).normal(size=(200, 200))
        >>> deep = core.upward_continuation(core.Field(noise, 100, height=200))
        >>> spectrum = core.radial_spectrum(core.Field(deep, 100))
        >>> print(f"{round(np.nanmedian(spectrum.depth[:50]), -2):.0f} m")
        200 m
    """
    return spectrum_of(BudgetedField.of(field), height_of(field))


def spectrum_of(field: BudgetedField, up: float = 0.0) -> Spectrum:
    """The spectrum of a survey of any size, as seen so many metres `up`.

    Its rows are transformed into the workspace, and then a few of those columns at a time.
    """
    (height, width), cell = field.shape, field.cell
    with long_step():
        anomaly = field.anomaly()
    down, along, half = _taper(height), _taper(width), slice(0, width // 2 + 1)

    def sums_in(rows: slice) -> list[float]:
        window, taper = (rows, slice(0, width)), np.outer(down[rows], along)
        measured = np.isfinite(field.survey.read(window))
        return [np.sum(anomaly.read(window) * taper), np.sum(taper[measured] ** 2)]

    with short_step():
        total, weight = np.sum(each(sums_in, strips(field.shape)), axis=0)
    mean, spectra = (
        total / down.sum() / along.sum(),
        field.workspace.store((height, half.stop), complex),
    )

    def transform(rows: slice) -> None:
        values = anomaly.read((rows, slice(0, width))).astype(float) - mean
        spectra[rows, half] = of_rows(values * np.outer(down[rows], along))

    nyquist = np.pi / cell.longest
    rings = int(np.clip(min(height * cell.dy, width * cell.dx) * nyquist / 2 / np.pi, 4, 200))

    def in_rings(columns: slice) -> list[Array]:
        k, squares = power(spectra[slice(0, height), columns], columns, width, cell)
        ring = np.rint(k * (rings / nyquist)).astype(int).ravel()
        return [
            np.bincount(ring, weights, rings + 1)[1 : rings + 1]
            for weights in (None, squares.ravel(), k.ravel())
        ]

    with short_step():
        each(transform, strips(field.shape))
    counts, sums, places = np.sum(each(in_rings, strips((half.stop, height))), axis=0)
    # The fill adds no noise, so only the measured cells count as area.
    sums *= cell.dx * cell.dy * np.cos(np.radians(cell.skew)) / weight
    used = counts > 0
    k = places[used] / counts[used]
    density = sums[used] / counts[used] * np.exp(-2 * k * up)
    return Spectrum(k, np.maximum(density, np.finfo(float).tiny))


def _taper(count: int) -> Array:
    """1, falling smoothly to 0 over the outer quarter at each end."""
    inward = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(4 * inward / count, 1)) ** 2
