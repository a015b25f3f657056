"""Run any method on arrays. A field's chunks come this way too."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msx._threads import is_sharing, thread_count
from msx.methods.common.cells import MOST_BATCHES, Arrays, Cells, Doubles, as_array, in_batches
from msx.methods.common.checks import check_integer
from msx.methods.common.covariates import on_positions
from msx.methods.common.cycles import has_cycle
from msx.methods.common.keywords import Keywords, make_options, with_keywords
from msx.methods.common.method import LEAN_BATCH, Kind, Method
from msx.methods.common.options import Options
from msx.methods.common.output import ROW, TIME
from msx.methods.common.result import Origin, Result
from msx.methods.common.runs import Runs, as_runs
from msx.methods.common.status import Status


class ArrayFunction(Protocol[Keywords]):
    """A method as a function on arrays."""

    __name__: str

    def __call__(
        self,
        data: ArrayLike,
        axis: int = -1,
        *args: Keywords.args,
        **options: Keywords.kwargs,
    ) -> Result: ...


def array_function(
    kind: Callable[Keywords, Kind],
) -> Callable[[Callable[[ArrayLike, int, Kind], Result]], ArrayFunction[Keywords]]:
    """Turn ``function(data, axis, options)`` into ``function(data, axis=-1, *, alpha=...)``."""

    def decorate(function: Callable[[ArrayLike, int, Kind], Result]) -> Any:
        def call(data: ArrayLike, axis: int = -1, **keywords: Any) -> Result:
            return function(data, axis, *make_options([kind], keywords, "axis"))

        return with_keywords(call, function, [kind], inspect.getdoc(function) or "", "arrays")

    return decorate


def run(kind: type[Method[Kind]], data: ArrayLike, axis: int, options: Kind) -> Result:
    """What an array function returns."""
    kind, own_axis = kind.for_options(options), axis
    if keyword := kind.series_option(options):
        data, axis = _series_last(data, axis, keyword, vars(options)[keyword]), -1
    if keyword == "members":  # the results lie as one member does
        own_axis, members = (each % np.ndim(data) for each in (own_axis, vars(options)[keyword]))
        own_axis -= members < own_axis
    cells, inputs = Cells.of(data, axis), options.inputs
    runs = {
        k: as_runs(k, v, cells, axis) for k, v in inputs.items() if options.declared[k].per == "run"
    }
    labels: dict[str, Any] = {
        name: Runs(*runs[name].shape[-2:]) if name in runs else label_of(options, name, [value])
        for name, value in inputs.items()
    }
    labels |= {k: on_positions(k, v, cells.n_time) for k, v in options.shared_inputs.items()}
    n_series = cells.shape[-1] if keyword else 1
    method = kind(options.but(**labels), cells.n_time, n_series)
    method.options.check_covariates()
    method.check_size(cells.values.shape[1] // n_series)
    inputs |= {name: condense(method, each) for name, each in runs.items()}
    arranged = arrange(method, cells, own_axis, inputs)
    found = answer(method, cells, method.table(), arranged)
    for name, output in method.results.items():
        if output.dims == (TIME,):
            found[name] = np.moveaxis(found[name], -1, own_axis)
    result = Result(found | method.listed_coords, method.settings)
    result.origin = Origin(method.name, method.results, own_axis)
    return result


def label_of(options: Options, name: str, values: Sequence[Any]) -> float | str:
    """Check the values of an option that is data, and give what the attributes say of them."""
    declared = options.declared[name]
    checked = [declared.checked(name, each) for each in values]
    if declared.per == "step" or any(np.ndim(each) for each in checked):
        return "given"
    numbers = set(map(float, checked))
    return numbers.pop() if len(numbers) == 1 else "given"


def condense(method: Method[Any], runs: NDArray[Any]) -> Doubles:
    """`Method.condense`, from (..., run, time) to (..., k)."""
    *shape, n_runs, n_steps = runs.shape
    values = Cells.of(runs, -1).values.reshape(n_steps, math.prod(shape), n_runs)
    found = in_batches(
        lambda part: {"": method.condense(values[:, part])}, values.shape[1], 4 * n_runs * n_steps
    )[""]
    return found.reshape(*shape, found.shape[-1])


def arrange(method: Method[Any], cells: Cells, axis: int, inputs: Mapping[str, Any]) -> Arrays:
    """The options that are data, with the cells as their last axis. Runs come condensed."""
    found: Arrays = {}
    if method.series_option(method.options):
        cells = replace(cells, shape=cells.shape[:-1])
    for name, value in inputs.items():
        match method.options.declared[name].per:
            case "cell" | None:  # the means that go with ``percent`` come this way too
                found[name] = cells.spread(name, value)
            case "step":
                found[name] = cells.paired(name, value, axis)
            case "run":
                found[name] = Cells.of(
                    np.broadcast_to(value, cells.shape + value.shape[-1:]), -1
                ).values
    return found


def answer(
    method: Method[Any], cells: Cells, table: Any, inputs: Arrays, cycles: Sequence[int] = ()
) -> Arrays:
    """The method's results, each with the cells' shape and then its own dimensions.

    A cell with a strong cycle of one of the lengths `cycles` is not tested.
    """
    shape, values = cells.shape, cells.values
    if method.series_option(method.options):
        shape = shape[:-1]
        values = values.reshape(cells.n_time, math.prod(shape), method.n_series)
    if cycles and method.minds_cycles and (cyclic := has_cycle(cells.values, cycles)).any():
        cyclic = np.asarray(cyclic.reshape(-1, method.n_series).any(axis=1))
        blanked = np.where(cyclic.repeat(method.n_series), np.nan, cells.values)
        found = answer(method, replace(cells, values=blanked), table, inputs)
        counts = np.isfinite(values).reshape(cells.n_time, len(cyclic), -1).any(axis=2).sum(axis=0)
        for name, own in ("status", Status.SEASONAL_CYCLE), ("n_valid", counts.reshape(shape)):
            found[name] = np.where(cyclic.reshape(shape), own, found[name]).astype(
                found[name].dtype
            )
        return found

    def of(part: slice) -> Arrays:
        own = {name: each[..., part] for name, each in inputs.items()}
        return method.respond(values[:, part], table, **own)

    results, n_cells = method.results, values.shape[1]
    # One cell's result may be large, and joining batches would copy it. Rows come in one batch.
    batched = method.batch_work and n_cells > 1 and not any(ROW in v.dims for v in results.values())
    work, outermost = method.batch_work, not is_sharing()
    if outermost and thread_count() > 1:  # the threads together then hold as much as one would
        work = max(work, cells.n_time * method.n_series * MOST_BATCHES // LEAN_BATCH)
    found = in_batches(of, n_cells, work, outermost) if batched else of(slice(None))
    return {
        name: each if ROW in results[name].dims else each.reshape(shape + each.shape[1:])
        for name, each in found.items()
    }


def _series_last(data: ArrayLike, axis: int, keyword: str, across: Any) -> NDArray[Any]:
    """The data as (..., series, time)."""
    array = as_array(data)
    if array.ndim < 2:
        raise ValueError("the data has no axis besides time; stack the series into one array")
    check_integer("axis", axis, -array.ndim, array.ndim - 1)
    if across is None:
        return np.moveaxis(array, axis, -1)
    check_integer(keyword, across, -array.ndim, array.ndim - 1)
    if across % array.ndim == axis % array.ndim:
        raise ValueError(f"{keyword} is the time axis; give the axis along which the series lie")
    return np.moveaxis(array, (across, axis), (-2, -1))
