"""`msx.summary`: its numbers, its words, and that its remedies work."""

import re
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr

import msx
from tests.helpers.rises import KNOWN, YEARS, rise, round_trips

pytestmark = pytest.mark.slow
FILES = sorted((Path(__file__).parents[1] / "data").glob("format1_*.nc"))


def zones(**keywords):
    """At 0, 30 and 60 degrees north: a rise, a fall and no data."""
    data = rise(**keywords).rename(x="lat").assign_coords(lat=[0.0, 30, 60])
    return data * xr.DataArray([1, -1, np.nan], dims="lat")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_format_1_files(path):
    with xr.open_dataset(path) as result:
        said = msx.summary(result)
        tested = (result.tas_status == 0) if "tas_status" in result else result.p_adjusted.notnull()
        assert f"tested {int(tested.sum())} of {tested.size} " in said
    assert said.count("\n") and repr(said) == said and "tas_series" not in said


@pytest.mark.parametrize("method", ["test", "slope", "periods", "windows"])
def test_shares_of_cells_and_area_from_one_pass(method):
    passes = []

    def counting(*args, **keywords):
        passes.append(1)
        return dask.get(*args, **keywords)

    result = getattr(zones().expand_dims(member=2).chunk(lat=1).mstrend, method)(**KNOWN)
    with dask.config.set(scheduler=counting):
        said = msx.summary(result)
    sines = np.sin(np.radians([-15, 15, 45]))
    share = np.diff(sines)[0] / np.ptp(sines)
    assert f"50.0% increasing (2 cells), {share:.1%} of the area" in said
    assert f"50.0% decreasing (2 cells), {1 - share:.1%} of the area" in said
    assert said.startswith("tested 4 of 6 cells") and "not tested, 2 cells: no data" in said
    assert len(passes) == 1 and result.status.chunks
    masked = msx.summary(result.where(result.lat > 0))
    assert "tested 2 of 4" in masked and "100.0% decreasing (2 cells), 100.0% of the" in masked


def test_each_variable_keeps_its_measure_through_files(tmp_path):
    data = xr.Dataset(
        {name: zones().assign_attrs(cell_measures=f"area: {name}_a") for name in "uv"}
    )
    data = data.assign(u_a=("lat", [1.0, 3, np.nan]), v_a=("lat", [9.0, 1, 1]))
    u, v = msx.summary(round_trips(data.mstrend.test(**KNOWN), tmp_path)).split("\nv: ")
    assert "increasing (1 cell), 25.0% of the area" in u and "cell measure u_a" in u
    assert "increasing (1 cell), 90.0% of the area" in v
    bounded = data[["u"]].assign(lat_bnds=(("lat", "two"), [[-30.0, 30], [30, 90], [90, 91]]))
    assert "increasing (1 cell), 66.7% of the area" in msx.summary(bounded.mstrend.test(**KNOWN))


def test_a_single_series_in_words():
    series = zones()[:, 0]
    result = series.mstrend.test(**KNOWN)
    said = msx.summary(result)
    assert f"verdict: increasing (p = {result.p_value.item():.2g})" in said and "%" not in said
    assert f"in {result.increase_start.item():.0f} to {result.increase_end.item():.0f}" in said
    assert f"slope is {result.slope.item():.3g} K year-1" in said
    step = rise(0)[:, 0] + 9 * (np.arange(YEARS) >= 30)
    assert "break comes after 1980, and its size" in msx.summary(step.mstrend.breaks(**KNOWN))
    table = series.mstrend.intervals(**KNOWN)
    assert f"in each of {table.start[0]:.0f} to {table.end[0]:.0f}" in msx.summary(table)
    band = series.mstrend.band(bandwidth=0.2, **KNOWN)
    assert f"goes from {band.trend[0].item():.4g} to" in msx.summary(band)


@pytest.mark.filterwarnings("ignore:1 series could not be tested")
@pytest.mark.parametrize("method", ["test", "slope", "periods", "intervals"])
def test_not_tested_is_no_verdict(method):
    said = msx.summary(getattr(zones()[:, 2].mstrend, method)(**KNOWN))
    assert "not tested, 1 " in said and "significant" not in said


