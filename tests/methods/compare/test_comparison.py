"""Comparing trends on arrays: literal twins, error rates, invariants and bad input."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx import Status
from tests.helpers import twins
from tests.helpers.internals import resolve_grid
from tests.helpers.pair_twins import T, listed, twin_intervals, twin_lrv, twin_score, twin_z
from tests.helpers.series_sets import NULL_CASES, noise, shape, with_gaps


def sample(gaps=False, n_series=4):
    """The first series rises and the second falls; the others are flat."""
    y = noise(1, n_series, T, seed=3)
    y[0, :2] += np.outer([9, -9], shape("line", T))
    return (with_gaps(y) if gaps else y)[0]


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [False, True])
def test_pairs_and_intervals_match_the_formulas(gaps):
    y = sample(gaps)
    result, (_, lrv) = msx.compare_trends(y, intervals=True), twin_lrv(y)
    for i, j in combinations(range(4), 2):
        score = twin_score(twin_z(y[i], y[j], lrv[i, j]))
        assert_allclose(result.pair_statistic[[i, j], [j, i]], np.nanmax(score), atol=1e-8)
        assert listed(result, i, j) == twin_intervals(score > result.critical_value)
        assert listed(result, j, i) == listed(result, i, j)
        assert bool(listed(result, i, j)) == result.pair_significant[i, j]
    assert result.pair_significant[0, 1] and not result.pair_significant[2, 3]
    directions = result.interval_direction[0, 1, : len(listed(result, 0, 1))]
    assert (directions[0], directions[-1]) == (-1, 1)
    assert_array_equal(result.interval_direction[1, 0], -result.interval_direction[0, 1])


@pytest.mark.slow
def test_the_cap_on_a_wavy_difference_matches_the_formulas():
    y = noise(1, 4, T)[0] + np.outer([1, 1, 0, 0], 8 * shape("wave", T))  # too weak for features
    plain, capped = twin_lrv(y)
    assert capped[0, 2] < 0.6 * plain[0, 2]  # so that the cap is what is checked below
    expected = np.nanmax(twin_score(twin_z(y[0], y[2], capped[0, 2])))
    assert_allclose(msx.compare_trends(y).pair_statistic[0, 2], expected)


def test_the_published_method_matches_the_slides():
    y, grid = sample() * [[1], [2], [1], [5]], resolve_grid("msinference", T)
    result, lrv = msx.compare_trends(y, method="published"), msx.long_run_variance(y).lrv
    weights = [
        twins.weights(np.ones(T, bool), c, h, 0) for h in grid.halfwidths for c in grid.centres
    ]
    draws = np.random.default_rng(0).standard_normal((1000, 4, T))
    draws = (draws - draws.mean(axis=2, keepdims=True)) * np.sqrt(np.sort(lrv))[:, None]
    largest = np.full(1000, -np.inf)
    for i, j in combinations(range(4), 2):
        expected = twin_score(twin_z(y[i], y[j], lrv[i] + lrv[j], grid), grid).max()
        assert_allclose(result.pair_statistic[i, j], expected)
        z = (
            (draws[:, i] - draws[:, j])
            @ np.transpose(weights)
            / np.sqrt(np.sort(lrv)[[i, j]].sum())
        )
        score = twin_score(z.reshape(-1, *grid.shape), grid)
        largest = np.maximum(largest, score.max(axis=(1, 2)))
    median = msx.compare_trends(y, method="published", alpha=np.exp(-0.7)).critical_value
    assert_allclose(median, np.quantile(largest, 1 - np.exp(-0.7), method="hazen"))
    assert abs(np.mean(largest > result.critical_value) - 0.05) <= 0.005


@pytest.mark.slow
@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_a_reference_is_a_comparison_of_two(method):
    y = sample(n_series=3)
    alone = msx.compare_trends(y[:2].T, 0, reference=y[2], method=method, intervals=True)
    for i in range(2):
        pair = msx.compare_trends(y[[i, 2]], method=method, intervals=True)
        for name in ("statistic", "critical_value", "p_value", "significant", "status"):
            assert_allclose(alone[name][i], pair[name])
        assert listed(alone, i) == listed(pair, 0, 1)
        assert_allclose(alone.slope[i], np.polyfit(np.arange(T), y[i] - y[2], 1)[0])


@pytest.mark.slow
@pytest.mark.parametrize(("n_series", "runs"), [(2, 3000), (15, 500), (50, 800)])
def test_false_alarms_on_a_short_record(n_series, runs):
    y = NULL_CASES["AR(1) 0.25"](runs, n_series, T)
    # The same critical values as by default, without simulating gaps.
    rate = msx.compare_trends(y, min_valid=1).significant.mean()
    assert (0.035 if n_series == 2 else 0.005) <= rate <= 0.08


@pytest.mark.slow
@pytest.mark.parametrize("case", ["Standard deviations from 1 to 30", "AR(1) 0.7", "Gaps"])
@pytest.mark.parametrize("n_series", [2, 5])
def test_false_alarms_with_awkward_noise(case, n_series):
    assert (
        0.01 <= msx.compare_trends(NULL_CASES[case](2000, n_series, T)).significant.mean() <= 0.08
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_false_alarms_and_power_on_a_long_record(method):
    y, options = noise(500, 3, 250), {"method": method, "min_valid": 1}
    options["n_sim"] = 3000 if method == "calibrated" else 400
    assert 0.02 <= msx.compare_trends(y, **options).significant.mean() <= 0.08
    y[:, 0] += 3 * shape("line", 250)
    assert msx.compare_trends(y[:100], **options).significant.mean() >= 0.95


@pytest.mark.slow
def test_power_survives_a_bent_common_trend_and_spares_the_other_pairs():
    y = noise(500, 5, T) + 30 * shape("wave", T)
    y[:, :2] += 10 * shape("line", T)
    assert msx.compare_trends(y).pair_significant[:, 0, 2].mean() >= 0.9
    differs = msx.compare_trends(with_gaps(y)).pair_significant
    assert (differs[:, 0, 1] | differs[:, 2:, 2:].any(axis=(1, 2))).mean() <= 0.05


@pytest.mark.slow
@given(st.permutations(range(4)), st.floats(1e-3, 1e3), st.floats(-100, 100), st.booleans())
def test_order_unit_offsets_and_common_trend_do_not_matter(order, unit, size, gaps):
    y = sample(gaps)
    changed = unit * (y + size * shape("wave", T) + size * np.arange(4)[:, None])
    before, after = msx.compare_trends(y), msx.compare_trends(changed[order])
    for name in ("pair_statistic", "pair_p_value"):
        assert_allclose(after[name], before[name][np.ix_(order, order)], rtol=1e-6, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["calibrated", "published"])
@pytest.mark.parametrize("alpha", [0.01, 0.3])
def test_decisions_agree(method, alpha):
    n_time = T if method == "calibrated" else 150  # the published has no power at T
    y = noise(25, 4, n_time)
    y[15:, 0] += np.outer(range(10), shape("line", n_time))
    found = msx.compare_trends(with_gaps(y), method=method, alpha=alpha)
    assert 0 < found.significant.mean() < 1
    assert_array_equal(found.pair_significant, found.pair_p_value <= alpha)
    assert_array_equal(found.significant, found.pair_significant.any(axis=(1, 2)))
    assert_array_equal(found.significant, found.p_value <= alpha)
    assert_array_equal(found.significant, found.statistic > found.critical_value)


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_untestable_series_are_left_out(method):
    good = sample()
    bad = np.array([np.full(T, np.nan), good[0], np.ones(T), np.maximum(good[2], 1)])
    bad[1, 20:] = np.inf
    options = {"method": method, "n_sim": 500}
    mixed, clean = (msx.compare_trends(y, **options) for y in (np.vstack([bad, good]), good))
    assert mixed.series_status.tolist() == [1, 2, 3, 4, 0, 0, 0, 0]
    assert_array_equal(mixed.pair_p_value[4:, 4:], clean.pair_p_value)
    assert np.isnan(mixed.pair_statistic[:4]).all() and np.isnan(mixed.series_ar_sum[:4]).all()
    sets = msx.compare_trends([bad[[0, 0, 0]], [*bad[:2], good[0]]], **options)
    assert sets.status.tolist() == [Status.NO_DATA, Status.TOO_FEW_VALUES]
    assert np.isnan(sets.p_value).all() and not sets.significant.any()


@pytest.mark.slow
def test_a_series_that_overlaps_too_little_is_left_out():
    y = noise(1, 4, T)[0]
    y[0, 30:] = y[1:3, :25] = np.nan
    result = msx.compare_trends(y, min_valid=0.4)
    assert result.series_status.tolist() == [Status.TOO_FEW_VALUES, 0, 0, 0]
    assert result.status == Status.TESTED


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_shifted_copy_does_not_differ(dtype):
    y = sample()
    y = np.array([y[0], y[0] + 273.15, y[1]], dtype)
    result = msx.compare_trends(y)
    assert result.pair_p_value[0, 1] > 0.999 and result.pair_significant[:2, 2].all()
    assert msx.compare_trends(y[1], reference=y[0]).status == Status.CONSTANT


@pytest.mark.slow
def test_axes_masks_and_empty_input():
    y = with_gaps(noise(3, 4, T))
    moved = msx.compare_trends(np.ma.masked_invalid(y).transpose(1, 2, 0), 1, across=0)
    assert_array_equal(moved.pair_p_value, msx.compare_trends(y).pair_p_value)
    assert msx.compare_trends(y[:0], intervals=True).interval_end.shape == (0, 4, 4, T)
    moved = msx.compare_trends(y.transpose(1, 2, 0), 1, reference=y[:, 0].T)
    assert_array_equal(moved.p_value.T, msx.compare_trends(y, reference=y[:, :1]).p_value)


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [
        ((T,), {}, "stack the series"),
        ((1, T), {}, "at least 2"),
        ((3, T), {"across": 1}, "is the time axis"),
        ((3, T), {"across": "station"}, "across must be a whole number"),
        ((3, T), {"intervals": "yes"}, "True or False"),
        ((3, T), {"reference": 0}, "pass that series"),
        ((3, T), {"reference": np.zeros(T - 1)}, "one series of 60 steps"),
        ((3, T), {"reference": np.zeros((2, T))}, "broadcast"),
        ((3, T), {"reference": np.zeros(T), "across": 0}, "no effect"),
        ((99, T), {"alpha": 1e-15}, "larger alpha"),
        ((64_800, T), {}, "average them to regions"),
        ((2000, T), {"intervals": True}, "leave out intervals"),
    ],
)
def test_bad_input(size, options, message):
    with pytest.raises(ValueError, match=message):
        msx.compare_trends(np.broadcast_to(0.0, size), **options)
