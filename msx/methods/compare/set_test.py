"""The base of the methods that judge all pairs within each set of series."""

import math
from abc import abstractmethod
from dataclasses import replace

from msx.methods.common.cells import Arrays, Floats
from msx.methods.common.checks import check_result_size
from msx.methods.common.output import AR_SUM, COVERAGE, SERIES
from msx.methods.compare import pair_intervals
from msx.methods.compare.pair_test import DIFFERENCE_OUTPUTS, Paired, PairTest, level_of_one
from msx.methods.compare.set_verdict import SetVerdict, judge
from msx.methods.null.null_table import LEVELS, NullTable

WORK_BYTES = 100
"""The memory that judging n series takes at its peak, over n squared."""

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
        """The outputs."""

    def answer(self, values: Floats, table: NullTable) -> Arrays:
        return self.report(judge(self, table, values.transpose(1, 2, 0)))

    @property
    def work_per_cell(self) -> int:
        per_pair = 4 + 5 * pair_intervals.n_slots(self) // 2  # an interval takes 2.5 doubles
        return self.n_series * max(self.n_time, per_pair * self.n_series)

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
        remedy = (
            f"{n_series:,} series make {n_pairs:,} pairs. Average them to regions, select fewer, "
            "or compare each with one reference"
        )
        check_result_size(self.name, WORK_BYTES * n_series**2, remedy)

    def check_size(self, n_cells: int) -> None:
        remedy = "select fewer series" + " or cells, chunk the input with dask" * (n_cells > 1)
        remedy += ", or leave out intervals=True" * self.options.intervals
        check_result_size(self.name, self.result_bytes * n_cells, remedy)
