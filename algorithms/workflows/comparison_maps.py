"""Computes the maps of a comparison. Those at one height and one noise share their transforms."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.base import NOT_NEGATIVE, Array, spans, strips
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import long_step, report, short_step, step
from ...core.base.streaming import known_values
from ...core.base.workers import each
from ...core.clean.cleaner import Cleaner
from ...core.clean.flaws import find_flaws, with_zeros_empty
from ...core.engine.derivatives import Derivatives
from ...core.filters.tensor import AXES
from ...core.forward.paper_models import noisy
from ...core.tiles.budgeted_field import BudgetedField
from ..display.styles import Product
from ..files.formats.reader import Request
from ..files.raster import Raster
from ..framework import Declaration, Job
from ..framework.parameters import Number
from ..running import outputs, suitability
from ..running.cleaning_first import clean_if_asked
from ..running.tensor_grids import OfTensor, component_grids
from ..running.tensor_inputs import Components, open_components

# A setting that every filter has in a sweep, though none has it in its own dialog.
NOISE = Number("NOISE", "Noise", default=0.0, limits=NOT_NEGATIVE, mention="{} % noise")
_AT_ONCE = 12  # maps in one pass over the tiles. More would make the tiles small.
_TENSOR_CELLS = 2**16  # for each thread at a time. A tensor's filter holds some 200 bytes for each.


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


def prepare(job: Job, raster: Raster, has_tensor: bool) -> Components | None:
    """Clean the grid if asked. Where a filter needs a tensor, it is one of its components."""
    components, rasters = None, [raster]
    if has_tensor:
        with short_step(), job.small_cache():
            given = {"GXX": Request(job.values["INPUT"], job.values["BAND"])}
            found = open_components(job, given, AXES[0])
        # The grid itself stands in for its own component, so that it is cleaned only once.
        own = {
            key: raster for key, source in found.sources.items() if source is job.values["INPUT"]
        }
        components = replace(found, rasters={**found.rasters, **own})
        rasters += [one for one in components.rasters.values() if one is not raster]
    for one in () if _cleans_each(job) else rasters:
        with short_step():
            clean_if_asked(job, one)
    return components


def _cleans_each(job: Job) -> bool:
    """Noise that is added must be there before the cleaning."""
    return bool(job.values["CLEAN"] and job.values["SETTING"] == NOISE.name)


class Grids:
    """Makes the maps of a `survey`, which is the `raster` once it has been through `prepare`."""

    def __init__(
        self, job: Job, raster: Raster, survey: WindowedGrid, components: Components | None
    ) -> None:
        self._job, self._survey, self._components = job, survey, components
        suitability.warn_of_flaws(job, raster, survey, mends_zeros=_cleans_each(job))

    def computed(self, maps: Sequence[Map]) -> Generator[tuple[Map, WindowedGrid], None, None]:
        """Each map with its north-up grid."""
        groups: dict[tuple[float, float, bool], list[Map]] = {}
        for one in maps:
            key = one.values.get(NOISE.name, 0), one.values["HEIGHT"], one.is_of_a_tensor
            groups.setdefault(key, []).append(one)
        for number, ((noise, height, is_of_a_tensor), own) in enumerate(groups.items()):
            if is_of_a_tensor and self._components:
                found = self._of_tensor(self._components, own, noise, height)
            else:
                found = self._of_grid(own, noise, height)
            for index, one in enumerate(own):
                with step(number * len(own) + index, len(groups) * len(own)):
                    with long_step():
                        grid = [next(found)]
                    yield one, grid.pop()  # So that nothing here holds it during the next map.
            del found

    def _of_grid(self, maps: Sequence[Map], noise: float, height: float) -> Iterator[WindowedGrid]:
        with short_step():
            field = BudgetedField(self._disturbed(self._survey, noise, 0), self._job.workspace)
        f = Derivatives(field.cell, height)
        grids = [one.run.formula(f, **one.run.options(one.values)) for one in maps]
        for batch in spans(len(grids), len(grids) if field.fits(grids) else _AT_ONCE):
            found = field.compute(grids[batch])
            while found:
                yield found.pop(0)

    def _of_tensor(
        self, components: Components, maps: Sequence[Map], noise: float, height: float
    ) -> Iterator[WindowedGrid]:
        with long_step():
            parts = component_grids(
                self._job, components, height, lambda grid, n: self._disturbed(grid, noise, n + 1)
            )
        for one in maps:
            yield self._applied(one, components, parts)

    def _applied(
        self, one: Map, components: Components, parts: Mapping[str, WindowedGrid]
    ) -> WindowedGrid:
        survey = self._survey
        result = self._job.workspace.store(survey.shape, np.float32)

        def apply(rows: slice) -> None:
            window = rows, survey.whole[1]
            tensor = components.tensor({key: grid.read(window) for key, grid in parts.items()})
            result[window] = np.asarray(one.run.apply(tensor, one.values)[0])

        each(apply, spans(survey.shape[0], _TENSOR_CELLS // survey.shape[1] + 1))
        return replace(survey, read=result.__getitem__)

    def _disturbed(self, grid: WindowedGrid, noise: float, seed: int) -> WindowedGrid:
        """The grid with this much noise. Each level of a sweep scales the same noise."""
        job = self._job
        if _cleans_each(job) and find_flaws(grid).has_zeros_outside:
            # Under the noise, they would pass for a survey.
            grid = with_zeros_empty(grid)
        if noise:
            with short_step():
                grid = self._noisy(grid, noise, np.random.default_rng(seed))
        if _cleans_each(job):
            with long_step():
                cleaned = Cleaner.of(grid).clean(grid, job.workspace.store)
            grid = replace(grid, read=cleaned.values.__getitem__)
        return grid

    def _noisy(self, grid: WindowedGrid, percent: float, rng: np.random.Generator) -> WindowedGrid:
        with short_step():
            ends: Array = np.array(
                [(own.min(), own.max()) for own in known_values(grid) if own.size]
            )
        is_uniform = self._job.values["NOISE_KIND"] == "uniform"
        result = self._job.workspace.store(grid.shape)
        for rows in strips(grid.shape):
            report(rows.start / grid.shape[0])
            window = rows, grid.whole[1]
            result[window] = noisy(grid.read(window), percent, is_uniform, rng, ends)
        return replace(grid, read=result.__getitem__)
