"""Time and memory from a text of readings to a grid or to a layer, beside GMT and ogr2ogr.

The peers are told the columns and the extent, and keep their defaults otherwise. The memory that a
run asks for is the most that it puts to the test of MEMORY, and the memory that it uses is the peak
that it adds to the process.
"""

from __future__ import annotations

import lzma
import math
import struct
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from bench import Bench
from headless import run_here
from osgeo import gdal
from synthetic.data import DATA
from timing import measure

from pfedges.algorithms.files import memory
from pfedges.core.base import Array

_CRS, _CORNER = "EPSG:32754", (4e5, 7.4e6)
_STEP, _LINES, _TIES = 8, 200, 4000  # metres between readings, between lines and between ties
_SIZES = 2_000_000, 20_000_000  # readings
_GRID_SIDE, _TEXT_SIDE = 8000, 1500  # cells of the grids that are imported


@dataclass(frozen=True)
class _Cost:
    seconds: float
    used: float  # bytes
    asked: float

    def row(self, case: str, peer: str = "", seconds: float = 0) -> tuple[str, ...]:
        beside = (f"{peer}: {seconds:.1f}", f"{self.seconds / seconds:.2f}") if peer else ("", "")
        sizes = (f"{size / memory.MEGABYTE:,.0f}" for size in (self.used, self.asked))
        return case, f"{self.seconds:.1f}", *beside, *sizes


def _ours(algorithm: str, **values: Any) -> _Cost:
    with patch.object(memory, "require", wraps=memory.require) as watched:
        seconds, used = measure(lambda: run_here(algorithm, **values), 1)
    return _Cost(seconds, used, max(call.args[0] for call in watched.call_args_list))


def _peer(folder: Path, *commands: str) -> float:
    began = time.perf_counter()
    for command in commands:
        subprocess.run(command, shell=True, cwd=folder, check=True)
    return time.perf_counter() - began


def _gmt(text: Path, columns: str, like: Path, projection: str = "") -> float:
    """From that text to a grid with the nodes of ours."""
    grid = gdal.Open(str(like))
    west, cell, _, north, _, _ = grid.GetGeoTransform()
    west, north = west + cell / 2, north - cell / 2
    east, south = west + cell * (grid.RasterXSize - 1), north - cell * (grid.RasterYSize - 1)
    nodes, read = f"-R{west}/{east}/{south}/{north} -I{cell}", f"{text.name} -hi1 -i{columns}"
    means = f"gmt blockmean {read}"
    if projection:
        means = f"gmt mapproject {read} {projection} -F -C -bo3d | gmt blockmean -bi3d"
    surface = f"gmt surface means.bin -bi3d {nodes} -Ggmt.nc"
    return _peer(text.parent, f"{means} {nodes} -bo3d > means.bin", surface)


def _flown(count: int) -> Iterator[tuple[int, Array, Array]]:
    """The number and the places of each line of a square survey, which wanders a little."""
    side, rng = math.sqrt(count * _STEP / (1 / _LINES + 1 / _TIES)), np.random.default_rng(0)
    along = np.arange(0, side, _STEP, float)
    for number, x in enumerate(np.arange(0, side, _LINES)):
        y = along[:: (-1) ** number] + rng.uniform(0, _STEP)
        yield 1000 + 10 * number, x + 10 * np.sin(y / 900 + rng.uniform(0, 2 * np.pi)), y
    for number, y in enumerate(np.arange(_TIES / 4, side, _TIES)):
        yield 90_000 + 10 * number, along, y + 10 * np.sin(along / 900 + number)


def write_survey(path: Path, count: int) -> int:
    """About so many readings in six columns, as a contractor's CSV. Returns their number."""
    rng, done = np.random.default_rng(1), 0
    with path.open("w") as file:
        file.write("line,fiducial,easting,northing,height,tmi_nt\n")
        for line, x, y in _flown(count):
            field = 100 * np.sin(x / 700 + y / 300) + 60 * np.sin(x / 1900) * np.cos(y / 1300)
            ticks, height = (done + np.arange(len(x))) / 10, 80 + 5 * np.sin(y / 500)
            place, field = (x + _CORNER[0], y + _CORNER[1]), rng.normal(field, 0.1)
            rows = np.column_stack([ticks, *place, height, field]).ravel().tolist()
            file.write(f"{line},%.1f,%.2f,%.2f,%.1f,%.3f\n" * len(x) % tuple(rows))
            done += len(x)
    return done


