"""Every filter, scored on the synthetic models of the five papers."""

from __future__ import annotations

from dataclasses import replace

import claims
import figures
from bench import Bench
from maps import Map, Survey

from pfedges.algorithms.catalog import EDGE_FILTERS
from pfedges.algorithms.framework.declaration import Edges

_TENSOR_CRESTS = ("directionalsignal", "tensorhorizontalgradient")


def main(bench: Bench) -> None:
    folder = bench.folder
    # Each paper's noisy case, continued upward only where the paper does so.
    noisy = {
        "pham3": Survey(folder, "pham3", 5, True, 1000),
        "arisoy": Survey(folder, "arisoy", 0.5, True),
        "yaodiagonal": Survey(folder, "yaodiagonal", 0.1),
        "melouah": Survey(folder, "melouah", 5),
        "abedi": Survey(folder, "abedi", 1),
    }
    summary: dict[str, list[str]] = {name: [] for name in EDGE_FILTERS}
    for key, survey in ((key, replace(one, wide=True)) for key, one in noisy.items()):
        clean, rows = replace(survey, noise=0, height=0), []
        for name in (*EDGE_FILTERS, *(_TENSOR_CRESTS if key == "abedi" else ())):
            maps = clean.map(name), survey.map(name)
            rows.append([f"`{name}`", *(cell for one in maps for cell in _scores(one))])
            if name in _TENSOR_CRESTS:
                continue
            raw, raised = (replace(survey, height=n * survey.cell).map(name) for n in (0, 2))
            summary[name].append(" / ".join(f"{m.score().f1:.2f}" for m in (maps[0], raw, raised)))
        measures = ["Offset", "Found", "False", "Width"]
        bench.table(
            f"scores-{key}", ["Filter", *measures, *(f"{m}, noisy" for m in measures)], rows
        )
    papers = ["Pham", "Arısoy", "Yao", "Melouah", "Abedi"]
    bench.table(
        "summary", ["Filter", *papers], [[f"`{n}`", *cells] for n, cells in summary.items()]
    )
    claims.main(bench)
    figures.main(bench)


def _scores(one: Map) -> list[str]:
    score = one.score()
    width = "" if one.edges is Edges.ZERO else f"{one.shape()[0]:.1f}"
    offset = f"{score.offset:.1f}" if one.lines else ""
    return [offset, f"{score.found:.0%}", f"{score.false:.0%}", width]
