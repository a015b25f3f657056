"""A cell's seasonal cycle, fitted with a line so that gaps do not mix the trend into it.

Arrays have time first and cells last. Every sum is taken in one fixed order, so that a cell's
result does not depend on the cells or the years that share its chunk.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

_BATCH_VALUES = 2**17


def batches(cells: int, rows: int) -> Iterator[slice]:
    """Runs of cells whose working arrays stay in the cache."""
    width = max(_BATCH_VALUES // max(rows, 1), 16)
    return (slice(start, start + width) for start in range(0, max(cells, 1), width))


def pairwise_sum(values: np.ndarray) -> np.ndarray:
    """Sum over the first axis by adding neighbours, then neighbouring sums, and so on.

    Sums of runs of 2, 4, 8... rows, added in the same way, therefore give the same bits.
    """
    while (rows := len(values)) > 1:
        pairs = values[0 : rows - 1 : 2] + values[1::2]
        values = np.concatenate([pairs, values[-1:]]) if rows % 2 else pairs
    return values[0]


def take_rows(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    """`values[table]` in float64, with NaN for infinities and where `table` is negative."""
    if not len(values):
        return np.full(table.shape + values.shape[1:], np.nan)
    taken = values[np.maximum(table, 0)].astype(np.float64, copy=False)
    taken[table < 0] = np.nan
    taken[np.isinf(taken)] = np.nan
    return taken


def rows_by_group(group: np.ndarray, rows: np.ndarray, groups: int) -> np.ndarray:
    """A table with a column for each group that lists its `rows`, padded with -1."""
    order = np.argsort(group, kind="stable")
    group = group[order]
    rank = np.arange(group.size) - np.searchsorted(group, group)
    table = np.full((rank.max(initial=0) + 1, groups), -1)
    table[rank, group] = rows[order]
    return table


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """`above / below`, and 0 where `below` is not positive."""
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below > 0)


def fit_cycle(present: np.ndarray, t: np.ndarray, x: np.ndarray, tx: np.ndarray) -> np.ndarray:
    """The c of the least-squares fit value = c[phase] + b t, at each cell's mean time.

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
