"""Puts x, y, z text back on the regular grid that it came from.

GDAL's own driver is never used. It takes the third column whatever that holds, and misreads
decimal commas and blank lines.
"""

from __future__ import annotations

import re

import numpy as np
from osgeo import gdal

from ....core.base import InputError
from ....core.base.units import DEGREES, coordinate_unit_in
from .. import angles
from ..axis_order import is_north_first, may_be_degrees
from ..column_names import Naming
from ..lattice import MERCATOR_ROWS, find_lattice
from ..text_columns import choose_columns
from ..text_lines import Lines
from ..text_rows import read_table
from . import packed, workbook
from .reader import InMemory, Reader, Request

_MATRIX = 12  # columns; a table with more is more likely a grid's rows than a list of points
_BYTES_A_POINT = 105  # besides its text: its numbers, and the search for its node
_UNKNOWN = (
    "no Geosoft grid, no raster and no text with x, y and z on each line: export the grid in one "
    "of those forms"
)


def open_grid(request: Request) -> Reader | None:
    """Text is parsed if no other driver knows it. An import tries any such file, to say why not."""
    if not (request.require_room or request.driver == "XYZ" or _has_rows_of_numbers(request.start)):
        return None
    others = {gdal.GetDriver(n).ShortName for n in range(gdal.GetDriverCount())} - {"XYZ"}
    path = request.path
    if path.is_file() and gdal.IdentifyDriverEx(str(path), gdal.OF_RASTER, list(others)):
        return None
    return read(request)


def _has_rows_of_numbers(start: bytes) -> bool:
    text = start.replace(b"\0", b"")  # UTF-16 has a zero in each letter.
    is_binary = re.search(rb"[\x01-\x08]", text)
    return not is_binary and len(re.findall(rb'\d[ \t,;|"]+[-+.]?\d', text)) > _MATRIX


def read(request: Request) -> InMemory:
    path = request.path
    lines, warnings = (
        workbook.read(request) if workbook.is_workbook(request) else (_lines(request), [])
    )
    table = read_table(lines, path.name, _UNKNOWN)
    columns = choose_columns(table, request.columns, request.source.crs)
    x, y, z = columns.x.read(table), columns.y.read(table), table.numbers(columns.z)
    warnings += [*dict.fromkeys(table.warnings), *angles.doubts(table, columns.x, columns.y)]
    if not (placed := (np.abs(x) < 1e12) & (np.abs(y) < 1e12)).all():
        raise table.fault(table.lines[placed.argmin()], "has no x or y", "mend or delete that line")
    if columns.doubt and not request.require_room:
        raise InputError(
            f"“{path.name}” has several columns that could hold the values: bring it in with "
            "Import a grid (pfedges:importgrid), and set COLUMN there."
        )
    if columns.doubt:
        warnings.append(f"{columns.doubt}: set COLUMN for another.")
    if table.skipped:
        warnings.append(
            f"{len(table.skipped)} lines among the data hold no point and were passed over; "
            f"the first is line {table.skipped[0]}."
        )

    unit = DEGREES if columns.x.is_angle else coordinate_unit_in(table.title(columns.x.column))
    labels = [table.label(own.column) for own in (columns.x, columns.y)]
    # Programs write grids, and their x is the east wherever it can be.
    naming = max(columns.naming, Naming.WORD) if columns.naming else Naming.NONE
    is_swapped, doubt = is_north_first(x, y, labels, naming, request.source.crs or unit)
    x, y = (y, x) if is_swapped else (x, y)
    warnings += filter(None, [doubt])

    lattice = find_lattice(x, y, may_be_degrees(request.source.crs or unit))
    if lattice is None:
        if len(table.numeric()) > _MATRIX and not table.header:
            raise _matrix(request, "seems to be")
        raise InputError(
            f"The points of “{path.name}” are not the nodes of a regular grid: grid them first, "
            "by giving the file to pfedges:gridpoints. "
            f"If x and y are not columns {columns.x.column + 1} and {columns.y.column + 1}, set "
            "X_COLUMN and Y_COLUMN of pfedges:importgrid."
        )
    request.hold(_BYTES_A_POINT * len(z) + z.itemsize * lattice.shape[0] * lattice.shape[1])
    values, nodes = np.full(lattice.shape, np.nan), (lattice.rows, lattice.columns)
    values[nodes] = z
    if (clash := (values[nodes] != z) & ~np.isnan(z)).any():
        cause = "gives a node that another line gives a different value"
        raise table.fault(table.lines[clash.argmax()], cause, "keep one value for each node")
    if lattice.crs:
        warnings.append(MERCATOR_ROWS.format(path.name))
    about = lattice.crs, unit, "", [str(path)], warnings
    return InMemory(values, lattice.transform, *about, is_projected=bool(lattice.crs))


def _lines(request: Request) -> Lines:
    if re.match(rb"\s*(333|444)\s+#HISTORY", request.start):
        raise _matrix(request, "is the field of a Noddy model,")
    return packed.lines(request, _BYTES_A_POINT)


def _matrix(request: Request, what: str) -> InputError:
    return InputError(
        f"“{request.path.name}” {what} a matrix of values with no x and y: export it as x, y, z "
        "text, or give it the header of an Esri ASCII grid."
    )
