"""Control runs that drift, or that have not yet settled."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import msx
from tests.helpers.noise import ar_noise
from tests.helpers.samples import QUICK
from tests.helpers.trends import weak_line

T, N = 45, 300
STEPS = np.arange(N)[:, None]
SPIN_UPS = {
    "slight": 3 * np.exp(-STEPS / 60),
    "usual": 30 * np.exp(-STEPS / 80),
    "fast and huge": 300 * np.exp(-STEPS / 25),
    "logarithmic": 10 * np.log1p(STEPS / 10),
    "parabola": 20 * (STEPS / N) ** 2,
    "two time scales on a line": 20 * np.exp(-STEPS / 15) - 40 * np.exp(-STEPS / 200) + STEPS / 20,
}


def noise(n_time, runs=2000, coefficient=0.2):
    return ar_noise(np.random.default_rng(n_time), n_time, runs, coefficient)


@pytest.mark.slow
@pytest.mark.parametrize("method", [msx.trend_test, msx.trend_slope])
@pytest.mark.parametrize(("years", "coefficient"), [(300, 0.2), (300, 0.9), (90, 0.2), (90, 0.9)])
def test_a_shared_drift_is_taken_out(method, years, coefficient):
    rate = 0.04 / (1 - coefficient)
    y, control = (noise(n, 3000, coefficient) + rate * STEPS[:n] for n in (T, years))
    assert method(y, 0, control=control).significant.mean() > 0.5
    found = method(y, 0, control=control, remove_drift=True)
    assert found.significant.mean() <= 0.08
    assert_allclose(
        found.control_drift, np.polyfit(STEPS[:years, 0], control, 1)[0], atol=0.1 * rate
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", SPIN_UPS)
def test_a_spin_up_does_not_count_as_noise(name):
    control = noise(N) + SPIN_UPS[name]
    control[200:, :500] = np.nan
    assert msx.trend_test(noise(T) + weak_line(T), 0, control=control).significant.mean() >= 0.8
    assert msx.trend_test(noise(T), 0, control=control).significant.mean() <= 0.08


@pytest.mark.slow
def test_a_run_that_shares_some_part_of_a_spin_up_is_seldom_flagged():
    rng, curve = np.random.default_rng(0), SPIN_UPS["usual"][:, 0]
    y = noise(T) + curve[rng.integers(N - T, size=2000) + STEPS[:T]]
    found = msx.trend_test(y, 0, control=noise(N) + curve[:, None], remove_drift=True)
    assert found.significant.mean() <= 0.12


def test_the_drift_is_reported_and_warned_of():
    y, control = (
        xr.DataArray(
            noise(n, 2) + [0.1, 0] * STEPS[:n],
            {"time": np.arange(n) + 1500},
            ("time", "x"),
            attrs={"units": "K"},
        )
        for n in (T, N)
    )
    with pytest.warns(UserWarning, match="pass remove_drift=True"):
        found = y.mstrend.slope(control=control, **QUICK)
    assert found.drift_significant.values.tolist() == [True, False]
    assert found.control_drift.units == "K year-1" and found.control_drift[0] == pytest.approx(
        0.1, abs=0.005
    )
    assert "drift alone would be significant in 1 cell" in msx.summary(found)
    mended = y.mstrend.slope(control=control, remove_drift=True, **QUICK)
    assert_allclose(mended.slope, found.slope - found.control_drift)
    assert "it was taken out" in msx.summary(mended) and "warning" not in msx.summary(mended)
    with pytest.raises(ValueError, match="remove_drift has no effect without control="):
        y.mstrend.test(remove_drift=True)
