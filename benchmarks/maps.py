"""A paper's model and its filter maps, made through the plugin, and what is measured on them."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from headless import run_here
from osgeo import gdal, ogr
from scipy import ndimage
from synthetic import scoring

from pfedges.algorithms.catalog import EDGE_FILTERS
from pfedges.algorithms.framework.declaration import Edges
from pfedges.core.base import Array
from pfedges.core.filters.tensor import COMPONENTS
from pfedges.core.forward.paper_models import PRESETS

_numbers = itertools.count()


@dataclass(frozen=True)
class Survey:
    """A preset as `prismmodel` writes it, with the height to which its filters continue it.

    A `wide` one is three times as wide, and its maps are cut back to the preset's own grid. No
    false line of theirs then comes from the border.
    """

    folder: Path
    preset: str
    noise: float = 0
    uniform: bool = False
    height: float = 0
    seed: int = 0
    denoised: bool = False
    wide: bool = False

    def file(self, ending: str) -> Path:
        return self.folder / f"{next(_numbers)}.{ending}"

    @cached_property
    def files(self) -> dict[str, Any]:
        tensor = [f"OUTPUT_{c.upper()}" for c in COMPONENTS if self.preset == "abedi"]
        return run_here(
            "prismmodel",
            PRESET=1 + list(PRESETS).index(self.preset),
            NOISE=self.noise,
            SEED=self.seed,
            NOISE_KIND=int(self.uniform),
            EXTENT=",".join(map(str, self._span(1) * 2)) if self.wide else None,
            OUTLINES=self.file("gpkg"),
            **{name: self.file("tif") for name in ("OUTPUT", *tensor)},
        )

    def _span(self, more: int) -> list[float]:
        """The least and the greatest x or y of the grid, with so many of its sides added."""
        side = PRESETS[self.preset].side
        return [-more * side - self.cell / 2, (1 + more) * side + self.cell / 2]

    @property
    def cell(self) -> float:
        return PRESETS[self.preset].cell

    @property
    def rings(self) -> list[Array]:
        return scoring.outlines(PRESETS[self.preset].model.prisms)

    def map(self, name: str, **options: Any) -> Map:
        inputs = {"INPUT": self.files["OUTPUT"], "HEIGHT": self.height}
        if self.denoised:
            inputs["INPUT"] = run_here("denoise", INPUT=inputs["INPUT"], OUTPUT=self.file("tif"))[
                "OUTPUT"
            ]
        if name not in EDGE_FILTERS:
            inputs = {f"G{c.upper()}": self.files[f"OUTPUT_{c.upper()}"] for c in COMPONENTS}
        outputs = (
            [f"OUTPUT_{axis}" for axis in "XYZ"] if name == "directionalsignal" else ["OUTPUT"]
        )
        files = {output: self.file("tif") for output in outputs}
        made = run_here(name, **inputs, **files, **options)[outputs[-1]]
        if self.wide:
            (low, high), whole, made = self._span(0), made, str(self.file("tif"))
            gdal.Translate(made, whole, projWin=[low, high, high, low])
        return Map(self, name, made)


@dataclass(frozen=True)
class Map:
    survey: Survey
    name: str
    file: str

    @property
    def edges(self) -> Edges:
        return Edges[gdal.Open(self.file).GetMetadataItem("PFEDGES_EDGES").upper()]

    @cached_property
    def values(self) -> Array:
        return gdal.Open(self.file).ReadAsArray()

    @cached_property
    def lines(self) -> list[Array]:
        """The edges that `traceedges` picks with its defaults."""
        file = ogr.Open(
            run_here("traceedges", INPUT=self.file, OUTPUT=self.survey.file("gpkg"))["OUTPUT"]
        )
        return [np.array(feature.GetGeometryRef().GetPoints()) for feature in file.GetLayer()]

    def at(self, points: Array) -> Array:
        x, y = np.moveaxis(points, -1, 0) / self.survey.cell
        return ndimage.map_coordinates(
            self.values, (len(self.values) - 1 - y, x), order=1, mode="nearest"
        )

    def score(self, rings: list[Array] | None = None) -> scoring.Score:
        """The reach is two cells, or half the depth of the ring's own prism if that is more."""
        prisms, rings = PRESETS[self.survey.preset].model.prisms, rings or self.survey.rings
        tops = [
            prism.top
            for ring in rings
            for prism, own in zip(prisms, self.survey.rings)
            if scoring.distances(ring, own).max() == 0
        ]
        return scoring.Truth.of(rings, self.survey.cell, tops).score(self.lines)

    def sides_found(self) -> int:
        """Those of which more than half has a line."""
        sides = [ring[i : i + 2] for ring in self.survey.rings for i in range(4)]
        return sum(self.score([side]).found > 0.5 for side in sides)

    def across(self, rings: list[Array]) -> tuple[Array, Array]:
        """Steps in cells, outward, and the points of profiles across the middle of every side."""
        steps, profiles = np.arange(-12, 12.01, 0.1), []
        for ring in rings:
            for start, end in itertools.pairwise(ring):
                east, north = (end - start) / np.hypot(*(end - start)) * self.survey.cell
                for share in (0.35, 0.5, 0.65):
                    profiles.append(start + share * (end - start) + np.outer(steps, (north, -east)))
        return steps, np.array(profiles)

    def shape(self, rings: list[Array] | None = None) -> tuple[float, float]:
        """The median width of the crest at half its height, and its shift outward, in cells."""
        steps, points = self.across(rings or self.survey.rings)
        sign = -1 if self.edges is Edges.MINIMA else 1
        found = []
        for profile in sign * self.at(points):
            peak = np.argmax(np.where(np.abs(steps) <= 5, profile, -np.inf))
            parts = ndimage.label(profile >= (profile[peak] + profile.min()) / 2)[0]
            found.append((0.1 * np.sum(parts == parts[peak]), steps[peak]))
        width, shift = np.median(found, axis=0)
        return width, shift
