"""pfedges:tensorfromgravity: the gravity gradient tensor of an ordinary gravity grid."""

from __future__ import annotations

from ...core.base import InputError
from ...core.engine.derivatives import Derivatives
from ...core.engine.expressions import Expression
from ...core.prepare.transforms import gravity_gradient
from ..framework import Job
from ..running import suitability
from ..running.tensor_grids import component_products
from ..running.whole_or_tiled import compute_and_write


def write_tensor(job: Job) -> None:
    raster = job.open()
    suitability.expect(job, raster, "gravity")
    unit = job.values["GRAVITY_UNITS"] or suitability.gravity_unit(raster) or "mGal"
    job.info(f"The grid is taken to be in {unit}.")
    products = {name: p for name, p in component_products().items() if job.values[name]}
    if not products:
        raise InputError("No output is set: give a file for at least one component.")

    def describe(f: Derivatives) -> list[Expression]:
        scale = suitability.GRAVITY_UNITS[unit][1]
        return [gravity_gradient(f, name[-2:].lower()) * scale for name in products]

    compute_and_write(job, raster, describe, products)
