"""How far two platforms or compilers give the same results.

``python -m benchmarks.platforms OWN.npz [OTHER.npz]`` saves the results of every method on seeded
data, and compares them with those that another platform has saved.
"""

import sys
from collections.abc import Iterator

import numpy as np

import msx
from benchmarks.report import print_table
from msx.methods.null.cache import clear_cache

QUICK = {"n_sim": 300}


def results() -> Iterator[tuple[str, msx.Result]]:
    """The data is made of whole numbers, so that it is the same everywhere."""
    rng, t = np.random.default_rng(0), np.arange(60)[:, None]
    shocks = rng.integers(-999, 1000, (4, 61, 400)).sum(axis=0)
    y = (shocks[1:] + shocks[:-1] // 2 + t * rng.integers(-60, 61, 400)) / 1024
    y[rng.integers(10, size=y.shape) < np.arange(400) % 2] = np.nan
    index = rng.integers(-999, 1000, 60) / 512
    yield "lrv", msx.long_run_variance(y, 0)
    yield "test", msx.trend_test(y, 0, **QUICK)
    yield "windows", msx.trend_windows(y, 0, **QUICK)
    yield "slope", msx.trend_slope(y, 0, **QUICK)
    yield "Theil-Sen", msx.trend_slope(y, 0, estimator="theil_sen", **QUICK)
    yield "rates", msx.trend_rates(y, 0, running=30, **QUICK)
    yield "covariates", msx.trend_test(y, 0, covariates=index, **QUICK)
    yield "members", msx.trend_test(y.reshape(60, -1, 4), 0, members=2, **QUICK)
    yield "breaks", msx.break_test(y, 0, **QUICK)
    yield "band", msx.trend_band(y[:, :80:2], 0, **QUICK)


def compared(name: str, own: dict[str, np.ndarray], other: dict[str, np.ndarray]) -> list[object]:
    """Differences are taken relative to the largest value of each result."""
    same = [np.array_equal(own[key], other[key], equal_nan=True) for key in own]
    measured = [key for key in own if own[key].dtype == float and np.isfinite(own[key]).any()]
    largest = max(
        np.nanmax(np.abs(own[key] - other[key])) / (np.nanmax(np.abs(own[key])) or 1)
        for key in measured
    )
    verdicts = sum(int(np.sum(own[k] != other[k])) for k in own.keys() & {"significant", "status"})
    return [name, f"{sum(same)} of {len(same)}", f"{largest:.0e}", verdicts]


def main(own_path: str, other_path: str | None = None) -> None:
    """Fail if any verdict or status differs."""
    clear_cache()
    found = dict(results())
    np.savez(own_path, **{f"{k}/{key}": x for k, each in found.items() for key, x in each.items()})
    if other_path is None:
        return
    other = np.load(other_path)
    rows = [compared(k, v, {key: other[f"{k}/{key}"] for key in v}) for k, v in found.items()]
    print_table(["Method", "Results with the same bits", "Largest difference", "Verdicts"], rows)
    if any(row[-1] for row in rows):
        sys.exit("some verdicts differ")


if __name__ == "__main__":
    main(*sys.argv[1:])
