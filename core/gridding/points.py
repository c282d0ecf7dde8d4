"""From readings along lines, or at stations, to a grid."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base import POSITIVE, Array, InputError, each, require_choice, spans
from ..base.gaps import filled_with_nearest
from ..base.lazy_scipy import ndimage
from ..base.progress import last_step, short_step
from ..base.resampling import sampled
from ..base.results import as_xarray
from ..base.units import round_down
from . import coverage, screening, unsurveyed
from .levelling import Levelling, level_lines
from .patches import block_means
from .paths import AT_ONCE, INDEX, bounds, extent_of, in_parts
from .surface import fit_surface
from .survey_lines import SurveyLines, find_lines, spread_between_fixes
from .ties import crossing_lines, headings_of

METHODS = "strike", "minimum curvature"
USED, NO_VALUE, MISPLACED, DUPLICATE, SPIKE, TIE, FROZEN_FIX, STILL, FROZEN_VALUE = USES = (
    *("used", "no value", "misplaced", "duplicate", "spike", "tie line"),
    *("frozen fix", "standing still", "repeated value"),
)
_FEWEST = 10  # points
_MOST_CELLS = 2**28
_CELLS_TO_LINES, _CELLS_TO_STATIONS = 4, 2  # in one spacing, by the usual rules of gridding
# The default cell grows if the grid would pass both so many cells, and so many for each point.
_VAST, _CELLS_A_POINT = 4e6, 30
_MEANS_TO_LINES = 6  # Readings are averaged along the lines, to so many in a line spacing.
# Points are a profile if their width is under this share of their length, unless so many of them
# in a row along it span so many spacings across it.
_NARROWEST, _ABREAST, _CORRIDOR = 0.005, 40, 2.5
_SPLINE_MARGIN = 12  # cells round a grid, within which a cubic spline forgets the border


@dataclass(frozen=True)
class GriddedPoints:
    """The grid that `grid_points` made, and what became of each point.

    Args:
        values: The grid, with its first row north and NaN in the survey's gaps.
        x: The easting of each column.
        y: The northing of each row.
        cell: The cell size in metres.
        spacing: The usual metres between the lines, or between the stations.
        heading: The lines' direction in degrees clockwise from north, or None for stations.
        misfit: Each point's levelled value minus the grid's, or NaN where either is missing.
        use: For each point, "used" or the reason why it was left out: "no value", "misplaced",
            "duplicate", "frozen fix", "standing still", "repeated value", "spike" or "tie line".
        correction: What levelling added to each point's value.
        lag: The metres by which levelling moved each point back along its line.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.random.default_rng(0).uniform(0, 1000, (2, 200))
        >>> gravity = np.where(np.arange(200) == 7, -99999, x / 500)
        >>> grid = core.grid_points(x, y, gravity)
        >>> grid.heading, grid.use[7]
        (None, 'no value')
    """

    values: Array
    x: Array
    y: Array
    cell: float
    spacing: float
    heading: float | None
    misfit: Array
    use: Array
    correction: Array | None = None
    lag: float = 0.0

    def to_xarray(self) -> Any:
        """The grid as an xarray grid, with its eastings and northings."""
        return as_xarray(self.values, self.x, self.y)


def grid_points(
    x: Any,
    y: Any,
    values: Any,
    *,
    line: Any = None,
    cell: float | None = None,
    method: str = "strike",
    keep_all: bool = False,
    level: bool = True,
) -> GriddedPoints:
    """Grid flight lines or stations, smoothly enough for derivatives.

    It finds the lines and their spacing, and levels them. It leaves out dummies, duplicates,
    spikes, tie lines, and stretches in which the sensor stood still or its log froze. A gap stays
    empty if it is over 2.5 lines or 5 stations wide.

    Args:
        x: Each point's easting in metres.
        y: Each point's northing in metres.
        values: Each point's reading, or NaN.
        line: Each point's line, as a number or a name. It is seldom needed.
        cell: The cell size in metres. By default it is a quarter of the line spacing, or half
            the spacing of the denser stations.
        method: "strike" is kriging that follows the local strike where the readings show one.
            "minimum curvature" treats all directions alike (Briggs, 1974).
        keep_all: Grid every reading as it is, with no screening and no levelling.
        level: Remove the lag, the heading error and the offsets that the lines show.

    Returns:
        The grid, whose nodes lie at multiples of the cell size.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> y, x = np.meshgrid(np.arange(0, 4000, 20.0), np.arange(0, 4000, 200.0))
        >>> dyke = 100 / (1 + ((x - y) / 200) ** 2)
        >>> grid = core.grid_points(x, y, dyke)
        >>> round(grid.spacing), grid.cell
        (200, 50.0)
        >>> crest = grid.values[grid.y == 1900, grid.x == 1900]  # midway between two lines
        >>> bool(abs(crest[0] - 100) < 2)
        True
    """
    return Readings(*_checked(x, y, values, line), keep_all, level).grid(cell, method)


def _checked(x: Any, y: Any, values: Any, line: Any) -> tuple[Array, Array, Array | None]:
    try:
        columns = [np.ma.filled(np.ma.asarray(c, float), np.nan).ravel() for c in (x, y, values)]
    except (TypeError, ValueError):
        raise InputError("x, y and values must be numbers: use NaN for a missing one.") from None
    labels = None
    if line is not None:
        names = np.ravel(line)
        labels = np.unique(names.astype(str) if names.dtype == object else names, False, True)[1]
    if len(sizes := {len(c) for c in (*columns, *([] if labels is None else [labels]))}) > 1:
        raise InputError(
            f"The points' columns have different lengths, {sorted(sizes)}: give one x, one y and "
            "one value for each point."
        )
    return np.array(columns[:2]).T, columns[2], labels


class Readings:
    """Points that have been screened, and the pattern in which they lie.

    `spacing` is in metres, and `heading` is in radians, or None for scattered stations. `levelling`
    says what was corrected.

    The `places` are taken over and reordered, to save memory: those that are kept stand first, in
    the order of the survey, so that every step works on them without a copy.
    """

    @short_step()
    def __init__(
        self, places: Array, values: Array, labels: Array | None, keep_all: bool, level: bool
    ) -> None:
        self._places, self._values, self._levelled = places, values, values.copy()
        # For each row, its reading's number among those given; and for each of those, its use.
        self._given, self._use = (
            np.arange(len(values), dtype=INDEX),
            np.zeros(len(values), np.uint8),
        )
        self._kept = slice(0, len(values))
        self._leave_out(NO_VALUE, lambda _, values: screening.without_value(values))
        self._leave_out(MISPLACED, screening.misplaced)
        self._leave_out(DUPLICATE, screening.repeated)
        self.levelling = Levelling()
        if lines := self._find_lines(labels, keep_all):
            spread_between_fixes(*self._readings, lines.spacing)
        if lines and not keep_all:
            self._screen_lines(lines, level)
        elif not keep_all:
            self._leave_out(SPIKE, screening.spikes_among_stations)
        _require_an_area(own := self._places[self._kept], lines)
        self.heading = lines.heading if lines else None
        if lines:
            self.spacing = self._dense_spacing = lines.spacing
        else:
            self.spacing = float(np.median(coverage.station_spacings(own, 8)))
            # Among so many, neither one profile nor the repeats at a base count as dense.
            self._dense_spacing = float(np.percentile(coverage.station_spacings(own, 60), 10))

    @property
    def _readings(self) -> tuple[Array, Array]:
        """The places and the values of those that are kept. They are views, and not copies."""
        return self._places[self._kept], self._levelled[self._kept]

    @short_step()
    def _find_lines(self, labels: Array | None, keep_all: bool) -> SurveyLines | None:
        if labels is not None:
            self._reorder(np.argsort(labels[self._given[self._kept]], kind="stable"))
        own = self._places[self._kept], None if labels is None else labels[self._given[self._kept]]
        if keep_all:
            lines = find_lines(*own)
        else:
            lines, is_frozen, is_still = unsurveyed.lines_and_stops(*own)
            self._mark({FROZEN_FIX: is_frozen, STILL: is_still})
        if lines and lines.order is not None:
            self._reorder(lines.order)
        return lines

    def _reorder(self, order: Array) -> None:
        """Put those that are kept in this order."""
        for column in (*self._places.T, self._levelled, self._given):
            column[self._kept] = column[order]

    def _mark(self, reasons: dict[str, Array]) -> None:
        """Of those that are kept, leave some out. The last reason that holds is recorded."""
        for use, is_out in reasons.items():
            self._use[self._given[self._kept][is_out]] = USES.index(use)
        if (is_out := np.any(list(reasons.values()), axis=0)).any():
            self._reorder(np.argsort(is_out, kind="stable"))
            self._kept = slice(0, np.count_nonzero(~is_out))

    def _leave_out(self, use: str, test: Callable[[Array, Array], Array]) -> None:
        """Drop the points that a test of places and values marks, and record why."""
        if self._kept.stop >= _FEWEST:
            self._mark({use: test(*self._readings)})
        if self._kept.stop < _FEWEST:
            raise InputError(
                f"Only {self._kept.stop} of the {len(self._values)} points have a place and a "
                f"value of their own: give at least {_FEWEST}, and check the field of values."
            )

    def _screen_lines(self, lines: SurveyLines, level: bool) -> None:
        """Drop the faulty readings, level the rest, and then drop the tie lines."""
        headings = headings_of(self._places[self._kept], lines)
        runs, is_tie = crossing_lines(self._places[self._kept], headings, lines)
        ties, columns = self._given[self._kept][is_tie], [lines.track, headings, runs, is_tie]

        def drop(use: str, is_out: Array) -> None:
            self._mark({use: is_out})
            for column in columns if is_out.any() else ():
                column[self._kept] = column[: len(is_out)][~is_out]

        drop(FROZEN_VALUE, unsurveyed.frozen_values(self._levelled[self._kept], lines.track))
        drop(SPIKE, screening.spikes_along_lines(*self._readings, lines.spacing))
        track, headings, runs, is_tie = (column[self._kept] for column in columns)
        if level:
            lines = replace(lines, track=track)
            self.levelling = level_lines(*self._readings, headings, runs, is_tie, lines)
        self._mark({TIE: is_tie})
        self._use[ties] = USES.index(TIE)  # Those that are faulty too.

    def fitting_cell(self) -> float:
        """The cell size that shows all that the points hold, unless the grid would be vast."""
        extent = extent_of(self._places[self._kept])
        least = math.sqrt(extent.prod() / max(_VAST, _CELLS_A_POINT * self._kept.stop))
        cell = max(
            self._dense_spacing / (_CELLS_TO_STATIONS if self.heading is None else _CELLS_TO_LINES),
            least,
        )
        return round_down(min(cell, extent.min() / 8))

    def nodes(self, cell: float) -> tuple[range, range]:
        """The columns from the west and the rows from the north, as multiples of the cell."""
        POSITIVE.check("The cell size", cell)
        low, high = bounds(self._places[self._kept])
        extent = high - low
        if not (math.prod(side / cell + 2 for side in extent.tolist()) < _MOST_CELLS):
            cause = "too many cells"
        elif extent.min() < 3 * cell:
            cause = "under four cells from side to side"
        else:
            (west, south), (east, north) = low / cell, high / cell
            columns = range(math.floor(west), math.ceil(east) + 1)
            return columns, range(math.ceil(north), math.floor(south) - 1, -1)
        raise InputError(
            f"Cells of {cell:g} m would give {cause}, since the points span {extent[0]:.6g} × "
            f"{extent[1]:.6g} m: choose a size near {self.fitting_cell():g} m."
        )

    def grid(self, cell: float | None, method: str) -> GriddedPoints:
        require_choice("`method`", method, METHODS)
        cell = self.fitting_cell() if cell is None else float(cell)
        columns, rows = self.nodes(cell)
        spacing, on_lines = self._dense_spacing / cell, self.heading is not None

        def in_cells(places: Array) -> Array:
            return np.asarray((places / cell - (columns[0], rows[0])) * (1, -1))

        # Readings far closer than the lines say nothing about the ground between the lines.
        step = max(1, spacing / _MEANS_TO_LINES) if on_lines else 1
        with short_step():
            means = block_means(*self._readings, step, in_cells)
            is_covered = coverage.covered_nodes(
                means[0], (len(rows), len(columns)), spacing, on_lines
            )
        turn = None if self.heading is None else -self.heading  # Rows count southward.
        with last_step():
            grid = fit_surface(*means, is_covered, step, method == METHODS[0], turn)
        del means
        misfit, correction = self._beside(_sampler(grid, is_covered), in_cells)
        grid[~is_covered] = np.nan
        heading = None if self.heading is None else math.degrees(self.heading)
        x, y = (np.array(axis) * cell for axis in (columns, rows))
        about = misfit, np.array(USES, object)[self._use], correction, self.levelling.lag
        return GriddedPoints(grid, x, y, cell, self.spacing, heading, *about)

    def _beside(
        self, at: Callable[[Array], Array], in_cells: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """For the points as they were given: their misfits to a grid, and their corrections."""
        misfit, correction = np.empty(len(self._values)), np.empty(len(self._values))

        def fill(part: slice) -> None:
            given, levelled = self._given[part], self._levelled[part]
            misfit[given] = levelled - at(in_cells(self._places[part]))
            with np.errstate(invalid="ignore"):
                correction[given] = np.nan_to_num(levelled - self._values[given])

        each(fill, spans(len(misfit), AT_ONCE))
        misfit[self._use == USES.index(NO_VALUE)] = np.nan
        return misfit, correction


def _require_an_area(places: Array, lines: SurveyLines | None) -> None:
    middle = complex(*(axis.mean() for axis in places.T))
    offsets = in_parts(
        lambda part: places[part, 0] + 1j * places[part, 1] - middle, len(places), complex
    )
    # Turn the points so that their long axis is the real one.
    offsets *= np.exp(-0.5j * np.angle(np.einsum("n,n", offsets, offsets)))
    length, width = np.ptp(offsets.real), np.ptp(offsets.imag)
    if not (width > _NARROWEST * length or (width > 0 and _is_a_corridor(offsets, lines))):
        raise InputError(
            "The points lie along one line, which is a profile and cannot be gridded: give the "
            "lines of a survey together, in one layer."
        )


def _is_a_corridor(offsets: Array, lines: SurveyLines | None) -> bool:
    """Whether the points stand several abreast all the way, and do not just wander."""
    across = offsets.imag[np.argsort(offsets.real)]
    widths = [np.ptp(own) for own in np.array_split(across, max(len(across) // _ABREAST, 1))]
    places = np.column_stack([offsets.real, offsets.imag])
    spacing = lines.spacing if lines else np.median(coverage.station_spacings(places, 8))
    return bool(np.median(widths) > _CORRIDOR * spacing)


def _sampler(grid: Array, is_covered: Array) -> Callable[[Array], Array]:
    """It gives the grid at those places that lie on a covered cell, and NaN at the others."""
    spline = np.pad(filled_with_nearest(grid), _SPLINE_MARGIN, "edge")
    ndimage.spline_filter(spline, output=spline)
    covered = np.pad(is_covered, 1)

    def at(places: Array) -> Array:
        where = np.nan_to_num(places[:, ::-1], nan=-9).clip(-9, max(grid.shape) + 9).T
        found = ndimage.map_coordinates(
            spline, where + _SPLINE_MARGIN, mode="nearest", prefilter=False
        )
        return np.where(sampled(covered, where + 1, 0) > 0, found, np.nan)

    return at
