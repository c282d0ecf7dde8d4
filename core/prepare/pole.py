"""Takes the effect of an inclined field out of a magnetic anomaly."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..base import DECLINATION, INCLINATION, POSITIVE, Array, Direction, InputError, Range
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, length
from ..engine.field import formula
from .directions import local_directions, magnetization_direction
from .transforms import GRAVITY_CONSTANT, MILLIGAL, NANOTESLA, inverse_wavenumber, regional_field

LOW_INCLINATION = 20.0  # degrees, under which a plain reduction turns noise into streaks


@formula(
    double=True,
    inclination=INCLINATION,
    declination=DECLINATION,
    magnetization_inclination=INCLINATION,
    magnetization_declination=DECLINATION,
    amplitude_inclination=Range(0, 90),
)
def reduce_to_pole(
    f: Derivatives,
    *,
    inclination: float | Array,
    declination: float | Array,
    magnetization_inclination: float | None = None,
    magnetization_declination: float | None = None,
    amplitude_inclination: float = LOW_INCLINATION,
) -> Expression:
    """The total-field anomaly as it would be under a vertical field (Baranov and Naudy, 1964).

    Args:
        field: The total-field anomaly.
        inclination: Of the Earth's field, in degrees, positive down. See `igrf_direction`. For a
            wide survey it may be a 2-D array of any shape, whose values lie evenly from the first
            cell to the last, in the order of the grid. Local reductions are then blended.
        declination: Of the Earth's field, in degrees clockwise from grid north. It may be an
            array of the same shape.
        magnetization_inclination: In degrees, for a known remanence. By default the magnetization
            lies along the field.
        magnetization_declination: In degrees. Give it together with its inclination.
        amplitude_inclination: In degrees. Nearer the equator than this, the phase stays exact but
            the gain is that of this inclination, which keeps it bounded.

    Returns:
        The reduced field in its own unit, as float64. The regional plane passes unchanged.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> body = [core.Prism(0, 0, 2000, 2000, top=200, bottom=1000, contrast=1)]
        >>> total = core.Field(core.prism_magnetic(body, x, y, inclination=45), 100)
        >>> pole = core.reduce_to_pole(total, inclination=45, declination=0)
        >>> print(f"{pole[40, 40] / core.prism_magnetic(body, x, y)[40, 40]:.1f}")
        1.0
    """
    total = regional_field()
    for field, weight in local_directions(inclination, declination):
        own = magnetization_direction(field, magnetization_inclination, magnetization_declination)
        reduced = _reduced(f, _to_pole, field, own, amplitude_inclination)
        total = (reduced if weight is None else reduced * weight) + total
    return total


@formula(double=True, inclination=INCLINATION, declination=DECLINATION)
def reduce_to_equator(f: Derivatives, *, inclination: float, declination: float) -> Expression:
    """The anomaly of induced bodies under a level field of the same declination.

    Args:
        field: The total-field anomaly.
        inclination: Of the Earth's field, in degrees, positive down. See `igrf_direction`.
        declination: Of the Earth's field, in degrees clockwise from grid north.

    Returns:
        The reduced field in its own unit, as float64. Bodies are lows in it.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> body = [core.Prism(0, 0, 2000, 2000, top=200, bottom=1000, contrast=1)]
        >>> total = core.Field(core.prism_magnetic(body, x, y, inclination=15), 100)
        >>> equator = core.reduce_to_equator(total, inclination=15, declination=0)
        >>> bool(equator[40, 40] < 0)
        True
    """
    field = inclination, declination
    return f.transformed(_to_equator, *field, spread=_reach_factor(field)) + regional_field()


@formula(double=True, density_ratio=POSITIVE, **reduce_to_pole.limits)
def pseudogravity(
    f: Derivatives,
    *,
    inclination: float,
    declination: float,
    magnetization_inclination: float | None = None,
    magnetization_declination: float | None = None,
    amplitude_inclination: float = LOW_INCLINATION,
    density_ratio: float = 100.0,
) -> Expression:
    """The gravity that the magnetic bodies would have, by Poisson's relation.

    Args:
        field: The total-field anomaly in nT.
        inclination: Of the Earth's field, in degrees, positive down. See `igrf_direction`.
        declination: Of the Earth's field, in degrees clockwise from grid north.
        magnetization_inclination: In degrees, for a known remanence. By default the magnetization
            lies along the field.
        magnetization_declination: In degrees. Give it together with its inclination.
        amplitude_inclination: In degrees. Nearer the equator than this, the phase stays exact but
            the gain is that of this inclination, which keeps it bounded.
        density_ratio: The kg/m³ of density that go with each A/m of magnetization.

    Returns:
        Gravity in mGal, as float64. Its zero level is arbitrary.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> body = [core.Prism(0, 0, 2000, 2000, top=200, bottom=1000, contrast=1)]
        >>> total = core.Field(core.prism_magnetic(body, x, y, inclination=45), 100)
        >>> gravity = core.pseudogravity(total, inclination=45, declination=0)
        >>> divmod(int(gravity.argmax()), 81)  # It peaks over the middle of the body.
        (40, 40)
    """
    field = inclination, declination
    own = magnetization_direction(field, magnetization_inclination, magnetization_declination)
    potential = _reduced(f, _to_potential, field, own, amplitude_inclination)
    return potential * (density_ratio * GRAVITY_CONSTANT * MILLIGAL / NANOTESLA)


def _reach_factor(*directions: Direction) -> int:
    """How much wider the margins of tiles must be: near the equator, a reduction reaches far."""
    flattest = min(abs(inclination) for inclination, _ in directions)
    return min(math.ceil(45 / max(flattest, 1)), 6)


def _reduced(
    f: Derivatives, gain: Any, field: Direction, own: Direction, least: float
) -> Expression:
    """Apply the `gain` of a pole reduction.

    `own` is the direction of the magnetization, and `least` the amplitude inclination.
    """
    if max(min(abs(field[0]), abs(own[0])), least) < 1:
        raise InputError(
            "The pole reduction is unbounded at an inclination under 1°: "
            "raise `amplitude_inclination`, usually to 20."
        )
    return f.transformed(gain, field, own, least, spread=_reach_factor(field, own))


def _phase(east: Array, north: Array, direction: Direction) -> tuple[Array, Array]:
    """c, the cosine of the angle from the declination to the wavenumber, and sin I − i·cos I·c."""
    inclination, declination = np.radians(direction)
    c = (east * np.sin(declination) + north * np.cos(declination)) * inverse_wavenumber(east, north)
    # At the equator the phase is 0/0 where c is 0; take the value on either side.
    c = np.where(c, c, 1e-30)
    return c, np.sin(inclination) - 1j * np.cos(inclination) * c


def _to_pole(east: Array, north: Array, field: Direction, own: Direction, least: float) -> Array:
    def half(direction: Direction) -> Array:
        c, phase = _phase(east, north, direction)
        bounded = math.radians(max(abs(direction[0]), least))
        size = np.sqrt(math.sin(bounded) ** 2 + (math.cos(bounded) * c) ** 2)
        return phase / (np.abs(phase) * size)

    response = half(field) ** 2 if field == own else half(field) * half(own)
    return np.where(length(east, north), response, 1)


def pole_response(east: Array, north: Array, field: Direction) -> Array:
    """What `reduce_to_pole` does to each wavenumber by default."""
    return _to_pole(east, north, field, field, LOW_INCLINATION)


def at_the_pole(f: Derivatives, field: Direction | None) -> Derivatives:
    """The derivatives of the reduced field, if it is a total field with this direction."""
    return (
        Derivatives(f.cell, f.height, (pole_response, field), _reach_factor(field)) if field else f
    )


def _to_equator(east: Array, north: Array, inclination: float, declination: float) -> Array:
    c, phase = _phase(east, north, (inclination, declination))
    return np.where(length(east, north), -((c / phase.conj()) ** 2), 1)


def _to_potential(east: Array, north: Array, *options: Any) -> Array:
    return _to_pole(east, north, *options) * inverse_wavenumber(east, north)
