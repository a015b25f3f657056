"""Departures from each cell's own seasonal cycle."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import dask.array as da
import numpy as np

from msx.time.frequencies import Frequency
from msx.time.resample import Array, rows_by_group


@dataclass(frozen=True)
class Anomalies:
    """Removes the cycle from whole series. The tables run over (year, phase)."""

    #: The step of the input, or -1.
    source: np.ndarray
    #: The slot of the output, or -1.
    slot: np.ndarray
    drift: np.ndarray | None
    size: int

    @classmethod
    def plan(cls, frequency: Frequency, slots: np.ndarray) -> Anomalies:
        places = frequency.places(slots)
        phases, phase = np.unique(places.phase, return_inverse=True)
        source = rows_by_group(phase, np.arange(slots.size), phases.size)
        drift = None if places.drift is None else places.drift[source]
        return cls(source, np.where(source < 0, -1, slots[source]), drift, int(slots[-1]) + 1)

    @property
    def variance_factor(self) -> float:
        """The steps over the degrees of freedom that the cycle leaves."""
        steps = int((self.source >= 0).sum())
        return steps / max(steps - self.source.shape[1], 1)

    def __call__(self, data: Array) -> Array:
        """The anomalies of an array with time first, in one chunk."""
        if not isinstance(data, da.Array):
            return self._remove(data)
        chunks = ((self.size,), *data.chunks[1:])
        return data.map_blocks(self._remove, chunks=chunks, meta=np.empty((0,) * data.ndim))

    def _remove(self, block: np.ndarray) -> np.ndarray:
        values = block.reshape(len(block), -1)
        result = np.full((self.size, values.shape[1]), np.nan)
        filled = self.source >= 0
        for cells in batches(values.shape[1], self.source.size):
            departures = self._remove_cycle(_take_rows(values[:, cells], self.source))
            result[self.slot[filled], cells] = departures[filled]
        return result.reshape(self.size, *block.shape[1:])

    def _remove_cycle(self, values: np.ndarray) -> np.ndarray:
        # Measured from one of its own values, a phase that never changes gives exact zeros.
        origin = np.fmin.reduce(values, axis=0)
        shifted = values - origin
        cycle = self._cycle(shifted)
        if self.drift is not None:
            # Weeks fall on other dates each year, so follow the cycle's slope within a phase.
            level = cycle + origin
            change = np.nan_to_num(np.roll(level, -1, axis=0) - np.roll(level, 1, axis=0)) / 2
            shifted = shifted - self.drift[..., None] * change
            cycle = self._cycle(shifted)
        departures, count = shifted - cycle, (~np.isnan(values)).sum(axis=0)
        # A phase that mostly lies on the cell's floor or ceiling, as a dry month does, departs
        # from that, so that its ties stay ties with those of the other phases.
        for end in np.fmin.reduce(origin), np.fmax.reduce(values, axis=(0, 1)):
            if (tied := 2 * (values == end).sum(axis=0) > np.maximum(count, 2)).any():
                departures = np.where(tied, values - end, departures)
        return departures

    def _cycle(self, values: np.ndarray) -> np.ndarray:
        present = ~np.isnan(values)
        t, x = (self.slot - self.size // 2).astype(np.float64), np.where(present, values, 0.0)
        return fit_cycle(present, t, pairwise_sum(x), pairwise_sum(pairwise_sum(t[..., None] * x)))


def _take_rows(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    """`values[table]` in float64, with NaN for infinities and where `table` is negative."""
    if not len(values):
        return np.full(table.shape + values.shape[1:], np.nan)
    taken = values[np.maximum(table, 0)].astype(np.float64, copy=False)
    taken[table < 0] = np.nan
    taken[np.isinf(taken)] = np.nan
    return taken


_BATCH_VALUES = 2**17


def batches(cells: int, rows: int) -> Iterator[slice]:
    """Runs of cells whose working arrays stay in the cache."""
    width = max(_BATCH_VALUES // max(rows, 1), 16)
    return (slice(start, start + width) for start in range(0, max(cells, 1), width))


def pairwise_sum(values: np.ndarray) -> np.ndarray:
    """Sum over the first axis by adding neighbours, then neighbouring sums, and so on."""
    while (rows := len(values)) > 1:
        pairs = values[0 : rows - 1 : 2] + values[1::2]
        values = np.concatenate([pairs, values[-1:]]) if rows % 2 else pairs
    return values[0]


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """`above / below`, and 0 where `below` is not positive."""
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below > 0)


def fit_cycle(present: np.ndarray, t: np.ndarray, x: np.ndarray, tx: np.ndarray) -> np.ndarray:
    """The c of the least-squares fit value = c[phase] + b t, at each cell's mean time.

    This is the seasonal cycle; the line keeps gaps from mixing the trend into it.

    Parameters
    ----------
    present : numpy.ndarray
        Which values exist, over (year, phase, cell).
    t : numpy.ndarray
        Their times, over (year, phase).
    x, tx : numpy.ndarray
        The sum of the values over (phase, cell), and of time times value over (cell,).
    """
    times = present * t[..., None]
    n, sum_t = present.sum(axis=0), pairwise_sum(times)
    squares = pairwise_sum(pairwise_sum(times * times))
    mean_t, mean_x = ratio(sum_t, n), ratio(x, n)
    spread = squares - pairwise_sum(sum_t * mean_t)
    spread[spread <= 1e-10 * squares] = 0  # no phase comes twice
    slope = ratio(tx - pairwise_sum(sum_t * mean_x), spread)
    return mean_x - slope * (mean_t - ratio(pairwise_sum(sum_t), n.sum(axis=0)))
