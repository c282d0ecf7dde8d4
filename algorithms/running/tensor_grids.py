"""Declares and runs the algorithms that take the components of a tensor, strip by strip."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.base import Array, Window
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import long_step, short_step, step
from ...core.engine.derivatives import Derivatives
from ...core.filters.tensor import AXES, COMPONENTS, Tensor
from ...core.prepare.transforms import upward_continuation
from ...core.tiles.budgeted_field import BudgetedField
from ..display.colours import DIVERGING
from ..display.styles import Product
from ..files.formats.reader import Request
from ..framework import Declaration, Edges, Group, Job, Text
from ..framework.parameters import Band, Choice, GridInput, GridOutput, Parameter
from . import outputs, suitability
from .budgeted import tell_of_tiles
from .one_grid import COORDINATE_UNITS, HEIGHT, MEMORY
from .tensor_inputs import KEYS, Components, open_components
from .whole_or_tiled import in_windows

# The RMS of the trace, over that of the diagonal, above which the components are suspect.
_SUSPECT_TRACE = 0.2
_HELP = {
    "GXX": "If you leave the others unset, this may be any one component. The others are then "
    "found by their names, in its folder or in the project: GNN, GND, Gzz, Txy, GUV and the like.",
    "GZZ": "Without it, −Gxx − Gyy is used. If given, it checks the other two.",
}


def component_products() -> dict[str, Product]:
    """The outputs of an algorithm that makes a tensor."""
    return {
        f"OUTPUT_{c.upper()}": Product(f"G{c}", "Eo", DIVERGING, Edges.NONE) for c in COMPONENTS
    }


@dataclass(frozen=True)
class OfTensor:
    """A core function that returns one array for each of `products`. Calling it runs a job."""

    function: Callable[..., Any]
    products: dict[str, Product]
    options: tuple[Parameter, ...]

    def __call__(self, job: Job) -> None:
        keys = (key for key in KEYS if job.values[key])
        given = {key: Request(job.values[key], job.values[f"{key}_BAND"]) for key in keys}
        with short_step(), job.small_cache():
            found = open_components(job, given, job.values["AXES"])
        job.used["AXES"] = found.axes
        job.used |= {key: found.sources.get(key) for key in KEYS}
        reads: dict[str, Callable[[Window], Array]] = {
            key: raster.read for key, raster in found.rasters.items()
        }
        if height := job.values["HEIGHT"]:
            with long_step():
                lifted = component_grids(job, found, height, lambda grid, _: grid)
            tell_of_tiles(job)
            reads = {key: grid.read for key, grid in lifted.items()}
        products = {name: one.with_settings(job.values) for name, one in self.products.items()}
        squares = np.zeros(2)

        def in_strip(rows: slice) -> Sequence[Array]:
            t = found.tensor(
                {key: read((rows, found.first.whole[1])) for key, read in reads.items()}
            )
            squares[:] += np.nansum(
                [(t.xx + t.yy + t.zz) ** 2, t.xx**2 + t.yy**2 + t.zz**2], (1, 2)
            )
            return self.apply(t, job.values)

        outputs.stream(job, found.first, products, np.float32, in_strip)
        if squares[0] > _SUSPECT_TRACE**2 * squares[1]:
            job.warn(
                f"Gxx + Gyy + Gzz should be zero, but is {np.sqrt(squares[0] / squares[1]):.0%} of "
                "their size: check that the components are not mixed up, and share a unit and a "
                "sign."
            )

    def apply(self, tensor: Tensor, values: Mapping[str, Any]) -> Sequence[Array]:
        """An option that is missing from the `values` has its default."""
        keywords = {p.name.lower(): values[p.name] for p in self.options if p.name in values}
        found = self.function(tensor, **keywords)
        return found if len(self.products) > 1 else [found]


def component_grids(
    job: Job, found: Components, height: float, first: Callable[[WindowedGrid, int], WindowedGrid]
) -> dict[str, WindowedGrid]:
    """Each component at a height, after what is done `first` to it and its number.

    Each is a potential field, and is continued as one.
    """
    grids = {}
    suitability.warn_if_too_high(job, found.first, height)
    for number, (key, raster) in enumerate(found.rasters.items()):
        with step(number, len(found.rasters)), in_windows(job, raster, raster.cell, {}) as (own, _):
            grids[key] = first(own, number)
            if height:
                lifted = upward_continuation(Derivatives(own.cell, height))
                (grids[key],) = BudgetedField(grids[key], job.workspace).compute(
                    [lifted], double=True
                )
        del own
    return grids


def tensor_filter(
    id: str,
    name: str,
    function: Callable[..., Any],
    products: dict[str, Product],
    *options: Parameter,
    **text: str,
) -> Declaration:
    """An algorithm whose core function returns one array for each of `products`."""
    parameters: list[Parameter] = []
    for key in KEYS:
        label = "Gxx, or any one component" if key == "GXX" else key.title()
        is_further = key != "GXX"
        parameters += [
            GridInput(key, label, _HELP.get(key, ""), optional=is_further, advanced=is_further),
            Band(f"{key}_BAND", f"Band of {key.title()}", advanced=True, parent=key),
        ]
    axes = Choice(
        "AXES",
        "What the axes mean in these grids",
        "See the contractor's report. Components that are found by names such as GND bring their "
        "own axes. Results always have x east, y north and z down.",
        choices=tuple((axes.replace("-", ", ").capitalize(), axes) for axes in AXES),
    )
    height = replace(HEIGHT, help="Calms noise at the cost of detail.")
    parameters += [axes, *options, height, COORDINATE_UNITS, MEMORY]
    parameters += [GridOutput(key, p.title) for key, p in products.items()]
    tags = ("FTG", "AGG", "Falcon", "gradiometry", "tensor")
    run, edges = OfTensor(function, products, options), next(iter(products.values())).edges
    return Declaration(id, name, Group.TENSOR, Text(**text), tuple(parameters), run, tags, edges)
