"""One run of a subcommand, from the input files to the summary."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from typing import Any

import xarray as xr

from msx.cf.attributes import printable
from msx.cf.scalar_coords import with_own_scalars
from msx.cli.commands import Command
from msx.cli.execution import engine, simulating, write
from msx.cli.inputs import (
    flags_by_group,
    for_table,
    open_control,
    open_input,
    reading_flags,
    select,
    static_group,
    with_units,
)
from msx.cli.messages import say
from msx.cli.output import check_grid, check_output, convert, for_format, staging
from msx.cli.picture import check_picture, draw
from msx.cli.series import Series
from msx.cli.targets import check_targets, replacing
from msx.field.by_season import SEASON, readable_by_cdo
from msx.field.fdr import fdr, over_variables
from msx.field.trees import in_group
from msx.io.fingerprint import Watch
from msx.io.formats import engine_options, kind_of, literal
from msx.io.groups import close_all
from msx.io.opening import expand_paths, open_dataset
from msx.io.reading_options import TableOptions
from msx.summaries.maps import variables_in
from msx.summaries.text import summarise
from msx.summaries.words import FLAGS


def run(command: Command, args: Namespace) -> None:
    """Check what can be checked, compute, write and report."""
    inputs = expand_paths(args.files)
    runs = [expand_paths(files) for files in getattr(args, "control", ())]
    if getattr(args, "control_group", None) is not None and not runs:
        raise ValueError(
            "--control-group needs --control; name the control's files, or leave it out"
        )
    others = [each.paths for own in _series(command, args).values() for each in own]
    others += [expand_paths(args.observed)] if "observed" in args else []
    read = [path for paths in (inputs, *runs, *others) for path in paths]
    check_targets([args.output, *filter(None, [args.plot])], read, args.overwrite)
    check_output(args)
    if not any(kind_of(path) == "table" for path in read):
        for name in TableOptions.declared.keys() & vars(args).keys() - {"by"}:
            raise ValueError(f"{name} has no effect, as none of the files is a table; leave it out")
    if args.plot and args.all_groups:
        raise ValueError("--plot draws one group; name it with --group in place of --all-groups")
    if args.plot:
        check_picture(args.plot)

    watch = Watch(read)
    with ExitStack() as stack:

        def naming(group: str) -> AbstractContextManager[None]:
            return in_group(group) if args.all_groups else nullcontext()

        stack.enter_context(
            simulating(args.threads and args.threads * (args.workers or 1), args.quiet)
        )
        client = stack.enter_context(engine(args.threads, args.workers, args.scheduler))
        groups, calls = flags_by_group(inputs, args), {}
        for group, flags in groups.items():
            if flags is not None:
                with naming(group):
                    calls[group] = _opened(command, flags, inputs, runs, stack)
        results = {group: xr.Dataset() for group in groups}
        if args.command == "detrend":  # its result is the input, so nothing is left out
            results |= {k: static_group(inputs, k) for k in groups.keys() - calls.keys()}
        for group, (data, options) in calls.items():
            with naming(group):
                check_grid(data, options, args.output)
                result = _answer(data, options, args, kind_of(inputs[0]) == "table")
                results[group] = for_format(result, data, options, args.output)
        staged = stack.enter_context(staging(args.output))
        with replacing(args.output, args.overwrite) as draft, watch.reading():
            write(results, staged or draft, client)
            if staged:
                convert(staged, draft)
        written = staged or args.output
        if not args.quiet:
            say(f"{_summary(written, groups)}\nWrote {printable(args.output)}", sys.stdout)
        if args.plot:
            draw(args, written, *next(iter(calls.values())), watch)
            if not args.quiet:
                say(f"Wrote {printable(args.plot)}", sys.stdout)


def _summary(path: Path, groups: Iterable[str]) -> str:
    written = xr.open_groups(literal(path), decode_times=False, cache=False, **engine_options(path))
    try:
        return summarise({group: written[group] for group in groups}, FLAGS)
    finally:
        close_all(written.values())


def _series(command: Command, args: Namespace) -> dict[str, list[Series]]:
    """What each flag for series that all cells share has named."""
    given = [k for k, each in command.options.items() if each.per == "record" and k in args]
    return {keyword: list(map(Series.parse, getattr(args, keyword))) for keyword in given}


def _opened(
    command: Command, args: Namespace, inputs: list[Path], runs: list[list[Path]], stack: ExitStack
) -> tuple[xr.Dataset, dict[str, Any]]:
    """The data of one group, and the keywords of the call on it."""
    options = {name: getattr(args, name) for name in command.options if name in args}
    data = stack.enter_context(open_input(inputs, args))
    if kind_of(inputs[0]) == "table":
        data, args = for_table(data, args)
    for keyword, own in _series(command, args).items():
        options[keyword] = [source for each in own for source in each.opened(stack, args)]
        # As coordinates they outlast --var, and are not tested.
        data = data.set_coords([k for k in options[keyword] if isinstance(k, str) and k in data])
    data, options["dim"] = select(data, args, inputs[0])
    if "observed" in options:
        paths = expand_paths(options["observed"])
        options["observed"] = stack.enter_context(open_dataset(paths, **reading_flags(paths, args)))
    controls = [stack.enter_context(open_control(paths, args)) for paths in runs]
    if args.units is not None:
        data, controls = with_units(data, controls, options["dim"], args.units)
    return data, options | ({"control": controls} if controls else {})


def _answer(
    data: xr.Dataset, options: dict[str, Any], args: Namespace, is_table: bool
) -> xr.Dataset:
    result = getattr(data.mstrend, args.command)(**options)
    if args.units is not None:
        result = result.assign_attrs(msx_units=args.units)
    if args.fdr or args.fdr_method:
        result = _with_fdr(result, args.fdr, args.fdr_method or "bh", is_table)
        result = readable_by_cdo(with_own_scalars(result, data))
    return result


def _with_fdr(
    result: xr.Dataset, rate: float | bool | None, method: str, is_table: bool
) -> xr.Dataset:
    """Add field significance over each variable's cells in each season; by default at alpha.

    The columns of a wide table are one field together.
    """
    rate = rate if isinstance(rate, float) else float(result.attrs["msx_alpha"])
    names, own = (
        variables_in(result),
        {"p_adjusted": "p_adjusted", "significant": "field_significant"},
    )
    if is_table and set(result[f"{names[0]}_status"].dims) <= {SEASON}:
        columns = xr.Variable.concat(
            [result.variables[f"{name}_p_value"] for name in names], "<column>"
        )
        pooled = fdr(xr.DataArray(columns), rate, "<column>", method)
        added = {
            f"{name}_{own[k]}": pooled.variables[k].isel({"<column>": at})
            for at, name in enumerate(names)
            for k in own
        }
    else:
        found = over_variables(result, rate, None, method)
        added = {f"{name}_{own[k]}": found.variables[f"{name}_{k}"] for name in names for k in own}
    return result.assign(added).assign_attrs(msx_fdr_alpha=rate, msx_fdr_method=method)
