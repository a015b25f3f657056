"""A table is simulated only as far as the data needs, and on all threads, with the same bits."""

import numpy as np
import pytest

import msx
from msx.methods.null.cache import clear_cache
from tests.helpers.checks import assert_same_bits
from tests.helpers.noise import ar_noise

QUICK = {"n_sim": 200}
METHODS = [msx.trend_test, msx.trend_slope, msx.break_test, msx.trend_band]


def test_only_the_rows_that_cells_need_are_drawn(simulations):
    calm = ar_noise(np.random.default_rng(0), 100, 3, -0.2)
    msx.trend_test(np.column_stack([calm, np.full(100, np.nan)]), 0, **QUICK)
    assert simulations == [(14, 0)]
    calm[50, 0] = np.nan
    msx.trend_test(calm, 0, **QUICK)
    assert simulations == [(14, 0), (14, 0.12)]
    calm[50:, 1] += 20
    assert msx.trend_test(calm, 0, **QUICK).n_features.tolist() == [0, 1, 0]
    assert simulations[2:] == [(1, 0), (1, 0)]


def mixed(n_cells):
    """From calm to persistent, a third with a step, and with ever more gaps."""
    rng = np.random.default_rng(0)
    y = np.hstack([ar_noise(rng, 50, n_cells // 2, each) for each in (0, 0.8)])
    y[25:, ::3] += 5
    y[rng.random(y.shape) < rng.permutation(np.linspace(-0.2, 0.3, n_cells))] = np.nan
    return y


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_cell_does_not_depend_on_the_rows_that_others_need(method, no_tables):
    y = mixed(200)
    together = method(y, 0, **QUICK)
    for cell in np.argsort(together.n_valid)[::-9]:
        clear_cache()
        alone = method(y[:, cell], 0, **QUICK)
        assert_same_bits(alone, {name: each[..., cell] for name, each in together.items()})


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_any_number_of_threads_gives_the_same_bits(method, no_tables, monkeypatch):
    monkeypatch.setenv("MSX_CACHE_DIR", "off")
    results = []
    for count in "15":
        monkeypatch.setenv("MSX_THREADS", count)
        clear_cache()
        results.append(method(mixed(30), 0, **QUICK))
    assert_same_bits(*results)
