"""Progress bars, on a terminal or in a notebook."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

T = TypeVar("T")

PATIENCE = 1.0
"""The seconds after which a bar is shown."""


def progress_is_shown() -> bool:
    """Whether anyone would see a bar. ``MSX_PROGRESS=0`` turns them off."""
    if os.environ.get("MSX_PROGRESS") == "0":
        return False
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return True
    with suppress(AttributeError, OSError, ValueError):  # no stream, or a closed one
        return sys.stderr.isatty()
    return False


def bar(total: int | None = None, desc: str = "computing", **options: Any) -> Any:
    """A tqdm bar that is wiped at the end, and is a widget where a notebook has those."""
    with warnings.catch_warnings(action="ignore"):  # of a notebook without widgets
        from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # it would take a thread

    look = "msx: {desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    usual = {"leave": False, "delay": PATIENCE, "miniters": 1, "bar_format": look}
    return Bar(total=total, desc=desc, **usual | options)


def tracked(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """The items, with a bar that counts each once it has been dealt with."""
    if total < 2 or not progress_is_shown():
        yield from items
        return
    with bar(total, label) as shown:
        for item in items:
            yield item
            shown.update()
