"""The base class of the methods that take an ensemble's mean, and remove drift and covariates."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from scipy.special import ndtri

from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.covariates import Design
from msx.methods.common.options import option
from msx.methods.common.output import Coords, Output, Outputs
from msx.methods.common.period_slopes import period_slopes
from msx.methods.common.status import Status
from msx.methods.constants import MIN_SAMPLES, MOST_COLLINEARITY
from msx.methods.noise.control import DRIFT, VARIANCE_RATIO, Control
from msx.methods.noise.engine import Engine
from msx.methods.noise.ensemble import Ensemble
from msx.methods.noise.noise_model import SCREENING
from msx.methods.noise.simulated_method import SimulatedMethod
from msx.methods.noise.simulated_options import ControlOptions
from msx.methods.null.simulation import Simulation

COVARIATE = "covariate"


AGREEMENT = Output("share of the members whose slope has the sign of the ensemble mean's")

_DRIFT = {
    "control_drift": Output("least-squares slope of the control run", unit="rate"),
    "drift_significant": Output("a slope as large as the control's would be significant", "?"),
}


def covariates_option() -> Any:
    """Declare `covariates`."""
    return option(
        None,
        "These series, such as indices of ENSO, volcanoes or the solar cycle, are allowed for by "
        "regression in every cell. They are matched to the data by their dates, if they have any, "
        "and get its seasonal treatment.",
        per="record",
        main=True,
        form=(
            "xarray.DataArray, xarray.Dataset, pandas.DataFrame or str",
            "array_like or pandas.DataFrame",
        ),
        accessor="A string names one of the data's own variables.",
        command="Give FILE for all its series, or FILE:NAME,NAME for some.",
    )


class AdjustedOptions(ControlOptions):
    """The options for covariates, ensembles and drift, which the trend methods share."""

    covariates: Any = covariates_option()
    members: Any = option(
        None,
        "The members of an initial-condition ensemble lie along this dimension. The forced trend "
        "is then tested against their spread, and no noise model is needed.",
        parse=str,
        main=True,
        form=("hashable", "int"),
    )
    remove_drift: bool = option(
        False,
        "If true, the linear drift of the control run is subtracted from the data.",
        in_table=False,
    )

    def check(self) -> None:
        if self.members is not None:
            for name in {"sigma", "control"} & self.inputs.keys():
                raise ValueError(
                    f"with members= the spread of the members is the noise; leave out {name}="
                )
        if self.control is None:
            self.refuse_idle(("remove_drift",), "without control=")
        super().check()

    @property
    def noise_known(self) -> bool:
        return super().noise_known or self.members is not None

    @property
    def has_plain_fit(self) -> bool:
        """Whether the default noise fit is made to the data as it is."""
        return self.own_fit and self.covariates is None

    @property
    def fits_anomalies_alone(self) -> bool:
        """Whether anomalies are judged by their noise fit alone, and not by their annual means."""
        return self.own_fit and not self.has_plain_fit

    def for_anomalies(self, variance_factor: float) -> Self:
        """A fit to months or days misses the swings from year to year, as long memory does."""
        options = super().for_anomalies(variance_factor)
        return options.but(noise="long_memory") if self.fits_anomalies_alone else options

    @property
    def design(self) -> Design | None:
        """The regression that the covariates take part in."""
        return self.covariates and Design(self.covariates, line=True, smooth=True)

    def check_covariates(self) -> None:
        if self.design:
            self.design.check()


Adjusted = TypeVar("Adjusted", bound=AdjustedOptions)


class AdjustedMethod(SimulatedMethod[Adjusted]):
    """A method whose `answer` gets the adjusted series, and an ensemble's noise as ``control``."""

    @cached_property
    def design(self) -> Design | None:
        """The regression on the covariates, if there are any."""
        return self.options.design

    def check(self) -> None:
        if self.options.members is not None and self.n_series < 2:
            raise ValueError(
                f"members={self.options.members!r} has {self.n_series} member, and a spread needs "
                "at least two; add members, or leave it out"
            )

    @property
    def control(self) -> Control | None:
        if self.options.members is not None:
            return Ensemble.of_members(self.n_series, self.n_time)
        control = super().control
        return control and replace(control, drift_removed=self.options.remove_drift)

    @property
    def control_outputs(self) -> Outputs:
        """What `answer` says of a control run."""
        return {} if self.options.control is None else {"control_variance_ratio": VARIANCE_RATIO}

    @property
    def simulation(self) -> Simulation:
        return replace(super().simulation, design=self.design)

    @property
    def passes(self) -> float:
        return super().passes + (0.3 if self.design else 0)

    @property
    def slope_dims(self) -> tuple[str, ...]:
        """The dimensions that `slopes` adds to those of the cells."""
        return ()

    def slopes(self, series: Doubles) -> Doubles:
        """The slopes of (cell, time) series, whose signs the members may agree on."""
        return period_slopes(series, [0], [self.n_time - 1], self.options.min_valid)[0][:, 0]

    @property
    def coefficient_output(self) -> Output:
        """Describe ``coefficient``."""
        units = set(self.options.covariates.units)
        per = (units.pop() if len(units) == 1 else "", "the covariate")
        return Output("regression coefficient", unit="response", dims=(COVARIATE,), per=per)

    @property
    def added_outputs(self) -> Outputs:
        found = {"coefficient": self.coefficient_output} if self.options.covariates else {}
        if self.options.members is not None:
            found["agreement"] = replace(AGREEMENT, dims=self.slope_dims)
        return found | ({} if self.options.control is None else _DRIFT)

    @property
    def added_coords(self) -> Coords:
        if not self.options.covariates:
            return {}
        names = Output("covariate", "O", "none", (COVARIATE,))
        return {COVARIATE: (names, self.options.covariates.names)}

    @property
    def batch_work(self) -> int:
        if self.options.members is not None:
            return max(self.work_per_cell, 2 * self.n_series * self.n_time)
        copied = self.design or self.options.remove_drift
        return max(self.work_per_cell, self.n_time // 4 if copied else 0)

    def filled_in(self) -> dict[str, Any]:
        options, found = self.options, super().filled_in()
        found["covariates"] = options.covariates and str(options.covariates)
        if options.members is not None:
            found |= {"control": None, "n_members": self.n_series}
        return found | ({"remove_drift": None} if options.control is None else {})

    def adjusted_answer(self, values: Floats, table: Any, **inputs: Doubles) -> Arrays:
        added, control, members = Arrays(), self.control, values
        if isinstance(control, Ensemble):
            mean, condensed = control.split(members)
            values, inputs = mean.T, inputs | {"control": condensed.T}
        elif control:
            drift = inputs["control"][DRIFT]
            large = np.abs(drift) > ndtri(1 - self.options.alpha / 2) * np.sqrt(
                control.slope_variance(inputs["control"])
            )
            added |= {"control_drift": drift, "drift_significant": large}
            if self.options.remove_drift:
                time = np.arange(self.n_time)[:, None] - (self.n_time - 1) / 2
                values = values - np.nan_to_num(drift) * time
        found = self.with_covariates(values, table, inputs) | added
        if isinstance(control, Ensemble):
            alone = (found["status"] == Status.NO_DATA) & np.isfinite(members).any(axis=(0, 2))
            found["status"][alone] = Status.TOO_FEW_VALUES
            found["agreement"] = self._agreement(members, values)
            found["agreement"][found["status"] != Status.TESTED] = np.nan
        return found

    def _agreement(self, members: Floats, mean: Floats) -> Doubles:
        def slopes(values: Floats) -> Doubles:
            adjusted = self.design.fit(values).rest if self.design else values
            return self.slopes(np.array(adjusted.T, float, order="C"))

        return agreement(
            np.stack([slopes(each) for each in np.moveaxis(members, 2, 0)]), slopes(mean)
        )

    def with_covariates(self, values: Floats, table: Any, inputs: Arrays) -> Arrays:
        """`answer`, on what the covariates leave, and with their ``coefficient``."""
        if self.design is None:
            return self.answer(values, table, **inputs)
        fit = self.design.fit(values)
        screened = self.screen(values, self.design)
        status = screened["status"]
        status[(fit.collinearity > MOST_COLLINEARITY).any(axis=1) & (status == Status.TESTED)] = (
            Status.TOO_FEW_VALUES
        )
        fit.rest[:, status != Status.TESTED] = np.nan
        found = self.answer(fit.rest, table, **inputs)
        found["status"] = np.where(status == Status.TESTED, found["status"], status)
        fit.coefficients[found["status"] != Status.TESTED] = np.nan
        return found | {"n_valid": screened["n_valid"], "coefficient": fit.coefficients}

    def screen(self, values: Floats, design: Design) -> Arrays:
        """Screen the values as they are given. The regression would hide ties and filtering."""
        fewest = self.options.min_samples(self.n_time, max(MIN_SAMPLES, design.fewest_values))
        sigma = np.ones(values.shape[1]) if self.noise.known else None
        return Engine(replace(SCREENING, calibrated=self.calibrated), fewest).scan(values, sigma)


def agreement(slopes: Doubles, of_mean: Doubles) -> Doubles:
    """The share of the (member, ...) slopes that have the sign of the mean's."""
    count = np.count_nonzero(~np.isnan(slopes + of_mean), axis=0)
    alike = np.count_nonzero(np.sign(slopes) == np.sign(of_mean), axis=0)
    return np.asarray(alike / np.where(count, count, np.nan))
