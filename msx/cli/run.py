"""One run of a subcommand, from the input files to the summary."""

import sys
from argparse import Namespace
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

import xarray as xr

from msx.cli.commands import Command
from msx.cli.execution import engine, require, write
from msx.cli.inputs import open_control, open_input, select
from msx.cli.summary import summarise, variables_in
from msx.cli.targets import check_targets, is_zarr, replacing
from msx.field.fdr import fdr
from msx.field.io.opening import expand_paths
from msx.field.io.scalar_coords import with_own_scalars


def run(command: Command, args: Namespace) -> None:
    """Check what can be checked, compute, write and report."""
    inputs = expand_paths(args.files)
    runs = [expand_paths(files) for files in getattr(args, "control", ())]
    if getattr(args, "control_group", None) is not None and not runs:
        raise ValueError(
            "--control-group needs --control; name the control's files, or leave it out"
        )
    read = [path for paths in (inputs, *runs) for path in paths]
    check_targets([args.output, *filter(None, [args.plot])], read, args.overwrite)
    if is_zarr(args.output):
        require("zarr", "zarr", "writing Zarr")
    if args.plot:
        _check_picture(args.plot)
    options = {name: getattr(args, name) for name in command.options if name in args}

    with ExitStack() as stack:
        data, dim = select(stack.enter_context(open_input(inputs, args)), args, inputs[0])
        if runs:
            options["control"] = [stack.enter_context(open_control(paths, args)) for paths in runs]
        with engine(args.threads, args.workers, args.scheduler) as client:
            result = getattr(data.mstrend, args.command)(dim=dim, **options)
            if args.fdr or args.fdr_method:
                result = _with_fdr(result, args.fdr, args.fdr_method or "bh")
            result = with_own_scalars(result, data)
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
