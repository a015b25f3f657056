"""Does each series share the trend of a reference of its own?"""

from dataclasses import replace

import numpy as np

from msx.methods.common.cells import Arrays, Floats
from msx.methods.common.output import AR_SUM, COVERAGE, LRV, TREATMENT, Coords, Output, Outputs
from msx.methods.common.status import Status
from msx.methods.compare import pair_intervals
from msx.methods.compare.differences import Differences, rounding_error, screen_series
from msx.methods.compare.pair_test import DIFFERENCE_OUTPUTS, Paired, PairTest
from msx.methods.null.lazy_table import LazyTable
from msx.methods.null.null_table import reconcile


class ReferenceComparison(PairTest[Paired]):
    """Tests each cell's difference from its reference, every cell on its own."""

    name, title = "compare", "Comparison of trends with a reference"

    @property
    def outputs(self) -> Outputs:
        return DIFFERENCE_OUTPUTS | {
            "slope": Output("least-squares slope of the series less its reference", unit="rate"),
            "lrv": replace(LRV, long_name="long-run variance of the difference's noise"),
            "ar_sum": AR_SUM,
            **TREATMENT,
            **COVERAGE,
            **pair_intervals.outputs(self),
        }

    @property
    def coords(self) -> Coords:
        return pair_intervals.coords(self)

    @property
    def work_per_cell(self) -> int:
        return 8 * self.n_time

    def answer(self, values: Floats, table: LazyTable, reference: Floats) -> Arrays:
        sides = values.T, reference.T
        series, count = np.ascontiguousarray(np.concatenate(sides), float), len(sides[0])
        own, rows = screen_series(self, series), np.arange(count)
        pairs = Differences(self, series, rows, count + rows, self.options.min_samples(self.n_time))
        rounding = np.concatenate([rounding_error(side) for side in sides])
        fit = pairs.fit(own, rounding, table, self.options.alpha)
        # The calibrated method takes a reference without noise; the published one needs its fit.
        status = np.where(own["status"][:count] > 0, own["status"][:count], fit["status"])
        statistic = pairs.statistics(np.where(status == Status.TESTED, fit["lrv"], np.nan))
        untested = np.isnan(statistic)
        status[untested & (status == Status.TESTED)] = Status.TOO_FEW_VALUES
        place = np.nan_to_num(fit["ar_sum"]), np.nan_to_num(fit["gap_share"])
        critical = np.where(untested, np.nan, table.critical_at(self.options.alpha, *place))
        significant = statistic > critical
        p_value = np.maximum(table.p_values(statistic, *place), pairs.least_p(fit, table))
        found = {
            "statistic": statistic,
            "critical_value": critical,
            "p_value": reconcile(p_value, significant, self.options.alpha),
            "significant": significant,
            **{name: np.where(untested, np.nan, fit[name]) for name in ("slope", "lrv", "ar_sum")},
            **{name: fit[name] * ~untested for name in ("n_outliers", "n_features")},
            "n_valid": fit["n_valid"],
            "status": status,
        }
        if self.options.intervals:
            found |= pair_intervals.no_intervals(self, count)
            hits = pairs.take(significant), fit["lrv"][significant], critical[significant]
            for name, values in pair_intervals.of_pairs(*hits).items():
                found[name][significant] = values
        return found
