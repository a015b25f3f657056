"""Clustering trends on arrays."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy

import msx
from tests.helpers.pair_twins import T, listed, twin_intervals, twin_lrv, twin_score, twin_z
from tests.helpers.series_sets import noise, recovered, shape, three_groups, with_gaps


def graded(seed):
    return noise(1, 5, T, seed=seed)[0] + np.outer([0, 8, 2, 12, 1], shape("line", T))


def twin_partitions(statistic):
    """The partition at each number of clusters, and the largest statistic within a cluster."""
    groups, height = [frozenset([i]) for i in range(len(statistic))], -np.inf
    found = {len(groups): (set(groups), height)}
    while len(groups) > 1:
        apart = {p: max(statistic[ij] for ij in product(*p)) for p in combinations(groups, 2)}
        a, b = min(apart, key=apart.get)
        groups = [g for g in groups if g not in (a, b)] + [a | b]
        found[len(groups)] = (set(groups), apart[a, b])
    return found


def partition(labels):
    return {frozenset(np.flatnonzero(labels == label)) for label in set(labels)}


@pytest.mark.slow
@given(st.integers(0, 999), st.integers(1, 5), st.sampled_from(["calibrated", "published"]))
def test_clusters_match_the_algorithm(seed, count, method):
    y, options = graded(seed), {"method": method}
    if method == "published":
        options["n_sim"] = 100
    pairs, result = msx.compare_trends(y, **options), msx.cluster_trends(y, **options)
    assume(not pairs.series_status.any())
    twin = twin_partitions(pairs.pair_statistic)
    fewest = min(n for n, (_, height) in twin.items() if height <= pairs.critical_value)
    assert result.n_clusters == fewest and partition(result.cluster) == twin[fewest][0]
    assert (fewest > 1) == result.significant == pairs.significant
    assert_allclose(result.linkage[:, 2], [max(twin[n][1], 0) for n in (4, 3, 2, 1)])
    assert (np.diff(np.bincount(result.cluster)) <= 0).all()
    assert partition(msx.cluster_trends(y, n_clusters=count, **options).cluster) == twin[count][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "size"), [("line", 8), ("parabola", 8), ("wave", 20), ("step", 20)]
)
def test_three_groups_of_five_are_recovered(name, size):
    assert recovered(three_groups(150, T, name, size), min_valid=1) >= 0.9


@pytest.mark.slow
def test_gaps_do_not_split_groups():
    assert recovered(with_gaps(three_groups(150, T, "line", 20)), n_sim=20_000) >= 0.9


@pytest.mark.slow
def test_intervals_between_clusters_match_the_formulas():
    y = noise(1, 5, T)[0] + np.outer([1, 0, 0, 1, 0], 8 * shape("line", T))
    result, (_, lrv) = msx.cluster_trends(y, intervals=True), twin_lrv(y)
    assert result.cluster.tolist() == [1, 0, 0, 1, 0]
    scores = [twin_score(twin_z(y[i], y[j], lrv[i, j])) for i, j in product((0, 3), (1, 2, 4))]
    expected = twin_intervals(np.max(scores, axis=0) > result.critical_value)
    assert listed(result, 0, 1) == listed(result, 1, 0) == expected
    assert result.interval_direction[1, 0, [0, len(expected) - 1]].tolist() == [-1, 1]
    assert listed(result, 0, 0) == listed(result, 0, 2) == []


@pytest.mark.slow
def test_an_untested_series_has_no_cluster_and_no_leaf():
    y = graded(0)
    y[2] = np.nan
    result, clean = msx.cluster_trends(y), msx.cluster_trends(np.delete(y, 2, 0))
    assert_array_equal(result.cluster, np.insert(clean.cluster, 2, -1))
    assert_array_equal(result.linkage, np.vstack([clean.linkage, np.full(4, np.nan)]))
    assert hierarchy.is_valid_linkage(clean.linkage) and hierarchy.is_monotonic(clean.linkage)
    assert sorted(hierarchy.dendrogram(clean.linkage, no_plot=True)["leaves"]) == [0, 1, 2, 3]
    short = msx.cluster_trends(y, n_clusters=5, intervals=True)
    assert (short.status, short.n_clusters) == (msx.Status.TOO_FEW_VALUES, 0)
    assert (short.cluster == -1).all()


@pytest.mark.slow
def test_tied_heights_still_give_the_number_asked_for():
    assert msx.cluster_trends(np.tile(graded(0)[0], (4, 1)), n_clusters=3).n_clusters == 3


@pytest.mark.parametrize(
    ("n_series", "options", "message"),
    [
        (3, {"n_clusters": 4}, "more than the 3 series"),
        (3, {"n_clusters": 0}, "at least 1"),
        (64_800, {}, "average them to regions"),
    ],
)
def test_bad_input(n_series, options, message):
    with pytest.raises(ValueError, match=message):
        msx.cluster_trends(np.broadcast_to(0.0, (n_series, T)), **options)
