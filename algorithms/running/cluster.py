"""Runs blocks and tiles on a Dask cluster. Nothing else in the plugin needs Dask.

A call to Dask can wait for as long as the scheduler keeps silent. So each is made in a thread of
its own, while the run's thread stays free to answer Cancel.
"""

from __future__ import annotations

import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from ...core.base import InputError
from ...core.base.blocks import on_a_cluster
from ...core.base.progress import report
from ...core.base.workers import alone
from ..framework import about

# Seconds: to connect, to bear with a cluster that is silent or has no worker, and to take leave.
_CONNECT_SECONDS, _PATIENCE_SECONDS, _CLOSE_SECONDS = 10, 60, 0.5
_CANCEL_SECONDS, _WATCH_SECONDS = 0.05, 1.0  # between two looks: at Cancel, and at the workers
_QUEUED = 2  # blocks for each thread of a worker, so that the next is there when one is done
_COPIES = 4  # of a block on its way: as it is, packed for the network, and the same of its result
_LOST = (
    "The Dask cluster lost its scheduler, or a block killed one worker after another: check their "
    "logs, and lower MEMORY if the workers ran out of it."
)


@contextmanager
def connected(address: str, most_bytes: float) -> Iterator[None]:
    """Inside the `with`, blocks go to the cluster. Those under way hold at most so many bytes."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "SCHEDULER needs Dask, which this QGIS lacks: install “distributed” in its Python, in "
            "the cluster's version, or leave SCHEDULER unset."
        ) from None
    # Dask would have large data scattered, but only what travels inside a task can be given to
    # another worker when one is lost.
    warnings.filterwarnings("ignore", "Sending large graph|Large object", module="distributed")
    connecting = _aside(
        partial(distributed.Client, address, timeout=_CONNECT_SECONDS, set_as_default=False)
    )
    is_over = threading.Event()
    try:
        try:
            client = _awaited(connecting)
        except InputError:  # It was cancelled.
            raise
        except (OSError, ValueError, TypeError, distributed.TimeoutError):
            raise InputError(
                f"No Dask scheduler answers at “{address}”: check that it runs, and give its "
                "address as tcp://host:port."
            ) from None
        cluster = _Cluster(client, most_bytes, is_over)
        cluster.answer(_aside(partial(_require_our_core, client)))
        with on_a_cluster(cluster.map):
            yield
    finally:
        is_over.set()
        wait([_aside(lambda: connecting.result().close(timeout=_CONNECT_SECONDS))], _CLOSE_SECONDS)


def _aside(call: Callable[[], Any]) -> Future[Any]:
    """Make the call in a thread that does not keep QGIS from closing."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:  # It is raised again where the result is asked for.
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _awaited(future: Future[Any], check: Callable[[], None] = lambda: None) -> Any:
    while not wait([future], _CANCEL_SECONDS).done:
        report(0)  # Lets Cancel through.
        check()
    return future.result()


class _Cluster:
    """A connected client, with a watch on its workers until the run `is_over`."""

    def __init__(self, client: Any, most_bytes: float, is_over: threading.Event) -> None:
        self._client, self._most_bytes = client, most_bytes
        self._threads = 1
        self._last_answer = self._last_worker = time.monotonic()
        _aside(partial(self._watch, is_over))

    def _watch(self, is_over: threading.Event) -> None:
        while not is_over.is_set():
            with suppress(OSError):
                threads = sum(self._client.nthreads().values())
                self._last_answer = time.monotonic()
                if threads:
                    self._threads, self._last_worker = threads, self._last_answer
            is_over.wait(_WATCH_SECONDS)

    def map(self, work: Callable[[Any], Any], blocks: Iterable[Any]) -> Iterator[Any]:
        """The results in order. More blocks are sent at once as workers join."""
        waiting: deque[Future[Any]] = deque()
        for block in blocks:
            most = max(2, self._most_bytes / (_COPIES * _bytes_of(block)))
            # Dask would search a task's arguments for other tasks, so the block is bound to it.
            waiting.append(_aside(partial(self._worked, partial(alone, work, block))))
            del block  # It may be large, and the next is loaded before the loop would drop it.
            while len(waiting) >= min(most, _QUEUED * self._threads + 1):
                yield self.answer(waiting.popleft())
        while waiting:
            yield self.answer(waiting.popleft())

    def _worked(self, task: Callable[[], Any]) -> Any:
        return self._client.submit(task, pure=False).result()

    def answer(self, future: Future[Any]) -> Any:
        import distributed

        try:
            return _awaited(future, self._require_life)
        except InputError:
            raise
        # A lost connection must not pass for a fault of the disk.
        except (distributed.KilledWorker, distributed.CancelledError, OSError):
            raise InputError(_LOST) from None
        except Exception:
            if self._client.status != "running":  # Dask has no one error for a closed client.
                raise InputError(_LOST) from None
            raise

    def _require_life(self) -> None:
        if self._client.status != "running":
            raise InputError(_LOST)
        if time.monotonic() - self._last_answer > _PATIENCE_SECONDS:
            raise InputError(
                "The Dask scheduler has stopped answering: check it and the network, and run again."
            )
        if self._last_answer - self._last_worker > _PATIENCE_SECONDS:
            raise InputError(
                "The Dask cluster has lost all its workers: start some, and run again."
            )


def _bytes_of(block: Any) -> int:
    """About what a block takes on the network. Its arrays are counted without being copied."""
    from distributed.protocol.pickle import dumps

    arrays: list[Any] = []
    rest = dumps(block, buffer_callback=arrays.append)
    return len(rest) + sum(memoryview(array).nbytes for array in arrays)


def _require_our_core(client: Any) -> None:
    def version() -> str:
        """Dask sends the code of a nested function, so this also runs where we are missing."""
        import importlib

        try:
            importlib.import_module("pfedges.core.tiles")  # An older core lacks it.
            return str(importlib.import_module("pfedges.core").__version__)
        except ImportError:
            return "none, or an older one"

    found = client.run(version)
    if not found:
        raise InputError("The Dask cluster has no workers: start some with “dask worker”.")
    for machine, theirs in {"the scheduler": client.run_on_scheduler(version), **found}.items():
        if theirs != about.VERSION:
            raise InputError(
                f"The pfedges of {machine} is {theirs}, and the plugin's is {about.VERSION}: "
                "pip install this version of pfedges on the scheduler and on every worker."
            )
