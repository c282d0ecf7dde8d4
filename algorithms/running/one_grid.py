"""Declares and runs the algorithms that apply one core formula to one grid."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...core.base import NOT_NEGATIVE
from ...core.base.units import DEGREES, METRES_PER
from ...core.engine.derivatives import Derivatives
from ...core.engine.expressions import Expression
from ..display.styles import Product
from ..framework import Declaration, Group, Job, Stage, Text
from ..framework.parameters import (
    Band,
    Choice,
    GridInput,
    GridOutput,
    Number,
    Parameter,
    Usual,
    Words,
)
from . import field_direction, suitability
from .cleaning_first import CLEAN, clean_if_asked
from .whole_or_tiled import compute_and_write

GRID = (GridInput("INPUT", "Grid"), Band("BAND", "Band"))
HEIGHT = Number(
    "HEIGHT",
    "Continue upward first (metres)",
    "Calms noise at the cost of detail. If the map is speckled or striped, tick “Clean the grid "
    "first”, and then try one or two cell sizes here.",
    default=0.0,
    limits=NOT_NEGATIVE,
    usual=Usual(0.25, 40, cells=1),
    mention="{} m up",
)
ANGLE_UNITS = Choice(
    "ANGLE_UNITS",
    "Angle units",
    choices=(("Radians", "rad"), ("Degrees", "deg")),
    mention="in degrees",
)
COORDINATE_UNITS = Choice(
    "COORDINATE_UNITS",
    "Units of the coordinates, if the grid has no CRS",
    advanced=True,
    choices=(("From the file", ""), *((unit.title(), unit) for unit in (*METRES_PER, DEGREES))),
)
MEMORY = Number(
    "MEMORY",
    "Memory budget (MB)",
    "0 takes half of what is free. A grid that needs more is worked in parts, from and to disk.",
    default=0,
    advanced=True,
    limits=NOT_NEGATIVE,
    whole=True,
)
SCHEDULER = Words(
    "SCHEDULER",
    "Address of a Dask scheduler",
    "Such as tcp://host:8786, to do the work on a cluster. Leave it unset to use this machine.",
    optional=True,
    advanced=True,
)
# For the algorithms that take a grid of any size, and for those that must hold the whole grid.
ADVANCED = (COORDINATE_UNITS, MEMORY, SCHEDULER)
WHOLE_MEMORY = replace(MEMORY, help="0 takes all that is free. A grid that needs more is refused.")
VERTICAL_DERIVATIVE = Choice(
    "VERTICAL_DERIVATIVE",
    "Vertical derivative of the amplitude or angle",
    "The spectral one treats it as a potential field, and gives the clean maps of the papers. "
    "The chain rule gives the true derivative, with much the same crests on a higher background.",
    advanced=True,
    choices=(("Spectral", False), ("Chain rule", True)),
    mention="chain rule",
)


@dataclass(frozen=True)
class OneGrid:
    """A core formula and what it makes. Calling it with a job runs the algorithm."""

    formula: Any
    product: Product
    position: int | None = None  # of an edge filter, among the choices of “Compare filters”
    reduces_to_pole: bool = False  # If so, a low inclination draws a warning.

    def options(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The formula's keywords: each is the parameter of the same name in capitals."""
        values = {**values, "CHAIN_RULE": values.get(VERTICAL_DERIVATIVE.name)}
        values.pop("HEIGHT", None)  # The `Derivatives` already have it.
        keywords = list(inspect.signature(self.formula).parameters)[1:]
        return {key: values[key.upper()] for key in keywords if key.upper() in values}

    def __call__(self, job: Job) -> None:
        product, scale = self.product_for(job.values), 1.0
        if job.values.get("ANGLE_UNITS") == "deg":
            scale = math.degrees(1)
        raster = job.open()
        if self.position is not None:
            suitability.warn_if_edge_map(job, raster)
        options = self.options(job.values)
        if "DATE" in job.values:
            options |= field_direction.resolve(job, raster, to_pole=self.reduces_to_pole)

        clean_if_asked(job, raster)

        def describe(f: Derivatives) -> list[Expression]:
            grid = self.formula(f, **options)
            return [grid if scale == 1 else grid * scale]

        compute_and_write(job, raster, describe, {"OUTPUT": product}, double=self.formula.double)

    def product_for(self, values: Mapping[str, Any]) -> Product:
        """What it makes with these values of its parameters. A missing one has its default."""
        product = self.product.with_settings(values)
        if values.get("ANGLE_UNITS") != "deg":
            return product
        units = product.units.replace("rad", "deg")
        return replace(product, units=units, colours=product.colours.times(math.degrees(1)))


def edge_filter(
    group: Group,
    id: str,
    name: str,
    function: Any,
    product: Product,
    *options: Parameter,
    position: int,
    tags: str,
    is_main: bool = False,
    **text: str,
) -> Declaration:
    """An edge filter of one grid. `tags` are separated by commas, and `text` is its `Text`.

    `position` is its number among the choices of “Compare filters”. Users' models store that
    number, so it never changes, and a new filter takes the next free one.
    The five papers' filters and the common classics are the main ones, which are listed first.
    """
    parameters = [*GRID, *options, CLEAN, HEIGHT]
    if product.units.startswith("rad"):
        parameters.append(ANGLE_UNITS)
    if "chain_rule" in inspect.signature(function).parameters:
        parameters.append(VERTICAL_DERIVATIVE)
    parameters += [*ADVANCED, GridOutput("OUTPUT", product.title)]
    run, words = OneGrid(function, product, position), (product.title, *tags.split(", "))
    found = Declaration(id, name, group, Text(**text), tuple(parameters), run, words, product.edges)
    return found if is_main else replace(found, placed_in=Stage.MORE)
