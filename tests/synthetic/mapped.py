"""Real surveys whose geology was mapped on the ground, and the skill of a map against it.

docs/edges.md defines the measures, and docs/development.md credits the data.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial import cKDTree

from pfedges import core
from pfedges.core.base import Array
from pfedges.core.lines.polylines import Polylines
from pfedges.core.lines.tracing import crests, zero_contour
from synthetic import scoring, trials
from synthetic.data import DATA, open_grid
from synthetic.trials import Trial

# For each survey, its name and the direction of the Earth's field in 1962, or None for gravity.
SURVEYS = {
    "highlands": ("Highlands", (70.8, -9.4)),
    "wales": ("Wales", (67.6, -8.4)),
    "southwest": ("Devon and Cornwall", (66.2, -7.9)),
    "canobie": ("Canobie", None),
    "clearlake": ("Clear Lake", None),
}
CLASSICS = "THG", "LTHG", "Tilt's zero"
_SAME_STRIKE = np.cos(np.radians(30))
_SHIFTS = 24


@dataclass(frozen=True)
class Samples:
    """Points half a cell apart along lines, each with its strike and the number of its line."""

    points: Array
    strikes: Array  # unit vectors
    line: Array

    @staticmethod
    def of(lines: Sequence[Array], cell: float) -> Samples:
        """A strike is that of the chord from two cells behind to two cells ahead."""
        parts = [scoring.along([line], cell / 2) for line in lines]
        counts = np.array([len(part) for part in parts], int)
        points, line = np.vstack([np.empty((0, 2)), *parts]), np.repeat(range(len(parts)), counts)
        at, line = np.arange(len(points)), line.astype(int)
        last = np.cumsum(counts)[line] - 1
        first = last - counts[line] + 1
        chords = points[np.minimum(at + 4, last)] - points[np.maximum(at - 4, first)]
        return Samples(points, chords / np.maximum(np.hypot(*chords.T), 1e-9)[:, None], line)

    def __len__(self) -> int:
        return len(self.points)

    def only(self, chosen: Array) -> Samples:
        return Samples(self.points[chosen], self.strikes[chosen], self.line[chosen])

    def moved(self, shift: Array) -> Samples:
        return Samples(self.points + shift, self.strikes, self.line)

    def with_new(self, more: Samples, reach: float) -> Samples:
        """These, and those of `more` along which none of these runs already."""
        new = more.only(~more.hits(self, reach)[0])
        return Samples(*(np.concatenate(p) for p in zip(vars(self).values(), vars(new).values())))

    def hits(self, other: Samples, reach: float) -> tuple[Array, Array]:
        """Which of these have one of the others in reach and on strike, and the other way round."""
        trees = (cKDTree(one.points, balanced_tree=False) for one in (self, other))
        pairs = next(trees).sparse_distance_matrix(next(trees), reach, output_type="ndarray")
        cosines = np.sum(self.strikes[pairs["i"]] * other.strikes[pairs["j"]], axis=1)
        pairs = pairs[np.abs(cosines) >= _SAME_STRIKE]
        return np.isin(np.arange(len(self)), pairs["i"]), np.isin(np.arange(len(other)), pairs["j"])


@dataclass(frozen=True)
class Mapped:
    """A survey and its mapped lines of each kind, placed as `Lines` places them."""

    trial: Trial
    domain: Array  # true where the geology is mapped and the grid is sound
    geology: dict[str, list[Array]]
    tolerance: float  # metres

    def sampled(self, lines: Sequence[Array], outlines: Sequence[Array] = ()) -> Samples:
        """An outline counts as a line, where no line runs along it already."""
        drawn, more = (Samples.of(some, self.trial.cell) for some in (lines, outlines))
        return self._inside(drawn.with_new(more, self.tolerance))

    def truth(self, *kinds: str) -> Samples:
        """By default all the mapped lines. A contact that lies on a fault counts once."""
        cell, found = self.trial.cell, Samples.of([], 1)
        for kind in kinds or ("fault", "intrusion", "contact"):
            found = found.with_new(Samples.of(self.geology.get(kind, []), cell), cell / 4)
        return self._inside(found)

    def _inside(self, samples: Samples) -> Samples:
        columns, up = np.rint(samples.points / self.trial.cell).astype(int).T
        domain = np.pad(self.domain[::-1], 1)
        at = np.clip(np.array([up, columns]).T + 1, 0, np.array(domain.shape) - 1).T
        return samples.only(domain[tuple(at)])

    def shares(self, drawn: Samples, truth: Samples) -> tuple[Array, Array]:
        """The shares of the drawn and of the true length that are hits, and those of chance."""

        def of(lines: Samples) -> list[float]:
            return [hit.sum() / max(hit.size, 1) for hit in lines.hits(truth, self.tolerance)]

        rng = np.random.default_rng(0)
        shifts = rng.uniform(4, 15, _SHIFTS) * np.exp(2j * np.pi * np.arange(_SHIFTS) / _SHIFTS)
        moves = self.tolerance * np.column_stack([shifts.real, shifts.imag])
        chance = np.mean([of(self._inside(drawn.moved(move))) for move in moves], axis=0)
        return np.array(of(drawn)), chance

    def skill(self, drawn: Samples, truth: Samples | None = None) -> float:
        hits, chance = self.shares(drawn, self.truth() if truth is None else truth)
        return float(np.mean((hits - chance) / (1 - chance)))

    def ground_per_line(self, drawn: Samples) -> float:
        """The cells of ground to one cell of line."""
        return 2 * np.count_nonzero(self.domain) / max(len(drawn), 1)

    def dykes_on_margins(self, lines: core.Lines) -> float:
        """The share that is named dyke, of the length on the margins of intrusions."""
        drawn = self.sampled(lines.vertices)
        on_a_margin = drawn.hits(self.truth("intrusion"), self.tolerance)[0]
        return float(np.mean(lines.attributes["kind"][drawn.line[on_a_margin]] == "dyke"))

    def classic(self, name: str, count: int) -> Samples:
        """A classic's lines one cell up, cut to the `count` of samples where THG is strongest."""
        field, cell = self.trial.at_the_pole(height=1), self.trial.cell
        thg = core.thg(field)
        if name == "LTHG":  # Its crests are flat, and tracing smooths them first.
            lines = core.trace_edges(core.lthg(field), cell, min_strength=0, min_length=0).vertices
        else:
            traced = crests(thg) if name == "THG" else zero_contour(core.tilt(field))
            lines = trials.placed(traced, self.trial)
        found = self.sampled(lines)
        columns, up = found.points.T / cell
        line = np.unique(found.line, return_inverse=True)[1]
        runs = Polylines(np.array([len(thg) - 1 - up, columns]), line, np.zeros(line.size))
        strength = runs.running_mean(np.nan_to_num(runs.sample(thg)), 10)
        return found.only(np.argsort(-strength)[:count])


