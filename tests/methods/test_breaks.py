"""`break_test`: its limit, error rates, published results and bad input."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import msx
from msx.cli import main
from tests.helpers.checks import check_field
from tests.helpers.noise import ar1_noise
from tests.helpers.planted_changes import STAIRCASES, bend, counted_and_covered, steps
from tests.helpers.samples import QUICK, awkward_cells, reference_series
from tests.helpers.trends import times
from tests.helpers.unfitted_series import annual_difference
from tests.helpers.wz2007 import TRENDS, limit_excess, threshold_noise


@pytest.mark.slow
@pytest.mark.parametrize("overlapping", [True, False])
@pytest.mark.parametrize("deriv", [0, 1])
def test_extreme_value_limit(deriv, overlapping):
    y = ar1_noise(1, 4000, 0)
    options = {"sigma": 1, "method": "published", "deriv": deriv, "overlapping": overlapping}
    limit = msx.break_test(y, null="extreme_value", window=200, **options)
    simulated = msx.break_test(y, n_sim=1000, window=200, **options)
    ratio = limit.critical_value[0] / simulated.critical_value[0]
    if overlapping:  # lemma 2 converges slowly, and from above
        blocks, log_m = np.diff(np.eye(deriv + 2), deriv + 1, axis=0)[0], np.log(20)
        c = (np.diff(blocks, prepend=0, append=0) ** 2).sum() / (2 * blocks @ blocks)
        u = -np.log(-np.log(0.95) / 2)
        z = (2 * log_m + np.log(log_m) / 2 + np.log(c / np.sqrt(np.pi)) + u) / np.sqrt(2 * log_m)
        assert limit.critical_value[0] == pytest.approx(z * np.sqrt(blocks @ blocks / 200))
    assert 1 < ratio < (1.15 if overlapping else 1.1)
    at_p = msx.break_test(y[0], null="extreme_value", window=200, alpha=limit.p_value[0], **options)
    assert at_p.critical_value == pytest.approx(limit.statistic[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n_time", "options", "documented"),
    [
        (50, {}, (36, 41)),
        (200, {}, (19, 35)),
        (200, {"overlapping": False}, (13, 35)),
        (200, {"method": "published"}, (19, 22)),
        (500, {"method": "published", "overlapping": False, "window": 5}, (2, 3)),
        (100, {"method": "published", "window": 33}, (39, 90)),
    ],
    ids=str,
)
def test_the_limit_is_as_far_too_high_as_the_docs_say(n_time, options, documented):
    for deriv, percent in enumerate(documented):
        excess = limit_excess(n_time, 10_000, deriv=deriv, seed=1, **options)
        assert 100 + excess == pytest.approx(100 + percent, rel=0.02)


def test_extreme_value_critical_value_is_equation_17():
    options = {"null": "extreme_value", "overlapping": False, "window": 10, "sigma": 1}
    log_m, c = np.log(20), -np.log(-np.log(0.95)) - np.log(np.pi) / 2
    expected = (c / np.sqrt(log_m) + np.sqrt(4 * log_m - 2 * np.log(log_m))) / np.sqrt(10)
    assert msx.break_test(ar1_noise(1, 200, 0), **options).critical_value == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("n_time", [60, 100, 200])
def test_false_alarms_of_the_default(n_time):
    for coefficient in (0, 0.25, 0.5):
        noise = ar1_noise(4000, n_time, coefficient)
        for name in ("none", "line", "parabola", "half cosine"):
            found = msx.break_test(noise + TRENDS[name](times(n_time)), n_sim=5000)
            assert 0.03 < found.significant.mean() <= 0.08, (coefficient, name)
            assert (found.significant == (found.p_value <= 0.05)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"deriv": 1}, {"overlapping": False}, {"estimator": "hvk"}]
    + [{"estimator": f"block_{kind}"} for kind in ("mean", "median", "rms")],
    ids=str,
)
def test_size_and_power_of_the_variants(options):
    noise, u = ar1_noise(2000, 100, 0.25), times(100)
    change = 60 * np.maximum(u - 0.5, 0) if options.get("deriv") else 6 * (u > 0.45)
    assert msx.break_test(noise + 2 * u, n_sim=2000, **options).significant.mean() <= 0.08
    assert msx.break_test(noise + change, n_sim=2000, **options).significant.mean() > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("first", [15, 40, 85])
def test_a_jump_on_a_line_is_found_dated_and_sized(first):
    y = ar1_noise(500, 100, 0) + 2 * times(100) - 4 * (np.arange(100) >= first)
    found = msx.break_test(y, n_sim=5000)
    assert found.significant.mean() > 0.95
    assert (found.break_time == first - 1).mean() > 0.85
    assert found.break_size.mean() == pytest.approx(-4, abs=0.1)


@pytest.mark.slow
def test_size_of_section_6_1():
    found = msx.break_test(threshold_noise(8000, 200, 0.3), sigma=1, method="published")
    assert found.settings["window"] == 24
    assert found.significant.mean() == pytest.approx(0.047, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "block", "largest", "sigmas", "p_limits"),
    [
        (
            "nile_1871-1970",
            9,
            270.333,
            (216.180, 182.240, 244.777),
            [(0.01, 0.05), (0, 0.01), (0.05, 0.1)],
        ),
        ("hadcrut_global_monthly_1856-2000", 36, 0.18459, (0.4662, 0.5563, 0.4499), [(0.2, 1)] * 3),
    ],
)
def test_check_values(reference_dir, name, block, largest, sigmas, p_limits):
    """The Nile's statistics lie around the critical values 1.16 at 5% and 1.34 at 1%."""
    y = reference_series(reference_dir, name)
    for kind, sigma, (low, high) in zip(("mean", "median", "rms"), sigmas, p_limits, strict=True):
        options = {"estimator": f"block_{kind}", "block_length": block, "n_sim": 2000}
        found = msx.break_test(y, method="published", **options)
        assert np.sqrt(found.lrv) == pytest.approx(sigma, rel=1e-4)
        assert found.statistic * np.sqrt(found.lrv) == pytest.approx(largest, rel=1e-4)
        assert found.significant == (found.p_value < 0.05)
        assert low < found.p_value < high


