"""The accessor and the command on a real cluster of worker processes."""

import os
import socket
from functools import partial

import cloudpickle
import dask
import numpy as np
import pytest
import xarray as xr

import msx
from msx.cli import main
from msx.field.chunks import rechunking
from msx.methods.null import cache, simulation

distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.slow

OPTIONS = {"n_sim": 500}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("workers"))
    with (
        dask.config.set({"temporary-directory": folder}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
    ):
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as client:
        client.wait_for_workers(2, timeout=60)
        yield client


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """30 years of months with trends and gaps, compressed a year per chunk."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(360, 6, 8)) + np.linspace(0, 1, 360)[:, None, None] * np.arange(8)
    values[rng.random(values.shape) < 0.02] = np.nan
    time = xr.date_range("1981", periods=360, freq="MS")
    tas = xr.DataArray(values.astype("f4"), {"time": time}, ("time", "y", "x"), name="tas")
    path = tmp_path_factory.mktemp("input") / "tas.nc"
    tas.to_netcdf(path, encoding={"tas": {"zlib": True, "chunksizes": (12, 6, 8)}})
    return path


@pytest.fixture(scope="module")
def expected(path):
    with dask.config.set(scheduler="threads"):
        maps = xr.open_dataset(path, chunks={}).mstrend.test(**OPTIONS).compute()
    assert 0 < maps.tas_significant.sum() < maps.tas_significant.size
    return maps


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(rechunking, "CHUNK_BYTES", 4000)
    monkeypatch.setattr(rechunking, "IN_MEMORY_BYTES", 8000)


def has_layer(maps, word):
    return any(word in name for name in maps.__dask_graph__().layers)


@pytest.mark.parametrize("chunks", [{}, {"time": -1, "y": 2}])
def test_the_bits_are_those_of_threads(path, expected, client, chunks):
    maps = xr.open_dataset(path, chunks={}).chunk(chunks).mstrend.test(**OPTIONS)
    xr.testing.assert_identical(maps.compute(), expected)
    xr.testing.assert_identical(maps.compute(scheduler="threads"), expected)


def test_the_cluster_regroups_large_input(path, expected, client, as_if_large):
    maps = xr.open_dataset(path, chunks={}).mstrend.test(**OPTIONS)
    assert has_layer(maps, "p2p")
    xr.testing.assert_identical(maps.compute(), expected)


def test_a_graph_made_before_the_client_runs_on_it(path, expected, cluster, as_if_large):
    maps = xr.open_dataset(path, chunks={}).mstrend.test(**OPTIONS)
    assert has_layer(maps, "annual_values") and not has_layer(maps, "p2p")
    with distributed.Client(cluster):
        xr.testing.assert_identical(maps.compute(), expected)


def test_workers_write_netcdf_and_zarr(path, expected, client, tmp_path):
    maps = msx.open_dataset(path).chunk(y=3).mstrend.test(**OPTIONS)
    client.compute(maps.to_netcdf(tmp_path / "out.nc", compute=False)).result(timeout=120)
    store = maps.to_zarr(tmp_path / "out.zarr", compute=False, consolidated=False)
    client.compute(store).result(timeout=120)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc"), expected)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.zarr", consolidated=False), expected)


def tables_built():
    return sum("multiscale" in str(key) for key in cache._cache)


def test_the_table_for_complete_data_is_built_once_and_sent_once(path, client, monkeypatch):
    builds = []
    build = simulation.Simulation.tables

    def counted(*args):
        builds.append(build(*args))
        return builds[-1]

    monkeypatch.setattr(simulation.Simulation, "tables", counted)
    data = xr.load_dataset(path).fillna(0).chunk(y=1)
    maps = data.assign(twice=2 * data.tas).mstrend.test(seed=41, **OPTIONS)
    before = client.run(tables_built)
    maps.compute()
    assert len(builds) == 1 and tables_built() > 0
    assert client.run(tables_built) == before
    table = builds[0][0].quantiles.tobytes()
    tasks = dict(maps.__dask_graph__()).values()
    assert sum(table in cloudpickle.dumps(task) for task in tasks) == 1


@pytest.mark.parametrize("compressed", [False, True])
def test_workers_read_whole_series_of_an_uncompressed_file(
    client, as_if_large, compressed, tmp_path, monkeypatch
):
    monkeypatch.setattr(rechunking, "SHORTEST_READ_BYTES", 8)
    values = np.random.default_rng(0).normal(size=(300, 6, 3)).astype("f4")
    values[5::7, 0] = np.nan
    months = {"time": xr.date_range("1951", periods=300, freq="MS")}
    data = xr.DataArray(values, months, ("time", "y", "x"), "tas").to_dataset()
    storage = {"chunksizes": (1, 6, 3), "zlib": compressed}
    data.to_netcdf(tmp_path / "in.nc", encoding={"tas": storage})
    with msx.open_dataset(tmp_path / "in.nc") as opened:
        maps = opened.mstrend.test(**OPTIONS)
        assert has_layer(maps, "p2p") == compressed
        xr.testing.assert_equal(maps.compute(), data.mstrend.test(**OPTIONS))


def die_once(marker, block, block_id=None):
    """End this worker's process, as the out-of-memory killer would, at one chunk."""
    if block_id[0] == 20 and not marker.exists():
        distributed.get_worker()  # fails anywhere but in a worker
        marker.touch()
        os._exit(1)
    return block


def test_a_worker_dies_mid_run(path, expected, client, as_if_large, tmp_path):
    data = xr.open_dataset(path, chunks={})
    values = data.tas.data
    fatal = values.map_blocks(partial(die_once, tmp_path / "died"), meta=values)
    maps = data.copy(data={"tas": fatal}).mstrend.test(**OPTIONS)
    result = client.compute(maps).result(timeout=120)
    assert (tmp_path / "died").exists()
    xr.testing.assert_identical(result, expected)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_the_command_uses_a_running_cluster(path, expected, cluster, tmp_path, name):
    before = cluster.scheduler.n_tasks
    flags = ["--n-sim", "500", "--scheduler", cluster.scheduler_address, "--debug"]
    assert main(["test", str(path), "-o", str(tmp_path / name), *flags]) == 0
    assert cluster.scheduler.n_tasks > before
    with msx.open_dataset(tmp_path / name) as written:
        xr.testing.assert_equal(written, expected)


def test_the_command_starts_workers(path, expected, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("msx._progress.PATIENCE", 0)
    flags = ["--n-sim", "500", "--workers", "2", "--fdr", "--debug"]
    with dask.config.set({"temporary-directory": str(tmp_path)}):
        assert main(["test", str(path), "-o", str(tmp_path / "out.nc"), *flags]) == 0
    assert "msx: computing" in capsys.readouterr().err
    assert os.listdir(tmp_path) == ["out.nc"]
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc")[list(expected)], expected)


def test_an_absent_scheduler_is_one_line(path, tmp_path, capsys):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        silent.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert (
            main(["test", str(path), "-o", str(tmp_path / "out.nc"), "--scheduler", address]) == 1
        )
    error = capsys.readouterr().err
    assert f"no dask scheduler answers at {address}" in error
    assert error.count("\n") == 1
