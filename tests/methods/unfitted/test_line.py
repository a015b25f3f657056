"""The test of a straight line: on short records, on anomalies, and on short daily records."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import linregress, theilslopes

import msx
from msx.methods.unfitted.line import annual_means, line_errors
from tests.helpers.noise import ar_noise, odd_noises
from tests.helpers.unfitted_series import (
    annual_difference,
    anomaly_rates,
    cut_off,
    monthly_difference,
    one_noisy_season,
    snowmelt_rivers,
    stretches,
)

both = pytest.mark.parametrize("function", [msx.trend_test, msx.trend_slope])
methods = pytest.mark.parametrize("method", ["test", "slope"])


def rising(n_time, runs, rise=3.0):
    noise = np.random.default_rng(0).standard_normal((n_time, runs))
    return noise + np.linspace(0, rise, n_time)[:, None]


def monthly(values):
    time = xr.date_range("2001", periods=len(values), freq="MS")
    return xr.DataArray(values, {"time": time}, ("time", "x"))


def test_the_standard_error_matches_its_twin():
    y = rising(16, 20).T.copy()
    y[::2, [0, 5, 6]] = np.nan
    for error, series in zip(line_errors(y, 1.2)["error"], y, strict=True):
        t = np.flatnonzero(np.isfinite(series))
        line = linregress(t, series[t])
        rest = series[t] - line.intercept - line.slope * t
        assert_allclose(error, line.stderr * np.exp(1.2 * (rest[1:] @ rest[:-1]) / (rest @ rest)))


def test_a_year_needs_half_its_values():
    y = np.arange(36.0)
    y[12:18] = y[24:31] = np.nan
    assert_array_equal(annual_means(y[None], 12), [[5.5, 20.5, np.nan]])


@pytest.mark.slow
@both
@pytest.mark.parametrize("n_time", [10, 14, 19])
def test_false_alarms_and_power_on_short_records(function, n_time):
    rng = np.random.default_rng(1)
    for coefficient, most in (0, 0.065), (0.3, 0.065), (0.7, 0.13):
        assert function(ar_noise(rng, n_time, 20_000, coefficient), 0).significant.mean() <= most
    y = ar_noise(rng, n_time, 4000, 0.7)
    assert function(y, 0, noise="long_memory").significant.mean() <= 0.065
    assert function(cut_off(rng, n_time, 4000, 0.3, 0.6), 0).significant.mean() <= 0.065
    for name, y in odd_noises(rng, n_time, 2000).items():  # a running mean persists as 0.7 does
        assert function(y, 0).significant.mean() <= 0.13, name
    assert function(rising(n_time, 4000, 6), 0).significant.mean() >= 0.85
    assert function(rising(n_time, 100, 1e6), 0).significant.all()


@pytest.mark.slow
@both
def test_short_stretches_of_real_noise(function, reference_dir):
    noise = annual_difference(reference_dir / "data")
    for n_time in 10, 16, 19:
        assert function(stretches(noise, n_time), 0).significant.mean() <= 0.065


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["ols", "theil_sen"])
def test_the_interval_of_a_short_record_holds_its_slope(estimator):
    y = ar_noise(np.random.default_rng(2), 12, 4000, 0.3) + 0.3 * np.arange(12)[:, None]
    line = msx.trend_slope(y, 0, estimator=estimator)
    assert 0.935 < np.mean((line.slope_lower < 0.3) & (line.slope_upper > 0.3)) < 0.965
    assert_array_equal(line.significant, (line.slope_lower > 0) | (line.slope_upper < 0))


@pytest.mark.parametrize("n_time", [3, 5, 9])
def test_from_three_values_there_is_a_slope(n_time):
    y = rising(n_time, 1)[:, 0]
    for estimator, twin in ("ols", linregress(range(n_time), y)), ("theil_sen", theilslopes(y)):
        line = msx.trend_slope(y, estimator=estimator)
        assert_allclose([line.slope, line.intercept], twin[:2])
        assert line.status == 2 and np.isnan(line.p_value) and not line.significant
        assert f"without an interval, is {line.slope:.3g}" in msx.summary(line)
    with pytest.raises(ValueError, match=r"at least 10 are needed.*`slope` 3"):
        msx.trend_test(y)


def test_options_of_the_noise_fit_need_twenty_values():
    with pytest.raises(ValueError, match="at least 20 are needed; with their default options"):
        msx.trend_test(rising(16, 1), 0, ar_order=1)


@pytest.mark.slow
@both
def test_each_short_cell_of_a_longer_record_gets_what_it_would_alone(function):
    y = np.full((30, 6), np.nan)
    y[8:24, 0], y[:5, 1], y[:12, 2] = rising(16, 1, 5)[:, 0], rising(5, 1)[:, 0], 1
    y[:12, 3], y[:12, 4] = np.arange(12), [*rising(11, 1)[:, 0], 1e20]
    found, alone = function(y, 0, min_valid=0.1), function(y[8:24, 0])
    assert_array_equal(found.status, [0, 2, 3, 4, 4, 1])
    assert_allclose([found.p_value[0], found.slope[0]], [alone.p_value, alone.slope])
    assert_allclose(found.slope[1], linregress(range(5), y[:5, 1]).slope)
    if "increase_start" in found:
        assert (found.increase_start[0], found.increase_end[0]) == (8, 23)
    assert np.isnan(function(y, 0).slope).all()


@pytest.mark.slow
@pytest.mark.parametrize("n_time", [16, 120])
def test_the_four_answers_agree(n_time):
    y = rising(n_time, 200, 0) + np.linspace(0, 1, n_time)[:, None] * np.linspace(-3, 3, 200)
    y[n_time // 2 :, ::10] += 12
    y[:3, ::7] = np.nan
    data = monthly(y).mstrend
    maps, periods, windows, rows = data.test(), data.periods(), data.windows(), data.intervals()
    assert (maps.increase_by == rows.end.max()).sum() > 5  # by the whole record alone
    assert_array_equal(maps.significant, maps.p_value <= 0.05)
    assert_array_equal(maps.significant, maps.direction != 0)
    assert_array_equal(maps.significant, (abs(windows.direction) > 0).any(["halfwidth", "centre"]))
    assert_array_equal(maps.increase_start.notnull(), periods.increasing.any("time"))
    rises = rows[rows.direction == 1].groupby("x").end
    assert_array_equal(maps.increase_by.dropna("x"), rises.min())
    assert periods.sizes["time"] == n_time


@pytest.mark.slow
def test_a_strong_change_in_anomalies_is_still_dated_though_it_has_no_slope():
    y = rising(144, 50, 0) + 10 * (np.abs(np.arange(144) - 71.5) < 20)[:, None]
    maps = monthly(y).mstrend.test()
    assert (maps.direction == 2).mean() > 0.9 and maps.increase_by.median() < 2007


@pytest.mark.slow
@methods
@pytest.mark.parametrize("years", [5, 10, 19])
def test_anomalies_of_real_noise(method, years, reference_dir):
    alarms, maps, power = anomaly_rates(monthly_difference(reference_dir / "data"), years, method)
    assert alarms <= 0.065 and maps <= 0.15
    assert power >= 0.6 or years < 10


@pytest.mark.slow
@methods
@pytest.mark.parametrize("noise", [snowmelt_rivers, one_noisy_season])
def test_ten_years_of_daily_values(method, noise):
    found = getattr(noise(np.random.default_rng(3), 200).mstrend, method)()
    assert found.msx_record == "120 monthly anomalies of daily data"
    assert (found.status == 0).mean() > 0.95 and found.significant.mean() <= 0.07


@pytest.mark.slow
def test_a_real_river(reference_dir):
    flow = xr.load_dataset(reference_dir / "data" / "raven_daily_flow.nc")[["q_sim", "q_obs"]]
    found = flow.mstrend.test()
    assert not found.q_sim_status.any() and not found.q_obs_status.any()


@pytest.mark.slow
def test_the_summary_says_how_little_a_short_record_tells():
    for data in monthly(rising(16, 3)), monthly(rising(120, 3)):
        assert "tells little about its noise" in msx.summary(data.mstrend.test())
    assert "tells little" not in msx.summary(monthly(rising(240, 3)).mstrend.test())


@pytest.mark.slow
@pytest.mark.parametrize("n_time", [12, 48])
def test_ranks_hold_the_level_and_find_a_perfect_order(n_time):
    noise = np.exp(2 * rising(n_time, 4000, 0))
    assert monthly(noise).mstrend.test(ranks=True).significant.mean() <= 0.05
    assert monthly(rising(n_time, 5, 1e4)).mstrend.test(ranks=True).significant.all()


def test_a_short_array_has_one_window():
    found = msx.trend_windows(rising(16, 1, 9)[:, 0], n_sim=2000)
    assert np.isnan(found.z[:-1]).all() and np.nansum(found.direction[-1]) == 1
