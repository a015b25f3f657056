"""The forced trend of an ensemble, against the spread of its members."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

import msx
from msx.methods.noise.control import COUNT, LAGS
from msx.methods.noise.ensemble import Ensemble
from tests.helpers.covariates import literal_regression
from tests.helpers.marks import slow_except
from tests.helpers.noise import ar_noise, long_memory_noise, odd_noises
from tests.helpers.samples import QUICK
from tests.helpers.trends import trend_shapes, weak_line
from tests.helpers.unfitted_series import annual_difference

T = 45


def ensemble(n_members, n_cells=4, coefficient=0.5, seed=0):
    """(time, cell, member)."""
    noise = ar_noise(np.random.default_rng(seed), T, n_cells * n_members, coefficient)
    return noise.reshape(T, n_cells, n_members)


def flagged(members, method=msx.trend_test, **options):
    significant = method(members, 0, members=2, **options).significant
    return significant.reshape(len(significant), -1).any(axis=1).mean()


def test_the_noise_is_that_of_the_helmert_contrasts():
    y = ensemble(5, 1) + 280
    mean, condensed = Ensemble.of_members(5, T).split(y)
    contrasts = linalg.helmert(5) @ (y[:, 0] - y[:, 0].mean(axis=0)).T / np.sqrt(5)
    gamma = np.mean([np.correlate(each, each, "full")[T - 1 :] for each in contrasts], axis=0) / T
    assert_allclose(mean[0], y[:, 0].mean(axis=1))
    assert_allclose(condensed[0, LAGS:], gamma, atol=1e-12)
    assert condensed[0, COUNT] == 4 * T


def test_a_missing_member_does_not_move_the_mean():
    y = ensemble(4, 1) + np.array([0, 100, -30, 5])
    y[25:, 0, 1] = y[3, 0, :3] = np.nan
    t, member = np.nonzero(np.isfinite(y[:, 0]) & (np.arange(T) != 3)[:, None])
    design = np.column_stack([np.eye(T)[t], np.eye(4)[member, 1:]])
    expected = np.where(np.arange(T) == 3, np.nan, np.linalg.lstsq(design, y[t, 0, member])[0][:T])
    mean = Ensemble.of_members(4, T).split(y)[0][0]
    assert_allclose(mean - mean[0], expected - expected[0], atol=1e-4)


@pytest.mark.parametrize("n_members", slow_except([3, 5, 10, 40], 3))
def test_false_alarms_under_slow_noise(n_members):
    rng, runs = np.random.default_rng(n_members), 4000
    for noise in (
        ar_noise(rng, T, runs * n_members, 0.9),
        long_memory_noise(rng, T, runs * n_members, 0.9),
    ):
        members = noise.reshape(T, runs, n_members)
        for method in msx.trend_test, msx.trend_slope:
            assert flagged(members, method) <= 0.07
        assert flagged(members[:, :2000], msx.trend_rates) <= 0.07


@pytest.mark.slow
def test_power():
    noise = ensemble(10, 3000, 0.2)
    for method in msx.trend_test, msx.trend_slope:
        assert flagged(noise + weak_line(T)[..., None] / np.sqrt(10), method) >= 0.9
    for name, shape in trend_shapes(T).items():
        assert flagged(noise[:, :100] + 100 * shape[:, None, None]) == 1, name


@pytest.mark.slow
def test_odd_noise_and_members_with_gaps():
    rng = np.random.default_rng(1)
    for name, noise in odd_noises(rng, T, 10_000).items():
        if "off by" not in name:  # what all members share is forced
            assert flagged(noise.reshape(T, -1, 5)) <= 0.07, name
    for coefficient in 0, 0.9:
        members = ensemble(6, 2000, coefficient) + 10 * rng.standard_normal(6)
        scattered, shorter = (
            np.where(rng.random(members.shape) < 0.15, np.nan, members),
            members.copy(),
        )
        shorter[32:, :, :3] = np.nan
        for each in scattered, shorter:
            assert max(flagged(each), flagged(each, msx.trend_slope)) <= 0.07


@pytest.mark.slow
def test_real_noise(reference_dir):
    """Stretches of one cell's noise that lie decades apart stand in for members."""
    noise = annual_difference(reference_dir / "data")
    members = np.stack(
        [noise[at : at + 35] * sign for at, sign in ((0, 1), (37, -1), (75, 1))], axis=2
    )
    assert max(flagged(members), flagged(members, msx.trend_slope)) <= 0.07


