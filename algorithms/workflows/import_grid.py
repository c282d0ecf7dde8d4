"""pfedges:importgrid: writes a grid that only our own readers can open as one that QGIS can."""

from __future__ import annotations

import math
import os
from contextlib import closing, nullcontext, suppress
from pathlib import Path

import numpy as np

from ...core.base import Array, InputError
from ...core.base.progress import long_step
from ..display.colours import FIELD
from ..display.styles import Product
from ..files import ground, memory
from ..files.formats import is_closed_to_gdal
from ..files.formats.reader import Request, Source
from ..files.names import numbered
from ..files.raster import open_raster
from ..framework import Edges, Job
from ..running import outputs, suitability

# Bytes. A grid that is held whole is written row after row, and needs little of GDAL's cache. That
# cache, the sample for its colours and its reading back take as much again as the grid, up to this.
_CACHE, _MOST_TO_WRITE = 8 * memory.MEGABYTE, 64 * memory.MEGABYTE


def import_grid(job: Job) -> None:
    is_held = False

    def require_room(size: float) -> None:
        nonlocal is_held
        is_held = True
        job.require_room(1, size)

    with long_step():
        crs, x, y, z = (job.values[n] or "" for n in ("CRS", "X_COLUMN", "Y_COLUMN", "COLUMN"))
        source = Source(str(job.values["FILE"]), job.values["FILE"].stem, crs)
        raster = job.hold(Request(source, 1, (x, y, z), require_room))
    if is_held:
        size = math.prod(raster.shape) * raster.dtype.itemsize
        require_room(size + min(size, _MOST_TO_WRITE))
    if crs:
        ground.measure(raster.layout, raster.crs, raster.name)  # Refuses one that cannot be right.
    elif not raster.result_crs:
        job.warn(f"“{raster.name}” has no CRS: assign one to the layer, or set CRS in the import.")

    def finite(rows: slice) -> list[Array]:
        values = raster.rows(rows)
        return [np.where(np.isinf(values), np.nan, values)]

    product = Product("Imported", "{}", FIELD, Edges.NONE)
    with memory.gdal_cache(_CACHE) if is_held else nullcontext():
        outputs.stream(job, raster, {"OUTPUT": product}, raster.dtype, finite)


def needs_a_copy(path: Path) -> bool:
    """Whether it is a grid that QGIS can show only once it is imported."""
    return path.suffix.lower() == ".grd" and is_closed_to_gdal(path)


def copy_for_qgis(path: Path) -> Path | None:
    """Where to import a grid beside itself, if its folder allows. Only an import is replaced."""

    def is_free(copy: Path) -> bool:
        if not copy.exists():
            return True
        with (
            suppress(InputError),
            closing(open_raster(Request(Source(str(copy))), warn=lambda _: None)) as old,
        ):
            return suitability.made_by(old) == "importgrid"
        return False

    if not os.access(path.parent, os.W_OK):
        return None
    return next(filter(is_free, (path.with_name(f"{name}.tif") for name in numbered(path.name))))
