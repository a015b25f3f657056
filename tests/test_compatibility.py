"""What has been released must go on working. Add to these lists and files; never edit them.

Only the public interface is used here, so that no change inside can require a change of this file.
"""

import inspect
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import msx

DATA = Path(__file__).parent / "data"

NAMES = """Grid Result Status TrendAccessor __version__ break_test cluster_trends compare_trends fdr
    interval_table long_run_variance open_dataset shape_test spectral_test trend_band
    trend_intervals trend_periods trend_slope trend_test trend_windows"""
STATUSES = "TESTED NO_DATA TOO_FEW_VALUES CONSTANT NO_USABLE_NOISE_FIT NO_NOISE_TO_FIT"
PLOTS = {
    "dendrogram": "result variable ax",
    "direction_map": "result variable ax",
    "group_trends": "data result variable ax",
    "onset_map": "result variable direction ax",
    "save_maps": "result path",
    "series": "data band intervals variable dim ax",
    "significance_map": "result variable stipple ax",
    "sizer_map": "result variable ax",
}

VERDICT = "statistic p_value significant status"
SERIES = f"{VERDICT} critical_value series_status series_ar_sum"
COUNTS = "n_valid n_outliers n_features"
METHODS = {  # the accessor's: its function on arrays, and its results
    "test": (
        "trend_test",
        f"""{VERDICT} critical_value direction increase_start increase_end decrease_start
        decrease_end increase_by decrease_by slope lrv ar_order ar_sum {COUNTS}""",
    ),
    "periods": ("trend_periods", "increasing decreasing status"),
    "intervals": ("trend_intervals", "start end direction statistic"),
    "windows": ("trend_windows", "z direction status"),
    "slope": ("trend_slope", "slope slope_lower slope_upper intercept p_value significant status"),
    "lrv": ("long_run_variance", "lrv ar_order ar_coef ar_sum innovation_variance n_valid status"),
    "compare": ("compare_trends", f"{SERIES} pair_statistic pair_p_value pair_significant"),
    "cluster": ("cluster_trends", f"{SERIES} cluster n_clusters linkage"),
    "breaks": ("break_test", f"{VERDICT} critical_value break_time break_size lrv {COUNTS}"),
    "band": ("trend_band", f"trend lower upper bandwidth lrv status {COUNTS}"),
    "shape_test": ("shape_test", f"{VERDICT} critical_value bandwidth lrv {COUNTS}"),
    "spectral_test": ("spectral_test", f"{VERDICT} distance distance_upper"),
}

# Each dictionary is one call, and between them they hold every option.
NOISE = [
    {"ar_order": (1, 3), "criterion": "aic", "q": 12, "rbar": 5, "variance_factor": 1.5},
    {"method": "published", "estimator": "block_mean", "block_length": 5, "outliers": "tame"},
]
SIMULATED = [*NOISE, {"alpha": 0.1, "seed": 3}, {"noise": "long_memory"}]
GRIDDED = [*SIMULATED, {"grid": "kv2019", "min_valid": 0.9}]
TREND = [
    *GRIDDED,
    {"deriv": 2, "correction": "none", "signed_ends": False, "sigma": 2.0},
    {"ranks": True},
    {"correction": "sizer", "autocovariance": (1.0, 0.2), "n_sim": None},
]
BAND = [*SIMULATED, {"bandwidth": 0.1, "sigma": 2.0, "min_valid": 1}]
CALLS = {
    "test": TREND,
    "periods": TREND,
    "windows": TREND,
    "intervals": [*TREND, {"minimal": False}],
    "slope": [NOISE[0], {"estimator": "theil_sen", "noise": "long_memory"}, {"sigma": 2.0}],
    "lrv": [NOISE[0], {"method": "calibrated", "outliers": "keep", "min_valid": 0.9}],
    "compare": [*GRIDDED, {"intervals": True}],
    "cluster": [*GRIDDED, {"intervals": True, "n_clusters": 2}],
    "breaks": [
        *SIMULATED,
        {"deriv": 1, "window": 6, "overlapping": False, "min_valid": 1},
        {"null": "extreme_value", "sigma": 2.0, "n_sim": None},
    ],
    "band": BAND,
    "shape_test": BAND,
    "spectral_test": [
        {"ar_order": 1, "ma_order": 1, "alpha": 0.1, "detrend": "linear", "seed": 3},
        {"statistic": "kernel", "bandwidth": 0.3, "calibration": "time", "n_blocks": 2},
        {"innovation_variance": 1.0, "tolerance": 0.5},
    ],
}
UNRECORDED = {"intervals", "minimal", "min_valid"}  # they show in the results, or cannot vary

