"""How often the intervals of `rates` hold, and what they find."""

import numpy as np
import pandas as pd
import pytest

import msx
from msx._dispatch import core
from msx.methods.rates.lengths import Lengths
from tests.helpers.marks import slow_except
from tests.helpers.noise import ar_noise, gap_patterns, odd_noises
from tests.helpers.rates import all_covered, each_covered
from tests.helpers.trends import trend_shapes
from tests.helpers.unfitted_series import annual_difference, monthly_difference

CASES = [(n, a) for n in (45, 110) for a in (0, 0.5, 0.7)]


def noise_of(n_time, coefficient, runs):
    return ar_noise(np.random.default_rng(n_time), n_time, runs, coefficient)


@pytest.mark.parametrize(("n_time", "coefficient"), slow_except(CASES, (45, 0.5)))
def test_all_periods_are_covered_at_once(n_time, coefficient):
    assert 0.93 <= all_covered(noise_of(n_time, coefficient, 4000)) <= 0.98


@pytest.mark.slow
@pytest.mark.parametrize(("n_time", "coefficient"), CASES)
def test_a_given_period_is_covered(n_time, coefficient):
    covered = each_covered(noise_of(n_time, coefficient, 30_000))
    assert (covered >= 0.92).all() and (covered <= 0.975).all(), covered


@pytest.mark.slow
@pytest.mark.parametrize("shape", trend_shapes(45))
def test_the_periods_are_covered_whatever_the_shape(shape):
    noise = noise_of(45, 0.5, 2000)
    assert min(all_covered(noise, h * trend_shapes(45)[shape]) for h in (4, 10, 20, 100)) >= 0.89


@pytest.mark.slow
def test_odd_noise_and_gaps():
    rng = np.random.default_rng(0)
    for name, noise in odd_noises(rng, 45, 2000).items():
        assert all_covered(noise) >= 0.89, name
    noise = noise_of(75, 0.5, 1500)
    for name, gaps in gap_patterns(rng, *noise.shape).items():
        assert all_covered(np.where(gaps, np.nan, noise)) >= 0.93, name


@pytest.mark.slow
@pytest.mark.parametrize("coefficient", [0, 0.9])
def test_with_a_control_run(coefficient):
    noise, control = noise_of(45, coefficient, 3000), noise_of(300, coefficient, 3000)
    assert 0.93 <= all_covered(noise, control=control) <= 0.985
    assert (abs(each_covered(noise, control=control) - 0.95) < 0.025).all()


@pytest.mark.slow
def test_a_strong_rise_is_found_and_its_pause_is_not():
    trend = np.interp(np.arange(110), [0, 35, 70, 109], [0, 8, 8, 18])[:, None]
    found = msx.trend_rates(
        noise_of(110, 0.2, 1000) + trend, 0, between=[(0, 35), (36, 69), (70, 109)]
    )
    first, pause, last = found.significant.mean(axis=0)
    assert min(first, last) > 0.9 and pause < 0.01


@pytest.mark.slow
def test_the_periods_that_a_long_simulation_skips_are_made_up_for():
    """Short periods, of which none is skipped, are left out so as not to hide an error."""
    lengths, noise = Lengths(600, 256), np.random.default_rng(0).standard_normal((600, 3000))

    def statistics(scanned, spacings, corrections):
        largest = np.empty((noise.shape[1], len(scanned)))
        core.largest_slopes(noise, scanned, spacings, True, largest)
        return (largest - corrections).max(axis=1)

    every = np.arange(256, 601)
    exact = statistics(every, np.ones_like(every), lengths.corrections(every))
    bare = statistics(*lengths.simulated, lengths.corrections(lengths.simulated[0]))
    mended = statistics(*lengths.simulated, lengths.simulated_corrections)
    assert (exact - bare).mean() > 0.08 and abs((exact - mended).mean()) < 0.04


@pytest.mark.slow
def test_real_noise(reference_dir):
    noise = annual_difference(reference_dir / "data")
    assert 0.93 <= all_covered(noise) <= 0.98
    assert (abs(each_covered(noise) - 0.9475) <= 0.0275).all()
    months = monthly_difference(reference_dir / "data").isel(
        lat=slice(0, None, 2), lon=slice(0, None, 2)
    )
    decades = (months.isel(time=slice(at, at + 120)) for at in range(0, 960, 120))
    assert (
        np.mean([each.mstrend.rates().significant.any(("start", "end")) for each in decades]) < 0.07
    )


@pytest.mark.slow
def test_the_global_mean_temperature(reference_dir):
    series = pd.read_csv(reference_dir / "data/hadcrut5_global_annual.csv", index_col=0).iloc[:, 0]
    found = msx.trend_rates(series, between=[(1910, 1945), (1975, 2020), (1998, 2012)])
    assert (found.slope_lower[:2] > 0).all()
    assert found.slope_lower[2] < 0 < found.slope[1] < found.slope_upper[2]
    assert found.slope[1] == pytest.approx(0.0199, abs=1e-4)
