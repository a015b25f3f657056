"""Null tables that also hold for long memory."""

import numpy as np
import pytest

import msx
from tests.helpers.control_runs import control_segments
from tests.helpers.noise import ar_noise, long_memory_noise
from tests.helpers.samples import QUICK, series
from tests.helpers.scoreboard import coverage, other_methods
from tests.helpers.trends import trend_shapes, weak_line

LONG = {"noise": "long_memory"}


def rate(y, **options):
    return msx.trend_test(y, 0, **options).significant.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options"),
    [
        (msx.trend_test, {}),
        (msx.trend_test, {"ranks": True}),
        (msx.trend_slope, {}),
        (msx.break_test, {}),
        (msx.shape_test, {"shape": "constant"}),
        (msx.compare_trends, {"reference": series(40, seed=5)[:, 0]}),
    ],
)
def test_it_is_never_bolder_than_the_default(method, options):
    y = series(40, 60)
    usual, cautious = (method(y, 0, **QUICK, **options, **more) for more in ({}, LONG))
    assert (cautious.p_value >= usual.p_value * (1 - 1e-9)).all()
    assert (cautious.p_value > 1.2 * usual.p_value).any()
    assert (usual.settings["noise"], cautious.settings["noise"]) == (
        "autoregressive",
        "long_memory",
    )


@pytest.mark.parametrize(
    "options",
    [
        {"sigma": 1},
        {"control": np.arange(200)},
        {"method": "published"},
        {"estimator": "iid"},
        {"correction": "sizer"},
    ],
)
def test_it_is_refused_where_no_table_could_allow_for_it(options):
    with pytest.raises(ValueError, match="noise has no effect"):
        msx.trend_test(series(60), 0, **LONG, **options)
    assert (
        "noise"
        not in msx.trend_test(
            series(60)[:, 0], **options, **({} if "correction" in options else QUICK)
        ).settings
    )


@pytest.mark.slow
@pytest.mark.parametrize("n_time", [45, 170])
def test_false_alarms_and_power(n_time):
    rng, options = np.random.default_rng(n_time), LONG | {"n_sim": 10_000}
    for hurst in (0.5, 0.65, 0.8):
        assert 0.02 <= rate(long_memory_noise(rng, n_time, 6000, hurst), **options) <= 0.09, hurst
    noise = ar_noise(rng, n_time, 1000, 0.2)
    assert rate(noise + weak_line(n_time), **options) >= 0.7
    for name, shape in trend_shapes(n_time).items():
        assert rate(noise[:, :100] + 100 * shape[:, None], **options) >= 0.95, name


@pytest.mark.slow
def test_the_related_methods():
    rng, options = np.random.default_rng(0), LONG | {"n_sim": 4000}
    y, other = (long_memory_noise(rng, 75, 2000, 0.8) for _ in range(2))
    assert max(other_methods(y, other, **options).values()) <= 0.1
    sets = y.reshape(75, 500, 4)
    assert np.mean(msx.cluster_trends(sets, 0, **options).n_clusters > 1) <= 0.1
    assert coverage(msx.trend_band(y.T, **options), np.zeros(75)) >= 0.9


@pytest.mark.slow
def test_control_runs(reference_dir):
    assert rate(control_segments(reference_dir, 100), n_sim=10_000, **LONG) <= 0.13
    assert rate(control_segments(reference_dir, 45)) <= 0.14
