"""The long-run variance on NumPy arrays."""

from typing import Any

from numpy.typing import ArrayLike

from msx.methods.common.cells import Cells
from msx.methods.common.result import Result
from msx.methods.noise import refit as features
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.noise.noise_options import NoiseOptions
from msx.methods.noise.simulated_options import make_options
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation, default_draws, gap_shares


def long_run_variance(data: ArrayLike, axis: int = -1, **options: Any) -> Result:
    """Estimate the sum of the noise's autocovariances, whatever smooth trend lies under it.

    Parameters
    ----------
    data : array_like
        Evenly spaced series. NaN, infinite and masked values are gaps.
    axis : int
        The time axis.
    estimator : {"kv", "hvk", "iid", "block_mean", "block_median", "block_rms"}
        AR fits after Khismatullina and Vogt (2019) or Hall and Van Keilegom (2003); half the
        mean squared difference; or the block estimators of Wu and Zhao (2007).
    method : {"published", "calibrated"}
        "calibrated" gives the fit behind the default `trend_test`: it tames spikes, takes out
        the line and any clear features, and scales `ar_order`, `q` and `rbar` to the record. It
        counts no memory longer than a twelfth of the record.
    ar_order : int or (int, int), optional
        The AR order, or the least and the greatest to choose from. As published, (1, 4).
    criterion : {"bic", "aic", "aicc", "fpe", "hq"}, optional
        What chooses the order, among the causal fits. By default "bic".
    q : int, optional
        The lag of the pilot differences; 25 as published. "hvk" uses the lags within q / 5 of it.
    rbar : int, optional
        The greatest lag of the second step's differences; 10 as published.
    block_length : int, optional
        For the block estimators. By default the record's length to the power 5/12.
    variance_factor : float, default 1
        Multiplies the estimate, for data that has lost some of its variance: n / (n - 1) for
        anomalies from a climatology of the same n years.
    min_valid : float, default 0.7
        The share of its steps that a series must have; and it needs at least 20.
    outliers : {"tame", "keep"}, optional
        Whether isolated spikes are pulled back to their neighbours first. By default they are
        under the calibrated method, unless the noise is given.

    Returns
    -------
    Result
        ``lrv``, ``n_valid`` and ``status``. For AR fits also ``ar_order``, ``ar_sum``,
        ``innovation_variance`` and ``ar_coef``, whose last axis is the lag, from 1. Calibrated,
        also ``n_outliers`` and ``n_features``.
    """
    chosen, cells = make_options(NoiseOptions, options), Cells.of(data, axis)
    return fit_cells(chosen, cells, gain_table(chosen, cells.n_time))


def gain_table(options: NoiseOptions, n_time: int) -> NullTable | None:
    """What tells whether a series' features count: as in the default `trend_test`."""
    like = Simulation(n_time, default_draws(n_time), 0, shares=gap_shares(options.min_valid))
    return features.gain_table(options.noise_model(n_time), like)


def fit_cells(options: NoiseOptions, cells: Cells, gains: NullTable | None) -> Result:
    """`long_run_variance`, with its arguments checked."""
    model = options.noise_model(cells.n_time)
    engine = Engine(model, options.min_samples(cells.n_time))
    first = engine.scan(cells.values, coefficients=True)
    found = features.refit(engine, gains, cells.values, first, coefficients=True).over(first)
    kept = {name: found[name] for name in result_names(model)}
    return Result(cells.restore(kept), settings(options, model))


def result_names(model: NoiseModel) -> tuple[str, ...]:
    """What this estimator gives."""
    ar_fit = ("ar_order", "ar_coef", "ar_sum", "innovation_variance")
    counts = ("n_outliers", "n_features") if model.calibrated or model.tame else ()
    fit = ar_fit if model.estimator in ("kv", "hvk") else ()
    return ("lrv", *fit, *counts, "n_valid", "status")


def settings(options: NoiseOptions, model: NoiseModel) -> dict[str, Any]:
    """Every option that takes effect."""
    return {"method": options.method, "min_valid": options.min_valid} | model.settings
