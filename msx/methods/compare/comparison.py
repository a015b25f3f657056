"""The test that several series share one trend, on NumPy arrays."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msx.methods.common.cells import Arrays, Cells, check_result_size, in_batches
from msx.methods.common.checks import check_integer
from msx.methods.common.result import Result
from msx.methods.compare import pair_intervals
from msx.methods.compare import reference_comparison as references
from msx.methods.compare.pair_test import CompareOptions, Comparison
from msx.methods.compare.set_verdict import WORK_BYTES, Verdict, judge, square
from msx.methods.noise.simulated_options import make_options
from msx.methods.null.null_table import NullTable

Report = Callable[[Comparison, Verdict], Arrays]


def compare_trends(
    data: ArrayLike,
    axis: int = -1,
    *,
    across: int | None = None,
    reference: ArrayLike | None = None,
    **options: Any,
) -> Result:
    """Test whether series share one trend, up to a constant, and find which differ and when.

    Parameters
    ----------
    data : array_like
        Evenly spaced series in one unit. NaN, infinite and masked values are gaps.
    axis : int
        The time axis.
    across : int, optional
        The axis along which the series to compare lie; by default the last besides time.
        Any further axes hold separate comparisons.
    reference : array_like, optional
        In place of `across`: one series, or an array that broadcasts to `data`. Each series
        is then tested against its reference, on its own.
    intervals : bool, default False
        Also give the minimal intervals in which each pair differs.
    alpha : float, default 0.05
        The chance of any false alarm in one comparison, over all its pairs and windows.
    method : {"calibrated", "published"}
        "calibrated" fits the noise of each pair's difference. "published" follows
        Khismatullina and Vogt (2018): it fits each series' own, and needs some 250 steps.
    grid, estimator, ar_order, criterion, q, rbar, block_length, min_valid, outliers, n_sim, seed
        As in `trend_test`.

    Returns
    -------
    Result
        ``statistic``, ``critical_value``, ``p_value``, ``significant`` and ``status`` for each
        comparison; ``series_status`` and ``series_ar_sum``, with a last axis of series; and
        ``pair_statistic``, ``pair_p_value`` and ``pair_significant``, with two.

        With `reference`: the first five for each series, and the ``slope`` (per step),
        ``lrv``, ``ar_sum``, ``n_outliers``, ``n_features`` and ``n_valid`` of its difference.

        With `intervals`: ``interval_start``, ``interval_end`` (0-based positions, both
        included) and ``interval_direction`` (1 where the first of the pair is the higher, -1
        the lower). They have a further last axis, padded with NaN.

    Examples
    --------
    >>> y = np.random.default_rng(1).standard_normal((3, 60))
    >>> y[2] += np.linspace(0, 6, 60)
    >>> compare_trends(y).pair_significant[2].tolist()
    [True, True, False]
    """
    chosen = make_options(CompareOptions, options, ["across", "reference"])
    if reference is None:
        sets = series_last(data, axis, across)
        test = Comparison.of(chosen, sets.shape[-1], sets.shape[-2])
        check_size("compare", test, result_bytes(test), math.prod(sets.shape[:-2]))
        return Result(run(pairs, test, sets, test.table()), test.settings)
    if across is not None:
        raise ValueError("across has no effect with a reference, which each series meets alone")
    cells, others = references.paired(data, reference, axis)
    test = Comparison.of(chosen, cells.n_time)
    references.check_size(test, cells.values.shape[1])
    return Result(references.against(test, test.table(), cells, others), test.settings)


def series_last(data: ArrayLike, axis: int, across: int | None) -> NDArray[Any]:
    """The data as (..., series, time)."""
    array = np.asanyarray(data)
    if array.ndim < 2:
        raise ValueError("the data has no axis besides time; stack the series into one array")
    check_integer("axis", axis, -array.ndim, array.ndim - 1)
    if across is None:
        return np.moveaxis(array, axis, -1)
    check_integer("across", across, -array.ndim, array.ndim - 1)
    if across % array.ndim == axis % array.ndim:
        raise ValueError("across is the time axis; give the axis along which the series lie")
    return np.moveaxis(array, (across, axis), (-2, -1))


def result_bytes(test: Comparison) -> int:
    """The size of what `pairs` reports on one set."""
    return test.n_series**2 * (17 + pair_intervals.slot_bytes(test))


def check_size(name: str, test: Comparison, per_set: int, n_sets: int) -> None:
    """Refuse more pairs, or more sets of them, than fit in one piece."""
    remedy = (
        f"{test.n_series:,} series make {math.comb(test.n_series, 2):,} pairs. Average them to "
        "regions, select fewer, or compare each with one reference"
    )
    check_result_size(name, WORK_BYTES * test.n_series**2, remedy)
    remedy = "select fewer series" + " or cells, chunk the input with dask" * (n_sets > 1)
    remedy += ", or leave out intervals=True" * bool(test.options.intervals)
    check_result_size(name, per_set * n_sets, remedy)


def run(report: Report, test: Comparison, values: NDArray[Any], table: NullTable) -> Arrays:
    """Judge a few sets of (..., series, time) values at a time, and `report` on them."""
    cells = Cells.of(values, -1)
    sets = cells.values.T.reshape(-1, test.n_series, test.n_time)
    per_pair = 4 + pair_intervals.slot_bytes(test) // 8
    per_set = test.n_series * max(test.n_time, per_pair * test.n_series)
    if len(sets) == 1:  # its result may be large, so do not copy it
        found = report(test, judge(test, table, sets))
    else:
        found = in_batches(lambda s: report(test, judge(test, table, sets[s])), len(sets), per_set)
    return {name: each.reshape(cells.shape[:-1] + each.shape[1:]) for name, each in found.items()}


def pairs(test: Comparison, verdict: Verdict) -> Arrays:
    """The overall results, and each pair's."""
    n_series, significant = test.n_series, verdict.statistic > verdict.critical[:, None]
    found = verdict.summary() | {
        "pair_statistic": square(verdict.statistic, n_series, np.nan),
        "pair_p_value": square(verdict.p_value, n_series, np.nan),
        "pair_significant": square(significant, n_series, False),
    }
    if test.options.intervals:
        found |= pair_intervals.no_intervals(test, len(significant), n_series, n_series)
        sets, pair = np.nonzero(significant)
        differing = verdict.differences.take(significant.ravel())
        each = pair_intervals.of_pairs(differing, verdict.lrv[sets, pair], verdict.critical[sets])
        first, second = np.triu_indices(n_series, 1)
        pair_intervals.enter(found, each, sets, first[pair], second[pair])
    return found