@pytest.mark.slow
def test_the_nile_breaks_after_1898(reference_dir):
    flow = reference_series(reference_dir, "nile_1871-1970")
    nile = xr.DataArray(flow, {"year": np.arange(1871, 1971)})
    paper = {"method": "published", "block_length": 9}
    for options, critical in (({"alpha": 0.01}, 1.34), ({}, 1.16)):
        found = nile.mstrend.breaks(**paper, **options)
        assert found.significant and found.break_time == 1898
        assert float(found.critical_value) == pytest.approx(critical, abs=0.015)
    found = nile.mstrend.breaks(n_sim=5000)
    assert found.significant and found.break_time == 1898 and found.break_size < 0


@given(st.floats(1e-6, 1e6), st.floats(-100, 100), st.integers(0, 99))
def test_units_and_the_direction_of_time_do_not_matter(scale, shift, seed):
    y = ar1_noise(1, 60, 0.3, seed)[0]
    plain = msx.break_test(y, sigma=1, **QUICK)
    turned = msx.break_test(scale * (y[::-1] + shift), sigma=scale, **QUICK)
    assert turned.statistic == pytest.approx(plain.statistic)
    assert turned.break_size == pytest.approx(-scale * plain.break_size)
    assert turned.break_time == 58 - plain.break_time


def test_cells_that_cannot_be_tested():
    data, status = awkward_cells()
    found = msx.break_test(data, **QUICK)
    np.testing.assert_array_equal(found.status, status)
    for name in ("statistic", "critical_value", "p_value", "break_time", "break_size", "lrv"):
        np.testing.assert_array_equal(np.isnan(found[name]), status != 0)
    assert not found.significant[status != 0].any()
    known = msx.break_test(data[[0, 0, 0]], sigma=[2, np.nan, 0], **QUICK)
    assert known.status.tolist() == [0, 4, 4] and known.lrv[0] == 4
    assert msx.break_test(data[:0], **QUICK).p_value.shape == (0,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 21}, "at most 20"),
        ({"deriv": 2}, "deriv must be"),
        ({"overlapping": "no"}, "True or False"),
        ({"null": "extreme_value"}, "method='published'"),
        ({"min_valid": 70}, "from 0 to 1"),
        ({"sigma": -1}, "positive"),
        ({"sigma": 1, "estimator": "block_rms"}, "no effect"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        msx.break_test(ar1_noise(1, 60, 0), **options)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"method": "published", "deriv": 1}, {"sigma": 2.0}])
def test_over_a_field(options, no_compute, tmp_path):
    maps, arrays = check_field("breaks", msx.break_test, options, no_compute, tmp_path)
    np.testing.assert_array_equal(maps.break_time, 1901 + arrays.break_time)
    np.testing.assert_array_equal(maps.break_size, arrays.break_size)
    assert maps.break_size.units.startswith("K ") == ("deriv" in options)


