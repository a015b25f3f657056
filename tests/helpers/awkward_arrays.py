"""Every awkward way in which numbers reach a method."""

import numpy as np

FILL = -999


def plain(array):
    """The same values as a C-contiguous float64 array, with NaN for whatever is missing."""
    values = np.ma.filled(np.ma.asarray(array).astype(float), np.nan)
    return np.ascontiguousarray(np.where(np.isfinite(values), values, np.nan))


def _whole(dtype, factor=1):
    return lambda y: np.round(factor * np.nan_to_num(y, nan=np.nanmin(y))).astype(dtype)


def _cast(dtype, factor=1):
    return lambda y: (factor * y).astype(dtype)


def _masked(dtype):
    return lambda y: np.ma.masked_equal(np.nan_to_num(y, nan=FILL).astype(dtype), FILL)


def _unaligned(y):
    array = np.zeros(y.nbytes + 1, np.uint8)[1:].view(y.dtype).reshape(y.shape)
    array[...] = y
    assert not array.flags.aligned
    return array


def _in_records(y):
    """Its strides are no multiple of its item size."""
    records = np.zeros(y.shape, [("value", "f4"), ("flag", "u1")])
    records["value"] = y
    return records["value"]


def _read_only(y):
    array = y.copy()
    array.flags.writeable = False
    return array


def _strided(y):
    array = np.full([2 * n for n in y.shape], FILL, y.dtype)[(slice(None, None, 2),) * y.ndim]
    array[...] = y
    return array


STORAGE = {
    "bool": lambda y: np.nan_to_num(y) > np.nanmedian(y),
    **{name: _whole(name) for name in ("int8", "uint8", "int16", "uint32", "int64", "uint64")},
    **{name: _cast(name) for name in ("float16", "float32", "float64", "longdouble")},
    "big-endian int32": _whole(">i4"),
    "big-endian float32": _cast(">f4"),
    "big-endian float64": _cast(">f8"),
    "Fortran order": np.asfortranarray,
    "Fortran order, float32": lambda y: np.asfortranarray(y, "f4"),
    "strided": _strided,
    "strided, float32": lambda y: _strided(y.astype("f4")),
    "negative strides": lambda y: np.flip(np.flip(y).copy()),
    "broadcast": lambda y: np.broadcast_to(y[:, :1], y.shape),
    "unaligned": _unaligned,
    "field of records": _in_records,
    "read-only": _read_only,
    "masked": _masked("f8"),
    "masked int16": _masked("i2"),
    "nothing masked": lambda y: np.ma.asarray(y.copy()),
    "lists": lambda y: y.tolist(),
    "list of masked arrays": lambda y: list(_masked("f8")(y)),
}
"""Each stores float64 values from 0 to 127, with NaN among them, as well as its type can."""

EXTREMES = {
    "infinities for NaN": lambda y: np.nan_to_num(y, nan=np.inf),
    "negative infinities for NaN": lambda y: np.nan_to_num(y, nan=-np.inf).astype("f4"),
    "huge float16": _cast("f2", 500),
    "huge float32": _cast("f4", 2e36),
    "tiny float32": _cast("f4", 1e-36),
    "subnormal float32": _cast("f4", 1e-41),
    "huge int64": _whole("i8", 7e16),
    "huge uint64": _whole("u8", 1.4e17),
}
"""Each takes those values to the edge of a type."""

AWKWARD = STORAGE | EXTREMES