SHARED_FLAGS = """--var tas --dim time --start 1952 --end 2009 --seasonal none --alpha 0.1
    --n-sim 200 --seed 3 --threads 1 --overwrite --debug"""
NOISE_FLAGS = [
    "--ar-order 1:3 --criterion aic --q 12 --rbar 5 --variance-factor 1.5 --outliers keep -q",
    "--method published --estimator block_mean --block-length 5 --quiet",
]
FLAGS = {
    "test": [
        "--deriv 2 --grid kv2019 --correction none --signed-ends --min-valid 0.9 --fdr",
        "--sigma 2 --no-signed-ends --fdr 0.1 --fdr-method by",
        "--ranks --noise long_memory",
    ],
    "breaks": [
        "--deriv 1 --window 6 --no-overlapping --null simulated --fdr --fdr-method by",
        "--sigma 2 --overlapping",
    ],
    "band": ["--sigma 2 --bandwidth 0.1"],
}


@pytest.fixture(scope="module")
def data():
    values = np.random.default_rng(0).normal(size=(60, 3)) + np.outer(range(60), [0.2, 0, 0])
    time = xr.date_range("1951", periods=60, freq="YS")
    return xr.DataArray(values, {"time": time, "x": [1, 2, 3]}, name="tas")


@pytest.fixture
def command(data, tmp_path, monkeypatch, capsys):
    """Run `python -m msx` in a folder that holds in.nc, and return what it prints."""
    monkeypatch.chdir(tmp_path)
    data.to_netcdf("in.nc")

    def run(line):
        monkeypatch.setattr(sys, "argv", ["msx", *line.split()])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("msx", run_name="__main__")
        assert stop.value.code == 0
        return capsys.readouterr().out

    return run


def test_the_names_stay():
    assert set(NAMES.split()) <= set(msx.__all__)
    assert [msx.Status[name] for name in STATUSES.split()] == list(range(6))


@pytest.mark.slow
def test_seasons_totals_detrending_groups_and_the_summary_stay(data, command):
    time = xr.date_range("1951", periods=360, freq="MS")
    monthly = xr.DataArray(np.random.default_rng(0).normal(size=360), {"time": time}, name="pr")
    monthly.to_netcdf("monthly.nc")
    for flags, call in {
        "--season DJF --season JJA": {"season": ["DJF", "JJA"]},
        "--year-start 10 --aggregate max": {"year_start": 10, "aggregate": "max"},
        "--min-coverage 0.5": {"min_coverage": 0.5},
    }.items():
        result = monthly.mstrend.test(n_sim=200, **call)
        assert "tested 1 of 1" in msx.summary(result=result)
        command(f"test monthly.nc -o out.nc --overwrite --n-sim 200 {flags}")
        np.testing.assert_array_equal(xr.load_dataset("out.nc").pr_p_value, result.p_value)
    assert msx.Status.SEASONAL_CYCLE == 6

    tree = xr.DataTree.from_dict({"a": data.to_dataset()})
    tree.to_netcdf("tree.nc")
    flat = tree.mstrend.detrend("time", trend="smooth", bandwidth=0.2, seasonal="none")["a"].tas
    for i, flag in enumerate(["--group a", "--all-groups"]):
        command(f"detrend tree.nc -o {i}.nc --trend smooth --bandwidth 0.2 {flag}")
        np.testing.assert_array_equal(xr.load_dataset(f"{i}.nc", group="a" * i or None).tas, flat)
    with msx.open_dataset("tree.nc", group="a") as opened:
        assert "tas" in opened


def test_every_subcommand_keeps_its_picture(command):
    for name in ("slope", "breaks", "band", "detrend"):
        assert "--plot" in command(f"{name} --help").split()


