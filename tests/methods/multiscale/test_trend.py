"""The array functions: statuses, agreement between results, and refusals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import msx
from msx import Status
from tests.helpers.marks import slow
from tests.helpers.samples import QUICK, mixed_cells, series
from tests.helpers.trends import rescaled_time


def test_every_status_and_what_goes_with_it():
    rng, t = np.random.default_rng(0), np.arange(60.0)
    noise = rng.standard_normal(60)
    cells = [
        (noise + t / 5, Status.TESTED),
        (np.where(t < 18, np.nan, noise), Status.TESTED),
        (np.full(60, np.nan), Status.NO_DATA),
        (np.full(60, np.inf), Status.NO_DATA),
        (np.where(t < 19, np.nan, noise), Status.TOO_FEW_VALUES),
        (np.full(60, 0.1), Status.CONSTANT),
        (np.where(t % 9 == 0, np.nan, 273.15), Status.CONSTANT),
        (0.1 * t + 280, Status.NO_USABLE_NOISE_FIT),  # no noise to fit
        (np.maximum(noise - 1, 0), Status.NO_USABLE_NOISE_FIT),  # mostly zero
        (np.maximum(noise - 1, 0) + 1e-9 * rng.random(60), Status.NO_USABLE_NOISE_FIT),
        (np.minimum(noise + 2, 1), Status.NO_USABLE_NOISE_FIT),  # mostly full cover
        (np.where(t % 3 == 0, noise, 0.2), Status.NO_USABLE_NOISE_FIT),  # stuck in mid-range
        (np.where(t == 50, 1e20, noise), Status.NO_USABLE_NOISE_FIT),  # a stray fill value
        (1e200 * noise, Status.NO_USABLE_NOISE_FIT),
    ]
    by_order = msx.trend_test([values for values, _ in cells], **QUICK)
    assert np.flatnonzero(by_order.order_test).tolist() == [8, 9, 10, 11]
    got = msx.trend_test([values for values, _ in cells], ar_order=2, **QUICK)
    assert_array_equal(by_order.status, np.where(by_order.order_test, Status.TESTED, got.status))
    assert got.status.tolist() == [status for _, status in cells]
    untested = got.status != Status.TESTED
    for name in ("statistic", "critical_value", "p_value", "direction", "lrv"):
        assert_array_equal(np.isnan(got[name]), untested, name)
    assert not got.significant[untested].any()
    assert got.n_valid[:5].tolist() == [60, 42, 0, 0, 41]


@pytest.mark.slow
def test_min_valid_admits_cells_but_never_under_ten_values():
    y = series(60, 2)
    y[:50, 0] = y[:51, 1] = np.nan
    assert msx.trend_test(y, 0, min_valid=0.1, **QUICK).status.tolist() == [0, 2]


def test_a_cell_with_no_window_left_is_not_tested():
    y = series(60, 2)
    y[:12, 0] = np.nan
    assert msx.trend_test(y, 0, grid=msx.Grid([5], [5]), **QUICK).status.tolist() == [2, 0]


@pytest.mark.parametrize("alpha", [0.05, *slow(0.001, 0.4)])
@pytest.mark.parametrize("correction", ["additive", "none", "rowwise", "sizer"])
def test_the_results_agree_with_each_other(correction, alpha):
    y = mixed_cells()
    options = {"correction": correction, "alpha": alpha} | ({} if correction == "sizer" else QUICK)
    maps, windows = msx.trend_test(y, 0, **options), msx.trend_windows(y, 0, **options)
    periods, table = msx.trend_periods(y, 0, **options), msx.trend_intervals(y, 0, **options)
    assert 0 < maps.significant.mean() < 1
    assert_array_equal(maps.significant, maps.p_value <= alpha)
    assert_array_equal(maps.significant, maps.statistic > maps.critical_value)
    assert_array_equal(maps.significant, np.nan_to_num(maps.direction) != 0)
    assert_array_equal(maps.significant, np.nan_to_num(windows.direction).any(axis=(1, 2)))
    assert_array_equal(np.flatnonzero(maps.significant), np.unique(table.cell))
    assert_array_equal(periods.increasing.any(axis=0), np.isin(maps.direction, [1, 2]))
    assert_array_equal(periods.decreasing.any(axis=0), np.isin(maps.direction, [-1, 2]))
    assert_array_equal(periods.increasing.argmax(axis=0), np.nan_to_num(maps.increase_start))


@pytest.mark.parametrize("correction", ["additive", "rowwise", "sizer"])
def test_a_p_value_is_the_level_at_which_its_cell_turns(correction):
    y = series(68, 12, gaps=0.05)[:, 6] + rescaled_time(68)[:, 0]
    options = {"correction": correction} | ({} if correction == "sizer" else QUICK)
    p = float(msx.trend_test(y, **options).p_value)
    assert 1e-6 < p < 0.9
    above, below = (msx.trend_test(y, alpha=p * f, **options) for f in (1.0001, 0.9999))
    assert above.significant and not below.significant
    assert above.p_value == below.p_value == p


def test_directions():
    u, noise = rescaled_time(100)[:, 0], 0.3 * np.random.default_rng(0).standard_normal(100)
    shapes = [4 * u, -4 * u, 4 * np.exp(-(((u - 0.5) / 0.1) ** 2)), 0 * u]
    assert msx.trend_test(shapes + noise, sigma=0.3, **QUICK).direction.tolist() == [1, -1, 2, 0]
    overhanging = {"grid": msx.Grid([95], [20]), "sigma": 0.3, **QUICK}
    assert msx.trend_test(9 * u + noise, **overhanging).direction == 1
    overhanging["method"] = "published"
    assert msx.trend_test(9 * u + noise, **overhanging).direction == 3
    table = msx.trend_intervals(9 * u + noise, **overhanging)
    assert (table.start.tolist(), table.end.tolist(), table.direction.tolist()) == ([75], [99], [3])
    assert msx.trend_test([noise + 1, noise - 1], deriv=0, **QUICK).direction.tolist() == [1, -1]
    bowls = [noise + 9 * u**2, noise - 9 * u**2]
    assert msx.trend_test(bowls, deriv=2, **QUICK).direction.tolist() == [1, -1]


@pytest.mark.slow
@given(st.integers(0, 10_000), st.sampled_from([1, 2]))
def test_the_sign_of_any_window_is_sound(seed, deriv):
    """A trend that nowhere rises (or bends up) has no positive average, at the ends or in gaps."""
    rng = np.random.default_rng(seed)
    trend = -(rng.random(50) ** 20)
    for _ in range(deriv):
        trend = np.cumsum(trend)
    trend[rng.choice(50, 10)] = np.nan
    assert np.nanmax(msx.trend_windows(trend, deriv=deriv, sigma=1, **QUICK).z) < 1e-8


def test_a_map_of_sigma():
    y = np.tile(series(68, 2)[:, 1], (4, 1))
    got = msx.trend_test(y, sigma=[1, 50, np.nan, 0], **QUICK)
    assert got.significant.tolist() == [True, False, False, False]
    assert got.status.tolist() == [0, 0, 4, 4]
    assert got.lrv[:2].tolist() == [1, 2500]


def test_the_named_grids():
    y = series(359, 1)[:, 0]
    for name, halfwidths in (("msinference", range(10, 90, 5)), ("kv2019", range(3, 89, 5))):
        got = msx.trend_windows(y, grid=name, sigma=1, **QUICK)
        assert got.halfwidth.tolist() == list(halfwidths)
        assert got.centre.tolist() == list(range(4, 359, 5))


@pytest.mark.slow
@pytest.mark.parametrize("n_time", [20, 21, 23, 29])
def test_the_shortest_records(n_time):
    y = np.random.default_rng(0).standard_normal(n_time) + np.linspace(0, 60, n_time)
    assert msx.trend_test(y, min_valid=0, n_sim=1000).direction == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 5}, "alpha must lie"),
        ({"alpha": float("nan")}, "alpha must lie"),
        ({"alpha": 1e-30}, "finer than"),
        ({"method": "best"}, "'calibrated', 'published'"),
        ({"grid": "fine"}, "'msinference'"),
        ({"grid": msx.Grid([60], [5])}, "0-based"),
        ({"grid": msx.Grid([30], [31])}, "up to 30"),
        ({"q": 58}, "q = 58 is too large for 60 steps"),
        ({"q": 2}, "must exceed the AR order"),
        ({"rbar": 58}, "at most 57"),
        ({"ar_order": 0}, "ar_order must be"),
        ({"ar_order": (3, 2)}, "greatest ar_order"),
        ({"ar_order": "aic"}, "pass criterion="),
        ({"deriv": 3}, "deriv must be"),
        ({"deriv": 0, "signed_ends": True}, "proves nothing"),
        ({"min_valid": 70}, "0.7 is 70%"),
        ({"n_sim": 10}, "n_sim must be"),
        ({"seed": -1}, "seed must be"),
        ({"sigma": 0}, "positive"),
        ({"sigma": "1"}, "positive"),
        ({"sigma": [1, -1, 1]}, "positive"),
        ({"sigma": [1, 2]}, "broadcast"),
        ({"sigma": 1, "q": 10}, "q has no effect"),
        ({"estimator": "iid", "ar_order": 2}, "ar_order has no effect"),
        ({"estimator": "block_rms", "block_length": 21}, "at most 20"),
        ({"correction": "sizer", "deriv": 2}, "for slopes"),
        ({"correction": "sizer", "sigma": 1}, "autocovariance="),
        ({"correction": "sizer", "autocovariance": [1, 2]}, "largest at lag 0"),
        ({"autocovariance": [1]}, "unless correction='sizer'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        msx.trend_test(series(60, 3), 0, **options)


def test_bad_data_and_grids_are_named():
    with pytest.raises(ValueError, match="9 steps and at least 10"):
        msx.trend_test(np.arange(9))
    with pytest.raises(TypeError, match="real numbers"):
        msx.trend_test(np.ones(30, complex))
    with pytest.raises(TypeError, match=r"no option 'alpa'.*alpha"):
        msx.trend_test(np.arange(30), alpa=0.1)
    with pytest.raises(ValueError, match="empty"):
        msx.Grid([], [5])
    with pytest.raises(ValueError, match="not dates or fractions"):
        msx.Grid([0.5], [5])
    with pytest.raises(ValueError, match=r"13,3\d\d,\d+ windows.*seasonal='annual'"):
        msx.trend_test(np.zeros(36_525), method="published")
