import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal

import msx
from msx.cli import main
from tests.helpers.seasonal_cycles import MONTHS, field, monthly_cycle
from tests.helpers.time_axes import dates, series

YEARS = (np.arange(360) + 0.5) / 12
BEND = 20 * (YEARS / 30) ** 2


def test_yearly_data_is_as_scipy_gives_it():
    data = field(MONTHS[::12]) + np.arange(30)[:, None, None]
    expected = signal.detrend(data, axis=0) + data.mean("time").values
    np.testing.assert_allclose(data.mstrend.detrend(), expected, rtol=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("calendar", [None, "noleap", "360_day"])
@pytest.mark.parametrize(("freq", "steps"), [("MS", 365), ("MS", 125), ("D", 8000)])
def test_the_steps_mean_cycle_attributes_and_gaps_stay(order, calendar, freq, steps):
    time = series(dates("1951-04-01", steps, freq, calendar)).time
    calm = 280 + 15 * np.cos(time.dt.month * np.pi / 6)
    line = 0.1 * np.arange(steps) / (12 if freq == "MS" else 365)
    gaps = np.random.default_rng(0).random(steps) < 0.1
    data = (calm + line).where(~gaps).drop_isel(time=[50, 51])[::order].rename("tas")
    data.attrs = {"units": "K", "long_name": "warmth"}
    result = data.mstrend.detrend()
    xr.testing.assert_identical(result.time, data.time)
    xr.testing.assert_equal(result.isnull(), data.isnull())
    assert result.name == "tas" and data.attrs.items() <= result.attrs.items()
    assert float(result.mean()) == pytest.approx(float(data.mean()), rel=1e-13)
    assert np.ptp((result - calm).dropna("time").values) < 0.01


@pytest.mark.parametrize(
    "time",
    [
        MONTHS[MONTHS.month.isin([12, 1, 2])],
        MONTHS[0] + pd.to_timedelta(np.cumsum(np.random.default_rng(0).uniform(1, 9, 2000)), "D"),
    ],
    ids=["winters", "samples"],
)
def test_uneven_steps(time):
    data = series(time, (time - time[0]).total_seconds().to_numpy() / 86400 / 365.25)
    assert np.ptp(data.mstrend.detrend().values) < 0.02


def test_odd_cells():
    values = np.full((360, 4), np.nan, "f4")
    values[:, 0], values[:60, 1], values[:12, 2] = 0.1, YEARS[:60], 1
    result = series(MONTHS, values).mstrend.detrend()
    assert result.dtype == "f4" and (result[:, 0] == values[:, 0]).all()
    np.testing.assert_allclose(result[:60, 1], 2.5, atol=0.01)
    assert result[:, 2:].isnull().all()


@pytest.mark.slow
def test_the_smooth_trend_is_that_of_band_and_no_cell_is_lost():
    data = field(MONTHS, cells=(4, 1)) + BEND[:, None, None]
    data[100:160, 1], data[:, 2, 0] = np.nan, monthly_cycle(MONTHS) + BEND
    data[:200, 3] = np.nan
    result = data.mstrend.detrend(trend="smooth")
    xr.testing.assert_equal(result.isnull(), data.isnull())
    taken = (data - result)[..., 0]
    assert (
        np.ptp((taken[:, 0].resample(time="YS").mean() - data.mstrend.band().trend[:, 0, 0]).values)
        < 0.05
    )
    off = taken - BEND[:, None]
    assert (off.max("time") - off.min("time") < 1).all()
    assert np.ptp((data - data.mstrend.detrend())[:, 0, 0].values - BEND) > 4
    lazy = data.chunk(time=7, x=3).mstrend.detrend(trend="smooth")
    xr.testing.assert_identical(lazy.compute(), result)


@pytest.mark.slow
def test_a_smooth_trend_leaves_an_undated_cycle_in():
    cycle = monthly_cycle(MONTHS[:120]) + np.random.default_rng(0).normal(0, 0.1, 120)
    result = series(np.arange(120), cycle + YEARS[:120]).mstrend.detrend(trend="smooth")
    assert np.ptp(result.values - cycle) < 1


def test_it_is_lazy_and_reads_once(no_compute):
    reads, data = [], field(MONTHS, 0.1)
    lazy = data.chunk(time=50)
    lazy.data = lazy.data.map_blocks(lambda b: reads.append(b.size) or b, meta=data.values[:0])
    with no_compute():
        result = lazy.mstrend.detrend()
    xr.testing.assert_identical(result.compute(), data.mstrend.detrend())
    assert sum(reads) == data.size


def test_a_bandwidth_needs_a_smooth_trend():
    with pytest.raises(ValueError, match="bandwidth has no effect with trend='line'"):
        field(MONTHS).mstrend.detrend(bandwidth=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
def test_the_command_writes_a_file_like_its_input(tmp_path, output):
    data = (field(MONTHS) + YEARS[:, None, None]).to_dataset(name="tas").assign_attrs(title="mine")
    data["orog"], data["year"] = ("x", [1, 2, 3]), ("time", MONTHS.year)
    data["time_bnds"] = ("time", "nv"), np.c_[MONTHS, MONTHS.shift(1)]
    data.time.attrs["bounds"], data.time.encoding["units"] = "time_bnds", "days since 1951-01-01"
    data.tas.encoding = {
        "dtype": "i2",
        "scale_factor": 0.01,
        "add_offset": 280,
        "_FillValue": -32767,
    }
    data.to_netcdf(tmp_path / "in.nc")
    assert main(["detrend", str(tmp_path / "in.nc"), "-o", str(tmp_path / output)]) == 0
    with msx.open_dataset(tmp_path / output) as written:
        xr.testing.assert_equal(written.drop_vars("tas"), data.drop_vars("tas"))
        np.testing.assert_allclose(written.tas, data.tas.mstrend.detrend(), atol=0.01)
        assert (written.title, written.msx_trend) == ("mine", "line")


def summer_ice(time):
    years = (time - time[0]).days.to_numpy() / 365.25
    noise = np.random.default_rng(0).normal(size=(len(time), 2))
    return series(time, (90 - 2 * years * time.month.isin([8, 9, 10]))[:, None] + noise)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "trend"),
    [
        (MONTHS, "line"),
        (MONTHS, "smooth"),
        (MONTHS[4:190][::-1], "line"),
        (dates("1951", 9000, "D"), "line"),
    ],
    ids=["months", "smooth", "short", "days"],
)
def test_each_month_can_have_its_own_trend(time, trend, no_compute):
    ice = summer_ice(time)
    ice[40:43, 0] = np.nan
    with pytest.warns(UserWarning, match="by='month'"):
        ice.chunk(x=1).mstrend.detrend(trend=trend).compute()
    with warnings.catch_warnings(action="error"):
        flat = ice.mstrend.detrend(by="month", trend=trend)
    with no_compute():
        lazy = ice.chunk(time=50, x=1).mstrend.detrend(by="month", trend=trend)
    xr.testing.assert_identical(lazy.compute(), flat)
    assert flat.msx_by == "month"
    xr.testing.assert_equal(flat.isnull(), ice.isnull())
    for month in (3, 9):
        before, after = (
            x.sortby("time").pipe(lambda y, m=month: y[y.time.dt.month == m, 1])
            for x in (ice, flat)
        )
        before, after = (x.resample(time="YS").mean().values for x in (before, after))
        expected = signal.detrend(before) + before.mean()
        np.testing.assert_allclose(after, expected, atol=1e-9 if trend == "line" else 2)


