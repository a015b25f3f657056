import os
from pathlib import Path

import dask
import pytest
from hypothesis import settings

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
