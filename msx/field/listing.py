"""Run a method on a field at once: for plain arrays, or for a table of its findings."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from msx.field.control import RUN_STEPS
from msx.field.field import Field
from msx.field.mapping import Inputs, in_axis_terms, set_up
from msx.methods.common.cells import Arrays, Cells
from msx.methods.common.checks import warn
from msx.methods.common.driver import answer, arrange
from msx.methods.common.method import Kind, Method
from msx.methods.common.output import ROW
from msx.methods.common.status import Status


def answer_now(method: Method[Any], field: Field, inputs: Inputs, name: Hashable) -> Arrays:
    """The outputs for the record `name`, in the axis's terms, from what `set_up` gave."""
    axis = field.axis
    last = [vars(method.options)["across"], axis.dim] if method.on_sets else [axis.dim]
    record = field.records[name].transpose(..., *last)
    given = {}
    for key, each in inputs.items():
        along = [dim for dim in (axis.dim, RUN_STEPS) if dim in each[name].dims]
        given[key] = each[name].set_dims([*record.dims[:-1], *along]).to_numpy()
    cells = Cells.of(record.to_numpy(), -1)
    found = answer(method, cells, method.table(), arrange(method, cells, -1, given), axis.cycles)
    return in_axis_terms(method, found, axis.labels, axis.step)


def list_method(kind: type[Method[Kind]], field: Field, options: Kind) -> pd.DataFrame:
    """The method's rows, after columns that name their series. This computes at once."""
    method, field, inputs = set_up(kind, field, options)
    axis, frames, untested = field.axis, [], []
    method.check_size(sum(record.size // axis.size for record in field.records.values()))
    listed = [k for k, v in method.outputs.items() if ROW in v.dims and k != "cell"]
    for name, record in field.records.items():
        found = answer_now(method, field, inputs, name)
        dims = [dim for dim in record.dims if dim != axis.dim]
        columns: dict[Hashable, Any] = {} if name is None else {"variable": str(name)}
        if dims:
            indices = np.unravel_index(found["cell"], found["status"].shape)
            columns |= {d: record[d].to_numpy()[i] for d, i in zip(dims, indices, strict=True)}
        frames.append(pd.DataFrame(columns | {key: found[key] for key in listed}))
        untested += [Status(s).words for s in found["status"].ravel() if s != Status.TESTED]
    if untested:
        warn(
            f"{len(untested)} series could not be tested ({', '.join(sorted(set(untested)))}), so "
            "they have no rows; the `status` of .mstrend.test() says which"
        )
    table = pd.concat(frames, ignore_index=True)
    table.attrs.update(method.settings.items(), **field.settings, n_untested=len(untested))
    return table[[column for column in table if column not in listed] + listed]
