"""Make gaps of the values outside ``valid_range``, ``valid_min`` and ``valid_max``.

Files state the range in packed or in unpacked units, and often carry one that a change of units
has outdated. So it is tried on a sample of the values first. The sample follows the layout on disk,
not the chunks asked for, and one verdict holds for all the files of a record.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from msx.cf.assumptions import Assumption, attach
from msx.cf.missing_values import PACKING, VALID_RANGE, meant_dtype, numbers_in
from msx.cf.roles import Roles
from msx.field.chunks.file_cache import read_uncached
from msx.field.chunks.rechunking import CHUNK_BYTES, default_chunks
from msx.io.decoding import is_small
from msx.methods.common.checks import warn

TILES = 16
TILE_BYTES = 2**18

FEW_FLAGS = 8
"""Flags are a few values, each of them repeated. Data that a range cuts off has many."""

Limits = tuple[float, float]
Sample = tuple[xr.Variable, np.ndarray]


@dataclass(frozen=True)
class _Stated:
    """A range as a file gives it. A missing end is infinite."""

    low: float
    high: float
    in_floats: bool


def find_limits(files: Sequence[xr.Dataset], labels: Sequence[str]) -> list[dict[Hashable, Limits]]:
    """For each unpacked file, the limits of its variables in the units of their values.

    The attributes move to the encoding, as they need not hold for the unpacked values.
    """
    alike: dict[tuple[Hashable, _Stated], list[int]] = {}
    for number, data in enumerate(files):
        for name, stated in _take_ranges(data):
            alike.setdefault((name, stated), []).append(number)
    limits: list[dict[Hashable, Limits]] = [{} for _ in files]
    for (name, stated), numbers in alike.items():
        variables = [files[number].variables[name] for number in numbers]
        samples = list(_sample(variables))
        packed = _reading_that_fits(stated, samples)
        if packed is None:
            ignored = (
                f"the valid range of {name!r}, {stated.low:g} to {stated.high:g}, excludes most of "
                "its values and is ignored"
            )
            warn(
                f"{labels[numbers[0]]}: {ignored}; if some of them are flags, correct the range in "
                "the file, or list them as its missing_value"
            )
            for variable in variables:
                attach(variable, [Assumption(ignored)])
            continue
        for number, variable in zip(numbers, variables, strict=True):
            own = _limits(stated, variable, packed)
            counts = variable.dtype.kind != "f" and is_small(variable)
            if not counts or _outside(variable.values, own).any():
                limits[number][name] = own
    return limits


def within(data: xr.Dataset, limits: dict[Hashable, Limits]) -> xr.Dataset:
    """The chunked dataset with gaps outside the limits, by steps that can be read in pieces."""
    data = data.copy()
    for name, (low, high) in limits.items():
        variable = data.variables[name]
        values = variable.data.astype(np.result_type(variable.dtype, np.float32))
        variable.data = np.where(_outside(values, (low, high)), values.dtype.type(np.nan), values)
        if not variable.encoding.keys() & {"_FillValue", "missing_value"}:
            for key in ("dtype", "_Unsigned", *PACKING):  # such integers could not hold the gaps
                variable.encoding.pop(key, None)
    return data


def _outside(values: np.ndarray, limits: Limits) -> np.ndarray:
    return (values < limits[0]) | (values > limits[1])


def _take_ranges(data: xr.Dataset) -> Iterator[tuple[Hashable, _Stated]]:
    """The ranges of the data. Those of coordinates, as -180 to 180 for 0 to 360, are left alone."""
    roles = Roles(data)
    describing = roles.descriptors | roles.labels
    for name, variable in data.data_vars.variables.items():
        if not variable.attrs.keys() & VALID_RANGE or variable.dtype.kind not in "iuf":
            continue
        if name in describing or not variable.ndim or not variable.size:
            continue
        found = {key: variable.attrs.pop(key) for key in VALID_RANGE if key in variable.attrs}
        variable.encoding.update(found)
        both, least, most = (np.array(numbers_in(found.get(key))) for key in VALID_RANGE)
        ends = (both[:1], both[1:]) if both.size == 2 else (least[:1], most[:1])
        low, high = (
            _with_sign(end[0], variable) if end.size and not np.isnan(end[0]) else default
            for end, default in zip(ends, (-math.inf, math.inf), strict=True)
        )
        if (low, high) != (-math.inf, math.inf):
            yield name, _Stated(low, high, any(e.size and e.dtype.kind == "f" for e in ends))


def _stored_dtype(variable: xr.Variable) -> np.dtype:
    return meant_dtype(np.dtype(variable.encoding["dtype"]), variable.encoding.get("_Unsigned"))


def _with_sign(end: np.number, variable: xr.Variable) -> float:
    """Under ``_Unsigned``, the byte -6 stands for 250."""
    dtype = _stored_dtype(variable)
    if "_Unsigned" in variable.encoding and dtype.kind + end.dtype.kind == "ui" and end < 0:
        return float(int(end) + 256**dtype.itemsize)
    return float(end)


def _sample(variables: Sequence[xr.Variable]) -> Iterator[Sample]:
    """Values that are no gaps, from tiles spread over the files and all their dimensions."""
    layouts = [default_chunks(variable, None, TILE_BYTES) for variable in variables]
    tile_bytes = math.prod(layouts[0].values()) * variables[0].dtype.itemsize
    # Multiples of irrational numbers fill each dimension evenly, and in step with no season.
    strides = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19])
    seen = set()
    for turn in range(min(max(4 * CHUNK_BYTES // tile_bytes, 3), TILES)):
        shares = (0.5 + turn * strides) % 1
        position = int(shares[0] * len(variables))
        variable, sizes = variables[position], layouts[position]
        starts = tuple(
            int(share * length) // size * size
            for share, length, size in zip(
                np.resize(shares[1:], variable.ndim), variable.shape, sizes.values(), strict=True
            )
        )
        if (position, starts) not in seen:
            seen.add((position, starts))
            tile = tuple(slice(a, a + n) for a, n in zip(starts, sizes.values(), strict=True))
            values = read_uncached(variable[tile]).ravel()
            values = values[:: (values.nbytes // TILE_BYTES) | 1]
            yield variable, values[~np.isnan(values)]


def _reading_that_fits(stated: _Stated, samples: Sequence[Sample]) -> bool | None:
    """Whether the range is in packed units; None if it excludes most values either way."""
    values = np.concatenate([each for _, each in samples])
    outside = {
        packed: np.concatenate(
            [_outside(each, _limits(stated, variable, packed)) for variable, each in samples]
        )
        for packed in (True, False)
    }
    disputed = values[outside[True] & ~outside[False]]
    likely = _looks_packed(stated, samples[0][0], disputed, values[~outside[True]])
    fitting = (each for each in (likely, not likely) if 2 * outside[each].sum() <= values.size)
    return next(fitting, None)


def _looks_packed(
    stated: _Stated, variable: xr.Variable, disputed: np.ndarray, kept: np.ndarray
) -> bool:
    """Whether a valid range is in packed units, judged by the values or else by its own type.

    CF asks for packed units. Floats on integers are unpacked, if the packing comes near them.
    """
    dtype = _stored_dtype(variable)
    ends = [end for end in (stated.low, stated.high) if math.isfinite(end)]
    if dtype.kind != "f":
        room = np.iinfo(dtype)
        if not all(end.is_integer() and room.min <= end <= room.max for end in ends):
            return False
    lost, left = np.unique(disputed).size, np.unique(kept).size
    if lost > max(FEW_FLAGS, left):
        return False
    if dtype.kind == "f" or 0 < lost <= min(FEW_FLAGS, left - 1, disputed.size // 3):
        return True
    scale, offset = _packing(variable)
    reach = 4 * 256**dtype.itemsize * abs(float(scale))
    return not stated.in_floats or any(abs(end - float(offset)) > reach for end in ends)


def _packing(variable: xr.Variable) -> tuple[float, float]:
    return variable.encoding.get("scale_factor", 1), variable.encoding.get("add_offset", 0)


def _limits(stated: _Stated, variable: xr.Variable, packed: bool) -> Limits:
    """The range in the units and the precision of the values, so that its own ends lie inside."""
    scale, offset = _packing(variable)
    stored = _stored_dtype(variable)
    with np.errstate(over="ignore", invalid="ignore"):
        ends = np.array([stated.low, stated.high])
        if packed:  # by the steps that unpack the values
            ends = ends.astype(stored) if stored.kind == "f" else ends
            ends = ends.astype(np.result_type(variable.dtype, np.float32))
            ends *= scale
            ends += offset
            ends = ends[::-1] if scale < 0 else ends
        elif variable.encoding.keys() & PACKING:  # packing rounds the ends too
            slack = 2e-7 * abs(ends) if stored.kind == "f" else abs(scale) / 2
            ends += np.array([-1, 1]) * slack
        low, high = ends.astype(np.result_type(variable.dtype, np.float32)).tolist()
    return low, high
