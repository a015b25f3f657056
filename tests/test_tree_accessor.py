"""``DataTree.mstrend`` gives each group what the Dataset's accessor would."""

import inspect

import dask
import numpy as np
import pytest
import xarray as xr

import msx
from msx.methods.null import cache
from tests.helpers.rises import KNOWN, YEARS, rise

pytestmark = pytest.mark.slow


def family():
    """Months, bounds and a grid at the top, two runs below, and a group without time."""
    data = rise(steps=12 * YEARS, freq="MS").to_dataset()
    data = data.assign_coords(lat=("x", [0.0, 30, 60])).assign(cell_area=("x", [1.0, 1, 2]))
    bare = data[["v"]].drop_vars(["time", "lat"])
    groups = {"/": data.drop_vars("v"), "a/up": bare, "a/down": -bare, "fixed": bare.isel(time=0)}
    return xr.DataTree.from_dict(groups), data


def test_every_method_is_there_with_its_keywords():
    for name, method in inspect.getmembers(msx.TrendAccessor, inspect.isfunction):
        if not name.startswith("_"):
            own = getattr(msx.TreeAccessor, name)
            assert inspect.signature(own).parameters == inspect.signature(method).parameters
            assert own.__doc__ == method.__doc__


@pytest.mark.parametrize(("method", "options"), [("test", {}), ("band", {"bandwidth": 0.2})])
def test_groups_inherit_stay_lazy_and_survive_files(method, options, tmp_path):
    tree, data = family()
    lazy = tree.copy()
    lazy["a"] = tree["a"].chunk(x=2)
    with dask.config.set(scheduler=lambda *args, **keywords: pytest.fail("computed")):
        result = getattr(lazy.mstrend, method)(**KNOWN, **options)
    assert result.isomorphic(tree) and result["fixed"].is_empty and result["a/up/v_status"].chunks
    expected = getattr(data.mstrend, method)(**KNOWN, **options)
    xr.testing.assert_identical(result["a/up"].to_dataset(), expected)
    result.to_netcdf(tmp_path / "out.nc")
    result.to_zarr(tmp_path / "out.zarr", consolidated=False)
    for name, more in ("out.nc", {}), ("out.zarr", {"engine": "zarr", "consolidated": False}):
        with xr.open_datatree(tmp_path / name, **more) as back:
            xr.testing.assert_equal(back, result)
            assert msx.summary(back) == msx.summary(result)
    assert "/a/down/v: tested 3 of 3" in msx.summary(result)


def test_unlike_groups_and_one_table_for_each_length():
    days = xr.date_range("0001", periods=YEARS, freq="YS", calendar="360_day", use_cftime=True)
    groups = {"a": rise(), "b": rise(cells=2).assign_coords(time=days), "c": rise(steps=40)}
    tree = xr.DataTree.from_dict({path: each.to_dataset() for path, each in groups.items()})
    options = KNOWN | {"n_sim": 201}
    before = set(cache._cache)
    groups["a"].mstrend.test(**options)
    for_one = len(set(cache._cache) - before)
    result = tree.mstrend.test(**options)
    assert len(set(cache._cache) - before) == 2 * for_one > 0
    for path, each in groups.items():
        np.testing.assert_array_equal(result[path].v_p_value, each.mstrend.test(**options).p_value)


def test_intervals_are_one_table():
    tree = xr.DataTree.from_dict({"one": rise()[:, 0].to_dataset(), "all": (-rise()).to_dataset()})
    table = tree.mstrend.intervals(**KNOWN)
    assert list(table) == [
        "group",
        "variable",
        "x",
        "start",
        "end",
        "direction",
        "statistic",
        "slope",
    ]
    assert table.groupby("group").direction.mean().to_dict() == {"/one": 1, "/all": -1}
    assert "group /one, variable v: increasing" in msx.summary(table)


def test_options_are_matched_by_path():
    tree, _ = family()
    sigma = xr.DataTree.from_dict({"a/up": xr.Dataset({"v": 1}), "a/down": xr.Dataset({"v": 3})})
    result = tree.mstrend.test(sigma=sigma, n_sim=200)
    assert [result[f"a/{run}/v_lrv"][0] for run in ("up", "down")] == [1, 9]
    del sigma["a"]["down"]
    with pytest.raises(ValueError, match="group '/a/down': sigma has no data at that path"):
        tree.mstrend.test(sigma=sigma, n_sim=200)


def test_refusals():
    tree = xr.DataTree.from_dict({"a": rise().to_dataset(), "b": rise(steps=5).to_dataset()})
    with pytest.raises(ValueError, match=r"in the group '/b': .*at least 20"):
        tree.mstrend.test(**KNOWN)
    with pytest.raises(ValueError, match="no group has numbers along time"):
        tree.isel(time=0).mstrend.test()
    tree["b"] = rise().rename(time="year").to_dataset()
    with pytest.warns(UserWarning, match="/b: not tested"):
        assert tree.mstrend.test("time", **KNOWN)["b"].is_empty


def test_fdr_takes_each_map_of_a_tree_as_a_field(tmp_path):
    groups = {
        "a": rise().to_dataset(),
        "b/c": xr.Dataset({"v": rise(0), "w": rise(0.01)}),
        "empty": None,
    }
    maps = xr.DataTree.from_dict(groups).chunk().mstrend.slope(**KNOWN)
    found = msx.fdr(maps, alpha=0.1)
    for path, name in (("a", "v"), ("b/c", "v"), ("b/c", "w")):
        alone = msx.fdr(maps[path][f"{name}_p_value"], alpha=0.1)
        for each in alone:
            xr.testing.assert_equal(found[path][f"{name}_{each}"], alone[each])
    found.to_netcdf(tmp_path / "fdr.nc")
    assert "/a/v: tested 3 of 3 cells\n  100.0% field significant" in msx.summary(found)
    with pytest.raises(ValueError, match="no group has p-values"):
        msx.fdr(xr.DataTree.from_dict(groups))
