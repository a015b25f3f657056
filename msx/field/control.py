"""A control run for a field: on its grid, in its units, and with its seasons treated alike."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.cf import units
from msx.cf.assumptions import Assumption
from msx.cf.cell_methods import as_summand
from msx.cf.criteria import HORIZONTAL, Evidence, role_of
from msx.cf.description import Description, describe
from msx.cf.grids import counterparts, mismatches
from msx.cf.projections import unlike_mapping
from msx.cf.roles import Labelled, Roles
from msx.cf.time_units import days_in
from msx.cf.units import in_units, unlike_units
from msx.field.chunks.rechunking import whole_series
from msx.field.field import Field
from msx.methods.common.cells import Doubles
from msx.methods.common.driver import condense
from msx.methods.common.method import Method
from msx.methods.common.runs import Runs
from msx.time.axis import TimeAxis
from msx.time.frequencies import Frequency
from msx.time.options import RecordOptions
from msx.time.record import RecordPlan, plan_record

RUN_STEPS = "<run steps>"
"""The dimension along which the runs of a cell lie end to end."""

_SPATIAL = {*HORIZONTAL, "cell index"}


def with_control(field: Field, given: Any) -> tuple[Field, dict[Hashable, xr.Variable], Runs]:
    """The field with the control's assumptions, each record's runs, and their size.

    The runs are padded to one length and laid along `RUN_STEPS`. No data is read.
    """
    own = units.stated(next(iter(field.description.data.values())).attrs)
    given = in_units("control", given, own)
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
    assumptions: list[Assumption] = []
    for source in sources:
        try:
            control = describe(source, field.axis.dim if field.axis.dim in source.dims else None)
            plan = treated_alike(field, control)
        except ValueError as error:
            raise ValueError(f"in the control: {error}") from None
        assumptions += [*control.assumptions, *plan.steps.assumptions]
        for name, record in field.records.items():
            variable = field.counterpart("control", name, control.data)
            members, of_grid = _match_cells(record, variable, (field.axis.dim, control.dim))
            if field.axis.yearly.aggregate == "sum":
                assumptions += _of_missing_units(field.description.data[name], variable)
            series, of_record = plan.record(variable)
            assumptions += [*of_grid, *of_record]
            if field.axis.yearly.aggregate == "sum" != plan.axis.yearly.aggregate:
                series = _as_totals(series, control.dim, field.axis, plan.steps.frequency)
            if unlike := unlike_units(record, series):
                raise ValueError(
                    f"the data is in {unlike[0]!r} and the control in {unlike[1]!r}; convert one "
                    "of them or, if they are the same, give both the same `units` attribute"
                )
            dims = [RUN_STEPS if dim == control.dim else dim for dim in series.dims]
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
    joined = {name: _end_to_end(each, size.n_steps) for name, each in runs.items()}
    return field.assuming_of("the control", assumptions), joined, size


def _of_missing_units(data: xr.DataArray, control: xr.DataArray) -> list[Assumption]:
    """A rate is integrated, and values without units are only added up."""
    own = units.stated(data.attrs)
    if units.stated(control.attrs) or not units.integrated(own):
        return []
    remedy = f"if it is a rate like the data, set its `units` attribute to {own!r}"
    return [Assumption("the values are totals, as they have no units", remedy)]


def _as_totals(
    yearly: xr.DataArray, dim: Hashable, axis: TimeAxis, own: Frequency | None
) -> xr.DataArray:
    """A control of one mean rate a year, as totals over the data's year or season."""
    rate, per, _ = as_summand(yearly, dim, "yearly", days_in("year"))
    if per is None:
        return yearly
    year = own.calendar.year_length if own and per <= 28 else days_in("year")
    days = year * len(axis.months or range(12)) / 12
    return (rate * (days / per)).assign_attrs(rate.attrs)


