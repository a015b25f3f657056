"""The pictures put each result in its place, whatever the layout and wherever it came from."""

import pickle
import re
import subprocess
import sys
from itertools import combinations

import dask
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import QuadMesh
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import msx
from msx import plot
from msx.plot import style
from msx.plot.coastlines import coastlines
from tests.helpers.marks import slow_except
from tests.helpers.pictures import colours_at, dots, legend

QUICK = {"sigma": 1.0, "n_sim": 200}
RISING, FALLING, EMPTY, FLAT = (350, 50), (10, 40), (0, 30), (0, 40)  # longitude, latitude


@pytest.fixture(autouse=True)
def no_coastlines(monkeypatch, request):
    """They would cross the places at which colours are read."""
    if "coast" not in request.node.name:
        monkeypatch.setattr("msx.plot.canvas.coastlines", lambda *box: [])


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def data():
    """360-day years, descending latitudes, and longitudes either side of Greenwich in 0..360."""
    time = xr.date_range("1951-01-01", periods=60, freq="YS", calendar="360_day", use_cftime=True)
    coords = {"time": time, "lat": [50.0, 40, 30], "lon": [0.0, 10, 20, 350]}
    noise = 0.2 * np.random.default_rng(0).standard_normal((60, 3, 4))
    tas = xr.DataArray(noise, coords, name="tas", attrs={"units": "K"})
    for (lon, lat), change in (RISING, 12), (FALLING, -12), (EMPTY, np.nan):
        tas.loc[:, lat, lon] += np.linspace(0, change, 60)
    return tas


@pytest.fixture(scope="module")
def maps(data):
    return data.to_dataset().mstrend.test(**QUICK)


def curvilinear(maps):
    lat, lon = xr.broadcast(maps.lat, (maps.lon + 180) % 360 - 180)
    grid = maps.drop_vars(["lat", "lon"]).rename(lat="j", lon="i")
    grid = grid.assign_coords(TLAT=(("j", "i"), lat.data), TLONG=(("j", "i"), lon.data % 360))
    return grid.roll(i=1, roll_coords=True)


LAYOUTS = {
    "regular": lambda maps: maps,
    "transposed": lambda maps: maps.transpose("lon", "lat").expand_dims(height=[2]),
    "curvilinear": curvilinear,
    "stations": lambda maps: maps.stack(station=["lat", "lon"]),
}


@pytest.mark.parametrize("layout", slow_except(LAYOUTS, "regular"))
def test_each_cell_has_its_class_colour(maps, ax, layout):
    assert plot.direction_map(LAYOUTS[layout](maps), ax=ax) is ax
    wanted = [*(style.DIRECTIONS[code] for code in (1, -1, 0)), style.NO_DATA]
    found = colours_at(ax, RISING, FALLING, FLAT, EMPTY)
    np.testing.assert_allclose(found, list(map(to_rgb, wanted)), atol=0.01)
    assert legend(ax) == ["increase", "decrease", "not significant", "no data"]
    assert np.ptp(ax.get_xlim()) <= 40


@pytest.mark.parametrize("layout", slow_except(LAYOUTS, "regular"))
def test_slopes_and_dots(maps, ax, layout):
    plot.significance_map(LAYOUTS[layout](maps), ax=ax)
    assert dots(ax) == {RISING, FALLING}
    wanted = [style.SLOPES(1.0)[:3], style.SLOPES(0.0)[:3], to_rgb(style.NO_DATA)]
    found = colours_at(ax, RISING, FALLING, EMPTY, shift=(5, 0))
    np.testing.assert_allclose(found, wanted, atol=0.03)
    assert ax.figure.axes[1].get_ylabel() == "least-squares slope\n(K per decade)"


@pytest.mark.slow
def test_which_cells_are_stippled(maps):
    field = msx.fdr(maps.tas_p_value.where(maps.lon == 10), alpha=0.1)
    written = maps.assign(tas_field_significant=field.significant).assign_attrs(msx_fdr_alpha=0.1)
    for result, stipple, cells, meaning in [
        (maps, field, {FALLING}, "field significant, FDR 0.1"),
        (written, "auto", {FALLING}, "field significant, FDR 0.1"),
        (written, "raw", {RISING, FALLING}, "significant at 0.05"),
        (maps, (maps.tas_direction == 1).T.rename("up"), {RISING}, "up"),
    ]:
        ax = plot.significance_map(result, stipple=stipple, ax=Figure().add_subplot())
        assert (dots(ax), legend(ax)[0]) == (cells, meaning)


