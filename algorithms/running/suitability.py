"""Warns when a grid's values, its units or its history do not suit an algorithm."""

from __future__ import annotations

import json
import math
import re
from contextlib import suppress
from typing import Any

from ...core.base import Array
from ...core.base.blocks import WindowedGrid
from ...core.base.units import is_gravity_gradient, is_nanotesla, milligals_in
from ...core.clean.flaws import find_flaws
from ...core.prepare.anomalies import UNITS, unit_if_observed
from ...core.prepare.transforms import DIRECTIONS
from ..display.styles import NO_UNIT
from ..files.raster import Raster
from ..framework import Job, about, figure

ZEROS = (
    "the cells outside the survey hold zeros that are not marked as no-data, so its outline will "
    "show as a strong edge. Add 0 as a no-data value, in Layer Properties ▸ Transparency or with "
    "“gdal_translate -a_nodata 0”."
)
ZEROS_ARE_EMPTY = "The zeros outside the survey in “{}” are treated as empty cells."
NEAREST = (
    "cells are repeated or skipped, as nearest-neighbour resampling leaves them, and those steps "
    "will show as straight edges. Use the original grid, or warp it again with cubic resampling."
)
_QUANTITIES = {
    "gravity": "gravity",
    "pole": "magnetics",
    "total": "magnetics",
    "gradient": "a gravity gradient",
}


def amount(value: float, raster: Raster) -> str:
    """A value in the grid's unit, in words."""
    unit = "(in the grid's unit)" if raster.units in ("", "1", NO_UNIT) else raster.units
    return f"{figure(value)} {unit}"


def made_by(raster: Raster) -> str:
    """The id of the algorithm of ours that wrote the grid, or nothing."""
    return raster.metadata.get("PFEDGES_ALGORITHM", "").removeprefix(f"{about.PROVIDER_ID}:")


def recorded(raster: Raster) -> dict[str, Any]:
    """The parameters with which the grid was made. Another program may have changed them."""
    with suppress(KeyError, TypeError, ValueError):
        return dict(json.loads(raster.metadata["PFEDGES_PARAMETERS"]))
    return {}


def seems_reduced(raster: Raster) -> bool:
    """Whether the grid's name or history says that it was reduced to the pole or the equator."""
    names = [raster.name, *(raster.metadata.get(f"PFEDGES_{n}", "") for n in ("SURVEY", "RESULT"))]
    words = r"(?i)(?<![a-z])rt[pe](?![a-z])|to.(the.)?pole|(^|– )(pole|equator)( –|$)"
    return any(re.search(words, name) for name in names)


def is_magnetic(raster: Raster) -> bool | None:
    """Whether the grid's unit or history says that it is magnetic or gravity, or None."""
    if is_nanotesla(raster.units):
        return True
    if milligals_in(raster.units):
        return False
    return made_by(raster) in ("reducetopole", "reducetoequator") or None


def warn_of_flaws(
    job: Job,
    raster: Raster,
    grid: WindowedGrid,
    is_gravity: bool = False,
    *,
    mends_zeros: bool = False,
) -> None:
    """Run the quick tests on the raster's values, which `grid` reads."""
    flaws = find_flaws(grid)
    warn_if_observed(job, raster.name, flaws.some_values)
    if flaws.has_zeros_outside and mends_zeros:
        job.warn(ZEROS_ARE_EMPTY.format(raster.name))
    elif flaws.has_zeros_outside:
        job.warn(f"In “{raster.name}”, {ZEROS}")
    if flaws.has_nearest_steps:
        job.warn(f"In “{raster.name}”, {NEAREST}")
    if is_gravity and flaws.is_too_steep_for_gravity and not _quantity(raster):
        job.warn(
            f"“{raster.name}” is being treated as gravity, but it changes by {flaws.steepness:.2g} "
            "in a metre, which is too steep for mGal and looks like magnetics in nT: "
            f"{_cure(job)}."
        )


def observed_gravity(values: Array) -> str:
    """Two sentences if the values are the Earth's whole gravity, or else nothing.

    Values near 979 or 9.79 could be anything, so Gal and m/s² are not recognized.
    """
    if UNITS.get(unit := unit_if_observed(values), math.inf) > 1:
        return ""
    return (
        f"the values are those of observed gravity in {unit}, and not an anomaly, so the edges "
        "will be those of the hills. Reduce the stations with pfedges:gravityanomaly, and grid "
        "their Bouguer anomaly."
    )


def warn_if_observed(job: Job, name: str, values: Array) -> None:
    if words := observed_gravity(values):
        job.warn(f"In “{name}”, {words}")


def warn_if_too_high(job: Job, raster: Raster, height: float) -> None:
    if height > min(raster.shape) * raster.cell.size:
        job.warn("HEIGHT is more than the grid's width, so the map shows little but its border.")


def warn_if_continued(job: Job, raster: Raster) -> None:
    if made_by(raster) in ("upwardcontinuation", "downwardcontinuation"):
        job.warn(f"“{raster.name}” has been continued, so depths and heights count from its level.")


def edge_map_warning(raster: Raster) -> str:
    """A sentence if the grid is already the map of one of our edge filters, or else nothing."""
    if raster.metadata.get("PFEDGES_EDGES", "none") == "none":
        return ""
    return (
        f"“{raster.name}” is already an edge map, and a filter of it draws a false line on either "
        "side of each edge: choose the grid that it was made from."
    )


def warn_if_edge_map(job: Job, raster: Raster) -> None:
    if warning := edge_map_warning(raster):
        job.warn(warning)


def _cure(job: Job) -> str:
    """What to do about a grid that is not of the kind expected."""
    if "FIELD" in job.values:
        return "check the grid, and the choice under FIELD"
    return "check the grid and the settings"


def _quantity(raster: Raster) -> str:
    """What the grid's unit or history says that it holds, in the words of `_QUANTITIES`."""
    if is_gravity_gradient(raster.units):
        return _QUANTITIES["gradient"]
    if (magnetic := is_magnetic(raster)) is None:
        return ""
    return _QUANTITIES["total" if magnetic else "gravity"]


def _is_first_vertical_derivative(raster: Raster) -> bool:
    try:
        given = recorded(raster)
        is_down = DIRECTIONS[given["DIRECTION"]] == "down" and "AZIMUTH" not in given
        return bool(is_down and given["ORDER"] == 1)
    except (LookupError, TypeError, ValueError):
        return False


def is_filtered(raster: Raster, kind: str) -> bool:
    """Whether one of our filters made the grid, so that it is no field of this `kind`."""
    if made_by(raster) == "derivative":
        return not (kind == "gradient" and _is_first_vertical_derivative(raster))
    return bool(edge_map_warning(raster))


def expect(job: Job, raster: Raster, kind: str) -> None:
    """Warn if the grid does not seem to hold this `kind`, which is one of FIELD_TYPES."""
    found = _quantity(raster)
    if is_filtered(raster, kind):
        job.warn(
            f"“{raster.name}” is a filter's map, and not a field: use the grid that it was made "
            "from, or draw its lines with pfedges:traceedges."
        )
    elif found and found != _QUANTITIES[kind]:
        has_unit = raster.units not in ("", NO_UNIT)
        what = f"is in {raster.units}" if has_unit else "was reduced as a magnetic field"
        job.warn(
            f"“{raster.name}” {what}, but is being treated as {_QUANTITIES[kind]}: {_cure(job)}."
        )
    elif kind == "total" and seems_reduced(raster):
        job.warn(
            f"“{raster.name}” seems to have been reduced already, and a second reduction shifts "
            f"its edges: {_cure(job)}."
        )
