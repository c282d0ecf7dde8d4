"""From the gravity that is observed at stations to its anomalies. All are in mGal."""

from __future__ import annotations

import numpy as np

from ..base import Array
from ..base.units import ECCENTRICITY_SQUARED, EQUATORIAL_RADIUS
from .transforms import GRAVITY_CONSTANT

# WGS 84: gravity at the equator, Somigliana's constant, the flattening, and the ratio of
# centrifugal force to gravity at the equator.
_EQUATOR, _SOMIGLIANA = 978_032.53359, 0.001_931_852_652
_FLATTENING, _SPIN = 1 / 298.257_223_563, 0.003_449_786_507
_ON_EARTH = 973_000, 986_000  # from an aircraft over the Andes to a deep mine in the Arctic
# The units in which observed gravity is met, with the mGal in each.
UNITS = {"mGal": 1.0, "µm/s²": 0.1, "µGal": 1e-3, "Gal": 1e3, "m/s²": 1e5}


def could_be_observed(gravity: Array) -> Array:
    return np.asarray((gravity > _ON_EARTH[0]) & (gravity < _ON_EARTH[1]))


def unit_if_observed(values: Array) -> str:
    """The unit in which most of these values would be the Earth's whole gravity, or nothing."""
    known = values[np.isfinite(values) & (values != 0)]
    fits = (
        unit
        for unit, size in UNITS.items()
        if 2 * could_be_observed(known * size).sum() > known.size
    )
    return next(fits, "")


def normal_gravity(latitude: Array, height: Array) -> Array:
    """That of the ellipsoid, at so many degrees and metres. It is good to the second order."""
    sin2 = np.sin(np.radians(latitude)) ** 2
    surface = _EQUATOR * (1 + _SOMIGLIANA * sin2) / np.sqrt(1 - ECCENTRICITY_SQUARED * sin2)
    rate = 2 * (1 + _FLATTENING + _SPIN - 2 * _FLATTENING * sin2)
    share = height / EQUATORIAL_RADIUS
    return np.asarray(surface * (1 - rate * share + 3 * share**2))


def anomalies(
    gravity: Array, latitude: Array, height: Array, density: float
) -> tuple[Array, Array]:
    """The free-air anomaly, and the simple Bouguer anomaly under a slab of so many kg/m³."""
    free_air = gravity - normal_gravity(latitude, height)
    return free_air, free_air - 2 * np.pi * GRAVITY_CONSTANT * density * height * UNITS["m/s²"]
