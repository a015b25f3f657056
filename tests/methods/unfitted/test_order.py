"""The test on the order of the values, for series with one value in many steps."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata

import msx
from msx.methods.constants import RANK_SIGMA
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import SCREENING
from msx.methods.unfitted.order import merge_ties
from msx.methods.windows.grid import resolve_grid
from tests.helpers import calibrated_twins
from tests.helpers.unfitted_series import annual_difference, cut_off, emerging_counts, lost_ice

both = pytest.mark.parametrize("function", [msx.trend_test, msx.trend_slope])


def mixed(n_time=40, runs=60):
    """Rising, falling and trendless series with few and many ties; every third has gaps."""
    rng = np.random.default_rng(0)
    parts = [emerging_counts(rng, n_time, runs, share) for share in (0.3, 0.65)]
    parts += [parts[-1][::-1], *(cut_off(rng, n_time, runs, 0.6, share) for share in (0.3, 0.7))]
    y = np.hstack(parts)
    y[:, ::3][rng.random(y[:, ::3].shape) < 0.1] = np.nan
    return y


def tie_share_twin(y):
    y = y[np.isfinite(y)]
    ends, middle = (
        max(np.mean(np.abs(y - level) < 1e-3 * np.ptp(y)) for level in levels)
        for levels in ((y.min(), y.max()), (np.median(y),))
    )
    return max(ends, middle * (middle > 0.5))


def test_the_share_of_ties_matches_its_twin():
    y = mixed()
    y = np.hstack([y, -y, y * np.resize([1, -1], 40)[:, None]])
    found = Engine(SCREENING, 20).scan(y)["tie_share"]
    varying = np.nanstd(y, axis=0) > 0
    assert_allclose(found[varying], [tie_share_twin(each) for each in y.T[varying]])


@pytest.mark.slow
def test_the_windows_are_those_of_the_standardised_midranks():
    y = mixed()[:, 60:72]
    found, chosen = msx.trend_windows(y, 0), msx.trend_test(y, 0).order_test
    assert chosen.sum() > 8
    for z, series in zip(found.z[chosen], y.T[chosen], strict=True):
        ranks = rankdata(series, nan_policy="omit")
        psi = calibrated_twins.averages(ranks / np.nanstd(ranks), resolve_grid("calibrated", 40))
        assert_allclose(z, psi / RANK_SIGMA, atol=1e-9)


@pytest.mark.slow
@both
@pytest.mark.parametrize("share", [0.3, 0.45, 0.5, 0.6, 0.7])
def test_emerging_counts_are_found_at_any_share_of_zeros(function, share):
    found = function(emerging_counts(np.random.default_rng(1), 40, 1000, share), 0)
    assert np.mean(found.significant & (found.get("direction", 1) == 1)) >= 0.95


@pytest.mark.slow
@both
@pytest.mark.parametrize("share", [0.3, 0.5, 0.6, 0.85])
@pytest.mark.parametrize(
    ("coefficient", "noise", "most"),
    [(0, "autoregressive", 0.05), (0.7, "autoregressive", 0.07), (0.9, "long_memory", 0.1)],
)
def test_false_alarms_on_noise_that_is_cut_off(function, share, coefficient, noise, most):
    rng = np.random.default_rng(2)
    y = cut_off(rng, 40, 4000, coefficient, share)
    for each in y, y > 0, np.where(rng.random(y.shape) < 0.15, np.nan, y):
        assert function(each, 0, noise=noise).significant.mean() <= most


@pytest.mark.slow
@both
def test_real_noise_and_lost_ice(function, reference_dir):
    noise = annual_difference(reference_dir / "data")
    for y in noise, noise[:40]:
        for share in 0.3, 0.6, 0.85:
            found = function(np.maximum(y, np.quantile(y, share, axis=0)), 0)
            assert found.significant.mean() <= 0.07 and not found.status.any()
    found = function(lost_ice(reference_dir / "data"), 0)
    falls = found.get("direction", np.sign(found.slope) * found.significant) == -1
    assert falls.size == 589 and falls.mean() >= 0.97


@pytest.mark.slow
@both
def test_a_floor_and_a_ceiling_are_alike_at_any_level(function):
    y = mixed()
    floor, ceiling = function(y, 0), function(288 - y, 0)
    assert_array_equal(floor.status, ceiling.status)
    assert_array_equal(floor.significant, ceiling.significant)
    assert_allclose(floor.p_value, ceiling.p_value, rtol=1e-6)
    assert_array_equal(floor.significant, floor.p_value <= 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("years", [12, 40])
def test_a_constant_added_to_months_with_zeros_and_gaps_changes_no_verdict(years):
    rng, t = np.random.default_rng(3), np.arange(12 * years)[:, None]
    wet = 2 * np.cos(np.pi * t / 6) - 4 + rng.uniform(0, 3, 300) * t / t.size
    y = np.maximum(wet + rng.standard_normal((t.size, 300)), 0)
    y[rng.random(y.shape) < 0.1] = np.nan
    rain = xr.DataArray(
        y, {"time": xr.date_range("1951", periods=t.size, freq="MS")}, ("time", "x")
    )
    plain = rain.mstrend.test()
    assert 0.05 < plain.significant.mean() < 0.95
    for sign in 1, -1:
        moved = (288 + sign * rain).mstrend.test()
        assert_array_equal(moved.status, plain.status)
        assert_array_equal(sign * moved.direction, plain.direction)


@pytest.mark.slow
def test_the_four_answers_agree():
    y = mixed()
    y[:8, ::7] = np.nan  # a shorter span
    maps, periods, windows, rows = (
        each(y, 0)
        for each in (msx.trend_test, msx.trend_periods, msx.trend_windows, msx.trend_intervals)
    )
    assert (maps.significant & maps.order_test).sum() > 50
    assert_array_equal(maps.significant, (np.abs(windows.direction) > 0).any(axis=(1, 2)))
    assert_array_equal(np.flatnonzero(maps.significant), np.unique(rows.cell))
    for steps, start in (
        (periods.increasing, "increase_start"),
        (periods.decreasing, "decrease_start"),
    ):
        assert_array_equal(maps[start], np.where(steps.any(axis=0), steps.argmax(axis=0), np.nan))


@pytest.mark.slow
@both
def test_a_cell_does_not_depend_on_its_neighbours(function):
    y = mixed()
    whole, part = function(y, 0), function(y[:, 100:3:-7], 0)
    for name, each in part.items():
        assert_array_equal(each, whole[name][100:3:-7])


@pytest.mark.slow
@both
def test_tiny_amounts_count_as_zero_but_a_stray_fill_value_is_no_scale(function):
    counts = emerging_counts(np.random.default_rng(4), 40, 1, 0.6)[:, 0]
    drift, stray = counts + 1e-6 * np.arange(40, 0, -1), np.where(np.arange(40) == 9, 1e20, counts)
    found = function(np.array([counts, drift, stray]))
    assert_array_equal(found.status, [0, 0, 4])
    assert found.p_value[:2].max() < 0.01


@pytest.mark.slow
def test_the_slope_has_a_verdict_but_no_interval_and_the_summary_says_so():
    found = msx.trend_slope(np.arange(40) >= 27, estimator="theil_sen")
    assert found.significant and found.slope == 0 and np.isnan(found.slope_lower)
    text = msx.summary(found)
    assert "median slope of zero" in text and "order of the values" in text and "nan" not in text


@given(st.lists(st.sampled_from([0, 0, 0, 1e-9, 0.3, 1, 2, 7, np.nan]), min_size=5, max_size=30))
def test_merging_ties_keeps_the_order_and_the_gaps(values):
    y = np.array([*values, 0, 7])
    merged = merge_ties(y[:, None])[0][:, 0]
    assert_array_equal(np.isnan(merged), np.isnan(y))
    assert_array_equal(*(rankdata(x, nan_policy="omit") for x in (merged, y.round(6))))


@pytest.mark.slow
def test_noise_that_a_step_dwarfs_is_not_taken_for_ties():
    noise, step = np.random.default_rng(5).standard_normal((60, 50)), np.arange(60)[:, None] > 30
    small, huge = (msx.trend_slope(noise + height * step, 0) for height in (100, 1e4))
    assert_allclose(huge.slope_upper - huge.slope, small.slope_upper - small.slope, rtol=0.02)
