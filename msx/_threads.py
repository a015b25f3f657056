"""How many threads the user has allowed, and work that is shared among them."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

import dask.config
from dask.system import cpu_count

T = TypeVar("T")

#: With these, OpenMP, SLURM, PBS, Grid Engine and LSF say how many cores a process may use.
_LIMITS = (
    *("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"),
    *("NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC"),
)
_ONE_THREAD = ("sync", "synchronous", "single-threaded")

_sharing: ContextVar[bool] = ContextVar("sharing", default=False)
_lent: ContextVar[ThreadPoolExecutor | None] = ContextVar("lent", default=None)
_waiting: set[int] = set()


def allowed_threads() -> int:
    """``MSX_THREADS``, or else the least that the system, a batch queue and dask allow."""
    return _asked_for() or min([cpu_count(), *_from_environment(), *_from_dask()])


def _asked_for() -> int | None:
    given = os.environ.get("MSX_THREADS", "").strip()
    if given and not (given.isdecimal() and int(given)):
        raise ValueError(f"MSX_THREADS is {given!r}; unset it, or give a whole number from 1 up")
    return int(given) if given else None


def _from_environment() -> Iterator[int]:
    for name in _LIMITS:
        first = os.environ.get(name, "").partition(",")[0].strip()  # OpenMP takes a list
        if first.isdecimal() and int(first):
            yield int(first)


def _from_dask() -> Iterator[int]:
    if dask.config.get("scheduler", None) in _ONE_THREAD:
        yield 1
    pool = dask.config.get("pool", None)
    if count := dask.config.get("num_workers", None) or getattr(pool, "_max_workers", None):
        yield int(count)


def thread_count() -> int:
    """The threads that the caller may use now.

    In a dask task, the scheduler has decided how many run. A task then uses only its own thread,
    and those of the others that are waiting for it.
    """
    count = allowed_threads()
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # this is no worker
            return min(distributed.get_worker().state.nthreads, 1 + len(_waiting))
    return min(count, 1 + len(_waiting)) if _sharing.get() and not _asked_for() else count


@contextmanager
def sharing_threads() -> Iterator[None]:
    """Mark work that runs on one of several threads which others have set up."""
    token = _sharing.set(True)
    try:
        yield
    finally:
        _sharing.reset(token)


def is_sharing() -> bool:
    """Whether the caller runs within `sharing_threads`."""
    return _sharing.get()


def wait_for(future: Future[T]) -> T:
    """Wait for the result of a future. Whoever works on it may use this thread's core meanwhile."""
    _waiting.add(threading.get_ident())
    try:
        return future.result()
    finally:
        _waiting.discard(threading.get_ident())


def started_pool(count: int) -> ThreadPoolExecutor | None:
    """A pool of as many of these threads as the system will start; None if that is under two."""
    while count > 1:
        pool, go, started = ThreadPoolExecutor(count, "msx"), threading.Event(), 0
        try:
            while started < count:
                pool.submit(go.wait)
                started += 1
            return pool
        except RuntimeError:
            count = started
        finally:
            go.set()
        pool.shutdown()
    return None


@contextmanager
def lending(pool: ThreadPoolExecutor | None) -> Iterator[None]:
    """Let `start_aside` use the threads that will later compute the result."""
    token = _lent.set(pool)
    try:
        yield
    finally:
        _lent.reset(token)


def start_aside(job: Callable[[], object]) -> bool:
    """Start a job whose result is cached, if a pool has been lent for that."""
    return bool((pool := _lent.get()) and pool.submit(_shared, job))


def in_order(jobs: Iterable[Callable[[], T]], most_threads: int) -> Iterator[T]:
    """The results of the jobs, of which only a few are in hand at once."""
    count = min(thread_count(), most_threads)
    if (pool := started_pool(count)) is None:
        yield from (job() for job in jobs)
        return
    running = deque[Future[T]]()
    try:
        for job in jobs:
            running.append(pool.submit(_shared, job))
            if len(running) > 3 * count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _shared(job: Callable[[], T]) -> T:
    with sharing_threads():
        return job()
