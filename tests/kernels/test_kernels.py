"""The compiled kernels against their literal twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import msx
from benchmarks.noise import ar_noise, rescaled_time
from msx._dispatch import core, instruction_set, instruction_sets
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_options import NoiseOptions
from msx.methods.windows.grid import resolve_grid
from tests.helpers import calibrated_twins, twins

QUICK = {"n_sim": 200}


def series(n_time, n=6, gaps=0.0, seed=0):
    """Red noise under lines, bends and waves; time first."""
    rng = np.random.default_rng([seed, n_time])
    u = rescaled_time(n_time)
    shapes = np.hstack(
        [0 * u, 5 * u, -4 * u, 30 * (u - 0.4) ** 2, 3 * np.sin(9 * u), 9 * (u > 0.95)]
    )
    y = ar_noise(rng, n_time, n, 0.3) + shapes[:, np.arange(n) % 6]
    return np.where(rng.random(y.shape) < gaps, np.nan, y)


def psi(y, **options):
    return msx.trend_windows(y, 0, sigma=1.0, min_valid=0.5, n_sim=100, **options).z


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("deriv", [0, 1, 2])
@pytest.mark.parametrize(
    ("n_time", "name"),
    [(40, "kv2019"), (61, "calibrated"), (170, "msinference"), (400, "calibrated")],
)
def test_kernel_averages(n_time, name, deriv, gaps):
    y = series(n_time, 4, gaps)[:, 1::2] + 2
    grid = resolve_grid(name, n_time)
    twin = calibrated_twins.averages if name == "calibrated" else twins.averages
    for got, one in zip(psi(y, grid=name, deriv=deriv), y.T, strict=True):
        assert_allclose(got, twin(one, grid, deriv), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("deriv", [0, 1, 2])
def test_kernel_averages_on_a_long_record(deriv, gaps):
    y = series(30_000, 2, gaps)[:, 1]
    centres = [0, 3, 117, 236, 9_001, 15_000, 15_260, 29_990, 29_999]
    grid = msx.Grid(centres, [3, 11, 80, 700, 5_000, 14_999])
    assert_allclose(psi(y, grid=grid, deriv=deriv), twins.averages(y, grid, deriv), 1e-6, 1e-6)


def test_the_default_grid_and_fit_on_a_long_record():
    y = series(30_000, 2)[:, 1] + 1e5
    grid = resolve_grid("calibrated", len(y))
    sample = msx.Grid(grid.centres[::397], grid.halfwidths[::3])
    assert_allclose(psi(y)[:-1:3, ::397], calibrated_twins.averages(y, sample)[:-1], 1e-6, 1e-6)
    fit = Engine(NoiseOptions(method="calibrated").noise_model(len(y)), 20).scan(y[:, None])
    assert_allclose(fit["lrv"], calibrated_twins.noise_fit(calibrated_twins.tame(y)).lrv, rtol=1e-8)


def test_the_narrowest_windows_at_the_ends():
    y, grid = series(30, 1)[:, 0], msx.Grid([0, 1, 15, 29], [2, 3, 15])
    for deriv in (0, 1, 2):
        assert_allclose(psi(y, grid=grid, deriv=deriv), twins.averages(y, grid, deriv), 1e-9, 1e-9)


@pytest.mark.parametrize("gaps", [0, 0.15])
@pytest.mark.parametrize("criterion", ["bic", "aic", "aicc", "fpe", "hq"])
@pytest.mark.parametrize("estimator", ["kv", "hvk"])
def test_ar_fits_and_order_selection(estimator, criterion, gaps):
    y = series(90, 12, gaps) + 0.8 * ar_noise(np.random.default_rng(1), 90, 12, [0, 0.3, -0.5])
    got = msx.long_run_variance(y, 0, estimator=estimator, criterion=criterion, ar_order=(1, 5))
    assert len(np.unique(got.ar_order[got.status == 0])) > 1
    for i, one in enumerate(y.T):
        fits = {
            "kv": lambda p, y=one: twins.kv(y, p, 25, 10),
            "hvk": lambda p, y=one: twins.hvk(y, p, 20, 30),
        }
        best = twins.choose_order(fits[estimator], range(1, 6), 90, criterion)
        assert (got.status[i] == 0) == bool(best)
        if not best:
            continue
        a, variance, lrv = best
        assert got.ar_order[i] == len(a)
        assert_allclose(got.ar_coef[i], np.pad(a, (0, 5 - len(a))), rtol=1e-9, atol=1e-12)
        assert_allclose([got.innovation_variance[i], got.lrv[i]], [variance, lrv], rtol=1e-9)


@pytest.mark.parametrize(("order", "q", "rbar"), [(1, 2, 1), (3, 5, 9), (6, 7, 2), (2, 27, 26)])
def test_lags_that_overlap_or_reach_the_end(order, q, rbar):
    y = np.random.default_rng(2).standard_normal((30, 5))
    got = msx.long_run_variance(y, 0, ar_order=order, q=q, rbar=rbar)
    for i, one in enumerate(y.T):
        best = twins.choose_order(lambda p, y=one: twins.kv(y, p, q, rbar), [order], 30)
        assert_allclose(got.lrv[i], best[2] if best else np.nan, rtol=1e-9)


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("estimator", ["iid", "block_mean", "block_median", "block_rms"])
def test_estimators_without_a_model(estimator, gaps):
    y = series(100, gaps=gaps)
    expected = [
        twins.semivariance(one, 1) if estimator == "iid" else twins.block_lrv(one, 7, estimator)
        for one in y.T
    ]
    assert_allclose(msx.long_run_variance(y, 0, estimator=estimator).lrv, expected, rtol=1e-9)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("known", [True, False])
def test_sizer(known, gaps):
    y, grid = series(120, 3, gaps), resolve_grid("kv2019", 120)
    given = 0.4 ** np.arange(120) / 0.84
    options = {"grid": "kv2019", "correction": "sizer"} | (
        {"autocovariance": given} if known else {}
    )
    got, maps = msx.trend_windows(y, 0, **options), msx.trend_test(y, 0, **options)
    fit = msx.long_run_variance(y, 0, method="calibrated")
    for i, one in enumerate(y.T):
        c = twins.impulse_response(fit.ar_coef[i])
        fitted = fit.innovation_variance[i] * np.array(
            [c[k:] @ c[: len(c) - k] for k in range(120)]
        )
        one = one if known else calibrated_twins.tame(one)
        z, critical = twins.sizer(one, grid, given if known else fitted, 0.05)
        assert_allclose(got.z[i], z, rtol=1e-9, atol=1e-9)
        assert_allclose(maps.statistic[i], np.nanmax(np.abs(z) - critical[:, None]), rtol=1e-8)
    assert np.isnan(got.z[:, 0]).all()  # five samples of red noise are too few


def test_the_ar1_filter():
    shocks, got = np.random.default_rng(0).standard_normal((9, 5)), np.empty((9, 5))
    core.ar1_filter(shocks, 0.6, got)
    assert_allclose(got[0], shocks[0] / 0.8)
    assert_allclose(got[1:], 0.6 * got[:-1] + shocks[1:])


@pytest.mark.parametrize("method", ["calibrated", "published"])
@pytest.mark.parametrize(("offset", "scale"), [(1e5, 1), (0, 1e-8), (-3e9, 1e9)])
def test_offset_and_scale_do_not_matter(offset, scale, method):
    y = np.hstack([series(170), series(170, gaps=0.1)])
    plain = msx.trend_test(y, 0, method=method, **QUICK)
    moved = msx.trend_test(offset + scale * y, 0, method=method, **QUICK)
    assert_allclose(moved.statistic, plain.statistic, rtol=1e-6, atol=1e-6)
    assert_allclose(moved.lrv, scale**2 * plain.lrv, rtol=1e-6)


def awkward_arrays(y):
    """The values of a (time, cell) float32 array, stored in other ways."""
    read_only = y.copy()
    read_only.flags.writeable = False
    unaligned = np.zeros(y.nbytes + 1, np.uint8)[1:].view(y.dtype).reshape(y.shape)
    unaligned[...] = y
    yield from (y.astype(float), y.astype(">f4"), y.astype(">f8"), y.astype(np.longdouble))
    yield from (np.asfortranarray(y), np.repeat(y, 3, axis=1)[:, ::3], y[::-1].copy()[::-1])
    yield from (read_only, unaligned, np.ma.masked_equal(np.nan_to_num(y, nan=-999), -999))
    yield from (np.nan_to_num(y, nan=np.inf), np.nan_to_num(y, nan=-np.inf))


def mixed_cells():
    y = np.hstack([series(68, 83), series(68, 20, 0.1), np.full((68, 2), [np.nan, 3])])
    return np.ascontiguousarray(
        y[:, np.r_[:70, np.random.default_rng(0).permutation(35) + 70]], "f4"
    )


def assert_same_bits(got, expected):
    assert list(got) == list(expected)
    for name in expected:
        assert_array_equal(got[name], expected[name], name, strict=True)


def test_storage_does_not_matter():
    y = mixed_cells()
    expected = msx.trend_test(y, 0, **QUICK)
    for array in awkward_arrays(y):
        before = array.copy()
        assert_same_bits(msx.trend_test(array, 0, **QUICK), expected)
        assert_array_equal(array, before)


def test_integers_are_values():
    y = np.round(100 * series(68))
    for dtype in ("i2", ">i4", "i8"):
        assert_same_bits(msx.trend_test(y.astype(dtype), 0, **QUICK), msx.trend_test(y, 0, **QUICK))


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


@given(st.integers(0, 10_000), st.sampled_from([0, 0.1]))
def test_negating_the_data_swaps_the_directions(seed, gaps):
    y = series(68, gaps=gaps, seed=seed)
    up, down = msx.trend_test(y, 0, **QUICK), msx.trend_test(-y, 0, **QUICK)
    assert_array_equal(up.p_value, down.p_value)
    assert_array_equal(up.increase_start, down.decrease_start)
    assert_array_equal(
        np.where(np.abs(up.direction) == 1, -up.direction, up.direction), down.direction
    )


@pytest.mark.parametrize("name", instruction_sets())
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"deriv": 2},
        {"estimator": "block_median", "deriv": 0},
        {"estimator": "hvk", "correction": "sizer"},
    ],
)
def test_every_instruction_set_gives_the_same_bits(name, options, monkeypatch):
    y, options = mixed_cells(), options if "correction" in options else options | QUICK
    expected = msx.trend_test(y, 0, **options)
    monkeypatch.setenv("MSX_INSTRUCTION_SET", name)
    assert instruction_set() == name
    assert core.lane_counts()[0] in {"avx512": [8], "avx2": [4], "baseline": [1, 2]}[name]
    for array in (y, np.asfortranarray(y)):
        assert_same_bits(msx.trend_test(array, 0, **options), expected)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("MSX_INSTRUCTION_SET", "mmx")
    with pytest.raises(ValueError, match="choose from baseline"):
        msx.long_run_variance(series(68), 0)
