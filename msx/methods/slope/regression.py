"""The slope with covariates, or against another series: multiple regression under AR noise."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from msx.methods.common.cells import Arrays, Doubles, Floats, mean_of_rows
from msx.methods.common.covariates import Design, Fit
from msx.methods.common.gaps import outer_share
from msx.methods.common.output import AR_SUM, COVERAGE, TREATMENT, Outputs
from msx.methods.common.status import Status
from msx.methods.noise.estimate_method import EstimateMethod
from msx.methods.noise.refit import allow_for
from msx.methods.null.lazy_table import LazyTable, simulated
from msx.methods.null.null_table import NullTable, reconcile
from msx.methods.null.simulation import Simulation
from msx.methods.slope.slope_options import SlopeOptions, line_outputs, with_interval
from msx.methods.unfitted.basis import ORDER_TEST
from msx.methods.unfitted.line import least_squares


class Regression(EstimateMethod[SlopeOptions]):
    """The first term of its design gives the slope, and the others the coefficients."""

    name, title = "slope", "Slope with a confidence interval"

    @cached_property
    def regression(self) -> Design:
        """The `design`, which this method always has."""
        assert self.design is not None
        return self.design

    @property
    def outputs(self) -> Outputs:
        fit = {"ar_sum": AR_SUM, **self.control_outputs, **TREATMENT, "order_test": ORDER_TEST}
        return line_outputs(self.options) | fit | COVERAGE

    @property
    def added_outputs(self) -> Outputs:
        own = self.options.covariates and with_interval("coefficient", self.coefficient_output)
        return (own or {}) | super().added_outputs

    def filled_in(self) -> dict[str, Any]:
        against = self.options.against and str(self.options.against)
        return super().filled_in() | {"estimator": "ols", "against": against}

    @property
    def work_per_cell(self) -> int:
        return 2 * self.n_time

    @property
    def n_statistics(self) -> int:
        return len(self.regression.terms.names)

    @cached_property
    def _norms(self) -> Doubles:
        return np.asarray(np.linalg.norm(self.regression.weights, axis=1))

    @property
    def weights(self) -> list[Doubles]:
        return list(self.regression.weights / self._norms[:, None])

    def table(self) -> list[LazyTable]:
        """For each term, that of its coefficient's error over its standard error."""
        return [allow_for(each, self.noise, self.simulation) for each in self._simulate()]

    @simulated
    def _simulate(self, simulation: Simulation) -> list[NullTable]:
        def sizes(fit: Fit) -> Doubles:
            return np.asarray(np.abs(fit.coefficients) / self._errors(fit))

        def statistics(noise: Doubles) -> tuple[Doubles, Doubles]:
            fit = self.regression.fit(noise)
            sigmas, ar_sum = self.measure_simulated(fit.rest)
            return sizes(fit) / sigmas, ar_sum

        simulation = replace(simulation, design=None)  # the statistics need its coefficients
        if self.control:
            return self.control.tables(
                simulation, self.weights, lambda noise: sizes(self.regression.fit(noise)), np.divide
            )
        return [
            each.stricter(self.regression.alpha_share) for each in simulation.tables(statistics)
        ]

    def _errors(self, fit: Fit) -> Doubles:
        """The (cell, term) standard errors, over the sigmas of their weights."""
        errors = self._norms * np.sqrt(fit.dilution)
        if self.calibrated and not self.noise.known:  # as for a plain slope
            errors[:, 0] *= np.sqrt(np.fmax(least_squares(np.ascontiguousarray(fit.rest.T))[3], 1))
        return np.asarray(errors)

    def answer(
        self,
        values: Floats,
        table: list[LazyTable],
        sigma: Doubles | None = None,
        control: Doubles | None = None,
    ) -> Arrays:
        fit, screened = self.regression.fit(values), self.screen(values, self.regression)
        found = self.measure_noise(fit.rest, table[0], sigma, control)
        # The residuals of an exact fit are constant, but the series is not.
        status = np.where(
            found["status"] == Status.CONSTANT, Status.NO_USABLE_NOISE_FIT, found["status"]
        )
        status = np.where(screened["status"] == Status.TESTED, status, screened["status"])
        status[np.isnan(fit.coefficients[:, 0]) & (status == Status.TESTED)] = Status.TOO_FEW_VALUES
        fit.coefficients[np.isnan(screened["slope"])] = np.nan
        errors, place = self._errors(fit) * found["sigmas"], (found["place"], found["gap_share"])
        if self.calibrated and not self.noise.known:  # the table sees no empty start or end
            gapped = np.flatnonzero(screened["n_valid"] < self.n_time)
            errors[gapped] *= np.sqrt(1 + outer_share(np.isfinite(fit.rest.T[gapped])))[:, None]
        for each in (
            errors,
            *(found[k] for k in found.keys() & {"ar_sum", "control_variance_ratio"}),
        ):
            each[status != Status.TESTED] = np.nan

        critical = [each.critical_at(self.options.alpha, *place) for each in table]
        found |= estimates(fit.coefficients, np.column_stack(critical) * errors)
        p_value = table[0].p_values(np.abs(found["slope"]) / errors[:, 0], *place)
        return found | {
            "p_value": reconcile(p_value, found["significant"], self.options.alpha),
            "intercept": intercepts(self.regression, fit),
            "order_test": np.zeros(len(status), bool),
            "status": status,
        }

    def with_covariates(self, values: Floats, table: Any, inputs: Arrays) -> Arrays:
        return self.answer(values, table, **inputs)


def intercepts(design: Design, fit: Fit) -> Doubles:
    """Each line's value where the first term is zero, and the others are at their means."""
    level = mean_of_rows(np.ascontiguousarray(fit.rest.T))
    return np.asarray(level - fit.coefficients[:, 0] * design.terms.values[0].mean())


def estimates(coefficients: Doubles, margins: Doubles) -> Arrays:
    """From (cell, term) arrays, the slope and the other coefficients with their intervals."""
    found: Arrays = {"significant": np.abs(coefficients[:, 0]) > margins[:, 0]}
    ends = {"": coefficients, "_lower": coefficients - margins, "_upper": coefficients + margins}
    for end, each in ends.items():
        found |= {f"slope{end}": each[:, 0], f"coefficient{end}": each[:, 1:]}
    return found