@pytest.mark.slow
def test_a_fine_grid_gets_a_legible_sample_of_dots(ax):
    lat, lon = np.linspace(90, -90, 721), np.arange(1440) / 4
    slope = xr.DataArray(np.ones((721, 1440)), {"lat": lat, "lon": lon})
    result = {"slope": slope, "significant": slope * slope.lat > 30, "status": 0 * slope}
    plot.significance_map(xr.Dataset(result), ax=ax)
    latitudes = [y for _, y in dots(ax)]
    assert 200 < len(latitudes) < 2000
    assert 30 < min(latitudes) < 37
    assert legend(ax) == ["significant (sampled)"]


@pytest.mark.slow
def test_a_grid_that_crosses_its_own_seam_is_not_smeared(ax):
    lon, lat = np.meshgrid(np.arange(70, 430, 4.0), np.arange(-40, 41, 4.0))
    lon = (lon + lat / 4 + 180) % 360 - 180
    lon[0, 0] = lat[0, 0] = np.nan
    dims = ("j", "i")
    fields = {"direction": (dims, np.where(abs(lon) > 150, 1, -1)), "status": (dims, 0 * lat)}
    plot.direction_map(xr.Dataset(fields, {"lon": (dims, lon), "lat": (dims, lat)}), ax=ax)
    wanted = [to_rgb(style.DIRECTIONS[code]) for code in (1, -1, 1)]
    np.testing.assert_allclose(colours_at(ax, (-165, 9), (0, 9), (165, 9)), wanted, atol=0.01)


