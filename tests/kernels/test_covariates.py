import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from msx.methods.common.covariates import Covariates, Design
from tests.helpers.covariates import indices, literal_regression


@given(st.integers(0, 10**6), st.integers(40, 120), st.integers(1, 4), st.sampled_from([0, 0.25]))
def test_the_fit_is_that_of_multiple_regression(seed, n_time, count, gaps):
    rng, u = np.random.default_rng(seed), (np.arange(n_time) + 0.5) / n_time
    series = {k: 1361 + 0.1 * v for k, v in list(indices(n_time, seed).items())[:count]}
    y = 280 + rng.standard_normal(n_time) + 5 * u**2
    y[rng.random(n_time) < gaps] = np.nan
    fit = Design(Covariates.of("covariates", series), line=True, smooth=True).fit(y[:, None])

    terms = [each - each.mean() for each in series.values()]
    others = [u, *(np.cos(np.pi * k * u) for k in range(1, max(3, n_time // 15) + 1))]
    expected, variances = (x[:count] for x in literal_regression(y, *terms, *others))
    complete = literal_regression(u, *terms, *others)[1][:count]
    assert_allclose(fit.coefficients[0], expected, rtol=1e-5, atol=1e-6)
    assert_allclose(fit.dilution[0], variances / complete, rtol=1e-5)
    assert_allclose(fit.rest[:, 0], y - expected @ np.array(terms), atol=1e-6)
    spreads = [
        np.var(each[np.isfinite(y)]) * np.isfinite(y).mean() / np.var(each) for each in terms
    ]
    assert_allclose(fit.collinearity[0], spreads * variances / complete, rtol=1e-5)


def test_a_term_that_lies_in_a_gap_has_no_coefficient_and_spoils_no_other():
    enso, eruption = indices(50)["enso"], 1.0 * (np.arange(50) == 20)
    y = np.random.default_rng(0).standard_normal(50) + enso
    y[20] = np.nan
    fit = Design(Covariates.of("covariates", {"enso": enso, "eruption": eruption})).fit(y[:, None])
    assert_allclose(fit.coefficients[0], [*literal_regression(y, enso)[0], np.nan], rtol=1e-6)


def test_an_exact_fit_leaves_a_constant_and_an_empty_series_stays_empty():
    enso = indices(50)["enso"]
    y = np.column_stack([3 * enso, np.full(50, 0.1), np.full(50, np.nan)])
    rest = Design(Covariates.of("covariates", {"enso": enso}), line=True).fit(y).rest
    assert np.ptp(rest[:, 0]) == 0
    assert_array_equal(rest[:, 1:], y[:, 1:])
