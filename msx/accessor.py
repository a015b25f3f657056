"""The ``.mstrend`` accessor: one short method for each question."""

from collections.abc import Hashable
from typing import Any, Literal

import pandas as pd
import xarray as xr

from msx.cf.roles import Labelled
from msx.field.detrend import DetrendOptions, Trend, detrend
from msx.field.field import Field
from msx.field.keywords import documented, field_method
from msx.field.mapping import map_method
from msx.field.tables import list_method
from msx.methods.band.band import Band, BandOptions, trend_band
from msx.methods.band.shape_test import ShapeOptions, ShapeTest, shape_test
from msx.methods.breaks.break_options import BreakOptions
from msx.methods.breaks.break_test import Breaks, break_test
from msx.methods.common.docstrings import completed
from msx.methods.compare.clustering import Clustering, ClusterOptions, cluster_trends
from msx.methods.compare.comparison import CompareOptions, Comparison, compare_trends
from msx.methods.compare.reference_comparison import ReferenceComparison
from msx.methods.lrv import LongRunVariance, long_run_variance
from msx.methods.multiscale.trend_intervals import IntervalOptions, TrendIntervals
from msx.methods.multiscale.trend_maps import TrendMaps, trend_test
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.multiscale.trend_periods import TrendPeriods, trend_periods
from msx.methods.multiscale.trend_windows import TrendWindows, trend_windows
from msx.methods.noise.noise_options import NoiseOptions
from msx.methods.rates.rate_options import RateOptions
from msx.methods.rates.rates import Rates, trend_rates
from msx.methods.slope.slope import Slope, trend_slope
from msx.methods.slope.slope_options import SlopeOptions
from msx.methods.spectral.spectral_options import SpectralOptions
from msx.methods.spectral.spectral_test import SpectralTest, spectral_test
from msx.time.options import Seasonal


