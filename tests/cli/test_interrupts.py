"""A signal ends the run, also where the system does not end it."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs signals")]

# Each signal goes to a process of its own, which is forked after the slow imports.
RUNS = """
import ctypes, os, signal, sys, time
from pathlib import Path
from msx._interrupts import stopping_cleanly
from msx.cli.targets import replacing

def run(number):
    signal.signal(number, signal.SIG_DFL)
    with stopping_cleanly(), replacing(Path("out.zarr"), overwrite=True) as draft:
        draft.mkdir()
        os.kill(os.getpid(), number)
        time.sleep(0.1)
        draft.mkdir(parents=True, exist_ok=True)  # as Zarr does for each chunk

def in_a_child(function, *arguments):
    if not (child := os.fork()):
        os._exit(function(*arguments) or 0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

def as_first_process(number):
    new_pids = 0x20000000
    if sys.argv[1] == "real":
        assert ctypes.CDLL(None).unshare(new_pids) == 0
    else:
        signal.raise_signal = lambda number: None
    return in_a_child(run, number)

print(*(in_a_child(as_first_process, int(number)) for number in sys.argv[2:]))
"""


def test_the_first_process_of_a_container_ends_and_keeps_earlier_output(tmp_path):
    (tmp_path / "out.zarr").mkdir()
    (tmp_path / "out.zarr" / "zarr.json").write_text("earlier")
    own_namespace = shutil.which("unshare") and not subprocess.call(["unshare", "-rpf", "true"])
    start, kind = (["unshare", "-r"], "real") if own_namespace else ([], "imitated")
    numbers = [signal.SIGTERM, signal.SIGINT, signal.SIGHUP]
    line = [*start, sys.executable, "-c", RUNS, kind, *(str(int(each)) for each in numbers)]
    run = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert run.stdout.split() == [str(128 + number) for number in numbers], run.stderr
    assert os.listdir(tmp_path) == ["out.zarr"]
    assert (tmp_path / "out.zarr" / "zarr.json").read_text() == "earlier"
