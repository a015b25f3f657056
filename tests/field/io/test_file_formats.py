import netCDF4
import numpy as np
import pytest

from msx.field.io.opening import open_dataset
from tests.helpers.netcdf_files import grid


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
