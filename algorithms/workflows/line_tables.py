"""The tables of lines and of bodies in a report."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ...core.base import Array
from ..display import html_report, styles
from ..files.raster import Raster
from ..framework import figure
from ..running import suitability
from ..running.shapes import Shapes

_LISTED = 20  # bodies


def tables_of_lines(parts: Iterable[Mapping[str, Array]]) -> list[str]:
    """The lines by their `kind`, and by their `confidence` if they have any.

    Each part has those two columns, `length_m` and `depth_m`.
    """
    labels, columns = [*styles.KIND_LABELS.values(), styles.OTHER_LINE], []
    numbers = {name: index for index, name in enumerate(styles.KIND_LABELS)}
    for given in parts:
        kind = [numbers.get(name, len(numbers)) for name in given["kind"]]
        columns.append(
            np.array([kind, given["confidence"], given["length_m"], given["depth_m"]], "f")
        )
    kinds, confidence, lengths, depths = np.hstack(columns)

    def row(name: str, chosen: Array) -> list[str]:
        known = depths[chosen & np.isfinite(depths)]
        depth = figure(np.median(known)) if known.size else ""
        return [name, str(chosen.sum()), figure(lengths[chosen].sum() / 1000), depth]

    header = "Lines", "Length (km)", "Median depth (m)"
    by_kind = [row(label, kinds == index) for index, label in enumerate(labels)]
    tables = [html_report.table(("Kind", *header), [one for one in by_kind if one[1] != "0"])]
    if np.isfinite(confidence).any():
        by_rank = [
            row(f"{low:g} to {high:g}", (confidence > low) & (confidence <= high))
            for low, high in styles.RANKS[::-1]
        ]
        tables.append(html_report.table(("Confidence", *header), by_rank))
    return tables


def table_of_bodies(bodies: Shapes, raster: Raster) -> list[str]:
    """The clearest bodies under a heading, or nothing if none has a rank."""
    ranks, amplitudes, areas, depths = map(
        bodies.numbers, ("rank", "amplitude", "area_m2", "depth_m")
    )
    places = max(0, math.ceil(-math.log10(np.hypot(*raster.layout.steps).min())))
    polarities, rows = bodies.texts("polarity"), []
    for index in np.argsort(ranks)[: min(_LISTED, np.isfinite(ranks).sum())]:
        centre = bodies.geometries[index].centroid().asPoint()
        rows.append(
            [
                f"{ranks[index]:g}",
                f"{centre.x():.{places}f}, {centre.y():.{places}f}",
                polarities[index],
                suitability.amount(amplitudes[index], raster),
                figure(areas[index] / 1e6),
                figure(depths[index]),
            ]
        )
    if not rows:
        return []
    header = "Rank", "Centre (x, y)", "Polarity", "Amplitude", "Area (km²)", "Depth (m)"
    shown = [["" if cell.startswith("nan") else cell for cell in row] for row in rows]
    return [
        html_report.heading("Closed bodies"),
        html_report.paragraph(f"The table has the clearest {len(rows)} of {len(bodies):,}."),
        html_report.table(header, shown),
    ]
