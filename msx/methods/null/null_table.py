"""Null distributions as tables of quantiles, read at each cell's own noise fit and gaps."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msx._dispatch import core
from msx.methods.common.cells import BATCH_ELEMENTS, Doubles
from msx.methods.constants import TAIL_SHARE

LEVELS = np.concatenate([np.arange(20) / 20, np.arange(10, 80) / 10, np.arange(16, 81) / 2])
"""The values of -log(p) at which quantiles are kept. The smallest p-value is thus 4e-18."""


class NodeValues(NamedTuple):
    """One number at each node of a null table, for the kernels to interpolate."""

    shares: Doubles
    sums: Doubles
    values: Doubles


@dataclass(frozen=True, eq=False)
class NullTable:
    """The distribution of a statistic under several kinds of trendless noise."""

    shares: Doubles  # (gap node,): the share of values missing at random, rising from 0
    # (gap node, noise node): the typical estimate of the AR coefficient sum, rising along each row.
    sums: Doubles
    quantiles: Doubles  # (gap node, noise node, level): the statistic's upper quantiles at `LEVELS`

    @classmethod
    def stacked(cls, rows: Sequence["NullTable"]) -> "NullTable":
        """One table with the gap nodes of all."""
        return cls(*(np.concatenate([getattr(row, f.name) for row in rows]) for f in fields(cls)))

    def widened(self, n_time: int, shift: float) -> "NullTable":
        """Beyond the 5% point, take each quantile from somewhat more persistent noise.

        The more extreme a statistic, the likelier that its cell's persistence was
        underestimated. Without this, p-values of 1e-5 come up to ten times too often. The `shift`
        is in standard errors of the coefficient sum, for each unit of sqrt(-2 log p).
        """
        depth = np.maximum(np.sqrt(2 * LEVELS) - np.sqrt(-2 * np.log(0.05)), 0)
        quantiles = self.quantiles.copy()
        for sums, curves in zip(self.sums, quantiles, strict=True):
            error = (1 - sums) / np.sqrt(n_time)
            for level in np.flatnonzero(depth):
                further = np.interp(sums + shift * depth[level] * error, sums, curves[:, level])
                curves[:, level] = np.maximum(curves[:, level], further)
        return NullTable(self.shares, self.sums, np.maximum.accumulate(quantiles, axis=2))

    def worst_with(self, other: "NullTable") -> "NullTable":
        """The table with the nodes of both, and at each the higher quantiles."""
        sums = np.sort(np.hstack([self.sums, other.sums]))
        quantiles = np.full((*sums.shape, len(LEVELS)), -np.inf)
        for table, row, level in product((self, other), range(len(sums)), range(len(LEVELS))):
            own = np.interp(sums[row], table.sums[row], table.quantiles[row, :, level])
            quantiles[row, :, level] = np.maximum(quantiles[row, :, level], own)
        return NullTable(self.shares, sums, quantiles)

    def stricter(self, share: float) -> "NullTable":
        """The table that spends only this share of any level."""
        at = LEVELS - np.log(share)
        read = np.apply_along_axis(lambda curve: np.interp(at, LEVELS, curve), 2, self.quantiles)
        return replace(self, quantiles=read)

    def critical(self, alpha: float) -> NodeValues:
        """The critical values at the nodes."""
        level = -np.log(alpha)
        i = int(np.searchsorted(LEVELS, level, "right")) - 1
        below, above = self.quantiles[..., i], self.quantiles[..., i + 1]
        part = (level - LEVELS[i]) / (LEVELS[i + 1] - LEVELS[i])
        return NodeValues(self.shares, self.sums, below + part * (above - below))

    def critical_at(self, alpha: ArrayLike, ar_sum: ArrayLike, gap_share: ArrayLike) -> Doubles:
        """Each cell's critical value. Beyond the nodes, the nearest stands."""
        return self._read(False, -np.log(alpha), ar_sum, gap_share)

    def p_values(self, statistic: ArrayLike, ar_sum: ArrayLike, gap_share: ArrayLike) -> Doubles:
        """The p-value of each cell's statistic; NaN where that is NaN."""
        return self._read(True, statistic, ar_sum, gap_share)

    def _read(self, inverse: bool, *rows: ArrayLike) -> Doubles:
        cells = np.array(np.broadcast_arrays(*rows), float).reshape(3, -1)
        core.read_table(self, LEVELS, inverse, cells)
        return cells[0].copy()


def reconcile(p_value: Doubles, significant: NDArray[np.bool_], alpha: float) -> Doubles:
    """Move any p-value that rounding left on the wrong side of alpha, in place."""
    wrong = (p_value <= alpha) != significant
    p_value[wrong] = np.where(significant[wrong], alpha, np.nextafter(alpha, 1))
    return p_value


def quantile_curve(draws: Doubles, offset: float = 0.0) -> Doubles:
    """Upper quantiles at `LEVELS`: those of the draws, and beyond them a fitted tail.

    `draws + offset` should be like a largest |z|. Its square then has an exponential tail if
    sigma is known and a power tail if it is estimated, and a generalised Pareto covers both.
    """
    ordered = np.sort(draws)
    n = len(ordered)
    curve = np.interp(-np.expm1(-LEVELS), (np.arange(n) + 0.5) / n, ordered)
    n_tail = max(int(TAIL_SHARE * n), min(n // 4, 50))
    start = 0.5 * (ordered[-n_tail - 1] + ordered[-n_tail]) + offset
    if start <= 0:  # the fit of the noise swamps the statistic: measure from the bulk instead
        offset, start = offset - start, 0.0
    shape, scale = _fit_pareto((ordered[-n_tail:] + offset) ** 2 - start**2)
    depth = LEVELS + np.log(n_tail / n)
    growth = np.expm1(shape * depth[depth > 0]) / shape if shape else depth[depth > 0]
    curve[depth > 0] = np.sqrt(start**2 + scale * growth) - offset
    return curve


def _fit_pareto(excess: Doubles) -> tuple[float, float]:
    """Shape and scale by profile likelihood. The shape is kept from 0 up: the tail never ends."""
    mean = excess.mean()
    rates = np.geomspace(1e-3, 30, 120) / mean
    parts = np.array_split(rates, 1 + len(rates) * len(excess) // BATCH_ELEMENTS)
    shapes = np.concatenate([np.log1p(part[:, None] * excess).mean(axis=1) for part in parts])
    likelihood = np.log(rates / shapes) - shapes
    best = np.argmax(likelihood)
    if likelihood[best] <= -np.log(mean):
        return 0.0, float(mean)
    return float(shapes[best]), float(shapes[best] / rates[best])
