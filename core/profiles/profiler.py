"""From a grid and a line to the samples along it, and the source under them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base import Array, Direction, InputError, Layout, direction_for
from ..base.blocks import WindowedGrid
from ..engine.field import Field, compute, height_of, layout_of, survey_of
from ..lines.features import Points
from ..prepare.pole import at_the_pole
from .fitting import Fit, fit_source
from .track import Track, values_at

_NEAR = 2  # samples either side of a line, within which its anomaly is sought


@dataclass(frozen=True, eq=False)
class Profile:
    """A grid's values along a line, and the source that was fitted there. `profile` returns it.

    Attributes:
        samples: Points about a cell apart, with `distance_m` from the start, the grid's `value`,
            the `fitted` field, and a column for each filter. Empty cells give NaN.
        fit: One point, over the source. Its attributes are those of the toolbox's layer of fits,
            such as `kind`, `depth_m` and `dip_deg`. What the data do not fix is NaN or None.
        section: The source's outline, with a distance and a depth in metres to a row. It has no
            rows if nothing was fitted.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> line = [(0, 4000), (8000, 4000)]
        >>> core.profile(core.Field(contact, 100), line, field_type="pole").samples
        <Points: 81, with distance_m, value, fitted>
    """

    samples: Points
    fit: Points
    section: Array


def profile(
    field: Field,
    line: Any,
    *,
    field_type: str,
    inclination: float | None = None,
    declination: float | None = None,
    filters: Sequence[Callable[..., Any]] = (),
) -> Profile:
    """The field along a line, and the contact, dyke or wider body that best explains its anomaly.

    The source is taken to go on far along its strike, which is measured on the grid. So its depth
    and dip are the true ones, also where the line crosses it at a slant. The dip of a magnetic
    source assumes induced magnetization.

    Args:
        field: The grid as it was delivered, neither smoothed nor given a height.
        line: The x and y of two or more vertices, in the coordinates that those of `Lines` have.
        field_type: "gravity", "pole" for magnetics reduced to the pole, "total" for a total field,
            or "gradient" for a vertical gravity gradient.
        inclination: Of the Earth's field, in degrees, positive down. For a total field only; see
            `igrf_direction`.
        declination: Of the Earth's field, in degrees clockwise from grid north.
        filters: Filters such as `tilt`, each of which gets a column under its own name. They are
            taken on the whole grid, and at the pole for a total field.

    Returns:
        The samples and the fit. Its `kind` is "contact", "dyke" or "body", its `depth_m` is from
        the observation surface to the top, and its `dip_deg` runs from 0 to 180, down from the
        direction of the line.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(0, 8001, 100), np.arange(8000, -1, -100))
        >>> dyke = [core.Prism(4000, 4000, 20, 50_000, top=300, bottom=5000, contrast=1)]
        >>> field = core.Field(core.prism_magnetic(dyke, x, y), 100)
        >>> fit = core.profile(field, [(0, 3000), (8000, 5000)], field_type="pole").fit.attributes
        >>> fit["kind"][0], round(float(fit["depth_m"][0]), -1), round(float(fit["dip_deg"][0]))
        ('dyke', 300.0, 90)
    """
    direction = direction_for(field_type, inclination, declination)
    survey = survey_of(field)
    if height_of(field):
        raise InputError("A profile is fitted to the survey itself: make the Field with no height.")
    named = {getattr(one, "func", one).__name__: one for one in filters}  # It may be a partial.
    if len(named) < len(filters):
        raise InputError("`filters` has one filter twice, and each gets one column: leave one out.")
    maps = filter_maps(field, named, direction)
    profiler = Profiler(survey, layout_of(field), field_type, direction, maps)
    return profiler.along(np.asarray(line, float))


def filter_maps(
    field: Field, filters: Mapping[str, Callable[..., Any]], direction: Direction | None
) -> dict[str, Array]:
    """The north-up map of each filter, at the pole if the field has a direction."""
    if not filters:
        return {}
    found = compute(field, lambda f: [one(at_the_pole(f, direction)) for one in filters.values()])
    return dict(zip(filters, found))


@dataclass(frozen=True)
class Profiler:
    """Takes profiles of a survey of any size. The `maps` of its filters lie on the same cells."""

    survey: WindowedGrid
    layout: Layout
    field_type: str
    direction: Direction | None
    maps: Mapping[str, Array] = field(default_factory=dict)

    def along(self, vertices: Array, *, fits: bool = True, at_the_middle: bool = False) -> Profile:
        """With `at_the_middle`, the anomaly there is fitted, and not the main one."""
        cell = self.survey.cell
        track = Track.along(vertices, self.layout, cell)
        values, fit = values_at(self.survey, track.places), Fit.none(track, None)
        if fits:
            middle, is_gravity = len(values) // 2, self.field_type == "gravity"
            near = slice(max(middle - _NEAR, 0), middle + _NEAR + 1) if at_the_middle else None
            fit = fit_source(self.survey, track, values, is_gravity, self.direction, near)
        columns = {"distance_m": track.distance, "value": values, "fitted": fit.fitted}
        for name, own in self.maps.items():
            columns[name] = values_at(WindowedGrid.of(own, cell), track.places, cubic=False)
        x, y = self.layout.to_map(*track.at(np.array([fit.distance / track.step])))
        east, north = self.layout.to_map(*track.places)
        return Profile(
            Points(east, north, columns),
            Points(x, y, _attributes(fit)),
            np.column_stack([fit.section.real, fit.section.imag]),
        )


def _attributes(fit: Fit) -> dict[str, Array]:
    """The names have ten letters at most, so that a shapefile keeps them."""
    numbers = {
        "distance_m": fit.distance,
        "depth_m": fit.depth,
        "depth_sd_m": fit.depth_error,
        "dip_deg": fit.dip,
        "dip_sd_deg": fit.dip_error,
        "width_m": fit.width,
        "bottom_m": fit.bottom,
        "strike_deg": fit.strike,
        "misfit": fit.misfit,
        "misfit_pct": 100 * fit.misfit_share,
    }
    return {
        "kind": np.array([fit.kind], object),
        **{name: np.array([value]) for name, value in numbers.items()},
        "polarity": np.array([fit.polarity], object),
        "remark": np.array([fit.remark], object),
    }
