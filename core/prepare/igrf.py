"""The direction of the Earth's main field, from the International Geomagnetic Reference Field.

igrf14.txt is the coefficient table of IGRF-14, unchanged. It is the work of the International
Association of Geomagnetism and Aeronomy (IAGA), Working Group V-MOD.
"""

from __future__ import annotations

import datetime
import math
from functools import cache
from pathlib import Path

import numpy as np

from ..base.checks import Array, InputError

_RADIUS = 6371.2  # km, the model's own
_MAJOR, _ECCENTRICITY_SQUARED = 6378.137, 0.00669437999014  # WGS 84
_DEGREE = 13


@cache
def _table() -> tuple[list[datetime.date], Array]:
    """The epochs, and a row for each coefficient: degree, order (negative for h), its values."""
    text = Path(__file__).with_name("igrf14.txt").read_text(encoding="utf-8")
    _, years, *rows = (line.split() for line in text.splitlines() if line.strip()[:1] not in "#")
    return [datetime.date(int(float(year)), 1, 1) for year in years], np.array(rows, dtype=float)


def field_direction(longitude: float, latitude: float, date: datetime.date) -> tuple[float, float]:
    """Inclination and declination from true north, in degrees, on the ellipsoid."""
    epochs, rows = _table()
    if not epochs[0] <= date <= epochs[-1]:
        raise InputError(
            f"The date {date} is outside IGRF-14, which runs from {epochs[0]} to {epochs[-1]}: "
            "give the survey's date, or its inclination and declination."
        )
    days = [epoch.toordinal() for epoch in epochs]
    values = np.array([np.interp(date.toordinal(), days, row) for row in rows[:, 2:]])
    n, signed = rows[:, :2].astype(int).T
    m = np.abs(signed)

    # North has no meaning on the pole itself.
    geodetic = math.radians(min(max(latitude, -89.9999), 89.9999))
    normal = _MAJOR / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(geodetic) ** 2)
    outward = normal * math.cos(geodetic)
    upward = normal * (1 - _ECCENTRICITY_SQUARED) * math.sin(geodetic)
    colatitude = math.atan2(outward, upward)
    legendre, slope = (table[n, m] for table in _schmidt(colatitude))
    size = values * (_RADIUS / math.hypot(outward, upward)) ** (n + 2)
    phase = m * math.radians(longitude) - (signed < 0) * math.pi / 2

    north = np.sum(size * np.cos(phase) * slope)
    east = np.sum(size * m * np.sin(phase) * legendre) / math.sin(colatitude)
    down = -np.sum(size * (n + 1) * np.cos(phase) * legendre)
    tilt = geodetic - (math.pi / 2 - colatitude)
    sin, cos = math.sin(tilt), math.cos(tilt)
    north, down = north * cos + down * sin, down * cos - north * sin
    inclination, declination = math.atan2(down, math.hypot(north, east)), math.atan2(east, north)
    return math.degrees(inclination), math.degrees(declination)


def _schmidt(colatitude: float) -> tuple[Array, Array]:
    """The semi-normalised Legendre functions by degree and order, and their derivatives."""
    # A tiny imaginary step carries the derivative through the recursion, without cancellation.
    angle = colatitude + 1e-20j
    table = np.zeros((_DEGREE + 1,) * 2, complex)
    table[0, 0] = 1
    for n in range(1, _DEGREE + 1):
        table[n, n] = table[n - 1, n - 1] * np.sin(angle) * math.sqrt(1 - (n > 1) / (2 * n))
        m = np.arange(n)
        older = np.sqrt((n - 1) ** 2 - m**2) * table[n - 2, :n]
        table[n, :n] = ((2 * n - 1) * np.cos(angle) * table[n - 1, :n] - older) / np.sqrt(
            n**2 - m**2
        )
    return table.real, table.imag * 1e20