def test_onset(maps, ax):
    plot.onset_map(maps, direction="decrease", ax=ax)
    assert ax.collections[-1].get_array().compressed() == [maps.tas_decrease_by.min()]
    wanted = [to_rgb(style.NOTHING), to_rgb(style.NO_DATA)]
    np.testing.assert_allclose(colours_at(ax, RISING, EMPTY), wanted, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("projected", [False, True])
def test_coastlines_are_drawn_with_no_download(maps, projected, monkeypatch):
    cartopy = pytest.importorskip("cartopy")
    monkeypatch.setitem(cartopy.config, "downloaders", {})  # so that a download would fail
    ax = Figure().add_subplot(projection=cartopy.crs.PlateCarree() if projected else None)
    plot.direction_map(maps, ax=ax)
    near_valencia = [(x, 39.5) for x in np.linspace(-0.8, 0.2, 30)]
    assert colours_at(ax, *near_valencia).sum(axis=1).min() < 2
    assert colours_at(ax, (-3.7, 40.4)).sum() == pytest.approx(sum(to_rgb(style.NOTHING)), abs=0.02)


@pytest.mark.slow
def test_coasts_follow_the_turn_of_longitudes_and_have_no_seams():
    points = np.vstack(coastlines(225, 315, 15, 60))
    assert np.hypot(*(points - [279.7, 25.3]).T).min() < 0.5  # the tip of Florida
    for line in coastlines(0, 360, -90, 90):
        assert np.abs(np.diff(line[:, 1])).max() < 10 and line[:, 1].min() > -86


def test_rates_are_per_decade_only_on_a_dated_axis(data, maps, ax):
    plot.significance_map(maps, ax=ax, vmin=-0.1, vmax=0.3)  # limits stay per year
    assert ax.collections[-2].get_array().max() == 10 * maps.tas_slope.max()
    assert ax.collections[-2].get_clim() == (-1, 3)
    undated = data.drop_vars("time").mstrend.test(**QUICK)
    ax = plot.significance_map(undated, ax=Figure().add_subplot())
    assert ax.collections[-2].get_array().max() == undated.slope.max()
    assert "K per step" in ax.figure.axes[1].get_ylabel()


@pytest.mark.slow
def test_titles_labels_and_legends_keep_apart(maps):
    figure = Figure(figsize=(7, 3.5), layout="constrained")
    name = "near_surface_air_temperature_over_land_and_sea_ice"
    named = maps.rename({each: each.replace("tas", name) for each in maps})
    left, right = figure.subplots(1, 2)
    plot.significance_map(
        named.assign_coords(lon=[-110.5, -110, -109.5, -111], lat=[2, 1, 0]), ax=left
    )
    sites = [f"a_station_with_a_long_name_{i}" for i in range(4)]
    plot.direction_map(named.rename(lon="site").assign_coords(site=sites), ax=right)
    figure.draw_without_rendering()
    boxes = [
        text.get_window_extent() for text in (left.title, right.title, *left.get_xticklabels())
    ]
    boxes += [right.xaxis.get_tightbbox(), right.get_legend().get_window_extent()]
    assert len(boxes) >= 5
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_lazy_result_is_computed_once(data, ax):
    calls = []

    def counting(graph, keys, **options):
        calls.append(keys)
        return dask.get(graph, keys)

    lazy = data.chunk(lat=1).mstrend.test(**QUICK)
    with dask.config.set(scheduler=counting):
        plot.significance_map(lazy, stipple=msx.fdr(lazy.p_value), ax=ax)
    assert len(calls) == 1
    assert dots(ax) == {RISING, FALLING}


@pytest.mark.slow
def test_names_and_units_are_plain_text(data, tmp_path):
    name = r"_cost $\nonsense$"
    odd = data.assign_attrs(units=r"$\bad{$").to_dataset(name=name)
    figure = plot.save_maps(odd.mstrend.test(**QUICK), tmp_path / "map.png")
    assert sum(ax.get_title().endswith(f"\n{name}, 1951 to 2010") for ax in figure.axes) == 3
    ax = plot.series(odd.isel(lat=0, lon=0), ax=Figure().add_subplot())
    ax.figure.savefig(tmp_path / "series.png")
    assert ax.get_ylabel() == name + r" ($\bad{$)"


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda m: m.tas_slope, {}, "whole Dataset"),
        (lambda m: m.drop_vars("tas_slope"), {}, r"mstrend.test\(\)"),
        (lambda m: m.merge(m.rename({n: f"x{n}" for n in m})), {}, "one of: tas, xtas"),
        (lambda m: m, {"variable": "pr"}, "no 'pr'"),
        (lambda m: m.expand_dims(member=2), {}, r"isel\(member=0\)"),
        (lambda m: m.isel(lat=0, lon=0), {}, "msx.plot.series"),
        (lambda m: m, {"stipple": "field"}, "msx.fdr"),
        (lambda m: m, {"stipple": xr.DataArray([True], {"lat": [3]})}, "not on the result's grid"),
    ],
)
def test_refusals_come_before_any_computing(maps, no_compute, change, options, message):
    with no_compute(), pytest.raises((TypeError, ValueError), match=message):
        plot.significance_map(change(maps.chunk()), **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "panels", "words"),
    [
        (lambda m: m.merge(m.rename({n: f"x{n}" for n in m})), 2, "xtas, 1951 to 2010"),
        (lambda m: m.expand_dims(level=[850, 500, 250]), 2, "level = 500.*showing 2 of 3"),
        (
            lambda m: m.sel(lat=[30], lon=[0, 10]).assign(tas_status=m.tas_status + 1),
            1,
            "not tested",
        ),
        (lambda m: m.sel(lat=40).rename(lon="site").assign_coords(site=list("abcd")), 1, "site"),
        (lambda m: m.sel(lat=[50], lon=[350]), 1, "Increase, significant at 0.05"),
        (lambda m: m.sel(lat=30, lon=0), 1, "no data"),
    ],
)
def test_save_maps_draws_whatever_a_file_holds(maps, tmp_path, monkeypatch, change, panels, words):
    monkeypatch.setattr("msx.plot.overview._MOST_PANELS", 2)
    monkeypatch.setattr("msx.plot.overview._MOST_ROWS", 1)
    change(maps).to_netcdf(tmp_path / "maps.nc")
    with xr.open_dataset(tmp_path / "maps.nc") as written:
        figure = plot.save_maps(written, tmp_path / "maps.svg")
    assert sum(bool(ax.get_title()) for ax in figure.axes) == panels
    assert re.search(words, (tmp_path / "maps.svg").read_text(), re.DOTALL)


