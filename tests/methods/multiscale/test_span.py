"""A cell with a long empty start or end is judged as the shorter record that it is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import msx
from tests.helpers.noise import ar_noise
from tests.helpers.trends import trend_shapes

pytestmark = pytest.mark.slow

OPTIONS = {"min_valid": 0.3, "n_sim": 200}


def padded(y, before, after):
    return np.pad(y, ((before, after), (0, 0)), constant_values=np.nan)


def mixed_spans():
    """A rise, a bump, a fall and plain noise, on spans that meet the centres in several ways."""
    rng, columns = np.random.default_rng(0), []
    for before, after in ((0, 0), (60, 0), (59, 1), (0, 55), (31, 30), (3, 0)):
        n = 110 - before - after
        shapes = trend_shapes(n)
        trends = np.column_stack([9 * shapes["line"], 15 * shapes["bump"], -9 * shapes["step"]])
        y = ar_noise(rng, n, 4, 0.2) + np.pad(trends, ((0, 0), (0, 1)))
        y[n // 4, ::2] = np.nan
        columns.append(padded(y, before, after))
    return np.hstack(columns)[:, rng.permutation(24)]


@pytest.mark.parametrize(("before", "after"), [(68, 0), (20, 48)])
def test_the_verdicts_are_those_of_the_short_record(before, after):
    rng, shapes = np.random.default_rng(0), trend_shapes(45)
    cases = [(0, 0 * shapes["line"]), (0.5, 0 * shapes["line"]), (0.2, 2.6 * shapes["line"])]
    for coefficient, trend in [*cases, (0.2, 8 * shapes["bump"])]:
        y = ar_noise(rng, 45, 2000, coefficient) + trend[:, None]
        short = msx.trend_test(y, 0)
        long = msx.trend_test(padded(y, before, after), 0, min_valid=0.3)
        assert np.mean(long.significant == short.significant) > 0.9
        assert long.significant.mean() == pytest.approx(short.significant.mean(), abs=0.04)
        assert trend.any() or long.significant.mean() <= 0.07
        alike = long.n_features == short.n_features
        assert_allclose(long.lrv[alike], short.lrv[alike])
        assert_allclose(long.slope, short.slope)
        assert np.nanmin(long.increase_start) >= before
        assert np.nanmax(long.increase_end) < before + 45


@pytest.mark.parametrize(
    "more", [{}, {"deriv": 2}, {"correction": "rowwise"}, {"sigma": 1.2}], ids=str
)
def test_the_results_agree(more):
    y, options = mixed_spans(), OPTIONS | more
    maps, windows = msx.trend_test(y, 0, **options), msx.trend_windows(y, 0, **options)
    periods, table = msx.trend_periods(y, 0, **options), msx.trend_intervals(y, 0, **options)
    assert 0 < maps.significant.mean() < 1
    for each in (maps, windows, periods, table):
        assert not each.status.any()
    assert_array_equal(maps.significant, maps.p_value <= 0.05)
    assert_array_equal(maps.significant, np.nan_to_num(windows.direction).any(axis=(1, 2)))
    for cell, one in enumerate(y.T):
        rows = (table.cell == cell) & (table.direction == 1)
        starts, ends = table.start[rows], table.end[rows]
        span = [starts.min(), ends.max(), ends.min()] if rows.any() else [np.nan] * 3
        assert_array_equal([maps[f"increase_{at}"][cell] for at in ("start", "end", "by")], span)
        covered = {t for a, b in zip(starts, ends, strict=True) for t in range(a, b + 1)}
        assert set(np.flatnonzero(periods.increasing[:, cell])) == covered
        first, last = np.flatnonzero(np.isfinite(one))[[0, -1]]
        if last - first < 90:
            outside = (windows.centre < first) | (windows.centre > last)
            assert np.isnan(windows.z[cell, :-1, outside]).all()


def test_a_window_keeps_its_place():
    y, options = mixed_spans(), OPTIONS | {"sigma": 1}
    found = msx.trend_windows(y, 0, **options)
    same = msx.trend_windows(y, 0, grid=msx.Grid(found.centre, found.halfwidth[:-1]), **options)
    both = np.isfinite(found.z[:, :-1]) & np.isfinite(same.z)
    assert both.any(axis=(1, 2)).all()
    assert_allclose(found.z[:, :-1][both], same.z[both], atol=1e-8)


def test_a_cell_ignores_the_spans_of_its_neighbours():
    y = mixed_spans()
    together = msx.trend_test(y, 0, **OPTIONS)
    for cell in range(0, 24, 3):
        for name, alone in msx.trend_test(y[:, cell], **OPTIONS).items():
            assert_array_equal(alone, together[name][cell], name)


def test_a_span_too_short_for_the_options_is_not_tested():
    y = mixed_spans()
    status = msx.trend_test(y, 0, q=60, **OPTIONS).status
    assert_array_equal(status, np.where(np.isfinite(y).sum(axis=0) < 60, 2, 0))
