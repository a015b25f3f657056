"""One value a year, which gaps do not bias, in one pass over the data.

Steps are reduced to parts of the year (months, say), and those to years, as they are read. So only
the years are regrouped into series.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from operator import getitem
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from msx._threads import sharing_threads
from msx.field.chunks import rechunking
from msx.field.chunks.covering import covering
from msx.field.chunks.disk_staging import Parked, Scratch, columns
from msx.methods.years import YearRule, Years
from msx.time.frequencies import AnchoredFrequency, Frequency, MonthFrequency
from msx.time.resample import Array, Grouping
from msx.time.seasons import Seasons

_RUN_CHUNKS = 3
"""A run of years is about as large as so many chunks, for each run copies the sums."""


@dataclass(frozen=True)
class AnnualValues:
    """Reduces an array with time first to the whole years of a record."""

    parts: Grouping
    rule: YearRule
    #: The length of each (year, part) in days.
    lengths: np.ndarray
    frequency: Frequency

    @classmethod
    def plan(
        cls,
        seasons: Seasons,
        frequency: Frequency,
        how: str = "mean",
        coverage: float | None = None,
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
        plan = cls(parts, YearRule(how, coverage, weights), lengths, frequency)
        if how == "sum" and places.drift is not None:  # or a year with 53 weeks would have more
            return plan.of_a_rate(frequency.step * frequency.calendar.year_length)
        return plan

    def of_a_rate(self, days: float) -> AnnualValues:
        """The totals of a rate whose unit of time has so many days."""
        year, weights = self.frequency.calendar.year_length, self.lengths / days
        if (
            isinstance(self.frequency, AnchoredFrequency)
            and days in (5, 8, 10, 16)
            and math.isclose(days, year * self.frequency.step, rel_tol=0.1)
        ):  # the unit is the step itself, and some pentads or dekads are longer than others
            weights = np.ones_like(weights)
        elif days > 28:  # a month or a year is the calendar's own
            months = round(days / 30.4)
            weights = self.lengths * 12 / (year * months)
            if months == 1 and isinstance(self.frequency, MonthFrequency):
                weights = np.round(weights)
        rule = replace(self.rule, weights=weights)
        return replace(self, parts=replace(self.parts, how="mean"), rule=rule)

    def __call__(self, data: Array) -> Array:
        table = self.parts.table[0]
        elsewhere = isinstance(data, da.Array) and rechunking.is_for_other_processes(data, 0)
        if elsewhere or not self.parts.only_moves:
            data, table = self.parts(data, counted=True), np.arange(table.size)
        table = table.reshape(self.lengths.shape)
        if not isinstance(data, da.Array):
            return self.rule(table, [data])
        # Each worker would need every chunk for its cells' sums, so a cluster regroups the parts.
        if rechunking.is_for_other_processes(data, 0):
            data = rechunking.whole_along(data, 0)
        if data.numblocks[0] > 1:
            return _run_by_run(self.rule, table, data)
        years = data.map_blocks(
            partial(_at_once, self.rule, table),
            token="annual_values",
            chunks=((len(table),), *data.chunks[1:]),
            meta=np.empty((0,) * data.ndim),
        )
        cut = [axis for axis, count in enumerate(years.numblocks) if count > 1]
        if cut and data.nbytes > rechunking.IN_MEMORY_BYTES:  # each chunk makes a task for each map
            return rechunking.joined_along(years, cut[-1])
        return years


def _at_once(rule: YearRule, table: np.ndarray, block: np.ndarray) -> np.ndarray:
    with sharing_threads():
        return rule(table, [block])


def _run_by_run(rule: YearRule, table: np.ndarray, parts: da.Array) -> da.Array:
    """A chain of tasks for each block of cells, which ends in its whole series."""
    n_years, edges = len(table), np.cumsum([0, *parts.chunks[0]])
    n_cells = math.prod(parts.chunksize[1:])
    year_bytes = max(edges[-1] // n_years, table.shape[1]) * max(n_cells, 1) * parts.itemsize
    run = max(_RUN_CHUNKS * rechunking.CHUNK_BYTES // year_bytes, 1)
    runs = [
        (first, *covering(edges, table[first : first + run])) for first in range(0, n_years, run)
    ]
    chunks = rechunking.series_chunks(((n_years,), *parts.chunks[1:]), 0, 8)

    token = tokenize(parts, table, rule, run, chunks)
    name, tally, scratch = (f"{step}-{token}" for step in ("annual_values", "years", "scratch"))
    large = 8 * n_years * n_cells > rechunking.IN_MEMORY_BYTES // 2
    graph: dict[Any, Any] = {scratch: (Scratch,)} if large else {}
    for column, places, blocks in columns(parts.chunks[1:], chunks[1:]):
        # The chains meet once, so that the last chunks are let go before any series is formed.
        tallies = (f"all-{tally}", *column)
        graph[tallies] = (tuple, [(tally, len(runs) - 1, *place) for place in places])
        for number, (place, cells) in enumerate(zip(places, blocks, strict=True)):
            before = None
            for i, (first, needed, own) in enumerate(runs):
                read = [(parts.name, j, *column) for j in needed]
                add = partial(add_run, rule, first, own, cells)
                graph[tally, i, *place] = (add, read, before, scratch if large else None)
                before = (tally, i, *place)
            shape = tuple(each.stop - each.start for each in cells)
            graph[name, 0, *place] = (partial(finish, rule, shape), (getitem, tallies, number))
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[parts])  # type: ignore[list-item]
    return da.Array(layers, name, chunks, meta=np.empty((0,) * parts.ndim))


class Tally(NamedTuple):
    """What the runs so far have left of a block of cells."""

    sums: np.ndarray
    #: The values, kinds and written notes of each run, in memory or `Parked`.
    runs: tuple[tuple[Any, ...], ...]


def add_run(
    rule: YearRule,
    first: int,
    table: np.ndarray,
    cells: tuple[slice, ...],
    blocks: list[np.ndarray],
    before: Tally | None,
    scratch: Scratch | None,
) -> Tally:
    """Take in the years from `first` on, for some of the blocks' cells."""
    own = [block[:, *cells] for block in blocks]
    sums, years = rule.summarise(first, table, own, before.sums if before else None)
    run: tuple[Any, ...] = years.values, years.kinds, years.notes[years.noted]
    run = tuple(Parked(each, scratch) for each in run) if scratch else run
    return Tally(sums, (*(before.runs if before else ()), run))


def finish(rule: YearRule, shape: tuple[int, ...], tally: Tally) -> np.ndarray:
    """The whole record, once all runs are in, with its cells in this shape."""
    years, start = Years.empty(rule.weights.shape, math.prod(shape)), 0
    for values, kinds, notes in tally.runs:
        own = Years(*(each[start : start + values.shape[0]] for each in years))
        own.values[...], own.kinds[...] = np.asarray(values), np.asarray(kinds)
        own.notes[own.noted] = np.asarray(notes)
        start += values.shape[0]
    return rule.completed(tally.sums, years, shape)
