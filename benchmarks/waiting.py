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
rng = np.random.default_rng(0)
values = rng.standard_normal(({n_years}, 180, 360), "f4")
years = dict(time=xr.date_range("1850", periods={n_years}, freq="YS"))
complete = xr.DataArray(values, years, ("time", "lat", "lon"), "tas", dict(units="K"))
gaps = (rng.random(values.shape) < 0.15) & (rng.random(values.shape[1:]) < {gapped})
fit = lambda: complete.polyfit("time", 1)
for call in complete.where(~gaps).mstrend.test, fit, fit:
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
    """The median time of each. They take turns."""
    times = np.empty((repeats, len(calls)))
    for turn, i in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[i]()
        times[turn, i] = time.perf_counter() - start
    return list(np.median(times, axis=0))


def row(job: str, ours: float, theirs: float) -> Row:
    return [job, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]


def run(*arguments: object, cache: Path | str = "off") -> str:
    settings = os.environ | {"MSX_CACHE_DIR": str(cache)}
    call = list(map(str, arguments))
    return subprocess.run(call, check=True, capture_output=True, text=True, env=settings).stdout


def command(name: str, path: Path, out: Path) -> Callable[..., str]:
    """One of msx's subcommands, to be run in a process of its own."""
    return partial(run, sys.executable, "-m", "msx", name, path, "-o", out, "--overwrite")


def first_calls(folder: Path) -> Iterator[Row]:
    for n_years, gapped, what in (163, 0, "complete"), (120, 1 / 8, "an eighth with 15% gaps"):
        code, found = FIRST_CALL.format(n_years=n_years, gapped=gapped), []
        for turn in range(5):
            cache = folder / f"cache-{n_years}-{turn}"
            found.append([run(sys.executable, "-c", code, cache=cache).split() for _ in range(2)])
        first, second = np.median(np.array(found, float), axis=0)
        job = f"First `test()` of 64,800 cells x {n_years} years, {what}, against `polyfit`"
        yield row(job, first[0], first[2])
        yield row("The same in a second process", second[0], second[2])


def write_noise(path: Path, days: np.ndarray, shape: tuple[int, int], zlib: bool = False) -> None:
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
        tas = file.createVariable(
            "tas", "f4", dims, zlib=zlib, complevel=1, chunksizes=(1, *shape), fill_value=np.nan
        )
        tas.units = "K"
        for step, day in enumerate(days):
            level = 280 + 8 * np.sin(2 * np.pi * day / 365) + rise * day / 16_000
            tas[step] = rng.standard_normal(shape, "f4") + level.astype("f4")
    with path.open("rb+") as written:
        os.fsync(written)


def monthly_file(folder: Path) -> Iterator[Row]:
    path, out = folder / "monthly.nc", folder / "out.nc"
    write_noise(path, (np.arange(540) + 0.5) * 365 / 12, (721, 1440))
    test = command("test", path, out)
    calls = [partial(test, "--threads", 2), partial(test, "--workers", 2)]
    calls.append(partial(run, sys.executable, "-c", COARSEN, path, out))
    if shutil.which("cdo"):
        calls.append(partial(run, "cdo", "trend", "-yearmonmean", path, out, folder / "slope.nc"))
    threads, workers, coarsen, *cdo = seconds(*calls, repeats=5)
    job = "First `msx test` on 721 x 1440 x 540 months, against"
    for each in cdo:
        yield row(f"{job} `cdo trend -yearmonmean`", threads, each)
    yield row(f"{job} `coarsen` and `polyfit`", threads, coarsen)
    yield row("The same with `--workers 2`, against two threads", workers, threads)
    path.unlink()


def compressed_files(folder: Path) -> Iterator[Row]:
    path, out = folder / "compressed.nc", folder / "out.nc"
    for n_months, *shape in [(540, 361, 720), (1980, 192, 288)] * bool(shutil.which("cdo")):
        write_noise(path, (np.arange(n_months) + 0.5) * 365 / 12, (shape[0], shape[1]), zlib=True)
        ours, imports, cdo = seconds(
            command("test", path, out),
            partial(run, sys.executable, "-m", "msx", "--version"),
            partial(run, "cdo", "trend", "-yearmonmean", path, out, folder / "slope.nc"),
            repeats=5,
        )
        job = f"First `msx test` on {shape[0]} x {shape[1]} x {n_months:,} months, compressed"
        yield row(f"{job}, less its imports, against `cdo`", ours - imports, cdo)


def months_with_gaps(folder: Path) -> Iterator[Row]:
    rng, months = np.random.default_rng(0), xr.date_range("1951", periods=600, freq="MS")
    complete = xr.DataArray(
        rng.standard_normal((600, 100_000), "f4"), {"time": months}, ("time", "x")
    )
    calls = [
        each.mstrend.test for each in (complete.where(rng.random(complete.shape) > 0.1), complete)
    ]
    seconds(*calls)
    yield row("600 months with 10% gaps, against complete ones", *seconds(*calls, repeats=5))


def band_on_one_chunk(folder: Path) -> Iterator[Row]:
    path, out = folder / "annual.nc", folder / "out.nc"
    write_noise(path, (np.arange(150) + 0.5) * 365, (100, 200))
    band = command("band", path, out)
    calls = [partial(band, "--threads", count) for count in (2, 1)]
    yield row("`msx band` on one chunk: two threads, against one", *seconds(*calls, repeats=3))


def many_variables(folder: Path) -> Iterator[Row]:
    rng, years = np.random.default_rng(0), xr.date_range("1901", periods=100, freq="YS")
    calls = []
    for count in 200, 10:
        path = folder / f"{count}.nc"
        series = {f"v{i}": (("time", "x"), rng.standard_normal((100, 20))) for i in range(count)}
        xr.Dataset(series, {"time": years}).to_netcdf(path)
        out = folder / "out.nc"
        calls.append(command("test", path, out))
    yield row("`msx test` on 200 variables of 20 cells, against 10", *seconds(*calls, repeats=3))


def long_records(folder: Path) -> Iterator[Row]:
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


JOBS = (
    *(first_calls, monthly_file, compressed_files, months_with_gaps),
    *(band_on_one_chunk, many_variables, long_records, many_chunks),
)


def main(*names: str) -> None:
    """Print the table for the named `JOBS`, or all. It needs a quiet machine, and 3 GB of disk."""
    with tempfile.TemporaryDirectory() as name, mock.patch.dict(os.environ, MSX_CACHE_DIR="off"):
        chosen = [job for job in JOBS if job.__name__ in names or not names]
        rows = [each for job in chosen for each in job(Path(name))]
    print_table(["Job", "msx, seconds", "The other", "Ratio"], rows, "From file to map")


if __name__ == "__main__":
    main(*sys.argv[1:])
