"""Does a time-varying ARMA model fit the noise?"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from msx.methods.common.cells import Arrays, Floats
from msx.methods.common.cost import Workload
from msx.methods.common.driver import array_function, run
from msx.methods.common.method import Method
from msx.methods.common.output import COVERAGE, P_VALUE, TIME, Output, Outputs, Unit
from msx.methods.common.polynomials import remove_polynomial
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.noise.engine import screen_cells
from msx.methods.spectral import distances
from msx.methods.spectral.bootstrap import replicates
from msx.methods.spectral.bound import NormalBound, SieveBound, sieve_bound, verdicts
from msx.methods.spectral.models import fitted_spectrum, local_parameters
from msx.methods.spectral.periodogram import local_periodograms, split_blocks
from msx.methods.spectral.spectral_options import SpectralOptions

WORK_PER_STEP = 64
"""Work elements for each step of a cell: a batch then has room for several draws at a time."""


@array_function(SpectralOptions)
def spectral_test(data: ArrayLike, axis: int, options: SpectralOptions) -> Result:
    """Test whether a time-varying ARMA model fits the noise of each series.

    This is the test of Preuss, Vetter and Dette (2011). The model is fitted afresh in each block of
    the record, so it is no test of stationarity. A series with missing values is not tested.

    Returns
    -------
    Result
        Unless stated, each array has the shape of the data without its time axis.

        - ``significant``: This is true where the model does not fit.
        - ``p_value``
        - ``statistic``
        - ``distance``, ``distance_upper``: These are the estimated distance of the spectrum from
          the model, and its upper confidence bound.
        - ``close``, ``close_p_value``: With ``tolerance``, these say whether the distance is
          significantly smaller than that.
        - ``local_variance``, ``local_ar_sum``: With ``local_estimates``, these are the parameters
          of the model along time.
        - ``n_valid``
        - ``status``

    See Also
    --------
    TrendAccessor.spectral_test : Do the same for a Dataset or DataArray.
    long_run_variance : Fit the noise model of the trend test.

    Notes
    -----
    The manual's page :doc:`/docs/related-methods` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(200)
    >>> smoothed = np.convolve(noise, np.ones(3), 'valid')
    >>> bool(msx.spectral_test(smoothed, ar_order=0).significant)
    True
    """
    return run(SpectralTest, data, axis, options)


class SpectralTest(Method[SpectralOptions]):
    """The distance of local periodograms from the fitted spectra, against its bootstrap."""

    name, title = "spectral_test", "Spectral test of the noise model"
    seconds_per_value = 4e-5
    minds_cycles = False  # one is a misfit like any other

    @property
    def outputs(self) -> Outputs:
        unit: Unit = "1"
        distance = "relative squared distance of the spectrum from the model"
        if self.options.statistic == "absolute":
            unit = "none"
            distance = "squared distance of the spectrum from the model, in the data's units^4"
        bound, basis = "bootstrap upper bound", "bootstrap"
        if self.options.calibration == "normal":
            bound = "large-sample upper bound, often too low in short records,"
            basis = "large-sample"
        outputs = {
            "statistic": Output(f"{self.options.statistic} spectral statistic"),
            "p_value": P_VALUE,
            "significant": Output("the noise model is rejected at alpha; no where not tested", "?"),
            "distance": Output(distance, unit=unit),
            "distance_upper": Output(f"{bound} on the {distance}", unit=unit),
        }
        if self.options.tolerance is not None:
            outputs["close_p_value"] = Output(f"{basis} p-value against a distance above tolerance")
            outputs["close"] = Output("close_p_value is at most alpha; no where not tested", "?")
        if self.options.local_estimates:
            outputs["local_variance"] = Output(
                "local innovation variance", unit="variance", dims=(TIME,)
            )
            outputs["local_ar_sum"] = Output("local sum of the AR coefficients", dims=(TIME,))
        return outputs | COVERAGE

    @property
    def work_per_cell(self) -> int:
        products = (self.options.ar_order + 1) ** 2 * (self.options.calibration == "time")
        local = 8 * self.filled_in()["block_length"] if self.options.local_estimates else 0
        return int(max(WORK_PER_STEP, products, local) * self.n_time)

    @property
    def workload(self) -> Workload:
        options = self.options
        n_series = 1 if options.calibration == "normal" else options.n_sim
        trials = 1 + 25 * options.ma_order**2.5  # an MA part is found by trial
        lags = options.ar_order**3 / 30 if options.calibration == "time" else 0
        return Workload(
            self.n_time * (n_series * (2 + trials * (1 + options.ar_order / 4) / 8) + lags)
        )

    def filled_in(self) -> dict[str, Any]:
        options = self.options.for_length(self.n_time)
        return {
            "n_blocks": options.n_blocks,
            "bandwidth": options.bandwidth,
            "block_length": options.block_shape(self.n_time)[1],
            "trend_degree": options.trend_degree(self.n_time),
        } | dict.fromkeys(("n_sim", "seed") if options.calibration == "normal" else ())

    def answer(self, values: Floats, table: None) -> Arrays:
        options, results = self.options.for_length(self.n_time), screen_cells(values, self.n_time)
        status = results["status"]
        with np.errstate(all="ignore"):  # Whatever is not finite gets a status.
            noise, unit, noiseless = _noise_of(values.T, options)
            status[noiseless & (status == Status.TESTED)] = Status.NO_USABLE_NOISE_FIT
            tested = status == Status.TESTED
            figures = np.full((4, len(status)), np.nan)
            if tested.any():
                figures[:, tested] = _test_noise(noise[tested], options)
            absolute = options.statistic == "absolute"
            units = (unit**2 / (2 * np.pi)) ** 2 if absolute else np.ones(len(status))
            figures[2:] *= units
            failed = tested & ~(np.isfinite(figures).all(0) & (figures[3] > 0))
        status[failed] = Status.NO_USABLE_NOISE_FIT
        figures[:, failed] = np.nan
        statistic, p_value, distance, error = figures
        results |= {
            "statistic": statistic,
            "p_value": p_value,
            "significant": p_value <= options.alpha,
            "distance": distance,
        }
        if options.local_estimates:
            tested, local = status == Status.TESTED, np.full((2, *noise.shape), np.nan)
            with np.errstate(all="ignore"):
                local[:, tested] = local_parameters(
                    noise[tested], options.block_shape(self.n_time)[1], options
                )
                results |= {
                    "local_variance": local[0] * unit[:, None] ** 2,
                    "local_ar_sum": local[1],
                }
        # The paper's bound stays as a floor: the periodogram sees lags that the sieve does not.
        bounds: list[NormalBound | SieveBound] = [NormalBound(distance, error)]
        with np.errstate(all="ignore"):
            if options.calibration != "normal":
                bounds.append(sieve_bound(noise, status == Status.TESTED, units, options))
            return results | verdicts(bounds, options)


def _noise_of(values: Floats, options: SpectralOptions) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Return each row's noise in a unit that cannot overflow, that unit, and which have none."""
    size = np.abs(values).max(-1, keepdims=True).astype(np.float64)
    noise = remove_polynomial(values / size, options.trend_degree(values.shape[-1]))
    spread = np.sqrt((noise**2).mean(-1, keepdims=True))
    blocks = split_blocks(values, options.block_shape(values.shape[-1]))
    noiseless = (np.ptp(blocks, axis=-1) == 0).any(-1)
    noiseless |= spread[:, 0] <= 4 * np.finfo(values.dtype).eps
    known = options.innovation_variance
    unit = spread * size if known is None else np.full(size.shape, float(known) ** 0.5)
    return noise * (size / unit), unit[:, 0], noiseless


def _test_noise(noise: Floats, options: SpectralOptions) -> Floats:
    """Return the rows statistic, p-value, distance and its standard error."""
    power = local_periodograms(noise, options.block_shape(noise.shape[-1]))
    spectrum = fitted_spectrum(power, options)
    observed = distances.statistic(power, spectrum, options)
    if options.calibration == "normal":
        p_value = ndtr(-observed)
    else:
        reached = np.ones(len(noise))
        for draws in replicates(noise, spectrum, options):
            simulated = distances.statistic(draws, fitted_spectrum(draws, options), options)
            reached += (~(simulated < observed[:, None])).sum(-1)  # A failed draw is no evidence.
        p_value = reached / (options.n_sim + 1)
    distance = distances.distance(power, spectrum, options)
    return np.stack(
        [observed, p_value, distance, distances.standard_error(power, spectrum, options)]
    )
