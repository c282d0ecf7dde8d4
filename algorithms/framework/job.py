"""One run of an algorithm: its values, its log, its inputs and the staging of its outputs."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback, QgsSettings

from ...core.base import InputError, thread_count, threads
from ...core.base.progress import report, reporting
from ...core.tiles.workspace import Workspace
from ..files import memory
from ..files.formats.reader import Request, Source
from ..files.names import file_stem, numbered
from ..files.raster import Raster, lie_alike, open_raster
from ..files.staging import Staging
from . import about, loaded_layers
from .labels import labelled
from .main_thread import Busy, in_main_thread
from .parameters import Features, FolderOutput, GridOutput, Output, Parameter
from .parameters.base import Given
from .places import Place

CANCELLED = "The run was cancelled, and nothing was written."
_CACHE_SHARE = 1 / 10  # of MEMORY, for GDAL's cache


def plain(text: str) -> str:
    """Make text from a file or a layer's name safe to show, since parts of QGIS render HTML."""
    printable = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)
    return printable.replace("<", "‹").replace(">", "›")


def figure(value: float) -> str:
    """Write a number with about three digits, with no exponent if it is large, and no commas."""
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def read_values(declared: Sequence[Parameter], given: Given, context: Any) -> dict[str, Any]:
    return {p.name: p.read(given.get(p.name), context) for p in declared}


