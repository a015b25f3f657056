"""A long wait shows a bar, on a terminal and in a notebook."""

import io
import sys
from types import SimpleNamespace

import pytest
import xarray as xr

import msx
from msx import _progress
from msx.cli import main
from tests.helpers.samples import QUICK, series


@pytest.fixture
def screen(monkeypatch):
    """Gives the stream that standard error becomes."""
    monkeypatch.setattr(_progress, "PATIENCE", 0)

    def attached(terminal=True):
        stream = io.StringIO()
        stream.isatty = lambda: terminal
        monkeypatch.setattr("sys.stderr", stream)
        return stream

    return attached


@pytest.mark.parametrize(
    ("terminal", "patience", "setting", "shown"),
    [(True, 0, "", True), (False, 0, "", False), (True, 1e9, "", False), (True, 0, "0", False)],
)
def test_a_simulation(terminal, patience, setting, shown, screen, no_tables, monkeypatch):
    stream = screen(terminal)
    monkeypatch.setattr(_progress, "PATIENCE", patience)
    monkeypatch.setenv("MSX_PROGRESS", setting)
    msx.trend_test(series(30), 0, **QUICK)
    text = stream.getvalue()
    assert ("msx: simulating noise of 30 steps" in text) == bool(text) == shown
    assert not text.rstrip("\r").rpartition("\r")[2].strip()


def test_a_notebook_is_no_terminal_and_gets_a_bar(screen, monkeypatch):
    stream = screen(terminal=False)
    kernel = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object(), config={}))
    monkeypatch.setitem(sys.modules, "IPython", kernel)
    msx.trend_band(series(100, 1500), 0, **QUICK)
    assert "msx: computing" in stream.getvalue()


@pytest.mark.parametrize("quiet", [[], ["--quiet"]])
def test_the_command_shows_each_stage(screen, no_tables, tmp_path, quiet):
    data = xr.DataArray(series(30), {"time": range(1990, 2020)}, ("time", "x"), "tas")
    for year in range(3):
        data[10 * year : 10 * year + 10].to_netcdf(tmp_path / f"tas_{year}.nc")
    stream, files = screen(), str(tmp_path / "tas_*.nc")
    assert main(["test", files, "-o", str(tmp_path / "out.nc"), "--n-sim", "200", *quiet]) == 0
    for stage in "opening 3 files", "simulating", "computing":
        assert (f"msx: {stage}" in stream.getvalue()) != bool(quiet)
