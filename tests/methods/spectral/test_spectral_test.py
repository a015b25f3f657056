"""The spectral test on arrays: its results, bad cells and bad options."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from msx import spectral_test

VARIANTS = [
    {},
    {"ar_order": 0, "statistic": "absolute"},
    {"ar_order": 2, "calibration": "time"},
    {"ma_order": 1, "statistic": "kernel"},
    {"ar_order": 0, "ma_order": 2, "calibration": "normal", "innovation_variance": 1},
]


def series(*shape, seed=0):
    return lfilter([1], [1, -0.4, 0.3], np.random.default_rng(seed).standard_normal(shape))


@pytest.mark.slow
@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.filterwarnings("ignore:`close` rests on theory")
def test_a_cell_does_not_depend_on_its_neighbours_or_the_layout(options):
    data = series(300, 61)  # More than one batch.
    options = {"n_sim": 19, "tolerance": 0.1, **options}
    whole = spectral_test(data, **options)
    for cells in (0, 299, slice(3, 10), slice(None, None, -41)):
        part = spectral_test(np.array(data[cells].T, ">f8", order="C"), axis=0, **options)
        for name in whole:
            np.testing.assert_array_equal(part[name], whole[name][cells], err_msg=name)


def test_results_keep_the_other_axes_and_agree_with_each_other():
    result = spectral_test(np.moveaxis(series(8, 20, 120), -1, 1), 1, n_sim=19, tolerance=0.5)
    assert {array.shape for array in result.values()} == {(8, 20)}
    assert (result.p_value == 0.05).any() and result.close.any() and not result.close.all()
    np.testing.assert_array_equal(result.significant, result.p_value <= 0.05)
    np.testing.assert_array_equal(result.close, result.distance_upper <= 0.5)
    assert (result.distance_upper > result.distance).all()
    assert spectral_test(np.empty((0, 60))).p_value.shape == (0,)


@pytest.mark.slow
@given(st.integers(0, 999), st.integers(-150, 150), st.lists(st.floats(-50, 50), max_size=4))
def test_units_and_cubic_trends_change_nothing(seed, exponent, coefficients):
    x = series(70, seed=seed)
    moved = (x + np.polyval(coefficients, np.linspace(0, 1, 70))) * -(10.0**exponent)
    before, after = (spectral_test(data, n_sim=39) for data in (x, moved))
    for name in before:
        np.testing.assert_allclose(after[name], before[name], atol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("n_time", "n_blocks", "length"), [(20, 1, 20), (61, 2, 30), (170, 3, 56), (2048, 6, 340)]
)
def test_default_blocks_leave_out_the_first_steps(n_time, n_blocks, length):
    x = series(n_time)
    options = {"detrend": "none", "calibration": "normal"}
    result = spectral_test(x, **options)
    assert (result.settings["n_blocks"], result.settings["block_length"]) == (n_blocks, length)
    assert "seed" not in result.settings
    tail = spectral_test(x[-n_blocks * length :], n_blocks=n_blocks, **options)
    np.testing.assert_allclose(result.statistic, tail.statistic)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.filterwarnings("ignore:`close` rests on theory")
def test_bad_cells_get_a_status(options, dtype):
    data = series(8, 60)
    data[1] = np.nan
    data[2, 7] = np.nan
    data[3, 7] = np.inf
    data[4] = 0
    data[5] = 273.15
    data[6] = 280 + 0.013 * np.arange(60)  # Nothing but rounding is left after the trend.
    data[7, :30] = -1.8  # Frozen sea for a whole block.
    result = spectral_test(data.astype(dtype), n_sim=19, tolerance=1e9, **options)
    assert result.status.tolist() == [0, 1, 2, 2, 3, 3, 4, 4]
    for name in ("statistic", "p_value", "distance", "distance_upper", "close_p_value"):
        assert np.isfinite(result[name][0]) and np.isnan(result[name][1:]).all()
    assert not result.significant[1:].any() and not result.close[1:].any()
    assert spectral_test(data[1:], n_sim=19, **options).status.all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ar_order": -1}, "ar_order must be"),
        ({"ma_order": 1.5}, "ma_order must be"),
        ({"ar_order": 20}, "lower the orders"),
        ({"n_blocks": 8}, "lower n_blocks to at most 7"),
        ({"n_blocks": 0}, "n_blocks must be"),
        ({"alpha": 5}, "alpha must"),
        ({"alpha": 1e-4}, "raise n_sim to at least 10000"),
        ({"statistic": "R2"}, "'relative', 'absolute', 'kernel'"),
        ({"detrend": False}, "'smooth', 'linear', 'none'"),
        ({"innovation_variance": np.ones(3)}, "single number above 0"),
        ({"tolerance": np.nan}, "tolerance must be"),
        ({"bandwidth": 0.3}, "pass statistic='kernel'"),
        ({"statistic": "kernel", "bandwidth": 2}, "at most 1"),
        ({"statistic": "kernel", "calibration": "normal"}, "no normal approximation"),
        ({"ma_order": 1, "calibration": "time"}, "AR models only"),
        ({"seed": None}, "seed must be"),
    ],
)
def test_bad_options_name_the_remedy(options, message):
    with pytest.raises(ValueError, match=message):
        spectral_test(series(60), **options)


def test_a_flat_stretch_across_two_blocks_does_not_stop_the_time_bootstrap():
    x = series(120)
    x[15:70] = -1.8
    result = spectral_test(x, ar_order=2, calibration="time", detrend="none", n_sim=19)
    assert result.status == 0 and 0 < result.p_value <= 1


def test_a_short_record_is_refused():
    with pytest.raises(ValueError, match="at least 20"):
        spectral_test(series(19))


@pytest.mark.filterwarnings("error")
def test_only_the_normal_calibration_warns_of_the_level_of_close():
    spectral_test(series(2, 60), n_sim=19, tolerance=0.1)
    with pytest.warns(UserWarning, match="wrongly true"):
        spectral_test(series(2, 60), calibration="normal", tolerance=0.1)


def test_the_local_estimates_follow_a_changing_variance():
    y = np.random.default_rng(0).standard_normal((40, 400)) * np.repeat([1, 3], 200)
    options = {"n_blocks": 4, "detrend": "none", "calibration": "normal", "local_estimates": True}
    white = spectral_test(y, ar_order=0, **options)
    block = y[:, 21:121]  # around step 70; Parseval's identity, with the frequency pi counted twice
    at_pi = (block @ np.resize([1, -1], 100)) ** 2 / 100**2
    np.testing.assert_allclose(white.local_variance[:, 70], block.var(axis=1) + at_pi)
    assert np.isnan(white.local_variance[:, [48, 350]]).all()
    assert np.median(white.local_variance[:, 349]) == pytest.approx(9, rel=0.1)
    red = spectral_test(y[:, 1:] + y[:, :-1], ar_order=1, **options)
    assert np.nanmedian(red.local_ar_sum) == pytest.approx(0.5, abs=0.05)
