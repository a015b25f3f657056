"""Trends to put under the noise."""

import numpy as np
from scipy.special import expit

from tests.helpers.noise import Doubles


def times(n_time: int) -> Doubles:
    """t / T."""
    return np.arange(1, n_time + 1) / n_time


def rescaled_time(n_time: int) -> Doubles:
    """t / T, as a column."""
    return times(n_time)[:, None]


def power_trends(n_time: int) -> dict[str, Doubles]:
    """Lines and broken lines, scaled by k = sqrt(75 / T) to be about as hard at every length."""
    u, k = rescaled_time(n_time), np.sqrt(75 / n_time)
    bent = np.maximum(u - 0.5, 0)
    shapes = {"2ku": 2 * u, "4ku": 4 * u, "30ku": 30 * u, "6k(u-.5)+": 6 * bent}
    return {name: k * shape for name, shape in (shapes | {"18k(u-.5)+": 18 * bent}).items()}


def trend_shapes(n_time: int) -> dict[str, Doubles]:
    """Thirteen trends, each with a range of 1."""
    u = np.linspace(0, 1, 2 * n_time + 1)[1::2]

    def through(*points: tuple[float, float]) -> Doubles:
        return np.interp(u, *zip(*points, strict=True))

    def arch(start: float, end: float) -> Doubles:
        return 0.5 - 0.5 * np.cos(2 * np.pi * through((start, 0), (end, 1)))

    def after(*times: float) -> Doubles:
        return np.searchsorted(times, u).astype(float)

    return {
        "line": u,
        "hinge": through((0.5, 0), (1, 1)),
        "late rise": through((0.8, 0), (1, 1)),
        "step": after(0.5),
        "early step": after(0.15),
        "sigmoid": expit(25 * (u - 0.55)),
        "bump": arch(1 / 3, 2 / 3),
        "wide bump": arch(0.05, 0.85),
        "plateau": after(0.3, 0.6) % 2,
        "wave": 0.5 * np.sin(3 * np.pi * u),
        "rise, pause, rise": through((0.15, 0), (0.35, 0.35), (0.62, 0.25), (1, 1)),
        "stairs": after(0.3, 0.7) / 2,
        "sawtooth": u / 0.6 % 1,
    }


def weak_line(n_time: int) -> Doubles:
    """A column that rises by 2 sqrt(75 / T), which is about as hard to find at every length."""
    return power_trends(n_time)["2ku"]
