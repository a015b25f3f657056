"""A control run for a field: its seasons, its grid, its members and its chunks."""

import warnings

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx.field.chunks import rechunking
from msx.methods.noise.control import Control
from tests.helpers.samples import QUICK


def run(start, years, freq="YS", calendar="standard", seed=0):
    """Noise with a seasonal cycle, and twice as large in winter."""
    time = xr.date_range(
        f"{start:04}",
        f"{start + years:04}",
        freq=freq,
        calendar=calendar,
        use_cftime=True,
        inclusive="left",
    )
    month = xr.DataArray(time.month, {"time": time})
    values = np.random.default_rng(seed).standard_normal((len(time), 2, 3))
    coords = {"time": time, "lat": [10.1, 20.1], "lon": [0.0, 5, 10]}
    tas = xr.DataArray(values, coords) * (1 + month.isin([12, 1, 2])) + 10 * np.cos(month)
    return tas.rename("tas").assign_attrs(units="K")


DATA, CONTROL = run(1981, 30) + np.arange(30)[:, None, None] / 10, run(1, 90, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["test", "periods", "windows", "slope"])
def test_it_is_the_array_function_and_lazy_for_any_chunks(method, no_compute, tmp_path):
    eager = getattr(DATA.mstrend, method)(control=CONTROL, **QUICK)
    plain = getattr(msx, f"trend_{method}")(DATA.values, 0, control=CONTROL.values, **QUICK)
    name = {"periods": "increasing", "windows": "z"}.get(method, "p_value")
    assert_array_equal(
        eager[name].transpose(..., "halfwidth", "centre", missing_dims="ignore"), plain[name]
    )
    turned = CONTROL.transpose("lon", "time", "lat").chunk(time=40, lon=2)
    for data, control in (
        (DATA.chunk(lat=1), turned),
        (DATA, turned),
        (DATA.chunk(lon=1), CONTROL),
    ):
        with no_compute():
            lazy = getattr(data.mstrend, method)(control=control, **QUICK)
        assert lazy.status.chunks
        xr.testing.assert_identical(lazy.compute(), eager)
    eager.to_netcdf(tmp_path / "result.nc")
    assert xr.load_dataset(tmp_path / "result.nc").attrs["msx_control"] == "1 run of 90 steps"


def test_the_table_of_intervals():
    table = DATA.mstrend.intervals(control=CONTROL.transpose("lon", ...).chunk(lat=1), **QUICK)
    plain = msx.trend_intervals(DATA.values, 0, control=CONTROL.values, **QUICK)
    assert len(table) and table.statistic.tolist() == plain.statistic.tolist()


def means(monthly, months):
    """The literal yearly means of a 360-day run, with December counted to the next year."""
    values = monthly.values[11:-1] if 12 in months and len(months) < 12 else monthly.values
    first = 12 if len(values) < len(monthly) else 1
    return values.reshape(-1, 12, 2, 3)[:, [(m - first) % 12 for m in months]].mean(axis=1)


@pytest.mark.slow
@pytest.mark.parametrize("months", [range(1, 13), (6, 7, 8), (12, 1, 2)], ids=str)
def test_the_control_gets_the_data_s_months_whatever_its_calendar(months):
    data, control = run(1981, 25, "MS"), run(301, 60, "MS", "360_day", seed=1)
    data = data.isel(time=data.time.dt.month.isin(months))
    found = data.mstrend.test(control=control, **QUICK)
    yearly = run(1, len(means(control, months))).copy(data=means(control, months))
    assert_allclose(found.statistic, data.mstrend.test(control=yearly, **QUICK).statistic)


@pytest.mark.slow
def test_yearly_data_takes_the_annual_means_of_a_daily_control():
    daily = run(1, 60, "D", "noleap")
    expected = DATA.mstrend.test(control=daily.resample(time="YS").mean(), **QUICK)
    assert_allclose(DATA.mstrend.test(control=daily, **QUICK).statistic, expected.statistic)


def test_anomalies_are_held_against_anomalies():
    maps = run(2001, 6, "MS").mstrend.test(control=run(1, 40, "MS", "noleap", seed=1), **QUICK)
    assert (maps.attrs["msx_seasonal"], maps.attrs["msx_control"]) == (
        "anomalies",
        "1 run of 480 steps",
    )
    assert 0.7 < maps.control_variance_ratio.median() < 1.6


