"""The kernel's search for the steps, ramps and bumps of a series."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from msx import _core
from msx.methods.common.cells import Arrays, Doubles
from msx.methods.constants import (
    EARLY_FEATURES,
    GAIN_PENALTY,
    JUMP_RATIO,
    LEAST_PROGRESS,
    REMOVAL_PENALTY,
    STEPS_PER_FEATURE,
)
from msx.methods.noise.candidates import Candidates


@dataclass(frozen=True, eq=False)
class FeatureSearch:
    """What the kernel's search for features is given, and the arrays that it fills."""

    candidates: Candidates
    least_gain: float
    gain: Doubles
    smooth: Doubles
    unexplained: Doubles
    tails: Doubles
    chosen: NDArray[np.intc]
    sizes: Doubles
    # Candidates are ranked as if there were no gaps, which favours a ramp over a step in a gap.
    # If this is set, the best step is also tried against each choice, over the values present.
    rival_steps: bool = False

    @classmethod
    def of(
        cls,
        candidates: Candidates,
        n_cells: int,
        least_gain: float,
        rival_steps: bool = False,
        most: int = _core.MAX_FEATURES,
    ) -> "FeatureSearch":
        """A new search, with room for one feature to every five steps and for `most` in all."""
        shape = n_cells, min(candidates.n_time // STEPS_PER_FEATURE, most)
        gain, smooth, unexplained, tails = np.full((4, n_cells), np.nan)
        chosen = np.full(shape, -1, np.intc)
        filled = gain, smooth, unexplained, tails, chosen, np.zeros(shape)
        return cls(candidates, least_gain, *filled, rival_steps)

    @property
    def rules(self) -> dict[str, float]:
        """The kernels' Selection."""
        return {
            "counted_price": GAIN_PENALTY,
            "kept_price": REMOVAL_PENALTY,
            "least_progress": LEAST_PROGRESS,
            "early_features": EARLY_FEATURES,
            "jumpy_ratio": JUMP_RATIO,
        }

    def results(self) -> Arrays:
        """The arrays that the kernel filled."""
        names = ("gain", "smooth", "unexplained", "tails", "chosen", "sizes")
        return {name: getattr(self, name) for name in names}
