"""A control run for a field: on its grid, in its units, and with its seasons treated alike."""

import re
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.field.cf import unlike_units
from msx.field.chunks.rechunking import whole_series
from msx.field.field import Field, as_record, variables_along
from msx.field.io.grids import same_values
from msx.field.seasonal.record_options import RecordOptions
from msx.field.seasonal.record_plan import RecordPlan, plan_record
from msx.field.time.stamps import Labelled, find_time_dim
from msx.methods.common.cells import Doubles
from msx.methods.common.driver import condense
from msx.methods.common.method import Method
from msx.methods.common.runs import Runs

RUN_STEPS = "<run steps>"
"""The dimension along which the runs of a cell lie end to end."""

_MEMBER = re.compile(r"(.*_)?(member|reali[sz]ation|ens(emble)?|run|number|variant)s?(_.*)?", re.I)
_SPATIAL = re.compile(r"(.*_)?(r?lat(itude)?|r?lon(gitude)?|n?[xyij]|n?cells?|ncol)", re.I)


def control_runs(field: Field, given: Any) -> tuple[dict[Hashable, xr.Variable], Runs]:
    """Each record's runs, padded to one length and laid along `RUN_STEPS`. No data is read."""
    sources = list(given) if isinstance(given, list | tuple) else [given]
    if not sources or not all(isinstance(each, Labelled) for each in sources):
        raise TypeError(
            "control must be a DataArray or Dataset with a time axis, or a list of them; "
            "open files with msx.open_dataset"
        )
    if len(field.records) > 1 and any(isinstance(each, xr.DataArray) for each in sources):
        raise ValueError(
            f"one control variable cannot stand for all of {list(field.records)}; pass a Dataset "
            "that has them all, or select one"
        )
    runs: dict[Hashable, list[xr.Variable]] = {name: [] for name in field.records}
    for source in sources:
        try:
            plan = _treated_alike(field, source)
            offered = variables_along(source, plan.axis.dim)
        except ValueError as error:
            raise ValueError(f"in the control: {error}") from None
        for name, record in field.records.items():
            variable = field.counterpart("control", name, offered)
            members = _check_grid(record, variable, (field.axis.dim, plan.axis.dim))
            if units := unlike_units(record, variable):
                raise ValueError(
                    f"the data is in {units[0]!r} and the control in {units[1]!r}; convert one of "
                    "them or, if they are the same, give both the same `units` attribute"
                )
            series = as_record(plan, variable)
            dims = [RUN_STEPS if dim == plan.axis.dim else dim for dim in series.dims]
            ensemble = xr.Variable(dims, series.data)
            for index in np.ndindex(*(series.sizes[dim] for dim in members)):
                runs[name].append(ensemble.isel(dict(zip(members, index, strict=True))))
    counts = {len(each) for each in runs.values()}
    if len(counts) > 1 or 0 in counts:
        raise ValueError(
            f"the control's variables have {sorted(counts)} runs; give each the same number, of "
            "at least one, or test them one at a time"
        )
    size = Runs(counts.pop(), max(run.sizes[RUN_STEPS] for each in runs.values() for run in each))
    return {name: _end_to_end(each, size.n_steps) for name, each in runs.items()}, size


