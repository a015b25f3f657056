"""The test of a straight line, for records of too few years to show how their noise persists.

The slope's usual standard error is multiplied by exp(1.2 r), where r is the residuals' lag-1
correlation, and the critical value comes from moderately persistent noise. For anomalies, the
standard error is the usual one of the line through their annual means.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from msx._dispatch import core
from msx.methods.common.cells import Arrays, Doubles, Floats, Positions, in_batches, some_cells
from msx.methods.common.status import Status
from msx.methods.constants import (
    CORRELATION_WEIGHT,
    FEWEST_FOR_A_SLOPE,
    FEWEST_TESTED,
    LINE_NOISES,
    LINE_SHARE,
    MIN_SAMPLES,
)
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import NO_FIT, SCREENING
from msx.methods.null.lazy_table import LazyTable, Rows
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation
from msx.methods.unfitted.order import merge_ties

_ROUNDING = 1e-20  # of the variance; residuals with less are those of an exact line


@dataclass(frozen=True)
class LineTest:
    """The test, set up for one record."""

    alpha: float
    min_samples: int  # with which a cell gets a slope
    long_memory: bool
    n_sim: int
    seed: int
    steps_per_year: float = 0  # if the values are anomalies
    correlation_weight: float = CORRELATION_WEIGHT
    variance_factor: float = 1
    ranks: bool = False
    theil_sen: bool = False
    min_span: int = 0  # as in `Engine`

    def admit(self, values: Floats, fit: Arrays) -> Positions:
        """The cells that it tests. Those too short for `fit` get their status and slope there."""
        status, count = fit["status"], fit["n_valid"]
        short = np.flatnonzero((count >= self.min_samples) & (count < MIN_SAMPLES))
        own = some_cells(values, short)
        screening = Engine(replace(SCREENING, calibrated=True), self.min_samples)
        found = screening.scan(own)
        fit["slope"][short] = found["slope"]
        cells = np.full(status.size, bool(self.steps_per_year))
        if not self.steps_per_year:
            spans = replace(screening, min_samples=FEWEST_TESTED, min_span=self.min_span).scan(own)
            fit["tie_share"][short], cells[short] = spans["tie_share"], True
            # They have no fit, whatever the screening's was.
            status[short] = np.where(spans["status"], spans["status"], Status.NO_USABLE_NOISE_FIT)
        cells &= np.isfinite(fit["tie_share"])  # which a series that was screened out lacks
        tied = np.flatnonzero(cells & (fit["tie_share"] > 0.5))
        cells[tied] = merge_ties(some_cells(values, tied))[1]
        return np.flatnonzero(cells)

    def judge(self, values: Floats, cells: Positions) -> tuple[Positions, Arrays]:
        """Test the cells that have residuals, and return them with their results.

        These are ``z``, the slope over its standard ``error``; the ``critical_value`` of its size;
        ``p_value``; and ``lrv``.
        """
        found = in_batches(
            lambda part: self._measure(some_cells(values, cells[part])), cells.size, 8 * len(values)
        )
        tested = np.isfinite(found["z"])
        found = {name: each[tested] for name, each in found.items()}
        found["p_value"], found["critical_value"] = np.empty((2, np.count_nonzero(tested)))
        for count in np.unique(found["count"]).tolist():
            own, table = found["count"] == count, self._table(count)
            found["p_value"][own] = table.p_values(_light_tailed(found["z"][own], count), 0, 0)
            squared = table.critical_at(self.alpha, 0, 0) ** 2
            found["critical_value"][own] = np.sqrt((count - 2) * np.expm1(squared / (count - 2)))
        return cells[tested], found

    def _measure(self, values: Floats) -> Arrays:
        if self.ranks:
            ranking = Engine(replace(NO_FIT, ranks=True), FEWEST_FOR_A_SLOPE, screened=False)
            ranks = ranking.scan(values, np.ones(values.shape[1]), tamed=True)["tamed"]
            values = np.where(np.isfinite(values), ranks.T, np.nan)
        series = np.array(values.T, float, order="C")
        series[np.isinf(series)] = np.nan
        means = annual_means(series, self.steps_per_year) if self.steps_per_year else series
        # Ranks in perfect order count as if two neighbours had changed places.
        least = 24 / (np.count_nonzero(series == series, axis=1) ** 2 - 1) if self.ranks else 0
        found = line_errors(means, self.correlation_weight, least)
        length = series.shape[1] / means.shape[1]
        found["lrv"] *= length * self.variance_factor
        found["error"] *= math.sqrt(self.variance_factor) / length
        slopes = least_squares(series)[0]
        if self.theil_sen:
            slopes = theil_sen(series, slopes, np.nan)[0]
        return found | {"z": slopes / found["error"]}

    def _table(self, count: int) -> LazyTable:
        persistence = LINE_NOISES[self.long_memory]
        simulation = Simulation(count, self.n_sim, self.seed, (persistence,))
        ranks = self.ranks and not self.steps_per_year  # annual means of ranks are no ranks
        plain = replace(self, steps_per_year=0, variance_factor=1, ranks=ranks)
        key = ("line", simulation, self.correlation_weight, ranks, self.theil_sen)
        spent = LINE_SHARE if self.steps_per_year else 1
        return LazyTable(Rows(key, simulation, partial(LineTest._simulate, plain)), spent=spent)

    def _simulate(self, simulation: Simulation) -> list[NullTable]:
        def statistics(noise: Doubles) -> tuple[Doubles, Doubles]:
            z = self._measure(noise)["z"]
            return _light_tailed(z, len(noise))[:, None], np.zeros(noise.shape[1])

        return simulation.tables(statistics)


def _light_tailed(z: Doubles, count: int) -> Doubles:
    """The size of Student's t on a scale on which its tail is Gaussian, as the tables expect."""
    return np.sqrt((count - 2) * np.log1p(z * z / (count - 2)))


