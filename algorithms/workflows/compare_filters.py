"""Runs several filters on one grid, and lays their maps side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsFeatureRequest, QgsRasterLayer, QgsVectorLayer

from ...core.base import stage, step
from ...core.engine.field import compute
from ..display import html_report, layers, pictures, styles
from ..files.raster import Raster
from ..framework import Declaration, Job, plain
from ..running import outputs
from ..running.one_grid import OneGrid
from ..running.whole_or_tiled import field_of

_PANEL = 480  # pixels


def compare_filters(
    declarations: Mapping[str, Declaration], filters: Mapping[str, OneGrid], job: Job
) -> None:
    chosen = job.values["FILTERS"]
    raster = job.open()
    job.require_room(math.prod(raster.shape), raster.dtype.itemsize * (14 + len(chosen)))
    folder = Path(job.results["OUTPUT_FOLDER"])
    for name in chosen:
        job.results[name] = str(folder / f"{name}.tif")
        job.staging.reserve(job.results[name])
    with stage(0, 0.15):
        field = field_of(job, raster, job.values["HEIGHT"])
    with stage(0.15, 0.6):
        maps = compute(field, lambda f: [filters[name].formula(f) for name in chosen])
    with stage(0.6, 0.8):
        for index, name in enumerate(chosen):
            with step(index, len(chosen)):
                outputs.write_raster(job, name, raster, filters[name].product, maps.pop(0))
    titles = {name: filters[name].product.title for name in chosen}
    if job.values["OUTPUT"]:
        with stage(0.8, 1):
            _report(job, raster, titles, declarations)
    for name in chosen:
        _load(job, raster, job.results.pop(name), titles[name])


def _report(
    job: Job, raster: Raster, titles: dict[str, str], declarations: Mapping[str, Declaration]
) -> None:
    above: list[QgsVectorLayer] = []
    if job.values["OUTLINES"] is not None:
        above.append(job.values["OUTLINES"].materialize(QgsFeatureRequest()))
        above[0].setRenderer(styles.outline_renderer(above[0].geometryType()))
    panels = []
    for index, (name, title) in enumerate(titles.items()):
        with step(index, len(titles)):
            layer = QgsRasterLayer(str(job.staging.stand_in(job.results[name])))
            panels.append((title, pictures.draw([*above, layer], _PANEL)))
    rows = [(titles[n], declarations[n].name, declarations[n].text.choose) for n in titles]
    page = html_report.page(
        f"Edge filters of {raster.name}",
        html_report.paragraph(f"The grid was continued upward by {job.values['HEIGHT']:g} m."),
        html_report.picture(pictures.sheet(panels, 3), ", ".join(titles.values())),
        html_report.table(("Label", "Filter", "When to choose it"), rows),
    )
    outputs.write_page(job, "OUTPUT", page)


def _load(job: Job, raster: Raster, destination: str, title: str) -> None:
    if job.context.project():
        qml = job.staging.stand_in(destination).with_suffix(".qml")
        style = qml.read_text("utf-8") if qml.exists() else ""
        name = plain(raster.name)
        layers.load_in_group(
            job.context, destination, f"{name} – {title}", style, f"{name} – filters"
        )
