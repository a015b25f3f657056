"""Lines and the order statistics of the pairs' slopes, against all the pairs and against scipy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from msx._dispatch import core, instruction_sets
from tests.helpers.marks import slow


def awkward_series(n_time, gaps, seed=0):
    """(kind, time), with ties among the values and among the slopes, and wild scales."""
    rng, t = np.random.default_rng([seed, n_time]), np.arange(n_time)
    w = rng.standard_normal(n_time)
    kinds = [
        w,
        w + 0.1 * t,
        w + 100 * (t > n_time / 2),
        w * 1e-40,
        rng.standard_cauchy(n_time) ** 3,
    ]
    kinds += [rng.poisson(1, n_time), w > 1, t // 3, 0.1 * t, np.round(2 * w + 0.5 * t), 0 * w]
    kinds += [280 + np.round(w + 0.05 * t, 1), np.where(t == 1, 1e36, w), w + 1e30 ** (t / n_time)]
    y = np.array(kinds, float)
    y[:, 2:][rng.random(y[:, 2:].shape) < gaps] = np.nan
    y[::2][np.isnan(y[::2])] = np.inf
    return y


def all_slopes(y):
    t = np.flatnonzero(np.isfinite(y))
    first, second = (t[each] for each in np.triu_indices(len(t), 1))
    return np.sort((y[second] - y[first]) / (second - first))


def lines_of(y):
    lines = np.empty((4, len(y)))
    core.least_squares(y, lines)
    plain = lines.copy()
    core.theil_sen(y, lines)
    return plain, lines


def check_order_statistics(y, shares):
    slopes = [all_slopes(one) for one in y]
    ranks = np.array([np.multiply(shares, len(each) - 1) for each in slopes], np.longlong)
    found, median = np.empty(ranks.shape), lines_of(y)[1][0]
    core.pair_slopes(y, median, ranks, found)
    for i, each in enumerate(slopes):
        blur = 1e-14 * np.median(np.abs(y[i][np.isfinite(y[i])]))
        expected = [np.median(each), *each[ranks[i]]]
        assert_allclose([median[i], *found[i]], expected, rtol=1e-12, atol=blur, err_msg=i)


@settings(max_examples=60)
@given(st.integers(2, 90), st.sampled_from([0, 0.3]), st.integers(0, 99), st.floats(0, 1))
def test_any_rank_of_a_short_series(n_time, gaps, seed, share):
    check_order_statistics(awkward_series(n_time, gaps, seed), sorted([share, 1 - share**2]))


@pytest.mark.parametrize("gaps", [0, 0.3])
@pytest.mark.parametrize("n_time", [170, *slow(1000, 1001)])
@pytest.mark.parametrize("shares", [(0.45, 0.56), (0, 1)], ids=str)
def test_longer_series(n_time, gaps, shares):
    check_order_statistics(awkward_series(n_time, gaps), shares)


def test_a_rank_beyond_the_pairs_is_infinite():
    found, y = np.empty((2, 2)), np.tile([0, 1, np.nan, 9], (2, 1))
    core.pair_slopes(y, np.zeros(2), np.array([[-1, 3], [0, 2]], np.longlong), found)
    assert found.tolist() == [[-np.inf, np.inf], [1, 4]]


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("n_time", [44, 45, *slow(1050)])
def test_the_lines(n_time, gaps):
    y = awkward_series(n_time, gaps)[[0, 1, 2, 5, 9, 11]]
    for one, plain, robust in zip(y, *map(np.transpose, lines_of(y)), strict=True):
        t = np.flatnonzero(np.isfinite(one))
        line, weights = stats.linregress(t, one[t]), (t - t.mean()) ** 2
        squares = (one[t] - line.intercept - line.slope * t) ** 2
        uneven = np.average(squares, weights=weights) / squares.mean()
        assert_allclose(plain, [line.slope, line.intercept, weights.sum(), uneven], rtol=1e-9)
        slopes, sizes = all_slopes(one), np.r_[len(t), np.unique(one[t], return_counts=True)[1]]
        terms = sizes * (sizes - 1) * (2 * sizes + 5) / 18
        lead = max(2 * max(np.sum(slopes > 0), np.sum(slopes < 0)) - len(slopes), 0)
        expected = [*stats.theilslopes(one[t], t)[:2], lead, 2 * terms[0] - terms.sum()]
        assert_allclose(robust, expected, rtol=1e-9)


def test_every_build_gives_the_same_bits(monkeypatch):
    y, found = awkward_series(170, 0.1), []
    if len(instruction_sets()) < 2:
        pytest.skip("there is only one build")
    for name in instruction_sets():
        monkeypatch.setenv("MSX_INSTRUCTION_SET", name)
        check_order_statistics(y, [0.4, 0.6])
        found.append(lines_of(y))
        assert_array_equal(found[-1], found[0])
