"""The input less its trend, on the input's own steps."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.field.attributes import with_given_units, writable
from msx.field.chunks.rechunking import bounded, whole_series
from msx.field.field import Field, as_record, variables_along
from msx.field.mapping import evenly_chunked, map_method, result_attributes
from msx.field.seasonal.record_options import RecordOptions, Seasonal
from msx.field.seasonal.record_plan import plan_record
from msx.field.time.stamps import Labelled
from msx.methods.band.band import BandOptions, check_bandwidth
from msx.methods.band.trend_curves import Line, SmoothTrend, extended
from msx.methods.common.cells import Arrays, in_batches
from msx.methods.common.checks import check_share
from msx.methods.common.options import Options, option

Trend = Literal["line", "smooth"]

#: These would be untrue of the new values, or would hide some of them from a reader.
_STALE = ("actual_range", "valid_range", "valid_min", "valid_max")
_KEPT_ENCODING = ("grid_mapping", "coordinates", "cell_measures", "zlib", "complevel", "shuffle")


class DetrendOptions(Options):
    """Of `detrend`."""

    trend: Trend = option("line", "The least-squares line, or the smooth trend of `band`.")
    bandwidth: float | None = option(
        None,
        "Of the smooth trend, as a share of the record. By default each series has its own.",
        check=check_bandwidth,
    )
    seasonal: Seasonal = option("auto", "What the trend is fitted to, as in the other methods.")
    min_coverage: float | None = option(
        None, "The share of a year that must have values to enter the fit.", check=check_share
    )

    def check(self) -> None:
        if self.trend == "line":
            self.refuse_idle(("bandwidth",), "with trend='line'")


def detrend(source: Labelled, dim: Hashable | None, options: DetrendOptions) -> Labelled:
    """Each variable along time less its trend. The rest of the input stays as it is."""
    timing = RecordOptions(seasonal=options.seasonal, min_coverage=options.min_coverage)
    given = with_given_units(source)
    plan = plan_record(given, dim, timing)
    plan.check_length()
    dim = plan.axis.dim
    # The fit and the subtraction share whole series, so the data is read once.
    series = {k: whole_series(bounded(v, dim), dim) for k, v in variables_along(given, dim).items()}
    records = {name: as_record(plan, each, in_series=True) for name, each in series.items()}
    field = Field(given, plan.axis, records, timing)

    found: dict[Hashable, xr.Variable] = {}
    for name, each in series.items():
        trend = _trend_of(replace(field, records={None: records[name]}), options)
        found[name] = _without(each.variable, trend, dim, plan.positions)
    settings: dict[str, Any] = {"trend": options.trend}
    if options.trend == "smooth":
        settings["bandwidth"] = options.bandwidth or "plug-in"
    attrs = result_attributes("detrend", "", field, settings)
    attrs = source.attrs | {k: v for k, v in attrs.items() if k.startswith(("msx_", "history"))}
    if isinstance(source, xr.Dataset):
        return writable(source.assign(found).assign_attrs(attrs), keep_units=True)
    result = xr.DataArray(found[None], source.coords, name=source.name)
    result.encoding = found[None].encoding
    return result.assign_attrs({k: v for k, v in attrs.items() if k.startswith("msx_")})


def _trend_of(field: Field, options: DetrendOptions) -> xr.Variable:
    """The trend of the field's one record, on its axis."""
    if options.trend == "line":
        return map_method(Line, field, Options())["trend"].variable
    smooth = map_method(SmoothTrend, field, BandOptions(bandwidth=options.bandwidth))["trend"]
    if not field.axis.cycles:
        return smooth.variable
    # A curve would follow a cycle that could not be taken out, so such a cell gets the line.
    return smooth.variable.fillna(map_method(Line, field, Options())["trend"].variable)


def _without(
    data: xr.Variable, trend: xr.Variable, dim: Hashable, positions: NDArray[Any]
) -> xr.Variable:
    dtype = np.dtype(np.float32 if data.dtype.kind == "f" and data.dtype.itemsize < 8 else float)
    if data.chunks:
        trend = trend.chunk({each: n for each, n in data.chunksizes.items() if each != dim})
    result = xr.apply_ufunc(
        partial(_subtract, positions, dtype),
        data,
        trend,
        input_core_dims=[[dim], [dim]],
        output_core_dims=[[dim]],
        exclude_dims={dim},
        dask="parallelized",
        output_dtypes=[dtype],
        dask_gufunc_kwargs={"output_sizes": {dim: data.sizes[dim]}},
    ).transpose(*data.dims)
    result.attrs = {key: value for key, value in data.attrs.items() if key not in _STALE}
    result.encoding = {key: v for key, v in data.encoding.items() if key in _KEPT_ENCODING}
    if result.chunks and result.size:
        result = evenly_chunked(xr.Dataset({"data": result})).variables["data"]
        result.encoding["chunksizes"] = result.data.chunksize
    return result


def _subtract(
    positions: NDArray[Any], dtype: np.dtype, values: NDArray[Any], trend: NDArray[Any]
) -> NDArray[Any]:
    """The trend is centred on each series' own values, so their mean stays."""
    rows, curves = values.reshape(-1, len(positions)), trend.reshape(-1, trend.shape[-1])

    def of(cells: slice) -> Arrays:
        change = extended(curves[cells] - curves[cells, :1], np.arange(curves.shape[1]), positions)
        present = np.isfinite(rows[cells])
        total = np.ascontiguousarray(np.where(present, change, 0)).sum(axis=1, keepdims=True)
        centred = change - total / np.maximum(present.sum(axis=1, keepdims=True), 1)
        return {"": (rows[cells] - centred).astype(dtype)}

    return in_batches(of, len(rows), 8 * len(positions))[""].reshape(values.shape)
