import pytest
from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper

from msx.field.chunks import rechunking
from tests.helpers.netcdf_files import LIMIT, SHAPE, field


@pytest.fixture(scope="module")
def small_limits():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rechunking, "CHUNK_BYTES", LIMIT)
        patch.setattr(rechunking, "IN_MEMORY_BYTES", 2 * LIMIT)
        patch.setattr(rechunking, "SHORTEST_READ_BYTES", 20)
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


@pytest.fixture(scope="package")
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
