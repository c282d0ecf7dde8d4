"""The object that filters take, and the decorator that turns an equation into a filter."""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Generator, Sequence
from dataclasses import astuple
from typing import TYPE_CHECKING, Any, Protocol, cast, overload

import numpy as np

from ..base import (
    NOT_NEGATIVE,
    Array,
    Cell,
    CellLike,
    InputError,
    Layout,
    PlacedGrid,
    Range,
    Window,
    all_of,
    each,
    require_size,
    strips,
)
from ..base.arrays import place
from ..base.blocks import WindowedGrid
from ..base.cell import as_cell
from ..base.results import result_on
from ..fill.padded_grid import PaddedGrid
from ..fill.pyramid import fill_and_pad
from .derivatives import Derivatives
from .evaluation import Evaluator
from .expressions import Expression, Precision
from .fourier import KeptSpectrum


class Field:
    """A gravity or magnetic grid, ready to filter.

    The grid is filled and padded once, and the filters of one Field share their transforms. Each
    returns a numpy array in the order of `values`, with NaN wherever they have it. The array is
    float32 if the values are. A result can be given to the next function as it is, and its method
    ``to_xarray()`` makes it an xarray grid. A dummy value such as −99999 draws a warning, but is
    taken as data.

    Args:
        values: A 2-D array with NaN in its empty cells, whose first row is the northern one. A
            masked array will do. An xarray grid may be in any order, since its coordinates are
            followed.
        cell: The cell size in metres, as one number, as (dx, dy) or as a `Cell`. An xarray grid
            needs none if its coordinates are evenly spaced and their unit is clear.
        height: Metres by which the filters see the field continued upward.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> contact[:10, :10] = np.nan
        >>> field = core.Field(contact, 50, height=100)
        >>> int(np.isnan(core.tilt(field)).sum()), int(core.thg(field)[40].argmax())
        (100, 40)
    """

    def __init__(self, values: Any, cell: CellLike | None = None, *, height: float = 0.0) -> None:
        NOT_NEGATIVE.check("`height`", height)
        grid = placed_grid(values, cell)
        require_size(grid.values.shape)
        self._layout, self._labels = grid.layout, grid.labels
        self._derivatives = Derivatives(grid.cell, height)
        self._evaluator = Evaluator(fill_and_pad(grid.values, grid.cell), grid.cell)


def placed_grid(values: Any, cell: CellLike | None = None) -> PlacedGrid:
    """Whatever a caller may give as a grid: an array, an xarray grid or a Field."""
    if not isinstance(values, Field):
        return values if isinstance(values, PlacedGrid) else PlacedGrid.of(values, cell)
    if height_of(values):
        raise InputError(
            "This function works on the survey as it was measured: make the Field with no `height`."
        )
    survey = survey_of(values)
    if cell is not None and not np.allclose(astuple(as_cell(cell))[:2], astuple(survey.cell)[:2]):
        raise InputError("The Field has another cell size than `cell`: leave that out.")
    everything = survey.read(all_of(padded_of(values)[0].measured))
    return PlacedGrid(everything, values._layout, survey.cell, values._labels)


def unwrapped(values: Any) -> Any:
    """The grid of a Field in its caller's order. Any other grid is returned as it is."""
    return as_given(values, placed_grid(values).values) if isinstance(values, Field) else values


def survey_of(field: Field) -> WindowedGrid:
    """The measured values of a Field, north up."""
    padded, cell = padded_of(field)

    def read(window: Window) -> Array:
        return np.where(padded.measured[window], padded.values[window] + padded.level, np.nan)

    return WindowedGrid(read, padded.measured.shape, cell)


def of_padded(padded: PaddedGrid, cell: Cell) -> Field:
    """A Field at no height on a north-up grid that is already filled and padded."""
    field = object.__new__(Field)
    field._layout, field._labels = place(padded.measured, cell)[0], None
    field._derivatives, field._evaluator = Derivatives(cell, 0), Evaluator(padded, cell)
    return field


def afresh(field: Field, spectra: dict[Precision, KeptSpectrum] | None = None) -> Field:
    """A copy whose transforms go when it does. Those with the same `spectra` share the survey's."""
    other = copy.copy(field)
    other._evaluator = Evaluator(*padded_of(field), spectra)
    return other


