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
from ....core.base.progress import report, short_step
from ....core.base.stores import require_disk
from ..gdal_errors import CUT_SHORT, explained
from ..text_fields import CODE_PAGE, whole_lines
from ..text_lines import Lines
from .reader import Reader, Request, damaged

# The modules are imported when needed, since some builds of Python lack the last two.
_MODULES = {rb"\x1f\x8b\x08": "gzip", rb"BZh[1-9]1AY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_ARCHIVE = re.compile(r"(?i)/vsi(?:zip|tar)/(.+?\.(?:zip|tar|tgz|tar\.gz))/")
_MISREAD = ("XYZ", "GXF", "ZMap", "ERS")  # GDAL's drivers that need a reader of ours
_CHUNK, _SPARE_DISK = 2**20, 2**25  # bytes
# Room is asked for again only when the need has grown so, as what is in use is no longer free.
_GROWN = 1.05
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


def lines(request: Request, bytes_a_line: float, *, as_plain: bool = True) -> Lines:
    """The lines of a text file, unpacked if need be. Each will take so many bytes more later."""

    whole = 0 if _packer(request) else request.path.stat().st_size

    def read(encoding: tuple[str, str] | None) -> Lines:
        done, granted = 0, 0.0

        def counted(chunk: bytes) -> bytes:
            nonlocal done
            done += len(chunk)
            return chunk

        def hold(of_shapes: float, of_lines: float, count: int) -> None:
            nonlocal granted
            # What has been read shows what the whole will take, so a refusal comes at once.
            times = max(whole / max(done, 1), 1)
            if (size := of_shapes + (of_lines + count * bytes_a_line) * times) > _GROWN * granted:
                request.hold(granted := size)

        with closing(chunks_of(request)) as chunks:
            return Lines(whole_lines(map(counted, chunks), encoding, as_plain=as_plain), hold)

    with short_step(), suppress(UnicodeDecodeError):
        return read(None)
    with short_step():
        return read(CODE_PAGE)


def chunks_of(request: Request) -> Generator[bytes, None, None]:
    """The bytes of a file, unpacked if need be."""
    if module := _packer(request):
        yield from _within_reason(_unpacked(request, module), request.path)
        return
    size = max(request.path.stat().st_size, 1)
    with request.path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            yield chunk
            report(min(file.tell() / size, 1))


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


def _within_reason(
    chunks: Generator[bytes, None, None], packed: Path
) -> Generator[bytes, None, None]:
    most, size = max(_MOST_TIMES * packed.stat().st_size, _ALWAYS_ALLOWED), 0
    with closing(chunks):
        for chunk in chunks:
            if size > most:
                raise InputError(
                    f"“{packed.name}” unpacks to over {_MOST_TIMES} times its size, which no "
                    "survey does: if you trust it, unpack it yourself."
                )
            size += len(chunk)
            yield chunk
            report(0)


def _save(chunks: Generator[bytes, None, None], target: Path, packed: Path) -> None:
    with closing(_within_reason(chunks, packed)) as checked, target.open("wb") as file:
        for chunk in checked:
            require_disk(target.parent, _SPARE_DISK)
            file.write(chunk)
