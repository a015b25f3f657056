"""msx keeps within the cores that it is allowed, and does without threads that cannot start."""

import threading
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pytest
import xarray as xr

import msx
from msx import _threads
from msx._threads import lending
from msx.cli import main
from msx.methods.multiscale.trend_maps import TrendMaps
from tests.helpers.checks import assert_same_bits
from tests.helpers.samples import QUICK, series


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.setattr(_threads, "cpu_count", lambda: 8)
    for name in ("MSX_THREADS", *_threads._LIMITS):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def pools(monkeypatch, no_tables):
    """The number of threads that each simulation asks for."""
    asked, start = [], _threads.started_pool
    monkeypatch.setattr(_threads, "started_pool", lambda count: asked.append(count) or start(count))
    return asked


def gapped():
    return xr.DataArray(series(40, 12, gaps=0.1), dims=("time", "x"), name="tas")


@pytest.mark.parametrize(
    ("environment", "settings", "count"),
    [
        ({}, {}, 8),
        ({"OMP_NUM_THREADS": "2,1"}, {}, 2),
        ({"OMP_NUM_THREADS": "64", "SLURM_CPUS_PER_TASK": "3"}, {}, 3),
        ({"OMP_NUM_THREADS": "", "NSLOTS": "many"}, {}, 8),
        ({}, {"num_workers": 2}, 2),
        ({}, {"scheduler": "synchronous"}, 1),
        ({"MSX_THREADS": "5", "OMP_NUM_THREADS": "1"}, {}, 5),
    ],
)
def test_a_simulation_keeps_within_what_is_allowed(
    environment, settings, count, pools, monkeypatch
):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    with dask.config.set(settings):
        gapped().mstrend.test(**QUICK)
    assert max(pools) == count


@pytest.mark.parametrize("workers", [1, 2])
def test_a_task_uses_only_the_threads_of_its_scheduler(workers, pools):
    lazy = gapped().chunk(x=3).mstrend.test(**QUICK)
    pools.clear()
    lazy.compute(num_workers=workers)
    assert 1 <= max(pools) <= workers


def test_a_task_that_reduces_months_to_years_starts_no_threads(pools, monkeypatch):
    monkeypatch.setattr("msx.methods.years.BATCH_ELEMENTS", 200)
    months = {"time": xr.date_range("1961", periods=480, freq="MS")}
    lazy = xr.DataArray(series(480, 12), months, ("time", "x")).chunk().mstrend.lrv()
    pools.clear()
    lazy.compute(num_workers=1)
    assert max(pools) == 1


@pytest.mark.slow
def test_a_worker_of_one_thread_uses_one(pools, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("MSX_THREADS", "8")
    lazy = gapped().chunk(x=3).mstrend.test(**QUICK)
    pools.clear()
    size = {"n_workers": 1, "threads_per_worker": 1, "processes": False}
    with distributed.Client(dashboard_address=None, **size):
        lazy.compute()
    assert max(pools) == 1


def test_jobs_run_side_by_side_and_come_back_in_order(monkeypatch):
    monkeypatch.setenv("MSX_THREADS", "3")
    meeting = threading.Barrier(3, timeout=30)
    jobs = (lambda i=i: (meeting.wait(), i)[1] for i in range(30))
    assert list(_threads.in_order(jobs, 99)) == list(range(30))
    monkeypatch.setenv("MSX_THREADS", "all")
    with pytest.raises(ValueError, match="MSX_THREADS is 'all'; unset it"):
        _threads.thread_count()


@pytest.mark.parametrize("granted", [0, 1, 2])
def test_threads_that_cannot_start_cost_only_time(granted, monkeypatch, no_tables, tmp_path):
    expected, start = msx.trend_test(series(40), 0, **QUICK), threading.Thread.start
    gapped().to_netcdf(tmp_path / "in.nc")
    before = threading.active_count()

    def limited(thread):
        if threading.active_count() >= before + granted:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", limited)
    monkeypatch.setenv("MSX_CACHE_DIR", "off")
    msx.methods.null.cache.clear_cache()
    assert_same_bits(msx.trend_test(series(40), 0, **QUICK), expected)
    assert (
        main(["test", str(tmp_path / "in.nc"), "-o", str(tmp_path / "out.nc"), "--n-sim", "300"])
        == 0
    )


def test_a_slow_method_splits_a_single_chunk():
    data = xr.DataArray(np.zeros((100, 40, 100)), dims=("time", "y", "x")).chunk()
    assert data.mstrend.band(**QUICK).trend.data.npartitions >= 4
    assert data.mstrend.test(**QUICK).slope.data.npartitions == 1


def test_data_in_memory_is_shared_among_the_allowed_threads(monkeypatch):
    values, seen, answer = np.random.default_rng(0).normal(size=(40, 400)), set(), TrendMaps.answer

    def noting(self, *args, **inputs):
        seen.add(threading.current_thread().name)
        return answer(self, *args, **inputs)

    monkeypatch.setattr(TrendMaps, "answer", noting)
    monkeypatch.setattr("msx.methods.common.cells.BATCH_ELEMENTS", 400)
    monkeypatch.setenv("MSX_THREADS", "1")
    alone = msx.trend_test(values, 0, n_sim=200)
    assert seen == {threading.current_thread().name}
    seen.clear()
    monkeypatch.setenv("MSX_THREADS", "2")
    np.testing.assert_array_equal(msx.trend_test(values, 0, n_sim=200).p_value, alone.p_value)
    assert 0 < len(seen) <= 2 and threading.current_thread().name not in seen


def test_a_table_that_is_built_while_the_data_is_read_gives_the_same(monkeypatch, no_tables):
    values = np.random.default_rng(0).normal(size=(40, 50))
    data = xr.DataArray(values, {"time": 1950 + np.arange(40)}, ("time", "x")).chunk(x=20)
    monkeypatch.setattr("msx.field.mapping.IN_MEMORY_BYTES", 0)
    monkeypatch.setattr("msx.field.mapping.READ_RATE", 0)
    with ThreadPoolExecutor(1) as pool, lending(pool):
        pool.submit((go := threading.Event()).wait, 60)
        lazy = data.mstrend.test(n_sim=200)
        assert not list(no_tables.iterdir())
        go.set()
    assert list(no_tables.iterdir())
    np.testing.assert_array_equal(lazy.p_value, msx.trend_test(values, 0, n_sim=200).p_value)
