"""Tables are kept between processes, and a cache that fails costs only time."""

import errno
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import msx
from msx.methods.null import disk_cache
from msx.methods.null.cache import clear_cache
from tests.helpers.checks import assert_same_bits
from tests.helpers.noise import ar_noise

CALM = ar_noise(np.random.default_rng(0), 40, 1, -0.3)


def afresh(**options):
    clear_cache()
    return msx.trend_test(CALM, 0, **{"n_sim": 100} | options)


def test_a_table_is_read_back_with_the_same_bits(simulations):
    assert_same_bits(afresh(), afresh())
    assert len(simulations) == 1


@pytest.mark.slow
def test_another_process_finds_it_under_the_home_folder(simulations, tmp_path, monkeypatch):
    for name in ("MSX_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    if not disk_cache.folder().is_relative_to(tmp_path):
        pytest.skip("the cache is not under HOME on this system")
    code = f"import msx; print(msx.trend_test({CALM[:, 0].tolist()}, n_sim=100).p_value.item())"
    other = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    assert afresh().p_value.item() == float(other.stdout) and not simulations


def test_the_key_holds_the_options_the_whole_grid_and_the_code(simulations, monkeypatch):
    grids = [msx.Grid([*range(5, 20), middle, *range(22, 35)], [5]) for middle in (20, 21)]
    calls = [{}, {"seed": 1}, {"n_sim": 101}, {"outliers": "keep"}, *({"grid": g} for g in grids)]
    for options in calls * 2:
        afresh(**options)
    assert len(simulations) == len(calls)
    assert msx.__version__ in disk_cache._CODE
    monkeypatch.setattr(disk_cache, "_CODE", "another release")
    afresh()
    assert len(simulations) == len(calls) + 1
    with pytest.raises(TypeError, match="ndarray cannot be in the key"):
        disk_cache.spelt_out((1, np.zeros(9999)))


DAMAGE = {
    "empty": lambda whole, other: b"",
    "cut short": lambda whole, other: whole[:-8],
    "one bit": lambda whole, other: whole[:-99] + bytes([whole[-99] ^ 1]) + whole[-98:],
    "another table": lambda whole, other: other,
    "a pickle": lambda whole, other: pickle.dumps([1]),
}


@pytest.mark.slow
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(damage, no_tables, simulations):
    expected = afresh()
    (path,) = no_tables.iterdir()
    afresh(seed=1)
    (other,) = set(no_tables.iterdir()) - {path}
    whole = path.read_bytes()
    path.write_bytes(DAMAGE[damage](whole, other.read_bytes()))
    assert_same_bits(afresh(), expected)
    assert len(simulations) == 3 and path.read_bytes() == whole


@pytest.mark.parametrize("fault", [errno.ENOSPC, errno.EROFS, "a file in its place", "off"])
def test_a_cache_that_cannot_be_written_leaves_nothing(fault, no_tables, monkeypatch):
    def fail(*args):
        raise OSError(fault, os.strerror(fault))

    expected = afresh()
    (path,) = no_tables.iterdir()
    monkeypatch.chdir(no_tables)
    if isinstance(fault, int):
        path = path.rename("mine")
        monkeypatch.setattr(*(os, "replace") if fault == errno.ENOSPC else (os, "mkdir"), fail)
        monkeypatch.setenv("MSX_CACHE_DIR", "." if fault == errno.ENOSPC else "new")
    else:
        monkeypatch.setenv("MSX_CACHE_DIR", "off" if fault == "off" else str(path))
    assert_same_bits(afresh(), expected)
    assert os.listdir() == [path.name]


def test_its_size_is_bounded_and_only_its_own_files_go(no_tables, simulations, monkeypatch):
    afresh()
    (first,) = no_tables.iterdir()
    monkeypatch.setattr(disk_cache, "MOST_BYTES", int(3.5 * first.stat().st_size))
    mine = no_tables / "msx-notes.table"
    mine.write_bytes(bytes(10**6))
    for seed in range(1, 6):
        for path in no_tables.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 10))
        afresh()  # which keeps it in use
        afresh(seed=seed)
    assert len(simulations) == 6 and mine.exists() and len(os.listdir(no_tables)) == 1 + 3
