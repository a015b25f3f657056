import numpy as np
import pytest
import xarray as xr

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
