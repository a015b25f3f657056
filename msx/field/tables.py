"""Results as tables of intervals: those of a trend, and those of a comparison or a clustering."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from msx._version import __version__
from msx.cf.assumptions import listed
from msx.field.field import Field
from msx.field.mapping import answer_now, core_dims, set_up
from msx.methods.common.checks import warn
from msx.methods.common.method import Kind, Method
from msx.methods.common.output import ROW
from msx.methods.common.status import Status
from msx.methods.compare.clustering import MOST_GROUPS

_START = "interval_start"


def interval_table(result: xr.Dataset) -> pd.DataFrame:
    """List the minimal intervals in which trends differ.

    The table is computed at once, and lists each pair in one order only.

    Parameters
    ----------
    result : xarray.Dataset
        This is the result of `TrendAccessor.compare` or `TrendAccessor.cluster` with
        ``intervals=True``. It may have been selected from, or read from a file.

    Returns
    -------
    pandas.DataFrame
        The table has a row for each interval. Its first columns name the cell and the pair.

        - ``start``, ``end``: These are the first and last time of the interval.
        - ``direction``: This is 1 where the first of the pair is the higher, and otherwise -1.

    See Also
    --------
    TrendAccessor.compare : Test which series differ in their trend.

    Examples
    --------
    >>> import msx, numpy as np, xarray as xr
    >>> values = np.random.default_rng(1).standard_normal((60, 2)) + np.outer(range(60), [0, 0.2])
    >>> tas = xr.DataArray(values, {"year": np.arange(1961, 2021), "station": ["a", "b"]})
    >>> list(msx.interval_table(tas.mstrend.compare(across="station", intervals=True)))
    ['station', 'station_other', 'start', 'end', 'direction']
    """
    names = map(str, result.data_vars) if isinstance(result, xr.Dataset) else ()
    prefixes = [name.removesuffix(_START) for name in names if name.endswith(_START)]
    if not prefixes:
        raise ValueError(
            "there are no intervals here; pass the Dataset that .mstrend.compare or "
            ".mstrend.cluster returns with intervals=True"
        )
    table = pd.concat([_rows(result, prefix) for prefix in prefixes], ignore_index=True)
    last = ["start", "end", "direction"]
    return table[[column for column in table if column not in last] + last]


def _rows(result: xr.Dataset, prefix: str) -> pd.DataFrame:
    wanted = [f"interval_{part}" for part in ("start", "end", "direction")]
    wanted += ["status", "series_status", "n_clusters"]
    present = {prefix + name: name for name in wanted if prefix + name in result}
    own = result[list(present)].compute().rename_vars(present)
    _warn_of_omissions(own)
    start = own[_START].transpose(..., "interval")
    places = dict(zip(start.dims, np.nonzero(start.notnull().to_numpy()), strict=True))
    keep = np.ones(len(places["interval"]), bool)
    for dim in start.dims:
        if (other := f"{dim}_other") in places:
            keep &= ~_is_mirror(
                own.get_index(dim), own.get_index(other), places[dim], places[other]
            )
    columns: dict[Hashable, Any] = {"variable": prefix[:-1]} if prefix else {}
    columns |= {dim: own[dim].to_numpy()[places[dim][keep]] for dim in start.dims[:-1]}
    for part in ("start", "end", "direction"):
        values = own[f"interval_{part}"].transpose(*start.dims).to_numpy()
        columns[part] = values[tuple(places.values())][keep]
    return pd.DataFrame(columns).astype({"direction": np.int8})


def _is_mirror(first: pd.Index, second: pd.Index, i: Any, j: Any) -> Any:
    """Whether entry (i, j) also stands, in the other order, in an earlier row."""
    if first.equals(second) or (isinstance(first, pd.MultiIndex) and len(first) == len(second)):
        return i > j
    if not (first.is_unique and second.is_unique):
        return np.zeros(len(i), bool)
    row, column = first.get_indexer(second)[j], second.get_indexer(first)[i]
    return (row >= 0) & (column >= 0) & (row < i)


def _warn_of_omissions(own: xr.Dataset) -> None:
    status = own.get("series_status", own.get("status"))
    if status is not None and (count := int((status != Status.TESTED).sum())):
        warn(f"{count} series could not be tested, so they have no rows; `{status.name}` says why")
    if "n_clusters" in own and "group" in own.dims:
        count = int(own["n_clusters"].max())
        if count > MOST_GROUPS == own.sizes["group"]:
            warn(
                f"only the {MOST_GROUPS} largest of {count} clusters have rows; "
                f"pass n_clusters={count} to .mstrend.cluster for all"
            )


def list_method(kind: type[Method[Kind]], field: Field, options: Kind) -> pd.DataFrame:
    """The method's rows, after columns that name their series. This computes at once."""
    method, field, inputs = set_up(kind, field, options)
    axis, frames, untested = field.axis, [], []
    method.check_size(
        sum(record.size for record in field.records.values()) // (axis.size * method.n_series)
    )
    rows = [k for k, v in method.outputs.items() if ROW in v.dims and k != "cell"]
    for name, record in field.records.items():
        found = answer_now(method, field, inputs, name)
        dims = [dim for dim in record.dims if dim not in core_dims(method, field)]
        columns: dict[Hashable, Any] = {} if name is None else {"variable": str(name)}
        if dims:
            indices = np.unravel_index(found["cell"], found["status"].shape)
            columns |= {d: record[d].to_numpy()[i] for d, i in zip(dims, indices, strict=True)}
        frames.append(pd.DataFrame(columns | {key: found[key] for key in rows}))
        untested += [Status(s).words for s in found["status"].ravel() if s != Status.TESTED]
    if untested:
        warn(
            f"{len(untested)} series could not be tested ({', '.join(sorted(set(untested)))}), so "
            "they have no rows; the `status` of .mstrend.test() says which"
        )
    table = pd.concat(frames, ignore_index=True)
    table.attrs.update(method.settings.items(), **field.settings, n_untested=len(untested))
    table.attrs.update(listed(field.assumptions), version=__version__)
    table.attrs.update(record=axis.description, period=axis.span)
    return table[[column for column in table if column not in rows] + rows]
