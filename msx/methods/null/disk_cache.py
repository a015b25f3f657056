"""Keep null tables between processes. Whatever goes wrong here costs time alone.

A file holds a checksum of its key and contents, and then plain arrays in NumPy's format.
"""

import hashlib
import io
import os
import platform
import re
import tempfile
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import platformdirs
import scipy

from msx._dispatch import instruction_set
from msx._version import __version__
from msx.methods.null.null_table import NullTable

MOST_BYTES = 64 * 2**20
"""Of all the files. Most are of 25 kB; those used longest ago go first."""

_OWN_NAME = re.compile(r"msx-[0-9a-f]{40}(\.table|\.\w+\.draft)")
_BLOCK = 4096  # the least that a file takes on disk
_CHECKSUM = hashlib.sha256().digest_size


def folder() -> Path | None:
    """Where the tables lie; None if ``MSX_CACHE_DIR`` turns the cache off."""
    given = os.environ.get("MSX_CACHE_DIR", "").strip()
    if given.lower() in ("off", "none", "false", "0"):
        return None
    with suppress(RuntimeError, OSError):  # as where there is no home
        path = Path(given).expanduser() if given else platformdirs.user_cache_path("msx", False)
        return path if given or path.is_absolute() else None
    return None


def stored(key: Hashable, build: Callable[[], list[NullTable]]) -> list[NullTable]:
    """The tables from their file; or else build them, and try to keep them."""
    if (place := folder()) is None or _CODE is None:
        return build()
    label = f"{_CODE} {instruction_set()} {spelt_out(key)}".encode()
    path = place / f"msx-{hashlib.sha256(label).hexdigest()[:40]}.table"
    with suppress(OSError, ValueError):
        return _read(path, label)
    tables = build()
    with suppress(OSError, ValueError):
        _write(path, label, tables)
    return tables


def spelt_out(key: object) -> str:
    """A text that is the same in every process, and differs wherever keys do."""
    if is_dataclass(key):
        own = tuple(getattr(key, each.name) for each in fields(key) if each.compare)
        return type(key).__qualname__ + spelt_out(own)
    if isinstance(key, tuple):
        return f"({', '.join(map(spelt_out, key))})"
    if key is None or isinstance(key, str | int | float | range | np.generic):
        return repr(key.item() if isinstance(key, np.generic) else key)
    raise TypeError(f"a {type(key).__name__} cannot be in the key of a null table")


def _code() -> str | None:
    """All that decides a table's bits besides its key: msx's own files, libraries and processor."""
    root = Path(__file__).parents[2]
    binaries = [path for path in root.glob("_*") if path.suffix in (".so", ".pyd")]
    digest = hashlib.sha256()
    try:
        for path in sorted([*root.glob("methods/**/*.py"), *binaries]):
            if not path.name.startswith("_core_"):  # those are built from the same source
                digest.update(path.read_bytes())
    except OSError:
        return None
    versions = __version__, np.__version__, scipy.__version__
    return " ".join([*versions, platform.machine(), digest.hexdigest()])


_CODE = _code()  # now, as the files may change while this process runs on


def _read(path: Path, label: bytes) -> list[NullTable]:
    if not path.is_file() or path.stat().st_size > MOST_BYTES:
        raise ValueError("no table")
    whole = path.read_bytes()
    contents, tables = whole[_CHECKSUM:], []
    if whole[:_CHECKSUM] != hashlib.sha256(label + contents).digest():
        raise ValueError("a damaged table")
    stream = io.BytesIO(contents)
    while stream.tell() < len(contents):
        tables.append(NullTable(*(np.load(stream, allow_pickle=False) for _ in fields(NullTable))))
    with suppress(OSError):
        os.utime(path)
    return tables


def _write(path: Path, label: bytes, tables: list[NullTable]) -> None:
    stream = io.BytesIO()
    for table in tables:
        for each in fields(table):
            np.save(stream, getattr(table, each.name), allow_pickle=False)
    contents = stream.getvalue()
    whole = hashlib.sha256(label + contents).digest() + contents
    if len(whole) > MOST_BYTES // 2:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    _trim(path.parent, MOST_BYTES - max(len(whole), _BLOCK))
    handle, draft = tempfile.mkstemp(".draft", f"{path.stem}.", path.parent)
    try:
        with open(handle, "wb") as file:
            file.write(whole)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _trim(place: Path, room: int) -> None:
    """Remove msx's own files, and no others, until the rest fit."""
    found = []
    for path in place.iterdir():
        if _OWN_NAME.fullmatch(path.name):
            with suppress(FileNotFoundError):  # another process was quicker
                found.append((path.lstat(), path))
    for status, path in sorted(found, key=lambda each: -each[0].st_mtime_ns):
        room -= max(status.st_size, _BLOCK)
        if room < 0:
            path.unlink(missing_ok=True)
