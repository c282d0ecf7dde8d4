"""Writes a job's rasters and pages. Each result is staged, described, styled and named."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...core.base import Array, spans
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import last_step, report, stage
from ...core.base.stores import require_disk
from ..display import layers, styles
from ..display.styles import Look, Product
from ..files import crs, memory
from ..files.raster import Raster
from ..files.writing import BLOCK, RasterWriter, check_layout, disk_bytes
from ..framework import Edges, Job, about, plain
from ..framework.parameters import Output, Parameter

_STRIP, _WINDOW = 2**18, 2**20  # cells at a time: that are computed, and that are copied


def write_raster(job: Job, name: str, like: Raster, product: Product, values: Array) -> Look:
    with raster_output(job, name, like, product, values.dtype) as writer:
        writer.write(values, like.whole)
    return _look(product, like, writer)


def write_grid(
    job: Job,
    name: str,
    like: Raster,
    product: Product,
    grid: WindowedGrid,
    *,
    tiled: bool,
    dtype: Any = None,
) -> Look:
    """As `write_raster`, for a grid that may be on disk. A `tiled` GeoTIFF has overviews too."""
    height, width = like.shape
    # A plain GeoTIFF is stored in whole rows, and a tiled one in squares.
    down, along = (BLOCK, _WINDOW // BLOCK) if tiled else (_WINDOW // width + 1, width)
    output = raster_output(job, name, like, product, dtype or grid.dtype, tiled=tiled)
    with output as writer, last_step():
        for rows in spans(height, down):
            report(rows.start / height)
            for columns in spans(width, along):
                writer.write(grid.read((rows, columns)), (rows, columns))
    return _look(product, like, writer)


def _look(product: Product, like: Raster, writer: RasterWriter) -> Look:
    return Look.of(
        product.colours, writer.sample(), plain(product.title), product.units_for(like.units)
    )


def stream(
    job: Job,
    like: Raster,
    products: dict[str, Product],
    dtype: Any,
    make: Callable[[slice], Sequence[Array]],
) -> None:
    """Write outputs of any size, from what `make` gives for each run of rows."""
    require_writable(job, products, like, np.dtype(dtype))
    height, width = like.shape
    with memory.gdal_cache(), ExitStack() as stack:
        writers = [
            stack.enter_context(raster_output(job, name, like, product, dtype))
            for name, product in products.items()
        ]
        stack.enter_context(last_step())
        for rows in spans(height, _STRIP // width + 1):
            with stage(rows.start / height, rows.stop / height):
                for writer, values in zip(writers, make(rows)):
                    writer.write(values, (rows, slice(0, width)))


def require_writable(
    job: Job, names: Iterable[str], like: Raster, dtype: np.dtype, scratch: int = 0
) -> None:
    """Refuse before the work if the outputs cannot be written, with `scratch` bytes a cell."""
    needed: dict[int, float] = {}
    for name in names:
        path = Path(job.results[name]).resolve()
        check_layout(path, like.layout)
        disk = path.parent.stat().st_dev
        per_cell = disk_bytes(path, dtype) + scratch * (not needed)
        needed[disk] = needed.get(disk, 0) + math.prod(like.shape) * per_cell
        require_disk(path.parent, needed[disk])


@contextmanager
def raster_output(
    job: Job, name: str, like: Raster, product: Product, dtype: Any, *, tiled: bool = False
) -> Iterator[RasterWriter]:
    """A writer for the output of that name, on the cells of `like`."""
    path = job.staging.stand_in(job.results[name])
    with closing(RasterWriter(path, like, dtype, tiled)) as writer:
        yield writer
        look, units = _look(product, like, writer), product.units_for(like.units)
        writer.finish(_metadata(job, like, product, units), units, look.label)
    present(job, name, layer_name(like, product, job.declared, job.used), look)


def layer_name(
    like: Raster, product: Product, declared: Iterable[Parameter], values: Mapping[str, Any]
) -> str:
    return f"{like.name} – {with_settings(product, declared, values)}"


def with_settings(
    product: Product, declared: Iterable[Parameter], values: Mapping[str, Any]
) -> str:
    """A filter's title, with those of its settings that differ from the defaults."""
    settings = ", ".join(filter(None, (p.mentioned(values.get(p.name)) for p in declared)))
    is_a_filter = product.edges is not Edges.NONE
    return f"{product.title} ({settings})" if settings and is_a_filter else product.title


def _metadata(job: Job, like: Raster, product: Product, units: str) -> dict[str, str]:
    parameters = {
        p.name: p.record(job.used[p.name])
        for p in job.declared
        if not isinstance(p, Output) and job.used[p.name] is not None
    }
    metadata = {
        "PFEDGES_ALGORITHM": f"{about.PROVIDER_ID}:{job.algorithm.name()}",
        "PFEDGES_PARAMETERS": json.dumps(parameters),
        "PFEDGES_RESULT": product.title,
        "PFEDGES_UNITS": units,
        "PFEDGES_EDGES": product.edges.name.lower(),
        "PFEDGES_SURVEY": plain(like.name),
        "PFEDGES_VERSION": about.VERSION,
    }
    if like.coordinates and not like.crs:
        metadata[crs.METADATA_KEY] = crs.to_record(like.coordinates)
    return metadata


def write_page(job: Job, name: str, page: str) -> None:
    job.staging.stand_in(job.results[name]).write_text(page, "utf-8")


def present(job: Job, name: str, title: str, style: str | Look) -> None:
    """Style an output, both for when it is opened later and for when Processing loads it."""
    place = job.places.get(name)
    # A style beside a file of several tables would be taken for that of each.
    if style and place and place.path and place.names_a_file:
        _write_style(job, place.path, style.style() if isinstance(style, Look) else style)
    layers.finish(job.context, job.results[name], plain(title), style, job.parameters.get(name))


def _write_style(job: Job, path: Path, style: str) -> None:
    qml = path.with_suffix(".qml")
    if job.staging.has_namesake(path):
        job.warn(
            f"No {qml.name} is written, because it would also be another file's style: give the "
            "output another name to keep its style."
        )
    elif qml.is_file() and styles.MARK.encode() not in qml.read_bytes():
        job.warn(
            f"“{qml.name}” is a style that the plugin did not write, so it stays, and QGIS will "
            f"use it when you open “{path.name}” later: delete it first to get the result's own."
        )
    else:
        job.staging.stand_in(path).with_suffix(".qml").write_text(style, "utf-8")
