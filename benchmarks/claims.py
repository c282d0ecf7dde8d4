"""The central claims of the five papers, put to the test."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from bench import Bench
from maps import Map, Survey
from scipy import ndimage
from synthetic import scoring

from pfedges.algorithms.catalog import EDGE_FILTERS
from pfedges.core.forward.paper_models import PRESETS


def main(bench: Bench) -> None:
    tests = {"Pham": _pham, "Arısoy": _arisoy, "Yao": _yao, "Melouah": _melouah, "Abedi": _abedi}
    rows = [
        [paper, claim, "yes" if holds else "**no**", figures]
        for paper, test in tests.items()
        for claim, holds, figures in test(bench)
    ]
    bench.table("claims", ["Paper", "Claim", "Holds", "Measured"], rows)


def _title(name: str) -> str:
    return EDGE_FILTERS[name].product.title


def _listed(figures: dict[str, Any], form: str) -> str:
    return ", ".join(
        f"{_title(k) if k in EDGE_FILTERS else k} {v:{form}}" for k, v in figures.items()
    )


Claims = Iterator[tuple[str, bool, str]]


def _pham(bench: Bench) -> Claims:
    names = ("analyticsignal", "asoftilt", "tiltofas", "logistic", "modifiedlogistic")
    one = Survey(bench.folder, "pham1")
    maps = {name: one.map(name) for name in names}
    ring = one.rings[0]
    middles = maps["analyticsignal"].at((ring[1:] + ring[:-1]) / 2)
    shown = ", ".join(f"{share:.2f}" for share in middles / middles.max())
    figures = (
        f"AS in the middle of the south, east, north and west sides, over the largest: {shown}"
    )
    yield "At 15°, AS shows two of four sides", np.sum(middles > middles.max() / 2) == 2, figures
    sides = {name: maps[name].sides_found() for name in names[2:]}
    yield (
        "TA, L and Lk show all four",
        min(sides.values()) == 4,
        f"Sides traced: {_listed(sides, 'd')}",
    )
    widths = {name: found.shape()[0] for name, found in maps.items()}
    yield (
        "Lk is the sharpest",
        min(widths.values()) == widths[names[-1]],
        f"Width: {_listed(widths, '.1f')}",
    )


def _arisoy(bench: Bench) -> Claims:
    names = ("thg", "analyticsignal", "thgoftilt", "theta", "tdx", "ethdr")
    survey = Survey(bench.folder, "arisoy", 0.5, True, wide=True)
    maps, deep = {name: survey.map(name) for name in names}, survey.rings[2:]
    noisy = {level: replace(survey, noise=level).map("ethdr") for level in (0, 1, 2, 3, 5, 10)}
    widths = {name: found.shape(deep)[0] for name, found in maps.items()}
    is_sharpest = min(widths.values()) == widths["ethdr"]
    yield (
        "ETHDR is the sharpest over the 5 km prism",
        is_sharpest,
        f"Width: {_listed(widths, '.1f')}",
    )
    lost = {f"at {level} %": one.score(deep).found for level, one in noisy.items()}
    holds = lost["at 2 %"] > 0.5 > lost["at 5 %"]
    yield "ETHDR loses that prism between 2 and 5 % noise", holds, f"Found: {_listed(lost, '.0%')}"
    false = {f"at {level} %": one.score().false for level, one in noisy.items()}
    holds = false["at 2 %"] < 0.5
    yield "Up to 2 % noise, most of its lines are true", holds, f"False: {_listed(false, '.0%')}"


def _yao(bench: Bench) -> Claims:
    chosen = {"nas": 0.02, "nsas": 0.1, "mntas": 0.03}  # the p of the paper's Fig. 3
    same, opposite = Survey(bench.folder, "yao2"), Survey(bench.folder, "yaodiagonal", wide=True)
    between = np.outer(np.arange(90.0, 151), (1, 1))

    def false_edge(one: Map) -> float:
        """How far a crest between the bodies stands above its flanks, over the true crests."""
        true = one.at(one.across(opposite.rings)[1]).max(axis=1)
        profile = one.at(between)
        left, right = np.minimum.accumulate(profile), np.minimum.accumulate(profile[::-1])[::-1]
        rise = np.max(profile - np.maximum(left, right))
        return float(rise / (np.median(true) - one.values.min()))

    for name, p in chosen.items():
        before, after = (false_edge(opposite.map(name, P=value)) for value in (0, p))
        claim = f"p removes {_title(name)}'s false edge between opposite bodies"
        figures = f"Its rise over the true edges': {before:.2f} at p = 0, {after:.2f} at {p}"
        if after >= before / 4:
            figures += f", {false_edge(opposite.map(name, P=0.1)):.2f} at 0.1"
        yield claim, after < before / 4, figures

    noisy = replace(opposite, noise=0.1)  # with the p of Fig. 4
    given = {"tahg": None, "nsas": 0.001, "mntas": 0.01}
    f1 = {name: noisy.map(name, P=p).score().f1 for name, p in given.items()}
    figures = f"F1: {_listed(f1, '.2f')}"
    yield "At 0.1 % noise, TAHG, NSAS and MNTAS are all poor", max(f1.values()) < 0.5, figures
    yield "TAHG is then the best of the three", max(f1.values()) == f1["tahg"], figures

    def ring(one: Map) -> float:
        """The share of its lines that lie over ten cells from any edge."""
        drawn, true = (scoring.along(lines, same.cell) for lines in (one.lines, same.rings))
        return float(np.mean(scoring.distances(drawn, true) > 10 * same.cell))

    shares = {"ntas": ring(same.map("ntas")), "mntas": ring(same.map("mntas", P=0))}
    holds = shares["mntas"] < shares["ntas"] / 4
    wide = ring(replace(same, wide=True).map("ntas"))
    figures = (
        f"Lines far out: {_listed(shares, '.0%')} on the paper's own grid, whose border makes the "
        f"ring; NTAS {wide:.0%} on a wide one"
    )
    yield "MNTAS removes NTAS's outer ring", holds, figures


def _melouah(bench: Bench) -> Claims:
    names = ("analyticsignal", "tilt", "mtm", "lthg")
    surveys = [Survey(bench.folder, "melouah", *case) for case in ((), (5,), (5, False, 3000))]
    rows = [
        [s.map(name, **({"P": 0.05} if name == "mtm" else {})) for name in names] for s in surveys
    ]
    bodies = dict(zip(("1 km prism", "1 km dyke", "3 km prism", "2 km dyke"), surveys[0].rings))
    found = {name: rows[0][3].score([ring]).found for name, ring in bodies.items()}
    yield (
        "LTHG finds deep and shallow bodies alike",
        min(found["3 km prism"] / found["1 km prism"], found["2 km dyke"] / found["1 km dyke"])
        > 0.9,
        f"Found: {_listed(found, '.0%')}",
    )
    shifts = {
        name: surveys[0].map(name).shape([bodies["3 km prism"]])[1] for name in ("mtm", "lthg")
    }
    figures = f"Cells outward on the 3 km prism: {_listed(shifts, '.1f')}"
    yield "MTM draws deep bodies too large", shifts["mtm"] > max(1, 2 * shifts["lthg"]), figures
    f1 = {
        "MTM": rows[1][2],
        "LTHG": rows[1][3],
        "MTM 3 km up": rows[2][2],
        "LTHG 3 km up": rows[2][3],
    }
    scores = {name: one.score().f1 for name, one in f1.items()}
    yield (
        "LTHG still finds the edges at 5 % noise",
        scores["LTHG"] > 0.5,
        f"F1: {_listed(scores, '.2f')}",
    )


def _abedi(bench: Bench) -> Claims:
    survey, sizes = Survey(bench.folder, "abedi", 1), (0.5, 1, 2)
    maps = [survey.map("sigmoidderivative", P=p) for p in sizes]
    east = np.arange(0, 1001.0, 10)
    profile = ndimage.uniform_filter1d(maps[1].at(np.column_stack([east, 500 + 0 * east])), 5)
    lows = np.flatnonzero(profile == ndimage.minimum_filter1d(profile, 15))
    places = np.sort(east[lows[np.argsort(profile[lows])[:3]]])
    prisms = PRESETS["abedi"].model.prisms
    holds = len(places) == 3 and all(abs(x - p.x) < p.width / 2 for x, p in zip(places, prisms))
    figures = (
        f"The three deepest lows of the middle profile: {', '.join(f'{x:g}' for x in places)} m; "
        f"the bodies' centres: {', '.join(f'{p.x:g}' for p in prisms)} m"
    )
    yield "The sigmoid derivative has its lows over the three bodies", holds, figures

    def parting(one: Map) -> float:
        """How far the ground between the bodies stands over their lows, in the profile's range."""
        curve = ndimage.uniform_filter1d(one.at(np.column_stack([east, 500 + 0 * east])), 5)
        within = [np.abs(east - prism.x) < prism.width / 2 for prism in prisms]
        lows = [curve[own].min() for own in within]
        gaps = [(east > a.x) & (east < b.x) for a, b in itertools.pairwise(prisms)]
        rises = [curve[gap].max() - max(lows[n : n + 2]) for n, gap in enumerate(gaps)]
        return float(np.mean(rises) / np.ptp(curve))

    partings = {f"at P = {p}": parting(one) for p, one in zip(sizes, maps)}
    holds = partings["at P = 2"] > 1.1 * partings["at P = 0.5"]
    figures = f"The rise between them, in the profile's range: {_listed(partings, '.2f')}"
    yield "A larger P parts the bodies better", holds, figures
