"""Losing a private name of dask or xarray costs memory, and never a value."""

import subprocess
import sys
from importlib import import_module
from types import SimpleNamespace

import pytest
import xarray as xr

from msx.field.chunks import file_cache, internals
from tests.helpers.netcdf_files import LIMIT, field, opened
from tests.helpers.time_axes import record_of

pytestmark = pytest.mark.usefixtures("small_limits")

WITHOUT_THE_NAMES = """
import importlib, sys, types
import dask.array, netCDF4, xarray as xr

opened = [xr.open_mfdataset(pattern).tas for pattern in sys.argv[2:]]
expected = [tas.values for tas in opened]
# Dask and xarray keep what they have imported; whoever imports from now on finds the names gone.
homes = dict(pair.split(":") for pair in sys.argv[1].split())
whole = {home: importlib.import_module(home) for home in homes.values()}
for home, module in whole.items():
    sys.modules[home] = types.ModuleType(home)
    vars(sys.modules[home]).update({k: v for k, v in vars(module).items() if homes.get(k) != home})

import msx
from msx.cf.description import describe
from msx.field.chunks import rechunking
from msx.field.field import Field
from msx.time.options import RecordOptions

rechunking.CHUNK_BYTES, rechunking.IN_MEMORY_BYTES = 2000, 4000
records = [Field.of(describe(tas, None), RecordOptions()).records[None] for tas in opened]
sys.modules.update(whole)
assert all((record.values == values).all() for record, values in zip(records, expected))
"""


def regrouped(folder):
    """Four files whose caches are emptied, and which are read in pieces and then staged."""
    return record_of(opened(folder, "part?.nc") + 0).data


def test_this_release_has_every_name(folder, reads, recwarn):
    xr.testing.assert_equal(regrouped(folder).compute(), field())
    assert max(reads) * 4 <= LIMIT
    assert not [each for each in recwarn if "msx cannot" in str(each.message)]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["gone", "changed"])
@pytest.mark.parametrize("name", internals.HOMES)
def test_each_name_can_fail(folder, name, fault, monkeypatch):
    def changed(*args, **kwargs):
        raise TypeError("takes other arguments now")

    def as_released_later(home):
        names = {key: value for key, value in vars(import_module(home)).items() if key != name}
        return SimpleNamespace(**names, **({name: changed} if fault == "changed" else {}))

    monkeypatch.setattr(internals, "import_module", as_released_later)
    with pytest.warns(UserWarning, match="msx cannot .* more memory"):
        record = regrouped(folder)
    assert record.chunksizes["time"] == (40,)
    xr.testing.assert_equal(record.compute(), field())


def test_the_layers_of_files_can_be_renamed(folder, monkeypatch):
    monkeypatch.setattr(internals, "FILE_LAYER", "another-prefix-")
    xr.testing.assert_equal(regrouped(folder).compute(), field())


def test_a_backend_can_lose_its_attributes_when_a_chunk_is_read(folder, monkeypatch):
    record = regrouped(folder)
    monkeypatch.setattr(file_cache, "_backend", lambda source: object())
    with pytest.warns(UserWarning, match="cannot empty the caches.*datastore"):
        xr.testing.assert_equal(record.compute(scheduler="synchronous"), field())


@pytest.mark.slow
def test_msx_is_imported_and_runs_without_any_of_the_names(folder):
    homes = " ".join(f"{name}:{home}" for name, home in internals.HOMES.items())
    files = [folder / "contiguous.nc", folder / "zipped?.nc"]
    run = subprocess.run(
        [sys.executable, "-c", WITHOUT_THE_NAMES, homes, *files], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "msx cannot read large chunks in pieces" in run.stderr
