"""The ``.mstrend`` accessor: one short method for each question."""

from collections.abc import Hashable
from typing import Any, Literal

import pandas as pd
import xarray as xr

from msx.cf.roles import Labelled
from msx.field.detrend import DetrendOptions, Trend, detrend
from msx.field.field import Field
from msx.field.keywords import field_method
from msx.field.mapping import map_method
from msx.field.tables import list_method
from msx.methods.band.band import Band, BandOptions
from msx.methods.band.shape_test import ShapeOptions, ShapeTest
from msx.methods.breaks import BreakOptions, Breaks
from msx.methods.compare.clustering import Clustering, ClusterOptions
from msx.methods.compare.comparison import CompareOptions, Comparison
from msx.methods.compare.reference_comparison import ReferenceComparison
from msx.methods.lrv import LongRunVariance
from msx.methods.multiscale.trend_intervals import IntervalOptions, TrendIntervals
from msx.methods.multiscale.trend_maps import TrendMaps
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.multiscale.trend_periods import TrendPeriods
from msx.methods.multiscale.trend_windows import TrendWindows
from msx.methods.noise.noise_options import NoiseOptions
from msx.methods.rates.rate_options import RateOptions
from msx.methods.rates.rates import Rates
from msx.methods.slope.slope import Slope
from msx.methods.slope.slope_options import SlopeOptions
from msx.methods.spectral.spectral_options import SpectralOptions
from msx.methods.spectral.spectral_test import SpectralTest
from msx.time.options import Seasonal


