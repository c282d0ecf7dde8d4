"""pfedges:mapedges, which draws contacts, dykes and faults."""

from __future__ import annotations

from contextlib import ExitStack, closing

import numpy as np

from ...core.base.progress import last_step
from ...core.base.spool import Spool
from ...core.edges.contacts import MAPPING_BYTES, EdgeMapper
from ...core.lines.features import Bodies
from ...core.lines.polylines import Polylines
from ..display import colours, drawings, html_report, styles
from ..display.styles import Product
from ..files.raster import Raster
from ..framework import Edges, Job, figure
from ..running import field_direction, outputs, suitability
from ..running.shapes import Shapes
from ..running.whole_or_tiled import in_windows
from .line_tables import table_of_bodies, tables_of_lines
from .lines import write_bodies, write_lines

_CONFIDENCE = Product("Confidence", "1", colours.CONFIDENCE, Edges.MAXIMA)


def write_contacts(job: Job) -> None:
    raster, kind = job.open(), job.values["FIELD"]
    direction = field_direction.if_total(job, raster)
    warn_if_smoothed(job, raster)
    notes = [field_direction.what_it_holds(job)]
    job.info(notes[0])
    products = {"OUTPUT_CONFIDENCE": _CONFIDENCE} if job.values["OUTPUT_CONFIDENCE"] else {}
    with closing(job.workspace.spool(Polylines)) as found:
        with ExitStack() as stack:
            windows = in_windows(job, raster, raster.cell, products, MAPPING_BYTES)
            grid, is_large = stack.enter_context(windows)
            suitability.warn_of_flaws(job, raster, grid, kind == "gravity")
            writers = [
                stack.enter_context(
                    outputs.raster_output(job, name, raster, p, "f", tiled=is_large)
                )
                for name, p in products.items()
            ]
            sensitivity = job.values["SENSITIVITY"]
            mapper = EdgeMapper(grid, raster.layout, kind, direction, sensitivity)
            for lines in mapper.errors.line_sets[:1]:
                notes.append(
                    f"The flight lines seem to run at {round(lines.heading(grid.cell)) % 180}°, "
                    f"{figure(lines.spacing(grid.cell))} m apart, and their errors are taken out."
                )
                job.info(notes[-1])
            with last_step():
                for part in mapper.parts():
                    found.add(part.lines)
                    for writer in writers:
                        writer.write(part.confidence, part.window)
        bodies = mapper.bodies()
        warn_if_empty(job, found.count, bodies)
        if job.values["REPORT"]:
            if direction:
                angles = "an inclination of {:.1f}° and a declination of {:.1f}°"
                notes.append(f"The field is reduced from {angles.format(*direction)}.")
            notes.append(f"The sensitivity is {sensitivity:g}.")
            page = _report(raster, mapper, found, bodies, " ".join(notes))
            outputs.write_page(job, "REPORT", page)
        parts = map(mapper.on_the_map, found)
        write_lines(job, raster, "Contacts, dykes and faults", parts, styles.structure_renderer())
        if job.values["BODIES"]:
            write_bodies(job, raster, bodies)


def warn_if_smoothed(job: Job, raster: Raster) -> None:
    if suitability.made_by(raster) in ("upwardcontinuation", "bandpass", "denoise", "interpret"):
        job.warn(
            f"“{raster.name}” has been smoothed, which disguises its noise as geology and spoils "
            "the depths: use the grid that it was made from."
        )


def warn_if_empty(job: Job, lines: int, bodies: Bodies) -> None:
    if not (lines or len(bodies)):
        job.warn(
            "No contact, dyke, fault or closed body is sure enough, so the map is empty: check "
            "FIELD, or raise SENSITIVITY."
        )


def _report(
    raster: Raster, mapper: EdgeMapper, found: Spool[Polylines], bodies: Bodies, notes: str
) -> str:
    rose = sum((lines.rose(raster.cell.steps) for lines in found), np.zeros(1))
    return html_report.page(
        f"Contacts, dykes and faults in {raster.name}",
        html_report.paragraph(notes),
        *tables_of_lines(mapper.on_the_map(lines).attributes for lines in found),
        drawings.rose(rose),
        html_report.paragraph(
            "Strikes from grid north, in sectors of 10°. A petal's area goes as the length of "
            "line. A petal along the flight or tie lines may be levelling error and not geology."
        ),
        *table_of_bodies(Shapes.of("", bodies), raster),
    )
