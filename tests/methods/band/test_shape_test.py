"""`shape_test`: its twin, its error rates and its bad cells."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import msx
from msx.methods.band.distances import distance_to_polynomial
from msx.methods.band.shape_test import ShapeTest
from tests.helpers.checks import check_field
from tests.helpers.noise import ar1_noise
from tests.helpers.samples import QUICK, awkward_cells, reference_series
from tests.helpers.trends import times
from tests.helpers.unfitted_series import annual_difference
from tests.helpers.wz2007 import with_gaps

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}
SHAPES = [*DEGREES, "increasing", "decreasing"]


@pytest.fixture
def band_alone(monkeypatch, without_jumps):
    monkeypatch.setattr(ShapeTest, "multiscale", None)


def least_largest_error(curve, shape, widths=None):
    """The distance to the nearest curve of the shape, as a linear programme."""
    n = len(curve)
    if shape in DEGREES:
        design = np.vander(np.linspace(-1, 1, n), DEGREES[shape] + 1)
        bounds = [(None, None)] * design.shape[1]
    else:  # a level, and steps of one sign
        design = np.tri(n)
        bounds = [(None, None)] + [(0, None) if shape == "increasing" else (None, 0)] * (n - 1)
    kept, widths = np.isfinite(curve), np.ones(n) if widths is None else widths
    design, curve, widths = design[kept], curve[kept], widths[kept, None]
    limits = np.block([[design, -widths], [-design, -widths]]), np.concatenate([curve, -curve])
    return linprog([0] * len(bounds) + [1], *limits, bounds=[*bounds, (0, None)]).fun


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_is_rejected_when_no_such_curve_fits_in_the_band(shape, band_alone):
    waves = np.sin(np.arange(12)[:, None] * 0.6 * times(60))
    data = 0.2 * ar1_noise(12, 60, 0) + waves * (-1) ** np.arange(12)[:, None]
    band, found = msx.trend_band(data, **QUICK), msx.shape_test(data, shape=shape, **QUICK)
    distances = np.array([least_largest_error(trend, shape) for trend in band.trend])
    np.testing.assert_allclose(found.statistic * np.sqrt(found.lrv), distances, atol=1e-6)
    np.testing.assert_array_equal(found.significant, distances > (band.upper - band.trend)[:, 0])
    np.testing.assert_array_equal(found.significant, found.p_value <= 0.05)
    assert 0 < found.significant.sum() < 12


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_so_it_is_with_gaps(shape, band_alone):
    waves = np.sin(np.arange(12)[:, None] * 0.6 * times(60))
    data = 0.2 * ar1_noise(12, 60, 0) + waves * (-1) ** np.arange(12)[:, None]
    data = with_gaps(data, "10% scattered")
    data[::2, 25:34] = data[1::4, :6] = np.nan
    band, found = msx.trend_band(data, **QUICK), msx.shape_test(data, shape=shape, **QUICK)
    pairs = zip(band.trend, band.upper - band.trend, strict=True)
    shares = np.array([least_largest_error(trend, shape, margin) for trend, margin in pairs])
    np.testing.assert_allclose(found.statistic / found.critical_value, shares, atol=1e-6)
    np.testing.assert_array_equal(found.significant, found.p_value <= 0.05)
    assert 0 < found.significant.sum() < 12


def test_as_published_the_least_squares_line_is_held_against_the_band_with_gaps():
    y, options = with_gaps(ar1_noise(1, 60, 0)[0], "last 20%"), QUICK | {"method": "published"}
    band, found = msx.trend_band(y, **options), msx.shape_test(y, shape="linear", **options)
    line = np.polyval(np.polyfit(np.arange(48), y[:48], 1), np.arange(60))
    share = np.nanmax(np.abs(band.trend - line) / (band.upper - band.trend))
    assert found.statistic / found.critical_value == pytest.approx(share)


@pytest.mark.slow
@given(st.lists(st.integers(-3, 3), min_size=20, max_size=30), st.sampled_from(list(DEGREES)))
def test_the_exchange_copes_with_ties(values, shape):
    curve = np.array(values, float)
    found = distance_to_polynomial(curve[None], DEGREES[shape])
    assert found[0] == pytest.approx(least_largest_error(curve, shape), abs=1e-7)


def test_as_published_the_curve_is_the_least_squares_fit():
    y, u, options = ar1_noise(1, 60, 0.3)[0], times(60), {"method": "published", **QUICK}
    error = np.abs(msx.trend_band(y, **options).trend - np.polyval(np.polyfit(u, y, 2), u)).max()
    found = msx.shape_test(y, shape="quadratic", **options)
    assert found.statistic * np.sqrt(found.lrv) == pytest.approx(error)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_level_and_power(shape):
    u = times(100)
    true, false = {
        "constant": (0 * u, 5 * u),
        "linear": (5 * u, 24 * (u - 0.5) ** 2),
        "quadratic": (24 * (u - 0.5) ** 2, 4 * np.sin(2 * np.pi * u)),
        "increasing": (0 * u, -5 * u),
        "decreasing": (-20 * np.maximum(u - 0.5, 0), 5 * u),
    }[shape]
    for coefficient in (0, 0.5):
        found = msx.shape_test(true + ar1_noise(1000, 100, coefficient), shape=shape, n_sim=2000)
        assert found.significant.mean() <= 0.07
    found = msx.shape_test(false + ar1_noise(100, 100, 0), shape=shape, n_sim=2000)
    assert found.significant.mean() > 0.9


@pytest.mark.slow
def test_section_7_2(reference_dir):
    y = reference_series(reference_dir, "hadcrut_global_monthly_1856-2000")
    options = {"method": "published", "bandwidth": 0.04, "block_length": 36, "n_sim": 10_000}
    p = {shape: msx.shape_test(y, shape=shape, **options).p_value for shape in SHAPES}
    assert max(p["constant"], p["decreasing"], p["linear"]) < 0.01
    assert min(p["quadratic"], p["increasing"]) > 0.1


def test_cells_that_cannot_be_tested():
    data, status = awkward_cells()
    found = msx.shape_test(data, shape="linear", **QUICK)
    np.testing.assert_array_equal(found.status, status)
    np.testing.assert_array_equal(np.isnan(found.p_value), status != 0)
    assert not found.significant[status != 0].any()


def test_an_unknown_shape():
    with pytest.raises(ValueError, match="shape must be one of 'constant'"):
        msx.shape_test(ar1_noise(1, 60, 0), shape="convex")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_over_a_field(method, no_compute, tmp_path):
    options = {"shape": "quadratic", "method": method}
    maps, _ = check_field("shape_test", msx.shape_test, options, no_compute, tmp_path)
    assert maps.attrs["msx_shape"] == "quadratic"


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"sigma": 1.3}, {"noise": "long_memory"}], ids=str)
def test_a_shape_is_rejected_wherever_the_multiscale_test_rules_it_out(options):
    waves = 2 * np.sin(np.linspace(-9, 9, 120)[:, None] * times(60))
    data, options = ar1_noise(120, 60, 0.2) + waves, options | QUICK
    data[::3, :12] = data[1::3, 20:23] = np.nan
    slope, curvature = (msx.trend_test(data, deriv=deriv, **options) for deriv in (1, 2))
    for shape, ruled_out in {
        "constant": slope.significant,
        "linear": curvature.significant,
        "increasing": ~np.isnan(slope.decrease_start),
        "decreasing": ~np.isnan(slope.increase_start),
    }.items():
        found = msx.shape_test(data, shape=shape, **options)
        assert 5 < ruled_out.sum() < 120 and found.significant[ruled_out].all()
        np.testing.assert_array_equal(found.significant, found.p_value <= 0.05)
        np.testing.assert_array_equal(found.significant, found.statistic > found.critical_value)


@pytest.mark.slow
def test_real_noise_and_real_series(reference_dir):
    noise = annual_difference(reference_dir / "data").T[::5]
    noise /= noise.std(axis=1, keepdims=True)
    for shape in SHAPES:
        assert msx.shape_test(noise, shape=shape).significant.mean() <= 0.07
    bend = 3 * np.maximum(np.arange(110) - 65, 0) / 44
    assert msx.shape_test(noise + bend, shape="linear").significant.mean() > 0.9
    for name, true, false in (
        ("nile_1871-1970", "decreasing", "constant"),
        ("central_england_1659-2017", "increasing", "decreasing"),
    ):
        y = reference_series(reference_dir, name)
        assert [msx.shape_test(y, shape=s).significant for s in (true, false)] == [False, True]
