"""The lines, bodies and points that users get, each with a table of attributes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base import Array, Cell, Layout
from .polylines import Polylines


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """Lines on the map, with a table of attributes. `map_edges` returns them, among others.

    ``pandas.DataFrame(lines.attributes)`` gives a table, and
    ``geopandas.GeoDataFrame.from_features(lines)`` a layer.

    Attributes:
        vertices: For each line, an array with the x and y of one vertex to a row. For an xarray
            grid they are its own coordinates. For a plain array they are metres along its rows and
            up its columns, from the centre of the first cell of its last row. Worms have a
            third column, the height.
        attributes: For each name, an array with one value for each line. The names and units are
            those of the toolbox's layers. Later releases may add attributes, of text too.
        metres: The metres in one unit of x and of y. They are 1 unless the lines come from an
            xarray grid in kilometres, feet or degrees.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> core.trace_edges(core.thg(core.Field(contact, 100)), 100)
        <Lines: 1, with strength, strike_deg, length_m>
    """

    vertices: list[Array]
    attributes: dict[str, Array]
    metres: tuple[float, float] = (1.0, 1.0)

    def __len__(self) -> int:
        return len(self.vertices)

    def __repr__(self) -> str:
        return f"<Lines: {len(self)}, with {', '.join(self.attributes)}>"

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The lines as a GeoJSON feature collection, with None for an unknown attribute."""
        shapes = (vertices.tolist() for vertices in self.vertices)
        return _feature_collection("LineString", shapes, self.attributes)


@dataclass(frozen=True, eq=False, repr=False)
class Bodies:
    """Closed outlines on the map, with a table of attributes. `map_bodies` returns them.

    ``pandas.DataFrame(bodies.attributes)`` gives a table, and
    ``geopandas.GeoDataFrame.from_features(bodies)`` a layer of polygons.

    Attributes:
        vertices: For each body, an array with the x and y of one vertex to a row, in the
            coordinates that the vertices of `Lines` have. The last vertex repeats the first.
        attributes: For each name, an array with one value for each body. The names and units are
            those of the toolbox's layers. Later releases may add attributes.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> gravity = core.prism_gravity([core.Prism(0, 0, 1500, 1500, 200, 2000, -300)], x, y)
        >>> bodies = core.map_bodies(core.Field(gravity, 100), field_type="gravity")
        >>> len(bodies), bodies.attributes["polarity"][0]
        (1, 'low')
    """

    vertices: list[Array]
    attributes: dict[str, Array]

    def __len__(self) -> int:
        return len(self.vertices)

    def __repr__(self) -> str:
        return f"<Bodies: {len(self)}, with {', '.join(self.attributes)}>"

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The bodies as a GeoJSON feature collection, with None for an unknown attribute."""
        shapes = ([vertices.tolist()] for vertices in self.vertices)
        return _feature_collection("Polygon", shapes, self.attributes)


@dataclass(frozen=True, eq=False, repr=False)
class Points:
    """Points on the map, with a table of attributes. `euler_depths` and `tilt_depths` return them.

    ``pandas.DataFrame(points.attributes)`` gives a table, and
    ``geopandas.GeoDataFrame.from_features(points)`` a layer.

    Attributes:
        x: Each point's place, in the coordinates that the vertices of `Lines` have.
        y: The same, northward.
        attributes: For each name, an array with one value for each point. The names and units are
            those of the toolbox's layers. Later releases may add attributes.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> points = core.tilt_depths(core.Field(contact, 100), field_type="pole")
        >>> list(points.attributes)
        ['depth_m', 'depth_sd_m', 'strike_deg', 'status', 'apparent_m']
    """

    x: Array
    y: Array
    attributes: dict[str, Array]

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Points: {len(self)}, with {', '.join(self.attributes)}>"

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The points as a GeoJSON feature collection, with None for an unknown attribute."""
        places = map(list, zip(self.x.tolist(), self.y.tolist()))
        return _feature_collection("Point", places, self.attributes)


def _feature_collection(
    kind: str, shapes: Iterable[list[Any]], attributes: dict[str, Array]
) -> dict[str, Any]:
    features = []
    for coordinates, *row in zip(shapes, *(column.tolist() for column in attributes.values())):
        known = {name: value if value == value else None for name, value in zip(attributes, row)}
        shape = {"type": kind, "coordinates": coordinates}
        features.append({"type": "Feature", "geometry": shape, "properties": known})
    return {"type": "FeatureCollection", "features": features}


def on_the_map(found: Polylines, layout: Layout, cell: Cell, rank: str, **more: Array) -> Lines:
    """Polylines as Lines. `rank` names the attribute that holds the mean of their values."""
    attributes = {
        rank: found.mean(found.values).round(3),
        "strike_deg": found.strikes(cell.steps),
        "length_m": found.lengths(cell.steps),
    }
    placed = replace(found, points=layout.to_map(*found.points))
    x, y = np.hypot(*(cell.steps @ np.linalg.inv(layout.steps))).tolist()
    return Lines([xy.T for xy in placed.split()], {**attributes, **more}, (x, y))
