"""One run of a subcommand, from the input files to the summary."""

import sys
from argparse import Namespace
from collections.abc import Hashable
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

import xarray as xr

from msx.cli.commands import Command
from msx.cli.execution import engine, require, write
from msx.cli.summary import summarise, variables_in
from msx.cli.targets import check_targets, is_zarr, replacing
from msx.field.companions import is_companion, referenced_names
from msx.field.fdr import fdr
from msx.field.io.opening import expand_paths, open_dataset
from msx.field.time.period import select_period
from msx.field.time.stamps import find_time_dim


def run(command: Command, args: Namespace) -> None:
    """Check what can be checked, compute, write and report."""
    inputs = expand_paths(args.files)
    runs = [expand_paths(files) for files in getattr(args, "control", ())]
    read = [path for paths in (inputs, *runs) for path in paths]
    check_targets([args.output, *filter(None, [args.plot])], read, args.overwrite)
    if is_zarr(args.output):
        require("zarr", "zarr", "writing Zarr")
    if args.plot:
        _check_picture(args.plot)
    options = {name: getattr(args, name) for name in command.options if name in args}

    with ExitStack() as stack:
        data, dim = _select(stack.enter_context(open_dataset(inputs)), args)
        if runs:
            options["control"] = [stack.enter_context(open_dataset(paths)) for paths in runs]
        with engine(args.threads, args.workers, args.scheduler) as client:
            result = getattr(data.mstrend, args.command)(dim=dim, **options)
            if args.fdr or args.fdr_method:
                result = _with_fdr(result, args.fdr, args.fdr_method or "bh")
            with replacing(args.output, args.overwrite) as draft:
                write(result, draft, client, progress=sys.stderr.isatty() and not args.quiet)

    with _open_result(args.output) as written:
        if not args.quiet:
            print(summarise(written, command.findings), f"Wrote {args.output}", sep="\n")
        if args.plot:
            with replacing(args.plot, args.overwrite) as draft:
                import_module("msx.plot").save_maps(written, draft)
            if not args.quiet:
                print(f"Wrote {args.plot}")


def _check_picture(path: Path) -> None:
    require("matplotlib", "plot", "--plot")
    from matplotlib.backend_bases import FigureCanvasBase

    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"cannot tell the format of {path}; end its name in .png, .pdf or .svg")


def _select(data: xr.Dataset, args: Namespace) -> tuple[xr.Dataset, Hashable]:
    """The variables and the period that were asked for, and the time dimension."""
    wanted = [
        name
        for text in args.var or ()
        for name in ([text] if text in data.data_vars else map(str.strip, text.split(",")))
    ]
    referenced = referenced_names(data)
    offered = [
        str(name)
        for name, variable in data.data_vars.variables.items()
        if variable.dtype.kind in "biuf" and not is_companion(name, variable, referenced)
    ]
    for name in wanted:
        if name not in offered:
            there = ", ".join(offered) or "none"
            raise ValueError(f"the input has no data {name!r}; --var can be one of: {there}")
    dim = find_time_dim(data[wanted] if wanted else data, args.dim)
    for name in wanted:
        if dim not in data[name].dims:
            raise ValueError(f"{name!r} is not a series along {dim!r}; leave it out of --var")
    if wanted:
        data = data.drop_vars([n for n in offered if n not in wanted and dim in data[n].dims])
    return select_period(data, dim, args.start, args.end), dim


def _with_fdr(result: xr.Dataset, rate: float | bool | None, method: str) -> xr.Dataset:
    """Add field significance over all cells of each variable; by default at the rate alpha."""
    rate = rate if isinstance(rate, float) else float(result.attrs["msx_alpha"])
    for name in variables_in(result):
        p_value = result[f"{name}_p_value"]
        field = fdr(p_value, alpha=rate, method=method)
        for found, label in ("p_adjusted", "p_adjusted"), ("significant", "field_significant"):
            variable = field[found].variable
            if "grid_mapping" in p_value.attrs:
                variable.attrs["grid_mapping"] = p_value.attrs["grid_mapping"]
            result[f"{name}_{label}"] = variable
    return result.assign_attrs(msx_fdr_alpha=rate, msx_fdr_method=method)


def _open_result(path: Path) -> xr.Dataset:
    if is_zarr(path):
        return xr.open_dataset(path, engine="zarr", consolidated=False, cache=False)
    return xr.open_dataset(path, engine="netcdf4", cache=False)
