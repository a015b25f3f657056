"""Errors and warnings as one line, in the command's own terms."""

import os
import re
import shlex
from collections.abc import Iterable
from typing import TextIO

from msx.cf.attributes import printable
from msx.cli.commands import Command, flag
from msx.io.reading_options import ReadingOptions


def with_flags(text: str, command: Command, paths: Iterable[str] = ()) -> str:
    """Put the text on one line, and spell ``min_valid=0.5`` as ``--min-valid 0.5``.

    The `paths`, any other path, quoted names and Python calls stay as they are.
    """
    names = "|".join(["dim", "group", "control_group", *ReadingOptions.declared, *command.options])
    own = sorted({path for path in paths if path in text}, key=len, reverse=True)
    verbatim = [rf"(?<!\S){re.escape(path)}(?![\w=])" for path in own]
    verbatim += [r"(?<![\w=])'[^']*'", r"\w\((?:[^()]|\([^()]*\))*\)"]
    keyword = rf"""(?<![^\s(])({names})=(?![^\s'"]*/)(?:(["'])([^"']*)\2|(-?[\w.+]*\w))?"""
    leading = rf"^({names})(?= (?:must|has|is) )"

    def respell(match: re.Match[str]) -> str:
        name, _, quoted, bare, first = match.groups()
        if not name:
            return flag(first) if first else match[0]
        if bare in ("True", "False"):
            return flag(name if bare == "True" else f"no_{name}")
        if re.match(r"-(?![\d.]+$)", quoted or bare or ""):  # it would pass for a flag
            return f"{flag(name)}={shlex.quote(quoted or bare)}"
        return f"{flag(name)} {shlex.quote(quoted) if quoted else bare or ''}".rstrip()

    text = re.sub(r"\s*\n\s*", " ", text.strip())
    text = re.sub(r"set the data's `units` attribute to(?:, say,)?", r"pass --units", text)
    return printable(re.sub("|".join([*verbatim, keyword, leading]), respell, text))


def say(text: str, stream: TextIO) -> None:
    """Print a message. If the reader has gone, as `head` does, go on without it."""
    try:
        print(text, end="\n" * bool(text), file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def describe_error(error: Exception) -> str:
    """Say what went wrong."""
    if isinstance(error, MemoryError):
        return (
            f"out of memory ({error}); try --threads 1 without --workers, or a shorter period "
            "with --start and --end"
        )
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return place + error.strerror
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return str(error)
    if str(error).startswith("NetCDF:"):
        return f"{error}; if the output's disk is full, make room, or else fetch the input again"
    return f"{type(error).__name__}: {error} (--debug shows where)"
