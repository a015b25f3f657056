import gc
import os
import pickle
import tempfile
import tracemalloc

import dask
import dask.array as da
import numpy as np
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
    assert any(name.startswith("annual_values") for name in means.data.dask.layers)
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
    assert not [x for x in gc.get_objects() if type(x) is disk_staging.Scratch]
    assert not list(tmp_path.iterdir())


def test_staged_chunks_survive_pickling():
    def pickling(graph, keys, **kwargs):
        def send(key, result, graph, state, worker):
            state["cache"][key] = pickle.loads(pickle.dumps(result))

        return dask.get(graph, keys, callbacks=[(None, None, None, send, None)])

    series = whole_series(field().chunk(time=7), "time")
    assert any(name.startswith("whole-series") for name in series.data.dask.layers)
    xr.testing.assert_identical(series.compute(scheduler=pickling), field())


def test_a_missing_temporary_directory_is_made(tmp_path):
    with dask.config.set({"temporary-directory": str(tmp_path / "not" / "there")}):
        xr.testing.assert_identical(whole_series(field().chunk(time=1), "time").compute(), field())


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("variable", ["TMPDIR", "DASK_TEMPORARY_DIRECTORY"])
def test_a_full_disk_names_the_setting_in_force(variable, tmp_path, monkeypatch):
    full, roomy, real = tmp_path / "full", tmp_path / "roomy", tempfile.TemporaryFile

    def temporary_file(dir, **options):
        return (
            open("/dev/full", "r+b", buffering=0) if dir == str(full) else real(dir=dir, **options)
        )

    def started_with(folder):
        folder.mkdir()
        monkeypatch.setenv(variable, str(folder))
        monkeypatch.setattr(tempfile, "tempdir", None)
        return dask.config.set(dask.config.collect_env())

    monkeypatch.setattr(tempfile, "TemporaryFile", temporary_file)
    series = whole_series(field().chunk(time=10), "time")
    with started_with(full):
        with pytest.raises(OSError, match=f"No space.* in {variable} .*'temporary-directory'"):
            series.compute()
        with dask.config.set({"temporary-directory": str(tmp_path)}):
            xr.testing.assert_identical(series.compute(), field())
    with started_with(roomy):
        xr.testing.assert_identical(series.compute(), field())


@pytest.mark.slow
def test_only_the_years_of_monthly_data_are_regrouped(monkeypatch):
    values = np.random.default_rng(0).normal(size=(480, 60, 60))
    values[7, 0] = np.nan
    months = {"time": xr.date_range("1951", periods=480, freq="MS")}
    data = xr.DataArray(values, months, ("time", "y", "x"))
    stored, append = [], disk_staging.Scratch.append
    monkeypatch.setattr(rechunking, "CHUNK_BYTES", 2**18)
    monkeypatch.setattr(
        disk_staging.Scratch, "append", lambda s, v: stored.append(v.nbytes) or append(s, v)
    )
    xr.testing.assert_identical(data.chunk(time=5).mstrend.lrv().compute(), data.mstrend.lrv())
    assert values.nbytes / 12 <= sum(stored) < values.nbytes / 10