def treated_alike(field: Field, control: Description) -> RecordPlan:
    """The plan that gives the control the data's steps."""
    axis, kind = field.axis, field.axis.yearly
    source, dim = control.source, control.dim
    plan = plan_record(source, dim, RecordOptions())
    frequency, yearly = plan.steps.frequency, axis.dated and axis.step == 1
    # Plain numbers may count the years of a run, unless the data's own steps were shorter.
    seasonal: Any = "annual" if yearly and (frequency or axis.seasonal != "none") else axis.seasonal
    timing = RecordOptions(seasonal=seasonal)
    if axis.seasonal == "annual" and frequency and frequency.step <= 0.5:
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


def _match_cells(
    record: xr.DataArray, control: xr.DataArray, times: tuple[Hashable, Hashable]
) -> tuple[list[Hashable], list[Assumption]]:
    """Refuse a control on another grid. Return the dimensions of its runs, and what is assumed.

    It may lack a dimension of the data that is not spatial, such as ``scenario``.
    """
    mine, theirs = Roles(record), Roles(control)
    members, assumptions = _members(mine, theirs, times)
    own, other = (
        {dim: size for dim, size in each.sizes.items() if dim not in (time, *members)}
        for each, time in zip((record, control), times, strict=True)
    )
    needed = {dim: n for dim, n in own.items() if dim in other or _is_spatial(mine, dim)}
    if other != needed:
        raise ValueError(
            f"the control's cells are {other}, but the data's are {own}; bring it to the data's "
            "grid with .sel or .interp_like, and rename a dimension of runs to 'member'"
        )

    def locating(array: xr.DataArray, roles: Roles) -> xr.DataArray:
        return array.drop_vars(
            name
            for name, each in roles.variables.items()
            if not (set(each.dims) <= set(other) and (each.ndim or _is_spatial(roles, name)))
            and name not in roles.grid_mappings
        )

    record, control = locating(record, mine), locating(control, theirs)
    for each in mismatches(record, control):
        if each.kind != "near":
            how = (
                "hold the same cells in another order" if each.kind == "order" else "lie elsewhere"
            )
            raise ValueError(
                f"the control is not on the data's grid, as their {each} differ: they {how}; use "
                ".isel, .reindex_like or .interp_like along the dimensions of the grid first"
            )
        text = f"each cell stands for the data's cell at the same index, though {each} differ"
        assumptions.append(Assumption(text, "if not, bring the control to the data's grid first"))
    if unlike := unlike_mapping(Roles(record), Roles(control)):
        text = f"the grid is the data's, though {unlike[0]!r} differs ({unlike[1]})"
        assumptions.append(Assumption(text, "if not, bring the control to the data's grid first"))
    placed = {dim for name, _ in counterparts(record, control) for dim in record[name].dims}
    if unplaced := [repr(dim) for dim, size in other.items() if size > 1 and dim not in placed]:
        assumptions.append(
            Assumption(f"the cells along {', '.join(unplaced)} are in the data's order")
        )
    return members, assumptions


def _members(
    data: Roles, control: Roles, times: tuple[Hashable, Hashable]
) -> tuple[list[Hashable], list[Assumption]]:
    """The dimensions along which the runs lie. One that locates cells is never among them."""
    members, assumptions = [], []
    for dim, size in control.source.sizes.items():
        role, shown = role_of(dim, control.variables.get(dim))
        text = f"{dim!r} runs over ensemble members"
        if dim in times or role not in ("ensemble member", "counter"):
            continue
        if shown == Evidence.DECLARED:
            members.append(dim)
        elif (control.along(dim) | data.along(dim)) & {*_SPATIAL, "vertical"}:
            continue
        elif role == "ensemble member":
            members.append(dim)
            assumptions.append(Assumption(text))
        elif data.source.sizes.get(dim) != size:
            members.append(dim)
            remedy = "rename it to 'member' to confirm that, or select the data's own with .sel"
            assumptions.append(Assumption(text, remedy))
    return members, assumptions


def _is_spatial(roles: Roles, name: Hashable) -> bool:
    """Whether a dimension is spatial, by its role or that of a coordinate along it."""
    own = roles.variables.get(name)
    return bool(roles.along(name) & _SPATIAL) or (own is not None and own.attrs.get("axis") == "Z")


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
