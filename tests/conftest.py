import os
import tempfile
from collections import OrderedDict
from pathlib import Path

import dask
import pytest
from hypothesis import settings

from msx.methods.null import cache
from msx.methods.null.simulation import Simulation

pytest.register_assert_rewrite("tests.helpers.checks")

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The examples in msx's docstrings build null tables of the default size."""
    for item in items:
        if isinstance(item, pytest.DoctestItem):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def reference_dir():
    """The folder with `data/` (real files) and `reference/` (other programs' results)."""
    folder = os.environ.get("MSX_REFERENCE_DIR")
    if not folder:
        pytest.skip("MSX_REFERENCE_DIR is unset, so the real data files are not at hand")
    return Path(folder).resolve()


@pytest.fixture
def no_compute():
    """A context in which any dask computation fails."""

    def refuse(*args, **kwargs):
        raise AssertionError("dask computed something that should have stayed lazy")

    return lambda: dask.config.set(scheduler=refuse)


def pytest_configure(config):
    """A run keeps its null tables in a folder of its own, which its workers and children share."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="msx-tables-")
        config.add_cleanup(folder.cleanup)
        os.environ["MSX_CACHE_DIR"] = folder.name


@pytest.fixture
def no_tables(tmp_path_factory, monkeypatch):
    """Start with no null table at hand. This is the empty folder of the cache on disk."""
    folder = tmp_path_factory.mktemp("tables")
    monkeypatch.setenv("MSX_CACHE_DIR", str(folder))
    monkeypatch.setattr(cache, "_cache", OrderedDict())
    return folder


@pytest.fixture
def simulations(no_tables, monkeypatch):
    """Each simulation that is drawn from here on, as its number of noise nodes and its gaps."""
    drawn, draw = [], Simulation.draw

    def listed(self, statistics, long_memory=False, *args):
        drawn.append((len(self.hursts if long_memory else self.coefficients), self.share))
        return draw(self, statistics, long_memory, *args)

    monkeypatch.setattr(Simulation, "draw", listed)
    return drawn


@pytest.fixture
def without_jumps(monkeypatch):
    """The band is the smoother's alone, as its twins are."""
    monkeypatch.setattr("msx.methods.band.band.Band.draws_jumps", False)
