"""The search for a break against its literal twin."""

import numpy as np
import pytest

import msx
from msx.methods.breaks.break_test import Breaks
from tests.helpers import calibrated_twins
from tests.helpers.break_twins import contrasts, features, may_be_smooth, separate
from tests.helpers.marks import slow
from tests.helpers.noise import ar1_noise
from tests.helpers.samples import QUICK
from tests.helpers.trends import times
from tests.helpers.wz2007 import GAPS, TRENDS, with_gaps


@pytest.fixture
def search_alone(monkeypatch):
    """Keep the kernel's own corner and statistic, which the later searches would replace."""
    monkeypatch.setattr(Breaks, "_describe_bends", lambda *args: None)
    monkeypatch.setattr(Breaks, "finds_jumps", False)


@pytest.mark.parametrize("overlapping", [True, False])
@pytest.mark.parametrize(("deriv", "k"), [(0, 7), (0, 1), (1, 7), (1, 8)])
def test_published_statistic_is_the_formula(deriv, k, overlapping):
    data = ar1_noise(5, 53, 0.3)
    options = {"deriv": deriv, "window": k, "overlapping": overlapping, "block_length": 4}
    found = msx.break_test(data, method="published", **options, **QUICK)
    for i, y in enumerate(data):
        each = contrasts(y, k, deriv)
        steps = np.abs(np.diff(y[:52].reshape(-1, 4).mean(axis=1)))
        sigma = np.sqrt(4 / 2) * np.median(steps) / 0.6744897501960817
        largest = np.abs(each if overlapping else each[::k]).max()
        assert found.statistic[i] == pytest.approx(largest / sigma, rel=1e-10)
        peak = np.abs(each).argmax()
        corner, feature = list(features(53, k, deriv).items())[peak]
        assert found.break_time[i] == np.floor(corner)
        assert found.break_size[i] == pytest.approx(each[peak] / contrasts(feature, k, deriv)[peak])


@pytest.mark.parametrize(("deriv", "k"), [(0, 9), (1, 9), *slow((1, 10))])
def test_calibrated_search_is_its_twin(deriv, k, search_alone):
    u = times(61)
    trends = [0 * u, 3 * (u > 0.4), 15 * u**2, TRENDS["steep ramp"](u), 5 * np.sin(9 * u)]
    data = ar1_noise(15, 61, 0.3) + np.tile(trends, (3, 1))
    found, routes = msx.break_test(data, deriv=deriv, window=k, **QUICK), set()
    for i, y in enumerate(data):
        level, rest, corner, size, route = separate(
            calibrated_twins.tame(y), np.arange(61), 61, k, deriv
        )
        lrv = calibrated_twins.noise_fit(rest).lrv
        statistic = np.abs(contrasts(level, k, deriv)).max() / np.sqrt(lrv)
        ours = [found[name][i] for name in ("statistic", "lrv", "break_time", "break_size")]
        np.testing.assert_allclose(ours, [statistic, lrv, np.floor(corner), size], rtol=1e-7)
        routes.add(route)
    assert routes == ({"", "bent"} if deriv else {"", "bent", "kinked"})


@pytest.mark.parametrize(("deriv", "k"), [(0, 7), (1, 7), (1, 8)])
@pytest.mark.parametrize("overlapping", [True, False])
def test_published_statistic_with_gaps(deriv, k, overlapping):
    data = np.array(
        [with_gaps(y, each) for y, each in zip(ar1_noise(5, 53, 0.3), GAPS, strict=True)]
    )
    options = {"deriv": deriv, "window": k, "overlapping": overlapping, "sigma": 1}
    found = msx.break_test(data, method="published", **options, **QUICK)
    for i, y in enumerate(data):
        t = np.flatnonzero(np.isfinite(y))
        each, stretch = contrasts(y[t], k, deriv, t)
        sizes = np.abs(each / stretch)
        assert found.statistic[i] == pytest.approx(sizes[:: 1 if overlapping else k].max())
        peak = sizes.argmax()
        assert found.break_time[i] == t[peak + ((deriv + 2) * k - 1) // 2]
        unit = contrasts(next(iter(features(53, k, deriv).values())), k, deriv)[0]
        assert found.break_size[i] == pytest.approx(
            each[peak] / unit / stretch[peak] ** (deriv / 2)
        )


@pytest.mark.slow
@pytest.mark.parametrize(("deriv", "k"), [(0, 9), (1, 9), (1, 10)])
def test_calibrated_search_with_gaps_is_its_twin(deriv, k, search_alone):
    u = times(61)
    trends = [0 * u, 3 * (u > 0.4), 15 * u**2, TRENDS["steep ramp"](u), 9 * TRENDS["logistic"](u)]
    noises = ar1_noise(20, 61, 0.3).reshape(4, 5, 61)
    data = np.vstack(
        [with_gaps(e + trends, each) for e, each in zip(noises, GAPS[1:], strict=True)]
    )
    found, routes = msx.break_test(data, deriv=deriv, window=k, **QUICK), set()
    for i, y in enumerate(data):
        t, noise = np.flatnonzero(np.isfinite(y)), np.full(61, np.nan)
        tamed = calibrated_twins.tame(y)[t]
        level, noise[t], corner, size, route = separate(tamed, t, 61, k, deriv)
        lrv = calibrated_twins.noise_fit(noise).lrv * (1 + (t[0] + 60 - t[-1]) / 61)
        each, stretch = contrasts(level, k, deriv, t)
        statistic = np.abs(each / stretch if route else each).max() / np.sqrt(lrv)
        if deriv == 0 and may_be_smooth(tamed, t, 61, corner):
            statistic, route = 0, "smooth"
        ours = [found[name][i] for name in ("statistic", "lrv", "break_time", "break_size")]
        np.testing.assert_allclose(ours, [statistic, lrv, np.floor(corner), size], rtol=1e-7)
        routes.add(route)
    assert routes == ({"", "bent"} if deriv else {"", "bent", "kinked", "smooth"})
