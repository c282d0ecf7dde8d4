"""A grid of any format that is packed by gzip, bzip2 or xz, or that QGIS opens in an archive."""

from __future__ import annotations

import importlib
import re
import shutil
import tempfile
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

from osgeo import gdal

from ....core.base import InputError
from ....core.base.progress import report
from ....core.base.stores import require_disk
from ..gdal_errors import CUT_SHORT, explained
from .reader import Reader, Request, damaged

# The modules are imported when needed, since some builds of Python lack the last two.
_MODULES = {rb"\x1f\x8b\x08": "gzip", rb"BZh[1-9]1AY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_ARCHIVE = re.compile(r"(?i)/vsi(?:zip|tar)/(.+?\.(?:zip|tar|tgz|tar\.gz))/")
_MISREAD = ("XYZ", "GXF", "ZMap", "ERS")  # GDAL's drivers that need a reader of ours
_CHUNK = 2**22  # bytes
# A grid that is mostly empty packs well, but not as well as this.
_MOST_TIMES, _ALWAYS_ALLOWED = 500, 2**26


def open_grid(request: Request, open_plain: Callable[[Request], Reader]) -> Reader | None:
    uri, name = request.source.uri, request.source.file_name
    if uri.startswith("/vsigzip/") and Path(inner := uri.removeprefix("/vsigzip/")).is_file():
        return open_grid(_at(request, inner), open_plain)
    module = _packer(request)
    archive = _ARCHIVE.match(uri)
    if archive and Path(archive[1]).is_file() and request.dataset.GetDriver().ShortName in _MISREAD:
        packed = Path(archive[1])
        parts = {Path(file).name: _member(file) for file in (uri, *request.dataset.GetFileList())}
    elif module:
        packed, name = request.path, plain_name(name)
        parts = {name: _unpacked(request, module)}
    else:
        return None
    with ExitStack() as stack:
        folder = Path(tempfile.mkdtemp())
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        for part, chunks in parts.items():
            _save(chunks, folder / part, packed)
        # These may hold the CRS.
        for sidecar in (f"{Path(name).stem}.prj", *(name + e for e in (".xml", ".gi", ".aux.xml"))):
            with suppress(OSError):
                shutil.copyfile(request.path.with_name(sidecar), folder / sidecar)
        reader = open_plain(_at(request, str(folder / name)))
        stack.callback(reader.close)
        vars(reader).update(files=[str(packed)], close=stack.pop_all().close)
    return reader


def content(request: Request) -> bytes:
    """All the bytes of a text file, unpacked if need be."""
    if not (module := _packer(request)):
        request.hold(request.path.stat().st_size)
        return request.path.read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        _save(_unpacked(request, module), plain := Path(folder, "text"), request.path)
        request.hold(plain.stat().st_size)
        return plain.read_bytes()


def plain_name(name: str) -> str:
    return re.sub(r"(?i)\.(gz|bz2|xz)$", "", name) or "grid"


def _packer(request: Request) -> str | None:
    """The module that unpacks the file, if it is packed."""
    if request.start.startswith(b"PK\x03\x04") and not request.driver:
        name = request.source.file_name
        raise InputError(f"“{name}” is a zip archive: unpack it, and choose the file in it.")
    return next((m for mark, m in _MODULES.items() if re.match(mark, request.start)), None)


def _at(request: Request, uri: str) -> Request:
    return replace(request, source=replace(request.source, uri=uri))


def _unpacked(request: Request, module: str) -> Generator[bytes, None, None]:
    with importlib.import_module(module).open(request.path) as source:
        try:
            yield from iter(lambda: source.read(_CHUNK), b"")
        except Exception as error:  # Each module has errors of its own.
            raise damaged(request, "packed file", str(error)[:100]) from None


def _member(uri: str) -> Generator[bytes, None, None]:
    file = gdal.VSIFOpenL(uri, "rb")
    try:
        while file:
            with explained(f"“{Path(uri).name}” cannot be unpacked", CUT_SHORT):
                chunk = gdal.VSIFReadL(1, _CHUNK, file)
            if not chunk:
                return
            yield bytes(chunk)
    finally:
        if file:
            gdal.VSIFCloseL(file)


def _save(chunks: Generator[bytes, None, None], target: Path, packed: Path) -> None:
    most = max(_MOST_TIMES * packed.stat().st_size, _ALWAYS_ALLOWED)
    with closing(chunks), target.open("wb") as file:
        for chunk in chunks:
            if file.tell() > most:
                raise InputError(
                    f"“{packed.name}” unpacks to over {_MOST_TIMES} times its size, which no "
                    "survey does: if you trust it, unpack it yourself."
                )
            require_disk(target.parent, 8 * _CHUNK)
            file.write(chunk)
            report(0)
