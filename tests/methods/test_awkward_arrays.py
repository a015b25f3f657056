"""Every method, as a function and through the accessor, on every awkward array.

Time is the first axis, unless a test moves it. Sets of series lie along the last.
"""

import copy
import inspect
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx import Status
from tests.helpers.awkward_arrays import AWKWARD, STORAGE, plain
from tests.helpers.checks import assert_same_bits
from tests.helpers.marks import slow, slow_except
from tests.helpers.noise import ar_runs
from tests.helpers.samples import QUICK, series

T = 40
OTHER = 60 + ar_runs(0.2, T, 1)[0]
METHODS = {  # the function, the accessor's method, and their options
    "test": (msx.trend_test, "test", QUICK),
    "periods": (msx.trend_periods, "periods", QUICK),
    "windows": (msx.trend_windows, "windows", QUICK),
    "intervals": (msx.trend_intervals, "intervals", QUICK),
    "slope": (msx.trend_slope, "slope", QUICK),
    "theil_sen": (msx.trend_slope, "slope", QUICK | {"estimator": "theil_sen"}),
    "rates": (msx.trend_rates, "rates", QUICK | {"running": 30}),
    "ranks": (msx.trend_test, "test", QUICK | {"ranks": True}),
    "lrv": (msx.long_run_variance, "lrv", {}),
    "compare": (msx.compare_trends, "compare", QUICK),
    "reference": (msx.compare_trends, "compare", QUICK | {"reference": OTHER}),
    "cluster": (msx.cluster_trends, "cluster", QUICK),
    "breaks": (msx.break_test, "breaks", QUICK),
    "band": (msx.trend_band, "band", QUICK),
    "shape_test": (msx.shape_test, "shape_test", QUICK | {"shape": "linear"}),
    "spectral_test": (msx.spectral_test, "spectral_test", {"n_sim": 19}),
}
OF_SETS = ("compare", "cluster")
ALONG_TIME = ("increasing", "decreasing", "trend", "lower", "upper")
UNITLESS = ("p_value", "pair_p_value", "cluster", "z", "increasing", "start", "ar_sum", "bandwidth")

every_method = pytest.mark.parametrize("method", METHODS)


def sample():
    """(time, 2, 5), more cells than any build has lanes. One has gaps and one is empty."""
    y = 60 + 3 * series(T, 10).reshape(T, 2, 5)
    y[[0, 7, 8, 30], 0, 2] = y[:, 1, 3] = np.nan
    return y


def labelled(array, dims=("time", "y", "x")):
    if isinstance(array, list):  # xarray itself would drop the masks of its items
        array = np.ma.asarray(array)
    return xr.DataArray(array, {"time": 1981 + np.arange(T)}, dims[: np.ndim(array)], "tas")


def on_array(method, array, axis=0, **more):
    function, _, options = METHODS[method]
    return function(array, axis, **options | more)


