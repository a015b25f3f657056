"""The least-squares slopes of many periods of a series."""

import numpy as np
from numpy.typing import ArrayLike

from msx._dispatch import core
from msx.methods.common.cells import Doubles


def period_slopes(
    series: Doubles,
    starts: ArrayLike,
    ends: ArrayLike,
    least_share: float = 0,
    allow_for_roughness: bool = False,
) -> tuple[Doubles, Doubles]:
    """The (cell, period) results of the kernel of that name, for (cell, time) series."""
    starts, ends = (np.ascontiguousarray(each, np.intp) for each in (starts, ends))
    slopes, norms = np.empty((2, len(series), len(starts)))
    core.period_slopes(series, starts, ends, least_share - 1e-9, allow_for_roughness, slopes, norms)
    return slopes, norms
