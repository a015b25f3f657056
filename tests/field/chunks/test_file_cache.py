from types import SimpleNamespace

import pytest
import xarray as xr

from msx.field.chunks import file_cache
from msx.field.chunks.rechunking import bounded
from tests.helpers.netcdf_files import field, opened


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "emptied"), [("zipped?.nc", 40), ("part?.nc", 0), ("zipped[01].nc", 0)]
)
def test_each_read_from_many_chunked_files_empties_the_cache(folder, pattern, emptied, monkeypatch):
    calls, find = [], file_cache._backend

    class Watched:
        def __init__(self, source):
            self.backend = find(source)
            self.datastore = self.backend.datastore

        def get_array(self, needs_lock):
            variable = self.backend.get_array(needs_lock)
            empty = variable.set_var_chunk_cache
            return SimpleNamespace(
                chunking=variable.chunking, set_var_chunk_cache=lambda: calls.append(empty())
            )

    monkeypatch.setattr(file_cache, "_backend", Watched)
    tas = opened(folder, pattern)
    xr.testing.assert_identical(bounded(tas, "time").compute(), field()[: len(tas)])
    assert len(calls) == emptied
