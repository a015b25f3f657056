"""The windows that a multiscale test looks through."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from msx.methods.common.cost import LIFT, MOST_WINDOWS, limits_apply
from msx.methods.constants import (
    FEWEST_CENTRES,
    HALFWIDTHS_PER_OCTAVE,
    MOST_CENTRES,
    WIDEST_SPACING,
)
from msx.methods.noise.candidates import least_halfwidth

Layout = tuple[Sequence[int], Sequence[int]]  # centres and half-widths


@dataclass(frozen=True, init=False)
class Grid:
    """Define the windows of a test, at every combination of a centre and a half-width.

    Pass it as the option ``grid``.

    Parameters
    ----------
    centres : iterable of int
        These are 0-based positions along time, after any reduction to annual values.
    halfwidths : iterable of int
        These are numbers of time steps, from 2 to half the record. The kernel is zero at this
        distance from the centre, so a window weighs ``2 * halfwidth - 1`` values.

    See Also
    --------
    trend_windows : Give the evidence in each window.

    Examples
    --------
    >>> import msx
    >>> msx.Grid(range(0, 100, 25), [20, 10])
    Grid(centres=(0, 25, 50, 75), halfwidths=(10, 20))
    """

    centres: tuple[int, ...]
    halfwidths: tuple[int, ...]

    def __init__(self, centres: Iterable[int], halfwidths: Iterable[int]) -> None:
        object.__setattr__(self, "centres", _whole_numbers("centres", centres, 0))
        object.__setattr__(self, "halfwidths", _whole_numbers("halfwidths", halfwidths, 2))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of half-widths and of centres."""
        return len(self.halfwidths), len(self.centres)


def _whole_numbers(name: str, numbers: Iterable[int], least: int) -> tuple[int, ...]:
    most = MOST_WINDOWS + 1 if limits_apply() else None
    listed = list(islice(numbers, most)) if np.iterable(numbers) else [numbers]
    if len(listed) == most:
        raise ValueError(
            f"the grid has {_how_many(numbers)} {name}, and the limit is {MOST_WINDOWS:,} windows; "
            f"give only some that fit the record, such as every fifth, {LIFT}"
        )
    values = np.asarray(listed)
    if values.size == 0:
        raise ValueError(f"the grid is empty; give at least one of its {name}")
    numeric = values.ndim == 1 and values.dtype.kind in "iuf" and np.isfinite(values).all()
    if not numeric or (values != np.round(values)).any() or values.min() < least:
        raise ValueError(
            f"a grid's {name} count samples: give whole numbers of at least {least}, "
            f"not dates or fractions of the record; got {values}"
        )
    return tuple(sorted(set(map(int, values.tolist()))))


def _how_many(numbers: Any) -> str:
    try:
        return f"{len(numbers):,}"
    except (TypeError, OverflowError):  # an iterator, which may never end
        return f"over {MOST_WINDOWS:,}"


def layout(grid: str | Grid, n_time: int) -> Layout:
    """A grid's centres and half-widths, without listing them: this is quick at any length."""
    if isinstance(grid, Grid):
        return grid.centres, grid.halfwidths
    return _calibrated(n_time) if grid == "calibrated" else _published(grid, n_time)


@lru_cache(maxsize=64)
def resolve_grid(grid: str | Grid, n_time: int) -> Grid:
    """The named grid for a record of this length, or the given one once it is known to fit."""
    if isinstance(grid, str):
        grid = Grid(*layout(grid, n_time))
    if grid.centres[-1] >= n_time:
        raise ValueError(
            f"the grid has a centre at {grid.centres[-1]}, beyond the record's {n_time} steps; "
            f"centres are 0-based positions, from 0 to {n_time - 1}"
        )
    if 2 * grid.halfwidths[-1] > n_time + 1:
        raise ValueError(
            f"the grid has a half-width of {grid.halfwidths[-1]}, over half the record's "
            f"{n_time} steps; use half-widths up to {(n_time + 1) // 2}"
        )
    return grid


def _published(name: str, n_time: int) -> Layout:
    centres = range(4, n_time, 5)
    if name == "kv2019":
        return centres, range(3, 3 + 5 * (n_time // 20) + 1, 5)
    return centres, range(5 * (int(math.log(n_time)) // 5 + 1), n_time // 4 + 1, 5)


def _calibrated(n_time: int) -> Layout:
    """About three half-widths an octave, up to one window that spans the record."""
    least, most = least_halfwidth(n_time), (n_time - 1) // 2
    count = round(HALFWIDTHS_PER_OCTAVE * math.log2(most / least)) + 1
    step = max(min(n_time // FEWEST_CENTRES, WIDEST_SPACING), min(n_time // MOST_CENTRES, least), 1)
    halfwidths = np.geomspace(least, most, count)
    # Windows that end on centres share their running moments, which then fit in the cache.
    aligned = np.minimum((halfwidths / step).round(), most // step) * step
    halfwidths = np.where(halfwidths < 2 * step, halfwidths.round(), aligned)
    # With a centre in the middle, the widest window lies within the record.
    return range(most % step, n_time, step), np.unique(halfwidths).astype(int).tolist()
