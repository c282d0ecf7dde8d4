"""Tiles under a memory budget, beside the same run in one piece. Each run has its own process."""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench
from osgeo import gdal
from synthetic import scenes

from pfedges.core.base import spans

_RUN = """
import json, sys
from headless import run_here
from headless import start_qgis
from timing import measure
start_qgis()
print(json.dumps(measure(lambda: run_here(sys.argv[1], **json.loads(sys.argv[2])), 1)))
"""
WHOLE = 18_000  # MB
# The grid's side, and for each algorithm the budgets in MB.
_CASES: dict[int, dict[str, tuple[int, ...]]] = {
    6400: {"tilt": (256,), "lthg": (256,), "modifiedlogistic": (256,), "nsas": (256,)},
    20_000: {"tilt": (1600, 256), "lthg": (1600,)},
}


def main(bench: Bench) -> None:
    rows = []
    for side, algorithms in _CASES.items():
        grid = bench.folder / "grid.tif"
        write_survey(grid, side)
        for name, budgets in algorithms.items():
            whole, tiled = bench.folder / "whole.tif", bench.folder / "tiled.tif"
            base, held = timed(name, INPUT=str(grid), OUTPUT=str(whole), MEMORY=WHOLE)
            rows.append([f"{side:,}²", f"`{name}`", "whole", f"{held:,.0f}", f"{base:.1f}", "", ""])
            for budget in budgets:
                seconds, held = timed(name, INPUT=str(grid), OUTPUT=str(tiled), MEMORY=budget)
                times = f"{seconds:.1f}", f"{seconds / base:.1f}"
                rows.append(
                    ["", "", f"{budget:,}", f"{held:,.0f}", *times, difference(tiled, whole)]
                )
                tiled.unlink()
            whole.unlink()
    header = [
        "Cells",
        "Filter",
        "MEMORY",
        "Peak MB",
        "Seconds",
        "Over whole",
        "RMS difference over range",
    ]
    bench.table("large", header, rows)


def timed(name: str, **values: Any) -> tuple[float, float]:
    command = [sys.executable, "-c", _RUN, name, json.dumps(values)]
    done = subprocess.run(command, cwd=Path(__file__).parent, check=True, stdout=subprocess.PIPE)
    seconds, held = json.loads(done.stdout)
    return seconds, held / 2**20


def write_survey(path: Path, side: int) -> None:
    """Mirrored fine terrain on broad waves, in a plain GeoTIFF, with a wavy coast on two sides."""
    patch = np.pad(
        scenes.terrain((1500, 1700), np.random.default_rng(1)), ((0, 1500), (0, 1700)), "symmetric"
    )
    file = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 1, gdal.GDT_Float32)
    file.SetGeoTransform((200_000, 20, 0, 7_500_000, 0, -20))
    file.SetMetadataItem("PFEDGES_COORDINATES", "metres")
    x = np.arange(side)
    for rows in spans(side, 500):
        y = x[rows, None]
        values = patch[y % len(patch), x % patch.shape[1]] + 300 * np.sin(x / 2100) * np.cos(
            y / 1300
        )
        coast = 0.12 * side + min(300, side / 20) * np.sin(x / 410) + 25 * np.sin(x / 23)
        values[(y < coast) | (x < coast[y])] = np.nan
        file.GetRasterBand(1).WriteArray(values, 0, rows.start)


def difference(one: Path, other: Path) -> str:
    files = [gdal.Open(str(path)) for path in (one, other)]
    squares, count, low, high = 0.0, 0, np.inf, -np.inf
    for rows in spans(files[0].RasterYSize, 512):
        box = 0, rows.start, files[0].RasterXSize, rows.stop - rows.start
        first, second = (file.ReadAsArray(*box) for file in files)
        measured = np.isfinite(second)
        squares += np.square(first - second, dtype=float).sum(where=measured)
        count += measured.sum()
        low, high = (
            second.min(initial=low, where=measured),
            second.max(initial=high, where=measured),
        )
    return f"{np.sqrt(squares / count) / (high - low):.4%}"
