"""mapedges on real surveys, other people's models and scenes, beside ridges of classic filters."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import real_ground
from bench import Bench
from headless import run_here
from scipy import ndimage
from synthetic import osborne, trials
from synthetic.data import DATA
from synthetic.trials import KINDS, Judged, Trial

from pfedges import core
from pfedges.core.base import Array
from pfedges.core.lines.linking import bridged
from pfedges.core.lines.tracing import crests

SEEDS = range(3000, 3006)  # Seeds under 2000 served to develop.
_RIVALS = {"Ridges of SAS": core.sas, "Crests of THG": core.thg}
_HEIGHTS, _SHARES = (1, 2, 4, 7), (0.01, 0.03, 0.1, 0.2, 0.4)


def main(bench: Bench) -> None:
    if DATA.is_dir():
        real_ground.main(bench)
        _outside(bench)
        _disturbed(bench)
        _pictures(bench)
    _scenes(bench)


def _ridges(trial: Trial, rival: Callable[[core.Field], Array]) -> Iterator[core.Lines]:
    """A filter's ridges at each height, above each share of its 99th percentile."""
    for height in _HEIGHTS:
        size = rival(trial.at_the_pole(height))
        found = crests(size)
        for share in _SHARES:
            lines = bridged(found.where(found.sample(size) > share * np.percentile(size, 99)))
            yield core.Lines(trials.placed(lines.only(lines.lengths() > 10), trial), {})


def _best_f1(some: Sequence[Trial], rival: Callable[[core.Field], Array]) -> str:
    scores = [[Judged.of(trial, lines).f1 for lines in _ridges(trial, rival)] for trial in some]
    return f"{np.mean(scores, axis=0).max():.2f}"


def _outside(bench: Bench) -> None:
    rows = []
    for name, some in {
        "Noddy magnetics": [trials.noddy(number) for number in trials.NODDY],
        "Noddy gravity, 2 % noise": [trials.noddy(number, True) for number in trials.NODDY],
        "Melouah's gravity, 5 % noise": [trials.melouah(seed) for seed in SEEDS],
    }.items():
        own = f"{np.mean([Judged.of(trial).f1 for trial in some]):.2f}"
        rows.append([f"{name}: F1", own, *(_best_f1(some, rival) for rival in _RIVALS.values())])

    def best(pairs: Any) -> str:
        scores = [trials.repeats(one.vertices, other.vertices) for one, other in pairs]
        return "{:.2f}, with {:.0f} km".format(*max(scores, key=lambda s: (s[1] >= 400, s[0])))

    halves = [Trial(values, 100, osborne.DIRECTION) for values in osborne.odd_and_even_lines()]
    rivals = (best(zip(*(_ridges(half, rival) for half in halves))) for rival in _RIVALS.values())
    own = best([[half.mapped() for half in halves]])
    rows.append(["Osborne's odd and even lines: repeats beyond chance", own, *rivals])
    bench.table("edges-outside", ["Test", "`mapedges`", *_RIVALS], rows)


def _disturbed(bench: Bench) -> None:
    survey = trials.from_file(DATA / "osborne_tmi.tif", osborne.DIRECTION)
    values = survey.values
    whole = np.where(np.isnan(values), np.nanmedian(values), values)
    halfway = ndimage.shift(whole, (0.5, 0.5), mode="nearest")
    halfway[ndimage.maximum_filter(np.isnan(values), 5)] = np.nan
    noisy = trials.noisy(whole, 0.001, 0) + 0 * values
    ways = trials.laid_otherwise(survey) | {
        "Moved by half a cell": (
            replace(survey, values=halfway),
            lambda p: p + np.array([-25, 25]),
        ),
        "With 13 rows and 21 columns cut off": (replace(survey, values=values[13:, :-21]), np.copy),
        "With 0.3 nT of noise": (replace(survey, values=noisy), np.copy),
    }
    rows = [[name, f"{trials.stays(survey, *way):.0%}"] for name, way in ways.items()]
    bench.table(
        "edges-disturbed", ["The grid of Osborne", "Length that stays within two cells"], rows
    )


