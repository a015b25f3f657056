"""The base class of the methods that test for a trend with or without a noise fit."""

from dataclasses import replace
from typing import Any

from msx.methods.constants import (
    FEWEST_FOR_A_SLOPE,
    FEWEST_TESTED,
    FIT_BESIDE_LINE,
    LINE_DRAWS,
    MIN_SAMPLES,
)
from msx.methods.noise.adjusted import Adjusted, AdjustedMethod
from msx.methods.null.lazy_table import LazyTable
from msx.methods.unfitted.line import LineTest


class TrendMethod(AdjustedMethod[Adjusted]):
    """Chooses among the noise fit, the test of the order and the test of a line."""

    @property
    def too_short_to_fit(self) -> bool:
        """Whether no cell of this record can have a noise fit."""
        return self.n_time < MIN_SAMPLES

    @property
    def tests_order(self) -> bool:
        """Whether cells with many ties are tested on their order.

        Anomalies are not: their ties follow the seasons, and their line is tested.
        """
        return self.options.own_trend_test and not (self.steps_per_year or self.too_short_to_fit)

    @property
    def line_test(self) -> LineTest | None:
        """The test of cells with few values and of anomalies, if the options allow it."""
        options = self.options
        if not options.own_trend_test:
            return None
        least = options.min_samples(self.n_time, FEWEST_FOR_A_SLOPE)
        test = LineTest(
            options.alpha, least, bool(options.hursts), options.n_sim or LINE_DRAWS, options.seed
        )
        if self.steps_per_year:  # their annual means have lost none of their variance
            return replace(test, steps_per_year=self.steps_per_year, correlation_weight=0)
        return replace(test, variance_factor=options.variance_factor or 1)

    def beside_the_line(self, table: LazyTable) -> LazyTable:
        """The tables of the noise fit and of its features, at the level that the line leaves."""
        if not (self.steps_per_year and self.options.own_trend_test):
            return table
        gains = table.gains and replace(table.gains, spent=FIT_BESIDE_LINE)
        return replace(table, spent=table.spent * FIT_BESIDE_LINE, gains=gains)

    def filled_in(self) -> dict[str, Any]:
        options, found = self.options, super().filled_in()
        if self.too_short_to_fit:
            found |= {"noise": options.noise, "n_sim": options.n_sim or LINE_DRAWS}
        return found | {"fewest_values": FEWEST_TESTED if options.own_trend_test else None}
