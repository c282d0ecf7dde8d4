"""pfedges:gridpoints: from a layer or a file of readings to a grid."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from ...core.base import Array, thread_count
from ...core.base.progress import last_step, long_step, short_step
from ...core.base.units import field_unit_in
from ...core.gridding import points
from ...core.gridding.levelling import Levelling
from ...core.gridding.points import GriddedPoints, Readings
from ..display import colours, styles
from ..framework import Edges, Job, figure
from ..running import outputs, suitability
from ..running.feature_outputs import write_points
from ..running.readings import read_survey

# Bytes at the two peaks, which `benchmarks/run readings` shows: for each point while the points are
# screened, and then for each point and for each cell while they are gridded.
_BYTES_A_POINT, _BYTES_BESIDE_CELLS, _BYTES_A_CELL = 88, 58, 35
_BYTES_OF_A_MISFIT = 40  # more for each point: a copy of its place, and its share of an index
# Each thread works on a batch of patches, unless the survey has too few points to fill one.
_BYTES_A_THREAD, _MOST_IN_THREADS_A_POINT = 55 * 2**20, 200
_LISTED = 8  # sizes of offset in the log
_USUAL = points.TIE, points.DUPLICATE, points.STILL
_NEVER_GRIDDED = points.NO_VALUE, points.MISPLACED, points.DUPLICATE
_LEFT_OUT = {
    points.NO_VALUE: "have no value, or a dummy such as −99999",
    points.MISPLACED: "have no fix, or a place far outside the survey",
    points.DUPLICATE: "repeat another exactly",
    points.FROZEN_FIX: "repeat the last fix while the sensor moved on",
    points.STILL: "were read standing still, as at a take-off or a landing",
    points.FROZEN_VALUE: "repeat the last value while the field changed",
    points.SPIKE: "are spikes, or bursts from a sensor that lost its lock",
    points.TIE: "lie on tie lines, which would show as ridges",
}


def grid_readings(job: Job) -> None:
    survey = read_survey(job, _BYTES_A_POINT)
    field, values, chart = survey.field, survey.values, survey.chart
    _require_room(job, len(values), 0)
    suitability.warn_if_observed(job, field, values)
    places = survey.places / chart.metres if job.values["MISFIT"] else None
    readings = Readings(
        survey.places, values, survey.lines, job.values["KEEP_ALL"], job.values["LEVEL"]
    )
    del survey  # The readings have taken its arrays over.
    cell = job.values["CELL"] or readings.fitting_cell()
    cells = math.prod(map(len, readings.nodes(cell)))
    _require_room(job, len(values), cells)
    with long_step() if job.values["MISFIT"] else last_step():
        grid = readings.grid(cell, job.values["METHOD"])
    levelling, has_lines = readings.levelling, readings.heading is not None
    del readings
    unit = field_unit_in(field)
    _tell(job, grid, values, unit)
    if has_lines and job.values["LEVEL"] and not job.values["KEEP_ALL"]:
        _tell_of_levelling(job, levelling, unit)

    like = chart.raster(job, grid.values, grid.x, grid.y, unit)
    with short_step():
        product = styles.Product(field, "{}", colours.FIELD, Edges.NONE)
        outputs.write_raster(job, "OUTPUT", like, product, grid.values)
    if places is not None:
        uses = set(grid.use)
        renderer = styles.use_renderer([use for use in points.USES if use in uses])
        columns = {"value": values, "misfit": grid.misfit, "use": grid.use}
        columns["correction"] = np.asarray(grid.correction)
        layer = chart.coordinates, places, columns
        write_points(job, "MISFIT", f"{chart.name} – Misfit", renderer, *layer)


def _require_room(job: Job, count: int, cells: int) -> None:
    peak = max(count * _BYTES_A_POINT, count * _BYTES_BESIDE_CELLS + cells * _BYTES_A_CELL)
    in_threads = min(thread_count() * _BYTES_A_THREAD, count * _MOST_IN_THREADS_A_POINT)
    job.require_room(count if job.values["MISFIT"] else 0, _BYTES_OF_A_MISFIT, peak + in_threads)


def _tell(job: Job, grid: GriddedPoints, values: Array, unit: str) -> None:
    """Say what was found, what was chosen and what was left out."""
    apart = f"about {figure(grid.spacing)} m apart"
    if grid.heading is None:
        job.info(f"The points are scattered stations, {apart}.")
    else:
        heading = round(grid.heading) % 180
        job.info(f"The points lie on lines {apart}, which run {heading}° east of north.")
    height, width = grid.values.shape
    job.info(f"The grid has {width} × {height} cells of {grid.cell:g} m.")
    if (empty := np.isnan(grid.values).mean()) > 0.005:
        job.info(f"{empty:.0%} of its cells lie in gaps or outside the survey, and stay empty.")
    counts = Counter(grid.use[~(is_used := grid.use == points.USED)].tolist())
    for use, why in _LEFT_OUT.items():
        if counts[use]:
            is_usual = use in _USUAL and counts[use] < len(values) / 6
            say = job.info if is_usual else job.warn
            cure = "" if use in _NEVER_GRIDDED else " To grid them too, set KEEP_ALL."
            say(f"Left out: {counts[use]:,} of {len(grid.use):,} points that {why}.{cure}")
    misfits = np.abs(grid.misfit[is_used & ~np.isnan(grid.misfit)])
    typical = f"{figure(math.sqrt(np.mean(misfits**2)))} {unit}".strip()
    job.info(f"The grid differs from the points that it used by {typical} (RMS).")
    usual = np.ptp(np.percentile(values[is_used], (1, 99), overwrite_input=True))
    if wild := np.count_nonzero(misfits > (3 * usual or np.inf)):
        job.warn(
            f"{wild:,} points differ from the grid by far more than the whole survey varies, and "
            "may be faulty readings: write MISFIT to see where, and delete them if they are."
        )
    job.results.update(CELL_SIZE=grid.cell, SPACING=grid.spacing)


def _tell_of_levelling(job: Job, done: Levelling, unit: str) -> None:
    def amount(value: float) -> str:
        return f"{figure(value)} {unit}".strip()

    said, offsets = [], Counter(offset for offset in done.offsets if offset)
    if done.lag:
        said.append(
            f"A lag of {figure(done.lag)} m along the lines was taken out of the positions."
        )
    if done.heading_error:
        said.append(
            f"A heading error of ±{amount(done.heading_error)}, or a like difference between two "
            "sensors, was taken out."
        )
    if offsets:
        sizes = [f"{amount(size)} to {count:,}" for size, count in offsets.most_common(_LISTED)]
        more = ", and others" if len(offsets) > _LISTED else ""
        said.append(
            f"Steps in level were taken out of {sum(offsets.values()):,} of the "
            f"{len(done.offsets):,} lines, by adding {', '.join(sizes)}{more}."
        )
    if done.shifted:
        said.append(f"{done.shifted:,} readings were shifted to the level of the lines they cross.")
    for sentence in said:
        job.info(sentence)
    if offsets and not done.has_ties:
        job.warn(
            "No tie line confirms the steps in level. If the rocks lie at the sensor's feet, a "
            "contact along the lines would look the same: untick LEVEL to keep it."
        )
    job.info("To grid the readings as they are, untick LEVEL." if said else "No line was adjusted.")
