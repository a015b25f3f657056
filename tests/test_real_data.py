"""Published results, other programs' results and real data."""

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import msx
from tests.helpers.samples import annual_record

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cet(reference_dir):
    return annual_record(reference_dir, "cet")


def test_kernel_averages_match_msinference(reference_dir):
    table = pd.read_csv(reference_dir / "reference/msinference_psi.csv")
    assert len(table) > 1000
    for name, rows in table.groupby("series"):
        record = annual_record(reference_dir, name)
        z = record.mstrend.windows(method="published", sigma=1, n_sim=100).z
        expected = rows.set_index(["halfwidth", "centre"]).psi.to_xarray()
        xr.align(z, expected, join="exact")
        assert_allclose(z, expected, atol=1e-5 * float(abs(expected).max()), rtol=0)


def test_central_england_as_published(cet):
    maps = cet.mstrend.test(method="published")
    assert maps.ar_order == 2
    assert maps.lrv == pytest.approx(0.757683, abs=5e-7)
    assert maps.statistic == pytest.approx(3.136007, abs=1e-6)
    assert maps.critical_value == pytest.approx(1.94, abs=0.02)
    assert maps.direction == 1


@pytest.mark.parametrize("critical", [1.85, 1.89])
def test_central_england_minimal_intervals(cet, critical):
    options = {"method": "published", "grid": "kv2019", "sigma": 0.749**0.5}
    every = cet.mstrend.intervals(minimal=False, alpha=0.5, **options)
    kept = every[(every.statistic > critical) & (every.direction == 1)]
    spans = list(zip(kept.start, kept.end, strict=True))
    minimal = [a for a in spans if not any(b != a and a[0] <= b[0] <= b[1] <= a[1] for b in spans)]
    assert minimal == [(1685, 1741), (1830, 2006), (1865, 2011), (1870, 2016)]


def test_central_england_intervals_at_a_level_that_gives_that_critical_value(cet):
    options = {"method": "published", "grid": "kv2019", "sigma": 0.749**0.5, "alpha": 0.063}
    assert 1.85 < cet.mstrend.test(**options).critical_value < 1.89
    table = cet.mstrend.intervals(**options)
    assert table.start.tolist() == [1685, 1830, 1865, 1870]
    assert table.end.tolist() == [1741, 2006, 2011, 2016]


def test_central_england_intervals_with_nothing_set_by_hand(cet):
    table = cet.mstrend.intervals(method="published", grid="kv2019")
    assert table.start.tolist() == [1675, 1855, 1870]
    assert table.end.tolist() == [1741, 2011, 2016]


def test_the_global_mean_temperature_rises(reference_dir):
    table = pd.read_csv(reference_dir / "data/hadcrut5_global_annual.csv", index_col=0)
    anomaly = xr.DataArray(table.iloc[:, 0].to_numpy(), {"year": table.index.to_numpy()})
    for last in range(2012, 2023):
        maps = anomaly.sel(year=slice(None, last)).mstrend.test(min_valid=1)  # no table for gaps
        assert maps.direction == 1 and maps.increase_by < 2000, last


def test_sea_level_rises(reference_dir):
    level = xr.load_dataset(reference_dir / "data/altimetry_MSL.nc").msl
    maps = level.mstrend.test()
    assert maps.direction == 1 and 0.003 < maps.slope < 0.0037  # published: 3.3 mm a year


@pytest.mark.parametrize(("first", "least"), [(1951, 0.79), (1974, 0.66)])
def test_gistemp_warms(reference_dir, first, least):
    ds = xr.load_dataset(reference_dir / "data/gistemp_annual_1951-2018_converted.nc")
    (data,) = ds.data_vars.values()
    complete = data.notnull().all("year")
    assert complete.sum() == 14_295
    maps = data.sel(year=slice(first, None)).mstrend.test()
    assert maps.significant.values[complete].mean() >= least


@pytest.mark.parametrize(
    ("name", "dim", "record"),
    [
        ("sst_ndjfm_anom.nc", None, "50 "),
        ("psl_ERA5_mon_194001-202212.nc", None, "83 annual means of monthly data"),
        ("sfcwind_E-OBS_mon_195001-202112.nc", None, "72 annual means"),
        ("mini_HadISST_ice.nc", None, "42 annual means"),
        ("HISTALP_oetztal.nc", None, "212 annual means"),
        ("sel_cera-20c_t2m_1901-2010.nc", None, "110 annual means"),
        ("ahccd_1950-2013.nc", None, "64 annual means of daily data"),
        ("Tave_18562003.nc", "time", "148 annual means"),
        ("FOSI.SST.eastern_pacific.nc", None, "68 yearly"),
        ("grace_water_budget.nc", None, "257 monthly anomalies"),
        ("fice.nc", None, "120 monthly anomalies"),
    ],
)
def test_real_files_give_maps_that_survive_a_file(reference_dir, tmp_path, name, dim, record):
    with msx.open_dataset(reference_dir / "data" / name) as ds:
        maps = ds.mstrend.test(dim, n_sim=500, min_valid=0.5).compute()
    assert maps.attrs["msx_record"].startswith(record)
    assert any((maps[each] == 0).any() for each in maps if each.endswith("_status"))
    maps.to_netcdf(tmp_path / "maps.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "maps.nc"), maps)
