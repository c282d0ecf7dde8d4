"""A grid of any format that is packed by gzip, bzip2 or xz, as surveys are often published."""

from __future__ import annotations

import importlib
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ....core.base import InputError, report
from .. import memory
from .reader import Reader, Request, damaged

# The modules are imported when needed, since some builds of Python lack the last two.
_MODULES = {b"\x1f\x8b\x08": "gzip", b"BZh9": "bz2", b"\xfd7zXZ\x00": "lzma"}
_CHUNK = 2**22  # bytes
# A grid that is mostly empty packs well, but not as well as this.
_MOST_TIMES, _ALWAYS_ALLOWED = 500, 2**26


def open_grid(request: Request, open_plain: Callable[[Request], Reader]) -> Reader | None:
    name = request.source.file_name
    module = next((m for mark, m in _MODULES.items() if request.start.startswith(mark)), None)
    if request.start.startswith(b"PK\x03\x04") and not request.driver:
        raise InputError(f"“{name}” is a zip archive: unpack it, and choose the grid in it.")
    if module is None or request.driver:
        return None
    with ExitStack() as stack:
        folder = Path(tempfile.mkdtemp())
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        plain = folder / (re.sub(r"(?i)\.(gz|bz2|xz)$", "", name) or "grid")
        _unpack(request, module, plain)
        for ending in (".xml", ".gi", ".aux.xml"):  # They may hold the CRS.
            if (sidecar := request.path.with_name(plain.name + ending)).is_file():
                shutil.copyfile(sidecar, folder / sidecar.name)
        reader = open_plain(replace(request, source=replace(request.source, uri=str(plain))))
        stack.callback(reader.close)
        vars(reader).update(files=[str(request.path)], close=stack.pop_all().close)
    return reader


def _unpack(request: Request, module: str, target: Path) -> None:
    most = max(_MOST_TIMES * request.path.stat().st_size, _ALWAYS_ALLOWED)
    with importlib.import_module(module).open(request.path) as source, target.open("wb") as file:
        while True:
            try:
                chunk = source.read(_CHUNK)
            except Exception as error:  # Each module has errors of its own.
                raise damaged(request, "packed file", str(error)[:100]) from None
            if not chunk:
                return
            if file.tell() > most:
                raise InputError(
                    f"“{request.source.file_name}” unpacks to over {_MOST_TIMES} times its size, "
                    "which no grid does: if you trust it, unpack it yourself."
                )
            memory.require_disk(target.parent, 8 * _CHUNK)
            file.write(chunk)
            report(0)
