"""A height belongs to its own variable, and to that one's results."""

import pytest
import xarray as xr

from msx.cf.scalar_coords import with_own_scalars
from msx.io.opening import open_dataset
from tests.helpers.netcdf_files import grid, write


def at(name, **scalars):
    return grid([0, 1]).drop_vars("height").rename(v=name).assign_coords(scalars)


def scalars(data):
    return {name: coord.item() for name, coord in data.coords.items() if not coord.ndim}


def means(source):
    result = source.mean("time")
    if isinstance(source, xr.DataArray):
        return with_own_scalars(result.to_dataset(name="mean"), source)
    names = {name: f"{name}_mean" for name in source if "time" in source[name].dims}
    return with_own_scalars(result[list(names)].rename(names), source)


def test_heights_that_differ(tmp_path):
    dataset = open_dataset(write(tmp_path, at("tas", height=2), at("uas", height=10), at("pr")))
    assert not scalars(dataset) and (dataset.tas_height, dataset.uas_height) == (2, 10)
    assert scalars(means(dataset.uas)) == scalars(means(dataset[["uas"]])) == {"height": 10}
    assert not scalars(means(dataset.pr))
    both = means(dataset[["tas", "pr"]])
    assert not scalars(both) and both.tas_height == 2 and "uas_height" not in both
    dataset.to_netcdf(tmp_path / "all.nc")
    assert scalars(means(open_dataset(tmp_path / "all.nc").uas)) == {"uas_height": 10}


def test_what_holds_for_all_stays_a_coordinate(tmp_path):
    land = grid([0])[["height"]].rename(height="share").assign_coords(type="land")
    parts = at("uas", height=10, lat=50.0), at("vas", height=10), land
    assert scalars(open_dataset(write(tmp_path, *parts))) == {"height": 10, "lat": 50}


@pytest.mark.parametrize(("name", "expected"), [("tas", {"height": 2}), ("pr", {})])
def test_one_file_whose_variables_list_their_own(name, expected, tmp_path):
    source = at("tas", height=2).assign(pr=lambda ds: ds.tas.variable)
    source.pr.encoding["coordinates"] = None
    dataset = open_dataset(write(tmp_path, source))
    assert dataset.height == 2 and not scalars(dataset.pr)
    assert scalars(means(dataset[name])) == expected


def test_the_bounds_go_with_their_depth(tmp_path):
    parts = [
        at(name, depth=((), depth, {"bounds": "depth_bnds"})).assign(
            depth_bnds=("nv", [0, 2 * depth])
        )
        for name, depth in (("top", 0.05), ("deep", 1.0))
    ]
    result = means(open_dataset(write(tmp_path, *parts)).deep)
    assert result.depth == 1 and result[result.depth.bounds].values.tolist() == [0, 2]
