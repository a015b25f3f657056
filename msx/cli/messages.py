"""Errors and warnings as one line, in the command's own terms."""

import re
import shlex

from msx.cli.commands import Command, flag


def with_flags(text: str, command: Command) -> str:
    """Put the text on one line, and spell ``min_valid=0.5`` as ``--min-valid 0.5``."""
    names = "|".join(["dim", "group", "control_group", *command.options])
    # Keywords inside a Python call, such as `ds.sel(dim=...)`, are not the command's.
    keyword = rf"""\w\([^()]*\)|\b({names})=(?:(["'])([^"']*)\2|([\w.]*\w))?"""

    def respell(match: re.Match[str]) -> str:
        name, _, quoted, bare = match.groups()
        if not name:
            return match[0]
        if bare in ("True", "False"):
            return flag(name if bare == "True" else f"no_{name}")
        return f"{flag(name)} {shlex.quote(quoted) if quoted else bare or ''}".rstrip()

    text = re.sub(keyword, respell, " ".join(text.split()))
    return re.sub(rf"^({names})(?= (must|has|is) )", lambda match: flag(match[1]), text)


def describe_error(error: Exception, command: Command) -> str:
    """Say what went wrong."""
    if isinstance(error, MemoryError):
        return (
            f"out of memory ({error}); try --threads 1 without --workers, or a shorter period "
            "with --start and --end"
        )
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return with_flags(place + error.strerror, command)
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return with_flags(str(error), command)
    if str(error).startswith("NetCDF:"):
        return f"{error}; if the output's disk is full, make room, or else fetch the input again"
    return with_flags(f"{type(error).__name__}: {error} (--debug shows where)", command)
