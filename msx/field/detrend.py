"""The input less its trend, on the input's own steps."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.cf.assumptions import Assumption, warn_in_task, warn_of
from msx.cf.attributes import writable
from msx.cf.coordinates import portable
from msx.cf.description import Description, describe
from msx.cf.missing_values import VALID_RANGE
from msx.cf.roles import Labelled
from msx.field.chunks.rechunking import bounded, whole_series
from msx.field.covariates import with_covariates
from msx.field.field import Field
from msx.field.mapping import evenly_chunked, map_method, result_attributes
from msx.methods.band.band import BandOptions, check_bandwidth
from msx.methods.band.trend_curves import Line, SmoothTrend, extended
from msx.methods.common.cells import Arrays, Cells, in_batches
from msx.methods.common.checks import check_share
from msx.methods.common.covariates import Design
from msx.methods.common.options import Options, option
from msx.methods.common.polynomials import fit_where
from msx.methods.noise.adjusted import covariates_option
from msx.time.axis import Yearly, annual_axis
from msx.time.months import ByMonth
from msx.time.options import RecordOptions, Seasonal
from msx.time.record import RecordPlan, plan_anomalies, plan_record

Trend = Literal["line", "smooth"]

#: These would be untrue of the new values, or would hide some of them from a reader.
_STALE = ("actual_range", *VALID_RANGE)
_KEPT_ENCODING = ("grid_mapping", "coordinates", "cell_measures", "zlib", "complevel", "shuffle")
_MONTH = "<month>"

#: With this many years or more, a record shows its seasonal cycle apart from its trend.
_YEARS_FOR_A_CYCLE = 1.25
#: A month is said to keep a trend if chance gives one so clear this seldom, and if it is at least
#: this share of the trend that was taken out.
_BY_CHANCE, _NOTABLE_SHARE = 1e-8, 0.1


class DetrendOptions(Options):
    """The options of `detrend`."""

    trend: Trend = option(
        "line",
        'The trend is the least-squares line, or with "smooth" the curve of `band`.',
        main=True,
    )
    by: Literal["month"] | None = option(
        None,
        "A trend is fitted to each calendar month on its own, or to each season if the data is "
        "seasonal. By default one trend serves the whole year.",
        main=True,
    )
    bandwidth: float | None = option(
        None,
        "This is the bandwidth of the smooth trend, as a share of the record. By default it is "
        "chosen for each series.",
        check=check_bandwidth,
    )
    seasonal: Seasonal = option(
        "auto",
        "This sets how monthly or daily data is treated before the trend is fitted, as in the "
        "other methods.",
    )
    min_coverage: float | None = option(
        None, "A year enters the fit only if this share of it has values.", check=check_share
    )
    covariates: Any = covariates_option()

    def check(self) -> None:
        if self.by and self.covariates is not None:
            raise ValueError(
                "covariates= cannot go with by=, as each month would need its own; leave out one "
                "of them, or select one month at a time"
            )
        if self.trend == "line":
            self.refuse_idle(("bandwidth",), "with trend='line'")
        if self.by:
            self.refuse_idle(("seasonal", "min_coverage"), f"with by={self.by!r}")


def detrend(source: Labelled, dim: Hashable | None, options: DetrendOptions) -> Labelled:
    """Each variable along time less its trend. The rest of the input stays as it is."""
    description = describe(source, dim)
    timing = RecordOptions(seasonal=options.seasonal, min_coverage=options.min_coverage)
    plan, dim = _plan(description, timing), description.dim
    months, assumptions = (
        ByMonth.of(plan.steps),
        (*description.assumptions, *plan.steps.assumptions),
    )
    if options.by and months is None:
        raise ValueError(
            f"by={options.by!r} needs several dated steps a year, and {dim!r} gives "
            f"{plan.axis.description}; leave it out"
        )
    axis = annual_axis(plan.steps, months.years, Yearly()) if months and options.by else plan.axis
    if options.by:
        axis = replace(
            axis, description=f"each month of {axis.size} years of {axis.frequency} data"
        )
    field, options = with_covariates(
        Field(description, axis, {}, timing, assumptions), options, plan
    )
    description = field.description
    design = options.covariates and Design(options.covariates, True, options.trend == "smooth")
    if design:
        design.check()
    warn_of(field.assumptions)

    found: dict[Hashable, xr.Variable] = {}
    flags = {
        k for k, v in description.data.items() if v.attrs.keys() & {"flag_values", "flag_masks"}
    }
    for name in [name for name in description.data if name not in flags] or description.data:
        # The fit and the subtraction share whole series, so the data is read once.
        series = whole_series(bounded(description.data[name], dim), dim)
        if months and options.by:
            record = _monthly_means(series, dim, months)
            subtraction = _Subtraction(months.year, months.month)
        else:
            record = plan.record(series, in_series=True)[0].expand_dims(_MONTH)
            subtraction = _Subtraction(plan.positions, None, months, series.name)
        record = _without_covariates(record, dim, design) if design else record
        trend = _trend_of(replace(field, records={None: record}, assumptions=()), options)
        found[name] = _without(series.variable, trend, dim, subtraction)

    settings: dict[str, Any] = {"trend": options.trend} | ({"by": options.by} if options.by else {})
    if design:
        settings["covariates"] = str(design.terms)
    if options.trend == "smooth":
        settings["bandwidth"] = options.bandwidth or "plug-in"
    attrs = result_attributes("detrend", "Detrended data", field, settings)
    own = {key: value for key, value in attrs.items() if key.startswith("msx_")}
    if isinstance(source, xr.Dataset):
        given = {key: value for key, value in source.attrs.items() if key != "msx_assumed"}
        attrs = attrs | given | own | {"history": attrs["history"]}
        return as_it_was(source.assign(found).drop_attrs(deep=False).assign_attrs(attrs))
    coords = as_it_was(source.coords.to_dataset()).coords
    result = xr.DataArray(found[None], coords, name=source.name)
    result.encoding = found[None].encoding
    result.attrs.pop("msx_assumed", None)
    return result.assign_attrs(own)


def as_it_was(data: xr.Dataset) -> xr.Dataset:
    """Variables of the input, ready to be written in any format."""
    return evenly_chunked(writable(portable(data), keep_units=True))


def _plan(description: Description, timing: RecordOptions) -> RecordPlan:
    """Plan the record as for the tests, but take the seasonal cycle out of a short one too."""
    plan = plan_record(description.source, description.dim, timing)
    plan.check_length()
    steps, untreated = plan.steps, timing.seasonal == "auto" and plan.axis.seasonal == "none"
    seasonal = steps.step <= 0.5 and steps.size * steps.step >= _YEARS_FOR_A_CYCLE
    return (
        plan_anomalies(steps, steps.frequency)
        if untreated and steps.frequency and seasonal
        else plan
    )


def _monthly_means(series: xr.DataArray, dim: Hashable, months: ByMonth) -> xr.DataArray:
    series = series.transpose(dim, ...)
    means = months.means(series.data if series.chunks else series.to_numpy())
    return whole_series(xr.DataArray(means, dims=(dim, _MONTH, *series.dims[1:])), dim)


def _without_covariates(record: xr.DataArray, dim: Hashable, design: Design) -> xr.DataArray:
    found = xr.apply_ufunc(
        partial(_rest_of_chunk, design),
        record,
        input_core_dims=[[dim]],
        output_core_dims=[[dim]],
        dask="parallelized",
        output_dtypes=[float],
    )
    return found.transpose(*record.dims)


def _rest_of_chunk(design: Design, values: NDArray[Any]) -> NDArray[Any]:
    """A series with too few values for the regression has no trend that allows for it."""
    cells = Cells.of(values, -1).values
    enough = np.isfinite(cells).sum(axis=0) >= design.fewest_values
    return np.where(enough, design.fit(cells).rest, np.nan).T.reshape(values.shape)


def _trend_of(field: Field, options: DetrendOptions) -> xr.Variable:
    """The trend of the field's one record, on its axis."""
    if options.trend == "line":
        return map_method(Line, field, Options())["trend"].variable
    return map_method(SmoothTrend, field, BandOptions(bandwidth=options.bandwidth))[
        "trend"
    ].variable


