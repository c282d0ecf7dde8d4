"""The grids with known edges on which mapedges is scored, and the scoring of its lines."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from pfedges import core
from pfedges.core.base import Array
from pfedges.core.edges.contacts import mapper_of
from pfedges.core.forward import paper_models
from pfedges.core.lines.polylines import Polylines
from synthetic import geology, scenes, scoring
from synthetic.data import DATA, open_grid
from synthetic.flying import Flight, fly

KINDS = ("contact", "dyke", "fault")
NODDY = (0, 1, 2, 3, 4, 6, 7, 8, 11)  # the models in which contacts crop out
_UNITS = {"dykes": 0, "faults": 0, "beds": 0, "texture": 0}
_MIXTURE = {"beds": 0, "texture": 0}
_TIES = Flight(30, levelling=0.02, tie_spacing=40, tie_error=0.1, wander=0.3, gridder="surface")
# For each kind of scene: the options of its geology, and those of its survey.
SCENES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "Vertical contacts": (_UNITS, {}),
    "Contacts that dip at 50°": ({**_UNITS, "dip": 50}, {}),
    "Dykes alone": ({**_UNITS, "dykes": 6}, {"has_units": False}),
    "Units, dykes and faults (the mixture)": (_MIXTURE, {}),
    "Contacts, with 3 % levelling error": (_UNITS, {"flight": Flight(levelling=0.03)}),
    "The mixture, with 5 % levelling error": (_MIXTURE, {"flight": Flight(levelling=0.05)}),
    "The mixture, with remanence": ({**_MIXTURE, "remanence": True}, {"direction": (60, 10)}),
    "The mixture, as gravity": (_MIXTURE, {"direction": None}),
    "The mixture, at an inclination of 15°": (_MIXTURE, {"direction": (-15, 20)}),
    "The mixture, with folded beds and texture": ({}, {}),
    "The same, flown obliquely with tie lines": ({}, {"flight": _TIES}),
}


@dataclass(frozen=True)
class Trial:
    """A grid and its true edges. Those are rows of x, y and depth, placed as `Lines` places them.

    Without a `direction` the grid holds gravity. `reach` is in cells.
    """

    values: Array
    cell: float
    direction: geology.Direction | None = (90, 0)
    edges: dict[str, Array] = field(default_factory=dict)
    reach: float = scoring.REACH

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that say what the grid holds."""
        options: dict[str, Any] = {"field_type": "pole" if self.direction else "gravity"}
        if self.direction not in (None, (90, 0)):
            options = dict(zip(("inclination", "declination"), self.direction or ()))
            options["field_type"] = "total"
        return options

    def _arguments(self) -> dict[str, Any]:
        return {"field": core.Field(self.values, self.cell), **self.options}

    def mapped(self, sensitivity: float = 0.5) -> core.Lines:
        return core.map_edges(sensitivity=sensitivity, **self._arguments())

    def bodies(self) -> core.Bodies:
        return core.map_bodies(**self._arguments())

    def with_bodies(self) -> tuple[core.Lines, core.Bodies]:
        """Both from one run."""
        given = {"inclination": None, "declination": None, **self._arguments()}
        lines, _, bodies = mapper_of(**given, sensitivity=0.5).whole()
        return lines, bodies

    def at_the_pole(self, height: float = 0) -> core.Field:
        """The grid, reduced if it is a total field, and continued upward by so many cells."""
        values = self.values
        if self.direction not in (None, (90, 0)):
            angles: dict[str, Any] = dict(zip(("inclination", "declination"), self.direction or ()))
            values = core.reduce_to_pole(core.Field(values, self.cell), **angles)
        return core.Field(values, self.cell, height=height * self.cell)

    def truth(self, *kinds: str) -> Array:
        return np.vstack([np.empty((0, 3)), *(self.edges[k] for k in kinds if k in self.edges)])


