"""The one way to map a method over the cells of a field, lazily where the field is lazy."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from numpy.typing import NDArray

from msx._threads import sharing_threads, start_aside
from msx.cf.assumptions import Assumption, listed, warn_in_task, warn_of
from msx.cf.coordinates import attach_grid, link_to_grid
from msx.cf.metadata import DATA_NAME, annotate, coordinate, global_attributes, long_name_of
from msx.cf.roles import Labelled
from msx.cf.scalar_coords import with_own_scalars
from msx.cf.units import is_quantity
from msx.field.chunks.blockwise import over_chunks
from msx.field.chunks.rechunking import CHUNK_BYTES, IN_MEMORY_BYTES, with_few_cells
from msx.field.control import RUN_STEPS, condensed, with_control
from msx.field.covariates import with_covariates
from msx.field.field import Field
from msx.field.members import with_members, with_observed
from msx.field.rate_options import check_percent, means_of_anomalies, with_periods
from msx.field.reference import with_reference
from msx.methods.common.cells import Arrays, Cells, Doubles
from msx.methods.common.driver import answer, arrange, label_of
from msx.methods.common.method import MODEST_RESULT, Kind, Method
from msx.methods.common.options import Options
from msx.methods.common.output import OTHER, SERIES, TIME, Output
from msx.methods.common.runs import Runs

Inputs = dict[str, dict[Hashable, xr.Variable]]
"""The options that are data: by their name, and then by the record's."""

TASK_SECONDS = 0.5
"""What a task of a slow method should take, for all cores to have work and a bar to move."""

READ_RATE = 25e6
"""In bytes for each second of `Workload.seconds`, which allows for all gaps and a slow machine."""

_SHARED_DRIFT = Assumption(
    "the data does not share the control's drift, which in some cells would alone be significant",
    "if it does, as a run of the same model would, pass remove_drift=True",
)


def set_up(
    kind: type[Method[Kind]], field: Field, options: Kind
) -> tuple[Method[Kind], Field, Inputs]:
    """The method for this field, the field as the method needs it, and the `Inputs`."""
    kind, axis = kind.for_options(options), field.axis
    if axis.of_anomalies:
        options = options.for_anomalies(axis.variance_factor)
    field, options = with_covariates(*with_periods(field, options))
    field, inputs, labels = _inputs(field, options)
    keyword, n_series = kind.series_option(options), 1
    if keyword:
        along = vars(options)[keyword]
        field = field.along(along) if kind.on_sets else with_members(field, along)
        n_series = field.source.sizes[along]
    per_year = 1 / axis.step if axis.of_anomalies else 0
    method = kind(options.but(**labels), axis.size, n_series, steps_per_year=per_year)
    method.options.check_covariates()
    field = _in_small_tasks(method, field)
    for name, each in inputs.items():
        if isinstance(labels[name], Runs):
            each.update({key: condensed(method, runs, labels[name]) for key, runs in each.items()})
        if options.declared[name].per != "cell":
            field = _lazy_like(field, each)
    if vars(options).get("percent"):
        check_percent(field)
        if axis.of_anomalies:
            inputs["percent"] = means_of_anomalies(field, vars(options)["members"])
    warn_of(field.assumptions)
    return method, field, inputs


def _in_small_tasks(method: Method[Any], field: Field) -> Field:
    """Split the chunks whose results would be large, or that would keep one core busy for long."""
    size = method.result_bytes
    if method.on_sets:
        size = max(size, 8 * method.n_series * method.n_time)
    elif size <= MODEST_RESULT * method.n_time:
        size = 0
    size = max(size, int(CHUNK_BYTES * method.seconds_per_cell / TASK_SECONDS))
    whole = core_dims(method, field)
    return replace(
        field, records={k: with_few_cells(v, whole, size) for k, v in field.records.items()}
    )


def _inputs(field: Field, options: Options) -> tuple[Field, Inputs, dict[str, Any]]:
    """The field with their assumptions, the options that are data, and what stands for each."""
    given, inputs, labels = vars(options), Inputs(), dict[str, Any]()
    for name, value in options.inputs.items():
        match options.declared[name].per:
            case "step" if name == "observed":
                (field, inputs[name]), labels[name] = (
                    with_observed(field, given["members"], value),
                    "given",
                )
            case "step":
                field, inputs[name], labels[name] = with_reference(field, given["across"], value)
            case "run":
                field, inputs[name], labels[name] = with_control(field, value)
            case "cell":
                inputs[name], labels[name] = _maps(field, options, name, value)
    return field, inputs, labels


def core_dims(method: Method[Any], field: Field) -> list[Hashable]:
    """The dimensions of one cell's values: that of its series, if it has several, and time."""
    keyword = method.series_option(method.options)
    return [vars(method.options)[keyword], field.axis.dim] if keyword else [field.axis.dim]