@cache
def survey(name: str) -> Mapped:
    folder = DATA / "mapped" / name
    trial = trials.from_file(folder / "grid.tif", SURVEYS[name][1])
    west, _, _, north, _, _ = open_grid(folder / "grid.tif").GetGeoTransform()
    origin = west + trial.cell / 2, north - trial.cell * (len(trial.values) - 0.5)
    geology: dict[str, list[Array]] = {}
    for feature in json.loads((folder / "truth.geojson").read_text())["features"]:
        line = np.array(feature["geometry"]["coordinates"]) - origin
        geology.setdefault(feature["properties"]["kind"], []).append(line)
    domain = open_grid(folder / "domain.tif").ReadAsArray() == 1
    tolerance = json.loads((folder / "about.json").read_text())["tolerance_m"]
    return Mapped(trial, domain, geology, tolerance)


def obvious_share(trial: Trial, drawn: Sequence[Array]) -> float:
    """The share of the strongest crests of THG, two cells up, that have a line within four cells.

    They are one cell of crest to 100 of ground.
    """
    thg = core.thg(trial.at_the_pole(height=2))
    lines = crests(thg).evenly()
    best = np.argsort(-np.nan_to_num(lines.sample(thg)))[: np.isfinite(thg).sum() // 100]
    rows, columns = lines.points[:, best]
    points = trial.cell * np.column_stack([columns, len(thg) - 1 - rows])
    gaps = scoring.distances(points, scoring.along(drawn, trial.cell / 2))
    return float(np.mean(gaps <= 4 * trial.cell))
