"""Compute a lazy result on threads or on a cluster, and write it as it comes."""

import logging
import os
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import dask.threaded
import numpy as np
import xarray as xr

from msx._interrupts import temporary_folder
from msx._progress import bar, progress_is_shown, tracked
from msx._threads import allowed_threads, lending, started_pool
from msx.cli.messages import say
from msx.field.chunks.scratch_folder import scratch_folder
from msx.io.extras import require
from msx.io.writing import write_group

MOST_THREADS = 4
"""Each thread holds chunks in memory, and NetCDF is read by one thread at a time anyway."""

CONNECT_SECONDS = 10

_BRISK_WORKERS = {
    "distributed.worker.profile.enabled": False,  # there is no dashboard to show it
    # Dask's own value has the memory of every chunk given back to the system, and asked for anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


@contextmanager
def engine(threads: int | None, workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """Make threads or a cluster dask's scheduler, and give the cluster's client or None."""
    if workers is None and scheduler is None:
        count = threads or min(allowed_threads(), MOST_THREADS)
        with ExitStack() as stack:
            if pool := started_pool(count):
                stack.callback(pool.shutdown, wait=False, cancel_futures=True)
            stack.enter_context(_environment({"MSX_THREADS": str(threads or allowed_threads())}))
            # Given a scheduler by name, dask imports distributed before anything else can start.
            get = dask.threaded.get if pool else "sync"
            stack.enter_context(dask.config.set(scheduler=get, pool=pool))
            stack.enter_context(lending(pool))
            yield None
        return
    require("distributed", "distributed", "--workers" if workers else "--scheduler")
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        if scheduler is not None:
            try:
                client = stack.enter_context(Client(scheduler, timeout=_connect_timeout()))
            except (OSError, ValueError) as error:
                raise OSError(
                    f"no dask scheduler answers at {scheduler} ({error}); "
                    "give the address that `dask scheduler` printed"
                ) from error
            if not client.nthreads():
                say(f"msx: waiting for a worker to join {scheduler}", sys.stderr)
        else:
            scratch = temporary_folder(scratch_folder())
            folder = str(stack.enter_context(scratch))
            stack.enter_context(dask.config.set({"temporary-directory": folder, **_BRISK_WORKERS}))
            # After an interruption Python tidies the workers' semaphores; it need not say so.
            os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=threads or 1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(Client(stack.enter_context(cluster)))
        yield client


def simulating(threads: int | None, quiet: bool) -> AbstractContextManager[None]:
    """Have null tables and progress bars heed the command's flags."""
    own = {"MSX_THREADS": str(threads)} if threads else {}
    return _environment(own | ({"MSX_PROGRESS": "0"} if quiet else {}))


@contextmanager
def _environment(own: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in own if name in os.environ}
    os.environ.update(own)
    try:
        yield
    finally:
        for name in own:
            del os.environ[name]
        os.environ.update(before)


def _connect_timeout() -> Any:
    """A short wait, unless the user has configured dask's own."""
    key = "distributed.comm.timeouts.connect"
    default = dask.config.get(key, config=dask.config.merge(*dask.config.defaults))
    return CONNECT_SECONDS if dask.config.get(key) == default else dask.config.get(key)


def write(groups: Mapping[str, xr.Dataset], path: Path, client: Any) -> None:
    """Compute each group, from the top one down, in one pass, and write it from this process alone.

    Workers then need not see the output's folder, and one that dies cannot damage the file.
    """
    for group, result in groups.items():
        with ExitStack() as stack:
            if client is not None:
                result = _held_by_cluster(result, client) if result.data_vars else result
                stack.enter_context(dask.config.set(scheduler="threads"))
            elif progress_is_shown():
                stack.enter_context(_counting_tasks())
            write_group(result, path, group)


def _counting_tasks() -> Any:
    from tqdm.dask import TqdmCallback  # slow to import

    return TqdmCallback(tqdm_class=bar)


def _held_by_cluster(result: xr.Dataset, client: Any) -> xr.Dataset:
    """Compute on the cluster, and give arrays that fetch their chunks from it one by one."""
    from distributed import as_completed, futures_of

    lazy = {name: x.data for name, x in result.variables.items() if x.chunks is not None}
    held = dict(zip(lazy, client.persist(list(lazy.values())), strict=True))
    futures = {future.key: future for future in futures_of(list(held.values()))}
    deque(tracked(as_completed(futures.values()), len(futures), "computing"), maxlen=0)
    result = result.copy()
    for name, array in held.items():
        fetch = f"fetch-{array.name}"
        blocks = np.ndindex(array.numblocks)
        graph = {(fetch, *at): (futures[array.name, *at].result,) for at in blocks}
        result.variables[name].data = da.Array(graph, fetch, array.chunks, meta=array)
    return result
