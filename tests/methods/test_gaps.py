"""`breaks`, `band` and `shape_test` on series with gaps."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx.methods.breaks.break_test import Breaks
from tests.helpers.noise import ar1_noise
from tests.helpers.samples import QUICK, reference_series, series
from tests.helpers.trends import times
from tests.helpers.wz2007 import GAPS, TRENDS, held, with_gaps

pytestmark = pytest.mark.slow

T = 60
U = times(T)
SIMULATED = {"n_sim": 5000}
HOLE = "hole in the middle"
every_method = pytest.mark.parametrize(
    ("function", "options"),
    [(msx.break_test, {}), (msx.trend_band, {}), (msx.shape_test, {"shape": "linear"})],
    ids=["breaks", "band", "shape_test"],
)


@every_method
@pytest.mark.parametrize("more", [{}, {"method": "published"}, {"sigma": 1.5}], ids=str)
def test_a_cell_has_the_same_bits_alone(function, options, more):
    y = series(T, 12).T
    y = np.vstack([with_gaps(y[i::5], pattern) for i, pattern in enumerate(GAPS)])
    y[::3] += 30 * (U > 0.45)
    together = function(y, **options | more | QUICK)
    assert (together.status == msx.Status.TESTED).all()
    for i, one in enumerate(y):
        strict = {"min_valid": 1} if np.isfinite(one).all() else {}
        for name, alone in function(one, **options | more | strict | QUICK).items():
            assert_array_equal(alone, together[name][i], name)


@every_method
@pytest.mark.parametrize("min_valid", [0.4, 0.7, 1])
def test_the_statuses_are_those_of_test(function, options, min_valid):
    y = ar1_noise(7, T, 0.2)
    y[0, 5], y[1, 10:28], y[2, 10:29], y[3, 19:] = np.inf, np.nan, np.nan, np.nan
    y[4], y[5] = 3, 0.1 * np.arange(T)
    y[4:6, 7] = np.nan
    found = function(y, min_valid=min_valid, **options | QUICK)
    expected = msx.trend_test(y, min_valid=min_valid, **QUICK)
    assert_array_equal(found.status, expected.status)
    assert_array_equal(found.n_valid, expected.n_valid)
    assert_array_equal(np.isnan(found.lrv), found.status != msx.Status.TESTED)
    assert found.settings["min_valid"] == min_valid


def test_complete_data_needs_no_table_for_gaps(monkeypatch):
    asked, table = [], Breaks.table
    monkeypatch.setattr(Breaks, "table", lambda self: asked.append(self.gapped) or table(self))
    y = ar1_noise(2, T, 0)
    msx.break_test(y, **QUICK)
    assert asked == [False]
    msx.break_test(with_gaps(y, HOLE), **QUICK)
    assert asked == [False, False, True]


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_too_few_values_for_two_blocks(method):
    y = with_gaps(ar1_noise(1, T, 0), "25% scattered")
    found = msx.break_test(y, window=20, deriv=1, method=method, **QUICK)
    assert found.status == msx.Status.TOO_FEW_VALUES and np.isnan(found.statistic)


@pytest.mark.parametrize("pattern", GAPS[1:])
@pytest.mark.parametrize("coefficient", [0, 0.5])
def test_level_and_coverage(pattern, coefficient):
    noise, truth = with_gaps(ar1_noise(3000, T, coefficient), pattern), TRENDS["cosine"](U)
    assert msx.break_test(noise + 50 * U, **SIMULATED).significant.mean() <= 0.07
    assert held(msx.trend_band(noise[:400] + truth, **SIMULATED), truth) >= 0.93


@pytest.mark.parametrize("trend", ["parabola", "half cosine", "logistic"])
def test_a_steep_rise_across_a_hole_is_no_jump(trend):
    y = with_gaps(ar1_noise(500, T, 0) + 50 * TRENDS[trend](U), HOLE)
    assert msx.break_test(y, **SIMULATED).significant.mean() <= 0.07


def test_as_published_a_line_counts_no_more_across_a_hole():
    options = QUICK | {"method": "published", "sigma": 1}
    found = msx.break_test(np.array([with_gaps(9 * U, pattern) for pattern in GAPS]), **options)
    assert_allclose(found.statistic, found.statistic[0])


@pytest.mark.parametrize(("first", "last_seen"), [(22, 21), (24, 23), (30, 23), (38, 37)])
def test_a_jump_in_or_beside_a_hole_is_found_dated_and_sized(first, last_seen):
    y = with_gaps(ar1_noise(500, T, 0) + 2 * U + 10 * (np.arange(T) >= first), HOLE)
    found = msx.break_test(y, **SIMULATED)
    assert found.significant.mean() > 0.85
    assert (found.break_time[found.significant] == last_seen).mean() > 0.95
    assert np.median(found.break_size) == pytest.approx(10, abs=0.2)


def test_the_band_crosses_short_gaps_and_leaves_out_holes():
    y = with_gaps(ar1_noise(1, T, 0)[0], HOLE)
    hole = np.isnan(y)
    y[[0, 10, 50, 51]] = np.nan
    band = msx.trend_band(y, **QUICK)
    for name in ("trend", "lower", "upper"):
        assert_array_equal(np.isnan(band[name]), hole)
    margin = band.upper - band.trend
    assert min(margin[[23, 36]]) > margin[0] > margin[12] == pytest.approx(np.nanmin(margin))


@pytest.mark.parametrize("pattern", ["25% scattered", HOLE])
def test_the_band_holds_a_jump_whose_time_is_missing(pattern):
    truth = 100.0 * (U > 0.5)
    band = msx.trend_band(with_gaps(ar1_noise(200, T, 0) + truth, pattern), **SIMULATED)
    assert held(band, truth) >= 0.93
    assert np.nanmedian(band.upper - band.trend) < 3


def test_the_nile_with_years_removed(reference_dir):
    flow = reference_series(reference_dir, "nile_1871-1970")
    nile = xr.DataArray(flow, {"year": np.arange(1871, 1971)})
    for years, last_seen in (([1920], 1898), ([1899, 1900], 1898), ([1897, 1898], 1896)):
        found = nile.drop_sel(year=years).mstrend.breaks(**SIMULATED)
        assert found.n_valid == 100 - len(years) and found.break_time == last_seen
        assert -330 < found.break_size < -220 and found.p_value < 0.15


def test_a_band_with_a_hole_is_drawn_in_two_parts():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    from msx import plot

    data = xr.DataArray(with_gaps(ar1_noise(1, T, 0)[0], HOLE), {"year": 1901 + np.arange(T)})
    ax = plot.series(data, band=data.mstrend.band(**QUICK))
    assert len(ax.collections[0].get_paths()) == 2
    pyplot.close("all")
