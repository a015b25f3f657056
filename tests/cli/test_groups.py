"""The command on all groups of a file, and on several seasons."""

import numpy as np
import pytest
import xarray as xr

import msx
from msx.cli import main
from tests.helpers.rises import YEARS, rise

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    """The top has the areas. Its time axis is not that of ``short``, as a DataTree's must be."""
    monkeypatch.chdir(tmp_path)
    data = rise(valid_max=100.0, cell_measures="area: size")
    data[:, 2] = 999
    xr.Dataset({"size": ("x", [1.0, 3, 5])}, {"time": data.time}).to_netcdf("in.nc")
    groups = {
        "a/b": (data * xr.DataArray([1, -1, 1], dims="x")).assign_attrs(data.attrs).rename("v"),
        "short": rise(steps=40, cells=3).rename("w"),
        "fixed": xr.DataArray([1.0], name="height"),
    }
    groups["a/b"] = groups["a/b"].drop_vars("time")
    for path, each in groups.items():
        each.to_netcdf("in.nc", "a", group=path)


def run(line):
    return main([*line.split(), "--sigma", "1", "--n-sim", "200"])


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_all_groups(name, capsys):
    assert run(f"test in.nc -o {name} --all-groups --fdr --debug") == 0
    said = capsys.readouterr().out
    assert "/a/b/v: tested 2 of 3" in said and "increasing (1 cell), 25.0% of the area" in said
    assert "/short/w: tested 3 of 3 cells, on 40" in said and said.count("field significant") == 2
    more = {"engine": "zarr", "consolidated": False} if "zarr" in name else {}
    with xr.open_datatree(name, **more) as tree, msx.open_dataset("in.nc", group="a/b") as data:
        assert set(tree.groups) == {"/", "/a", "/a/b", "/short", "/fixed"}
        expected = data.mstrend.test(sigma=1, n_sim=200)
        np.testing.assert_array_equal(tree["a/b/v_p_value"], expected.v_p_value)


def test_var_picks_groups_and_keeps_areas(capsys):
    assert run("slope in.nc -o out.nc --all-groups --var v") == 0
    said = capsys.readouterr().out
    assert "25.0% of the area" in said and "groups without results: /fixed, /short" in said


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--var t", "no group has a series 't'"),
        ("--start 1980", "in the group '/short': "),
        ("--dim step", "name that with --dim"),
        ("--plot map.png", "--plot draws one group"),
    ],
)
def test_refusals(flags, words, capsys):
    assert run(f"test in.nc -o out.nc --all-groups {flags}") == 1
    assert words in capsys.readouterr().err


def test_the_false_discovery_rate_holds_in_each_season():
    data = rise(0.004, cells=6, steps=12 * YEARS, freq="MS")
    data.to_netcdf("months.nc")
    assert run("slope months.nc -o out.nc --season 1,2 --season Jul --fdr -q") == 0
    out = xr.load_dataset("out.nc")
    np.testing.assert_array_equal(out.v_p_adjusted, msx.fdr(out.v_p_value, dim="x").p_adjusted)
    assert not np.array_equal(out.v_p_adjusted, msx.fdr(out.v_p_value).p_adjusted)
