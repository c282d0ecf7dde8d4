"""Continues a field downward, no further than its spectrum allows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import FIELD_TYPES, POSITIVE, Array, InputError, require_choice
from ..base.blocks import WindowedGrid
from ..base.progress import long_step, short_step
from ..engine.derivatives import Derivatives
from ..engine.expressions import length
from ..engine.field import Field, as_given, height_of
from ..noise.level import measure_noise
from ..prepare.spectrum import spectrum_of
from ..prepare.transforms import regional_field
from ..tiles.budgeted_field import BudgetedField

# The power of k by which the spectrum of contacts falls, besides that of their depth.
_FALLS = {"gravity": 5, "pole": 3, "total": 3, "gradient": 3}
_MOST_GAIN = 5.0  # as a logarithm. More would bring out the errors of the border.
_MARGIN = 0.7  # of the sources' depth, below which the field is not taken


@dataclass(frozen=True)
class Continued:
    """A field that was continued downward by `depth`, and how. All lengths are metres.

    `deepest` is the most that the data can bear, and at `wavelength` the gain is halved.
    """

    north_up: WindowedGrid
    depth: float
    deepest: float
    wavelength: float
    noise: float


def downward_continuation(
    field: Field,
    *,
    field_type: str = "gravity",
    depth: float | None = None,
    noise: float | None = None,
) -> Array:
    """The field as it would be measured lower down, damped where noise would take over.

    The spectrum is multiplied by ``exp(|k|·depth)`` and by a Wiener filter, which comes from the
    grid's own spectrum and noise.

    Args:
        field: Gravity or magnetics, with no height.
        field_type: "gravity", "pole", "total" or "gradient". Gravity is smoother than the others
            from the same depth, so one of them that is taken as gravity gets too small a limit.
        depth: Metres below the observation surface. By default it is half of what the data can
            bear. More than they can bear raises an `InputError` that names the limit.
        noise: The standard deviation of the noise, in the field's unit. By default it is measured.
            A larger value gives a smoother result.

    Returns:
        The continued field in its own unit, as float64.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-6000, 6001, 100), np.arange(6000, -6001, -100))
        >>> body = [core.Prism(0, 0, 2000, 2000, top=600, bottom=1500, contrast=300)]
        >>> field = core.Field(core.prism_gravity(body, x, y), 100)
        >>> lower = core.downward_continuation(field, depth=300)
        >>> print(f"{lower.max() / core.prism_gravity(body, x, y, height=-300).max():.2f}")
        1.00
    """
    if height_of(field):
        raise InputError(
            "A downward continuation starts at the survey: make the Field with no height."
        )
    lower = continued_down(BudgetedField.of(field), field_type, depth, noise).north_up
    return as_given(field, lower.read(lower.whole))


def continued_down(
    field: BudgetedField, field_type: str, depth: float | None, noise: float | None
) -> Continued:
    """Measure how deep the data can go, refuse a `depth` beyond that, and continue them."""
    require_choice("`field_type`", field_type, FIELD_TYPES)
    for name, value in (("`depth`", depth), ("`noise`", noise)):
        if value is not None:
            POSITIVE.check(name, value)
    fall, is_typed = _FALLS[field_type], noise is not None
    measured = measure_noise(field.survey).size
    noise = noise or measured
    with long_step():
        onset, depths = _limits(field, noise, fall)
    if is_typed and not depths:
        raise InputError(
            f"With a `noise` of {noise:g}, these data cannot be continued downward at all: leave "
            f"it unset, for the {measured:.2g} that is measured."
        )
    if not (depths and noise):
        raise InputError(
            "These data cannot be continued downward at all, since their shortest wavelengths are "
            "noise or come from right below the sensor: check what the grid holds, or use a "
            "vertical derivative to sharpen it."
        )
    deepest = float(f"{depths[-1]:.2g}")
    depth = depth or deepest / 2
    if depth > deepest:
        raise InputError(
            f"These data can be continued downward by {deepest:g} m at most, since their shortest "
            "wavelengths seem to come from not far below that: choose a smaller `depth`. If those "
            "are only stripes or flaws of gridding, clean the grid first, or raise `noise`."
        )
    cutoff = min(onset, _MOST_GAIN / depth)
    options = depth, deepest / _MARGIN, cutoff, fall
    lower = Derivatives(field.cell, 0).transformed(_damped, *options) + regional_field()
    (values,) = field.compute([lower], double=True)
    return Continued(values, depth, deepest, 2 * np.pi / cutoff, noise)


def _limits(field: BudgetedField, noise: float, fall: int) -> tuple[float, list[float]]:
    """The wavenumber at which noise takes over, and some depths that stay above the sources."""
    cell = field.cell
    # The long wavelengths of the field itself would leak over the short ones.
    with short_step():
        (curvature,) = field.compute([Derivatives(cell, 0).fractional(2)])
    spectrum = spectrum_of(BudgetedField(curvature, field.workspace))
    k, floor = spectrum.wavenumber, noise**2 * cell.dx * cell.dy
    signal = spectrum.power / k**4 - floor
    is_lost = (signal < floor) & (np.arange(len(k)) > 2)  # The first rings hold too few waves.
    onset = float(k[is_lost.argmax()] if is_lost.any() else k[-1])

    def sources(cutoff: float) -> float:
        """The depth of the sources of the shortest waves that pass, from the spectrum's slope."""
        band = (k > cutoff / 3) & (k < cutoff) & (signal > 0)
        if band.sum() < 3:
            return 0.0
        offsets, logs = k[band] - k[band].mean(), np.log(signal[band] * k[band] ** fall)
        return float(-(offsets @ logs) / (offsets @ offsets) / 2)

    depths = np.geomspace(cell.size / 10, _MOST_GAIN / k[0], 200).tolist()
    return onset, [d for d in depths if d <= _MARGIN * sources(min(onset, _MOST_GAIN / d))]


def _damped(
    east: Array, north: Array, depth: float, sources: float, cutoff: float, fall: int
) -> Array:
    """The gain, for a signal from that depth of `sources` which equals the noise at the cutoff."""
    k = np.maximum(length(east, north), 1e-9 * cutoff)
    noise_over_signal = fall * np.log(k / cutoff) + 2 * sources * (k - cutoff)
    return np.asarray(np.exp(k * depth - np.logaddexp(0, noise_over_signal)))