def _maps(
    field: Field, options: Options, name: str, value: object
) -> tuple[dict[Hashable, xr.Variable], float | str]:
    """Each record's map of an option that has a value for each cell, and its label."""
    if not isinstance(value, Labelled) and not is_quantity(value):
        options.declared[name].checked(name, value)
    maps = {record: field.per_cell(name, value, record) for record in field.records}
    at_hand = [each.to_numpy() for each in maps.values() if not each.chunks]
    label = label_of(options, name, at_hand)
    return maps, label if len(at_hand) == len(maps) else "given"


def _lazy_like(field: Field, series: Mapping[Hashable, xr.Variable]) -> Field:
    """Chunk the records that are in memory, where the series that go with them are lazy."""
    records = dict(field.records)
    for name, other in series.items():
        if other.chunks and not records[name].chunks:
            shared = {d: sizes for d, sizes in other.chunksizes.items() if d != RUN_STEPS}
            records[name] = records[name].chunk({**shared, field.axis.dim: -1})
    return replace(field, records=records)


def map_method(kind: type[Method[Kind]], field: Field, options: Kind) -> xr.Dataset:
    """Run a method on every record of a field, and return its results with CF metadata.

    Every error is raised, and the null table is built, before any data is read. Only the command
    builds it while a large file is being read, which takes one thread at a time.
    """
    method, field, inputs = set_up(kind, field, options)
    axis, outputs, roles = field.axis, method.results, field.description.roles
    coords = {
        name: coordinate(
            output,
            np.interp(np.asarray(values), range(axis.size), axis.labels)
            if output.unit == "time"
            else values,
            axis.label_units,
        )
        for name, (output, values) in method.result_coords.items()
    }
    dims: dict[str, Hashable] = {TIME: axis.dim}
    for across in core_dims(method, field)[:-1]:
        dims[SERIES] = across
        if any(OTHER in each.dims for each in outputs.values()):
            other = dims[OTHER] = f"{across}_other"
            coords = {other: second_coordinate(field, across, other)} | coords
    method.check_size(_largest_piece(field, dims.values()))
    for record in field.records.values():
        if taken := [dim for dim in coords if dim in record.dims or dim in field.source.coords]:
            raise ValueError(
                f"the result has a dimension {taken[0]!r} of its own; "
                f"rename the input's first: .rename({taken[0]}='...')"
            )

    # The table is large, so it is an argument, which a graph holds once, and no part of the task.
    lazy, box = any(record.chunks for record in field.records.values()), np.empty((), object)
    slow_to_read = lazy and field.source.nbytes > max(
        IN_MEMORY_BYTES, READ_RATE * method.workload.seconds
    )
    # NumPy would unpack a bare list. A task that finds no table asks the method for it.
    box[()] = {} if slow_to_read and start_aside(method.prepare) else {"table": method.table()}
    shared = da.from_array(box, name=f"msx-table-{tokenize(box.item())}") if lazy else box
    task = _OnChunk(method, tuple(inputs), axis.labels, axis.step, axis.cycles, lazy)
    sizes = {dim: coord.size for dim, coord in coords.items() if coord.dims == (dim,)}

    results: dict[Hashable, xr.Variable] = {}
    for name, record in field.records.items():
        own = [each[name] for each in inputs.values()]
        found = _apply(task, dims, sizes, record.variable, shared if record.chunks else box, own)
        # CF puts further dimensions before those of time and space.
        order = list(record.dims)
        if OTHER in dims:
            order.insert(order.index(dims[SERIES]) + 1, dims[OTHER])
        for (label, output), variable in zip(outputs.items(), found, strict=True):
            variable = variable.transpose(..., *order, missing_dims="ignore")
            annotate(output, variable, record, axis)
            if label == "status" and (words := long_name_of(record)):
                variable.attrs[DATA_NAME] = words
            link_to_grid(variable, record, roles, axis.dim)
            results[label if name is None else f"{name}_{label}"] = variable
    if len(results) < len(field.records) * len(outputs):
        raise ValueError("two variables' results would share a name; rename one of the variables")

    attrs = result_attributes(method.name, method.title, field, method.settings)
    result = xr.Dataset(results, coords, attrs)
    if axis.dim in result.dims and axis.coord is not None:
        result = result.assign_coords({axis.dim: axis.coord})
    result = attach_grid(result, roles, axis.dim)
    return evenly_chunked(with_own_scalars(result, field.source))


