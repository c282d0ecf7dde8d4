"""One module for each file format. To add a format, give it a `Reader` and list it here."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ....core.base import InputError
from . import aseg, er_mapper, geosoft, gxf, netcdf, packed, point_text, surfer, workbook, xyz, zmap
from .gdal_raster import GdalRaster, MapInfo, RawBinary, TextGrid
from .reader import Reader, Records, Request

# Each returns a Reader if the file has its format, and otherwise None. The last takes any file.
_FORMATS = (
    geosoft.open_grid,
    gxf.open_grid,
    surfer.open_grid,
    zmap.open_grid,
    netcdf.open_gmt3,
    xyz.open_grid,
    *(kind.open_grid for kind in (er_mapper.ErMapper, netcdf.NetCdf, MapInfo)),
    *(kind.open_grid for kind in (RawBinary, TextGrid, GdalRaster)),
)


def open_reader(request: Request) -> Reader:
    with _readable(request):
        if workbook.is_workbook(request):
            return xyz.read(request)
        return packed.open_grid(request, _by_content) or _by_content(request)


def is_closed_to_gdal(path: Path) -> bool:
    """Whether it is a binary grid that only our own readers open."""
    return geosoft.is_grid(path)


def read_records(request: Request, bytes_a_row: float) -> Records:
    """The records of a file of points, each of which will take at least so many bytes more."""
    with _readable(request):
        if workbook.is_workbook(request):
            return point_text.read(request, *workbook.read(request))
        records = aseg.read(request, bytes_a_row)
        return records or point_text.read(request, packed.lines(request, bytes_a_row))


@contextmanager
def _readable(request: Request) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"“{request.path.name}” cannot be read ({error.strerror}): check its name and "
            "permissions."
        ) from None


def _by_content(request: Request) -> Reader:
    return next(filter(None, (open_grid(request) for open_grid in _FORMATS)))
