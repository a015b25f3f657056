"""The ``msx`` command."""

import gc
import sys
import warnings
from collections.abc import Sequence

from msx.cli.arguments import build_parser
from msx.cli.commands import COMMANDS
from msx.cli.interrupts import stopping_cleanly
from msx.cli.messages import describe_error, with_flags
from msx.cli.run import run

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on these arguments, by default the process's own.

    Return 0, or 1 after an error. Wrong usage exits with 2.
    """
    if argv is None:
        gc.freeze()  # or all that was imported is searched for garbage again and again, and at exit
    args = build_parser().parse_args(argv)
    command = COMMANDS[args.command]

    def show_warning(message: Warning | str, *details: object, **more: object) -> None:
        print(f"msx: warning: {with_flags(str(message), command)}", file=sys.stderr)

    with stopping_cleanly(), warnings.catch_warnings():
        warnings.showwarning = show_warning
        try:
            run(command, args)
        except Exception as error:
            if args.debug:
                raise
            print(f"msx: error: {describe_error(error, command)}", file=sys.stderr)
            return 1
    return 0
