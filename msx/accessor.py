"""The ``.mstrend`` accessor: one short method for each question."""

from collections.abc import Hashable
from typing import Any

import pandas as pd
import xarray as xr

from msx.field import band, breaks, lrv, spectral
from msx.field import compare as comparison
from msx.field import reference as references
from msx.field.field import Field
from msx.field.time.stamps import Labelled
from msx.field.trend import Trend

Dim = Hashable | None


@xr.register_dataset_accessor("mstrend")
@xr.register_dataarray_accessor("mstrend")
class TrendAccessor:
    """Trend inference along time, for every cell of a Dataset or DataArray.

    Results keep the other dimensions and their coordinates, and are lazy where the input is.
    From a Dataset, each is named ``<variable>_<result>``.
    """

    def __init__(self, source: Labelled) -> None:
        self._source = source

    def test(
        self, dim: Dim = None, *, seasonal: str = "auto", sigma: Any = None, **options: Any
    ) -> xr.Dataset:
        """Is there a trend, and which way?

        Parameters
        ----------
        dim : hashable, optional
            The time dimension. By default the one that looks like time.
        seasonal : {"auto", "annual", "anomalies", "none"}
            For sub-annual data. "auto" tests annual means given 20 whole years, anomalies
            given 3, and else the values as they are.
        sigma : float, DataArray or Dataset, optional
            A known long-run standard deviation of the series tested. Estimated by default.
        **options
            `alpha`, `method`, `grid`, `deriv` and the rest, as in `msx.trend_test`.

        Returns
        -------
        Dataset
            The maps of `msx.trend_test`. On a dated axis, times are decimal years and
            ``slope`` is per year; otherwise both are in the axis's own terms.
        """
        return Trend.of(Field.of(self._source, dim, seasonal), sigma, options).maps()

    def periods(
        self, dim: Dim = None, *, seasonal: str = "auto", sigma: Any = None, **options: Any
    ) -> xr.Dataset:
        """When is there a trend?

        Parameters
        ----------
        dim, seasonal, sigma, **options
            As in `test`.

        Returns
        -------
        Dataset
            ``increasing`` and ``decreasing``, true at the steps within a minimal interval;
            and each cell's ``status``.
        """
        return Trend.of(Field.of(self._source, dim, seasonal), sigma, options).periods()

    def intervals(
        self,
        dim: Dim = None,
        *,
        minimal: bool = True,
        seasonal: str = "auto",
        sigma: Any = None,
        **options: Any,
    ) -> pd.DataFrame:
        """When is there a trend, as a table for one or a few series? This computes at once.

        Parameters
        ----------
        dim, seasonal, sigma, **options
            As in `test`.
        minimal : bool
            List only the intervals that hold no other of their direction.

        Returns
        -------
        DataFrame
            ``start``, ``end``, ``direction`` and ``statistic``, after columns that name the series.
        """
        return Trend.of(Field.of(self._source, dim, seasonal), sigma, options).intervals(minimal)

    def windows(
        self, dim: Dim = None, *, seasonal: str = "auto", sigma: Any = None, **options: Any
    ) -> xr.Dataset:
        """What is each window's evidence? This is the SiZer map.

        Parameters
        ----------
        dim, seasonal, sigma, **options
            As in `test`.

        Returns
        -------
        Dataset
            ``z`` and ``direction`` over ``halfwidth`` (in samples) and ``centre`` (a 0-based
            position, dated by ``centre_time``); and each cell's ``status``.
        """
        return Trend.of(Field.of(self._source, dim, seasonal), sigma, options).windows()

    def lrv(self, dim: Dim = None, *, seasonal: str = "auto", **options: Any) -> xr.Dataset:
        """How noisy is each series?

        Parameters
        ----------
        dim, seasonal
            As in `test`.
        **options
            `estimator`, `ar_order` and the rest, as in `msx.long_run_variance`.

        Returns
        -------
        Dataset
            ``lrv``, ``n_valid`` and ``status``. For AR fits also ``ar_order``, ``ar_sum``,
            ``innovation_variance`` and ``ar_coef`` over ``lag``.
        """
        return lrv.long_run_variance(Field.of(self._source, dim, seasonal), options)

    def compare(
        self,
        dim: Dim = None,
        *,
        across: Dim = None,
        reference: Any = None,
        seasonal: str = "auto",
        **options: Any,
    ) -> xr.Dataset:
        """Do these series share one trend? Which pairs differ, and when?

        Parameters
        ----------
        dim, seasonal
            As in `test`.
        across : hashable, optional
            The dimension along which the series lie. Needed unless `reference` is a field.
        reference : label, DataArray or Dataset, optional
            Test each series, on its own, against this: one of the series along `across`, or
            another field with the same steps.
        **options
            `intervals`, `alpha`, `method` and the rest, as in `msx.compare_trends`.

        Returns
        -------
        Dataset
            The results of `msx.compare_trends`. Pairs lie over `across` and
            ``<across>_other``. `msx.interval_table` lists the intervals.
        """
        field = Field.of(self._source, dim, seasonal)
        if reference is None:
            return comparison.compare(field, across, options)
        return references.compare(field, across, reference, seasonal, options)

    def cluster(
        self, dim: Dim = None, *, across: Hashable, seasonal: str = "auto", **options: Any
    ) -> xr.Dataset:
        """Which groups of series share a trend?

        Parameters
        ----------
        dim, across, seasonal
            As in `compare`.
        **options
            `n_clusters`, `intervals`, `alpha` and the rest, as in `msx.cluster_trends`.

        Returns
        -------
        Dataset
            The results of `msx.cluster_trends`. ``linkage`` lies over ``linkage_row`` and
            ``linkage_column``, and pairs of clusters over ``group`` and ``group_other``.
        """
        return comparison.cluster(Field.of(self._source, dim, seasonal), across, options)

    def breaks(
        self, dim: Dim = None, *, seasonal: str = "auto", sigma: Any = None, **options: Any
    ) -> xr.Dataset:
        """Is there a jump? Cells with gaps are not tested.

        Parameters
        ----------
        dim, seasonal, sigma
            As in `test`.
        **options
            `alpha`, `method`, `deriv`, `window` and the rest, as in `msx.break_test`.

        Returns
        -------
        Dataset
            The maps of `msx.break_test`. ``break_time`` is the last step before the break: in
            decimal years on a dated axis, where a change of slope is per year.
        """
        return breaks.breaks(Field.of(self._source, dim, seasonal), sigma, options)

    def band(
        self, dim: Dim = None, *, seasonal: str = "auto", sigma: Any = None, **options: Any
    ) -> xr.Dataset:
        """What is the trend, with a simultaneous band? Cells with gaps get none.

        Parameters
        ----------
        dim, seasonal, sigma
            As in `test`.
        **options
            `alpha`, `method`, `bandwidth` and the rest, as in `msx.trend_band`.

        Returns
        -------
        Dataset
            ``trend``, ``lower`` and ``upper`` along time; and each cell's ``bandwidth``, ``lrv``,
            ``n_valid`` and ``status``.
        """
        return band.band(Field.of(self._source, dim, seasonal), sigma, options)

    def shape_test(
        self,
        dim: Dim = None,
        *,
        shape: str,
        seasonal: str = "auto",
        sigma: Any = None,
        **options: Any,
    ) -> xr.Dataset:
        """Could the trend have this shape? Cells with gaps are not tested.

        Parameters
        ----------
        dim, seasonal, sigma, **options
            As in `band`.
        shape : {"constant", "linear", "quadratic", "increasing", "decreasing"}
            The null hypothesis.

        Returns
        -------
        Dataset
            The maps of `msx.shape_test`. ``significant`` means that the shape is rejected.
        """
        return band.shape_test(Field.of(self._source, dim, seasonal), shape, sigma, options)

    def spectral_test(
        self, dim: Dim = None, *, seasonal: str = "auto", **options: Any
    ) -> xr.Dataset:
        """Does an AR or ARMA model, which may vary in time, fit the noise?

        Parameters
        ----------
        dim, seasonal
            As in `test`.
        **options
            `ar_order`, `ma_order`, `statistic` and the rest, as in `msx.spectral_test`.

        Returns
        -------
        Dataset
            The maps of `msx.spectral_test`. ``significant`` means that the model does not fit.
            Cells with gaps are not tested.
        """
        return spectral.spectral_test(Field.of(self._source, dim, seasonal), options)
