"""The README's and the manual's code runs, and their links lead somewhere."""

import re
import shlex
from contextlib import ExitStack
from glob import glob
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import msx
from msx.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    str(p.relative_to(ROOT)): p.read_text(encoding="utf-8")
    for p in [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def blocks(page, language):
    fenced = re.findall(r"^```(\w*)\n(.*?)^```$", PAGES[page], re.MULTILINE | re.DOTALL)
    return [code for kind, code in fenced if kind == language]


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [line for line in lines if line.startswith("msx ")]


def links(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", PAGES[page], flags=re.DOTALL)
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose)


@pytest.fixture
def names(tmp_path, monkeypatch):
    """The files and variables that the pages take for granted."""
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    time = xr.date_range("1981-01", periods=480, freq="MS")
    values = (
        np.random.default_rng(0).normal(size=(480, 3, 2)) + np.linspace(0, 2, 480)[:, None, None]
    )
    tas = xr.DataArray(values, {"time": time, "lat": [0.0, 5, 10], "lon": [0.0, 5]}, name="tas")
    stations = tas.isel(lon=0, drop=True).rename(lat="station")
    steps = np.random.default_rng(1).normal(size=(100, 3, 2))
    unforced = tas[0].drop_vars("time").expand_dims(year=range(100)).copy(data=0.3 * steps)
    files = {
        "unforced": unforced,
        "tas": tas,
        "tas_1": tas[:240],
        "tas_2": tas[240:],
        "stations": stations,
    }
    for name, data in files.items():
        data.to_netcdf(f"{name}.nc")
    models = tas.rename(lat="model").assign_coords(model=["A", "B", "ERA5"])
    yield {
        "msx": msx,
        "tas": tas,
        "unforced": unforced,
        "ds": tas.to_dataset(),
        "array": values[::12, 0],
        "models": models,
        "model": models.sel(model="A", drop=True),
        "observed": models.sel(model="ERA5", drop=True),
    }
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python") or commands(p)])
def test_the_code_runs(page, names):
    with ExitStack() as stack:
        if re.search(r"Client\(address\)|--scheduler \$ADDRESS", PAGES[page]):
            distributed = pytest.importorskip("distributed")
            cluster = distributed.LocalCluster(
                n_workers=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )
            names["address"] = stack.enter_context(cluster).scheduler_address
        for code in blocks(page, "python"):
            exec(code, names)
        for line in commands(page):
            words = shlex.split(line.replace("$ADDRESS", names.get("address", "")))[1:]
            words = [path for word in words for path in sorted(glob(word)) or [word]]
            assert main([*words, "--overwrite", "--debug"]) == 0


@pytest.mark.parametrize("page", [p for p in PAGES if links(p)])
def test_the_links_lead_somewhere(page):
    for target, anchor in links(page):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
