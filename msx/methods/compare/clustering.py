"""Cluster series by their trends (Khismatullina and Vogt 2018, section 4.4), on NumPy arrays."""

import math
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msx.methods.common.cells import Arrays, Doubles
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.compare import comparison as compare
from msx.methods.compare import pair_intervals
from msx.methods.compare.pair_test import ClusterOptions, Comparison
from msx.methods.compare.set_verdict import Verdict
from msx.methods.noise.simulated_options import make_options

NO_CLUSTER = -1

MOST_GROUPS = 20
"""Unless `n_clusters` is given, intervals are kept for this many of the largest clusters."""


def cluster_trends(
    data: ArrayLike, axis: int = -1, *, across: int | None = None, **options: Any
) -> Result:
    """Sort series into clusters that share a trend, by complete linkage on the pair statistics.

    Parameters
    ----------
    data, axis, across
        As in `compare_trends`.
    n_clusters : int, optional
        By default the fewest clusters within which no pair differs significantly.
    intervals : bool, default False
        Also give the minimal intervals in which two clusters differ: those in which any
        member of one differs from any of the other.
    **options
        `alpha`, `method` and the rest, as in `compare_trends`.

    Returns
    -------
    Result
        ``cluster``, with a last axis of series: 0 is the largest cluster, and -1 marks a series
        that was not tested. ``n_clusters``. ``linkage``, in the form of
        `scipy.cluster.hierarchy.linkage`: its leaves are the tested series, its heights are
        pair statistics (0 if negative), and it ends in a row of NaN for each other series.
        ``statistic``, ``critical_value``, ``p_value``, ``significant``, ``status``,
        ``series_status`` and ``series_ar_sum``, as in `compare_trends`.

        With `intervals`, the three results of that name in `compare_trends`, for pairs of
        clusters: of all `n_clusters` if that is given, and else of the 20 largest.

    Examples
    --------
    >>> y = np.random.default_rng(1).standard_normal((5, 60))
    >>> y[:2] += np.linspace(0, 8, 60)
    >>> cluster_trends(y).cluster.tolist()
    [1, 1, 0, 0, 0]
    """
    chosen = make_options(ClusterOptions, options, ["across"])
    sets = compare.series_last(data, axis, across)
    test = set_up(chosen, sets.shape[-1], sets.shape[-2])
    size = result_bytes(test, chosen.n_clusters)
    compare.check_size("cluster", test, size, math.prod(sets.shape[:-2]))
    found = compare.run(partial(clusters, chosen.n_clusters), test, sets, test.table())
    return Result(found, settings(test, chosen.n_clusters))


def set_up(options: ClusterOptions, n_time: int, n_series: int) -> Comparison:
    """The comparison behind a clustering."""
    if options.n_clusters and options.n_clusters > n_series:
        raise ValueError(
            f"n_clusters = {options.n_clusters} is more than the {n_series} series; "
            "pass fewer, or leave it out to have it estimated"
        )
    return Comparison.of(options, n_time, n_series)


def settings(test: Comparison, n_clusters: int | None) -> dict[str, Any]:
    """Every option that takes effect."""
    return test.settings | ({"n_clusters": n_clusters} if n_clusters else {})


def n_groups(test: Comparison, n_clusters: int | None) -> int:
    """The number of clusters that the intervals have room for."""
    return n_clusters or min(test.n_series, MOST_GROUPS)


def result_bytes(test: Comparison, n_clusters: int | None) -> int:
    """The size of what `clusters` reports on one set."""
    return 48 * test.n_series + n_groups(test, n_clusters) ** 2 * pair_intervals.slot_bytes(test)


def clusters(n_clusters: int | None, test: Comparison, verdict: Verdict) -> Arrays:
    """The overall results, and each set's tree and clusters."""
    found = verdict.summary()
    n_sets, n_series = verdict.series_status.shape
    labels = np.full((n_sets, n_series), NO_CLUSTER, np.int32)
    trees = np.full((n_sets, n_series - 1, 4), np.nan)
    for each in np.flatnonzero(found["status"] == Status.TESTED):
        statistic = verdict.statistic[each]
        tree = _tree(statistic[~np.isnan(statistic)])
        count = n_clusters or 1 + np.count_nonzero(tree[:, 2] > verdict.critical[each])
        if count <= len(tree) + 1:
            labels[each, verdict.series_status[each] == Status.TESTED] = _cut(tree, int(count))
        else:
            found["status"][each] = Status.TOO_FEW_VALUES
        trees[each, : len(tree)] = np.maximum(tree, 0)  # scipy takes no negative height
    if test.options.intervals:
        found |= _intervals(test, verdict, labels, n_groups(test, n_clusters))
    return {"cluster": labels, "n_clusters": labels.max(axis=1) + 1, "linkage": trees} | found


def _tree(statistic: Doubles) -> Doubles:
    """Complete linkage uses only the distances' order, so ranks stand in for signed values."""
    from scipy.cluster.hierarchy import linkage  # slow to import

    values, ranks = np.unique(statistic, return_inverse=True)
    tree: Doubles = linkage(ranks.astype(float), "complete")
    tree[:, 2] = values[tree[:, 2].astype(np.intp)]
    return tree


def _cut(tree: Doubles, count: int) -> NDArray[np.intp]:
    """Exactly `count` clusters, even with tied heights: by size, then by their first member."""
    n_leaves = len(tree) + 1
    root = np.arange(2 * n_leaves - 1)
    for merge in reversed(range(n_leaves - count)):
        root[tree[merge, :2].astype(np.intp)] = root[n_leaves + merge]
    _, first, labels, sizes = np.unique(root[:n_leaves], True, True, True)
    return np.argsort(np.lexsort((first, -sizes)))[labels]


def _intervals(test: Comparison, verdict: Verdict, labels: NDArray[Any], room: int) -> Arrays:
    """(set, cluster, other cluster, slot)."""
    found = pair_intervals.no_intervals(test, len(labels), room, room)
    first, second = np.triu_indices(test.n_series, 1)
    for each, label in enumerate(labels):
        differing = np.flatnonzero(verdict.statistic[each] > verdict.critical[each])
        left, right = label[first[differing]], label[second[differing]]
        low, high = np.minimum(left, right), np.maximum(left, right)
        for one, other in combinations(range(min(label.max() + 1, room)), 2):
            between = (low == one) & (high == other)
            chosen, swap = differing[between], left[between] != one
            pairs = verdict.differences.take(each * len(first) + chosen)
            ends = np.where(swap, (pairs.second, pairs.first), (pairs.first, pairs.second))
            pairs = replace(pairs, first=ends[0], second=ends[1])
            z = pair_intervals.strongest(pairs, verdict.lrv[each, chosen])
            listed = pair_intervals.minimal(test, z[None], verdict.critical[[each]])
            pair_intervals.enter(found, listed, [each], [one], [other])
    return found
