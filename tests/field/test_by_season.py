"""Seasons and totals through the accessor, the command and the pictures."""

import numpy as np
import pytest
import xarray as xr
from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper

import msx
from msx.cli import main
from tests.helpers.seasonal_cycles import MONTHS, field
from tests.helpers.time_axes import dates, record_of, series

SEASONS, FEW = ["DJF", "JJA"], {"n_sim": 200}
WARMING = np.where(MONTHS.month.isin([6, 7, 8]), np.linspace(0, 8, 360), 0)[:, None, None]


@pytest.fixture
def data():
    tas = (field(MONTHS) + WARMING).assign_attrs(units="K", grid_mapping="crs")
    tas = tas.assign_coords(x=("x", [0, 1, 2], {"bounds": "x_bnds"}))
    return xr.Dataset({"tas": tas, "crs": 0, "x_bnds": (("x", "nv"), np.ones((3, 2)))})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["test", "slope", "periods", "windows", "band", "breaks"])
def test_each_season_is_as_if_asked_for_alone(data, name, no_compute, tmp_path):
    with no_compute():
        both = getattr(data.chunk(time=100).mstrend, name)(season=SEASONS, **FEW)
    both.to_netcdf(tmp_path / "both.nc")
    both.to_zarr(tmp_path / "both.zarr", consolidated=False)
    assert both.season_period.values.tolist() == ["1952 to 1980", "1951 to 1980"]
    assert both.crs.dims == () and both.x_bnds.dims == ("x", "nv")
    assert both.msx_season == "DJF,JJA" and "season=['DJF', 'JJA']" in both.history
    for season in SEASONS:
        alone = getattr(data.mstrend, name)(season=season, **FEW)
        own = both.sel(season=season).sel({d: alone[d] for d in alone.indexes})
        for key, expected in alone.data_vars.items():
            assert own[key].dtype == expected.dtype
            np.testing.assert_array_equal(own[key], expected)


@pytest.mark.slow
def test_a_season_gives_the_result_of_its_selection(data):
    selected = data.sel(time=MONTHS.month.isin([12, 1, 2])).mstrend.test(**FEW)
    xr.testing.assert_equal(data.mstrend.test(season="DJF", **FEW), selected)


@pytest.mark.slow
def test_the_data_is_read_once_and_a_map_may_have_seasons(data):
    reads, tas = [], data.tas.chunk(time=7)
    tas.data = tas.data.map_blocks(lambda b: reads.append(b.size) or b, meta=data.tas.values[:0])
    lrv = tas.mstrend.lrv(season=["DJF", "JJA", "JJAS"], method="calibrated").lrv.compute()
    assert 0 < sum(reads) <= tas.size
    known = data.tas.mstrend.test(season=SEASONS[::-1], sigma=lrv**0.5, **FEW)
    np.testing.assert_allclose(known.lrv, lrv.sel(season=SEASONS[::-1]))


@pytest.mark.slow
def test_the_control_gets_the_same_season_and_aggregate(data):
    time = dates("0001", 2400, "MS", "360_day")
    noise = np.random.default_rng(1).normal(size=(2400, 3, 2))
    control = series(time, noise * np.where(time.month == 7, 9, 1)[:, None, None])
    options = {"season": SEASONS, "aggregate": "sum", "control": control}
    ratio = data.tas.mstrend.test(**options, **FEW).control_variance_ratio.median(["x", "y"])
    np.testing.assert_allclose(ratio, [1, 83 / 3], rtol=0.4)


@pytest.mark.slow
def test_intervals_and_the_picture_of_one_season(data):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    cell = data.tas[:, 0, 0]
    table = cell.mstrend.intervals(season=SEASONS, **FEW)
    assert set(table.season) == {"JJA"}
    band = cell.mstrend.band(season=SEASONS, aggregate="max", **FEW)
    drawn = msx.plot.series(cell, band=band.sel(season="DJF")).lines[0].get_ydata()
    np.testing.assert_array_equal(drawn, record_of(cell, season="DJF", aggregate="max").data)
    assert len(msx.plot.series(cell, intervals=table).lines[0].get_ydata()) == 30
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--season DJF --season 6,7,8", {"season": SEASONS}),
        ("--season DJF,JJA --aggregate min", {"season": SEASONS, "aggregate": "min"}),
        ("--year-start 10 --min-coverage 1", {"year_start": 10, "min_coverage": 1}),
    ],
)
def test_the_flags(data, tmp_path, flags, options):
    data.to_netcdf(tmp_path / "in.nc")
    words = ["test", str(tmp_path / "in.nc"), "-o", str(tmp_path / "out.nc"), "--n-sim", "200"]
    assert main([*words, *flags.split(), "-q"]) == 0
    written, expected = xr.load_dataset(tmp_path / "out.nc"), data.mstrend.test(**options, **FEW)
    np.testing.assert_array_equal(written.tas_p_value, expected.tas_p_value)
    assert all(f"msx_{name}" in written.attrs for name in options)


@pytest.mark.slow
@pytest.mark.parametrize("calendar", [None, "360_day"])
@pytest.mark.parametrize("freq", ["MS", "D"])
@pytest.mark.parametrize(
    ("units", "total", "per_day"),
    [("kg m-2 s-1", "kg m-2", 86400), ("mm/day", "mm", 1), ("W m-2", "J m-2", 86400)],
)
def test_a_rate_is_integrated(calendar, freq, units, total, per_day):
    rate = series(dates("1951", 250 if freq == "MS" else 7400, freq, calendar))
    days = rate.time.dt.days_in_month if freq == "MS" else 1
    record = record_of(rate.assign_attrs(units=units), aggregate="sum").data
    expected = (rate * days * per_day).resample(time="YS").sum()[:20]
    np.testing.assert_allclose(record, expected, rtol=1e-9)
    assert record.units == total


@pytest.mark.parametrize("units", ["mm", "mm/month", "mm month-1"])
def test_monthly_amounts_are_added_up(units):
    rain = series(MONTHS, 50.0 + MONTHS.year - 1951 + field(MONTHS).values[:, 0, 0] % 1e-3)
    rain.attrs = {"units": units, "cell_methods": "time: sum"}
    np.testing.assert_allclose(record_of(rain, aggregate="sum").data, rain.coarsen(time=12).sum())
    slope = rain.mstrend.test(aggregate="sum", sigma=1, **FEW).slope
    assert float(slope) == pytest.approx(12, abs=1e-3)
    assert slope.units == "mm year-1" and slope.long_name.endswith("of annual totals")


def test_a_rate_that_cannot_be_read_is_not_added_up():
    with pytest.raises(ValueError, match="looks like a rate"):
        record_of(series(MONTHS).assign_attrs(units="buckets per day, roughly"), aggregate="sum")


@pytest.mark.slow
def test_a_file_that_is_open_without_dask_is_read_once(data, tmp_path, monkeypatch):
    data[["tas"]].to_netcdf(tmp_path / "tas.nc")
    reads, read = [], NetCDF4ArrayWrapper._getitem
    with xr.open_dataset(tmp_path / "tas.nc") as opened:
        monkeypatch.setattr(NetCDF4ArrayWrapper, "_getitem", lambda *a: reads.append(1) or read(*a))
        opened.mstrend.lrv(season=SEASONS, method="calibrated")
    assert len(reads) == 1
