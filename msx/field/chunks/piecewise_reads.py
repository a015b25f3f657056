"""Read the chunks of a file-backed dask array in smaller pieces.

Rechunking a dask array reads each chunk whole and cuts it afterwards. Here the cut moves down
the graph to the file instead, through the steps for which that gives the same values:
concatenation, selection, transposition and arithmetic. Any other step ends the attempt.
"""

import operator
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from msx.field.chunks import internals
from msx.field.chunks.file_cache import Uncached

Chunks = tuple[tuple[int, ...], ...]
Region = tuple[range | np.ndarray, ...]
"""The positions wanted along each axis."""

_OPERATORS = "add sub mul truediv pow neg abs gt ge lt le eq ne and_ or_ invert"
_ELEMENTWISE = (np.where, *operator.attrgetter(*_OPERATORS.split())(operator))


class _UnknownStep(Exception):
    """The graph holds a step through which a cut cannot move."""


@dataclass(frozen=True)
class _Block:
    """A chunk that is not yet read: its shape, and the task that gives any region of it."""

    shape: tuple[int, ...]
    cut: Callable[[Region], Any]


def read_in_pieces(array: da.Array, chunks: Chunks) -> da.Array:
    """Give `array` with finer `chunks`, each read on its own; as it is if its graph forbids that.

    Every chunk boundary of `array` must be one of `chunks` too.
    """
    name = f"read-piece-{tokenize(array, chunks)}"
    tracer = _Tracer(array)
    axes = [list(nest(old, new)) for old, new in zip(array.chunks, chunks, strict=True)]
    try:
        for place in product(*map(enumerate, axes)):
            key = (name, *(index for index, _ in place))
            block = tracer.block((array.name, *(parent for _, (parent, _) in place)))
            region = tuple(positions for _, (_, positions) in place)
            tracer.layer[key] = internals.Task(key, np.asarray, block.cut(region))
    except (_UnknownStep, RecursionError):
        return array
    graph = HighLevelGraph.from_collections(name, tracer.layer, dependencies=())
    return da.Array(graph, name, chunks, meta=array)


def nest(old: tuple[int, ...], new: tuple[int, ...]) -> Iterator[tuple[int, range]]:
    """For each new chunk, the old chunk that holds it and its positions there."""
    parent = start = 0
    for size in new:
        while start == old[parent]:
            parent, start = parent + 1, 0
        yield parent, range(start, start + size)
        start += size


class _Tracer:
    """Follows chunks back to their files, and gathers the tasks that read pieces of them."""

    def __init__(self, array: da.Array) -> None:
        self.graph = internals.convert_legacy_graph(dict(array.dask))
        self.layer: dict[Any, Any] = {}
        self.blocks: dict[Hashable, _Block] = {}
        # Dask's own functions for these steps have no public names, so it is asked to show them.
        sample = da.from_array(np.arange(6), chunks=3, lock=True)
        self.slicing = (operator.getitem, _function_of(sample), _function_of(sample[1:]))
        self.take, self.cast = _function_of(sample[[2, 0]]), _function_of(sample.astype(float))

    def block(self, key: Any) -> _Block:
        if key not in self.blocks:
            self.blocks[key] = self._trace(key, self.graph.get(key))
        return self.blocks[key]

    def _trace(self, key: Any, node: Any) -> _Block:
        if isinstance(node, internals.Alias):
            return self.block(node.target)
        if isinstance(node, internals.DataNode):
            return self._source(key, node)
        if not isinstance(node, internals.Task) or not node.args:
            raise _UnknownStep
        func, (first, *rest) = node.func, node.args
        if func in (*_ELEMENTWISE, self.cast) or _is_simple_ufunc(func):
            return self._elementwise(node)
        if not isinstance(first, internals.TaskRef):
            raise _UnknownStep
        if func is np.transpose and not rest and "axes" in node.kwargs:
            return _transposed(self.block(first.key), node.kwargs["axes"])
        if len(rest) == 1 and not node.kwargs:
            index = self._constant(rest[0])
            if func in self.slicing:
                return _selected(self.block(first.key), index)
            if func is self.take:
                return _selected(self.block(first.key), index[1])
        raise _UnknownStep

    def _constant(self, argument: Any) -> Any:
        if isinstance(argument, internals.TaskRef):
            argument = self.graph.get(argument.key, argument)
        if not isinstance(argument, internals.GraphNode | internals.TaskRef):
            return argument
        if not isinstance(argument, internals.DataNode):
            raise _UnknownStep
        return argument.value

    def _source(self, key: Any, node: Any) -> _Block:
        source = node.value.source if isinstance(node.value, Uncached) else node.value
        indexer = getattr(source, "indexer_cls", object)
        if type(source) is not np.ndarray and not issubclass(indexer, internals.OuterIndexer):
            raise _UnknownStep

        def cut(region: Region) -> Any:
            # Named by its region, so that `x.where(x > 0)` reads each piece once.
            index = tuple(map(_as_index, region))
            piece = f"read-{tokenize(key, index)}"
            self.layer[key] = node
            self.layer[piece] = _call(_read, internals.TaskRef(key), index, piece)
            return internals.TaskRef(piece)

        return _Block(source.shape, cut)

    def _elementwise(self, node: Any) -> _Block:
        operands = [
            self.block(arg.key) if isinstance(arg, internals.TaskRef) else self._constant(arg)
            for arg in node.args
        ]
        others = [x for x in (*operands, *node.kwargs.values()) if not isinstance(x, _Block)]
        if not all(np.isscalar(x) or isinstance(x, np.dtype) or _is_0d(x) for x in others):
            raise _UnknownStep
        shape = np.broadcast_shapes(*(x.shape for x in operands if isinstance(x, _Block)))

        def cut_operand(operand: Any, region: Region) -> Any:
            if not isinstance(operand, _Block):
                return internals.DataNode(None, operand)
            own = zip(operand.shape, region[len(shape) - len(operand.shape) :], strict=True)
            return operand.cut(tuple(range(1) if n == 1 else part for n, part in own))

        def cut(region: Region) -> Any:
            values = internals.Task(
                None, node.func, *(cut_operand(x, region) for x in operands), **node.kwargs
            )
            return _call(np.broadcast_to, values, tuple(map(len, region)))

        return _Block(shape, cut)


