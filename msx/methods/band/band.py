"""The trend with a simultaneous confidence band, of Wu and Zhao (2007), section 4.1."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from msx.methods import complete
from msx.methods.band.bandwidth import plug_in_width
from msx.methods.band.smoother import jackknife_tiles, jackknifed, legendre_fit
from msx.methods.common.cells import Arrays, Cells, Doubles, Floats, in_batches
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.complete import CompleteOptions, Noise
from msx.methods.noise import refit as features
from msx.methods.noise.candidates import candidates_for
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import SCREENING
from msx.methods.null.cache import cached
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation

MIN_WIDTH, MAX_BANDWIDTH = 2.0, 0.5
"""A chosen bandwidth is at least this many steps, and at most this share of the record."""

WIDENING = {"published": 2.0, "calibrated": 1.5}
"""The paper's phi. At 2 the bias of a bent trend takes some five points off the coverage."""

BAND_SHARE = 0.7
"""The share of alpha that the calibrated band spends on noise. The rest pays for what its table
leaves out: the smoother's bias, and the choice of the bandwidth from the data."""

CURVES = ("trend", "lower", "upper")
PER_CELL = ("bandwidth", "lrv", "n_outliers", "n_features", "n_valid", "status")


def trend_band(
    data: ArrayLike, axis: int = -1, *, sigma: ArrayLike | None = None, **options: Any
) -> Result:
    """Estimate each series' trend, with a band that holds all of it at once.

    Parameters
    ----------
    data : array_like
        Evenly spaced series. One with a gap gets status 2 and no band.
    axis : int
        The time axis.
    sigma : float or array_like, optional
        A known long-run standard deviation, or a map of them. Estimated by default.
    alpha : float, default 0.05
        The chance that the true trend leaves the band anywhere.
    method : {"calibrated", "published"}
        "calibrated" allows for the error of the noise fit. "published" is Wu and Zhao (2007):
        ``estimator="block_rms"``, and sigma treated as exact.
    bandwidth : float, optional
        The Gaussian kernel's standard deviation, as a share of the record. By default each
        series has its own: that of Ruppert, Sheather and Wand, widened for dependent noise.
    estimator, ar_order, criterion, q, rbar, block_length, variance_factor, outliers
        The noise fit, as in `long_run_variance`.
    n_sim, seed : int, optional
        As in `trend_test`.

    Returns
    -------
    Result
        ``trend``, ``lower`` and ``upper``, shaped as `data`; and for each series ``bandwidth``,
        ``lrv``, ``n_outliers``, ``n_features``, ``n_valid`` and ``status``.

    Examples
    --------
    >>> truth = np.linspace(0, 3, 100)
    >>> band = trend_band(truth + np.random.default_rng(1).standard_normal(100))
    >>> bool(((band.lower < truth) & (truth < band.upper)).all())
    True
    """
    chosen, cells = BandOptions.of(options, sigma), Cells.of(data, axis)
    found = complete.result(Band.of(chosen, cells.n_time, sigma is not None), cells, sigma)
    for name in CURVES:
        found[name] = np.moveaxis(found[name], -1, axis)
    return found


@dataclass(frozen=True, kw_only=True)
class BandOptions(CompleteOptions):
    """The options of `trend_band`, which documents them."""

    PUBLISHED_ESTIMATOR = "block_rms"

    bandwidth: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.bandwidth
        if given is None:
            return
        if not isinstance(given, Real) or isinstance(given, bool) or not 0 < float(given) < 1:
            raise ValueError(
                "bandwidth is a share of the record, so it must be one number between 0 and 1 "
                f"(0.05 is 5 years in 100); got {given!r}. Leave it out to have it chosen"
            )
        object.__setattr__(self, "bandwidth", float(given))


