"""Gives a raster to the methods that take several steps on it, and tells how they fared."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ...core.base.margins import BLOCK_BYTES
from ...core.tiles.budgeted_field import BudgetedField
from ..display.styles import Product
from ..files import memory
from ..files.raster import Raster
from ..framework import Job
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
    memory.give_back()


def tell_of_tiles(job: Job) -> None:
    """Say so if the run's workspace has computed anything in tiles."""
    if excesses := job.workspace.excesses:
        job.info("The transforms were worked in tiles, which gives nearly the same result.")
        job.warn_of_excess(max(excesses))
