"""The algorithms that tell depth: Euler's method, tilt-depth, worms and downward continuation."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np

from ... import core
from ...core.base import thread_count
from ...core.base.progress import long_step
from ...core.depths.downward import continued_down
from ...core.depths.euler import SOURCE_KINDS
from ...core.depths.tilt_depth import SOUND
from ...core.tiles.memory_budget import THREAD_BYTES
from ..display import colours, styles
from ..files.raster import Raster
from ..framework import Edges, Job, figure
from ..running import field_direction, outputs, suitability
from ..running.feature_outputs import write_points
from ..running.whole_or_tiled import field_of
from .lines import write_lines

# The most bytes that each holds for a cell of float64, with some to spare.
_EULER, _TILT_DEPTH, _WORMS, _DOWNWARD = 230, 170, 230, 120


def _field(job: Job, raster: Raster, bytes_each: float) -> core.Field:
    """The whole grid, on the map. It is refused before it is read, if the work would not fit."""
    job.require_room(math.prod(raster.shape), bytes_each, THREAD_BYTES * thread_count())
    return field_of(job, raster, job.values.get("HEIGHT") or 0.0)


def _say_what_it_holds(job: Job, raster: Raster) -> None:
    job.info(field_direction.what_it_holds(job))
    suitability.warn_if_continued(job, raster)


def _expect_any_direction(job: Job, raster: Raster) -> None:
    """For a method to which a total field and a reduced one are the same."""
    kind = job.values["FIELD"]
    suitability.expect(job, raster, "pole" if kind == "total" else kind)
    _say_what_it_holds(job, raster)


def _write_depths(job: Job, raster: Raster, title: str, points: core.Points) -> None:
    renderer = styles.depth_renderer(points.attributes["depth_m"])
    layer = raster.coordinates, np.column_stack([points.x, points.y]), points.attributes
    write_points(job, "OUTPUT", f"{raster.name} – {title}", renderer, *layer)


def write_euler(job: Job) -> None:
    raster, kind = job.open(), job.values["FIELD"]
    _expect_any_direction(job, raster)
    field = _field(job, raster, _EULER)
    options = {name: job.values[name.upper()] for name in ("index", "window", "tolerance")}
    with long_step():
        points = core.euler_depths(field, field_type=kind, **options)
    for name in SOURCE_KINDS:
        if (depths := points.attributes["depth_m"][points.attributes["kind"] == name]).size:
            median = figure(np.median(depths))
            job.info(
                f"Solutions of the kind “{name}”: {depths.size:,}, with a median of {median} m."
            )
    if not len(points):
        cure = _cure(job, raster)
        job.warn(f"No window holds one simple source that stands clear of the noise: {cure}.")
    _write_depths(job, raster, "Euler depths", points)


def _cure(job: Job, raster: Raster) -> str:
    """The likeliest way to get some solutions from Euler's method."""
    if min(raster.shape) < 30:
        return "choose a grid that is at least 30 cells wide"
    if changed := [name for name in ("INDEX", "WINDOW", "HEIGHT") if job.values[name]]:
        return f"try another {' or '.join(changed)}, or the defaults"
    return "check what the grid holds, microlevel it, or raise TOLERANCE"


def write_tilt_depths(job: Job) -> None:
    raster = job.open()
    options = field_direction.as_keywords(job, field_direction.if_total(job, raster))
    _say_what_it_holds(job, raster)
    field = _field(job, raster, _TILT_DEPTH)
    with long_step():
        points = core.tilt_depths(field, **options)
    counts = Counter(points.attributes["status"].tolist())
    if sound := counts.pop(SOUND, 0):
        median = figure(float(np.nanmedian(points.attributes["depth_m"])))
        job.info(f"Points with a depth: {sound:,}, with a median of {median} m.")
    else:
        job.warn(
            "No part of the zero contour looks like a lone vertical contact: try pfedges:euler."
        )
    if counts:
        reasons = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
        job.info(f"The other points have none, because the tilt there is unfit: {reasons}.")
    _write_depths(job, raster, "Tilt-depths", points)


def write_worms(job: Job) -> None:
    raster = job.open()
    options = field_direction.as_keywords(job, field_direction.if_total(job, raster))
    _say_what_it_holds(job, raster)
    field = _field(job, raster, _WORMS)
    with long_step():
        heights, least = job.values["HEIGHTS"], job.values["MIN_STRENGTH"]
        lines = core.worms(field, heights=heights, min_strength=least, **options)
    found = lines.attributes["height_m"]
    if len(lines):
        job.info(f"There are worms at heights of {_listed(found)} m.")
    if not len(lines):
        job.warn("No crest stands clear of the noise: check the grid, and try other HEIGHTS.")
    elif missing := set(heights or ()) - set(found.tolist()):
        job.warn(f"No crest stands clear of the noise at {_listed([*missing])} m.")
    write_lines(job, raster, "Worms", [lines], styles.height_renderer(found))


def _listed(heights: Any) -> str:
    return ", ".join(f"{height:g}" for height in np.unique(heights))


def continue_downward(job: Job) -> None:
    raster = job.open()
    _expect_any_direction(job, raster)
    outputs.require_writable(job, ["OUTPUT"], raster, np.dtype(float))
    field = _field(job, raster, _DOWNWARD)
    with long_step():
        lower = continued_down(field, job.values["FIELD"], job.values["DEPTH"], job.values["NOISE"])
    job.used["DEPTH"], job.results["DEEPEST"] = lower.depth, lower.deepest
    job.info(
        f"Continuing downward by {figure(lower.depth)} m, of the {figure(lower.deepest)} m "
        f"that the data can bear. The noise is {suitability.amount(lower.noise, raster)}, and "
        f"wavelengths under {figure(lower.wavelength)} m are damped."
    )
    product = styles.Product("Continued downward", "{}", colours.FIELD, Edges.NONE)
    outputs.write_raster(job, "OUTPUT", raster, product, lower.north_up)
