"""Runs tiles on a Dask cluster. Nothing else in the plugin needs Dask."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from ...core.base import InputError
from ...core.base.blocks import on_a_cluster
from ...core.base.progress import report
from ...core.base.workers import submitted
from ..framework import about

_CONNECT_SECONDS = 10
_NO_WORKER_SECONDS = 60


@contextmanager
def connected(address: str, most_bytes: float) -> Iterator[None]:
    """A mapper that sends each tile to the cluster, and holds at most so many at a time."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "SCHEDULER needs Dask, which this QGIS lacks: install “distributed” in its Python, in "
            "the cluster's version, or leave SCHEDULER unset."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, distributed.TimeoutError):
        raise InputError(
            f"No Dask scheduler answers at “{address}”: check that it runs, and give its address "
            "as tcp://host:port."
        ) from None

    def submit(work: Callable[[Any], Any], tile: Any) -> Any:
        with warnings.catch_warnings():
            # Dask would have large data scattered, but only what travels inside a task can be
            # given to another worker when one is lost.
            warnings.filterwarnings("ignore", "Sending large graph|Large object")
            return client.submit(work, tile, pure=False)

    def mapper(work: Callable[[Any], Any], tiles: Iterable[Any]) -> Iterator[Any]:
        ahead = _threads(client) + 1
        return map(partial(_result, client), submitted(partial(submit, work), tiles, ahead))

    try:
        _require_our_core(client)
        with on_a_cluster(mapper):
            yield
    except (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError):
        raise InputError(
            "The Dask cluster lost its scheduler, or a tile killed one worker after another: check "
            "their logs, and lower MEMORY if the workers ran out of it."
        ) from None
    finally:
        with suppress(OSError, distributed.TimeoutError):
            client.close(timeout=_CONNECT_SECONDS)


def _threads(client: Any) -> int:
    """The threads of all the workers. A lost scheduler must not pass for a fault of the disk."""
    import distributed

    try:
        return sum(client.nthreads().values())
    except OSError:
        raise distributed.CancelledError from None


def _result(client: Any, future: Any) -> Any:
    import distributed

    last_seen = time.monotonic()
    while True:
        report(0)  # Lets Cancel through.
        if future.done():
            # Its worker may yet be lost, and then the result waits for another.
            with suppress(distributed.TimeoutError):
                return future.result(timeout=_NO_WORKER_SECONDS)
        time.sleep(0.02)
        if client.status != "running":
            raise distributed.CancelledError
        if _threads(client):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > _NO_WORKER_SECONDS:
            raise InputError(
                "The Dask cluster has lost all its workers: start some, and run again."
            )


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
