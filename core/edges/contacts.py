"""From a grid of any size to lines and closed bodies. docs/edges.md has the method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base import SHARE, Array, Cell, Direction, InputError, Layout, Window, direction_for, moved
from ..base.blocks import WindowedGrid
from ..base.progress import last_step, short_step
from ..base.resampling import read_averaged
from ..clean.microlevelling import LineErrors, find_line_errors
from ..engine.field import Field, height_of, layout_of, survey_of
from ..lines.features import Bodies, Lines
from ..lines.polylines import Polylines
from ..noise.rounding import rounding_step
from .bodies import NO_BODIES, FoundBodies, placed_bodies
from .kinds import SHORTEST, of_one_kind_and_strike, with_attributes, with_rims_as_contacts
from .one_block import NO_LINES, BlockMapper, has_anomalies
from .reading import Value
from .seams import could_continue, sewn
from .spectrum import pixel_size
from .steepness import Steepness

MAPPING_BYTES = 80 * 2**20  # the most that the work on one block holds
_BLOCK, _OVERLAP = 640, 64  # cells
# A body that is wider than the overlap may not fit in any one block, so a second search is made on
# the means of this many cells each way.
_COARSE = 4
_LARGE = _OVERLAP / 3  # cells from its centre that a body must reach, to count in that search


def map_edges(
    field: Field,
    *,
    field_type: str,
    inclination: float | None = None,
    declination: float | None = None,
    sensitivity: float = 0.5,
) -> Lines:
    """The contacts, dykes and faults in a gravity or magnetic grid, with nothing to tune.

    A small neural network, which learned from synthetic surveys alone, draws the edges that it is
    sure of. Strong crests of the horizontal gradient add those that are plain to see.

    Args:
        field: The grid as it was delivered, neither smoothed nor given a height.
        field_type: "gravity", "pole" for magnetics reduced to the pole, "total" for a total field,
            or "gradient" for a vertical gravity gradient.
        inclination: Of the Earth's field, in degrees, positive down. For a total field only; see
            `igrf_direction`.
        declination: Of the Earth's field, in degrees clockwise from grid north.
        sensitivity: From 0 for only the surest lines to 1 for every hint of one.

    Returns:
        Lines with `confidence` from 0 to 1, `strike_deg`, `length_m`, `depth_m` below the
        observation surface and its uncertainty `depth_sd_m`. Their `kind` is "contact", "dyke" or
        "fault". Their `polarity` is the higher side, "left" or "right", as one follows the
        vertices; for a dyke it is "high" or "low"; and it is None where it is unclear.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> body = [core.Prism(0, 0, 3000, 3000, top=200, bottom=2000, contrast=1)]
        >>> field = core.Field(core.prism_magnetic(body, x, y), 100)
        >>> lines = core.map_edges(field, field_type="pole")
        >>> lines.attributes["kind"].tolist()
        ['contact', 'contact', 'contact', 'contact']
        >>> round(float(np.median(lines.attributes["depth_m"])), -2)
        200.0
    """
    return mapper_of(field, field_type, inclination, declination, sensitivity).whole()[0]


def map_bodies(
    field: Field,
    *,
    field_type: str,
    inclination: float | None = None,
    declination: float | None = None,
    sensitivity: float = 0.5,
) -> Bodies:
    """The outlines of compact highs and lows, such as plutons, plugs, pipes and basins.

    Args:
        field: The grid as it was delivered, neither smoothed nor given a height.
        field_type: As for `map_edges`.
        inclination: As for `map_edges`.
        declination: As for `map_edges`.
        sensitivity: From 0 for only the clearest bodies to 1 for every hint of one.

    Returns:
        Bodies in the order of their `rank`, of which 1 is the clearest. Their `polarity` is "high"
        or "low", and their `amplitude` is in the grid's unit, at the pole. They also have
        `area_m2`, an `elongation` that is the length over the width, the `strike_deg` of that
        length, and `depth_m` from the observation surface to the top.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> pluton = [core.Prism(0, 0, 1000, 2000, top=200, bottom=2000, contrast=1)]
        >>> field = core.Field(core.prism_magnetic(pluton, x, y), 100)
        >>> found = core.map_bodies(field, field_type="pole").attributes
        >>> found["polarity"].tolist(), round(found["area_m2"][0] / 1e6)
        (['high'], 2)
    """
    return mapper_of(field, field_type, inclination, declination, sensitivity).whole()[2]


def mapper_of(
    field: Field,
    field_type: str,
    inclination: float | None,
    declination: float | None,
    sensitivity: float,
) -> EdgeMapper:
    direction = direction_for(field_type, inclination, declination)
    survey = survey_of(field)
    if height_of(field):
        raise InputError("The automatic map chooses its own heights: make the Field without one.")
    return EdgeMapper(survey, layout_of(field), field_type, direction, sensitivity)


@dataclass(frozen=True)
class Part:
    """A window of the survey with its map of confidence, and the lines that are now complete.

    The lines are in the survey's rows and columns, and their values are the rows of `Value`.
    """

    window: Window
    confidence: Array
    lines: Polylines


class EdgeMapper:
    """Maps a survey of any size, block by block.

    A total field has the `direction` of the Earth's field. The `errors` of its flight lines are
    found, unless they are given.
    """

    def __init__(
        self,
        survey: WindowedGrid,
        layout: Layout,
        field_type: str,
        direction: Direction | None,
        sensitivity: float,
        errors: LineErrors | None = None,
    ) -> None:
        SHARE.check("`sensitivity`", sensitivity)
        self._survey, self._layout = survey, layout
        self.errors = errors or find_line_errors(survey)
        with short_step():
            steepness = Steepness.of(survey, direction)
            rounding = rounding_step(survey.samples(_BLOCK, 1)[0])
        is_gravity = field_type == "gravity"
        self._blocks = BlockMapper(
            survey.cell, is_gravity, direction, steepness, rounding, sensitivity
        )
        self._bodies = [NO_BODIES]

    def whole(self) -> tuple[Lines, Array, Bodies]:
        """All the lines, their length in each sector of a rose diagram, and the bodies."""
        lines = Polylines.together([part.lines for part in self.parts()])
        return self.on_the_map(lines), lines.rose(self._survey.cell.steps), self.bodies()

    def on_the_map(self, lines: Polylines) -> Lines:
        """The lines of a `Part`, each with its attributes."""
        return with_attributes(lines, self._layout, self._survey.cell)

    def bodies(self) -> Bodies:
        """The closed bodies, once all the `parts` are mapped."""
        found = FoundBodies.together(self._bodies).clearest()
        return placed_bodies(found, self._layout, self._survey.cell)

    def parts(self) -> Iterator[Part]:
        """Map each block. A line is held back for as long as a later block could continue it."""
        survey, cell = self._survey, self._survey.cell
        pixels = _pixels(cell)
        with short_step():
            large = self._large_bodies()
        self._bodies, held = [large], NO_LINES
        work = partial(_on_block, self._blocks, self.errors, survey.shape)
        blocks = survey.in_blocks(_BLOCK, _OVERLAP, work, lambda at: (at, large.within(at)))
        with last_step():
            for block, own, found in blocks:
                lines, bodies, confidence = found
                self._bodies.append(bodies)
                ends = np.array([[span.start, span.stop] for span in own]).T
                first, last = (ends[..., None] - 0.5) * pixels
                held = sewn(held, lines, first, last)
                waits = could_continue(held, first, last, ends[1] < survey.shape)
                done, held = of_one_kind_and_strike(held.only(~waits)), held.only(waits)
                within = moved(own, -block[0].start, -block[1].start)
                yield Part(own, confidence[within], replace(done, points=done.points / pixels))

    def _large_bodies(self) -> FoundBodies:
        survey = self._survey
        if min(survey.shape) < 3 * _LARGE:
            return NO_BODIES
        # The cells that fill no whole mean are shared between opposite sides.
        top, left = (side % _COARSE // 2 for side in survey.shape)
        coarse = WindowedGrid(
            partial(read_averaged, lambda w: survey.read(moved(w, top, left)), factor=_COARSE),
            tuple(side // _COARSE for side in survey.shape),
            survey.cell.scaled(_COARSE),
        )
        work = partial(_on_coarse_block, self._blocks, coarse.shape)
        found = FoundBodies.together(
            [part for *_, part in coarse.in_blocks(_BLOCK, _OVERLAP, work)]
        )
        return found.moved(complex(top, left) + (_COARSE - 1) / 2 * (1 + 1j), _COARSE)


def _pixels(cell: Cell) -> Array:
    """The pixels to a row, and to a column."""
    return np.array([[cell.dy], [cell.dx]]) / pixel_size(cell)


def _on_block(
    mapper: BlockMapper,
    errors: LineErrors,
    shape: tuple[int, ...],
    block: Array,
    place: tuple[Window, FoundBodies],
) -> tuple[Polylines, FoundBodies, Array]:
    """A block's lines in the pixels of a survey of this shape, its bodies, and its confidence.

    `place` is the block's window, and the large bodies that enter it.
    """
    (window, large), pixels = place, _pixels(mapper.cell)
    corner = np.array([[window[0].start], [window[1].start]])
    centre = (np.array(shape) - 1) / 2 - corner[:, 0]
    confidence = np.where(np.isfinite(block), np.float32(0), np.float32("nan"))
    if has_anomalies(block):
        block = block - errors.within(block, mapper.cell)
    lines, bodies = mapper.mapped(block, centre)
    _burn(lines.only(lines.lengths(np.diag(pixels[:, 0])) >= SHORTEST), confidence)
    bodies = bodies.moved(complex(*corner[:, 0])).uncut(window, shape)
    rims = FoundBodies.together([bodies, large]).as_lines()
    lines = replace(lines, points=(lines.points + corner) * pixels)
    rims = replace(rims, points=rims.points * pixels)
    return with_rims_as_contacts(lines, rims), bodies, confidence


def _on_coarse_block(
    mapper: BlockMapper, shape: tuple[int, ...], block: Array, window: Window
) -> FoundBodies:
    found = mapper.large_bodies(block, _COARSE, _LARGE / _COARSE)
    return found.moved(complex(window[0].start, window[1].start)).uncut(window, shape)


def _burn(lines: Polylines, confidence: Array) -> None:
    """Put each line's confidence into every cell that it crosses and that is not empty."""
    at = np.flatnonzero(lines.joined)
    moves = np.diff(lines.points)[:, at]
    for share in np.linspace(0, 1, 2 + int(np.abs(moves).max(initial=0))):
        cells = tuple(np.rint(lines.points[:, at] + share * moves).astype(int))
        with np.errstate(invalid="ignore"):
            np.maximum.at(confidence, cells, lines.values[Value.CONFIDENCE, at])
