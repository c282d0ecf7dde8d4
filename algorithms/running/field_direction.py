"""The direction of the Earth's field over a grid: as typed, or from the survey's date."""

from __future__ import annotations

import numpy as np

from ...core.base import DECLINATION, INCLINATION, InputError
from ...core.forward.prisms import unit_vector
from ...core.prepare.igrf import igrf_direction
from ..files.raster import Raster
from ..framework import Job
from ..framework.parameters import Date, Number
from . import suitability

FIELD_DIRECTION = (
    Date(
        "DATE",
        "Date of the survey",
        "Gives the field's direction from IGRF-14 (1900 to 2030), so that you need not look up "
        "the two angles. The year alone will do.",
        optional=True,
    ),
    Number(
        "INCLINATION",
        "Inclination (degrees)",
        "In place of a date. Positive down, so negative in the southern magnetic hemisphere.",
        optional=True,
        limits=INCLINATION,
    ),
    Number(
        "DECLINATION",
        "Declination (degrees)",
        "In place of a date. Clockwise from grid north, which is up the CRS's y axis.",
        optional=True,
        limits=DECLINATION,
    ),
)
# In degrees: where the pole reduction grows unsteady, and the errors that start to shift edges.
_LOW_INCLINATION, _NOTABLE_CHANGE, _NOTABLE_CONVERGENCE = 20, 2, 5


def resolve(job: Job, raster: Raster, *, to_pole: bool = True) -> None:
    """Fill in INCLINATION and DECLINATION, for the run to use and the result to record."""
    suitability.expect(job, raster, "total")
    angles = job.values["INCLINATION"], job.values["DECLINATION"]
    if angles == (None, None) and job.values["DATE"]:
        job.values["INCLINATION"], job.values["DECLINATION"] = _from_date(job, raster)
    elif None in angles:
        raise InputError(
            "The direction of the Earth's field is not given: set the survey's DATE alone, or "
            "both INCLINATION and DECLINATION."
        )
    else:
        if job.values["DATE"]:
            job.warn("DATE is not used, because the inclination and declination are given.")
        places = raster.ground.places
        if places and abs(places[0].north) > _NOTABLE_CONVERGENCE:
            job.warn(
                f"DECLINATION is taken from grid north. If yours is from true north, add "
                f"{places[0].north:.1f}° to it, or give DATE in its place."
            )
    if to_pole and abs(job.values["INCLINATION"]) < _LOW_INCLINATION:
        job.warn(
            f"The inclination is only {job.values['INCLINATION']:.1f}°, so the pole reduction "
            "streaks along the declination and edges that strike that way are unreliable. Check "
            "them against the analytic signal or Lk."
        )


def _from_date(job: Job, raster: Raster) -> tuple[float, float]:
    places, date = raster.ground.places, job.values["DATE"]
    if not places:
        raise InputError(
            f"“{raster.name}” has no CRS that places it on the Earth, so DATE cannot be used: "
            "assign the layer a CRS, or give INCLINATION and DECLINATION."
        )
    true = [igrf_direction(p.longitude, np.clip(p.latitude, -90, 90), date) for p in places]
    on_grid = [
        (dip, (azimuth + p.north + 180) % 360 - 180) for (dip, azimuth), p in zip(true, places)
    ]
    job.info(
        f"IGRF-14 at longitude {places[0].longitude:.3f}°, latitude {places[0].latitude:.3f}° on "
        f"{date}: inclination {true[0][0]:.3f}°, declination {true[0][1]:.3f}° from "
        f"true north, which is {on_grid[0][1]:.3f}° from grid north."
    )
    vectors = np.array([unit_vector(*direction) for direction in on_grid])
    change = np.degrees(np.arccos(min(np.min(vectors @ vectors[0]), 1)))
    if change > _NOTABLE_CHANGE:
        job.warn(
            f"The field's direction changes by up to {change:.1f}° between the grid's centre and "
            "its border, and only the centre's is used: work in smaller pieces for exact edges."
        )
    return on_grid[0]
