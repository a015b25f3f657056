"""Chunks are bounded, read once and regrouped without changing a value."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from msx.cli import main
from msx.field.chunks import rechunking
from msx.field.chunks.rechunking import bounded, default_chunks, whole_series
from tests.helpers.netcdf_files import LAYOUTS, LIMIT, SHAPE, field, opened

pytestmark = pytest.mark.usefixtures("small_limits")


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_command_reads_the_input_once(folder, reads, tmp_path, capsys):
    flags = ["-o", str(tmp_path / "maps.nc"), "--n-sim", "500", "--fdr"]
    assert main(["test", str(folder / "zipped?.nc"), *flags]) == 0
    assert "tested 120 of 120 cells" in capsys.readouterr().out
    assert sum(reads) == np.prod(SHAPE)


@pytest.mark.parametrize(
    ("steps", "on_disk", "whole", "expected"),
    [
        (1000, None, "time", (1000, 5, 1440)),
        (1000, None, None, (8, 720, 1440)),
        (1000, (1, 720, 1440), "time", (8, 720, 1440)),
        (1000, (1000, 10, 10), None, (1000, 10, 830)),
        (1000, (100, 720, 1440), None, (100, 720, 1440)),
        (3, None, None, (3, 720, 1440)),
    ],
)
def test_default_chunks(steps, on_disk, whole, expected, monkeypatch):
    monkeypatch.setattr(rechunking, "CHUNK_BYTES", 32 * 2**20)
    variable = xr.Variable(("time", "y", "x"), np.broadcast_to(np.float32(0), (steps, 720, 1440)))
    if on_disk:
        variable.encoding["preferred_chunks"] = dict(zip(variable.dims, on_disk, strict=True))
    assert tuple(default_chunks(variable, whole).values()) == expected
