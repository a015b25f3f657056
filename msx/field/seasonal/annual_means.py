"""Annual means that gaps do not bias, in one pass over the data.

Steps are averaged to parts of the year (months, say). Each run of years is then reduced to the
means of the parts present, a note of which those were, and sums for the climatology. Once the sums
of all runs are in, a year that lacks some parts is corrected by what their absence does to the
climatology's own mean.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from operator import getitem
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from msx.field.chunks.rechunking import IN_MEMORY_BYTES, whole_along
from msx.field.seasonal.arithmetic import batches, fit_cycle, pairwise_sum, ratio
from msx.field.seasonal.grouping import Array, Grouping
from msx.field.seasonal.seasons import Seasons


class Years(NamedTuple):
    """A run of years before correction, over (year, cell)."""

    mean: np.ndarray
    #: Whether all the year's values are equal.
    flat: np.ndarray
    #: A bit for each part that is present, and for each that is zero, over (year, byte, cell).
    present: np.ndarray
    zero: np.ndarray


class Climate(NamedTuple):
    """What the correction needs of all years, over (part, cell), for the cells with gaps."""

    cells: np.ndarray
    cycle: np.ndarray
    #: The parts that the cell ever has, and those it has often enough to be expected.
    ever: np.ndarray
    usual: np.ndarray
    mostly_zero: np.ndarray
    constant: np.ndarray


@dataclass(frozen=True)
class AnnualMeans:
    """Reduces an array with time first to the whole years of a record."""

    parts: Grouping
    #: The length in days of each (year, part).
    weights: np.ndarray

    @classmethod
    def plan(cls, seasons: Seasons) -> AnnualMeans:
        years = seasons.whole_years
        inside = np.isin(seasons.places.year, years)
        names, part = np.unique(seasons.places.part[inside], return_inverse=True)
        # Number the parts in the order in which they come, which for a winter starts in December.
        opening = (
            int(part[0]) if seasons.places.phase[inside][0] > seasons.places.phase.min() else 0
        )
        group = (seasons.places.year[inside] - years[0]) * names.size + (
            part - opening
        ) % names.size
        shape = (years.size, names.size)
        weights = np.bincount(group, seasons.lengths[inside], years.size * names.size)
        parts = Grouping.plan(group, seasons.source[inside], weights.size)
        return cls(parts, weights.reshape(shape))

    def __call__(self, data: Array) -> Array:
        parts = self.parts(data)
        if isinstance(parts, da.Array):
            return self._lazily(parts)
        years, sums = _summarise(self.weights, 0, parts)
        return _correct(self.weights, parts.shape[1:], years, _climate(sums, [years]))

    def _lazily(self, parts: da.Array) -> da.Array:
        n_years, n_parts = self.weights.shape
        # Every run waits in memory for the climatology: a quarter of the size of monthly data.
        if parts.nbytes > IN_MEMORY_BYTES:
            parts = whole_along(parts, 0)
        # Runs of 2**k years, merged in pairs, add up in the same order for every k.
        run = 2 ** int(np.log2(max(parts.chunksize[0] // n_parts, 1)))
        run = n_years if parts.numblocks[0] == 1 else run
        runs = list(pairwise([*range(0, n_years, run), n_years]))
        parts = parts.rechunk({0: tuple(n_parts * (b - a) for a, b in runs)}, method="tasks")

        token = tokenize(parts, self.weights)
        name, both, yearly, total, climate = (
            f"{step}-{token}"
            for step in ("annual_means", "summarise_years", "years", "year_sums", "climatology")
        )
        summarise = [partial(_summarise, self.weights[a:b], a) for a, b in runs]
        graph: dict[Any, Any] = {}
        for cell in np.ndindex(parts.numblocks[1:]):
            shape = tuple(sizes[i] for sizes, i in zip(parts.chunks[1:], cell, strict=True))
            for i, (a, b) in enumerate(runs):
                graph[both, i, *cell] = (summarise[i], (parts.name, i, *cell))
                graph[yearly, i, *cell] = (getitem, (both, i, *cell), 0)
                graph[total, i, *cell] = (_sums_of, (both, i, *cell), (yearly, i, *cell))
                correct = partial(_correct, self.weights[a:b], shape)
                graph[name, i, *cell] = (correct, (yearly, i, *cell), (climate, *cell))
            level, fresh = list(range(len(runs))), len(runs)
            while len(level) > 1:
                merged = list(range(fresh, fresh + len(level) // 2))
                for i, a, b in zip(merged, level[::2], level[1::2], strict=False):
                    graph[total, i, *cell] = (np.add, (total, a, *cell), (total, b, *cell))
                level, fresh = merged + level[2 * len(merged) :], fresh + len(merged)
            all_years = [(yearly, i, *cell) for i in range(len(runs))]
            graph[climate, *cell] = (_climate, (total, level[0], *cell), all_years)
        return da.Array(
            HighLevelGraph.from_collections(name, graph, dependencies=[parts]),  # type: ignore[list-item]
            name,
            (tuple(b - a for a, b in runs), *parts.chunks[1:]),
            meta=np.empty((0,) * parts.ndim),
        )


def _summarise(weights: np.ndarray, first: int, block: np.ndarray) -> tuple[Years, np.ndarray]:
    """A run of years, and its sums: a row for each part, and a last one of year times value."""
    n_years, n_parts = weights.shape
    parts = block.reshape(n_years, n_parts, -1)
    n_cells = parts.shape[2]
    bits = np.zeros((2, n_years, -(-n_parts // 8), n_cells), np.uint8)
    years = Years(np.empty((n_years, n_cells)), np.empty((n_years, n_cells), bool), *bits)
    sums = np.empty((n_parts + 1, n_cells))
    number = np.arange(first, first + n_years)[:, None]
    for cells in batches(n_cells, weights.size):
        values = parts[:, :, cells].astype(np.float64)
        present = np.isfinite(values)
        _pack(present, years.present[..., cells])
        _pack(values == 0, years.zero[..., cells])
        absent = None if present.all() else ~present
        if absent is not None:
            np.putmask(values, absent, np.nan)
        low = np.fmin.reduce(values, axis=1)
        flat = years.flat[:, cells] = low == np.fmax.reduce(values, axis=1)
        if absent is not None:
            np.putmask(values, absent, 0.0)
        weight = weights[..., None] if absent is None else weights[..., None] * present
        years.mean[:, cells] = np.where(flat | np.isnan(low), low, _weighted_mean(values, weight))
        sums[:-1, cells] = pairwise_sum(values)
        sums[-1, cells] = pairwise_sum(number * pairwise_sum(values.swapaxes(0, 1)))
    return years, sums


def _pack(flags: np.ndarray, bits: np.ndarray) -> None:
    """`np.packbits` along the second axis, which NumPy does one strided byte at a time."""
    for part in range(flags.shape[1]):
        bits[:, part // 8] |= flags[:, part].view(np.uint8) * np.uint8(128 >> part % 8)


def _unpack(bits: np.ndarray, n_parts: int) -> np.ndarray:
    part = np.arange(n_parts)
    return bits[:, part // 8] & (128 >> part % 8).astype(np.uint8)[:, None] > 0


def _weighted_mean(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """From (year, part, cell) to (year, cell)."""
    total = pairwise_sum((values * weight).swapaxes(0, 1))
    return ratio(total, pairwise_sum(weight.swapaxes(0, 1)))


def _sums_of(summary: tuple[Years, np.ndarray], years: Years) -> np.ndarray:
    """Asking for `years` too makes dask take them out now, and so let go of the pair."""
    return summary[1]


def _climate(sums: np.ndarray, runs: list[Years]) -> Climate:
    n_parts, n_years = len(sums) - 1, sum(len(run.mean) for run in runs)
    differs = np.zeros(sums.shape[1], bool)
    for run in runs:
        differs |= (run.present != runs[0].present[:1]).any(axis=(0, 1))
    gappy = np.flatnonzero(differs)
    flags = np.empty((3, n_parts, gappy.size), bool)
    climate = Climate._make([gappy, np.empty(flags.shape[1:]), *flags, np.empty(gappy.size, bool)])
    number = np.arange(n_years, dtype=np.float64)[:, None]
    for batch in batches(gappy.size, n_years * n_parts):
        cells = gappy[batch]
        mean, flat, present, zero = (
            np.concatenate([field[..., cells] for field in fields])
            for fields in zip(*runs, strict=True)
        )
        present = _unpack(present, n_parts)
        n = present.sum(axis=0)
        climate.cycle[:, batch] = fit_cycle(present, number, sums[:-1, cells], sums[-1, cells])
        climate.ever[:, batch] = n > 0
        climate.usual[:, batch] = 4 * n >= n.max(axis=0)
        climate.mostly_zero[:, batch] = 2 * _unpack(zero, n_parts).sum(axis=0) > n
        level = np.fmin.reduce(mean) == np.fmax.reduce(mean)
        climate.constant[batch] = level & (flat | np.isnan(mean)).all(axis=0)
    return climate


def _correct(
    weights: np.ndarray, shape: tuple[int, ...], years: Years, climate: Climate
) -> np.ndarray:
    result, weight = years.mean.copy(), weights[..., None]
    for batch in batches(climate.cells.size, weights.size):
        cells, cycle, ever, usual, mostly_zero, constant = (field[..., batch] for field in climate)
        present, mean = _unpack(years.present[..., cells], len(ever)), result[:, cells]
        shift = _weighted_mean(cycle, weight * ever) - _weighted_mean(cycle, weight * present)
        dry = years.flat[:, cells] & (mean == 0) & (present | mostly_zero | ~ever).all(axis=1)
        mean = np.where(constant | dry, mean, mean + shift)
        covered = 3 * (present & usual).sum(axis=1) >= 2 * usual.sum(axis=0)
        result[:, cells] = np.where(covered, mean, np.nan)
    return result.reshape(len(result), *shape)
