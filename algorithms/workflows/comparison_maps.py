"""Computes the maps of a comparison. Those at one height and one noise share their transforms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import core
from ...core.base import NOT_NEGATIVE, Array, PlacedGrid, all_of
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import short_step, step
from ...core.clean.cleaner import Cleaner
from ...core.clean.flaws import find_flaws, without_zeros
from ...core.engine.field import compute
from ...core.filters.tensor import AXES
from ...core.forward.paper_models import noisy
from ..display.styles import Product
from ..files.formats.reader import Request
from ..files.raster import Raster
from ..framework import Declaration, Job
from ..framework.parameters import Number
from ..running import outputs, suitability
from ..running.cleaning_first import clean_if_asked
from ..running.tensor_grids import OfTensor
from ..running.tensor_inputs import Components, open_components

# A setting that every filter has in a sweep, though none has it in its own dialog.
NOISE = Number("NOISE", "Noise", default=0.0, limits=NOT_NEGATIVE, mention="{} % noise")


@dataclass(frozen=True)
class Map:
    """One filter with the values of its parameters. `key` names its file."""

    key: str
    declaration: Declaration
    values: Mapping[str, Any]

    @property
    def run(self) -> Any:
        return self.declaration.run

    @property
    def is_of_a_tensor(self) -> bool:
        return isinstance(self.run, OfTensor)

    @property
    def product(self) -> Product:
        if self.is_of_a_tensor:
            return self.run.products["OUTPUT"].with_settings(self.values)
        return self.run.product_for(self.values)

    def title(self, swept: str) -> str:
        """The setting that is swept is always told, even where it has its default."""
        declared = [
            replace(p, default=None) if p.name == swept else p
            for p in (*self.declaration.parameters, NOISE)
        ]
        return outputs.with_settings(self.product, declared, self.values)


class Grids:
    """The grid of a comparison. Where a filter needs a tensor, it is one of its components."""

    def __init__(self, job: Job, raster: Raster, has_tensor: bool) -> None:
        self._job, self._raster, self._components = job, raster, None
        # Noise that is added must be there before the cleaning.
        self._cleans_each = job.values["CLEAN"] and job.values["SETTING"] == NOISE.name
        if has_tensor:
            with short_step():
                given = {"GXX": Request(job.values["INPUT"], job.values["BAND"])}
                self._components = open_components(job, given, AXES[0])
        others = self._components.rasters.values() if self._components else ()
        for one in () if self._cleans_each else (raster, *others):
            with short_step():
                clean_if_asked(job, one)
        survey = raster.windowed()
        suitability.warn_of_flaws(job, raster, survey, mends_zeros=self._cleans_each)

    def computed(self, maps: Sequence[Map]) -> Iterator[tuple[Map, Array]]:
        """Each map with its north-up values."""
        groups: dict[tuple[float, float, bool], list[Map]] = {}
        for one in maps:
            key = one.values.get(NOISE.name, 0), one.values["HEIGHT"], one.is_of_a_tensor
            groups.setdefault(key, []).append(one)
        for number, ((noise, height, is_of_a_tensor), own) in enumerate(groups.items()):
            with step(2 * number, 2 * len(groups)):
                if is_of_a_tensor and self._components:
                    found = self._of_tensor(self._components, own, noise, height)
                else:
                    found = self._of_grid(own, noise, height)
            for index, one in enumerate(own):
                with step((2 * number + 1) * len(own) + index, 2 * len(groups) * len(own)):
                    yield one, found.pop(0)

    def _of_grid(self, maps: Sequence[Map], noise: float, height: float) -> list[Array]:
        with short_step():
            field = core.Field(self._disturbed(self._raster, noise, 0), height=height)
        return compute(
            field, lambda f: [one.run.formula(f, **one.run.options(one.values)) for one in maps]
        )

    def _of_tensor(
        self, components: Components, maps: Sequence[Map], noise: float, height: float
    ) -> list[Array]:
        parts = {}
        for seed, (key, raster) in enumerate(components.rasters.items(), 1):
            with short_step():
                grid = self._disturbed(raster, noise, seed)
                parts[key] = grid.values
                if height:
                    lifted = core.upward_continuation(core.Field(grid, height=height))
                    parts[key] = raster.layout.upright(np.asarray(lifted))
        tensor = components.tensor(parts)
        return [np.asarray(one.run.apply(tensor, one.values)[0], np.float32) for one in maps]

    def _disturbed(self, raster: Raster, noise: float, seed: int) -> PlacedGrid:
        """The grid with this much noise. Each level of a sweep scales the same noise."""
        grid = raster.placed()
        is_uniform = self._job.values["NOISE_KIND"] == "uniform"
        values = grid.values
        if self._cleans_each and find_flaws(WindowedGrid.of(values, grid.cell)).has_zeros_outside:
            values = without_zeros(values)  # Under the noise, they would pass for a survey.
        if noise:
            values = noisy(values, noise, is_uniform, np.random.default_rng(seed))
        if self._cleans_each:
            survey = WindowedGrid.of(values, grid.cell)
            values = Cleaner.of(survey).clean(survey).values[all_of(values)]
        return replace(grid, values=values)
