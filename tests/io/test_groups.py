import pickle
import re

import numpy as np
import pytest
import xarray as xr

from msx.io.opening import open_dataset

VALUES = np.arange(6.0).reshape(3, 2)
ROOT = xr.Dataset(
    {"tb": (("time", "nv"), [[0, 1], [1, 2], [2, 3]]), "crs": ((), 0, {"grid_mapping_name": "a"})},
    {"time": ("time", [0, 1, 2], {"units": "years since 1951-01-01", "bounds": "tb"})},
    {"institution": "here"},
)


def nested(path, root=ROOT):
    tas = (("time", "site"), VALUES, {"grid_mapping": "/crs", "coordinates": "../../geo/lon"})
    groups = {
        None: root,
        "geo": xr.Dataset({"lon": ("site", [5.0, 6.0])}),
        "model": xr.Dataset({"lat": ("site", [1.0, 2.0]), "other": ("site", [0, 0])}),
        "model/run 1": xr.Dataset({"tas": tas}),
        "model/run 2": xr.Dataset({"tas": (("time", "site"), -VALUES)}),
    }
    for group, data in groups.items():
        if path.suffix == ".zarr":
            pytest.importorskip("zarr")
            data.to_zarr(path, group=group, mode="a", consolidated=False)
        else:
            data.to_netcdf(path, group=group, mode="a" if group else "w")
    return path


@pytest.mark.parametrize("name", ["a.nc", pytest.param("a.zarr", marks=pytest.mark.slow)])
def test_a_group_inherits_what_dates_and_locates_it(name, tmp_path):
    path = nested(tmp_path / name)
    with open_dataset(path, group="/model/run 1/") as one:
        assert set(one.variables) == {"tas", "time", "tb", "crs", "lat", "lon"}
        assert one.time.dt.year.values.tolist() == [1951, 1952, 1953]
        assert (one.tas.grid_mapping, one.institution) == ("crs", "here")
        assert one.tas.lon.values.tolist() == [5, 6]
        xr.testing.assert_identical(pickle.loads(pickle.dumps(one)), one)
        other = open_dataset(path, group="model/run 2")
        np.testing.assert_array_equal(one.tas - other.tas, 2 * VALUES)
    with pytest.raises(ValueError, match=r"no group 'run'.*'model/run 2'"):
        open_dataset(path, group="run")


def test_the_groups_of_several_files_are_joined(tmp_path):
    later = ROOT.copy(deep=True)
    later.time.attrs["units"] = "years since 1954-01-01"
    paths = nested(tmp_path / "a.nc", later), nested(tmp_path / "b.nc")
    years = open_dataset(paths, group="model/run 1").time.dt.year
    assert years.values.tolist() == list(range(1951, 1957))


@pytest.mark.slow
@pytest.mark.parametrize("root", [xr.Dataset(), ROOT, ROOT.assign(area=("site", [1, 2]))])
def test_the_refusal_names_a_group_that_has_series(root, tmp_path):
    path = nested(tmp_path / "a.nc", root)
    with pytest.raises(ValueError, match="'model/run 1', 'model/run 2'") as refusal:
        open_dataset(path)
    group = re.search("group='(.*)'", str(refusal.value))[1]
    np.testing.assert_array_equal(open_dataset(path, group=group).tas, VALUES)
    if root.variables:
        assert set(open_dataset(path, group="/").variables) == set(root.variables)
