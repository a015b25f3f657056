"""Ensembles as fields: their layout, their seasons, their memory and their flags."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import msx
from msx.cli import main
from msx.field.chunks import rechunking
from tests.helpers.samples import QUICK


def ensemble(n_members=4, years=30, start="1981", seed=0):
    time = xr.date_range(start, periods=12 * years, freq="MS")
    values = np.random.default_rng(seed).standard_normal((n_members, len(time), 5))
    values += np.linspace(0, 1, len(time))[:, None] * np.arange(5)
    coords = {"member": [f"r{k + 1}" for k in range(n_members)], "time": time, "x": np.arange(5.0)}
    return xr.DataArray(280 + values, coords, name="tas", attrs={"units": "K"})


@pytest.mark.parametrize("method", ["test", "periods", "windows", "slope", "rates"])
def test_lazy_with_the_same_bits(method, no_compute, tmp_path):
    data, options = ensemble(), {"members": "member"} | ({} if method == "slope" else QUICK)
    data[1, 300:, 2] = data[2, ::5, 3] = np.nan
    with no_compute():
        lazy = getattr(data.chunk(member=1, time=100, x=2).mstrend, method)(**options)
    found = getattr(data.mstrend, method)(**options)
    xr.testing.assert_identical(lazy.compute(), found)
    assert "member" not in found.variables and (found.status == 0).all()
    assert found.agreement.isel(x=4).max() == 1
    found.to_netcdf(tmp_path / "out.nc")
    assert "mean of 4 members" in msx.summary(xr.load_dataset(tmp_path / "out.nc"))


def test_intervals_seasons_anomalies_percent_and_dated_arrays():
    data = ensemble()
    table = data.mstrend.intervals(members="member", **QUICK)
    assert "member" not in table and set(table.x) == {1, 2, 3, 4}
    seasons = data.mstrend.slope(members="member", season=["DJF", "JJA"])
    assert_allclose(seasons.slope.isel(x=4), 4 / 30, rtol=0.15)
    short = ensemble(years=8).mstrend.slope(members="member", percent=True)
    assert_allclose(short.slope[4], 100 * (4 / 8) / 282, rtol=0.1)
    assert_allclose(
        msx.trend_slope(data, members=0).slope, data.mstrend.slope(members="member").slope
    )


def test_the_observed_record_goes_by_its_dates_and_lends_its_gaps():
    data, observed = ensemble(10), ensemble(1, 60, "1961", 1).isel(member=0, drop=True)
    observed[240:300, 0] = np.nan
    found = data.chunk(member=1).mstrend.slope(members="member", observed=observed)
    cut = observed.sel(time=data.time)
    slopes = data.where(cut.notnull()).mstrend.slope(**QUICK).slope
    assert_allclose(found.observed_slope, cut.mstrend.slope(**QUICK).slope)
    assert_allclose(found.observed_quantile, (slopes < found.observed_slope).mean("member"))
    assert "chance alone gives 9.1% for each" in msx.summary(found)
    assert "above that of 0% of the members" in msx.summary(found.isel(x=4))
    for wrong, message in (
        (observed[:400], "cut the ensemble"),
        (observed.assign_attrs(units="mm"), "convert"),
    ):
        with pytest.raises(ValueError, match=message):
            data.mstrend.slope(members="member", observed=wrong)


@pytest.mark.parametrize("n_members", [5, 40])
def test_chunks_do_not_grow_with_the_members(n_members, monkeypatch):
    monkeypatch.setattr(rechunking, "CHUNK_BYTES", 2**15)
    monkeypatch.setattr(rechunking, "IN_MEMORY_BYTES", 2**16)
    values = np.random.default_rng(0).standard_normal((n_members, 30, 120))
    data, sizes = xr.DataArray(values, dims=("member", "time", "x")), []
    call = msx.field.mapping._OnChunk.__call__
    monkeypatch.setattr(
        "msx.field.mapping._OnChunk.__call__",
        lambda task, x, *more: sizes.append(x.nbytes) or call(task, x, *more),
    )
    found = data.chunk(member=1).mstrend.slope(members="member").compute()
    assert 0 < max(sizes) <= 2**16
    xr.testing.assert_identical(found, data.mstrend.slope(members="member"))


def test_a_wrong_dimension_is_refused():
    with pytest.raises(ValueError, match=r"members must name .* 'member', 'x'"):
        ensemble().mstrend.test(members="realization")


@pytest.mark.parametrize("cells", [slice(None), 4])
def test_the_command_takes_members_from_separate_files(tmp_path, capsys, cells):
    pytest.importorskip("matplotlib")
    data, observed = ensemble().isel(x=cells), ensemble(1, seed=1).isel(member=0, x=cells)
    for member in data:
        member.drop_vars("member").to_netcdf(tmp_path / f"tas_{member.member.item()}.nc")
    observed.drop_vars("member").to_netcdf(tmp_path / "observed.nc")
    flags = [
        "--members",
        "member",
        "--overwrite",
        "-o",
        str(tmp_path / "out.nc"),
        "--plot",
        str(tmp_path / "out.png"),
    ]
    assert main(["test", str(tmp_path / "tas_*.nc"), *flags, "--n-sim", "200"]) == 0
    assert (
        main(
            [
                "slope",
                str(tmp_path / "tas_*.nc"),
                *flags,
                "--observed",
                str(tmp_path / "observed.nc"),
            ]
        )
        == 0
    )
    expected, written = (
        data.mstrend.slope(members="member", observed=observed.drop_vars("member")),
        xr.load_dataset(tmp_path / "out.nc"),
    )
    for name in "slope_lower", "observed_quantile":
        assert_allclose(written[f"tas_{name}"], expected[name])
    assert "if they are different models" in capsys.readouterr().out
