"""The algorithms that draw lines."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ... import core
from ...core.base.checks import NOT_NEGATIVE, Array, InputError, Range
from ...core.base.progress import stage
from ...core.engine.field import frame_of
from ...core.interpret.contacts import SENSITIVITY, Contacts, find_contacts
from ...core.interpret.polylines import Lines
from ...core.interpret.tracing import trace
from ..display import html_report, styles
from ..files.raster import Raster
from ..framework.declaration import Declaration, Edges, Group, Product, Text
from ..framework.job import Job, figure
from ..framework.parameters import Choice, FeatureOutput, GridOutput, Number, PageOutput
from ..running import field_direction, outputs, suitability
from ..running.one_grid import COORDINATE_UNITS, GRID, WHOLE_MEMORY
from ..running.whole_or_tiled import field_of
from .phrases import HSU_1996

_SHORTEST = 8  # cells
_FOLLOWED = {"maxima": "Crests", "minima": "Troughs", "zero": "Zero contour"}
_FIELDS = {
    "gravity": "Gravity",
    "pole": "Magnetics, reduced to the pole",
    "total": "Magnetics, total field",
}
_CONFIDENCE = Product("Confidence", "1", styles.CONFIDENCE, Edges.MAXIMA)


def _write_lines(
    job: Job, raster: Raster, title: str, lines: Lines, rank: str, **more: Array
) -> None:
    """`rank` names the attribute for the lines' values, by which they are styled."""
    steps = raster.cell.steps
    columns = {
        rank: lines.mean(lines.values).round(3),
        "strike_deg": lines.strikes(steps),
        "length_m": lines.lengths(steps),
        **more,
    }
    job.info(f"{len(lines)} lines, {figure(columns['length_m'].sum() / 1000)} km in all.")
    tolerance = 0.02 * float(np.hypot(*raster.layout.steps).min())
    places = np.split(raster.layout.to_map(*lines.points), lines.starts[1:], axis=1)
    shapes = (QgsGeometry(QgsLineString(*xy.tolist())).simplify(tolerance) for xy in places)
    outputs.write_features(
        job,
        "OUTPUT",
        f"{raster.name} – {title}",
        styles.vector_style(styles.ranked_renderer(rank)),
        columns=list(columns),
        kind=QgsWkbTypes.Type.LineString,
        coordinates=raster.coordinates,
        rows=((shape, row) for row, shape in zip(zip(*columns.values()), shapes)),
    )


def _trace_edges(job: Job) -> None:
    raster = job.open()
    follow = job.values["FOLLOW"] or raster.metadata.get("PFEDGES_EDGES")
    if follow is None:
        follow = "maxima"
        job.warn(f"“{raster.name}” does not say where its edges lie, so its crests are followed.")
    if follow not in _FOLLOWED:
        raise InputError(
            f"“{raster.name}” is not a map with lines to follow: run an edge filter on it first, "
            "or set FOLLOW."
        )
    job.info(f"Following: {_FOLLOWED[follow].lower()}.")
    job.require_room(math.prod(raster.shape), 100)
    length = job.values["MIN_LENGTH"]
    cells = _SHORTEST if length is None else length / raster.cell.size
    with stage(0, 0.9):
        lines = trace(raster.read(), raster.cell, follow, job.values["MIN_STRENGTH"], cells)
    _write_lines(job, raster, "Lines", lines, "strength")


def _map_edges(job: Job) -> None:
    raster, kind = job.open(), job.values["FIELD"]
    if kind == "total":
        field_direction.settle(job, raster)
    else:
        suitability.expect(job, raster, kind)
        if unused := [
            p.name for p in field_direction.FIELD_DIRECTION if job.values[p.name] is not None
        ]:
            job.warn(f"{unused[0]} is not used: if this is a total magnetic field, set FIELD to 2.")
    if suitability.made_by(raster) in ("upwardcontinuation", "bandpass"):
        job.warn(
            f"“{raster.name}” has been smoothed, which disguises its noise as geology and spoils "
            "the depths: use the grid that it was made from."
        )
    job.require_room(math.prod(raster.shape), 45 * raster.dtype.itemsize)
    with stage(0, 0.15):
        field = field_of(raster)
        if kind == "total":
            angles = {key.lower(): job.values[key] for key in ("INCLINATION", "DECLINATION")}
            field = core.Field(core.reduce_to_pole(field, **angles), raster.cell)
    with stage(0.15, 0.9):
        sensitivity = job.values["SENSITIVITY"]
        found = find_contacts(field, is_gravity=kind == "gravity", sensitivity=sensitivity)
    noise = f"{figure(found.scales[0].noise)} {raster.units}".strip()
    chosen = f"The grid is taken as {_FIELDS[kind].lower()}. The noise is about {noise}."
    for scale in found.scales:
        heights = ", ".join(map(figure, scale.heights))
        chosen += (
            f" Edges at a scale of {figure(scale.blur)} m must hold at heights of {heights} m."
        )
    job.info(chosen)
    if job.values["OUTPUT_CONFIDENCE"]:
        values = np.where(frame_of(field)[0].measured, np.float32(0), np.float32("nan"))
        np.fmax.at(values, tuple(np.rint(found.lines.points).astype(int)), found.lines.values)
        outputs.write_raster(job, "OUTPUT_CONFIDENCE", raster, _CONFIDENCE, values)
    if job.values["REPORT"]:
        outputs.write_page(job, "REPORT", _report(raster, found, chosen))
    _write_lines(job, raster, "Contacts", found.lines, "confidence", depth_m=found.depth.round(1))


