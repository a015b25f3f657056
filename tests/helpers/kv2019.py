"""The experiments of Khismatullina and Vogt (2019), and when a rate agrees with theirs."""

from math import sqrt
from typing import Any

import numpy as np
from scipy.stats import norm

import msx
from tests.helpers.monte_carlo import STANDARD_ERRORS
from tests.helpers.noise import Doubles, ar_noise
from tests.helpers.trends import rescaled_time

ALPHAS = (0.01, 0.05, 0.1)
PRINTED_RUNS = PRINTED_DRAWS = 1000
DRAWS = 10_000


def agrees(rate: float, runs: int, theirs: float, alpha: float | None) -> bool:
    """Whether two rates differ by no more than the errors of both sides' runs and draws.

    An error in a simulated critical value at level `alpha` shifts the statistic's threshold,
    and moves a rate by the ratio of the normal densities at the two points.
    """
    pooled = (rate * runs + theirs * PRINTED_RUNS) / (runs + PRINTED_RUNS)
    variance = pooled * (1 - pooled) * (1 / runs + 1 / PRINTED_RUNS)
    if alpha:
        gain = norm.pdf(norm.ppf(pooled)) / norm.pdf(norm.ppf(alpha))
        variance += gain**2 * alpha * (1 - alpha) * (1 / DRAWS + 1 / PRINTED_DRAWS)
    return abs(rate - theirs) <= STANDARD_ERRORS * sqrt(variance)


def p_values(y: Doubles, **options: Any) -> Doubles:
    """Of the published method."""
    draws = {} if options.get("correction") == "sizer" else {"n_sim": DRAWS}
    return msx.trend_test(y, 0, method="published", **draws, **options).p_value


def first_grid(n_time: int) -> msx.Grid:
    """That of Tables 1 to 3 (section 5.1): "msinference", but from a half-width of 5."""
    return msx.Grid(range(4, n_time, 5), range(5, n_time // 4 + 1, 5))


def known_noise(y: Doubles, a: float, grid: str | msx.Grid, correction: str) -> Doubles:
    """P-values with the AR(1) noise known, on the half-widths that SiZer keeps."""
    sizer = {"correction": "sizer", "autocovariance": a ** np.arange(60) / (1 - a**2)}
    if correction == "sizer":
        return p_values(y, grid=grid, **sizer)
    windows = msx.trend_windows(y[:, 0], method="published", grid=grid, **sizer)
    kept = msx.Grid(windows.centre, windows.halfwidth[np.isfinite(windows.z).any(axis=1)])
    return p_values(y, grid=kept, sigma=1 / (1 - a), correction=correction)


def broken_line_p(rng: np.random.Generator, n: int, runs: int, a: Any, slope: float) -> Doubles:
    """The setting of Tables 11 and 12."""
    noise = ar_noise(rng, n, runs, a) * (sqrt(0.322) if np.size(a) == 2 else 1)
    y = noise + slope * np.maximum(rescaled_time(n) - 0.5, 0)
    return p_values(y, grid="kv2019", ar_order=np.size(a))


def estimator_errors(
    rng: np.random.Generator, runs: int, a: float, strength: float
) -> dict[str, tuple[float, float, float]]:
    """For each estimator: the mean squared errors of a and of sigma^2, and the share non-causal."""
    noise = ar_noise(rng, 500, runs, a)
    y = noise + strength / sqrt(1 - a**2) * rescaled_time(500)
    fits = {name: msx.long_run_variance(y, 0, estimator=name, ar_order=1) for name in ("kv", "hvk")}
    estimates = {name: (fit.ar_sum, fit.lrv) for name, fit in fits.items()}
    oracle = (noise[1:] * noise[:-1]).sum(axis=0) / (noise[:-1] ** 2).sum(axis=0)
    variance = np.mean((noise[1:] - oracle * noise[:-1]) ** 2, axis=0)
    estimates["oracle"] = oracle, variance / (1 - oracle) ** 2
    return {
        name: (np.nanmean((x - a) ** 2), np.nanmean((lrv - (1 - a) ** -2) ** 2), np.isnan(x).mean())
        for name, (x, lrv) in estimates.items()
    }
