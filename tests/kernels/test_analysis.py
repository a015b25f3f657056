"""The scan of a cell from its values to its verdict: its twin and its invariants."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import msx
from tests.helpers import calibrated_twins, twins
from tests.helpers.checks import assert_same_bits
from tests.helpers.internals import candidates_for, resolve_grid
from tests.helpers.samples import QUICK, featured_series, mixed_cells, series


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize(("correction", "signed_ends"), [("additive", True), ("none", False)])
@pytest.mark.parametrize("n_time", [69, 120])
def test_the_whole_pipeline(n_time, correction, signed_ends, gaps):
    y, grid = featured_series(n_time, gaps, (1, 9)), resolve_grid("calibrated", n_time)
    options = {"correction": correction, "signed_ends": signed_ends, **QUICK}
    got, periods = msx.trend_test(y, 0, **options), msx.trend_periods(y, 0, **options)
    table = msx.trend_intervals(y, 0, **options)
    corrections = np.vstack([twins.corrections(grid, n_time), -0.7]) * (correction == "additive")
    ends_matter = False
    for i, one in enumerate(y.T):
        tamed, present = calibrated_twins.tame(one), np.isfinite(one)
        fit = calibrated_twins.noise_fit(tamed)
        lrv, ar_sum = fit.lrv, fit.a.sum()
        if got.n_features[i]:
            assert ar_sum > 0.35
            lrv, ar_sum = calibrated_twins.second_fit(tamed, candidates_for(n_time))
        z = calibrated_twins.averages(tamed, grid) / np.sqrt(lrv)
        score = np.abs(z) - corrections
        slope = np.polyfit(np.flatnonzero(present), one[present], 1)[0]
        found = [got[name][i] for name in ("lrv", "ar_sum", "statistic", "slope", "n_valid")]
        assert_allclose(found, [lrv, ar_sum, np.nanmax(score), slope, present.sum()], rtol=1e-7)
        rejects = score > got.critical_value[i]
        for sign, side, flag in ((1, "increase", "increasing"), (-1, "decrease", "decreasing")):
            minimal = twins.intervals(z, rejects, grid, n_time, sign, signed_ends)
            ends_matter |= minimal != twins.intervals(
                z, rejects, grid, n_time, sign, not signed_ends
            )
            if not minimal and (rejects & (sign * z > 0))[-1].any():
                minimal = [(0, n_time - 1)]
            span = [minimal[0][0], minimal[-1][1], minimal[0][1]] if minimal else [np.nan] * 3
            assert_array_equal([got[f"{side}_{at}"][i] for at in ("start", "end", "by")], span)
            rows = (table.cell == i) & (table.direction == sign)
            assert list(zip(table.start[rows], table.end[rows], strict=True)) == minimal
            covered = {t for start, end in minimal for t in range(start, end + 1)}
            assert set(np.flatnonzero(periods[flag][:, i])) == covered
    assert {-1, 0, 1, 2} <= set(got.direction)
    assert 0 < np.count_nonzero(got.n_features) < y.shape[1]  # both fits were checked
    assert ends_matter


@pytest.mark.slow
@pytest.mark.parametrize("method", ["calibrated", "published"])
@pytest.mark.parametrize(("offset", "scale"), [(1e5, 1), (0, 1e-8), (-3e9, 1e9)])
def test_offset_and_scale_do_not_matter(offset, scale, method):
    y = np.hstack([series(170), series(170, gaps=0.1)])
    plain = msx.trend_test(y, 0, method=method, **QUICK)
    moved = msx.trend_test(offset + scale * y, 0, method=method, **QUICK)
    assert_allclose(moved.statistic, plain.statistic, rtol=1e-6, atol=1e-6)
    assert_allclose(moved.lrv, scale**2 * plain.lrv, rtol=1e-6)


@pytest.mark.slow
@given(
    st.lists(st.integers(0, 104), max_size=40), st.sampled_from(["additive", "rowwise", "sizer"])
)
def test_a_cell_ignores_its_neighbours(cells, correction):
    y, options = (
        mixed_cells(),
        {"correction": correction} | ({} if correction == "sizer" else QUICK),
    )
    expected = {name: each[cells] for name, each in msx.trend_test(y, 0, **options).items()}
    assert_same_bits(msx.trend_test(y[:, cells], 0, **options), expected)


@pytest.mark.slow
@given(st.integers(0, 10_000), st.sampled_from([0, 0.1]))
def test_negating_the_data_swaps_the_directions(seed, gaps):
    y = series(68, gaps=gaps, seed=seed)
    up, down = msx.trend_test(y, 0, **QUICK), msx.trend_test(-y, 0, **QUICK)
    assert_array_equal(up.p_value, down.p_value)
    assert_array_equal(up.increase_start, down.decrease_start)
    assert_array_equal(
        np.where(np.abs(up.direction) == 1, -up.direction, up.direction), down.direction
    )


@pytest.mark.slow
@given(st.integers(0, 10_000), st.booleans())
def test_the_spans_are_those_of_the_table(seed, signed_ends):
    y, options = series(50, seed=seed), {"sigma": 1, "signed_ends": signed_ends, **QUICK}
    maps, table = msx.trend_test(y, 0, **options), msx.trend_intervals(y, 0, **options)
    for cell in range(6):
        rows = (table.cell == cell) & (table.direction == 1)
        span = [table.start[rows].min(), table.end[rows].max()] if rows.any() else [np.nan] * 2
        assert_array_equal([maps.increase_start[cell], maps.increase_end[cell]], span)
