"""Mapping a method for series without gaps over a field, with sigma estimated or known."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from msx.field.cf import Output
from msx.field.field import Field
from msx.field.mapping import Mapped, map_cells
from msx.methods.common.cells import Arrays, Cells
from msx.methods.complete import Method, run
from msx.methods.null.null_table import NullTable


def map_method(
    field: Field,
    name: str,
    title: str,
    method: Method,
    outputs: Mapping[str, Output],
    sigma: object,
) -> xr.Dataset:
    """Build the null table now, and run the method on every cell when its chunk is computed."""
    maps, given = field.known_sigma(sigma)
    settings = method.settings | given
    mapped = Mapped(name, title, partial(_on_chunk, method), outputs, settings, method.table())
    return map_cells(field, mapped, maps)


def _on_chunk(
    method: Method, values: NDArray[Any], table: NullTable | None, sigma: NDArray[Any] | None = None
) -> Arrays:
    return run(method, Cells.of(values, -1), sigma, table)
