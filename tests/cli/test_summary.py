"""What the summary says of units and of variables, and that its remedies work."""

import re

import numpy as np
import pytest
import xarray as xr

from msx.cli import main
from tests.helpers.rises import YEARS, rise

pytestmark = pytest.mark.slow


@pytest.fixture
def summary(tmp_path, capsys):
    def run(data, line):
        data.to_netcdf(tmp_path / "in.nc")
        command, *flags = line.split()
        files = [str(tmp_path / "in.nc"), "-o", str(tmp_path / "out.nc")]
        assert main([command, *files, "--overwrite", "--n-sim", "200", "--debug", *flags]) == 0
        return capsys.readouterr().out

    return run


def test_the_slope_of_totals_and_of_units_in_words(summary):
    rain = rise(steps=12 * YEARS, freq="MS", units="mm", cell_methods="time: sum")
    said = summary(
        xr.Dataset({"pr": rain, "so": rain.drop_attrs().assign_attrs(units="psu")}),
        "slope --sigma 1",
    )
    totals = re.search(r"median slope is (\S+) mm per month, per year", said)
    salt = re.search(r"median slope is (\S+) psu year-1", said)
    assert float(totals[1]) == float(salt[1]) == pytest.approx(0.1, abs=0.005)
    line = "the slope is that of the monthly totals, in mm per month, per year"
    assert said.count("monthly totals") == said.count(line) == 1 and line in summary(
        rain, "test --sigma 1"
    )


def test_clocks_are_named_and_can_be_tested(summary):
    data = xr.Dataset({"tas": rise(), "doy": rise()[:, 0], "year": rise().time.dt.year})
    said = summary(data, "test --sigma 1")
    assert "doy:" not in said and "times: doy, year; to test one, name it alone with --var" in said
    assert "doy: tested 1 of 1" in summary(data, "test --sigma 1 --var doy")


@pytest.mark.parametrize("command", ["band --bandwidth 0.2", "breaks"])
def test_cells_that_start_late_are_sent_to_their_period(summary, command):
    data = rise(steps=YEARS + 30)
    data[:30, 0] = np.nan
    said = summary(data, f"{command} --sigma 1")
    assert "tested 2 of 3" in said and "choose the period they cover with --start" in said
    assert "tested 3 of 3" in summary(data, f"{command} --sigma 1 --start 1981")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("test --ranks --ar-order 1", "--sigma in place of --ranks and any flags of the fit would"),
        ("slope --ar-order 1", "--sigma in place of any flags of the fit would"),
        ("breaks", "--sigma in place of"),
    ],
)
def test_sigma_admits_the_cells_that_it_is_offered_for(summary, line, remedy):
    data = rise()
    data[:40, 0] = 0
    assert remedy in summary(data, line)
    assert "tested 3 of 3" in summary(data, f"{line.split()[0]} --sigma 1")
