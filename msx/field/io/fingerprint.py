"""Name the present state of a file or store, so that dask serves no result of an earlier one."""

import os
import time
import uuid
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from dask.base import tokenize

MOST_FILES = 20_000
"""A store of more files is not looked through, but counts as new each time it is opened."""

_SECOND = 10**9


def fingerprint(path: Path) -> str:
    """A token that changes when `path`, or any file in it, is written or replaced.

    Programs can set the time of modification back, but not the time of the last change.
    """
    path = path.resolve()
    try:
        found = {name: os.stat(name) for name in islice(_files(path), MOST_FILES + 1)}
    except OSError:  # a file has gone meanwhile
        return uuid.uuid4().hex
    latest = max((each.st_ctime_ns for each in found.values()), default=0)
    # Where times are kept in whole seconds, another write just now would leave them as they are.
    unsettled = latest % _SECOND == 0 and time.time_ns() - latest < 2 * _SECOND
    if unsettled or len(found) > MOST_FILES:
        return uuid.uuid4().hex
    states = [(n, s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for n, s in found.items()]
    return tokenize(repr(sorted(states)))


def _files(path: Path) -> Iterator[str]:
    if not path.is_dir():
        yield str(path)
    for folder, _, names in os.walk(path, followlinks=True):
        yield from (os.path.join(folder, name) for name in names)
