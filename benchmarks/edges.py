"""Automatic contacts beside the best hand-tuned crests of THG and TAHG."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import scenes
import scoring
from bench import DATA, Bench
from headless import run_here
from scenes import Scene

from pfedges import core
from pfedges.core.base.checks import Array
from pfedges.core.interpret.contacts import Contacts, find_contacts
from pfedges.core.interpret.polylines import Polylines
from pfedges.core.interpret.tracing import crests

SEEDS = range(2000, 2008)  # Seeds under 100 served to develop and to calibrate.
_VARIANTS: dict[str, dict[str, Any]] = {
    "60 m cells": {"cell": 60.0},
    "200 m cells": {"cell": 200.0},
    "Tops 100 to 400 m": {"tops": (100, 400)},
    "Tops 800 to 1,600 m": {"tops": (800, 1600)},
    "Prisms that may overlap": {"crowded": True},
}


def main(bench: Bench) -> None:
    trials = [_trial(scene) for seed in SEEDS for scene in scenes.contact_scenes(seed)]
    best = _best_setting(trials)
    rows = []
    for is_gravity, noise in itertools.product((True, False), (0.05, 0.5, 2)):
        some = [t for t in trials if (t[0].is_gravity, t[0].noise) == (is_gravity, noise)]
        rows.append(
            [f"{'Gravity' if is_gravity else 'Magnetics'}, {noise} % noise", *_row(some, best)]
        )
    rows.append(["**All of the above**", *_row(trials, best)])
    for name, options in _VARIANTS.items():
        some = [
            _trial(s) for seed in SEEDS[:3] for s in scenes.contact_scenes(seed + 100, **options)
        ]
        rows.append([name, *_row(some, _best_setting(some))])
    header = ["Scenes", "`mapedges`", "Best single setting", "Best for each scene"]
    bench.table("f1", [*header, "Depth error, magnetics", "Depth error, gravity"], rows)
    print("The best single setting:", best)
    _confidence(bench, [scene for scene, _, _ in trials])
    if DATA.is_dir():
        _surveys(bench)


Trial = tuple[Scene, Contacts, dict[Any, float]]


def _contacts(scene: Scene, sensitivity: float = 0.5) -> Contacts:
    field = core.Field(scene.values, scene.cell)
    return find_contacts(field, is_gravity=scene.is_gravity, sensitivity=sensitivity)


def _f1(scene: Scene, lines: Polylines) -> float:
    drawn = map(scene.on_the_map, lines.split())
    return scoring.score(drawn, scoring.outlines(scene.prisms), scene.cell).f1


def _trial(scene: Scene) -> Trial:
    """The contacts, and the F1 of each setting: filter, height in cells and threshold."""
    scores = {}
    for height in (0, 1, 2, 4, 7):
        field = core.Field(scene.values, scene.cell, height=height * scene.cell)
        gradient = core.thg(field)
        for name, values, thresholds in (
            ("THG", gradient / gradient.max(), (0.03, 0.06, 0.1, 0.2)),
            ("TAHG", core.tahg(field), (0.5, 0.7, 0.9, 1.2)),
        ):
            lines = crests(values)
            heights = lines.sample(values)
            for threshold in thresholds:
                scores[name, height, threshold] = _f1(
                    scene, lines.where(heights > threshold).bridged()
                )
    return scene, _contacts(scene), scores


def _best_setting(trials: list[Trial]) -> Any:
    return max(trials[0][2], key=lambda setting: sum(scores[setting] for _, _, scores in trials))


def _row(trials: list[Trial], setting: Any) -> list[str]:
    f1 = [
        (_f1(s, found.lines), scores[setting], max(scores.values())) for s, found, scores in trials
    ]
    errors = defaultdict(list)
    for scene, found, _ in trials:
        for (offsets, top), depth in zip(_nearest(scene, found.lines), found.depth):
            if np.median(offsets) <= scoring.REACH:
                errors[scene.is_gravity].append(abs(depth / top - 1))
    depths = [
        f"{np.nanmedian(errors[kind]):.0%} ({np.isnan(errors[kind]).mean():.0%} null)"
        if errors[kind]
        else ""
        for kind in (False, True)
    ]
    return [*(f"{value:.3f}" for value in np.mean(f1, axis=0)), *depths]


def _nearest(scene: Scene, lines: Polylines) -> Iterator[tuple[Array, float]]:
    """For each line, its points' distances in cells from any outline, and the nearest one's top."""
    points = scene.on_the_map(lines.points)
    rings = (scoring.along([ring], scene.cell / 4) for ring in scoring.outlines(scene.prisms))
    offsets = np.array([scoring.distances(points, ring) for ring in rings]) / scene.cell
    for part in np.split(offsets, lines.starts[1:], axis=1) if len(lines) else ():
        yield part.min(axis=0), scene.prisms[np.median(part, axis=1).argmin()].top


def _confidence(bench: Bench, tried: list[Scene]) -> None:
    found: list[tuple[Any, ...]] = []
    for scene in tried:
        lines = _contacts(scene, 1).lines
        right = [np.mean(offsets <= scoring.REACH) for offsets, _ in _nearest(scene, lines)]
        found += zip(lines.mean(lines.values), right, lines.lengths())
    confidence, shares, lengths = np.array(found).T
    rows = []
    for low, high in ((0, 0.3), (0.3, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1)):
        some = (confidence > low) & (confidence <= high)
        rows.append(
            [
                f"{low:g} to {high:g}",
                some.sum(),
                f"{np.average(shares[some], weights=lengths[some]):.0%}",
            ]
        )
    grids = (np.random.default_rng(seed).normal(size=(240, 240)) for seed in SEEDS)
    count = sum(len(find_contacts(core.Field(grid, 100), is_gravity=True).lines) for grid in grids)
    rows.append([f"Pure noise, {len(SEEDS)} grids, default sensitivity", count, ""])
    bench.table("confidence", ["Confidence", "Lines", "Share of their length that is right"], rows)


def _surveys(bench: Bench) -> None:
    panels = []
    for name, file, options in (
        ("Osborne, total field", "osborne_tmi.tif", {"FIELD": 2, "DATE": "1990-07-01"}),
        ("Blanca, magnetics at the pole", "blanca_rtp.gxf", {"FIELD": 1}),
        ("Telfer, Bouguer gravity", "Gravmap2019-grid-grv_cscba.ers", {"FIELD": 0}),
    ):
        grid, lines, under = (
            DATA / file,
            bench.folder / f"{name}.gpkg",
            bench.folder / f"{name} z.tif",
        )
        run_here("mapedges", INPUT=grid, OUTPUT=lines, **options)
        if "DATE" in options:
            pole = bench.folder / "pole.tif"
            grid = run_here("reducetopole", INPUT=grid, DATE=options["DATE"], OUTPUT=pole)["OUTPUT"]
        run_here("derivative", INPUT=grid, OUTPUT=under)
        panels.append((name, [lines, under]))
    bench.figure("magnetics.jpg", panels[:2], 2, 800)
    bench.figure("telfer.jpg", panels[2:], 1, 1200)
