"""Closed-form fields of vertical prisms (Nagy et al., 2000). x is east, y north and z down."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base import POSITIVE, Array, InputError, Range
from ..filters.tensor import Tensor
from ..prepare.directions import magnetization_direction, unit_vector
from ..prepare.transforms import EOTVOS, GRAVITY_CONSTANT, MILLIGAL, NANOTESLA


@dataclass(frozen=True)
class Prism:
    """A body with vertical sides and a rectangular outline.

    Args:
        x, y: East and north of its centre, in metres.
        width: Its size across the strike, in metres.
        length: Its size along the strike, in metres.
        top, bottom: Its depths in metres, positive down.
        contrast: Density in kg/m³ for gravity, and magnetization in A/m for magnetics.
        strike: In degrees clockwise from north.

    Example:
        >>> from pfedges import core
        >>> core.Prism(0, 0, 40, 5000, top=100, bottom=2000, contrast=2, strike=30).length
        5000
    """

    x: float
    y: float
    width: float
    length: float
    top: float
    bottom: float
    contrast: float
    strike: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            (POSITIVE if name in ("width", "length") else Range()).check(f"A prism's {name}", value)
        if self.bottom <= self.top:
            raise InputError(
                f"A prism's bottom ({self.bottom:g} m) is not below its top ({self.top:g} m): "
                "give both as depths, positive down."
            )


def prism_gravity(prisms: Iterable[Prism], x: Any, y: Any, *, height: float = 0.0) -> Array:
    """The gravity anomaly of prisms (Nagy et al., 2000).

    Args:
        prisms: The bodies, with density in kg/m³ as their contrast.
        x, y: East and north of the points, in metres.
        height: Of the points, in metres above depth 0.

    Returns:
        The downward attraction in mGal.

    Example:
        >>> from pfedges import core
        >>> slab = core.Prism(0, 0, 1e6, 1e6, top=10, bottom=110, contrast=1000)
        >>> print(f"{core.prism_gravity([slab], 0, 0):.2f}")  # 2πGρt, as for a Bouguer slab
        4.19
    """
    total = np.zeros(np.broadcast(x, y).shape)
    for prism in prisms:
        for sign, u, v, w, r in _offsets(prism, x, y, height):
            term = w * np.arctan2(u * v, w * r) - u * _log(v, u, w, r) - v * _log(u, v, w, r)
            total += sign * prism.contrast * term
    return total * (GRAVITY_CONSTANT * MILLIGAL)


def prism_tensor(prisms: Iterable[Prism], x: Any, y: Any, *, height: float = 0.0) -> Tensor:
    """The gravity gradient tensor of prisms (Nagy et al., 2000).

    Args:
        prisms: The bodies, with density in kg/m³ as their contrast.
        x, y: East and north of the points, in metres, as 2-D arrays.
        height: Of the points, in metres above depth 0.

    Returns:
        The tensor in eötvös, with x east, y north and z down.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> body = [core.Prism(0, 0, 2000, 2000, top=200, bottom=1000, contrast=300)]
        >>> print(f"{core.prism_tensor(body, x, y).zz[40, 40]:.0f} Eo")
        62 Eo
    """
    t = _second_derivatives(prisms, x, y, height) * (GRAVITY_CONSTANT * EOTVOS)
    return Tensor(xx=t[0, 0], xy=t[0, 1], xz=t[0, 2], yy=t[1, 1], yz=t[1, 2], zz=t[2, 2])


def prism_magnetic(
    prisms: Iterable[Prism],
    x: Any,
    y: Any,
    *,
    height: float = 0.0,
    inclination: float = 90.0,
    declination: float = 0.0,
    magnetization_inclination: float | None = None,
    magnetization_declination: float | None = None,
) -> Array:
    """The total-field magnetic anomaly of prisms.

    Args:
        prisms: The bodies, with magnetization in A/m as their contrast.
        x, y: East and north of the points, in metres.
        height: Of the points, in metres above depth 0.
        inclination: Of the Earth's field, in degrees, positive down.
        declination: Of the Earth's field, in degrees clockwise from grid north.
        magnetization_inclination: In degrees, for a known remanence. By default the magnetization
            lies along the field.
        magnetization_declination: In degrees. Give it together with its inclination.

    Returns:
        The anomaly in nT.

    Example:
        >>> from pfedges import core
        >>> body = [core.Prism(0, 0, 2000, 2000, top=200, bottom=1000, contrast=1)]
        >>> print(f"{core.prism_magnetic(body, 0, 0, inclination=60):.0f} nT")
        192 nT
    """
    field = inclination, declination
    own = magnetization_direction(field, magnetization_inclination, magnetization_declination)
    tensor = _second_derivatives(prisms, x, y, height)
    return NANOTESLA * np.einsum("i,ij...,j", unit_vector(*field), tensor, unit_vector(*own))


def corners(prism: Prism) -> Array:
    """East and north of the four corners of its outline, one to a row."""
    half = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (prism.width / 2, prism.length / 2)
    return half @ _axes(prism)[:2, :2] + (prism.x, prism.y)


def _axes(prism: Prism) -> Array:
    """The prism's own axes, one to a row: across the strike, along it, and down."""
    sin, cos = math.sin(math.radians(prism.strike)), math.cos(math.radians(prism.strike))
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def _offsets(
    prism: Prism, x: Any, y: Any, height: float
) -> Iterator[tuple[int, Array, Array, float, Array]]:
    """Each corner's sign, its offset from the points in the prism's axes, and its distance."""
    if prism.top + height <= 0:
        raise InputError(
            f"A prism's top ({prism.top:g} m deep) reaches the observation surface: "
            "deepen it or raise the height."
        )
    east, north = prism.x - np.asarray(x, float), prism.y - np.asarray(y, float)
    across, along = (a * east + b * north for a, b, _ in _axes(prism)[:2])
    for i, j, k in itertools.product((-1, 1), repeat=3):
        u, v = across + i * prism.width / 2, along + j * prism.length / 2
        w = height + (prism.bottom if k > 0 else prism.top)
        yield i * j * k, u, v, w, np.sqrt(u * u + v * v + w * w)


def _log(a: Array, b: Array, depth: float, r: Array) -> Array:
    """log(a + r), without the cancellation of a negative `a`."""
    far = r + np.abs(a)
    return np.log(np.where(a < 0, (b * b + depth * depth) / far, far))


def _second_derivatives(prisms: Iterable[Prism], x: Any, y: Any, height: float) -> Array:
    """The second derivatives of the prisms' potential, ∫ contrast / distance, as a 3 × 3 matrix."""
    total = np.zeros((3, 3, *np.broadcast(x, y).shape))
    for prism in prisms:
        own = np.zeros_like(total)
        for sign, u, v, w, r in _offsets(prism, x, y, height):
            # Jumps of π between the branches of arctan2 cancel between top and bottom.
            own[0, 0] -= sign * np.arctan2(v * w, u * r)
            own[1, 1] -= sign * np.arctan2(u * w, v * r)
            own[0, 1] += sign * np.log(w + r)
            own[0, 2] += sign * _log(v, u, w, r)
            own[1, 2] += sign * _log(u, v, w, r)
        own[2, 2] = -own[0, 0] - own[1, 1]
        own[1, 0], own[2, 0], own[2, 1] = own[0, 1], own[0, 2], own[1, 2]
        axes = _axes(prism)
        total += prism.contrast * np.einsum("ia,ij...,jb->ab...", axes, own, axes, optimize=True)
    return total
