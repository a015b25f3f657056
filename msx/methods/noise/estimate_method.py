"""The base class of the methods that give confidence intervals for weighted sums."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.status import Status
from msx.methods.noise.adjusted import Adjusted, AdjustedMethod
from msx.methods.noise.engine import FEWEST_SIMULATED, Engine
from msx.methods.noise.refit import refit
from msx.methods.noise.weighted_sums import fitted_sigmas, overlaps
from msx.methods.null.lazy_table import LazyTable


class EstimateMethod(AdjustedMethod[Adjusted]):
    """Measures the noise of each sum: exactly under the fitted model, or on a control run."""

    @property
    @abstractmethod
    def weights(self) -> list[Doubles]:
        """The weights of each sum, with a norm of 1."""

    @cached_property
    def _overlaps(self) -> Doubles:
        return overlaps(self.weights)

    def measure_noise(
        self, values: Floats, table: LazyTable, sigma: Doubles | None, control: Doubles | None
    ) -> Arrays:
        """The fit that stands, with the (cell, sum) ``sigmas`` and its ``place`` in a table."""
        engine = Engine(self.noise, self.options.min_samples(self.n_time))
        if self.control and control is not None:
            measured = self.control.measure(control, self.weights, values)
            sigmas = np.sqrt(measured["variances"])
            found = engine.scan(values, sigmas[:, -1].copy(), tamed=self.noise.tame) | measured
            found |= {"sigmas": sigmas, "n_features": np.zeros(len(sigmas), np.int32)}
        else:
            found = engine.scan(values, sigma, coefficients=True, tamed=self.noise.tame)
            second = refit(engine, table.gains, values, found, coefficients=True)
            found = second.at(self.options.alpha).over(found)
            found["sigmas"] = fitted_sigmas(self.noise, found, self._overlaps, self.n_time)
            found["place"] = found["ar_sum"]
        for name in found.keys() & {"sigmas", "ar_sum", "control_variance_ratio"}:
            found[name][found["status"] != Status.TESTED] = np.nan
        return found

    def measure_simulated(self, noise: Doubles) -> tuple[Doubles, Doubles]:
        """The ``sigmas`` of simulated series, and their coefficient sums."""
        engine = Engine(self.null_noise, FEWEST_SIMULATED, screened=False)
        sigma = np.ones(noise.shape[1]) if engine.noise.known else None
        fit = engine.scan(noise, sigma, coefficients=True)
        return fitted_sigmas(engine.noise, fit, self._overlaps, self.n_time), fit["ar_sum"]
