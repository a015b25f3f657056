"""The multiscale test over a field: `test`, `periods`, `windows` and `intervals`."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from msx.field import cf
from msx.field.cf import Output
from msx.field.field import Field, Inputs
from msx.field.mapping import Mapped, largest_piece, map_cells
from msx.methods.common.cells import Arrays, Cells
from msx.methods.common.status import Status
from msx.methods.multiscale import evidence, trend
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.span import Answer
from msx.methods.multiscale.trend_options import TrendOptions

# What direction 1 and -1 mean, by `deriv`.
_SIDES = {
    0: ("positive_level", "negative_level"),
    1: ("increase", "decrease"),
    2: ("convex", "concave"),
}

_EDGES = {"start": "start of the first", "end": "end of the last", "by": "end of the first"}


def _direction(deriv: int, *dims: Hashable) -> Output:
    up, down = _SIDES[deriv]
    flags = {-1: down, 0: "none", 1: up, 2: "both", 3: "unproven_sign"}
    return Output("direction of what is significant", "f4", dims=dims, flags=flags)


@dataclass(frozen=True, eq=False)
class Trend:
    """A field with a multiscale test that suits it."""

    field: Field
    test: Multiscale
    sigma: Inputs | None
    settings: dict[str, Any]

    @classmethod
    def of(cls, field: Field, sigma: object, options: dict[str, Any]) -> "Trend":
        """Check the options against the field."""
        chosen = field.options(TrendOptions, options, "sigma")
        if chosen.deriv == 0 and field.axis.seasonal == "anomalies":
            raise ValueError(
                "deriv=0 asks whether the level is zero, and taking anomalies would make it so; "
                "subtract your own reference and pass seasonal='none'"
            )
        test = Multiscale.of(chosen, field.axis.size, sigma is not None)
        maps, given = field.known_sigma(sigma)
        return cls(field, test, maps, test.settings | given)

    def maps(self) -> xr.Dataset:
        """Is there a trend, and which way?"""
        deriv = self.test.options.deriv
        outputs = {
            "statistic": Output("multiscale statistic"),
            "critical_value": Output("critical value of the multiscale statistic"),
            "p_value": cf.P_VALUE,
            "significant": cf.SIGNIFICANT,
            "direction": _direction(deriv),
        }
        for side, meaning in zip(("increase", "decrease"), _SIDES[deriv], strict=True):
            for edge, which in _EDGES.items():
                name = f"{which} minimal interval: {meaning.replace('_', ' ')}"
                outputs[f"{side}_{edge}"] = Output(name, unit="time")
        outputs |= {
            "slope": Output("least-squares slope", unit="rate"),
            "lrv": cf.LRV,
            "ar_order": cf.AR_ORDER,
            "ar_sum": cf.AR_SUM,
            **cf.COUNTS,
            "status": cf.STATUS,
        }
        return self._map("test", "Multiscale trend test", evidence.maps, outputs)

    def periods(self) -> xr.Dataset:
        """When?"""
        sides = zip(("increasing", "decreasing"), _SIDES[self.test.options.deriv], strict=True)
        dims = (self.field.axis.dim,)
        outputs = {
            name: Output(f"within a minimal interval: {meaning.replace('_', ' ')}", "?", dims=dims)
            for name, meaning in sides
        }
        outputs["status"] = cf.STATUS
        return self._map("periods", "Periods of trend", evidence.periods, outputs)

    def windows(self) -> xr.Dataset:
        """Every window's evidence."""
        evidence.check_windows_size(self.test, largest_piece(self.field))
        axis, grid, dims = self.field.axis, self.test.windows, ("halfwidth", "centre")
        outputs = {
            "z": Output("kernel average over its standard deviation", dims=dims),
            "direction": _direction(self.test.options.deriv, *dims),
            "status": cf.STATUS,
        }
        centres = np.array(grid.centres, np.int32)
        units = {"units": unit} if (unit := cf.time_units(axis)) else {}
        coords: dict[Hashable, xr.Variable] = {
            "halfwidth": cf.counter("halfwidth", grid.halfwidths, "half-width in samples"),
            "centre": cf.counter("centre", centres, "position of the centre, from 0"),
            "centre_time": xr.Variable(
                "centre", axis.labels[centres], {"long_name": "time of the centre", **units}
            ),
        }
        return self._map("windows", "Multiscale windows", evidence.windows, outputs, coords)

    def intervals(self, minimal: bool) -> pd.DataFrame:
        """When, as a table. This computes at once."""
        axis, frames, untested = self.field.axis, [], []
        evidence.check_table_size(sum(r.size // axis.size for r in self.field.records.values()))
        for name, record in self.field.records.items():
            record = record.transpose(..., axis.dim)
            cells, dims = Cells.of(record.to_numpy(), -1), record.dims[:-1]
            sigma = None if self.sigma is None else self.sigma[name][0]
            known = None if sigma is None else sigma.set_dims(dims).to_numpy()
            found = trend.run_table(self.test, cells, known, minimal)
            columns: dict[Hashable, Any] = {} if name is None else {"variable": str(name)}
            if dims:
                indices = np.unravel_index(found["cell"], cells.shape)
                columns |= {d: record[d].to_numpy()[i] for d, i in zip(dims, indices, strict=True)}
            columns |= {edge: axis.labels[found[edge]] for edge in ("start", "end")}
            frames.append(pd.DataFrame(columns | {k: found[k] for k in ("direction", "statistic")}))
            untested += [Status(s) for s in found["status"].ravel() if s != Status.TESTED]
        if untested:
            reasons = ", ".join(sorted({s.name.lower().replace("_", " ") for s in untested}))
            warnings.warn(
                f"{len(untested)} series could not be tested ({reasons}), so they have no rows; "
                "the `status` of .mstrend.test() says which",
                stacklevel=3,
            )
        table = pd.concat(frames, ignore_index=True)
        table.attrs.update(self.settings.items(), seasonal=axis.seasonal, n_untested=len(untested))
        last = ["start", "end", "direction", "statistic"]
        return table[[column for column in table if column not in last] + last]

    def _map(
        self,
        name: str,
        title: str,
        answer: Answer,
        outputs: Mapping[str, Output],
        coords: Mapping[Hashable, xr.Variable] | None = None,
    ) -> xr.Dataset:
        function, tables = partial(_on_chunk, answer, self.test), self.test.tables()
        method = Mapped(name, title, function, outputs, self.settings, tables, coords=coords or {})
        return map_cells(self.field, method, self.sigma)


def _on_chunk(
    answer: Answer,
    test: Multiscale,
    values: NDArray[Any],
    tables: Tables,
    sigma: NDArray[Any] | None = None,
) -> Arrays:
    return trend.run(answer, test, Cells.of(values, -1), sigma, tables)
