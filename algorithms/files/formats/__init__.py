"""One module for each file format. To add a format, give it a `Reader` and list it here."""

from ....core.base import InputError
from . import er_mapper, geosoft, gxf, netcdf, xyz
from .gdal_raster import GdalRaster, RawBinary, TextGrid
from .reader import Reader, Request

# Each returns a Reader if the file has its format, and otherwise None. The last takes any file.
_FORMATS = (
    geosoft.open_grid,
    xyz.open_grid,
    *(kind.open_grid for kind in (xyz.GdalXyz, er_mapper.ErMapper, gxf.Gxf, netcdf.NetCdf)),
    *(kind.open_grid for kind in (RawBinary, TextGrid, GdalRaster)),
)


def open_reader(request: Request) -> Reader:
    try:
        return next(filter(None, (open_grid(request) for open_grid in _FORMATS)))
    except OSError as error:
        raise InputError(
            f"“{request.path.name}” cannot be read ({error.strerror}): check its name and "
            "permissions."
        ) from None
