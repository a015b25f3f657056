"""The test of one pair of series, on which all comparisons rest: its options and null tables."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np

from msx import _pairs
from msx.methods.common.cells import Doubles
from msx.methods.common.options import option
from msx.methods.common.output import SIGNIFICANCE, Output
from msx.methods.constants import AR_COEFFICIENTS, UNCHECKED_SHIFT
from msx.methods.noise.engine import FEWEST_SIMULATED, Engine
from msx.methods.noise.noise_model import NO_FIT
from msx.methods.noise.noise_options import Fidelity
from msx.methods.noise.refit import allow_for
from msx.methods.noise.simulated_method import SimulatedMethod
from msx.methods.noise.simulated_options import level
from msx.methods.null.lazy_table import LazyTable, simulated
from msx.methods.null.null_table import NullTable, quantile_curve
from msx.methods.null.simulation import WHITE_NOISE, Simulation, default_draws
from msx.methods.windows.grid import resolve_grid
from msx.methods.windows.grid_options import GridOptions
from msx.methods.windows.window_plan import WindowPlan, plan_windows

_POOLED_SHIFT = 1.25  # autocorrelation is less often underestimated where it is pooled
_GAP_SHARES = (0.0, 0.2, 0.4, 0.6)  # a pair has the gaps of both its series
_PUBLISHED_DRAWS = 1000
_MANY_SERIES = 6  # from here the pairs reach far into the tail, so it gets more draws

DIFFERENCE_OUTPUTS = {
    "statistic": Output("multiscale statistic of the difference in trend"),
    "critical_value": Output("critical value of the multiscale statistic"),
    **SIGNIFICANCE,
}


class PairOptions(GridOptions):
    """What comparing and clustering share."""

    across: Hashable | None = option(
        None,
        "The series to compare lie along this dimension, and must be in the same units. Any "
        "further dimensions hold separate comparisons.",
        in_table=False,
        main=True,
        form=("hashable", "int"),
        arrays="By default it is the last axis other than time.",
    )
    intervals: bool = option(
        False,
        "If true, the result also has the minimal intervals in which the trends differ.",
        in_table=False,
        main=True,
    )
    alpha: float = level(
        "This is the significance level: the probability of any false alarm in one comparison, "
        "over all its pairs and windows."
    )
    method: Fidelity = option(
        "calibrated",
        'The calibrated method estimates the noise of the difference of each pair. "published" '
        "follows Khismatullina and Vogt (2018), who estimate that of each series, and needs about "
        "250 time steps.",
    )


Paired = TypeVar("Paired", bound=PairOptions)


def level_of_one(alpha: float, n_pairs: int) -> float:
    """The level for each of `n_pairs` tests that gives `alpha` over them all (Sidak)."""
    return -math.expm1(math.log1p(-alpha) / n_pairs)


class PairTest(SimulatedMethod[Paired]):
    """The windows and null distributions, for `n_series` series that are compared at once."""

    minds_cycles = False  # a cycle that two series share cancels, and any other is a difference

    def check(self) -> None:
        resolve_grid(self.options.chosen_grid, self.n_time)

    @property
    def n_windows(self) -> int:
        """The number of windows, which is found without building the grid."""
        return math.prod(self.options.grid_shape(self.n_time))

    def filled_in(self) -> dict[str, Any]:
        return super().filled_in() | self.options.grid_settings

    def under_null(self) -> Self:
        """The table tells only a pair from a few series, and those from many."""
        few = 2 if self.n_series <= 2 else 3 if self.n_series < _MANY_SERIES else _MANY_SERIES
        return replace(super().under_null(), n_series=few)

    @property
    def windows(self) -> WindowPlan:
        """The grid, laid out for averages of the level."""
        grid = resolve_grid(self.options.chosen_grid, self.n_time)
        plan = plan_windows(grid, self.n_time, 0, pruned=self.options.own_grid)
        return replace(plan, centred=True)

    @property
    def simulation(self) -> Simulation:
        n_sim = default_draws(self.n_time)
        if self.calibrated:
            n_sim *= 3 if self.n_series >= _MANY_SERIES else 1
        elif self.n_series > 2:
            n_sim = _PUBLISHED_DRAWS
        return Simulation(
            self.n_time,
            self.options.n_sim or n_sim,
            self.options.seed,
            AR_COEFFICIENTS if self.null_noise.orders[1] else WHITE_NOISE,
            _GAP_SHARES if self.calibrated and self.options.min_valid < 1 else (0.0,),
            self.options.hursts,
            _POOLED_SHIFT if self.calibrated and self.n_series > 2 else UNCHECKED_SHIFT,
        )

    def table(self) -> LazyTable:
        """The null distribution of one pair's statistic."""
        return allow_for(self._simulate()[0], self.null_noise, self.simulation)

    @simulated
    def _simulate(self, simulation: Simulation) -> list[NullTable]:
        engine = Engine(self.null_noise, FEWEST_SIMULATED, self.windows, screened=False)

        def statistics(draws: Doubles) -> tuple[Doubles, Doubles]:
            found = engine.scan(draws, None if self.calibrated else np.ones(draws.shape[1]))
            return found["statistic"][:, None], found["ar_sum"]

        return simulation.tables(statistics, self._offset)

    def gaussian_tables(self, sigmas: Doubles) -> list[NullTable]:
        """The published null distribution of the largest pair statistic, for each row of `sigmas`.

        All rows share the draws. Sorting makes a table independent of the series' order.
        """
        sigmas = np.sort(sigmas, axis=1) / sigmas.max(axis=1, keepdims=True)
        corrections = np.repeat(self.windows.corrections, self.windows.shape[1])
        largest = np.empty((len(sigmas), self.simulation.n_sim))
        for draws, z in self._gaussian_averages(sigmas.shape[1]):
            for sigma, row in zip(sigmas, largest, strict=True):
                _pairs.largest_contrast(z, sigma, corrections, row[draws])
        curves = (quantile_curve(row, self._offset) for row in largest)
        return [NullTable(np.zeros(1), np.zeros((1, 1)), curve[None, None]) for curve in curves]

    def _gaussian_averages(self, n_series: int) -> Iterator[tuple[slice, Doubles]]:
        """The (draw, series, window) averages of demeaned white noise, a few draws at a time."""
        random = np.random.default_rng(self.options.seed)
        engine = Engine(NO_FIT, self.n_time, self.windows)
        size = max(1, 2**18 // (n_series * max(math.prod(self.windows.shape), self.n_time)))
        for start in range(0, self.simulation.n_sim, size):
            count = min(size, self.simulation.n_sim - start)
            noise = random.standard_normal((count * n_series, self.n_time))
            psi = engine.scan(noise.T, np.ones(len(noise)), averages=True)["psi"]
            yield slice(start, start + count), psi.reshape(count, n_series, -1)

    @property
    def _offset(self) -> float:
        return float(self.windows.corrections.mean())
