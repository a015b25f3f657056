"""The taming of spikes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.helpers import calibrated_twins
from tests.helpers.internals import engine
from tests.helpers.noise import ar_noise
from tests.helpers.samples import featured_series
from tests.helpers.trends import trend_shapes


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_spikes(gaps):
    y = featured_series(50, gaps, (0, 0, 30, 300))
    y[0, ::3], y[-1, 1::3], y[20:22, ::5] = 9, -400, 12
    y[:2, ::2] = np.nan if gaps else y[:2, ::2]
    found = engine(50).scan(y, np.ones(y.shape[1]), tamed=True)
    for one, tamed, count in zip(y.T, found["tamed"], found["n_outliers"], strict=True):
        expected, present = calibrated_twins.tame(one), np.isfinite(one)
        assert_allclose(tamed[present], expected[present], atol=1e-9)
        assert count == np.count_nonzero((expected != one)[present])
    assert len(set(found["n_outliers"])) > 3


@pytest.mark.parametrize("name", trend_shapes(60))
def test_taming_leaves_a_trend_without_noise_alone(name):
    y = 100 * trend_shapes(60)[name] + 0.5 * (-1) ** np.arange(60)
    tamed = engine(60).scan(y[:, None], np.ones(1), tamed=True)["tamed"][0]
    assert np.abs(tamed - y).max() < (3 if name == "sawtooth" else 1e-9)


@given(st.integers(0, 59), st.floats(10, 500), st.sampled_from([-1, 1]), st.floats(-9, 9))
def test_a_spike_anywhere_on_any_line_is_pulled_back(place, size, sign, slope):
    clean = ar_noise(np.random.default_rng(0), 60, 1, 0) + slope * np.arange(60)[:, None]
    y = clean + sign * size * (np.arange(60) == place)[:, None]
    tamed = engine(60).scan(y, np.ones(1), tamed=True)["tamed"]
    assert np.abs(tamed.T - clean).max() < 4
