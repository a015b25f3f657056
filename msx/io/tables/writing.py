"""Write a result as CSV, with a row for each series."""

import re
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from msx.cf import units
from msx.cf.roles import Roles
from msx.io.flattening import maps_of, variables_of

_ROWS_AT_ONCE = 100_000
_FORMULA = re.compile(r"[=+\-@\t\r]")


def write_csv(result: xr.Dataset, path: Path) -> None:
    """Write it in pieces. It has a byte-order mark only where Excel needs one to read its names."""
    variables = variables_of(result)
    layouts = [_columns(result, stem, names) for stem, names in variables.items()]
    header = list(dict.fromkeys(name for own, _ in layouts for name in own))
    texts = [
        *header,
        *(
            text
            for own, _ in layouts
            for each in own.values()
            if each.dtype.kind in "OU"
            for text in each.values.flat
        ),
    ]
    encoding = "utf-8" if all(str(text).isascii() for text in texts) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        pd.DataFrame(columns=list(map(_as_text, header))).to_csv(file, index=False)
        for columns, sizes in layouts:
            for part in _pieces(sizes):
                shape = {
                    dim: len(range(size)[part.get(dim, slice(None))]) for dim, size in sizes.items()
                }
                rows = {
                    k: _cells(v.isel(part, missing_dims="ignore"), shape)
                    for k, v in columns.items()
                }
                pd.DataFrame(rows).reindex(columns=header).to_csv(file, index=False, header=False)


def _columns(
    result: xr.Dataset, stem: str, names: list[str]
) -> tuple[dict[str, xr.Variable], dict[Hashable, int]]:
    """The columns of one variable, and the sizes of the dimensions along which its series lie."""
    status = result[f"{stem}_status"]
    passed_over = {*Roles(result).descriptors, "season_record", "season_period"}
    labels = [
        *status.dims,
        *(name for name in status.coords if name not in {*status.dims, *passed_over}),
    ]
    columns = {"variable": xr.Variable((), _original(stem))}
    columns |= {str(name): status[name].variable.to_base_variable() for name in labels}
    names = sorted(names, key=lambda name: not name.startswith(("first_", "last_")))
    for name, values in maps_of(result, stem, names, status.dims):
        columns[name] = values
        stated = units.shown(values.attrs)
        if not stated and "slope" in name and "msx_against" not in result.attrs:
            dated = result.variables[f"{stem}_first_year"].attrs.get("units") == "year"
            stated = "per year" if dated else f"per unit of {result.attrs['msx_dim']}"
        if stated not in ("", "1", "year") and not re.search("_(lower|upper)(_|$)", name):
            columns[f"{name}_units"] = xr.Variable((), stated)
    return columns, dict(status.sizes)


def _original(name: str) -> str:
    """NetCDF allows no name that begins with a sign, so a table's gets an underscore before it."""
    return re.sub(r"^_(?=\W)", "", name)


def _pieces(sizes: dict[Hashable, int]) -> Iterator[dict[Hashable, slice]]:
    """Selections in the order of the rows, each of a moderate number of them."""
    dims, inner = list(sizes), 1
    while dims and inner * sizes[dims[-1]] <= _ROWS_AT_ONCE:
        inner *= sizes[dims.pop()]
    steps = {dim: max(_ROWS_AT_ONCE // inner, 1) if dim == dims[-1] else 1 for dim in dims}
    for index in np.ndindex(*(-(-sizes[dim] // step) for dim, step in steps.items())):
        yield {
            dim: slice(at * step, (at + 1) * step)
            for at, (dim, step) in zip(index, steps.items(), strict=True)
        }


def _cells(variable: xr.Variable, shape: dict[Hashable, int]) -> Any:
    """One column: flags in words, whole numbers without a point, and text that is no formula."""
    values = variable.set_dims(shape).to_numpy().ravel()
    if (meanings := variable.attrs.get("flag_meanings")) is not None:
        words = ["False", "True"] if meanings == "no yes" else meanings.split()
        codes = np.ravel(variable.attrs["flag_values"]).astype(float)
        return pd.Series(values.astype(float)).map(
            {k: v.replace("_", " ") for k, v in zip(codes, words, strict=True)}
        )
    if values.dtype.kind in "OUS":
        return pd.Series(values).map({each: _as_text(each) for each in set(values)})
    if values.dtype.kind == "f" and variable.attrs.get("units") == "year":
        finite = values[np.isfinite(values)]
        return values if (finite % 1).any() else pd.array(values, "Int64")
    return values


def _as_text(value: object) -> str:
    """A spreadsheet would take some text for a formula, unless it begins with an apostrophe."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return f"'{text}" if _FORMULA.match(text) else text