@dataclass(frozen=True)
class Judged:
    """Points half a cell apart along the lines of a trial, each with its line's attributes."""

    trial: Trial
    points: Array
    attributes: dict[str, Array]

    @staticmethod
    def of(trial: Trial, lines: core.Lines | None = None) -> Judged:
        lines = trial.mapped() if lines is None else lines
        parts = [scoring.along([xy], trial.cell / 2) for xy in lines.vertices]
        counts = np.array([len(part) for part in parts], int)
        attributes = {name: column.repeat(counts) for name, column in lines.attributes.items()}
        attributes.setdefault("kind", np.full(counts.sum(), "contact"))
        return Judged(trial, np.vstack([np.empty((0, 2)), *parts]), attributes)

    def _reach(self, kind: str) -> float:
        return max(self.trial.reach, 3 * (kind == "fault")) * self.trial.cell

    def is_on(self, *kinds: str) -> Array:
        """For each point, whether a true edge of one of these kinds is within reach."""
        gaps = {k: scoring.distances(self.points, self.trial.truth(k)[:, :2]) for k in kinds}
        return np.any([gap <= self._reach(kind) for kind, gap in gaps.items()], axis=0)

    def found(self, kinds: Sequence[str], by: Any = slice(None)) -> Array:
        """For each point of the true edges of these kinds, whether a line is within reach."""
        truth = self.trial.truth(*kinds)[:, :2]
        return scoring.distances(truth, self.points[by]) <= self._reach(kinds[0])

    @property
    def f1(self) -> float:
        """Contacts and dykes must be found. A line of any kind is right on any true edge."""
        return f1(self.found(KINDS[:2]), self.is_on(*KINDS))

    def named(self, kind: str) -> Array:
        return np.asarray(self.attributes["kind"] == kind)

    def dykes_named(self) -> Array:
        """For each point of a true dyke that has a line in reach, whether that is a dyke."""
        return np.asarray(self.found(["dyke"], self.named("dyke"))[self.found(["dyke"])])

    def depth_errors(self, kind: str) -> tuple[Array, Array]:
        """Where a line is rightly of this kind: the error in depth, and `depth_sd_m`, as shares."""
        truth, chosen = self.trial.truth(kind), self.named(kind) & self.is_on(kind)
        if not chosen.any():
            return np.empty(0), np.empty(0)
        true = truth[cKDTree(truth[:, :2]).query(self.points[chosen])[1], 2]
        depth = self.attributes["depth_m"][chosen]
        spread = self.attributes.get("depth_sd_m", self.attributes["depth_m"])[chosen]
        return np.abs(depth / true - 1), spread / true


def placed(lines: Polylines, trial: Trial) -> list[Array]:
    """Lines in a trial's rows and columns, placed as `Lines` places them."""
    last = len(trial.values) - 1
    return [trial.cell * np.column_stack([columns, last - rows]) for rows, columns in lines.split()]


def f1(is_found: Array, is_right: Array) -> float:
    found, right = (part.mean() if part.size else 0.0 for part in (is_found, is_right))
    return float(2 * found * right / (found + right or 1))


def geological(name: str, seed: int) -> Trial:
    """A scene of SCENES, with noise of 0.5 % of the field's standard deviation."""
    options, survey = SCENES[name]
    scene, direction = geology.scene(seed, **options), survey.get("direction", (90, 0))
    if not survey.get("has_units", True):
        scene = replace(scene, bodies=scene.bodies[1:], edges={"dyke": scene.edges["dyke"]})
    if "flight" in survey:
        values, _ = fly(scene, replace(survey["flight"], noise=0.005), seed, direction)
    else:
        values = noisy(scene.grid(direction), 0.005, seed)
    half, depth = (scene.cells - 1) / 2 * scene.cell, scene.bodies[0].depth
    edges = {kind: _at_depth(points + half, depth) for kind, points in scene.edges.items()}
    return Trial(values, scene.cell, direction, edges)


def noisy(values: Array, share: float, seed: int) -> Array:
    return values + np.random.default_rng([seed, 2]).normal(0, share * values.std(), values.shape)


def _at_depth(points: Array, depth: float) -> Array:
    return np.column_stack([points, np.full(len(points), depth)])


def prisms(seed: int, **options: Any) -> Iterator[Trial]:
    """Nine prisms as gravity and as magnetics, each under three levels of noise."""
    for scene in scenes.contact_scenes(seed, **options):
        half = (len(scene.values) - 1) / 2 * scene.cell
        rings = (scoring.along([ring], scene.cell / 2) for ring in scoring.outlines(scene.prisms))
        edges = np.vstack([_at_depth(r + half, p.top) for r, p in zip(rings, scene.prisms)])
        direction = None if scene.is_gravity else (90, 0)
        yield Trial(scene.values, scene.cell, direction, {"contact": edges})


