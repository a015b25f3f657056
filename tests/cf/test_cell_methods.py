"""Sums over time: of rates, of means of totals, of amounts and of counts."""

import warnings

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import msx
from msx.cli import main
from tests.helpers.rises import KNOWN, rise
from tests.helpers.time_axes import dates, record_of, series

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def constant(freq, value=2.5, calendar="noleap", **attrs):
    time = xr.date_range("1951", "1972", freq=freq, calendar=calendar, inclusive="left")
    return series(time, np.full(len(time), value)).assign_attrs(attrs)


def total(data):
    record = record_of(data, aggregate="sum").data
    return float(record[0]), record.attrs.get("units")


@pytest.mark.parametrize(
    ("units", "per_year", "of_total"),
    [
        ("mm/pentad", 73, "mm"),
        ("mm dekad-1", 36.5, "mm"),
        ("kg m^{-2} s^{-1}", 365 * 86400, "kg m-2"),
        ("kg m$^{-2}$ s$^{-1}$", 365 * 86400, "kg m-2"),
        ("kg m\N{SUPERSCRIPT MINUS}\N{SUPERSCRIPT TWO} s\N{MINUS SIGN}1", 365 * 86400, "kg m-2"),
        ("kg m^(-2) s^(-1)", 365 * 86400, "kg m-2"),
        ("KG M-2 S-1", 365 * 86400, "KG M-2"),
        ("kgm-2s-1", 365 * 86400, "kg m-2"),
        ("kg/m2s", 365 * 86400, "kg m-2"),
        ("MJ/m^2 day", 365, "MJ m-2"),
        ("mm/1.5h", 365 * 16, "mm"),
        ("Wm-2", 365 * 86400, "J m-2"),
        ("ms-1", 365 * 86400, "m"),
        ("cfs", 365 * 86400, "ft3"),
        ("cumecs", 365 * 86400, "m3"),
        ("mm 3h-1", 365 * 8, "mm"),
        ("mm/3hr", 365 * 8, "mm"),
        ("mm per 6 hours", 365 * 4, "mm"),
        ("mm (3 h)-1", 365 * 8, "mm"),
        ("mm/30min", 365 * 48, "mm"),
        ("mmday-1", 365, "mm"),
        ("0.1 mm day-1", 365, "0.1 mm"),
        ("mm/mo", 12, "mm"),
        ("psu/day", 365, "psu"),
    ],
)
def test_a_rate_is_integrated_however_it_is_spelt(units, per_year, of_total):
    assert total(constant("MS", units=units)) == (pytest.approx(2.5 * per_year), of_total)


def test_a_rate_per_pentad_on_pentads_is_added_up_in_leap_years_too():
    time = [day + np.timedelta64(5 * k, "D") for day in dates("1980", 20, "YS") for k in range(73)]
    data = series(time, np.ones(len(time))).assign_attrs(units="mm/pentad")
    assert_allclose(record_of(data, aggregate="sum").data, 73)


@pytest.mark.parametrize(
    ("attrs", "per_year"),
    [
        ({"cell_methods": "time: sum within days time: mean over days"}, 365),
        ({"cell_methods": "area: mean time: sum within hours time: mean over hours"}, 8760),
        ({"GRIB_stepType": "avgad"}, 365),
        ({"cell_methods": "time: mean within days time: sum over days"}, 12),
        ({"cell_methods": "time: sum", "long_name": "ensemble mean"}, 12),
        ({}, 12),
    ],
    ids=str,
)
def test_means_of_totals_are_integrated_where_their_period_is_known(attrs, per_year):
    assert total(constant("MS", units="mm", **attrs)) == (pytest.approx(2.5 * per_year), "mm")


