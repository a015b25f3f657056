"""Chunks are bounded, read once and regrouped without changing a value."""

import gc
import pickle
import tracemalloc

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper

from msx.cli import main
from msx.field.chunks import rechunking as chunking
from msx.field.chunks import staging
from msx.field.chunks.rechunking import bounded, whole_series
from msx.field.seasonal import annual_means as annual
from msx.field.seasonal.record_plan import prepare

SHAPE = (40, 12, 10)
LIMIT = 2000


@pytest.fixture(autouse=True, scope="module")
def small_limits():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunking, "CHUNK_BYTES", LIMIT)
        patch.setattr(chunking, "IN_MEMORY_BYTES", 2 * LIMIT)
        patch.setattr(annual, "IN_MEMORY_BYTES", 2 * LIMIT)
        patch.setattr(chunking, "SHORTEST_READ_BYTES", 20)
        yield


@pytest.fixture
def reads(monkeypatch):
    """The number of values in each read of the variable `tas` from a NetCDF file."""
    sizes = []
    read = NetCDF4ArrayWrapper._getitem

    def counted(self, key):
        values = read(self, key)
        if self.variable_name == "tas":
            sizes.append(values.size)
        return values

    monkeypatch.setattr(NetCDF4ArrayWrapper, "_getitem", counted)
    return sizes


def field(shape=SHAPE):
    values = np.random.default_rng(0).normal(size=shape).astype("float32")
    coords = {"time": np.arange(1950, 1950 + shape[0]), "y": np.arange(shape[1])}
    return xr.DataArray(values, coords, ("time", "y", "x"), name="tas", attrs={"units": "K"})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layouts")
    tas = field()
    tas.to_netcdf(folder / "contiguous.nc")
    tas.to_netcdf(folder / "classic.nc", format="NETCDF3_CLASSIC")
    packing = {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32768}
    tas.to_netcdf(folder / "packed.nc", encoding={"tas": packing})
    by_step = {"tas": {"zlib": True, "chunksizes": (1, *SHAPE[1:])}}
    tas.to_netcdf(folder / "steps.nc", encoding=by_step)
    for part in range(4):
        steps = tas[10 * part : 10 * part + 10]
        steps.to_netcdf(folder / f"part{part}.nc")
        steps.to_netcdf(folder / f"zipped{part}.nc", encoding=by_step)
    return folder


def opened(folder, pattern):
    return xr.open_mfdataset(str(folder / pattern)).tas


LAYOUTS = ["contiguous.nc", "classic.nc", "packed.nc", "steps.nc", "part?.nc", "zipped?.nc"]


@pytest.mark.parametrize("pattern", LAYOUTS)
def test_files_are_read_once_in_small_pieces(folder, pattern, reads, no_compute):
    tas = opened(folder, pattern)
    with no_compute():
        series = whole_series(bounded(tas, "time"), "time")
    assert not reads
    assert series.chunksizes["time"] == (40,)
    result = series.compute()
    assert sum(reads) == tas.size
    assert max(reads) * 4 <= LIMIT
    xr.testing.assert_identical(result, tas.compute())


STEPS = {
    "period": lambda x: x.sel(time=slice(1953, 1986)),
    "reversed": lambda x: x.isel(time=slice(None, None, -1), y=slice(None, None, -1)),
    "strided": lambda x: x.isel(x=slice(8, None, -1), y=slice(1, None)),
    "listed": lambda x: x.isel(y=[7, 0, 1, 2, 3, 11, 11, 4, 5, 6, 9]),
    "one cell": lambda x: x.isel(y=3, x=-1),
    "transposed": lambda x: x.transpose("x", "time", "y"),
    "new axis": lambda x: x.expand_dims("member", 1),
    "one member": lambda x: x.expand_dims("member").isel(member=0),
    "celsius": lambda x: (x - 273.15).astype("float32"),
    "masked by itself": lambda x: x.where(x > 0),
    "weighted": lambda x: np.abs(x) * x.y.astype("float32"),
}


@pytest.mark.parametrize("pattern", ["contiguous.nc", "part?.nc"])
@pytest.mark.parametrize("step", STEPS)
def test_the_cut_passes_through_simple_steps(folder, pattern, step, reads):
    tas = STEPS[step](opened(folder, pattern))
    result = bounded(tas, "time").compute()
    assert max(reads) * 4 <= LIMIT
    assert sum(reads) <= tas.size
    xr.testing.assert_identical(result, STEPS[step](field()))


@pytest.mark.parametrize(
    "step",
    [
        lambda x: x.cumsum("y"),
        lambda x: x - x.mean("x"),
        lambda x: x.copy(data=x.data.map_blocks(np.flip)),
        lambda x: x.roll(y=1) + x.shift(x=1),
    ],
)
def test_other_steps_are_left_alone(folder, step):
    tas = step(opened(folder, "contiguous.nc"))
    assert bounded(tas, "time") is tas


