"""`interpret` on a survey that does not fit in memory: on more cores, and on more hosts."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench
from dask_hosts import Cluster, cluster, why_no_hosts
from headless import start_qgis
from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtGui import QImage
from synthetic.data import DATA

from pfedges.core.base import spans

_RUN = """
import json, sys, time
from headless import run_here, start_qgis
from timing import measure, resident
start_qgis()
from pfedges.core import threads
def run():
    with threads(int(sys.argv[1])):
        run_here("interpret", **json.loads(sys.argv[2]))
before = time.process_time()
seconds, added = measure(run, 1)
print(json.dumps([seconds, added, resident("VmHWM"), time.process_time() - before]))
"""
_SMALL, _MIDDLE, _LARGE, _NATIONAL = 2500, 6000, 10_000, 40_000  # cells a side
_MEMORY, _WORKERS = 700, 16  # MB, and the workers of the estimate
_OSBORNE = {"FIELD": 2, "INCLINATION": -53, "DECLINATION": 6}


@dataclass
class Run:
    """Memory is in bytes. `here` and `there` are seconds of a processor, in QGIS and in Dask."""

    seconds: float
    added: float
    peak: float
    here: float
    there: float = 0.0


def main(bench: Bench) -> None:
    if reason := why_no_hosts():
        sys.exit(f"This benchmark {reason}.")
    (disk := bench.folder / "disk").mkdir()
    small, middle, large = (
        _write_mosaic(disk / f"Mosaic_{side}.tif", side) for side in (_SMALL, _MIDDLE, _LARGE)
    )
    runs = {
        (_SMALL, "1 thread"): _interpreted(small, threads=1),
        (_SMALL, "2 threads"): _interpreted(small),
        (_LARGE, "2 threads"): _interpreted(large),
    }
    bench.save("national.jpg", QImage(str(disk / "sheet.png")).scaledToWidth(1500, 1))
    with cluster(bench.folder / "one", 1, hidden=disk) as hosts:
        runs[_SMALL, "1 worker"] = _on(hosts, small)
    with cluster(bench.folder / "two", 2, hidden=disk) as hosts:
        runs[_SMALL, "2 workers"] = first = _on(hosts, small)
        runs[_MIDDLE, "2 workers"] = last = _on(hosts, middle)
        wait = _seconds_to_cancel(hosts, small)

    rows = []
    for (side, where), run in sorted(runs.items(), key=lambda item: (item[0][0], item[0][1][2:])):
        alone = runs.get((side, f"1 {where[2:-1]}"))
        gain = f"{alone.seconds / run.seconds:.2f}" if alone else ""
        share = f"{run.here / (run.here + run.there):.0%}" if run.there else ""
        memory = (f"{size / 2**20:,.0f}" for size in (run.added, run.peak))
        rows.append([f"{side:,}²", where, f"{run.seconds:,.0f}", gain, share, *memory])
    header = ["Cells", "Work", "Seconds", "Gain over one", "QGIS's share", "MB added", "MB in all"]
    bench.table("national", header, rows)

    # The cost of a cell is that of the further ones of the larger run, so the sheet counts once.
    further = (_NATIONAL**2 - _MIDDLE**2) / (_MIDDLE**2 - _SMALL**2)
    here = (last.here + further * (last.here - first.here)) / 60
    there = (last.there + further * (last.there - first.there)) / _WORKERS / 60
    times = (_NATIONAL / _LARGE) ** 2
    rows = [
        ["Measured: Cancel, with the scheduler stopped", f"{wait:.1f} s"],
        ["Estimate: the work that stays in QGIS", f"{here:.0f} min"],
        [f"Estimate: the work of each of {_WORKERS} workers", f"{there:.0f} min"],
        ["**Estimate: the whole run**", f"**{max(here, there):.0f} to {here + there:.0f} min**"],
        [
            "Estimate: the same on two cores alone",
            f"{runs[_LARGE, '2 threads'].seconds * times / 60:.0f} min",
        ],
    ]
    bench.table("estimate", [f"{_NATIONAL:,}² cells", "Time"], rows)


def _write_mosaic(path: Path, side: int) -> Path:
    """Osborne, mirrored again and again, with a wavy coast in the north."""
    source = gdal.Open(str(DATA / "osborne_tmi.tif"))
    own = source.ReadAsArray()[20:-20, 20:-20]
    patch = np.pad(own, [(0, length) for length in own.shape], "symmetric")
    file = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 1, gdal.GDT_Float32)
    file.SetGeoTransform((250_000, 50, 0, 7_800_000, 0, -50))
    file.SetProjection(source.GetProjection())
    x = np.arange(side)
    for rows in spans(side, 500):
        y = x[rows, None]
        values = patch[y % len(patch), x % patch.shape[1]]
        values[y < side * (0.06 + np.sin(x / 410) / 30)] = np.nan
        file.GetRasterBand(1).WriteArray(values, 0, rows.start)
    return path


def _interpreted(grid: Path, threads: int = 2, **more: Any) -> Run:
    """In a process of its own, with every output."""
    files = {"INPUT": grid, "OUTPUT_FOLDER": grid.with_name("results")}
    files["SHEET"] = grid.with_name("sheet.png")
    values = {**{name: str(path) for name, path in files.items()}, "MEMORY": _MEMORY, **_OSBORNE}
    command = [sys.executable, "-c", _RUN, str(threads), json.dumps(values | more)]
    done = subprocess.run(command, cwd=Path(__file__).parent, check=True, stdout=subprocess.PIPE)
    return Run(*json.loads(done.stdout))


def _on(hosts: Cluster, grid: Path) -> Run:
    before = _seconds_used(hosts)
    run = _interpreted(grid, SCHEDULER=hosts.address)
    run.there = _seconds_used(hosts) - before
    return run


def _seconds_used(hosts: Cluster) -> float:
    import psutil

    processes = (psutil.Process(one.pid) for one in (hosts.scheduler, *hosts.workers))
    return float(sum(sum(process.cpu_times()[:2]) for process in processes))


def _seconds_to_cancel(hosts: Cluster, grid: Path) -> float:
    feedback, clicked = QgsProcessingFeedback(), []

    def cancel() -> None:
        clicked.append(time.perf_counter())
        feedback.cancel()

    def fall_silent(percent: float) -> None:
        if percent > 40 and not timer.is_alive() and not clicked:
            hosts.scheduler.send_signal(signal.SIGSTOP)
            timer.start()

    timer = threading.Timer(5, cancel)
    feedback.progressChanged.connect(fall_silent)
    values = {"INPUT": str(grid), "SCHEDULER": hosts.address, **_OSBORNE}
    with suppress(QgsProcessingException):
        algorithm = start_qgis()[1].provider.algorithm("interpret")
        algorithm.run(values, QgsProcessingContext(), feedback, {}, False)
    return time.perf_counter() - clicked[0]