@pytest.mark.parametrize(
    "attrs",
    [
        {"units": "mm", "cell_methods": "time: mean"},
        {"units": "mm", "cell_methods": "time: sum time: mean"},
        {"units": "m", "long_name": "Monthly mean of total precipitation"},
        {"units": "mm", "GRIB_units": "m", "GRIB_stepType": "avgad"},
        {"units": "g/ha day"},
        {"units": "mgd"},
        {"units": "knots"},
    ],
    ids=str,
)
def test_a_sum_that_may_be_far_too_small_draws_a_warning_that_can_be_settled(attrs):
    with pytest.warns(UserWarning, match="total of its monthly step.*`units`.*'time: sum'"):
        assert total(constant("MS", **attrs))[0] == 30
    assert total(constant("MS", **attrs | {"cell_methods": "time: sum"}))[0] == 30


@pytest.mark.slow
@pytest.mark.parametrize("form", ["memory", "lazy", "file"])
def test_booleans_are_counted_whatever_units_they_were_left(form, tmp_path):
    rain = rise(0, steps=7305, freq="D", units="kg m-2 s-1", cell_methods="time: mean") / 20 / 86400
    wet = (rain > 1 / 86400).assign_attrs(rain.attrs, units="kg m-2 s-1")
    given = wet.chunk(time=1000) if form == "lazy" else wet
    if form == "file":
        wet.to_netcdf(tmp_path / "wet.nc")
        given = msx.open_dataset(tmp_path / "wet.nc").v
    assert_allclose(record_of(given, aggregate="sum").data, wet.resample(time="YS").sum())
    assert given.mstrend.slope(aggregate="sum", **KNOWN).slope.units == "day year-1"
    assert given.mstrend.slope(**KNOWN).slope.units == "year-1"


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("count", [lambda x: x.astype(int), lambda x: x.resample(time="MS").sum()])
def test_counts_with_the_units_of_a_rate_draw_a_warning(count, lazy):
    counts = count(rise(0, steps=7305, freq="D") > 20).assign_attrs(units="kg m-2 s-1")
    with pytest.warns(UserWarning, match="small whole numbers.*`units` attribute to '1'"):
        record_of(counts.chunk() if lazy else counts, aggregate="sum").data.compute()


@pytest.mark.slow
def test_era5_s_monthly_means_give_a_year_s_rain(reference_dir):
    with msx.open_dataset(reference_dir / "data" / "era5_monthly_tp.nc") as ds:
        expected = (ds.tp * ds.valid_time.dt.days_in_month).resample(valid_time="YS").sum()
        record = record_of(ds, name="tp", aggregate="sum").data
        assert_allclose(record, expected, rtol=1e-5)
        assert 1 < record.median(["valid_time", "latitude"]).mean() < 3  # metres
        assert ds.mstrend.slope(**KNOWN).tp_slope.units_in_words == "m per day, per year"


@pytest.mark.slow
def test_the_flag_gives_the_true_units(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("default", UserWarning)
    rise(steps=360, freq="MS", units="mm", cell_methods="time: mean").to_netcdf("pr.nc")
    line = "slope pr.nc --aggregate sum --sigma 1 --n-sim 200 -o"
    assert main(f"{line} a.nc".split()) == 0
    assert "pass --units 'mm day-1'" in capsys.readouterr().err
    assert main([*f"{line} b.nc --units".split(), "mm day-1"]) == 0
    assert not capsys.readouterr().err
    added, integrated = xr.load_dataset("a.nc"), xr.load_dataset("b.nc")
    assert_allclose(integrated.v_slope, 30.44 * added.v_slope, rtol=0.02)
    assert integrated.msx_units == "mm day-1"
    xr.Dataset({"a": rise(units="K"), "b": rise(units="m")}).to_netcdf("two.nc")
    assert main(["slope", "two.nc", "-o", "c.nc", "--units", "mm"]) == 1
    assert "--var" in capsys.readouterr().err


def test_maxima_of_totals_are_added_up():
    methods = "time: sum within days time: maximum over days"
    assert total(constant("MS", units="mm", cell_methods=methods))[0] == 30
