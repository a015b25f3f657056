"""Null tables: their tails, their interpolation and their cache."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import msx
from msx.methods.null.cache import cached
from msx.methods.null.null_table import LEVELS, NullTable, quantile_curve
from msx.methods.null.simulation import Simulation


@pytest.mark.parametrize("law", [stats.norm(), stats.t(15)], ids=["known sigma", "estimated"])
def test_the_fitted_tail_follows_a_known_law(law):
    draws = np.abs(law.rvs((100_000, 10), random_state=np.random.default_rng(0))).max(axis=1)
    curve = quantile_curve(draws - 1, offset=1) + 1
    ratio = -np.expm1(10 * np.log1p(-2 * law.sf(curve))) / np.exp(-LEVELS)
    assert (np.diff(curve) > 0).all()
    assert_allclose(ratio[LEVELS < 5], 1, atol=0.1)
    assert_allclose(np.log10(ratio[-np.log(1e-7) > LEVELS]), 0, atol=0.5)


def test_interpolation_against_a_literal_twin():
    rng = np.random.default_rng(0)
    sums = np.sort(rng.uniform(-1, 1, (3, 5)))
    table = NullTable(np.array([0, 0.1, 0.3]), sums, rng.random((3, 5, len(LEVELS))).cumsum(axis=2))
    ar_sum, share, statistic = rng.uniform([-1.2, 0, -5], [1.2, 0.4, 90], (40, 3)).T
    p_values = table.p_values(statistic, ar_sum, share)
    critical = table.critical_at(0.03, ar_sum, share)
    for i in range(40):
        rows = [
            [np.interp(ar_sum[i], sums[k], at) for at in table.quantiles[k].T] for k in range(3)
        ]
        curve = [np.interp(share[i], table.shares, at) for at in np.transpose(rows)]
        assert_allclose(p_values[i], np.exp(-np.interp(statistic[i], curve, LEVELS)), rtol=1e-9)
        assert_allclose(critical[i], np.interp(-np.log(0.03), LEVELS, curve), rtol=1e-9)


def test_threads_share_one_build_and_a_failure_is_not_kept():
    builds = []

    def build():
        builds.append(1)
        time.sleep(0.05)
        if len(builds) == 1:
            raise KeyboardInterrupt
        return "table"

    key = object()
    with pytest.raises(KeyboardInterrupt):
        cached(key, build)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: cached(key, build), range(8))) == ["table"] * 8
    assert len(builds) == 2


def test_hundreds_of_variables_and_any_alpha_share_one_table(monkeypatch):
    builds, draw = [], Simulation.draw
    monkeypatch.setattr(Simulation, "draw", lambda *args: builds.append(1) or draw(*args))
    rng = np.random.default_rng(0)
    ds = xr.Dataset({f"v{i}": (("time", "x"), rng.random((31, 2))) for i in range(200)})
    assert len(ds.mstrend.test(n_sim=123).data_vars) == 200 * 19
    ds[["v0", "v1"]].chunk(x=1).mstrend.periods(n_sim=123, alpha=0.1).compute()
    assert len(builds) == 3  # the statistic's, and the features' gain under two noises


def test_the_seed_decides_the_table_and_hardly_matters():
    y = np.random.default_rng(0).standard_normal(45)
    first, other = (float(msx.trend_test(y, seed=seed).critical_value) for seed in (0, 1))
    assert 0 < abs(first - other) < 0.1
