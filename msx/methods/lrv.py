"""How noisy is each series? The long-run variance."""

from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from msx.methods.common.cells import Arrays, Floats
from msx.methods.common.cost import Workload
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
from msx.methods.noise.refit import gain_table, refit
from msx.methods.null.lazy_table import LazyTable
from msx.methods.null.simulation import Simulation, default_draws, gap_shares


@array_function(NoiseOptions)
def long_run_variance(data: ArrayLike, axis: int, options: NoiseOptions) -> Result:
    """Estimate the long-run variance of the noise in each series.

    The long-run variance is the sum of the autocovariances at all lags. It sets the uncertainty of
    a mean or a slope, and is estimated whatever smooth trend lies under the noise.

    Returns
    -------
    Result
        Unless stated, each array has the shape of the data without its time axis.

        - ``lrv``
        - ``ar_order``
        - ``ar_sum``
        - ``ar_coef``: These are the autoregressive coefficients, along the lag from 1.
        - ``innovation_variance``: This is the variance of the innovations of that fit.
        - ``n_outliers``
        - ``n_features``
        - ``n_valid``
        - ``status``

    See Also
    --------
    TrendAccessor.lrv : Do the same for a Dataset or DataArray.
    spectral_test : Test whether an autoregressive model fits the noise.

    Notes
    -----
    Only the autoregressive estimators give coefficients. The calibrated estimate counts no memory
    longer than a twelfth of the record, so it is too low for a short record with strong
    autocorrelation. The manual's page :doc:`/docs/specification` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(500)
    >>> result = msx.long_run_variance(noise + np.linspace(0, 1, 500))
    >>> bool(0.5 < result.lrv < 1.5)
    True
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
    def workload(self) -> Workload:
        return Workload(8 * self.noise.passes * self.n_time)  # the kernels fit eight series at once

    def table(self) -> LazyTable | None:
        """What tells whether a series' features count."""
        return gain_table(self.noise, self._like)

    def answer(self, values: Floats, table: LazyTable | None) -> Arrays:
        engine = Engine(self.noise, self.options.min_samples(self.n_time))
        first = engine.scan(values, coefficients=True)
        return refit(engine, table, values, first, coefficients=True).over(first)
