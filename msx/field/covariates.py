"""The covariates of a field: found by their names, and put on its axis by their dates."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from msx.cf import units
from msx.cf.assumptions import Assumption
from msx.cf.description import describe
from msx.cf.roles import Labelled
from msx.field.field import Field
from msx.methods.common.cells import Doubles
from msx.methods.common.covariates import Covariates, named_series
from msx.methods.common.method import Kind
from msx.time.axis import TimeAxis
from msx.time.frames import with_time_index
from msx.time.labels import is_dated, labelled
from msx.time.onto_axis import onto_axis, treated
from msx.time.record import RecordPlan, plan_record
from msx.time.timestamps import find_stamps

_MOST_NAMED = 4
_STEP = "<step>"


def with_covariates(
    field: Field, options: Kind, plan: RecordPlan | None = None
) -> tuple[Field, Kind]:
    """The field without the variables that serve as covariates, and the options with `Covariates`.

    They are treated by `plan`, which by default takes means where the field takes anything else.
    """
    if not options.shared_inputs:
        return field, options
    plan = plan or _plan_of_means(field)
    found: dict[str, Covariates] = {}
    for keyword, given in options.shared_inputs.items():
        series, stated = dict[str, Doubles](), dict[str, str]()
        for source in _sources(keyword, given, field):
            for name, values, own, assumptions in _read(keyword, source, field, plan, options):
                if name in series:
                    raise ValueError(f"two of the {keyword} are called {name!r}; rename one")
                _check_complete(keyword, name, values, plan.axis)
                series[name], stated[name] = values, own
                field = field.assuming_of(f"{name!r} of {keyword}", assumptions)
        per_year = 1 / plan.axis.step if plan.axis.dated else 1
        found[keyword] = Covariates.of(keyword, series, stated, per_year)
    used = {name for given in options.shared_inputs.values() for name in _names(given)}
    records = {name: each for name, each in field.records.items() if name not in used}
    if field.records and not records:
        raise ValueError("every variable serves as a covariate, so there is none left to test")
    data = {name: each for name, each in field.description.data.items() if name not in used}
    field = replace(field, records=records, description=replace(field.description, data=data))
    return field, options.but(**found)


def _plan_of_means(field: Field) -> RecordPlan:
    timing = field.timing
    if timing.aggregate != "mean":
        timing = timing.but(aggregate="mean", seasonal="annual")
    return plan_record(field.source, field.axis.dim, timing, field.axis.seasonal == "monthly")


def _names(given: Any) -> list[str]:
    return [
        each
        for each in (given if isinstance(given, list | tuple) else [given])
        if isinstance(each, str)
    ]


def _sources(keyword: str, given: Any, field: Field) -> Iterator[Any]:
    """Datasets, and whatever has no labels."""
    labelled_kinds = str | Labelled | pd.Series | pd.DataFrame
    if isinstance(given, Mapping) and not isinstance(given, xr.Dataset):
        for name, each in given.items():
            one = isinstance(each, xr.DataArray | pd.Series)
            yield from _sources(keyword, each.rename(str(name)), field) if one else [{name: each}]
    elif isinstance(given, list | tuple) and any(
        isinstance(each, labelled_kinds) for each in given
    ):
        for number, each in enumerate(given):
            nameless = isinstance(each, xr.DataArray | pd.Series) and each.name is None
            yield from _sources(
                keyword, each.rename(f"covariate_{number}") if nameless else each, field
            )
    elif isinstance(given, str):
        yield _own_variable(keyword, given, field)
    elif isinstance(given, pd.Series | pd.DataFrame):
        yield _from_pandas(keyword, given)
    elif isinstance(given, xr.DataArray):
        name = given.name or ("covariate" if keyword == "covariates" else keyword)
        yield given.drop_vars([name], errors="ignore").to_dataset(name=name)
    else:
        yield given


def _own_variable(keyword: str, name: str, field: Field) -> Any:
    source, dim = field.source, field.axis.dim
    at_hand = source.variables if isinstance(source, xr.Dataset) else source.coords
    along = [str(key) for key, each in at_hand.items() if dim in each.dims]
    if name not in along:
        raise ValueError(
            f"{keyword} names {name!r}, but along time the data has only "
            f"{', '.join(map(repr, along))}; name one of those, or pass the series itself"
        )
    own = source[name]  # it has the data's steps, so it needs no dates
    return xr.Dataset(
        {name: ([_STEP if each == dim else each for each in own.dims], own.data, own.attrs)}
    )


def _from_pandas(keyword: str, given: pd.Series | pd.DataFrame) -> Any:
    if isinstance(given, pd.Series):
        given = given.to_frame(given.name or ("covariate" if keyword == "covariates" else keyword))
    table = with_time_index(given, None)[0]
    array, dim = labelled(table, 0) or (xr.DataArray(), None)
    if not is_dated(array, dim):
        return {name: column.to_numpy(float, na_value=np.nan) for name, column in table.items()}
    return array.assign_coords(series=list(map(str, table.columns))).to_dataset("series")


def _read(
    keyword: str, source: Any, field: Field, plan: RecordPlan, options: Any
) -> Iterator[tuple[str, Doubles, str, tuple[Assumption, ...]]]:
    """Each series of a source: its name, its values on the axis, its units and assumptions."""
    dim, members, lengths = (
        field.axis.dim,
        vars(options).get("members"),
        (plan.steps.n_input, plan.axis.size),
    )

    def by_position(name: str, values: Any) -> Doubles:
        values = named_series(keyword, {name: values}, *lengths)[name]
        return treated(values, plan) if len(values) == lengths[0] else values

    if not isinstance(source, xr.Dataset):
        for name, values in named_series(keyword, source, *lengths).items():
            yield name, by_position(name, values), "", ()
        return
    try:
        alone = next(iter(source.dims)) if len(source.dims) == 1 else None
        other = describe(
            source, next((each for each in (_STEP, dim) if each in source.dims), alone)
        )
        for key, variable in other.data.items():
            for name, series, assumed in _single_series(
                str(key), variable, other.dim, field, members
            ):
                if find_stamps(other.source, other.dim) is None:
                    values = by_position(name, series.to_numpy())
                else:
                    values, more = onto_axis(replace(other, data={name: series}), name, plan)
                    assumed += more
                yield name, values, units.stated(variable.attrs), assumed
    except ValueError as error:
        raise ValueError(f"in {keyword}: {error}") from None


def _single_series(
    name: str, variable: xr.DataArray, time: Hashable, field: Field, members: Hashable | None
) -> Iterator[tuple[str, xr.DataArray, tuple[Assumption, ...]]]:
    """The series of one variable, which may have several along a dimension that the data lacks."""
    assumed: tuple[Assumption, ...] = ()
    if members in variable.dims:
        variable, assumed = variable.mean([members]), (Assumption("its ensemble mean is meant"),)
    others = [dim for dim in variable.dims if dim != time and variable.sizes[dim] > 1]
    variable = variable.squeeze([dim for dim in variable.dims if dim not in (time, *others)])
    if not others:
        yield name, variable, assumed
    elif len(others) > 1 or others[0] in field.source.dims:
        raise ValueError(
            f"{name!r} lies over {variable.dims}, but all cells must share it; select or average "
            f"it to one series, as with .mean({others})"
        )
    else:
        numbered = variable[others[0]].dtype.kind in "iuf"
        for at, label in enumerate(variable[others[0]].to_numpy()):
            yield f"{name}_" * numbered + str(label), variable.isel({others[0]: at}), assumed


def _check_complete(keyword: str, name: str, values: Doubles, axis: TimeAxis) -> None:
    missing = np.isnan(values)
    if not missing.any():
        return
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    runs = [
        " to ".join(dict.fromkeys(map(axis.name_of, (a, b - 1)))) for a, b in edges[:_MOST_NAMED]
    ]
    more = f" and in {len(edges) - _MOST_NAMED} more periods" * (len(edges) > _MOST_NAMED)
    raise ValueError(
        f"the series {name!r} of {keyword} lacks values for {', '.join(runs)}{more}, which the "
        "data has; cut the data to the period that it covers, with .sel or a time range, or fill "
        "its gaps"
    )