def test_the_pictures_and_their_arguments_stay():
    pytest.importorskip("matplotlib")
    assert set(PLOTS) <= set(msx.plot.__all__)
    for name, arguments in PLOTS.items():
        taken = iter(inspect.signature(getattr(msx.plot, name)).parameters)
        assert all(argument in taken for argument in arguments.split()), name  # and in order


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_options_and_result_names_stay(method, data):
    function, results = METHODS[method]
    shared = {"shape": "linear"} if method == "shape_test" else {}
    shared |= {} if method == "lrv" else {"n_sim": 200}
    across = {"across": "x"} if method in ("compare", "cluster") else {}
    for call in CALLS[method]:
        options = shared | call
        labelled = getattr(data.mstrend, method)("time", seasonal="none", **across, **options)
        plain = getattr(msx, function)(data.values, 0, **options)
        assert set(results.split()) <= set(labelled) & set(plain), call
        recorded = {name.removeprefix("msx_") for name in labelled.attrs}
        assert {name for name in call if call[name] is not None} - UNRECORDED <= recorded, call


def test_the_other_calls_stay(data, tmp_path):
    results = f"{VERDICT} critical_value slope lrv ar_sum {COUNTS}".split()
    labelled = data.mstrend.compare(across="x", reference=2, n_sim=200)
    plain = msx.compare_trends(data.values, axis=0, reference=data.values[:, 1], n_sim=200)
    assert set(results) <= set(labelled) & set(plain)
    field = msx.fdr(p_value=labelled.p_value, alpha=0.1, dim="x", method="by")
    assert field.significant.values.tolist() == [True, False] and "p_adjusted" in field
    grid = msx.Grid(centres=[20, 40], halfwidths=[10])
    assert msx.trend_windows(data.values, axis=0, grid=grid, n_sim=200).z.shape == (3, 1, 2)
    data.to_netcdf(tmp_path / "in.nc")
    with msx.open_dataset(paths=tmp_path / "in.nc", chunks={"x": 1}) as opened:
        assert opened.tas.chunksizes["x"] == (1, 1, 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", FLAGS)
def test_the_flags_stay(name, command):
    for i, flags in enumerate(NOISE_FLAGS + FLAGS[name]):
        command(f"{name} in.nc {'--output' if i else '-o'} {i}.nc {SHARED_FLAGS} {flags}")
        maps = xr.load_dataset(f"{i}.nc")
        assert maps.attrs["msx_period"] == "1952 to 2009" and not maps.tas_status.any()
    others = {"--workers", "--scheduler"} | ({"--plot"} if name == "test" else set())
    assert others <= set(command(f"{name} --help").split())
    assert msx.__version__ in command("--version")


def released(name):
    return xr.load_dataset(DATA / f"format1_{name}.nc")


@pytest.mark.parametrize(
    ("name", "variable", "values"),
    [
        ("test", "tas_direction", [[1, -1, 0], [1, -1, np.nan]]),
        ("periods", "tas_status", [0, 0, 0, 1]),
        ("windows", "tas_status", 0),
        ("lrv", "tas_ar_order", [2, 1, 1, np.nan]),
        ("cluster", "tas_cluster", [0, 1, 0, -1]),
        ("reference", "tas_significant", [True, False, False]),
        ("breaks", "tas_break_time", [1997, 2010, 2000, np.nan]),
        ("band", "tas_n_valid", [40, 40, 40, 0]),
        ("shape_test", "tas_significant", [True, True, False, False]),
        ("spectral_test", "tas_p_value", [0.15, 0.175, 0.625, np.nan]),
        ("fdr", "significant", [True, True, False, False]),
    ],
)
def test_format_1_files_open(name, variable, values):
    result = released(name)
    assert result.attrs["msx_format_version"] == 1
    np.testing.assert_allclose(result[variable].astype(float), values)


def test_format_1_files_are_read():
    assert msx.fdr(released("test").tas_p_value).significant.sum() == 4
    assert "tas: tested 5 of 6 cells" in msx.summary(released("test"))
    assert msx.fdr(released("breaks").tas_p_value).significant.sum() == 1
    for name in ("compare", "cluster"):
        table = msx.interval_table(released(name))
        assert set(table.direction) == {-1, 1}
        assert table.start.between(1981, 2020).all()


@pytest.mark.slow
def test_format_1_files_draw(tmp_path):
    figure = pytest.importorskip("matplotlib.figure").Figure
    assert msx.plot.save_maps(released("test"), tmp_path / "map.png").axes
    pictures = {"sizer_map": "windows", "dendrogram": "cluster"}
    pictures |= dict.fromkeys(("direction_map", "onset_map", "significance_map"), "test")
    for picture, name in pictures.items():
        assert getattr(msx.plot, picture)(released(name), ax=figure().subplots()).has_data()


# Release 0.2.0 (29f818a). A signature is its arguments in order, with their defaults.
FIT = """min_valid=0.7 outliers=None estimator=None ar_order=None criterion=None q=None rbar=None
    block_length=None variance_factor=None"""
NULL = "alpha=0.05 method='calibrated' noise='autoregressive' n_sim=None seed=0"
MULTISCALE = f"""{NULL} {FIT} deriv=1 correction='additive' ranks=False signed_ends=None
    autocovariance=None grid=None control=None sigma=None"""
PAIRS = f"{NULL} {FIT} across=None intervals=False grid=None"
KEYWORDS_0_2 = {
    "test": MULTISCALE,
    "periods": MULTISCALE,
    "windows": MULTISCALE,
    "intervals": f"{MULTISCALE} minimal=True",
    "slope": f"""{NULL} estimator='ols' outliers='keep' control=None sigma=None min_valid=0.7
        ar_order=None criterion=None q=None rbar=None block_length=None variance_factor=None""",
    "lrv": f"{FIT} method='published'",
    "compare": f"{PAIRS} reference=None",
    "cluster": f"{PAIRS} n_clusters=None",
    "breaks": f"{NULL} {FIT} deriv=0 window=None overlapping=True null='simulated' sigma=None",
    "band": f"{NULL} {FIT} bandwidth=None sigma=None",
    "shape_test": f"{NULL} {FIT} shape bandwidth=None sigma=None",
    "spectral_test": """ar_order=1 ma_order=0 alpha=0.05 statistic='relative' detrend='smooth'
        calibration='frequency' n_blocks=None innovation_variance=None tolerance=None
        bandwidth=None n_sim=999 seed=0""",
}
SEASONS_0_2 = "seasonal='auto' season=None year_start=1 aggregate='mean' min_coverage=None"
DETREND_0_2 = "trend='line' bandwidth=None seasonal='auto' min_coverage=None"
OTHERS_0_2 = {
    "Grid": "centres halfwidths",
    "Result": "arrays settings=None",
    "TreeAccessor": "tree",
    "TrendAccessor": "source",
    "fdr": "p_value alpha=0.05 dim=None method='bh'",
    "interval_table": "result",
    "open_dataset": "paths chunks=None group=None",
    "summary": "result",
}
FLAGS_0_2 = """--var --group --all-groups --dim --start --end -o --output --overwrite --plot
    --threads --workers --scheduler -q --quiet --debug"""
OWN_FLAGS_0_2 = {
    "test": "--no-ranks --no-signed-ends --control-group --fdr --fdr-method",
    "slope": "--control-group --fdr --fdr-method",
    "breaks": "--no-overlapping --fdr --fdr-method",
    "band": "",
    "detrend": "",
}
FILES_0_2 = {
    path.stem.removeprefix("release_0.2.0_"): path for path in sorted(DATA.glob("release_0.2.0_*"))
}


def arguments_of(function):
    return [
        each.name if each.default is each.empty else f"{each.name}={each.default!r}"
        for each in inspect.signature(function).parameters.values()
    ]


@pytest.mark.parametrize("method", KEYWORDS_0_2)
def test_the_keywords_and_defaults_of_0_2_stay(method):
    own = set(KEYWORDS_0_2[method].split())
    plain = arguments_of(getattr(msx, METHODS[method][0]))
    assert plain[:2] == ["data", "axis=-1"] and own <= set(plain)
    for accessor in (msx.TrendAccessor, msx.TreeAccessor):
        labelled = arguments_of(getattr(accessor, method))
        assert labelled[1] == "dim=None" and own | set(SEASONS_0_2.split()) <= set(labelled)


def test_the_other_signatures_of_0_2_stay():
    assert set(OTHERS_0_2) <= set(msx.__all__)
    for name, arguments in OTHERS_0_2.items():
        assert arguments_of(getattr(msx, name))[: len(arguments.split())] == arguments.split()
    for accessor in (msx.TrendAccessor, msx.TreeAccessor):
        assert set(DETREND_0_2.split()) <= set(arguments_of(accessor.detrend))
    pytest.importorskip("matplotlib")
    assert {"data=None", "intervals=None"} <= set(arguments_of(msx.plot.save_maps))


@pytest.mark.parametrize("name", OWN_FLAGS_0_2)
def test_the_flags_of_0_2_stay(name, command):
    keywords = DETREND_0_2 if name == "detrend" else f"{SEASONS_0_2} {KEYWORDS_0_2[name]}"
    flags = {"--" + each.partition("=")[0].replace("_", "-") for each in keywords.split()}
    flags |= {*FLAGS_0_2.split(), *OWN_FLAGS_0_2[name].split()}
    assert flags <= set(command(f"{name} --help").replace(",", " ").split())


@pytest.mark.slow
@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"intervals"}))
def test_the_result_names_of_0_2_stay(method, data):
    options = {} if method == "lrv" else {"n_sim": 200}
    options |= {
        "lrv": {"method": "calibrated"},
        "shape_test": {"shape": "linear"},
        "compare": {"across": "x", "intervals": True},
        "cluster": {"across": "x", "intervals": True},
    }.get(method, {})
    old, new = (
        xr.load_dataset(FILES_0_2[method]),
        getattr(data.to_dataset().mstrend, method)(**options),
    )
    assert set(old.data_vars) <= set(new.data_vars)
    assert set(old.attrs) - set(new.attrs) <= {"msx_aggregate", "msx_year_start", "msx_passed_over"}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("test", "66.7% increasing (2 cells), 60.0% of the area"),
        ("control", "control of 1 run of 120 steps"),
        ("command", "100.0% field significant"),
        ("slope", "33.3% decreasing (1 cell)"),
        ("seasons", "tas, JJA: tested 3 of 4 cells"),
        ("groups", "/b/c/tas: tested 3 of 4 cells"),
        ("periods", "66.7% increasing (2 cells)"),
        ("windows", "significant in 81 of 289 windows"),
        ("lrv", "0.928 K2"),
        ("compare", "3 of 3 tested pairs differ"),
        ("cluster", "3 clusters"),
        ("reference", "100.0% differing in trend from the reference"),
        ("breaks", "33.3% with a jump up in the level"),
        ("band", "the median bandwidth is 0.143"),
        ("shape_test", "33.3% with the shape 'linear' rejected"),
        ("spectral_test", "100.0% with the noise model not rejected"),
        ("detrend", "a line was taken out"),
        ("fdr", "100.0% field significant"),
    ],
)
def test_files_of_0_2_open_whole_and_are_summarised(name, words):
    with xr.open_datatree(FILES_0_2[name]) as tree:
        assert words in msx.summary(tree.load())
    for group in tree.leaves:
        assert group.attrs["msx_format_version"] == 1 and group.attrs["msx_version"] == "0.2.0"
        with msx.open_dataset(FILES_0_2[name], group=group.path) as opened:
            xr.testing.assert_equal(opened, group.to_dataset())


@pytest.mark.slow
def test_files_of_0_2_are_read_and_drawn(tmp_path):
    files = {name: xr.load_dataset(path) for name, path in FILES_0_2.items()}
    found = msx.fdr(files["command"].tas_p_value)
    np.testing.assert_array_equal(found.p_adjusted, files["command"].tas_p_adjusted)
    for name in ("compare", "cluster"):
        with pytest.warns(UserWarning, match="1 series could not be tested"):
            assert len(msx.interval_table(files[name]))
    figure = pytest.importorskip("matplotlib.figure").Figure
    for name in ("command", "slope", "seasons", "breaks", "band", "detrend"):
        assert msx.plot.save_maps(files[name], tmp_path / f"{name}.png").axes
    for picture, name in {"sizer_map": "windows", "dendrogram": "cluster"}.items():
        assert getattr(msx.plot, picture)(files[name], ax=figure().subplots()).has_data()
