"""Departures from each cell's own seasonal cycle."""

from __future__ import annotations

from dataclasses import dataclass

import dask.array as da
import numpy as np

from msx.field.seasonal.arithmetic import batches, fit_cycle, pairwise_sum
from msx.field.seasonal.grouping import Array, rows_by_group
from msx.field.time.lattices import Lattice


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
    def plan(cls, lattice: Lattice, slots: np.ndarray) -> Anomalies:
        places = lattice.places(slots)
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
        zero = 2 * (values == 0).sum(axis=0) > (~np.isnan(values)).sum(axis=0)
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
        return np.where(zero, values, shifted - cycle)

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
