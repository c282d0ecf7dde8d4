"""Does a panel's work in a thread of its own, and only ever the newest that was asked for."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QThread, pyqtSignal

from ..algorithms.framework.job import thread_limit
from ..algorithms.running.open_grid import OpenGrid, Wish, failure
from ..core.base import threads
from ..core.base.progress import reporting


class _Stale(Exception):
    """Nobody waits for the work any more."""


def _last_written(path: str) -> float:
    try:
        return Path(path).stat().st_mtime
    except OSError:  # It is no plain file.
        return 0


class Worker(QThread):
    """A new wish replaces any that is waiting.

    A wish that is being drawn is dropped if the grid or the scene has changed. If only a slider
    or a line has moved, it goes on until it has shown something, so the panel follows a drag.
    """

    finished_one = pyqtSignal()  # `collect` has a result, or the message of a failure.
    progressed = pyqtSignal(int)  # in percent; -1 when there is nothing more to do

    def __init__(self, kind: type[OpenGrid]) -> None:
        super().__init__()
        self._kind = kind
        self._changed = threading.Condition()
        self._waiting: Wish | None = None
        self._result: Any = None
        self._open: OpenGrid | None = None
        self._grid: object = None
        self._is_stopping = self._must_draw = self._is_serving = False
        self._percent = -1

    @property
    def is_busy(self) -> bool:
        with self._changed:
            return bool(self._waiting) or self._is_serving

    def ask(self, wish: Wish, *, afresh: bool = False) -> None:
        """With `afresh`, it is drawn even if it looks like the last one."""
        with self._changed:
            self._waiting = wish
            self._must_draw |= afresh
            self._changed.notify()
        if not self.isRunning():
            self._is_stopping = False
            self.start()

    def collect(self) -> Any:
        """Take the newest result. The caller then owns any file that it has."""
        with self._changed:
            result, self._result = self._result, None
        return result

    def stop(self) -> None:
        """End the thread, close the grid, and throw away what was not collected."""
        with self._changed:
            self._is_stopping, self._waiting = True, None
            self._changed.notify()
        self.wait()
        self._offer(None)

    def run(self) -> None:
        try:
            while wish := self._next():
                self._serve(wish)
        finally:
            self._close()

    def _next(self) -> Wish | None:
        with self._changed:
            self._is_serving = False
            if not self._waiting:
                self._report(-1)
            self._changed.wait_for(lambda: self._waiting or self._is_stopping)
            wish, self._waiting = self._waiting, None
            self._is_serving = wish is not None
            if self._must_draw and self._open:
                self._open.forget_last()
            self._must_draw = False
        return wish

    def _serve(self, wish: Wish) -> None:
        grid, has_shown = (wish.source, wish.band), False
        version = grid, _last_written(wish.source.uri)

        def listen(done: float) -> None:
            if self._is_stopping:
                raise _Stale
            if newer := self._waiting:
                is_elsewhere = newer.scene != wish.scene
                if has_shown or (newer.source, newer.band) != grid:
                    raise _Stale
                if is_elsewhere and self._open:  # Reading the grid serves every view of it.
                    raise _Stale
            self._report(int(100 * done))

        try:
            with threads(thread_limit()), reporting(listen):
                if self._grid != version:
                    self._close()
                if not self._open:
                    self._open, self._grid = self._kind(*grid), version
                for result in self._open.draw(wish):
                    self._offer(result)
                    has_shown = True
        except _Stale:
            return
        except Exception as error:  # One that left a QThread would abort QGIS.
            if self._open:
                self._open.forget_last()
            self._offer(failure(error))

    def _offer(self, result: Any) -> None:
        with self._changed:
            unseen, self._result = self._result, result
        if hasattr(unseen, "discard"):
            unseen.discard()
        if result:
            self.finished_one.emit()

    def _report(self, percent: int) -> None:
        if percent // 5 != self._percent // 5:
            self._percent = percent
            self.progressed.emit(percent)

    def _close(self) -> None:
        if self._open:
            self._open.close()
        self._open = self._grid = None
