"""The command finds the data that its flags name, and its refusals say how."""

import shlex
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

from msx.cli import main
from msx.cli.commands import COMMANDS
from msx.cli.messages import with_flags

YEARS = np.arange(1951, 1991)


def rise(name, rate=1.0, years=YEARS):
    values = rate * np.arange(len(years)) + np.random.default_rng(0).normal(size=len(years))
    return xr.Dataset({name: ("time", values)}, {"time": years})


def grouped(path, root, **groups):
    root.to_netcdf(path)
    for name, data in groups.items():
        data.to_netcdf(path, mode="a", group=name.replace("_", " "))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def arguments(line):
    return shlex.split(f"slope {line} -o out.nc --overwrite --n-sim 200 -q")


def slopes(line):
    assert main([*arguments(line), "--debug"]) == 0
    return xr.load_dataset("out.nc")


@pytest.fixture
def refusal(capsys):
    def run(line):
        assert main(arguments(line)) == 1
        return capsys.readouterr().err.strip()

    return run


@pytest.mark.slow
def test_each_variable_keeps_its_own_height():
    rise("tas").assign_coords(height=2.0).to_netcdf("tas.nc")
    rise("uas").assign_coords(height=10.0).to_netcdf("uas.nc")
    assert slopes("tas.nc uas.nc --var uas").uas_slope.height == 10
    assert "height" not in slopes("tas.nc uas.nc --fdr").variables
    with netCDF4.Dataset("out.nc") as file:
        labels = "tas_slope", "uas_slope", "uas_p_adjusted"
        assert [file[file[label].coordinates][:] for label in labels] == [2, 10, 10]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("top", "flags"),
    [
        ({}, ""),
        ({"area": ("x", [1.0])}, ""),
        ({"area": ("x", [1.0])}, "--group /"),
        (rise("pr"), "--var tas"),
    ],
)
def test_the_group_that_a_refusal_names_is_tested(top, flags, refusal):
    grouped("in.nc", xr.Dataset(dict(top), {"time": YEARS}), run_a=rise("tas").drop_vars("time"))
    remedy = refusal(f"in.nc {flags}").split("as in ")[1]
    result = slopes(f"in.nc {flags} {remedy}")
    assert result.msx_period == "1951 to 1990" and abs(result.tas_slope - 1) < 0.05


@pytest.mark.slow
def test_dim_names_a_series_at_the_top_level():
    grouped("in.nc", rise("pr").rename(time="step"), a=rise("tas"))
    assert abs(slopes("in.nc --dim step").pr_slope - 1) < 0.05


@pytest.mark.slow
def test_the_group_of_a_control(refusal):
    calm = rise("tas", 0, np.arange(1001, 1201))
    grouped("in.nc", xr.Dataset(), a=rise("tas"))
    grouped("same.nc", xr.Dataset(), a=calm, b=10 * calm)
    grouped("other.nc", xr.Dataset(), c=calm)
    calm.to_netcdf("flat.nc")
    expected = slopes("in.nc --group a --control flat.nc")
    xr.testing.assert_equal(slopes("in.nc --group a --control same.nc"), expected)
    line = "in.nc --group a --control other.nc"
    xr.testing.assert_equal(slopes(f"{line} {refusal(line).split('as in ')[1]}"), expected)
    assert "needs --control" in refusal("in.nc --control-group a")


@pytest.mark.slow
@pytest.mark.parametrize("asked", ["t2m", "area"])
def test_every_variable_on_offer_can_be_tested(asked, refusal):
    spell = (24 * rise("v").v.round()).astype("m8[h]")
    rise("tas").assign(area=("x", [1.0]), spell=spell).to_netcdf("in.nc")
    offered = refusal(f"in.nc --var {asked}").split("one of: ")[1].split(", ")
    assert offered == ["tas", "spell"]
    for name in offered:
        result = slopes(f"in.nc --var {name}")
        assert [each for each in result if each.endswith("_slope")] == [f"{name}_slope"]
        assert abs(result[f"{name}_slope"] - 1) < 0.05


@pytest.mark.slow
def test_a_packed_download_is_tested_once_unpacked(refusal):
    rise("tas").to_netcdf("in.nc")
    packed = Path(shutil.make_archive("download", "zip", ".", "in.nc"))
    assert "unpack it first" in refusal(packed.name)
    shutil.unpack_archive(packed, "unpacked")
    pattern = refusal("unpacked").split("as in ")[1]
    assert abs(slopes(pattern).tas_slope - 1) < 0.05


def test_switches_and_names_with_spaces_are_spelt_for_a_shell():
    text = "pass ranks=True, ranks=False or group='run a'"
    assert with_flags(text, COMMANDS["test"]) == "pass --ranks, --no-ranks or --group 'run a'"
