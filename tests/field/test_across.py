"""Comparing and clustering through the accessor."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from tests.helpers.series_sets import noise, shape
from tests.helpers.time_axes import dates

T = 60
NAMES = ["obs", "a", "b", "c"]
CALLS = {
    "compare": lambda x, **k: x.mstrend.compare(across="model", intervals=True, **k),
    "cluster": lambda x, **k: x.mstrend.cluster(across="model", intervals=True, **k),
    "label": lambda x, **k: x.mstrend.compare(
        across="model", reference=x.model[0], intervals=True, **k
    ),
    "field": lambda x, **k: x.mstrend.compare(reference=x.isel(model=0), intervals=True, **k),
}


@pytest.fixture
def tas():
    values = noise(6, 4, T).reshape(2, 3, 4, T)
    values[:, :, 3] += 10 * shape("line", T)
    values[0, 0], values[0, 1, 1], values[1, 1, 2, 5:9] = np.nan, 1.0, np.nan
    coords = {"lat": [0.0, 5], "lon": [0.0, 5, 10], "model": NAMES, "time": dates("1951", T, "YS")}
    array = xr.DataArray(values, coords, name="tas", attrs={"units": "K"})
    return array.transpose("model", "time", "lat", "lon")


@pytest.mark.slow
def test_results_are_those_of_the_array_functions(tas):
    for name, function in (("compare", msx.compare_trends), ("cluster", msx.cluster_trends)):
        result, expected = CALLS[name](tas), function(tas.values, 1, across=0, intervals=True)
        assert set(result.data_vars) == set(expected)
        for key, values in expected.items():
            found = result[key].transpose("lat", "lon", ...)
            found = found.transpose(..., "interval", missing_dims="ignore")
            assert_array_equal(found, values + 1951 if key.endswith(("start", "end")) else values)
    result = CALLS["compare"](tas)
    assert result.pair_p_value.dims == ("model", "model_other", "lat", "lon")
    assert result.pair_significant.sel(model="c", model_other="obs", lat=5).all()
    assert result.attrs["msx_across"] == "model" and result.interval_end.units == "year"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "method"), [*((call, "calibrated") for call in CALLS), ("compare", "published")]
)
def test_lazy_and_independent_of_chunks(tas, call, method, no_compute):
    with no_compute():
        lazy = CALLS[call](tas.chunk(model=1, time=25, lat=1, lon=2), method=method)
    assert all(variable.chunks for variable in lazy.data_vars.values())
    xr.testing.assert_identical(lazy.compute(), CALLS[call](tas, method=method))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "labels"),
    [
        ("compare", NAMES),
        ("compare", [7, 3, 5, 9]),
        ("compare", None),
        ("cluster", NAMES),
        ("cluster", [0.5, 1.5, 2.5, 3.5]),
        ("label", [7, 3, 5, 9]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*could not be tested")
def test_netcdf_round_trip(tas, call, labels, tmp_path):
    tas = tas.drop_vars("model") if labels is None else tas.assign_coords(model=labels)
    result = CALLS[call](tas.to_dataset().assign(mean=tas.mean("model")))
    assert all(name.startswith("tas_") for name in result.data_vars)
    result.to_netcdf(tmp_path / "result.nc")
    with xr.open_dataset(tmp_path / "result.nc") as again:
        xr.testing.assert_identical(again.load(), result)
        pd.testing.assert_frame_equal(msx.interval_table(again), msx.interval_table(result))


@pytest.mark.slow
def test_table_of_intervals(tas):
    result = CALLS["compare"](tas.isel(lat=1, lon=0))
    table = msx.interval_table(result)
    assert list(table) == ["model", "model_other", "start", "end", "direction"]
    assert len(table) == result.interval_start.count() / 2
    assert set(table.model) == {"obs", "a", "b"} and set(table.model_other) == {"c"}
    assert (table.direction == np.where(table.start + table.end < 2 * 1980.5, 1, -1)).all()
    assert len(msx.interval_table(result.sel(model=["c", "a"]))) == len(table)
    assert len(msx.interval_table(result.sel(model="c"))) == len(table)
    groups = msx.interval_table(CALLS["cluster"](tas.isel(lat=1, lon=0)))
    assert set(zip(groups.group, groups.group_other, strict=True)) == {(0, 1)}
    with pytest.warns(UserWarning, match="5 series could not be tested"):
        msx.interval_table(CALLS["compare"](tas))
    with pytest.raises(ValueError, match="intervals=True"):
        msx.interval_table(tas.mstrend.compare(across="model"))


@pytest.mark.slow
def test_the_table_says_when_clusters_have_no_room():
    y = xr.DataArray(noise(1, 22, T)[0] + np.outer(range(22), range(T)), dims=("model", "time"))
    with pytest.warns(UserWarning, match="pass n_clusters=22"):
        msx.interval_table(CALLS["cluster"](y, min_valid=1))
    assert (
        msx.interval_table(CALLS["cluster"](y, n_clusters=22, min_valid=1)).group_other.max() == 21
    )


@pytest.mark.slow
def test_cells_stacked_into_series(tas):
    cells = tas.sel(model="c").stack(cell=("lat", "lon"))
    assert (
        cells.mstrend.cluster(across="cell", n_sim=20_000).cluster.unstack().sel(lat=0, lon=0) == -1
    )
    assert cells.mstrend.compare(across="cell", n_sim=20_000).pair_statistic.shape == (6, 6)


@pytest.mark.slow
def test_a_reference_by_label_or_as_a_field(tas, no_compute):
    by_label = tas.mstrend.compare(across="model", reference="obs")
    assert list(by_label.model) == NAMES[1:] and by_label.slope.units == "K year-1"
    assert by_label.significant.sel(model="c", lat=5).all()
    models, obs = tas.drop_sel(model="obs"), tas.sel(model="obs", drop=True)
    references = [
        obs.transpose("lon", "time", "lat").to_dataset(),
        obs.assign_coords(time=dates("1951-07-01", T, "YS-JUL", "360_day")),
        obs.assign_coords(time=dates("1951", T, "YE")),
        obs.assign_coords(time=1951 + np.arange(T)).rename(time="year"),
        obs.isel(time=np.repeat(range(T), 12)).assign_coords(time=dates("1951", 12 * T, "MS")),
        (obs - 273.15).assign_attrs(units="degC").isel(time=slice(None, None, -1)),
    ]
    for reference in references:
        assert_allclose(models.mstrend.compare(reference=reference).p_value, by_label.p_value, 1e-6)
    with no_compute():
        lazy = models.mstrend.compare(reference=obs.chunk(lat=1, time=7))
    assert_array_equal(lazy.p_value, by_label.p_value)
    one = obs.isel(lat=1, lon=1)
    spread = models.mstrend.compare(reference=one).p_value
    assert_array_equal(spread[:, 1, 1], by_label.p_value[:, 1, 1])
    with pytest.warns(UserWarning, match="convert one"):
        models.mstrend.compare(reference=obs.assign_attrs(units="degF"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.isel(time=slice(1, None)), "1952 to 2010; select the same period"),
        (lambda x: x.assign_coords(time=dates("1952", T, "YS")), "select the same period"),
        (lambda x: x.assign_coords(lat=[1.0, 6]), "not on the data's grid"),
        (lambda x: x.expand_dims(level=2), "has the dimension 'level'"),
        (lambda x: x.to_dataset(name="t2m"), "no variable 'tas'"),
        (lambda x: x.mean("time"), "in the reference"),
        (lambda x: x.values, "must be a DataArray"),
    ],
)
def test_a_reference_that_does_not_fit(tas, change, message, no_compute):
    with no_compute(), pytest.raises(ValueError, match=message):
        tas.chunk().mstrend.compare(reference=change(tas.sel(model="obs")))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "besides time there is 'model', 'lat', 'lon'"),
        ({"across": "time"}, "across must name"),
        ({"across": ["lat", "lon"]}, "stack"),
        ({"across": "model", "reference": "era"}, r"matches 0 .*\(obs, a, b, c\)"),
        ({"reference": "obs"}, "across= names"),
    ],
)
def test_bad_options(tas, options, message):
    with pytest.raises(ValueError, match=message):
        tas.mstrend.compare(**options)


@pytest.mark.slow
def test_large_input_is_split_or_refused_at_the_call(no_compute):
    big = xr.DataArray(da.zeros((40, T, 60, 90), chunks=(1, -1, -1, -1)))
    big = big.rename(dict(zip(big.dims, ("model", "time", "lat", "lon"), strict=True)))
    with no_compute():
        start = CALLS["compare"](big, min_valid=1).interval_start.data
        assert 8 * np.prod(start.chunksize) < 64e6
        with pytest.raises(ValueError, match=r"fewer series.*MSX_LIMITS=off"):
            big.isel(model=0).stack(cell=("lat", "lon")).mstrend.cluster(across="cell")
