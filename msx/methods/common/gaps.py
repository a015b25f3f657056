"""Where the gaps of (cell, time) series lie."""

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Doubles, Positions

Present = NDArray[np.bool_]


def nearest_values(present: Present) -> tuple[Positions, Positions]:
    """The last step with a value up to each step, or -1; and the first from it, or the length."""
    n_time = present.shape[1]
    steps = np.arange(n_time)
    before = np.maximum.accumulate(np.where(present, steps, -1), axis=1)
    after = np.minimum.accumulate(np.where(present, steps, n_time)[:, ::-1], axis=1)[:, ::-1]
    return before, after


def outer_share(present: Present) -> Doubles:
    """The share of each series' steps that lie before its first value or after its last."""
    return np.asarray((present.argmax(axis=1) + present[:, ::-1].argmax(axis=1)) / present.shape[1])
