"""`trend_band`: its twins, its coverage and its bad cells."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

import msx
from msx.methods.band.bandwidth import plug_in_width
from msx.methods.band.smoother import jackknife_tiles, local_polynomial
from tests.helpers import band_twins, calibrated_twins
from tests.helpers.band_twins import jackknife, smoother
from tests.helpers.checks import check_field
from tests.helpers.noise import ar1_noise
from tests.helpers.samples import QUICK, awkward_cells, reference_series
from tests.helpers.scoreboard import coverage
from tests.helpers.trends import times
from tests.helpers.wz2007 import GAPS, TABLE_2, TRENDS, threshold_noise, with_gaps


@pytest.mark.parametrize("width", [1, 4.3, 47])
def test_smoothers_are_weighted_regressions(width):
    y, widths = ar1_noise(2, 47, 0.3), np.full((2, 1), width)
    np.testing.assert_allclose(local_polynomial(y, widths), y @ smoother(47, width).T, atol=1e-10)
    curvature = y @ (2 * smoother(47, width, 3, 2)).T
    np.testing.assert_allclose(local_polynomial(y, widths, 3, 2), curvature, atol=1e-8)
    tiles = jackknife_tiles(47, width, np.arange(47))
    tiled = np.vstack([weights @ y.T[span] for span, weights in tiles])
    np.testing.assert_allclose(tiled, jackknife(47, width) @ y.T, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "method", "phi"), [(63, "calibrated", 1.5), (110, "published", 2)])
def test_band_is_section_4_1(n, method, phi, without_jumps):
    data = ar1_noise(4, n, 0.2) + np.sin(np.arange(4)[:, None] * 5 * times(n))
    band = msx.trend_band(data, method=method, **QUICK)
    for i, y in enumerate(data):
        if method == "published":
            lrv = msx.long_run_variance(y, estimator="block_rms").lrv
        else:
            y = calibrated_twins.tame(y)
            lrv = calibrated_twins.noise_fit(y - Polynomial.fit(times(n), y, 4)(times(n))).lrv
        pilot = band_twins.plug_in(y)
        width = phi * pilot * (lrv / np.mean((y - jackknife(n, pilot) @ y) ** 2)) ** 0.2
        np.testing.assert_allclose([band.lrv[i], band.bandwidth[i]], [lrv, width / n], rtol=1e-7)
        np.testing.assert_allclose(band.trend[i], jackknife(n, width) @ y, atol=1e-7)
    np.testing.assert_allclose(band.upper - band.trend, band.trend - band.lower)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", GAPS[1:])
def test_band_with_gaps_is_its_twin(pattern, without_jumps):
    n, u = 110, times(110)
    data = with_gaps(ar1_noise(2, n, -0.3) + np.sin(np.array([[2], [7]]) * u), pattern)
    band = msx.trend_band(data, **QUICK)
    for i, y in enumerate(map(calibrated_twins.tame, data)):
        t = np.flatnonzero(np.isfinite(y))
        lrv = calibrated_twins.noise_fit(y - Polynomial.fit(u[t], y[t], 5)(u)).lrv
        lrv *= 1 + (t[0] + n - 1 - t[-1]) / n
        pilot = band_twins.plug_in(y)
        width = 1.5 * pilot * (lrv / np.mean((y[t] - jackknife(n, pilot, t)[t] @ y[t]) ** 2)) ** 0.2
        np.testing.assert_allclose([band.lrv[i], band.bandwidth[i]], [lrv, width / n], rtol=1e-6)
        trend, factor = band_twins.band(y, width, lrv)
        margin = band.upper[i] - band.trend[i]
        np.testing.assert_allclose(band.trend[i], trend, atol=1e-6)
        np.testing.assert_allclose(margin / np.nanmin(margin), factor, rtol=1e-5)


@pytest.mark.slow
def test_a_step_is_taken_out_before_smoothing_and_put_back():
    step = 20.0 * (np.arange(80) >= 33)
    y = ar1_noise(1, 80, 0.2)[0] + step
    band = msx.trend_band(y, outliers="keep", **QUICK)
    size = msx.break_test(y, outliers="keep", **QUICK).break_size / 20
    assert size == pytest.approx(1, abs=0.05)
    expected = size * step + jackknife(80, 80 * band.bandwidth) @ (y - size * step)
    assert band.n_features == 1
    np.testing.assert_allclose(band.trend, expected, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "dpill"),
    [
        ("hadcrut_global_monthly_1856-2000", 0.0131081),
        ("central_england_1659-2017", 0.0264578),
        ("nile_1871-1970", 0.0579268),
    ],
)
def test_plug_in_bandwidth_is_near_that_of_kernsmooth(reference_dir, name, dpill):
    y = reference_series(reference_dir, name)
    assert plug_in_width(y[None]).item() / len(y) == pytest.approx(dpill, rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("bandwidth", [0.03, 0.07, 0.15])
def test_cells_of_table_2(bandwidth):
    truth, (quantile, _, _, printed, *_) = TRENDS["cosine"](times(200)), TABLE_2[bandwidth]
    y = truth + threshold_noise(2000, 200, 0.3)
    band = msx.trend_band(y, sigma=1, method="published", bandwidth=bandwidth, n_sim=40_000)
    assert band.upper[0, 0] - band.trend[0, 0] == pytest.approx(quantile, rel=0.02)
    assert coverage(band, truth) == pytest.approx(printed, abs=0.02)


@pytest.mark.slow
def test_the_ladder_gives_the_quantile_of_the_chosen_bandwidth():
    options = {"sigma": 1, "n_sim": 20_000}
    for y in ar1_noise(3, 60, 0.3):
        chosen = msx.trend_band(y, **options)
        given = msx.trend_band(y, bandwidth=float(chosen.bandwidth), **options)
        np.testing.assert_allclose(chosen.upper - chosen.trend, given.upper - given.trend, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("coefficient", [0, 0.5])
@pytest.mark.parametrize("n_time", [100, 200])
def test_coverage_of_the_default(n_time, coefficient):
    truth = TRENDS["cosine"](times(n_time))
    band = msx.trend_band(truth + ar1_noise(600, n_time, coefficient), n_sim=2000)
    assert 0.9 <= coverage(band, truth) < 0.99


@pytest.mark.slow
def test_coverage_with_a_block_estimator():
    truth = 2 * times(60)
    band = msx.trend_band(truth + ar1_noise(600, 60, 0.25), estimator="block_median", n_sim=2000)
    assert 0.9 <= coverage(band, truth) < 0.99


@pytest.mark.slow
@given(st.floats(1e-8, 1e8), st.floats(-300, 300), st.integers(0, 99))
def test_the_band_follows_the_units(scale, shift, seed):
    y = ar1_noise(1, 60, 0.3, seed)[0]
    plain, scaled = msx.trend_band(y, **QUICK), msx.trend_band(-scale * (y + shift), **QUICK)
    np.testing.assert_allclose(-scaled.lower / scale - shift, plain.upper, atol=1e-6)


def test_cells_that_get_no_band():
    data, status = awkward_cells()
    band = msx.trend_band(data, **QUICK)
    np.testing.assert_array_equal(band.status, status)
    for name in ("trend", "lower", "upper", "bandwidth", "lrv"):
        assert np.isnan(band[name][status != 0]).all()
        assert np.isfinite(band[name][status == 0]).all()
    assert msx.trend_band(data[:0], **QUICK).trend.shape == (0, 60)
    np.testing.assert_allclose(msx.trend_band(data[6], sigma=1, **QUICK).trend, data[6])


@pytest.mark.parametrize("bandwidth", [0, 10, 0.01, "wide", np.nan, True])
def test_bad_bandwidths(bandwidth):
    with pytest.raises(ValueError, match="bandwidth"):
        msx.trend_band(ar1_noise(1, 60, 0), bandwidth=bandwidth)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"bandwidth": 0.1, "sigma": np.arange(35).reshape(5, 7)}])
def test_over_a_field(options, no_compute, tmp_path):
    band, _ = check_field("band", msx.trend_band, options, no_compute, tmp_path)
    assert band.upper.dims == ("time", "y", "x") and band.upper.units == "K"
    assert band.time.dt.year[0] == 1901
