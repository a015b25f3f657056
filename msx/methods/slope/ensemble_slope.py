"""The forced slope of an ensemble. Its members' slopes are independent, whatever their noise."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.cost import Workload
from msx.methods.common.output import COVERAGE, Output, Outputs
from msx.methods.common.status import Status
from msx.methods.constants import FEWEST_FOR_A_SLOPE
from msx.methods.noise.adjusted import AdjustedMethod, agreement
from msx.methods.null.null_table import reconcile
from msx.methods.slope.regression import estimates, intercepts
from msx.methods.slope.slope_options import SlopeOptions, line_outputs, with_interval
from msx.methods.unfitted.line import least_squares, theil_sen


class EnsembleSlope(AdjustedMethod[SlopeOptions]):
    """Student's t-test on the slopes of the members."""

    name, title = "slope", "Forced slope of an ensemble, with a confidence interval"

    @property
    def outputs(self) -> Outputs:
        found = line_outputs(self.options)
        if self.options.observed is not None:
            found["observed_slope"] = replace(found["slope"], long_name="observed slope")
            found["observed_quantile"] = Output(
                "share of the members with a lower slope than the observed"
            )
        return found | {"n_members": Output("number of members used", "i4")} | COVERAGE

    @property
    def added_outputs(self) -> Outputs:
        own = self.options.covariates and with_interval("coefficient", self.coefficient_output)
        return (own or {}) | super().added_outputs

    @property
    def workload(self) -> Workload:
        return Workload(self.n_series * self.n_time)

    def filled_in(self) -> dict[str, Any]:
        against = self.options.against and str(self.options.against)
        own = {"estimator": self.options.estimator, "against": against}
        return super().filled_in() | own | dict.fromkeys(("n_sim", "seed", "method"))

    def _lines(self, values: Floats) -> Doubles:
        """From (time, ...) to (..., term): the slope, any coefficients, and the intercept."""
        shape, values = values.shape[1:], values.reshape(len(values), -1)
        fewest = self.design.fewest_values if self.design else FEWEST_FOR_A_SLOPE
        enough = np.isfinite(values).sum(axis=0) >= self.options.min_samples(self.n_time, fewest)
        series = np.array(values.T, float, order="C")
        series[~enough] = 0
        if self.design:
            fit = self.design.fit(series.T)
            lines = np.column_stack([fit.coefficients, intercepts(self.design, fit)])
        else:
            found = least_squares(series)
            lines = (
                found if self.options.estimator == "ols" else theil_sen(series, found[0], np.nan)
            )[:2].T
        lines[~enough] = np.nan
        return lines.reshape(*shape, lines.shape[1])

    def adjusted_answer(self, values: Floats, table: None, **inputs: Doubles) -> Arrays:
        return self.answer(values, table, **inputs)

    def answer(self, values: Floats, table: None, observed: Floats | None = None) -> Arrays:
        lines = np.ascontiguousarray(self._lines(values).transpose(0, 2, 1))  # (cell, term, member)
        used = np.isfinite(lines)
        count = np.where(used.sum(axis=2) > 1, used.sum(axis=2), np.nan)
        mean = np.where(used, lines, 0).sum(axis=2) / count
        squares = (np.where(used, lines - mean[..., None], 0) ** 2).sum(axis=2)
        errors = np.sqrt(squares / (count * (count - 1)))[:, :-1]

        present = np.isfinite(values)
        low, high = (each.reduce(np.where(present, values, np.nan)) for each in (np.fmin, np.fmax))
        reasons = {
            Status.NO_DATA: ~present.any(axis=(0, 2)),
            Status.TOO_FEW_VALUES: np.isnan(count[:, 0]),
            Status.CONSTANT: ~(high > low).any(axis=1),
            Status.NO_USABLE_NOISE_FIT: ~(1e-13 * np.abs(mean[:, 0]) < errors[:, 0])
            | np.isinf(errors[:, 0]),
        }
        status = np.select(list(reasons.values()), list(reasons), Status.TESTED)
        errors[status != Status.TESTED] = np.nan
        alpha, freedom = self.options.alpha, count[:, :-1] - 1
        found = estimates(mean[:, :-1], -stdtrit(freedom, alpha / 2) * errors)
        p_value = 2 * stdtr(freedom[:, 0], -np.abs(mean[:, 0]) / errors[:, 0])
        agreeing = agreement(lines[:, 0].T, mean[:, 0])
        return (
            found
            | {
                "intercept": mean[:, -1],
                "p_value": reconcile(p_value, found["significant"], alpha),
                "agreement": np.where(status == Status.TESTED, agreeing, np.nan),
                "n_members": used[:, 0].sum(axis=1),
                "n_valid": np.count_nonzero(present.sum(axis=2) > 1, axis=0),
                "status": status,
            }
            | ({} if observed is None else self._placed(observed, values))
        )

    def _placed(self, observed: Floats, values: Floats) -> Arrays:
        """The members are given the observed record's gaps, so that like is compared with like."""
        own = self._lines(observed)[:, :1]
        slopes = self._lines(np.where(np.isfinite(observed)[..., None], values, np.nan))[..., 0]
        count = np.count_nonzero(~np.isnan(slopes + own), axis=1)
        lower = np.sum((slopes < own) + 0.5 * (slopes == own), axis=1)
        return {
            "observed_slope": own[:, 0],
            "observed_quantile": lower / np.where(count > 1, count, np.nan),
        }
