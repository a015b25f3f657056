"""Peak memory on large inputs, and the size of the dask graph.

Run as ``python -m benchmarks.memory [--gigabytes 4]`` on Linux or macOS. Each input is made in a
temporary folder and removed before the next; twice its size must be free there.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import dask.array as da
import netCDF4
import numpy as np
import xarray as xr

import msx  # noqa: F401  (registers the accessor)
from benchmarks.report import print_table

ACCESSOR = """
import sys, xarray as xr, msx
out, *paths = sys.argv[1:]
ds = xr.open_mfdataset(paths) if paths[1:] else xr.open_dataset(paths[0], chunks={})
ds.mstrend.test().to_netcdf(out)
"""


@dataclass(frozen=True)
class Layout:
    """How a float32 variable lies on disk."""

    title: str
    years: int
    steps_per_year: int = 1
    yearly_files: bool = False
    step_chunks: bool = False
    compressed: bool = False


LAYOUTS = {
    "contiguous": Layout("One contiguous file, annual", 170),
    "compressed": Layout(
        "One file compressed a step per chunk, annual", 170, step_chunks=True, compressed=True
    ),
    "monthly": Layout("One file with a step per chunk, monthly", 80, 12, step_chunks=True),
    "daily": Layout(
        "30 yearly files with a step per chunk, daily", 30, 365, yearly_files=True, step_chunks=True
    ),
}


def make_input(
    folder: Path, layout: Layout, gigabytes: float, seed: int = 0
) -> tuple[list[Path], str]:
    """Write noise of about this size before compression; give the files and the shape."""
    steps = layout.years * layout.steps_per_year
    rows = max(1, round((gigabytes * 1e9 / 4 / steps / 2) ** 0.5))
    rng = np.random.default_rng(seed)
    paths = []
    for part in np.array_split(np.arange(steps), layout.years if layout.yearly_files else 1):
        paths.append(folder / f"tas_{len(paths):03}.nc")
        with netCDF4.Dataset(paths[-1], "w") as file:
            for name, size in ("time", len(part)), ("y", rows), ("x", 2 * rows):
                file.createDimension(name, size)
            time = file.createVariable("time", "f8", "time")
            time.setncatts({"units": "days since 1850-01-01", "calendar": "noleap"})
            time[:] = (part + 0.5) * 365 / layout.steps_per_year
            chunks = (1, rows, 2 * rows) if layout.step_chunks else None
            tas = file.createVariable(
                "tas",
                "f4",
                ("time", "y", "x"),
                zlib=layout.compressed,
                complevel=1,
                chunksizes=chunks,
            )
            # Noise is slow to compress, so there one row of it is repeated.
            shape = (1 if layout.compressed else rows, 2 * rows)
            for step in range(len(part)):
                noise = rng.integers(256, size=shape, dtype="u1") / np.float32(64)
                tas[step] = np.broadcast_to(280 + noise, (rows, 2 * rows))
    return paths, f"{steps:,} x {rows:,} x {2 * rows:,}"


def peak_megabytes(*arguments: object) -> int:
    """Run Python with these arguments, and give its largest resident set."""
    with subprocess.Popen([sys.executable, *map(str, arguments)]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"the measured process failed: {arguments}")
    return round(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)


def memory_row(layout: Layout, gigabytes: float) -> list[object]:
    """Measure the command and the accessor on one input."""
    with tempfile.TemporaryDirectory() as name:
        paths, shape = make_input(Path(name), layout, gigabytes)
        out = Path(name) / "out.nc"
        command = peak_megabytes("-m", "msx", "test", *paths, "-o", out, "--quiet")
        out.unlink()
        return [layout.title, shape, command, peak_megabytes("-c", ACCESSOR, out, *paths)]


def ensemble_row(n_members: int) -> list[object]:
    """Measure the command on members of 100 MB, each in a file of its own."""
    with tempfile.TemporaryDirectory() as name:
        for member in range(n_members):
            (folder := Path(name, f"r{member}")).mkdir()
            make_input(folder, Layout("", 100), 0.1, seed=member)
        flags = (
            f"{name}/*/*.nc",
            "--members",
            "member",
            "--overwrite",
            "--quiet",
            "-o",
            Path(name, "out.nc"),
        )
        return [
            n_members,
            *(peak_megabytes("-m", "msx", each, *flags) for each in ("test", "slope")),
        ]


def graph_row(steps: int) -> list[object]:
    """Count tasks and links for a quarter-degree grid that comes a step per chunk."""
    values = da.zeros((steps, 721, 1440), chunks=(1, -1, -1), dtype="float32")
    maps = xr.DataArray(values, dims=("time", "y", "x"), name="tas").mstrend.test()
    needs = maps.__dask_graph__().get_all_dependencies()
    links = sum(map(len, needs.values()))
    return [steps, len(needs), links, f"{len(needs) / steps:.1f}", f"{links / steps:.1f}"]


def main(argv: Sequence[str] = ()) -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4.0, help="the size of each input")
    parser.add_argument("--layout", action="append", choices=LAYOUTS, help="default: all")
    args = parser.parse_args(argv)
    print_table(
        ["Input chunks", "Tasks", "Links", "Tasks per chunk", "Links per chunk"],
        map(graph_row, (100, 400, 1600)),
        "Size of the graph",
    )
    print_table(
        ["Input", "Shape", "`msx test`", "Accessor"],
        (memory_row(LAYOUTS[name], args.gigabytes) for name in args.layout or LAYOUTS),
        f"Peak resident memory in MB, on {args.gigabytes:g} GB of float32",
    )
    rows = map(ensemble_row, (3, 10, 40))
    print_table(
        ["Members", "`msx test`", "`msx slope`"], rows, "Peak resident memory in MB, on ensembles"
    )


if __name__ == "__main__":
    main(sys.argv[1:])
