"""The lengths of period at which the noise is measured and the null distribution is simulated."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msx.methods.common.cells import Doubles, Positions
from msx.methods.common.polynomials import orthonormal_terms
from msx.methods.constants import FEWEST_FOR_A_SLOPE

NODES_PER_DOUBLING = 3
"""As for the half-widths of the windows."""

EVERY_PERIOD_BELOW, ON_LONG_RECORDS, LONG_RECORD = 128, 32, 400
"""The simulation takes every period of under 128 steps, or under 32 on a record of over 400. From
there it takes every second start and length, from twice that every fourth, and so on."""

_OVERSHOOT = 0.5826
"""By how many standard deviations of a step a random walk's maximum falls short of that of the
Brownian motion through it: -zeta(1/2) / sqrt(2 pi)."""


@dataclass(frozen=True)
class Lengths:
    """The lengths of the periods of one record."""

    n_time: int
    shortest: int

    @cached_property
    def nodes(self) -> Positions:
        """The lengths at which variances are worked out. Others are interpolated between them."""
        count = math.ceil(NODES_PER_DOUBLING * math.log2(self.n_time / FEWEST_FOR_A_SLOPE)) + 1
        return np.unique(np.geomspace(FEWEST_FOR_A_SLOPE, self.n_time, count).round()).astype(
            np.intp
        )

    @cached_property
    def weights(self) -> list[Doubles]:
        """The weights of the least-squares slope at each node, with a norm of 1."""
        return [orthonormal_terms(length, 1)[:, 1] for length in self.nodes.tolist()]

    def neighbours(self, lengths: Positions) -> tuple[Positions, Doubles]:
        """The node below each length, and how far that lies towards the next on a log scale."""
        place = np.interp(np.log(lengths), np.log(self.nodes), np.arange(len(self.nodes)))
        below = np.minimum(place.astype(np.intp), len(self.nodes) - 2)
        return below, place - below

    def interpolated(self, at_nodes: Doubles, lengths: Positions) -> Doubles:
        """Interpolate values from the nodes to the given lengths, for each cell."""
        below, part = self.neighbours(lengths)
        return at_nodes.take(below, axis=1) * (1 - part) + at_nodes.take(below + 1, axis=1) * part

    def corrections(self, lengths: Positions) -> Doubles:
        """What each z is lowered by, as there are more short periods than long ones."""
        return np.sqrt(2 * np.log(self.n_time / lengths))

    @cached_property
    def simulated(self) -> tuple[Positions, Positions]:
        """The lengths that the simulation takes, and the spacing of the starts of each."""
        lengths, spacings, length = [], [], self.shortest
        unskipped = ON_LONG_RECORDS if self.n_time > LONG_RECORD else EVERY_PERIOD_BELOW
        while length <= self.n_time:
            lengths.append(length)
            spacings.append(1 << (length // unskipped).bit_length())
            length += spacings[-1]
        return np.array(lengths, np.intp), np.array(spacings, np.intp)

    @property
    def simulated_corrections(self) -> Doubles:
        """The `corrections`, less what the periods that are skipped would add to the largest z.

        A step at either end of a period of L steps moves its z by sqrt(3 / L), as in a random walk.
        """
        lengths, spacings = self.simulated
        skipped = 2 * _OVERSHOOT * np.sqrt(3 / lengths) * (np.sqrt(spacings) - 1)
        return np.asarray(self.corrections(lengths) - skipped)