def _function_of(array: da.Array) -> Any:
    """The function with which dask makes the first chunk of `array`."""
    return internals.convert_legacy_graph(dict(array.dask))[array.name, 0].func


def _call(func: Callable[..., Any], values: Any, setting: Any, key: str | None = None) -> Any:
    return internals.Task(key, func, values, internals.DataNode(None, setting))


def _is_simple_ufunc(func: object) -> bool:
    return isinstance(func, np.ufunc) and func.signature is None and func.nout == 1


def _is_0d(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 0


def _transposed(block: _Block, axes: tuple[int, ...]) -> _Block:
    def cut(region: Region) -> Any:
        inner = block.cut(tuple(region[axis] for axis in np.argsort(axes)))
        return _call(np.transpose, inner, axes)

    return _Block(tuple(block.shape[axis] for axis in axes), cut)


def _selected(block: _Block, index: Any) -> _Block:
    """`block[index]`, for slices with either numbers and new axes or one list of positions."""
    if not isinstance(index, tuple) or sum(i is not None for i in index) != len(block.shape):
        raise _UnknownStep
    only_one = sum(not isinstance(i, slice) for i in index) == 1
    sizes = iter(block.shape)
    shape: list[int] = []
    kept: list[tuple[int | None, Any]] = []  # for each axis of `block`: its new axis, positions
    for item in index:
        if item is None:
            shape.append(1)
        elif isinstance(item, int | np.integer) and not isinstance(item, bool):
            position = range(next(sizes))[item]
            kept.append((None, range(position, position + 1)))
        elif isinstance(item, slice) or (only_one and _is_positions(item)):
            size = next(sizes)
            positions = range(size)[item] if isinstance(item, slice) else np.arange(size)[item]
            kept.append((len(shape), positions))
            shape.append(len(positions))
        else:
            raise _UnknownStep
    new_axes = set(range(len(shape))) - {axis for axis, _ in kept}

    def cut(region: Region) -> Any:
        if any(len(region[axis]) != 1 for axis in new_axes):
            raise _UnknownStep
        inner = tuple(own if axis is None else _within(own, region[axis]) for axis, own in kept)
        return _call(np.reshape, block.cut(inner), tuple(map(len, region)))

    return _Block(tuple(shape), cut)


def _is_positions(item: object) -> bool:
    return isinstance(item, np.ndarray) and item.ndim == 1 and item.dtype.kind in "iu"


def _within(positions: range | np.ndarray, wanted: range | np.ndarray) -> range | np.ndarray:
    if isinstance(wanted, range):
        return positions[_as_index(wanted)]
    return np.asarray(positions)[wanted]


def _as_index(positions: range | np.ndarray) -> Any:
    if isinstance(positions, range):
        stop = positions.stop if positions.stop >= 0 else None
        return slice(positions.start, stop, positions.step)
    return positions


def _read(source: Any, index: tuple[Any, ...]) -> np.ndarray:
    if not isinstance(source, np.ndarray):
        return np.asarray(source[index])
    for axis, item in enumerate(index):
        source = source[(slice(None),) * axis + (item,)]
    return source