def result_attributes(
    name: str, title: str, field: Field, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """The global attributes of a result, from the method's `settings` and the field's."""
    axis = field.axis
    settings = {"dim": axis.dim, **field.settings, **settings}
    shown = ", ".join(f"{k}={v!r}" for k, v in settings.items() if not isinstance(v, tuple))
    settings |= {"record": axis.description, "period": axis.span}
    if passed_over := field.description.passed_over:
        settings["passed_over"] = ", ".join(map(str, passed_over))
    settings |= listed(field.assumptions)
    return global_attributes(field.source, f"mstrend.{name}({shown})", title, settings)


def _largest_piece(field: Field, whole: Collection[Hashable]) -> int:
    """The most cells in one chunk of any record, or in the whole of one that is in memory."""
    return max(
        math.prod(
            max(record.variable.chunksizes[dim]) if record.chunks else size
            for dim, size in record.sizes.items()
            if dim not in whole
        )
        for record in field.records.values()
    )


@dataclass(frozen=True, eq=False)
class _OnChunk:
    """The task for one chunk: run the method, and put its results in the axis's terms."""

    method: Method[Any]
    inputs: tuple[str, ...]
    labels: Doubles
    step: float
    cycles: tuple[int, ...]
    lazy: bool

    __name__ = "msx"  # dask names the tasks after this

    def __call__(self, values: NDArray[Any], box: NDArray[Any], *inputs: NDArray[Any]) -> Any:
        cells, given = Cells.of(values, -1), dict(zip(self.inputs, inputs, strict=True))
        held, given = np.asarray(box).item(), arrange(self.method, cells, -1, given)
        with sharing_threads() if self.lazy else nullcontext():
            table = held["table"] if held else self.method.table()
            found = answer(self.method, cells, table, given, self.cycles)
        found = in_axis_terms(self.method, found, self.labels, self.step)
        if not vars(self.method.options).get("remove_drift") and np.any(
            found.get("drift_significant")
        ):
            warn_in_task(_SHARED_DRIFT)
        return tuple(map(np.asarray, found.values()))


def in_axis_terms(method: Method[Any], found: Arrays, labels: Doubles, step: float) -> Arrays:
    """A method's answer with times for its positions, and rates per unit of the axis."""
    found = dict(found)
    for name, output in method.results.items():
        if output.unit == "time":  # NaN stays NaN
            positions = np.fmin(found[name], len(labels)).astype(np.intp)
            found[name] = np.append(labels, np.nan)[positions]
        elif output.unit == "rate":
            found[name] = found[name] / step
        elif output.unit == "intercept":
            found[name] = found[name] - found["slope"] * labels[0]
    return found


def _apply(
    task: _OnChunk,
    dims: Mapping[str, Hashable],
    sizes: Mapping[str, int],
    record: xr.Variable,
    table: Any,
    inputs: Sequence[xr.Variable],
) -> tuple[xr.Variable, ...]:
    core, outputs = [dims[d] for d in (SERIES, TIME) if d in dims], task.method.results.values()
    if record.chunks:
        record = record.chunk(dict.fromkeys(core[:-1], -1))
        inputs = [
            each.chunk({d: record.chunksizes.get(d, -1) for d in each.dims}) for each in inputs
        ]
    else:
        inputs = [each.compute() for each in inputs]
    cores = [core, [], *([d for d in (*core, RUN_STEPS) if d in each.dims] for each in inputs)]
    own = [[dims.get(d, d) for d in each.dims] for each in outputs]
    known = dict[Hashable, int]([*record.sizes.items(), *sizes.items()])
    forms = [
        (tuple(known[dim] for dim in along), np.dtype(output.dtype))
        for along, output in zip(own, outputs, strict=True)
    ]
    run = partial(over_chunks, task, list(map(len, cores)), forms) if record.chunks else task
    found = xr.apply_ufunc(
        run if len(own) > 1 else lambda *arrays: run(*arrays)[0],
        record,
        xr.Variable((), table),
        *inputs,
        input_core_dims=cores,
        output_core_dims=own,
        dask="allowed",
        keep_attrs=False,
    )
    return found if isinstance(found, tuple) else (found,)


def evenly_chunked(result: xr.Dataset) -> xr.Dataset:
    """Zarr stores only chunks of one size, but for a smaller last one."""
    for variable in result.variables.values():
        uneven = {
            axis: max(sizes)
            for axis, sizes in enumerate(variable.chunks or ())
            if len(set(sizes[:-1])) > 1 or sizes[-1] > sizes[0]
        }
        if uneven:
            variable.data = variable.data.rechunk(uneven)
    return result


def second_coordinate(field: Field, across: Hashable, dim: str) -> xr.Variable:
    """The labels along `across` again; positions if it has none, or is stacked."""
    source, name = field.source, f"{across} of the second series of a pair"
    if across not in source.xindexes or len(source.xindexes.get_all_coords(across)) > 1:
        positions = Output(f"position along {name}", "i4", dims=(dim,))
        return coordinate(positions, range(source.sizes[across]))
    labels = source[across].variable
    attrs = {"long_name": name} | {k: labels.attrs[k] for k in ("units",) if k in labels.attrs}
    return xr.Variable((dim,), labels.to_numpy(), attrs, {"_FillValue": None})


def answer_now(method: Method[Any], field: Field, inputs: Inputs, name: Hashable) -> Arrays:
    """The outputs for the record `name`, in the axis's terms, from what `set_up` gave."""
    axis = field.axis
    last = core_dims(method, field)
    record = field.records[name].transpose(..., *last)
    given = {}
    for key, each in inputs.items():
        along = [dim for dim in (axis.dim, RUN_STEPS) if dim in each[name].dims]
        given[key] = each[name].set_dims([*record.dims[: -len(last)], *along]).to_numpy()
    cells = Cells.of(record.to_numpy(), -1)
    found = answer(method, cells, method.table(), arrange(method, cells, -1, given), axis.cycles)
    return in_axis_terms(method, found, axis.labels, axis.step)
