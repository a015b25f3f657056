"""The calibrated method's kernels against their literal twins, and their invariants."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import msx
from benchmarks.noise import ar_noise, trend_shapes
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.noise.candidates import candidates_for
from msx.methods.noise.engine import Engine, FeatureSearch
from msx.methods.noise.noise_options import NoiseOptions
from msx.methods.null.simulation import Simulation
from msx.methods.windows.grid import resolve_grid
from tests.helpers import calibrated_twins, twins

QUICK = {"n_sim": 200}


def sample(n_time, gaps, heights=(0, 6, 30)):
    """Heavy-tailed red noise under several shapes. The first and last values are present."""
    rng = np.random.default_rng(n_time)
    names = ("hinge", "step", "bump", "plateau", "wave", "sawtooth")
    trends = np.column_stack([h * trend_shapes(n_time)[n] for h in heights for n in names])
    y = trends * (-1) ** np.arange(trends.shape[1])
    y += lfilter([1], [1, -0.3], rng.standard_t(3, y.shape), axis=0)
    y[1:-1][rng.random(y[1:-1].shape) < gaps] = np.nan
    if gaps:
        y[9:14, ::4] = np.nan
    return y


def engine(n_time, **options):
    return Engine(NoiseOptions(method="calibrated", **options).noise_model(n_time), 20)


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_spikes(gaps):
    y = sample(50, gaps, (0, 0, 30, 300))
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


@pytest.mark.parametrize("gaps", [0, 0.1, 0.3])
@pytest.mark.parametrize(("n_time", "order"), [(45, None), (170, None), (70, 1), (70, 5)])
def test_the_first_fit(n_time, order, gaps):
    y = sample(n_time, gaps)
    found = engine(n_time, ar_order=order).scan(y, coefficients=True)
    for i, one in enumerate(y.T):
        fit = calibrated_twins.noise_fit(calibrated_twins.tame(one), order)
        ours = [found[name][i] for name in ("lrv", "ar_sum", "innovation_variance", "ar_order")]
        assert_allclose(ours, [fit.lrv, fit.a.sum(), fit.innovation_variance, len(fit.a)], 1e-8)
        assert_allclose(np.trim_zeros(found["ar_coef"][i], "b"), fit.a, rtol=1e-7, atol=1e-10)
    if order is None and not gaps:
        assert len(set(found["ar_order"])) == 2  # each of the two fits has won


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_the_fit_for_curvature_is_of_what_the_parabola_leaves(gaps):
    y = sample(60, gaps, [0]) + np.linspace(-2, 5, 60)[:, None] ** 2
    expected = [calibrated_twins.noise_fit(calibrated_twins.tame(one), degree=2).lrv for one in y.T]
    found = Engine(TrendOptions(deriv=2).noise_model(60), 20).scan(y)
    assert_allclose(found["lrv"], expected, rtol=1e-8)


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_the_check_for_filtered_series(gaps):
    rng = np.random.default_rng(0)
    white = rng.standard_normal((80, 30))
    smooth = lfilter(np.hanning(11), 1, white, axis=0)[20:]
    y = np.hstack([white[20:], smooth, (10 * smooth).round(), smooth + 0.02 * white[:60]])
    y[rng.random(y.shape) < gaps] = np.nan
    filtered = engine(60).scan(y)["status"] == msx.Status.NO_NOISE_TO_FIT
    assert_array_equal(filtered, [calibrated_twins.looks_filtered(one) for one in y.T])
    shares = filtered.reshape(4, -1).mean(axis=1)
    assert shares[0] == 0 and min(shares[1:3]) > 0.6


@pytest.mark.parametrize("n_time", [20, 47, 300])
def test_the_candidates_and_their_norms(n_time):
    offered = candidates_for(n_time)
    shapes, t = calibrated_twins.shapes_of(offered), np.arange(n_time)
    steps = offered.is_jump(np.arange(shapes.shape[1]))
    assert_array_equal(shapes[:, steps], t[:, None] >= offered.knots[steps, 0])
    for rho, (norms, inverses) in zip((0.25, 0.85), offered.norms, strict=True):
        white = calibrated_twins.whitener(t >= 0, rho)
        expected = np.linalg.lstsq(white @ np.vander(t, 2), white @ shapes)[1]
        assert_allclose([norms, 1 / inverses], [expected] * 2, rtol=1e-6)
    chosen, sizes = np.array([[3, shapes.shape[1] - 9, -1]], np.intc), np.array([[2.0, -0.1, 5]])
    assert_allclose(offered.curves(chosen, sizes)[0], shapes[:, chosen[0, :2]] @ sizes[0, :2])


@pytest.mark.parametrize(("n_time", "gaps"), [(40, 0), (110, 0), (70, 0.15)])
def test_the_search_for_features(n_time, gaps):
    square = 50 * (np.arange(n_time) * 6 // n_time % 2)[:, None]
    y = sample(n_time, gaps)
    y = np.hstack([y, y[:, :1] + square])
    search = FeatureSearch.of(candidates_for(n_time), y.shape[1], -np.inf)
    found = engine(n_time).scan(y, search=search)
    for i, one in enumerate(y.T):
        tamed = calibrated_twins.tame(one)
        twin = calibrated_twins.features(tamed, search.candidates)
        spiky = twins.less_line(twin.rest) + one - tamed
        assert search.tails[i] == pytest.approx(calibrated_twins.tail_weight(spiky))
        assert search.calm[i] == pytest.approx(calibrated_twins.calm_share(tamed))
        assert search.unexplained[i] == pytest.approx(np.nanmean(spiky**2) / np.nanvar(one))
        assert search.gain[i] == pytest.approx(twin.gain, abs=1e-6)
        assert set(search.chosen[i]) - {-1} == set(twin.chosen)
        assert found["lrv"][i] == pytest.approx(calibrated_twins.noise_fit(twin.rest).lrv, 1e-6)
    counts = (search.chosen >= 0).sum(axis=1)
    assert {1, 2} <= set(counts) and counts[-1] >= 5


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize(("correction", "signed_ends"), [("additive", True), ("none", False)])
@pytest.mark.parametrize("n_time", [69, 120])
def test_the_whole_pipeline(n_time, correction, signed_ends, gaps):
    y, grid = sample(n_time, gaps, (1, 9)), resolve_grid("calibrated", n_time)
    options = {"correction": correction, "signed_ends": signed_ends, **QUICK}
    got, periods = msx.trend_test(y, 0, **options), msx.trend_periods(y, 0, **options)
    table = msx.trend_intervals(y, 0, **options)
    corrections = np.vstack([twins.corrections(grid, n_time), -0.7]) * (correction == "additive")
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
            if not minimal and (rejects & (sign * z > 0))[-1].any():
                minimal = [(0, n_time - 1)]
            span = [minimal[0][0], minimal[-1][1], minimal[0][1]] if minimal else [np.nan] * 3
            assert_array_equal([got[f"{side}_{at}"][i] for at in ("start", "end", "by")], span)
            rows = (table.cell == i) & (table.direction == sign)
            assert list(zip(table.start[rows], table.end[rows], strict=True)) == minimal
            covered = {t for start, end in minimal for t in range(start, end + 1)}
            assert set(np.flatnonzero(periods[flag][:, i])) == covered
    assert {-1, 0, 1, 2} <= set(got.direction)
    assert 0 < np.count_nonzero(got.n_features) < y.shape[1]


def test_long_memory_noise_has_its_covariance():
    simulation = Simulation(24, 40_000, 0, (0.8,), long_memory=True)
    noise = np.hstack([batch.copy() for _, _, batch in simulation.series()])
    k = np.arange(24.0)
    expected = (np.abs(k + 1) ** 1.6 - 2 * k**1.6 + np.abs(k - 1) ** 1.6) / 2
    assert_allclose(np.cov(noise), toeplitz(expected), atol=0.03)