def test_one_trend_in_all_months_draws_no_warning():
    with warnings.catch_warnings(action="error"):
        (field(MONTHS, cells=(30, 30)) + YEARS[:, None, None]).mstrend.detrend()
    with pytest.raises(ValueError, match="needs several dated steps a year"):
        field(MONTHS[::12]).mstrend.detrend(by="month")


@pytest.mark.slow
@pytest.mark.parametrize("trend", ["line", "smooth"])
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    ("n_months", "period"), [(24, 12), (30, 12), (48, 24), (120, 24), (360, 24), (168, 28)]
)
def test_a_cycle_is_no_trend(n_months, period, dated, trend):
    steps = np.arange(n_months)
    cycle = np.sin(2 * np.pi * steps / period)
    for slope in (0, 0.02):
        data = series(dates("1951-04", n_months, "MS"), cycle + slope * (steps - steps.mean()))
        found = (data if dated else data.drop_vars("time")).mstrend.detrend(trend=trend)
        np.testing.assert_allclose(found, cycle, atol=0.02)


def test_steps_at_equal_distances_are_no_cycle():
    stairs = 10.0 * (np.arange(60) // 20) + np.random.default_rng(0).normal(size=60)
    np.testing.assert_allclose(
        series(range(60), stairs).mstrend.detrend(), signal.detrend(stairs) + stairs.mean()
    )


@pytest.mark.slow
def test_groups_without_time_are_kept(tmp_path):
    static = xr.Dataset({"orog": ("x", [1.0, 2, 3], {"units": "m"})}, attrs={"note": "kept"})
    groups = {
        "/": xr.Dataset({"version": 3}),
        "run": field(MONTHS).to_dataset(name="tas"),
        "fx": static,
    }
    tree = xr.DataTree.from_dict(groups)
    tree.to_netcdf(tmp_path / "in.nc")
    assert (
        main(["detrend", str(tmp_path / "in.nc"), "--all-groups", "-o", str(tmp_path / "out.nc")])
        == 0
    )
    for result in (tree.mstrend.detrend(), xr.open_datatree(tmp_path / "out.nc")):
        xr.testing.assert_identical(result["fx"].to_dataset(), static)
        assert result["version"] == 3 and "tas" in result["run"]


@pytest.mark.slow
@pytest.mark.parametrize("output", ["out.zarr", "out.nc"])
def test_a_store_of_zarr_2(output, tmp_path):
    data = (
        field(MONTHS)
        .to_dataset(name="tas")
        .assign(orog=("x", [1.0, 2, 3]))
        .assign_coords(x=[4, 5, 6])
    )
    data.to_zarr(tmp_path / "in.zarr", zarr_format=2, consolidated=False)
    assert (
        main(["detrend", str(tmp_path / "in.zarr"), "-o", str(tmp_path / output), "--debug"]) == 0
    )
    xr.testing.assert_equal(msx.open_dataset(tmp_path / output), data.mstrend.detrend())
    opened = xr.open_zarr(tmp_path / "in.zarr", consolidated=False)
    opened.tas.mstrend.detrend().to_zarr(tmp_path / "one.zarr", consolidated=False)
