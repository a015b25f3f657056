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
from msx.methods.common.runs import Runs
from msx.methods.common.status import MIN_SAMPLES, Status
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import SCREENING
from msx.methods.null.null_table import NullTable, quantile_curve
from msx.methods.null.simulation import Simulation

LEAST_LENGTH = 2
"""In lengths of the record. The drift of a shorter run would take the slow noise with it."""

LEAST_SHORT_RUNS = 4
"""Shorter runs share one drift. Together they must be this many times as long as the record."""

MOST_LENGTH = 40
"""In lengths of the record. More control is used, but hardly lowers the critical values."""

CONTROL_SHARE, SHORT_RUNS_SHARE = 0.9, 0.6
"""The share of alpha that the table spends. Runs show less of the slowest swings of red noise than
of the white noise behind the table, and the shorter they are the less."""


VARIANCE_RATIO = Output("step-to-step variance of the control run over that of the data")
"""Describes ``control_variance_ratio``."""


@dataclass(frozen=True)
class Control:
    """Control runs of a given size, for a record of `n_time` steps."""

    runs: Runs
    n_time: int
    tame: bool
    shared_drift: bool

    @classmethod
    def of(cls, runs: Runs, n_time: int, tame: bool) -> "Control":
        """Refuse runs that are too short to help."""
        short = runs.n_steps < LEAST_LENGTH * n_time
        pooled = runs.n_steps >= n_time and runs.count * runs.n_steps >= LEAST_SHORT_RUNS * n_time
        if runs.count == 0 or (short and not pooled):
            longest = runs.n_steps // (1 if runs.count >= LEAST_SHORT_RUNS else LEAST_LENGTH)
            shorter = f"test at most {longest} steps, or " * (runs.count and longest >= MIN_SAMPLES)
            raise ValueError(
                f"the control has {runs}, too few for a record of {n_time}: it needs a run of at "
                f"least {LEAST_LENGTH * n_time} steps, or {LEAST_SHORT_RUNS} runs of {n_time}; "
                f"{shorter}leave the control out. The calibrated method can then allow for slow "
                "swings with noise='long_memory'"
            )
        return cls(runs, n_time, tame, short)

    @property
    def _least(self) -> tuple[int, int]:
        """The fewest values in a run that counts, and in all of a cell's runs together."""
        if self.shared_drift:
            return self.n_time, LEAST_SHORT_RUNS * self.n_time
        return LEAST_LENGTH * self.n_time, LEAST_LENGTH * self.n_time

    def condense(self, runs: Floats, screened: bool = True) -> Doubles:
        """(cell, 2 + lag): the number of values used, their kurtosis and their autocovariances.

        These are NaN for a cell with too little control, or none that has noise.
        """
        n_steps, n_cells, n_runs = runs.shape
        values, shape = runs.reshape(n_steps, -1), (n_cells, n_runs, n_steps)
        engine = Engine(replace(SCREENING, tame=self.tame), self._least[0], screened=screened)
        found = engine.scan(values, tamed=True)
        present = np.isfinite(values.T, order="C") & (found["status"] == Status.TESTED)[:, None]
        series = np.where(present, found["tamed"], 0).reshape(shape)
        present = present.reshape(shape)
        rest = self._without_drift(series, present)

        size = fft.next_fast_len(n_steps + self.n_time, real=True)
        spectrum = fft.rfft(rest, size)
        power = spectrum.real**2 + spectrum.imag**2
        sums = fft.irfft(sum(power[:, run] for run in range(n_runs)), size)[:, : self.n_time]
        count = present.sum(axis=(1, 2))
        span = (n_steps - present.argmax(axis=2) - present[..., ::-1].argmax(axis=2)) * present.any(
            2
        )
        # What a line leaves of a noiseless drift is rounding error.
        noisy = sums[:, 0] > (1e-13 * np.abs(series).max(axis=(1, 2), initial=0)) ** 2 * count
        count = np.where(noisy & (count >= self._least[1]), count, np.nan)
        squares = rest * rest / np.where(noisy, sums[:, 0], 1)[:, None, None]
        kurtosis = count * (squares * squares).sum(axis=2).sum(axis=1)
        # Scattered gaps thin out the pairs of values twice over. For a hole this errs safely.
        return np.column_stack([count, kurtosis, sums * (span.sum(axis=1) / count**2)[:, None]])

    def _without_drift(self, series: Doubles, present: NDArray[np.bool_]) -> Doubles:
        """Take out of (cell, run, time) values each run's mean, and its slope or the shared one."""
        count = np.maximum(present.sum(axis=2, keepdims=True), 1)
        time = np.arange(series.shape[2], dtype=float) * present
        time, series = (
            (x - x.sum(axis=2, keepdims=True) / count) * present for x in (time, series)
        )
        cross, squares = ((time * x).sum(axis=2, keepdims=True) for x in (series, time))
        if self.shared_drift:
            cross, squares = cross.sum(axis=1, keepdims=True), squares.sum(axis=1, keepdims=True)
        return np.asarray(series - cross / np.maximum(squares, 1) * time)

    def measure(self, condensed: Doubles, weights: Sequence[Doubles], values: Floats) -> Arrays:
        """What the (2 + lag, cell) control says of (time, cell) values.

        That is the (cell, window) ``variances`` under each of the unit `weights`, the ``place`` of
        each cell in `tables`, and ``control_variance_ratio``.
        """
        count, _, *gamma = condensed[:4]
        own = Engine(replace(SCREENING, tame=self.tame), 2, screened=False).scan(values)
        variances = _variances(np.ascontiguousarray(condensed.T), weights)
        # Gaps mix fast noise into a window, which matters where that is the larger.
        gaps = 1 - own["n_valid"][:, None] / self.n_time
        variances += gaps * np.maximum(gamma[0][:, None] - variances, 0)
        return {
            "variances": np.where(variances > 0, variances, np.nan),
            "place": np.log(count / self.n_time),
            "control_variance_ratio": (gamma[0] - gamma[1]) / own["lrv"],
        }

    @property
    def _totals(self) -> NDArray[np.int_]:
        """The amounts of control at the table's nodes."""
        least = self._least[1]
        most = min(self.runs.count * self.runs.n_steps, MOST_LENGTH * self.n_time)
        n_nodes = 1 + math.ceil(math.log(most / least, 1.5))
        return np.geomspace(least, most, n_nodes).round().astype(int)

    def _simulated_variances(
        self, simulation: Simulation, total: int, weights: Sequence[Doubles]
    ) -> Doubles:
        """(control, window), for controls of white noise with `total` values each."""
        n_runs = min(total // self._least[0], self.runs.count)  # many lose the most to their drifts
        n_steps, random = -(-total // n_runs), np.random.default_rng([simulation.seed, 1])
        count, step = _n_controls(simulation), max(1, 2**17 // total)
        parts = (
            self.condense(random.standard_normal((n_steps, min(step, count - i), n_runs)), False)
            for i in range(0, count, step)
        )
        found = []
        while some := list(islice(parts, 32)):
            found.append(_variances(np.concatenate(some), weights))
        return np.concatenate(found)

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
        share = SHORT_RUNS_SHARE if self.shared_drift else CONTROL_SHARE
        return [
            NullTable(np.zeros(1), places, each[None].copy()).stricter(share)
            for each in np.swapaxes(curves, 0, 1)
        ]


def _n_controls(simulation: Simulation) -> int:
    """Simulated controls cost more than simulated records, so they recur."""
    return max(simulation.n_sim // 10, min(simulation.n_sim, 1000))


def _variances(condensed: Doubles, weights: Sequence[Doubles]) -> Doubles:
    """(cell, window), from the result of `Control.condense`."""
    excess, gamma, columns = np.maximum(condensed[:, 1] - 3, 0), condensed[:, 2:], []
    for each in weights:
        overlap = fft.irfft(np.abs(fft.rfft(each, 2 * len(each))) ** 2)[: len(each)]
        overlap[1:] *= 2
        variance = (gamma[:, : len(each)] * overlap).sum(axis=1)
        # Noise that comes in bursts gives narrow windows heavy tails. Their variance is raised by
        # the excess kurtosis that their averaging leaves, which holds the level on lognormal noise.
        share = np.minimum(np.sum(each**4) * np.maximum(variance / gamma[:, 0], 1), 1)
        columns.append(variance * (1 + excess * share))
    return np.column_stack(columns)
