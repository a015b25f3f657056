import numpy as np
import pandas as pd
import pytest
import xarray as xr

from msx.field.seasonal.record_plan import plan_record, prepare
from msx.field.time.period import select_period
from msx.field.time.stamps import find_time_dim
from tests.helpers.time_axes import dates, jitter, series, with_bounds

N = 150
YEARS = np.arange(1851, 1851 + N)
STARTS = dates("1851", N, "YS")
MONTHS = dates("1851", 12 * N, "MS")
COUNT = np.arange(12 * N)
NOLEAP_DAYS = (
    365 * (COUNT // 12) + np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])[COUNT % 12]
)
DAY = pd.Timedelta(days=1)

YEARLY = {
    **{unit: series(STARTS.as_unit(unit)) for unit in ("s", "ms", "us", "ns")},
    "middle": series(STARTS + 182 * DAY),
    "end": series(dates("1851", N, "YE")),
    "last second": series(dates("1852", N, "YS") - pd.Timedelta(seconds=1)),
    **{f"jitter {seed}": series(jitter(STARTS, seed)) for seed in range(3)},
    "drift": series(dates("1851", N, "365D")),
    **{name: series(dates("1851", N, "YS", name)) for name in ("julian", "noleap", "360_day")},
    "integers": series(YEARS),
    "short integers": series(YEARS.astype("i2"), dim="year"),
    "decimal": series(YEARS + 0.5, dim="T"),
    "text": series(YEARS.astype(str)),
    "periods": series(pd.period_range("1851", periods=N, freq="Y")),
    "yyyymm": series(YEARS * 100 + 7),
    "yyyymmdd": series(YEARS * 10000 + 1231, dim="valid_time"),
    "years since": series(YEARS - 1800, units="years since 1800-01-01"),
    "no calendar": series(365 * (YEARS - 1), units="days since 0001-01-01"),
    "year zero": series(365 * YEARS, units="days since 0000-00-00", calendar="365_days"),
    "ages": series(1950 - YEARS, units="years BP"),
}
MONTHLY = {
    "start": series(MONTHS),
    "middle": series(MONTHS + 14.5 * DAY),
    "end": series(dates("1851", 12 * N, "ME")),
    "start, then middle": series(MONTHS[:900].append(MONTHS[900:] + 14 * DAY)),
    "end with jitter": series(jitter(dates("1851", 12 * N, "ME"))),
    **{f"jitter {seed}": series(jitter(MONTHS, seed)) for seed in range(3)},
    "drift": series(MONTHS[0] + pd.to_timedelta(NOLEAP_DAYS, "D")),
    "even twelfths": series(MONTHS[0] + pd.to_timedelta((COUNT + 0.5) * 365 / 12, "D")),
    "all_leap": series(dates("1851", 12 * N, "ME", "all_leap")),
    "time zone": series(MONTHS.tz_localize("Etc/GMT-9")),
    "decimal": series(1851 + COUNT / 12),
    "decimal, single": series((1851 + COUNT / 12).astype("f4")),
    "decimal, rounded": series(np.round(1851 + (COUNT + 0.5) / 12, 2)),
    "decimal, by days": series(MONTHS.year + (MONTHS.day_of_year - 1) / 365.25),
    "text": series(MONTHS.strftime("%Y-%m")),
    "yyyymm": series(MONTHS.year * 100 + MONTHS.month),
    "cdo": series(MONTHS.year * 1e4 + MONTHS.month * 100 + 15.5, units="day as %Y%m%d.%f"),
    "months since": series(COUNT + 12.5, units="months since jan 1850", calendar="360"),
    "hours since": series((MONTHS - MONTHS[0]).days * 24, units="hours since 1851-01-01"),
    "no calendar": series(NOLEAP_DAYS + 365 * 1850, units="days since 0001-01-01"),
    "no calendar, 360": series(30 * COUNT + 15, units="days since 1851-01-01"),
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("variable", "labels"),
    [pytest.param(v, YEARS, id=f"yearly {name}") for name, v in YEARLY.items()]
    + [
        pytest.param(v, 1851 + COUNT // 12 + COUNT % 12 / 12, id=name)
        for name, v in MONTHLY.items()
    ],
)
def test_every_encoding_gives_the_same_record(variable, labels, order):
    kept = np.delete(np.arange(labels.size), [5, 40, 41])
    record = prepare(variable[kept][::order], None, "none")
    expected = variable.values.copy()
    expected[[5, 40, 41]] = np.nan
    np.testing.assert_array_equal(record.data, expected)
    np.testing.assert_array_equal(record.axis.labels, labels)
    assert record.axis.dated and record.axis.step == N / labels.size
    # The stamps made up for the gaps belong to the periods they stand for.
    again = plan_record(record.data, None, "none").axis
    np.testing.assert_array_equal(again.labels, labels)
    assert "absent" in record.axis.description and "absent" not in again.description


@pytest.mark.parametrize("name", ["end", "jitter 1", "decimal", "yyyymm", "hours since"])
def test_annual_means_do_not_depend_on_the_encoding(name):
    np.testing.assert_array_equal(
        prepare(MONTHLY[name], None).data, prepare(series(MONTHS), None).data
    )


def test_missing_calendar_is_seen_through_xarrays_decoding():
    raw = series(NOLEAP_DAYS + 365 * 151, units="days since 1700-01-01")
    axis = plan_record(xr.decode_cf(raw.to_dataset()), None).axis
    np.testing.assert_array_equal(axis.labels, YEARS)


@pytest.mark.parametrize(
    ("start", "freq", "calendar"),
    [("0000", "MS", "noleap"), ("0000", "MS", "360_day"), ("1570", "MS", "standard")],
)
def test_year_zero_and_the_calendar_reform(start, freq, calendar):
    axis = plan_record(series(dates(f"{start}-01-01", 300, freq, calendar) + 15 * DAY), None).axis
    np.testing.assert_array_equal(axis.labels, int(start) + np.arange(25))


def test_months_of_a_models_first_years():
    months = np.arange(12, 312)
    for time in (months / 12, 100 * (months // 12) + months % 12 + 1):
        assert plan_record(series(time), None).axis.span == "1 to 25"


def test_days_run_on_across_the_reform():
    axis = plan_record(series(dates("1582-09-01", 90, "D", "standard")), None).axis
    assert (axis.description, axis.span) == ("90 daily values", "1582-09-01 to 1582-12-09")


def restarting(days, years=3):
    return pd.DatetimeIndex([day + DAY * d for day in dates("2003", years, "YS") for d in days])


@pytest.mark.parametrize(
    ("time", "name", "per_year"),
    [
        (dates("2003", 900, "h"), "hourly", 8765.82),
        (jitter(dates("2003", 900, "6h")), "6-hourly", 1460.97),
        (jitter(dates("2003", 900, "D")), "daily", 365.2425),
        (dates("2003-01-01 12:00", 900, "D"), "daily", 365.2425),
        ((2003 + np.arange(900) / 365).astype("f4"), "daily", 365),
        (2003 + np.arange(900) / 365.25, "daily", 365.2425),
        (dates("2003", 900, "D", "noleap").strftime("%Y%m%d").astype(int), "daily", 365),
        (dates("2003", 900, "B"), "weekday", 260.8875),
        (dates("2003", 900, "7D"), "weekly", 52.1775),
        (dates("2003", 900, "5D"), "5-day", 73.0485),
        (restarting(range(2, 365, 5), 9), "pentad", 73),
        (restarting(range(0, 365, 8)), "8-day", 46),
        (restarting(range(0, 365, 16)), "16-day", 23),
        (
            pd.DatetimeIndex([m + d * DAY for m in dates("2003", 40, "MS") for d in (0, 10, 20)]),
            "10-day",
            36,
        ),
        (dates("2003", 90, "SMS"), "half-monthly", 24),
        (dates("2003", 90, "QE"), "3-monthly", 4),
        (2003 + np.arange(90) / 10, "10-a-year", 10),
        (dates("2003", 20, "10YS"), "decadal", 0.1),
    ],
)
def test_other_steps(time, name, per_year):
    variable = series(time)
    record = prepare(variable, None, "none")
    assert record.data is variable
    assert record.axis.description == f"{len(time)} {name} values"
    assert record.axis.labels[0] == pytest.approx(2003, abs=1e-9)
    assert 1 / record.axis.step == pytest.approx(per_year)


def test_seasons_are_labelled_alike_wherever_they_are_stamped():
    starts = dates("1950-12", 40, "QS-DEC")
    for time in (starts, starts + 45 * DAY, starts + pd.offsets.MonthEnd(3)):
        assert plan_record(series(time), None, "none").axis.labels[0] == 1950 + 11 / 12


@pytest.mark.parametrize("freq", ["YS", "MS", "D"])
def test_bounds_overrule_a_stamp_on_the_next_period(freq):
    edges = dates("1951", 41, freq)
    dataset = with_bounds(series(edges[1:]), edges[:-1], edges[1:])
    assert prepare(dataset.v, None, "none", dataset).axis.labels[0] == 1951
    assert prepare(dataset.v, None, "none").axis.labels[0] > 1951
    assert (
        plan_record(dataset.isel(time=slice(None, None, -1)), None, "none").axis.labels[0] == 1951
    )


def test_bounds_left_behind_by_new_stamps_are_ignored():
    dataset = with_bounds(series(dates("2001", 30, "YS")), STARTS[:30], STARTS[1:31])
    assert plan_record(dataset, None).axis.labels[0] == 2001


def test_undated_axes():
    bare = xr.DataArray(np.arange(30.0), dims="time")
    axis = prepare(bare, None).axis
    assert (axis.coord, axis.dated, axis.step, axis.seasonal) == (None, False, 1, "none")
    np.testing.assert_array_equal(axis.labels, np.arange(30))

    record = prepare(series([1006, 1004, 1000], [3, 2, 1], dim="depth", units="m"), "depth")
    np.testing.assert_array_equal(record.data, [1, np.nan, 2, 3])
    np.testing.assert_array_equal(record.axis.coord, [1000, 1002, 1004, 1006])
    assert (record.axis.dated, record.axis.step, record.axis.step_units) == (False, 2, "m")

    axis = plan_record(series(pd.to_timedelta([0, 6, 18, 24], "h")), None).axis
    assert (axis.size, axis.step, axis.step_units) == (5, 0.25, "days")
    with pytest.raises(ValueError, match="needs dates"):
        prepare(bare, None, "annual")


def test_time_as_an_auxiliary_coordinate():
    variable = xr.DataArray(np.ones(12 * N), {"stamp": ("obs", MONTHS)}, "obs")
    assert prepare(variable, None).data.sizes == {"obs": N}


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (STARTS.insert(9, STARTS[8]), r"duplicate.*1859-01-01.*drop_duplicates\('time'\)"),
        (STARTS.insert(9, STARTS[8] + DAY / 24), r"duplicate.*1859-01-01 01:00.*drop_isel\(time=9"),
        (STARTS[[0, 1, 3, 2, 4, 5]], r"out of order: 1853-01-01.*sortby"),
        (STARTS.insert(9, STARTS[8] + 99 * DAY), r"irregular: 1859-04-10.*drop_isel\(time=9"),
        (MONTHS.insert(9, MONTHS[8] + 14 * DAY), r"irregular: 1851-09-15.*resample\(time='MS'"),
        (STARTS.insert(3, pd.NaT), "no stamp at position 3"),
        (np.cumsum(np.random.default_rng(1).uniform(1, 3, 50)), "irregular"),
        (STARTS[0] + DAY * np.cumsum(np.random.default_rng(1).integers(200, 600, 50)), "irregular"),
        (np.arange(50) ** 1.1, "irregular"),
        (np.append(np.arange(30), 10**12), "only 31 of.*between 29 and"),
        (STARTS[:100].append(MONTHS[1200:1500]), "changes its step.*1851-01-01 to 1951-01-01"),
        (MONTHS[:99].append(dates(MONTHS[99], 4000, "D")), "changes its step"),
        (["a", "b", "c"], "neither dates nor numbers.*drop_vars"),
        (STARTS[:1], "single step"),
        (STARTS[:0], "empty"),
    ],
)
def test_refusals_name_the_offender_and_the_remedy(time, message):
    with pytest.raises(ValueError, match=message):
        plan_record(series(time), None)


def test_periods_of_mixed_length_are_refused():
    edges = STARTS[:3].append(MONTHS[36:90])
    with pytest.raises(ValueError, match="1851-01-01 a period of 365 days"):
        plan_record(with_bounds(series(edges[:-1]), edges[:-1], edges[1:]), None)


def test_finding_the_dimension():
    assert find_time_dim(series(STARTS, dim="when").expand_dims(lat=2), None) == "when"
    both = xr.Dataset({"a": series(MONTHS), "b": series(YEARS, dim="year")})
    assert find_time_dim(both, "year") == "year"
    with pytest.raises(ValueError, match=r"'time', 'year'.*dim="):
        find_time_dim(both, None)
    with pytest.raises(ValueError, match=r"'lat'.*dim="):
        find_time_dim(series(YEARS, dim="lat"), None)
    with pytest.raises(ValueError, match="'tim' is not one of"):
        find_time_dim(both, "tim")


@pytest.mark.parametrize("seasonal", ["none", "annual"])
@pytest.mark.parametrize("name", ["jitter 0", "all_leap", "yyyymm", "text", "no calendar"])
def test_the_coordinate_can_be_written(name, seasonal, tmp_path):
    variable = MONTHLY[name][:300].drop_isel(time=7)
    variable = variable.assign_coords(time=variable.time.assign_attrs(bounds="gone"))
    axis = plan_record(variable, None, seasonal).axis
    xr.Dataset(coords={"time": axis.coord}).to_netcdf(tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc", decode_cf=False) as raw:
        assert raw.time.dtype != np.int64
        assert not {"bounds", "_FillValue"} & raw.time.attrs.keys()
        np.testing.assert_array_equal(plan_record(raw, None, "none").axis.labels, axis.labels)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("name", ["end", "jitter 1", "drift", "all_leap", "decimal", "yyyymm"])
def test_select_months(name, order):
    variable = MONTHLY[name]
    cut = select_period(variable[::order], "time", "1974-06", "1980")
    np.testing.assert_array_equal(cut[::order], variable[12 * 123 + 5 : 12 * 130])
    assert plan_record(cut, None, "none").axis.span == "1974-06 to 1980-12"


def test_select_other_steps():
    assert (
        plan_record(select_period(YEARLY["drift"], None, "1974", None), None).axis.span
        == "1974 to 2000"
    )
    assert (
        select_period(series(dates("1974", 999, "6h")), None, "1974-02-02", "1974-02-03").size == 8
    )
    assert select_period(series(np.arange(50)), None, "10", "19").size == 10
    assert select_period(series(STARTS.insert(9, STARTS[8])), None, "1860", None).size == N - 9
    with pytest.raises(ValueError, match="within 1851 to 2000"):
        select_period(series(YEARS), None, "2010", None)
    with pytest.raises(ValueError, match="cannot read the date '1974-13'"):
        select_period(series(YEARS), None, "1974-13", None)
