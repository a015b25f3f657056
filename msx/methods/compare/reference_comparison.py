"""Compare each series with a reference of its own."""

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.cells import Arrays, Cells, check_result_size, in_batches
from msx.methods.common.status import Status
from msx.methods.compare import pair_intervals
from msx.methods.compare.differences import Differences, rounding_error, screen
from msx.methods.compare.pair_test import Comparison
from msx.methods.null.null_table import NullTable, reconcile


def check_size(test: Comparison, n_cells: int) -> None:
    """Refuse intervals for more cells than fit in one piece."""
    remedy = "select fewer cells, chunk the input with dask, or leave out intervals=True"
    check_result_size("compare", n_cells * pair_intervals.slot_bytes(test), remedy)


def paired(data: ArrayLike, reference: ArrayLike, axis: int) -> tuple[Cells, Cells]:
    """The data's cells and their references. A reference with one axis is one series."""
    cells, shape, given = Cells.of(data, axis), np.shape(data), np.shape(reference)
    if not given:
        raise ValueError(
            f"reference must be a series, not {reference!r}; to compare with one of the data's "
            "own series, pass that series"
        )
    # Axes pair up from the last, as in broadcasting.
    position = 0 if len(given) == 1 else axis % len(shape) - len(shape) + len(given)
    if 0 <= position < len(given) <= len(shape) and given[position] == cells.n_time:
        other = Cells.of(reference, position)
        sizes = zip(other.shape[::-1], cells.shape[::-1], strict=False)
        if all(size in (1, wanted) for size, wanted in sizes):
            series = other.values.T.reshape(*other.shape, cells.n_time)
            return cells, Cells.of(np.broadcast_to(series, (*cells.shape, cells.n_time)), -1)
    raise ValueError(
        f"reference has shape {given}; it must be one series of {cells.n_time} steps, or have "
        f"those steps and broadcast to the data's shape, {shape}"
    )


def against(test: Comparison, table: NullTable, cells: Cells, references: Cells) -> Arrays:
    """Test each cell's difference from its reference, every cell on its own."""

    def run(part: slice) -> Arrays:
        sides = cells.values[:, part].T, references.values[:, part].T
        series, count = np.ascontiguousarray(np.concatenate(sides), float), len(sides[0])
        own, rows = screen(test, series), np.arange(count)
        pairs = Differences(test, series, rows, count + rows, test.options.min_samples(test.n_time))
        rounding = np.concatenate([rounding_error(side) for side in sides])
        fit = pairs.fit(own, rounding, table, test.options.alpha)
        # The calibrated method takes a reference without noise; the published one needs its fit.
        status = np.where(own["status"][:count] > 0, own["status"][:count], fit["status"])
        statistic = pairs.statistics(np.where(status == Status.TESTED, fit["lrv"], np.nan))
        untested = np.isnan(statistic)
        status[untested & (status == Status.TESTED)] = Status.TOO_FEW_VALUES
        place = np.nan_to_num(fit["ar_sum"]), np.nan_to_num(fit["gap_share"])
        critical = np.where(untested, np.nan, table.critical_at(test.options.alpha, *place))
        significant = statistic > critical
        p_value = np.maximum(table.p_values(statistic, *place), pairs.least_p(fit, table))
        found = {
            "statistic": statistic,
            "critical_value": critical,
            "p_value": reconcile(p_value, significant, test.options.alpha),
            "significant": significant,
            **{name: np.where(untested, np.nan, fit[name]) for name in ("slope", "lrv", "ar_sum")},
            **{name: fit[name] * ~untested for name in ("n_outliers", "n_features")},
            "n_valid": fit["n_valid"],
            "status": status,
        }
        if test.options.intervals:
            found |= pair_intervals.no_intervals(test, count)
            hits = pairs.take(significant), fit["lrv"][significant], critical[significant]
            for name, values in pair_intervals.of_pairs(*hits).items():
                found[name][significant] = values
        return found

    return cells.restore(in_batches(run, cells.values.shape[1], 8 * test.n_time))
