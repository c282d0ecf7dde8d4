"""Computes expressions on a raster: whole if that fits the budget, and otherwise in tiles."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from ...core.base import Array, Cell, Window, require_size, threads
from ...core.base.blocks import WindowedGrid, is_on_a_cluster, threads_within
from ...core.base.progress import last_step, short_step
from ...core.engine.derivatives import Derivatives
from ...core.engine.expressions import Expression
from ...core.engine.field import Field, in_strips
from ...core.tiles import memory_budget
from ...core.tiles.tiled_field import TiledField, Write
from ..display.styles import Product
from ..files import memory
from ..files.raster import Raster
from ..framework import Job
from . import cluster, outputs, suitability

_THREAD_SHARE = 1 / 4  # of the budget, the most for the threads' strips
_CLEANING_BYTES = 48 * memory.MEGABYTE  # the most that the cleaning of one block holds


@short_step()
def field_of(job: Job, raster: Raster, height: float = 0.0) -> Field:
    """Read the whole raster, and warn of its flaws."""
    require_size(raster.shape)
    grid = raster.placed()
    suitability.warn_of_flaws(job, raster, WindowedGrid.of(grid.values, grid.cell))
    return Field(grid, height=height)


@contextmanager
def _resources(job: Job, thread_count: int) -> Iterator[None]:
    """So many threads, GDAL's share of the budget, and the cluster if the job names one."""
    workspace, address = job.workspace, job.values.get("SCHEDULER")
    with threads(thread_count), job.small_cache(), ExitStack() as stack:
        if address and not is_on_a_cluster():
            stack.enter_context(cluster.connected(address, workspace.spare / 2))
        yield


@contextmanager
def in_windows(
    job: Job,
    raster: Raster,
    cell: Cell,
    products: Iterable[str],
    block_bytes: int = _CLEANING_BYTES,
) -> Iterator[tuple[WindowedGrid, bool]]:
    """The raster for work in blocks, with the threads that the budget allows, or on the cluster.

    It is read whole if it fits, and otherwise from a scratch copy. The flag says which.
    """
    require_size(raster.shape)
    workspace = job.workspace
    is_large = not workspace.has_room(raster.shape, raster.dtype)
    scratch = raster.dtype.itemsize if is_large else 0
    outputs.require_writable(job, products, raster, np.dtype(float), scratch=scratch)
    job.warn_of_excess(block_bytes - workspace.budget)
    with _resources(job, threads_within(workspace.working, block_bytes)):
        with short_step():
            if is_large:
                job.info(
                    "The grid is too large to hold at once, so it is worked in blocks, from disk."
                )
                raster.copy_to_scratch(workspace.folder)
            read = raster.read if is_large else workspace.hold(raster.read()).__getitem__
        yield WindowedGrid(read, raster.shape, cell), is_large


def compute_and_write(
    job: Job,
    raster: Raster,
    describe: Callable[[Derivatives], Sequence[Expression]],
    products: dict[str, Product],
    *,
    double: bool = False,
) -> None:
    """Compute the expressions that `describe` builds, and write them as these `products`."""
    require_size(raster.shape)
    height = job.values.get("HEIGHT", 0.0)
    suitability.warn_if_too_high(job, raster, height)
    grids = describe(Derivatives(raster.cell, height))
    dtype = np.dtype(float) if double else raster.dtype
    count = threads_within(job.workspace.budget * _THREAD_SHARE, memory_budget.THREAD_BYTES)
    with _resources(job, count):
        plan = job.workspace.tiling(raster.shape, grids, raster.dtype, dtype)
        scratch = raster.dtype.itemsize if plan else 0
        outputs.require_writable(job, products, raster, dtype, scratch=scratch)
        with _writing(job, raster, products, dtype, tiled=bool(plan)) as write:
            if plan:
                _in_tiles(job, raster, grids, dtype, plan, write)
            else:
                _whole(job, raster, grids, dtype, write)


@contextmanager
def _writing(
    job: Job,
    raster: Raster,
    products: dict[str, Product],
    dtype: np.dtype,
    tiled: bool,
) -> Iterator[Write]:
    with ExitStack() as stack:
        writers = [
            stack.enter_context(
                outputs.raster_output(job, name, raster, product, dtype, tiled=tiled)
            )
            for name, product in products.items()
        ]

        def write(window: Window, results: list[Array]) -> None:
            for writer, values in zip(writers, results):
                writer.write(values, window)

        with last_step():
            yield write


def _whole(
    job: Job, raster: Raster, grids: Sequence[Expression], dtype: np.dtype, write: Write
) -> None:
    with closing(in_strips(field_of(job, raster), grids, dtype)) as strips:
        for window, results in strips:
            write(window, results)


def _in_tiles(
    job: Job,
    raster: Raster,
    grids: Sequence[Expression],
    dtype: np.dtype,
    plan: memory_budget.Plan,
    write: Write,
) -> None:
    if (count := len(plan.tiles(raster.shape))) > 1:
        job.info(f"The grid is worked in {count} tiles, which gives nearly the same map.")
    job.warn_of_excess(job.workspace.excess(plan))
    with short_step():
        raster.copy_to_scratch(job.workspace.folder)
    suitability.warn_of_flaws(job, raster, raster.windowed())
    with short_step():
        field = TiledField(raster.windowed(), plan)
    field.compute(grids, dtype, write)
