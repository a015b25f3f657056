"""Results as CSV and as GeoTIFF, and tables as the command's input."""

import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx.cli import main
from msx.io.tables import writing
from tests.helpers.rasters import TRANSFORM, VALUES, write_raster
from tests.helpers.samples import QUICK

YEARS = np.arange(1981, 2021)


def run(*arguments):
    return main([*map(str, arguments), "--n-sim", "200", "--overwrite"])


def stations():
    rng, names = np.random.default_rng(0), ["=1+1", "-west", "Genève", "short"]
    frames = [
        pd.DataFrame(
            {
                "site": name,
                "lat": 46 + k,
                "lon": -7.5 + k,
                "year": YEARS,
                "flow (m3/s)": rng.normal(size=40) + 0.3 * (k - 1) * np.arange(40),
            }
        )
        for k, name in enumerate(names)
    ]
    return pd.concat([*frames[:3], frames[3][5:27]])


def field(lat=(-10.0, 0, 10), lon=(0.0, 90, 180, 270)):
    values = np.random.default_rng(1).standard_normal((480, len(lat), len(lon)))
    values += np.linspace(0, 1, 480)[:, None, None] * np.arange(values[0].size).reshape(
        values[0].shape
    )
    values[:, 0, 0] = np.nan
    coords = {
        "time": xr.date_range("1981", periods=480, freq="MS"),
        "lat": list(lat),
        "lon": list(lon),
    }
    return xr.DataArray(values, coords, name="tas", attrs={"units": "K"})


def test_a_row_for_each_station(tmp_path, capsys):
    stations().to_csv(source := tmp_path / "in.csv", index=False)
    out = tmp_path / "out.csv"
    assert run("test", source, "-o", out, "--var", "FLOW", "--fdr") == 0
    assert "a --min-valid below 0.7 would admit up to 1" in capsys.readouterr().out
    with out.open(encoding="utf-8-sig") as file:
        rows = {row["site"]: row for row in csv.DictReader(file)}
    assert list(rows) == ["'-west", "'=1+1", "Genève", "short"]
    told = ("lon", "first_year", "last_year", "status", "direction", "significant", "slope_units")
    assert [rows["'=1+1"][key] for key in told] == [
        "-7.5",
        "1981",
        "2020",
        "tested",
        "decrease",
        "True",
        "(m3/s) year-1",
    ]
    assert [rows["short"][key] for key in told[1:6]] == ["1986", "2007", "too few values", "", ""]
    expected = msx.open_dataset(source)["flow (m3 per s)"].mstrend.test(**QUICK).sel(site="Genève")
    assert float(rows["Genève"]["slope"]) == expected.slope
    assert run("slope", source, "-o", out, "--var", "short", "--min-valid", "0.5") == 0
    assert pd.read_csv(out).status.tolist() == ["tested"]
    assert sorted(each.name for each in tmp_path.iterdir()) == ["in.csv", "out.csv"]


def test_the_columns_of_a_wide_table_are_one_field(tmp_path):
    wide = stations().pivot(index="year", columns="site", values="flow (m3/s)")
    wide.to_csv(source := tmp_path / "in.csv")
    out = tmp_path / "out.csv"
    assert run("slope", source, "-o", out, "--fdr") == 0
    table = pd.read_csv(out)
    assert table.variable.tolist() == ["'-west", "'=1+1", "Genève", "short"]
    assert_allclose(table.p_adjusted, msx.fdr(table.p_value.values).p_adjusted)
    assert set(table.slope_units) == {"per year"}


def test_a_refusal_names_the_flag_that_settles_it(tmp_path, capsys):
    table = stations()
    table.iloc[[3, 9], -1] = -999
    table.to_csv(source := tmp_path / "in.csv", index=False)
    assert run("test", source, "-o", tmp_path / "out.nc") == 1
    assert "pass --missing -999, and if it is data, --missing none" in capsys.readouterr().err
    assert run("test", source, "-o", tmp_path / "out.nc", "--missing", "-999") == 0


@pytest.mark.parametrize("command", ["slope", "rates", "breaks", "band", "detrend"])
def test_every_subcommand_reads_a_table(tmp_path, command):
    stations().to_csv(source := tmp_path / "in.csv", index=False)
    flags = [] if command == "detrend" else ["--n-sim", "200"]
    assert main([command, str(source), "--by", "site", "-o", str(tmp_path / "out.nc"), *flags]) == 0
    assert xr.load_dataset(tmp_path / "out.nc").lat.size == 4


