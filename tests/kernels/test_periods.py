import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from msx._dispatch import core
from msx.methods.common.period_slopes import period_slopes
from msx.methods.noise.weighted_sums import overlaps
from tests.helpers.rates import literal_slope


def unit_weights(length):
    t = np.arange(length) - (length - 1) / 2
    return t / np.linalg.norm(t)


def roughness(y, start, end):
    own, usual = (x[np.isfinite(x)] ** 2 for x in (np.diff(y[start : end + 1], 2), np.diff(y, 2)))
    return max(own.mean() / usual.mean(), 1) if own.size else 1


@given(st.integers(0, 10**6), st.integers(3, 60), st.sampled_from([0, 0.2, 0.6]))
def test_each_slope_is_that_of_least_squares(seed, n_time, gaps):
    rng = np.random.default_rng(seed)
    y = 1e4 + rng.standard_normal(n_time) + 3 * np.arange(n_time)
    y[rng.random(n_time) < gaps] = rng.choice([np.nan, np.inf])
    starts, ends = np.sort(rng.integers(n_time, size=(2, 30)), axis=0)
    (slopes,), (norms,) = period_slopes(y[None], starts, ends, 0.5, rough := bool(seed % 2))
    y[np.isinf(y)] = np.nan
    for start, end, slope, norm in zip(starts, ends, slopes, norms, strict=True):
        t = np.flatnonzero(np.isfinite(y[start : end + 1]))
        if len(t) < max(2, (end - start + 1) / 2):
            assert np.isnan([slope, norm]).all()
        else:
            assert_allclose(slope, literal_slope(y, start, end), atol=1e-9)
            assert_allclose(
                norm, np.linalg.norm(t - t.mean()) / roughness(y, start, end) ** (rough / 2)
            )


def test_a_short_period_keeps_five_decimals_at_the_end_of_a_long_record():
    y = np.random.default_rng(0).standard_normal(1_000_000)
    y[-4] = np.nan
    slope = period_slopes(y[None], [len(y) - 10], [len(y) - 1])[0].item()
    assert slope == pytest.approx(literal_slope(y, len(y) - 10, len(y) - 1), abs=1e-5)


def test_a_period_beyond_the_data_is_refused():
    with pytest.raises(ValueError, match="within the data"):
        period_slopes(np.zeros((1, 5)), [2], [5])


@pytest.mark.parametrize(("n_cells", "rough"), [(1, True), (9, False), (17, True)])
def test_the_largest_slopes_are_those_of_a_literal_search(n_cells, rough):
    noise = np.random.default_rng(n_cells).standard_normal((50, n_cells))
    lengths, spacings = np.array([[3, 10, 24, 50], [1, 1, 4, 2]], np.intp)
    found = np.empty((n_cells, len(lengths)))
    core.largest_slopes(noise, lengths, spacings, rough, found)
    for cell, k in np.ndindex(found.shape):
        y, n = noise[:, cell], lengths[k]
        sizes = (
            abs(y[t : t + n] @ unit_weights(n)) / roughness(y, t, t + n - 1) ** (rough / 2)
            for t in range(0, 51 - n, spacings[k])
        )
        assert found[cell, k] == pytest.approx(max(sizes), rel=1e-10)


@pytest.mark.parametrize(
    "coefficients",
    [[0, 0], [0.7], [-0.9, 0], [0.99], [0.3, -0.3], [0, 0.5], [0.4, 0.1, -0.2, 0.3, 0]],
)
def test_the_variances_are_those_of_the_covariance_matrix(coefficients):
    response = lfilter([1.0], np.r_[1, np.negative(coefficients)], np.arange(5000) == 0)
    gamma = [response[lag:] @ response[: 5000 - lag] for lag in range(300)]
    lengths = np.array([3, 4, 10, 77, 300], np.intp)
    found = np.empty((1, len(lengths)))
    core.weighted_variances(
        np.array([coefficients], float), overlaps(list(map(unit_weights, lengths))), found
    )
    expected = [unit_weights(n) @ toeplitz(gamma[:n]) @ unit_weights(n) for n in lengths]
    assert_allclose(found[0], expected, rtol=1e-8)


def test_noise_that_is_not_stationary_has_no_variance():
    found = np.zeros((2, 1))
    core.weighted_variances(
        np.array([[0.6, 0.5], [np.nan, 0]]), overlaps([unit_weights(10)]), found
    )
    assert np.isnan(found).all()
