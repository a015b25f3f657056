"""The multiscale test of Khismatullina and Vogt (2020), set up for one length of record."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from msx.methods.common.cells import Doubles
from msx.methods.common.cost import Workload
from msx.methods.common.direction import Direction
from msx.methods.common.method import LEAN_BATCH
from msx.methods.common.output import Output
from msx.methods.constants import FEWEST_TESTED, FULL_SPAN, LEVEL_SHARE, MIN_SAMPLES, SHORTER_EFFORT
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.noise.control import Control
from msx.methods.noise.engine import FEWEST_SIMULATED, Engine
from msx.methods.noise.refit import allow_for
from msx.methods.null.lazy_table import LazyTable, simulated
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation
from msx.methods.unfitted.line import LineTest
from msx.methods.unfitted.order import OrderTest, order_tables
from msx.methods.unfitted.trend_method import TrendMethod
from msx.methods.windows.grid import Grid, layout, resolve_grid
from msx.methods.windows.window_plan import WindowPlan, plan_windows

Trend = TypeVar("Trend", bound=TrendOptions)
Tables = list[LazyTable]


_TABLE_LENGTHS = [20, 23, 26, 30, 35, 40, 45, 52, 60, 68, 77, 88, 100, 122]
_TABLE_LENGTHS += [round(150 * 1.4**i) for i in range(40)]
"""A shorter record takes the table of the longest of these that it reaches. Critical values fall
with the length, so that errs on the safe side. The default AR order changes at 100 and 150."""


@dataclass(frozen=True)
class Multiscale(TrendMethod[Trend]):
    """The windows and null tables that the four questions of this package share.

    For a cell that is tested on its own span, `whole` is the length of the full record, whose
    windows it keeps as far as they fit. The first centre lies `lead` steps into the span.
    """

    whole: int = 0
    lead: int = 0

    def shortened(self, n_time: int, lead: int) -> Self:
        """The test of a part of the record. It raises if the options need a longer one."""
        return replace(self, n_time=n_time, whole=self.whole or self.n_time, lead=lead)

    def check(self) -> None:
        super().check()
        resolve_grid(self.options.chosen_grid, self.whole or self.n_time)

    @property
    def n_windows(self) -> int:
        """The number of windows, which is found without building the grid."""
        return math.prod(self.options.grid_shape(self.n_time))

    @property
    def n_statistics(self) -> int:
        return self.options.grid_shape(self.n_time)[0] + 1 if self._keeps_rows else 1

    @property
    def _keeps_rows(self) -> bool:
        return self.by_row or self.control is not None

    @property
    def workload(self) -> Workload:
        if self.options.correction != "sizer":
            return super().workload
        # Nothing is simulated, but each lag of each sample in each window is visited.
        width = float(np.mean(layout(self.options.chosen_grid, self.n_time)[1]))
        n_lags = min(len(self.options.autocovariance or ()), width)
        return Workload(self.n_windows * width * (8 + n_lags) / 12, windows=self.n_windows)

    @property
    def work_per_cell(self) -> int:
        return self.n_time // LEAN_BATCH

    @cached_property
    def grid(self) -> Grid:
        """The windows' centres and half-widths."""
        grid = resolve_grid(self.options.chosen_grid, self.whole or self.n_time)
        if not self.whole:
            return grid
        first, second = grid.centres[:2]
        halfwidths = [h for h in grid.halfwidths if 2 * h < self.n_time] or grid.halfwidths[:1]
        return Grid(range(self.lead, self.n_time, second - first), halfwidths)

    @property
    def windows(self) -> WindowPlan:
        """The grid, laid out for the kernels."""
        options, own = self.options, self.options.own_grid
        plan = plan_windows(
            self.grid,
            self.n_time,
            options.deriv,
            options.correction == "additive",
            pruned=own and options.correction != "sizer",  # that has a rule of its own
            whole=own and options.deriv > 0 and not self.by_row,
        )
        return replace(plan, signed_ends=self.signed_ends)

    @property
    def engine(self) -> Engine:
        """The kernels, set up for the data."""
        if self.whole:
            return Engine(self.noise, MIN_SAMPLES, self.windows)
        # Each span would have covariates, and so a null table, of its own.
        by_span = self.options.own_grid and self.design is None
        min_span = math.ceil(FULL_SPAN * self.n_time) * by_span
        min_samples = self.options.min_samples(self.n_time)
        return Engine(self.noise, min_samples, self.windows, min_span=min_span)

    @property
    def line_test(self) -> LineTest | None:
        if (test := super().line_test) is None:
            return None
        least = FEWEST_TESTED if self.whole else test.min_samples
        return replace(
            test, min_samples=least, ranks=self.options.ranks, min_span=self.engine.min_span
        )

    @property
    def order_test(self) -> OrderTest:
        """The test of cells with many ties, on the same windows."""
        return OrderTest(
            self.windows, lambda: self._tabulated._simulate_order()[0], self.options.alpha
        )

    @property
    def signed_ends(self) -> bool:
        """Whether a window that overhangs the record may claim a sign.

        It soundly may for a slope: however the window is cut, its weights sum to zero and change
        sign once, so a trend that nowhere rises in it has an average of at most zero. The same
        holds for curvature, with two changes of sign.
        """
        given = self.options.signed_ends
        return self.calibrated and self.options.deriv > 0 if given is None else given

    @property
    def by_row(self) -> bool:
        """Whether each half-width has a critical value of its own."""
        return self.options.correction in ("rowwise", "sizer")

    @property
    def control(self) -> Control | None:
        if not self.whole:
            return super().control
        control = replace(self, n_time=self.whole, whole=0).control
        return control and replace(control, n_time=self.n_time)

    @property
    def effort(self) -> float:
        return SHORTER_EFFORT if self.whole else 1

    def filled_in(self) -> dict[str, Any]:
        idle = dict.fromkeys(
            ("n_sim", "seed", "noise") if self.options.correction == "sizer" else ()
        )
        own = self.options.grid_settings | {"signed_ends": self.signed_ends}
        return super().filled_in() | own | idle

    def direction_output(self, *dims: str) -> Output:
        """Describe ``direction``, in the words that suit the derivative."""
        flags = {code.value: code.label(self.options.deriv) for code in Direction}
        return Output("direction of what is significant", "f4", dims=dims, flags=flags)

    @property
    def _tabulated(self) -> Self:
        """The test whose null tables this one reads."""
        if self.whole:
            with suppress(ValueError):  # that length may be too short for the options
                return self.shortened(max(n for n in _TABLE_LENGTHS if n <= self.n_time), 0)
        return self

    def table(self) -> Tables:
        """The null table; or one for each half-width; or none, for SiZer and a short record."""
        if self.options.correction == "sizer" or self.too_short_to_fit:
            return []
        like = self._tabulated
        tables = [
            self.beside_the_line(allow_for(each, like.noise, like.simulation))
            for each in like._simulate()
        ]
        # A half-width that is too wide for the table's length takes the widest one's table.
        return tables + tables[-1:] * (len(self.grid.halfwidths) - len(tables)) * self.by_row

    def prepare(self) -> None:
        for each in self.table()[:1]:
            (each.gains or each).reaching()

    @simulated
    def _simulate_order(self, simulation: Simulation) -> list[NullTable]:
        return order_tables(self.windows, simulation)

    @simulated
    def _simulate(self, simulation: Simulation) -> list[NullTable]:
        offset = float(self.windows.corrections.mean())
        if self.control:
            return self._simulate_with(self.control, offset)
        engine = Engine(self.null_noise, FEWEST_SIMULATED, self.windows, screened=False)

        def statistics(noise: Doubles) -> tuple[Doubles, Doubles]:
            sigma = np.ones(noise.shape[1]) if engine.noise.known else None
            found = engine.scan(noise, sigma, averages=self.by_row)
            if not self.by_row:
                return found["statistic"][:, None], found["ar_sum"]
            largest = np.fmax.reduce(np.abs(found["psi"]), axis=2)
            return largest / np.sqrt(found["lrv"])[:, None], found["ar_sum"]

        tables = replace(simulation, interleaved=True).tables(statistics, offset)
        if self.options.hursts and self.options.deriv == 0:
            tables = [each.stricter(LEVEL_SHARE) for each in tables]
        return tables

    def _simulate_with(self, control: Control, offset: float) -> list[NullTable]:
        engine, corrections = (
            Engine(self.noise, self.n_time, self.windows),
            self.windows.corrections,
        )

        def largest(noise: Doubles) -> Doubles:
            psi = engine.scan(noise, np.ones(noise.shape[1]), averages=True)["psi"]
            return np.asarray(np.fmax.reduce(np.abs(psi), axis=2))

        def statistics(sizes: Doubles, sigmas: Doubles) -> Doubles:
            z = sizes / sigmas
            return z if self.by_row else np.fmax.reduce(z - corrections, axis=1, keepdims=True)

        return control.tables(
            self.simulation, self.windows.full_weights(), largest, statistics, offset
        )
