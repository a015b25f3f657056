import numpy as np
import pytest

from tests.helpers.time_axes import record_of, series

COUNT = np.arange(1.0, 31)


@pytest.mark.parametrize(
    ("name", "attrs", "zero", "years"),
    [
        *(("time", {"units": u}, 1950, 1e3) for u in ("ka", "ka BP", "kyr BP", "kya", "ky B.P.")),
        *(("time", {"units": u}, 1950, 1e6) for u in ("Ma", "Mya", "million years ago")),
        *(("time", {"units": u}, 1950, 1) for u in ("cal yr BP", "yrBP", "years ago", "cal BP")),
        *(("time", {"units": u}, 2000, 1) for u in ("yr b2k", "b2k", "years before 2000")),
        ("time", {"units": "years_before_AD_1950"}, 1950, 1),
        ("time", {"units": "years BCE"}, 1, 1),
        ("time", {"units": "ka b2k"}, 2000, 1e3),
        ("time", {"units": "years", "long_name": "Years before present"}, 1950, 1),
        ("age", {"units": "kyr"}, 1950, 1e3),
        ("depth_model", {"units": "Ma"}, 1950, 1e6),
        ("year_BP", {}, 1950, 1),
        ("age_ka", {}, 1950, 1e3),
    ],
)
def test_ages_count_backwards(name, attrs, zero, years):
    record = record_of(series(COUNT, COUNT, dim=name, **attrs), dim=name if "age" in name else None)
    np.testing.assert_array_equal(record.axis.labels, zero - years * COUNT[::-1])
    np.testing.assert_array_equal(record.data, COUNT[::-1])


@pytest.mark.parametrize("units", ["ka BP", "ka", "kyr"])
def test_negative_ages_count_forwards(units):
    record = record_of(series(COUNT - 30, COUNT, units=units))
    np.testing.assert_array_equal(record.axis.labels, 1950 + 1000 * (COUNT - 30))
    np.testing.assert_array_equal(record.data, COUNT)


@pytest.mark.parametrize(("name", "units"), [("time", "kyr"), ("time", "Myr"), ("age", "years")])
def test_what_is_unclear_is_refused_with_both_ways_out(name, units):
    with pytest.raises(ValueError, match="backwards or forwards") as refusal:
        record_of(series(COUNT, dim=name, units=units), dim=name)
    back, forth = str(refusal.value).split("'")[3::2]
    for offered, first in (back, 30), (forth, 1):
        assert record_of(series(COUNT, COUNT, name, units=offered), dim=name).data[0] == first


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("time", {"units": "years", "long_name": "time of the annual average"}),
        ("year", {"long_name": "a year of the Little Ice Age"}),
        ("time", {"long_name": "time, may be a BC run"}),
        ("y", {"units": "km"}),
        ("time", {"units": "days", "long_name": "age of the run"}),
    ],
)
def test_other_axes_are_no_ages(name, attrs):
    assert record_of(series(1500 + COUNT, COUNT, name, **attrs), dim=name).data[0] == 1
