"""The algorithms that tell depth: Euler's method, tilt-depth, worms and downward continuation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ...core.base import Array
from ...core.base.progress import last_step, long_step, short_step
from ...core.base.spool import Spool
from ...core.base.streaming import percentile
from ...core.depths.downward import continued_down
from ...core.depths.euler import SOURCE_KINDS, euler_sources, placed_sources
from ...core.depths.tilt_depth import SOUND, contour_widths
from ...core.depths.worms import placed_worms, traced_worms
from ...core.lines.features import Points
from ..display import colours, styles
from ..files.raster import Raster
from ..framework import Edges, Job, figure
from ..running import field_direction, suitability
from ..running.budgeted import budgeted_field
from ..running.feature_outputs import write_point_parts
from ..running.outputs import write_grid
from .lines import write_lines

_CONTINUED = styles.Product("Continued downward", "{}", colours.FIELD, Edges.NONE)
_STYLED_FROM = 2**18  # depths at most, which set the classes of the legend


class _Depths:
    """The points that a method has spooled. `placed` puts a part of them on the map."""

    def __init__(self, found: Spool[Any], placed: Callable[[Any], Points]) -> None:
        self._found, self._placed = found, placed

    def _columns(self) -> Iterator[dict[str, Array]]:
        return (self._placed(part).attributes for part in self._found)

    @short_step()
    def counts(self, column: str) -> Counter[str]:
        """How many points have each word in this column."""
        return sum((Counter(own[column].tolist()) for own in self._columns()), Counter())

    @short_step()
    def median(self, column: str, word: str) -> str:
        """The median depth of those that have this word."""
        return figure(
            percentile(lambda: (c["depth_m"][c[column] == word] for c in self._columns()), 50)
        )

    def write(self, job: Job, raster: Raster, title: str) -> None:
        every = self._found.count // _STYLED_FROM + 1
        with short_step():
            some = np.hstack([own["depth_m"][::every].copy() for own in self._columns()])
        parts = map(self._placed, self._found)
        with last_step():
            renderer = styles.depth_renderer(some)
            write_point_parts(job, f"{raster.name} – {title}", renderer, raster.coordinates, parts)


def _say_what_it_holds(job: Job, raster: Raster) -> None:
    job.info(field_direction.what_it_holds(job))
    suitability.warn_if_continued(job, raster)


def _expect_any_direction(job: Job, raster: Raster) -> None:
    """For a method to which a total field and a reduced one are the same."""
    kind = job.values["FIELD"]
    suitability.expect(job, raster, "pole" if kind == "total" else kind)
    _say_what_it_holds(job, raster)


def write_euler(job: Job) -> None:
    raster, kind = job.open(), job.values["FIELD"]
    _expect_any_direction(job, raster)
    height, index, window = (job.values[name] for name in ("HEIGHT", "INDEX", "WINDOW"))
    with budgeted_field(job, raster) as (field, _), long_step():
        found = euler_sources(field, height, kind, index, window, job.values["TOLERANCE"])
    del field
    placed = partial(placed_sources, layout=raster.layout, field_type=kind, window=window)
    counts = (depths := _Depths(found, placed)).counts("kind")
    for name in filter(counts.get, SOURCE_KINDS):
        median = depths.median("kind", name)
        job.info(f"Solutions of the kind “{name}”: {counts[name]:,}, with a median of {median} m.")
    if not found.count:
        cure = _cure(job, raster)
        job.warn(f"No window holds one simple source that stands clear of the noise: {cure}.")
    depths.write(job, raster, "Euler depths")


def _cure(job: Job, raster: Raster) -> str:
    """The likeliest way to get some solutions from Euler's method."""
    if min(raster.shape) < 30:
        return "choose a grid that is at least 30 cells wide"
    if changed := [name for name in ("INDEX", "WINDOW", "HEIGHT") if job.values[name]]:
        return f"try another {' or '.join(changed)}, or the defaults"
    return "check what the grid holds, microlevel it, or raise TOLERANCE"


def write_tilt_depths(job: Job) -> None:
    raster = job.open()
    direction = field_direction.if_total(job, raster)
    _say_what_it_holds(job, raster)
    with budgeted_field(job, raster) as (field, _), long_step():
        found = contour_widths(field, job.values["FIELD"], direction, job.values["HEIGHT"])
    del field
    depths = _Depths(found, lambda part: part.on_the_map(raster.layout))
    counts = depths.counts("status")
    if sound := counts.pop(SOUND, 0):
        median = depths.median("status", SOUND)
        job.info(f"Points with a depth: {sound:,}, with a median of {median} m.")
    else:
        job.warn(
            "No part of the zero contour looks like a lone vertical contact: try pfedges:euler."
        )
    if counts:
        reasons = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
        job.info(f"The other points have none, because the tilt there is unfit: {reasons}.")
    depths.write(job, raster, "Tilt-depths")


def write_worms(job: Job) -> None:
    raster, heights = job.open(), job.values["HEIGHTS"]
    direction = field_direction.if_total(job, raster)
    _say_what_it_holds(job, raster)
    with budgeted_field(job, raster) as (field, _), long_step():
        found = traced_worms(field, direction, heights, job.values["MIN_STRENGTH"])
    del field
    with short_step():
        reached = np.unique(np.hstack([np.unique(part.values[2]) for part in found]))
    if found.count:
        job.info(f"There are worms at heights of {_listed(reached)} m.")
    if not found.count:
        job.warn("No crest stands clear of the noise: check the grid, and try other HEIGHTS.")
    elif missing := set(heights or ()) - set(reached.tolist()):
        job.warn(f"No crest stands clear of the noise at {_listed([*missing])} m.")
    parts = (placed_worms(part, raster.layout, raster.cell) for part in found)
    with last_step():
        write_lines(job, raster, "Worms", parts, styles.height_renderer(reached))


def _listed(heights: Any) -> str:
    return ", ".join(f"{height:g}" for height in np.unique(heights))


def continue_downward(job: Job) -> None:
    raster = job.open()
    _expect_any_direction(job, raster)
    with budgeted_field(job, raster, OUTPUT=_CONTINUED) as (field, is_large):
        with long_step():
            lower = continued_down(
                field, *(job.values[name] for name in ("FIELD", "DEPTH", "NOISE"))
            )
        del field
        job.used["DEPTH"], job.results["DEEPEST"] = lower.depth, lower.deepest
        job.info(
            f"Continuing downward by {figure(lower.depth)} m, of the {figure(lower.deepest)} m "
            f"that the data can bear. The noise is {suitability.amount(lower.noise, raster)}, and "
            f"wavelengths under {figure(lower.wavelength)} m are damped."
        )
        write_grid(job, "OUTPUT", raster, _CONTINUED, lower.north_up, tiled=is_large)