class Job:
    """One run. `values` holds its checked parameters, and `results` what it returns to QGIS.

    `used` is what its outputs record: the same values, with those that the run has settled itself.
    """

    def __init__(
        self,
        algorithm: Any,
        parameters: Given,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> None:
        if problem := about.missing_scipy():
            raise InputError(problem)
        self.algorithm = algorithm
        self.declared: Sequence[Parameter] = algorithm.declaration.parameters
        self.context = context
        self.feedback = feedback or QgsProcessingFeedback()
        self.parameters = parameters
        self.used = read_values(self.declared, parameters, context)
        self.values = MappingProxyType(dict(self.used))
        self.results: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.places: dict[str, Place] = {}  # of the outputs that are staged
        self.warnings_on_success: list[str] = []  # They hold only once the outputs are in place
        self.on_success: list[Callable[[], None]] = []  # For the main thread, also only then
        self.staging = Staging()
        self._inputs = ExitStack()
        self._percent, self._excess = -1, 0

    def run(self, work: Callable[[Job], None]) -> dict[str, Any]:
        """Do the work. Its files reach their destinations only if all goes well."""
        with self.staging, reporting(self._progress):
            with self._inputs, threads(thread_limit()):
                # A folder comes first, since the other outputs may go into it.
                for parameter in sorted(self.declared, key=lambda p: type(p) is not FolderOutput):
                    if isinstance(parameter, Output) and self.values[parameter.name]:
                        self._resolve(parameter)
                for parameter in self.declared:
                    if isinstance(parameter, Features):
                        self._protect(parameter.place(self.parameters, self.context))
                work(self)
            self.staging.require_whole()
            report(1)
            if not loaded_layers.commit(self.context.project(), self.places.values(), self.staging):
                self.warn("QGIS was busy, so its layers still show the old results: reload them.")
        for text in self.warnings_on_success:
            self.warn(text)
        for last_step in self.on_success:
            with suppress(Busy):  # A script may block the main thread until this run ends.
                in_main_thread(last_step, loaded_layers.PATIENCE)
        return self.results

    @property
    def is_a_step_of_a_model(self) -> bool:
        return bool(self.context.expressionContext().indexOfScope("algorithm_inputs") >= 0)

    def info(self, text: str) -> None:
        self.feedback.pushInfo(plain(labelled(text, self.declared)))

    def warn(self, text: str) -> None:
        if (warning := plain(labelled(text, self.declared))) not in self.warnings:
            self.warnings.append(warning)
            self.feedback.pushWarning(warning)

    @cached_property
    def workspace(self) -> Workspace:
        """Where the run keeps its grids, within MEMORY less GDAL's cache.

        Its files lie beside a raster that is written, since the system's temporary folder may be
        in memory.
        """
        budget = self.values["MEMORY"] * memory.MEGABYTE or memory.free() / 2
        written = (p.name for p in self.declared if isinstance(p, GridOutput))
        folders = [
            self.staging.stand_in(self.results[n]).parent for n in written if n in self.places
        ]
        found = Workspace(budget * (1 - _CACHE_SHARE), folders[0] if folders else None)
        self.close_later(found.close)
        return found

    def small_cache(self) -> AbstractContextManager[None]:
        """Hold GDAL's cache to its share of MEMORY."""
        return memory.gdal_cache(self.workspace.budget * _CACHE_SHARE / (1 - _CACHE_SHARE))

    def warn_of_excess(self, excess: float) -> None:
        """Say that the work takes so many bytes more than MEMORY, unless more has been said."""
        if (megabytes := math.ceil(excess / memory.MEGABYTE)) > self._excess:
            self._excess = megabytes
            self.warn(
                f"Even in parts, this work may take {megabytes} MB more than MEMORY: raise that, "
                "and the run will be quicker too."
            )

    def require_room(self, cells: int, bytes_each: float = 32, fixed: float = 0) -> None:
        """Refuse work that must be done in one piece and does not fit. `fixed` is in bytes."""
        budget = self.values.get("MEMORY", 0) * memory.MEGABYTE
        memory.require(cells * bytes_each + fixed, self.algorithm.displayName(), budget)

    def open(self, name: str = "INPUT", band: str = "BAND") -> Raster:
        return self.hold(Request(self.values[name], self.values[band]))

    def hold(self, request: Request) -> Raster:
        """Open an input until the end of the run, and keep its files safe from the outputs."""
        raster = open_raster(request, self.values.get("COORDINATE_UNITS", ""), self.warn)
        self._inputs.callback(raster.close)
        self.staging.protect(raster.files)
        return raster

    def close_later(self, close: Callable[[], object]) -> None:
        self._inputs.callback(close)

    def reserve(self, name: str, place: Place) -> None:
        """Stage an output, and fail now and not after the work if it cannot be written."""
        if place.path:
            self.staging.reserve(place.path, is_shared=bool(place.table))
        place.require_table_can_be_replaced()
        loaded_layers.require_replaceable(self.context.project(), place)
        self.places[name], self.results[name] = place, place.text

    def _resolve(self, output: Output) -> None:
        if (place := output.place(self.algorithm, self.parameters, self.context)) is None:
            return
        if isinstance(output, FolderOutput):
            self.staging.make_folder(place.text)
            self.results[output.name] = place.text
            if output.holds:
                self._send_into(output, Path(place.text))
            return
        self.reserve(output.name, place)
        if warning := output.warning(place):
            self.warn(warning)

    def _send_into(self, folder: FolderOutput, path: Path) -> None:
        """The files are named after the grid, and numbered if earlier ones must stay together."""
        grid, band = self.values["INPUT"], self.values["BAND"]
        name = file_stem(grid.name or Path(grid.file_name).stem) + (
            f"_band{band}" if band > 1 else ""
        )

        def obstacle(stem: str) -> str:
            files = [file for _, end in folder.holds if (file := path / f"{stem}_{end}").is_file()]
            old = next((Source(str(file)) for file in files if file.suffix == ".tif"), None)
            if old and not lie_alike(Request(grid, band), Request(old)):
                return "another survey"
            is_edited = any(loaded_layers.holds_work(self.context.project(), f) for f in files)
            return "edited results" if is_edited else ""

        if (stem := next(one for one in numbered(name) if not obstacle(one))) != name:
            self.warn(
                f"The folder has {obstacle(name)} named “{name}”, so the new results are named "
                f"“{stem}”."
            )
        self.parameters = folder.take_in(self.parameters, path, stem, self.context)
        outputs = [p for p in self.declared if p.name in dict(folder.holds)]
        self.used |= read_values(outputs, self.parameters, self.context)
        self.values = MappingProxyType(dict(self.used))

    def _protect(self, source: Place | None) -> None:
        """Keep a vector input safe from the outputs."""
        if source is None:
            return
        self.staging.protect([str(source.path)] if source.path else [])
        for place in self.places.values():
            if place.overlaps(source.with_its_table()):
                raise InputError(
                    f"Writing {place.label} would destroy the input: choose another output name."
                )

    def _progress(self, done: float) -> None:
        if int(100 * done) > self._percent:
            self._percent = int(100 * done)
            self.feedback.setProgress(self._percent)
        if self.feedback.isCanceled():
            raise InputError(CANCELLED)


def thread_limit() -> int:
    """QGIS's “max cores to use”. Only the desktop applies the stored one, and some raise 1 to 2."""
    limits = QgsApplication.maxThreads(), QgsSettings().value("qgis/max_threads", -1, type=int)
    return min(limit for limit in (*limits, thread_count()) if limit > 0)
