"""The flag ``--plot``."""

import warnings
from argparse import Namespace
from importlib import import_module
from pathlib import Path
from typing import Any

import dask
import pandas as pd
import xarray as xr

from msx.cli.targets import replacing
from msx.field.by_season import SEASON, has_seasons
from msx.io.extras import require
from msx.io.fingerprint import Watch
from msx.io.formats import engine_options, literal
from msx.summaries.maps import variables_in

_MOST_SERIES = 100  # more than a picture shows


def check_picture(path: Path) -> None:
    """Refuse a picture that could not be drawn, before any work is done."""
    require("matplotlib", "plot", "--plot")
    from matplotlib.backend_bases import FigureCanvasBase

    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"cannot tell the format of {path}; end its name in .png, .pdf or .svg")


def draw(
    args: Namespace, written: Path, data: xr.Dataset, options: dict[str, Any], watch: Watch
) -> None:
    """Draw the result that has been written, which came from this data and these keywords."""
    with (
        # Workers need not see the output.
        dask.config.set({"scheduler": "threads"} if args.workers or args.scheduler else {}),
        xr.open_dataset(literal(written), chunks={}, **engine_options(written)) as result,
        replacing(args.plot, args.overwrite) as draft,
        watch.reading(),
    ):
        intervals = _intervals(result, data, options) if args.command == "test" else None
        import_module("msx.plot").save_maps(result, draft, data=data, intervals=intervals)


def _intervals(
    result: xr.Dataset, data: xr.Dataset, options: dict[str, Any]
) -> pd.DataFrame | None:
    """The table of intervals for the variables that are single series."""
    names, seasons = variables_in(result), result.sizes.get(SEASON, 1) if has_seasons(result) else 1
    singles = [name for name in names if result[f"{name}_status"].size == seasons][:_MOST_SERIES]
    if not singles:
        return None
    with warnings.catch_warnings(action="ignore"):  # the test has given them already
        return data.drop_vars(set(names) - set(singles)).mstrend.intervals(**options)
