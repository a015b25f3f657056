"""Share the work of a simulation among threads, and show a long wait on a terminal."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import ClassVar, TypeVar

T = TypeVar("T")

PATIENCE = 2.0
"""The seconds after which progress is shown."""

_SAME_WAIT = 0.5  # seconds between two simulations, as those of one table follow each other


def thread_count() -> int:
    """``MSX_THREADS``, or one for each core that this process may use."""
    given = os.environ.get("MSX_THREADS", "").strip()
    if not given:
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
        return len(cores) or os.cpu_count() or 1
    if not given.isdecimal() or not int(given):
        raise ValueError(f"MSX_THREADS is {given!r}; unset it, or give a whole number from 1 up")
    return int(given)


def in_order(jobs: Iterable[Callable[[], T]], most_threads: int) -> Iterator[T]:
    """The results of the jobs, of which only a few are in hand at once."""
    count = min(thread_count(), most_threads)
    if count < 2:
        yield from (job() for job in jobs)
        return
    pool, running = ThreadPoolExecutor(count, "msx"), deque[Future[T]]()
    try:
        for job in jobs:
            running.append(pool.submit(job))
            if len(running) > 3 * count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


class Progress:
    """One line on standard error, which is wiped at the end. ``MSX_PROGRESS=0`` turns it off."""

    _wait: ClassVar[list[float]] = [-float("inf")] * 2  # when the last began, and when it ended

    def __init__(self, label: str) -> None:
        self._label, self._line = label, ""

    def __enter__(self) -> "Progress":
        if (now := time.monotonic()) - self._wait[1] > _SAME_WAIT:
            self._wait[:] = now, now
        return self

    def show(self, share: float) -> None:
        """Say that this share is done."""
        began, self._wait[1] = self._wait[0], time.monotonic()
        if self._wait[1] - began >= PATIENCE:
            self._print(f"msx: {self._label}: {share:4.0%}")

    def __exit__(self, *_: object) -> None:
        self._print("")

    def _print(self, line: str) -> None:
        if line == self._line or os.environ.get("MSX_PROGRESS") == "0":
            return
        with suppress(AttributeError, OSError, ValueError):  # no stream, or a closed one
            if sys.stderr.isatty():
                print(f"\r{line:{len(self._line)}}", end="\r", file=sys.stderr, flush=True)
        self._line = line
