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


def lines_of(y, margins=np.nan):
    """Of least squares, of Theil-Sen, Kendall's scores, and what the rough slope leaves."""
    plain, robust, scores, rest = (
        np.empty(shape) for shape in [(4, len(y))] * 2 + [(2, len(y)), y.shape]
    )
    core.least_squares(y, plain)
    core.theil_sen(y, plain[0], np.full(len(y), margins, float), robust)
    core.kendall(y, scores, rest)
    return plain, robust, scores, rest.T


def check_order_statistics(y, share):
    """The interval leaves out this share of the slopes at each end."""
    slopes = [all_slopes(one) for one in y]
    counts = np.array([len(each) for each in slopes])
    left_out = (share * (counts - 1)).astype(int)
    found = lines_of(y, counts - 2.0 * left_out - 1)[1]
    for i, (each, k) in enumerate(zip(slopes, left_out, strict=True)):
        blur = 1e-14 * np.median(np.abs(y[i][np.isfinite(y[i])]))
        expected = [np.median(each), each[k], each[-1 - k]]
        assert_allclose(found[[0, 2, 3], i], expected, rtol=1e-12, atol=blur, err_msg=i)


@pytest.mark.slow
@settings(max_examples=60)
@given(st.integers(2, 90), st.sampled_from([0, 0.3]), st.integers(0, 99), st.floats(0, 0.5))
def test_any_rank_of_a_short_series(n_time, gaps, seed, share):
    check_order_statistics(awkward_series(n_time, gaps, seed), share)


@pytest.mark.parametrize("gaps", [0, 0.3])
@pytest.mark.parametrize("n_time", [170, *slow(1000, 1001)])
@pytest.mark.parametrize("share", [0.45, 0])
def test_longer_series(n_time, gaps, share):
    check_order_statistics(awkward_series(n_time, gaps), share)


def test_a_margin_beyond_the_pairs_gives_no_bounds():
    ends = lines_of(np.tile([0, 1, np.nan, 9], (3, 1)), [2.9, 3, np.nan])[1][2:]
    assert_array_equal(ends.T, [[1, 4], [-np.inf, np.inf], [np.nan, np.nan]])


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("n_time", [44, 45, *slow(1050)])
def test_the_lines(n_time, gaps):
    y = awkward_series(n_time, gaps)[[0, 1, 2, 5, 9, 11]]
    for one, plain, robust, scores, rest in zip(y, *map(np.transpose, lines_of(y)), strict=True):
        t = np.flatnonzero(np.isfinite(one))
        line, weights = stats.linregress(t, one[t]), (t - t.mean()) ** 2
        squares = (one[t] - line.intercept - line.slope * t) ** 2
        uneven = np.average(squares, weights=weights) / squares.mean()
        assert_allclose(plain, [line.slope, line.intercept, weights.sum(), uneven], rtol=1e-9)
        slopes, sizes = all_slopes(one), np.r_[len(t), np.unique(one[t], return_counts=True)[1]]
        terms = sizes * (sizes - 1) * (2 * sizes + 5) / 18
        lead = max(2 * max(np.sum(slopes > 0), np.sum(slopes < 0)) - len(slopes), 0)
        assert_allclose(scores, [lead, 2 * terms[0] - terms.sum()], rtol=1e-12)
        assert_allclose(robust[:2], stats.theilslopes(one[t], t)[:2], rtol=1e-9)
        early, late = t[: len(t) // 2], t[(len(t) + 1) // 2 :]
        rough = np.quantile((one[late] - one[early]) / (late - early), 0.5, method="higher")
        assert_allclose(rest[t], one[t] - rough * t)


def test_every_build_gives_the_same_bits(monkeypatch):
    y, found = awkward_series(170, 0.1), []
    if len(instruction_sets()) < 2:
        pytest.skip("there is only one build")
    for name in instruction_sets():
        monkeypatch.setenv("MSX_INSTRUCTION_SET", name)
        check_order_statistics(y, 0.4)
        found.append(np.vstack(lines_of(y, 1500)))
        assert_array_equal(found[-1], found[0])
