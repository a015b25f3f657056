"""Speed, as ratios within one run: through the accessor, on float32 with time first."""

import os
import platform
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_info, threadpool_limits

import msx
from benchmarks.report import print_table
from benchmarks.validation.comparison import print_cost
from msx._dispatch import instruction_set, instruction_sets
from msx.methods.null.cache import clear_cache
from msx.methods.windows.grid import resolve_grid
from tests.helpers import rivals
from tests.helpers.covariates import indices
from tests.helpers.noise import ar_noise

Job = tuple[Callable[[], object], int]  # what to run, and on how many cells
Row = list[str]
REPEATS = 3


def field(n_time: int, n_cells: int, gaps: float = 0.0) -> xr.DataArray:
    """Yearly noise around 280; half the cells rise, by up to four standard deviations."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal((n_time, n_cells), np.float32) + 280
    rise = np.maximum(np.linspace(-4, 4, n_cells, dtype="f4"), 0)
    values += np.linspace(0, 1, n_time, dtype="f4")[:, None] * rise
    if gaps:
        values[rng.random(values.shape, np.float32) < gaps] = np.nan
    return labelled(values)


def labelled(values: np.ndarray) -> xr.DataArray:
    """(time, cell) values as a yearly float32 field."""
    years = {"time": np.arange(len(values)) + 1850}
    return xr.DataArray(np.ascontiguousarray(values, "f4"), years, ("time", "cell"), "tas")


def red(n_time: int, n_cells: int, coefficient: float) -> xr.DataArray:
    """Trendless AR(1) noise."""
    return labelled(ar_noise(np.random.default_rng(0), n_time, n_cells, coefficient))


def gistemp() -> xr.DataArray | None:
    """Its complete cells, ten times over, if MSX_REFERENCE_DIR has them."""
    if not (folder := os.environ.get("MSX_REFERENCE_DIR")):
        return None
    (data,) = xr.load_dataset(Path(folder, "data/gistemp_annual_1951-2018_converted.nc")).values()
    return labelled(np.tile(data.values[:, data.notnull().all("year")], 10))


def job(data: xr.DataArray, method: str = "test", **options: object) -> Job:
    """An accessor method on this data."""
    return partial(getattr(data.mstrend, method), **options), data.size // data.sizes["time"]


def microseconds(*jobs: Job, repeats: int = REPEATS) -> list[float]:
    """Each job's best time per cell. They take turns, after a first run that fills the caches."""
    best = np.full(len(jobs), np.inf)
    for turn in range(repeats + 1):
        for i, (run, n_cells) in enumerate(jobs):
            start = time.perf_counter()
            run()
            if turn:
                best[i] = min(best[i], (time.perf_counter() - start) / n_cells * 1e6)
    return best.tolist()


def compared(case: str, ours: Job, other: Job) -> Row:
    """A row with both times, and their ratio."""
    mine, theirs = microseconds(ours, other)
    ratio = (
        f"{theirs / mine:.1f} x as fast"
        if theirs > 1.5 * mine
        else f"{mine / theirs:.2f} x the time"
    )
    return [case, f"{mine:.2f}", f"{theirs:.2f}", ratio]


def against_others() -> Iterator[Row]:
    import pymannkendall
    from skyborn.calc import mann_kendall_xarray

    data = field(170, 200_000)
    cases = {
        "T = 170, AR(1) 0.2": red(170, 200_000, 0.2),
        "GISTEMP's complete cells": gistemp(),
    }
    for case, each in cases.items():
        if each is not None:
            fit = partial(each.polyfit, "time", 1), each.sizes["cell"]
            yield compared(f"{case}, against `polyfit(deg=1)`", job(each), fit)
    for each, n in ((data, 20_000), (field(1000, 40_000), 2_000)):
        grid = resolve_grid("calibrated", len(each))
        weights = rivals.dense_weights(grid, len(each))
        dense = partial(rivals.dense_statistic, each.values[:, :n], weights, grid), n
        yield compared(f"T = {len(each):,}, against dense NumPy", job(each), dense)
    few = data[:, ::100].copy()
    sky = partial(mann_kendall_xarray, few, "time"), few.sizes["cell"]
    yield compared("T = 170, against skyborn's Mann-Kendall", job(data), sky)
    robust = job(data[:, ::5].copy(), "slope", estimator="theil_sen")
    yield compared("Theil-Sen with its interval, against the same", robust, sky)
    series = few.values.T[::20]

    @np.errstate(invalid="ignore")  # its variance can come out negative
    def kendall() -> object:
        return [pymannkendall.hamed_rao_modification_test(y) for y in series]

    yield compared("T = 170, against pymannkendall (Hamed-Rao)", job(data), (kendall, 100))


