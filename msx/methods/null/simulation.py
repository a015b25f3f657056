"""Build null tables by running a method on simulated trendless noise."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby, product

import numpy as np
from scipy import fft

from msx._dispatch import core
from msx._progress import tracked
from msx._threads import in_order
from msx.methods.common.cells import Doubles
from msx.methods.common.covariates import Design
from msx.methods.constants import (
    DRAWS,
    FEWEST_DRAWS,
    GAP_DIVISOR,
    GAP_SHARES,
    RARE_BELOW,
    SIMULATED_VALUES,
    UNCHECKED_SHIFT,
)
from msx.methods.null.null_table import NullTable, quantile_curve

Draws = tuple[Doubles, Doubles]
"""(cell, k) statistics, NaN if not tested, and (cell,) AR sums."""

Statistics = Callable[..., Draws]
"""Of (time, cell) noise."""

WHITE_NOISE: tuple[float, ...] = (0.0,)
MIN_DRAWS, MAX_DRAWS = 100, 10_000_000


VALUES_IN_HAND = 2**22
"""Fewer threads are used where their batches together would hold more values than this."""


class TooFewTested(ValueError):
    """There are too few draws for a table."""


def default_draws(n_time: int) -> int:
    """20,000 draws, and fewer on records so long that those would take minutes."""
    return min(DRAWS, max(FEWEST_DRAWS, SIMULATED_VALUES // n_time // 100 * 100))


def gap_shares(min_valid: float) -> tuple[float, ...]:
    """The shares of missing values that a table must cover."""
    return GAP_SHARES[: 1 if min_valid == 1 else 4 if min_valid >= 0.7 else None]


def _fractional_filter(shocks: Doubles, hurst: float, out: Doubles) -> None:
    """Fractional Gaussian noise from at least twice as many shocks, by circulant embedding."""
    half = len(shocks) // 2
    powers = np.abs(np.arange(-1.0, half + 2)) ** (2 * hurst)
    gains = np.sqrt(fft.hfft(np.diff(powers, 2) / 2)[: half + 1])
    out[...] = fft.irfft(fft.rfft(shocks, axis=0) * gains[:, None], axis=0)[: len(out)]


@dataclass(frozen=True)
class Simulation:
    """The noise that a null table is built from: AR(1), with values missing at random.

    With `hursts` it is also fractional Gaussian noise of these exponents, and the table takes
    whichever kind is the worse at each fit.

    All the nodes share their random numbers, which makes the table smooth. Nodes with gaps
    take the first `n_sim` / `gap_divisor` of the draws. Of the `shares` of gaps that the table
    covers, one simulation draws only `share`.
    """

    n_time: int
    n_sim: int
    seed: int
    coefficients: tuple[float, ...] = WHITE_NOISE
    shares: tuple[float, ...] = (0.0,)
    hursts: tuple[float, ...] = ()
    shift: float = UNCHECKED_SHIFT  # as in `NullTable.widened`
    gap_divisor: int = GAP_DIVISOR
    share: float = 0.0
    design: Design | None = None  # whose terms are taken out of each series, as out of the data
    # Whether `statistics` gets the nodes' series side by side, block by block. The kernels then
    # work out the windows' weights for each pattern of gaps only once.
    interleaved: bool = False

    @property
    def batch(self) -> int:
        """The most series that are in hand at once."""
        return max(16, 2**17 // self.n_time // 16 * 16)

    @property
    def n_gapped(self) -> int:
        """The draws of a node with gaps."""
        return max(self.n_sim // self.gap_divisor, min(self.n_sim, 1000))

    @property
    def n_draws(self) -> int:
        """The draws of a node at `share`."""
        return self.n_gapped if self.share else self.n_sim

    @property
    def n_series(self) -> int:
        """The draws of all nodes, with and without gaps."""
        n_nodes = len(self.coefficients) + len(self.hursts)
        return n_nodes * (self.n_sim + (len(self.shares) - 1) * self.n_gapped)

    @property
    def slowdown(self) -> float:
        """The mean time of a draw over that of a complete one, as gaps take four times as long."""
        gapped = (len(self.shares) - 1) * self.n_gapped
        return (self.n_sim + 4 * gapped) / (self.n_sim + gapped)

    def _shocks(self, long_memory: bool) -> Iterator[tuple[Doubles, Doubles | None]]:
        """The random numbers of each batch, and what is to be added to make its gaps."""
        shock_stream, gap_stream = np.random.default_rng(self.seed).spawn(2)
        length = 2 * fft.next_fast_len(self.n_time, real=True) if long_memory else self.n_time
        for start in range(0, self.n_draws, self.batch):
            shocks = shock_stream.standard_normal((length, min(self.batch, self.n_sim - start)))
            if self.share:
                chance = gap_stream.random((self.n_time, min(self.batch, self.n_draws - start)))
                holes = np.where(chance < self.share, np.nan, 0.0)
                yield np.ascontiguousarray(shocks[:, : holes.shape[1]]), holes
            else:
                yield shocks, None

    def draw(
        self, statistics: Statistics, long_memory: bool = False, with_complete: bool = False
    ) -> list[Draws]:
        """The statistics and AR sums for each noise node; NaN for the draws that it does not take.

        `statistics` is called on several threads. `with_complete`, it is also given the series as
        they were before their gaps.
        """
        nodes = self.hursts if long_memory else self.coefficients
        colour = _fractional_filter if long_memory else core.ar1_filter
        parts = list(self._parts(nodes))

        def job(shocks: Doubles, holes: Doubles | None, own: Sequence[int]) -> list[Draws]:
            """The columns run over blocks of series, then nodes, then the series of a block."""
            n_series = shocks.shape[1]
            block = math.gcd(n_series, core.lane_counts()[0]) if len(own) > 1 else n_series
            coloured = np.empty((len(own), self.n_time, n_series))
            shocks = np.ascontiguousarray(shocks)
            for node, out in zip(own, coloured, strict=True):
                colour(shocks, nodes[node], out)

            def columns(series: Doubles) -> Doubles:
                blocks = series.reshape(len(own), self.n_time, -1, block)
                return blocks.transpose(1, 2, 0, 3).reshape(self.n_time, -1)

            noise = columns(coloured if holes is None else coloured + holes)
            complete = columns(coloured) if with_complete else noise
            if self.design:
                noise = self.design.fit(noise).rest
                complete = self.design.fit(complete).rest if with_complete and self.share else noise
            values, sums = statistics(noise, complete) if with_complete else statistics(noise)
            values, sums = (
                each.reshape(n_series // block, len(own), block, -1) for each in (values, sums)
            )
            return [
                (values[:, k].reshape(n_series, -1), sums[:, k].ravel()) for k in range(len(own))
            ]

        def jobs() -> Iterator[Callable[[], list[Draws]]]:
            by_batch = groupby(parts, lambda part: part[0].start // self.batch)
            for (shocks, holes), (number, own) in zip(
                self._shocks(long_memory), by_batch, strict=True
            ):
                for series, chosen in own:
                    at = slice(
                        series.start - number * self.batch, series.stop - number * self.batch
                    )
                    yield partial(
                        job, shocks[:, at], None if holes is None else holes[:, at], chosen
                    )

        most_threads = min(len(parts), VALUES_IN_HAND // (self.batch * self.n_time))
        label = f"simulating noise of {self.n_time:,} steps"
        label += f" with {self.share:.0%} gaps" * bool(self.share)
        done = tracked(in_order(jobs(), most_threads), len(parts), label)
        draws = list[Draws]()
        np.empty(2**21)  # having freed this much, glibc keeps the memory of one job for the next
        for (series, chosen), found in zip(parts, done, strict=True):
            shape = self.n_draws, found[0][0].shape[1]
            draws = draws or [(np.full(shape, np.nan), np.full(shape[0], np.nan)) for _ in nodes]
            for node, (values, sums) in zip(chosen, found, strict=True):
                draws[node][0][series], draws[node][1][series] = values, sums
        return draws

    def _parts(self, nodes: Sequence[float]) -> Iterator[tuple[slice, list[int]]]:
        """The draws and the nodes of each call of the statistics, batch by batch."""
        for start in range(0, self.n_draws, self.batch):
            own = [k for k, x in enumerate(nodes) if x > RARE_BELOW or start < self.n_gapped]
            count = min(len(own), self.batch // 16) if self.interleaved and self.share else 1
            width, stop = self.batch // count // 16 * 16, min(start + self.batch, self.n_draws)
            for first, k in product(range(start, stop, width), range(0, len(own), count)):
                yield slice(first, min(first + width, stop)), own[k : k + count]

    def tables(
        self, statistics: Statistics, offset: float = 0.0, with_complete: bool = False
    ) -> list[NullTable]:
        """A table at `share` for each of the k statistics. `offset` is as in `quantile_curve`."""
        tables = self._tables(self.draw(statistics, False, with_complete), offset)
        if self.hursts:
            others = self._tables(self.draw(statistics, True, with_complete), offset)
            tables = [one.worst_with(other) for one, other in zip(tables, others, strict=True)]
        return (
            [each.stricter(self.design.alpha_share) for each in tables] if self.design else tables
        )

    def _tables(self, draws: list[Draws], offset: float) -> list[NullTable]:
        return [
            self._table([(values[:, k], sums) for values, sums in draws], offset)
            for k in range(draws[0][0].shape[1])
        ]

    def _table(self, draws: list[Draws], offset: float) -> NullTable:
        """Tabulate the draws that could be tested. A node with too few repeats its neighbour."""
        tested = [(v[np.isfinite(v)], s[np.isfinite(v)]) for v, s in draws]
        tested_enough = np.flatnonzero([len(v) >= MIN_DRAWS // 4 for v, _ in tested])
        if len(tested_enough) == 0:
            raise TooFewTested(
                "with these options hardly any simulated series could be tested; "
                "if you set ar_order, lower it, and if you gave a grid, use wider windows"
            )
        sums = np.nan_to_num([np.median(tested[j][1]) for j in tested_enough])
        # An estimator that breaks down on strongly negative noise makes it look less negative.
        kept, sums = tested_enough[np.argmin(sums) :], sums[np.argmin(sums) :]
        curves = np.array([quantile_curve(tested[j][0], offset) for j in kept])
        nearest = np.searchsorted(kept, range(len(draws))).clip(max=len(kept) - 1)
        return NullTable(
            np.array([self.share]),
            np.maximum.accumulate(sums)[None, nearest],
            curves[None, nearest],
        ).widened(self.n_time, self.shift)
