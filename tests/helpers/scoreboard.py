"""How the scoreboard's experiments are scored."""

from typing import Any

import numpy as np

import msx
from tests.helpers.noise import Doubles

HEIGHTS = (2, 3, 4, 6, 10, 20, 100)


def right_direction(found: msx.Result, shape: Doubles) -> Any:
    """Whether a rise is called an increase, and a trend that also falls is found at all."""
    return found.direction == 1 if (np.diff(shape) >= 0).all() else found.significant


def false_intervals(y: Doubles, trend: Doubles, **options: Any) -> float:
    """The share of the series with an interval in which the trend does not move that way."""
    table = msx.trend_intervals(y, 0, **options)
    rises, falls = (np.r_[0, np.cumsum(sign * np.diff(trend) > 1e-12)] for sign in (1, -1))
    moves = [each[table.end] - each[table.start] for each in (rises, falls)]
    wrong = np.where(table.direction == 1, *moves) == 0
    return len(np.unique(table.cell[wrong])) / y.shape[1]


def coverage(band: msx.Result, truth: Doubles) -> float:
    """The share of the series whose band holds the whole truth. One with no band is a miss."""
    return float(((band.lower <= truth) & (truth <= band.upper)).all(axis=-1).mean())


def other_methods(y: Doubles, plain: Doubles, **options: Any) -> dict[str, float]:
    """The share that each flags. `plain` is what the series are compared with."""
    found = {
        "`deriv=0`": msx.trend_test(y, 0, deriv=0, **options),
        "`deriv=2`": msx.trend_test(y, 0, deriv=2, **options),
        "`compare`": msx.compare_trends(y, 0, reference=plain, **options),
        "`shape_test`": msx.shape_test(y, 0, shape="linear", **options),
        "`breaks`": msx.break_test(y, 0, **options),
    }
    return {name: float(each.significant.mean()) for name, each in found.items()}
