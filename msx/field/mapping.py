"""The one way to map a method over the cells of a field, lazily where the field is lazy."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from math import prod
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from numpy.typing import NDArray

from msx.field.cf import Output, global_attributes
from msx.field.companions import attach_grid
from msx.field.field import Field, Inputs
from msx.methods.common.cells import Arrays


@dataclass(frozen=True, eq=False)
class Mapped:
    """A method as the field layer sees it.

    Attributes
    ----------
    name : str
        The accessor method, for the history.
    title : str
    function : callable
        ``function(values, shared, *inputs)`` returns the `outputs` by name. `values` has the
        `core` dimensions and then time last; a result has its `Output.dims` last. It must
        pickle, and be small.
    outputs : mapping
    settings : mapping
        The options that take effect.
    shared : object
        Something large that every chunk needs, such as null tables. A graph holds it once.
    core : tuple
        Dimensions besides time that `function` needs whole.
    coords : mapping
        Coordinates of the dimensions that the outputs add.
    """

    name: str
    title: str
    function: Callable[..., Mapping[str, NDArray[Any]]]
    outputs: Mapping[str, Output]
    settings: Mapping[str, Any]
    shared: object = None
    core: tuple[Hashable, ...] = ()
    coords: Mapping[Hashable, xr.Variable] = field(default_factory=dict)


def map_cells(source: Field, method: Mapped, inputs: Inputs | None = None) -> xr.Dataset:
    """Run a method on every record of a field, and return its results with CF metadata.

    `inputs` gives each record's further arguments, which are broadcast against its cells and
    may have its time dimension.
    """
    axis = source.axis
    lazy = any(record.chunks for record in source.records.values())
    box = np.empty((), object)
    box[()] = {"shared": method.shared}  # NumPy would unpack a bare list
    shared = da.from_array(box, name=f"msx-shared-{tokenize(method.shared)}") if lazy else box

    results: dict[Hashable, xr.Variable] = {}
    for name, record in source.records.items():
        if taken := [dim for dim in method.coords if dim in record.dims or dim in record.coords]:
            raise ValueError(
                f"the result has a dimension {taken[0]!r} of its own; "
                f"rename the input's first: .rename({taken[0]}='...')"
            )
        extra = inputs[name] if inputs else ()
        found = _apply(source, method, record.variable, shared if record.chunks else box, extra)
        for (label, output), variable in zip(method.outputs.items(), found, strict=True):
            # CF puts further dimensions before those of time and space.
            order = [dim for dim in record.dims if dim in variable.dims]
            variable = variable.transpose(..., *order)
            output.describe(variable, record, axis)
            results[label if name is None else f"{name}_{label}"] = variable
    if len(results) < len(source.records) * len(method.outputs):
        raise ValueError("two variables' results would share a name; rename one of the variables")

    settings = {"dim": axis.dim, "seasonal": axis.seasonal, **method.settings}
    shown = ", ".join(f"{k}={v!r}" for k, v in settings.items() if not isinstance(v, tuple))
    settings |= {"record": axis.description, "period": axis.span}
    call = f"mstrend.{method.name}({shown})"
    attrs = global_attributes(source.source, call, method.title, settings)
    result = xr.Dataset(results, dict(method.coords), attrs)
    if axis.dim in result.dims and axis.coord is not None:
        result = result.assign_coords({axis.dim: axis.coord})
    return _evenly_chunked(attach_grid(result, source.source, axis.dim))


def largest_piece(source: Field, core: Sequence[Hashable] = ()) -> int:
    """The most cells in one chunk of any record, or in the whole of one that is in memory."""
    whole = (source.axis.dim, *core)
    return max(
        prod(
            max(record.variable.chunksizes[dim]) if record.chunks else size
            for dim, size in record.sizes.items()
            if dim not in whole
        )
        for record in source.records.values()
    )


def at_positions(labels: NDArray[np.float64], positions: NDArray[Any]) -> NDArray[np.float64]:
    """The labels of the steps at these whole positions; NaN stays NaN."""
    return np.asarray(np.append(labels, np.nan)[np.fmin(positions, len(labels)).astype(np.intp)])


@dataclass(frozen=True, eq=False)
class _OnChunk:
    """The task for one chunk: call the method, and put its results in the axis's terms."""

    function: Callable[..., Mapping[str, NDArray[Any]]]
    outputs: Mapping[str, Output]
    labels: NDArray[np.float64]
    step: float

    __name__ = "msx"  # dask names the tasks after this

    def __call__(self, values: NDArray[Any], box: NDArray[Any], *inputs: NDArray[Any]) -> Any:
        found: Arrays = dict(self.function(values, np.asarray(box).item()["shared"], *inputs))
        for name, output in self.outputs.items():
            if output.unit == "time":
                found[name] = at_positions(self.labels, found[name])
            elif output.unit == "rate":
                found[name] = found[name] / self.step
        arrays = tuple(np.asarray(found[name], out.dtype) for name, out in self.outputs.items())
        return arrays if len(arrays) > 1 else arrays[0]


def _apply(
    source: Field, method: Mapped, record: xr.Variable, shared: Any, inputs: Sequence[xr.Variable]
) -> tuple[xr.Variable, ...]:
    axis = source.axis
    core = [*method.core, axis.dim]
    if record.chunks:
        record = record.chunk(dict.fromkeys(method.core, -1))
        inputs = [each.chunk({d: record.chunksizes[d] for d in each.dims}) for each in inputs]
    else:
        inputs = [each.compute() for each in inputs]
    sizes = {dim: coord.size for dim, coord in method.coords.items() if coord.dims == (dim,)}
    found = xr.apply_ufunc(
        _OnChunk(method.function, method.outputs, axis.labels, axis.step),
        record,
        xr.Variable((), shared),
        *inputs,
        input_core_dims=[core, [], *([d for d in core if d in each.dims] for each in inputs)],
        output_core_dims=[output.dims for output in method.outputs.values()],
        dask="parallelized",
        output_dtypes=[np.dtype(output.dtype) for output in method.outputs.values()],
        dask_gufunc_kwargs={"output_sizes": sizes},
        keep_attrs=False,
    )
    return found if isinstance(found, tuple) else (found,)


def _evenly_chunked(result: xr.Dataset) -> xr.Dataset:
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
