"""The interval of a jump's date, against one sum of squares for each date."""

import numpy as np

from msx.methods.noise.jumps import DATE_FACTOR, date_intervals
from tests.helpers.noise import ar1_noise


def test_it_spans_the_dates_that_the_likelihood_ratio_keeps():
    t = np.arange(60)
    series = ar1_noise(20, 60, 0) + 1.5 * (t > 30) + t / 20
    series[::2, 27:30] = np.nan
    ends = date_intervals(series, np.full((20, 1), 30.0), np.full((20, 1), 1.5), np.ones(20), 0.05)
    for y, found in zip(series, ends[..., 0].T, strict=True):
        has = np.isfinite(y)
        curve = np.polynomial.Polynomial.fit(t[has], (y - 1.5 * (t > 30))[has], 3)(t)
        squares = np.array([np.nansum((y - curve - 1.5 * (t > at)) ** 2) for at in t[:-1]])
        kept = np.flatnonzero(squares - squares[30] <= 7.3523 * DATE_FACTOR)
        assert found.tolist() == [kept[0], kept[-1]]
