"""Find a strong cycle of about a given length, whose rises and falls would pass for trends.

With a cycle, values a whole period apart are far more alike than those half a period apart. With
noise or a trend it is the other way round.
"""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from msx.methods.common.cells import Doubles, Floats, in_batches
from msx.methods.common.polynomials import fit_where

#: Squared differences over half a period are at least this many times those over a whole one.
_LEAST_RATIO = 2.0
#: The ratio's logarithm is also this many times 1 / sqrt(the independent differences). Noise of any
#: persistence has that in about one series of 100,000.
_BEYOND_CHANCE = 10.0
#: Where every period is tried, the ratio must be this many times as large.
_FOR_ANY_PERIOD = 2.0
#: A cycle that repeats this often may have any shape.
_ANY_SHAPE = 5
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
            found[cells] |= _stands_out(whole, between, spread(1), len(series) - period, rounding)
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


def without_cycles(series: Doubles) -> Doubles:
    """(cell, time) series, each less its cycle if it has a strong one of any length.

    The cycle is fitted together with a line, which stays. Other series stay as they are.
    """
    with np.errstate(all="ignore"):
        lengths = _cycle_lengths(series)
    result = series.copy() if lengths.any() else series
    for row in np.flatnonzero(lengths):
        steps = np.flatnonzero(np.isfinite(series[row]))
        phase, values = steps % lengths[row], series[row, steps]
        counts = np.bincount(phase)[phase]
        mean_step, mean_value = (np.bincount(phase, x)[phase] / counts for x in (steps, values))
        slope = np.sum((steps - mean_step) * (values - mean_value)) / np.sum(
            (steps - mean_step) ** 2
        )
        cycle = mean_value - slope * mean_step
        # Less their line, a few equal jumps at equal distances are a sawtooth, but no cycle.
        rise, fall = np.diff(cycle).max(), -np.diff(cycle).min()
        sawtooth = max(rise, fall) > max(1.5 * min(rise, fall), 0.6 * np.ptp(cycle))
        if series.shape[1] >= _ANY_SHAPE * lengths[row] or not sawtooth:
            result[row, steps] = values - (cycle - cycle.mean())
    return result


def _cycle_lengths(series: Doubles) -> NDArray[np.intp]:
    """The period that `has_cycle` would find best in each series, tried at every lag; or 0."""
    n_time, present = series.shape[1], np.isfinite(series)
    periods = np.arange(2, n_time // 2 + 1)
    if not periods.size:
        return np.zeros(len(series), np.intp)
    rest = fit_where(series, present, np.linspace(-1, 1, n_time), 1)[0]
    size = fft.next_fast_len(n_time + n_time // 2 + 1, real=True)
    ones, values, squares = (fft.rfft(x, size) for x in (present * 1.0, rest, rest * rest))

    def by_lag(spectrum: NDArray[np.complex128]) -> Doubles:
        return np.asarray(fft.irfft(spectrum, size)[:, : n_time // 2 + 1])

    count = np.round(by_lag(ones.conj() * ones))
    count[3 * count < n_time - np.arange(count.shape[1])] = np.nan
    mean = by_lag(ones.conj() * values - values.conj() * ones) / count
    total = by_lag(2 * (ones.conj() * squares - values.conj() * values).real + 0j)
    rounding = 1e-12 * np.square(np.fmax.reduce(np.abs(np.where(present, series, 0)), 1))[:, None]
    spread = np.maximum(total / count - mean**2, 1e-6 * rounding)
    whole = spread[:, periods]
    between = np.fmax(spread[:, periods // 2], spread[:, np.maximum(periods // 4, 1)])
    found = _stands_out(
        _FOR_ANY_PERIOD * whole,
        between,
        _FOR_ANY_PERIOD * spread[:, 1:2],
        count[:, periods],
        rounding,
    )
    best = np.where(found, whole, np.inf).min(axis=1, keepdims=True)
    first = (found & (whole <= 1.2 * best + rounding)).argmax(axis=1)  # and not a multiple of it
    return np.where(found.any(axis=1), periods[first], 0)


def _stands_out(
    whole: Doubles, between: Doubles, step: Doubles, count: Doubles | int, rounding: Doubles
) -> NDArray[np.bool_]:
    """From the variances of the differences over a period, over a part of it, and over a step."""
    independent = count * np.fmin(step / whole, 1)
    needed = np.fmax(np.exp(_BEYOND_CHANCE / np.sqrt(independent)), _LEAST_RATIO)
    return between > np.maximum(needed * whole, rounding)
