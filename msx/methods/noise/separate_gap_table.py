"""The base class of the methods that have a separate null table for series with missing values."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from msx.methods.common.cells import Arrays, Doubles, Floats, some_cells
from msx.methods.common.gaps import outer_share
from msx.methods.common.status import Status
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.noise.simulated_method import Simulated, SimulatedMethod
from msx.methods.null.simulation import Simulation

FEWEST_GAP_DRAWS = 400


@dataclass(frozen=True)
class SeparateGapTable(SimulatedMethod[Simulated]):
    """The second table is built when the first cell needs it, so complete data never waits for it.

    `gapped` is true of the copy that answers for those cells.
    """

    gapped: bool = False

    @abstractmethod
    def judge(self, values: Floats, table: Any, sigma: Doubles | None) -> Arrays:
        """`answer`, for the cells that have `min_samples` values."""

    @property
    @abstractmethod
    def gap_effort(self) -> float:
        """The share of the draws that the second table takes, for it to cost about as much."""

    @cached_property
    def noise(self) -> NoiseModel:
        return replace(self.options.noise_model(self.n_time), rival_steps=self.gapped)

    @property
    def min_samples(self) -> int:
        """The fewest values with which this copy tests a cell."""
        return self.options.min_samples(self.n_time) if self.gapped else self.n_time

    @property
    def simulation(self) -> Simulation:
        usual = super().simulation
        if not self.gapped or len(usual.shares) == 1:
            return replace(usual, shares=(0.0,))
        n_sim = max(int(self.gap_effort * usual.n_sim), min(usual.n_sim, FEWEST_GAP_DRAWS))
        return replace(usual, n_sim=n_sim, gap_divisor=1)

    def filled_in(self) -> dict[str, Any]:
        return super().filled_in() | {"detrend": None}  # each takes out a curve of its own

    def short_span_factor(self, values: Floats) -> Doubles | float:
        """On the fitted variance of cells with an empty start or end, which the table does not see.

        The kernels raise it likewise for holes within the record.
        """
        return (
            1 + outer_share(np.isfinite(values.T)) if self.gapped and self.noise.calibrated else 1
        )

    def answer(self, values: Floats, table: Any, sigma: Doubles | None = None) -> Arrays:
        found = self.judge(values, table, sigma)
        enough = found["n_valid"] >= self.options.min_samples(self.n_time)
        cells = np.flatnonzero(enough & (found["status"] == Status.TOO_FEW_VALUES))
        if not len(cells):
            return found
        gapped = replace(self, gapped=True)
        if len(gapped.simulation.shares) > 1:  # else no noise is fitted, and one table serves both
            table = gapped.table()
        own = None if sigma is None else sigma[cells]
        part = gapped.judge(some_cells(values, cells), table, own)
        for name in self.outputs:
            found[name][cells] = part[name]
        return found