def against_itself() -> Iterator[Row]:
    data = field(170, 1_000_000)
    lazy = data.chunk(cell=50_000).mstrend.test()
    one, two = ((partial(lazy.compute, num_workers=n), 1_000_000) for n in (1, 2))
    yield compared("Two dask threads, against one", two, one)
    long, short = (job(field(n, 40_000_000 // n), min_valid=1) for n in (20_000, 2_000))
    yield compared("T = 20,000, against T = 2,000", long, short)
    for n in (170, 2000):
        long, short = (job(red(m, 8_000_000 // m, 0.9), min_valid=1) for m in (10 * n, n))
        yield compared(f"AR(1) 0.9: T = {10 * n:,}, against T = {n:,}", long, short)
    robust = {"estimator": "theil_sen", "min_valid": 1, "n_sim": 100}
    long, short = (job(field(n, 400_000 // n), "slope", **robust) for n in (20_000, 2_000))
    yield compared("Theil-Sen: T = 20,000, against T = 2,000", long, short)
    gapped, complete = (job(field(170, 200_000, gaps)) for gaps in (0.1, 0))
    yield compared("10% gaps, against complete cells", gapped, complete)
    yield compared("AR(1) 0.9, against white noise", job(red(170, 50_000, 0.9)), complete)
    yield compared("`breaks`, against `test`", job(data[:, ::5].copy(), "breaks"), complete)
    two = job(field(170, 200_000), "rates", between=[(1910, 1945), (1975, 2019)])
    yield compared("`rates` for two periods, against `test`", two, complete)
    adjusted = job(field(170, 200_000), covariates=indices(170))
    yield compared("Four covariates, against none", adjusted, complete)


def layouts() -> Iterator[Row]:
    first = field(170, 200_000)
    last = first.T.copy(data=np.ascontiguousarray(first.values.T))
    for name in instruction_sets():
        with mock.patch.dict(os.environ, MSX_INSTRUCTION_SET=name):
            yield [name, *(f"{x:.2f}" for x in microseconds(job(first), job(last)))]


def methods() -> Iterator[Row]:
    import iris_sample_data

    a1b = xr.load_dataset(Path(iris_sample_data.path, "A1B_north_america.nc")).air_temperature
    many = field(240, 50_000)
    for method in (
        "test",
        "periods",
        "slope",
        "lrv",
        "breaks",
        "band",
        "shape_test",
        "spectral_test",
    ):
        options = {"shape": "linear"} if method == "shape_test" else {}
        clear_cache()
        start = time.perf_counter()
        getattr(a1b.mstrend, method)(**options)
        cold = time.perf_counter() - start
        step = {"band": 25, "shape_test": 25, "spectral_test": 250}.get(method, 1)
        (each,) = microseconds(job(many[:, ::step].copy(), method, **options), repeats=2)
        yield [f"`{method}`", f"{each:,.1f}", f"{cold:.1f}"]


def annual_means() -> Iterator[Row]:
    days = xr.date_range("1951-01-01", "2000-12-31", calendar="noleap", use_cftime=True)
    data = field(len(days), 10_000).assign_coords(time=days).chunk(time=365)
    lazy = data.mstrend.test()
    (each,) = microseconds((partial(lazy.compute, num_workers=1), 10_000), repeats=2)
    yield ["50 years of daily values", f"{each:.0f}", f"{4 * len(days) / each:.0f}"]
    months = xr.date_range("1951", periods=600, freq="MS")
    for gaps, label in (0, "50 years of monthly values"), (0.1, "The same with 10% gaps"):
        (each,) = microseconds(job(field(600, 100_000, gaps).assign_coords(time=months)))
        yield [label, f"{each:.1f}", f"{4 * 600 / each:.0f}"]


def tables() -> Iterator[Row]:
    rng, days = np.random.default_rng(0), xr.date_range("1970", periods=10_000)
    rows = pd.MultiIndex.from_product([range(100), days], names=["station", "date"])
    table = pd.DataFrame({"flow": rng.normal(50, 10, len(rows)).round(2)}, rows)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "long.csv"))
        readers = ((partial(each, path), len(rows)) for each in (msx.open_dataset, pd.read_csv))
        yield compared("A row of a long table, against `pandas.read_csv`", *readers)


def hardware() -> str:
    """The processor and the versions."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    blas = {each.get("architecture") for each in threadpool_info()} - {None}
    return (
        f"{(names or [platform.processor()])[0]}, {os.cpu_count()} cores, {instruction_set()}; "
        f"Python {platform.python_version()}, msx {msx.__version__}, NumPy {np.__version__} "
        f"(BLAS for {', '.join(sorted(blas))}), xarray {xr.__version__}"
    )


def main() -> None:
    """Print the tables. Run nothing else meanwhile."""
    print(hardware(), end="\n\n")
    print_cost()  # first, as a child process inherits its parent's peak memory
    with threadpool_limits(1), mock.patch.dict(os.environ, MSX_CACHE_DIR="off", MSX_THREADS="1"):
        rows = [*against_others(), *against_itself(), *tables()]
        print_table(["Case", "msx, µs per cell", "The other", "Ratio"], rows, "Ratios")
        header = ["Instruction set", "Time first", "Time last"]
        print_table(header, layouts(), "T = 170, µs per cell")
        header = ["Method", "µs per cell", "A1B with its simulation, seconds"]
        print_table(header, methods(), "T = 240")
        print_table(
            ["Input in memory", "µs per cell", "MB/s"], annual_means(), "Annual means and the test"
        )


if __name__ == "__main__":
    main()
