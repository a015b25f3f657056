import gc
import pickle
import tracemalloc

import dask
import dask.array as da
import pytest
import xarray as xr

from msx.field.chunks import disk_staging, rechunking
from msx.field.chunks.rechunking import whole_series
from tests.helpers.netcdf_files import field
from tests.helpers.time_axes import record_of

pytestmark = pytest.mark.usefixtures("small_limits")


@pytest.mark.slow
@pytest.mark.parametrize("step", ["YS", "MS"])
def test_regrouping_holds_a_small_part_of_the_array(monkeypatch, step):
    monkeypatch.setattr(rechunking, "CHUNK_BYTES", 2**19)
    steps = da.random.default_rng(0).random((240, 256, 128), "f4", chunks=(4, -1, -1))
    time = xr.date_range("1800", periods=240, freq=step)
    record = record_of(xr.DataArray(steps, {"time": time}, ("time", "y", "x")))
    total = whole_series(record.data, "time").data.sum()
    tracemalloc.start()
    try:
        total.compute(scheduler="synchronous")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < steps.nbytes / 4


def test_regrouping_months_leaves_the_annual_means_unchanged():
    tas = field((240, 4, 5)).assign_coords(time=xr.date_range("1981", periods=240, freq="MS"))
    tas = tas.where(tas < 1.5)
    means = record_of(tas.chunk(time=5)).data
    assert any(name.startswith("whole-series") for name in means.data.dask.layers)
    xr.testing.assert_identical(means.compute(), record_of(tas).data)


def test_the_graph_is_linear_in_the_chunks():
    def links(n):
        steps = xr.DataArray(da.zeros((n, n, 10), chunks=(1, -1, -1)), dims=("time", "y", "x"))
        series = whole_series(steps, "time").data
        count = sum(map(len, series.dask.get_all_dependencies().values()))
        return count / (steps.data.npartitions + series.npartitions)

    assert max(links(25), links(100)) < 6


@pytest.mark.slow
def test_the_temporary_file_is_closed_after_use(tmp_path):
    series = whole_series(field().chunk(time=1), "time")
    with dask.config.set({"temporary-directory": str(tmp_path)}):
        series.compute()
    gc.collect()
    assert not [x for x in gc.get_objects() if type(x) is disk_staging._Scratch]
    assert not list(tmp_path.iterdir())


def test_staged_chunks_survive_pickling():
    def pickling(graph, keys, **kwargs):
        def send(key, result, graph, state, worker):
            state["cache"][key] = pickle.loads(pickle.dumps(result))

        return dask.get(graph, keys, callbacks=[(None, None, None, send, None)])

    series = whole_series(field().chunk(time=7), "time")
    assert any(name.startswith("whole-series") for name in series.data.dask.layers)
    xr.testing.assert_identical(series.compute(scheduler=pickling), field())
