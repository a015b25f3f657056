"""The noise as a control run shows it. No model is fitted.

A window's variance is the mean square of its weights slid along the control, once the drift is
out. That needs only the control's autocovariances up to the length of the record. The null table
comes from white noise of both lengths, put through the same steps.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.output import Output
from msx.methods.common.polynomials import orthonormal_terms
from msx.methods.common.runs import Runs
from msx.methods.common.status import Status
from msx.methods.constants import (
    CONTROL_SHARE,
    LEAST_CONTROL,
    LEAST_SHORT_RUNS,
    MIN_SAMPLES,
    MOST_CONTROL,
    SHORT_RUNS_SHARE,
)
from msx.methods.noise.drift import slope_variance, spin_up, without_line
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import SCREENING
from msx.methods.noise.weighted_sums import overlap, with_gaps
from msx.methods.null.null_table import NullTable, quantile_curve
from msx.methods.null.simulation import Simulation

VARIANCE_RATIO = Output("step-to-step variance of the control run over that of the data")
"""Describes ``control_variance_ratio``."""

COUNT, KURTOSIS, DRIFT, DRIFT_VARIANCE, LAGS = range(5)
"""The columns of a condensed control. The autocovariances run from the last of them on."""


@dataclass(frozen=True)
class Control:
    """Control runs of a given size, for a record of `n_time` steps."""

    runs: Runs
    n_time: int
    tame: bool
    shared_drift: bool
    drift_removed: bool = False  # from the data too

    @classmethod
    def of(cls, runs: Runs, n_time: int, tame: bool) -> "Control":
        """Refuse runs that are too short to help."""
        short = runs.n_steps < LEAST_CONTROL * n_time
        pooled = runs.n_steps >= n_time and runs.count * runs.n_steps >= LEAST_SHORT_RUNS * n_time
        if runs.count == 0 or (short and not pooled):
            longest = runs.n_steps // (1 if runs.count >= LEAST_SHORT_RUNS else LEAST_CONTROL)
            shorter = f"test at most {longest} steps, or " * (runs.count and longest >= MIN_SAMPLES)
            raise ValueError(
                f"the control has {runs}, too few for a record of {n_time}: it needs a run of at "
                f"least {LEAST_CONTROL * n_time} steps, or {LEAST_SHORT_RUNS} runs of {n_time}; "
                f"{shorter}leave the control out. The calibrated method can then allow for slow "
                "swings with noise='long_memory'"
            )
        return cls(runs, n_time, tame, short)

    @property
    def _least(self) -> tuple[int, int]:
        """The fewest values in a run that counts, and in all of a cell's runs together."""
        if self.shared_drift:
            return self.n_time, LEAST_SHORT_RUNS * self.n_time
        return LEAST_CONTROL * self.n_time, LEAST_CONTROL * self.n_time

    def condense(self, runs: Floats, screened: bool = True) -> Doubles:
        """For each cell, the columns from `COUNT` to `LAGS`.

        They are the number of values used and their kurtosis; the drift per step, and by what
        variance a spin-up makes it vary; and the autocovariances of what both leave. They are NaN
        for a cell with too little control, or none that has noise.
        """
        n_steps, n_cells, n_runs = runs.shape
        values, shape = runs.reshape(n_steps, -1), (n_cells, n_runs, n_steps)
        engine = Engine(replace(SCREENING, tame=self.tame), self._least[0], screened=screened)
        found = engine.scan(values, tamed=True)
        present = np.isfinite(values.T, order="C") & (found["status"] == Status.TESTED)[:, None]
        series = np.where(present, found["tamed"], 0).reshape(shape)
        present = present.reshape(shape)
        rest, drift = without_line(series, present, self.shared_drift)
        wander = np.zeros(n_cells)
        if screened:  # simulated runs have no spin-up
            curves = spin_up(rest, present, self.shared_drift) * present
            rest, wander = rest - curves, slope_variance(curves, present, self.n_time)

        sums, count = self.lagged_products(rest), present.sum(axis=(1, 2))
        span = (n_steps - present.argmax(axis=2) - present[..., ::-1].argmax(axis=2)) * present.any(
            2
        )
        count = np.where(is_noise(rest, series) & (count >= self._least[1]), count, np.nan)
        # Scattered gaps thin out the pairs of values twice over. For a hole this errs safely.
        gamma = sums * (span.sum(axis=1) / count**2)[:, None]
        return np.column_stack([count, kurtosis(rest, count), drift + 0 * count, wander, gamma])

    def lagged_products(self, rest: Doubles) -> Doubles:
        """(cell, lag): the sums over all runs of (cell, run, time) values."""
        size = fft.next_fast_len(rest.shape[2] + self.n_time, real=True)
        spectrum = fft.rfft(rest, size)
        power = spectrum.real**2 + spectrum.imag**2
        total = sum(power[:, run] for run in range(rest.shape[1]))
        return np.asarray(fft.irfft(total, size)[:, : self.n_time])

    def measure(self, condensed: Doubles, weights: Sequence[Doubles], values: Floats) -> Arrays:
        """What the (column, cell) control says of (time, cell) values.

        That is the (cell, window) ``variances`` under each of the unit `weights`, the ``place`` of
        each cell in `tables`, and ``control_variance_ratio``.
        """
        gamma, own = (
            condensed[LAGS:],
            Engine(replace(SCREENING, tame=self.tame), 2, screened=False).scan(values),
        )
        variances = self.variances(np.ascontiguousarray(condensed.T), weights)
        variances = with_gaps(variances, gamma[0], own["n_valid"] / self.n_time)
        if self.drift_removed:
            rises = np.array([each @ np.arange(len(each)) for each in weights])
            variances += self._drift_error(condensed)[:, None] * rises**2
        return {
            "variances": np.where(variances > 0, variances, np.nan),
            "place": np.log(condensed[COUNT] / self.n_time),
            "control_variance_ratio": (gamma[0] - gamma[1]) / own["lrv"],
        }

    def slope_variance(self, condensed: Doubles) -> Doubles:
        """The variance of the slope of a complete record, for each cell of the control."""
        weights = orthonormal_terms(self.n_time, 1)[:, 1]
        variance = self.variances(np.ascontiguousarray(condensed.T), [weights])[:, 0]
        return np.asarray(variance / (weights @ np.arange(self.n_time)) ** 2)

    def _drift_error(self, condensed: Doubles) -> Doubles:
        """The variance of the drift, as an estimate of that of the data.

        Under white noise it falls with the cube of a run's length, and under a random walk only
        with its length. Twice the square covers all but the reddest noise.
        """
        share = min(2 * self.n_time / self.runs.n_steps, 1) * self.n_time / condensed[COUNT]
        return np.asarray(self.slope_variance(condensed) * share + condensed[DRIFT_VARIANCE])

    def variances(self, condensed: Doubles, weights: Sequence[Doubles]) -> Doubles:
        """(cell, window), from the result of `condense`."""
        excess, gamma, columns = np.maximum(condensed[:, KURTOSIS] - 3, 0), condensed[:, LAGS:], []
        for each in weights:
            variance = (gamma[:, : len(each)] * overlap(each)).sum(axis=1)
            # Noise that comes in bursts gives narrow windows heavy tails. Their variance is raised
            # by the excess kurtosis that their averaging leaves, which holds the level on
            # lognormal noise.
            share = np.minimum(np.sum(each**4) * np.maximum(variance / gamma[:, 0], 1), 1)
            columns.append(variance * (1 + excess * share))
        return np.column_stack(columns)

    @property
    def _totals(self) -> NDArray[np.int_]:
        """The amounts of control at the table's nodes."""
        least = self._least[1]
        most = min(self.runs.count * self.runs.n_steps, MOST_CONTROL * self.n_time)
        n_nodes = 1 + math.ceil(math.log(most / least, 1.5))
        return np.geomspace(least, most, n_nodes).round().astype(int)

    def _simulated_size(self, total: int) -> tuple[int, int]:
        """The length and number of the runs that stand for so many values."""
        n_runs = min(total // self._least[0], self.runs.count)  # many lose the most to their drifts
        return -(-total // n_runs), n_runs

    @property
    def _share(self) -> float:
        """The share of alpha at which the null table is read."""
        return SHORT_RUNS_SHARE if self.shared_drift else CONTROL_SHARE

    def _simulated_variances(
        self, simulation: Simulation, total: int, weights: Sequence[Doubles]
    ) -> Doubles:
        """(control, window), for controls of white noise with `total` values each."""
        n_steps, n_runs = self._simulated_size(total)
        random = np.random.default_rng([simulation.seed, 1])
        count, step = _n_controls(simulation), max(1, 2**17 // total)
        parts = (
            self.condense(random.standard_normal((n_steps, min(step, count - i), n_runs)), False)
            for i in range(0, count, step)
        )
        found = []
        while some := list(islice(parts, 32)):
            found.append(self.variances(np.concatenate(some), weights))
        return np.concatenate(found) * self._simulated_scale(n_runs)

    def _simulated_scale(self, n_runs: int) -> float:
        """The variance of each simulated run over that of the record that it stands for."""
        return 1

    def tables(
        self,
        simulation: Simulation,
        weights: Sequence[Doubles],
        averages: Callable[[Doubles], Doubles],
        statistics: Callable[[Doubles, Doubles], Doubles],
        offset: float = 0.0,
    ) -> list[NullTable]:
        """The null tables, whose noise nodes are the amounts of control that a cell may have.

        `averages` takes (time, draw) white noise to the (draw, window) sizes of what the `weights`
        stand for. `statistics` takes those, and the sigma under each of the weights, to
        (draw, table).
        """
        sizes = simulation.draw(lambda noise: (averages(noise), noise[0]))[0][0]
        totals, curves = self._totals, []
        for total in totals:
            variances = self._simulated_variances(simulation, total, weights)
            found = statistics(sizes, np.sqrt(np.resize(variances, (len(sizes), len(weights)))))
            curves.append([quantile_curve(each, offset) for each in found.T])
        places = np.log(totals / self.n_time)[None]
        return [
            NullTable(np.zeros(1), places, each[None].copy()).stricter(self._share)
            for each in np.swapaxes(curves, 0, 1)
        ]


def _n_controls(simulation: Simulation) -> int:
    """Simulated controls cost more than simulated records, so they recur."""
    return max(simulation.n_sim // 10, min(simulation.n_sim, 1000))


def is_noise(rest: Doubles, series: Doubles) -> NDArray[np.bool_]:
    """For each cell, whether what is left of (cell, run, time) series is more than rounding."""
    largest, left = (np.abs(each).max(axis=(1, 2), initial=0) for each in (series, rest))
    return np.asarray(left > 1e-13 * largest)


def kurtosis(rest: Doubles, count: Doubles) -> Doubles:
    """For each cell, of so many (cell, run, time) values about zero. The others are zero."""
    largest = np.abs(rest).max(axis=(1, 2), initial=0, keepdims=True)
    squares = (rest / np.where(largest > 0, largest, np.nan)) ** 2
    second, fourth = (each.sum(axis=2).sum(axis=1) for each in (squares, squares * squares))
    return np.asarray(count * fourth / second**2)
