"""The fields of a contact, a dyke and a wider body that go on for ever along their strike.

A place in the section is the complex number x + iz, with x across the strike and z down. The field
of a polygon is then a sum over its corners (Blakely, 1995, chapter 9). With u the way from the
sensor to a corner, each adds −log u to a magnetic field and u·log u to gravity, and a side's dip
turns the phase of that sum.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..base import Array


class Shape(IntEnum):
    """The columns of a table of sources. The sizes are logarithms, so that they stay positive."""

    PLACE = 0  # of the middle of the top, or of a contact's upper corner
    DEPTH = 1  # of the top
    DIP = 2  # in radians, down from the direction of x
    EXTENT = 3  # down the dip, in depths
    WIDTH = 4  # of the top, in depths. A contact has none.


# The four corners: the top and the foot of the first side, and then those of the second.
_SIDE, _IS_FOOT = np.array([-0.5, -0.5, 0.5, 0.5]), np.array([0.0, 1.0, 0.0, 1.0])
_SIGNS_OF_A_BODY, _SIGNS_OF_A_CONTACT = np.array([1, -1, -1, 1]), np.array([1, -1, 0, 0])


@dataclass(frozen=True)
class Sensor:
    """What is measured. `direction` is the part of the Earth's field in the section, as x + iz."""

    is_gravity: bool
    direction: complex = 1j

    @property
    def phase(self) -> complex:
        """An induced field has the direction twice: once in the rock, and once in the sensor."""
        return self.direction if self.is_gravity else self.direction**2


def corners(shapes: Array, is_contact: Array) -> Array:
    """The four corners of each source. A contact's second side repeats its first."""
    return shapes[:, [Shape.PLACE]] + sum(_from_the_surface(shapes, is_contact))


def fields(shapes: Array, is_contact: Array, sensor: Sensor, x: Array) -> tuple[Array, Array]:
    """The complex field of each source at x, and its derivatives by the columns of `Shape`.

    The real part is what the sensor reads, for a contrast of any positive size. The rock with that
    contrast lies beyond a contact, at greater x.
    """
    down, across, down_dip = _from_the_surface(shapes, is_contact)
    u: Array = (shapes[:, [Shape.PLACE]] + down + across + down_dip)[..., None] - x
    squared = u.real**2 + u.imag**2
    log = np.log(squared) / 2 + 1j * np.arctan2(u.imag, u.real)  # numpy's own is far slower.
    term, slope = (u * log, log + 1) if sensor.is_gravity else (-log, -u.conj() / squared)
    weights = np.where(is_contact[:, None], _SIGNS_OF_A_CONTACT, _SIGNS_OF_A_BODY)
    weights = weights * sensor.phase * np.exp(-1j * shapes[:, [Shape.DIP]])
    field = np.einsum("sc,scx->sx", weights, term)
    # How each corner moves with each column.
    moves = np.stack(
        [np.ones_like(across), down + across + down_dip, 1j * down_dip, down_dip, across], 1
    )
    slopes = np.einsum("spc,scx->spx", moves * weights[:, None], slope)
    slopes[:, Shape.DIP] -= 1j * field
    return field, slopes


def _from_the_surface(shapes: Array, is_contact: Array) -> tuple[Array, Array, Array]:
    """The way from a source's place to each corner: down, across the top, and down the dip."""
    _, depth, dip, extent, width = shapes.T[..., None]
    across = np.where(is_contact[:, None], 0, np.exp(depth + width) * _SIDE)
    return 1j * np.exp(depth), across, np.exp(depth + extent + 1j * dip) * _IS_FOOT
