"""The distribution of the band's largest error over sigma."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from msx.methods.band.smoother import jackknife_tiles
from msx.methods.common.cells import Arrays, Doubles, Positions
from msx.methods.common.polynomials import orthonormal_terms, terms_where
from msx.methods.noise.engine import FEWEST_SIMULATED, Engine
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.null.lazy_table import LazyTable
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation

BAND_SHARE = 0.7
"""The share of alpha that the calibrated band spends on noise. The rest pays for what its table
leaves out: the smoother's bias, and the choice of the bandwidth from the data."""

SHARE_STEP = 0.02
"""A cell's share of gaps is rounded up to a multiple of this."""


def largest_errors(
    simulation: Simulation, model: NoiseModel, ladder: tuple[float, ...], degree: int
) -> list[NullTable]:
    """A table for each bandwidth. The noise is fitted beside a polynomial of this degree.

    The band of a series with gaps is widened until its errors are like those without. So here
    gaps spoil the noise fit alone.
    """
    n_time, rungs = simulation.n_time, []
    for bandwidth in ladder:
        # Four steps to a kernel width come within 0.3% of the largest error at any step.
        count = min(n_time, math.ceil(4 / bandwidth) + 1)
        steps = np.linspace(0, n_time - 1, count).round().astype(np.intp)
        rungs.append(jackknife_tiles(n_time, bandwidth * n_time, steps))

    basis = orthonormal_terms(n_time, degree)
    unfitted = Engine(model.unfitted, FEWEST_SIMULATED)
    fitted = Engine(replace(model, tame=False), FEWEST_SIMULATED, screened=False)

    @lru_cache(maxsize=4)  # the noise nodes share their gaps
    def own_bases(gaps: bytes) -> Doubles:
        present = np.frombuffer(gaps, bool).reshape(-1, n_time)
        terms = terms_where(present, np.linspace(-1, 1, n_time), degree)
        return np.stack([term for term, _ in terms], axis=1)

    def tamed(noise: Doubles) -> Doubles:
        if not model.tame:
            return noise
        return unfitted.scan(noise, np.ones(noise.shape[1]), tamed=True)["tamed"].T

    def statistics(noise: Doubles, complete: Doubles) -> tuple[Doubles, Doubles]:
        series = tamed(complete)
        largest = np.array([_largest(tiles, series) for tiles in rungs])
        if simulation.share:
            present = np.isfinite(noise.T)
            bases, rows = own_bases(present.tobytes()), np.where(present, tamed(noise).T, 0)
            curves = np.swapaxes(bases @ rows[..., None], 1, 2) @ bases
            found = fitted.scan(np.where(present, rows - curves[:, 0], np.nan).T)
        elif model.known:
            found = unfitted.scan(noise, np.ones(noise.shape[1]))
        else:
            found = fitted.scan(series - basis @ (basis.T @ series))
        return (largest / np.sqrt(found["lrv"])).T, found["ar_sum"]

    tables = simulation.tables(statistics, with_complete=True)
    return [each.stricter(BAND_SHARE) for each in tables] if model.calibrated else tables


@dataclass(frozen=True, eq=False)
class ErrorTable:
    """The `largest_errors` at the bandwidths of a ladder, to be read between them."""

    ladder: tuple[float, ...]
    rungs: list[LazyTable]

    @property
    def gains(self) -> LazyTable | None:
        """The null table that says whether the features of a series count."""
        return self.rungs[0].gains

    def critical_at(self, alpha: float, fit: Arrays) -> Doubles:
        """At each cell's ``ar_sum``, ``bandwidth`` and ``gap_share``."""
        found = np.empty(len(fit["ar_sum"]))
        for table, cells, place in self._places(fit):
            found[cells] = table.critical_at(alpha, *place)
        return found

    def p_values(self, statistic: Doubles, fit: Arrays) -> Doubles:
        """The p-value of each cell's statistic, at its own bandwidth."""
        found = np.empty(len(statistic))
        for table, cells, place in self._places(fit):
            found[cells] = table.p_values(statistic[cells], *place)
        return found

    def _places(self, fit: Arrays) -> Iterator[tuple[NullTable, Positions, tuple[Doubles, ...]]]:
        shares = np.ceil(np.nan_to_num(fit["gap_share"]) / SHARE_STEP) * SHARE_STEP
        rungs = [each.reaching(shares) for each in self.rungs]
        rows = np.interp(shares, rungs[0].shares, np.arange(len(rungs[0].shares)))
        for row in np.unique(rows):
            cells, below, part = np.flatnonzero(rows == row), int(row), row % 1
            sums, quantiles = (
                np.array([_between(getattr(rung, name)[below:], part) for rung in rungs])
                for name in ("sums", "quantiles")
            )
            table = NullTable(np.log(self.ladder), sums, quantiles)
            yield table, cells, (fit["ar_sum"][cells], np.log(fit["bandwidth"][cells]))


def _between(rows: Doubles, part: float) -> Doubles:
    return rows[0] + part * (rows[1] - rows[0]) if part else rows[0]


def _largest(tiles: list[tuple[slice, Doubles]], series: Doubles) -> Doubles:
    return np.max([np.abs(weights @ series[span]).max(axis=0) for span, weights in tiles], 0)
