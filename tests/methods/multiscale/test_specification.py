"""The specification is complete: a version written from it alone agrees with msx."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import msx
from msx import _core
from msx.methods import constants
from tests.helpers.noise import ar_noise, odd_noises, smoothed_noise
from tests.helpers.specified import calibrated_test
from tests.helpers.trends import trend_shapes
from tests.helpers.unfitted_series import annual_difference

PAGE = (Path(__file__).parents[3] / "docs/specification.md").read_text(encoding="utf-8")


def simulated(n_time):
    rng = np.random.default_rng([1, n_time])
    series = [ar_noise(rng, n_time, 60, a) for a in (-0.5, 0, 0.5, 0.9)]
    series += [
        *odd_noises(rng, n_time, 20).values(),
        smoothed_noise(rng, n_time, 20, np.hanning(11)),
    ]
    for shape in trend_shapes(n_time).values():
        series += [
            ar_noise(rng, n_time, 10, 0.2) + height * shape[:, None] for height in (3, 6, 20)
        ]
    return np.hstack(series).T


def assert_agreement(values, **options):
    ours, theirs = msx.trend_test(values, **options), calibrated_test(values, **options)
    assert 0.02 < ours.significant.mean() < 0.98
    alike = np.isclose(ours.direction, theirs["direction"], equal_nan=True)
    alike &= np.isclose(ours.p_value, theirs["p_value"], rtol=0.01, equal_nan=True)
    assert alike.mean() >= 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n_time", "alpha", "n_sim"),
    [(25, 0.05, 8000), (60, 0.01, 1000), (110, 0.1, 2500), (170, 0.05, 1000)],
)
def test_on_simulated_series(n_time, alpha, n_sim):
    assert_agreement(simulated(n_time), alpha=alpha, n_sim=n_sim, seed=n_time)


@pytest.mark.slow
def test_on_gistemp_with_the_defaults(reference_dir):
    (data,) = xr.load_dataset(reference_dir / "data/gistemp_annual_1951-2018_converted.nc").values()
    values = data.to_numpy().reshape(len(data), -1).T.astype(float)
    assert_agreement(values[np.isfinite(values).all(axis=1)][3::7])


@pytest.mark.slow
def test_on_real_noise(reference_dir):
    assert_agreement(annual_difference(reference_dir / "data").T[::5], n_sim=2000)


@pytest.mark.slow
@pytest.mark.parametrize("n_time", [30, 68, 99])
def test_reversing_time_only_changes_the_direction(n_time):
    values = simulated(n_time)
    forward, backward = (msx.trend_test(each, n_sim=1000) for each in (values, values[:, ::-1]))
    assert forward.n_features.any()
    np.testing.assert_allclose(forward.p_value, backward.p_value, rtol=1e-6)
    np.testing.assert_array_equal(forward.increase_start, n_time - 1 - backward.decrease_end)


def test_the_page_lists_every_constant_with_its_value():
    actual = {k: v for k, v in vars(constants).items() if k.isupper()} | _core.constants()
    listed = dict(
        re.findall(r"`(\w+)` = ((?:-?\d+(?:\.\d+)?(?:, )?)+)", PAGE.partition("## Constants")[2])
    )
    assert listed.keys() == actual.keys()
    for name, text in listed.items():
        np.testing.assert_allclose(
            np.array(text.strip(", ").split(", "), float), actual[name], 1e-3
        )
