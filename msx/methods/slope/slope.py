"""How much? The slope of a straight line, with an interval that allows for autocorrelation.

Each interval holds the slopes that a test would not reject. For least squares, and wherever the
noise is given, that is the test of the slope over its standard error. For Theil-Sen it is
Kendall's, as in Sen (1968), with its variance scaled by the noise fit to the residuals' ranks.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msx._dispatch import core
from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.driver import array_function, run
from msx.methods.common.method import Method
from msx.methods.common.output import AR_SUM, COVERAGE, TREATMENT, Outputs
from msx.methods.common.polynomials import orthonormal_terms
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.constants import MIN_SAMPLES, TIE_WIDTH
from msx.methods.noise.candidates import candidates_for
from msx.methods.noise.engine import EQUAL, FEWEST_SIMULATED, Engine
from msx.methods.noise.refit import gain_table, lost_variance, refit
from msx.methods.null.lazy_table import LazyTable, simulated
from msx.methods.null.null_table import NullTable, reconcile
from msx.methods.null.simulation import Simulation
from msx.methods.slope.ensemble_slope import EnsembleSlope
from msx.methods.slope.regression import Regression
from msx.methods.slope.slope_options import SlopeOptions, line_outputs
from msx.methods.unfitted.basis import ORDER_TEST
from msx.methods.unfitted.line import LineTest, least_squares, theil_sen
from msx.methods.unfitted.order import (
    OrderTest,
    fit_allowing_for_ties,
    order_tables,
    stands_against,
)
from msx.methods.unfitted.trend_method import TrendMethod
from msx.methods.windows.window_plan import whole_record


@array_function(SlopeOptions)
def trend_slope(data: ArrayLike, axis: int, options: SlopeOptions) -> Result:
    """Estimate the slope of each series, with a confidence interval.

    The interval allows for autocorrelation. If the trend is not a straight line, this is the slope
    of the line that fits it best.

    Returns
    -------
    Result
        Unless stated, each array has the shape of the data without its time axis. For undated data,
        times are 0-based positions and slopes are per time step.

        - ``slope``: This is the estimated slope.
        - ``slope_lower``, ``slope_upper``: These are the ends of its confidence interval.
        - ``intercept``: This is the value of the line at time zero.
        - ``p_value``
        - ``significant``
        - ``ar_sum``
        - ``n_outliers``
        - ``n_features``
        - ``order_test``
        - ``n_valid``
        - ``status``
        - ``mean``
        - ``coefficient``
        - ``coefficient_lower``, ``coefficient_upper``: These are the ends of the confidence
          interval of each coefficient.
        - ``control_variance_ratio``
        - ``control_drift``
        - ``drift_significant``
        - ``agreement``
        - ``n_members``: With ``members``, this is the number of them that were used.
        - ``observed_slope``, ``observed_quantile``: With ``observed``, these are its slope and its
          place among the slopes of the members.

    See Also
    --------
    TrendAccessor.slope : Do the same for a Dataset or DataArray.
    trend_test : Test for a trend of any shape.
    trend_rates : Estimate the slope in any period.

    Notes
    -----
    The manual's page :doc:`/docs/related-methods` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(60)
    >>> line = msx.trend_slope(noise + 0.05 * np.arange(60))
    >>> bool(0 < line.slope_lower < 0.05 < line.slope_upper)
    True
    """
    return run(Slope, data, axis, options)


class Slope(TrendMethod[SlopeOptions]):
    """A line for each cell."""

    name, title = "slope", "Slope with a confidence interval"

    @classmethod
    def for_options(cls, options: SlopeOptions) -> type[Method[SlopeOptions]]:
        if options.members is not None:
            return EnsembleSlope
        return Regression if options.shared_inputs else cls

    @property
    def outputs(self) -> Outputs:
        return {
            **line_outputs(self.options),
            "ar_sum": AR_SUM,
            **self.control_outputs,
            **TREATMENT,
            "order_test": ORDER_TEST,
            **COVERAGE,
        }

    def filled_in(self) -> dict[str, Any]:
        return super().filled_in() | {"estimator": self.options.estimator}

    @property
    def _by_ranks(self) -> bool:
        return self.options.estimator == "theil_sen" and not self.noise.known

    @property
    def work_per_cell(self) -> int:
        return 6 * self.n_time

    @property
    def passes(self) -> float:
        return super().passes + (self.options.estimator != "ols") * math.log2(self.n_time) ** 2 / 66

    @property
    def line_test(self) -> LineTest | None:
        test = super().line_test
        return test and replace(test, theil_sen=self.options.estimator == "theil_sen")

    def table(self) -> LazyTable | None:
        """The distribution of the statistic for the true slope, if the noise is fitted or given."""
        if self.too_short_to_fit:
            return None
        table = replace(self._simulate()[0], gains=gain_table(self.noise, self.simulation))
        return self.beside_the_line(table)

    @simulated
    def _simulate_order(self, simulation: Simulation) -> list[NullTable]:
        return order_tables(whole_record(self.n_time), simulation)

    @simulated
    def _simulate(self, simulation: Simulation) -> list[NullTable]:
        def statistics(noise: Doubles) -> tuple[Doubles, Doubles]:
            model = self.null_noise.unfitted if self._by_ranks else self.null_noise
            engine = Engine(replace(model, tame=self.noise.tame), FEWEST_SIMULATED, screened=False)
            sigma = np.ones(noise.shape[1]) if model.known else None
            found = engine.scan(noise, sigma, tamed=self.noise.tame)
            found |= self._scores(self._series(found, noise), fitted=self.calibrated)
            statistic = found["score"] / np.sqrt(found["lrv"] * found["spread"])
            return statistic[:, None], found["ar_sum"]

        if self.control:
            sizes = [self._weights], lambda noise: statistics(noise)[0]
            return self.control.tables(simulation, *sizes, np.divide)
        if self._by_ranks:  # which count as no less variable than white noise
            simulation = replace(
                simulation, coefficients=tuple(c for c in simulation.coefficients if c >= 0)
            )
        return simulation.tables(statistics)

    def answer(self, values: Floats, table: LazyTable | None, **inputs: Doubles) -> Arrays:
        if table and self.tests_order:
            found = fit_allowing_for_ties(self._fitted, values, table)
            self._add_order_verdicts(values, found)
        else:
            found = self._fitted(values, table, **inputs) if table else self._blank(values)
        if line := self.line_test:
            self._add_line_intervals(line, values, found)
        reconcile(found["p_value"], found["significant"], self.options.alpha)
        return found

    def _blank(self, values: Floats) -> Arrays:
        """The results of cells that are all too short for a fit."""
        n_cells = values.shape[1]
        found = {
            name: np.full(n_cells, np.nan if each.dtype[0] == "f" else 0, each.dtype)
            for name, each in self.outputs.items()
        }
        return found | Engine(self.noise, MIN_SAMPLES).scan(values, np.ones(n_cells))

    def _add_order_verdicts(self, values: Floats, found: Arrays) -> None:
        """The order of the values tells whether they rise or fall, but gives no interval."""
        test = OrderTest(
            whole_record(self.n_time), lambda: self._simulate_order()[0], self.options.alpha
        )
        cells, own = test.judge(values, found, averages=True)
        if not cells.size:
            return
        opposed = own["psi"][:, -1, 0] * found["slope"][cells] < 0
        own["statistic"][opposed], own["p_value"][opposed] = 0, 1
        stands = stands_against(found, cells, own, found["significant"])
        taken = cells[stands]
        found["significant"][taken] = (own["statistic"] > own["critical_value"])[stands]
        found["status"][taken], found["order_test"][taken] = Status.TESTED, True
        for name in "slope_lower", "slope_upper", "ar_sum":
            found[name][taken] = np.nan
        found["n_features"][taken] = 0
        found["p_value"][cells] = np.fmin(found["p_value"][cells], own["p_value"])
        found["p_value"][found["status"] != Status.TESTED] = np.nan

    def _add_line_intervals(self, line: LineTest, values: Floats, found: Arrays) -> None:
        """Where there is a fit too, the interval holds the slopes that neither test rejects."""
        had_slope = ~np.isnan(found["slope"])
        cells, own = line.judge(values, line.admit(values, found))
        new = np.flatnonzero(~had_slope & ~np.isnan(found["slope"]))
        series = np.array(values.T[new], float, order="C")
        lines = (
            theil_sen(series, found["slope"][new], np.nan)
            if line.theil_sen
            else least_squares(series)
        )
        found["slope"][new], found["intercept"][new] = lines[:2]

        slope, margin = found["slope"][cells], own["critical_value"] * own["error"]
        lower, upper = found["slope_lower"][cells], found["slope_upper"][cells]
        found["slope_lower"][cells] = np.fmax(lower, slope - margin)
        found["slope_upper"][cells] = np.fmin(upper, slope + margin)
        found["significant"][cells] |= np.abs(slope) > margin
        found["p_value"][cells] = np.fmin(found["p_value"][cells], own["p_value"])
        found["status"][cells] = Status.TESTED

    def _fitted(
        self,
        values: Floats,
        table: LazyTable,
        sigma: Doubles | None = None,
        control: Doubles | None = None,
    ) -> Arrays:
        alpha, measured = self.options.alpha, {}
        if self.control and control is not None:
            measured = self.control.measure(control, [self._weights], values)
            sigma = np.sqrt(measured["variances"][:, 0])
        # Ranks mind only values that are equal, however far out the others lie.
        width = EQUAL if self._by_ranks else TIE_WIDTH
        engine = Engine(self.noise, self.options.min_samples(self.n_time), tie_width=width)
        found = engine.scan(values, sigma, tamed=self.noise.tame)
        second = refit(engine, table.gains, values, found)
        series, tested = self._series(found, values), found["status"] == Status.TESTED
        found |= self._scores(series, fitted=True)
        found["lrv"][~tested] = np.nan
        if self._by_ranks and len(second.cells):
            fit, offered = second.fit, candidates_for(self.n_time)
            rest = series[second.cells] - offered.curves(fit["chosen"], fit["sizes"])
            fit.update(self._scores(rest, fitted=True))
            fit["lrv"] *= lost_variance(fit["n_features"], fit["n_valid"])
        index = measured.get("place", found["ar_sum"])
        found |= self._judge(table, found, index)

        # The second fit stands where its features count and it gives the narrower interval.
        if len(cells := second.cells):
            line = {name: found[name][cells] for name in ("score", "spread", "gap_share")}
            fit = {name: second.fit[name] for name in ("lrv", "ar_sum", *TREATMENT, "status")}
            fit |= self._judge(table, fit | line, fit["ar_sum"])
            rests = np.maximum(fit["p_value"], second.floor[cells])
            fit["p_value"] = found["p_value"][cells] = np.fmin(found["p_value"][cells], rests)
            second = replace(second, fit=fit).only(~(found["margin"][cells] <= fit["margin"]))
        found = second.at(alpha).over(found)

        untested = found["status"] != Status.TESTED
        found |= {name: measured[name] for name in measured.keys() & self.outputs.keys()}
        for name in found.keys() & {"p_value", "margin", "ar_sum", "control_variance_ratio"}:
            found[name][untested] = np.nan
        found["significant"] = found["score"] > found["margin"]
        found["order_test"] = np.zeros(len(series), bool)
        return found | self._lines(series, found)

    @property
    def _weights(self) -> Doubles:
        """The weights of the least-squares slope, with a norm of 1."""
        return orthonormal_terms(self.n_time, 1)[:, 1]

    def _series(self, scan: Arrays, values: Floats) -> Doubles:
        """The (cell, time) series that lines are fitted to. One with too few values is zeros."""
        series = np.array(values.T, float, order="C")
        if self.noise.tame:
            series = np.where(np.isfinite(series + scan["tamed"]), scan["tamed"], series)
        series[np.isnan(scan["slope"])] = 0
        return series

    def _scores(self, series: Doubles, fitted: bool) -> Arrays:
        """A ``score`` for each slope, whose variance is its ``spread`` times the noise's ``lrv``.

        For Kendall's score that noise is the residuals' ranks, which are `fitted` here.
        """
        if not self._by_ranks:
            slope, _, squares, uneven = least_squares(series)
            if self.options.estimator == "theil_sen":
                slope = theil_sen(series, slope, np.nan)[0]
            # A slope is less sure where the ends are noisier than the middle, which no fit sees.
            factor = np.fmax(uneven, 1) if self.calibrated and not self.noise.known else 1
            return {"score": np.abs(slope), "spread": factor / squares}
        scores, rest = np.empty((2, len(series))), np.empty(series.shape)
        core.kendall(series, scores, rest)
        found = {"score": scores[0], "spread": scores[1]}
        if fitted:
            fit = Engine(replace(self.noise, ranks=True, tame=False), 2, screened=False).scan(
                rest.T
            )
            # Residuals that are all equal count as white, the least that ranks ever do.
            found |= {"lrv": np.fmax(fit["lrv"], 1), "ar_sum": np.nan_to_num(fit["ar_sum"])}
        return found

    def _judge(self, table: LazyTable, fit: Arrays, index: Doubles) -> Arrays:
        """The ``p_value`` of each score, and the ``margin`` that it must exceed."""
        error, place = np.sqrt(fit["lrv"] * fit["spread"]), (index, fit["gap_share"])
        margin = error * table.critical_at(self.options.alpha, *place)
        return {"p_value": table.p_values(fit["score"] / error, *place), "margin": margin}

    def _lines(self, series: Doubles, found: Arrays) -> Arrays:
        """Each cell's line, and the ends of its interval."""
        margin = found["margin"]
        if self.options.estimator == "ols":
            lines = least_squares(series)
        else:
            lines = theil_sen(series, found["slope"], margin if self._by_ranks else np.nan)
        if not self._by_ranks:
            lines[2:] = lines[0] - margin, lines[0] + margin
        lines[:, np.isnan(found["slope"])] = np.nan
        return dict(zip(("slope", "intercept", "slope_lower", "slope_upper"), lines, strict=True))
