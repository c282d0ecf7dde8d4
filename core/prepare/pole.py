"""Takes the effect of an inclined field out of a magnetic anomaly."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..base import DECLINATION, INCLINATION, POSITIVE, Array, InputError, Range
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, length
from ..engine.field import formula
from .transforms import GRAVITY_CONSTANT, MILLIGAL, NANOTESLA, inverse_wavenumber, regional_field

Direction = tuple[float, float]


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
    inclination: float,
    declination: float,
    magnetization_inclination: float | None = None,
    magnetization_declination: float | None = None,
    amplitude_inclination: float = 20.0,
) -> Expression:
    """The total-field anomaly as it would be under a vertical field (Baranov and Naudy, 1964).

    Angles are degrees: inclination positive down, declination clockwise from north. The
    magnetization lies along the field unless it is given. Below `amplitude_inclination` the
    phase stays exact and the gain is that of this inclination, which bounds it near the
    equator. The regional plane passes unchanged.
    """
    field = inclination, declination
    own = magnetization_direction(field, magnetization_inclination, magnetization_declination)
    return _reduced(f, _to_pole, field, own, amplitude_inclination) + regional_field()


@formula(double=True, inclination=INCLINATION, declination=DECLINATION)
def reduce_to_equator(f: Derivatives, *, inclination: float, declination: float) -> Expression:
    """The anomaly of induced bodies under a level field of the same declination. They are lows."""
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
    amplitude_inclination: float = 20.0,
    density_ratio: float = 100.0,
) -> Expression:
    """From a total-field anomaly in nT, the gravity in mGal of the same bodies.

    They have `density_ratio` kg/m³ for each A/m. The angles are those of `reduce_to_pole`.
    """
    field = inclination, declination
    own = magnetization_direction(field, magnetization_inclination, magnetization_declination)
    potential = _reduced(f, _to_potential, field, own, amplitude_inclination)
    return potential * (density_ratio * GRAVITY_CONSTANT * MILLIGAL / NANOTESLA)


def _reach_factor(*directions: Direction) -> int:
    """Near the equator a reduction smears each anomaly far along the declination."""
    flattest = min(abs(inclination) for inclination, _ in directions)
    return min(math.ceil(45 / max(flattest, 1)), 6)


def _reduced(
    f: Derivatives, gain: Any, field: Direction, own: Direction, least: float
) -> Expression:
    """`own` is the direction of the magnetization, and `least` the amplitude inclination."""
    if max(min(abs(field[0]), abs(own[0])), least) < 1:
        raise InputError(
            "The pole reduction is unbounded at an inclination under 1°: "
            "raise AMPLITUDE_INCLINATION, usually to 20."
        )
    return f.transformed(gain, field, own, least, spread=_reach_factor(field, own))


def magnetization_direction(
    field: Direction, inclination: float | None, declination: float | None
) -> Direction:
    """The given direction, or the field's where none is given."""
    if inclination is None and declination is None:
        return field
    if inclination is None or declination is None:
        raise InputError(
            "The magnetization has only one of its two angles: give both its inclination and "
            "its declination, or neither."
        )
    return inclination, declination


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


def _to_equator(east: Array, north: Array, inclination: float, declination: float) -> Array:
    c, phase = _phase(east, north, (inclination, declination))
    return np.where(length(east, north), -((c / phase.conj()) ** 2), 1)


def _to_potential(east: Array, north: Array, *options: Any) -> Array:
    return _to_pole(east, north, *options) * inverse_wavenumber(east, north)
