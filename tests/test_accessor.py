"""The accessor: shapes, laziness, chunks and refusals."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import msx
from tests.helpers.samples import LAZY_METHODS, QUICK, mixed_cells


def make_field():
    time = xr.date_range("1951-01-01", periods=68, freq="YS") + pd.Timedelta(days=181)
    coords = {"time": time, "lat": np.linspace(-60, 60, 7), "lon": np.arange(15.0)}
    return xr.DataArray(mixed_cells().reshape(68, 7, 15), coords, name="tas", attrs={"units": "K"})


@pytest.fixture
def field():
    return make_field()


def test_the_maps_are_those_of_the_array_function_in_years(field):
    maps, plain = field.mstrend.test(**QUICK), msx.trend_test(field.values, 0, **QUICK)
    assert list(maps) == list(plain)
    for name, values in plain.items():
        assert maps[name].dims == ("lat", "lon")
        assert_array_equal(
            maps[name], values + (1951 if name.endswith(("start", "end", "by")) else 0)
        )
    assert (maps.slope.units, maps.lrv.units, maps.increase_end.units) == ("K year-1", "K2", "year")


def test_an_undated_axis_keeps_its_own_terms(field):
    depth = xr.Variable("depth", 10 + 0.5 * np.arange(68), {"units": "m"})
    core = field.drop_vars("time").rename(time="depth").assign_coords(depth=depth)
    maps, dated = core.mstrend.test("depth", **QUICK), field.mstrend.test(**QUICK)
    assert_allclose(maps.slope, 2 * dated.slope)
    assert_allclose(maps.increase_end, 10 + 0.5 * (dated.increase_end - 1951))
    assert maps.slope.units == "K m-1"


@pytest.mark.slow
@pytest.mark.parametrize(("method", "options"), LAZY_METHODS)
def test_lazy_and_the_same_for_any_order_of_dimensions(field, no_compute, method, options):
    expected = getattr(field.mstrend, method)(**options)
    with no_compute():
        got = getattr(field.transpose("lon", "time", "lat").chunk(9).mstrend, method)(**options)
    for name, variable in got.items():
        assert variable.chunks
        assert [d for d in variable.dims if d in ("lat", "lon")] == ["lon", "lat"]
        assert variable.dtype == variable.compute().dtype == expected[name].dtype
        xr.testing.assert_identical(variable.transpose(*expected[name].dims), expected[name])


@pytest.mark.slow
@given(
    st.integers(7, 68), st.integers(3, 7), st.integers(6, 15), st.sampled_from(["sync", "threads"])
)
def test_the_same_bits_for_any_chunks(time, lat, lon, scheduler):
    field = make_field()
    got = (
        field.chunk(time=time, lat=lat, lon=lon).mstrend.test(**QUICK).compute(scheduler=scheduler)
    )
    xr.testing.assert_identical(got, field.mstrend.test(**QUICK))


@pytest.mark.slow
def test_the_same_bits_from_worker_processes(field):
    got = field.chunk(lat=3).mstrend.test(**QUICK).compute(scheduler="processes", num_workers=1)
    xr.testing.assert_identical(got, field.mstrend.test(**QUICK))


@pytest.mark.slow
@pytest.mark.parametrize(("method", "options"), LAZY_METHODS)
@pytest.mark.parametrize("cells", [{"lat": 0, "lon": 1}, {"lat": slice(0)}], ids=["one", "none"])
def test_one_series_and_no_series(field, cells, method, options):
    expected = getattr(field.mstrend, method)(**options).isel(cells)
    for part in (field.isel(cells), field.isel(cells).chunk()):
        xr.testing.assert_identical(getattr(part.mstrend, method)(**options).compute(), expected)


def test_a_dataset_names_its_results_and_passes_over_the_rest(field):
    ds = field.to_dataset().assign(
        index=field.isel(lat=0, lon=1, drop=True).chunk(),
        height=field.isel(time=0, drop=True),
        label=("time", ["a"] * 68),
        lat_bnds=(("time", "lat", "nv"), np.zeros((68, 7, 2))),
    )
    maps, alone = ds.mstrend.test(**QUICK), field.mstrend.test(**QUICK)
    names = {f"{variable}_{name}" for variable in ("tas", "index") for name in alone}
    assert set(maps) == names | {"lat_bnds"} and maps.lat_bnds.dims == ("lat", "nv")
    assert_array_equal(maps.tas_p_value, alone.p_value)
    assert maps.index_p_value == alone.p_value[0, 1]


def test_stacked_cells_keep_their_index(field):
    stacked = field.stack(cell=("lat", "lon")).mstrend.test(**QUICK)
    xr.testing.assert_equal(stacked.unstack(), field.mstrend.test(**QUICK))


def test_periods_and_windows_are_labelled(field):
    periods, windows = field.mstrend.periods(**QUICK), field.mstrend.windows(**QUICK)
    assert periods.increasing.dims == field.dims
    assert_array_equal(periods.time, field.time)
    assert windows.z.dims == ("halfwidth", "centre", "lat", "lon")
    assert_array_equal(windows.centre_time, 1951 + windows.centre)


def test_the_table_of_intervals(field):
    field = field.isel(lon=slice(5))
    maps, table = field[:, 0].mstrend.test(**QUICK), field[:, 0].mstrend.intervals(**QUICK)
    assert list(table) == ["lon", "start", "end", "direction", "statistic", "slope"]
    starts = table[table.direction == 1].groupby("lon").start.min()
    assert starts.to_dict() == maps.increase_start.to_series().dropna().to_dict() != {}
    assert len(field[:, 0].mstrend.intervals(minimal=False, **QUICK)) > len(table)
    assert field[:, 0, 1].to_dataset().mstrend.intervals(**QUICK).variable[0] == "tas"
    with pytest.warns(UserWarning, match=r"1 series could not be tested \(constant\)"):
        assert xr.ones_like(field[:, 0, 0]).mstrend.intervals(**QUICK).empty


def test_sigma_as_a_map(field, no_compute):
    sigma = 1 + field.lon / 10
    expected = msx.trend_test(field.values, 0, sigma=sigma.values, **QUICK).statistic
    whole = sigma.broadcast_like(field[0]).transpose("lat", "lon")
    for each in (sigma, whole.T.chunk(2), whole.values, xr.Dataset({"tas": sigma})):
        with no_compute():
            maps = field.chunk(lon=4).mstrend.test(sigma=each, **QUICK)
        assert_array_equal(maps.statistic, expected)
    table = field[:, 0].mstrend.intervals(sigma=sigma, **QUICK)
    assert_array_equal(table.lon.unique(), field.lon[maps.significant[0].values])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.mstrend.test(alpha=2), "alpha"),
        (lambda x: x.mstrend.test(dim="epoch"), "'epoch'"),
        (lambda x: x.mstrend.test(q=70), "q = 70 is too large"),
        (lambda x: x.mstrend.lrv(q=70), "q = 70 is too large"),
        (lambda x: x[:9].mstrend.test(), "9 yearly values.*at least 10"),
        (lambda x: x.mstrend.test(sigma=-1), "positive"),
        (lambda x: x.mstrend.test(sigma=x), "one value for each cell"),
        (lambda x: x.mstrend.test(sigma=1 + x.lon[1:]), "not on the data's grid"),
        (lambda x: x.rename(lon="status").mstrend.test(**QUICK), "'status'"),
        (lambda x: x.rename(lon="lag").mstrend.lrv(), "rename"),
        (lambda x: x.time.dt.strftime("%Y").to_dataset().mstrend.test(), "no numeric variable"),
    ],
)
def test_bad_calls_fail_before_any_computation(field, no_compute, call, message):
    with no_compute(), pytest.raises(ValueError, match=message):
        call(field.chunk(lat=2))


def test_results_that_cannot_fit_are_refused_at_once(no_compute):
    grid = xr.DataArray(np.broadcast_to(np.float32(0), (85, 721, 1440)), dims=("time", "y", "x"))
    with pytest.raises(ValueError, match=r"\d+\.\d GB in one piece.*chunk the input"):
        grid.mstrend.windows()
    with no_compute(), pytest.raises(ValueError, match="use `periods`"):
        grid.copy(data=da.zeros(grid.shape)).mstrend.intervals()


def test_the_level_of_anomalies_is_refused():
    time = xr.date_range("2001-01", periods=60, freq="MS")
    with pytest.raises(ValueError, match="seasonal='none'"):
        xr.DataArray(np.arange(60.0), {"time": time}).mstrend.test(deriv=0)