def decimated(field: Field, grid: Expression) -> Field:
    """Every second row and column of a smooth grid, with its gaps and margin, and so no new fill.

    The grid must be the field less its level, with the regional plane unchanged. The padded sides
    can be halved until they are about a dozen cells long.
    """
    padded, cell = padded_of(field)
    field._evaluator.solve([grid])
    read, (height, width) = field._evaluator.reader([grid]), padded.values.shape
    values = np.empty((height // 2, width // 2), padded.values.dtype)

    def copy_strip(rows: slice) -> None:
        values[rows] = read((slice(2 * rows.start, 2 * rows.stop), slice(0, width)))[0][::2, ::2]

    each(copy_strip, strips((len(values), 2 * width)))
    measured, plane = padded.measured[::2, ::2].copy(), padded.regional.halved()
    half = PaddedGrid(values, measured, padded.level, plane, all_of(measured))
    return of_padded(half, cell.scaled(2))


def padded_of(field: Field) -> tuple[PaddedGrid, Cell]:
    """The Field's filled and padded grid, north up, and its cell."""
    if not isinstance(field, Field):
        raise InputError(
            f"This function takes a Field, not {type(field).__name__}: "
            "wrap the array as Field(values, cell_size)."
        )
    return field._evaluator.padded, field._derivatives.cell


def layout_of(field: Field) -> Layout:
    """How the caller's grid is ordered, and where its cells lie."""
    return field._layout


def as_given(field: Field, north_up: Array) -> Array:
    """A result in the order of the caller's grid."""
    return result_on(field._layout.stored(north_up), field._labels, field._layout)


def in_strips(
    field: Field, grids: Sequence[Expression], dtype: np.dtype
) -> Generator[tuple[Window, list[Array]], None, None]:
    """Each strip of these expressions, north up, for a caller that need not hold them whole."""
    return field._evaluator.in_strips(grids, dtype)


def height_of(field: Field) -> float:
    return field._derivatives.height


def compute(
    field: Field, describe: Callable[[Derivatives], Sequence[Expression]], *, double: bool = False
) -> list[Array]:
    """Compute the expressions that `describe` builds, north up, and their common parts once."""
    dtype = np.result_type(padded_of(field)[0].values.dtype, float if double else np.float32)
    return field._evaluator.compute(describe(field._derivatives), dtype)


if TYPE_CHECKING:
    from typing_extensions import Concatenate, ParamSpec

    P = ParamSpec("P")

    class Formula(Protocol[P]):
        limits: dict[str, Range]
        double: bool

        @overload
        def __call__(self, f: Field, /, *args: P.args, **options: P.kwargs) -> Array: ...
        @overload
        def __call__(self, f: Derivatives, /, *args: P.args, **options: P.kwargs) -> Expression: ...


def formula(
    *, double: bool = False, **limits: Range
) -> Callable[[Callable[Concatenate[Derivatives, P], Expression]], Formula[P]]:
    """Make an equation a filter: it computes an array from a Field, and checks its options.

    Called with `Derivatives`, as by another equation, it still only describes a grid.
    With `double`, the result is float64, as a field must be that will be differentiated again.
    """

    def decorate(equation: Callable[Concatenate[Derivatives, P], Expression]) -> Formula[P]:
        @functools.wraps(equation)
        def run(f: Any, /, *args: Any, **options: Any) -> Any:
            for name, value in options.items():
                if name in limits and value is not None:
                    for end in (np.min(value), np.max(value)):
                        limits[name].check(f"`{name}`", float(end))
            if isinstance(f, Derivatives):
                return equation(f, *args, **options)
            for name in [name for name, value in options.items() if np.ndim(value) == 2]:
                options[name] = layout_of(f).upright(np.asarray(options[name]))
            (result,) = compute(f, lambda d: [equation(d, *args, **options)], double=double)
            return as_given(f, result)

        signature = inspect.signature(equation)
        first, *rest = signature.parameters.values()
        first = first.replace(name="field", kind=first.POSITIONAL_ONLY, annotation="Field")
        shown = signature.replace(parameters=[first, *rest], return_annotation="Array")
        run.__dict__.update(limits=limits, double=double, __signature__=shown)
        return cast("Formula[P]", run)

    return decorate
