"""Gives a raster to the methods that take several steps on it, and tells how they fared."""

from __future__ import annotations

import ctypes
import math
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from ...core.base.margins import BLOCK_BYTES
from ...core.tiles.budgeted_field import BudgetedField
from ..display.styles import Product
from ..files.memory import MEGABYTE, gdal_cache
from ..files.raster import Raster
from ..framework import Job
from ..framework.job import CACHE_SHARE
from . import suitability
from .whole_or_tiled import in_windows


@contextmanager
def budgeted_field(
    job: Job, raster: Raster, **products: Product
) -> Iterator[tuple[BudgetedField, bool]]:
    """The grid, to be worked within MEMORY or on the cluster, and whether it lies on disk."""
    with in_windows(job, raster, raster.cell, products, BLOCK_BYTES) as (grid, is_large):
        suitability.warn_of_flaws(job, raster, grid)
        yield BudgetedField(grid, job.workspace), is_large
    tell_of_tiles(job)
    _give_back_memory()


def small_cache(job: Job) -> AbstractContextManager[None]:
    """Hold GDAL's cache to its share of MEMORY, while files are read outside `in_windows`."""
    return gdal_cache(job.workspace.budget * CACHE_SHARE / (1 - CACHE_SHARE))


def _give_back_memory() -> None:
    """Linux keeps the memory that the tiles have freed, and writing a result would add to it."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # Only the GNU library has this.
            ctypes.CDLL(None).malloc_trim(0)


def tell_of_tiles(job: Job) -> None:
    """Say so if the run's workspace has computed anything in tiles."""
    if excesses := job.workspace.excesses:
        job.info("The transforms were worked in tiles, which gives the same result.")
        if (most := math.ceil(max(excesses) / MEGABYTE)) > 0:
            job.warn(f"Even in tiles, this grid needed {most} MB more than MEMORY.")
