"""One value a year, which gaps do not bias, in one pass over the data.

Steps are reduced to parts of the year (months, say). Each run of years is then reduced to the
value of the parts present, a note of which those were, and sums for the climatology. Once the sums
of all runs are in, a year that lacks some parts is corrected, or becomes a gap.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from msx.field.chunks.rechunking import IN_MEMORY_BYTES, whole_along
from msx.field.seasonal.grouping import Array, Grouping
from msx.field.seasonal.partial_years import correct, find_climate
from msx.field.seasonal.seasons import Seasons
from msx.field.seasonal.years import Rule, Years, summarise
from msx.field.time.lattices import Lattice, MonthLattice


@dataclass(frozen=True)
class AnnualValues:
    """Reduces an array with time first to the whole years of a record."""

    parts: Grouping
    rule: Rule
    #: What each (year, part) counts for: its length in days for a mean, and 1 for an amount.
    weights: np.ndarray
    #: The length of each (year, part) in days.
    lengths: np.ndarray
    lattice: Lattice

    @classmethod
    def plan(
        cls, seasons: Seasons, lattice: Lattice, how: str = "mean", coverage: float | None = None
    ) -> AnnualValues:
        years, places = seasons.whole_years, seasons.places
        inside = np.isin(places.year, years)
        names, part = np.unique(places.part[inside], return_inverse=True)
        # Number the parts in the order in which they come, which for a winter starts in December.
        opening = int(part[0]) if places.phase[inside][0] > places.phase.min() else 0
        group = (places.year[inside] - years[0]) * names.size + (part - opening) % names.size
        lengths = np.bincount(group, seasons.lengths[inside], years.size * names.size)
        parts = Grouping.plan(group, seasons.source[inside], lengths.size, how)
        lengths = lengths.reshape(years.size, names.size)
        weights = lengths if how == "mean" else np.ones_like(lengths)
        plan = cls(parts, Rule(how, coverage), weights, lengths, lattice)
        if how == "sum" and places.drift is not None:  # or a year with 53 weeks would have more
            return plan.of_a_rate(lattice.step * lattice.calendar.year_length)
        return plan

    def of_a_rate(self, days: float) -> AnnualValues:
        """The totals of a rate whose unit of time has so many days."""
        year, weights = self.lattice.calendar.year_length, self.lengths / days
        if days > 28:  # a month or a year is the calendar's own
            months = round(days / 30.4)
            weights = self.lengths * 12 / (year * months)
            if months == 1 and isinstance(self.lattice, MonthLattice):
                weights = np.round(weights)
        return replace(self, parts=replace(self.parts, how="mean"), weights=weights)

    def __call__(self, data: Array) -> Array:
        parts = self.parts(data, counted=True)
        if isinstance(parts, da.Array):
            return self._lazily(parts)
        years, sums = summarise(self.rule, self.weights, 0, parts)
        climate = find_climate(self.rule, sums, [years])
        return correct(self.rule, self.weights, parts.shape[1:], years, climate)

    def _lazily(self, parts: da.Array) -> da.Array:
        n_years, n_parts = self.weights.shape
        # Every run waits in memory for the climatology: half the size of monthly data.
        if parts.nbytes > IN_MEMORY_BYTES:
            parts = whole_along(parts, 0)
        # Runs of 2**k years, merged in pairs, add up in the same order for every k.
        run = 2 ** int(np.log2(max(parts.chunksize[0] // n_parts, 1)))
        run = n_years if parts.numblocks[0] == 1 else run
        runs = list(pairwise([*range(0, n_years, run), n_years]))
        parts = parts.rechunk({0: tuple(n_parts * (b - a) for a, b in runs)}, method="tasks")

        token = tokenize(parts, self.weights, self.rule)
        name, both, yearly, total, climate = (
            f"{step}-{token}"
            for step in ("annual_values", "summarise_years", "years", "year_sums", "climatology")
        )
        summaries = [partial(summarise, self.rule, self.weights[a:b], a) for a, b in runs]
        graph: dict[Any, Any] = {}
        for cell in np.ndindex(parts.numblocks[1:]):
            shape = tuple(sizes[i] for sizes, i in zip(parts.chunks[1:], cell, strict=True))
            for i, (a, b) in enumerate(runs):
                graph[both, i, *cell] = (summaries[i], (parts.name, i, *cell))
                graph[yearly, i, *cell] = (getitem, (both, i, *cell), 0)
                graph[total, i, *cell] = (_sums_of, (both, i, *cell), (yearly, i, *cell))
                mend = partial(correct, self.rule, self.weights[a:b], shape)
                graph[name, i, *cell] = (mend, (yearly, i, *cell), (climate, *cell))
            level, fresh = list(range(len(runs))), len(runs)
            while len(level) > 1:
                merged = list(range(fresh, fresh + len(level) // 2))
                for i, a, b in zip(merged, level[::2], level[1::2], strict=False):
                    graph[total, i, *cell] = (np.add, (total, a, *cell), (total, b, *cell))
                level, fresh = merged + level[2 * len(merged) :], fresh + len(merged)
            all_years = [(yearly, i, *cell) for i in range(len(runs))]
            graph[climate, *cell] = (
                partial(find_climate, self.rule),
                (total, level[0], *cell),
                all_years,
            )
        return da.Array(
            HighLevelGraph.from_collections(name, graph, dependencies=[parts]),  # type: ignore[list-item]
            name,
            (tuple(b - a for a, b in runs), *parts.chunks[1:]),
            meta=np.empty((0,) * parts.ndim),
        )


def _sums_of(summary: tuple[Years, np.ndarray], years: Years) -> np.ndarray:
    """Asking for `years` too makes dask take them out now, and so let go of the pair."""
    return summary[1]
