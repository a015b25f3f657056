"""What a user waits for, from a file to a map and the first time: seconds, on all cores."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import netCDF4
import numpy as np
import xarray as xr

import msx
from benchmarks.report import print_table
from msx.methods.multiscale.trend_maps import TrendMaps
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.null.cache import clear_cache

Row = list[str]

FIRST_CALL = """
import time, numpy as np, xarray as xr, msx
values = np.random.default_rng(0).standard_normal((163, 180, 360), "f4")
if {gaps}:
    values[np.random.default_rng(1).random(values.shape) < np.linspace(-2, 0.25, 360)] = np.nan
years = dict(time=xr.date_range("1850", periods=163, freq="YS"))
tas = xr.DataArray(values, years, ("time", "lat", "lon"), "tas", dict(units="K"))
fit = lambda: tas.fillna(0).polyfit("time", 1) if {gaps} else tas.polyfit("time", 1)
for call in tas.mstrend.test, fit, fit:
    start = time.perf_counter()
    call()
    print(time.perf_counter() - start)
"""
COARSEN = """
import sys, xarray as xr
tas = xr.open_dataset(sys.argv[1], chunks=dict(time=12)).tas
years = tas.coarsen(time=12).mean().compute()
years.polyfit("time", 1, skipna=False).to_netcdf(sys.argv[2])
"""


def seconds(*calls: Callable[[], object], repeats: int = 1) -> list[float]:
    """The best time of each. They take turns."""
    best = [np.inf] * len(calls)
    for _ in range(repeats):
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def row(job: str, ours: float, theirs: float) -> Row:
    return [job, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]


def run(*arguments: object, cache: Path | str = "off") -> str:
    settings = os.environ | {"MSX_CACHE_DIR": str(cache)}
    call = list(map(str, arguments))
    return subprocess.run(call, check=True, capture_output=True, text=True, env=settings).stdout


def first_calls(folder: Path) -> Iterator[Row]:
    for gaps, what in (False, "64,800 cells x 163 years"), (True, "With gaps in a tenth of them"):
        code, found = FIRST_CALL.format(gaps=gaps), []
        for turn in range(3):
            cache = folder / f"cache-{gaps}-{turn}"
            found.append([run(sys.executable, "-c", code, cache=cache).split() for _ in range(2)])
        first, second = np.array(found, float).min(axis=0)
        yield row(f"{what}: first `test()` ever, against `polyfit`", first[0], first[2])
        yield row("The same in a second process", second[0], second[2])


def write_noise(path: Path, days: np.ndarray, shape: tuple[int, int]) -> None:
    """A seasonal cycle in noise, a step per chunk; the northern half warms."""
    rng, rise = np.random.default_rng(int(days[0])), np.linspace(-1, 1, shape[0]).clip(0)[:, None]
    with netCDF4.Dataset(path, "w") as file:
        for name, size in ("time", None), ("lat", shape[0]), ("lon", shape[1]):
            file.createDimension(name, size)
        for name, units, values in (
            ("time", "days since 1979-01-01", days),
            ("lat", "degrees_north", np.linspace(-90, 90, shape[0])),
            ("lon", "degrees_east", np.arange(shape[1]) * 360 / shape[1]),
        ):
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = units
        file["time"].calendar = "noleap"
        dims = ("time", "lat", "lon")
        tas = file.createVariable("tas", "f4", dims, chunksizes=(1, *shape), fill_value=np.nan)
        tas.units = "K"
        for step, day in enumerate(days):
            level = 280 + 8 * np.sin(2 * np.pi * day / 365) + rise * day / 16_000
            tas[step] = rng.standard_normal(shape, "f4") + level.astype("f4")
    with path.open("rb+") as written:
        os.fsync(written)


def monthly_file(folder: Path) -> Iterator[Row]:
    path, out = folder / "monthly.nc", folder / "out.nc"
    write_noise(path, (np.arange(540) + 0.5) * 365 / 12, (721, 1440))
    test = partial(run, sys.executable, "-m", "msx", "test", path, "-o", out, "--overwrite")
    calls = [partial(test, "--threads", 2), partial(test, "--workers", 2)]
    calls.append(partial(run, sys.executable, "-c", COARSEN, path, out))
    if shutil.which("cdo"):
        calls.append(partial(run, "cdo", "trend", "-yearmonmean", path, out, folder / "slope.nc"))
    threads, workers, coarsen, *cdo = seconds(*calls, repeats=3)
    job = "First `msx test` on 721 x 1440 x 540 months, against"
    for each in cdo:
        yield row(f"{job} `cdo trend -yearmonmean`", threads, each)
    yield row(f"{job} `coarsen` and `polyfit`", threads, coarsen)
    yield row("The same with `--workers 2`, against two threads", workers, threads)
    path.unlink()


def long_records() -> Iterator[Row]:
    def whole_table(n_time: int) -> None:
        clear_cache()
        with mock.patch.dict(os.environ, MSX_THREADS="1"):
            (table,) = TrendMaps(TrendOptions(), n_time).table()
            table.reaching(1), table.gains.reaching(1)

    for n_time in (3650, 20_000):
        clear_cache()
        noise = np.random.default_rng(0).normal(size=(10, n_time))
        job = f"First call at T = {n_time:,}, against the whole null table on one thread"
        yield row(job, *seconds(partial(msx.trend_test, noise), partial(whole_table, n_time)))


def many_chunks(folder: Path) -> Iterator[Row]:
    paths = [folder / f"daily_{year:02}.nc" for year in range(93)]
    for year, path in enumerate(paths):
        write_noise(path, 365 * year + np.arange(365) + 0.5, (10, 20))
    with xr.open_mfdataset(paths) as ds:
        (graph,) = seconds(ds.mstrend.test)
        test, mean = seconds(lambda: ds.mstrend.test().compute(), lambda: ds.mean("time").compute())
    yield row('33,945 one-step chunks: `test().compute()`, against `mean("time")`', test, mean)
    yield row("Only the first call and its graph, against the same", graph, mean)


def main() -> None:
    """Print the table. Run nothing else meanwhile; the temporary folder needs 3 GB."""
    with tempfile.TemporaryDirectory() as name, mock.patch.dict(os.environ, MSX_CACHE_DIR="off"):
        folder = Path(name)
        rows = [*first_calls(folder), *monthly_file(folder), *long_records(), *many_chunks(folder)]
    print_table(["Job", "msx, seconds", "The other", "Ratio"], rows, "From file to map")


if __name__ == "__main__":
    main()