@pytest.fixture(params=["simulated", "real"])
def unit_noise(request):
    """(run, time): 110 steps of a variance of 1."""
    if request.param == "simulated":
        return ar1_noise(4000, 110, 0.25)
    noise = annual_difference(request.getfixturevalue("reference_dir") / "data").T
    return noise / noise.std(axis=1, keepdims=True)


@pytest.mark.slow
@pytest.mark.parametrize("corner", [15, 45, 65, 85, 95])
def test_a_bend_has_the_right_sign_and_size(unit_noise, corner):
    for rise in 3, 6:
        found = msx.break_test(unit_noise + rise * bend(corner), deriv=1)
        sizes = found.break_size[found.significant]
        assert sizes.size > 40 and np.mean(sizes < 0) <= 0.02
    assert np.median(sizes) == pytest.approx(6 / min(corner, 109 - corner), rel=0.15)
    inside = (found.break_time_lower <= corner) & (found.break_time_upper >= corner)
    assert inside[found.significant].mean() >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("height", [3, 10])
def test_a_step_is_no_bend(unit_noise, height):
    step = np.arange(110) > np.resize([25, 55, 85], len(unit_noise))[:, None]
    assert msx.break_test(unit_noise + height * step, deriv=1).significant.mean() <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("name", list(STAIRCASES)[1:])
def test_jumps_are_counted_dated_and_sized(unit_noise, name):
    jumps = STAIRCASES[name]
    found = msx.break_test(unit_noise[::4] + steps(jumps), max_breaks=5)
    counted, covered = counted_and_covered(found, jumps)
    assert counted >= (0.8 if len(jumps) > 1 else 0.9) and covered >= 0.9
    sizes = np.median(found.break_size[found.n_breaks == len(jumps), : len(jumps)], axis=0)
    np.testing.assert_allclose(sizes, list(jumps.values()), rtol=0.1)


@pytest.mark.slow
def test_false_alarms_of_several_breaks(unit_noise):
    odd = ar1_noise(4000, 110, 0.7), np.exp(ar1_noise(4000, 110, 0.5))
    for y in unit_noise, unit_noise + np.arange(110) / 10, *odd:
        assert msx.break_test(y, max_breaks=5).significant.mean() <= 0.07
    assert msx.break_test(unit_noise + 6 * bend(55), max_breaks=5).significant.mean() <= 0.1


@pytest.mark.slow
def test_the_largest_breaks_are_kept_in_order_of_time_and_dated_on_a_value():
    y = ar1_noise(9, 110, 0.2) + steps({20: 12, 50: -6, 80: 20})
    y[1, 19:23], y[2], y[3] = np.nan, np.nan, ar1_noise(1, 110, 0)
    every, two, one = (msx.break_test(y, max_breaks=most) for most in (4, 2, 1))
    np.testing.assert_array_equal(every.break_time[0], [20, 50, 80, np.nan])
    np.testing.assert_array_equal(two.break_time[:2], [[20, 80], [18, 80]])
    assert one.break_time[0] == 80 and every.break_time_upper[1, 0] >= 22
    assert every.n_breaks[:4].tolist() == [3, 3, 0, 0] and np.isnan(every.break_size[2:4]).all()
    np.testing.assert_array_equal(one.p_value, every.p_value)
    np.testing.assert_array_equal(one.significant, one.statistic > one.critical_value)
    for name, each in msx.break_test(y[4], max_breaks=4).items():
        np.testing.assert_array_equal(each, every[name][4])


@pytest.mark.slow
def test_several_breaks_in_a_file_a_summary_and_a_picture(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    y = ar1_noise(3, 110, 0.2) + steps({20: 12, 80: -20})
    data = xr.DataArray(y, {"year": 1901 + np.arange(110)}, ("station", "year"), "flow")
    for each, words in (data, "several breaks in 3 cells"), (data[0], "a break comes after 1921"):
        each.to_netcdf(tmp_path / "in.nc")
        files = [tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--plot", tmp_path / "out.png"]
        assert main(["breaks", *map(str, files), "--max-breaks", "3", "--overwrite"]) == 0
        assert words in capsys.readouterr().out
    times = xr.load_dataset(tmp_path / "out.nc").flow_break_time
    np.testing.assert_array_equal(times.sel({"break": [0, 1, 2]}), [1921, 1981, np.nan])


@pytest.mark.parametrize("options", [{"deriv": 1}, {"method": "published"}, {"sigma": 1}], ids=str)
def test_several_breaks_need_the_calibrated_test_of_the_level(options):
    with pytest.raises(ValueError, match="leave out max_breaks"):
        msx.break_test(ar1_noise(1, 60, 0), max_breaks=2, **options)
