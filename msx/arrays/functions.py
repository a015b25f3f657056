"""The public functions: those of `msx.methods`, which also read dates and units."""

from msx.arrays.dated_call import reading_dates
from msx.methods import lrv
from msx.methods.band import band
from msx.methods.band import shape_test as shape
from msx.methods.breaks import break_test as breaks
from msx.methods.breaks.break_options import BreakOptions
from msx.methods.compare import clustering, comparison
from msx.methods.multiscale import trend_intervals as intervals
from msx.methods.multiscale import trend_maps as maps
from msx.methods.multiscale import trend_periods as periods
from msx.methods.multiscale import trend_windows as windows
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.noise.noise_options import NoiseOptions
from msx.methods.rates import rates
from msx.methods.rates.rate_options import RateOptions
from msx.methods.slope import slope
from msx.methods.slope.slope_options import SlopeOptions
from msx.methods.spectral import spectral_test as spectral
from msx.methods.spectral.spectral_options import SpectralOptions

trend_test = reading_dates(maps.trend_test, TrendOptions, maps.TrendMaps)
trend_periods = reading_dates(periods.trend_periods, TrendOptions, periods.TrendPeriods)
trend_intervals = reading_dates(
    intervals.trend_intervals, intervals.IntervalOptions, intervals.TrendIntervals
)
trend_windows = reading_dates(windows.trend_windows, TrendOptions, windows.TrendWindows)
trend_slope = reading_dates(slope.trend_slope, SlopeOptions, slope.Slope)
trend_rates = reading_dates(rates.trend_rates, RateOptions, rates.Rates)
long_run_variance = reading_dates(lrv.long_run_variance, NoiseOptions, lrv.LongRunVariance)
compare_trends = reading_dates(
    comparison.compare_trends, comparison.CompareOptions, comparison.Comparison
)
cluster_trends = reading_dates(
    clustering.cluster_trends, clustering.ClusterOptions, clustering.Clustering
)
break_test = reading_dates(breaks.break_test, BreakOptions, breaks.Breaks)
trend_band = reading_dates(band.trend_band, band.BandOptions, band.Band)
shape_test = reading_dates(shape.shape_test, shape.ShapeOptions, shape.ShapeTest)
spectral_test = reading_dates(spectral.spectral_test, SpectralOptions, spectral.SpectralTest)
