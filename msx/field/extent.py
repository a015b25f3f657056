"""The first and last time at which each series has a value."""

from typing import Any

import numpy as np
import xarray as xr

from msx.cf.description import Description, describe
from msx.field.by_season import by_season
from msx.field.field import Field
from msx.field.mapping import map_method
from msx.methods.common.cells import Arrays, Floats
from msx.methods.common.method import Method
from msx.methods.common.options import Options
from msx.methods.common.output import Output, Outputs
from msx.time.options import RecordOptions


class _Extent(Method[Options]):
    name, title = "extent", "First and last values"
    minds_cycles = False
    fewest_steps = 1

    @property
    def outputs(self) -> Outputs:
        return {
            f"{end}_year": Output(f"time of the {end} value", unit="time")
            for end in ("first", "last")
        }

    def answer(self, values: Floats, table: None) -> Arrays:
        present = np.isfinite(values)
        blank = np.where(present.any(axis=0), 0, np.nan)
        last = self.n_time - 1 - present[::-1].argmax(axis=0)
        return {"first_year": present.argmax(axis=0) + blank, "last_year": last + blank}


def with_extent(result: xr.Dataset, data: xr.Dataset, keywords: dict[str, Any]) -> xr.Dataset:
    """Add the maps ``first_year`` and ``last_year`` to what these keywords gave for this data."""
    timing = RecordOptions(**{k: v for k, v in keywords.items() if k in RecordOptions.declared})
    if result.attrs.get("msx_seasonal") == "monthly":
        timing = timing.but(seasonal="monthly")

    def of(description: Description, timing: RecordOptions, options: Options) -> xr.Dataset:
        return map_method(_Extent, Field.of(description, timing), options)

    found, added = by_season(of, describe(data, keywords["dim"]), timing, Options()), {}
    for name, each in found.data_vars.variables.items():
        stem, end, _ = name.rsplit("_", 2) if name.endswith("_year") else ("", "", "")
        if (status := result.variables.get(f"{stem}_status")) is not None:
            members = [dim for dim in each.dims if dim not in status.dims]
            added[name] = (
                (each.min if end == "first" else each.max)(members, keep_attrs=True)
                if members
                else each
            )
    return result.assign(added)
