"""Spreads work over threads. numpy and scipy release Python's lock, so threads suffice."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .checks import Range
from .progress import report, reporting

_BUFFER = 2048  # values in numpy's buffer. With fewer, sums and maxima get slow.
Item = TypeVar("Item")
Result = TypeVar("Result")

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def threads(count: int) -> AbstractContextManager[None]:
    """Limit the threads that the core uses inside a `with`. Otherwise it uses every core.

    Args:
        count: The most threads to use, from 1.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> with core.threads(1):
        ...     flat = core.thg(core.Field(np.ones((20, 20)), 50))
        >>> print(flat.max())
        0.0
    """
    Range(1).check("The number of threads", count)
    return _limited(count)


@contextmanager
def _limited(count: int) -> Iterator[None]:
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    """The threads that may be used here. Inside a thread of ours it is 1."""
    affinity = getattr(os, "sched_getaffinity", None)
    return _threads.get() or (len(affinity(0)) if affinity else os.cpu_count() or 1)


def alone(work: Callable[[Item], Result], item: Item) -> Result:
    """The work on one item, in this thread only, and with no report of progress."""
    # numpy copies a window's rows into its buffer if they fit, so a small one saves time.
    usual = np.setbufsize(_BUFFER)
    try:
        with threads(1), reporting(None):
            return work(item)
    finally:
        np.setbufsize(usual)


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], ahead: int = 0
) -> Generator[Result, None, None]:
    """Like `map`, but in threads. At most `ahead` items are under way, which bounds the memory.

    By default that is one more than the threads, so that none waits while a result is used.
    """
    if (count := thread_count()) == 1 or ahead == 1:
        yield from map(partial(alone, work), items)
        return
    pool, waiting = ThreadPoolExecutor(count), deque[Any]()
    try:
        for item in items:
            waiting.append(pool.submit(alone, work, item))
            del item  # It may be large, and the next is loaded before the loop would drop it.
            if len(waiting) >= (ahead or count + 1):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` of every item, in threads, with progress reported from the calling thread."""
    results = []
    with closing(in_threads(work, items, len(items))) as done:
        for result in done:
            results.append(result)
            report(len(results) / len(items))
    return results
