"""Which groups of series share a trend? After Khismatullina and Vogt (2018), section 4.4."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msx.methods.common.cells import Arrays, Doubles
from msx.methods.common.driver import array_function, run
from msx.methods.common.options import option
from msx.methods.common.output import SERIES, Coords, Output, Outputs, counters
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.compare import pair_intervals
from msx.methods.compare.pair_test import PairOptions
from msx.methods.compare.set_test import SET_OUTPUTS, SetTest
from msx.methods.compare.set_verdict import SetVerdict

NO_CLUSTER = -1

MOST_GROUPS = 20
"""Unless `n_clusters` is given, intervals are kept for this many of the largest clusters."""


class ClusterOptions(PairOptions):
    """The options of `cluster`."""

    n_clusters: int | None = option(
        None,
        "The series are sorted into this many clusters. By default there are as few as leave no "
        "significant difference within any cluster.",
        least=1,
        in_table=False,
        main=True,
    )


@array_function(ClusterOptions)
def cluster_trends(data: ArrayLike, axis: int, options: ClusterOptions) -> Result:
    """Sort series into clusters that share a trend.

    The clusters come from complete linkage on the statistics of the multiscale comparison, after
    Khismatullina and Vogt (2018).

    Returns
    -------
    Result
        Results for each series have a last axis for them.

        - ``cluster``: This is the cluster of each series. The largest is 0, and -1 marks a series
          that was not tested.
        - ``n_clusters``: This is the number of clusters.
        - ``linkage``: This is the tree of the tested series, as from
          :func:`scipy.cluster.hierarchy.linkage`. It ends in a row of NaN for each other series.
        - ``significant``
        - ``p_value``
        - ``statistic``
        - ``critical_value``
        - ``status``
        - ``series_status``, ``series_ar_sum``: These are the status and the autocorrelation of each
          series.
        - ``n_valid``
        - ``interval_start``, ``interval_end``, ``interval_direction``: With ``intervals``, these
          are the minimal intervals in which a pair of clusters differs, padded with NaN. The
          direction is 1 where the first of the pair is the higher.

    See Also
    --------
    TrendAccessor.cluster : Do the same for a Dataset or DataArray.
    compare_trends : Test which pairs of series differ.
    msx.plot.dendrogram : Draw the tree.

    Notes
    -----
    The manual's page :doc:`/docs/related-methods` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal((5, 60))
    >>> y = noise + np.outer([8, 8, 0, 0, 0], np.linspace(0, 1, 60))
    >>> msx.cluster_trends(y).cluster.tolist()
    [1, 1, 0, 0, 0]
    """
    return run(Clustering, data, axis, options)


class Clustering(SetTest[ClusterOptions]):
    """Complete linkage on the pairs' statistics."""

    name, title = "cluster", "Clusters of trends"

    @property
    def outputs(self) -> Outputs:
        tree = ("linkage_row", "linkage_column")
        return {
            "cluster": Output("cluster, from 0 for the largest; -1 for none", "i4", dims=(SERIES,)),
            "n_clusters": Output("number of clusters; 0 where not tested", "i4"),
            "linkage": Output("complete linkage, in scipy's form", dims=tree),
            **SET_OUTPUTS,
            **pair_intervals.outputs(self, "group", "group_other"),
        }

    @property
    def coords(self) -> Coords:
        columns = "0 and 1: the branches joined; 2: the height; 3: the number of series"
        found = counters(
            linkage_row=(range(self.n_series - 1), "step of the clustering"),
            linkage_column=(range(4), columns),
        )
        if self.options.intervals:
            groups = range(self.n_groups), "cluster"
            found |= counters(group=groups, group_other=groups)
        return found | pair_intervals.coords(self)

    @property
    def n_groups(self) -> int:
        """The number of clusters that the intervals have room for."""
        return self.options.n_clusters or min(self.n_series, MOST_GROUPS)

    def check(self) -> None:
        super().check()
        if (self.options.n_clusters or 0) > self.n_series:
            raise ValueError(
                f"n_clusters = {self.options.n_clusters} is more than the {self.n_series} series; "
                "pass fewer, or leave it out to have it estimated"
            )

    def report(self, verdict: SetVerdict) -> Arrays:
        found = verdict.summary()
        n_sets, n_series = verdict.series_status.shape
        labels = np.full((n_sets, n_series), NO_CLUSTER, np.int32)
        trees = np.full((n_sets, n_series - 1, 4), np.nan)
        for each in np.flatnonzero(found["status"] == Status.TESTED):
            statistic = verdict.statistic[each]
            tree = _tree(statistic[~np.isnan(statistic)])
            fewest = 1 + np.count_nonzero(tree[:, 2] > verdict.critical[each])
            count = self.options.n_clusters or fewest
            if count <= len(tree) + 1:
                labels[each, verdict.series_status[each] == Status.TESTED] = _cut(tree, int(count))
            else:
                found["status"][each] = Status.TOO_FEW_VALUES
            trees[each, : len(tree)] = np.maximum(tree, 0)  # scipy takes no negative height
        if self.options.intervals:
            found |= _intervals(self, verdict, labels, self.n_groups)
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


def _intervals(test: Clustering, verdict: SetVerdict, labels: NDArray[Any], room: int) -> Arrays:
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
