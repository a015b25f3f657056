"""Noises that a model does not fit, with their true distances from it (2.9 and 2.10 of pvd2011)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.linalg import solve_toeplitz
from scipy.optimize import minimize_scalar

import msx
from tests.helpers.noise import Doubles

Varying = float | Callable[[Doubles], Any]
"""A number, or a function of the time u, which runs from 0 to 1."""

BURN_IN = 500
ANGLES = np.pi * (np.arange(2048) + 0.5) / 2048


def _at(value: Varying, u: Doubles) -> Doubles:
    return np.broadcast_to(value(u) if callable(value) else value, u.shape)


def _gain(coefficients: Any) -> Doubles:
    return np.asarray(np.abs(polyval(np.exp(1j * ANGLES), np.r_[1, coefficients])) ** 2)


@dataclass(frozen=True)
class Arma:
    """A process whose AR coefficients and innovations' standard deviation may change."""

    ar: Sequence[Varying] = ()
    ma: Sequence[float] = ()
    spread: Varying = 1
    heavy_tails: bool = False

    def simulate(self, rng: np.random.Generator, n_time: int, runs: int) -> Doubles:
        u = np.maximum(np.arange(-BURN_IN, n_time) + 0.5, 0) / n_time
        size = len(u), runs
        shocks = rng.standard_t(5, size) * 0.6**0.5 if self.heavy_tails else rng.normal(size=size)
        paths = shocks + sum(c * np.roll(shocks, lag, 0) for lag, c in enumerate(self.ma, 1))
        paths *= _at(self.spread, u)[:, None]
        terms = [(lag, _at(c, u)) for lag, c in enumerate(self.ar, 1) if c]
        for time in range(len(self.ar), len(u)):
            for lag, coefficient in terms:
                paths[time] += coefficient[time] * paths[time - lag]
        return paths[BURN_IN:].T

    def spectrum(self, time: float) -> Doubles:
        u = np.array(time)
        return _at(self.spread, u) ** 2 * _gain(self.ma) / _gain([-_at(c, u) for c in self.ar])


def best_fit(spectrum: Doubles, ar_order: int, ma_order: int, variance: float | None) -> Doubles:
    """The Whittle fit to a spectrum at `ANGLES`, with at most one MA term."""

    def shape(ma: Sequence[float]) -> Doubles:
        lags = [np.mean(spectrum / _gain(ma) * np.cos(h * ANGLES)) for h in range(ar_order + 1)]
        return _gain(ma) / _gain(-solve_toeplitz(lags[:-1], lags[1:]) if ar_order else [])

    def loss(ma: float) -> float:
        return float(np.mean(spectrum / shape([ma])))

    assert ma_order <= 1
    ma = []
    if ma_order:
        start = min(np.linspace(-0.9, 0.9, 19), key=loss)
        ma = [minimize_scalar(loss, bounds=(start - 0.08, start + 0.08)).x]
    return shape(ma) * (variance or np.mean(spectrum / shape(ma)))


@dataclass(frozen=True)
class Misfit:
    """A sum of independent processes, and the options that it is tested with."""

    parts: Sequence[Arma]
    options: Mapping[str, Any] = field(default_factory=dict)

    def simulate(self, n_time: int, runs: int, seed: int = 0) -> Doubles:
        """(run, time) series."""
        rng = np.random.default_rng([seed, n_time])
        return np.sum([part.simulate(rng, n_time, runs) for part in self.parts], axis=0)

    def distance(self, statistic: str = "relative") -> float:
        """The true R^2, or D^2 for the absolute statistic."""
        given = self.options.get
        model = given("ar_order", 1), given("ma_order", 0), given("innovation_variance")
        changes = any(callable(c) for part in self.parts for c in (*part.ar, part.spread))
        halves = []
        for time in (np.arange(60) + 0.5) / 60 if changes else [0.5]:
            true = np.sum([part.spectrum(time) for part in self.parts], axis=0)
            fit = best_fit(true, *model)
            misfit = (true - fit) / (2 * np.pi if statistic == "absolute" else fit)
            halves.append(np.mean(misfit**2) / 2)
        return round(float(np.mean(halves)), 9)

    def bounds(self, n_time: int, runs: int, **options: Any) -> Doubles:
        """`distance_upper` of fresh series. Nineteen draws make the test itself cheap."""
        draws = {} if options.get("calibration") == "normal" else {"n_sim": 19}
        options = {**draws, **self.options, **options}
        return np.asarray(msx.spectral_test(self.simulate(n_time, runs), **options).distance_upper)


