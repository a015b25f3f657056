"""Units: their arithmetic, and those that results carry. UDUNITS is the oracle."""

import numpy as np
import pytest
import xarray as xr
from cf_units import Unit

from msx.cf import units
from tests.helpers.rises import KNOWN, YEARS, rise, round_trips

STEPS = {  # the units of the data, and of a difference of two values
    "K": "K",
    "K @ 273.15": "K",
    "degC": "K",
    "°C": "K",
    "degrees C": "K",
    "Deg C": "K",
    "degrees Celsius": "K",
    "C": "K",
    "degrees F": "K/1.8",
    "%": "0.01",
    "1e-3": "0.001",
    "fraction": "1",
    "#/cm3": "cm-3",
    "mm/day": "mm day-1",
    "mm per day": "mm day-1",
    "m a-1": "m year-1",
    "K/decade": "0.1 K year-1",
    "kg m-2 s-1": "kg m-2 s-1",
    "kg C m-2": "kg m-2",
    "gC/m2/d": "g m-2 day-1",
    "m s**-1": "m s-1",
    "mb": "hPa",
    "Pa": "Pa",
    "Sv": "1e6 m3 s-1",
    "days": "day",
    "days since 2000-01-01": "day",
    "hours since 1900-01-01 00:00:00.0": "hour",
    "days since sowing": "day",
}
WITHOUT = ["dBZ", "lg(re 1 mW)", "dB", "psu", "gpm", "m of water equivalent", "N/A", "-", "$\\{"]


def same(text, expected):
    return (Unit(f"({text}) m") / Unit(f"({expected}) m")).convert(1.0, "1") == pytest.approx(1)


@pytest.mark.parametrize(("given", "step"), STEPS.items())
def test_derived_units_mean_what_they_should(given, step):
    assert same(units.of_slope(given, "year")["units"], f"({step})/year")
    assert same(units.of_variance(given)["units"], f"({step})^2")
    assert same(units.of_difference(given)["units"], step)
    level = units.of_level(given)
    assert same(level["units"], step) and not Unit(level["units"]).is_time_reference()
    assert units.shown(level).removesuffix("s") == given.removesuffix("s")


@pytest.mark.parametrize("given", WITHOUT)
def test_what_udunits_cannot_say_is_said_in_words(given):
    for attrs in (
        units.of_slope(given, "year"),
        units.of_variance(given),
        units.of_difference(given),
    ):
        assert "units" not in attrs and given in attrs["units_in_words"]


@pytest.mark.parametrize(
    ("rate", "integral", "days"),
    [
        ("kg m-2 s-1", "kg m-2", 1 / 86400),
        ("kg/m2/s", "kg m-2", 1 / 86400),
        ("kg/(m^2 s)", "kg m-2", 1 / 86400),
        ("kg m**-2 s**-1", "kg m-2", 1 / 86400),
        ("kg.m-2.s-1", "kg m-2", 1 / 86400),
        ("mm/day", "mm", 1),
        ("mm d⁻¹", "mm", 1),
        ("mm per hour", "mm", 1 / 24),
        ("mm/month", "mm", 365.242198781 / 12),
        ("m a-1", "m", 365.242198781),
        ("W m-2", "J m-2", 1 / 86400),
        ("mW/m^2", "mJ m-2", 1 / 86400),
        ("m3/s", "m3", 1 / 86400),
        ("Sv", "1000000 m3", 1 / 86400),
        ("day-1", "1", 1),
    ],
)
def test_the_integral_of_a_rate(rate, integral, days):
    assert units.integrated(rate) == (integral, pytest.approx(days))


@pytest.mark.parametrize("text", ["", "K", "mm", "J m-2", "m2 s-2", "Pa", "days", "K/W"])
def test_other_units_are_no_rate(text):
    assert units.integrated(text) is None


def test_units_are_alike_if_they_differ_by_spelling_or_a_constant():
    assert units.alike("mm/day", "mm d-1") and units.alike("deg C", "K")
    assert units.alike("PSU", "psu") and units.alike("days since 1900-1-1", "days")
    assert not units.alike("mm", "Mm") and not units.alike("degF", "K")
    assert not units.alike("mm/day", "kg m-2 s-1") and not units.alike("%", "1")


def assert_valid(result):
    for variable in result.variables.values():
        if "units" in variable.attrs:
            unit = Unit(variable.attrs["units"])
            assert not (unit.is_unknown() or unit.is_no_unit())