def on_field(method, field, **more):
    _, name, options = METHODS[method]
    if method in OF_SETS:
        options = options | {"across": "x"}
    if method == "reference":
        options = options | {"reference": labelled(OTHER)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* could not be tested")
        return getattr(field.mstrend, name)(**options | more)


def fitting(method, form):
    """More options, and a status that some series will have: no noise fits zeros and ones."""
    if form != "bool" or method in ("spectral_test", "ranks"):
        return {}, Status.TESTED
    if method in ("lrv", "reference", *OF_SETS):
        return {}, Status.NO_USABLE_NOISE_FIT
    return {"sigma": 0.4}, Status.TESTED


def statuses(result):
    """Of each series."""
    return np.asarray(result["series_status" if "series_status" in result else "status"])


def assert_identical(got, expected):
    if isinstance(expected, pd.DataFrame):
        assert len(expected)
        pd.testing.assert_frame_equal(got, expected, check_exact=True)
    else:
        xr.testing.assert_identical(got, expected)
        assert got.dtypes == expected.dtypes


def assert_unchanged(array, before):
    assert_array_equal(np.asarray(array), np.asarray(before), strict=True)
    assert_array_equal(np.ma.getmaskarray(array), np.ma.getmaskarray(before))


def test_no_method_is_left_out():
    functions = {name for name in msx.__all__ if inspect.isfunction(getattr(msx, name))}
    covered = {function.__name__ for function, _, _ in METHODS.values()}
    assert functions - covered == {"describe", "fdr", "interval_table", "open_dataset", "summary"}
    public = {name for name in dir(msx.TrendAccessor) if not name.startswith("_")}
    assert public == {name for _, name, _ in METHODS.values()} | {"detrend"}


@pytest.mark.parametrize("form", slow_except(AWKWARD, "masked int16", "strided, float32"))
@every_method
def test_an_array_gives_the_bits_of_its_plain_values(method, form):
    array, (more, status) = AWKWARD[form](sample()), fitting(method, form)
    before, expected = copy.deepcopy(array), on_array(method, plain(array), **more)
    assert status in statuses(expected)
    assert_same_bits(on_array(method, array, **more), expected)
    assert_unchanged(array, before)


@pytest.mark.parametrize("form", slow_except(AWKWARD, "masked int16"))
def test_so_does_a_reference(form):
    array, data = AWKWARD[form](sample()), 60 + ar_runs(0.2, T, 10).T.reshape(T, 2, 5)
    before = copy.deepcopy(array)
    expected = msx.compare_trends(data, 0, reference=plain(array), **QUICK)
    assert (expected.status == Status.TESTED).any()
    assert_same_bits(msx.compare_trends(data, 0, reference=array, **QUICK), expected)
    assert_unchanged(array, before)


@pytest.mark.parametrize("form", slow_except(STORAGE, "masked"))
def test_so_do_p_values(form):
    array = STORAGE[form](np.random.default_rng(0).random((T, 2, 5)) ** 4 + 0 * sample())
    before = copy.deepcopy(array)
    assert_identical(msx.fdr(array, dim=[0, 2]), msx.fdr(plain(array), dim=[0, 2]))
    field = labelled(array)
    assert_identical(msx.fdr(field, dim="time"), msx.fdr(labelled(plain(field)), dim="time"))
    assert_unchanged(array, before)


@pytest.mark.slow
@pytest.mark.parametrize("form", AWKWARD)
@every_method
def test_so_does_a_field(method, form):
    field, (more, _) = labelled(AWKWARD[form](sample())), fitting(method, form)
    same = labelled(plain(field)).assign_attrs({"units": "1"} if form == "bool" else {})
    before, expected = field.copy(deep=True), on_field(method, same, **more)
    assert_identical(on_field(method, field, **more), expected)
    assert_identical(field.to_dataset(), before.to_dataset())


@pytest.mark.parametrize("form", slow_except(AWKWARD, "masked int16"))
def test_a_field_is_detrended_as_its_plain_values_are(form):
    field = labelled(AWKWARD[form](sample()))
    before, expected = field.copy(deep=True), labelled(plain(field)).mstrend.detrend()
    assert_allclose(
        plain(field.mstrend.detrend()), expected, rtol=1e-6, atol=1e-6
    )  # float32 stays so
    assert_identical(field.to_dataset(), before.to_dataset())


@pytest.mark.parametrize("axis", [1, *slow(2, -1, -2)])
@every_method
def test_time_may_be_any_axis(method, axis):
    y = sample()
    expected, moved = on_array(method, y), np.moveaxis(y, 0, axis).copy()
    for name in set(ALONG_TIME) & set(expected):
        expected[name] = np.moveaxis(expected[name], 0, axis)
    assert_same_bits(on_array(method, moved, axis), expected)


@pytest.mark.slow
@every_method
def test_time_may_be_any_dimension(method):
    field = labelled(sample())
    expected = on_field(method, field)
    for dims in (("y", "time", "x"), ("y", "x", "time")):
        got = on_field(method, field.transpose(*dims).copy())
        if method != "intervals":
            got = got.assign({name: got[name].transpose(*expected[name].dims) for name in got})
        assert_identical(got, expected)


def select(result, cells):
    """What an array function's result says of some of the (2, 5) cells."""
    if "cell" in result:
        chosen = np.arange(10).reshape(2, 5)[cells].ravel()
        rows = np.isin(result.cell, chosen)
        table = {
            name: each[rows] if each.ndim == 1 else each[cells] for name, each in result.items()
        }
        return table | {"cell": np.searchsorted(chosen, table["cell"])}
    part = {name: (slice(None), *cells) if name in ALONG_TIME else cells for name in result}
    part |= dict.fromkeys(("halfwidth", "centre", "start", "end"), ...)
    return {name: each[part[name]] for name, each in result.items()}


@pytest.mark.slow
@pytest.mark.parametrize("size", ["one", "none"])
@every_method
def test_one_series_and_none(method, size):
    """For the methods of sets, one set and none."""
    cells = (slice(0),) if size == "none" else (0,) if method in OF_SETS else (0, 1)
    y = sample()
    part = y[:, *cells]
    assert_same_bits(on_array(method, part), select(on_array(method, y), cells))
    field, where = labelled(y), dict(zip(("y", "x"), cells, strict=False))
    got, whole = on_field(method, field.isel(where)), on_field(method, field)
    if method == "intervals":
        rows = whole[(whole.y == 0) & (whole.x == 1) & (size == "one")]
        assert_array_equal(got[["start", "end", "statistic"]], rows[["start", "end", "statistic"]])
    else:
        assert_identical(got, whole.isel(where))


def bad_cells():
    """(time, cell) values, and the status of each."""
    good, t = 60 + 3 * series(T, 3).T, np.arange(T)
    cells = [
        *((each, Status.TESTED) for each in good),
        *((np.full(T, value), Status.NO_DATA) for value in (np.nan, np.inf, -np.inf)),
        (np.where(t == 5, good[0], np.nan), Status.TOO_FEW_VALUES),
        (np.where(t < 19, good[0], np.nan), Status.TOO_FEW_VALUES),
        (np.where(t % 3, np.inf, good[0]), Status.TOO_FEW_VALUES),
        (np.where(t < 10, 1.0, np.nan), Status.TOO_FEW_VALUES),
        *((np.full(T, value), Status.CONSTANT) for value in (0, 0.1, -273.15, 1e30, 1e-30)),
    ]
    return np.column_stack([values for values, _ in cells]), np.array([code for _, code in cells])


@pytest.mark.parametrize("dtype", ["f4", *slow("f8")])
@every_method
def test_a_bad_cell_has_one_status_in_every_method(method, dtype):
    y, status = bad_cells()
    y = y.astype(dtype)
    results = [on_array(method, y)]
    if method == "intervals":
        with pytest.warns(UserWarning, match=f"{np.count_nonzero(status)} series could not"):
            assert set(labelled(y).mstrend.intervals(**QUICK).y) == {1, 2}
    else:
        results.append(on_field(method, labelled(y, ("time", "x"))))
    for result in results:
        assert_array_equal(statuses(result), status)
        assert_array_equal(result["n_valid"], np.isfinite(y).sum(axis=0))
        if "p_value" in result and method not in OF_SETS:
            assert_array_equal(np.isnan(result["p_value"]), status != Status.TESTED)
            assert not result["significant"][status != Status.TESTED].any()


@pytest.mark.slow
@pytest.mark.parametrize("exponent", [-1060, -1000, -530, -500, -100, 100, 500, 1000, 1016])
@every_method
def test_at_any_scale_a_series_gets_its_own_answer_or_a_status(method, exponent):
    """Squares and fourth powers may leave the range of a double, but not for scales of 1e30."""
    y = np.round(2**8 * sample()[:, 0]) / 2**8  # few enough bits for the smallest scale
    more = {"reference": np.ldexp(OTHER, exponent)} if method == "reference" else {}
    expected, got = on_array(method, y), on_array(method, np.ldexp(y, exponent), **more)
    tested = statuses(got) == Status.TESTED
    if abs(exponent) == 100 or (tested.any() and method in OF_SETS):
        assert_array_equal(statuses(got), statuses(expected))
    assert (statuses(got)[~tested] != Status.NO_DATA).all()
    names = set(UNITLESS) & set(expected) - ({"start"} if method == "rates" else set())
    assert names
    for name in names:
        ours, theirs = got[name], expected[name]
        if method == "intervals":
            theirs = theirs[tested[expected.cell]]
        else:
            kept = tested.any() if method in OF_SETS else tested
            ours, theirs = ((a.T if name in ALONG_TIME else a)[kept] for a in (ours, theirs))
        assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9, err_msg=name)
