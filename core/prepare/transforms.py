"""Steps that turn one potential field into another, before an edge filter.

Their results are float64: rounding a smooth field to float32 would show as noise in the higher
derivatives of the next step.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..base.checks import DECLINATION, INCLINATION, POSITIVE, Array, InputError, Range
from ..engine.derivatives import Derivatives
from ..engine.expressions import Grid, Level, Precision, Regional, length
from ..engine.field import Field, compute, formula
from ..filters.tensor import AXES, COMPONENTS, Tensor

DIRECTIONS = ("east", "north", "down")
Direction = tuple[float, float]

GRAVITY_CONSTANT = 6.6743e-11
MILLIGAL, EOTVOS = 1e5, 1e9  # in one m/s² and in one 1/s²
NANOTESLA = 100.0  # μ₀ / 4π, in nT·m/A


@formula(double=True)
def upward_continuation(f: Derivatives) -> Grid:
    """The field at the `height` that the Field was given: its spectrum times ``exp(-|k|·h)``."""
    return f.along("") + Level()


@formula(double=True, order=Range(0.1, 6))
def derivative(f: Derivatives, *, direction: str = "down", order: float = 1.0) -> Grid:
    """The derivative "east", "north" or "down", per metre. Only a downward order may be broken."""
    if direction not in DIRECTIONS:
        raise InputError(f"The direction {direction!r} is unknown: choose one of {DIRECTIONS}.")
    if order == int(order):
        return f.along("xyz"[DIRECTIONS.index(direction)] * int(order))
    if direction != "down":
        raise InputError(
            f"ORDER is {order:g}, but only the vertical derivative can be fractional: "
            "choose a whole number."
        )
    return f.fractional(order)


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
) -> Grid:
    """The total-field anomaly as it would be under a vertical field (Baranov and Naudy, 1964).

    Angles are degrees: inclination positive down, declination clockwise from north. The
    magnetization lies along the field unless it is given. Below `amplitude_inclination` the
    phase stays exact and the gain is that of this inclination, which bounds it near the
    equator. The regional plane passes unchanged.
    """
    field = inclination, declination
    own = magnetization_direction(field, magnetization_inclination, magnetization_declination)
    least = _bound(field, own, amplitude_inclination)
    return f.transformed(_to_pole, field, own, least, spread=_spread(field, own)) + _rest()


@formula(double=True, inclination=INCLINATION, declination=DECLINATION)
def reduce_to_equator(f: Derivatives, *, inclination: float, declination: float) -> Grid:
    """The anomaly of induced bodies under a level field of the same declination. They are lows."""
    field = inclination, declination
    return f.transformed(_to_equator, *field, spread=_spread(field)) + _rest()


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
) -> Grid:
    """From a total-field anomaly in nT, the gravity in mGal of the same bodies.

    They have `density_ratio` kg/m³ for each A/m. The angles are those of `reduce_to_pole`.
    """
    field = inclination, declination
    own = magnetization_direction(field, magnetization_inclination, magnetization_declination)
    least = _bound(field, own, amplitude_inclination)
    potential = f.transformed(_to_potential, field, own, least, spread=_spread(field, own))
    return potential * (density_ratio * GRAVITY_CONSTANT * MILLIGAL / NANOTESLA)


@formula(double=True)
def vertical_integral(f: Derivatives) -> Grid:
    """The field whose downward derivative is this one: the spectrum over |k|, times metres."""
    return f.transformed(_integral)


def gravity_gradient(f: Derivatives, axes: str) -> Grid:
    """The component "xx" to "zz" of the tensor in eötvös, from gravity in mGal."""
    if axes[1] == "z":
        slope = f.along(axes[0])
    else:
        slope = f.transformed(_level_gradient, axes, precision=Precision.WHITENED)
    return slope * (EOTVOS / MILLIGAL)


def tensor_from_gravity(field: Field) -> Tensor:
    """The gravity gradient tensor in eötvös, from a Field of gravity in mGal."""
    grids = compute(field, lambda f: [gravity_gradient(f, axes) for axes in COMPONENTS])
    return Tensor(axes=AXES[0], **dict(zip(COMPONENTS, grids)))


def _spread(*directions: Direction) -> int:
    """Near the equator a reduction smears each anomaly far along the declination."""
    flattest = min(abs(inclination) for inclination, _ in directions)
    return min(math.ceil(45 / max(flattest, 1)), 6)


def _rest() -> Grid:
    """What no transform sees, and passes through it unchanged."""
    return Regional() + Level()


def _integral(east: Array, north: Array) -> Array:
    k = length(east, north)
    return 1 / np.where(k, k, np.inf)


def _level_gradient(east: Array, north: Array, axes: str) -> Array:
    first, second = (east if axis == "x" else north for axis in axes)
    return -first * second * _integral(east, north)


def _bound(field: Direction, magnetization: Direction, amplitude_inclination: float) -> float:
    if max(min(abs(field[0]), abs(magnetization[0])), amplitude_inclination) < 1:
        raise InputError(
            "The pole reduction is unbounded at an inclination under 1°: "
            "raise AMPLITUDE_INCLINATION, usually to 20."
        )
    return amplitude_inclination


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
    c = (east * np.sin(declination) + north * np.cos(declination)) * _integral(east, north)
    # At the equator the phase is 0/0 where c is 0; take the value on either side.
    c = np.where(c, c, 1e-30)
    return c, np.sin(inclination) - 1j * np.cos(inclination) * c


def _to_pole(
    east: Array, north: Array, field: Direction, magnetization: Direction, least: float
) -> Array:
    def half(direction: Direction) -> Array:
        c, phase = _phase(east, north, direction)
        bounded = math.radians(max(abs(direction[0]), least))
        return phase / (
            np.abs(phase) * np.sqrt(math.sin(bounded) ** 2 + (math.cos(bounded) * c) ** 2)
        )

    response = half(field) ** 2 if field == magnetization else half(field) * half(magnetization)
    return np.where(length(east, north), response, 1)


def _to_equator(east: Array, north: Array, inclination: float, declination: float) -> Array:
    c, phase = _phase(east, north, (inclination, declination))
    return np.where(length(east, north), -((c / phase.conj()) ** 2), 1)


def _to_potential(east: Array, north: Array, *options: Any) -> Array:
    return _to_pole(east, north, *options) * _integral(east, north)


@formula(double=True, min_wavelength=POSITIVE, max_wavelength=POSITIVE)
def band_pass(
    f: Derivatives, *, min_wavelength: float | None = None, max_wavelength: float | None = None
) -> Grid:
    """The wavelengths between two limits, in metres, of which one may be left out.

    Each limit is a Butterworth roll-off, ``1 / (1 + (k / k₀)⁸)``, that passes half the amplitude
    at the limit. A `max_wavelength` also removes the mean and the regional plane.
    """
    if min_wavelength is None and max_wavelength is None:
        raise InputError(
            "The band has no limit: give the shortest wavelength to keep, the longest, or both."
        )
    if min_wavelength and max_wavelength and min_wavelength >= max_wavelength:
        raise InputError(
            f"The shortest wavelength ({min_wavelength:g} m) is not below the longest "
            f"({max_wavelength:g} m): swap them or widen the band."
        )
    if max_wavelength and max_wavelength < 2 * f.cell.size:
        raise InputError(
            f"The longest wavelength ({max_wavelength:g} m) is under two cells, so nothing would "
            "be left: give it in metres."
        )
    kept = f.transformed(_band, min_wavelength, max_wavelength, spread=2)
    return kept if max_wavelength else kept + _rest()


def _band(east: Array, north: Array, shortest: float | None, longest: float | None) -> Array:
    k = length(east, north)

    def low_pass(wavelength: float) -> Array:
        return 1 / (1 + np.minimum(k * (wavelength / (2 * np.pi)), 1e6) ** 8)

    response = low_pass(shortest) if shortest else np.ones_like(k)
    return response * (1 - low_pass(longest)) if longest else response
