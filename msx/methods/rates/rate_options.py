"""The options of `rates`, and the periods that they ask for."""

import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np

from msx.methods.common.cells import Positions
from msx.methods.common.options import option
from msx.methods.common.percent import PercentOptions
from msx.methods.constants import FEWEST_FOR_A_SLOPE
from msx.methods.noise.adjusted import AdjustedOptions
from msx.methods.noise.simulated_options import level

Period = tuple[Any, Any]

MOST_STARTS = 400
"""The triangle of a longer record has only every second or third start and end, and so on."""


def _check_periods(name: str, given: Any) -> tuple[Period, ...]:
    def is_time(each: object) -> bool:
        return not isinstance(each, bool) and not isinstance(each, list | tuple | np.ndarray | None)

    def is_period(each: Any) -> bool:
        return (
            isinstance(each, list | tuple | np.ndarray)
            and len(each) == 2
            and all(map(is_time, each))
        )

    listed = list(given) if np.iterable(given) and not isinstance(given, str) else []
    periods = [listed] if is_period(listed) else listed
    if not periods or not all(map(is_period, periods)):
        raise ValueError(
            f"{name} must be a list of periods, each with its first and last time, such as "
            f"[(1979, 2000), (2001, 2020)]; got {given!r}"
        )
    return tuple((first, last) for first, last in periods)


def _read_periods(text: str) -> list[Period]:
    def number(word: str) -> float | str:
        return word if "-" in word[1:] else float(word) if "." in word else int(word)

    time = r"\s*(-?\d+(?:\.\d+|(?:-\d\d?){1,2})?)\s*"
    found = [re.fullmatch(f"{time}(?:[:/-]|to){time}", each) for each in text.split(",")]
    if not all(found):
        raise ValueError(
            f"must be a period such as 1979:2000, or several between commas; got {text!r}"
        )
    return [(number(each[1]), number(each[2])) for each in found if each]


class RateOptions(PercentOptions, AdjustedOptions):
    """The options of `rates`."""

    between: Sequence[Period] | None = option(
        None,
        "Only these periods are given, each by its first and last time, both included. These are "
        "years or dates such as 1998-06 if the data is dated, and otherwise values or positions "
        "along the axis. By default all periods are given.",
        check=_check_periods,
        parse=_read_periods,
        repeats=True,
        in_table=False,
        main=True,
        form="sequence of pairs",
        command="Write each period as 1979:2000.",
    )
    running: int | None = option(
        None,
        "Only the periods of this many time steps are given, which are years for annual values.",
        least=FEWEST_FOR_A_SLOPE,
        in_table=False,
        main=True,
    )
    min_length: int = option(
        10,
        "The confidence intervals hold for periods of at least this many time steps.",
        least=FEWEST_FOR_A_SLOPE,
    )
    simultaneous: bool = option(
        True,
        "If true, the confidence intervals hold for all periods at once. Otherwise each holds "
        "only for a period that was chosen before the data was seen.",
        main=True,
    )
    alpha: float = level(
        "Any of the confidence intervals of a series misses its slope with at most this "
        "probability."
    )
    outliers: Literal["tame", "keep"] = option(
        "keep",
        '"tame" shrinks isolated outliers towards the running median before the lines are fitted.',
    )

    def check(self) -> None:
        if self.between is not None and self.running is not None:
            raise ValueError("between= and running= each choose the periods; give only one of them")
        super().check()

    @property
    def takes_monthly_means(self) -> bool:
        return super().takes_monthly_means and self.running is None

    @property
    def fits_anomalies_alone(self) -> bool:
        return self.own_fit

    def edges(self, n_time: int) -> tuple[Positions, Positions]:
        """The first and last steps: of each period that is asked for, or of the triangle's rows."""
        if self.between is not None:
            starts, ends = np.array([self._positions(*each, n_time) for each in self.between]).T
        else:
            name, length = (
                ("running", self.running) if self.running else ("min_length", self.min_length)
            )
            if length > n_time:
                raise ValueError(
                    f"{name}={length} is longer than the record, which has {n_time} steps; "
                    f"pass at most {name}={n_time}"
                )
            if self.running is None:
                spacing = math.ceil(n_time / MOST_STARTS)
                return np.arange(0, n_time, spacing), np.arange(n_time - 1, -1, -spacing)[::-1]
            starts = np.arange(n_time - length + 1)
            ends = starts + length - 1
        self._check_shortest(int((ends - starts).min()) + 1)
        return starts, ends

    def _check_shortest(self, length: int) -> None:
        if length < FEWEST_FOR_A_SLOPE:
            raise ValueError(
                f"a period needs at least {FEWEST_FOR_A_SLOPE} steps, and its first time must come "
                "before its last; correct between="
            )
        if self.simultaneous and length < self.min_length:
            raise ValueError(
                f"a period has only {length} steps, but the intervals hold for those of "
                f"{self.min_length} or more; pass min_length={length}"
            )

    @staticmethod
    def _positions(first: Any, last: Any, n_time: int) -> tuple[int, int]:
        if not all(
            isinstance(x, Real) and x % 1 == 0 and 0 <= float(x) < n_time for x in (first, last)
        ):
            raise ValueError(
                f"the data has no dates, so between= takes positions from 0 to {n_time - 1}; got "
                f"{first} to {last}. To give years, pass a Series or DataArray that has them"
            )
        return int(first), int(last)