def _readings(folder: Path) -> Iterator[tuple[str, ...]]:
    text, grid, layer = (folder / name for name in ("survey.csv", "grid.tif", "points.gpkg"))
    write_survey(text, _SIZES[0] // 100)
    run_here("gridpoints", FILE=text, CRS=_CRS, OUTPUT=grid)  # It loads scipy's modules.

    text.write_bytes(lzma.decompress((DATA / "lines" / "osborne_lines.csv.xz").read_bytes()))
    cost = _ours("gridpoints", FILE=text, OUTPUT=grid)
    gmt = _gmt(text, "1,2,4", grid, "-Ju-54/1:1 -R138/144/-30/-10")
    yield cost.row("`gridpoints`, from Osborne's 990,987 readings as text in degrees", "GMT", gmt)

    count = write_survey(text, _SIZES[0])
    small, gmt = _ours("gridpoints", FILE=text, CRS=_CRS, OUTPUT=grid), _gmt(text, "2,3,5", grid)
    yield small.row(f"`gridpoints`, from {count:,} readings as text", "GMT", gmt)
    cost = _ours("importpoints", FILE=text, CRS=_CRS, OUTPUT=layer)
    options = "X_POSSIBLE_NAMES=easting -oo Y_POSSIBLE_NAMES=northing -oo AUTODETECT_TYPE=YES"
    ogr = _peer(folder, f"ogr2ogr ogr.gpkg {text.name} -a_srs {_CRS} -oo {options}")
    yield cost.row("`importpoints`, from that text to a GeoPackage", "ogr2ogr", ogr)
    cost = _ours("gridpoints", INPUT=layer, VALUE="tmi_nt", OUTPUT=grid)
    yield cost.row("`gridpoints`, from that GeoPackage", "GMT, from the text", gmt)

    count = write_survey(text, _SIZES[1])
    cost = _ours("gridpoints", FILE=text, CRS=_CRS, OUTPUT=grid)
    yield cost.row(
        f"`gridpoints`, from {count:,} readings as text", "A tenth of them", small.seconds
    )


def _grids(folder: Path) -> Iterator[tuple[str, ...]]:
    def field(side: int) -> Array:
        wave = np.sin(np.arange(side, dtype=np.float32) / 30)
        return 100 * np.outer(wave, wave)

    geosoft, text, grid = (folder / name for name in ("field.grd", "field.xyz", "field.tif"))
    header = struct.pack("<5i7d", 4, 2, _GRID_SIDE, _GRID_SIDE, 1, 50, 50, *_CORNER, 0, 0, 1)
    geosoft.write_bytes(header.ljust(512, b"\0") + field(_GRID_SIDE).astype("<f4").tobytes())
    cost = _ours("importgrid", FILE=geosoft, OUTPUT=grid)
    yield cost.row(f"`importgrid`, from a Geosoft grid of {_GRID_SIDE:,}² cells")
    y, x = 50 * np.indices((_TEXT_SIDE, _TEXT_SIDE))
    nodes = np.column_stack(
        [own.ravel() for own in (x + _CORNER[0], y + _CORNER[1], field(_TEXT_SIDE))]
    )
    text.write_text("%.0f %.0f %.3f\n" * len(nodes) % tuple(nodes.ravel().tolist()))
    cost = _ours("importgrid", FILE=text, CRS=_CRS, OUTPUT=grid)
    yield cost.row(f"`importgrid`, from x, y, z text of {_TEXT_SIDE:,}² cells")


def main(bench: Bench) -> None:
    header = "Case", "Seconds", "Beside", "Ratio", "MB used", "MB asked for"
    bench.table("readings", header, [*_readings(bench.folder), *_grids(bench.folder)])