@xr.register_dataset_accessor("mstrend")
@xr.register_dataarray_accessor("mstrend")
class TrendAccessor:
    """Analyse the trend in every cell of a Dataset or DataArray.

    Importing msx adds this accessor to both as ``.mstrend``. Its results keep the other dimensions
    and their coordinates, and are lazy if the input is.

    Parameters
    ----------
    source : xarray.Dataset or xarray.DataArray
        This is the data, which xarray passes in.

    See Also
    --------
    TreeAccessor : The same methods for a DataTree.

    Examples
    --------
    >>> import msx, numpy as np, xarray as xr
    >>> values = np.random.default_rng(1).standard_normal(60) + 0.1 * np.arange(60)
    >>> ds = xr.Dataset({"tas": ("year", values)}, {"year": np.arange(1961, 2021)})
    >>> bool(ds.mstrend.test().tas_significant)
    True
    """

    def __init__(self, source: Labelled) -> None:
        self.source = source

    @field_method(TrendOptions, trend_test)
    def test(self, field: Field, options: TrendOptions) -> xr.Dataset:
        """Test each series for a trend, at all times and time scales at once.

        By default this is the calibrated multiscale test, after Khismatullina and Vogt (2020). It
        says whether the trend rose or fell, and by when. Its significance level holds under
        autocorrelated noise.

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``. On a dated axis, times are
            decimal years and slopes are per year.

        See Also
        --------
        msx.trend_test : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.intervals : List the intervals in which the trend rose or fell.
        TrendAccessor.slope : Estimate the slope, with a confidence interval.
        msx.fdr : Allow for the number of cells in a map.
        msx.plot.significance_map : Draw the result.

        Examples
        --------
        >>> tas.mstrend.test().direction.values.tolist()
        [0.0, 0.0, 1.0]
        """
        return map_method(TrendMaps, field, options)

    @field_method(TrendOptions, trend_periods)
    def periods(self, field: Field, options: TrendOptions) -> xr.Dataset:
        """Mark the time steps that lie in a significant interval of increase or decrease.

        By default this is the calibrated multiscale test, after Khismatullina and Vogt (2020). The
        trend changed somewhere within each interval, and not necessarily throughout it.

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``.

        See Also
        --------
        msx.trend_periods : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.intervals : List the intervals one by one.

        Examples
        --------
        >>> tas.mstrend.periods().increasing.any("time").values.tolist()
        [False, False, True]
        """
        return map_method(TrendPeriods, field, options)

    @field_method(IntervalOptions)
    def intervals(self, field: Field, options: IntervalOptions) -> pd.DataFrame:
        """List the intervals in which the trend of each series rose or fell.

        By default this is the calibrated multiscale test, after Khismatullina and Vogt (2020). It
        is meant for one series or a few.

        Returns
        -------
        pandas.DataFrame
            The table is computed at once, and has a row for each interval. Its first columns name
            the series. On a dated axis, times are decimal years and slopes are per year.

            - ``start``, ``end``: These are the first and last time of the interval.
            - ``direction``: This is 1 for an increase, -1 for a decrease and 3 for an unproven
              sign.
            - ``statistic``: This is the corrected z of the window.
            - ``slope``: This is the least-squares slope over the interval. An interval is listed
              because it is steep, so this tends to overstate the change.

        See Also
        --------
        msx.trend_intervals : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.rates : Estimate the slope of any period, with a confidence interval.

        Examples
        --------
        >>> tas.mstrend.intervals().station.unique().tolist()
        ['c']
        """
        return list_method(TrendIntervals, field, options)

    @field_method(TrendOptions, trend_windows)
    def windows(self, field: Field, options: TrendOptions) -> xr.Dataset:
        """Give the evidence for a trend in every window, as for a SiZer map.

        By default this is the calibrated multiscale test, after Khismatullina and Vogt (2020). The
        windows differ in their centre and half-width.

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``. The coordinate
            ``centre_time`` dates the centres.

        See Also
        --------
        msx.trend_windows : Do the same for NumPy arrays and pandas objects.
        msx.plot.sizer_map : Draw the windows of one series.

        Examples
        --------
        >>> tas.mstrend.windows().z.dims
        ('halfwidth', 'centre', 'station')
        """
        return map_method(TrendWindows, field, options)

    @field_method(SlopeOptions, trend_slope)
    def slope(self, field: Field, options: SlopeOptions) -> xr.Dataset:
        """Estimate the slope of each series, with a confidence interval.

        The interval allows for autocorrelation. If the trend is not a straight line, this is the
        slope of the line that fits it best.

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``. On a dated axis, times are
            decimal years and slopes are per year.

        See Also
        --------
        msx.trend_slope : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.test : Test for a trend of any shape.
        TrendAccessor.rates : Estimate the slope in any period.

        Examples
        --------
        >>> line = tas.mstrend.slope().sel(station="c")
        >>> bool(line.slope_lower < 0.1 < line.slope_upper), line.slope.units
        (True, 'K year-1')
        """
        return map_method(Slope, field, options)

    @field_method(RateOptions, trend_rates)
    def rates(self, field: Field, options: RateOptions) -> xr.Dataset:
        """Estimate the slope in every period, with simultaneous confidence intervals.

        The intervals hold for all periods at once, by a multiscale correction after Khismatullina
        and Vogt (2020). A period may therefore be chosen after looking at the data.

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``. On a dated axis, times are
            decimal years and slopes are per year. The rates lie over ``start`` and ``end`` or, with
            `between` or `running`, along ``period``.

        See Also
        --------
        msx.trend_rates : Do the same for NumPy arrays and pandas objects.
        msx.plot.triangle : Draw the rates of all periods of one series.
        msx.plot.period_maps : Draw a map for each of a few periods.

        Examples
        --------
        >>> rates = tas.mstrend.rates(between=[(1961, 2010)])
        >>> rates.significant.isel(period=0).values.tolist()
        [False, False, True]
        """
        return map_method(Rates, field, options)

    def detrend(
        self,
        dim: Hashable | None = None,
        *,
        trend: Trend = "line",
        by: Literal["month"] | None = None,
        covariates: Any = None,
        bandwidth: float | None = None,
        seasonal: Seasonal = "auto",
        min_coverage: float | None = None,
    ) -> Labelled:
        """Subtract the trend from each series.

        The time steps, the mean, the seasonal cycle, the attributes and the missing values stay as
        they are. The smooth trend is the local linear estimate of Wu and Zhao (2007).

        Returns
        -------
        xarray.Dataset or xarray.DataArray
            The result is like the input, and is lazy if the input is. A series with fewer than two
            values to fit a trend to becomes NaN.

        See Also
        --------
        TrendAccessor.slope : Estimate the line that is subtracted.
        TrendAccessor.band : Estimate the smooth trend that is subtracted.

        Notes
        -----
        The trend is fitted to the record that would be tested, such as the annual means, and is
        read off at the middle of each time step. It runs straight across gaps and on to the ends. A
        series that gets no band is smoothed over a tenth of the record. A strong cycle of any
        length is kept out of the fit, and so is the part of any covariates; both stay in the data.

        Examples
        --------
        >>> bool(abs(tas.mstrend.detrend().mstrend.slope().slope).max() < 1e-9)
        True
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

    detrend.__doc__ = completed(documented(detrend), DetrendOptions.declared, "accessor")

    @field_method(NoiseOptions, long_run_variance)
    def lrv(self, field: Field, options: NoiseOptions) -> xr.Dataset:
        """Estimate the long-run variance of the noise in each series.

        The long-run variance is the sum of the autocovariances at all lags. It sets the uncertainty
        of a mean or a slope, and is estimated whatever smooth trend lies under the noise.

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``.

        See Also
        --------
        msx.long_run_variance : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.spectral_test : Test whether an autoregressive model fits the noise.

        Examples
        --------
        >>> tas.mstrend.lrv(method="calibrated").lrv.dims
        ('station',)
        """
        return map_method(LongRunVariance, field, options)

    @field_method(CompareOptions, compare_trends)
    def compare(self, field: Field, options: CompareOptions) -> xr.Dataset:
        """Test whether several series share one trend, and find which differ and when.

        By default this is the calibrated multiscale comparison, after Khismatullina and Vogt
        (2018). Trends that differ only by a constant count as the same.

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``. Pairs lie over the
            dimension `across` and a second one, whose name ends in ``_other``.

        See Also
        --------
        msx.compare_trends : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.cluster : Sort series into groups that share a trend.
        msx.interval_table : List the intervals in which pairs differ.

        Examples
        --------
        >>> pairs = tas.mstrend.compare(across="station").pair_significant
        >>> pairs.sel(station="c").values.tolist()
        [True, True, False]
        """
        kind: Any = Comparison if options.reference is None else ReferenceComparison
        return map_method(kind, field, options)

    @field_method(ClusterOptions, cluster_trends)
    def cluster(self, field: Field, options: ClusterOptions) -> xr.Dataset:
        """Sort series into clusters that share a trend.

        The clusters come from complete linkage on the statistics of the multiscale comparison,
        after Khismatullina and Vogt (2018).

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``. Pairs of clusters lie over
            ``group`` and ``group_other``.

        See Also
        --------
        msx.cluster_trends : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.compare : Test which pairs of series differ.
        msx.plot.dendrogram : Draw the tree.

        Examples
        --------
        >>> tas.mstrend.cluster(across="station").cluster.values.tolist()
        [0, 0, 1]
        """
        return map_method(Clustering, field, options)

    @field_method(BreakOptions, break_test)
    def breaks(self, field: Field, options: BreakOptions) -> xr.Dataset:
        """Test each series for an abrupt change, against a trend that changes smoothly.

        By default this is the calibrated break test, after Wu and Zhao (2007).

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``. On a dated axis, times are
            decimal years and slopes are per year.

        See Also
        --------
        msx.break_test : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.band : Estimate the trend, jumps included.

        Examples
        --------
        >>> jumping = tas + 5 * (tas.time.dt.year > 1990)
        >>> int(jumping.mstrend.breaks().break_time.sel(station="a"))
        1990
        """
        return map_method(Breaks, field, options)

    @field_method(BandOptions, trend_band)
    def band(self, field: Field, options: BandOptions) -> xr.Dataset:
        """Estimate the trend of each series, with a simultaneous confidence band.

        The band holds the whole of the true trend at once. By default it is the calibrated band,
        after Wu and Zhao (2007).

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``.

        See Also
        --------
        msx.trend_band : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.shape_test : Test whether the trend could have a given shape.
        msx.plot.series : Draw one series with its band.

        Examples
        --------
        >>> band = tas.sel(station="c").mstrend.band()
        >>> bool(band.lower[-1] > band.upper[0])
        True
        """
        return map_method(Band, field, options)

    @field_method(ShapeOptions, shape_test)
    def shape_test(self, field: Field, options: ShapeOptions) -> xr.Dataset:
        """Test whether the trend of each series could have a given shape.

        The shape is rejected if the multiscale test finds a slope or a curvature that it rules out,
        or if no curve of that shape lies within the confidence band, after Wu and Zhao (2007). A
        shape that is not rejected is not thereby shown to hold.

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``.

        See Also
        --------
        msx.shape_test : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.band : Estimate the trend and its band.

        Examples
        --------
        >>> tas.mstrend.shape_test(shape="constant").significant.values.tolist()
        [False, False, True]
        """
        return map_method(ShapeTest, field, options)

    @field_method(SpectralOptions, spectral_test)
    def spectral_test(self, field: Field, options: SpectralOptions) -> xr.Dataset:
        """Test whether a time-varying ARMA model fits the noise of each series.

        This is the test of Preuss, Vetter and Dette (2011). The model is fitted afresh in each
        block of the record, so it is no test of stationarity. A series with missing values is not
        tested.

        Returns
        -------
        xarray.Dataset
            The result keeps the other dimensions, and is lazy if the input is. From a Dataset, each
            name begins with that of the variable, as in ``tas_status``.

        See Also
        --------
        msx.spectral_test : Do the same for NumPy arrays and pandas objects.
        TrendAccessor.lrv : Fit the noise model of the trend test.

        Examples
        --------
        >>> tas.mstrend.spectral_test().p_value.dims
        ('station',)
        """
        return map_method(SpectralTest, field, options)