def _scenes(bench: Bench) -> None:
    groups = {name: [trials.geological(name, seed) for seed in SEEDS] for name in trials.SCENES}
    groups["Nine prisms, gravity and magnetics"] = [t for s in SEEDS for t in trials.prisms(s)]
    judged = {name: [Judged.of(trial) for trial in some] for name, some in groups.items()}
    rows = [
        [name, *_row(judged[name]), *(_best_f1(some[:12], rival) for rival in _RIVALS.values())]
        for name, some in groups.items()
    ]
    header = ["F1", "Right where rated over 0.9", "Dykes named so", "Fault F1"]
    bench.table(
        "edges-scenes", ["Scenes", *header, *(f"F1 of {n.split()[-1]}" for n in _RIVALS)], rows
    )

    everything, rows = list(itertools.chain(*judged.values())), []
    for kind in KINDS:
        errors, stated = np.hstack([one.depth_errors(kind) for one in everything])
        rows.append([kind.capitalize(), f"{np.median(errors):.0%}", _share(errors < stated)])
    bench.table("edges-depths", ["Kind", "Median error of `depth_m`", "Within `depth_sd_m`"], rows)

    rows = []
    for cells in (1, 2, 5, 10, 20):
        tops = 90 * cells, 110 * cells
        some = [Judged.of(t) for seed in SEEDS[:3] for t in trials.prisms(seed, tops=tops)]
        errors = np.concatenate([one.depth_errors("contact")[0] for one in some])
        gravity, magnetics = np.reshape([one.f1 for one in some], (-1, 2, 3)).mean(axis=(0, 2))
        rows.append([str(cells), f"{magnetics:.2f}", f"{gravity:.2f}", f"{np.median(errors):.0%}"])
    header = ["Depth in cells", "F1, magnetics", "F1, gravity", "Median error of `depth_m`"]
    bench.table("edges-by-depth", header, rows)


def _share(is_so: Array) -> str:
    return f"{is_so.mean():.0%}" if is_so.size else ""


def _row(some: Sequence[Judged]) -> list[str]:
    def pooled(measure: Callable[[Judged], Array]) -> Array:
        return np.concatenate([measure(one) for one in some])

    faults = pooled(lambda one: one.found(["fault"], one.named("fault")))
    fault_f1 = trials.f1(faults, pooled(lambda one: one.is_on("fault")[one.named("fault")]))
    return [
        f"{np.mean([one.f1 for one in some]):.2f}",
        _share(pooled(lambda one: one.is_on(*KINDS)[one.attributes["confidence"] > 0.9])),
        _share(pooled(Judged.dykes_named)),
        f"{fault_f1:.2f}" if faults.size else "",
    ]


def _pictures(bench: Bench) -> None:
    panels = []
    for name, file, options in (
        ("Osborne, total field", "osborne_tmi.tif", {"FIELD": 2, "DATE": "1990-07-01"}),
        ("Blanca, magnetics at the pole", "blanca_rtp.gxf", {"FIELD": 1}),
        ("Telfer, Bouguer gravity", "Gravmap2019-grid-grv_cscba.ers", {"FIELD": 0}),
    ):
        grid, lines, under = (
            DATA / file,
            *(bench.folder / f"{name}{e}" for e in (".gpkg", " z.tif")),
        )
        bodies = bench.folder / f"{name} bodies.gpkg"
        run_here("mapedges", INPUT=grid, OUTPUT=lines, BODIES=bodies, **options)
        if "DATE" in options:
            pole = bench.folder / "pole.tif"
            grid = run_here("reducetopole", INPUT=grid, DATE=options["DATE"], OUTPUT=pole)["OUTPUT"]
        run_here("derivative", INPUT=grid, OUTPUT=under)
        panels.append((name, [lines, bodies, under]))
    bench.figure("magnetics.jpg", panels[:2], 2, 900)
    bench.figure("telfer.jpg", panels[2:], 1, 1200)
