"""Covariates go by their dates, and get the data's seasonal treatment."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import msx
from msx.cli import main
from tests.helpers.covariates import literal_regression
from tests.helpers.noise import ar_noise
from tests.helpers.samples import QUICK
from tests.helpers.unfitted_series import monthly_difference

MONTHS = xr.date_range("1950", periods=12 * 70, freq="MS")
ENSO = xr.DataArray(
    ar_noise(np.random.default_rng(0), len(MONTHS), 1, 0.9)[:, 0],
    {"time": MONTHS},
    name="enso",
    attrs={"units": "K"},
)


def rain(start="1975", end="2010", noise=1e-6):
    """Three times the index, a rise of 0.1 a year, a seasonal cycle and next to no noise."""
    enso = ENSO.sel(time=slice(start, end))
    rest = noise * np.random.default_rng(1).standard_normal((len(enso), 5))
    known = (
        100
        + 3 * enso
        + 0.1 * np.arange(len(enso)) / 12
        + 4 * np.cos(enso.time.dt.month * np.pi / 6)
    )
    return (known + xr.DataArray(rest, dims=("time", "x"))).rename("pr").assign_attrs(units="mm")


def restamped(**how):
    return ENSO.assign_coords(time=xr.date_range("1950", periods=len(MONTHS), **how))


FORMS = {
    "DataArray": ENSO,
    "Dataset": ENSO.to_dataset(),
    "another name for time": ENSO.rename(time="date"),
    "ends of months": restamped(freq="ME"),
    "360 days": restamped(freq="MS", calendar="360_day", use_cftime=True),
    "descending": ENSO[::-1],
    "lazy": ENSO.chunk(time=100),
    "daily": ENSO.resample(time="D").ffill(),
    "Series": ENSO.to_series(),
    "text dates in a column": pd.DataFrame({"time": MONTHS.strftime("%Y-%m"), "enso": ENSO.values}),
    "year and month columns": pd.DataFrame(
        {"year": MONTHS.year, "month": MONTHS.month, "enso": ENSO.values}
    ),
    "along a dimension": ENSO.expand_dims(index=["enso"]),
    "mapping": {"enso": ENSO.sel(time=slice("1975", "2010")).values},
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_calendar_span_and_stamps(form):
    found = rain().mstrend.slope(covariates=FORMS[form], **QUICK)
    assert_allclose(found.coefficient.sel(covariate="enso"), 3, atol=2e-3)
    assert_allclose(found.slope, 0.1, atol=1e-3)
    assert found.attrs["msx_covariates"] == "enso"


@pytest.mark.parametrize(
    "timing",
    [
        {"season": "DJF"},
        {"season": ["MAM", "Oct-Mar"]},
        {"year_start": 10},
        {"seasonal": "anomalies"},
    ],
)
def test_they_get_the_seasonal_treatment_of_the_data(timing):
    found = rain().mstrend.slope(covariates=ENSO, **timing, **QUICK)
    assert_allclose(found.coefficient, 3, atol=0.01)
    assert found.coefficient.units == "mm K-1"
    assert "coefficient of enso is 3 mm K-1" in msx.summary(found)


def test_totals_meet_the_mean_of_the_index_and_a_yearly_index_stands_for_its_season():
    assert_allclose(
        rain().mstrend.slope(covariates=ENSO, aggregate="sum", **QUICK).coefficient, 36, rtol=0.01
    )
    winter = ENSO.resample(time="QS-DEC").mean()[::4]
    found = rain().mstrend.slope(covariates=winter, season="DJF", **QUICK)
    assert_allclose(found.coefficient, 3, rtol=0.01)


@pytest.mark.parametrize(
    ("index", "timing", "named"),
    [
        (ENSO.sel(time=slice("1979", "2009-06")), {}, "1975 to 1978, 2009 to 2010"),
        (ENSO.where(ENSO.time != np.datetime64("1990-07")), {}, "for 1990,"),
        (ENSO.drop_sel(time="1990-07"), {"seasonal": "anomalies"}, "for 1990-07,"),
    ],
)
def test_missing_dates_are_named(index, timing, named):
    with pytest.raises(ValueError, match=f"'enso' of covariates lacks values .*{named}"):
        rain().mstrend.test(covariates=index, **timing)


def test_a_date_outside_the_season_may_be_missing():
    index = ENSO.where(ENSO.time.dt.month != 7)
    assert_allclose(
        rain().mstrend.slope(covariates=index, season="DJF", **QUICK).coefficient, 3, atol=0.01
    )


def test_a_map_is_refused():
    with pytest.raises(ValueError, match="all cells must share it"):
        rain().mstrend.test(covariates=rain())


@pytest.mark.parametrize("method", ["test", "periods", "windows", "slope", "rates"])
def test_lazy_with_the_same_bits(method, no_compute, tmp_path):
    data = rain(noise=3)
    data[40:64, 1] = np.nan
    with no_compute():
        lazy = getattr(data.chunk(time=100, x=2).mstrend, method)(covariates=ENSO, **QUICK)
    found = getattr(data.mstrend, method)(covariates=ENSO, **QUICK)
    xr.testing.assert_identical(lazy.compute(), found)
    assert_allclose(found.coefficient, 3, atol=0.4)
    found.to_netcdf(tmp_path / "out.nc")
    assert msx.summary(xr.load_dataset(tmp_path / "out.nc")) == msx.summary(found)


def test_intervals_and_dated_arrays():
    data = rain(noise=1)
    assert data.mstrend.intervals(**QUICK).empty
    assert set(data.mstrend.intervals(covariates=ENSO, **QUICK).direction) == {1}
    found = msx.trend_slope(data.to_pandas(), covariates=ENSO.to_series(), **QUICK)
    assert_allclose(found.slope, data.mstrend.slope(covariates=ENSO, **QUICK).slope)
    assert "coefficient of enso" in msx.summary(found)


@pytest.mark.parametrize("trend", ["line", "smooth"])
def test_detrend_leaves_their_part_in_the_data(trend):
    data = rain(noise=0.01)
    rest = data.chunk(x=2).mstrend.detrend(covariates=ENSO, trend=trend)
    removed = (data - rest).diff("time").mean() * 12
    assert float(removed) == pytest.approx(0.1, abs=2e-3)
    assert "allowing for enso" in msx.summary(rest)


def test_the_slope_against_warming_has_its_units():
    data = xr.Dataset({"pr": rain(), "gmst": ENSO + np.arange(len(ENSO)) / 360}).dropna("time")
    found = data.mstrend.slope(against="gmst", **QUICK)
    assert_allclose(found.pr_slope, 3, atol=1e-3)
    assert found.pr_slope.units == "mm K-1" and "gmst_slope" not in found
    assert data.pr.mstrend.slope(against=data.gmst, percent=True, **QUICK).slope.units == "% K-1"
    bare = data.pr.mstrend.slope(against=data.gmst.drop_attrs(), **QUICK)
    assert bare.slope.units_in_words == "mm per unit of gmst" and "units" not in bare.slope.attrs


def test_a_dimension_of_warming_says_that_its_slope_is_per_year():
    gmst = np.linspace(0, 1, 40) ** 2 + 0.05 * np.random.default_rng(0).standard_normal(40)
    y = 7 * gmst + 0.01 * np.random.default_rng(1).standard_normal(40)
    data = xr.DataArray(y, {"gmst": gmst, "year": ("gmst", np.arange(1981, 2021))}, "gmst")
    with pytest.warns(UserWarning, match="per year.*against='gmst'"):
        data.mstrend.slope(dim="gmst", **QUICK)
    found = data.swap_dims(gmst="year").mstrend.slope(against="gmst", **QUICK)
    assert found.slope == pytest.approx(7, abs=0.05)


def test_the_command(tmp_path, capsys):
    data = rain(noise=1)
    data.to_dataset().assign(nino=ENSO).to_netcdf(source := tmp_path / "pr.nc")
    xr.Dataset({"enso": ENSO, "other": ENSO**2}).to_netcdf(index := tmp_path / "indices.nc")
    expected = data.mstrend.slope(covariates=ENSO, **QUICK)
    start = [
        "slope",
        str(source),
        "-o",
        str(out := tmp_path / "out.nc"),
        "--overwrite",
        "--n-sim",
        "200",
    ]
    for flags in ["--covariates", f"{index}:enso"], ["--covariates", "nino"]:
        assert main([*start, "--var", "pr", *flags]) == 0
        assert_allclose(xr.load_dataset(out).pr_slope_lower, expected.slope_lower)
    assert main([*start, "--var", "pr", "--against", f"{index}:enso"]) == 0
    assert xr.load_dataset(out).pr_slope.units == "mm K-1"
    assert main([*start, "--covariates", f"{index}:soi"]) == 1
    assert "give any of: enso, other" in capsys.readouterr().err
    assert main([*start[:3], str(index), "--overwrite", "--covariates", str(index)]) == 1
    assert "would change the input" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the covariate")
def test_ozone_with_the_lotus_predictors(reference_dir):
    ozone, indices = (
        pd.read_csv(reference_dir / f"data/lotus_{name}.csv", index_col=0, parse_dates=True)
        for name in ("ozone_sample", "predictors")
    )
    indices, y = indices[["enso", "solar", "qboA", "qboB", "aod"]], ozone.relative_anomaly
    y = y[: indices.dropna().index[-1]]
    found = y.to_xarray().mstrend.slope(covariates=indices, seasonal="none")
    years = y.index.year + (y.index.month - 1) / 12
    expected = literal_regression(y.to_numpy(), years, *indices.loc[y.index].to_numpy().T)[0]
    assert_allclose([found.slope, *found.coefficient], expected, rtol=1e-6)
    assert found.status == 0 and (found.coefficient_lower * found.coefficient_upper > 0).any()
    assert y.to_xarray().mstrend.test(covariates=indices).status == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the covariate")
@pytest.mark.parametrize("method", ["test", "slope"])
def test_anomalies_of_real_noise(reference_dir, method):
    noise, rates = monthly_difference(reference_dir / "data"), []
    for start in range(0, 840, 180):
        part = noise.isel(time=slice(start, start + 180))
        found = getattr(part.mstrend, method)(covariates=ENSO.values[:180])
        rates.append(found.significant.mean())
    assert np.mean(rates) <= 0.075