@pytest.mark.slow
@pytest.mark.parametrize("given", ["K @ 273.15", "dBZ", "psu", "days", "days since 2000-01-01"])
def test_results_have_valid_units_and_read_back(given, tmp_path):
    field = rise(units=given).assign_coords(x=("x", [1, 2, 3], {"units": "sigma level"}))
    slope, band = field.mstrend.slope(**KNOWN), field.mstrend.band(**KNOWN, bandwidth=0.2)
    result = xr.Dataset({"a": slope.slope, "b": slope.intercept, "c": band.trend, "d": band.lrv})
    assert_valid(stored := round_trips(result, tmp_path))
    assert (
        units.shown(stored.c.attrs) in (given, "day") and stored.x.units_in_words == "sigma level"
    )


@pytest.mark.parametrize(
    ("given", "slope", "words"),
    [
        ("m", "K m-1", None),
        ("days", "K days-1", None),
        ("level", None, "K level-1"),
        ("", None, "K per unit of step"),
        ("cm from top", "K cm-1", None),
    ],
)
def test_the_units_of_an_undated_axis(given, slope, words):
    step = ("step", 1000.0 * np.arange(YEARS), {"units": given})
    field = rise().drop_vars("time").rename(time="step").assign_coords(step=step)
    maps = field.mstrend.test("step", **KNOWN)
    assert (maps.slope.attrs.get("units"), maps.slope.attrs.get("units_in_words")) == (slope, words)
    assert_valid(maps)
    assert_valid(field.mstrend.periods("step", **KNOWN))


@pytest.mark.slow
@pytest.mark.parametrize(("given", "first"), [("yr BP", 1891), ("years since 1900-01-01", 1900)])
def test_a_time_axis_that_others_cannot_read_keeps_its_meaning(given, first, tmp_path):
    stamps = np.arange(YEARS)[:: -1 if "BP" in given else 1]
    field = rise().assign_coords(time=("time", stamps, {"units": given}))
    band = round_trips(field.mstrend.band(**KNOWN, bandwidth=0.2), tmp_path)
    assert_valid(band)
    again = band.trend.mstrend.slope(**KNOWN)
    assert again.msx_period == f"{first} to {first + 59}" and (again.slope > 0.05).all()


@pytest.mark.parametrize(
    ("given", "methods", "freq", "totals", "words"),
    [
        ("mm", "time: sum", "MS", "monthly totals", "mm per month, per year"),
        (
            "mm",
            "area: mean time: sum (interval: 1 hour)",
            "D",
            "daily totals",
            "mm per day, per year",
        ),
        (
            "days",
            "time: maximum within days time: sum over days",
            "MS",
            "monthly totals",
            "days per month, per year",
        ),
        (
            "mm",
            "time: sum within days time: mean over days",
            "MS",
            "daily totals",
            "mm per day, per year",
        ),
        ("mm", "time: sum", "YS", "totals", "mm year-1"),
        ("mm/month", "time: sum", "MS", "", "(mm/month) year-1"),
        ("mm", "area: sum time: mean", "MS", "", "mm year-1"),
    ],
)
def test_totals_say_over_how_long(given, methods, freq, totals, words):
    steps = {"YS": YEARS, "MS": 12 * YEARS, "D": 21915}[freq]
    field = rise(steps=steps, freq=freq, cells=1, units=given, cell_methods=methods)
    slope = field.mstrend.slope(**KNOWN).slope
    assert slope.long_name.partition(", of ")[2] == totals and units.shown(slope.attrs) == words
    assert slope.item() == pytest.approx(0.1, abs=0.02)


def test_without_cf_units_usual_units_are_still_written(monkeypatch):
    monkeypatch.setattr(units, "_has_udunits", lambda: False)
    monkeypatch.setattr(units, "_parsed", units._parsed.__wrapped__)
    assert units.of_slope("kg m-2 s-1", "year") == {"units": "kg m-2 s-1 year-1"}
    assert units.of_slope("dBZ", "year") == {units.IN_WORDS: "dBZ year-1"}
    assert units.alike("K", "degC") and not units.alike("m", "km")
    assert units.alike("mm/day", "mm day-1") and units.factor("day", "hours") == 24
    daily = rise(steps=365 * 21, freq="D", cells=1, units="mm/h", cell_methods="time: mean")
    for aggregate, expected in {"mean": "(mm/h) year-1", "sum": "mm per year, per year"}.items():
        assert (
            units.shown(daily.mstrend.slope(aggregate=aggregate, **KNOWN).slope.attrs) == expected
        )
