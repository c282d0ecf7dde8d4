"""pfedges:microlevel and pfedges:denoise, which each subtract an error from a grid."""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np

from ...core.base import Cell
from ...core.base.blocks import Corrections, WindowedGrid
from ...core.base.progress import last_step
from ...core.clean.denoising import given_or_measured, noise_and_spikes
from ...core.clean.microlevelling import find_line_errors
from ..display.colours import DIVERGING, FIELD
from ..display.styles import Product
from ..files.raster import Raster
from ..framework import Edges, Job, figure
from ..running import outputs, suitability
from ..running.cleaning_first import NOISE_UNKNOWN
from ..running.suitability import amount
from ..running.whole_or_tiled import in_windows

_REMOVED = Product("Line errors", "{}", DIVERGING, Edges.NONE)


def level_lines(job: Job) -> None:
    raster = job.open()
    products = {"OUTPUT": Product("Levelled", "{}", FIELD, Edges.NONE)}
    if job.values["OUTPUT_REMOVED"]:
        products["OUTPUT_REMOVED"] = _REMOVED
    with in_windows(job, raster, raster.cell, products) as (grid, is_large):
        suitability.warn_of_flaws(job, raster, grid)
        errors = find_line_errors(grid, job.values["HEADING"], job.values["SPACING"])
        for lines, what in zip(errors.line_sets, ("Stripes are sought", "They are also sought")):
            job.info(
                f"{what} along lines at {round(lines.heading(grid.cell), 1) % 180:g}° from grid "
                f"north, {figure(lines.spacing(grid.cell))} m apart."
            )
        largest = _subtract(job, raster, grid, errors.corrections(grid), products, is_large)
    if not errors.line_sets:
        job.info(
            "No lines or stripes were found, so the grid is unchanged. If you can see stripes, "
            "give their HEADING."
        )
    elif largest:
        job.info(f"The largest correction is {amount(largest, raster)}.")
    else:
        job.info("No stripes or tie lines stand out from the geology, so the grid is unchanged.")


def remove_noise(job: Job) -> None:
    raster = job.open()
    products = {"OUTPUT": Product("Denoised", "{}", FIELD, Edges.NONE)}
    with in_windows(job, raster, Cell(1, 1), products) as (grid, is_large):
        suitability.warn_of_flaws(job, raster, grid)
        noise = given_or_measured(grid, job.values["NOISE"])
        job.used["NOISE"] = noise.removable
        if not noise.is_known:
            job.info(f"{NOISE_UNKNOWN} If you can see speckle, give its size as NOISE.")
        elif job.values["NOISE"] is None:
            job.info(f"The noise is about {amount(noise.size, raster)}.")
        _subtract(job, raster, grid, noise_and_spikes(grid, noise), products, is_large)


def _subtract(
    job: Job,
    raster: Raster,
    grid: WindowedGrid,
    corrections: Corrections,
    products: dict[str, Product],
    is_large: bool,
) -> float:
    """Write the grid less the corrections, and perhaps those too. Return the largest of them."""
    largest = 0.0
    with ExitStack() as stack:
        writers = [
            stack.enter_context(outputs.raster_output(job, name, raster, p, float, tiled=is_large))
            for name, p in products.items()
        ]
        with last_step():
            for window, part in corrections:
                values = grid.values(window).astype(float)
                removed = np.where(np.isnan(values), np.nan, part)
                largest = max(largest, float(np.fmax.reduce(np.abs(removed), axis=None, initial=0)))
                for writer, result in zip(writers, (values - removed, removed)):
                    writer.write(result, window)
    return largest
