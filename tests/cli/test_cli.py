"""The `msx` command, as a user runs it."""

import os
import re
import signal
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import msx
from msx.cli import main
from msx.cli.commands import COMMANDS
from msx.cli.messages import with_flags
from msx.io import writing
from tests.helpers.marks import slow

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, signals or a terminal")


def climate():
    """60 years on 3 x 4 cells: 3 rise, 2 fall, 4 are noise and 3 cannot be tested."""
    values = np.random.default_rng(0).normal(size=(60, 12))
    values += np.linspace(0, 12, 60)[:, None] * [1, 1, 1, -1, -1, 0, 0, 0, 0, 0, 0, 0]
    values[:, 9], values[:, 10], values[:25, 11] = np.nan, 1.0, np.nan
    tas = ("time", "lat", "lon"), values.reshape(60, 3, 4), {"units": "K", "grid_mapping": "crs"}
    return xr.Dataset(
        {
            "tas": tas,
            "pr": (("time", "lat"), values[:, :3]),
            "height": ("lat", [5.0, 6.0, 7.0]),
            "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"}),
            "lat_bnds": (("lat", "bnds"), [[-5.0, 5.0], [5.0, 15.0], [15.0, 25.0]]),
        },
        {
            "time": pd.date_range("1951", periods=60, freq="YS"),
            "lat": ("lat", [0.0, 10.0, 20.0], {"bounds": "lat_bnds"}),
            "lon": [0.0, 10.0, 20.0, 30.0],
        },
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    climate().to_netcdf("in.nc")
    return tmp_path


@pytest.fixture
def succeed(capsys):
    def run(line):
        assert main([*line.split(), "--n-sim", "500", "--debug"]) == 0
        out, err = capsys.readouterr()
        assert not err
        return out

    return run


@pytest.fixture
def fail(capsys, folder):
    """Run a command that must give one line of error and change no file."""

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}

    def run(line):
        before = contents()
        assert main(line.split()) == 1
        out, err = capsys.readouterr()
        assert not out
        assert err.startswith("msx: error: ")
        assert err.count("\n") == 1
        assert contents() == before
        return err

    return run


@pytest.fixture
def drawn(monkeypatch):
    """Stands in for the drawing, and lists what it was given."""
    given = []

    def save_maps(result, path, **more):
        given.append(result.load())
        path.write_text(path.suffix)

    monkeypatch.setitem(sys.modules, "msx.plot", types.SimpleNamespace(save_maps=save_maps))
    return given


@pytest.mark.parametrize("name", ["out.nc", *slow("out.zarr")])
def test_the_file_holds_what_the_accessor_gives(succeed, name):
    succeed(
        f"test in.nc -o {name} --alpha 0.1 --min-valid 0.5 --ar-order 1 --start 1956 --end 2005"
    )
    period = climate().sel(time=slice("1956", "2005"))
    expected = period.mstrend.test(alpha=0.1, min_valid=0.5, ar_order=1, n_sim=500)
    written = xr.load_dataset(name, **({"consolidated": False} if "zarr" in name else {}))
    xr.testing.assert_equal(written, expected)
    assert written.attrs["msx_alpha"] == 0.1
    assert sorted(os.listdir()) == ["in.nc", name]


@pytest.mark.slow
def test_the_summary_counts_cells_and_names_remedies(succeed):
    text = succeed("test in.nc -o out.nc --var tas")
    direction = xr.load_dataset("out.nc").tas_direction.values.ravel()
    assert list(direction[:5]) == [1, 1, 1, -1, -1]
    for code, label in (1, "increasing"), (-1, "decreasing"), (0, "not significant"):
        count = (direction == code).sum()
        assert f"{count / 9:.1%} {label} ({count} cell" in text
    for words in (
        "tas: tested 9 of 12 cells, on 60 yearly values, 1951 to 2010",
        "1 cell: no data",
        "1 cell: constant",
        "1 cell: too few values; a --min-valid below 0.7 would admit",
        "Wrote out.nc",
    ):
        assert words in text
    assert "tested 10 of 12" in succeed("test in.nc -o more.nc --var tas --min-valid 0.5")
    assert "increasing" not in succeed("test in.nc -o bend.nc --deriv 2")
    assert succeed("test in.nc -o quiet.nc -q") == ""


