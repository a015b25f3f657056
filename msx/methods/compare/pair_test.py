"""A comparison of trends, set up for one length of record: its options and null distributions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msx import _pairs
from msx.methods.common.cells import Doubles
from msx.methods.common.checks import check_integer
from msx.methods.noise import refit as features
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import NO_FIT, NoiseModel
from msx.methods.noise.simulated_options import GridOptions
from msx.methods.null.cache import cached
from msx.methods.null.null_table import LEVELS, NullTable, quantile_curve
from msx.methods.null.simulation import AR_COEFFICIENTS, WHITE_NOISE, Simulation, default_draws
from msx.methods.windows.grid import Grid, resolve_grid
from msx.methods.windows.window_plan import WindowPlan, plan_windows

_GAP_SHARES = (0.0, 0.2, 0.4, 0.6)  # a pair has the gaps of both its series
_PUBLISHED_DRAWS = 1000


@dataclass(frozen=True, kw_only=True)
class CompareOptions(GridOptions):
    """The options of `compare_trends`, which documents them."""

    intervals: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.intervals, bool | np.bool_):
            raise ValueError(f"intervals must be True or False; got {self.intervals!r}")


@dataclass(frozen=True, kw_only=True)
class ClusterOptions(CompareOptions):
    """The options of `cluster_trends`, which documents them."""

    n_clusters: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_clusters is not None:
            check_integer("n_clusters", self.n_clusters, 1)


def level_of_one(alpha: float, n_pairs: int) -> float:
    """The level for each of `n_pairs` tests that gives `alpha` over them all (Sidak)."""
    return -math.expm1(math.log1p(-alpha) / n_pairs)


@dataclass(frozen=True)
class Comparison:
    """Options checked against a record's length and the number of series compared at once."""

    options: CompareOptions
    n_time: int
    n_series: int
    grid: Grid
    noise: NoiseModel

    @classmethod
    def of(cls, options: CompareOptions, n_time: int, n_series: int = 2) -> "Comparison":
        """Fill in the defaults, and raise whatever error the options will cause."""
        if n_series < 2:
            raise ValueError(
                f"there is {n_series} series along `across`, and at least 2 are needed; "
                "check that it names the dimension along which the series lie"
            )
        if level_of_one(options.alpha, math.comb(n_series, 2)) <= math.exp(-LEVELS[-2]):
            raise ValueError(
                f"alpha = {options.alpha} over the pairs of {n_series:,} series is finer than "
                "the p-values; use a larger alpha"
            )
        noise = options.noise_model(n_time)
        return cls(options, n_time, n_series, resolve_grid(options.chosen_grid, n_time), noise)

    @property
    def calibrated(self) -> bool:
        """Whether the noise is fitted to each difference, rather than to each series."""
        return self.options.method == "calibrated"

    @property
    def windows(self) -> WindowPlan:
        """The grid, laid out for averages of the level."""
        plan = plan_windows(self.grid, self.n_time, 0, pruned=self.options.own_grid)
        return replace(plan, centred=True)

    @property
    def n_sim(self) -> int:
        """The draws behind a null distribution."""
        if self.options.n_sim:
            return self.options.n_sim
        if self.calibrated:  # many pairs reach far into the tail
            return default_draws(self.n_time) * (3 if self.n_series > 5 else 1)
        return _PUBLISHED_DRAWS if self.n_series > 2 else default_draws(self.n_time)

    def table(self) -> NullTable:
        """The null distribution of one pair's statistic."""
        noise = self.options.null_model(self.noise)
        simulation = Simulation(
            self.n_time,
            self.n_sim,
            self.options.seed,
            AR_COEFFICIENTS if noise.orders[1] else WHITE_NOISE,
            _GAP_SHARES if self.calibrated and self.options.min_valid < 1 else (0.0,),
            pooled=self.calibrated and self.n_series > 2,
        )
        # Simulated gaps fall where they may, so the usual least number of values is waived.
        engine = Engine(noise, 8, self.windows, screened=False)

        def statistics(draws: Doubles) -> tuple[Doubles, Doubles]:
            found = engine.scan(draws, None if self.calibrated else np.ones(draws.shape[1]))
            return found["statistic"][:, None], found["ar_sum"]

        def build() -> NullTable:
            table = simulation.tables(statistics, self._offset)[0]
            return features.allow_for(table, noise, simulation)

        return cached(("comparison", simulation, noise, self.grid, self.options.own_grid), build)

    def gaussian_tables(self, sigmas: Doubles) -> list[NullTable]:
        """The published null distribution of the largest pair statistic, for each row of `sigmas`.

        All rows share the draws. Sorting makes a table independent of the series' order.
        """
        sigmas = np.sort(sigmas, axis=1) / sigmas.max(axis=1, keepdims=True)
        corrections = np.repeat(self.windows.corrections, self.grid.shape[1])
        largest = np.empty((len(sigmas), self.n_sim))
        for draws, z in self._gaussian_averages(sigmas.shape[1]):
            for sigma, row in zip(sigmas, largest, strict=True):
                _pairs.largest_contrast(z, sigma, corrections, row[draws])
        curves = (quantile_curve(row, self._offset) for row in largest)
        return [NullTable(np.zeros(1), np.zeros((1, 1)), curve[None, None]) for curve in curves]

    def _gaussian_averages(self, n_series: int) -> Iterator[tuple[slice, Doubles]]:
        """The (draw, series, window) averages of demeaned white noise, a few draws at a time."""
        random = np.random.default_rng(self.options.seed)
        engine = Engine(NO_FIT, self.n_time, self.windows)
        size = max(1, 2**18 // (n_series * max(math.prod(self.grid.shape), self.n_time)))
        for start in range(0, self.n_sim, size):
            count = min(size, self.n_sim - start)
            noise = random.standard_normal((count * n_series, self.n_time))
            psi = engine.scan(noise.T, np.ones(len(noise)), averages=True)["psi"]
            yield slice(start, start + count), psi.reshape(count, n_series, -1)

    @property
    def _offset(self) -> float:
        return float(self.windows.corrections.mean())

    @property
    def settings(self) -> dict[str, Any]:
        """Every option that takes effect."""
        options = self.options
        chosen = {name: getattr(options, name) for name in ("method", "alpha", "min_valid")}
        chosen |= options.grid_settings | self.noise.settings
        return chosen | {"n_sim": self.n_sim, "seed": options.seed}
