"""Steps that turn one potential field into another, before an edge filter.

Their results are float64: rounding a smooth field to float32 would show as noise in the higher
derivatives of the next step.
"""

from __future__ import annotations

import numpy as np

from ..base import POSITIVE, Array, InputError, Range, require_choice
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, Level, Precision, Regional, length
from ..engine.field import Field, compute, formula, layout_of
from ..filters.tensor import AXES, COMPONENTS, Tensor

DIRECTIONS = ("east", "north", "down")

GRAVITY_CONSTANT = 6.6743e-11
MILLIGAL, EOTVOS = 1e5, 1e9  # in one m/s² and in one 1/s²
NANOTESLA = 100.0  # μ₀ / 4π, in nT·m/A


@formula(double=True)
def upward_continuation(f: Derivatives) -> Expression:
    """The field at the `height` that the Field was given: its spectrum times ``exp(-|k|·h)``."""
    return f.along("") + Level()


@formula(double=True, order=Range(0.1, 6))
def derivative(f: Derivatives, *, direction: str = "down", order: float = 1.0) -> Expression:
    """The derivative "east", "north" or "down", per metre. Only a downward order may be broken."""
    require_choice("DIRECTION", direction, DIRECTIONS)
    if order == int(order):
        return f.along("xyz"[DIRECTIONS.index(direction)] * int(order))
    if direction != "down":
        raise InputError(
            f"ORDER is {order:g}, but only the vertical derivative can be fractional: "
            "choose a whole number."
        )
    return f.fractional(order)


@formula(double=True)
def vertical_integral(f: Derivatives) -> Expression:
    """The field whose downward derivative is this one: the spectrum over |k|, times metres."""
    return f.transformed(inverse_wavenumber)


def gravity_gradient(f: Derivatives, axes: str) -> Expression:
    """The component "xx" to "zz" of the tensor in eötvös, from gravity in mGal."""
    if axes[1] == "z":
        slope = f.along(axes[0])
    else:
        slope = f.transformed(_level_gradient, axes, precision=Precision.WHITENED)
    return slope * (EOTVOS / MILLIGAL)


def tensor_from_gravity(field: Field) -> Tensor:
    """The gravity gradient tensor in eötvös, from a Field of gravity in mGal."""
    grids = compute(field, lambda f: [gravity_gradient(f, axes) for axes in COMPONENTS])
    return Tensor(axes=AXES[0], **dict(zip(COMPONENTS, map(layout_of(field).stored, grids))))


def regional_field() -> Expression:
    """What no transform sees, and passes through it unchanged."""
    return Regional() + Level()


def inverse_wavenumber(east: Array, north: Array) -> Array:
    k = length(east, north)
    return 1 / np.where(k, k, np.inf)


def _level_gradient(east: Array, north: Array, axes: str) -> Array:
    first, second = (east if axis == "x" else north for axis in axes)
    return -first * second * inverse_wavenumber(east, north)


@formula(double=True, min_wavelength=POSITIVE, max_wavelength=POSITIVE)
def band_pass(
    f: Derivatives, *, min_wavelength: float | None = None, max_wavelength: float | None = None
) -> Expression:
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
    return kept if max_wavelength else kept + regional_field()


def _band(east: Array, north: Array, shortest: float | None, longest: float | None) -> Array:
    k = length(east, north)

    def low_pass(wavelength: float) -> Array:
        return 1 / (1 + np.minimum(k * (wavelength / (2 * np.pi)), 1e6) ** 8)

    response = low_pass(shortest) if shortest else np.ones_like(k)
    return response * (1 - low_pass(longest)) if longest else response
