"""Puts x, y, z text back on the regular grid that it came from."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from osgeo import gdal

from ....core.base import Array, InputError
from ....core.base.units import DEGREES, unit_named
from ..text_table import Table, read_table
from .gdal_raster import TextGrid
from .reader import InMemory, Reader, Request

_X, _Y = (
    re.compile(rf"(?i)(utm[ _]?|grid[ _]?)?({names})(?![a-z])")
    for names in (
        "x|e|east(ing)?|lon(g(itude)?)?|l?este?|rechts(wert)?|ost(wert)?",
        "y|n|north(ing)?|lat(itude)?|norte|nord(wert)?|hoch(wert)?",
    )
)
_Z = re.compile(r"(?i)(z|value)(?![a-z])")
_INDEX = re.compile(r"(?i)(|id|fid|index|row|line|unnamed: 0)$")
_OFF_NODE = 0.26  # cells by which rounding may have moved a point
_LEAST_COVER = 0.02  # share of the nodes that must have a point


class GdalXyz(TextGrid):
    """Text that is given straight to a filter, as QGIS shows it."""

    drivers = ("XYZ",)

    def _is_cut_short(self, size: int) -> bool:
        return size < self._cells // 1000  # Nodes may be left out.


def open_grid(request: Request) -> Reader | None:
    """An import parses what no other driver knows: GDAL's XYZ driver misreads decimal commas."""
    if not request.require_room:
        return None
    others = {gdal.GetDriver(n).ShortName for n in range(gdal.GetDriverCount())} - {"XYZ"}
    path = request.path
    if path.is_file() and gdal.IdentifyDriverEx(str(path), gdal.OF_RASTER, list(others)):
        return None
    return read(path, request.require_room, request.column)


def read(path: Path, require_room: Callable[[int], None], value_column: str = "") -> InMemory:
    """Read the whole grid. `require_room` may refuse its cells before any memory is spent.

    `value_column` is a name in the header, or a number from 1.
    """
    require_room(4 * path.stat().st_size)  # Lists of fields weigh far more than the text.
    table = read_table(path.read_bytes(), path.name)
    columns, warnings = _columns(table, value_column.strip())
    x, y, z = table.numbers(columns)
    if not (placed := (np.abs(x) < 1e12) & (np.abs(y) < 1e12)).all():
        raise table.fault(table.lines[placed.argmin()], "has no x or y", "mend or delete that line")
    if table.skipped:
        warnings.append(
            f"{len(table.skipped)} lines among the data hold no point and were passed over; "
            f"the first is line {table.skipped[0]}."
        )

    across, down = _lattice(x), _lattice(-y)
    scattered = InputError(
        f"The points of “{path.name}” are not the nodes of a regular grid: grid them first, for "
        "example with QGIS's Raster ▸ Analysis ▸ Grid or with a minimum-curvature gridder."
    )
    if not (across and down):
        raise scattered
    (column, west, dx), (row, north, dy) = across, down
    shape = int(row.max()) + 1, int(column.max()) + 1
    if len(z) < _LEAST_COVER * shape[0] * shape[1]:
        raise scattered
    require_room(shape[0] * shape[1])
    given = np.zeros(shape, bool)
    given[row, column] = True
    if min((g[1:] & g[:-1]).sum() for g in (given, given.T)) < 0.2 * given.sum():
        raise scattered

    values = np.full(shape, np.nan)
    values[row, column] = z
    if (clash := (values[row, column] != z) & ~np.isnan(z)).any():
        cause = "gives a node that another line gives a different value"
        raise table.fault(table.lines[clash.argmax()], cause, "keep one value for each node")
    transform = west - dx / 2, dx, 0.0, dy / 2 - north, 0.0, -dy
    unit = _unit(table.header[columns[0]]) if len(table.header) > columns[0] else ""
    return InMemory(values, transform, coordinates=unit, files=[str(path)], warnings=warnings)


def _columns(table: Table, wanted: str) -> tuple[list[int], list[str]]:
    """Which columns are x, y and z: by their names, or else the first three."""
    header = table.header
    width = max(len(row) for row in table.rows[:1000])
    used = [i for i in range(width) if any(row[i:] and row[i] for row in table.rows[:1000])]
    used = [i for i in used if not (i < len(header) and _INDEX.match(header[i]))]
    x, y, z = ([i for i, name in enumerate(header) if axis.match(name)] for axis in (_X, _Y, _Z))
    place = [x[0], y[0]] if x and y else [*used, 0, 1][:2]
    if wanted:
        names = {str(i + 1): i for i in range(width)} | {n.lower(): i for i, n in enumerate(header)}
        if wanted.lower() not in names:
            known = ", ".join(name[:30] for name in header[:20]) or f"1 to {width}"
            raise InputError(f"“{table.name}” has no column “{wanted}”: choose one of {known}.")
        return [*place, names[wanted.lower()]], []
    others = [i for i in used if i not in (*place, *x, *y)] or [max(place) + 1]
    value = (z or [i for i in others if i > min(place)] or others)[0]
    label = f"“{header[value][:30]}”" if value < len(header) else f"column {value + 1}"
    warning = f"Of over three columns, {label} was taken as the values: set COLUMN for another."
    return [*place, value], [warning] if len(others) > 1 else []


def _unit(name: str) -> str:
    if name.lower().startswith("lon"):
        return DEGREES
    return next(filter(None, map(unit_named, re.findall("[A-Za-z]+", name))), "")


def _lattice(coordinates: Array) -> tuple[Array, float, float] | None:
    """Each point's node along one axis, the first node's place and the spacing."""
    distinct, which = np.unique(coordinates, return_inverse=True)
    gaps = np.diff(distinct)
    for noise in _noise_levels(gaps):
        steps = np.where(gaps > noise, gaps, 0)
        least = steps[steps > 0].min()
        if steps.sum() > 20 * least * np.count_nonzero(steps):
            continue
        single = steps[(steps > 0) & (steps < 1.75 * least)].mean()
        nodes = np.append(0, np.cumsum(np.round(steps / single)))
        offsets = nodes - nodes.mean()
        spacing = offsets @ (distinct - distinct.mean()) / (offsets @ offsets)
        first = distinct.mean() - spacing * nodes.mean()
        if np.abs(first + spacing * nodes - distinct).max() <= _OFF_NODE * spacing:
            return nodes.astype(int)[which], float(f"{first:.13g}"), float(f"{spacing:.11g}")
    return None


def _noise_levels(gaps: Array) -> Iterator[float]:
    """The sizes of gap to try as rounding error: one node may be written in two ways."""
    if gaps.size:
        yield 0.0
        sizes = np.sort(gaps)
        yield from sizes[:-1][sizes[1:] > 3 * sizes[:-1]][::-1][:8].tolist()
