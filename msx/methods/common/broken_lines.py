"""The broken line, and the line with a step, that fit each series best by least squares."""

from typing import NamedTuple

import numpy as np

from msx.methods.common.cells import Doubles, Positions

MARGIN, FEWEST = 20, 3
"""A change has at least a twentieth of the values on each side, and at least three."""


class Change(NamedTuple):
    """For each cell, a change that is fitted together with a line."""

    position: Positions  # the corner, or the last step before the jump
    size: Doubles  # of the slope or the level: after minus before
    gain: Doubles  # by which it lowers the sum of squares
    lead: Doubles  # of that gain over the best change of the other sign
    gains: Doubles  # (cell, time): at each position; negative for the other sign


def best_changes(series: Doubles) -> tuple[Change, Change]:
    """The bend and the step of (cell, time) series that have gaps as NaN."""
    present = np.isfinite(series)
    mask = (present[:1] if present.all() else present).astype(float)
    count, steps = _total(mask), np.arange(series.shape[1])
    t = steps - _total(mask * steps) / count
    spread = _total(mask * t * t)
    rest = np.where(present, series, 0)
    rest = mask * (rest - _total(rest) / count)
    rest -= mask * t * (_total(rest * t) / spread)

    later, times, squares = (_after(mask * t**power) for power in range(3))
    allowed = (np.minimum(later, count - later) >= np.maximum(count // MARGIN, FEWEST)) & (mask > 0)

    def best(product: Doubles, total: Doubles, with_time: Doubles, own: Doubles) -> Change:
        """From a shape's products with the residuals, a constant, the time and itself."""
        left = np.where(allowed, own - total**2 / count - with_time**2 / spread, np.inf)
        sizes = product / left
        signed = sizes * np.abs(product)
        up, down = signed.max(axis=1), -signed.min(axis=1)
        position = np.abs(signed).argmax(axis=1)
        size = sizes[np.arange(len(series)), position]
        return Change(
            position, size, np.maximum(up, down), np.abs(up - down), signed * np.sign(size)[:, None]
        )

    tail, ramp, moment = _after(rest), times - t * later, squares - t * times
    bend = best(_after(rest * t) - t * tail, ramp, moment, moment - t * ramp)
    return bend, best(tail, later, times, later)


def _total(values: Doubles) -> Doubles:
    return values.sum(axis=1, keepdims=True)


def _after(values: Doubles) -> Doubles:
    """For each step, the sum over the later ones."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1] - values