def _ar(*coefficients: Varying, **options: Any) -> Misfit:
    return Misfit([Arma(coefficients)], options)


def _red_under_white(root: float, spread: float, **options: Any) -> Misfit:
    return Misfit([Arma([root], spread=spread), Arma()], options)


TUNED_ON = {
    "AR(1) 0.5": _ar(0.5),
    "AR(2) 0, 0.2": _ar(0, 0.2),
    "AR(2) 0, 0.5": _ar(0, 0.5),
    "AR(2) 0, 0.7": _ar(0, 0.7),
    "AR(2) 0, 0.9": _ar(0, 0.9),
    "AR(2) 0.9, -0.5": _ar(0.9, -0.5),
    "AR(2) 0.5, 0.4": _ar(0.5, 0.4),
    "MA(1) 0.8": Misfit([Arma(ma=[0.8])]),
    "White plus 0.5 x AR(1) 0.9": _red_under_white(0.9, 0.5),
    "White plus 0.3 x AR(1) 0.95": _red_under_white(0.95, 0.3),
    "AR(1) 0.9, tested as white": _ar(0.9, ar_order=0),
    "AR(1) 0.95, tested as white": _ar(0.95, ar_order=0),
    "AR(1) -0.9, tested as white": _ar(-0.9, ar_order=0),
    "AR(2) 0, 0.6 cos(2 pi u)": _ar(0, lambda u: 0.6 * np.cos(2 * np.pi * u)),
    "AR(2) 0, 0.5, known variance": _ar(0, 0.5, innovation_variance=1),
}
"""Among those that the bound's constants were chosen on."""

HELD_OUT = {
    "AR(2) 1.4, -0.8": _ar(1.4, -0.8),
    "AR(2) -0.5, 0.4": _ar(-0.5, 0.4),
    "AR(3) 0.3, -0.2, 0.6, tested as AR(2)": _ar(0.3, -0.2, 0.6, ar_order=2),
    "MA(1) -0.9, tested as white": Misfit([Arma(ma=[-0.9])], {"ar_order": 0}),
    "ARMA(1, 1) 0.7, 0.7": Misfit([Arma([0.7], [0.7])]),
    "AR(2) 0.6, -0.6, tested as ARMA(1, 1)": _ar(0.6, -0.6, ma_order=1),
    "White plus AR(1) 0.9, tested as AR(2)": _red_under_white(0.9, 1, ar_order=2),
    "AR(2) 0, 0.5, t(5) shocks": Misfit([Arma([0, 0.5], heavy_tails=True)]),
    "AR(2) 0.3, 0.4, spread tripled from u = 0.6": Misfit(
        [Arma([0.3, 0.4], spread=lambda u: 1 + 2 * (u > 0.6))]
    ),
    "AR(1) 1.6 u - 0.8, tested as white": _ar(lambda u: 1.6 * u - 0.8, ar_order=0),
    "AR(2) 0, 0.7, 7 blocks": _ar(0, 0.7, n_blocks=7),
    "AR(2) 0, 0.5, 1 block, linear trend": _ar(0, 0.5, n_blocks=1, detrend="linear"),
}
"""These played no part in choosing the constants."""

OUT_OF_REACH = {
    "AR(1) 0.98, tested as white": _ar(0.98, ar_order=0),
    "White plus 0.15 x AR(1) 0.99": _red_under_white(0.99, 0.15),
    "AR(12) with 0.6 at lag 12 alone": _ar(*[0] * 11, 0.6),
    "AR(2) 0, 0.7 cos(8 pi u)": _ar(0, lambda u: 0.7 * np.cos(8 * np.pi * u)),
}
"""Misfits that the trend, the sieve's order or the blocks hide."""
