import netCDF4
import numpy as np
import pytest

from msx.io.opening import open_dataset
from tests.helpers.netcdf_files import grid, write


@pytest.mark.slow
@pytest.mark.parametrize("unlimited", [None, 4])
@pytest.mark.parametrize("names", ["a", "ab"])
@pytest.mark.parametrize(
    "form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
def test_truncated_files(form, names, unlimited, tmp_path):
    path = tmp_path / "whole.nc"
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.title = "odd"
        file.createDimension("time", unlimited)
        file.createDimension("x", 3)
        for name in names:
            file.createVariable(name, "i2", ("time", "x"))[:] = np.ones((4, 3))
    with open_dataset(path) as dataset:
        assert dataset.a.sum() == 12
    for size in (path.stat().st_size - 3, 30):
        (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:size])
        with pytest.raises(OSError, match=r"^[^\n]*cut.nc: [^\n]*truncated[^\n]*$"):
            open_dataset(tmp_path / "cut.nc")


def test_what_is_not_netcdf(tmp_path):
    for content, message in [(b"a,b\n", "not a NetCDF"), (b"", "empty"), (b"GRIB", "cdo")]:
        (tmp_path / "file.nc").write_bytes(content)
        with pytest.raises(OSError, match=message):
            open_dataset(tmp_path / "file.nc")
    for path, message in [("no.nc", "no such file"), ("no*.nc", "no file matches"), ("", "folder")]:
        with pytest.raises(OSError, match=message):
            open_dataset(tmp_path / path)
    with pytest.raises(ValueError, match="no files"):
        open_dataset([])


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_zarr(version, tmp_path):
    pytest.importorskip("zarr", minversion=str(version))
    source = grid(np.arange(30), "years since 1951-01-01")
    source.to_zarr(tmp_path / "store", zarr_format=version, consolidated=False)
    dataset = open_dataset(tmp_path / "store", chunks={"time": 10})
    assert dataset.v.chunks[0] == (10, 10, 10) and dataset.time.dt.year[-1] == 1980
    np.testing.assert_array_equal(dataset.v, source.v)


@pytest.mark.parametrize("size", [512, 8192, 2**20])
def test_an_hdf5_user_block(size, tmp_path):
    source = grid([0, 1])
    (tmp_path / "a.nc").write_bytes(
        b"<notes>".ljust(size) + write(tmp_path, source)[0].read_bytes()
    )
    np.testing.assert_array_equal(open_dataset(tmp_path / "a.nc").v, source.v)


@pytest.mark.parametrize("name", ["a.nc", "a.nc4", "deep/a.nc"])
def test_the_pattern_offered_for_a_folder_finds_its_files(name, tmp_path):
    folder = tmp_path / "run[1]"
    (folder / "deep").mkdir(parents=True)
    grid([0, 1]).to_netcdf(folder / name)
    with pytest.raises(OSError, match="as in") as refusal:
        open_dataset(folder)
    assert open_dataset(str(refusal.value).split('"')[1]).v.shape == (2, 2)


@pytest.mark.parametrize("version", [2, 3])
def test_an_array_is_opened_through_its_store(version, tmp_path):
    pytest.importorskip("zarr", minversion=str(version))
    grid([0, 1]).to_zarr(tmp_path / "store", zarr_format=version, consolidated=False)
    with pytest.raises(OSError, match="name the store"):
        open_dataset(tmp_path / "store" / "v")
    assert open_dataset(tmp_path / "store").v.shape == (2, 2)
