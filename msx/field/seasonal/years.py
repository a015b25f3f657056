"""The mean, total or extreme of each year, from the parts of it that are present."""

import math
from typing import NamedTuple

import numpy as np

from msx.field.seasonal.arithmetic import batches, pairwise_sum, ratio
from msx.field.seasonal.grouping import COUNTED, FULL


class Rule(NamedTuple):
    """What is taken of a year, and the share of it that must be present; None for the usual."""

    how: str
    coverage: float | None


class Years(NamedTuple):
    """A run of years before correction, over (year, cell)."""

    value: np.ndarray
    #: Whether all the year's parts are equal.
    flat: np.ndarray
    #: The share, of `FULL`, that is present of each part, over (year, part, cell).
    seen: np.ndarray
    #: A bit for each part that is zero or, for extremes, has the extreme: over (year, byte, cell).
    marked: np.ndarray


def summarise(
    rule: Rule, weights: np.ndarray, first: int, block: np.ndarray
) -> tuple[Years, np.ndarray]:
    """A run of years, and its sums: a row for each part, and a last one of year times value."""
    n_years, n_parts = weights.shape
    n_cells = math.prod(block.shape[1:])
    parts, counted = block.reshape(n_years, n_parts, n_cells), block.dtype == COUNTED
    years = Years(
        np.empty((n_years, n_cells)),
        np.empty((n_years, n_cells), bool),
        np.empty(parts.shape, np.uint8),
        np.zeros((n_years, -(-n_parts // 8), n_cells), np.uint8),
    )
    sums = np.empty((n_parts + 1, n_cells))
    number = np.arange(first, first + n_years)[:, None]
    for cells in batches(n_cells, weights.size):
        values = (parts["value"] if counted else parts)[..., cells].astype(np.float64)
        present = np.isfinite(values)
        seen = present.view(np.uint8) * (parts["seen"][..., cells] if counted else np.uint8(FULL))
        years.seen[..., cells] = seen
        absent = None if present.all() else ~present
        if absent is not None:
            np.putmask(values, absent, np.nan)
        low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        flat = years.flat[:, cells] = low == high
        extreme = {"min": low, "max": high}.get(rule.how)
        _pack(values == (0 if extreme is None else extreme[:, None]), years.marked[..., cells])
        if absent is not None:
            np.putmask(values, absent, 0.0)
        if extreme is not None:
            years.value[:, cells] = extreme
        elif rule.how == "sum":
            years.value[:, cells] = np.where(np.isnan(low), low, total(values * weights[..., None]))
        else:
            whole = seen.min(initial=FULL) == FULL
            weight = weights[..., None] if whole else weights[..., None] * (seen / FULL)
            years.value[:, cells] = np.where(flat | np.isnan(low), low, mean(values, weight))
        sums[:-1, cells] = pairwise_sum(values)
        sums[-1, cells] = pairwise_sum(number * total(values))
    return years, sums


def total(values: np.ndarray) -> np.ndarray:
    """From (year, part, cell) to (year, cell)."""
    return pairwise_sum(values.swapaxes(0, 1))


def mean(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The weighted mean, from (year, part, cell) to (year, cell)."""
    return ratio(total(values * weight), total(weight))


def _pack(flags: np.ndarray, bits: np.ndarray) -> None:
    """`np.packbits` along the second axis, which NumPy does one strided byte at a time."""
    for part in range(flags.shape[1]):
        bits[:, part // 8] |= flags[:, part].view(np.uint8) * np.uint8(128 >> part % 8)


def unpack(bits: np.ndarray, n_parts: int) -> np.ndarray:
    """`Years.marked` over (year, part, cell)."""
    part = np.arange(n_parts)
    return bits[:, part // 8] & (128 >> part % 8).astype(np.uint8)[:, None] > 0
