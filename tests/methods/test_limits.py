"""What is too large is refused before anything is built, unless the limits are lifted."""

import pickle
import re
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import msx
from msx import Grid
from msx.methods.band.band import Band, BandOptions
from msx.methods.band.shape_test import ShapeOptions, ShapeTest
from msx.methods.breaks.break_options import BreakOptions
from msx.methods.breaks.break_test import Breaks
from msx.methods.common import cells, cost
from msx.methods.common.runs import Runs
from msx.methods.compare.clustering import Clustering, ClusterOptions
from msx.methods.compare.comparison import CompareOptions, Comparison
from msx.methods.compare.reference_comparison import ReferenceComparison
from msx.methods.lrv import LongRunVariance
from msx.methods.multiscale import trend_intervals
from msx.methods.multiscale.trend_maps import TrendMaps
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.multiscale.trend_periods import TrendPeriods
from msx.methods.multiscale.trend_windows import TrendWindows
from msx.methods.noise.noise_options import NoiseOptions
from msx.methods.slope.slope import Slope
from msx.methods.slope.slope_options import SlopeOptions
from msx.methods.spectral.spectral_options import SpectralOptions
from msx.methods.spectral.spectral_test import SpectralTest

METHODS = {
    "test": (TrendMaps, TrendOptions),
    "periods": (TrendPeriods, TrendOptions),
    "windows": (TrendWindows, TrendOptions),
    "intervals": (trend_intervals.TrendIntervals, trend_intervals.IntervalOptions),
    "slope": (Slope, SlopeOptions),
    "lrv": (LongRunVariance, NoiseOptions),
    "compare": (Comparison, CompareOptions),
    "reference": (ReferenceComparison, CompareOptions),
    "cluster": (Clustering, ClusterOptions),
    "breaks": (Breaks, BreakOptions),
    "band": (Band, BandOptions),
    "shape_test": (ShapeTest, lambda **options: ShapeOptions(shape="linear", **options)),
    "spectral_test": (SpectralTest, SpectralOptions),
}


def set_up(name, steps, series=3, **options):
    kind, make = METHODS[name]
    return kind(make(**options), steps, series if kind.on_sets else 1)


TOO_LARGE = [(name, {"steps": 10**9}) for name in METHODS] + [
    ("test", {"steps": 200_000}),
    ("test", {"steps": 10**6}),
    ("test", {"steps": 20_000, "method": "published"}),
    ("test", {"steps": 100, "n_sim": 10**7, "correction": "rowwise"}),
    ("test", {"steps": 10**6, "n_sim": 10**7, "ranks": True, "alpha": 0.1}),
    ("test", {"steps": 3000, "grid": Grid(range(3000), range(2, 800))}),
    ("test", {"steps": 10**7, "grid": Grid([5 * 10**6], [10**6])}),
    ("test", {"steps": 300_000, "correction": "sizer", "autocovariance": [1] + [0] * 999}),
    ("test", {"steps": 20_000, "rbar": 15_000, "ar_order": (1, 20)}),
    ("test", {"steps": 100, "control": Runs(1, 10**8)}),
    ("slope", {"steps": 100, "control": Runs(10**6, 200)}),
    ("slope", {"steps": 200_000, "estimator": "theil_sen"}),
    ("lrv", {"steps": 10**6, "rbar": 900_000}),
    ("band", {"steps": 10**6}),
    ("band", {"steps": 2 * 10**6, "bandwidth": 1e-6}),
    ("band", {"steps": 100, "n_sim": 10**7}),
    ("breaks", {"steps": 10**4, "n_sim": 10**7}),
    ("compare", {"steps": 100, "series": 5000}),
    ("compare", {"steps": 20_000, "series": 2000}),
    ("compare", {"steps": 170, "series": 2000, "intervals": True}),
    ("compare", {"steps": 300, "series": 500, "method": "published", "n_sim": 10**6}),
    ("cluster", {"steps": 10**6, "series": 10**5}),
    ("cluster", {"steps": 100, "series": 3000, "n_clusters": 3000, "intervals": True}),
    ("spectral_test", {"steps": 100, "n_sim": 10**9}),
    ("spectral_test", {"steps": 5000, "ma_order": 30}),
    ("spectral_test", {"steps": 5000, "ar_order": 1000, "calibration": "time"}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "given"), TOO_LARGE)
def test_a_refusal_gives_the_size_the_limit_and_the_setting(name, given):
    words = rf"(steps would|result of {name} would) .*the limit is.*MSX_LIMITS=off"
    with pytest.raises(ValueError, match=words):
        set_up(name, **given).check_size(1)


