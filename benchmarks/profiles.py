"""How true the fits of profiles are, and how soon the panel's figure follows a drag."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench
from headless import Profile
from large import write_survey
from osgeo import gdal
from synthetic import trials
from synthetic.data import DATA
from synthetic.osborne import DIRECTION
from synthetic.profile_scenes import (
    FIELDS,
    KINDS,
    ProfileScene,
    fitted,
    noddy,
    published_dyke,
    scene,
    scores,
    short_prism,
)
from timing import measure

from pfedges.core.base import Cell, PlacedGrid
from pfedges.core.profiles.track import line_across

SEEDS = range(7000, 7025)  # The fit was not tuned on these.
_NAMES = {"gravity": "gravity", "pole": "magnetics at the pole", "total": "total field"}
_SURVEYS = {
    "Osborne": ("osborne_tmi.tif", DIRECTION),
    "Blanca": ("blanca_rtp.gxf", (90.0, 0.0)),
    "Telfer": ("Gravmap2019-grid-grv_cscba.ers", None),
}


def main(bench: Bench) -> None:
    header = ["Sources", "Profiles", "Kind right", "Depth within 10 %", "Dip within 10°"]
    header += ["Depth given", "Covered", "Dip given", "Covered"]
    bench.table("profiles-truth", header, _truth())
    if DATA.is_dir():
        header = ["Survey", "Depth given", "Dip given", "Same kind", "Depths differ by", "Covered"]
        bench.table("profiles-real", header, (_repeats(name) for name in _SURVEYS))
    _speed(bench)


def _row(name: str, found: dict[str, float], has_kinds: bool = True) -> list[str]:
    shares = ("depth", "dip", "has depth", "depth covered", "has dip", "dip covered")
    kind = f"{found['kind']:.0%}" if has_kinds else ""
    return [name, str(found["count"]), kind, *(f"{found[share]:.0%}" for share in shares)]


def _truth() -> Iterator[list[str]]:
    def scenes(field_type: str, **options: Any) -> Iterator[ProfileScene]:
        return (scene(seed, kind, field_type, **options) for seed in SEEDS for kind in KINDS)

    for field in FIELDS:
        yield _row(f"Lone, {_NAMES[field]}", scores(scenes(field)))
    for field in FIELDS[:2]:
        found = scores(short_prism(seed, kind, field) for seed in SEEDS for kind in KINDS)
        yield _row(f"Lone, upright and only 20 depths long, {_NAMES[field]}", found)
    for field in FIELDS[:2]:
        found = scores(scenes(field, noise=0.003, neighbours=2), at_the_middle=True)
        yield _row(f"Between two neighbours, {_NAMES[field]}", found)
    if not DATA.is_dir():
        return
    for field, survey in (("gravity", "Telfer"), ("pole", "Osborne")):
        ground = trials.from_file(DATA / _SURVEYS[survey][0], None).values
        found = scores(scenes(field, noise=0, ground=ground), at_the_middle=True)
        yield _row(f"Planted in {survey}", found)
    yield _row("The dyke of Uieda and others", scores(published_dyke()))
    for field in FIELDS[:2]:
        contacts = (one for n in trials.NODDY for one in noddy(n, field == "gravity"))
        yield _row(f"Noddy, {_NAMES[field]}", scores(contacts, at_the_middle=True), False)


def _repeats(name: str) -> list[str]:
    """Two profiles, six cells apart, across each of the map's 100 longest and surest lines."""
    trial = trials.from_file(DATA / _SURVEYS[name][0], _SURVEYS[name][1])
    lines, layout, pairs = trial.mapped(), PlacedGrid.of(trial.values, trial.cell).layout, []
    given, cell = lines.attributes, Cell(trial.cell, trial.cell)
    for index in np.argsort(-given["confidence"] * given["length_m"])[:100]:
        path = lines.vertices[index]
        line = line_across(path, path[len(path) // 2], given["depth_m"][index], layout, cell)
        east, north = np.diff(line, axis=0)[0]
        shift = 3 * trial.cell * np.array([-north, east]) / np.hypot(east, north)
        one = ProfileScene(trial.values, trial.cell, line, trial.options, "", np.nan, np.nan)
        pairs.append(
            [fitted(replace(one, line=line + s), at_the_middle=True) for s in (shift, -shift)]
        )
    kinds, depths, errors, dips = (
        np.array([[fit[column] for fit in pair] for pair in pairs])
        for column in ("kind", "depth_m", "depth_sd_m", "dip_deg")
    )
    named, measured = kinds[kinds.astype(bool).all(axis=1)], np.isfinite(depths).all(axis=1)
    gaps = np.ptp(depths[measured], axis=1)
    shares = (
        np.isfinite(depths).mean(),
        np.isfinite(dips).mean(),
        np.mean(named[:, 0] == named[:, 1]),
        np.median(gaps / depths[measured].mean(axis=1)),
        np.mean(gaps < 2 * np.hypot(*errors[measured].T)),
    )
    return [name, *(f"{share:.0%}" for share in shares)]


def _speed(bench: Bench) -> None:
    peer = {}
    for side in (1000, 20_000):
        write_survey(grid := bench.folder / f"{side}.tif", side)
        west, cell, _, north, _, _ = gdal.Open(str(grid)).GetGeoTransform()
        ends = "/".join(f"{west + n * cell}/{north - n * cell}" for n in (100, 900))
        command = ["gmt", "grdtrack", f"-G{grid}", f"-E{ends}"]
        run = partial(subprocess.run, command, check=True, capture_output=True, cwd=bench.folder)
        peer[side] = measure(run, 2)[0]
    (bench.folder / "profile").mkdir()
    script = Path(__file__).with_name("profiles_desktop.py")
    rows = Profile(bench.folder / "profile").desktop(script, bench.folder)["rows"]
    header = ["Grid", "In view", "Until ready", "Curves", "With the fit", "GMT's `grdtrack`"]
    rows = [[f"{side:,}²", *rest, f"{peer[side]:.2f}"] for side, *rest in rows]
    bench.table("profiles-speed", header, rows)
