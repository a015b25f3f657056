"""Null tables that are simulated only as far as the data has gaps."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields, replace
from functools import partial, wraps
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.cells import Doubles
from msx.methods.common.method import Method
from msx.methods.null.cache import cached
from msx.methods.null.disk_cache import spelt_out, stored
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation, TooFewTested

Owner = TypeVar("Owner", bound=Method[Any])


@dataclass(frozen=True, eq=False)
class Rows:
    """For each share of gaps of a simulation, the tables of its statistics at that share.

    `key` must hold all that `build` depends on. A pickle carries the rows that are at hand.
    """

    key: Hashable
    simulation: Simulation
    build: Callable[[Simulation], list[NullTable]]
    # Whether the code behind `build` is msx's own, and so is known to the cache on disk.
    lasting: bool = True
    at_hand: dict[float, list[NullTable]] = field(default_factory=dict)

    def __getitem__(self, share: float) -> list[NullTable]:
        """Empty if hardly any series with so many gaps can be tested."""
        if share not in self.at_hand:
            key, build = (self.key, share), partial(self._simulate, share)
            self.at_hand[share] = cached(
                key, partial(stored, key, build) if self.lasting else build
            )
        return self.at_hand[share]

    def _simulate(self, share: float) -> list[NullTable]:
        try:
            return self.build(replace(self.simulation, share=share))
        except TooFewTested:
            if not share:
                raise
            return []


@dataclass(frozen=True, eq=False)
class LazyTable:
    """The `NullTable` of one statistic. No cell's reading depends on the rows that others need."""

    rows: Rows
    statistic: int = 0
    spent: float = 1  # as in `NullTable.stricter`
    # If the noise has a second fit: the table that says whether a cell's features count.
    gains: "LazyTable | None" = None
    _reached: dict[int, NullTable] = field(default_factory=dict, init=False)

    def reaching(self, gap_share: ArrayLike = 0) -> NullTable:
        """The table as far as cells with these shares of gaps need it."""
        shares = self.rows.simulation.shares
        widest = np.fmax.reduce(np.ravel(gap_share), initial=0)
        count = min(int(np.searchsorted(shares, widest)) + 1, len(shares))
        if count not in self._reached:
            rows = takewhile(len, map(self.rows.__getitem__, shares[:count]))
            table = NullTable.stacked([row[self.statistic] for row in rows])
            self._reached[count] = table.stricter(self.spent) if self.spent < 1 else table
        return self._reached[count]

    def critical_at(self, alpha: ArrayLike, ar_sum: ArrayLike, gap_share: ArrayLike) -> Doubles:
        """The critical value of each cell, at its sum of AR coefficients and share of gaps."""
        if not np.broadcast(alpha, ar_sum, gap_share).size:
            return np.empty(0)
        return self.reaching(gap_share).critical_at(alpha, ar_sum, gap_share)

    def p_values(self, statistic: ArrayLike, ar_sum: ArrayLike, gap_share: ArrayLike) -> Doubles:
        """The p-value of each cell's statistic, or NaN where that is NaN."""
        if not np.broadcast(statistic, ar_sum, gap_share).size:
            return np.empty(0)
        return self.reaching(gap_share).p_values(statistic, ar_sum, gap_share)

    def __dask_tokenize__(self) -> object:
        gains = self.gains and self.gains.__dask_tokenize__()
        return spelt_out(self.rows.key), self.statistic, self.spent, gains


def simulated(
    build: Callable[[Owner, Simulation], list[NullTable]],
) -> Callable[[Owner], list[LazyTable]]:
    """Decorate the function that gives a method's null tables for one share of gaps.

    It is given the method `under_null`, and the key is all of that. So nothing can reach a table
    without reaching its key. The row for complete data is built at once, and may raise.
    """

    @wraps(build)
    def tables(method: Owner) -> list[LazyTable]:
        null: Any = method.under_null()
        options, *sizes = (getattr(null, each.name) for each in fields(null))
        chosen = {(k, getattr(options, k)) for k, each in options.declared.items() if each.in_table}
        key = (build.__module__, build.__qualname__, *sizes, *sorted(chosen))

        def set_up() -> list[LazyTable]:
            own = type(null).__module__.startswith("msx.")
            rows = Rows(key, null.simulation, partial(_build, null, build.__name__), own)
            return [LazyTable(rows, k) for k in range(len(rows[0.0]))]

        return cached(key, set_up)

    return tables


def _build(method: Method[Any], name: str, simulation: Simulation) -> list[NullTable]:
    """Call the function that builds a table by its name, as a decorated one cannot be pickled."""
    return list(getattr(type(method), name).__wrapped__(method, simulation))
