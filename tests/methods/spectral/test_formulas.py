"""The spectral test against a literal transcription of the paper's formulas."""

import numpy as np
import pytest
from scipy import linalg, optimize, signal, stats

from msx import spectral_test
from msx.methods.spectral.models import fitted_spectrum
from msx.methods.spectral.periodogram import local_periodograms
from msx.methods.spectral.spectral_options import SpectralOptions


def noise(n_time, ar=(0.5, -0.2), ma=(), seed=0):
    draws = np.random.default_rng(seed).standard_normal(n_time)
    return signal.lfilter([1, *ma], [1, *(-np.array(ar))], draws)


def residuals(x, degree):
    t = np.linspace(0, 1, len(x))
    return x - np.polyval(np.polyfit(t, x, degree), t)


def grid(N):
    return 2 * np.pi * np.arange(1, N // 2 + 1) / N


def periodograms(x, M, N):
    """(2.11)"""
    x = x[len(x) - M * N :]
    waves = np.exp(-1j * np.outer(grid(N), np.arange(N)))
    return np.array([abs(waves @ x[j * N : j * N + N]) ** 2 / (2 * np.pi * N) for j in range(M)])


def gain(coefficients, lam):
    return abs(1 + sum(c * np.exp(1j * lam * j) for j, c in enumerate(coefficients, 1))) ** 2


def round_the_circle(half):
    """Values at k = 1 to N/2, extended to k = 1 to N - 1."""
    return np.concatenate([half, half[-2::-1]])


def fit(local, p, variance):
    N = 2 * len(local)
    circle = 2 * np.pi * np.arange(1, N) / N
    c = np.array([round_the_circle(local) @ np.cos(circle * j) for j in range(p + 1)])
    a = np.linalg.solve(-linalg.toeplitz(c[:p]), c[1:]) if p else []
    shape = np.ones(N // 2) / (2 * np.pi * gain(a, grid(N)))
    return shape * (variance or np.mean(local / shape))


def kernel_statistic(power, g, b):
    N = 2 * power.shape[1]
    lam = (np.arange(8000) + 0.5) * 2 * np.pi / 8000
    apart = (lam[:, None] - 2 * np.pi * np.arange(1, N) / N + np.pi) % (2 * np.pi) - np.pi
    K = np.maximum(1.5 * (1 - (apart / b / np.pi) ** 2), 0) / b
    smooth = [K @ round_the_circle(row) / N for row in power / g - 1]
    return 2 * np.pi * np.mean(np.square(smooth))


def twin(power, p, variance, kind):
    """Return the statistic, the distance and its variance."""
    g = np.array([fit(local, p, variance) for local in power])
    T = 2 * power.size
    if kind == "absolute":
        G = np.sum((power - g) ** 2) / T - np.sum(power**2) / (2 * T)
        V = np.sum(5 / 24 * power**4 + 2 * g**2 * power**2 - 4 / 3 * g * power**3) / T
        V0 = np.sum(g**4) / T
        return np.sqrt(T) * G / np.sqrt(V0), G, max(V, V0)
    H = np.sum((power / g - 1) ** 2) / T - np.sum(power**2 / g**2) / (2 * T)
    V = np.sum(5 / 24 * power**4 / g**4 + 2 * power**2 / g**2 - 4 / 3 * power**3 / g**3) / T
    statistic = kernel_statistic(power, g, 0.2) if kind == "kernel" else np.sqrt(2 * T) * H
    return statistic, H, max(V, 0.5)


def time_replicate(x, z, p, N, variance):
    out = x.copy()
    for t in range(p, len(x)):
        w = x[max(0, t - N // 2 + 1) : t + N // 2 + 1]
        lags = np.array([w[s - p : s][::-1] for s in range(p, len(w))])
        a = np.linalg.lstsq(lags, w[p:], rcond=None)[0]
        spread = np.sqrt(variance or np.mean((w[p:] - lags @ a) ** 2))
        out[t] = a @ out[t - p : t][::-1] + spread * z[t]
    return out


@pytest.mark.parametrize("kind", ["relative", "absolute"])
@pytest.mark.parametrize("variance", [None, 7.0])
@pytest.mark.parametrize("p", [0, 1, 3])
@pytest.mark.filterwarnings("ignore:`close` rests on theory")
def test_distances_bounds_and_normal_approximation(p, variance, kind):
    x = 3 * noise(131, ar=(0.2, -0.6)) + 0.05 * np.arange(131)
    statistic, distance, V = twin(periodograms(residuals(x, 5), 3, 42), p, variance, kind)
    error = np.sqrt(V / 126)
    options = {"ar_order": p, "innovation_variance": variance, "statistic": kind, "n_blocks": 3}
    result = spectral_test(x, calibration="normal", alpha=0.1, tolerance=0.2, **options)
    expected = {
        "statistic": statistic,
        "p_value": stats.norm.sf(statistic),
        "distance": distance,
        "distance_upper": max(0, distance + stats.norm.ppf(0.9) * error),
        "close_p_value": stats.norm.cdf((distance - 0.2) / error),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(result[name], value, rtol=1e-8, err_msg=name)
    assert result.close == (distance - 0.2 < stats.norm.ppf(0.1) * error)


@pytest.mark.parametrize("bandwidth", [0.05, 0.4, 0.6, 1])
def test_kernel_statistic_is_the_integral(bandwidth):
    x = noise(64)
    power = periodograms(x, 2, 32)
    g = np.array([fit(local, 1, None) for local in power])
    result = spectral_test(x, statistic="kernel", bandwidth=bandwidth, detrend="none", n_sim=19)
    np.testing.assert_allclose(result.statistic, kernel_statistic(power, g, bandwidth), rtol=1e-4)
    np.testing.assert_allclose(result.distance, twin(power, 1, None, "relative")[1])


@pytest.mark.slow
@pytest.mark.parametrize("calibration", ["frequency", "time"])
@pytest.mark.parametrize(
    ("kind", "p", "variance"),
    [("relative", 2, None), ("absolute", 1, 2.0), ("absolute", 0, None), ("kernel", 1, None)],
)
def test_bootstrap_p_value(calibration, kind, p, variance):
    raw = 1.4 * noise(51, ar=(0.2,), seed=1)
    x = residuals(raw, 1)
    power = periodograms(x, 2, 24)
    g = np.array([fit(local, p, variance) for local in power])
    simulated = []
    for z in np.random.default_rng(5).standard_normal((49, 51)):
        if calibration == "frequency":
            replicate = 2 * np.pi * g * periodograms(residuals(z, 1), 2, 24)
        else:
            replicate = periodograms(residuals(time_replicate(x, z, p, 24, variance), 1), 2, 24)
        simulated.append(twin(replicate, p, variance, kind)[0])
    reached = np.sum(np.array(simulated) >= twin(power, p, variance, kind)[0])
    options = {"ar_order": p, "innovation_variance": variance, "statistic": kind, "n_blocks": 2}
    result = spectral_test(
        raw, calibration=calibration, detrend="linear", n_sim=49, seed=5, **options
    )
    assert 0 < reached < 49
    assert result.p_value == (1 + reached) / 50


@pytest.mark.parametrize(("ar", "ma"), [((), (0.6,)), ((0.7,), (0.4,)), ((-0.5,), (0.6, 0.5))])
def test_arma_fit_is_the_minimum_that_scipy_finds(ar, ma):
    power = local_periodograms(noise(512, ar, ma), (2, 256))
    ours = fitted_spectrum(power, SpectralOptions(ar_order=len(ar), ma_order=len(ma)))

    def shape(theta):
        return gain(theta[len(ar) :], grid(256)) / gain(theta[: len(ar)], grid(256))

    def loss(theta, local):
        return round_the_circle(local / shape(theta)).sum()

    for local, spectrum in zip(power, ours, strict=True):
        start = [*(-np.array(ar)), *ma]
        best = shape(optimize.minimize(loss, start, (local,), method="Nelder-Mead").x)
        np.testing.assert_allclose(spectrum, best * np.mean(local / best), rtol=0.02)
