"""End the command quietly when it is interrupted, and remove its temporary folders.

This is the first module to be imported, so it uses the standard library alone.
"""

import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_folders: list[Path] = []


def _handle(handler: Callable[[int, object], None]) -> dict[int, Any]:
    """Set the handler of the signals that are not ignored, and return the earlier ones."""
    in_main = threading.current_thread() is threading.main_thread()
    heeded = [n for n in _SIGNALS if in_main and signal.getsignal(n) not in (signal.SIG_IGN, None)]
    return {number: signal.signal(number, handler) for number in heeded}


@contextmanager
def _handled_by(handler: Callable[[int, object], None]) -> Iterator[None]:
    before = _handle(handler)
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def _stop(number: int, frame: object) -> None:
    try:
        for folder in _folders:
            for _ in range(10):  # a running task may still be writing there
                shutil.rmtree(folder, ignore_errors=True)
        print("\n" * sys.stderr.isatty() + "msx: interrupted", file=sys.stderr, flush=True)
    finally:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        # The first process of a container is spared a signal's default action.
        os._exit(128 + number)


def stopping_cleanly() -> AbstractContextManager[None]:
    """On Ctrl-C or a request to end, remove the temporary folders and end at once.

    An exception would instead unwind through xarray's file locks, where it can hang, and then
    wait for every running task.
    """
    return _handled_by(_stop)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off an interruption until the block is done."""
    received: list[int] = []
    try:
        with _handled_by(lambda number, frame: received.append(number)):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


@contextmanager
def temporary_folder(parent: Path | str | None) -> Iterator[Path]:
    """A hidden folder in `parent`, which globs do not match."""
    with uninterrupted():
        folder = Path(tempfile.mkdtemp(prefix=".msx-", dir=parent))
        _folders.append(folder)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _folders.remove(folder)


def _is_the_command() -> bool:
    """Whether this process was started as ``msx`` or as ``python -m msx``."""
    program = sys.orig_argv[-len(sys.argv)] if 0 < len(sys.argv) <= len(sys.orig_argv) else ""
    return os.path.basename(program) in ("msx", "msx.exe", "-mmsx")


# The imports that follow take a second or more, and the command has no earlier place for this.
if _is_the_command():
    _handle(_stop)
