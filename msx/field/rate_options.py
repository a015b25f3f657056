"""The options of rates that depend on the field: periods by their dates, and percentages."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.cf import units
from msx.cf.assumptions import Assumption
from msx.cf.criteria import evidence
from msx.field.field import Field
from msx.methods.common.cells import Cells, Doubles
from msx.methods.common.method import Kind
from msx.methods.common.percent import positive_mean
from msx.time.periods import positions_of


def with_periods(field: Field, options: Kind) -> tuple[Field, Kind]:
    """The field with what the options leave open, and the options with periods as positions."""
    axis, given = field.axis, vars(options)
    if given.get("between"):
        options = options.but(between=positions_of(given["between"], axis))
    if (length := given.get("running")) and axis.dated and axis.step != 1:
        remedy = (
            f"for {length} years pass running={round(length / axis.step)}, and to confirm the "
            f"steps pass seasonal={axis.seasonal!r}"
        )
        text = f"running={length} counts the steps of the {axis.description}"
        field = field.assuming([Assumption(text, remedy * (field.timing.seasonal == "auto"))])
    return field, options


def check_percent(field: Field) -> None:
    """Refuse variables whose attributes show that a percentage of their mean has no meaning."""
    for variable in field.description.data.values():
        name, own = repr(variable.name or "the data"), units.stated(variable.attrs)
        if not units.has_true_zero(own):
            why = f"is in {own!r}, whose zero is arbitrary"
        elif evidence("anomaly", variable.name, variable.variable):
            why = "holds anomalies, by its name or attributes"
        else:
            continue
        raise ValueError(
            f"{name} {why}, so a percentage of its mean has no meaning; leave out percent="
        )


def means_of_anomalies(field: Field, members: Hashable | None) -> dict[Hashable, xr.Variable]:
    """Each variable's mean before its seasonal cycle was taken out. All months count alike."""
    plain = Field.of(field.description, field.timing.but(seasonal="none"))
    months = (12 * (plain.axis.labels + plain.axis.step / 2) % 12).astype(np.intp)
    means = {
        name: xr.apply_ufunc(
            partial(_mean_of_chunk, months=months),
            record.variable,
            input_core_dims=[[plain.axis.dim]],
            dask="parallelized",
            output_dtypes=[float],
        )
        for name, record in plain.records.items()
        if name in field.records
    }
    return (
        means if members is None else {k: v.mean(members, skipna=False) for k, v in means.items()}
    )


def _mean_of_chunk(values: NDArray[Any], months: NDArray[np.intp]) -> Doubles:
    cells = Cells.of(values, -1)
    return positive_mean(cells.values, months).reshape(cells.shape)
