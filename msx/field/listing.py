"""Run a method that lists its findings on a field, and give them as a table."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from msx.field.control import RUN_STEPS
from msx.field.field import Field
from msx.field.mapping import set_up
from msx.methods.common.cells import Cells
from msx.methods.common.checks import warn
from msx.methods.common.driver import answer, arrange
from msx.methods.common.method import Kind, Method
from msx.methods.common.output import ROW
from msx.methods.common.status import Status


def list_method(kind: type[Method[Kind]], field: Field, options: Kind) -> pd.DataFrame:
    """The method's rows, after columns that name their series. This computes at once."""
    method, field, inputs = set_up(kind, field, options)
    axis, frames, untested = field.axis, [], []
    method.check_size(sum(record.size // axis.size for record in field.records.values()))
    listed = {k: v for k, v in method.outputs.items() if ROW in v.dims and k != "cell"}
    for name, record in field.records.items():
        record = record.transpose(..., axis.dim)
        cells, dims = Cells.of(record.to_numpy(), -1), record.dims[:-1]
        given = {
            key: each[name].set_dims([*dims, *{RUN_STEPS} & {*each[name].dims}]).to_numpy()
            for key, each in inputs.items()
        }
        found = answer(method, cells, method.table(), arrange(method, cells, -1, given))
        columns: dict[Hashable, Any] = {} if name is None else {"variable": str(name)}
        if dims:
            indices = np.unravel_index(found["cell"], cells.shape)
            columns |= {d: record[d].to_numpy()[i] for d, i in zip(dims, indices, strict=True)}
        for key, output in listed.items():
            columns[key] = axis.labels[found[key]] if output.unit == "time" else found[key]
        frames.append(pd.DataFrame(columns))
        untested += [Status(s).words for s in found["status"].ravel() if s != Status.TESTED]
    if untested:
        warn(
            f"{len(untested)} series could not be tested ({', '.join(sorted(set(untested)))}), so "
            "they have no rows; the `status` of .mstrend.test() says which"
        )
    table = pd.concat(frames, ignore_index=True)
    table.attrs.update(method.settings.items(), seasonal=axis.seasonal, n_untested=len(untested))
    return table[[column for column in table if column not in listed] + list(listed)]
