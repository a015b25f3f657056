"""The paragraph says what was run, and only that."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import msx

QUICK = {"n_sim": 100}
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def rain():
    time = xr.date_range("1971", periods=480, freq="MS")
    values = np.random.default_rng(0).normal(5, 1, (480, 3))
    attrs = {"units": "mm/day", "long_name": "Rainfall"}
    return xr.DataArray(values, {"time": time}, ("time", "x"), "pr", attrs)


def test_the_default_test_is_described_without_computing(rain, no_compute, tmp_path):
    maps = rain.to_dataset().chunk().mstrend.test(alpha=0.1, **QUICK)
    with no_compute():
        text = msx.describe(maps)
    for words in (
        "Rainfall (pr)",
        "40 annual means of monthly data, from 1971 to 2010",
        "at the 10% level with the calibrated multiscale test, after Khismatullina and Vogt (2020)",
        f"msx version {msx.__version__}",
        "doi:10.1111/rssb.12347",
    ):
        assert words in text
    options = [k[4:] for k in maps.attrs if k[4:] in msx.TrendAccessor.test.__annotations__]
    assert all(f"{name}=" in text for name in options if name != "dim") and len(options) > 15
    maps.to_netcdf(tmp_path / "maps.nc")
    assert msx.describe(xr.load_dataset(tmp_path / "maps.nc")) == text


@pytest.mark.parametrize(
    ("method", "options", "said", "unsaid"),
    [
        ("test", {"method": "published"}, "the multiscale test of Khismatullina", "calibrated"),
        ("test", {"noise": "long_memory"}, "fractional Gaussian noise", "known"),
        ("test", {"sigma": 1}, "taken as known", "Monte Carlo"),
        ("test", {"members": "x"}, "mean of 3 ensemble members", "autoregressive fits"),
        ("test", {"ranks": True, "outliers": "keep"}, "The ranks of each series", "shrunk"),
        ("test", {"correction": "rowwise"}, "not for the series as a whole", "simultaneously"),
        ("test", {"season": ["DJF", "JJA"]}, "JJA: 1971 to 2010", "seasonal cycle"),
        ("test", {"seasonal": "anomalies"}, "scatter of the annual means", "tied"),
        ("intervals", {}, "from 1971 to 2010", "Wu and Zhao"),
        ("slope", {"estimator": "theil_sen"}, "Sen, P. K. (1968)", "multiscale test"),
        ("slope", {"percent": True}, "percent of the mean", "Sen"),
        ("rates", {"running": 20}, "simultaneously for all periods", "on its own"),
        ("rates", {"running": 20, "simultaneous": False}, "on its own", "simultaneously"),
        ("breaks", {"deriv": 1}, "abrupt change of slope", "multiscale"),
        ("band", {}, "Wu, W. B.", "tested"),
        ("shape_test", {"shape": "linear"}, "a linear trend", "abrupt"),
        ("cluster", {"across": "x"}, "complete linkage", "reference series"),
        ("spectral_test", {}, "ARMA(1, 0)", "long-run"),
    ],
)
def test_each_method_and_option_has_its_words(rain, method, options, said, unsaid):
    text = msx.describe(getattr(rain.mstrend, method)(**options, **QUICK))
    assert said in text and unsaid not in text


def test_the_other_kinds_of_result(rain):
    maps, annual = rain.mstrend.test(**QUICK), np.random.default_rng(0).normal(size=30)
    assert "Yekutieli, D. (2001)" in msx.describe(msx.fdr(maps.p_value, method="by"))
    assert "least-squares line" in msx.describe(rain.mstrend.detrend())
    assert "difference-based" in msx.describe(rain.mstrend.lrv())
    controlled = msx.trend_test(annual, control=np.tile(annual, 3), **QUICK)
    assert "unforced control (1 run of 90 steps)" in msx.describe(controlled)
    tree = xr.DataTree.from_dict({"a": rain.to_dataset(), "b": rain[:360].to_dataset()})
    text = msx.describe(tree.mstrend.test(**QUICK))
    assert "In /a: " in text and "In /b: " in text and text.count("References") == 1


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("data/**/*.nc")), ids=lambda p: p.name
)
def test_files_of_earlier_releases_keep_their_version(path):
    with xr.open_datatree(path) as tree:
        versions = {node.attrs.get("msx_version") for node in tree.subtree} - {None}
        assert f"msx version {versions.pop()}" in msx.describe(tree)


def test_anything_else_is_refused(rain):
    with pytest.raises(ValueError, match="not a whole result"):
        msx.describe(rain.to_dataset())
    with pytest.raises(TypeError, match="not a whole result"):
        msx.describe([1])