def test_the_chunks_of_the_file_are_not_cut(folder):
    tas = xr.open_dataset(folder / "steps.nc", chunks=-1).tas
    assert bounded(tas, "time").chunks == ((4,) * 10, (12,), (10,))
    assert bounded(tas + 1, "time").chunks == ((4,) * 10, (12,), (10,))


def test_what_is_fine_is_left_alone():
    for tas in field(), field().chunk(y=1):
        assert bounded(tas, "time") is tas
        assert whole_series(tas, "time") is tas


def test_a_file_that_is_not_chunked_stays_unread(folder, reads):
    tas = xr.open_dataset(folder / "contiguous.nc").tas
    assert whole_series(bounded(tas, "time"), "time") is tas
    assert not reads


@given(
    chunks=st.tuples(st.integers(1, 40), st.integers(3, 12), st.integers(3, 10)),
    order=st.permutations(["time", "y", "x"]),
    dtype=st.sampled_from(["float32", ">f8", "int16"]),
)
def test_regrouping_keeps_every_value(chunks, order, dtype):
    tas = (100 * field()).astype(dtype).transpose(*order)
    lazy = tas.chunk(dict(zip(("time", "y", "x"), chunks, strict=True)))
    series = whole_series(bounded(lazy, "time"), "time")
    assert series.chunksizes["time"] == (40,)
    assert np.prod(series.data.chunksize) * tas.dtype.itemsize <= 2 * LIMIT
    xr.testing.assert_identical(series.compute(), tas)


def test_one_long_series_is_regrouped():
    series = xr.DataArray(np.arange(5000.0), dims="time")
    xr.testing.assert_identical(whole_series(series.chunk(100), "time").compute(), series)


@pytest.mark.parametrize("step", ["YS", "MS"])
def test_regrouping_holds_a_small_part_of_the_array(monkeypatch, step):
    monkeypatch.setattr(chunking, "CHUNK_BYTES", 2**19)
    steps = da.random.default_rng(0).random((240, 256, 128), "f4", chunks=(4, -1, -1))
    time = xr.date_range("1800", periods=240, freq=step)
    record = prepare(xr.DataArray(steps, {"time": time}, ("time", "y", "x")), "time")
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
    means = prepare(tas.chunk(time=5), "time").data
    assert any(name.startswith("whole-series") for name in means.data.dask.layers)
    xr.testing.assert_identical(means.compute(), prepare(tas, "time").data)


def test_the_graph_is_linear_in_the_chunks():
    def links(n):
        steps = xr.DataArray(da.zeros((n, n, 10), chunks=(1, -1, -1)), dims=("time", "y", "x"))
        series = whole_series(steps, "time").data
        count = sum(map(len, series.dask.get_all_dependencies().values()))
        return count / (steps.data.npartitions + series.npartitions)

    assert max(links(25), links(100)) < 6


def test_the_temporary_file_is_closed_after_use(tmp_path):
    series = whole_series(field().chunk(time=1), "time")
    with dask.config.set({"temporary-directory": str(tmp_path)}):
        series.compute()
    gc.collect()
    assert not [x for x in gc.get_objects() if type(x) is staging._Scratch]
    assert not list(tmp_path.iterdir())


def test_staged_chunks_survive_pickling():
    def pickling(graph, keys, **kwargs):
        def send(key, result, graph, state, worker):
            state["cache"][key] = pickle.loads(pickle.dumps(result))

        return dask.get(graph, keys, callbacks=[(None, None, None, send, None)])

    series = whole_series(field().chunk(time=7), "time")
    assert any(name.startswith("whole-series") for name in series.data.dask.layers)
    xr.testing.assert_identical(series.compute(scheduler=pickling), field())


@pytest.mark.parametrize("pattern", LAYOUTS)
def test_writing_all_the_maps_reads_the_input_once(folder, pattern, reads, tmp_path):
    tas = opened(folder, pattern)
    maps = tas.mstrend.test(n_sim=500)
    maps.to_netcdf(tmp_path / "maps.nc")
    assert sum(reads) == tas.size
    assert max(reads) * 4 <= LIMIT
    xr.testing.assert_equal(
        xr.load_dataset(tmp_path / "maps.nc"), tas.compute().mstrend.test(n_sim=500)
    )


def test_the_command_reads_the_input_once(folder, reads, tmp_path, capsys):
    flags = ["-o", str(tmp_path / "maps.nc"), "--n-sim", "500", "--fdr"]
    assert main(["test", str(folder / "zipped?.nc"), *flags]) == 0
    assert "tested 120 of 120 cells" in capsys.readouterr().out
    assert sum(reads) == np.prod(SHAPE)
