"""Computes expressions on a raster: whole if that fits the budget, and otherwise in tiles."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from ...core.base import Array, Cell, Window, require_size, threads
from ...core.base.blocks import Mapper, WindowedGrid, threads_within
from ...core.base.progress import last_step, long_step, short_step
from ...core.clean.cleaner import Store
from ...core.engine.derivatives import Derivatives
from ...core.engine.expressions import Expression
from ...core.engine.field import Field, compute
from ...core.tiles import memory_budget
from ...core.tiles.tiled_field import TiledField
from ..display.styles import Product
from ..files import memory
from ..files.raster import Raster
from ..files.scratch_copy import ScratchCopy
from ..framework import Job
from ..framework.parameters import GridOutput
from . import cluster, outputs, suitability

# Shares of the budget: for GDAL's cache, and at most for the threads' strips.
_CACHE_SHARE, _THREAD_SHARE = 1 / 10, 1 / 4
_CLEANING_BYTES = 48 * memory.MEGABYTE  # the most that the cleaning of one block holds


@short_step()
def field_of(job: Job, raster: Raster, height: float = 0.0) -> Field:
    """Read the whole raster, and warn of its flaws."""
    require_size(raster.shape)
    grid = raster.placed()
    suitability.warn_of_flaws(job, raster, WindowedGrid.of(grid.values, grid.cell))
    return Field(grid, height=height)


@contextmanager
def in_windows(
    job: Job,
    raster: Raster,
    cell: Cell,
    products: dict[str, Product],
    block_bytes: int = _CLEANING_BYTES,
) -> Iterator[tuple[WindowedGrid, bool]]:
    """The raster for work in blocks, with the threads that the budget allows.

    It is read whole if it fits, and otherwise from a scratch copy. The flag says which.
    """
    require_size(raster.shape)
    allowed = _budget(job)
    usable = allowed * (1 - _CACHE_SHARE)
    count = threads_within(usable / 2, block_bytes)
    is_large = math.prod(raster.shape) * (raster.dtype.itemsize + 2) > usable / 2
    scratch = raster.dtype.itemsize * is_large
    outputs.require_writable(job, products, raster, np.dtype(float), scratch=scratch)
    if (excess := block_bytes - usable) > 0:
        job.warn(f"This work may need {math.ceil(excess / memory.MEGABYTE)} MB more than MEMORY.")
    with threads(count), memory.gdal_cache(allowed * _CACHE_SHARE):
        with short_step():
            if is_large:
                job.info(
                    "The grid is too large to hold at once, so it is worked in blocks, from disk."
                )
                raster.copy_to_scratch(_scratch_folder(job))
            read = raster.read if is_large else raster.read().__getitem__
        yield WindowedGrid(read, raster.shape, cell), is_large


def new_store(job: Job, raster: Raster, count: int) -> Store:
    """Room for the raster's cells: in memory if `count` such grids fit in half the budget."""
    size = 8 * math.prod(raster.shape)
    if count * size < _budget(job) / 2:
        return np.empty(raster.shape)
    memory.require_disk(folder := _scratch_folder(job), size)
    job.close_later((scratch := ScratchCopy(folder, raster.shape[1])).close)
    return scratch


def _scratch_folder(job: Job) -> Path:
    """Beside a raster that is written, since the system's temporary folder may be in memory."""
    for parameter in job.declared:
        if isinstance(parameter, GridOutput) and parameter.name in job.places:
            return job.staging.stand_in(job.results[parameter.name]).parent
    return Path(tempfile.gettempdir())


def _budget(job: Job) -> float:
    return float(job.values["MEMORY"] * memory.MEGABYTE or memory.free() / 2)


def compute_and_write(
    job: Job,
    raster: Raster,
    describe: Callable[[Derivatives], Sequence[Expression]],
    products: dict[str, Product],
    *,
    double: bool = False,
    store: Store | None = None,
) -> None:
    """Compute the expressions that `describe` builds, and write them as these `products`.

    With a `store`, the one expression goes there instead.
    """
    require_size(raster.shape)
    height = job.values.get("HEIGHT", 0.0)
    if height > min(raster.shape) * raster.cell.size:
        job.warn("HEIGHT is more than the grid's width, so the map shows little but its border.")
    grids = describe(Derivatives(raster.cell, height))
    dtype = np.dtype(float) if double else raster.dtype
    allowed = _budget(job)
    count = threads_within(allowed * _THREAD_SHARE, memory_budget.THREAD_BYTES)
    usable = allowed * (1 - _CACHE_SHARE) - min(count * memory_budget.THREAD_BYTES, allowed / 2)
    sizes = raster.shape, grids, raster.dtype.itemsize, dtype.itemsize
    is_tiled = bool(job.values.get("SCHEDULER")) or memory_budget.whole_bytes(*sizes) > usable
    outputs.require_writable(job, products, raster, dtype, scratch=raster.dtype.itemsize * is_tiled)

    with threads(count), memory.gdal_cache(allowed * _CACHE_SHARE):
        if is_tiled:
            plan = memory_budget.plan(*sizes, usable)
            _in_tiles(job, raster, grids, products, dtype, plan, usable, store)
            return
        field = field_of(job, raster, height)
        with long_step():
            results = compute(field, describe, double=double)
        del field
        if store is not None:
            store[raster.whole] = results[0]
        for (name, product), values in zip(products.items(), results):
            outputs.write_raster(job, name, raster, product, values)


def _in_tiles(
    job: Job,
    raster: Raster,
    grids: Sequence[Expression],
    products: dict[str, Product],
    dtype: np.dtype,
    plan: memory_budget.Plan,
    usable: float,
    store: Store | None,
) -> None:
    job.info(
        f"The grid is worked in {len(plan.tiles(raster.shape))} tiles, which gives the same map."
    )
    if (excess := plan.fixed_bytes + plan.tile_bytes - usable) > 0:
        job.warn(
            f"Even in tiles, this grid needs {math.ceil(excess / memory.MEGABYTE)} MB more than "
            "MEMORY."
        )
    with ExitStack() as stack:
        mapper: Mapper = map
        if job.values.get("SCHEDULER"):
            # A tile on its way is held about four times: as it is, packed, and as its results.
            each = 4 * (plan.side + 2 * plan.margin) ** 2 * dtype.itemsize
            in_flight = max(2, int((usable - plan.fixed_bytes) / each))
            mapper = stack.enter_context(cluster.connected(job.values["SCHEDULER"], in_flight))
        writers = [
            stack.enter_context(
                outputs.raster_output(job, name, raster, product, dtype, tiled=True)
            )
            for name, product in products.items()
        ]

        def write(window: Window, results: list[Array]) -> None:
            if store is not None:
                store[window] = results[0]
            for writer, values in zip(writers, results):
                writer.write(values, window)

        with short_step():
            raster.copy_to_scratch(_scratch_folder(job))
        survey = WindowedGrid(raster.read, raster.shape, raster.cell)
        suitability.warn_of_flaws(job, raster, survey)
        with short_step():
            field = TiledField(survey, raster.dtype, plan, mapper)
        with last_step():
            field.compute(grids, dtype, write)
        del field
