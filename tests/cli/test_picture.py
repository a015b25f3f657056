"""``--plot`` draws the result of every subcommand."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from msx.cli import main
from msx.cli.commands import COMMANDS

matplotlib = pytest.importorskip("matplotlib")
pytestmark = pytest.mark.slow

WORDS = {
    "rates": (
        ["the longest and its two halves", "K per decade"],
        ["Rate of change in each period"],
    ),  # on a map, and on a single series
    "test": (
        ["Rate of change", "K per decade", "When the trend had risen"],
        ["smooth trend", "increase"],
    ),
    "slope": (["Rate of change", "Margin of error at 95%"], ["fitted line"]),
    "breaks": (["Size of the largest jump"], ["Break after 1970", "a line with that break"]),
    "band": (["Change from the first step"], ["95% simultaneous band"]),
    "detrend": (["Spread once the trend is taken out"], ["without its trend"]),
}


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """The text in the picture of monthly data that jumps up in 1971."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(matplotlib.rcParams, "svg.fonttype", "none")
    time = xr.date_range("1951", periods=480, freq="MS")
    values = (
        np.random.default_rng(0).normal(size=(480, 2, 2)) + 6 * (time.year > 1970)[:, None, None]
    )
    coords = {"time": time, "lat": [40.0, 45], "lon": [0.0, 5]}
    tas = xr.DataArray(values, coords, name="tas", attrs={"units": "K"})

    def run(line, **selection):
        tas.isel(selection).to_netcdf("in.nc")
        quick = "" if line == "detrend" else "--n-sim 200"
        assert (
            main(f"{line} in.nc -o out.nc --overwrite --plot out.svg {quick} --debug".split()) == 0
        )
        return " ".join(re.findall(r"<text[^>]*>([^<]*)", Path("out.svg").read_text()))

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_a_map_and_a_single_series(command, drawn):
    for words, text in zip(
        WORDS[command], (drawn(command), drawn(command, lat=0, lon=0)), strict=True
    ):
        assert [each for each in [*words, "tas, 1951 to 1990"] if each not in text] == []


@pytest.mark.parametrize("selection", [{}, {"lat": 0}, {"lat": 0, "lon": 0}], ids=str)
def test_seasons_are_panels(selection, drawn):
    text = drawn("test --season DJF,JJA", **selection)
    assert "tas, DJF, 1952 to 1990" in text and "tas, JJA, 1951 to 1990" in text
