"""The direction of the Earth's field over a grid: as typed, or from the survey's date."""

from __future__ import annotations

import datetime
from contextlib import suppress
from typing import Any

import numpy as np

from ...core.base import DECLINATION, INCLINATION, Array, Direction, InputError
from ...core.base.units import is_gravity_gradient, milligals_in
from ...core.prepare.directions import unit_vector
from ...core.prepare.igrf import igrf_direction
from ...core.prepare.pole import LOW_INCLINATION
from ..files import ground
from ..files.ground import Location
from ..files.raster import Raster
from ..framework import Job
from ..framework.parameters import Choice, Date, Number, Switch
from . import suitability

FIELD_LABELS = {
    "gravity": "Gravity",
    "pole": "Magnetics, reduced to the pole",
    "total": "Magnetics, total field",
    "gradient": "Vertical gravity gradient (gradiometry)",
}
FIELD_TITLES = {
    "gravity": "Gravity anomaly",
    "pole": "Magnetic field, reduced to the pole",
    "total": "Total magnetic field",
    "gradient": "Vertical gravity gradient",
}
FIELD_TYPE = Choice(
    "FIELD", "The grid holds", choices=tuple((v, k) for k, v in FIELD_LABELS.items())
)
FIELD_DIRECTION = (
    Date(
        "DATE",
        "Year or date of the survey",
        "Such as 1990 or 1990-07-01. It gives the direction of the Earth's field, from IGRF-14. If "
        "you do not know it, leave it empty. It seldom matters, and the log says if it could.",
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
VARY = Switch(
    "VARY",
    "Follow the field's direction across the grid",
    "For a survey that is hundreds of kilometres wide. It needs the date, and takes longer.",
)
# In degrees: the errors that start to shift edges.
_NOTABLE_CHANGE, _NOTABLE_CONVERGENCE = 2, 5
# A typed direction is doubted if it is this many degrees from the IGRF's in all of these years.
_DOUBTFUL, _SURVEY_YEARS = 10, (1950, 1970, 1990, 2010, 2029)
# With no date, the first is taken. Nearly all surveys were flown between the other two.
USUAL_YEAR, _EARLY, _LATE = 1995, 1960, 2025
_MATTERS = 3  # degrees
_LATTICE = 9  # points along each side, at which a varying direction is looked up


def resolve(job: Job, raster: Raster, *, to_pole: bool = True) -> dict[str, Any]:
    """Settle the field's direction, and return it as the keywords of a reduction.

    The angles at the centre also go into `job.used`, for the result to record.
    """
    suitability.expect(job, raster, "total")
    angles = job.values["INCLINATION"], job.values["DECLINATION"]
    is_from_date = angles == (None, None)
    if job.values.get("VARY") and not is_from_date:
        raise InputError(
            "VARY looks the direction up for each part of the grid: set the survey's DATE, and "
            "leave INCLINATION and DECLINATION unset."
        )
    if is_from_date:
        angles = job.used["INCLINATION"], job.used["DECLINATION"] = _from_date(job, raster)
    elif None in angles:
        raise InputError(
            "Only one angle of the Earth's field is given: set both INCLINATION and DECLINATION, "
            "or the survey's DATE alone."
        )
    else:
        _check_typed(job, raster, angles)
    if job.values.get("VARY"):
        angles = _across_the_grid(job, raster)
    flattest = np.ravel(angles[0])[np.argmin(np.abs(angles[0]))]
    if to_pole and abs(flattest) < LOW_INCLINATION:
        job.warn(
            f"The inclination is only {flattest:.1f}°, so the pole reduction turns noise into "
            "streaks along the declination, and edges that strike that way are unreliable. "
            f"{'Tick CLEAN' if 'CLEAN' in job.values else 'Run pfedges:denoise first'}, and check "
            "the edges against the analytic signal or Lk."
        )
    return dict(zip(("inclination", "declination"), angles))


def if_total(job: Job, raster: Raster, *, warn_if_flat: bool = True) -> Direction | None:
    """The direction of the Earth's field, if the grid must be reduced to the pole."""
    if (kind := job.values["FIELD"]) == "total":
        resolve(job, raster, to_pole=warn_if_flat)
        return job.used["INCLINATION"], job.used["DECLINATION"]
    suitability.expect(job, raster, kind)
    given = [p.name for p in FIELD_DIRECTION if job.values[p.name] is not None]
    if given:
        job.warn(f"{given[0]} is not used, because FIELD is not “{FIELD_LABELS['total']}” (2).")
    return None


def what_it_holds(job: Job) -> str:
    return f"The grid is taken as {FIELD_LABELS[job.values['FIELD']].lower()}."


def as_keywords(job: Job, direction: Direction | None) -> dict[str, Any]:
    """The keywords that tell the core what the grid holds."""
    dip, azimuth = direction or (None, None)
    return {"field_type": job.values["FIELD"], "inclination": dip, "declination": azimuth}


def known_type(raster: Raster) -> str:
    """What a grid's history or unit shows it to hold, or nothing. Nanoteslas leave it open."""
    titles = {title: kind for kind, title in FIELD_TITLES.items()}
    if kind := titles.get(raster.metadata.get("PFEDGES_RESULT", "")):
        return kind
    if suitability.made_by(raster) == "reducetopole":
        return "pole"
    if is_gravity_gradient(raster.units):
        return "gradient"
    return "gravity" if milligals_in(raster.units) else ""


def at_the_centre(raster: Raster, year: int) -> Direction:
    """The direction of the Earth's field, for a panel, which has no boxes for its angles."""
    recorded = suitability.recorded(raster)
    with suppress(KeyError, TypeError, ValueError):  # An interpretation records those that it took.
        return float(recorded["INCLINATION"]), float(recorded["DECLINATION"])
    if not raster.ground.places:
        raise InputError(
            f"“{raster.name}” has no CRS that places it on the Earth, so the direction of the "
            "Earth's field cannot be looked up: assign it a CRS, or reduce it to the pole first."
        )
    return _on_the_grid(raster.ground.places[0], year)


def _check_typed(job: Job, raster: Raster, typed: Direction) -> None:
    if job.values["DATE"]:
        job.warn("DATE is not used, because the inclination and declination are given.")
        job.used["DATE"] = None  # Neither a report nor a result's metadata may credit it.
    if not raster.ground.places:
        return
    centre = raster.ground.places[0]
    if abs(centre.north) > _NOTABLE_CONVERGENCE:
        job.warn(
            f"DECLINATION is taken from grid north. If yours is from true north, add "
            f"{centre.north:.1f}° to it, or give DATE in its place."
        )
    known = [_on_the_grid(centre, year) for year in _SURVEY_YEARS]
    is_synthetic = suitability.made_by(raster) == "prismmodel"
    if min(_degrees_between(typed, one) for one in known) > _DOUBTFUL and not is_synthetic:
        job.warn(
            f"An inclination of {typed[0]:g}° and a declination of {typed[1]:g}° do not fit this "
            f"grid's place. At latitude {centre.latitude:.1f}°, longitude {centre.longitude:.1f}° "
            f"they are about {known[-2][0]:.0f}° and {known[-2][1]:.0f}°, and wrong ones shift "
            "every edge: check their signs and the grid's CRS, or give DATE in their place."
        )


def _on_the_grid(place: Location, date: Any) -> Direction:
    """The IGRF's direction, with its declination from grid north."""
    dip, azimuth = igrf_direction(place.longitude, np.clip(place.latitude, -90, 90), date)
    return dip, (azimuth + place.north + 180) % 360 - 180


def _degrees_between(one: Direction, other: Direction) -> float:
    return float(np.degrees(np.arccos(np.clip(unit_vector(*one) @ unit_vector(*other), -1, 1))))


def _across_the_grid(job: Job, raster: Raster) -> tuple[Array, Array]:
    """The inclination and the declination on a lattice from corner to corner, north up."""
    places = ground.measure(raster.layout, raster.coordinates, raster.name, _LATTICE).places
    if len(places) < _LATTICE**2:
        raise InputError(
            f"Part of “{raster.name}” lies off the Earth in its CRS, so VARY cannot follow the "
            "field there: clip the grid, or reproject it."
        )
    angles = np.roll([_on_the_grid(p, job.used["DATE"]) for p in places], len(places) // 2, 0)
    dips, azimuths = angles.reshape(_LATTICE, _LATTICE, 2).T
    job.info(f"Across the grid, the inclination runs from {dips.min():.1f}° to {dips.max():.1f}°.")
    return dips, azimuths


def _usual_date(job: Job, place: Location) -> datetime.date:
    """The date to take when none is known. It says how far off the direction could then be."""
    usual = _on_the_grid(place, USUAL_YEAR)
    years = range(_EARLY, _LATE + 1, 5)
    change = max(_degrees_between(usual, _on_the_grid(place, year)) for year in years)
    effect = (
        "That can shift edges a little, so give the year if you can."
        if change > _MATTERS
        else "That is too little to matter."
    )
    job.warn(
        f"DATE is not given, so {USUAL_YEAR} is taken. If the survey was made between {_EARLY} "
        f"and {_LATE}, the direction of the Earth's field is wrong by {change:.1f}° at most. "
        f"{effect}"
    )
    return datetime.date(USUAL_YEAR, 7, 1)


def _from_date(job: Job, raster: Raster) -> tuple[float, float]:
    places = raster.ground.places
    if not places:
        raise InputError(
            f"“{raster.name}” has no CRS that places it on the Earth, so the direction of the "
            "Earth's field cannot be looked up: assign the layer a CRS, or give INCLINATION and "
            "DECLINATION."
        )
    date = job.used["DATE"] = job.values["DATE"] or _usual_date(job, places[0])
    centre, (dip, azimuth) = places[0], _on_the_grid(places[0], date)
    job.info(
        f"At longitude {centre.longitude:.3f}°, latitude {centre.latitude:.3f}° on {date}, the "
        f"Earth's field (IGRF-14) had inclination {dip:.3f}°, declination "
        f"{(azimuth - centre.north + 180) % 360 - 180:.3f}° from true north, which is "
        f"{azimuth:.3f}° from grid north."
    )
    change = max(_degrees_between((dip, azimuth), _on_the_grid(place, date)) for place in places)
    if change > _NOTABLE_CHANGE and not job.values.get("VARY"):
        job.warn(
            f"The field's direction changes by up to {change:.1f}° between the grid's centre and "
            "its border, and only the centre's is used: for exact edges, reduce it to the pole "
            "with VARY set."
        )
    return dip, azimuth
