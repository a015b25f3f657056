"""Every remedy that a method's message names is applied, and must give a result."""

import re
from itertools import count

import numpy as np
import pytest

import msx
from msx import Grid
from msx import break_test as breaks
from msx import cluster_trends as cluster
from msx import compare_trends as compare
from msx import long_run_variance as lrv
from msx import spectral_test as spectral
from msx import trend_band as band
from msx import trend_test as trend

pytestmark = pytest.mark.slow

NOISE = np.random.default_rng(0).standard_normal((4, 240))
Y, SET = NOISE[0, :30], NOISE[:, :30]
OUT = object()  # "leave it out"
PUBLISHED = {"method": "published", "q": 10}
SIZER = {"correction": "sizer", "n_sim": None, "data": NOISE[0, :60]}  # it needs wide windows
NORMAL = {"calibration": "normal", "n_sim": 999}

# The function, its bad arguments, the remedy's words, and each change that those words ask for.
CASES = [
    (trend, {"data": Y.astype(str)}, r"\.astype\(float\)", {"data": Y.astype(str).astype(float)}),
    (trend, {"data": Y + 1j}, r"\.real", {"data": (Y + 1j).real}),
    (trend, {"data": 1.0}, "pass a series", {"data": Y}),
    (trend, {"data": SET, "axis": 0}, "at least 10.*right axis", {"axis": 1}, {"data": Y[:10]}),
    (trend, {"level": 0.1}, "the options are alpha", {"level": OUT, "alpha": 0.1}),
    (trend, {"alpha": 5}, r"0\.05 is 5%", {"alpha": 0.05}),
    (trend, {"alpha": 1e-20}, "at least 1e-15", {"alpha": 1e-15}),
    (trend, {"min_valid": 70}, "from 0 to 1", {"min_valid": 0}, {"min_valid": 1}),
    (trend, {"n_sim": 5}, "from 100", {"n_sim": 100}),
    (trend, {"deriv": 3}, "one of 0, 1, 2", {"deriv": 0}, {"deriv": 2}),
    (trend, {"ranks": "yes"}, "True or False", {"ranks": True}),
    (trend, {"variance_factor": 0}, "above 0", {"variance_factor": 0.1}),
    (trend, {"sigma": -1}, "positive number.*Leave it out", {"sigma": 1}, {"sigma": OUT}),
    (trend, {"data": SET, "sigma": [1, 2]}, r"a number, or.*\(4,\)", {"sigma": np.ones(4)}),
    (trend, {"sigma": 1, "q": 5}, "q has no effect.*leave it out", {"q": OUT}),
    (trend, {"sigma": 1, "control": NOISE[1]}, "sigma has no effect", {"sigma": OUT}),
    (trend, PUBLISHED | {"noise": "long_memory"}, "noise has no effect", {"noise": OUT}),
    (trend, {"ar_order": "bic"}, "pass criterion=", {"ar_order": OUT, "criterion": "bic"}),
    (trend, {"q": 2}, "pass q from 3 to 27$", {"q": 3}, {"q": 27}),
    (trend, {"q": 29}, "pass q from 3 to 27$", {"q": 27}),
    (trend, {"q": 29, "estimator": "hvk"}, "pass q from 3 to 24$", {"q": 3}, {"q": 10}),
    (trend, {"ar_order": 20}, "ar_order=14 and q from 15 to 15", {"ar_order": 14, "q": 15}),
    (
        lrv,
        {"q": 28},
        "q from 5 to 25, or leave q out and use method='calibrated'",
        {"q": 5},
        {"q": OUT, "method": "calibrated"},
    ),
    (trend, {"rbar": 40}, "at most 27", {"rbar": 27}),
    (trend, {"estimator": "block_rms", "block_length": 11}, "at most 10", {"block_length": 10}),
    (trend, {"deriv": 0, "signed_ends": True}, "leave signed_ends out", {"signed_ends": OUT}),
    (trend, {"deriv": 2, "ranks": True}, "deriv=1, or leave ranks", {"deriv": 1}, {"ranks": OUT}),
    (trend, {"sigma": 1, "ranks": True}, "one or the other", {"sigma": OUT}, {"ranks": OUT}),
    (trend, {"autocovariance": [1]}, "unless correction='sizer'", SIZER, {"autocovariance": OUT}),
    (trend, SIZER | {"autocovariance": [1, 2]}, "largest at lag 0", {"autocovariance": [2, 1]}),
    (
        trend,
        SIZER | {"autocovariance": range(10**9)},
        "1,000,000,000 lags.*beyond the record",
        {"autocovariance": 0.5 ** np.arange(30)},
    ),
    (trend, SIZER | {"deriv": 2}, "deriv=1 or another", {"deriv": 1}, {"correction": "none"}),
    (trend, SIZER | {"sigma": 1}, "in place of sigma", {"sigma": OUT, "autocovariance": [1]}),
    (
        trend,
        SIZER | {"estimator": "block_rms"},
        "estimator='kv', or pass autocovariance= in its place",
        {"estimator": "kv"},
        {"estimator": OUT, "autocovariance": [1]},
    ),
    (trend, {"grid": Grid([30], [5])}, "from 0 to 29", {"grid": Grid([29], [5])}),
    (trend, {"grid": Grid([9], [16])}, "half-widths up to 15", {"grid": Grid([9], [15])}),
    (trend, {"grid": Grid([0], [2]), "deriv": 2}, "wider windows", {"grid": Grid([0], [6])}),
    (trend, {"estimator": "hvk", "q": 21, "ar_order": 20}, "ar_order, lower it", {"ar_order": 1}),
    (
        trend,
        {"control": NOISE[1, :50]},
        "at least 60 steps, or 4 runs of 30; test at most 25 steps, or leave.*long_memory",
        {"control": NOISE[1, :60]},
        {"control": NOISE[:, 30:60]},
        {"data": Y[:25]},
        {"control": OUT, "noise": "long_memory"},
    ),
    (trend, PUBLISHED | {"q": None, "control": Y}, "30; leave the control out", {"control": OUT}),
    (trend, {"data": SET, "control": NOISE[:2]}, "one series, or lie as", {"control": NOISE}),
    (band, {"bandwidth": 5}, "between 0 and 1.*Leave", {"bandwidth": 0.99}, {"bandwidth": OUT}),
    (band, {"bandwidth": 0.01}, "at least 1 / 30", {"bandwidth": 1 / 30}),
    (breaks, {"window": 11}, "at most 10", {"window": 10}, {"window": 10, "deriv": 1}),
    (
        breaks,
        {"null": "extreme_value", "n_sim": None},
        "add method='published', or pass sigma",
        {"method": "published"},
        {"sigma": 1},
    ),
    (compare, {"data": Y}, "stack the series", {"data": SET}),
    (compare, {"data": SET, "across": 1}, "the axis along which the series lie", {"across": 0}),
    (compare, {"data": SET[None], "across": 0}, "along which the series lie", {"across": 1}),
    (compare, {"data": SET[1:], "reference": 0}, "pass that series", {"reference": Y}),
    (compare, {"data": SET[1:], "reference": Y[:9]}, "one series of 30", {"reference": Y}),
    (compare, {"data": NOISE.reshape(32, 30), "alpha": 1e-15}, "larger alpha", {"alpha": 1e-9}),
    (cluster, {"data": SET, "n_clusters": 5}, "fewer, or", {"n_clusters": 4}, {"n_clusters": OUT}),
    (spectral, {"bandwidth": 0.1}, "out, or pass", {"bandwidth": OUT}, {"statistic": "kernel"}),
    (spectral, NORMAL | {"bandwidth": 0.1}, "leave bandwidth out$", {"bandwidth": OUT}),
    (
        spectral,
        NORMAL | {"statistic": "kernel"},
        "'frequency' or 'time'",
        {"calibration": "frequency"},
        {"calibration": "time"},
    ),
    (
        spectral,
        NORMAL | {"statistic": "kernel", "ma_order": 1},
        "'frequency'$",
        {"calibration": "frequency"},
    ),
    (spectral, {"calibration": "time", "ma_order": 1}, "'frequency'", {"calibration": "frequency"}),
    (spectral, {"n_sim": 9}, "at least 20, or.* 1 / 10", {"n_sim": 20}, {"alpha": 1 / 10}),
    (spectral, {"alpha": 1e-12}, "; use an alpha of at least 1 / 101", {"alpha": 1 / 101}),
    (spectral, {"ar_order": 9}, "a sum of at most 6", {"ar_order": 6}),
    (spectral, {"n_blocks": 9}, "n_blocks to at most 3", {"n_blocks": 3}),
    (
        msx.trend_intervals,
        {"data": np.tile(Y, (1001, 1))},
        "at most 1,000 series",
        {"data": np.tile(Y, (1000, 1))},
    ),
]


def call(function, arguments):
    usual = {"data": Y} | ({} if function is lrv else {"n_sim": 100})
    return function(**{k: v for k, v in (usual | arguments).items() if v is not OUT})


@pytest.mark.parametrize("case", CASES, ids=[re.sub(r"\W+", "_", case[2]) for case in CASES])
def test_a_remedy_gives_a_result(case):
    function, bad, words, *remedies = case
    with pytest.raises((TypeError, ValueError), match=words):
        call(function, bad)
    for remedy in remedies:
        assert (call(function, bad | remedy).status == msx.Status.TESTED).all()


@pytest.mark.parametrize(
    ("centres", "words"),
    [
        ([], "at least one"),
        ([0.5], "whole numbers"),
        (range(10**9), "1,000,000,000 centres, and the limit is 2,000,000.*every fifth"),
        (range(10**30), "over 2,000,000 centres"),
        (count(), "over 2,000,000 centres"),
    ],
)
def test_a_grid_says_what_it_wants(centres, words):
    with pytest.raises(ValueError, match=words):
        Grid(centres, [5])
    assert call(trend, {"grid": Grid(range(0, 30, 5), [5])}).status == msx.Status.TESTED
