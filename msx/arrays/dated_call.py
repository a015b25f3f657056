"""Run a function on arrays by way of a field, where the data's labels say how time runs."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from msx.arrays.data_options import Target
from msx.arrays.labels import descends, is_dated, labelled, unlabelled
from msx.field import units
from msx.field.field import Field
from msx.field.listing import answer_now
from msx.field.mapping import set_up
from msx.field.quantities import in_units, is_quantity, split, without_pint
from msx.field.seasonal.record_options import RecordOptions
from msx.methods.common.checks import check_integer, warn
from msx.methods.common.keywords import make_options
from msx.methods.common.method import Method
from msx.methods.common.options import Options
from msx.methods.common.output import TIME
from msx.methods.common.result import Result
from msx.methods.compare.reference_comparison import ReferenceComparison

Function = TypeVar("Function", bound=Callable[..., Result])

_PUBLIC_MODULE = "msx.arrays.functions"
_OF_AXIS = "axis : int\n    The time axis."
_OF_DATES = """
    A Series, DataFrame or DataArray with dates is by default tested along them, as by the
    accessor: slopes are then per year, times are decimal years, results along time ascend, and
    the result's attribute ``times`` gives their years."""


def reading_dates(function: Function, options: type[Options], kind: type[Method[Any]]) -> Function:
    """The `function` on plain arrays, extended to those that have labels or units."""

    @wraps(function)
    def call(data: Any, axis: int | None = None, **keywords: Any) -> Result:
        found = labelled(data, axis)
        own = _units_of(data if found is None else found[0])
        given = {
            k: v for k, v in keywords.items() if k in options.declared and options.declared[k].per
        }
        keywords |= {name: in_units(name, value, own) for name, value in given.items()}
        if found is not None and _runs_by_labels(*found):
            array, dim = found
            other = data.axes[1 - array.dims.index(dim)] if isinstance(data, pd.DataFrame) else None
            (chosen,) = make_options([options], keywords, "axis")
            return _by_labels(kind, Target(array, dim, other), chosen)
        keywords |= {name: unlabelled(keywords[name]) for name in given}
        if found is None:
            return function(unlabelled(data), -1 if axis is None else axis, **keywords)
        return function(unlabelled(*found), found[0].dims.index(found[1]), **keywords)

    call.__module__ = _PUBLIC_MODULE  # where pickle finds it
    call.__doc__ = (inspect.getdoc(function) or "").replace(_OF_AXIS, _OF_AXIS + _OF_DATES)
    return cast(Function, call)


def _units_of(data: Any) -> str:
    if isinstance(data, xr.DataArray):
        return "days" if data.dtype.kind == "m" else units.stated(without_pint(data).attrs)
    if isinstance(data, list | tuple) and data:
        return _units_of(data[0])
    return split(data)[1] if is_quantity(data) else ""


def _runs_by_labels(data: xr.DataArray, dim: Hashable) -> bool:
    if is_dated(data, dim):
        return True
    if backwards := descends(data, dim):
        warn(
            "the labels along the time axis descend, so the data is read from its end; if it is "
            "in the order of time already, pass its .to_numpy()"
        )
    return backwards


def _by_labels(kind: type[Method[Any]], target: Target, options: Options) -> Result:
    data, dim = target.data, target.dim
    changes = {
        name: target.for_accessor(options.declared[name].per, name, value)
        for name, value in options.inputs.items()
    }
    if "reference" in changes:
        options.refuse_idle(("across",), "with a reference, which each series meets alone")
        kind = ReferenceComparison
    elif kind.on_sets:
        changes["across"] = _across(data, dim, vars(options)["across"])
    try:
        field = Field.of(data, dim, RecordOptions())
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
    for name, output in method.outputs.items():
        if output.dims == (TIME,):
            found[name] = np.moveaxis(found[name], -1, data.dims.index(dim))
    if method.name == "windows":
        found |= {name: np.array(method.coords[name][1]) for name in ("halfwidth", "centre")}
    said: Mapping[str, Any] = {
        "seasonal": axis.seasonal,
        "record": axis.description,
        "period": axis.span,
    }
    result = Result(found, {**method.settings, **said})
    vars(result)["times"] = axis.labels
    return result


def _across(data: xr.DataArray, time: Hashable, across: Any) -> Hashable:
    """The dimension for an axis; by default the last besides time."""
    others = [dim for dim in data.dims if dim != time]
    if not others:
        raise ValueError("the data has no axis besides time; stack the series into one array")
    if across is None or (isinstance(across, str) and across in others):
        return across or others[-1]
    dim = data.dims[check_integer("across", across, -data.ndim, data.ndim - 1)]
    if dim == time:
        raise ValueError("across is the time axis; give the axis along which the series lie")
    return dim
