"""The pictures of rates show each period's own rate, and never pass a gap off as no trend."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure

from msx import plot
from msx.cli import main
from msx.plot import style
from tests.helpers.pictures import colours_at, dots, legend

QUICK = {"sigma": 1.0, "n_sim": 200}

HALVES = [(1951, 1980), (1981, 2010)]
SIMULTANEOUS = "simultaneous over all periods"


@pytest.fixture(autouse=True)
def bare(monkeypatch):
    monkeypatch.setattr("msx.plot.canvas.coastlines", lambda *box: [])
    yield
    plt.close("all")


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def data():
    """The first cell rises from 1981. The last does too, and lacks 1956 to 1970."""
    coords = {"year": np.arange(1951, 2011), "lat": [30.0, 40], "lon": [0.0, 10]}
    values = 50 + 0.2 * np.random.default_rng(0).standard_normal((60, 2, 2))
    values[:, [0, 1], [0, 1]] += 0.5 * np.maximum(np.arange(60) - 30, 0)[:, None]
    values[5:20, 1, 1] = np.nan
    return xr.DataArray(values, coords, attrs={"units": "mm"}).to_dataset(name="pr")


@pytest.fixture(scope="module")
def every(data):
    return data.mstrend.rates(**QUICK)


@pytest.fixture(scope="module")
def running(data):
    return data.mstrend.rates(running=20, **QUICK)


@pytest.fixture(scope="module")
def halves(data):
    return data.mstrend.rates(between=HALVES, **QUICK)


def gappy(result):
    return result.isel(lat=1, lon=1)


def drawn(ax, gid):
    (found,) = ax.findobj(lambda each: each.get_gid() == gid)
    return found


def words(ax):
    return " ".join(legend(ax)).replace("\n", " ")


def mesh(ax):
    return [each for each in ax.collections if isinstance(each, QuadMesh)][-1]


def periods_shown(figure):
    return [ax.get_title().splitlines()[-1] for ax in figure.axes if ax.get_title()]


def test_the_triangle_has_each_rate_per_decade(every, ax):
    one = gappy(every)
    plot.triangle(one, ax=ax, vmax=0.3)
    rates = drawn(ax, "rates")
    np.testing.assert_allclose(rates.get_array().filled(np.nan), 10 * one.pr_slope.T)
    assert rates.get_clim()[1] == 3
    assert "mm per decade" in rates.colorbar.ax.get_ylabel()
    assert SIMULTANEOUS in words(ax)


def test_the_outline_encloses_exactly_the_significant_periods(every, ax):
    one = gappy(every)
    sides = np.array(drawn(plot.triangle(one, ax=ax), "outline").get_segments())
    x, y = sides[sides[:, 0, 0] == sides[:, 1, 0]].mean(axis=1).T
    crossed = [
        [((x < start) & (y == end)).sum() for end in one.end.data] for start in one.start.data
    ]
    assert one.pr_significant.any()
    np.testing.assert_array_equal(np.array(crossed) % 2, one.pr_significant)


def test_only_periods_with_too_few_values_are_grey(every, ax):
    one = gappy(every)
    grey = ~drawn(plot.triangle(one, ax=ax), "lacking").get_array().mask
    np.testing.assert_array_equal(grey.T, one.pr_slope.isnull() & (one.end - one.start >= 9))
    assert "too few values" in legend(ax)


def test_a_triangle_says_if_nothing_is_significant(data, ax):
    plot.triangle(data.isel(lat=0, lon=1).mstrend.rates(simultaneous=False, **QUICK), ax=ax)
    assert words(ax) == "no period is significant at 0.05, not simultaneous"


def test_running_rates_are_a_curve_in_a_band(running, ax):
    one = gappy(running)
    plot.running_rates(one, ax=ax)
    np.testing.assert_allclose(ax.lines[-1].get_xydata().T, [one.period, 10 * one.pr_slope])
    band = np.concatenate([path.vertices[:, 1] for path in drawn(ax, "band").get_paths()])
    assert band.max() == pytest.approx(10 * one.pr_slope_upper.max())
    assert band.min() == pytest.approx(10 * one.pr_slope_lower.min())
    marked = drawn(ax, "increase").get_offsets()[:, 0]
    np.testing.assert_array_equal(marked, one.period[one.pr_significant])
    assert drawn(ax, "lacking").get_width() == one.pr_slope.isnull().sum()
    assert "20 years" in ax.get_title()
    assert f"95% interval, {SIMULTANEOUS}" in words(ax)


def test_period_maps_share_a_scale(halves):
    early, late = plot.period_maps(halves)
    assert periods_shown(early.figure) == ["pr, 1951 to 1980", "pr, 1981 to 2010"]
    assert len(early.figure.axes) == 3
    assert mesh(early).get_clim() == mesh(late).get_clim() == pytest.approx((-5, 5), rel=0.05)
    assert (dots(early), dots(late)) == (set(), {(0, 30), (10, 40)})
    np.testing.assert_allclose(colours_at(early, (10, 40))[0], to_rgb(style.UNTESTED), atol=0.01)
    assert "too few values" in words(early)
    assert "too few values" not in words(late)


def test_period_maps_take_axes_a_norm_and_a_selection(every):
    axes, chosen = Figure().subplots(1, 2), every.sel(start=[1951, 1981], end=2010)
    assert plot.period_maps(chosen, axes=axes, norm=Normalize(0, 1)) == list(axes)
    np.testing.assert_allclose(mesh(axes[1]).get_array(), chosen.pr_slope.sel(start=1981))
    with pytest.raises(ValueError, match="pass 2 axes"):
        plot.period_maps(chosen, axes=axes[:1])


def test_wrong_input_gets_a_remedy_that_works(data, every, running, halves):
    for picture, result, remedy in (
        (plot.triangle, every, {"lat": 0, "lon": 0}),
        (plot.running_rates, running, {"lat": 0, "lon": 0}),
        (plot.period_maps, every, {"start": 0, "end": -1}),
        (plot.period_maps, running, {"period": [0, -1]}),
    ):
        with pytest.raises(ValueError, match="select") as error:
            picture(result)
        assert f".isel({', '.join(f'{k}={v}' for k, v in remedy.items())})" in str(error.value)
        assert picture(result.isel(remedy))
    for picture, result, message in (
        (plot.triangle, gappy(halves), "without between="),
        (plot.triangle, gappy(data).mstrend.slope(n_sim=200), r"\.mstrend\.rates\(\)"),
        (plot.running_rates, gappy(every), "running="),
        (plot.period_maps, gappy(halves), "for one series"),
        (plot.period_maps, every.isel(start=-1, end=0), "no period"),
    ):
        with pytest.raises(ValueError, match=message):
            picture(result)


def test_an_overview_of_a_few_periods_has_error_bars(halves, tmp_path):
    one = halves.isel(lat=0, lon=0)
    (ax,) = plot.save_maps(one, tmp_path / "a.png").axes
    ends = np.array(drawn(ax, "intervals").get_segments())[:, :, 1].T
    np.testing.assert_allclose(ends, [10 * one.pr_slope_lower, 10 * one.pr_slope_upper])
    assert [each.get_text() for each in ax.get_xticklabels()] == ["1951 to 1980", "1981 to 2010"]


def test_an_overview_of_a_triangle_of_maps_reads_three_periods(every, tmp_path):
    read = []

    def note(block):
        read.append(block.size)
        return block

    lazy = every.chunk(start=10, end=10)
    lazy.pr_slope.data = lazy.pr_slope.data.map_blocks(note, meta=np.empty((0,) * 4))
    figure = plot.save_maps(lazy, tmp_path / "a.png")
    assert periods_shown(figure) == ["pr, 1951 to 2010", "pr, 1951 to 1980", "pr, 1981 to 2010"]
    assert "the longest and its two halves" in figure.get_suptitle()
    assert len(read) == 3


def test_an_overview_of_a_line_of_cells_shares_its_axis(running, tmp_path):
    figure = plot.save_maps(running.isel(lon=0), tmp_path / "a.png")
    assert periods_shown(figure) == ["pr, 1951 to 1970", "pr, 1971 to 1990", "pr, 1991 to 2010"]
    ((low, high),) = {ax.get_ylim() for ax in figure.axes}
    assert low < 0 < 5 < high


@pytest.mark.parametrize("options", [{}, {"running": 20}])
def test_each_season_has_its_own_periods_in_a_file(options, tmp_path):
    time = xr.date_range("1951-01", periods=480, freq="MS")
    values = np.random.default_rng(0).standard_normal((480, 2))
    data = xr.DataArray(values, {"time": time, "depth": [1, 2]})
    data.mstrend.rates(season=["DJF", "JJA"], **options, **QUICK).to_netcdf(tmp_path / "a.nc")
    result = xr.load_dataset(tmp_path / "a.nc")
    shown = periods_shown(plot.save_maps(result, tmp_path / "a.png"))
    assert [each[:9] for each in shown[::3]] == ["DJF, 1952", "JJA, 1951"]
    single = plot.save_maps(result.isel(depth=0), tmp_path / "a.png")
    assert not single.findobj(lambda each: each.get_gid() == "lacking")


@pytest.mark.parametrize("options", [{}, {"running": 20}, {"between": [(0, 29)]}])
def test_undated_and_untested_series(options, data, tmp_path):
    values = data.pr.to_numpy()[:, 0, 0]
    both = xr.Dataset({"a": ("step", values), "b": ("step", np.ones_like(values))})
    result = both.mstrend.rates("step", percent=True, **options, **QUICK)
    figure = plot.save_maps(result, tmp_path / "a.png")
    assert any("% per step" in ax.get_ylabel() for ax in figure.axes)
    assert [text.get_text() for text in figure.axes[-1].texts] == ["Not tested: constant"]


def test_a_slope_in_percent_is_drawn_in_the_units_of_the_data(data, tmp_path):
    one, lines = data.isel(lat=0, lon=0), []
    for percent in (False, True):
        result = one.mstrend.slope(percent=percent, n_sim=200)
        lines.append(plot.save_maps(result, tmp_path / "a.png", data=one).axes[0].lines[-1])
    np.testing.assert_allclose(lines[1].get_ydata(), lines[0].get_ydata())


def test_the_command_draws_rates(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data.to_netcdf("pr.nc")
    line = "rates pr.nc -o rates.nc --between 1951:1980 --n-sim 200 --plot rates.png"
    main(line.split())
    assert plt.imread("rates.png").std() > 0


def test_recent_warming_is_outlined_in_hadcrut5(reference_dir, ax):
    table = pd.read_csv(reference_dir / "data/hadcrut5_global_annual.csv", index_col=0)
    series = table.iloc[:, 0].rename_axis("year").to_xarray()
    plot.triangle(series.mstrend.rates(n_sim=200), ax=ax)
    sides = np.array(drawn(ax, "outline").get_segments()).mean(axis=1).tolist()
    assert [1970, 2022.5] in sides
    assert [2012, 2022.5] not in sides