@pytest.mark.slow
def test_members_are_pooled_from_a_dimension_or_a_list():
    runs = [CONTROL, run(501, 90, seed=2), run(7, 70, seed=3)]
    expected = msx.trend_test(DATA.values, 0, control=[each.values for each in runs], **QUICK)
    stacked = xr.concat([runs[0], runs[1].assign_coords(time=CONTROL.time)], "member_id")
    for control in (runs, [stacked.chunk(member_id=1), runs[2]]):
        maps = DATA.mstrend.test(control=control, **QUICK)
        assert_array_equal(maps.p_value, expected.p_value)
        assert maps.attrs["msx_control"] == "3 runs of 90 steps"
    # The data's own members are cells, each of which meets all the runs.
    forced = DATA.expand_dims(member_id=[7, 8, 9], scenario=["a"])
    maps = forced.mstrend.test(control=[stacked, runs[2]], **QUICK)
    assert_array_equal(maps.p_value[2, 0], expected.p_value)


def test_each_variable_meets_its_own_control():
    data, control = (
        xr.Dataset({"tas": DATA, "pr": DATA}),
        xr.Dataset({"pr": 2 * CONTROL, "tas": CONTROL}),
    )
    maps = data.mstrend.test(control=control, **QUICK)
    assert_allclose(maps.pr_lrv, 4 * maps.tas_lrv)
    with pytest.raises(ValueError, match="control has no variable 'pr'"):
        data.mstrend.test(control=control[["tas"]])
    with pytest.raises(ValueError, match="cannot stand for all"):
        data.mstrend.test(control=CONTROL)


def test_spelling_and_precision_are_no_other_units_or_grid():
    control = CONTROL.assign_attrs(units="degC").assign_coords(lat=CONTROL.lat.astype("f4"))
    expected = DATA.mstrend.test(control=CONTROL, **QUICK)
    for each in (control, control.drop_vars("time").rename(time="year")):
        xr.testing.assert_equal(DATA.mstrend.test(control=each, **QUICK), expected)


@pytest.mark.parametrize(
    ("data", "control", "message"),
    [
        (DATA, CONTROL[:59], "at least 60 steps"),
        (DATA, CONTROL[:10], "at least 60 steps"),
        (DATA, CONTROL.assign_attrs(units="degF"), "'K' and the control in 'degF'"),
        (DATA, CONTROL[:, ::-1], "'lat' differ"),
        (DATA, CONTROL[:, :, :2], "cells are"),
        (DATA, CONTROL.mean(["lat", "lon"]), "cells are"),
        (DATA, CONTROL.rename(lat="y"), "cells are"),
        (DATA, CONTROL.expand_dims(model=2), "rename a dimension of runs to 'member'"),
        (DATA[:, 0, 0], CONTROL, "cells are"),
        (DATA[:, 0, 0], CONTROL[:, 1, 0], "'lat' differ"),
        (DATA, CONTROL.values, "must be a DataArray or Dataset"),
        (DATA, run(1, 200)[::2], "2-yearly"),
        (run(2001, 6, "MS"), CONTROL, "select the same months"),
        (
            run(1981, 25, "MS"),
            run(1, 70, "MS").pipe(lambda x: x[x.time.dt.month < 4]),
            "January to March",
        ),
    ],
)
def test_a_control_that_does_not_fit_is_refused_at_the_call(data, control, message, no_compute):
    with no_compute(), pytest.raises((ValueError, TypeError), match=message):
        data.chunk().mstrend.test(control=control)