@dataclass(frozen=True, eq=False)
class _Subtraction:
    """Takes trends from a chunk. Each is centred on its own values, so their mean stays."""

    #: For each step, its place on the axis of the trends, and its month if each has its own trend.
    positions: NDArray[Any]
    month: NDArray[Any] | None
    #: Where one trend serves all months: their steps and the variable's name, for a warning.
    months: ByMonth | None = None
    name: Hashable = None

    __name__ = "detrend"  # dask names the tasks after this

    def __call__(self, values: NDArray[Any], trends: NDArray[Any], dtype: np.dtype) -> NDArray[Any]:
        rows, curves = values.reshape(-1, values.shape[-1]), trends.reshape(-1, *trends.shape[-2:])
        known, misfits = np.arange(curves.shape[2]), list[bool]()

        def of(cells: slice) -> Arrays:
            result = np.empty(rows[cells].shape, dtype)
            for month, curve in enumerate(np.moveaxis(curves[cells], 1, 0)):
                steps = slice(None) if self.month is None else self.month == month
                own = rows[cells][:, steps]
                change = extended(curve - curve[:, :1], known, self.positions[steps])
                present = np.isfinite(own)
                total = np.ascontiguousarray(np.where(present, change, 0)).sum(
                    axis=1, keepdims=True
                )
                result[:, steps] = own - (
                    change - total / np.maximum(present.sum(axis=1, keepdims=True), 1)
                )
            if self.months and not any(misfits):
                misfits.append(_a_month_keeps_a_trend(self.months, result, np.ptp(change, axis=1)))
            return {"": result}

        result = in_batches(of, len(rows), 8 * rows.shape[1])[""]
        if any(misfits):
            name = "the data" if self.name is None else repr(self.name)
            text = (
                f"all months of {name} share one trend, but some have a clear one left, or gain one"
            )
            warn_in_task(Assumption(text, "pass by='month' to give each month its own"))
        return result.reshape(values.shape)


