"""Lines, depths and comparisons under a memory budget, beside the same run with room to spare.

Each run has its own process.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench
from large import WHOLE, difference, timed, write_survey
from osgeo import ogr
from scipy import spatial

from pfedges.core.base import Array

_SIDE, _BUDGET = 4000, 200  # cells, and MB
_CELL = 20  # metres, as `write_survey` has them
_NEAR, _ALIKE = 0.5, 0.02  # in cells, and as a share of a length or a depth
_POLE = {"FIELD": 1}
_CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("`comparefilters`, three", "comparefilters", {"FILTERS": [0, 4, 13]}),
    ("`traceedges`", "traceedges", {}),
    ("`euler`", "euler", _POLE),
    ("`euler`, classic", "euler", {**_POLE, "INDEX": 1, "WINDOW": 15, "HEIGHT": _CELL}),
    ("`tiltdepth`", "tiltdepth", _POLE),
    ("`worms`", "worms", _POLE),
    ("`downwardcontinuation`", "downwardcontinuation", _POLE),
]


def main(bench: Bench) -> None:
    write_survey(grid := bench.folder / "grid.tif", _SIDE)
    rows = [_row(bench.folder, grid, *case) for case in _CASES]
    header = "Algorithm", "Peak MB, whole", "Peak MB", "Seconds", "Over whole", "Agreement"
    bench.table("blocks", header, rows)


def _row(folder: Path, grid: Path, title: str, name: str, options: dict[str, Any]) -> list[str]:
    if name == "traceedges":  # It traces a map that the comparison has made.
        grid = folder / "whole" / "lthg.tif"
    costs, results = [], []
    for way, budget in (("whole", WHOLE), ("blocks", _BUDGET)):
        result = folder / f"{way}.{'tif' if name == 'downwardcontinuation' else 'gpkg'}"
        outputs = {"OUTPUT": str(result)}
        result.unlink(missing_ok=True)
        if name == "comparefilters":
            outputs = {"OUTPUT_FOLDER": str(folder / way), "OUTPUT": str(folder / f"{way}.html")}
            result = folder / way / "lthg.tif"
        costs.append(timed(name, INPUT=str(grid), MEMORY=budget, **outputs, **options))
        results.append(result)
    (base, most), (seconds, held) = costs
    whole, blocks = results
    if whole.suffix == ".tif":
        agreement = f"{difference(blocks, whole)} RMS difference"
    else:
        agreement = _shared(_features(whole), _features(blocks))
    times = f"{seconds:.1f}", f"{seconds / base:.1f}"
    return [title, f"{most:,.0f}", f"{held:,.0f}", *times, agreement]


def _features(path: Path) -> Array:
    """A row for each: the middle of its box in cells, and the logarithm of its length or depth."""
    file, rows = ogr.Open(str(path)), []
    for feature in file.GetLayer():
        west, east, south, north = feature.GetGeometryRef().GetEnvelope()
        names = ("length_m", "apparent_m", "depth_m")
        size = next(feature[name] for name in names if feature.GetFieldIndex(name) >= 0)
        rows.append(
            ((west + east) / 2 / _CELL, (south + north) / 2 / _CELL, np.log(abs(size or 1)))
        )
    return np.array(rows)


def _shared(whole: Array, blocks: Array) -> str:
    scale = _NEAR, _NEAR, _ALIKE
    distances, _ = spatial.cKDTree(blocks / scale).query(whole / scale, p=np.inf)
    return f"{np.mean(distances < 1):.2%} of {len(whole):,}, with {len(blocks):,} found"
