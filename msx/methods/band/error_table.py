"""The distribution of the band's largest error over sigma."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from msx.methods.band.smoother import jackknife_tiles
from msx.methods.common.cells import Arrays, Doubles, Positions
from msx.methods.common.polynomials import orthonormal_terms, remove_polynomial_where
from msx.methods.noise.engine import FEWEST_SIMULATED, Engine
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.noise.refit import allow_for
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation

BAND_SHARE = 0.7
"""The share of alpha that the calibrated band spends on noise. The rest pays for what its table
leaves out: the smoother's bias, and the choice of the bandwidth from the data."""

SHARE_STEP = 0.02
"""A cell's share of gaps is rounded up to a multiple of this."""


@dataclass(frozen=True, eq=False)
class ErrorTable:
    """A table for each share of gaps. In those the first index is the log of the bandwidth."""

    shares: Doubles
    tables: list[NullTable]

    @classmethod
    def of(
        cls, simulation: Simulation, model: NoiseModel, ladder: tuple[float, ...], degree: int
    ) -> "ErrorTable":
        """Simulate it at these bandwidths. The noise is fitted beside a polynomial of this degree.

        The band of a series with gaps is widened until its errors are like those without. So here
        gaps spoil the noise fit alone.
        """
        n_time, rungs = simulation.n_time, []
        for bandwidth in ladder:
            # Four steps to a kernel width come within 0.3% of the largest error at any step.
            count = min(n_time, math.ceil(4 / bandwidth) + 1)
            steps = np.linspace(0, n_time - 1, count).round().astype(np.intp)
            rungs.append(jackknife_tiles(n_time, bandwidth * n_time, steps))

        basis, largest = orthonormal_terms(n_time, degree), np.empty(0)
        unfitted = Engine(model.unfitted, FEWEST_SIMULATED)
        fitted = Engine(replace(model, tame=False), FEWEST_SIMULATED, screened=False)

        def statistics(noise: Doubles) -> tuple[Doubles, Doubles]:
            nonlocal largest
            found = unfitted.scan(noise, np.ones(noise.shape[1]), tamed=model.tame)
            series = found["tamed"].T if model.tame else noise
            if (found["n_valid"] < n_time).any():
                rest = remove_polynomial_where(series.T, np.isfinite(noise.T, order="C"), degree)
                found = fitted.scan(rest.T)
            else:
                if not model.known:
                    found = fitted.scan(series - basis @ (basis.T @ series))
                largest = np.array([_largest(tiles, series) for tiles in rungs])
            return (largest[:, : noise.shape[1]] / np.sqrt(found["lrv"])).T, found["ar_sum"]

        each, tables = simulation.tables(statistics), []
        for row in range(len(each[0].shares)):
            table = NullTable(
                np.log(ladder),
                np.array([rung.sums[row] for rung in each]),
                np.array([rung.quantiles[row] for rung in each]),
            )
            table = table.stricter(BAND_SHARE) if model.calibrated else table
            tables.append(allow_for(table, model, simulation))
        return cls(each[0].shares, tables)

    @property
    def gains(self) -> NullTable | None:
        """As in `NullTable`."""
        return self.tables[0].gains

    def critical_at(self, alpha: float, fit: Arrays) -> Doubles:
        """At each cell's ``ar_sum``, ``bandwidth`` and ``gap_share``."""
        found = np.empty(len(fit["ar_sum"]))
        for table, cells, place in self._places(fit):
            found[cells] = table.critical_at(alpha, *place)
        return found

    def p_values(self, statistic: Doubles, fit: Arrays) -> Doubles:
        """Likewise."""
        found = np.empty(len(statistic))
        for table, cells, place in self._places(fit):
            found[cells] = table.p_values(statistic[cells], *place)
        return found

    def _places(self, fit: Arrays) -> Iterator[tuple[NullTable, Positions, tuple[Doubles, ...]]]:
        shares = np.ceil(np.nan_to_num(fit["gap_share"]) / SHARE_STEP) * SHARE_STEP
        rows = np.interp(shares, self.shares, np.arange(len(self.shares)))
        for row in np.unique(rows):
            table, cells = self.tables[int(row)], np.flatnonzero(rows == row)
            if part := row % 1:
                above = self.tables[int(row) + 1]
                sums = table.sums + part * (above.sums - table.sums)
                quantiles = table.quantiles + part * (above.quantiles - table.quantiles)
                table = NullTable(table.shares, sums, quantiles)
            yield table, cells, (fit["ar_sum"][cells], np.log(fit["bandwidth"][cells]))


def _largest(tiles: list[tuple[slice, Doubles]], series: Doubles) -> Doubles:
    return np.max([np.abs(weights @ series[span]).max(axis=0) for span, weights in tiles], 0)
