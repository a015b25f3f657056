"""The options that every method of the accessor has."""

from collections.abc import Sequence
from typing import Any, Literal

from msx.methods.common.checks import check_share
from msx.methods.common.options import Options, option
from msx.time.season_names import SeasonLike, check_seasons, parse_seasons

Seasonal = Literal["auto", "annual", "anomalies", "monthly", "none"]
Aggregate = Literal["mean", "sum", "max", "min"]
SeasonChoice = SeasonLike | Sequence[SeasonLike] | None

#: The options that ask for one value a year.
YEARLY = ("season", "year_start", "aggregate", "min_coverage")


class RecordOptions(Options):
    """How a variable becomes the record that is tested."""

    seasonal: Seasonal = option(
        "auto",
        "For monthly or daily data: take one value a year, remove the seasonal cycle from the "
        'steps or from their monthly means, or neither. "auto" takes annual means given 20 years '
        "that have one, and anomalies given 3 years: for a trend in daily data, monthly ones.",
    )
    season: SeasonChoice = option(
        None,
        "Take this part of each year: DJF, Jul, Oct-Mar or month numbers. Several seasons, as a "
        "list or in a flag between commas, add the dimension season to the result.",
        check=check_seasons,
        parse=parse_seasons,
        repeats=True,
    )
    year_start: int = option(
        1,
        "The month in which a year starts: 10 for water years. A year is named for its end.",
        least=1,
        most=12,
    )
    aggregate: Aggregate = option(
        "mean", "What is taken of each year or season. A sum integrates a rate over time."
    )
    min_coverage: float | None = option(
        None,
        "The share of a year or season that must have values. By default two thirds of what the "
        "cell usually has for a mean, two thirds for a sum, and 0.8 or more for an extreme.",
        check=check_share,
    )

    def check(self) -> None:
        if self.seasonal in ("anomalies", "monthly", "none"):
            self.refuse_idle(YEARLY, f"with seasonal={self.seasonal!r}")

    @property
    def yearly(self) -> dict[str, Any]:
        """Those of the options given that ask for one value a year."""
        given = {name: getattr(self, name) for name in YEARLY}
        return {name: v for name, v in given.items() if v != self.declared[name].default}
