"""The kernel averages, and SiZer's variances of them, against their literal twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import msx
from tests.helpers import calibrated_twins, twins
from tests.helpers.internals import engine, resolve_grid
from tests.helpers.marks import slow
from tests.helpers.samples import series


def psi(y, **options):
    return msx.trend_windows(y, 0, sigma=1.0, min_valid=0.5, n_sim=100, **options).z


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("deriv", [0, 1, 2])
@pytest.mark.parametrize(
    ("n_time", "name"),
    [(40, "kv2019"), (61, "calibrated"), *slow((170, "msinference"), (400, "calibrated"))],
)
def test_kernel_averages(n_time, name, deriv, gaps):
    y = series(n_time, 4, gaps)[:, 1::2] + 2
    grid = resolve_grid(name, n_time)
    twin = calibrated_twins.averages if name == "calibrated" else twins.averages
    for got, one in zip(psi(y, grid=name, deriv=deriv), y.T, strict=True):
        assert_allclose(got, twin(one, grid, deriv), rtol=1e-9, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("deriv", [0, 1, 2])
def test_kernel_averages_on_a_long_record(deriv, gaps):
    y = series(30_000, 2, gaps)[:, 1]
    centres = [0, 3, 117, 236, 9_001, 15_000, 15_260, 29_990, 29_999]
    grid = msx.Grid(centres, [3, 11, 80, 700, 5_000, 14_999])
    assert_allclose(psi(y, grid=grid, deriv=deriv), twins.averages(y, grid, deriv), 1e-6, 1e-6)


@pytest.mark.slow
def test_the_default_grid_and_fit_on_a_long_record():
    y = series(30_000, 2)[:, 1] + 1e5
    grid = resolve_grid("calibrated", len(y))
    sample = msx.Grid(grid.centres[::397], grid.halfwidths[::3])
    assert_allclose(psi(y)[:-1:3, ::397], calibrated_twins.averages(y, sample)[:-1], 1e-6, 1e-6)
    fit = engine(len(y)).scan(y[:, None])
    assert_allclose(fit["lrv"], calibrated_twins.noise_fit(calibrated_twins.tame(y)).lrv, rtol=1e-8)


def test_the_narrowest_windows_at_the_ends():
    y, grid = series(30, 1)[:, 0], msx.Grid([0, 1, 15, 29], [2, 3, 15])
    for deriv in (0, 1, 2):
        assert_allclose(psi(y, grid=grid, deriv=deriv), twins.averages(y, grid, deriv), 1e-9, 1e-9)


@pytest.mark.parametrize("gaps", [*slow(0), 0.1])
@pytest.mark.parametrize("known", [*slow(True), False])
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
