"""Judge all pairs of a set of series at once (Khismatullina and Vogt 2018, section 4)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.status import Status
from msx.methods.compare.differences import Differences, rounding_error, screen_series
from msx.methods.compare.pair_test import PairTest, level_of_one
from msx.methods.constants import MIN_SAMPLES
from msx.methods.null.lazy_table import LazyTable
from msx.methods.null.null_table import reconcile

Flags = NDArray[np.bool_]


COLOUR_SLACK = 2.0
"""How much redder a pair's noise may be than that between its series and their nearest."""


@dataclass(frozen=True, eq=False)
class SetVerdict:
    """The pairs of several sets of series, in the order of `numpy.triu_indices`."""

    differences: Differences  # the pairs of the first set, then those of the next, and so on
    lrv: Doubles  # (set, pair), as are the next two: NaN for a pair that was not tested
    statistic: Doubles
    p_value: Doubles
    critical: Doubles  # (set,)
    series_status: NDArray[np.int8]  # (set, series), as are the next two
    ar_sum: Doubles
    n_valid: NDArray[np.int32]

    def summary(self) -> Arrays:
        """What comparing and clustering both report."""
        statistic = np.fmax.reduce(self.statistic, axis=1)
        worst = self.series_status.max(axis=1)
        alone = (self.series_status == Status.TESTED).sum(axis=1) == 1
        return {
            "statistic": statistic,
            "critical_value": self.critical,
            "p_value": np.fmin.reduce(self.p_value, axis=1),
            "significant": statistic > self.critical,
            "status": np.select(
                [~np.isnan(statistic), alone], [Status.TESTED, Status.TOO_FEW_VALUES], worst
            ).astype(np.int8),
            "series_status": self.series_status,
            "series_ar_sum": self.ar_sum,
            "n_valid": self.n_valid,
        }


def square(pairs: NDArray[Any], n_series: int, diagonal: float) -> NDArray[Any]:
    """(set, pair) values as symmetric (set, series, series) matrices."""
    first, second = np.triu_indices(n_series, 1)
    matrix = np.full((len(pairs), n_series, n_series), diagonal, pairs.dtype)
    matrix[:, first, second] = matrix[:, second, first] = pairs
    return matrix


def judge(test: PairTest[Any], table: LazyTable, values: Floats) -> SetVerdict:
    """Test every pair within each set of (set, series, time) values."""
    n_sets, n_series, n_time = values.shape
    first, second = np.triu_indices(n_series, 1)
    rows = values.reshape(-1, n_time)
    own = screen_series(test, rows)
    status = own["status"].reshape(n_sets, n_series)
    series = np.ascontiguousarray(np.where(own["status"][:, None] == 0, rows, np.nan), float)
    start = n_series * np.arange(n_sets)[:, None]
    # Any two series that pass the screen have this many steps in common, but for the floor.
    shared = max(MIN_SAMPLES, 2 * test.options.min_samples(n_time) - n_time)
    pairs = Differences(test, series, (start + first).ravel(), (start + second).ravel(), shared)
    fit = pairs.fit(own, rounding_error(rows), table, level_of_one(test.options.alpha, len(first)))
    fit["least_p"] = pairs.least_p(fit, table)
    fit = {name: each.reshape(n_sets, len(first)) for name, each in fit.items()}

    persistence, ar_sum = np.zeros(n_sets), own["ar_sum"].reshape(status.shape)
    if test.calibrated:
        nearest = _at_nearest(fit, n_series)
        fit["lrv"] = _without_leak(fit, nearest)
        persistence, ar_sum = _median(nearest["ar_sum"]), nearest["ar_sum"]
    statistic = pairs.statistics(fit["lrv"].ravel()).reshape(fit["lrv"].shape)
    statistic[fit["status"] == Status.CONSTANT] = -test.windows.corrections.min()
    _leave_out_untestable(status, statistic, fit["status"])
    tested = status == Status.TESTED
    used = tested[:, first] & tested[:, second]
    statistic[~used] = fit["lrv"][~used] = np.nan

    if test.calibrated or n_series == 2:
        # Pairs with many gaps have the heaviest tails, so they count for more than their share.
        squares = np.cumsum(np.where(used, np.nan_to_num(fit["gap_share"]), 0) ** 2, axis=1)
        share = np.sqrt(squares[:, -1] / np.maximum(used.sum(axis=1), 1))
        critical, p_value = _by_table(test, table, statistic, fit["least_p"], persistence, share)
    else:
        sigma = np.sqrt(own["lrv"]).reshape(tested.shape)
        critical, p_value = _by_gaussian_draws(test, statistic, sigma, tested)
    reconcile(p_value, statistic > critical[:, None], test.options.alpha)
    ar_sum = np.where(tested, ar_sum, np.nan)
    n_valid = own["n_valid"].reshape(status.shape)
    return SetVerdict(pairs, fit["lrv"], statistic, p_value, critical, status, ar_sum, n_valid)


