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
from msx.cli.execution import engine, require, simulating, write
from msx.cli.inputs import (
    flags_by_group,
    open_control,
    open_input,
    select,
    static_group,
    with_units,
)
from msx.cli.messages import say
from msx.cli.picture import check_picture, draw
from msx.cli.series import Series
from msx.cli.targets import check_targets, replacing
from msx.field.by_season import readable_by_cdo
from msx.field.fdr import over_variables
from msx.field.trees import in_group
from msx.io.fingerprint import Watch
from msx.io.formats import engine_options, literal
from msx.io.groups import close_all
from msx.io.opening import expand_paths, open_dataset
from msx.io.writing import check_output_name, is_zarr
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
    check_output_name(args.output)
    if is_zarr(args.output):
        require("zarr", "zarr", "writing Zarr")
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
                results[group] = _answer(data, options, args)
        with replacing(args.output, args.overwrite) as draft, watch.reading():
            write(results, draft, client, progress=sys.stderr.isatty() and not args.quiet)
        if not args.quiet:
            say(f"{_summary(args.output, groups)}\nWrote {printable(args.output)}", sys.stdout)
        if args.plot:
            draw(args, *next(iter(calls.values())), watch)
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
    for keyword, own in _series(command, args).items():
        options[keyword] = [source for each in own for source in each.opened(stack)]
        # As coordinates they outlast --var, and are not tested.
        data = data.set_coords([k for k in options[keyword] if isinstance(k, str) and k in data])
    data, options["dim"] = select(data, args, inputs[0])
    if "observed" in options:
        options["observed"] = stack.enter_context(open_dataset(options["observed"]))
    controls = [stack.enter_context(open_control(paths, args)) for paths in runs]
    if args.units is not None:
        data, controls = with_units(data, controls, options["dim"], args.units)
    return data, options | ({"control": controls} if controls else {})


def _answer(data: xr.Dataset, options: dict[str, Any], args: Namespace) -> xr.Dataset:
    result = getattr(data.mstrend, args.command)(**options)
    if args.units is not None:
        result = result.assign_attrs(msx_units=args.units)
    if args.fdr or args.fdr_method:
        result = _with_fdr(result, args.fdr, args.fdr_method or "bh")
        result = readable_by_cdo(with_own_scalars(result, data))
    return result


def _with_fdr(result: xr.Dataset, rate: float | bool | None, method: str) -> xr.Dataset:
    """Add field significance over each variable's cells in each season; by default at alpha."""
    rate = rate if isinstance(rate, float) else float(result.attrs["msx_alpha"])
    found = over_variables(result, rate, None, method)
    for name in variables_in(result):
        for own, label in ("p_adjusted", "p_adjusted"), ("significant", "field_significant"):
            result[f"{name}_{label}"] = found.variables[f"{name}_{own}"]
    return result.assign_attrs(msx_fdr_alpha=rate, msx_fdr_method=method)
