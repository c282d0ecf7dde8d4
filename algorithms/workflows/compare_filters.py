"""pfedges:comparefilters: several filters of one grid side by side, or one at several settings."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ...core.base import InputError, require_size
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import last_step, short_step
from ...core.base.streaming import known_values
from ...core.clean.grid_check import examine
from ..display import colours, html_report, layers, svg
from ..display.panel_figure import Panel
from ..display.styles import Look
from ..files.raster import Raster
from ..framework import Declaration, Edges, Job, figure, plain
from ..framework.places import Place
from ..running import outputs, suitability
from ..running.budgeted import tell_of_tiles
from ..running.tensor_grids import OfTensor
from ..running.whole_or_tiled import in_windows
from .comparison_figure import Panels
from .comparison_maps import NOISE, Grids, Map, prepare

_COLUMNS, _MOST_VALUES, _MOST_PANELS = 3, 10, 80
_STYLED_FROM = 2**18  # cells at most, which set the colours of the grid's own panel


def compare_filters(declarations: Mapping[str, Declaration], job: Job) -> None:
    chosen, swept = [declarations[name] for name in job.values["FILTERS"]], job.values["SETTING"]
    sweep, raster = _sweep(job, chosen), job.open()
    require_size(raster.shape)
    suitability.warn_if_edge_map(job, raster)
    components = prepare(job, raster, any(isinstance(one.run, OfTensor) for one in chosen))
    with in_windows(job, raster, raster.cell, {}) as (grid, is_large):
        grids = Grids(job, raster, grid, components)
        if job.values["FIT_HEIGHT"] and swept != "HEIGHT":
            _fit_height(job, grid)
        rows = [_row(job, one, sweep) for one in chosen]
        maps, folder = [one for row in rows for one in row], Path(job.results["OUTPUT_FOLDER"])
        for one in maps:
            job.reserve(one.key, Place.of_file(str(folder / f"{one.key}.tif")))
        outputs.require_writable(job, [one.key for one in maps], raster, grid.dtype)
        is_drawn = job.values["OUTPUT"] or job.values["FIGURE"]
        if job.values["PROFILE"] is not None and not is_drawn:
            job.warn("PROFILE is drawn only in a figure: set FIGURE.")
        panels = Panels(job, raster) if is_drawn or job.values["OUTLINES"] is not None else None
        drawn: dict[str, Panel] = {}
        looks: dict[str, Look] = {}
        with last_step(), closing(grids.computed(maps)) as computed:
            for one, values in computed:
                job.used |= {"HEIGHT": one.values["HEIGHT"], "VALUES": _swept_value(one, swept)}
                with short_step():
                    look = outputs.write_grid(
                        job, one.key, raster, one.product, values, tiled=is_large
                    )
                looks[one.key] = look
                if panels:
                    drawn[one.key] = panels.panel(one.title(swept), values, look, one.product.edges)
                del values
        if panels and is_drawn:
            with short_step():
                laid_out = [[drawn[one.key] for one in row] for row in rows]
                _present(job, raster, grid, panels, laid_out, chosen)
    tell_of_tiles(job)
    survey = plain(raster.name)
    for one in maps:
        destination, title = job.results.pop(one.key), f"{survey} – {one.title(swept)}"
        if job.context.project() and not job.is_a_step_of_a_model:
            layers.load_in_group(
                job.context, destination, title, looks[one.key], f"{survey} – filters"
            )


def _swept_value(one: Map, swept: str) -> list[float] | None:
    return [one.values[swept]] if swept in one.values else None


def _setting(declaration: Declaration, name: str) -> Any:
    return next((p for p in (*declaration.parameters, NOISE) if p.name == name), None)


def _sweep(job: Job, chosen: list[Declaration]) -> list[float]:
    name, values = job.values["SETTING"], list(dict.fromkeys(job.values["VALUES"] or ()))
    if bool(name) != bool(values):
        raise InputError("A sweep needs both SETTING and VALUES: give both, or neither.")
    takers = [one for one in chosen if name and _setting(one, name)]
    if name and not takers:
        raise InputError(
            f"None of the FILTERS has a setting “{name}”: choose one that has, or another SETTING."
        )
    if len(values) > _MOST_VALUES or len(values) * len(takers) > _MOST_PANELS:
        raise InputError(
            f"A sweep may have {_MOST_VALUES} VALUES and {_MOST_PANELS} maps in all: give fewer."
        )
    for one in takers:
        for value in values:
            _setting(one, name).limits.check(f"The “{name}” of {one.name.split(' – ')[0]}", value)
    return values


def _row(job: Job, declaration: Declaration, sweep: list[float]) -> list[Map]:
    """A filter's maps: one for each value of the sweep, or only one if it lacks that setting."""
    name, shared = job.values["SETTING"], {key: job.used[key] for key in ("HEIGHT", "CLEAN")}
    if not (sweep and _setting(declaration, name)):
        return [Map(declaration.id, declaration, shared)]
    return [
        Map(f"{declaration.id}_{name.lower()}_{value:.12g}", declaration, {**shared, name: value})
        for value in sweep
    ]


@short_step()
def _fit_height(job: Job, grid: WindowedGrid) -> None:
    job.used["HEIGHT"] = max(job.values["HEIGHT"], examine(grid).check.height)
    job.info(f"The filters are taken at a height of {figure(job.used['HEIGHT'])} m.")


def _present(
    job: Job,
    raster: Raster,
    grid: WindowedGrid,
    panels: Panels,
    rows: list[list[Panel]],
    chosen: list[Declaration],
) -> None:
    every = math.prod(grid.shape) // _STYLED_FROM + 1
    with short_step():
        known = np.hstack([values[::every].copy() for values in known_values(grid)])
    title = plain(raster.metadata.get("PFEDGES_RESULT", raster.name))
    look = Look.of(colours.FIELD, known, title, plain(raster.units))
    name = f"{title} (cleaned)" if raster.is_reworked else title
    lone = [
        panels.panel(name, grid, look, Edges.NONE),
        *(row[0] for row in rows if len(row) == 1),
    ]
    swept = [row for row in rows if len(row) > 1]
    columns = max(_COLUMNS, *map(len, rows))
    drawing = panels.drawing(
        [*(lone[n : n + columns] for n in range(0, len(lone), columns)), *swept]
    )
    if job.values["FIGURE"]:
        svg.save([drawing], job.staging.stand_in(job.results["FIGURE"]))
    if not job.values["OUTPUT"]:
        return
    scores = [
        (title, f"{score.f1:.2f}", f"{score.found:.0%}", f"{score.false:.0%}")
        for title, score in panels.scores
    ]
    page = html_report.page(
        f"Edge filters of {raster.name}",
        html_report.paragraph("All the maps have the same scale, and north is up."),
        html_report.picture(svg.as_image(drawing, 1.4), "The grid and its filters"),
        *([html_report.table(("Map", "F1", "Found", "False"), scores)] if scores else []),
        html_report.table(
            ("Filter", "When to choose it"), [(one.name, one.text.choose) for one in chosen]
        ),
    )
    outputs.write_page(job, "OUTPUT", page)
