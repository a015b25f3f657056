"""The noise as a control run shows it, on arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx import Status
from tests.helpers import twins
from tests.helpers.checks import assert_same_bits
from tests.helpers.control_runs import control_variance, with_controls
from tests.helpers.noise import ar_noise, long_memory_noise, odd_noises
from tests.helpers.samples import QUICK, series
from tests.helpers.trends import trend_shapes, weak_line

T = 40


def noise(*shape, seed=0):
    """Red, with heavy tails and a drift; time first."""
    rng = np.random.default_rng(seed)
    values = ar_noise(rng, shape[0], int(np.prod(shape[1:])), 0.5) ** 3 / 3
    return (values + 0.05 * np.arange(shape[0])[:, None]).reshape(shape)


def rate(both, n_time, n_runs=1, **options):
    runs = both[n_time:].reshape(n_runs, -1, both.shape[1])
    return msx.trend_test(both[:n_time], 0, control=runs, **options).significant.mean()


@pytest.mark.slow
@pytest.mark.parametrize("deriv", [0, 1, 2])
@pytest.mark.parametrize(("n_runs", "n_steps", "gaps"), [(1, 90, 0), (3, 120, 0.1), (5, 50, 0)])
def test_each_half_width_has_the_variance_of_its_twin(deriv, n_runs, n_steps, gaps):
    y, runs = series(T)[:, 1], noise(n_steps, n_runs).T
    runs[np.random.default_rng(0).random(runs.shape) < gaps] = np.nan
    options = QUICK | {"deriv": deriv, "outliers": "keep"}
    found, unit = (
        msx.trend_windows(y, **options, **more) for more in ({"control": runs}, {"sigma": 1})
    )
    for row, halfwidth in enumerate(found.halfwidth):
        if deriv and row == len(found.halfwidth) - 1:
            weights = np.linalg.pinv(np.vander(np.arange(T), deriv + 1))[0]
        else:
            weights = twins.weights(np.ones(T, bool), T // 2, halfwidth, deriv)
        variance = control_variance(runs, weights / np.linalg.norm(weights), n_steps < 2 * T)
        assert np.isfinite(found.z[row]).any()
        assert_allclose(found.z[row], unit.z[row] / np.sqrt(variance), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"correction": "rowwise"}, {"method": "published"}])
def test_all_the_answers_agree(options):
    y, options = 2 * series(T, 24, 0.05), options | QUICK | {"control": noise(150, 24)}
    y[:8, ::5] = np.nan  # tested on their own span
    maps, periods = msx.trend_test(y, 0, **options), msx.trend_periods(y, 0, **options)
    assert not maps.status.any() and 0 < maps.significant.mean() < 1
    assert_array_equal(maps.significant, maps.p_value <= 0.05)
    assert_array_equal(maps.significant, maps.direction != 0)
    assert_array_equal(periods.increasing.any(axis=0), np.isin(maps.direction, (1, 2)))
    assert_array_equal(
        np.unique(msx.trend_intervals(y, 0, **options).cell), *maps.significant.nonzero()
    )
    rejects = np.nan_to_num(msx.trend_windows(y, 0, **options).direction).any(axis=(1, 2))
    assert_array_equal(rejects, maps.significant)
    assert np.isnan(maps.ar_sum).all() and maps.settings["control"] == "1 run of 150 steps"


def test_each_run_loses_its_own_level_and_drift():
    y, runs = series(T), np.moveaxis(noise(100, 3, 6), 1, 0)
    drifts = np.array([5, -3, 0])[:, None, None] * (1 + np.arange(100)[:, None] / 10)
    plain, moved = (msx.trend_test(y, 0, control=each, **QUICK) for each in (runs, runs + drifts))
    assert_allclose(moved.statistic, plain.statistic, rtol=1e-9)


def test_the_forms_of_a_control():
    y, runs = series(T), np.array([noise(100, 6), noise(100, 6, seed=1)])

    def test(control, data=y, axis=0):
        return msx.trend_test(data, axis, control=control, **QUICK)

    assert_same_bits(test(list(runs)), test(runs))
    assert_same_bits(test(runs.transpose(0, 2, 1), y.T, -1), test(runs))
    assert_same_bits(test(runs[0, :, 0]), test(np.tile(runs[0, :, :1], 6)))
    padded = np.where(np.arange(100)[:, None] < [[[100]], [[85]]], runs, np.nan)
    assert_same_bits(test([runs[0], runs[1, :85]]), test(padded))
    with pytest.raises(ValueError, match=r"control has shape \(100, 5\)"):
        test(runs[0, :, :5])


def test_a_cell_with_less_control_gets_a_higher_critical_value_or_a_status():
    control = np.tile(noise(400, 1), 7)
    control[200:, 1] = control[80:, 2] = control[79:, 3] = control[:, 4] = np.nan
    control[:, 5], control[:, 6] = 1, np.arange(400) / 10
    found = msx.trend_test(np.tile(series(T)[:, 1:2], 7), 0, control=control, n_sim=2000)
    assert found.status.tolist() == [0] * 3 + [Status.NO_USABLE_NOISE_FIT] * 4
    assert (np.diff(found.critical_value[:3]) > 0).all() and np.isnan(found.p_value[3:]).all()


def test_the_variance_ratio_shows_a_control_that_does_not_fit():
    rng = np.random.default_rng(0)
    y, control = ar_noise(rng, 100, 50, 0.3) + 10 * weak_line(100), ar_noise(rng, 300, 50, 0.3)
    for method in (msx.trend_test, msx.trend_slope):
        ratio = method(y, 0, control=control / 3, **QUICK).control_variance_ratio
        assert np.median(ratio) == pytest.approx(1 / 9, rel=0.15)


@pytest.mark.parametrize("shape", [(79,), (3, 50), (50, 39), (0, 100), (5,)])
def test_a_short_control_is_refused_with_the_length_that_works(shape):
    y, rng = series(T)[:, 0], np.random.default_rng(0)
    with pytest.raises(ValueError, match="at least 80 steps, or 4 runs of 40"):
        msx.trend_test(y, control=rng.random(shape))
    for enough in ((80,), (4, 40)):
        assert msx.trend_test(y, control=rng.random(enough), **QUICK).status == Status.TESTED


@pytest.mark.parametrize(
    "idle", [{"sigma": 1}, {"ar_order": 2}, {"variance_factor": 2}, {"correction": "sizer"}]
)
def test_other_ways_to_the_noise_are_refused_beside_it(idle):
    with pytest.raises(ValueError, match=r"no effect|in place of control"):
        msx.trend_test(series(T)[:, 0], control=noise(100), **idle)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n_time", "n_runs", "n_steps"), [(45, 1, 300), (45, 6, 50), (100, 1, 250)]
)
def test_false_alarms(n_time, n_runs, n_steps):
    rng, size = np.random.default_rng(n_steps), (n_time + n_runs * n_steps, 4000)
    noises = {a: ar_noise(rng, *size, a) for a in (-0.5, 0, 0.9)}
    noises["H = 0.9"] = long_memory_noise(rng, *size, 0.9)
    for name, both in noises.items():
        assert 0.02 <= rate(both, n_time, n_runs) <= 0.07, name
    for name, both in odd_noises(rng, size[0], 2000).items():
        assert rate(both, n_time, n_runs) <= 0.1, name
    gaps = rng.random(size) < 0.05
    for a in (-0.5, 0.9):
        assert rate(np.where(gaps, np.nan, noises[a]), n_time, n_runs) <= 0.07


@pytest.mark.slow
def test_power():
    both = ar_noise(np.random.default_rng(0), 345, 2000, 0.2)
    assert rate(both + np.pad(weak_line(45), ((0, 300), (0, 0))), 45) >= 0.9
    for name, shape in trend_shapes(45).items():
        for height in (10, 10_000):
            assert rate(both[:, :200] + height * np.pad(shape, (0, 300))[:, None], 45) >= 0.99, name


@pytest.mark.slow
@pytest.mark.parametrize(("n_time", "n_steps"), [(45, 300), (100, 400), (150, 350)])
def test_cmip6_control_runs(reference_dir, n_time, n_steps):
    assert 0.02 <= rate(np.vstack(with_controls(reference_dir, n_time, n_steps)), n_time) <= 0.08