def test_the_setting_lifts_the_limits_for_the_copies_of_workers_too(monkeypatch):
    monkeypatch.setenv("MSX_LIMITS", "off")
    method = set_up("cluster", 170, series=5000)
    monkeypatch.setattr("msx.methods.common.method.can_allocate", lambda n_bytes: True)
    method.check_size(1)
    set_up("windows", 170).check_size(10**6)
    monkeypatch.delenv("MSX_LIMITS")
    assert replace(pickle.loads(pickle.dumps(method))).n_series == 5000
    with pytest.raises(ValueError, match=r"2\.4 GB of memory"):
        set_up("cluster", 170, series=5000)
    monkeypatch.setenv("MSX_LIMITS", "perhaps")
    with pytest.raises(ValueError, match="set it to 'off' or 'on'"):
        set_up("test", 170)


@pytest.mark.parametrize("name", METHODS)
def test_160_years_of_daily_data_are_accepted(name):
    assert set_up(name, 60_000).workload.seconds > 0


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("test", {"steps": 60_000, "noise": "long_memory"}),
        ("test", {"steps": 60_000, "min_valid": 0.5}),
        ("test", {"steps": 60_000, "ranks": True}),
        ("test", {"steps": 60_000, "correction": "rowwise"}),
        ("test", {"steps": 60_000, "correction": "sizer"}),
        ("test", {"steps": 60_000, "control": Runs(1, 365_000)}),
        ("test", {"steps": 200_000, "min_valid": 1}),
        ("test", {"steps": 14_000, "method": "published"}),
        ("test", {"steps": 170, "n_sim": 10**6}),
        ("test", {"steps": 170, "n_sim": 10**7, "sigma": 1}),
        ("slope", {"steps": 60_000, "estimator": "theil_sen"}),
        ("lrv", {"steps": 2 * 10**6, "method": "calibrated"}),
        ("breaks", {"steps": 500_000}),
        ("cluster", {"steps": 170, "series": 4472}),
    ],
)
def test_so_is_what_takes_minutes(name, given):
    assert set_up(name, **given).workload.seconds > 0


def test_a_long_wait_is_announced():
    with pytest.warns(UserWarning, match=r"60,000 steps will take about \d+ minutes"):
        set_up("test", 60_000).check_size(1)


def test_a_large_result_names_the_cells_that_fit():
    method = set_up("windows", 170)
    with pytest.raises(ValueError, match="in one piece") as error:
        method.check_size(10**6)
    most = int(re.search(r"or ([\d,]+) of these", str(error.value))[1].replace(",", ""))
    assert most * method.result_bytes <= cost.MOST_BYTES < (most + 1) * method.result_bytes
    set_up("periods", 170).check_size(10**6)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on address space is Linux's")
def test_what_the_system_would_not_grant_is_refused():
    code = (
        "import resource, numpy, msx\n"
        "resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))\n"
        "msx.trend_band(numpy.broadcast_to(numpy.arange(100.0), (2 * 10**6, 100)))"
    )
    told = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert re.search("ValueError.*GB for 2,000,000 cells.*select fewer cells", told)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("test", {"steps": 30, "n_sim": 200_000, "sigma": 1, "correction": "rowwise"}),
        ("band", {"steps": 100, "n_sim": 100_000, "method": "published"}),
    ],
)
def test_the_estimate_of_a_table_s_memory_is_of_the_right_size(name, given, no_tables, monkeypatch):
    monkeypatch.setenv("MSX_THREADS", "1")  # the estimate is for each thread
    method = set_up(name, **given)
    tracemalloc.start()
    method.table()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 1 / 4 < peak / method.workload.bytes(method.n_time) < 4


@pytest.mark.slow
def test_batches_leave_the_results_as_they_are(monkeypatch):
    y = np.random.default_rng(0).standard_normal((9, 40)) + np.linspace(0, 6, 40)
    y[3, :8] = np.nan
    functions = msx.trend_test, msx.trend_windows, msx.trend_intervals, msx.break_test
    whole = [function(y, n_sim=100) for function in functions]
    for module in (cells, trend_intervals):
        monkeypatch.setattr(module, "BATCH_ELEMENTS", 4)
    for function, expected in zip(functions, whole, strict=True):
        for name, found in function(y, n_sim=100).items():
            assert_array_equal(found, expected[name])


@pytest.mark.slow
def test_a_very_long_record_says_that_it_is_not_searched_for_features():
    y = np.random.default_rng(0).standard_normal(100_001)
    found = msx.long_run_variance(y, method="calibrated")
    assert found.settings["detrend"] == "line"
    assert found.lrv == pytest.approx(1, rel=0.1)
