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
        'This sets how monthly or daily data is treated. "annual" takes one value a year, '
        '"anomalies" removes the seasonal cycle, "monthly" removes it from monthly means, and '
        '"none" leaves the data as it is. "auto" takes annual values if there are 20 years, and '
        "otherwise anomalies.",
    )
    season: SeasonChoice = option(
        None,
        'Only this part of each year is used, such as "DJF", "Jul" or "Oct-Mar". Several seasons '
        "give the result the dimension ``season``. By default the whole year is used.",
        check=check_seasons,
        parse=parse_seasons,
        repeats=True,
        main=True,
        form="str, int or sequence of them",
        command="Separate several seasons by commas.",
    )
    year_start: int = option(
        1,
        "Each year starts in this month, which is 10 for water years. A year is named after the "
        "calendar year in which it ends.",
        least=1,
        most=12,
    )
    aggregate: Aggregate = option(
        "mean",
        "This statistic is taken of each year or season. A sum integrates a rate over time.",
        main=True,
    )
    min_coverage: float | None = option(
        None,
        "A year or season is used only if this share of it has values. By default a mean needs "
        "two thirds of what the cell usually has, a sum needs two thirds of the whole, and an "
        "extreme needs 0.8 or more.",
        check=check_share,
    )

    def check(self) -> None:
        if self.seasonal in ("anomalies", "monthly", "none"):
            self.refuse_idle(YEARLY, f"with seasonal={self.seasonal!r}")

    @property
    def yearly(self) -> dict[str, Any]:
        """The names of the given options that ask for one value a year."""
        given = {name: getattr(self, name) for name in YEARLY}
        return {name: v for name, v in given.items() if v != self.declared[name].default}
