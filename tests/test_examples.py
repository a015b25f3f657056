"""Every example runs in an empty folder, and finds what it says it does."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import xarray as xr

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a script in this process, which saves importing everything again."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")

    def run(name):
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    yield run
    plt.close("all")


def is_coloured(path):
    red, _, blue = plt.imread(path).T[:3]
    return (abs(red - blue) > 0.05).mean() > 0.005


def test_no_example_is_left_out():
    assert {f"test_{path.stem}" for path in EXAMPLES.glob("*.py")} <= set(globals())


@pytest.mark.slow
def test_significance_map(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cartopy", None)
    for name in "significance.nc", "significance.png":
        Path(name).write_text("from an earlier run")
    assert "Tested 1,813 cells" in run("significance_map")
    maps = xr.load_dataset("significance.nc")
    assert maps.air_temperature_significant.shape == (37, 49)
    assert maps.air_temperature_direction.isin([1, 2]).all()
    assert is_coloured("significance.png")


@pytest.mark.slow
def test_windows(run):
    rows = [line.split() for line in run("windows").splitlines()[1:-1]]
    assert rows and all(float(start) < 1995 and float(end) > 1965 for start, end, *_ in rows)
    assert Path("windows.png").exists()


@pytest.mark.slow
def test_one_cell(run):
    rows = [line.split() for line in run("one_cell").splitlines()[3:-1]]
    assert {direction for _, _, direction, *_ in rows} == {"1"}
    assert any(float(start) < 2000 < float(end) for start, end, *_ in rows)
    assert is_coloured("one_cell.png")


@pytest.mark.slow
def test_nile(run):
    assert "break is after 1898" in run("nile")
    assert is_coloured("nile.png")


@pytest.mark.slow
def test_scenarios(run):
    printed = run("scenarios")
    assert "Plains: the scenarios' trends differ" in printed
    assert "Pacific E1, Atlantic E1" in printed
    assert not re.search(r"(Hudson Bay|Plains|Pacific|Atlantic) A1B.*\1 E1", printed)
    assert is_coloured("scenarios.png")


@pytest.mark.slow
def test_local_cluster(tmp_path):
    command = [sys.executable, EXAMPLES / "local_cluster.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    maps = xr.load_dataset(tmp_path / "e1_maps.nc")
    assert (maps.status == 0).all()
    assert 0 < maps.significant.sum() < maps.significant.size
    assert f"{int(maps.field_significant.sum()):,} at a false discovery rate" in done.stdout