def noddy(number: int, is_gravity: bool = False) -> Trial:
    """A Noddy model and its outcropping contacts. Gravity has noise of 2 % of its deviation."""
    bands = open_grid(DATA / "truth" / "noddy" / f"m{number:02}.tif").ReadAsArray()
    values, rock = bands[int(is_gravity)], bands[2 + is_gravity]
    steps = np.vstack([np.argwhere(np.diff(rock, axis=a)) + np.eye(2)[a] / 2 for a in (0, 1)])
    edges = _at_depth(20 * np.column_stack([steps[:, 1], len(rock) - 1 - steps[:, 0]]), 100)
    if is_gravity:
        return Trial(noisy(values, 0.02, number), 20, None, {"contact": edges}, 3)
    return Trial(values, 20, (90, 0), {"contact": edges}, 3)


def melouah(seed: int) -> Trial:
    """The gravity of Melouah's two prisms and two walls, with noise of 5 % of its peak."""
    preset = paper_models.PRESETS["melouah"]
    axis = np.arange(0, preset.side + 1, preset.cell)
    clean = core.prism_gravity(preset.model.prisms, *np.meshgrid(axis, axis[::-1]))
    values = paper_models.noisy(clean, 5, False, np.random.default_rng(seed))
    edges = scoring.along(scoring.outlines(preset.model.prisms), preset.cell / 2)
    return Trial(values, preset.cell, None, {"contact": _at_depth(edges, 1000)})


def from_file(path: Any, direction: geology.Direction | None, truth: Any = None) -> Trial:
    """A north-up grid. `truth` is a GeoJSON file of outlines, which may name their `grid`."""
    dataset = open_grid(path)
    band, (west, cell, _, north, _, _) = dataset.GetRasterBand(1), dataset.GetGeoTransform()
    values = band.ReadAsArray()
    values = np.where(values == band.GetNoDataValue(), np.nan, values)
    origin = west + cell / 2, north - cell * (len(values) - 0.5)
    parts = [np.empty((0, 3))]
    for feature in json.loads(truth.read_text())["features"] if truth else ():
        about, ring = feature["properties"], np.reshape(feature["geometry"]["coordinates"], (-1, 2))
        if about.get("grid", path.name) == path.name:
            parts.append(_at_depth(scoring.along([ring - origin], cell / 2), about["top_m"]))
    return Trial(values, cell, direction, {"contact": np.vstack(parts)})


def stays(trial: Trial, changed: Trial, back: Callable[[Array], Array]) -> float:
    """The share of the length that stays within two cells, once `back` has undone a change."""
    given, drawn = (
        scoring.along(one.mapped().vertices, trial.cell / 2) for one in (trial, changed)
    )
    pairs = (given, back(drawn)), (back(drawn), given)
    return f1(*(scoring.distances(*pair) <= 2 * trial.cell for pair in pairs))


def laid_otherwise(trial: Trial) -> dict[str, tuple[Trial, Callable[[Array], Array]]]:
    """The same survey negated, turned and mirrored, each with the way back for its points."""
    values = trial.values
    east, north = (np.array(values.shape[::-1]) - 1) * trial.cell

    def laid(grid: Array, azimuth: Callable[[float], float]) -> Trial:
        if trial.direction is None or trial.direction == (90, 0):
            return replace(trial, values=grid)
        return replace(
            trial, values=grid, direction=(trial.direction[0], azimuth(trial.direction[1]))
        )

    return {
        "Negated": (laid(-values, lambda a: a), lambda p: p),
        "Turned by 90°": (
            laid(np.rot90(values), lambda a: a - 90),
            lambda p: p[:, ::-1] * (1, -1) + (0, north),
        ),
        "Mirrored": (laid(values[:, ::-1], lambda a: -a), lambda p: p * (-1, 1) + (east, 0)),
    }


def repeats(one: Sequence[Array], other: Sequence[Array]) -> tuple[float, float]:
    """The share of two maps' length that repeats within 150 m beyond chance, and that length in km.

    Chance is the share that repeats when one map is moved by 2 km, in each of eight directions.
    """
    first, second = (scoring.along(lines, 50) for lines in (one, other))

    def shared(shift: Array) -> float:
        pairs = (first + shift, second), (second, first + shift)
        return float(np.mean(np.concatenate([scoring.distances(*pair) for pair in pairs]) <= 150))

    angles = np.arange(8) * np.pi / 4 + 0.3
    chance = np.mean([shared(2000 * np.array([np.cos(a), np.sin(a)])) for a in angles])
    return float((shared(np.zeros(2)) - chance) / (1 - chance)), (len(first) + len(second)) / 40
