"""The result of a function on arrays, in the form that the accessor would give it."""

import numpy as np
import pandas as pd
import xarray as xr

from msx._version import __version__
from msx.methods.common.output import OTHER, ROW, SERIES, TIME
from msx.methods.common.result import Origin, Result
from msx.methods.noise.adjusted import COVARIATE
from msx.methods.rates.rates import END, PERIOD, START

#: More series than this are summarised as one map, and not by their labels.
_MOST_LABELLED = 200
_DIMS = {TIME: "time", SERIES: "series", OTHER: "series_other"}


def as_labelled(result: Result) -> xr.Dataset | pd.DataFrame:
    """A Dataset with a variable for each labelled series, or a table of intervals."""
    if (origin := result.origin) is None:
        raise TypeError(
            "this Result was not returned by msx; pass one from msx.trend_test or its kin"
        )
    if any(ROW in each.dims for each in origin.outputs.values()):
        return _as_table(result, origin)
    cells = [f"dim_{number}" for number in range(result["status"].ndim)]
    variables = {}
    for name, output in origin.outputs.items():
        values = (
            np.moveaxis(result[name], origin.axis, -1) if output.dims == (TIME,) else result[name]
        )
        dims = [*cells, *(_DIMS.get(dim, dim) for dim in output.dims)]
        variables[name] = xr.Variable(dims, values, origin.attrs.get(name))
    settings = {key: str(v) if isinstance(v, bool) else v for key, v in result.settings.items()}
    settings |= {"dim": "time"} | ({"across": "series"} if "series_status" in result else {})
    attrs = {f"msx_{key}": value for key, value in settings.items()}
    data = xr.Dataset(variables, attrs=attrs | {"history": f"msx {__version__}: {origin.method}()"})
    if COVARIATE in data.dims:
        data[COVARIATE] = result.settings["covariates"].split(", ")
    if origin.method == "rates":
        data = data.assign_coords(
            {k: (k if k in data.dims else PERIOD, result[k]) for k in (START, END)}
        )
    if "time" in data.dims:
        data["time"] = getattr(result, "times", np.arange(data.sizes["time"]))
    labels = None if result.labels is None else [str(each) for each in result.labels]
    if labels is None or len(set(labels)) < len(labels):
        return data
    if "series" in data.dims:
        return data.assign_coords(series=labels)
    if len(labels) > _MOST_LABELLED:
        return data
    each_alone = {
        f"{label}_{name}": variable[at]
        for at, label in enumerate(labels)
        for name, variable in variables.items()
    }
    return xr.Dataset(each_alone, data.coords, data.attrs)


def _as_table(result: Result, origin: Origin) -> pd.DataFrame:
    rows = {k: result[k] for k, v in origin.outputs.items() if ROW in v.dims and k != "cell"}
    series = result["cell"] if result.labels is None else np.asarray(result.labels)[result["cell"]]
    table = pd.DataFrame(({"series": series} if result["status"].ndim else {}) | rows)
    table.attrs.update(result.settings.items(), n_untested=np.count_nonzero(result["status"]))
    return table
