"""Build null tables by running a method on simulated trendless noise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from msx._dispatch import core
from msx.methods.common.cells import Doubles
from msx.methods.common.cost import NANOSECOND, Cost
from msx.methods.null.null_table import FAR_SHIFT, NullTable, quantile_curve

Statistics = Callable[[Doubles], tuple[Doubles, Doubles]]
"""From (time, cell) noise to (cell, k) statistics, NaN if not tested, and (cell,) AR sums."""

Draws = list[list[tuple[Doubles, Doubles]]]

AR_COEFFICIENTS = (-0.9, -0.7, -0.5, -0.25, 0.0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97)
WHITE_NOISE: tuple[float, ...] = (0.0,)
HURST_EXPONENTS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.9)
MIN_DRAWS, MAX_DRAWS = 100, 10_000_000


def default_draws(n_time: int) -> int:
    """20,000 draws, and fewer on records so long that those would take minutes."""
    return min(20_000, max(2_000, 10_000_000 // n_time // 100 * 100))


def gap_shares(min_valid: float) -> tuple[float, ...]:
    """The shares of missing values that a table must cover."""
    shares = (0.0, 0.12, 0.24, 0.36, 0.48, 0.6)
    return shares[:1] if min_valid == 1 else shares[:4] if min_valid >= 0.7 else shares


def _fractional_filter(shocks: Doubles, hurst: float, out: Doubles) -> None:
    """Fractional Gaussian noise from twice as many shocks, by circulant embedding."""
    powers = np.abs(np.arange(-1.0, len(out) + 2)) ** (2 * hurst)
    gains = np.sqrt(np.fft.hfft(np.diff(powers, 2) / 2)[: len(out) + 1])
    out[...] = np.fft.irfft(np.fft.rfft(shocks, axis=0) * gains[:, None], axis=0)[: len(out)]


@dataclass(frozen=True)
class Simulation:
    """The noise that a null table is built from: AR(1), with values missing at random.

    With `hursts` it is also fractional Gaussian noise of these exponents, and the table takes
    whichever kind is the worse at each fit.

    All the nodes share their random numbers, which makes the table smooth. Nodes with gaps
    take the first `n_sim` / `gap_divisor` of the draws.
    """

    n_time: int
    n_sim: int
    seed: int
    coefficients: tuple[float, ...] = WHITE_NOISE
    shares: tuple[float, ...] = (0.0,)
    hursts: tuple[float, ...] = ()
    far_shift: float = FAR_SHIFT  # as in `NullTable.widened`
    gap_divisor: int = 5

    @property
    def batch(self) -> int:
        """The most series that are in hand at once."""
        return max(16, 2**17 // self.n_time // 16 * 16)

    @property
    def n_gapped(self) -> int:
        """The draws of a node with gaps."""
        return max(self.n_sim // self.gap_divisor, min(self.n_sim, 1000))

    def cost(self, seconds: Callable[[bool], float], k: int = 1) -> Cost:
        """Of `tables`, for k statistics that take these seconds on a series, gapped or not."""
        n_nodes, n_gapped = len(self.coefficients) + len(self.hursts), len(self.shares) - 1
        n_gapped *= self.n_gapped
        drawing = NANOSECOND * self.n_time * (15 + 3 * n_nodes + 80 * len(self.hursts))
        scanning = n_nodes * (self.n_sim * seconds(False) + n_gapped * seconds(True))
        n_draws, n_curves = n_nodes * (self.n_sim + n_gapped), k * n_nodes * len(self.shares)
        return Cost(
            self.n_sim * drawing + scanning + 150 * NANOSECOND * k * n_draws + 5e-4 * n_curves,
            8 * (k + 3) * n_draws
            + 32 * self.n_sim
            + 5000 * n_curves
            + 8 * self.batch * self.n_time * (3 + 2 * len(self.shares) + 6 * bool(self.hursts)),
        )

    def series(self, long_memory: bool = False) -> Iterator[tuple[int, int, Doubles]]:
        """Yield (gap node, noise node, a batch of series); each batch overwrites the last.

        A batch with gaps holds the first series of the last complete batch.
        """
        shock_stream, gap_stream = np.random.default_rng(self.seed).spawn(2)
        colour = _fractional_filter if long_memory else core.ar1_filter
        size, n_gapped = self.batch, self.n_gapped
        for start in range(0, self.n_sim, size):
            shape = (self.n_time, min(size, self.n_sim - start))
            shocks = shock_stream.standard_normal(((1 + long_memory) * shape[0], shape[1]))
            noise = np.empty(shape)
            holes = []
            if start < n_gapped and len(self.shares) > 1:
                chance = gap_stream.random((self.n_time, min(size, n_gapped - start)))
                holes = [np.where(chance < share, np.nan, 0.0) for share in self.shares[1:]]
            for j, coefficient in enumerate(self.hursts if long_memory else self.coefficients):
                colour(shocks, coefficient, noise)
                yield 0, j, noise
                for i, hole in enumerate(holes, 1):
                    yield i, j, noise[:, : hole.shape[1]] + hole

    def draw(self, statistics: Statistics, long_memory: bool = False) -> Draws:
        """The statistics and AR sums of all the draws, for each gap node and noise node."""
        nodes = self.hursts if long_memory else self.coefficients
        draws: Draws = [[] for _ in self.shares]
        filled = np.zeros((len(self.shares), len(nodes)), int)
        for i, j, noise in self.series(long_memory):
            values, sums = statistics(noise)
            if not filled[i, j]:
                count = self.n_gapped if i else self.n_sim
                draws[i].append((np.empty((count, values.shape[1])), np.empty(count)))
            part = slice(filled[i, j], filled[i, j] + len(sums))
            draws[i][j][0][part], draws[i][j][1][part], filled[i, j] = values, sums, part.stop
        return draws

    def tables(self, statistics: Statistics, offset: float = 0.0) -> list[NullTable]:
        """One table for each of the k statistics. `offset` is as in `quantile_curve`."""
        tables = self._tables(self.draw(statistics), offset)
        if self.hursts:
            others = self._tables(self.draw(statistics, long_memory=True), offset)
            tables = [one.worst_with(other) for one, other in zip(tables, others, strict=True)]
        return tables

    def _tables(self, draws: Draws, offset: float) -> list[NullTable]:
        return [
            self._table([[(values[:, k], sums) for values, sums in row] for row in draws], offset)
            for k in range(draws[0][0][0].shape[1])
        ]

    def _table(self, draws: Draws, offset: float) -> NullTable:
        """Tabulate the draws that could be tested, leaving out nodes that have too few."""
        tested = [[(v[np.isfinite(v)], s[np.isfinite(v)]) for v, s in row] for row in draws]
        enough = np.array([[len(v) >= MIN_DRAWS // 4 for v, _ in row] for row in tested])
        columns = np.flatnonzero(enough[0])
        if len(columns) == 0:
            raise ValueError(
                "with these options hardly any simulated series could be tested; "
                "if you set ar_order, lower it, and if you gave a grid, use wider windows"
            )
        # An estimator that breaks down on strongly negative noise makes it look less negative.
        typical = np.nan_to_num([np.median(tested[0][j][1]) for j in columns])
        columns = columns[np.argmin(typical) :]
        rows = np.flatnonzero(enough[:, columns].all(axis=1))
        nodes = [[tested[i][j] for j in columns] for i in rows]
        sums = np.array([[np.median(s) for _, s in row] for row in nodes])
        return NullTable(
            np.array(self.shares)[rows],
            np.maximum.accumulate(np.nan_to_num(sums), axis=1),
            np.array([[quantile_curve(v, offset) for v, _ in row] for row in nodes]),
        ).widened(self.n_time, self.far_shift)
