"""The bootstrap bound on the spectral distance: a literal twin, its duality and its coverage."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import solve_toeplitz
from scipy.optimize import brentq

from msx import spectral_test
from msx.methods.spectral import alternatives
from tests.helpers.misfits import HELD_OUT, TUNED_ON, Arma, Misfit
from tests.helpers.noise import ar_runs

CASES = TUNED_ON | HELD_OUT
ROOT = 1 - 1 / 30
ANGLES = np.pi * (np.arange(64) + 0.5) / 64
papers_close = pytest.mark.filterwarnings("ignore:`close` rests on theory")


def detrended(x, degree):
    u = np.linspace(-1, 1, len(x))
    return x - np.polyval(np.polyfit(u, x, degree), u)


def polynomial(reflections):
    terms = np.ones(1)
    for reflection in reflections:
        terms = np.r_[terms, 0] + reflection * np.r_[0, terms[::-1]]
    return terms


def gain(terms):
    return np.abs(np.polyval(terms, np.exp(1j * ANGLES))) ** 2


def burg(block, order):
    reflections = []
    for _ in range(order):
        terms = polynomial(reflections)
        forward = np.convolve(block, terms, "valid")[1:]
        backward = np.convolve(block, terms[::-1], "valid")[:-1]
        reflections.append(-2 * forward @ backward / (forward @ forward + backward @ backward))
    variance = np.mean(block**2) * np.prod(1 - np.square(reflections))
    return np.r_[np.log(variance), np.arctanh(reflections)]


def reddened(x):
    return np.convolve(x, ROOT ** np.arange(len(x)))[: len(x)]


def room_for(slow, path, x):
    def surplus(amplitude):
        return np.sum(reddened(path + amplitude * slow) ** 2) - np.sum(reddened(x) ** 2)

    return brentq(surplus, 0, 1e3) ** 2 if surplus(0) < 0 else 0


def distance_and_scale(spectra, ar_order, statistic, variance):
    halves = []
    for true in spectra:
        lags = [np.mean(true * np.cos(h * ANGLES)) for h in range(ar_order + 1)]
        shape = 1 / gain(np.r_[1, -solve_toeplitz(lags[:-1], lags[1:]) if ar_order else []])
        fit = shape * (variance or np.mean(true / shape))
        unit = 2 * np.pi if statistic == "absolute" else fit
        halves.append([np.mean(((true - fit) / unit) ** 2) / 2, np.mean((fit / unit) ** 2) / 2])
    return np.mean(halves, axis=0)


def twin(x, n_blocks, n_draws, seed, alpha, tolerance, ar_order, statistic, variance):
    """The bound and its p-value, one draw and one step at a time."""
    n_time, degree = len(x), round(len(x) ** (1 / 3))
    length = n_time // n_blocks // 2 * 2
    order, first = ar_order + round(length**0.5) - 1, n_time - n_blocks * length
    x = detrended(x, degree)

    def sieve(series):
        return np.array([burg(block, order) for block in np.split(series[first:], n_blocks)])

    fit = sieve(x)
    terms = [polynomial(np.tanh(row[1:])) for row in fit]
    blocks = zip(np.split(x[first:], n_blocks), terms, strict=True)
    pool = np.concatenate([stats.zscore(np.convolve(*each, "valid")) for each in blocks])
    block_at = [max(time - first, 0) // length for time in range(-100, n_time)]
    spread = np.exp(fit[block_at, 0] / 2)
    rng, refits, rooms = np.random.default_rng(seed), [], []
    for _ in range(n_draws):
        shocks = pool[(rng.random(100 + 2 * n_time) * len(pool)).astype(int)]
        path = [0.0] * order
        for time, block in enumerate(block_at):
            path.append(spread[time] * shocks[time] - terms[block][:0:-1] @ path[-order:])
        path = detrended(np.array(path[-n_time:]), degree)
        shocks[-n_time] /= np.sqrt(1 - ROOT**2)
        slow = detrended(spread[100:] * reddened(shocks[-n_time:]), degree)
        refits.append(sieve(path))
        rooms.append(room_for(slow, path, x))

    def measure(parameters, room=0):
        spectra = []
        for row, fitted in zip(parameters, fit, strict=True):
            moved = row[1:] - 0.5 * (degree + 1) / n_time / (1 + np.tanh(row[1:]))
            peak = room * np.exp(fitted[0]) / gain([1, -ROOT])
            spectra.append(np.exp(row[0]) / gain(polynomial(np.tanh(moved))) + peak)
        return distance_and_scale(spectra, ar_order, statistic, variance)

    centre, scale = measure(2 * fit - np.mean(refits, axis=0))
    plain = np.array([measure(2 * fit - refit)[0] for refit in refits])
    slow = [measure(2 * fit - refit, room)[0] for refit, room in zip(refits, rooms, strict=True)]
    excess = 1.5 * max(np.mean(np.log(1 + plain / scale)) - np.log(1 + centre / scale), 0)
    roots = np.sqrt(np.log(1 + np.maximum(plain, slow) / scale))
    law = stats.t(n_draws - 1, roots.mean(), roots.std(ddof=1) * np.sqrt(1 + 1 / n_draws))
    upper = scale * (np.exp(law.isf(alpha) ** 2 - excess) - 1)
    return upper, law.sf(np.sqrt(np.log(1 + tolerance / scale) + excess))


@pytest.mark.slow
@papers_close
@pytest.mark.parametrize(
    ("n_time", "n_blocks", "sieve_blocks", "n_sim", "n_draws", "ar_order", "statistic", "variance"),
    [
        (63, None, 2, 19, 20, 1, "relative", None),
        (100, 1, 3, 999, 34, 0, "absolute", None),
        (130, 8, 4, 19, 20, 2, "relative", 4.0),
        (60, None, 2, 19, 20, 1, "absolute", 16.0),
    ],
)
def test_against_the_twin(
    n_time, n_blocks, sieve_blocks, n_sim, n_draws, ar_order, statistic, variance
):
    x = 3 * ar_runs([0.3, 0.4], n_time, 1)[0] + np.linspace(0, 5, n_time)
    options = {"n_blocks": n_blocks, "ar_order": ar_order, "statistic": statistic}
    options |= {"innovation_variance": variance, "alpha": 0.1, "tolerance": 0.7}
    result = spectral_test(x, n_sim=n_sim, seed=4, **options)
    paper = spectral_test(x, calibration="normal", **options)
    upper, p_value = twin(x, sieve_blocks, n_draws, 4, 0.1, 0.7, ar_order, statistic, variance)
    assert upper > paper.distance_upper
    assert result.distance_upper == pytest.approx(upper, rel=1e-7)
    assert result.close_p_value == pytest.approx(max(p_value, paper.close_p_value), rel=1e-7)


@pytest.mark.slow
@papers_close
@pytest.mark.parametrize(
    "options",
    [{"n_sim": 19}, {"n_sim": 19, "statistic": "absolute"}, {"calibration": "normal"}],
)
def test_close_is_the_dual_of_the_bound_to_the_last_bit(options):
    series = ar_runs([0.2, 0.5], 60, 7)
    upper = spectral_test(series, **options).distance_upper
    for cell, bound in enumerate(upper):
        for tolerance in (bound, np.nextafter(bound, 0)):
            result = spectral_test(series, tolerance=tolerance, **options)
            np.testing.assert_array_equal(result.close, upper <= tolerance)
            np.testing.assert_array_equal(result.close, result.close_p_value <= 0.05)
            assert result.close_p_value[cell] == pytest.approx(0.05, rel=1e-9)


@pytest.mark.parametrize("statistic", ["relative", "absolute"])
def test_the_bound_is_finite_not_negative_and_ordered_in_alpha(statistic):
    series = np.concatenate([ar_runs([a], 60, 10) for a in (-0.99, 0, 0.9, 1)])
    levels = 0.01, 0.05, 0.5, 0.999
    upper = [
        spectral_test(series, n_sim=99, alpha=alpha, statistic=statistic).distance_upper
        for alpha in levels
    ]
    assert np.isfinite(upper).all() and np.min(upper) >= 0
    assert (np.diff(upper, axis=0) <= 0).all() and (upper[0] > upper[1]).all()


def test_the_kernel_and_the_time_bootstrap_share_the_default_bound():
    series = ar_runs([0, 0.5], 70, 5)
    default = spectral_test(series, n_sim=19).distance_upper
    for options in ({"statistic": "kernel"}, {"calibration": "time"}):
        found = spectral_test(series, n_sim=19, **options).distance_upper
        np.testing.assert_array_equal(found, default)


def test_the_size_of_a_step_changes_no_bit(monkeypatch):
    series = ar_runs([0.6, -0.3], 90, 5)
    whole = spectral_test(series, n_sim=19).distance_upper
    monkeypatch.setattr(alternatives, "STEP_ELEMENTS", 1)
    np.testing.assert_array_equal(spectral_test(series, n_sim=19).distance_upper, whole)


def test_a_pure_cycle_is_not_close_and_never_has_less_than_the_papers_bound():
    series = np.sin(2 * np.pi * np.arange(240) / np.array([[2.5], [4], [12], [17.3]]))
    result = spectral_test(series, n_sim=19, detrend="none", tolerance=1)
    paper = spectral_test(series, detrend="none", calibration="normal")
    assert not result.status.any() and not result.close.any()
    assert (result.distance_upper >= paper.distance_upper).all()


def test_a_flat_block_of_the_sieve_alone_gives_an_infinite_bound():
    x = np.r_[np.zeros(30), np.tile([1.0, 0, -1, 0, 1, -1], 5)]
    result = spectral_test(x, n_blocks=1, detrend="none", n_sim=19, tolerance=1e9)
    assert result.status == 0 and result.distance_upper == np.inf and not result.close


def test_the_true_distances_match_their_closed_forms():
    assert CASES["AR(1) 0.5"].distance() == 0
    assert CASES["AR(2) 0.9, -0.5"].distance() == pytest.approx(0.5**2 / (1 - 0.5**2))
    assert Misfit([Arma([0.7], [0.4])], {"ma_order": 1}).distance() < 1e-6
    moving = Misfit([Arma(ma=[0.8])], {"ar_order": 0})
    assert moving.distance("absolute") == pytest.approx((0.8 / (2 * np.pi)) ** 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "n_time", "statistic"),
    [
        ("AR(2) 0, 0.7", 60, "relative"),
        ("AR(2) 0, 0.7", 240, "absolute"),
        ("AR(2) 0.9, -0.5", 120, "kernel"),
        ("AR(2) 0.5, 0.4", 60, "absolute"),
        ("ARMA(1, 1) 0.7, 0.7", 60, "relative"),
        ("White plus 0.3 x AR(1) 0.95", 60, "absolute"),
        ("White plus 0.3 x AR(1) 0.95", 240, "relative"),
        ("AR(1) 0.9, tested as white", 120, "relative"),
        ("AR(2) 0, 0.6 cos(2 pi u)", 240, "relative"),
        ("AR(2) 0.3, 0.4, spread tripled from u = 0.6", 120, "absolute"),
        ("AR(2) 0.6, -0.6, tested as ARMA(1, 1)", 60, "relative"),
        ("AR(2) 0, 0.5, known variance", 60, "relative"),
        ("AR(2) 0, 0.7, 7 blocks", 60, "relative"),
    ],
)
def test_coverage(name, n_time, statistic):
    case = CASES[name]
    assert np.mean(case.bounds(n_time, 150, statistic=statistic) >= case.distance(statistic)) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.2, 0.5])
def test_coverage_at_other_levels(alpha):
    case = CASES["AR(2) 0, 0.7"]
    assert np.mean(case.bounds(120, 200, alpha=alpha) >= case.distance()) >= 1 - alpha


@pytest.mark.slow
@pytest.mark.parametrize("name", ["AR(1) 0.5", "AR(2) 0, 0.5"])
def test_the_bound_closes_in_on_the_truth(name):
    case = CASES[name]
    sizes = (60, 40), (512, 20), (8192, 5)
    short, middle, long = (np.median(case.bounds(*size)) - case.distance() for size in sizes)
    assert short > 2 * middle > 4 * long > 0