def test_many_variables_make_a_short_table_that_counts_all():
    data = xr.Dataset({f"v{number}": zones() for number in range(40)})
    data["last"] = xr.ones_like(data.v0)
    result = data.mstrend.slope(**KNOWN)
    result["v39_control_variance_ratio"] = 0 * result.v39_slope + 0.01
    said = msx.summary(result)
    assert said.count("\n") < 30 and "21 more rows are left out" in said
    assert "tested 80 of 123 cells; 40 increasing; 40 decreasing" in said
    assert "3 cells of last: constant" in said and "40 cells of v0; v1; v2 and 37 more" in said
    assert "warning: the control is far less variable than the data in 2 cells of v39" in said


def test_each_season_apart():
    data = rise(steps=12 * YEARS + 2, freq="MS")
    result = data.where(data.time.dt.month != 7, -data).mstrend.test(season=["Jan", "Jul"], **KNOWN)
    january, july = msx.summary(result).split("\nJul: ")
    assert "100.0% increasing (3 cells)" in january and "1951 to 2011" in january
    assert "100.0% decreasing (3 cells)" in july and "1951 to 2010" in july
    assert msx.summary(result.sel(season="Jul")) == f"Jul: {july}"


def test_anomalies_are_offered_where_they_work():
    data = rise(steps=12 * 21, freq="MS")
    data[: 12 * 12, 0] = np.nan
    said = msx.summary(data.mstrend.lrv(method="calibrated"))
    least = float(re.search(r"seasonal='anomalies' with min_valid=(\S+) would admit", said)[1])
    assert not data.mstrend.lrv(
        method="calibrated", seasonal="anomalies", min_valid=least
    ).status.any()
    summers = data.sel(time=data.time.dt.season == "JJA")
    for result in (
        summers.mstrend.lrv(method="calibrated"),
        data.mstrend.lrv(method="calibrated", season="JJA"),
        data.mstrend.lrv(method="calibrated", aggregate="max"),
        data.mstrend.lrv(method="calibrated", year_start=10),
    ):
        assert "anomalies" not in msx.summary(result) and "min_coverage=" in msx.summary(result)


def test_sigma_is_not_offered_to_a_method_without_it():
    data = rise()
    data[:40, 0] = 0
    said = msx.summary(data.mstrend.lrv(method="calibrated"))
    assert "no usable noise fit" in said and "sigma" not in said


def test_detrended_data():
    attrs = {"msx_trend": "smooth", "msx_record": "60 yearly values", "msx_period": "1951 to 2010"}
    for data in rise(), rise().to_dataset(name="qc_status"):
        said = msx.summary(data.assign_attrs(attrs))
        assert said == "a smooth trend was taken out, fitted to 60 yearly values, 1951 to 2010"


def test_what_is_no_result_is_refused():
    result = rise().mstrend.test(**KNOWN)
    with pytest.raises(TypeError, match="not a whole result"):
        msx.summary(result.p_value)
    for wrong in rise().to_dataset(), result[["p_value"]], xr.DataTree():
        with pytest.raises(ValueError, match="not a whole result"):
            msx.summary(wrong)
    with pytest.raises(ValueError, match="lacks 'direction'"):
        msx.summary(result[["status"]])


def test_a_lazy_field_significance():
    p_value = xr.DataArray([[1e-6, 0.5], [np.nan, 0.9]], dims=("y", "x"))
    said = msx.summary(msx.fdr(p_value.chunk(y=1)))
    assert said == msx.summary(msx.fdr(p_value)) and "tested 3 of 4 cells" in said


@pytest.mark.slow
@pytest.mark.parametrize("n_time", [30, 170])
def test_spikes_are_mentioned_only_beyond_chance(n_time):
    rng = np.random.default_rng(n_time)
    gaussian = msx.trend_test(rng.normal(size=(2000, n_time)), n_sim=100)
    assert gaussian.n_outliers.any() and "spikes" not in msx.summary(gaussian)
    assert "spikes" in msx.summary(msx.trend_test(rng.standard_t(3, (2000, n_time)), n_sim=100))