def _at_nearest(fit: Arrays, n_series: int) -> Arrays:
    """(set, series): the fit of each series' least variable difference from another."""
    distance = square(np.where(np.isnan(fit["lrv"]), np.inf, fit["variance"]), n_series, np.inf)
    own, partner = np.arange(n_series), distance.argmin(axis=2)
    low, high = np.minimum(own, partner), np.maximum(own, partner)
    found = np.isfinite(distance.min(axis=2))
    pair = np.where(found, low * (2 * n_series - low - 3) // 2 + high - 1, 0)
    return {
        name: np.where(found, np.take_along_axis(fit[name], pair, axis=1), np.nan)
        for name in ("lrv", "roughness", "ar_sum")
    }


def _without_leak(fit: Arrays, nearest: Arrays) -> Doubles:
    """Cap each pair's long-run variance by what its series show beside their nearest.

    A wavy difference of trends passes for persistent noise, and so hides itself. But if each
    of the two series has a partner that shares its trend, those differences show the noise's
    true colour: its long-run variance over its roughness. Partners that are far closer than
    independent noise allows share weather too, and are no guide.
    """
    first, second = np.triu_indices(nearest["lrv"].shape[1], 1)
    roughness = np.where(nearest["roughness"] > 0, nearest["roughness"], np.nan)
    colour = nearest["lrv"] / roughness
    cap = COLOUR_SLACK * fit["roughness"] * np.maximum(colour[:, first], colour[:, second])
    guide = fit["roughness"] <= 2 * (roughness[:, first] + roughness[:, second])
    guide &= np.isin(fit["status"], (Status.TESTED, Status.NO_USABLE_NOISE_FIT)) & (cap > 0)
    return np.where(guide, np.fmin(fit["lrv"], cap), fit["lrv"])


def _median(values: Doubles) -> Doubles:
    """The median of each row without its NaN, or 0 if the row has nothing else."""
    return np.nanmedian(np.where(np.isnan(values).all(axis=1, keepdims=True), 0, values), axis=1)


def _leave_out_untestable(
    status: NDArray[np.int8], statistic: Doubles, pair_status: NDArray[np.int8]
) -> None:
    """Give a status to the series in most untestable pairs, until no such pair is left."""
    n_series = status.shape[1]
    first, second = np.triu_indices(n_series, 1)
    tested = status == Status.TESTED
    failed = np.isnan(statistic) & tested[:, first] & tested[:, second]
    for each in np.flatnonzero(failed.any(axis=1)):
        unfit = pair_status[each] >= Status.NO_USABLE_NOISE_FIT
        why = np.where(unfit, pair_status[each], Status.TOO_FEW_VALUES) * failed[each]
        reasons = square(why[None].astype(np.int8), n_series, 0)[0]
        while (counts := np.count_nonzero(reasons, axis=1)).any():
            worst = counts == counts.max()
            status[each, worst] = reasons[worst].max(axis=1)
            reasons[worst] = reasons[:, worst] = 0


def _by_table(
    test: PairTest[Any],
    table: LazyTable,
    statistic: Doubles,
    least_p: Doubles,
    persistence: Doubles,
    share: Doubles,
) -> tuple[Doubles, Doubles]:
    """Critical values and p-values from one pair's null distribution and the number of pairs."""
    n_pairs = np.count_nonzero(~np.isnan(statistic), axis=1)
    critical = np.full(len(statistic), np.nan)
    for count in np.unique(n_pairs[n_pairs > 0]):
        sets = n_pairs == count
        level = level_of_one(test.options.alpha, int(count))
        critical[sets] = table.critical_at(level, persistence[sets], share[sets])
    place = (np.repeat(each, statistic.shape[1]) for each in (persistence, share))
    single = np.maximum(table.p_values(statistic.ravel(), *place).reshape(least_p.shape), least_p)
    with np.errstate(divide="ignore"):
        return critical, -np.expm1(n_pairs[:, None] * np.log1p(-single))


def _by_gaussian_draws(
    test: PairTest[Any], statistic: Doubles, sigma: Doubles, tested: Flags
) -> tuple[Doubles, Doubles]:
    """Critical values and p-values from draws with each set's own variances."""
    critical, p_value = np.full(len(statistic), np.nan), np.full(statistic.shape, np.nan)
    sizes = tested.sum(axis=1)
    for size in np.unique(sizes[sizes > 1]):
        sets = np.flatnonzero(sizes == size)
        step = max(1, 2**22 // test.simulation.n_sim)
        for part in np.split(sets, range(step, len(sets), step)):
            tables = test.gaussian_tables(sigma[part][tested[part]].reshape(-1, size))
            for each, table in zip(part, tables, strict=True):
                critical[each] = table.critical(test.options.alpha).values.item()
                p_value[each] = table.p_values(statistic[each], 0, 0)
    return critical, p_value
