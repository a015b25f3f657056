"""The multiscale test of Khismatullina and Vogt (2019), set up for one length of record."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msx.methods.common.cells import Doubles
from msx.methods.common.status import MIN_SAMPLES
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.noise import refit as features
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.null.cache import cached
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation
from msx.methods.windows.grid import Grid, resolve_grid
from msx.methods.windows.window_plan import WindowPlan, plan_windows

Tables = list[NullTable]

FULL_SPAN = 0.9
"""A cell whose values span less than this share of the record counts as a shorter record."""

SHORTER_EFFORT = 0.4
"""The share of the usual draws behind a shorter record's null table, as a map may need several."""

_TABLE_LENGTHS = [20, 23, 26, 30, 35, 40, 45, 52, 60, 68, 77, 88, 100, 122]
_TABLE_LENGTHS += [round(150 * 1.4**i) for i in range(40)]
"""A shorter record takes the table of the longest of these that it reaches. Critical values fall
with the length, so that errs on the safe side. The default AR order changes at 100 and 150."""


@dataclass(frozen=True)
class Multiscale:
    """Options checked against a record's length, with the windows and null tables they imply.

    It is small to pickle: the arrays behind it are cached in each process.
    """

    options: TrendOptions
    n_time: int
    grid: Grid
    noise: NoiseModel
    shortened_from: "Multiscale | None" = None

    @classmethod
    def of(cls, options: TrendOptions, n_time: int, known_sigma: bool = False) -> "Multiscale":
        """Fill in the defaults, and raise whatever error the options will cause."""
        if known_sigma and options.correction == "sizer":
            raise ValueError("correction='sizer' needs autocovariance= in place of sigma=")
        known = known_sigma or options.autocovariance
        noise = options.known_noise(n_time) if known else options.noise_model(n_time)
        return cls(options, n_time, resolve_grid(options.chosen_grid, n_time), noise)

    def shortened(self, n_time: int, lead: int) -> "Multiscale":
        """The test of a part of the record whose first centre lies `lead` steps into it.

        It has those of this test's windows that fit. Raises as `of` does.
        """
        first, second = self.grid.centres[:2]
        halfwidths = [h for h in self.grid.halfwidths if 2 * h < n_time] or self.grid.halfwidths[:1]
        grid = Grid(range(lead, n_time, second - first), halfwidths)
        noise = self.noise if self.noise.known else self.options.noise_model(n_time)
        return Multiscale(self.options, n_time, grid, noise, self)

    @property
    def windows(self) -> WindowPlan:
        """The grid, laid out for the kernels."""
        options, own = self.options, self.options.own_grid
        plan = plan_windows(
            self.grid,
            self.n_time,
            int(options.deriv),
            options.correction == "additive",
            pruned=own and options.correction != "sizer",  # that has a rule of its own
            whole=own and options.deriv > 0 and not self.by_row,
        )
        return replace(plan, signed_ends=self.signed_ends)

    @property
    def engine(self) -> Engine:
        """The kernels, set up for the data."""
        if self.shortened_from:
            return Engine(self.noise, MIN_SAMPLES, self.windows)
        min_span = math.ceil(FULL_SPAN * self.n_time) if self.options.own_grid else 0
        min_samples = self.options.min_samples(self.n_time)
        return Engine(self.noise, min_samples, self.windows, min_span=min_span)

    @property
    def signed_ends(self) -> bool:
        """Whether a window that overhangs the record may claim a sign.

        It soundly may for a slope: however the window is cut, its weights sum to zero and change
        sign once, so a trend that nowhere rises in it has an average of at most zero. The same
        holds for curvature, with two changes of sign.
        """
        options = self.options
        if options.signed_ends is None:
            return options.method == "calibrated" and options.deriv > 0
        return bool(options.signed_ends)

    @property
    def by_row(self) -> bool:
        """Whether each half-width has a critical value of its own."""
        return self.options.correction in ("rowwise", "sizer")

    @property
    def simulation(self) -> Simulation:
        """The noise behind the null tables."""
        effort = SHORTER_EFFORT if self.shortened_from else 1
        return self.options.simulation(self.n_time, self.noise, effort)

    @property
    def _null_noise(self) -> NoiseModel:
        return self.options.null_model(self.noise)

    @property
    def null_key(self) -> tuple[Any, ...]:
        """All that the null tables depend on."""
        shape = (self.grid, self.options.own_grid, self.options.deriv, self.options.correction)
        return ("multiscale", self.simulation, self._null_noise, *shape)

    def tables(self) -> Tables:
        """The null table; or one for each half-width; or, for SiZer, none."""
        if self.options.correction == "sizer":
            return []
        like = self
        if self.shortened_from:
            length = max(each for each in _TABLE_LENGTHS if each <= self.n_time)
            with suppress(ValueError):  # that length may be too short for the options
                like = self.shortened_from.shortened(length, 0)
        tables = cached(like.null_key, like._simulate)
        # A half-width that is too wide for the table's length takes the widest one's table.
        return tables + tables[-1:] * (len(self.grid.halfwidths) - len(tables)) * self.by_row

    def _simulate(self) -> Tables:
        offset = float(self.windows.corrections.mean())
        tables = self.simulation.tables(self._null_statistics, offset)
        return [features.allow_for(each, self.noise, self.simulation) for each in tables]

    def _null_statistics(self, noise: Doubles) -> tuple[Doubles, Doubles]:
        # Simulated gaps fall where they may, so the usual least number of values is waived.
        engine = Engine(self._null_noise, 8, self.windows, screened=False)
        sigma = np.ones(noise.shape[1]) if self._null_noise.known else None
        found = engine.scan(noise, sigma, averages=self.by_row)
        if not self.by_row:
            return found["statistic"][:, None], found["ar_sum"]
        largest = np.fmax.reduce(np.abs(found["psi"]), axis=2)
        return largest / np.sqrt(found["lrv"])[:, None], found["ar_sum"]

    @property
    def settings(self) -> dict[str, Any]:
        """Every option that takes effect."""
        options = self.options
        names = ("method", "alpha", "deriv", "correction", "min_valid")
        chosen = {name: getattr(options, name) for name in names} | options.grid_settings
        chosen |= {"signed_ends": self.signed_ends} | self.noise.settings
        if options.autocovariance:
            chosen["autocovariance"] = options.autocovariance
        if options.correction != "sizer":
            chosen |= {"n_sim": self.simulation.n_sim, "seed": options.seed}
        return chosen