def _treated_alike(field: Field, source: Labelled) -> RecordPlan:
    """The plan that gives the control the data's steps."""
    axis, kind = field.axis, field.axis.yearly
    dim = find_time_dim(source, axis.dim if axis.dim in source.dims else None)
    plan = plan_record(source, dim, RecordOptions())
    lattice, yearly = plan.steps.lattice, axis.dated and axis.step == 1
    # Plain numbers may count the years of a run, unless the data's own steps were shorter.
    seasonal: Any = "annual" if yearly and (lattice or axis.seasonal != "none") else axis.seasonal
    timing = RecordOptions(seasonal=seasonal)
    if axis.seasonal == "annual" and lattice and lattice.step <= 0.5:
        # Whatever was selected from the data by hand is the control's season too.
        months = [month + 1 for month in kind.months] if kind.months != plan.axis.months else None
        timing = replace(
            field.timing, seasonal=seasonal, season=field.timing.season or months or None
        )
    plan = plan_record(source, dim, timing)
    other = plan.axis
    comparable = axis.dated == other.dated and axis.step_units == other.step_units
    same = not comparable or abs(other.step / axis.step - 1) < 0.02  # calendars differ by 1.5%
    if not same or (axis.seasonal == other.seasonal and kind.months != other.months):
        raise ValueError(
            f"it gives {other.description}, but the data {axis.description}; select the same "
            "months from both, and pass seasonal='annual' if their steps differ"
        )
    return plan


def _check_grid(
    record: xr.DataArray, control: xr.DataArray, times: tuple[Hashable, ...]
) -> list[Hashable]:
    """Refuse a control on another grid, and return the dimensions along which its runs lie.

    It may lack a dimension of the data that is not spatial, such as ``scenario``.
    """
    members = [dim for dim in control.dims if dim not in times and _is_member(control, dim)]
    own, theirs = (
        {dim: size for dim, size in each.sizes.items() if dim not in (time, *members)}
        for each, time in zip((record, control), times, strict=True)
    )
    needed = {dim: n for dim, n in own.items() if dim in theirs or _is_spatial(record, dim)}
    if theirs != needed:
        raise ValueError(
            f"the control's cells are {theirs}, but the data's are {own}; bring it to the data's "
            "grid with .sel or .interp_like, and rename a dimension of runs to 'member'"
        )
    for name in record.coords.keys() & control.coords.keys():
        mine, other = record.coords[name].variable, control.coords[name].variable
        locates = set(mine.dims) <= set(theirs) and (mine.ndim or _is_spatial(record, name))
        if locates and not same_values(mine, other):
            raise ValueError(
                f"the control is not on the data's grid, as their {name!r} differ; use "
                ".reindex_like or .interp_like along the dimensions of the grid first"
            )
    return members


def _is_member(data: xr.DataArray, dim: Hashable) -> bool:
    return (
        bool(_MEMBER.fullmatch(str(dim))) or data[dim].attrs.get("standard_name") == "realization"
    )


def _is_spatial(data: xr.DataArray, name: Hashable) -> bool:
    """By its own name or axis, or by a latitude or longitude that lies along it."""
    along = [key for key, coord in data.coords.items() if name in coord.dims]
    named = any(_SPATIAL.fullmatch(str(each)) for each in (name, *along))
    return named or data[name].attrs.get("axis") in ("X", "Y", "Z")


def _end_to_end(runs: list[xr.Variable], n_steps: int) -> xr.Variable:
    if len(runs) == 1:
        return runs[0]
    padded = [
        run.pad({RUN_STEPS: (0, short)}) if (short := n_steps - run.sizes[RUN_STEPS]) else run
        for run in runs
    ]
    return whole_series(xr.DataArray(xr.Variable.concat(padded, RUN_STEPS)), RUN_STEPS).variable


def condensed(method: Method[Any], runs: xr.Variable, size: Runs) -> xr.Variable:
    """`Method.condense` on each of the control's own chunks. Its result lies along `RUN_STEPS`."""
    function = partial(_on_chunk, method, size)
    length = function(np.empty((0, runs.sizes[RUN_STEPS]))).shape[-1]
    return xr.apply_ufunc(
        function,
        runs,
        input_core_dims=[[RUN_STEPS]],
        output_core_dims=[[RUN_STEPS]],
        exclude_dims={RUN_STEPS},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {RUN_STEPS: length}},
    )


def _on_chunk(method: Method[Any], size: Runs, values: NDArray[Any]) -> Doubles:
    return condense(method, values.reshape(*values.shape[:-1], size.count, size.n_steps))