@dataclass(frozen=True)
class Band:
    """Options checked against a record's length."""

    options: BandOptions
    noise: Noise

    @classmethod
    def of(cls, options: BandOptions, n_time: int, known_sigma: bool) -> "Band":
        """Raise whatever error the options will cause."""
        noise = Noise.of(options, n_time, known_sigma)
        if options.bandwidth and options.bandwidth * n_time < 1 - 1e-9:
            raise ValueError(
                f"bandwidth = {options.bandwidth} is less than one of the {n_time} steps; "
                f"pass at least 1 / {n_time}"
            )
        return cls(options, noise)

    @property
    def _ladder(self) -> tuple[float, ...]:
        """The bandwidths at which quantiles are simulated: two to an octave, or the one given."""
        if self.options.bandwidth:
            return (self.options.bandwidth,)
        least = MIN_WIDTH / self.noise.n_time
        count = math.ceil(2 * math.log2(MAX_BANDWIDTH / least)) + 1
        return tuple(np.geomspace(least, MAX_BANDWIDTH, count).tolist())

    @property
    def _degree(self) -> int:
        """Of the polynomial that is taken out, lest a bent trend pass for persistent noise."""
        return min(2 + self.noise.n_time // 30, 6)

    @property
    def _simulation(self) -> Simulation:
        return self.noise.simulation(share=0.25)

    def table(self) -> NullTable:
        """The distribution of the largest error over sigma.

        Its first index, where other tables have the gap share, is the log of the bandwidth.
        """
        key = ("band", self._simulation, self.noise.null_model, self._ladder)
        return cached(key, self._simulate)

    def _simulate(self) -> NullTable:
        n_time, model, rungs = self.noise.n_time, self.noise.null_model, []
        for bandwidth in self._ladder:
            # Four steps to a kernel width come within 0.3% of the largest error at any step.
            count = min(n_time, math.ceil(4 / bandwidth) + 1)
            steps = np.linspace(0, n_time - 1, count).round().astype(np.intp)
            rungs.append(jackknife_tiles(n_time, bandwidth * n_time, steps))

        basis = np.linalg.qr(legvander(np.linspace(-1, 1, n_time), self._degree))[0]
        unfitted = Engine(model.unfitted, n_time)
        fitted = Engine(replace(model, tame=False), n_time, screened=False)

        def statistics(series: Doubles) -> tuple[Doubles, Doubles]:
            found = unfitted.scan(series, np.ones(series.shape[1]), tamed=model.tame)
            if model.tame:
                series = found["tamed"].T
            if not model.known:
                found = fitted.scan(series - basis @ (basis.T @ series))
            largest = [
                np.max([np.abs(weights @ series[span]).max(axis=0) for span, weights in tiles], 0)
                for tiles in rungs
            ]
            return (largest / np.sqrt(found["lrv"])).T, found["ar_sum"]

        tables = self._simulation.tables(statistics)
        table = NullTable(
            np.log(self._ladder),
            np.concatenate([each.sums for each in tables]),
            np.concatenate([each.quantiles for each in tables]),
        )
        if model.calibrated:
            table = table.stricter(BAND_SHARE)
        return features.allow_for(table, model, self._simulation)

    def fit(self, values: Floats, sigma: Doubles | None, table: NullTable) -> Arrays:
        """The screening and noise fit of a few cells, with ``trend``, ``bandwidth`` and ``margin``.

        ``critical_value`` is the margin over sigma. A series' features are taken out before it is
        smoothed, and then put back, so that smoothing does not blunt them.
        """
        n_time, n_cells = values.shape
        found, second = self._fit_noise(values, sigma, table)
        tested = found["status"] == Status.TESTED
        curves, jumps = np.zeros((2, n_cells, n_time))
        if len(second.cells):
            offered, chosen, sizes = (
                candidates_for(n_time),
                second.fit["chosen"],
                second.fit["sizes"],
            )
            curves[second.cells] = offered.curves(chosen, sizes)
            jumps[second.cells] = offered.curves(chosen, sizes * offered.is_jump(chosen))
        trend, bandwidth = np.full((n_cells, n_time), np.nan), np.full(n_cells, np.nan)
        if tested.any():
            series, curves = found["tamed"][tested], curves[tested]
            mean, scale = series.mean(axis=1, keepdims=True), np.ptp(series, axis=1, keepdims=True)
            series = (series - mean) / scale
            # A smooth feature is only roughly right, so it still has a say in the bandwidth.
            lrv = found["lrv"][tested, None] / scale**2
            widths = self._bandwidths(series - jumps[tested] / scale, lrv)
            trend[tested] = (
                mean + curves + scale * jackknifed(series - curves / scale, widths * n_time)
            )
            bandwidth[tested] = widths[:, 0]
        critical = table.critical_at(self.options.alpha, found["ar_sum"], np.log(bandwidth))
        critical[~tested] = np.nan
        found |= {"trend": trend, "bandwidth": bandwidth, "critical_value": critical}
        return found | {"margin": critical * np.sqrt(found["lrv"])}

    def _fit_noise(
        self, values: Floats, sigma: Doubles | None, table: NullTable
    ) -> tuple[Arrays, features.Refit]:
        """`Engine.scan`, with the ``tamed`` series, and the second fit where that stands.

        Calibrated, the first fit is of what a polynomial leaves of each series.
        """
        n_time, model = len(values), self.noise.model
        found = Engine(model, n_time).scan(values, sigma, tamed=True)
        second = features.refit(Engine(model, n_time), table.gains, values, found)
        if model.calibrated:
            passed = Engine(SCREENING, n_time).scan(values)["status"] == Status.TESTED
            passed &= found["status"] != Status.NO_NOISE_TO_FIT
            series = found["tamed"][passed]
            rest = series - legendre_fit(series, self._degree)[1]
            fit = Engine(replace(model, tame=False), n_time, screened=False).scan(rest.T)
            # A variance at the level of the data's rounding error is what a noiseless curve leaves.
            usable = np.sqrt(fit["lrv"]) > 1e-13 * np.abs(series).max(axis=1)
            found["status"][passed] = np.where(usable, Status.TESTED, Status.NO_USABLE_NOISE_FIT)
            for name in ("lrv", "ar_sum"):
                found[name][passed] = np.where(usable, fit[name], np.nan)
        if len(second.cells):
            second = second.only(~(found["lrv"][second.cells] < second.fit["lrv"]))
        second = second.at(self.options.alpha)
        return second.over(found), second

    def _bandwidths(self, series: Doubles, lrv: Doubles) -> Doubles:
        """Step (b) of section 4.1, as (cell, 1)."""
        if self.options.bandwidth:
            return np.full((len(series), 1), self.options.bandwidth)
        n_time, width = series.shape[1], plug_in_width(series)
        variance = ((series - jackknifed(series, width)) ** 2).mean(axis=1, keepdims=True)
        width = WIDENING[self.options.method] * (lrv / np.maximum(variance, 1e-30)) ** 0.2 * width
        return np.clip(width / n_time, MIN_WIDTH / n_time, MAX_BANDWIDTH)

    def answer(self, values: Floats, sigma: Doubles | None, table: NullTable) -> Arrays:
        """The results for a (time, cell) matrix; the curves are (cell, time)."""

        def curves(cells: slice) -> Arrays:
            found = self.fit(values[:, cells], None if sigma is None else sigma[cells], table)
            trend, margin = found["trend"], found["margin"][:, None]
            kept = {name: found[name] for name in PER_CELL}
            return {"trend": trend, "lower": trend - margin, "upper": trend + margin} | kept

        return in_batches(curves, values.shape[1], self.work_per_cell)

    @property
    def work_per_cell(self) -> int:
        """For `in_batches`."""
        return 64 * self.noise.n_time

    @property
    def settings(self) -> dict[str, Any]:
        """Every option that takes effect."""
        chosen = {"n_sim": self._simulation.n_sim, "seed": self.options.seed}
        return self.noise.settings | {"bandwidth": self.options.bandwidth or "plug-in"} | chosen
