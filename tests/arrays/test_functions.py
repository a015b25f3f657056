"""The functions on arrays, given pandas and xarray objects."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from tests.helpers.rises import KNOWN, YEARS, rise, slopes
from tests.helpers.samples import QUICK

FIELD = rise()
FRAME = FIELD.to_pandas().set_axis(list("abc"), axis=1)
SERIES, SLOPE = FRAME["a"], slopes(FIELD)
BAND = KNOWN | {"bandwidth": 0.2}
CALLS = {
    "test": (msx.trend_test, KNOWN),
    "periods": (msx.trend_periods, KNOWN),
    "windows": (msx.trend_windows, KNOWN),
    "slope": (msx.trend_slope, KNOWN),
    "rates": (msx.trend_rates, KNOWN),
    "lrv": (msx.long_run_variance, {}),
    "compare": (msx.compare_trends, QUICK | {"intervals": True}),
    "cluster": (msx.cluster_trends, QUICK),
    "breaks": (msx.break_test, KNOWN),
    "band": (msx.trend_band, BAND),
    "shape_test": (msx.shape_test, BAND | {"shape": "linear"}),
    "spectral_test": (msx.spectral_test, {"calibration": "normal"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", CALLS)
def test_descending_months_give_the_accessors_numbers_in_the_arrays_layout(method):
    function, options = CALLS[method]
    monthly = rise(steps=12 * YEARS, freq="MS") * xr.DataArray([1, 1, -1], dims="x")
    across = {"across": "x"} if method in ("compare", "cluster") else {}
    expected = getattr(monthly.mstrend, method)(**options, **across)
    plain = function(FIELD.values, 0, **options)
    for given in (monthly[::-1], monthly.to_pandas()[::-1]):
        found = function(given, **options)
        assert type(found) is msx.Result and found.settings["seasonal"] == "annual"
        assert_array_equal(found.times, np.arange(1951, 2011))
        assert list(found) == list(plain)
        for name, values in found.items():
            assert type(values) is np.ndarray and values.shape == plain[name].shape
            first = [] if "time" in expected[name].dims else ["x", "x_other"]
            assert_array_equal(values, expected[name].transpose(*first, ..., missing_dims="ignore"))


def test_intervals_are_in_years():
    found, table = msx.trend_intervals(FRAME[::-1], **KNOWN), FIELD.mstrend.intervals(**KNOWN)
    assert list(found) == list(msx.trend_intervals(FIELD.values, 0, **KNOWN))
    assert_array_equal([found.cell, found.start, found.end], table[["x", "start", "end"]].T)
    assert found.start.min() >= 1951


YEAR = np.arange(1951, 2011)
INDEXES = {
    "dates": SERIES.index,
    "zoned": SERIES.index.tz_localize("Asia/Tokyo"),
    "periods": SERIES.index.to_period("Y"),
    "date objects": pd.Index(SERIES.index.date),
    "text": SERIES.index.strftime("%d %b %Y"),
    "cftime": xr.date_range("1951", periods=YEARS, freq="YS", calendar="noleap", use_cftime=True),
    "years": pd.Index(YEAR),
    "named years": pd.Index(YEAR, name="Jahr"),
    "unnamed levels": pd.MultiIndex.from_arrays([YEAR, YEAR * 0 + 1]),
    "levels": pd.MultiIndex.from_arrays([YEAR, YEAR * 0 + 1], names=["year", "month"]),
}


@pytest.mark.parametrize("index", INDEXES)
def test_any_dated_index_gives_the_order_and_the_gaps(index):
    kept = np.delete(np.arange(YEARS), [20, 21, 40])
    line = msx.trend_slope(SERIES.set_axis(INDEXES[index]).iloc[kept[::-1]], **KNOWN)
    assert_allclose([line.slope, line.intercept], np.polyfit(YEAR[kept], SERIES.iloc[kept], 1))


def test_dates_written_day_first():
    monthly = rise(steps=12 * YEARS, freq="MS")[:, 0].to_series()
    found = msx.trend_slope(monthly.set_axis(monthly.index.strftime("%d/%m/%Y")), **KNOWN)
    assert found.slope == msx.trend_slope(monthly, **KNOWN).slope


def test_the_time_axis_is_found_or_given():
    down = FRAME[::-1]
    for data, axis in [
        *[(down, {}), (down, {"axis": 0}), (down.T, {}), (down.T, {"axis": -1})],
        *[(FIELD[::-1], {}), (FIELD[::-1].T, {"axis": 1}), (FIELD.drop_vars("time"), {})],
        *[([down[name] for name in down], {}), (down.astype("Float64"), {})],
        (down.T.set_axis([1001, 1500, 2002]), {}),
    ]:
        assert_allclose(msx.trend_slope(data, **axis, **KNOWN).slope, SLOPE)
    wide = rise(cells=YEARS)
    for data in (wide, wide.to_pandas()):
        assert_allclose(msx.trend_slope(data, 1, **KNOWN).slope, slopes(wide.T))


def test_undated_labels_change_nothing_unless_they_descend():
    expected = msx.trend_test(SERIES.to_numpy(), **KNOWN)
    steps = np.arange(YEARS)
    for index in (steps, 0.5 * steps, steps**2, steps * 7 % YEARS, [f"s{k}" for k in steps]):
        np.testing.assert_equal(dict(msx.trend_test(SERIES.set_axis(index), **KNOWN)), expected)
    rows = pd.DataFrame(FIELD.values.T)
    assert_allclose(msx.trend_slope(rows, **KNOWN).slope, SLOPE)
    with pytest.warns(UserWarning, match="descend.*to_numpy"):
        found = msx.trend_test(SERIES.reset_index(drop=True)[::-1], **KNOWN)
    np.testing.assert_equal(dict(found), expected)


def test_fills_in_an_undated_data_array_are_gaps():
    filled = xr.DataArray(np.append(SERIES[:-1], -999), attrs={"_FillValue": -999})
    assert_allclose(msx.trend_slope(filled, **KNOWN).slope, slopes(SERIES[:-1]))


def test_sigma_goes_with_its_series():
    sigma = pd.Series([1.0, 2.0, 3.0], list("abc"))
    for data, given in (
        *[(FRAME, each) for each in (sigma[::-1], sigma.to_numpy(), list(sigma))],
        (FIELD, xr.DataArray(sigma.values, dims="x")),
    ):
        assert_allclose(msx.trend_test(data[::-1], sigma=given, **QUICK).lrv, [1, 4, 9])


@pytest.mark.slow
def test_a_reference_goes_by_its_dates_or_else_by_place():
    other = rise(0.3, seed=1).to_pandas().set_axis(list("abc"), axis=1)
    for given in (other, other.iloc[::-1, ::-1], other.to_numpy()[::-1]):
        found = msx.compare_trends(FRAME[::-1], reference=given, **QUICK)
        assert_allclose(found.slope, slopes(FRAME - other))
    for given in (other["b"], other["b"].to_xarray(), other["b"].to_numpy()[::-1]):
        found = msx.compare_trends(FRAME[::-1], reference=given, **QUICK)
        assert_allclose(found.slope, slopes(FRAME.sub(other["b"], axis=0)))
    with pytest.raises(ValueError, match="select the same period"):
        msx.compare_trends(FRAME, reference=other.shift(1, freq="YS"))


@pytest.mark.slow
def test_a_control_goes_along():
    run = (rise(0, steps=200, seed=1) * [1, 2, 3]).to_pandas().set_axis(list("abc"), axis=1)
    expected = msx.trend_test(FIELD.values, 0, control=run.to_numpy(), **QUICK).lrv
    for given in (run.iloc[::-1, ::-1], run.to_numpy(), [run]):
        assert_allclose(msx.trend_test(FRAME[::-1], control=given, **QUICK).lrv, expected)
    pooled = msx.trend_test(SERIES.to_numpy(), control=run.to_numpy().T, **QUICK).lrv
    for given in (run, [run[name] for name in run], run.to_numpy().T):
        assert_allclose(msx.trend_test(SERIES[::-1], control=given, **QUICK).lrv, pooled)


def test_bad_dates_are_refused_with_ways_out():
    shuffled = SERIES.rename_axis(None).iloc[np.r_[1, 0, 2:YEARS]]
    with pytest.raises(ValueError, match=r"sortby.*dims=\('time',\)\).mstrend.slope.*to_numpy"):
        msx.trend_slope(shuffled, **KNOWN)
    assert_allclose(
        xr.DataArray(shuffled, dims=("time",)).sortby("time").mstrend.slope(**KNOWN).slope, SLOPE[0]
    )
    assert_allclose(msx.trend_slope(shuffled.to_numpy(), **KNOWN).slope, slopes(shuffled))
    with pytest.raises(ValueError, match="no stamp at position 0"):
        msx.trend_slope(SERIES.set_axis(SERIES.index.where(YEAR > 1951)), **KNOWN)