@pytest.mark.slow
def test_the_summary_says_what_was_done_to_the_series(succeed):
    t, noise = np.arange(60), np.random.default_rng(0).normal(size=68)
    cells = [
        noise[8:] + 12 * (t >= 30),
        noise[8:] + 9 * (t % 12 == 11),
        np.convolve(noise, np.hanning(9), "valid"),
    ]
    xr.DataArray(cells, {"time": 1951 + t}, ("x", "time"), "tas").to_netcdf("odd.nc")
    text = succeed("test odd.nc -o out.nc")
    assert "50.0% increasing" in text and "noise was fitted in 1 cell\n" in text
    assert "spikes pulled back in" in text and "1 cell: no noise to fit" in text
    assert "spikes" not in succeed("test odd.nc -o kept.nc --outliers keep")
    assert xr.load_dataset("kept.nc").attrs["msx_outliers"] == "keep"


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("test", "40.0% increasing"),
        ("breaks", "33.3% with a jump up"),
        ("band", "95% simultaneous"),
    ],
)
def test_the_summary_reads_format_1_files(name, line):
    maps = xr.load_dataset(Path(__file__).parents[1] / "data" / f"format1_{name}.nc")
    assert line in msx.summary(maps)


@pytest.mark.slow
def test_monthly_files_are_joined_and_described(succeed):
    time = pd.date_range("1981", periods=360, freq="MS")
    tas = xr.DataArray(np.random.default_rng(1).normal(size=360), {"time": time}, name="tas")
    tas[:100].to_netcdf("part_b.nc")
    tas[100:].to_netcdf("part_a.nc")
    assert "30 annual means of monthly data" in succeed("test part_*.nc -o out.nc")


@pytest.mark.slow
def test_breaks(succeed):
    data = climate()
    data["pr"] += 30 * (data.time.dt.year > 1980) * xr.DataArray([1, 1, -1], dims="lat")
    data.to_netcdf("jumps.nc")
    text = succeed("breaks jumps.nc -o out.nc --window 8 --ar-order 1:2 --fdr")
    expected = data.mstrend.breaks(window=8, ar_order=(1, 2), n_sim=500)
    xr.testing.assert_equal(xr.load_dataset("out.nc")[list(expected)], expected)
    tas, pr = text.split("pr: ")
    assert "1 cell: too few values; a --min-valid below 0.7 would admit up to 1" in tas
    assert "66.7% with a jump up in the level" in pr
    assert "33.3% with a jump down in the level" in pr
    assert "100.0% field significant" in pr
    assert "after 1980\n" in pr


@pytest.mark.slow
def test_band(succeed):
    text = succeed("band in.nc -o out.nc --bandwidth 0.1 --alpha 0.1")
    expected = climate().mstrend.band(bandwidth=0.1, alpha=0.1, n_sim=500)
    xr.testing.assert_equal(xr.load_dataset("out.nc"), expected)
    assert "90% simultaneous band" in text
    assert "bandwidth is 0.1 of" in text


