import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from tests.helpers.samples import QUICK


def rain(years=30, name="pr", **attrs):
    time = xr.date_range("1991", periods=12 * years, freq="MS")
    usual = (3 + 2 * np.cos(time.month.to_numpy() * np.pi / 6)) * np.linspace(1, 1.5, len(time))
    values = usual[:, None] * np.random.default_rng(0).gamma(4, 0.25, (len(time), 4))
    return xr.DataArray(values, {"time": time}, ("time", "x"), name, {"units": "mm day-1"} | attrs)


@pytest.mark.parametrize("years", [30, 8])
@pytest.mark.parametrize("method", ["slope", "rates"])
def test_rates_are_relative_to_the_mean_of_the_data_as_given(method, years, no_compute):
    data = rain(years)
    plain = getattr(data.mstrend, method)(**QUICK)
    with no_compute():
        found = getattr(data.chunk(time=12, x=3).mstrend, method)(percent=True, **QUICK)
    days = data.time.dt.days_in_month
    annual = (data * days).resample(time="YS").sum() / days.resample(time="YS").sum()
    assert_allclose(found["mean"], (annual if years >= 20 else data).mean("time"))
    for name in {"slope", "slope_lower", "slope_upper", "intercept"} & set(plain):
        assert_allclose(found[name], 100 * plain[name] / found["mean"])
    assert_array_equal(found.significant, plain.significant)
    assert (found.slope.units, found["mean"].units) == ("% year-1", "mm day-1")


def test_all_months_count_alike_in_the_mean_of_anomalies_with_gaps():
    data = rain(12)
    gapped = data.where((data.time.dt.month > 3) | (data.time.dt.year % 2 == 0))
    found = gapped.mstrend.slope(percent=True, **QUICK)
    assert_allclose(found["mean"], gapped.groupby("time.month").mean().mean("month"))


@pytest.mark.parametrize(
    "units", ["degC", "degrees C", "°C", "Celsius", "deg_F", "dBZ", "K @ 273.15"]
)
def test_units_with_an_arbitrary_zero_are_refused(units):
    with pytest.raises(ValueError, match="zero is arbitrary"):
        rain(units=units).mstrend.slope(percent=True)


@pytest.mark.parametrize(
    "marks",
    [
        {"name": "pr_anom"},
        {"long_name": "Rainfall Anomalies"},
        {"standard_name": "air_pressure_anomaly"},
    ],
)
def test_anomalies_are_refused(marks):
    with pytest.raises(ValueError, match="holds anomalies"):
        rain(**marks).mstrend.rates(percent=True)


@pytest.mark.parametrize("years", [30, 8])
@pytest.mark.parametrize("method", ["slope", "rates"])
def test_a_series_with_negative_values_gets_a_status_and_no_number(method, years):
    data = rain(years)
    data[:, 0] -= 3.6
    data[:, 1] *= -1
    data[5, 2] = -1e-9  # as packing leaves
    found = getattr(data.mstrend, method)(percent=True, **QUICK)
    assert found.status.values.tolist() == [msx.Status.NO_POSITIVE_MEAN] * 2 + [0, 0]
    refused = found.isel(x=[0, 1])
    assert refused.slope.isnull().all() and refused.slope_upper.isnull().all()
    assert not refused.significant.any()
    assert "a percentage has no meaning" in msx.summary(found)


def test_on_an_array():
    y = 10 + 0.1 * np.arange(41) + np.random.default_rng(0).standard_normal(41)
    found = msx.trend_slope(y, percent=True, **QUICK)
    assert found.slope == pytest.approx(100 * np.polyfit(range(41), y, 1)[0] / y.mean())
