import os

import netCDF4
import pytest
from dask.base import tokenize

from msx.io import fingerprint
from msx.io.opening import open_dataset
from tests.helpers.netcdf_files import grid, write


def token(path, **options):
    with open_dataset(path, **options) as dataset:
        return tokenize(dataset.v.data)


@pytest.mark.parametrize(("version", "chunks"), [(2, None), (3, {"time": 1})])
def test_a_zarr_array_rewritten_in_place(version, chunks, tmp_path):
    zarr = pytest.importorskip("zarr", minversion=str(version))
    path = tmp_path / "a.zarr"
    grid([0, 1]).to_zarr(path, zarr_format=version, consolidated=False)
    before = token(path, chunks=chunks)
    assert token(path, chunks=chunks) == before
    zarr.open_group(path)["v"][0, 0] = 5
    assert token(path, chunks=chunks) != before


def test_a_file_rewritten_with_its_old_time(tmp_path):
    (path,) = write(tmp_path, grid([0, 1]))
    before, old = token(path), path.stat()
    with netCDF4.Dataset(path, "a") as file:
        file["v"][0, 0] = 5
    os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns))
    assert path.stat().st_size == old.st_size and token(path) != before


def test_a_store_of_too_many_files_is_always_new(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "MOST_FILES", 1)
    for name in "ab":
        (tmp_path / name).touch()
    assert fingerprint.fingerprint(tmp_path) != fingerprint.fingerprint(tmp_path)
