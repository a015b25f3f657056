"""Blocks with the same gaps share their windows' weights, which must leave no trace."""

from dataclasses import replace

import numpy as np
import pytest

from msx.methods.multiscale.trend_maps import TrendMaps
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.null.simulation import Simulation


@pytest.mark.parametrize(("n_time", "deriv"), [(50, 1), (50, 2), (300, 0), (1500, 1)])
def test_a_series_gives_what_it_gives_alone(n_time, deriv):
    rng, engine = np.random.default_rng(n_time), TrendMaps(TrendOptions(deriv=deriv), n_time).engine
    values = rng.normal(size=(n_time, 48))
    values[(rng.random((n_time, 2)) < 0.1).repeat(24, axis=1)] = np.nan
    together = engine.scan(values, averages=True)["psi"]
    for cell in 0, 23, 24, 47:
        alone = engine.scan(values[:, [cell]], averages=True)["psi"]
        assert np.isfinite(alone).mean() > 0.5
        np.testing.assert_array_equal(together[[cell]], alone)


@pytest.mark.parametrize("n_time", [30, 3000])
def test_interleaving_the_nodes_changes_no_draw(n_time):
    simulation = Simulation(n_time, 103, 0, (-0.9, 0.0, 0.5), share=0.2)

    def statistics(noise, complete):
        return np.column_stack([noise[-1], complete[0]]), complete[1]

    plain, mixed = (
        replace(simulation, interleaved=each).draw(statistics, with_complete=True)
        for each in (False, True)
    )
    np.testing.assert_equal(mixed, plain)
    assert all(np.isfinite(sums).all() for _, sums in mixed)
