import cftime
import numpy as np
import pytest
import xarray as xr

from msx.io.decoding import decode_times
from tests.helpers.time_axes import planned, record_of, series
from tests.helpers.time_encodings import COUNT, MONTHLY, MONTHS, NOLEAP_DAYS, YEARLY, YEARS, N


@pytest.mark.parametrize("order", [1, pytest.param(-1, marks=pytest.mark.slow)])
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
    record = record_of(variable[kept][::order], "none")
    expected = variable.values.copy()
    expected[[5, 40, 41]] = np.nan
    np.testing.assert_array_equal(record.data, expected)
    np.testing.assert_array_equal(record.axis.labels, labels)
    assert record.axis.dated and record.axis.step == N / labels.size
    # The stamps made up for the gaps belong to the periods they stand for.
    again = planned(record.data, None, "none").axis
    np.testing.assert_array_equal(again.labels, labels)
    assert "absent" in record.axis.description and "absent" not in again.description


@pytest.mark.parametrize("name", ["end", "jitter 1", "decimal", "yyyymm", "hours since"])
def test_annual_means_do_not_depend_on_the_encoding(name):
    np.testing.assert_array_equal(record_of(MONTHLY[name]).data, record_of(series(MONTHS)).data)


def test_missing_calendar_is_seen_through_xarrays_decoding():
    raw = series(NOLEAP_DAYS + 365 * 151, units="days since 1700-01-01")
    axis = planned(xr.decode_cf(raw.to_dataset()), None).axis
    np.testing.assert_array_equal(axis.labels, YEARS)


def test_months_of_a_models_first_years():
    months = np.arange(12, 312)
    for time in (months / 12, 100 * (months // 12) + months % 12 + 1):
        assert planned(series(time), None).axis.span == "1 to 25"


@pytest.mark.parametrize("decode", [lambda data: data, xr.decode_cf, decode_times])
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("zone", ["00:00 +01:00", "00:00:00+0530", "00:00 +9", "23:00:00 -08:00"])
@pytest.mark.parametrize("freq", ["YS", "MS", "YE"])
def test_the_local_date_decides(decode, calendar, zone, freq):
    time = xr.date_range("1950", periods=25, freq=freq, calendar=calendar, use_cftime=True)
    days = cftime.date2num(time, "days since 1950-01-01")
    raw = series(days, units=f"days since 1950-01-01 {zone}", calendar=calendar).to_dataset()
    assert planned(decode(raw), None, "none").axis.labels[0] == 1950


@pytest.mark.filterwarnings("ignore::cftime.CFWarning")
@pytest.mark.parametrize(
    ("origin", "calendar"),
    [
        ("-4713-01-01 12:00", "standard"),
        ("-4713-01-01 12:00", None),
        ("-4713-01-01 12:00", "julian"),
        ("-4713-11-24 12:00", "proleptic_gregorian"),
        ("-4713-01-01", "noleap"),
    ],
)
def test_julian_days_are_read_as_cftime_reads_them(origin, calendar):
    units, stated = f"days since {origin}", {"calendar": calendar} if calendar else {}
    first = cftime.num2date(2451545, units, calendar or "standard").strftime("%Y-%m-%d")
    assert first == "2000-01-01" or calendar in ("julian", "noleap")
    raw = series(2451545 + np.arange(30), units=units, **stated).to_dataset()
    for data in raw, decode_times(raw):
        assert planned(data).axis.span.startswith(first)


def test_dates_in_digits_under_the_units_of_their_step():
    assert (
        planned(series(MONTHS.year * 100 + MONTHS.month, units="month")).axis.span == "1851 to 2000"
    )
