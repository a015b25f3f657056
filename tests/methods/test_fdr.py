"""Field significance."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from scipy.ndimage import gaussian_filter
from scipy.stats import false_discovery_control

import msx
from tests.helpers.noise import ar_noise
from tests.helpers.trends import rescaled_time


@pytest.fixture
def p_value():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((4, 3, 9)) < 0.2, np.nan, rng.random((4, 3, 9)) ** 5)
    values[:, 2] = np.nan
    return xr.DataArray(
        values, {"lat": np.arange(4.0), "member": list("abc")}, ("lat", "member", "x")
    )


def expected(values, method):
    adjusted, tested = np.array(values), ~np.isnan(values)
    if tested.any():
        adjusted[tested] = false_discovery_control(adjusted[tested], method=method)
    return adjusted


@pytest.mark.parametrize("method", ["bh", "by"])
def test_exact_values_over_the_tested_cells(p_value, method):
    got = msx.fdr(p_value, 0.1, method=method)
    assert_array_equal(got.p_adjusted, expected(p_value.values, method))
    assert_array_equal(got.significant, got.p_adjusted <= 0.1)
    assert 0 < got.significant.sum() < (p_value <= 0.1).sum()


def test_chosen_dimensions_lazily(p_value, no_compute, tmp_path):
    with no_compute():
        got = msx.fdr(p_value.chunk(1), dim=["lat", "x"])
    assert got.significant.dims == p_value.dims
    for member in "abc":
        alone = expected(p_value.sel(member=member).values, "bh")
        assert_array_equal(got.p_adjusted.sel(member=member), alone)
    got.to_netcdf(tmp_path / "fdr.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "fdr.nc"), got.compute())


def test_plain_arrays_and_single_values(p_value):
    assert_array_equal(
        msx.fdr(p_value.values, dim=2).p_adjusted, msx.fdr(p_value, dim="x").p_adjusted
    )
    assert msx.fdr(xr.DataArray(0.01)).significant


def test_bad_input(p_value):
    with pytest.raises(ValueError, match="lie from 0 to 1"):
        msx.fdr(100 * p_value)
    with pytest.raises(ValueError, match="'lon' is not among"):
        msx.fdr(p_value, dim="lon")
    with pytest.raises(ValueError, match="'bh', 'by'"):
        msx.fdr(p_value.chunk(), method="holm")
    with pytest.raises(TypeError, match="tas_p_value"):
        msx.fdr(p_value.to_dataset(name="tas_p_value"))


@pytest.mark.slow
def test_the_rate_on_spatially_correlated_fields():
    noise = ar_noise(np.random.default_rng(0), 68, 400 * 144, 0.3).reshape(68, 400, 12, 12)
    noise = gaussian_filter(noise, (0, 0, 1.5, 1.5), mode="wrap")
    fields = xr.DataArray(noise / noise.std(), dims=("time", "field", "y", "x"))
    maps = fields.mstrend.test()
    assert maps.significant.any(("y", "x")).mean() > 0.5
    # With no trend anywhere, the false discovery rate is the chance of any discovery.
    assert msx.fdr(maps.p_value, 0.05, ("y", "x")).significant.any(("y", "x")).mean() <= 0.07
    warming = fields.x < 6
    fields = fields + xr.DataArray(4 * rescaled_time(68)[:, 0], dims="time") * warming
    found = msx.fdr(fields.mstrend.test().p_value, 0.05, ("y", "x")).significant
    assert ((found & ~warming).sum(("y", "x")) / found.sum(("y", "x")).clip(1)).mean() <= 0.05
    assert found.where(warming).mean() > 0.9
