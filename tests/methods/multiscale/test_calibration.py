"""False alarms and power, by seeded simulation. benchmarks/validation has the full tables."""

import numpy as np
import pytest
import xarray as xr

import msx
from tests.helpers.noise import CENTRAL_ENGLAND, ar_noise, gap_patterns
from tests.helpers.trends import power_trends, rescaled_time

pytestmark = pytest.mark.slow

RUNS = 4000

# The power of the recipe that the calibrated method starts from, against `power_trends`.
RECIPE_POWER = {
    45: (0.70, 0.97, 1, 0.81, 0.25),
    75: (0.74, 1, 1, 0.98, 0.91),
    170: (0.78, 1, 1, 1, 1),
    500: (0.82, 1, 1, 1, 1),
}


def false_alarms(y, level=0.05, **options):
    """Among the series tested, which must be most."""
    got = msx.trend_test(y, 0, **options)
    assert (got.status == 0).mean() > 0.8
    return (got.p_value[got.status == 0] <= level).mean()


def power(y, **options):
    """Among all the series."""
    return msx.trend_test(y, 0, **options).significant.mean()


@pytest.mark.parametrize("n_time", RECIPE_POWER)
def test_level_and_power_of_the_default(n_time):
    rng = np.random.default_rng(n_time)
    runs = 40_000 if n_time == 45 else RUNS  # the margin is narrowest there
    for coefficients in (0, 0.25, 0.5, 0.7, CENTRAL_ENGLAND):
        noise = ar_noise(rng, n_time, runs, coefficients)
        assert 0.03 <= false_alarms(noise) <= 0.075, coefficients
        if coefficients in (0, 0.25, 0.5):
            assert false_alarms(noise, 0.01) <= 0.02, coefficients
    assert false_alarms(ar_noise(rng, n_time, runs, -0.5)) <= 0.075
    assert false_alarms(ar_noise(rng, n_time, runs, 0.9)) <= 0.125
    noise = ar_noise(rng, n_time, RUNS, 0.2)
    for (name, trend), recipe in zip(
        power_trends(n_time).items(), RECIPE_POWER[n_time], strict=True
    ):
        assert power(noise + trend) >= recipe - 0.05, name


def test_a_steep_bent_trend_in_a_short_record_is_found():
    noise = ar_noise(np.random.default_rng(0), 45, RUNS, 0.2)
    assert power(noise + power_trends(45)["18k(u-.5)+"]) > 0.85


@pytest.mark.parametrize("n_time", [68, 150])
def test_level_and_power_with_gaps(n_time):
    rng = np.random.default_rng(n_time)
    for name, gaps in gap_patterns(rng, n_time, RUNS).items():
        for coefficient in (0, 0.25, 0.5):
            noise = np.where(gaps, np.nan, ar_noise(rng, n_time, RUNS, coefficient))
            assert false_alarms(noise) <= 0.08, (name, coefficient)
        noise = np.where(gaps, np.nan, ar_noise(rng, n_time, RUNS, 0.2))
        assert power(noise + 4 * rescaled_time(n_time)) >= 0.8, name


@pytest.mark.parametrize("method", ["calibrated", "published"])
@pytest.mark.parametrize("deriv", [0, 2])
def test_level_and_power_for_level_and_curvature(deriv, method):
    n_time, options = 45 if method == "calibrated" else 250, {"deriv": deriv, "method": method}
    rng, u = np.random.default_rng(deriv), rescaled_time(n_time)
    for coefficient in (0, 0.25, 0.5):
        noise = ar_noise(rng, n_time, RUNS, coefficient)
        rate = false_alarms(noise, n_sim=5000, **options)
        assert rate <= 0.08
        if deriv == 2 and method == "calibrated":
            assert false_alarms(noise + 100 * u, n_sim=5000, **options) == pytest.approx(
                rate, abs=1e-3
            )
    # Each method misses the other's curve, which leaks into its noise fit.
    curve = 20 * u**2 if method == "calibrated" else 3 * np.exp(-(((u - 0.5) / 0.15) ** 2))
    signal = 1.5 if deriv == 0 else curve
    assert power(ar_noise(rng, n_time, 500, 0) + signal, n_sim=5000, **options) > 0.5


@pytest.mark.parametrize(
    "options",
    [{"estimator": name} for name in ("hvk", "iid", "block_mean", "block_median", "block_rms")]
    + [{"correction": "none"}, {"criterion": "aic"}],
    ids=str,
)
def test_level_and_power_of_the_other_choices(options):
    coefficient = 0 if options.get("estimator") == "iid" else 0.3
    noise = ar_noise(np.random.default_rng(0), 100, RUNS, coefficient)
    options = {"n_sim": 4000, "min_valid": 1, **options}
    assert false_alarms(noise, **options) <= 0.075
    assert power(noise + 6 * rescaled_time(100), **options) > 0.9


@pytest.mark.parametrize(
    "options",
    [
        {"correction": "rowwise", "n_sim": 2000},
        {"correction": "sizer", "autocovariance": 0.25 ** np.arange(30) / (1 - 0.25**2)},
    ],
)
def test_row_by_row_tests_hold_each_row_but_not_the_whole(options):
    noise = ar_noise(np.random.default_rng(0), 150, 1500, 0.25)
    rows = np.nan_to_num(msx.trend_windows(noise, 0, min_valid=1, **options).direction).any(axis=2)
    assert 0.03 <= np.median(rows.mean(axis=0)) <= 0.1
    assert rows.any(axis=1).mean() > 0.12
    assert power(noise[:, :200] + 3 * rescaled_time(150), min_valid=1, **options) > 0.9


@pytest.mark.parametrize("years", [3, 5])
def test_anomalies_from_few_years_hold_the_level(years):
    time = xr.date_range("2001-01", periods=12 * years, freq="MS")
    values = ar_noise(np.random.default_rng(0), len(time), 20_000, 0.4)
    values = values + 9 * np.cos(time.month.values * np.pi / 6)[:, None]
    maps = xr.DataArray(values, {"time": time}, ("time", "x")).mstrend.test(min_valid=1)
    assert maps.attrs["msx_seasonal"] == "anomalies"
    assert 0.02 <= maps.significant[maps.status == 0].mean() <= 0.08


@pytest.fixture(scope="module")
def trendless_p_values():
    rng = np.random.default_rng(0)
    return np.hstack(
        [msx.trend_test(ar_noise(rng, 45, 50_000, 0.25), 0).p_value for _ in range(10)]
    )


def test_small_p_values_against_a_larger_simulation(trendless_p_values):
    assert 0.25 <= np.mean(trendless_p_values <= 1e-3) / 1e-3 <= 2
    assert np.mean(trendless_p_values <= 1e-4) / 1e-4 <= 2  # beyond the table's own draws
    strong = ar_noise(np.random.default_rng(0), 170, 50, 0.25) + 20 * rescaled_time(170)
    assert np.median(msx.trend_test(strong, 0).p_value) < 0.05 / 1e6


@pytest.mark.xfail(
    strict=True,
    reason="they come 0.20 times as often; a far tail that gives 0.26 lets fdr flag 0.089 of the "
    "trendless maps of AR(1) 0.7 in place of 0.069",
)
def test_p_values_of_one_in_ten_thousand_are_not_too_cautious(trendless_p_values):
    assert np.mean(trendless_p_values <= 1e-4) / 1e-4 >= 0.25
