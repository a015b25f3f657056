"""Options: their keywords, as `help` and type checkers see them, and those that would be idle."""

import inspect
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import msx
from msx.field.keywords import _Bound
from msx.time.options import RecordOptions

FUNCTIONS = {
    "test": msx.trend_test,
    "periods": msx.trend_periods,
    "intervals": msx.trend_intervals,
    "windows": msx.trend_windows,
    "slope": msx.trend_slope,
    "rates": msx.trend_rates,
    "lrv": msx.long_run_variance,
    "compare": msx.compare_trends,
    "cluster": msx.cluster_trends,
    "breaks": msx.break_test,
    "band": msx.trend_band,
    "shape_test": msx.shape_test,
    "spectral_test": msx.spectral_test,
}
SERIES = np.random.default_rng(0).normal(size=60)


def keywords(function):
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each for each in parameters if each.kind == each.KEYWORD_ONLY}


def test_every_method_is_listed_here():
    assert {name for name in vars(msx.TrendAccessor) if name[0] != "_"} == {*FUNCTIONS, "detrend"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_keywords_are_spelt_out_and_documented(name):
    function, method = FUNCTIONS[name], getattr(msx.TrendAccessor, name)
    assert "ar_order" in keywords(function)
    assert keywords(method).keys() == keywords(function).keys() | RecordOptions.declared.keys()
    for each in (function, method):
        assert "**" not in str(inspect.signature(each))
        documented = re.findall(r"^(\w+)(?: : .*)?\n    \S", each.__doc__, re.MULTILINE)
        assert keywords(each).keys() <= set(documented)
        assert each.__doc__.index("Parameters") < each.__doc__.index("Returns")
    assert pickle.loads(pickle.dumps(function)) is function


def test_type_checkers_are_told_of_every_option_of_a_field():
    told = list(inspect.signature(_Bound.__call__).parameters)
    assert told[2:-2] == list(RecordOptions.declared)


@pytest.mark.slow
def test_a_type_checker_sees_the_keywords(tmp_path):
    pytest.importorskip("mypy")
    right = [
        "import msx, xarray",
        "accessor = msx.TrendAccessor(xarray.DataArray([1.0]))",
        "msx.trend_test([1.0], axis=0, alpha=0.1, grid='kv2019').settings",
        "accessor.shape_test(dim='time', seasonal='none', shape='linear').data_vars",
    ]
    wrong = [
        "msx.trend_test([1.0], alhpa=0.1)",
        "msx.break_test([1.0], method='best')",
        "msx.shape_test([1.0])",
        "accessor.band(window=3)",
        "accessor.test(alpha='0.1')",
    ]
    (tmp_path / "use.py").write_text("\n".join(right + wrong))
    flags = ["--ignore-missing-imports", "--follow-imports=silent"]
    report = subprocess.run(
        [sys.executable, "-m", "mypy", *flags, "use.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(Path(msx.__file__).parents[1])},
        capture_output=True,
        text=True,
    )
    lines = re.findall(r"^use.py:(\d+): error", report.stdout, re.MULTILINE)
    assert list(map(int, lines)) == [len(right) + i + 1 for i in range(len(wrong))], report


@pytest.mark.parametrize(
    "name", [name for name in FUNCTIONS if "sigma" in keywords(FUNCTIONS[name])]
)
@pytest.mark.parametrize(
    "idle", [{"variance_factor": 2}, {"estimator": "hvk"}, {"ar_order": 1}, {"block_length": 5}]
)
def test_options_of_the_fit_are_refused_beside_sigma(name, idle):
    if name == "slope" and "estimator" in idle:
        idle = {"q": 5}  # there it names the estimator of the slope
    options = {"sigma": 1} | idle | ({"shape": "linear"} if name == "shape_test" else {})
    accessor = xr.DataArray(SERIES, dims="time").mstrend
    for call in (
        lambda: FUNCTIONS[name](SERIES, **options),
        lambda: getattr(accessor, name)(**options),
    ):
        with pytest.raises(ValueError, match=f"{next(iter(idle))} has no effect when the noise"):
            call()


def test_variance_factor_is_refused_beside_a_known_autocovariance():
    with pytest.raises(ValueError, match="variance_factor has no effect"):
        msx.trend_test(SERIES, correction="sizer", autocovariance=[1], variance_factor=2)


def test_sigma_needs_no_variance_factor_for_anomalies():
    monthly = xr.DataArray(SERIES, {"time": xr.date_range("2001", periods=60, freq="MS")})
    assert monthly.mstrend.lrv().attrs["msx_variance_factor"] == 5 / 4
    assert monthly.mstrend.lrv(variance_factor=2).attrs["msx_variance_factor"] == 2
    for spelt_out in ({}, {"variance_factor": 1, "estimator": "kv"}):
        maps = monthly.mstrend.test(sigma=2, n_sim=100, **spelt_out)
        assert maps.lrv == 4 and "msx_variance_factor" not in maps.attrs


@pytest.mark.parametrize(
    ("name", "options", "idle"),
    [
        ("test", {"correction": "sizer", "method": "published"}, {"seed": 1}),
        ("breaks", {"null": "extreme_value", "sigma": 1}, {"seed": 1}),
        ("spectral_test", {"calibration": "normal"}, {"n_sim": 99}),
        ("spectral_test", {"calibration": "normal"}, {"seed": 1}),
        ("lrv", {"ar_order": 2}, {"criterion": "aic"}),
    ],
)
def test_a_harmless_idle_option_of_a_release_draws_a_warning(name, options, idle):
    (option,) = idle
    with pytest.warns(UserWarning, match=f"{option} has no effect") as caught:
        found = FUNCTIONS[name](SERIES, **options, **idle)
    assert [each.filename for each in caught] == [__file__]
    assert option not in found.settings
    np.testing.assert_equal(dict(found), dict(FUNCTIONS[name](SERIES, **options)))
