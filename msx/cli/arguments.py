"""The flags that every subcommand shares, and the parser."""

import argparse
import re
from pathlib import Path
from typing import Any

from msx._version import __version__
from msx.cli.commands import COMMANDS, Command, flag
from msx.cli.messages import with_flags
from msx.io.reading_options import ReadingOptions
from msx.methods.common.options import Option

_METAVARS = {
    "members": "DIM",
    "missing": "MARK",
    "encoding": "NAME",
    "dates": "DATES",
}


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1; got {text!r}")
    return int(text)


def _level(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must lie strictly between 0 and 1; got {text!r}")


def build_parser() -> argparse.ArgumentParser:
    """The parser of ``msx`` and all its subcommands."""
    parser = argparse.ArgumentParser(
        prog="msx",
        description="Trend tests for gridded climate data, valid under autocorrelated noise.",
        epilog="`msx COMMAND --help` lists a command's options.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"msx {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=command.question,
            usage="%(prog)s FILE [FILE ...] -o OUT [options]",
            prog=f"msx {name}",
            description=f"{command.question}\n{command.description}",
            epilog=f"example:\n  msx {name} {command.example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        _add_input(subparser)
        _add_output(subparser, command)
        _add_method(subparser, command)
        _add_reading(subparser, command)
        _add_running(subparser)
    return parser


def _add_input(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    add = group.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="NetCDF files, a Zarr store, tables (CSV, text or xlsx), GeoTIFF files or a quoted "
        "glob; several files are joined along time",
    )
    add(
        "--var",
        action="append",
        metavar="NAME",
        help="a variable to use; repeat it or separate names by commas (default: all along time)",
    )
    which = group.add_mutually_exclusive_group().add_argument
    which(
        "--group", metavar="NAME", help="the group to read, such as a/b, or the sheet of a workbook"
    )
    which("--all-groups", action="store_true", help="run on every group, and write the same groups")
    add("--dim", metavar="NAME", help="the time dimension (default: the one that looks like time)")
    add(
        "--units",
        metavar="UNITS",
        help="the data's true units, such as 'mm day-1', if its attribute is wrong or unreadable",
    )
    add("--start", metavar="DATE", help="the first year, month or day to use: 1979 or 1979-06")
    add("--end", metavar="DATE", help="the last year, month or day to use, itself included")


def _add_reading(parser: argparse.ArgumentParser, command: Command) -> None:
    group, options = parser.add_argument_group("tables and rasters"), dict(ReadingOptions.declared)
    text = _help(options.pop("by"), command)
    if own := command.options.get("by"):
        text += f" Or month: {_help(own, command)}"
    group.add_argument("--by", action=_By, const=own, dest="columns", metavar="COLUMN", help=text)
    _add_flags(group, options, command)


class _By(argparse.Action):
    """``--by`` names the columns of a table and, in `detrend`, also takes ``month``."""

    def __call__(self, parser: Any, space: Any, value: Any, flag: Any = None) -> None:
        if self.const and value in self.const.choices:
            space.by = value
        else:
            space.columns = [*(space.columns or ()), value]


def _add_output(parser: argparse.ArgumentParser, command: Command) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT",
        help="the file to write: NetCDF or, if its name ends so, .zarr, .csv or .tif",
    )
    add("--overwrite", action="store_true", help="replace earlier output (never an input)")
    parser.set_defaults(fdr=None, fdr_method=None)
    add("--plot", type=Path, metavar="FILE", help="also draw the result (.png, .pdf or .svg)")


def _reading(option: Option) -> dict[str, Any]:
    """How argparse is to read an option's flag."""
    if bool in option.types:
        return {"action": argparse.BooleanOptionalAction}
    if option.per == "run":
        return {"action": "append", "nargs": "+", "metavar": "FILE"}
    if option.per == "step":
        return {"nargs": "+", "metavar": "FILE"}
    if option.per == "record":
        return {"action": "extend", "nargs": "+", "metavar": "FILE[:NAME]"}
    if option.choices:
        return {"type": type(option.choices[0]), "choices": option.choices}
    if option.parse is None:
        whole = int in option.types
        return {"type": int if whole else float, "metavar": "N" if whole else "X"}
    parse = option.parse

    def read(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(error) from None

    return {
        "type": read,
        "metavar": "X",
        "action": _Gather if option.repeats else "store",
    }


class _Gather(argparse.Action):
    """Keeps one value as it is, and those of a repeated flag as one list."""

    def __call__(self, parser: Any, space: Any, value: Any, flag: Any = None) -> None:
        if self.dest in space:
            both = (getattr(space, self.dest), value)
            value = [one for each in both for one in (each if isinstance(each, list) else [each])]
        setattr(space, self.dest, value)


def _help(option: Option, command: Command) -> str:
    def respell(match: re.Match[str]) -> str:
        """Single backticks name an option, and double ones a variable or a dimension."""
        ticks, name = match.groups()
        return flag(name) if ticks == "`" and name in command.options else name

    doc = f"{option.doc} {option.command}".strip()
    text = with_flags(re.sub(r"(`+)([^`]+)`+", respell, doc), command).replace("%", "%%")
    return text if option.default is None else f"{text} (default: {option.default})"


def _add_flags(group: Any, options: dict[str, Option], command: Command) -> None:
    for name, option in options.items():
        # Flags that are not given are not passed on, so the defaults stand in one place.
        how = _reading(option) | ({"metavar": _METAVARS[name]} if name in _METAVARS else {})
        group.add_argument(
            flag(name), default=argparse.SUPPRESS, help=_help(option, command), **how
        )


def _add_method(parser: argparse.ArgumentParser, command: Command) -> None:
    main, other = map(parser.add_argument_group, ("main options", "other options of the method"))
    for group in main, other:
        own = {k: v for k, v in command.options.items() if k != "by" and v.main == (group is main)}
        _add_flags(group, own, command)
    if "control" in command.options:
        other.add_argument(
            "--control-group",
            metavar="NAME",
            help="the group to read in the control's files (default: --group, if they have groups)",
        )
    if command.has_p_value:
        main.add_argument(
            "--fdr",
            nargs="?",
            type=_level,
            const=True,
            metavar="RATE",
            help="add field significance: hold the false discovery rate over each variable's "
            "cells, in each season and group, at RATE (default: the value of --alpha)",
        )
        other.add_argument(
            "--fdr-method",
            choices=("bh", "by"),
            help="Benjamini-Hochberg (default) or Benjamini-Yekutieli; implies --fdr",
        )


def _add_running(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running")
    group.add_argument(
        "--threads",
        type=_count,
        metavar="N",
        help="threads to use (default: the cores allowed, up to 4; with --workers, 1 in each)",
    )
    where = group.add_mutually_exclusive_group().add_argument
    where("--workers", type=_count, metavar="N", help="start N worker processes on this machine")
    where(
        "--scheduler",
        metavar="ADDRESS",
        help="use a running dask cluster, whose workers have msx and can read the input",
    )
    group.add_argument("-q", "--quiet", action="store_true", help="no progress bar or summary")
    group.add_argument("--debug", action="store_true", help="show the traceback of an error")
