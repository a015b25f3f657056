"""The kernel's search for the steps, ramps and bumps of a series."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from msx import _core
from msx.methods.common.cells import Arrays, Doubles
from msx.methods.noise.candidates import Candidates


@dataclass(frozen=True, eq=False)
class FeatureSearch:
    """What the kernel's search for features is given, and the arrays that it fills."""

    rules: ClassVar[dict[str, float]] = {
        # Each feature pays this beyond its family's price, in the gain that is tested ...
        "counted_price": 7.0,
        # ... and this to be taken out: one too many lowers sigma, and gives false intervals.
        "kept_price": 10.0,
        # The search goes on while the last feature gained this much beyond its family's price.
        "least_progress": 4.0,
        # Until there are this many, it need only clear the bar of its path, at the path's own
        # coefficient: one edge of a plateau does not yet make the noise white.
        "early_features": 3,
        # It also goes on while the mean squared step is this many robust variances; noise has 2.
        # Of many large jumps, each alone explains little.
        "jumpy_ratio": 10.0,
        # A candidate is passed over once the chosen ones leave less than this share of it.
        "least_norm": 0.03,
    }

    candidates: Candidates
    least_gain: float
    gain: Doubles
    calm: Doubles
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
        """With room for one feature to five steps, and for `most` in all."""
        shape = n_cells, min(candidates.n_time // 5, most)
        gain, calm, unexplained, tails = np.full((4, n_cells), np.nan)
        chosen = np.full(shape, -1, np.intc)
        filled = gain, calm, unexplained, tails, chosen, np.zeros(shape)
        return cls(candidates, least_gain, *filled, rival_steps)

    def results(self) -> Arrays:
        """The arrays that the kernel filled."""
        names = ("gain", "calm", "unexplained", "tails", "chosen", "sizes")
        return {name: getattr(self, name) for name in names}
