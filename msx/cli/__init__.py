"""The ``msx`` command."""

import gc
import glob
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from msx._interrupts import stopping_cleanly
from msx.cli.arguments import build_parser
from msx.cli.commands import COMMANDS
from msx.cli.messages import describe_error, say, with_flags
from msx.cli.run import run

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on these arguments, by default the process's own.

    Return 0, or 1 after an error. Wrong usage exits with 2.
    """
    if argv is None:
        gc.freeze()  # or all that was imported is searched for garbage again and again, and at exit
    try:
        args = build_parser().parse_args(argv)
    finally:
        say("", sys.stdout)  # the help may be waiting in the buffer of a closed pipe
    command, said = COMMANDS[args.command], set[str]()

    def report(kind: str, message: object) -> None:
        if (text := str(message)) not in said:
            said.add(text)
            say(f"msx: {kind}: {with_flags(text, command, _paths(args))}", sys.stderr)

    with stopping_cleanly(), warnings.catch_warnings():
        warnings.showwarning = lambda message, *details, **more: report("warning", message)
        try:
            run(command, args)
        except Exception as error:
            if args.debug:
                raise
            report("error", describe_error(error))
            return 1
    if argv is None:
        gc.freeze()
    return 0


def _paths(args: Namespace) -> list[str]:
    """The paths that the user named, which a message must repeat as they are."""
    runs = getattr(args, "control", ())
    named = [*args.files, *(each for run in runs for each in run), args.output, args.plot]
    texts = [str(each) for each in named if each]
    matches = [match for text in texts for match in glob.glob(text, recursive=True)]
    return [
        form
        for each in texts + matches
        for form in (each, str(Path(each)))
        if "=" in each or " " in each
    ]
