"""How noisy is each series? The long-run variance."""

from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from msx.methods.common.cells import Arrays, Floats
from msx.methods.common.cost import Cost
from msx.methods.common.driver import array_function, run
from msx.methods.common.method import Method
from msx.methods.common.output import (
    AR_ORDER,
    AR_SUM,
    COVERAGE,
    LRV,
    TREATMENT,
    Coords,
    Output,
    Outputs,
    counters,
)
from msx.methods.common.result import Result
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.noise.noise_options import NoiseOptions
from msx.methods.noise.refit import gain_cost, gain_table, refit
from msx.methods.noise.scan_cost import fit_cost
from msx.methods.null.lazy_table import LazyTable
from msx.methods.null.simulation import Simulation, default_draws, gap_shares


@array_function(NoiseOptions)
def long_run_variance(data: ArrayLike, axis: int, options: NoiseOptions) -> Result:
    """Estimate the sum of the noise's autocovariances, whatever smooth trend lies under it.

    Returns
    -------
    Result
        ``lrv``, ``n_valid`` and ``status``. For AR fits also ``ar_order``, ``ar_sum``,
        ``innovation_variance`` and ``ar_coef``, whose last axis is the lag, from 1. Calibrated,
        also ``n_outliers`` and ``n_features``.
    """
    return run(LongRunVariance, data, axis, options)


_AR_FIT = {
    "ar_order": AR_ORDER,
    "ar_coef": Output("autoregressive coefficient; zero beyond the order", dims=("lag",)),
    "ar_sum": AR_SUM,
    "innovation_variance": Output("variance of the innovations", unit="variance"),
}


class LongRunVariance(Method[NoiseOptions]):
    """The noise fit alone."""

    name, title = "lrv", "Long-run variance"

    @cached_property
    def noise(self) -> NoiseModel:
        """The fit, with every choice made."""
        return self.options.noise_model(self.n_time)

    @property
    def outputs(self) -> Outputs:
        fit = _AR_FIT if self.noise.estimator in ("kv", "hvk") else {}
        treatment = TREATMENT if self.noise.calibrated or self.noise.tame else {}
        return {"lrv": LRV} | fit | treatment | COVERAGE

    @property
    def coords(self) -> Coords:
        lags = range(1, self.noise.n_lags + 1)
        return counters(lag=(lags, "lag in samples")) if "ar_coef" in self.outputs else {}

    def filled_in(self) -> dict[str, Any]:
        return self.noise.settings

    @property
    def _like(self) -> Simulation:
        """The noise behind the default `trend_test`."""
        shares = gap_shares(self.options.min_valid)
        return Simulation(self.n_time, default_draws(self.n_time), 0, shares=shares)

    @property
    def cost(self) -> Cost:
        return fit_cost(self.noise, self.n_time) + gain_cost(self.noise, self._like)

    def table(self) -> LazyTable | None:
        """What tells whether a series' features count."""
        return gain_table(self.noise, self._like)

    def answer(self, values: Floats, table: LazyTable | None) -> Arrays:
        engine = Engine(self.noise, self.options.min_samples(self.n_time))
        first = engine.scan(values, coefficients=True)
        return refit(engine, table, values, first, coefficients=True).over(first)