def _a_month_keeps_a_trend(months: ByMonth, rows: NDArray[Any], removed: NDArray[Any]) -> bool:
    """Whether in any detrended series the values of one month lie along a clear slope."""
    means = np.moveaxis(np.asarray(months.means(rows.T)), 0, -1).astype(float, order="C")
    present, u = np.isfinite(means), np.linspace(-1, 1, means.shape[-1])
    flat = fit_where(means, present, u, 0)[0]
    rest, line = fit_where(flat, present, u, 1)
    with np.errstate(all="ignore"):
        unexplained = np.square(rest).sum(axis=-1) / np.square(flat).sum(axis=-1)
        chance = unexplained ** ((present.sum(axis=-1) - 2) / 2)
    rounding = 1e-5 * np.fmax.reduce(np.abs(rows), axis=1)
    notable = 2 * np.abs(line[..., 1]) > np.maximum(_NOTABLE_SHARE * removed, rounding)
    return bool((notable & (chance < _BY_CHANCE) & (present.sum(axis=-1) > 3)).any())


def _without(
    data: xr.Variable, trend: xr.Variable, dim: Hashable, subtraction: _Subtraction
) -> xr.Variable:
    dtype = np.dtype(np.float32 if data.dtype.kind == "f" and data.dtype.itemsize < 8 else float)
    if data.chunks:
        cells = {each: n for each, n in data.chunksizes.items() if each != dim}
        trend = trend.chunk({**cells, _MONTH: -1})
    result = xr.apply_ufunc(
        partial(subtraction, dtype=dtype),
        data,
        trend,
        input_core_dims=[[dim], [_MONTH, dim]],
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
