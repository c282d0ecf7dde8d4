"""gridpoints beside GMT's surface: errors on scenes and on withheld readings.

GMT's error is always the lesser of those at tensions 0 and 0.25. Both get the same points and the
same cells, and GMT gets them through blockmean, as its manual asks.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from bench import Bench
from headless import run_here, write_grid
from osgeo import gdal
from synthetic import osborne
from synthetic.data import DATA, rms
from synthetic.gridded import (
    SCENES,
    african_stations,
    beside_gmt,
    derivative_errors,
    flown,
    over_gmt,
    withheld_misfits,
)

from pfedges.core.base import Array

SEEDS = range(3000, 3005)


def _scene_rows() -> Iterator[tuple[str, Array]]:
    for name, make in SCENES.items():
        errors = (derivative_errors(t := make(seed), flown(t, seed)) for seed in SEEDS)
        yield name, np.mean([over_gmt(own) for own in errors], axis=0)
    six = gdal.Open(str(DATA / "truth" / "six_dykes.tif")).ReadAsArray().astype(float)
    yield "Six dykes (Naprstek and Smith, 2022)", over_gmt(derivative_errors(six, flown(six, 0)))
    files = sorted((DATA / "truth" / "noddy").glob("*.tif"))
    models = [gdal.Open(str(file)).ReadAsArray()[0].astype(float) for file in files]
    ratios = [over_gmt(derivative_errors(model, flown(model, 0, 10))) for model in models]
    yield "Twelve Noddy models, under lines ten cells apart", np.mean(ratios, axis=0)


def _withheld_rows() -> Iterator[tuple[str, Array]]:
    _, is_tie, *columns = osborne.readings()
    x, y, values = (column[~is_tie] for column in columns)
    rank = osborne.ranks()[~is_tie]
    for every, cell in ((2, 100), (4, 50)):
        misfits = np.full((4, len(x)), np.nan)
        for turn in range(every):
            is_withheld = rank % every == turn
            misfits[:, is_withheld] = withheld_misfits((x, y, values), is_withheld, cell)
        squares, is_known = np.nan_to_num(misfits) ** 2, np.isfinite(misfits[0])
        block = np.unique((x // 2500 + 1j * (y // 2500))[is_known], return_inverse=True)[1]
        blocks = np.sqrt([np.bincount(block, own[is_known]) for own in squares])
        largest = np.sort(blocks[2] ** 2)[::-1]
        print(f"Three squares of {len(largest)} hold {largest[:3].sum() / largest.sum():.0%}.")
        name = f"Osborne, one flight line in {every}"
        yield f"{name}: the whole survey", over_gmt(np.sqrt(squares.sum(axis=1)))
        yield f"{name}: the median square of 2.5 km", np.median(over_gmt(blocks), axis=1)
        is_banded = (x < 464_800) & (y > 7_576_700)
        yield f"{name}: the banded north-west", over_gmt(np.sqrt(squares[:, is_banded].sum(axis=1)))
    stations = african_stations()
    fold = np.random.default_rng(SEEDS[0]).integers(0, 5, len(stations[0]))
    misfits = np.hstack([withheld_misfits(stations, fold == turn, 2500) for turn in range(5)])
    print(f"{np.isnan(misfits[0]).mean():.1%} of the withheld stations lie in gaps.")
    yield "Southern Africa, one station in 5", over_gmt(np.array([rms(own) for own in misfits]))


def _picture(bench: Bench) -> None:
    """The tilt round Osborne's south-east dyke."""
    *_, x, y, values = osborne.readings()
    near = (x > 464_000) & (y < 7_560_000)
    ours, grids = beside_gmt((x[near], y[near], values[near]), 50)
    transform = ours.x[0] - 25, 50, 0, ours.y[0] + 25, 0, -50
    panels = []
    for number, (title, grid) in enumerate((("GMT surface", grids[2]), ("gridpoints", grids[0]))):
        field = write_grid(bench.folder / f"field{number}.tif", grid, transform)
        run_here("tilt", INPUT=field, OUTPUT=(tilt := bench.folder / f"tilt{number}.tif"))
        panels.append((title, [tilt]))
    bench.figure("gridding.jpg", panels, 2, 620)


def main(bench: Bench) -> None:
    methods = "Follow the local strike", "Minimum curvature"
    for name, first, rows in (
        ("gridding-scenes", "Scene", _scene_rows()),
        ("gridding-withheld", "Withheld", _withheld_rows()),
    ):
        bench.table(name, (first, *methods), [(n, *(f"{r:.2f}" for r in own)) for n, own in rows])
    _picture(bench)