@xr.register_dataset_accessor("mstrend")
@xr.register_dataarray_accessor("mstrend")
class TrendAccessor:
    """Trend inference along time, for every cell of a Dataset or DataArray.

    Results keep the other dimensions and their coordinates, and are lazy where the input is.
    From a Dataset, each is named ``<variable>_<result>``.

    Notes
    -----
    Fill values and packing that are still in the attributes are applied, to ``sigma``,
    ``reference`` and ``control`` too:

    - ``_FillValue``, ``missing_value``, ``nodata``: Gaps. There may be several values, in either
      precision.
    - ``_Unsigned``: Integers are read with that sign.
    - ``scale_factor``, ``add_offset``: Integers are unpacked, and so are floats that the file
      stores as floats.
    - ``valid_range``: No effect here. It is applied when msx opens a file.

    Other floats with a ``scale_factor`` may have been unpacked already. Unless xarray did that, msx
    warns, unpacks each series of whole numbers, and takes the others as they are. So unpack data
    before you average or regrid it.

    Dates, such as the onset of the monsoon, may be date objects or numbers in ``days since ...``.
    Where they advance with a dated time axis, each is counted from the start of its own step. An
    onset on 1 June of every year then has no trend, and one that slips past New Year counts on from
    365. Levels, such as a band, are plain numbers: the date as it would fall in the year from which
    the units count. For date objects that is days since 1 January.

    The slope's units, by those of the data:

    - ``K``, ``K @ 273.15``: ``K year-1``.
    - ``mm/day``: ``(mm/day) year-1``.
    - ``days since 2000-01-01``, timedeltas: ``days year-1``.
    - ``degrees C``, which UDUNITS would misread: ``degC year-1`` and in words ``degrees C year-1``.
    - ``psu``, ``dBZ``: in words ``psu year-1``, ``dBZ year-1``.
    - ``K``, on an axis with no coordinate: in words ``K per step``.
    - ``mm``, monthly, with ``cell_methods`` ``time: sum``: ``mm year-1`` and in words ``mm per
      month, per year``.

    In years with gaps:

    - The climatology is fitted together with a line, so that gaps do not mix the trend into it. Its
      shape is assumed not to change.
    - A cell that has each part in under six years needs two thirds of the whole year for a mean.
    - A year that lies wholly on the cell's floor or ceiling, as a dry year does, keeps that value
      if the parts that it lacks lie there in most years.
    - A total whose cycle changes sign, such as a net flux, gets the usual amount of what it lacks.
    """

    def __init__(self, source: Labelled) -> None:
        self.source = source

    @field_method(TrendOptions)
    def test(self, field: Field, options: TrendOptions) -> xr.Dataset:
        """Is there a trend, and which way?

        Returns
        -------
        Dataset
            The maps of `msx.trend_test`. On a dated axis, times are decimal years and
            ``slope`` is per year; otherwise both are in the axis's own terms.
        """
        return map_method(TrendMaps, field, options)

    @field_method(TrendOptions)
    def periods(self, field: Field, options: TrendOptions) -> xr.Dataset:
        """When is there a trend?

        Returns
        -------
        Dataset
            ``increasing`` and ``decreasing``, true at the steps within a minimal interval;
            and each cell's ``n_valid`` and ``status``.
        """
        return map_method(TrendPeriods, field, options)

    @field_method(IntervalOptions)
    def intervals(self, field: Field, options: IntervalOptions) -> pd.DataFrame:
        """When is there a trend, as a table for one or a few series? This computes at once.

        Returns
        -------
        DataFrame
            ``start``, ``end``, ``direction``, ``statistic`` and the least-squares ``slope`` over
            the interval, after columns that name the series.
        """
        return list_method(TrendIntervals, field, options)

    @field_method(TrendOptions)
    def windows(self, field: Field, options: TrendOptions) -> xr.Dataset:
        """What is each window's evidence? This is the SiZer map.

        Returns
        -------
        Dataset
            ``z`` and ``direction`` over ``halfwidth`` (in samples) and ``centre`` (a 0-based
            position, dated by ``centre_time``); and each cell's ``n_valid`` and ``status``.
        """
        return map_method(TrendWindows, field, options)

    @field_method(SlopeOptions)
    def slope(self, field: Field, options: SlopeOptions) -> xr.Dataset:
        """How much? The slope of a straight line, with a confidence interval.

        Returns
        -------
        Dataset
            The maps of `msx.trend_slope`. On a dated axis slopes are per year, and the line is
            ``intercept + slope * year``; otherwise both are in the axis's own terms.
        """
        return map_method(Slope, field, options)

    @field_method(RateOptions)
    def rates(self, field: Field, options: RateOptions) -> xr.Dataset:
        """How fast, in any period? The intervals hold for all periods at once.

        Returns
        -------
        Dataset
            ``slope``, ``slope_lower``, ``slope_upper`` and ``significant`` over ``start`` and
            ``end``, both included; or, with `between` or `running`, along ``period``. The other
            maps are those of `msx.trend_rates`. On a dated axis, times are decimal years and
            slopes are per year.
        """
        return map_method(Rates, field, options)

    def detrend(
        self,
        dim: Hashable | None = None,
        *,
        trend: Trend = "line",
        by: Literal["month"] | None = None,
        bandwidth: float | None = None,
        seasonal: Seasonal = "auto",
        min_coverage: float | None = None,
        covariates: Any = None,
    ) -> Labelled:
        """The input less its trend, with its steps, mean, seasonal cycle, attributes and gaps.

        Parameters
        ----------
        dim : hashable, optional
            The time dimension. By default the one that looks like time.
        trend : {'line', 'smooth'}
            The least-squares line of `slope`, or the trend of `band`.
        by : {'month'}, optional
            Fit a trend to each calendar month on its own, or to each season where those are the
            steps. By default one trend serves the whole year, and msx warns if a month is left
            with a clear trend.
        bandwidth
            Of the smooth trend, as a share of the record. By default each series has its own.
        seasonal, min_coverage
            What the trend is fitted to, as in the other methods: annual means, given 20 years.
        covariates : DataArray, Dataset or DataFrame, optional
            Series that are allowed for when the trend is fitted, as in `test`. Their part stays in
            the data.

        Returns
        -------
        Dataset or DataArray
            Like the input. A cell with under two values to fit a trend to is NaN.

        Notes
        -----
        The trend is fitted to the record that would be tested, such as the annual means, and is
        read off at the middle of each step. ``"line"`` is the line of ``slope``. ``"smooth"`` is
        the trend of ``band``, jumps included, and takes its ``bandwidth``. Both run straight across
        holes and on to the ends. A cell that gets no band is smoothed over a tenth of the record.
        A strong cycle of any length is kept out of the fit, and stays in the data.
        """
        options = DetrendOptions(
            trend=trend,
            by=by,
            bandwidth=bandwidth,
            seasonal=seasonal,
            min_coverage=min_coverage,
            covariates=covariates,
        )
        return detrend(self.source, dim, options)

    @field_method(NoiseOptions)
    def lrv(self, field: Field, options: NoiseOptions) -> xr.Dataset:
        """How noisy is each series?

        Returns
        -------
        Dataset
            ``lrv``, ``n_valid`` and ``status``. For AR fits also ``ar_order``, ``ar_sum``,
            ``innovation_variance`` and ``ar_coef`` over ``lag``.
        """
        return map_method(LongRunVariance, field, options)

    @field_method(CompareOptions)
    def compare(self, field: Field, options: CompareOptions) -> xr.Dataset:
        """Do these series share one trend? Which pairs differ, and when?

        Returns
        -------
        Dataset
            The results of `msx.compare_trends`. Pairs lie over `across` and
            ``<across>_other``. `msx.interval_table` lists the intervals.
        """
        kind: Any = Comparison if options.reference is None else ReferenceComparison
        return map_method(kind, field, options)

    @field_method(ClusterOptions)
    def cluster(self, field: Field, options: ClusterOptions) -> xr.Dataset:
        """Which groups of series share a trend?

        Returns
        -------
        Dataset
            The results of `msx.cluster_trends`. ``linkage`` lies over ``linkage_row`` and
            ``linkage_column``, and pairs of clusters over ``group`` and ``group_other``.
        """
        return map_method(Clustering, field, options)

    @field_method(BreakOptions)
    def breaks(self, field: Field, options: BreakOptions) -> xr.Dataset:
        """Is there a jump?

        Returns
        -------
        Dataset
            The maps of `msx.break_test`. ``break_time`` is the last step before the break: in
            decimal years on a dated axis, where a change of slope is per year.
        """
        return map_method(Breaks, field, options)

    @field_method(BandOptions)
    def band(self, field: Field, options: BandOptions) -> xr.Dataset:
        """What is the trend, with a simultaneous band?

        Returns
        -------
        Dataset
            ``trend``, ``lower`` and ``upper`` along time; and each cell's ``bandwidth``, ``lrv``,
            ``n_valid`` and ``status``.
        """
        return map_method(Band, field, options)

    @field_method(ShapeOptions)
    def shape_test(self, field: Field, options: ShapeOptions) -> xr.Dataset:
        """Could the trend have this shape?

        Returns
        -------
        Dataset
            The maps of `msx.shape_test`. ``significant`` means that the shape is rejected.
        """
        return map_method(ShapeTest, field, options)

    @field_method(SpectralOptions)
    def spectral_test(self, field: Field, options: SpectralOptions) -> xr.Dataset:
        """Does an AR or ARMA model, which may vary in time, fit the noise?

        Returns
        -------
        Dataset
            The maps of `msx.spectral_test`. ``significant`` means that the model does not fit.
            Cells with gaps are not tested.
        """
        return map_method(SpectralTest, field, options)
