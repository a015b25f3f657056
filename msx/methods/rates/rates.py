"""The slope of every period of each series, with its confidence interval."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msx._dispatch import core
from msx.methods.common.cells import Arrays, Doubles, Floats, Positions
from msx.methods.common.driver import array_function, run
from msx.methods.common.output import AR_SUM, COVERAGE, TREATMENT, Coords, Output, Outputs
from msx.methods.common.period_slopes import period_slopes
from msx.methods.common.result import Result
from msx.methods.noise.engine import FEWEST_SIMULATED, Engine
from msx.methods.noise.estimate_method import EstimateMethod
from msx.methods.noise.refit import allow_for
from msx.methods.null.lazy_table import LazyTable, simulated
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation
from msx.methods.rates.lengths import Lengths
from msx.methods.rates.rate_options import RateOptions

START, END, PERIOD = "start", "end", "period"

LEAST_SHARE = 0.6
"""A period with under this share of its values is left out, as a window is."""

SINGLE_SHARE = 0.9
"""The share of alpha that a single interval spends. The second noise fit costs it less than it
costs the largest of many statistics."""


@array_function(RateOptions)
def trend_rates(data: ArrayLike, axis: int, options: RateOptions) -> Result:
    """Estimate the slope in every period, with simultaneous confidence intervals.

    The intervals hold for all periods at once, by a multiscale correction after Khismatullina and
    Vogt (2020). A period may therefore be chosen after looking at the data.

    Returns
    -------
    Result
        The last two axes of the first four arrays are those of the starts and the ends. With
        `between` or `running` there is one such axis, of the periods. For undated data, times are
        0-based positions and slopes are per time step.

        - ``slope``: This is the least-squares slope. It is NaN for a period that is too short, or
          that has under 60% of its values.
        - ``slope_lower``, ``slope_upper``: These are the ends of its confidence interval.
        - ``significant``: This is true where the interval excludes zero.
        - ``start``, ``end``: These are the first and last time of the periods.
        - ``ar_sum``
        - ``n_outliers``
        - ``n_features``
        - ``n_valid``
        - ``status``
        - ``mean``
        - ``control_variance_ratio``
        - ``control_drift``
        - ``drift_significant``
        - ``agreement``
        - ``coefficient``

    See Also
    --------
    TrendAccessor.rates : Do the same for a Dataset or DataArray.
    msx.plot.triangle : Draw the rates of all periods.

    Notes
    -----
    The manual's page :doc:`/docs/related-methods` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(80)
    >>> y = noise + 0.3 * np.maximum(np.arange(80) - 40, 0)
    >>> msx.trend_rates(y, between=[(0, 39), (40, 79)]).significant.tolist()
    [False, True]
    """
    return run(Rates, data, axis, options)


class Rates(EstimateMethod[RateOptions]):
    """The periods of each cell."""

    name, title = "rates", "Rates of change by period"
    fewer_cells = (
        "name a few periods with between=, select fewer cells, or chunk the input with dask"
    )

    def check(self) -> None:
        super().check()
        self.options.edges(self.n_time)

    @property
    def is_triangle(self) -> bool:
        """Whether all periods are asked for."""
        return self.options.between is None and self.options.running is None

    @cached_property
    def lengths(self) -> Lengths:
        """The lengths at which the noise is measured."""
        return Lengths(self.n_time, self.options.min_length)

    @property
    def weights(self) -> list[Doubles]:
        return self.lengths.weights

    @property
    def slope_dims(self) -> tuple[str, ...]:
        return (START, END) if self.is_triangle else (PERIOD,)

    @property
    def outputs(self) -> Outputs:
        dims = self.slope_dims
        interval = "simultaneous " * self.options.simultaneous + "confidence interval"
        return {
            "slope": Output("least-squares slope", unit="rate", dims=dims),
            "slope_lower": Output(f"lower end of the slope's {interval}", unit="rate", dims=dims),
            "slope_upper": Output(f"upper end of the slope's {interval}", unit="rate", dims=dims),
            "significant": Output(
                "the interval leaves out zero; no where there is none", "?", dims=dims
            ),
            "ar_sum": AR_SUM,
            **self.control_outputs,
            **TREATMENT,
            **COVERAGE,
        }

    @property
    def coords(self) -> Coords:
        edges = self.listed_coords
        coords: Coords = {
            name: (
                Output(
                    f"{which} step of the period",
                    unit="time",
                    dims=(name if self.is_triangle else PERIOD,),
                ),
                edges[name],
            )
            for name, which in ((START, "first"), (END, "last"))
        }
        if self.options.running:
            middle = Output("middle of the period", unit="time", dims=(PERIOD,))
            coords[PERIOD] = middle, (edges[START] + edges[END]) / 2
        elif self.options.between:
            coords[PERIOD] = (
                Output("number of the period", "i4", dims=(PERIOD,)),
                range(len(edges[START])),
            )
        return coords

    @property
    def listed_coords(self) -> Arrays:
        return dict(zip((START, END), self.options.edges(self.n_time), strict=True))

    def filled_in(self) -> dict[str, Any]:
        idle = not (self.is_triangle or self.options.simultaneous)
        # The periods are in the coordinates, in the axis's own terms.
        between = {"between": self.options.between and "given"}
        return super().filled_in() | between | ({"min_length": None} if idle else {})

    @property
    def work_per_cell(self) -> int:
        return self.n_time + self.result_bytes // 8

    @property
    def passes(self) -> float:
        return super().passes + 1.5 * self.options.simultaneous

    @property
    def effort(self) -> float:
        """Without a fit there is one node, which keeps a number for each length of each draw."""
        return 0.2 if self.control else 1

    @property
    def n_statistics(self) -> int:
        if not self.options.simultaneous:
            return len(self.lengths.nodes)
        return len(self.lengths.simulated[0]) if self.control else 1

    @property
    def _allows_for_roughness(self) -> bool:
        """Whether a period that is noisier than the record gets a wider interval."""
        return self.calibrated and self.options.sigma is None

    def table(self) -> list[LazyTable]:
        """The null table of the largest corrected z or, if not simultaneous, of z at each node."""
        tables = [allow_for(each, self.noise, self.simulation) for each in self._simulate()]
        if self.options.simultaneous or not self.noise.finds_features:
            return tables
        return [replace(each, spent=SINGLE_SHARE) for each in tables]

    @simulated
    def _simulate(self, simulation: Simulation) -> list[NullTable]:
        lengths, simultaneous = self.lengths, self.options.simultaneous
        (scanned, spacings), corrections = lengths.simulated, lengths.simulated_corrections
        offset = float(corrections.mean()) if simultaneous else 0

        def sizes(noise: Doubles) -> Doubles:
            if self.null_noise.tame:
                taming = Engine(self.null_noise.unfitted, FEWEST_SIMULATED, screened=False)
                noise = taming.scan(noise, np.ones(noise.shape[1]), tamed=True)["tamed"].T
            # One period of each length is the largest of those that start a record apart.
            own = (
                (scanned, spacings)
                if simultaneous
                else (lengths.nodes, lengths.nodes + self.n_time)
            )
            largest = np.empty((noise.shape[1], len(own[0])))
            core.largest_slopes(noise, *own, self._allows_for_roughness, largest)
            return largest

        def of_sizes(largest: Doubles, sigmas: Doubles) -> Doubles:
            if not simultaneous:
                return largest / sigmas
            z = largest / lengths.interpolated(sigmas, scanned)
            return np.asarray(np.max(z - corrections, axis=1, keepdims=True))

        def statistics(noise: Doubles, complete: Doubles) -> tuple[Doubles, Doubles]:
            sigmas, ar_sum = self.measure_simulated(noise)
            return of_sizes(sizes(complete), sigmas), ar_sum

        if self.control:
            return self.control.tables(simulation, self.weights, sizes, of_sizes, offset)
        return simulation.tables(statistics, offset, with_complete=True)

    def answer(
        self,
        values: Floats,
        table: list[LazyTable],
        sigma: Doubles | None = None,
        control: Doubles | None = None,
    ) -> Arrays:
        starts, ends, _ = self._periods
        lengths, which = np.unique(ends - starts + 1, return_inverse=True)
        found = self.measure_noise(values, table[0], sigma, control)

        series = np.array(values.T, float, order="C")
        if self.noise.tame:
            series = np.where(np.isfinite(series + found["tamed"]), found["tamed"], series)
        series[np.isnan(found["slope"])] = np.nan
        slope, norm = period_slopes(
            series, starts, ends, self._least_share, self._allows_for_roughness
        )
        margin = self._margins(table, found, lengths).take(which, axis=1) / norm
        return found | {
            "slope": self._laid_out(slope),
            "slope_lower": self._laid_out(slope - margin),
            "slope_upper": self._laid_out(slope + margin),
            "significant": self._laid_out(np.abs(slope) > margin, False),
        }

    def slopes(self, series: Doubles) -> Doubles:
        return self._laid_out(period_slopes(series, *self._periods[:2], self._least_share)[0])

    @property
    def _least_share(self) -> float:
        return min(LEAST_SHARE, self.options.min_valid)

    @property
    def _periods(self) -> tuple[Positions, Positions, NDArray[np.bool_]]:
        """Their first and last steps, and where they lie in a cell's result."""
        starts, ends = self.options.edges(self.n_time)
        if self.is_triangle:
            starts, ends = np.meshgrid(starts, ends, indexing="ij")
        given = ends - starts + 1 >= (self.options.min_length if self.is_triangle else 0)
        return starts[given], ends[given], given

    def _laid_out(self, by_period: NDArray[Any], blank: float = np.nan) -> NDArray[Any]:
        given = self._periods[2]
        found = np.full((len(by_period), *given.shape), blank)
        found[:, given] = by_period
        return found

    def _margins(self, table: list[LazyTable], fit: Arrays, lengths: Positions) -> Doubles:
        """The (cell, length) half-widths of the intervals, times the norms of their times."""
        place = self.options.alpha, fit["place"], fit["gap_share"]
        if self.options.simultaneous:
            critical = table[0].critical_at(*place)[:, None] + self.lengths.corrections(lengths)
        else:
            at_nodes, below = np.zeros(fit["sigmas"].shape), self.lengths.neighbours(lengths)[0]
            for node in np.union1d(below, below + 1).tolist():
                at_nodes[:, node] = table[node].critical_at(*place)
            critical = self.lengths.interpolated(at_nodes, lengths)
        return np.asarray(
            np.maximum(critical, 0) * self.lengths.interpolated(fit["sigmas"], lengths)
        )