@pytest.mark.slow
def test_imports_and_global_state(maps, tmp_path):
    # Not NetCDF: on opening a file, xarray imports other packages' plugins, and they pyplot.
    (tmp_path / "maps.pickle").write_bytes(pickle.dumps(maps))
    script = """
import pickle, sys, msx
assert not {"matplotlib", "distributed"} & set(sys.modules)
sys.modules["matplotlib"] = None
try:
    msx.plot
except ImportError as error:
    print(error)
del sys.modules["matplotlib"]
import matplotlib
before = dict(dict.items(matplotlib.rcParams))
msx.plot.save_maps(pickle.load(open("maps.pickle", "rb")), "maps.pdf")
assert dict(dict.items(matplotlib.rcParams)) == before
assert "matplotlib.pyplot" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert b"msx[plot]" in done.stdout
    assert (tmp_path / "maps.pdf").read_bytes().startswith(b"%PDF")


def test_series_with_its_band_and_its_own_intervals(data, ax):
    cell = data.sel(lon=10, lat=40)
    band, own = cell.mstrend.band(**QUICK), cell.mstrend.intervals(**QUICK)
    plot.series(cell.chunk(), band=band, intervals=data[:, :2].mstrend.intervals(**QUICK), ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_xydata().T, [np.arange(1951, 2011), cell])
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), band.trend)
    (lines,) = ax.figure.axes[1].collections
    wanted = [[(r.start, r.statistic), (r.end, r.statistic)] for r in own.itertuples()]
    np.testing.assert_allclose(lines.get_segments(), wanted)
    assert legend(ax.figure.axes[1])[1:] == ["trend", "95% simultaneous band", "decrease"]

    for other, message in (data.sel(lon=0, lat=40), "differ in 'lon'"), (cell[5:], "time axis"):
        with pytest.raises(ValueError, match=message):
            plot.series(other, band=band)
    with pytest.raises(ValueError, match="beyond the data"):
        plot.series(cell[30:], intervals=own)


@pytest.mark.parametrize(
    ("freq", "count", "points", "tick", "place"),
    [
        ("D", 36, 36, "2001-02-30", 2001 + 59 / 360),
        ("D", 500, 500, "2001-07", 2001.5),
        ("MS", 30 * 12, 29, "2010", 2010),
    ],
)
def test_series_are_dated_in_their_own_calendar(ax, freq, count, points, tick, place):
    time = xr.date_range("2001-02-12", periods=count, freq=freq, calendar="360_day")
    plot.series(xr.DataArray(np.arange(count), {"time": time}), ax=ax)
    ticks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert ticks[tick] == pytest.approx(place, abs=1e-6)
    assert len(ax.lines[0].get_xdata()) == points


def test_sizer_map(data, ax):
    windows = data.sel(lon=10, lat=40).to_dataset().mstrend.windows(**QUICK)
    (mesh,) = plot.sizer_map(windows.transpose("centre", ...), ax=ax).collections
    assert isinstance(mesh, QuadMesh)
    drawn = mesh.get_array().filled(np.nan)
    np.testing.assert_array_equal(drawn[:-1], windows.tas_direction[:-1])
    assert (drawn[-1] == windows.tas_direction[-1].max().item()).all()  # the whole record
    np.testing.assert_allclose(ax.get_xlim(), (1951, 2010), atol=3)


@pytest.fixture(scope="module")
def clustered(data):
    stations = data.stack(site=["lat", "lon"]).isel(site=[8, 3, 0, 5, 1]).reset_index("site")
    stations = stations.assign_coords(site=["empty", "up", "flat", "down", "level"])
    return stations, stations.to_dataset().mstrend.cluster(across="site", n_clusters=3, n_sim=200)


def test_dendrogram(clustered, ax):
    _, groups = clustered
    plot.dendrogram(groups, ax=ax)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert sorted(names) == ["down", "flat", "level", "up"]
    (within,) = (line for line in ax.lines if line.get_color() == style.PALETTE[0])
    assert {names[int(y)] for y in within.get_ydata()} == {"flat", "level"}
    assert ax.lines[-1].get_xdata()[0] == groups.tas_critical_value
    assert legend(ax)[-1] == "1 series not tested"
    for changed in groups.isel(site=slice(3)), groups.sortby("site"):
        with pytest.raises(ValueError, match="every series in its place"):
            plot.dendrogram(changed)


def test_group_trends(clustered, ax):
    stations, groups = clustered
    plot.group_trends(stations, groups, ax=ax)
    bold = {line.get_color(): line.get_ydata() for line in ax.lines if line.get_linewidth() == 2}
    pair = stations.sel(site=["flat", "level"]).mean("site")
    assert len(bold) == 3
    np.testing.assert_allclose(bold[style.PALETTE[0]], pair - pair.mean(), atol=1e-12)
    with pytest.raises(ValueError, match="differ along 'site'"):
        plot.group_trends(stations.sortby("site"), groups)


def test_an_untested_series_does_not_read_as_one_without_intervals():
    flat = xr.DataArray(np.ones(30), {"year": np.arange(1981, 2011)})
    with pytest.warns(UserWarning, match="could not be tested"):
        table = flat.mstrend.intervals(n_sim=200)
    figure = msx.plot.series(flat, intervals=table).figure
    assert "not tested" in [text.get_text() for text in figure.findobj(plt.Text)]


@pytest.mark.slow
@pytest.mark.parametrize(("rise", "panels"), [(0, 1), (8, 2)])
def test_only_a_significant_series_gets_a_panel_of_intervals(tmp_path, rise, panels):
    values = np.random.default_rng(0).standard_normal(40) + np.linspace(0, rise, 40)
    data = xr.DataArray(values, {"year": np.arange(1981, 2021)})
    result, table = data.mstrend.test(n_sim=200), data.mstrend.intervals(n_sim=200)
    figure = plot.save_maps(result, tmp_path / "series.png", data=data, intervals=table)
    assert len(figure.axes) == panels