def test_it_is_read_once_and_in_small_pieces(monkeypatch):
    monkeypatch.setattr(rechunking, "CHUNK_BYTES", 2000)
    monkeypatch.setattr(rechunking, "IN_MEMORY_BYTES", 4000)
    stacked, reads, sizes = CONTROL.expand_dims(member=4).chunk(member=1, time=10), [], []

    def read(block, block_id=None):
        reads.append(block_id)
        return block

    def condense(self, runs, *more):
        sizes.append(runs.nbytes)
        return original(self, runs, *more)

    original, expected = Control.condense, DATA.mstrend.test(control=stacked.compute(), **QUICK)
    monkeypatch.setattr(Control, "condense", condense)
    counted = stacked.copy(data=da.map_blocks(read, stacked.data, meta=stacked.data))
    xr.testing.assert_identical(DATA.mstrend.test(control=counted, **QUICK).compute(), expected)
    assert sorted(reads) == list(np.ndindex(stacked.data.numblocks))
    assert 0 < max(sizes) <= 4000 < stacked.nbytes / 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dim", "coords"),
    [
        ("model_level_number", {}),
        ("station_number", {}),
        ("bin_number", {}),
        ("number", {"latitude": ("number", [1.0, 2, 3])}),
        ("run", {"run": ("run", [1, 2, 3], {"positive": "up"})}),
    ],
)
def test_levels_and_stations_are_not_pooled(dim, coords):
    scale = xr.DataArray([1, 10, 100], dims="lon")
    data, control = DATA * scale, CONTROL * scale
    expected = data.mstrend.test(control=control, **QUICK)
    data, control = (
        x.drop_vars("lon").rename(lon=dim).assign_coords(coords) for x in (data, control)
    )
    assert_array_equal(data.mstrend.test(control=control, **QUICK).p_value, expected.p_value)
    with (
        pytest.raises(ValueError, match="cells are")
        if dim != "bin_number"
        else pytest.warns(UserWarning, match="runs over")
    ):
        data.isel({dim: 0}, drop=True).mstrend.test(control=control, **QUICK)


def curvilinear(data, names, turn=0):
    lat, lon = xr.broadcast(data.lat + data.lon / 50, data.lon - 4 + data.lat / 10)
    places = {
        names[0]: (("y", "x"), lat.values.astype("f4")),
        names[1]: (("y", "x"), lon.transpose(*lat.dims).values % 360 + turn),
    }
    bare = data.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    return bare.to_dataset().assign(places)


@pytest.mark.parametrize("names", [("nav_lat", "nav_lon"), ("TLAT", "TLONG"), ("lat", "lon")])
def test_positions_are_compared_whatever_their_names(names):
    data, control = curvilinear(DATA, ("lat", "lon")), curvilinear(CONTROL, names, turn=-360)
    expected = DATA.mstrend.test(control=CONTROL, **QUICK).p_value
    with warnings.catch_warnings(action="error"):
        assert_array_equal(data.mstrend.test(control=control, **QUICK).tas_p_value, expected)
    for moved in (
        control.isel(y=[1, 0]),
        control.roll(x=1),
        control.assign({names[0]: control[names[0]] + 40}),
    ):
        with pytest.raises(ValueError, match="not on the data's grid"):
            data.mstrend.test(control=moved)
    with pytest.raises(ValueError, match="in another order"):
        data.mstrend.compare(reference=curvilinear(DATA, names).isel(y=[1, 0]))


def test_a_staggered_control_draws_a_warning():
    control = curvilinear(CONTROL, ("ULAT", "ULONG"))
    with pytest.warns(UserWarning, match="in the control, each cell stands for"):
        curvilinear(DATA, ("TLAT", "TLONG")).mstrend.test(
            control=control.assign(ULAT=control.ULAT + 2), **QUICK
        )


@pytest.mark.slow
def test_a_rate_is_summed_in_the_control_too():
    data, control = (
        x.assign_attrs(units="mm/day")
        for x in (run(1981, 25, "MS", "360_day"), run(1, 60, "MS", "360_day", seed=1))
    )
    means = data.mstrend.test(control=control, **QUICK)
    totals = data.mstrend.test(control=control, aggregate="sum", **QUICK)
    assert_allclose(totals.p_value, means.p_value)
    assert_allclose(totals.lrv, 360**2 * means.lrv)
    yearly = control.resample(time="YS").mean()
    assert_allclose(
        data.mstrend.test(control=yearly, aggregate="sum", **QUICK).lrv, totals.lrv, rtol=1e-9
    )


def test_a_control_for_totals_is_scaled_or_draws_a_warning():
    attrs = {"units": "mm", "cell_methods": "time: sum within days time: mean over days"}
    data, control = run(1981, 25, "MS", "360_day"), run(1, 60, "MS", "360_day", seed=1)
    yearly = control.resample(time="YS").mean().assign_attrs(attrs)
    monthly, annual = (
        data.assign_attrs(attrs).mstrend.slope(control=each, aggregate="sum", **QUICK)
        for each in (control.assign_attrs(attrs), yearly)
    )
    assert_allclose(annual.slope_upper, monthly.slope_upper)
    with pytest.warns(UserWarning, match="in the control, the values are totals.*'mm/day'"):
        data.assign_attrs(units="mm/day").mstrend.slope(
            control=control.drop_attrs(), aggregate="sum", **QUICK
        )
