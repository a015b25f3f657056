"""A quick slice of `python -m benchmarks scoreboard`: odd noise and very strong trends."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import msx
from msx import Status
from tests.helpers import scoreboard
from tests.helpers.noise import ar_noise, odd_noises, smoothed_noise, water_years
from tests.helpers.rivals import mann_kendall_p
from tests.helpers.trends import trend_shapes

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("n_time", [45, 75])
def test_odd_noise_is_no_trend(n_time):
    for name, y in odd_noises(np.random.default_rng(0), n_time, 4000).items():
        assert msx.trend_test(y, 0).significant.mean() <= 0.08, name


def test_keeping_outliers_keeps_them():
    y = odd_noises(np.random.default_rng(0), 45, 500)["Last value off by 10"]
    tamed, kept = msx.trend_test(y, 0), msx.trend_test(y, 0, outliers="keep", n_sim=2000)
    assert (tamed.n_outliers > 0).mean() > 0.95 and not kept.n_outliers.any()
    assert np.median(kept.lrv) > 1.5 * np.median(tamed.lrv)
    assert_allclose([tamed.slope, kept.slope], [np.polyfit(np.arange(45), y, 1)[0]] * 2)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "tame"),
        ({"method": "published"}, "keep"),
        ({"sigma": 1}, "keep"),
        ({"method": "published", "outliers": "tame"}, "tame"),
        ({"sigma": 1, "outliers": "tame"}, "tame"),
    ],
)
@pytest.mark.parametrize("method", [msx.trend_test, msx.break_test, msx.trend_band])
def test_when_spikes_are_tamed(method, options, expected):
    y = ar_noise(np.random.default_rng(0), 60, 1, 0)[:, 0] + 30 * (np.arange(60) == 17)
    found = method(y, n_sim=200, **options)
    assert found.settings["outliers"] == expected
    assert found.status == Status.TESTED and (found.n_outliers > 0) == (expected == "tame")


@pytest.mark.parametrize(("n_time", "least_mean"), [(45, [0.52, 0.76]), (75, [0.84, 0.91])])
def test_a_stronger_trend_is_not_harder_to_find(n_time, least_mean):
    noise, rates = ar_noise(np.random.default_rng(0), n_time, 1000, 0.2), []
    for name, shape in trend_shapes(n_time).items():
        found = [msx.trend_test(noise + h * shape[:, None], 0) for h in scoreboard.HEIGHTS]
        rates.append([each.significant.mean() for each in found])
        assert (np.maximum.accumulate(rates[-1]) - rates[-1]).max() <= 0.15, name
    assert (np.mean(rates, axis=0)[[2, 4]] >= least_mean).all()  # at the heights 4 and 10


@pytest.mark.parametrize(("lead", "gaps"), [(0, 0), (0, 0.15), (45, 0)])
def test_a_huge_trend_is_never_not_significant(lead, gaps):
    rng = np.random.default_rng(0)
    noise = ar_noise(rng, 75, 200, 0.2)
    noise[rng.random(noise.shape).argsort(axis=0) < gaps * 75] = noise[:lead] = np.nan
    options = {"min_valid": 0.3, "n_sim": 5000} if lead else {}
    square = {"square": np.arange(75 - lead) * 6 // (75 - lead) % 2}
    for name, shape in (trend_shapes(75 - lead) | square).items():
        trend = np.pad(shape, (lead, 0))[:, None]
        strong, huge = (msx.trend_test(noise + h * trend, 0, **options) for h in (100, 1e4))
        assert scoreboard.right_direction(strong, shape).mean() >= 0.95, name
        assert (huge.significant | (huge.status == Status.NO_NOISE_TO_FIT)).all(), name


@pytest.mark.parametrize("name", ["step", "bump", "hinge", "plateau"])
@pytest.mark.parametrize("height", [6, 20])
def test_intervals_stay_honest_beside_a_strong_trend(name, height):
    trend = height * trend_shapes(45)[name]
    for coefficient in (0, 0.7):
        noise = ar_noise(np.random.default_rng(0), 45, 1000, coefficient)
        assert scoreboard.false_intervals(noise + trend[:, None], trend) <= 0.07


def test_a_huge_trend_that_the_features_cannot_follow_gets_a_status():
    rng, u = np.random.default_rng(0), np.arange(45)[:, None] / 45
    y = ar_noise(rng, 45, 400, 0.2) + 1e4 * (u > 0.4) * np.exp(-8 * (u - 0.4))
    y[rng.random(y.shape).argsort(axis=0) < 7] = np.nan
    found = msx.trend_test(y, 0)
    refused = found.status == Status.NO_NOISE_TO_FIT
    assert refused.any() and (found.significant | refused).all()
    assert np.isnan([found.p_value[refused], found.lrv[refused], found.direction[refused]]).all()
    assert np.isnan(msx.trend_windows(y[:, refused], 0).z).all()


def test_rounded_values_and_counts_have_noise():
    rng = np.random.default_rng(0)
    for y in (np.round(ar_noise(rng, 45, 1000, 0.7) / 1.2), rng.poisson(2, (45, 1000))):
        assert np.mean(msx.trend_test(y, 0).status == Status.NO_NOISE_TO_FIT) <= 0.002


def test_a_parabola_is_not_the_noise_of_the_curvature_test():
    y = (
        ar_noise(np.random.default_rng(0), 45, 1000, 0.25)
        + 19 * np.linspace(0, 1, 45)[:, None] ** 2
    )
    assert np.mean(msx.trend_test(y, 0, deriv=2, n_sim=5000).direction == 1) >= 0.85


def test_partial_years_at_the_ends_are_no_trend():
    for amplitude in (3, 10):
        means = water_years(np.random.default_rng(0), 44, 2000, amplitude)
        assert means.mstrend.test().significant.mean() <= 0.12


def test_filtered_series_are_not_tested_by_any_calibrated_method():
    y = smoothed_noise(np.random.default_rng(0), 75, 200, np.hanning(11))
    found = [method(y, 0) for method in (msx.trend_test, msx.trend_band, msx.break_test)]
    found += [msx.compare_trends(y, 0, reference=y[:, ::-1])]
    found += [msx.long_run_variance(y, 0, method="calibrated")]
    for each in found:
        assert np.mean(each.status == Status.NO_NOISE_TO_FIT) > 0.95
        assert np.isnan(each.lrv[each.status != 0]).all()
    assert not msx.trend_test(y, 0, sigma=5, n_sim=200).status.any()


def test_bursts_over_tiny_amounts_are_not_taken_for_features():
    rng = np.random.default_rng(0)
    ice = np.maximum(ar_noise(rng, 75, 2000, 0.5) - 1, 0) + 1e-4 * rng.random((75, 2000))
    found = msx.trend_test(ice, 0)
    assert np.mean(found.order_test) > 0.9
    assert found.significant.mean() <= 0.05


def test_the_related_methods_on_odd_noise():
    rng = np.random.default_rng(0)
    for name, y in odd_noises(rng, 75, 600).items():
        for method, rate in scoreboard.other_methods(y, ar_noise(rng, 75, 600, 0.2)).items():
            assert rate <= 0.11, (name, method)
        assert scoreboard.coverage(msx.trend_band(y.T), np.zeros(75)) >= 0.85, name


def test_the_related_methods_on_strong_trends():
    rng, shapes = np.random.default_rng(0), trend_shapes(75)
    noise, plain = ar_noise(rng, 75, 300, 0.2), ar_noise(rng, 75, 300, 0.2)
    for name in ("bump", "stairs", "plateau"):
        trend = 20 * shapes[name]
        rates = scoreboard.other_methods(noise + trend[:, None], plain)
        if name == "bump":
            assert rates.pop("`breaks`") <= 0.11
        assert min(rates.values()) >= 0.85, name
        assert scoreboard.coverage(msx.trend_band(noise.T + trend), trend) >= 0.85, name
    three = np.stack([noise + 20 * shapes["bump"][:, None], plain, plain[:, ::-1]], axis=2)
    assert (msx.cluster_trends(three, 0).cluster == [1, 0, 0]).all(axis=1).mean() >= 0.85


def test_of_two_large_steps_the_larger_is_reported():
    t = np.arange(75)[:, None]
    y = ar_noise(np.random.default_rng(0), 75, 200, 0.2) + 12 * (t >= 22) - 20 * (t >= 50)
    found = msx.break_test(y, 0)
    assert found.significant.all() and (found.break_time == 49).all()
    assert found.break_size.mean() == pytest.approx(-20, abs=0.3)
    assert np.median(found.n_features) == 1


def test_the_mann_kendall_rival_is_kendalls_tau():
    y = ar_noise(np.random.default_rng(0), 200, 5, 0.3)
    expected = [stats.kendalltau(np.arange(200), one, method="asymptotic").pvalue for one in y.T]
    assert_allclose(mann_kendall_p(y, corrected=False), expected, atol=0.002)
