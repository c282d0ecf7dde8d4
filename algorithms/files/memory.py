"""How much memory and disk the machine can spare."""

from __future__ import annotations

import ctypes
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from osgeo import gdal

from ...core.base import InputError
from ...core.base.stores import MEGABYTE as MEGABYTE


def free() -> int:
    """The bytes that could be had without swapping, within any limit set on this process."""
    total = _installed()
    with suppress(OSError, IndexError):
        available = re.findall(r"MemAvailable:\s*(\d+)", Path("/proc/meminfo").read_text())[0]
        return min(total, 1024 * int(available))
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which starts with its own size
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            return min(total, status[2])
    return total // 2


def _installed() -> int:
    """GDAL's figure heeds ulimit and container limits, but old versions do not give it."""
    with suppress(AttributeError):
        return int(gdal.GetUsablePhysicalRAM()) or 2**32
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf.
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return 2**32


def give_back() -> None:
    """Linux keeps the memory that tiles have freed, and the next step would add to it."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # Only the GNU library has this.
            ctypes.CDLL(None).malloc_trim(0)


def require(needed: float, task: str, budget: float) -> None:
    """Refuse work that must be done in one piece. A budget of 0 is all that is free."""
    if needed > (limit := budget or free()):
        have = ("MEMORY is {:,.0f}" if budget else "{:,.0f} MB are free").format(limit / MEGABYTE)
        raise InputError(
            f"“{task}” must hold the whole grid, which takes about {needed / MEGABYTE:,.0f} MB, "
            f"and {have}: clip the grid, use larger cells, or make more memory available."
        )


_cache_lock = threading.Lock()
_cache_limits: list[int] = []  # GDAL's own first, then one for each run


@contextmanager
def gdal_cache(limit: float = 128 * MEGABYTE) -> Iterator[None]:
    """Hold down GDAL's block cache. The whole process shares it, and several runs may overlap."""
    size = max(int(limit), MEGABYTE)
    with _cache_lock:
        _cache_limits.extend([size] if _cache_limits else [gdal.GetCacheMax(), size])
        gdal.SetCacheMax(min(_cache_limits))
    try:
        yield
    finally:
        with _cache_lock:
            del _cache_limits[_cache_limits.index(size, 1)]
            gdal.SetCacheMax(min(_cache_limits))
            if len(_cache_limits) == 1:
                _cache_limits.clear()
