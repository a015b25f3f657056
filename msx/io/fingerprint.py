"""Name the present state of a file or store.

Dask then serves no result of an earlier state, and the command notices a change while it runs.
"""

import os
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from dask.base import tokenize

MOST_FILES = 20_000
"""A store of more files is not looked through, but counts as new each time it is opened."""

_SECOND = 10**9


def fingerprint(path: Path) -> str:
    """A token that changes when `path`, or any file in it, is written or replaced."""
    found = _state(path, MOST_FILES + 1)
    latest = max((each[-1] for each in found), default=0)
    # Where times are kept in whole seconds, another write just now would leave them as they are.
    unsettled = latest % _SECOND == 0 and time.time_ns() - latest < 2 * _SECOND
    return (
        uuid.uuid4().hex
        if not found or unsettled or len(found) > MOST_FILES
        else tokenize(repr(found))
    )


class Watch:
    """Tells whether files have changed since it was made."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._states = {path: _state(path) for path in paths}

    @contextmanager
    def reading(self) -> Iterator[None]:
        """End the block with an error if any has changed, in place of what the block raises.

        The NetCDF library reads what is cut off a file as zeros, and reports nothing.
        """
        try:
            yield
        finally:
            for path, state in self._states.items():
                if _state(path) != state:
                    raise OSError(
                        f"{path}: was changed, replaced or removed while it was being read, so the "
                        "result was discarded; run the command again when the file is complete"
                    )


def _state(path: Path, most: int | None = None) -> list[tuple[str, int, int, int, int]]:
    """Programs can set the time of modification back, but not the time of the last change."""
    try:
        found = {name: os.stat(name) for name in islice(_files(path.resolve()), most)}
    except OSError:  # a file has gone meanwhile
        return []
    return sorted((n, s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for n, s in found.items())


def _files(path: Path) -> Iterator[str]:
    if not path.is_dir():
        yield str(path)
    for folder, _, names in os.walk(path, followlinks=True):
        yield from (os.path.join(folder, name) for name in names)
