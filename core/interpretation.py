"""The whole job on one survey: check it, clean it, reduce it to the pole, and map it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .base import SHARE, Array, Direction, Layout, direction_for
from .base.blocks import WindowedGrid
from .base.dummies import without_dummies
from .base.progress import short_step, stage, step
from .clean.cleaner import Cleaner
from .clean.flaws import with_zeros_empty
from .clean.grid_check import GridCheck, examine
from .edges.contacts import EdgeMapper
from .engine.derivatives import Derivatives
from .engine.field import placed_grid
from .filters.logistics import lthg, modified_logistic
from .lines.features import Bodies, Lines
from .prepare.pole import LOW_INCLINATION, reduce_to_pole
from .tiles.budgeted_field import BudgetedField
from .tiles.workspace import Workspace

_CALMED = 0.75  # of the height that the check advises, since denoising does part of its work


@dataclass(frozen=True, eq=False)
class Interpretation:
    """What `interpret_survey` made of a survey, and how. Later releases may add attributes.

    Attributes:
        field: The microlevelled and denoised grid, in its own unit and order.
        is_reduced_to_pole: Whether `field` is magnetics at the pole. A total field stays as it is
            at inclinations under 20°, where a reduction draws streaks.
        edges: The edge filter of `field`, whose crests lie on the edges.
        filter_name: "LTHG", or "Lk" for a total field that was not reduced.
        height: The metres by which the filter sees the field continued upward.
        lines: What `map_edges` draws.
        rose: The metres of line that strike in each sector of 10°, clockwise from grid north.
        check: What `check_grid` finds in the survey.
        levelled_along: The heading in degrees and the spacing in metres of the lines whose errors
            were taken out, or None if there were none.
        bodies: What `map_bodies` outlines.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> found = core.interpret_survey(core.Field(contact, 100), field_type="pole")
        >>> found.filter_name, found.height, found.levelled_along
        ('LTHG', 100.0, None)
    """

    field: Array
    is_reduced_to_pole: bool
    edges: Array
    filter_name: str
    height: float
    lines: Lines
    rose: Array
    check: GridCheck
    levelled_along: tuple[float, float] | None
    bodies: Bodies


def interpret_survey(
    field: Any,
    *,
    field_type: str,
    inclination: float | None = None,
    declination: float | None = None,
    sensitivity: float = 0.5,
) -> Interpretation:
    """Check, clean, reduce and map a survey, as the toolbox's “Interpret a survey” does.

    Dummies such as −99999, and zeros that stand for the cells outside the survey, are treated as
    empty.

    Args:
        field: A `Field` of the grid as it was delivered, neither smoothed nor given a height. An
            xarray grid will do too.
        field_type: "gravity", "pole" for magnetics reduced to the pole, "total" for a total field,
            or "gradient" for a vertical gravity gradient.
        inclination: Of the Earth's field, in degrees, positive down. For a total field only; see
            `igrf_direction`.
        declination: Of the Earth's field, in degrees clockwise from grid north.
        sensitivity: From 0 for only the surest lines to 1 for every hint of one.

    Returns:
        The cleaned field, its edge filter, the lines, the bodies, and the facts for a report.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> body = [core.Prism(0, 0, 3000, 3000, top=200, bottom=2000, contrast=1)]
        >>> total = core.Field(core.prism_magnetic(body, x, y, inclination=60), 100)
        >>> found = core.interpret_survey(total, field_type="total", inclination=60, declination=0)
        >>> found.is_reduced_to_pole, set(found.lines.attributes["kind"])
        (True, {'contact'})
    """
    direction, grid = direction_for(field_type, inclination, declination), placed_grid(field)
    SHARE.check("`sensitivity`", sensitivity)
    values, dummy_count = without_dummies(grid.values)
    survey = WindowedGrid.of(values, grid.cell)
    with short_step():
        prepared = prepare_survey(survey, field_type, direction, dummy_count, Workspace())
    lines, rose, bodies = prepared.mapper(grid.layout, sensitivity).whole()
    return Interpretation(
        grid.as_given(prepared.field.read(survey.whole)),
        prepared.is_reduced_to_pole,
        grid.as_given(prepared.edges.read(survey.whole).astype(np.float32)),
        prepared.filter_name,
        prepared.height,
        lines,
        rose,
        prepared.check,
        prepared.levelled_along,
        bodies,
    )


@dataclass(frozen=True)
class Prepared:
    """A survey of any size that is ready to be mapped. `Interpretation` explains the attributes."""

    field: WindowedGrid
    is_reduced_to_pole: bool
    edges: WindowedGrid
    filter_name: str
    height: float
    check: GridCheck
    levelled_along: tuple[float, float] | None
    mapper: Callable[[Layout, float], EdgeMapper]  # for the grid's layout and a sensitivity


def prepare_survey(
    survey: WindowedGrid,
    field_type: str,
    direction: Direction | None,
    dummy_count: int,
    workspace: Workspace,
) -> Prepared:
    """Check, clean, reduce and filter a survey whose dummies are already empty."""
    cell = survey.cell
    with step(0, 3):
        found = examine(survey, dummy_count)
    check, errors = found.check, found.line_errors
    if check.zeros_outside:
        survey = with_zeros_empty(survey)
    with step(1, 3):
        made = Cleaner(False, found.noise, errors).clean(survey, workspace.store)
    cleaned, levelled_along = replace(survey, read=made.values.__getitem__), None
    if made.is_levelled:
        levelled_along = errors.line_sets[0].heading(cell), errors.line_sets[0].spacing(cell)
    del made  # Its room is given back once the field is reduced.
    is_too_flat = direction is not None and abs(direction[0]) < LOW_INCLINATION
    height = float(f"{max(cell.size, _CALMED * check.height):.2g}")
    # Lk rests on the analytic signal, so it needs no reduction.
    name, edge_filter = ("Lk", modified_logistic) if is_too_flat else ("LTHG", lthg)
    with step(2, 3):
        if direction and not is_too_flat:
            dip, azimuth = direction
            pole = reduce_to_pole(Derivatives(cell, 0), inclination=dip, declination=azimuth)
            with stage(0, 1 / 2):
                (cleaned,) = BudgetedField(cleaned, workspace).compute([pole], double=True)
        with stage(1 / 2, 1):
            filtered = edge_filter(Derivatives(cell, height))
            (edges,) = BudgetedField(cleaned, workspace).compute([filtered])

    def mapper(layout: Layout, sensitivity: float) -> EdgeMapper:
        # The network reads the survey before denoising, since it learned what noise looks like.
        return EdgeMapper(survey, layout, field_type, direction, sensitivity, errors)

    is_reduced = field_type in ("pole", "total") and not is_too_flat
    return Prepared(cleaned, is_reduced, edges, name, height, check, levelled_along, mapper)
