"""The slope and its interval."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import msx
from msx import Status
from tests.helpers.control_runs import with_controls
from tests.helpers.noise import ar_noise, long_memory_noise, with_outliers
from tests.helpers.samples import QUICK, featured_series, mixed_cells, series
from tests.helpers.trends import trend_shapes, weak_line

either = pytest.mark.parametrize("estimator", ["ols", "theil_sen"])
SCIPY = {"ols": lambda y, t: stats.linregress(t, y), "theil_sen": stats.theilslopes}


def covered(errors, slope=0.1, **options):
    found = msx.trend_slope(errors + slope * np.arange(len(errors))[:, None], 0, **options)
    return np.mean((found.slope_lower <= slope) & (slope <= found.slope_upper))


@pytest.mark.slow
@either
def test_the_estimates_are_scipy_s(estimator):
    y = np.hstack([series(61), series(61, gaps=0.2, seed=1)])
    years = 1950 + np.arange(61)
    plain = msx.trend_slope(y, 0, estimator=estimator, **QUICK)
    field = xr.DataArray(y, {"year": years}, ("year", "x"), attrs={"units": "mm"})
    maps = field.mstrend.slope(estimator=estimator, **QUICK)
    for i, one in enumerate(y.T):
        t = np.flatnonzero(np.isfinite(one))
        assert_allclose([plain.slope[i], plain.intercept[i]], SCIPY[estimator](one[t], t)[:2])
        assert_allclose([maps.slope[i], maps.intercept[i]], SCIPY[estimator](one[t], years[t])[:2])
    assert (maps.slope_lower.units, maps.intercept.units) == ("mm year-1", "mm")
    assert maps.attrs["msx_estimator"] == estimator


@either
def test_a_monthly_slope_is_per_year(estimator):
    time = xr.date_range("2001-01", periods=96, freq="MS")
    y = series(96)[:, 1]
    maps = xr.DataArray(y, {"time": time}).mstrend.slope(
        seasonal="none", estimator=estimator, **QUICK
    )
    assert_allclose(
        [maps.slope, maps.intercept], SCIPY[estimator](y, 2001 + np.arange(96) / 12)[:2]
    )
    assert maps.slope_lower < maps.slope < maps.slope_upper


@pytest.mark.slow
@either
def test_lazy_for_any_chunks_and_storable(estimator, no_compute, tmp_path):
    field = xr.DataArray(mixed_cells(), {"year": 1951 + np.arange(68)}, ("year", "x"), "tas")
    eager = field.mstrend.slope(estimator=estimator, **QUICK)
    with no_compute():
        lazy = field.chunk(year=30, x=13).mstrend.slope(estimator=estimator, **QUICK)
    xr.testing.assert_identical(lazy.compute(), eager)
    lazy.to_netcdf(tmp_path / "slope.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "slope.nc"), eager)
    constant = eager.isel(x=eager.status == Status.CONSTANT)
    assert (constant.slope, constant.intercept) == (0, 3) and constant.slope_lower.isnull()


@either
@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.3])
def test_the_interval_the_p_value_and_the_verdict_agree(estimator, alpha):
    counts = np.random.default_rng(0).poisson(np.linspace(2, 4, 61)[:, None], (61, 60))
    y = np.hstack(
        [featured_series(61, 0.1), 0.3 * series(61, 60) + series(61, 60, seed=2)[:, :1], counts]
    )
    found = msx.trend_slope(y, 0, estimator=estimator, alpha=alpha, **QUICK)
    assert 0 < found.significant.mean() < 1 and found.n_features.any()
    assert_array_equal(found.significant, (found.slope_lower > 0) | (found.slope_upper < 0))
    assert_array_equal(found.significant, found.p_value <= alpha)
    assert_allclose(found.p_value, msx.trend_slope(y, 0, estimator=estimator, **QUICK).p_value)
    assert ((found.slope_lower <= found.slope) & (found.slope <= found.slope_upper)).all()


def test_with_a_known_sigma_it_is_the_textbook_interval():
    y = series(50)
    found = msx.trend_slope(y, 0, sigma=2, n_sim=50_000)
    error = 2 / np.sqrt(50 * np.var(np.arange(50)))
    assert_allclose(found.slope_upper - found.slope, 1.96 * error, rtol=0.015)


def test_spikes_are_pulled_back_only_on_request():
    y = series(50)[:, 1]
    spiky = y + 50 * (np.arange(50) == 45)
    kept, tamed = (msx.trend_slope(spiky, outliers=how, **QUICK) for how in ("keep", "tame"))
    assert (kept.n_outliers, tamed.n_outliers) == (0, 1)
    assert abs(tamed.slope - stats.linregress(range(50), y).slope) < 0.01 < kept.slope - tamed.slope


def test_theil_sen_is_blind_to_how_far_out_a_value_lies():
    y = series(50)[:, 1]
    found = [
        msx.trend_slope(y + far * (np.arange(50) == 9), estimator="theil_sen", **QUICK)
        for far in (1e2, 1e9)
    ]
    assert found[0].status == Status.TESTED
    assert found[0] == found[1]


@pytest.mark.slow
@either
@pytest.mark.parametrize("n_time", [45, 120])
def test_coverage_and_power(estimator, n_time):
    rng, size = np.random.default_rng(n_time), (n_time, 4000)
    noises = {a: ar_noise(rng, *size, a) for a in (0, 0.3, 0.5, 0.7)}
    noises["gaps"] = np.where(rng.random(size) < 0.1, np.nan, noises[0.5])
    if estimator == "theil_sen":
        noises |= {"t(3)": rng.standard_t(3, size), "outliers": with_outliers(rng, noises[0.3])}
        noises["lognormal"] = np.exp(noises[0.3])
    for name, noise in noises.items():
        assert 0.92 <= covered(noise, estimator=estimator) <= 0.975, name
    weak = ar_noise(rng, *size, 0.2) + weak_line(n_time)
    assert msx.trend_slope(weak, 0, estimator=estimator).significant.mean() >= 0.9
    for shape in ("line", "hinge", "step"):
        strong = noises[0.3][:, :200] + 100 * trend_shapes(n_time)[shape][:, None]
        assert np.mean(msx.trend_slope(strong, 0, estimator=estimator).slope_lower > 0) >= 0.9


@pytest.mark.slow
def test_under_a_bent_trend_it_covers_the_best_line():
    rng = np.random.default_rng(0)
    for shape in ("hinge", "step", "bump"):
        trend = 20 * trend_shapes(45)[shape]
        slope = stats.linregress(range(45), trend).slope
        rest = trend - slope * np.arange(45)
        assert covered(ar_noise(rng, 45, 1000, 0.3) + rest[:, None], slope) >= 0.92


@pytest.mark.slow
@either
def test_the_remedies_for_slow_noise(estimator):
    rng, options = np.random.default_rng(1), {"estimator": estimator, "n_sim": 10_000}
    assert covered(long_memory_noise(rng, 45, 3000, 0.8), noise="long_memory", **options) >= 0.91
    noise = ar_noise(rng, 345, 3000, 0.9)
    assert 0.93 <= covered(noise[:45], control=noise[45:], **options) <= 0.975


@pytest.mark.slow
@either
def test_real_series(estimator, reference_dir):
    warming = pd.read_csv(reference_dir / "data/hadcrut5_global_annual.csv").iloc[:173, 1].values
    found = msx.trend_slope(warming, estimator=estimator, n_sim=2000)
    assert 0.004 < found.slope_lower < 0.0062 < found.slope_upper < 0.008  # K a year
    segments, controls = with_controls(reference_dir, 45, 300)
    assert covered(segments, 0, control=controls, estimator=estimator, n_sim=10_000) >= 0.92
