"""Run a function on arrays by way of a field, where the data's labels say how time runs."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from msx.arrays.data_options import Target, by_name
from msx.cf import units
from msx.cf.assumptions import Assumptions, listed, warn_of
from msx.cf.description import describe
from msx.cf.metadata import attributes
from msx.cf.units import in_units, is_quantity, split_quantity, without_pint
from msx.field.field import Field
from msx.field.mapping import answer_now, set_up
from msx.methods.common.checks import check_integer, warn
from msx.methods.common.keywords import make_options
from msx.methods.common.method import Method
from msx.methods.common.options import Options
from msx.methods.common.output import TIME
from msx.methods.common.result import Origin, Result
from msx.methods.compare.reference_comparison import ReferenceComparison
from msx.time.frames import of_directions, with_time_index
from msx.time.labels import descends, is_dated, labelled, unlabelled
from msx.time.options import RecordOptions

Function = TypeVar("Function", bound=Callable[..., Result])

_PUBLIC_MODULE = "msx.arrays.functions"


def reading_dates(function: Function, options: type[Options], kind: type[Method[Any]]) -> Function:
    """The `function` on plain arrays, extended to those that have labels or units."""

    @wraps(function)
    def call(data: Any, axis: int | None = None, **keywords: Any) -> Result:
        data, assumptions = with_time_index(data, axis)
        assumptions += of_directions(data)
        found = labelled(data, axis)
        own = _units_of(data if found is None else found[0])
        kinds = {k: options.declared[k].per for k in keywords if k in options.declared}
        given = [k for k, per in kinds.items() if per not in (None, "record")]
        keywords |= {k: in_units(k, with_time_index(keywords[k], None)[0], own) for k in given}

        def by_position() -> dict[str, Any]:
            shared = {k: by_name(keywords[k]) for k, per in kinds.items() if per == "record"}
            return keywords | {name: unlabelled(keywords[name]) for name in given} | shared

        if found is None:
            return function(unlabelled(data), -1 if axis is None else axis, **by_position())
        array, dim = found
        labels = data.axes[1 - array.dims.index(dim)] if isinstance(data, pd.DataFrame) else None
        if _runs_by_labels(array, dim):
            (chosen,) = make_options([options], keywords, "axis")
            result = _by_labels(kind, Target(array, dim, labels), chosen, assumptions)
        else:
            warn_of(assumptions)
            if keywords.get("members") is not None:
                keywords["members"] = array.dims.index(
                    _across(array, dim, "members", keywords["members"])
                )
            result = function(unlabelled(array, dim), array.dims.index(dim), **by_position())
            result.settings |= listed(assumptions)
        result.labels = labels if keywords.get("members") is None else None
        return result

    call.__module__ = _PUBLIC_MODULE  # where pickle finds it
    return cast(Function, call)


def _units_of(data: Any) -> str:
    if isinstance(data, xr.DataArray):
        return "days" if data.dtype.kind == "m" else units.stated(without_pint(data).attrs)
    if isinstance(data, list | tuple) and data:
        return _units_of(data[0])
    return split_quantity(data)[1] if is_quantity(data) else ""


def _runs_by_labels(data: xr.DataArray, dim: Hashable) -> bool:
    if is_dated(data, dim):
        return True
    if backwards := descends(data, dim):
        warn(
            "the labels along the time axis descend, so the data is read from its end; if it is "
            "in the order of time already, pass its .to_numpy()"
        )
    return backwards


def _by_labels(
    kind: type[Method[Any]], target: Target, options: Options, assumptions: Assumptions
) -> Result:
    data, dim = target.data, target.dim
    keyword = kind.series_option(options)
    along = (
        keyword
        and "reference" not in options.inputs
        and _across(data, dim, keyword, vars(options)[keyword])
    )
    if keyword == "members":  # other options, and the results, lie as one member does
        target = replace(target, data=data.isel({along: 0}, drop=True), columns=None)
    changes = {
        name: target.for_accessor(options.declared[name].per, name, value)
        for name, value in options.inputs.items()
    }
    if "reference" in changes:
        options.refuse_idle(("across",), "with a reference, which each series meets alone")
        kind = ReferenceComparison
    elif keyword:
        changes[keyword] = along
    try:
        field = Field.of(describe(data, dim), RecordOptions(), options).assuming(assumptions)
        method, field, inputs = set_up(kind, field, options.but(**changes))
    except ValueError as error:
        raise ValueError(
            f"{error}. The data was read by its time labels: for xarray's methods and seasonal=, "
            f"use xarray.DataArray(data, dims={data.dims}).mstrend.{kind.name}(); to ignore the "
            "labels, pass data.to_numpy() and its axis"
        ) from None
    axis = field.axis
    method.check_size(field.records[None].size // (axis.size * method.n_series))
    found = answer_now(method, field, inputs, None)
    for name, output in method.results.items():
        if output.dims == (TIME,):
            found[name] = np.moveaxis(found[name], -1, target.data.dims.index(dim))
    for name, values in method.listed_coords.items():
        found[name] = axis.labels[values] if method.coords[name][0].unit == "time" else values
    said: Mapping[str, Any] = {
        "seasonal": axis.seasonal,
        "record": axis.description,
        "period": axis.span,
    }
    result = Result(found, {**method.settings, **said, **listed(field.assumptions)})
    attrs = {k: attributes(v, field.records[None], axis) for k, v in method.results.items()}
    result.origin = Origin(method.name, method.results, target.data.dims.index(dim), attrs)
    vars(result)["times"] = axis.labels
    return result


def _across(data: xr.DataArray, time: Hashable, keyword: str, across: Any) -> Hashable:
    """The dimension for an axis; by default the last besides time."""
    others = [dim for dim in data.dims if dim != time]
    if not others:
        raise ValueError("the data has no axis besides time; stack the series into one array")
    if across is None or (isinstance(across, str) and across in others):
        return across or others[-1]
    dim = data.dims[check_integer(keyword, across, -data.ndim, data.ndim - 1)]
    if dim == time:
        raise ValueError(f"{keyword} is the time axis; give the axis along which the series lie")
    return dim
