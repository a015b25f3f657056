"""Small seeded samples, real series, and options that make a test quick."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.helpers.noise import ar1_noise, ar_noise
from tests.helpers.trends import rescaled_time, trend_shapes

QUICK = {"n_sim": 200}
"""A small null table, for tests that do not rest on its accuracy."""

LAZY_METHODS = [("test", QUICK), ("periods", QUICK), ("windows", QUICK), ("lrv", {})]


def series(n_time, n=6, gaps=0.0, seed=0):
    """Red noise under lines, bends and waves; time first."""
    rng = np.random.default_rng([seed, n_time])
    u = rescaled_time(n_time)
    shapes = np.hstack(
        [0 * u, 5 * u, -4 * u, 30 * (u - 0.4) ** 2, 3 * np.sin(9 * u), 9 * (u > 0.95)]
    )
    y = ar_noise(rng, n_time, n, 0.3) + shapes[:, np.arange(n) % 6]
    return np.where(rng.random(y.shape) < gaps, np.nan, y)


def mixed_cells():
    """(68, 105) float32: complete `series`, then some with gaps, an empty one and a constant."""
    y = np.hstack([series(68, 83), series(68, 20, 0.1), np.full((68, 2), [np.nan, 3])])
    return np.ascontiguousarray(
        y[:, np.r_[:70, np.random.default_rng(0).permutation(35) + 70]], "f4"
    )


def featured_series(n_time, gaps, heights=(0, 6, 30)):
    """Heavy-tailed red noise under several shapes. The first and last values are present."""
    rng = np.random.default_rng(n_time)
    names = ("hinge", "step", "bump", "plateau", "wave", "sawtooth")
    trends = np.column_stack([h * trend_shapes(n_time)[n] for h in heights for n in names])
    y = trends * (-1) ** np.arange(trends.shape[1])
    y += lfilter([1], [1, -0.3], rng.standard_t(3, y.shape), axis=0)
    y[1:-1][rng.random(y[1:-1].shape) < gaps] = np.nan
    if gaps:
        y[9:14, ::4] = np.nan
    return y


def awkward_cells():
    """(cell, 60) series, and the status that each should get."""
    data = ar1_noise(8, 60, 0.2)
    data[1] = np.nan
    data[2, 30:] = np.nan
    data[3, :20] = np.inf
    data[4] = 7
    data[5, :40] = 0
    data[6] = 280 + 0.1 * np.arange(60)
    return data, np.array([0, 1, 2, 2, 3, 4, 4, 0])


def reference_series(reference_dir, name):
    return np.loadtxt(reference_dir / "data" / f"{name}.csv", delimiter=",", skiprows=1)[:, -1]


def annual_record(reference_dir, name):
    """A real series of annual means, by its name in msinference's results."""
    file, column = {
        "cet": ("central_england_1659-2017.csv", "temperature"),
        "nile": ("nile_1871-1970.csv", "volume"),
        "hadcrut_annual": ("hadcrut_global_monthly_1856-2000.csv", "anomaly"),
    }[name]
    return pd.read_csv(reference_dir / "data" / file).groupby("year")[column].mean().to_xarray()
