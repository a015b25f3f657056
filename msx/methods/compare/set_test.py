"""The base class of the methods that test all pairs within each set of series."""

import math
from abc import abstractmethod
from dataclasses import replace

from msx.methods.common.cells import Arrays, Floats
from msx.methods.common.cost import Workload
from msx.methods.common.output import AR_SUM, COVERAGE, SERIES
from msx.methods.compare import pair_intervals
from msx.methods.compare.pair_test import DIFFERENCE_OUTPUTS, Paired, PairTest, level_of_one
from msx.methods.compare.set_verdict import SetVerdict, judge
from msx.methods.null.lazy_table import LazyTable
from msx.methods.null.null_table import LEVELS

WORK_BYTES = 92
"""About the memory that judging n series takes at its peak, over n squared."""

SET_OUTPUTS = DIFFERENCE_OUTPUTS | {
    "status": COVERAGE["status"],
    "series_status": replace(
        COVERAGE["status"], long_name="why a series was left out", dims=(SERIES,)
    ),
    "series_ar_sum": replace(AR_SUM, dims=(SERIES,)),
    "n_valid": replace(COVERAGE["n_valid"], dims=(SERIES,)),
}


class SetTest(PairTest[Paired]):
    """Judges the pairs, and leaves it to `report` what to make of them."""

    on_sets = True

    @abstractmethod
    def report(self, verdict: SetVerdict) -> Arrays:
        """Turn the verdict on one set of series into the method's outputs."""

    def answer(self, values: Floats, table: LazyTable) -> Arrays:
        return self.report(judge(self, table, values.transpose(1, 2, 0)))

    @property
    def work_per_cell(self) -> int:
        per_pair = 4 + 5 * pair_intervals.n_slots(self) // 2  # an interval takes 2.5 doubles
        return self.n_series * max(self.n_time, per_pair * self.n_series)

    @property
    def workload(self) -> Workload:
        n, per_series = self.n_series, self.passes * self.n_time
        # As published, each set has draws of its own.
        drawn = 0 if self.calibrated or n <= 2 else n * self.simulation.n_sim
        return super().workload + Workload(
            (math.comb(n, 2) + drawn) * per_series, WORK_BYTES * n**2
        )

    def check(self) -> None:
        super().check()
        n_series, n_pairs, alpha = self.n_series, math.comb(self.n_series, 2), self.options.alpha
        if n_series < 2:
            raise ValueError(
                f"there is {n_series} series along `across`, and at least 2 are needed; "
                "check that it names the dimension along which the series lie"
            )
        if level_of_one(alpha, n_pairs) <= math.exp(-LEVELS[-2]):
            raise ValueError(
                f"alpha = {alpha} over the pairs of {n_series:,} series is finer than the "
                "p-values; use a larger alpha"
            )
