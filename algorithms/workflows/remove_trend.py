"""pfedges:removetrend, in two passes over a grid of any size."""

from __future__ import annotations

from ...core.base import stage
from ...core.prepare.trend import fit_trend
from ..display.styles import DIVERGING, Product
from ..files import memory
from ..framework import Edges, Job
from ..running import outputs


def subtract_trend(job: Job) -> None:
    raster = job.open()
    with stage(0, 0.6), memory.gdal_cache():
        trend = fit_trend(raster.rows, raster.shape, job.values["ORDER"])
    product = Product("Residual", "{}", DIVERGING, Edges.NONE)
    with stage(0.6, 1):
        outputs.stream(
            job,
            raster,
            {"OUTPUT": product},
            float,
            lambda rows: [trend.removed(raster.rows(rows), rows)],
        )
