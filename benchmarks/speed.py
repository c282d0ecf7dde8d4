"""Time and memory of the filters, beside Harmonica and GMT."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from bench import Bench, run_peer
from headless import Profile, run_here, write_grid
from scipy import fft
from synthetic import scenes
from timing import measure

from pfedges import core
from pfedges.algorithms.catalog import EDGE_FILTERS
from pfedges.algorithms.catalog.interpretation import USUAL
from pfedges.core.base import Array, thread_count
from pfedges.core.fill.pyramid import padded_shape

SIDE, CELL = 4096, 100.0
TRANSFORM = (300_000, CELL, 0, 7_500_000, 0, -CELL)


def main(bench: Bench) -> None:
    rng = np.random.default_rng(0)
    full = scenes.terrain((SIDE, SIDE), rng)
    beside_peers(bench, full, _masked(full, scenes.outline((SIDE, SIDE), rng)))
    beside_the_fft(bench, full, _masked(full, rng.random(full.shape) > 0.6))
    by_filter(bench, full)
    scaling(bench, full, rng)
    workflows(bench, full[:2048, :2048])


def _masked(values: Array, inside: Array) -> Array:
    return np.where(inside, values, np.float32("nan"))


def _filter(values: Array, function: Any = core.tilt) -> None:
    function(core.Field(values, CELL))


def beside_peers(bench: Bench, full: Array, ragged: Array) -> None:
    folder, rows = bench.folder, []
    (folder / "profile").mkdir()
    profile = Profile(folder / "profile")
    for name, values in (("rectangle", full), ("a quarter outside", ragged)):
        np.save(folder / "grid.npy", values)
        files = {
            "INPUT": write_grid(folder / "grid.tif", values, TRANSFORM),
            "OUTPUT": str(folder / "tilt.tif"),
        }
        write_grid(folder / "grid.nc", values, TRANSFORM, driver="netCDF")
        peer = json.loads(run_peer("time", folder / "grid.npy"))
        found = {
            "Harmonica, array to array": peer,
            "pfedges, array to array": measure(partial(_filter, values)),
            "pfedges, file to file": measure(partial(run_here, "tilt", **files)),
            "pfedges, with the start of qgis_process": (
                measure(partial(profile.run, "tilt", **files), 3)[0],
                None,
            ),
            "GMT, file to file": (measure(partial(_gmt, bench, values is ragged), 3)[0], None),
        }
        for method, (seconds, held) in found.items():
            memory = f"{held / values.nbytes:.1f}" if held else ""
            rows.append([name, method, f"{seconds:.2f}", f"{peer[0] / seconds:.1f}", memory])
    header = ["Grid", "Method", "Seconds", "Times Harmonica's speed", "Peak memory, in grids"]
    bench.table("speed", header, rows)


def beside_the_fft(bench: Bench, full: Array, scattered: Array) -> None:
    """In turns, so that a slow spell of the machine falls on all three alike."""
    padded = np.ones(padded_shape(full.shape)[0], full.dtype)

    def pair() -> None:
        fft.irfft2(fft.rfft2(padded, workers=thread_count()), workers=thread_count())

    calls = pair, partial(_filter, full), partial(_filter, scattered)
    rounds = [[measure(call, 1 if call is calls[2] else 3)[0] for call in calls] for _ in range(3)]
    least, tilt, holed = np.min(rounds, axis=0)
    rows = [
        ["One FFT and its inverse, at the padded size", f"{least:.2f}", ""],
        ["The tilt", f"{tilt:.2f}", f"{tilt / least:.1f}"],
        [
            "The tilt, with 60 % of the cells empty and scattered",
            f"{holed:.2f}",
            f"{holed / tilt:.1f}",
        ],
    ]
    bench.table("engine", ["Work", "Seconds", "Over the row above"], rows)


def _gmt(bench: Bench, has_gaps: bool) -> None:
    """GMT's quickest way: gaps become a constant, and nothing is compressed."""
    grid = "whole.nc" if has_gaps else "grid.nc"
    commands = ["grdmath grid.nc 0 DENAN = whole.nc"] * has_gaps + [
        f"grdfft {grid} -D -Gdown.nc",
        "grdmath down.nc grid.nc DDX grid.nc DDY HYPOT ATAN2 = tilt.nc",
    ]
    for command in commands:
        words = ["gmt", *command.split(), "--IO_NC4_DEFLATION_LEVEL=0"]
        subprocess.run(words, cwd=bench.folder, check=True, capture_output=True)


def by_filter(bench: Bench, values: Array) -> None:
    # In rounds, so that a slow spell of the machine falls on no filter alone.
    rounds = [
        [measure(partial(_filter, values, one.formula), 1) for one in EDGE_FILTERS.values()]
        for _ in range(3)
    ]
    best = zip(np.min(rounds, axis=0)[:, 0], np.max(rounds, axis=0)[:, 1])
    found = dict(zip(EDGE_FILTERS, best))
    rows = [
        [f"`{name}`", f"{seconds / found['tilt'][0]:.1f}", f"{held / values.nbytes:.1f}"]
        for name, (seconds, held) in sorted(found.items(), key=lambda item: item[1])
    ]
    bench.table("filters", ["Filter", "Time over the tilt's", "Peak memory, in grids"], rows)


def scaling(bench: Bench, values: Array, rng: np.random.Generator) -> None:
    masks: dict[str, Callable[[tuple[int, int]], Array]] = {
        "None": lambda shape: np.ones(shape, bool),
        "60 %, outside an outline": lambda shape: scenes.outline(shape, rng, 0.6),
        "5 %, scattered": lambda shape: rng.random(shape) > 0.05,
        "60 %, scattered": lambda shape: rng.random(shape) > 0.6,
    }
    rows = []
    for name, mask in masks.items():
        grids = [_masked(values[:n, :n], mask((n, n))) for n in (round(SIDE / 10**0.5), SIDE)]
        (small, _), (large, held) = (measure(partial(_filter, grid), 3) for grid in grids)
        times = [f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}"]
        rows.append([name, *times, f"{held / values.nbytes:.1f}"])
    header = ["Empty cells", "1295², seconds", "4096², seconds", "Ratio", "Peak memory, in grids"]
    bench.table("scaling", header, rows)


def workflows(bench: Bench, values: Array) -> None:
    """File to file, on 2048² cells."""
    folder, grid = bench.folder, write_grid(bench.folder / "grid.tif", values, TRANSFORM)
    ten = (*USUAL, "theta")

    def seconds(name: str, **values: Any) -> float:
        return measure(partial(run_here, name, INPUT=grid, **values), 3)[0]

    alone = {name: seconds(name, OUTPUT=folder / "one.tif") for name in ten}
    together = {
        "FILTERS": [EDGE_FILTERS[name].position for name in ten],
        "OUTPUT_FOLDER": folder / "maps",
    }
    found = [
        ("`comparefilters`, ten filters", seconds("comparefilters", **together), "the ten runs"),
        (
            "… with the contact sheet",
            seconds("comparefilters", OUTPUT=folder / "a.html", **together),
            "the ten runs",
        ),
        ("`mapedges`", seconds("mapedges", OUTPUT=folder / "a.gpkg"), "the tilt"),
    ]
    bases = {"the ten runs": sum(alone.values()), "the tilt": alone["tilt"]}
    rows = [
        [name, f"{s:.2f}", f"{base}, {bases[base]:.2f} s", f"{s / bases[base]:.2f}"]
        for name, s, base in found
    ]
    bench.table("workflows", ["Run", "Seconds", "Beside", "Ratio"], rows)
