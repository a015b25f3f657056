"""The options of `slope`."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from msx.methods.common.covariates import Covariates, Design
from msx.methods.common.options import option
from msx.methods.common.output import SIGNIFICANCE, Output, Outputs
from msx.methods.common.percent import PercentOptions
from msx.methods.constants import FEWEST_FOR_A_SLOPE
from msx.methods.noise.adjusted import AdjustedOptions
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.noise.simulated_options import level

SHORT_RECORD = 60
"""Below this the noise is fitted with one order less. The interval rests on that fit alone, whose
error would otherwise cost the test of a weak line some 0.04 of its power."""


class SlopeOptions(PercentOptions, AdjustedOptions):
    """The options of `slope`."""

    estimator: Literal["ols", "theil_sen"] = option(  # type: ignore[assignment]
        "ols",
        '"ols" is ordinary least squares. "theil_sen" is the median slope of all pairs of values, '
        "after Sen (1968), which resists outliers and skewness.",
        main=True,
    )
    alpha: float = level("The confidence interval misses the slope with at most this probability.")
    outliers: Literal["tame", "keep"] = option(
        "keep",
        '"tame" shrinks isolated outliers towards the running median before the line is fitted.',
    )
    against: Any = option(
        None,
        "The slope is given per unit of this series, such as global mean temperature, and not per "
        "unit of time. It is given in the same way as `covariates`.",
        per="record",
        main=True,
        form=("xarray.DataArray, pandas.Series or str", "array_like"),
    )
    observed: Any = option(
        None,
        "The slope of this observed record is placed among those of the ensemble. It needs "
        "`members`, and must be on the same grid.",
        per="step",
        in_table=False,
        form=("xarray.DataArray or xarray.Dataset", "array_like"),
    )

    def check(self) -> None:
        for name in self.shared_inputs:
            self.refuse_idle(
                ("estimator", "outliers"), f"with {name}=, which is fitted by least squares"
            )
        if self.members is not None:
            self.refuse_idle(
                ("outliers", "n_sim", "seed"), "with members=, whose slopes give the interval"
            )
        elif self.observed is not None:
            raise ValueError(
                "observed= is placed among an ensemble's members; name them with members="
            )
        super().check()

    @property
    def has_plain_fit(self) -> bool:
        return super().has_plain_fit and self.against is None

    @property
    def design(self) -> Design | None:
        """The trend is the first term: time, or the series that the slope is against."""
        if not self.shared_inputs:
            return None
        if self.against is not None:
            return Design(self.against + self.covariates)
        steps = np.arange(self.covariates.values.shape[1], dtype=float)
        return Design(Covariates(("time",), steps[None], ("",)) + self.covariates)

    @property
    def chosen_estimator(self) -> str:
        return "kv"

    @property
    def own_trend_test(self) -> bool:
        return self.has_plain_fit

    @property
    def fewest_steps(self) -> int:
        short = self.members is not None or (self.has_plain_fit and not self.tames)
        return FEWEST_FOR_A_SLOPE if short else super().fewest_steps

    def noise_model(self, n_time: int) -> NoiseModel:
        model = super().noise_model(n_time)
        return replace(model, orders=(1, 1)) if model.own_order and n_time < SHORT_RECORD else model


def line_outputs(options: SlopeOptions) -> Outputs:
    """The slope, its interval and its test, which every kind of `slope` gives."""
    kind = "least-squares" if options.estimator == "ols" else "Theil-Sen"
    slope = Output(f"{kind} slope", unit="rate")
    intercept = Output("value of the line at time zero", unit="intercept")
    if against := options.against:
        slope = Output(
            f"{kind} slope against {against}", unit="response", per=(*against.units, *against.names)
        )
        intercept = Output(f"value of the line where {against} is zero", unit="level")
    return with_interval("slope", slope) | {"intercept": intercept} | SIGNIFICANCE


def with_interval(name: str, output: Output) -> Outputs:
    """An estimate, and the ends of its confidence interval."""
    return {name: output} | {
        f"{name}_{end}": replace(output, long_name=f"{end} end of the {name}'s confidence interval")
        for end in ("lower", "upper")
    }