@pytest.mark.slow
def test_var_keeps_bounds_and_grid_mapping(succeed):
    succeed("test in.nc -o out.nc --var tas")
    names = set(xr.load_dataset("out.nc").variables)
    assert {"tas_p_value", "lat_bnds", "crs"} <= names
    assert "pr_p_value" not in names
    assert "pr: tested 3" in succeed("test in.nc -o both.nc --var tas,pr")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "rate", "method"),
    [("--fdr --alpha 0.1", 0.1, "bh"), ("--fdr 0.2", 0.2, "bh"), ("--fdr-method by", 0.05, "by")],
)
def test_fdr(succeed, flags, rate, method):
    text = succeed(f"test in.nc -o out.nc {flags}")
    out = xr.load_dataset("out.nc")
    expected = msx.fdr(out.tas_p_value, alpha=rate, method=method)
    np.testing.assert_allclose(out.tas_p_adjusted, expected.p_adjusted)
    np.testing.assert_array_equal(out.tas_field_significant, expected.significant)
    assert f"false discovery rate of {rate} ({int(expected.significant.sum())} cells)" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("nothing.nc -o out.nc", "nothing.nc: no such file"),
        ("no*.nc -o out.nc", "no file matches"),
        ("in.nc -o nowhere/out.nc", "there is no folder"),
        ("in.nc -o out.nc --var t2m", "can be one of: tas, pr"),
        ("in.nc -o out.nc --var tas,height", "'height' is not a series"),
        ("in.nc -o out.nc --dim year", "name one with --dim"),
        ("in.nc -o out.nc --start 2050", "no step lies from 2050"),
        ("in.nc -o out.nc --start 2005", "at least 10"),
        ("in.nc -o out.nc --min-valid 70", "--min-valid must be a share"),
        ("in.nc -o out.nc --plot map.doc", "end its name in .png"),
        ("in.nc -o out.png --plot out.png", "would both go to"),
    ],
)
def test_bad_requests(fail, line, words):
    assert words in fail(f"test {line}")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_truncated_and_foreign_files(fail, folder, kind):
    climate().to_netcdf("whole.nc", format=kind)
    (folder / "cut.nc").write_bytes((folder / "whole.nc").read_bytes()[:-900])
    (folder / "text.nc").write_text("year,tas\n")
    assert "truncated" in fail("test cut.nc -o out.nc")
    assert "text.nc: is not a NetCDF file" in fail("test text.nc -o out.nc")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_overwriting_must_be_asked_for(succeed, fail, name):
    succeed(f"test in.nc -o {name} --var tas")
    assert "--overwrite" in fail(f"test in.nc -o {name}")
    succeed(f"test in.nc -o {name} --var pr --overwrite")
    with msx.open_dataset(name) as out:
        assert "pr_status" in out
        assert "tas_status" not in out


def test_other_folders_are_never_replaced(fail, folder):
    for name in "notes", "notes.zarr":
        (folder / name).mkdir()
        (folder / name / "keep.txt").write_text("mine")
    assert "is a folder" in fail("test in.nc -o notes --overwrite")
    assert "not a Zarr store" in fail("test in.nc -o notes.zarr --overwrite")


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(
    "line",
    [
        "in.nc -o ./in.nc",
        "in.nc -o soft.nc",
        "soft.nc -o in.nc",
        "in.nc -o hard.nc",
        "i*.nc -o in.nc",
        "in.nc -o here/in.nc",
        "in.nc -o out.nc --plot soft.png",
        "in.zarr -o in.zarr",
        "in.zarr -o in.zarr/tas/out.nc",
        "in.zarr/held.nc -o in.zarr",
    ],
)
def test_an_input_is_never_written(fail, line):
    for name, target in ("soft.nc", "in.nc"), ("soft.png", "in.nc"), ("here", "."):
        os.symlink(target, name)
    os.link("in.nc", "hard.nc")
    climate().to_zarr("in.zarr", consolidated=False)
    os.link("in.nc", "in.zarr/held.nc")
    assert "would change the input" in fail(f"test {line} --overwrite")


@pytest.mark.slow
def test_a_failed_run_leaves_the_earlier_output(succeed, fail, monkeypatch):
    def write_half(result, path):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    succeed("test in.nc -o out.nc")
    monkeypatch.setattr(writing, "_write_netcdf", write_half)
    assert "No space left" in fail("test in.nc -o out.nc --overwrite")


STALLED = """
import sys, time, msx.cli, msx.io.writing
def stall(result, path):
    path.write_bytes(b"half")
    print("writing", flush=True)
    time.sleep(60)
msx.io.writing._write_netcdf = stall
import signal; signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(msx.cli.main("test in.nc -o out.nc --overwrite --n-sim 100".split()))
"""


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_earlier_output(folder, number):
    (folder / "out.nc").write_text("earlier")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", STALLED], **pipes) as process:
        assert process.stdout.readline() == "writing\n"
        process.send_signal(number)
        assert process.communicate(timeout=30)[1] == "msx: interrupted\n"
    assert process.returncode == -number
    assert sorted(os.listdir()) == ["in.nc", "out.nc"]
    assert (folder / "out.nc").read_text() == "earlier"


