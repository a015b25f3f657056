"""The command reads the files that were named, as they were, and prints nothing harmful."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import xarray as xr

from msx.cli import main
from msx.cli.execution import write
from tests.helpers.rises import rise

QUICK = ["--sigma", "1", "--n-sim", "200"]
pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rise().to_netcdf("in.nc", format="NETCDF3_CLASSIC")


def replace_it(name):
    rise(-0.1).to_netcdf("other.nc", format="NETCDF3_CLASSIC")
    os.replace("other.nc", name)


@pytest.mark.parametrize("name", ["in.nc", "control.nc"])
@pytest.mark.parametrize("harm", [lambda name: os.truncate(name, 900), replace_it, os.remove])
def test_an_input_that_changes_during_the_run_leaves_the_earlier_output(
    harm, name, monkeypatch, capsys
):
    rise(0, steps=130).to_netcdf("control.nc", format="NETCDF3_CLASSIC")
    Path("out.nc").write_text("earlier")
    monkeypatch.setattr(
        sys.modules["msx.cli.run"],
        "write",
        lambda *args, **more: harm(name) or write(*args, **more),
    )
    assert (
        main(
            [
                "slope",
                "in.nc",
                "--control",
                "control.nc",
                "--n-sim",
                "200",
                "-o",
                "out.nc",
                "--overwrite",
            ]
        )
        == 1
    )
    assert f"{name}: was changed, replaced or removed" in capsys.readouterr().err
    assert Path("out.nc").read_text() == "earlier"


@pytest.mark.parametrize(
    ("name", "decoy"),
    [
        ("a::b.nc", "a"),
        ("file::in.nc", "in.nc"),
        (" in.nc", "in.nc"),
        ("a\\b.nc", "a/b.nc"),
        ("simplecache::b.zarr", "b.zarr"),
        ("link/../in.nc", "in.nc"),
    ],
)
def test_an_odd_name_means_that_file_or_is_refused(name, decoy, capsys):
    Path("deep/down").mkdir(parents=True)
    Path("link").symlink_to("deep/down")
    Path(decoy).parent.mkdir(exist_ok=True)
    for path, per_year in ((decoy, 0.1), (name, -0.1)):
        save = rise(per_year).to_zarr if name.endswith(".zarr") else rise(per_year).to_netcdf
        save("draft", **({"consolidated": False} if name.endswith(".zarr") else {}))
        os.rename("draft", path)
    if "\\" in name or name.endswith(".zarr"):
        assert main(["slope", name, "-o", "out.nc", *QUICK]) == 1
        assert "rename the file" in capsys.readouterr().err
    else:
        assert main(["slope", name, "-o", "x::out.nc", *QUICK]) == 0
        assert "100.0% decreasing" in capsys.readouterr().out and Path("x::out.nc").exists()


@pytest.mark.parametrize("name", ["x.json", "x.grib2", "x.nc.gz", "x.xlsx", "x.txt"])
def test_the_name_of_another_format_is_refused(name, capsys):
    assert main(["slope", "in.nc", "-o", name, *QUICK]) == 1
    assert "end the name in .nc, .zarr" in capsys.readouterr().err and not Path(name).exists()


@pytest.mark.parametrize("name", ["x", "x.nc4", "x.h5", "x.cdf", "x.v2"])
def test_other_names_are_netcdf(name):
    assert main(["slope", "in.nc", "-o", name, *QUICK]) == 0
    assert "v_slope" in xr.load_dataset(name, engine="netcdf4")


@pytest.mark.parametrize(
    "name", ["season=DJF/tas.nc", "a/dim=time.nc", "alpha=0.1.nc", "seed is  3.nc"]
)
def test_a_path_is_never_taken_for_a_flag(name, capsys):
    assert main(["slope", name, "-o", "out.nc"]) == 1
    assert capsys.readouterr().err == f"msx: error: {name}: no such file\n"


@pytest.mark.parametrize("selection", [{}, {"x": 0}], ids=str)
def test_escape_codes_reach_neither_the_terminal_nor_the_picture(selection, capsys):
    pytest.importorskip("matplotlib")
    bad = "\x1b[2J\x07\x9b"
    data = rise(units=f"K{bad}", long_name=f"warmth{bad}")
    data = data.assign_coords(x=("x", [f"{n}{bad}" for n in "abc"], {"long_name": bad}))
    data.isel(selection).to_netcdf("in.nc")
    for command in ("test", "slope"):
        assert (
            main([command, "in.nc", "-o", "out.nc", "--plot", "a.svg", "--overwrite", *QUICK]) == 0
        )
        ElementTree.parse("a.svg")
    data.assign_coords(time=("time", range(60), {"units": f"days since {bad}"})).to_netcdf("in.nc")
    assert main(["slope", "in.nc", "-o", "new.nc"]) == 1
    said = "".join(capsys.readouterr())
    assert said.replace("\n", "").isprintable() and r"K\x1b[2J" in said


@pytest.mark.parametrize("line", ["--help", "slope in.nc -o out.nc --sigma 1 --n-sim 200"])
def test_a_closed_pipe_ends_quietly(line):
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run(
        [sys.executable, "-m", "msx", *line.split()], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert Path("out.nc").exists() == ("-o" in line)


@pytest.mark.parametrize(
    "program",
    [["-m", "msx"], [str(Path(sys.executable).with_name("msx"))]],
    ids=["module", "script"],
)
def test_ctrl_c_during_the_imports_ends_quietly(program):
    Path("cf_xarray.py").write_text(
        "import os, signal, time\nos.kill(os.getpid(), signal.SIGINT)\ntime.sleep(60)"
    )
    paths = os.pathsep.join([os.getcwd(), *sys.path])
    ended = subprocess.run(
        [sys.executable, *program, "--version"],
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (ended.returncode, ended.stderr) == (-signal.SIGINT, b"msx: interrupted\n")


def test_importing_msx_leaves_a_program_s_signals_alone():
    code = "import signal; a = signal.getsignal(2); import msx; assert signal.getsignal(2) is a"
    subprocess.run([sys.executable, "-c", code, "msx"], check=True)