def test_the_slope_is_students_test_of_the_members_slopes():
    y = ensemble(7) + 0.02 * np.arange(T)[:, None, None]
    observed = ensemble(1, seed=1)[..., 0] + 0.02 * np.arange(T)[:, None]
    found = msx.trend_slope(y, 0, members=-1, observed=observed)
    slopes = np.polyfit(np.arange(T), y.reshape(T, -1), 1)[0].reshape(4, 7)
    expected = stats.ttest_1samp(slopes, 0, axis=1)
    assert_allclose([found.slope, found.intercept], np.polyfit(np.arange(T), y.mean(axis=2), 1))
    assert_allclose(found.p_value, expected.pvalue)
    assert_allclose([found.slope_lower, found.slope_upper], expected.confidence_interval())
    assert_allclose(found.agreement, (slopes * found.slope[:, None] > 0).mean(axis=1))
    assert_allclose(found.observed_slope, np.polyfit(np.arange(T), observed, 1)[0])
    assert_allclose(found.observed_quantile, (slopes < found.observed_slope[:, None]).mean(axis=1))
    assert_allclose(msx.trend_test(y, 0, members=2, **QUICK).agreement, found.agreement)
    whole = msx.trend_rates(y, 0, members=2, between=[(0, 9), (0, T - 1)], **QUICK)
    assert_allclose(whole.agreement[:, 1], found.agreement)


def test_members_with_a_covariate_and_on_a_short_record():
    y, x = ensemble(6)[:15], ensemble(1, 1, seed=2)[:15, 0, 0]
    found = msx.trend_slope(y, 0, members=2, covariates=x)
    expected = literal_regression(y[:, 0].mean(axis=1), np.arange(15), x)[0]
    assert_allclose([found.slope[0], found.coefficient[0, 0]], expected)
    assert (found.coefficient_lower < found.coefficient).all()


@pytest.mark.parametrize("method", [msx.trend_test, msx.trend_slope])
def test_cells_without_a_spread(method):
    y = ensemble(3, 5)
    y[:, 0], y[:, 1, 1:], y[:, 2], y[:, 3] = np.nan, np.nan, 0.1, y[:, 3, :1]
    found = method(y, 0, members=2)
    assert found.status.tolist() == [1, 2, 3, 4, 0] and not found.significant[:4].any()
    assert np.isnan(found.agreement[:4]).all() and np.isnan(found.p_value[:4]).all()


def test_results_along_time_lie_as_one_member_does():
    y = ensemble(3) + 0.3 * np.arange(T)[:, None, None]
    first = msx.trend_periods(y.transpose(2, 0, 1), 1, members=0, **QUICK)
    assert first.increasing.shape == (T, 4) and first.increasing.any()
    assert_array_equal(first.increasing, msx.trend_periods(y, 0, members=2, **QUICK).increasing)


@pytest.mark.slow
def test_the_cesm_large_ensemble(reference_dir):
    sst = xr.load_dataset(reference_dir / "data/CESM-LE_global_sst.nc").SST
    slopes = sst.polyfit("time", 1).polyfit_coefficients.sel(degree=1)
    line, maps = sst.mstrend.slope(members="member"), sst.mstrend.test(members="member")
    assert (
        line.slope == pytest.approx(float(slopes.mean())) and line.agreement == 1 == maps.agreement
    )
    assert (line.slope_upper - line.slope) == pytest.approx(
        2.035 * float(slopes.std(ddof=1)) / 34**0.5, rel=1e-3
    )
    # The mean of so many members shows the cooling after the eruption of Agung too.
    falls = sst.mstrend.intervals(members="member").query("direction == -1")
    assert maps.direction == 2 and falls.eval("start < 1963 < end").all()
    unforced = sst.isel(member=slice(17)) - sst.isel(member=slice(17, None))
    assert not unforced.mstrend.test(members="member").significant


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": 0}, "members is the time axis"),
        ({"members": 2, "sigma": 1}, "leave out sigma="),
        ({"members": 2, "deriv": 0}, "cannot test a level"),
        ({"members": 1}, "needs at least two"),
        ({"members": 2, "noise": "long_memory"}, "noise has no effect"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        msx.trend_test(ensemble(3, 1), 0, **options)