def _report(raster: Raster, found: Contacts, chosen: str) -> str:
    lines, steps = found.lines, raster.cell.steps
    lengths, confidence = lines.lengths(steps), lines.mean(lines.values)
    rows = []
    for low, high in styles.RANKS[::-1]:
        within = (confidence > low) & (confidence <= high)
        depths = found.depth[within & np.isfinite(found.depth)]
        depth = figure(np.median(depths)) if depths.size else ""
        rows.append(
            [
                f"{low:g} to {high:g}",
                str(within.sum()),
                figure(lengths[within].sum() / 1000),
                depth,
            ]
        )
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


DECLARATIONS = (
    Declaration(
        "mapedges",
        "Map contacts (automatic)",
        Group.INTERPRETATION,
        Text(
            shows="Faults and contacts as lines, each with a confidence, a strike, a length and a "
            "depth. It measures the noise, picks its own heights and keeps what several filters "
            "agree on; the log says what it chose.",
            choose="For a first interpretation with nothing to tune. Confidence is the chance of "
            "lying within two cells of a true edge, as measured on synthetic prisms; a levelling "
            "error can also score high.",
            needs="Gravity or magnetic data, not smoothed. A total field also needs the survey's "
            "date, or the field's direction.",
            formula="depth_m = 2·SAS / TAS on the line, and for gravity the same of its vertical "
            "derivative. It is the depth of the contact's top below the observation surface, and "
            "assumes a lone, straight, near-vertical contact that is thick beside its depth. Thin "
            "bodies, and those under three cells deep, come out too shallow, and noisy ones too "
            "deep. It is null where the estimates "
            "along a line disagree.",
            citation=HSU_1996,
        ),
        (
            *GRID,
            Choice("FIELD", "The grid holds", choices=tuple((v, k) for k, v in _FIELDS.items())),
            *field_direction.FIELD_DIRECTION,
            Number(
                "SENSITIVITY",
                "Sensitivity",
                "From 0 for only the surest lines to 1 for every hint of one.",
                default=0.5,
                limits=SENSITIVITY,
            ),
            COORDINATE_UNITS,
            WHOLE_MEMORY,
            FeatureOutput("OUTPUT", "Contacts", geometry="line"),
            GridOutput("OUTPUT_CONFIDENCE", "Confidence", optional=True),
            PageOutput("REPORT", "Report with a rose diagram", optional=True),
        ),
        _map_edges,
        ("lineament", "worms", "automatic", "depth", "strike", "rose diagram"),
    ),
    Declaration(
        "traceedges",
        "Trace a filter's edges as lines",
        Group.INTERPRETATION,
        Text(
            shows="The crests, troughs or zero contour of a filter's map, as lines with a "
            "strength, a strike and a length. Lines are cut at sharp corners; a ring's strike "
            "is that of its long axis.",
            choose="When you have a filter map that you trust, and would otherwise digitize it.",
            needs="The result of an edge filter. One of ours says by itself where its edges lie.",
        ),
        (
            *GRID,
            Choice(
                "FOLLOW",
                "Follow",
                choices=(("What the map says", ""), *((v, k) for k, v in _FOLLOWED.items())),
            ),
            Number(
                "MIN_STRENGTH",
                "Least strength",
                "Strength runs from 0 at the map's background to 1 on its best lines. On a zero "
                "contour it measures how evenly the map slopes across it.",
                default=0.2,
                limits=Range(0, 1),
            ),
            Number(
                "MIN_LENGTH",
                "Least length (metres)",
                f"Leave it unset for {_SHORTEST} cells.",
                optional=True,
                limits=NOT_NEGATIVE,
            ),
            COORDINATE_UNITS,
            WHOLE_MEMORY,
            FeatureOutput("OUTPUT", "Lines", geometry="line"),
        ),
        _trace_edges,
        ("lineament", "ridge", "vectorize", "maxima", "Blakely"),
    ),
)
