"""The dimension along which the series of a set lie, for the methods that take sets."""

from collections.abc import Hashable
from dataclasses import replace

import xarray as xr

from msx.field.cf import coordinate
from msx.field.field import Field
from msx.methods.common.output import Output


def along(field: Field, across: Hashable | None) -> Field:
    """The field with only those records that have the dimension `across`."""
    if not isinstance(across, Hashable) or across == field.axis.dim:
        across = None
    records = {name: record for name, record in field.records.items() if across in record.dims}
    if not records:
        dims = {d: None for r in field.records.values() for d in r.dims if d != field.axis.dim}
        raise ValueError(
            "across must name the dimension along which the series lie; besides time there "
            f"is {', '.join(map(repr, dims)) or 'none'}. To make one, use xarray.concat, .stack "
            "or Dataset.to_dataarray"
        )
    return replace(field, records=records)


def second_coordinate(field: Field, across: Hashable, dim: str) -> xr.Variable:
    """The labels along `across` again; positions if it has none, or is stacked."""
    source, name = field.source, f"{across} of the second series of a pair"
    if across not in source.xindexes or len(source.xindexes.get_all_coords(across)) > 1:
        positions = Output(f"position along {name}", "i4", dims=(dim,))
        return coordinate(positions, range(source.sizes[across]), field.axis)
    labels = source[across].variable
    attrs = {"long_name": name} | {k: labels.attrs[k] for k in ("units",) if k in labels.attrs}
    return xr.Variable((dim,), labels.to_numpy(), attrs, {"_FillValue": None})
