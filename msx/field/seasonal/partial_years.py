"""Correct a year that lacks some parts from the cell's climatology, or make it a gap."""

from typing import NamedTuple

import numpy as np

from msx.field.seasonal.arithmetic import batches, fit_cycle, pairwise_sum, ratio
from msx.field.seasonal.grouping import FULL
from msx.field.seasonal.years import Rule, Years, mean, total, unpack

#: The share of a year that a mean or total needs.
_COVERAGE = 2 / 3
#: An extreme from the share s of a year is low by up to -0.8 log(s) standard deviations, which the
#: longer a record is the sooner passes for a trend. It needs exp(-`_BIAS` / sqrt(years)), and this.
_EXTREME_COVERAGE, _BIAS = 0.8, 1.6
#: With fewer years to each part, the climatology of a sparse cell takes up too much of its noise.
_YEARS_FOR_SPARSE = 6


class Climate(NamedTuple):
    """What the correction needs of all years, over (part, cell), for the cells with gaps."""

    cells: np.ndarray
    cycle: np.ndarray
    #: How much each part matters to the year's value.
    importance: np.ndarray
    ever: np.ndarray
    mostly_zero: np.ndarray
    constant: np.ndarray
    #: The `_coverage` that a year needs.
    needed: np.ndarray


def find_climate(rule: Rule, sums: np.ndarray, runs: list[Years]) -> Climate:
    """From all the runs of years, and the total of their sums."""
    n_parts, n_years = len(sums) - 1, sum(len(run.value) for run in runs)
    least = np.min([run.seen.min(axis=(0, 1)) for run in runs], axis=0)
    most = np.max([run.seen.max(axis=(0, 1)) for run in runs], axis=0)
    gappy = np.flatnonzero((least < FULL) & (most > 0))
    numbers, flags = np.empty((2, n_parts, gappy.size)), np.empty((2, n_parts, gappy.size), bool)
    climate = Climate._make(
        [gappy, *numbers, *flags, np.empty(gappy.size, bool), np.empty(gappy.size)]
    )
    number = np.arange(n_years, dtype=np.float64)[:, None]
    usual = _COVERAGE
    if rule.how in ("max", "min"):
        usual = max(_EXTREME_COVERAGE, np.exp(-_BIAS / np.sqrt(n_years)))
    for batch in batches(gappy.size, n_years * n_parts):
        cells = gappy[batch]
        value, flat, seen, marked = (
            np.concatenate([field[..., cells] for field in fields])
            for fields in zip(*runs, strict=True)
        )
        present, marked = seen > 0, unpack(marked, n_parts)
        n = present.sum(axis=0)
        cycle = climate.cycle[:, batch] = fit_cycle(
            present, number, sums[:-1, cells], sums[-1, cells]
        )
        climate.ever[:, batch] = n > 0
        climate.mostly_zero[:, batch] = 2 * marked.sum(axis=0) > n
        level = np.fmin.reduce(value) == np.fmax.reduce(value)
        climate.constant[batch] = level & (flat | np.isnan(value)).all(axis=0)

        needed = np.full(cells.size, rule.coverage or usual)
        if rule.how == "mean":  # the parts that the cell has often enough to be expected
            importance = (4 * n >= n.max(axis=0)).astype(np.float64)
            if rule.coverage is None:
                needed *= _usual_coverage(_coverage(seen, importance), n, importance)
        else:
            if rule.how == "sum":  # each part's share of a year's total
                importance = np.abs(cycle)
            else:  # how often each part has the extreme, when it is there to have it
                importance = ratio(
                    pairwise_sum(ratio(marked * 1.0, marked.sum(axis=1)[:, None])), n
                )
            importance[:, ~importance.any(axis=0)] = 1
            needed[(n == 0).any(axis=0)] = np.inf  # nothing says what an unseen part would hold
        climate.importance[:, batch], climate.needed[batch] = importance, needed
    return climate


def _coverage(seen: np.ndarray, importance: np.ndarray) -> np.ndarray:
    """The share of what matters that each year has."""
    return total(seen * importance) / (FULL * pairwise_sum(importance))


def _usual_coverage(coverage: np.ndarray, n: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """The median over the years that have anything; 1 where there are few years to a part."""
    some = np.count_nonzero(coverage, axis=0)
    middle = len(coverage) - np.maximum((some + 1) // 2, 1)
    median = np.take_along_axis(np.sort(coverage, axis=0), middle[None], axis=0)[0]
    return np.where((n * usual).sum(axis=0) >= _YEARS_FOR_SPARSE * usual.sum(axis=0), median, 1.0)


def correct(
    rule: Rule, weights: np.ndarray, shape: tuple[int, ...], years: Years, climate: Climate
) -> np.ndarray:
    """The values of a run of years, in the `shape` of the cells."""
    result, weight = years.value.copy(), weights[..., None]
    for batch in batches(climate.cells.size, weights.size):
        cells, cycle, importance, ever, mostly_zero, constant, needed = (
            field[..., batch] for field in climate
        )
        seen, value = years.seen[..., cells], result[:, cells]
        if rule.how == "mean":
            shift = mean(cycle, weight * ever) - mean(cycle, weight * (seen / FULL))
            dry = (
                years.flat[:, cells] & (value == 0) & ((seen > 0) | mostly_zero | ~ever).all(axis=1)
            )
            value = np.where(constant | dry, value, value + shift)
        elif rule.how == "sum":
            value = _whole_total(value, cycle, weight, seen > 0)
        result[:, cells] = np.where(_coverage(seen, importance) >= needed - 1e-9, value, np.nan)
    return result.reshape(len(result), *shape)


def _whole_total(
    value: np.ndarray, cycle: np.ndarray, weight: np.ndarray, present: np.ndarray
) -> np.ndarray:
    """A total with the parts that it lacks: in proportion, if the cycle has one sign."""
    usual = cycle * weight
    had, lacks = total(usual * present), total(usual * ~present)
    one_sign = np.abs(had + lacks) >= 0.9 * total(np.abs(usual))
    return value + lacks * np.where(one_sign, ratio(value * np.sign(had), np.abs(had)), 1.0)
