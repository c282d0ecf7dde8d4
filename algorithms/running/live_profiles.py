"""Takes the profiles that a panel asks for, from a part of the grid that is kept in memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ... import core
from ...core.base import Array, Direction, PlacedGrid
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import report
from ...core.preview.scene import View
from ...core.profiles.profiler import Profiler, filter_maps
from ...core.profiles.track import line_across
from ..display.profile_figure import Labels
from ..files.formats.reader import Source
from ..framework import figure, plain
from . import field_direction, profile_notes, suitability
from .one_grid import OneGrid
from .open_grid import Bounds, OpenGrid

_ROUND_A_LINE = 64  # cells of a large grid that are read round a profile, for its filter
_FILTER = "filter"  # the name of its column


@dataclass(frozen=True, eq=False)
class Request:
    """A profile along `path`. With a `point`, it is one across that path there instead.

    `depth` is that of the line which is crossed, in metres.
    """

    title: str
    path: Array
    point: Array | None = None
    depth: float = np.nan


@dataclass(frozen=True)
class Wish:
    """With no `field_type`, nothing is fitted. With no `request`, the view is only made ready."""

    source: Source
    band: int
    field_type: str
    year: int
    run: OneGrid | None
    box: Bounds | None
    request: Request | None

    @property
    def scene(self) -> object:
        return self.field_type, self.year, self.run, self.box


@dataclass(frozen=True)
class Taken:
    """A profile, with some sentences on how far it can be trusted. A quick look comes first."""

    request: Request | None
    profile: core.Profile | None
    labels: Labels | None
    remark: str
    is_final: bool


class ProfileTaker(OpenGrid):
    _held: tuple[View, object, Profiler] | None = None

    def draw(self, wish: Wish) -> Iterator[Taken]:
        raster, request = self._raster, wish.request
        direction = None
        if wish.field_type == "total":
            direction = field_direction.at_the_centre(raster, wish.year)
        if request is None:
            view = self._viewer.view_of(self._window(wish.box))
            self._profiler(view, wish, direction)
            yield Taken(None, None, None, self._remark(view, wish, direction), True)
            return
        path = request.path
        if request.point is not None:
            path = line_across(path, request.point, request.depth, raster.layout, raster.cell)
        view = self._view_for(path, None if request.point is not None else wish.box)
        if self._last == (view, request, wish.field_type, direction, wish.run):
            return
        self._last = ()
        profiler, remark = (
            self._profiler(view, wish, direction),
            self._remark(view, wish, direction),
        )
        products = {_FILTER: wish.run.product} if wish.run else {}
        profile = profiler.along(path, fits=False)
        labels = profile_notes.labels_for(profile, request.title, raster, wish.field_type, products)
        if request.point is not None:
            labels = replace(labels, focus=profile.samples.attributes["distance_m"][-1] / 2)
        if wish.field_type and not suitability.is_filtered(raster, wish.field_type):
            yield Taken(request, profile, labels, remark, False)
            report(0)  # A drag that has moved on ends the work here.
            profile = profiler.along(path, at_the_middle=request.point is not None)
        self._last = view, request, wish.field_type, direction, wish.run
        yield Taken(request, profile, labels, remark, True)

    def _view_for(self, path: Array, box: Bounds | None) -> View:
        """A dragged line keeps to the view of the map, so that all its profiles share it."""
        (west, south), (east, north) = path.min(axis=0).tolist(), path.max(axis=0).tolist()
        if box is None:
            return self._viewer.view_of(self._window((west, south, east, north), _ROUND_A_LINE))
        both = min(west, box[0]), min(south, box[1]), max(east, box[2]), max(north, box[3])
        return self._viewer.view_of(self._window(both))

    def _profiler(self, view: View, wish: Wish, direction: Direction | None) -> Profiler:
        settings = wish.field_type, direction, wish.run
        if self._held and self._held[0].holds(view) and self._held[1] == settings:
            return self._held[2]
        values, cell = self._viewer.values(view), self._raster.cell.scaled(view.factor)
        layout, maps = self._raster.layout.of_window(view.window, view.factor), {}
        if wish.run:
            field = core.Field(PlacedGrid(values, layout, cell))
            maps = filter_maps(field, {_FILTER: wish.run.formula}, direction)
        profiler = Profiler(WindowedGrid.of(values, cell), layout, wish.field_type, direction, maps)
        self._held = view, settings, profiler
        return profiler

    def _remark(self, view: View, wish: Wish, direction: Direction | None) -> str:
        remarks, size = list(self._warnings), self._raster.cell.size
        if suitability.is_filtered(self._raster, wish.field_type):
            remarks.append("This grid is a filter's map, so nothing is fitted: choose the field.")
        elif not wish.field_type:
            remarks.append("Say what the grid holds, to have a source fitted.")
        if direction:
            angles = "an inclination of {:.0f}° and a declination of {:.0f}°".format(*direction)
            remarks.append(f"The Earth's field is taken to have {angles}.")
        if view.factor > 1:
            remarks.append(
                f"The grid's cells of {figure(size)} m are averaged here, to "
                f"{figure(size * view.factor)} m, so shallow sources read too deep. Zoom in for "
                "the detail."
            )
        return plain(" ".join(remarks))