@pytest.mark.slow
def test_plot_gets_the_result(succeed, fail, drawn, folder):
    assert "Wrote map.png" in succeed("test in.nc -o out.nc --plot map.png --fdr")
    xr.testing.assert_identical(drawn[0], xr.load_dataset("out.nc"))
    assert (folder / "map.png").read_text() == ".png"
    assert "map.png exists" in fail("test in.nc -o other.nc --plot map.png")


@pytest.mark.parametrize(
    ("flags", "extra"),
    [
        ("-o out.nc --plot map.png", "plot"),
        ("-o out.zarr", "zarr"),
        ("-o out.nc --workers 2", "distributed"),
    ],
)
def test_a_missing_extra_is_named_before_any_work(fail, monkeypatch, flags, extra):
    monkeypatch.setattr("msx.io.extras.find_spec", lambda name: None)
    assert f"msx[{extra}]" in fail(f"test in.nc {flags}")


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_every_option(capsys, name):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    text = capsys.readouterr().out
    assert all(f"--{option.replace('_', '-')}" in text for option in COMMANDS[name].options)


@pytest.mark.slow
def test_version():
    run = subprocess.run([sys.executable, "-m", "msx", "--version"], capture_output=True, text=True)
    assert run.stdout == f"msx {msx.__version__}\n"


def test_keywords_in_messages_become_flags():
    text = "pass seasonal='none' or min_valid=0.5.\nOr call ds.drop_duplicates(dim='time')"
    assert with_flags(text, COMMANDS["test"]) == (
        "pass --seasonal none or --min-valid 0.5. Or call ds.drop_duplicates(dim='time')"
    )


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["ols", "theil_sen"])
def test_slope(succeed, estimator):
    out = succeed(f"slope in.nc -o out.nc --var tas --estimator {estimator} --fdr")
    expected = climate()[["tas"]].mstrend.slope(estimator=estimator, n_sim=500)
    np.testing.assert_array_equal(
        xr.load_dataset("out.nc").tas_slope_lower, expected.tas_slope_lower
    )
    assert f"increasing ({int((expected.tas_slope_lower > 0).sum())} cells)" in out
    assert f"decreasing ({int((expected.tas_slope_upper < 0).sum())} cells)" in out
    assert re.search(r"the median slope is \S+ K year-1", out)
    climate().tas[:, 0, 0].to_netcdf("one.nc")
    assert re.search(
        r"slope is 0.2\d* K year-1 \(95% interval 0.\d+ to 0.2", succeed("slope one.nc -o 1.nc")
    )


@pytest.mark.slow
def test_control_runs_from_files(succeed, fail):
    values = np.random.default_rng(1).normal(size=(2, 150, 3, 4)) * [1, 1, 0.2, 1]
    time = xr.date_range("0001", periods=150, freq="YS", calendar="noleap", use_cftime=True)
    runs = [
        xr.DataArray(
            each,
            {"time": time, **climate().tas[0].drop_vars("time").coords},
            ("time", "lat", "lon"),
            "tas",
        )
        for each in values
    ]
    for name, part in {"a1": runs[0][:70], "a2": runs[0][70:], "b": runs[1]}.items():
        part.to_netcdf(f"{name}.nc")
    out = succeed("test in.nc -o out.nc --var tas --start 1961 --control a?.nc --control b.nc")
    expected = climate().tas[10:].mstrend.test(control=runs, n_sim=500)
    np.testing.assert_array_equal(xr.load_dataset("out.nc").tas_p_value, expected.p_value)
    assert "control of 2 runs of 150 steps" in out and "noisier" not in out
    assert "warning: the control is far less variable than the data in 2 cells" in out
    assert "would change the input b.nc" in fail("test in.nc -o b.nc --overwrite --control b.nc")
    assert "with --noise long_memory" in fail("slope in.nc -o 2.nc --var tas --control a1.nc")
