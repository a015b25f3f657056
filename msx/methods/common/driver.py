"""Run any method on arrays. A field's chunks come this way too."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msx.methods.common.cells import Arrays, Cells, Doubles, as_array, in_batches
from msx.methods.common.checks import check_integer
from msx.methods.common.cycles import has_cycle
from msx.methods.common.keywords import Keywords, make_options, with_keywords
from msx.methods.common.method import Kind, Method
from msx.methods.common.options import Options
from msx.methods.common.output import ROW, TIME
from msx.methods.common.percent import in_percent, positive_mean
from msx.methods.common.result import Origin, Result
from msx.methods.common.runs import Runs, as_runs
from msx.methods.common.status import Status


class ArrayFunction(Protocol[Keywords]):
    """A method as a function on arrays."""

    __name__: str

    def __call__(
        self, data: ArrayLike, axis: int = -1, *args: Keywords.args, **options: Keywords.kwargs
    ) -> Result: ...


def array_function(
    kind: Callable[Keywords, Kind],
) -> Callable[[Callable[[ArrayLike, int, Kind], Result]], ArrayFunction[Keywords]]:
    """Turn ``function(data, axis, options)`` into ``function(data, axis=-1, *, alpha=...)``."""

    def decorate(function: Callable[[ArrayLike, int, Kind], Result]) -> Any:
        def call(data: ArrayLike, axis: int = -1, **keywords: Any) -> Result:
            return function(data, axis, *make_options([kind], keywords, "axis"))

        return with_keywords(call, function, [kind], _LEADING)

    return decorate


_LEADING = """data : array_like
    Evenly spaced series. NaN, infinite and masked values are gaps.
axis : int
    The time axis."""


def run(kind: type[Method[Kind]], data: ArrayLike, axis: int, options: Kind) -> Result:
    """What an array function returns."""
    if kind.on_sets:
        data, axis = _series_last(data, axis, vars(options)["across"]), -1
    cells, inputs = Cells.of(data, axis), options.inputs
    runs = {
        k: as_runs(k, v, cells, axis) for k, v in inputs.items() if options.declared[k].per == "run"
    }
    labels = {
        name: Runs(*runs[name].shape[-2:]) if name in runs else label_of(options, name, [value])
        for name, value in inputs.items()
    }
    n_series = cells.shape[-1] if kind.on_sets else 1
    method = kind(options.but(**labels), cells.n_time, n_series)
    method.check_size(cells.values.shape[1] // n_series)
    inputs |= {name: condense(method, each) for name, each in runs.items()}
    arranged = arrange(method, cells, axis, inputs)
    found = answer(method, cells, method.table(), arranged)
    for name, output in method.outputs.items():
        if output.dims == (TIME,):
            found[name] = np.moveaxis(found[name], -1, axis)
    result = Result(found | method.listed_coords, method.settings)
    result.origin = Origin(method.name, method.outputs, axis)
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
    """The method's outputs, each with the cells' shape and then its own dimensions.

    A cell with a strong cycle of one of the lengths `cycles` is not tested.
    """
    shape, values = cells.shape, cells.values
    if cycles and method.minds_cycles and (cyclic := has_cycle(values, cycles)).any():
        found = answer(method, Cells(np.where(cyclic, np.nan, values), shape), table, inputs)
        counts = np.isfinite(values).sum(axis=0)
        for name, own in ("status", Status.SEASONAL_CYCLE), ("n_valid", counts.reshape(shape)):
            found[name] = np.where(cyclic.reshape(shape), own, found[name]).astype(
                found[name].dtype
            )
        return found
    if method.on_sets:
        shape = shape[:-1]
        values = values.reshape(cells.n_time, math.prod(shape), method.n_series)

    def of(part: slice) -> Arrays:
        own = {name: each[..., part] for name, each in inputs.items()}
        mean = own.pop("percent", None)
        found = method.answer(values[:, part], table, **own)
        if vars(method.options).get("percent"):
            found = in_percent(
                found, outputs, positive_mean(values[:, part]) if mean is None else mean
            )
        return {name: np.asarray(found[name], each.dtype) for name, each in outputs.items()}

    outputs, n_cells, work = method.outputs, values.shape[1], method.work_per_cell
    # One cell's result may be large, and joining batches would copy it.
    found = in_batches(of, n_cells, work) if work and n_cells > 1 else of(slice(None))
    return {
        name: each if ROW in outputs[name].dims else each.reshape(shape + each.shape[1:])
        for name, each in found.items()
    }


def _series_last(data: ArrayLike, axis: int, across: Any) -> NDArray[Any]:
    """The data as (..., series, time)."""
    array = as_array(data)
    if array.ndim < 2:
        raise ValueError("the data has no axis besides time; stack the series into one array")
    check_integer("axis", axis, -array.ndim, array.ndim - 1)
    if across is None:
        return np.moveaxis(array, axis, -1)
    check_integer("across", across, -array.ndim, array.ndim - 1)
    if across % array.ndim == axis % array.ndim:
        raise ValueError("across is the time axis; give the axis along which the series lie")
    return np.moveaxis(array, (across, axis), (-2, -1))
