"""pfedges:mapedges and pfedges:traceedges, which draw lines."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...core.base import InputError, stage
from ...core.engine.field import padded_of
from ...core.interpret.contacts import Contacts, at_the_pole, find_contacts
from ...core.interpret.lines import Lines, on_the_map
from ...core.interpret.tracing import trace
from ..display import html_report, styles
from ..display.styles import Product
from ..files.raster import Raster
from ..framework import Edges, Job, figure
from ..running import field_direction, outputs, suitability
from ..running.whole_or_tiled import field_of

FOLLOWED = {"maxima": "Crests", "minima": "Troughs", "zero": "Zero contour"}
FIELD_TYPES = {
    "gravity": "Gravity",
    "pole": "Magnetics, reduced to the pole",
    "total": "Magnetics, total field",
}
_CONFIDENCE = Product("Confidence", "1", styles.CONFIDENCE, Edges.MAXIMA)


def _write_lines(job: Job, raster: Raster, title: str, lines: Lines) -> None:
    """The lines are styled by their first attribute."""
    columns = lines.attributes
    job.info(f"{len(lines)} lines, {figure(columns['length_m'].sum() / 1000)} km in all.")
    tolerance = 0.02 * float(np.hypot(*raster.layout.steps).min())
    shapes = (QgsGeometry(QgsLineString(*xy.T.tolist())) for xy in lines.vertices)
    outputs.write_features(
        job,
        "OUTPUT",
        f"{raster.name} – {title}",
        styles.vector_style(styles.ranked_renderer(next(iter(columns)))),
        columns=list(columns),
        kind=QgsWkbTypes.Type.LineString,
        coordinates=raster.coordinates,
        rows=zip((shape.simplify(tolerance) for shape in shapes), zip(*columns.values())),
    )


def write_traced_lines(job: Job) -> None:
    raster = job.open()
    follow = job.values["FOLLOW"] or raster.metadata.get("PFEDGES_EDGES")
    if follow is None:
        follow = "maxima"
        job.warn(f"“{raster.name}” does not say where its edges lie, so its crests are followed.")
    if follow not in FOLLOWED:
        raise InputError(
            f"“{raster.name}” is not a map with lines to follow: run an edge filter on it first, "
            "or set FOLLOW."
        )
    job.info(f"Following: {FOLLOWED[follow].lower()}.")
    job.require_room(math.prod(raster.shape), 100)
    with stage(0, 0.9):
        limits = job.values["MIN_STRENGTH"], job.values["MIN_LENGTH"]
        found = trace(raster.read(), raster.cell, follow, *limits)
    _write_lines(job, raster, "Lines", on_the_map(found, raster.layout, raster.cell, "strength"))


def write_contacts(job: Job) -> None:
    raster, kind = job.open(), job.values["FIELD"]
    if kind == "total":
        field_direction.resolve(job, raster)
    else:
        suitability.expect(job, raster, kind)
        if unused := [
            p.name for p in field_direction.FIELD_DIRECTION if job.values[p.name] is not None
        ]:
            job.warn(f"{unused[0]} is not used: if this is a total magnetic field, set FIELD to 2.")
    if suitability.made_by(raster) in ("upwardcontinuation", "bandpass", "denoise"):
        job.warn(
            f"“{raster.name}” has been smoothed, which disguises its noise as geology and spoils "
            "the depths: use the grid that it was made from."
        )
    job.require_room(math.prod(raster.shape), 45 * raster.dtype.itemsize)
    with stage(0, 0.15):
        field = field_of(job, raster, is_gravity=kind == "gravity")
        if kind == "total":
            field = at_the_pole(field, job.values["INCLINATION"], job.values["DECLINATION"])
    with stage(0.15, 0.9):
        sensitivity = job.values["SENSITIVITY"]
        found = find_contacts(field, is_gravity=kind == "gravity", sensitivity=sensitivity)
    noise = f"{figure(found.scales[0].noise)} {raster.units}".strip()
    chosen = f"The grid is taken as {FIELD_TYPES[kind].lower()}. The noise is about {noise}."
    for scale in found.scales:
        heights = ", ".join(map(figure, scale.heights))
        chosen += (
            f" Edges at a scale of {figure(scale.blur)} m must hold at heights of {heights} m."
        )
    job.info(chosen)
    if job.values["OUTPUT_CONFIDENCE"]:
        values = np.where(padded_of(field)[0].measured, np.float32(0), np.float32("nan"))
        np.fmax.at(values, tuple(np.rint(found.lines.points).astype(int)), found.lines.values)
        outputs.write_raster(job, "OUTPUT_CONFIDENCE", raster, _CONFIDENCE, values)
    if job.values["REPORT"]:
        outputs.write_page(job, "REPORT", _report(raster, found, chosen))
    _write_lines(job, raster, "Contacts", found.on_the_map(raster.layout, raster.cell))


def _report(raster: Raster, found: Contacts, chosen: str) -> str:
    lines, steps = found.lines, raster.cell.steps
    lengths, confidence = lines.lengths(steps), lines.mean(lines.values)
    rows = []
    for low, high in styles.RANKS[::-1]:
        within = (confidence > low) & (confidence <= high)
        depths = found.depth[within & np.isfinite(found.depth)]
        depth = figure(np.median(depths)) if depths.size else ""
        length = figure(lengths[within].sum() / 1000)
        rows.append([f"{low:g} to {high:g}", str(within.sum()), length, depth])
    return html_report.page(
        f"Contacts in {raster.name}",
        html_report.paragraph(chosen),
        html_report.table(("Confidence", "Lines", "Length (km)", "Median depth (m)"), rows),
        html_report.rose(lines.rose(steps)),
        html_report.paragraph(
            "Strikes from grid north, in sectors of 10°. A petal's area goes as the length of "
            "line. A petal along the flight or tie lines may be levelling error and not geology."
        ),
    )
