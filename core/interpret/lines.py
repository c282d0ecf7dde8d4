"""Lines on the map with a table of attributes: the result that users get."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ..base import Array, Cell, Layout
from .polylines import Polylines


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """DOC"""

    vertices: list[Array]
    attributes: dict[str, Array]

    def __len__(self) -> int:
        return len(self.vertices)

    def __repr__(self) -> str:
        return f"<{len(self)} lines with {', '.join(self.attributes)}>"

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The lines as a GeoJSON feature collection, with None for an unknown attribute."""
        features = []
        for xy, *row in zip(self.vertices, *(c.tolist() for c in self.attributes.values())):
            known = {name: v if v == v else None for name, v in zip(self.attributes, row)}
            shape = {"type": "LineString", "coordinates": xy.tolist()}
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
    return Lines([xy.T for xy in placed.split()], {**attributes, **more})
