"""Is there a jump in the trend, or in its slope? After Wu and Zhao (2007), section 3."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msx._dispatch import core
from msx.methods.breaks.break_options import BreakOptions
from msx.methods.breaks.design import break_design
from msx.methods.common.broken_lines import best_changes
from msx.methods.common.cells import Arrays, Doubles, Floats, in_batches, some_cells
from msx.methods.common.driver import array_function, run
from msx.methods.common.gaps import nearest_values
from msx.methods.common.method import LEAN_BATCH
from msx.methods.common.output import (
    COVERAGE,
    LRV,
    SIGNIFICANCE,
    TREATMENT,
    Coords,
    Output,
    Outputs,
    counters,
)
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.constants import LONGEST_SEARCHED
from msx.methods.noise.candidates import candidates_for
from msx.methods.noise.engine import FEWEST_SIMULATED, Engine
from msx.methods.noise.jumps import (
    date_intervals,
    date_limit,
    find_jumps,
    jump_table,
    staircase,
)
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.noise.refit import Refit, allow_for, lost_variance, refit
from msx.methods.noise.separate_gap_table import SeparateGapTable
from msx.methods.null.lazy_table import LazyTable, simulated
from msx.methods.null.null_table import NullTable, reconcile
from msx.methods.null.simulation import Simulation

BEND_LIMIT = 5.0
"""The discounted chi-square above which the smooth curve gets two more degrees."""


SURE_SIGN = 8.0
"""A bend counts only if it beats any of the other sign by so many long-run variances."""

BREAK = "break"
"""The dimension of several breaks."""

_ENDS = ("lower", "upper")
_OF_THE_TEST = ("statistic", "lrv", "ar_sum", "gap_share")


@array_function(BreakOptions)
def break_test(data: ArrayLike, axis: int, options: BreakOptions) -> Result:
    """Test each series for an abrupt change, against a trend that changes smoothly.

    By default this is the calibrated break test, after Wu and Zhao (2007).

    Returns
    -------
    Result
        Unless stated, each array has the shape of the data without its time axis. For undated data,
        times are 0-based positions and slopes are per time step.

        - ``significant``
        - ``p_value``
        - ``break_time``: This is the last time step before the most likely break, whether or not
          that is significant.
        - ``break_size``: This is the level, or the slope, after the break less that before it.
        - ``break_time_lower``, ``break_time_upper``: These are the ends of the confidence interval
          for the time of a significant break.
        - ``n_breaks``: With ``max_breaks`` above 1, this is the number of significant breaks. The
          four results above then list them in order of time, padded with NaN.
        - ``statistic``
        - ``critical_value``
        - ``lrv``
        - ``n_outliers``
        - ``n_features``
        - ``n_valid``
        - ``status``

    See Also
    --------
    TrendAccessor.breaks : Do the same for a Dataset or DataArray.
    trend_band : Estimate the trend, jumps included.

    Notes
    -----
    The manual's page :doc:`/docs/related-methods` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(100)
    >>> result = msx.break_test(noise + 4 * (np.arange(100) >= 40))
    >>> bool(result.significant), int(result.break_time)
    (True, 39)
    """
    return run(Breaks, data, axis, options)


class Breaks(SeparateGapTable[BreakOptions]):
    """The largest contrast of adjacent block means."""

    name, title = "breaks", "Test for a break in the trend"
    seconds_per_value = 1.3e-7

    @property
    def outputs(self) -> Outputs:
        size = Output("level after the break minus level before", unit="data")
        if self.options.deriv:
            size = Output("slope after the break minus slope before", unit="rate")
        own = {
            "break_time": Output("last step before the likeliest break", unit="time"),
            "break_size": size,
        }
        if self.calibrated:
            own |= {
                f"break_time_{end}": Output(f"{end} end of the break time's interval", unit="time")
                for end in _ENDS
            }
        return {
            "statistic": Output("largest contrast of adjacent block means over sigma"),
            "critical_value": Output("critical value of the break statistic"),
            **SIGNIFICANCE,
            **({"n_breaks": Output("number of significant breaks", "i4")} if self.coords else {}),
            **{name: replace(each, dims=tuple(self.coords)) for name, each in own.items()},
            "lrv": LRV,
            **TREATMENT,
            **COVERAGE,
        }

    @property
    def window(self) -> int:
        """The window given, or the method's."""
        n, window = self.n_time, self.n_time**0.6
        if self.calibrated:
            # Longer blocks gain little power, and take more of a smooth rise for a jump.
            window = min(n**0.7, n / 5) if self.options.deriv else min(window, 6 + n**0.5)
        return int(self.options.window or window + 1e-9)

    @property
    def finds_jumps(self) -> bool:
        """Whether several jumps are searched for, beside the test of the largest contrast."""
        return self.noise.finds_features and self.options.deriv == 0

    @property
    def coords(self) -> Coords:
        if self.options.max_breaks == 1:
            return {}
        return counters(**{BREAK: (np.arange(self.options.max_breaks), "breaks in order of time")})

    def check(self) -> None:
        if self.options.max_breaks > 1 and not self.finds_jumps:
            raise ValueError(
                "several breaks are found only in the level, with the calibrated method's own "
                f"noise fit, in up to {LONGEST_SEARCHED:,} steps; leave out max_breaks, or else "
                "deriv, method, sigma and estimator"
            )
        if 3 * self.window > self.n_time:
            raise ValueError(
                f"window = {self.window} leaves under 3 blocks in {self.n_time} steps; "
                f"pass at most {self.n_time // 3}"
            )

    def filled_in(self) -> dict[str, Any]:
        idle = dict.fromkeys(() if self.options.null == "simulated" else ("n_sim", "seed"))
        return super().filled_in() | {"window": self.window} | idle

    @property
    def work_per_cell(self) -> int:
        return 4 * self.n_time if self.calibrated else self.n_time // LEAN_BATCH

    @property
    def gap_effort(self) -> float:
        return 0.1

    def table(self) -> LazyTable | None:
        """The simulated distribution of the statistic, unless its limit is used."""
        if self.options.null == "extreme_value":
            return None
        (table,) = self._simulate()
        return table if self.options.deriv else allow_for(table, self.noise, self.simulation)

    @simulated
    def _simulate(self, simulation: Simulation) -> list[NullTable]:
        def statistics(series: Doubles) -> tuple[Doubles, Doubles]:
            sigma = np.ones(series.shape[1]) if self.null_noise.known else None
            found = self._scan(series, sigma, self.null_noise, screened=False)
            return found["statistic"][:, None], found["ar_sum"]

        return simulation.tables(statistics)

    def _scan(
        self, values: Floats, sigma: Doubles | None, model: NoiseModel, screened: bool = True
    ) -> Arrays:
        """The kernel's BREAK_FIELDS, each with a value a cell."""
        options, n_time, deriv = self.options, len(values), self.options.deriv
        n_terms = deriv + 3 if self.calibrated else 0
        kink_window = n_time // 8  # nearer to an end, a kink and a step look alike
        kinks = break_design(n_time, kink_window, 1, 3)[1] if n_terms == 3 else None
        design = (*break_design(n_time, self.window, deriv, n_terms), kink_window, kinks)
        search = (self.window, deriv, options.overlapping, *design, BEND_LIMIT)
        fields = np.empty((len(core.BREAK_FIELDS), values.shape[1]))
        least = FEWEST_SIMULATED if self.gapped and not screened else self.min_samples
        screen = Engine(model, least).screen(screened and sigma is None)
        core.scan_breaks(values, *search, model.spec(n_time), screen, sigma, fields)
        return dict(zip(core.BREAK_FIELDS, fields, strict=True))

    def _alone(self, values: Floats, first: Arrays, table: LazyTable) -> Refit:
        """Scan each cell's largest step again, without the other features that would hide it."""
        n_time, model = len(values), self.noise
        second = refit(Engine(model, self.min_samples), table.gains, values, first, tamed=True)
        if not len(second.cells):
            return second
        offered, fit = candidates_for(n_time), second.fit
        after = offered.knots[fit["chosen"], 0]
        sought = offered.is_jump(fit["chosen"]) & (np.minimum(after, n_time - after) >= self.window)
        sizes, n_others = fit["sizes"].copy(), fit["n_features"] - 1
        sizes[np.arange(len(sizes)), np.abs(sizes * sought).argmax(axis=1)] = 0
        rest = fit["tamed"] - offered.curves(fit["chosen"], sizes)
        rest[~np.isfinite(values.T[second.cells])] = np.nan
        found = self._scan(rest.T, None, replace(model, tame=False), screened=False)
        factor = lost_variance(n_others, fit["n_valid"])
        _raise_variance(found, factor * self.short_span_factor(rest.T))
        found |= {"n_outliers": fit["n_outliers"], "n_features": n_others}
        hidden = (n_others > 0) | (first["status"][second.cells] != Status.TESTED)
        usable = sought.any(axis=1) & hidden & (found["status"] == Status.TESTED)
        # What may be a smooth rise across a hole is no more a jump once its flanks are taken out.
        near = np.abs(found["position"] - first["position"][second.cells]) < self.window
        usable &= ~(near & (first["statistic"][second.cells] == 0))
        return replace(second, fit=found).only(usable).at(self.options.alpha)

    def _describe_bends(
        self, values: Floats, found: Arrays, table: LazyTable | None, sigma: Doubles | None
    ) -> None:
        """Give each bend the time and size of the best broken line, and let a step rival it.

        Beside the test's smooth curve, which takes up most of a bend, the best corner may be one
        that only mends that curve.
        """
        cells = np.flatnonzero(found["status"] == Status.TESTED)
        taming = Engine(self.noise.unfitted, self.min_samples)

        def fit(part: slice) -> Arrays:
            own = some_cells(values, cells[part])
            series = taming.scan(own, np.ones(own.shape[1]), tamed=True)["tamed"]
            series[~np.isfinite(own.T)] = np.nan
            bend, step = best_changes(series)
            stepped = np.flatnonzero(step.gain > bend.gain)
            after = np.arange(self.n_time) > step.position[stepped, None]
            rest = series[stepped] - step.size[stepped, None] * after
            known = None if sigma is None else sigma[cells[part][stepped]]
            again = self._scan(rest.T, known, replace(self.noise, tame=False), screened=False)
            _raise_variance(again, self.short_span_factor(rest.T))
            result = {name: found[name][cells[part]] for name in _OF_THE_TEST}
            weaker = self._p_values(table, again) > self._p_values(table, result)[stepped]
            for name in _OF_THE_TEST:
                result[name][stepped[weaker]] = again[name][weaker]
            for whole, beside in zip(bend, best_changes(rest)[0], strict=True):
                whole[stepped] = beside
            result["statistic"] *= bend.lead > SURE_SIGN * result["lrv"]
            limit = date_limit(self.options.alpha) * result["lrv"]
            kept = bend.gains >= np.maximum(bend.gain - limit, 0)[:, None]
            ends = kept.argmax(axis=1), self.n_time - 1 - kept[:, ::-1].argmax(axis=1)
            result |= {f"break_time_{end}": each for end, each in zip(_ENDS, ends, strict=True)}
            return result | {"position": bend.position, "size": bend.size}

        if cells.size:
            for name, each in in_batches(fit, cells.size, 16 * self.n_time).items():
                found[name][cells] = each

    def _p_values(self, table: LazyTable | None, found: Arrays) -> Doubles:
        if table is not None:
            return table.p_values(found["statistic"], found["ar_sum"], found["gap_share"])
        centre, scale = self._limit()
        return np.asarray(
            -np.expm1(-np.exp((centre - found["statistic"]) / scale) / math.sqrt(math.pi))
        )

    def judge(self, values: Floats, table: LazyTable | None, sigma: Doubles | None) -> Arrays:
        found = self._scan(values, sigma, self.noise)
        _raise_variance(found, self.short_span_factor(values))
        found["n_features"] = np.zeros(values.shape[1])
        found |= {f"break_time_{end}": np.full(values.shape[1], np.nan) for end in _ENDS}
        if self.options.deriv and self.calibrated:
            self._describe_bends(values, found, table, sigma)
        if table is not None:
            alone = self._alone(values, found, table)
            # Features must count for a p-value to rest on them, but the first needs none.
            first_p = self._p_values(table, found)
            found = alone.over(found)
        statistic, alpha = found["statistic"], self.options.alpha
        blank = np.where(np.isnan(statistic), np.nan, 0)
        p_value = self._p_values(table, found)
        if table is None:
            centre, scale = self._limit()
            critical = centre - scale * math.log(-math.sqrt(math.pi) * math.log1p(-alpha)) + blank
        else:
            critical = table.critical_at(alpha, found["ar_sum"], found["gap_share"]) + blank
            p_value = np.maximum(p_value, np.fmin(found["least_p"], first_p))
        significant = statistic > critical
        found |= {
            "critical_value": critical,
            "p_value": p_value,
            "significant": significant,
            "break_time": found["position"],
            "break_size": found["size"] / self._unit_size(),
        }
        if self.calibrated and self.options.deriv == 0:
            found = self._describe_jumps(values, found)
        elif self.calibrated:
            for end in _ENDS:
                found[f"break_time_{end}"][~significant] = np.nan
        reconcile(found["p_value"], found["significant"], alpha)
        return found

    def _describe_jumps(self, values: Floats, found: Arrays) -> Arrays:
        """Put the search's jumps in place of the one where they count, and date each."""
        alpha, most = self.options.alpha, self.options.max_breaks
        tested = found["status"] == Status.TESTED
        jumps = find_jumps(values, self.noise.tame)
        positions, sizes, series = jumps["positions"], jumps["sizes"], jumps["tamed"]
        count = tested & ~np.isnan(positions[:, 0]) & self.finds_jumps
        if count.any():
            table = jump_table(self.simulation, self.noise.tame)
            cells, place = np.flatnonzero(count), (0, found["gap_share"][count])
            statistic, critical = jumps["statistic"][cells], table.critical_at(alpha, *place)
            p_value = table.p_values(statistic, *place)
            found["p_value"][cells] = np.fmin(found["p_value"][cells], p_value)
            count[cells] = statistic > critical
            only = count[cells] & ~found["significant"][cells]
            found["statistic"][cells[only]] = statistic[only]
            found["critical_value"][cells[only]] = critical[only]
            found["significant"] |= count
            # One jump that both find keeps the size that was fitted beside the smooth curve.
            same = np.isnan(positions[:, 1]) & (positions[:, 0] == found["break_time"])
            sizes[same, 0] = found["break_size"][same]
            rest = series[count] - staircase(self.n_time, positions[count], sizes[count])
            fit = Engine(replace(self.noise, tame=False), 2, screened=False).scan(rest.T)
            found["n_features"][count] = np.count_nonzero(~np.isnan(sizes[count]), axis=1) - 1
            lost = lost_variance(found["n_features"][count], fit["n_valid"])
            found["lrv"][count] = np.fmin(found["lrv"][count], fit["lrv"] * lost)
        positions[~count] = sizes[~count] = np.nan
        positions[~count, 0], sizes[~count, 0] = (
            found["break_time"][~count],
            found["break_size"][~count],
        )

        ends, dated = np.full((2, *positions.shape), np.nan), found["significant"]
        ends[:, dated] = date_intervals(
            series[dated], positions[dated], sizes[dated], found["lrv"][dated], alpha
        )
        last_value = nearest_values(np.isfinite(series[count]))[0]
        at = np.take_along_axis(last_value, np.nan_to_num(positions[count]).astype(np.intp), 1)
        positions[count] = np.where(np.isnan(positions[count]), np.nan, at)

        largest = np.sort(np.argsort(-np.abs(sizes), axis=1, kind="stable")[:, :most], axis=1)
        names = "break_time", "break_size", *(f"break_time_{end}" for end in _ENDS)
        for name, each in zip(names, (positions, sizes, *ends), strict=True):
            each = np.take_along_axis(each, largest, 1)
            found[name] = (
                np.where(found["significant"][:, None], each, np.nan) if most > 1 else each[:, 0]
            )
        if most > 1:
            found["n_breaks"] = np.count_nonzero(~np.isnan(found["break_time"]), axis=1)
        return found

    def _unit_size(self) -> float:
        """What the kernel reports for a step or hinge of size 1."""
        k = self.window
        if self.calibrated:
            return 1
        return (3 * k * k + k % 2) / 4 if self.options.deriv else k

    def _limit(self) -> tuple[float, float]:
        """The centre and scale that turn the statistic into V of theorem 1.

        Three blocks have three times the variance of two, and lemma 2 gives them 10/3 for 3.
        """
        log_m, slope = math.log(self.n_time // self.window), self.options.deriv
        if self.options.overlapping:
            shift = 2 * log_m + 0.5 * math.log(log_m) + math.log(10 / 3 if slope else 3)
        else:
            shift = math.sqrt(log_m * (4 * log_m - 2 * math.log(log_m)))
        scale = math.sqrt((3 if slope else 1) / (self.window * log_m))
        return shift * scale, scale


def _raise_variance(found: Arrays, factor: Doubles | float) -> None:
    found["lrv"] *= factor
    found["statistic"] /= np.sqrt(factor)
