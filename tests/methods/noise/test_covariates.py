"""Trends with covariates allowed for: their numbers and their error rates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx import Status
from tests.helpers.covariates import covered, indices, literal_regression
from tests.helpers.marks import slow_except
from tests.helpers.noise import ar_noise, gap_patterns, odd_noises, smoothed_noise
from tests.helpers.rates import all_covered
from tests.helpers.samples import QUICK, series
from tests.helpers.trends import trend_shapes, weak_line
from tests.helpers.unfitted_series import annual_difference

pytestmark = pytest.mark.filterwarnings("ignore:the covariate .* can hardly be told")
SETS = [(30, "slow"), (30, "enso"), (30, "all"), (45, "slow"), (45, "all"), (110, "all")]


def chosen(n_time, which):
    return {k: v for k, v in indices(n_time).items() if which in (k, "all")}


@pytest.mark.parametrize(("n_time", "which"), slow_except(SETS, (30, "slow")))
def test_false_alarms_and_coverage(n_time, which):
    rng, x = np.random.default_rng(1), chosen(n_time, which)
    for coefficient in 0, 0.4, 0.7:
        y = ar_noise(rng, n_time, 10_000, coefficient) + 2 * sum(x.values())[:, None]
        assert msx.trend_test(y, 0, covariates=x).significant.mean() <= 0.075
        line = msx.trend_slope(y, 0, covariates=x)
        held = np.r_[
            covered(line.slope_lower, line.slope_upper),
            covered(line.coefficient_lower, line.coefficient_upper, 2),
        ]
        assert (held >= 0.92).all() and (held <= 0.975).all(), held


@pytest.mark.slow
def test_a_weak_line_is_found_beneath_enso():
    rng, enso = np.random.default_rng(2), indices(45)["enso"]
    y = ar_noise(rng, 45, 3000, 0.2) + weak_line(45) + 1.5 * enso[:, None]
    assert msx.trend_test(y, 0, covariates=enso).significant.mean() >= 0.8
    assert msx.trend_test(y, 0).significant.mean() < 0.6


@pytest.mark.slow
def test_odd_noise_gaps_and_very_strong_trends():
    rng, x = np.random.default_rng(3), indices(45)
    noise = ar_noise(rng, 45, 2000, 0.5)
    gapped = {k: np.where(v, np.nan, noise) for k, v in gap_patterns(rng, 45, 2000).items()}
    for name, y in (odd_noises(rng, 45, 2000) | gapped).items():
        if (
            name != "Last value off by 10"
        ):  # it leaks into the coefficients; see the validation page
            assert msx.trend_test(y, 0, covariates=x).significant.mean() <= 0.1, name
    for name in "line", "hinge", "step", "sigmoid":
        found = msx.trend_test(noise + 100 * trend_shapes(45)[name][:, None], 0, covariates=x)
        assert found.significant.mean() > 0.9, name


@pytest.mark.slow
def test_with_rates_a_control_and_members():
    rng, x = np.random.default_rng(4), indices(45)
    signal = sum(x.values())[:, None]
    assert all_covered(ar_noise(rng, 45, 2000, 0.5) + signal, covariates=x) >= 0.93
    y, control = (ar_noise(rng, n, 3000, 0.9) for n in (45, 300))
    assert msx.trend_test(y + signal, 0, covariates=x, control=control).significant.mean() <= 0.07
    line = msx.trend_slope(y + signal, 0, covariates=x, control=control)
    assert 0.92 <= covered(line.slope_lower, line.slope_upper) <= 0.975
    members = (ar_noise(rng, 45, 10_000, 0.9) + signal).reshape(45, -1, 5)
    assert msx.trend_test(members, 0, covariates=x, members=2).significant.mean() <= 0.07


@pytest.mark.slow
def test_real_noise(reference_dir):
    y, x = annual_difference(reference_dir / "data"), indices(110)
    assert msx.trend_test(y, 0, covariates=x).significant.mean() <= 0.075
    assert msx.trend_slope(y, 0, covariates=x).significant.mean() <= 0.075


@pytest.mark.parametrize("gaps", [0, 0.15])
def test_the_slope_is_that_of_multiple_regression(gaps):
    y, x = series(60, gaps=gaps), indices(60)
    found = msx.trend_slope(y, 0, covariates=np.column_stack(list(x.values())), **QUICK)
    for cell, each in enumerate(y.T):
        expected = literal_regression(each, np.arange(60), *x.values())[0]
        assert_allclose([found.slope[cell], *found.coefficient[cell]], expected, rtol=1e-7)
        centred = sum(c * (v - v.mean()) for c, v in zip(expected[1:], x.values(), strict=True))
        line = found.intercept[cell] + found.slope[cell] * np.arange(60)
        assert np.nanmean(each - centred - line) == pytest.approx(0, abs=1e-8)
    assert_array_equal(found.significant, found.p_value <= 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("n_time", [30, 75])
def test_the_slope_against_warming(n_time):
    rng = np.random.default_rng(5)
    warming = np.linspace(0, 1.1, n_time) ** 2 + 0.1 * rng.standard_normal(n_time)
    for coefficient in 0, 0.4, 0.7:
        y = ar_noise(rng, n_time, 10_000, coefficient) + 7 * warming[:, None]
        found = msx.trend_slope(y, 0, against=warming)
        assert 0.92 <= covered(found.slope_lower, found.slope_upper, 7) <= 0.975
    assert_allclose([found.slope, found.intercept], np.polyfit(warming, y, 1), atol=1e-9)


@pytest.mark.parametrize("method", [msx.trend_test, msx.trend_slope, msx.trend_rates])
def test_the_regression_hides_no_reason_to_leave_a_cell_out(method):
    rng, x = np.random.default_rng(6), indices(60)
    smooth = smoothed_noise(rng, 60, 1, np.hanning(15))[:, 0]
    y = np.column_stack(
        [np.full(60, np.nan), np.ones(60), np.arange(60) % 7 == 0, smooth, series(60)[:, 0]]
    )
    found = method(y, 0, covariates=x, **QUICK)
    assert found.status.tolist() == [1, 3, 4, Status.NO_NOISE_TO_FIT, 0]
    assert found.n_valid.tolist() == [0, 60, 60, 60, 60] and not found.significant[:4].any()


def test_a_cell_whose_gaps_make_a_covariate_a_trend_is_not_tested():
    x, y = np.minimum(np.arange(60.0), 45) + 0.01 * series(60)[:, 0], series(60)
    x[50:] = 40 * indices(60)["enso"][50:]
    y[45:, 0] = np.nan
    assert msx.trend_test(y, 0, covariates=x, **QUICK).status[:2].tolist() == [2, 0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [msx.trend_test, msx.trend_slope])
def test_covariates_that_cannot_be_told_from_the_trend_or_each_other(method):
    y, x, t = series(60), indices(60), np.arange(60.0)
    method(y, 0, covariates={"enso": x["enso"]}, **QUICK)
    with pytest.warns(UserWarning, match="'co2' can hardly be told from a trend"):
        method(y, 0, covariates={"enso": x["enso"], "co2": np.exp(t / 80)}, **QUICK)
    with pytest.warns(UserWarning, match="'one' is constant"):
        method(y, 0, covariates={"enso": x["enso"], "one": 1 + 0 * t}, **QUICK)
    for wrong in {"year": 1950 + t}, {"a": x["enso"], "b": 2 * x["enso"]}:
        with pytest.raises(ValueError, match="exact linear function"):
            method(y, 0, covariates=wrong, **QUICK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": np.arange(59.0)}, "one value for each of the data's 60 steps"),
        ({"covariates": np.where(np.arange(60) == 7, np.nan, series(60)[:, 0])}, "position 7"),
        ({"covariates": series(60, 55)}, "use fewer covariates"),
        ({"against": series(60, 2)}, "must be one series"),
        ({"covariates": series(60, 1), "estimator": "theil_sen"}, "fitted by least squares"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        msx.trend_slope(series(60), 0, **options)
