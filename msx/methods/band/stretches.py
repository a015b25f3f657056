"""The trend of a series with gaps: where it has a band, and how much wider that is."""

import numpy as np

from msx.methods.band.gapped_smoother import GappedSmoother
from msx.methods.common.cells import Doubles
from msx.methods.common.gaps import Present, nearest_values

ALWAYS_BRIDGED, LONGEST_BRIDGED = 4, 0.1
"""The band crosses a run of gaps of up to 4 steps, or up to one kernel width if that is no more
than this share of the record. Beyond the outermost values it reaches half as far. Anything may
happen within a longer run."""

SLACK = 0.7
"""The ends of a complete record set the band's width, so it has room to spare in the middle. It is
widened only where the fit's standard deviation also exceeds this share of that at the ends."""

TURNS = 12
"""Stretches this many holes apart are out of each other's reach, and so are smoothed together."""


def bridged(present: Present, width: Doubles) -> Present:
    """The steps that get a band, under a kernel of this (cell, 1) width."""
    n_time, (before, after) = present.shape[1], nearest_values(present)
    longest = np.maximum(np.minimum(width, LONGEST_BRIDGED * n_time), ALWAYS_BRIDGED)
    inner = (before >= 0) & (after < n_time)
    found = after - before - 1 <= np.where(inner, longest, longest / 2)
    # A value that stands alone at an end, beyond a hole, gives no slope to go on with.
    for part, seen in ((found, present), (found[:, ::-1], present[:, ::-1])):
        first = seen.argmax(axis=1)[:, None]
        alone = ~np.take_along_axis(part, np.minimum(first + 1, n_time - 1), axis=1)
        part &= ~(alone & (np.arange(n_time) < first))
    return found


def smooth_stretches(
    series: Doubles, present: Present, width: Doubles, lrv: Doubles
) -> tuple[Doubles, Doubles]:
    """The jackknifed fit, and the factor on its margin, which is at least 1. NaN in the holes.

    Each stretch between holes is smoothed alone, as the trend may jump or bend within one.
    """
    covered = bridged(present, width)
    turns = (np.cumsum(np.diff(covered, prepend=False) & covered, axis=1) - 1) % TURNS
    fit, own, usual = np.full((3, *series.shape), np.nan)
    for turn in np.unique(turns[covered]):
        steps = covered & (turns == turn)
        rows = steps.any(axis=1)
        smoother = GappedSmoother((present & steps)[rows])
        fit[steps] = smoother.jackknifed((series * steps)[rows], width[rows])[steps[rows]]
        variances, usual[rows] = smoother.variances(width[rows])
        own[steps] = variances[steps[rows]]
    # Gaps let fast noise through, which matters where that is larger than the slow.
    own += np.maximum(own - usual, 0) * np.maximum(mean_square(series - fit, present) / lrv - 1, 0)
    return fit, np.sqrt(np.maximum(own / np.maximum(usual, SLACK**2 * usual[:, :1]), 1))


def mean_square(rest: Doubles, present: Present) -> Doubles:
    """Over the values present, as (cell, 1)."""
    squares = np.where(present, rest, 0) ** 2
    return np.asarray(squares.sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True))


def unplaced(features: Doubles, present: Present) -> Doubles:
    """Within a run of gaps, the change of the `features` across it, whose time is not known."""
    sides = (np.clip(each, 0, present.shape[1] - 1) for each in nearest_values(present))
    before, after = (np.take_along_axis(features, each, axis=1) for each in sides)
    return np.asarray(np.abs(after - before))