def annual_means(series: Doubles, steps_per_year: float) -> Doubles:
    """The (cell, block) means of about a year each; NaN for a block with under half its values."""
    n_time = series.shape[1]
    edges = np.linspace(0, n_time, max(round(n_time / steps_per_year), 1) + 1).round().astype(int)
    present = ~np.isnan(series)
    counts = np.add.reduceat(present, edges[:-1], axis=1, dtype=float)
    counts[2 * counts < np.diff(edges)] = np.nan
    return np.asarray(np.add.reduceat(np.where(present, series, 0), edges[:-1], axis=1) / counts)


def line_errors(
    series: Doubles, correlation_weight: float, least_sum: Doubles | float = 0
) -> Arrays:
    """For (cell, time) series: the ``count`` of values, the ``lrv`` and the slope's ``error``.

    The sum of the squared residuals counts as at least `least_sum`.
    """
    present, (slope, intercept, spread, _) = ~np.isnan(series), least_squares(series)
    count = np.count_nonzero(present, axis=1)
    rest = np.where(present, series - intercept[:, None], 0)
    rest -= present * slope[:, None] * np.arange(series.shape[1])
    if not present.all():  # the values on either side of a gap count as neighbours
        rest = np.take_along_axis(rest, np.argsort(~present, axis=1, kind="stable"), 1)
    squares = np.maximum(np.sum(rest * rest, axis=1), least_sum)
    squares[(squares <= _ROUNDING * slope**2 * spread) | (count < FEWEST_FOR_A_SLOPE)] = np.nan
    correlation = np.sum(rest[:, 1:] * rest[:, :-1], axis=1) / squares
    lrv = squares / (count - 2) * np.exp(2 * correlation_weight * correlation)
    return {"count": count, "lrv": lrv, "error": np.sqrt(lrv / spread)}


def least_squares(series: Doubles) -> Doubles:
    """The four rows of the kernel of that name, for (cell, time) series."""
    lines = np.empty((4, len(series)))
    core.least_squares(series, lines)
    return lines


def theil_sen(series: Doubles, guesses: Doubles, margins: Doubles | float) -> Doubles:
    """The four rows of the kernel of that name, for (cell, time) series."""
    lines = np.empty((4, len(series)))
    core.theil_sen(series, guesses, np.full(len(series), margins), lines)
    return lines
