"""The periods that `rates` gives, on arrays, on fields and from the command."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx.cli import main
from tests.helpers.rates import literal_slope, triangle_of
from tests.helpers.samples import QUICK

RATES = ("slope", "slope_lower", "slope_upper", "significant")


def yearly(n_cells=6):
    noise = np.random.default_rng(0).standard_normal((50, n_cells))
    values = noise + 0.4 * np.maximum(np.arange(50) - 25, 0)[:, None]
    return xr.DataArray(
        values, {"time": np.arange(1971, 2021)}, ("time", "x"), "tas", {"units": "K"}
    )


def monthly(years):
    time = xr.date_range("2001", periods=12 * years, freq="MS")
    values = np.random.default_rng(1).standard_normal(len(time)) + 5 * np.cos(
        time.month * np.pi / 6
    )
    return xr.DataArray(np.asarray(values), {"time": time}, name="tas")


def test_the_triangle_has_the_least_squares_slope_of_every_period():
    y = yearly().values[:, 0]
    found = msx.trend_rates(y, **QUICK)
    long_enough = found.end - found.start[:, None] >= 9
    assert_allclose(found.slope, np.where(long_enough, triangle_of(y), np.nan), atol=1e-12)
    assert_array_equal(found.significant, (found.slope_lower > 0) | (found.slope_upper < 0))
    assert found.significant[25, 49] and not found.significant[0, 24]


@pytest.mark.parametrize("simultaneous", [True, False])
def test_chosen_periods_have_the_intervals_of_the_triangle(simultaneous):
    data, options = yearly(), {"simultaneous": simultaneous, **QUICK}
    whole = data.mstrend.rates(**options)
    for chosen in {"between": [(1979, 2000), (2005, 2020)]}, {"running": 30}:
        some = data.mstrend.rates(**chosen, **options)
        same = whole.sel(start=some.start, end=some.end)
        for name in RATES:
            assert_array_equal(some[name], same[name].transpose(*some[name].dims))
    assert_array_equal(some.period, np.arange(1971, 1992) + 14.5)
    assert some.slope.units == "K year-1"


def test_a_period_with_too_few_values_has_no_rate():
    data = yearly()
    data[10:22, 0] = np.nan
    found = data.mstrend.rates(between=[(1975, 1995), (1975, 2020)], **QUICK).isel(x=0)
    assert found.status == 0 and found.slope[0].isnull() and not found.significant[0]
    assert found.slope[1] == pytest.approx(literal_slope(data.values[:, 0], 4, 49))


def test_an_untested_cell_has_no_interval():
    data = yearly()
    data[:, 0], data[:, 1], data[:, 2] = np.nan, 3, np.arange(50) > 45
    found = data.mstrend.rates(running=40, **QUICK)
    assert found.status.values[:4].tolist() == [1, 3, 4, 0]
    assert found.slope_lower[:, :3].isnull().all() and not found.significant[:, :3].any()
    assert found.slope[:, 0].isnull().all() and (found.slope[:, 1] == 0).all()


@pytest.mark.parametrize(
    "chosen", [{}, {"running": 20}, {"between": (1980, 2000), "percent": True}]
)
def test_it_is_lazy_and_gives_the_same_bits_in_any_chunks(chosen, no_compute, tmp_path):
    data = yearly(11) + 50
    data[::7, 3] = np.nan
    with no_compute():
        lazy = data.chunk(time=7, x=3).mstrend.rates(**chosen, **QUICK)
    found = data.mstrend.rates(**chosen, **QUICK)
    xr.testing.assert_identical(lazy.compute(), found)
    found.to_netcdf(tmp_path / "rates.nc")
    assert msx.summary(xr.load_dataset(tmp_path / "rates.nc")) == msx.summary(found)


def test_the_triangle_of_a_large_map_comes_in_small_pieces():
    data = xr.zeros_like(yearly(1)).chunk().isel(x=0).expand_dims(x=100_000).chunk(x=-1)
    triangle = data.mstrend.rates(**QUICK).slope
    assert triangle.data.blocks[0, 0, 0].nbytes < 200e6
    assert data.mstrend.rates(between=[(1980, 2000)], **QUICK).nbytes < 5e6
    with pytest.raises(ValueError, match="name a few periods with between="):
        data.compute().mstrend.rates(**QUICK)


def test_a_long_record_has_a_thinned_triangle_but_any_period_on_request():
    y = np.random.default_rng(0).standard_normal(1000)
    found = msx.trend_rates(y, **QUICK)
    assert found.slope.shape == (334, 334) and (found.start[0], found.end[-1]) == (0, 999)
    one = msx.trend_rates(y, between=[(1, 14)], **QUICK)
    assert one.slope == pytest.approx(literal_slope(y, 1, 14))


def test_seasons_and_a_control():
    data, control = monthly(30), monthly(90)
    found = data.mstrend.rates(season=["DJF", "JJA"], running=20, control=control, **QUICK)
    alone = data.mstrend.rates(season="JJA", running=20, control=control, **QUICK)
    assert_array_equal(found.slope_lower.sel(season="JJA"), alone.slope_lower)
    assert "JJA" in msx.summary(found) and "nan" not in msx.summary(found)


@pytest.mark.parametrize(
    ("period", "start", "end"),
    [
        ((2002, 2004), 2002, 2004 + 11 / 12),
        (("2002-03", "2004-06"), 2002 + 2 / 12, 2004 + 5 / 12),
        ((2002.5, 2004.0), 2002.5, 2004),
        ((pd.Timestamp("2002-03-31"), np.datetime64("2008-12-01")), 2002 + 2 / 12, 2008 + 11 / 12),
    ],
)
def test_periods_of_monthly_anomalies(period, start, end):
    found = monthly(8).mstrend.rates(between=[period], **QUICK)
    assert (found.start.item(), found.end.item()) == pytest.approx((start, end))


def test_running_warns_where_msx_chose_steps_that_are_not_years():
    with pytest.warns(UserWarning, match="for 12 years pass running=144"):
        monthly(15).mstrend.rates(running=12, **QUICK)
    assert (
        monthly(15).mstrend.rates(running=12, seasonal="anomalies", **QUICK).sizes["period"] == 169
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"between": [(1970, 2000)]}, "covers 1971 to 2020"),
        ({"between": [(1990, 2021)]}, "covers 1971 to 2020"),
        ({"between": [(2000, 1990)]}, "must come before"),
        ({"between": [(2000, 2004)]}, "pass min_length=5"),
        ({"between": [1990]}, "list of periods"),
        ({"between": []}, "list of periods"),
        ({"between": [("soon", 2000)]}, "cannot read the date"),
        ({"running": 51}, "at most running=50"),
        ({"running": 5}, "pass min_length=5"),
        ({"running": 20, "between": [(1980, 2000)]}, "only one"),
        ({"min_length": 60}, "at most min_length=50"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        yearly().mstrend.rates(**options, **QUICK)


def test_an_array_takes_positions_and_a_dated_series_years():
    series = yearly().isel(x=0).to_series()
    with pytest.raises(ValueError, match="positions from 0 to 49"):
        msx.trend_rates(series.to_numpy(), between=[(1980, 2000)])
    dated = msx.trend_rates(series, between=[(1980, 2000)], **QUICK)
    plain = msx.trend_rates(series.to_numpy(), between=[(9, 29)], **QUICK)
    assert (dated.start, plain.start, dated.slope_lower) == (1980, 9, plain.slope_lower)
    assert "From 1980 to 2000" in msx.summary(dated) and "From 9 to 29" in msx.summary(plain)


def test_the_summary_has_a_sentence_for_a_paper():
    data = yearly().isel(x=[0]).to_dataset()
    found = data.mstrend.rates(between=[(1996, 2020), (1971, 1990)], **QUICK)
    rate, lower, upper = (10 * found[f"tas_{name}"][0].item() for name in RATES[:3])
    said = msx.summary(found)
    assert (
        f"From 1996 to 2020, tas increased at a rate of {rate:.3g} K per decade (95% confidence "
        f"interval {lower:.3g} to {upper:.3g}, simultaneous over all periods of at least 10 years)."
    ) in said
    assert said.count("not significantly different from zero") == 1
    whole = data.mstrend.rates(**QUICK)
    assert "of 861 periods" in msx.summary(whole) and "From 1971 to 2020" in msx.summary(whole)
    assert "From 1996 to 2020, tas increased" in msx.summary(whole.sel(start=1996, end=2020))
    assert "100.0% increasing in some period" in msx.summary(yearly().mstrend.rates(**QUICK))


def test_the_command(tmp_path, capsys):
    yearly().to_netcdf(source := tmp_path / "in.nc")
    flags = ["--between", "1971:1990", "--between", "1996-2020", "--n-sim", "200"]
    assert main(["rates", str(source), "-o", str(tmp_path / "out.nc"), *flags]) == 0
    expected = yearly().mstrend.rates(between=[(1971, 1990), (1996, 2020)], **QUICK)
    assert_array_equal(xr.load_dataset(tmp_path / "out.nc").tas_slope_lower, expected.slope_lower)
    assert "from 1996 to 2020, 100.0% of 6 cells increase" in capsys.readouterr().out


def test_intervals_have_their_rates():
    data = yearly(2)
    data[:8, 1] = np.nan  # so it is tested on its own span
    table = data.mstrend.intervals(**QUICK)
    assert set(table.x) == {0, 1}
    for row in table.itertuples():
        expected = literal_slope(data.values[:, row.x], int(row.start - 1971), int(row.end - 1971))
        assert row.slope == pytest.approx(expected)
