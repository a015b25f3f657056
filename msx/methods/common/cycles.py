"""Find a strong cycle of about a given length, whose rises and falls would pass for trends.

With a cycle, values a whole period apart are far more alike than those half a period apart. With
noise or a trend it is the other way round.
"""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Doubles, Floats, in_batches

#: Squared differences over half a period are at least this many times those over a whole one.
_LEAST_RATIO = 2.0
#: The ratio's logarithm is also this many times 1 / sqrt(the independent differences). Noise of any
#: persistence has that in about one series of 100,000.
_BEYOND_CHANCE = 10.0
#: A series whose variance about a line, over that from step to step, is under this is white.
_WHITE = 1.25


def has_cycle(values: Floats, periods: Sequence[int]) -> NDArray[np.bool_]:
    """For each cell of a (time, cell) matrix, whether it repeats with one of these periods."""

    def of(part: slice) -> dict[str, NDArray[np.bool_]]:
        found = ~_is_white(values[:, part])
        cells = np.flatnonzero(found)
        if not cells.size:
            return {"": found}
        series, found[:] = values[:, part][:, cells].astype(np.float64, order="C"), False
        spread = cache(partial(_spread, series))
        rounding = 1e-12 * np.square(np.fmax.reduce(series) - np.fmin.reduce(series))
        for period in periods:
            whole = spread(period)
            between = np.fmax(spread(period // 2), spread(max(period // 4, 1)))
            independent = (len(series) - period) * np.fmin(spread(1) / whole, 1)
            needed = np.fmax(np.exp(_BEYOND_CHANCE / np.sqrt(independent)), _LEAST_RATIO)
            found[cells] |= between > np.fmax(needed * whole, rounding)
        return {"": found}

    with np.errstate(all="ignore"):
        return in_batches(of, values.shape[1], 8 * len(values))[""]


def _is_white(series: Floats) -> NDArray[np.bool_]:
    """A quick look that spares most cells the rest. A cell with gaps is never called so."""
    t = np.arange(len(series), dtype=series.dtype) - (len(series) - 1) / 2
    centred = series - series[0]
    centred -= centred.mean(axis=0)
    squares = np.einsum("tc,tc->c", centred, centred)
    from_step_to_step = squares - np.einsum("tc,tc->c", centred[1:], centred[:-1])
    ratio = (squares - np.einsum("t,tc->c", t, centred) ** 2 / (t @ t)) / from_step_to_step
    return ratio < _WHITE


def _spread(series: Doubles, lag: int) -> Doubles:
    """The variance of the differences over `lag` steps; NaN if under a third of them exist."""
    differences = series[lag:] - series[:-lag]
    count: NDArray[np.float64] | int = len(differences)
    if not (present := np.isfinite(differences)).all():
        differences[~present] = 0
        count = np.where(3 * present.sum(axis=0) >= count, present.sum(axis=0), np.nan)
    mean = differences.sum(axis=0) / count
    return np.einsum("tc,tc->c", differences, differences) / count - mean**2
