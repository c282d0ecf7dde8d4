"""Reads a sheet of an Excel or OpenDocument workbook through GDAL, as lines of text."""

from __future__ import annotations

from osgeo import gdal, ogr

from ....core.base import InputError
from ....core.base.progress import report
from ..column_names import names_both_axes
from ..gdal_errors import explained
from ..text_fields import plain
from ..text_lines import Lines
from ..text_rows import holds_table
from .reader import Request, with_options

_DRIVERS = {".xlsx": "XLSX", ".xlsm": "XLSX", ".xls": "XLS", ".ods": "ODS"}
_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # Some programs give plain text the ending .xls.
_BYTES_A_BYTE = 40  # of memory for each of the file, since GDAL unpacks and holds every cell
_TOP = 50  # rows, among which a sheet has its names


def is_workbook(request: Request) -> bool:
    return request.path.suffix.lower() in _DRIVERS and request.start.startswith(_MAGIC)


def read(request: Request) -> tuple[Lines, list[str]]:
    """The rows of the sheet that holds the points, parted by tabs, and any warning."""
    name, driver = request.path.name, _DRIVERS[request.path.suffix.lower()]
    request.hold(_BYTES_A_BYTE * request.path.stat().st_size)
    # GDAL would take a title for the names, and convert each column to one type.
    options = {f"OGR_{driver}_HEADERS": "DISABLE", f"OGR_{driver}_FIELD_TYPES": "STRING"}
    failure = f"The workbook “{name}” cannot be read"
    with explained(failure, "save its sheet as CSV"), with_options(options):
        flags = gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR
        book = gdal.OpenEx(str(request.path), flags, [driver])
        layers = map(book.GetLayer, range(book.GetLayerCount()))
        sheets = {layer.GetName(): _lines(layer) for layer in layers}
    tables = [title for title, lines in sheets.items() if holds_table(lines)]
    if not tables:
        raise InputError(
            f"No sheet of the workbook “{name}” has x, y and a value in each row: check the file."
        )

    def is_placed(title: str) -> bool:
        return any(names_both_axes(line.split("\t")) for line in sheets[title][:_TOP])

    chosen = max(tables, key=lambda title: (is_placed(title), len(sheets[title])))
    others = ", ".join(f"“{title}”" for title in tables if title != chosen)
    warning = f"Of the workbook “{name}”, the sheet “{chosen}” was read, and not {others}: "
    warnings = [f"{warning}save another sheet as CSV to import it."] if others else []
    return Lines.of(sheets[chosen]), warnings


def _lines(layer: ogr.Layer) -> list[str]:
    lines, count = list[str](), layer.GetFeatureCount()
    for row in layer:
        if len(lines) % 10_000 == 0:
            report(len(lines) / count)
        cells = (plain(row.GetFieldAsString(index)) for index in range(row.GetFieldCount()))
        quoted = (" ".join(cell.split()).replace('"', '""') for cell in cells)
        lines.append("\t".join(f'"{c}"' if '"' in c or " " in c else c for c in quoted))
    return lines