def test_a_grid_with_seasons_and_periods_as_a_table(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_ROWS_AT_ONCE", 9)
    field().to_netcdf(source := tmp_path / "in.nc")
    flags = "--season", "DJF,JJA", "--between", "1990:2000,2001:2020"
    out = tmp_path / "out.csv"
    assert run("rates", source, "-o", out, *flags) == 0
    table = pd.read_csv(out).set_index(["season", "lat", "lon"]).to_xarray()
    expected = field().mstrend.rates(season=["DJF", "JJA"], between=[(2001, 2020)], **QUICK)
    assert_allclose(table.slope_2001_2020, expected.slope.isel(period=0))
    assert table.first_year[:, 1, 1].values.tolist() == [1982, 1981]


@pytest.mark.parametrize(
    "lon", [(0.0, 90, 180, 270), (350.0, 0, 10), (170.0, 180, 190), (30.0, 20, 10)]
)
def test_a_geotiff_from_netcdf_has_each_cell_in_its_place(tmp_path, lon):
    rasterio = pytest.importorskip("rasterio")
    field(lon=lon).to_netcdf(source := tmp_path / "in.nc")
    out = tmp_path / "out.tif"
    assert run("test", source, "-o", out) == 0
    expected = field(lon=lon).mstrend.test(**QUICK)
    with rasterio.open(out) as file:
        bands = dict(zip(file.descriptions, file.read(), strict=True))
        assert file.crs.to_epsg() == 4326 and list(bands) == [f"tas_{name}" for name in expected]
        assert file.units[file.descriptions.index("tas_slope")] == "K year-1"
        for row, column in np.ndindex(file.shape):
            x, y = file.xy(row, column)
            cell = expected.sel(lat=y, lon=x % 360)
            assert_allclose(bands["tas_slope"][row, column], cell.slope, rtol=1e-6)
            assert_array_equal(
                bands["tas_significant"][row, column], cell.significant.where(cell.status == 0)
            )


def test_a_geotiff_keeps_the_grid_of_a_raster(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    source = write_raster(tmp_path / "in.tif", VALUES)
    out = tmp_path / "out.tif"
    assert run("slope", source, "--dates", "1990", "-o", out) == 0
    with rasterio.open(out) as file:
        assert file.crs.to_epsg() == 32632 and file.transform[:6] == TRANSFORM
        assert_allclose(
            file.read(1).ravel(), np.polyfit(range(24), VALUES.reshape(24, -1), 1)[0], rtol=1e-6
        )
    assert run("slope", source, "--dates", "1990", "-o", source) == 1


@pytest.mark.parametrize(
    ("command", "data", "name", "message"),
    [
        ("band", field(), "out.csv", "values along time"),
        ("rates", field(), "out.tif", "very many periods"),
        ("test", field(lat=(0.0, 10, 30)), "out.tif", "not evenly spaced"),
        ("test", field().isel(lat=0), "out.tif", "no regular grid"),
        ("test", field().rename(lat="y", lon="x"), "out.tif", "no coordinate reference system"),
    ],
)
def test_a_result_that_does_not_fit_is_refused_before_the_work(
    tmp_path, capsys, simulations, command, data, name, message
):
    pytest.importorskip("rioxarray")
    data.to_netcdf(source := tmp_path / "in.nc")
    assert run(command, source, "-o", tmp_path / name) == 1
    assert message in capsys.readouterr().err and not simulations
    assert list(tmp_path.iterdir()) == [source]


def test_a_failure_leaves_earlier_output_as_it_was(tmp_path, monkeypatch):
    field().to_netcdf(source := tmp_path / "in.nc")
    (out := tmp_path / "out.csv").write_text("earlier")
    monkeypatch.setattr(writing, "_cells", lambda *given: 1 / 0)
    assert run("test", source, "-o", out) == 1
    assert out.read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2


@pytest.mark.slow
def test_every_table_of_the_reference_data(reference_dir, tmp_path):
    paths = sorted(reference_dir.glob("data/*.csv"))
    assert len(paths) > 5
    for path in paths:
        out = tmp_path / f"{path.stem}.csv"
        assert run("test", path, "-o", out) == 0, path
        assert "tested" in set(pd.read_csv(out).status)
    assert pd.read_csv(tmp_path / "nile_1871-1970.csv").direction.tolist() == ["decrease"]
    cherries = pd.read_csv(tmp_path / "swiss_cherry_bloom.csv").query("status == 'tested'")
    by_date, by_day = (each.slope.to_numpy() for _, each in cherries.groupby("variable"))
    assert_allclose(by_date, by_day, atol=0.01)
    flags = (
        "--var",
        "relative_anomaly",
        "--covariates",
        f"{reference_dir}/data/lotus_predictors.csv:enso,solar",
    )
    assert run("slope", reference_dir / "data/lotus_ozone_sample.csv", "-o", out, *flags) == 0
    assert pd.read_csv(out).coefficient_upper_solar.notna().all()
