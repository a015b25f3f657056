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
    """Estimate the sum of the noise's autocovariances, whatever smooth trend lies under it.

    Returns
    -------
    Result
        ``lrv``, ``n_valid`` and ``status``. For AR fits also ``ar_order``, ``ar_sum``,
        ``innovation_variance`` and ``ar_coef``, whose last axis is the lag, from 1. Calibrated,
        also ``n_outliers`` and ``n_features``.

    Notes
    -----
    The calibrated fit, which the other methods share, has five steps. T is the record's length.

    1. **Spikes.** A value over 3 robust standard deviations from its running median of five is
       pulled back, all the way from 5. For the first and last value the limits are 2 and 3.3. The
       series' drift is allowed for, and so is a steep approach on both sides, so steps, slopes and
       smooth peaks pass unchanged. The windows see the tamed series; ``slope`` does not. Taming
       shifts the mean of skewed data, so ``deriv=0`` counts the mean as unsure by that much.
    2. **The first fit** is to what the line leaves. It is the difference estimator ``"kv"`` or
       Burg's AR fit, whichever gives the larger variance: alone, the first sees only a quarter of
       the long-run variance of smoothed data. Burg's order is one higher, or the same if you set
       the order. Otherwise the order is fixed, as a criterion drops the small late coefficients
       that reveal hidden memory. 1 - ``ar_sum`` counts as at least 12/T, since no record shows a
       longer memory. So on a short, persistent record ``lrv`` is too low; the critical value allows
       for that. Unless you set the order, there are two checks for slow noise. An AR(1) fit stands
       if its variance is the largest, as a higher order reads a peak such as El Nino's as calm at
       long periods. And from 100 steps, if the three slowest cosines beyond the line hold more than
       the fit allows, the variance is raised by the root of that excess, at most doubled.
    3. **Features** are looked for where ``ar_sum`` exceeds 0.35, or 0.45 from 150 steps. Steps,
       hinges, ramps and bumps are added one at a time, by the restricted likelihood under AR(1)
       noise whose coefficient is free to change. A real feature turns persistent noise white, and a
       chance one does not. Each pays a price for the places and widths that were tried.
    4. **They count** if their gain is rarer than 0.4 ``alpha``, and than 2%, under both AR(1) 0.9
       and long memory with a Hurst exponent of 0.8. The gain is discounted where the remaining
       noise has heavy tails, as the largest burst of skewed noise looks like a bump.
    5. **The second fit** is to what the line and k features leave, with sigma divided by 1 - 6k/T,
       by 0.3 at the least, for the noise that went with them. The same windows are judged again, on
       the series with its features in. That verdict stands, unless only the first finds anything.
       ``lrv``, ``ar_sum``, ``statistic``, ``critical_value`` and ``n_features`` are those of the
       fit that stands, so they can change with ``alpha``.

    Either fit is read at 0.8 ``alpha``. In ``test``, features too weak to count still raise that
    level, by up to ten times, where ``ar_sum`` exceeds 0.65; without this, a smooth rise would be
    found less often at a height of 10 than of 4. The p-value is the least ``alpha`` at which either
    fit rejects, so one that rests on features is never below 2.5 times the chance of their gain.
    With ``estimator="hvk"`` there is no Burg fit, and with ``"iid"`` there are no features either.

    Under the calibrated method, ``q`` is min(25, 2 sqrt T) and ``rbar`` is min(10, 0.8 sqrt T). The
    order is 2, or 3 from 100 steps and 4 from 150; a ``criterion`` chooses from 2 to 4. As
    published, ``q`` is 25 and ``rbar`` is 10, and BIC chooses an order from 1 to 4.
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
