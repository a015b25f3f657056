"""Values in every form: fills and packing left in attributes, durations, dates and pint."""

import cftime
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx.cf.values import plain_numbers
from tests.helpers.rises import KNOWN, YEARS, rise, slopes

GAPS = np.zeros((YEARS, 3), bool)
GAPS[-3:, 0] = GAPS[7, 1] = True
TRUTH = rise().where(~GAPS)
PACKING = {"scale_factor": 0.01, "add_offset": 20.0}


def stored(fill, dtype, values=TRUTH, **attrs):
    data = np.where(GAPS, fill, values).astype(dtype)
    return TRUTH.copy(data=data).assign_attrs(attrs)


def packed(dtype="i2", **attrs):
    return stored(-32767, dtype, np.round((TRUTH - 20) * 100), **PACKING, **attrs)


def with_encoding(variable, **encoding):
    variable.encoding = encoding
    return variable


FORMS = {
    "fill": stored(-9999, "f8", _FillValue=-9999),
    "text": stored(-999, "f8", missing_value="-999"),
    "nodata": stored(0, "f4", nodata=0, scale_factor=1.0, add_offset=0.0),
    "nodatavals": stored(-1, "f8", nodatavals=(-1.0, None)),
    "double fill": stored(-99.9, "f4", missing_value=-99.9),
    "single fill": stored(-99.9, "f8", missing_value=np.float32(-99.9)),
    "widened": stored(np.float32(1e20), "f8", _FillValue=1e20),
    "six digits": stored(np.finfo("f4").min, ">f4", _FillValue=-3.40282e38),
    "vector": stored([-1, -2, -3], "f8", missing_value=np.array([-1, -2]), _FillValue=np.nan),
    "packed": packed(_FillValue=np.int16(-32767), valid_range=[-3000, 3000]),
    "packed floats": with_encoding(packed("f4", missing_value=-32767), dtype=np.dtype("f4")),
    "unsigned": stored(
        65535, "u2", np.round(TRUTH * 2000), _FillValue=-1, _Unsigned="true", scale_factor=5e-4
    ).astype("i2"),
    "decoded": with_encoding(TRUTH.assign_attrs(PACKING, _FillValue=20), **PACKING),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_fills_are_gaps_and_packing_is_undone_once(form, no_compute):
    given = FORMS[form]
    before = given.copy()
    with no_compute():
        lazy = given.chunk(time=25, x=2).to_dataset().mstrend.slope(**KNOWN)
    assert_allclose(lazy.v_slope, slopes(TRUTH), rtol=1e-5)
    plain = plain_numbers(given, "time")
    assert_allclose(plain, TRUTH, rtol=1e-6)
    assert plain.attrs == {"units": "K"}
    xr.testing.assert_identical(given, before)


@pytest.mark.parametrize(
    "given",
    [
        packed(_FillValue=-32767).where(~GAPS),
        TRUTH.assign_attrs(PACKING, _FillValue=-32767),
        stored(-307.67, "f4", _FillValue=-32767, **PACKING),
    ],
    ids=["still packed", "unpacked", "unpacked with its fills"],
)
def test_floats_under_packing_attributes_are_judged_by_their_values(given):
    with pytest.warns(UserWarning, match="decode_cf or delete those attributes"):
        assert_allclose(plain_numbers(given.chunk(time=7), "time"), TRUTH, rtol=1e-6)


def test_plain_numbers_are_left_alone():
    assert plain_numbers(TRUTH, "time") is TRUTH


def test_a_file_opened_without_masking(tmp_path):
    encoding = {"v": {"dtype": "i2", "_FillValue": -32767, **PACKING}, "z": {"_FillValue": -9.0}}
    TRUTH.assign_coords(z=("x", [1, np.nan, 3])).to_netcdf(tmp_path / "in.nc", encoding=encoding)
    with xr.open_dataset(tmp_path / "in.nc", mask_and_scale=False) as raw:
        raw.mstrend.slope(**KNOWN).to_netcdf(tmp_path / "out.nc")
    result = xr.load_dataset(tmp_path / "out.nc")
    assert_allclose(result.v_slope, slopes(TRUTH))
    assert_array_equal(result.z, [1, np.nan, 3])


@pytest.mark.slow
def test_options_that_are_data_have_their_fills_masked():
    run = rise(0, steps=200, seed=1)
    run[5:9] = np.nan
    sigma = xr.DataArray([1, np.nan, 2], dims="x")
    for method, name, value in (
        ("test", "control", run),
        ("compare", "reference", run[:YEARS]),
        ("test", "sigma", sigma),
    ):
        call = getattr(rise().mstrend, method)
        filled = value.fillna(9999).assign_attrs(_FillValue=9999)
        xr.testing.assert_equal(call(**{name: filled}, n_sim=200), call(**{name: value}, n_sim=200))
    p_value = xr.DataArray([0.01, -1, 0.04], attrs={"_FillValue": -1})
    assert_allclose(msx.fdr(p_value).p_adjusted, [0.02, np.nan, 0.04])


def durations(unit):
    seconds = pd.to_timedelta(np.round(TRUTH.values.ravel() * 86400), "s").to_numpy()
    return TRUTH.copy(data=seconds.astype(f"m8[{unit}]").reshape(TRUTH.shape)).drop_attrs()


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_timedeltas_are_tested_in_days(unit, no_compute):
    with no_compute():
        lazy = durations(unit).chunk(time=9).to_dataset().mstrend.slope(**KNOWN)
    for slope in (lazy.v_slope, durations(unit).mstrend.slope(**KNOWN).slope):
        assert_allclose(slope, slopes(TRUTH))
        assert slope.units == "days year-1"
    assert_allclose(msx.trend_slope(durations(unit).values, 0, **KNOWN).slope, slopes(TRUTH))


def test_timedeltas_and_booleans_in_a_file(tmp_path):
    hot = rise() > 23
    xr.Dataset({"spell": durations("ns"), "hot": hot}).to_netcdf(tmp_path / "in.nc")
    for opening in (msx.open_dataset, xr.open_dataset):
        with opening(tmp_path / "in.nc") as ds:
            result = ds.mstrend.slope(**KNOWN).compute()
        assert_allclose(result.spell_slope, slopes(TRUTH))
        assert_allclose(result.hot_slope, slopes(hot))
        assert result.spell_slope.units == "days year-1"


@pytest.mark.slow
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("advancing", [True, False], ids=["own years", "one year"])
@pytest.mark.parametrize("decoded", [True, False], ids=["dates", "numbers"])
def test_onset_dates_are_tested_as_days_of_the_year(calendar, advancing, decoded, no_compute):
    units, days = "days since 1951-01-01", TRUTH + 341  # some fall after New Year
    years = [cftime.datetime(1951 + k, 1, 1, calendar=calendar) for k in range(YEARS)]
    starts = cftime.date2num(years, units, calendar)
    attrs = {"units": units, "calendar": calendar}
    onset = (days + advancing * starts[:, None]).fillna(-9).assign_attrs(attrs, _FillValue=-9)
    ds = onset.assign_coords(time=("time", starts, attrs)).to_dataset(name="onset_date")
    ds = (xr.decode_cf(ds) if decoded else ds).assign(tas=rise().variable)
    ds = ds.chunk(time=20)
    with no_compute():
        line = ds.mstrend.slope(**KNOWN)
    assert_allclose(line.onset_date_slope, slopes(days), rtol=1e-6)
    assert_allclose(line.onset_date_intercept + 1951 * slopes(days), 361, atol=1)
    assert line.onset_date_slope.units == "days year-1"
    assert line.onset_date_intercept.units_in_words == units


def test_dates_made_in_memory():
    time = rise().time
    onset = time + durations("s")
    assert_allclose(onset.mstrend.slope(**KNOWN).slope, slopes(TRUTH), rtol=1e-6)


def test_dates_with_a_time_zone():
    local = (rise().time + durations("s"))[:, 0].to_series().dt.tz_localize("Etc/GMT-9")
    ds = xr.Dataset({"onset": ("time", pd.DatetimeIndex(local))}, {"time": local.index})
    assert_allclose(ds.mstrend.slope(**KNOWN).onset_slope, slopes(TRUTH)[0], rtol=1e-6)


def test_the_nullable_numbers_of_pandas():
    series = TRUTH[:, 0].to_series().astype("Float64")
    assert_allclose(series.to_xarray().mstrend.slope(**KNOWN).slope, slopes(TRUTH)[0])


@pytest.fixture(scope="module")
def quantity():
    return pytest.importorskip("pint").UnitRegistry().Quantity


@pytest.mark.slow
@pytest.mark.filterwarnings("error:The unit of the quantity is stripped")
@pytest.mark.parametrize(("given", "slope"), [("mm/day", "(mm/d) year-1"), ("degC", "°C year-1")])
def test_pint_arrays_keep_their_units(quantity, given, slope, no_compute):
    bare = TRUTH.drop_attrs()
    whole = bare.copy(data=quantity(bare.values, given))
    inside = bare.copy(data=quantity(da.from_array(bare.values, (20, 2)), given))
    outside = bare.copy(data=da.from_array(whole.data, (20, 2), asarray=False))
    for field in (whole, whole.chunk(x=2), inside, outside):
        with no_compute():
            line = field.to_dataset().mstrend.slope(**KNOWN)
        assert_allclose(line.v_slope, slopes(TRUTH))
        assert line.v_slope.units == slope
    for array in (whole.data, inside.data, whole):
        assert_allclose(msx.trend_slope(array, 0, **KNOWN).slope, slopes(TRUTH))


@pytest.mark.slow
@pytest.mark.filterwarnings("error:The unit of the quantity is stripped")
def test_pint_options_are_converted_to_the_units_of_the_data(quantity):
    field, run = rise(units="m"), rise(0, steps=200, seed=1, units="m")
    for method, function, name, value in (
        ("test", msx.trend_test, "sigma", xr.DataArray([1.0, 2, 3], dims="x")),
        ("test", msx.trend_test, "control", run),
        ("compare", msx.compare_trends, "reference", run[:YEARS]),
    ):
        call, in_cm = getattr(field.mstrend, method), quantity(100 * value.values, "cm")
        expected = call(**{name: value}, n_sim=200).statistic
        assert_allclose(call(**{name: value.copy(data=in_cm)}, n_sim=200).statistic, expected)
        for data in (quantity(field.values, "m"), field):
            assert_allclose(function(data, 0, **{name: in_cm}, n_sim=200).statistic, expected)
    assert_allclose(field.mstrend.test(sigma=quantity(50, "cm"), n_sim=200).lrv, 0.25)
    with pytest.raises(ValueError, match=r"sigma is in 'kg'.*plain numbers"):
        field.mstrend.test(sigma=quantity(1, "kg"))
