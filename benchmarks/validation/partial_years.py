"""False alarms and power on annual values from data with gaps."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from benchmarks.report import print_table
from tests.helpers.noise import ar_noise
from tests.helpers.seasonal_cycles import cycle

Doubles = NDArray[np.float64]
YEARS, BATCH = 60, 250
DAYS = pd.date_range("1951", periods=int(365.25 * YEARS), freq="D")
COMPOSITES = DAYS[(DAYS.day_of_year % 16 == 1) & (DAYS.year < 1981)]


def temperature(rng: np.random.Generator, time: pd.DatetimeIndex) -> Doubles:
    """A cycle of 15 either way, with AR(1) 0.7 weather from day to day."""
    weather = ar_noise(rng, len(time), BATCH, 0.7 if time is DAYS else 0)
    return cycle(time)[:, None] + 2 * weather


def rain(rng: np.random.Generator, time: pd.DatetimeIndex) -> Doubles:
    """Independent days, with a wet season."""
    return rng.gamma(0.4, 8, (len(time), BATCH)) * (1 + cycle(time) / 20)[:, None]


def batches(
    rng: np.random.Generator,
    runs: int,
    draw: Callable[[np.random.Generator, pd.DatetimeIndex], Doubles],
    time: pd.DatetimeIndex,
    missing: tuple[float, float],
    block: int,
) -> Iterator[xr.DataArray]:
    """Trendless series whose share of gaps, in runs of `block` steps, changes steadily."""
    n_blocks = -(-len(time) // block)
    for _ in range(runs // BATCH):
        lost = rng.random((n_blocks, BATCH)) < np.linspace(*missing, n_blocks)[:, None]
        values = np.where(lost.repeat(block, axis=0)[: len(time)], np.nan, draw(rng, time))
        yield xr.DataArray(values, {"time": time}, ("time", "cell"))


def main(runs: int = 2000) -> None:
    """Print the table, from `runs` series for each row."""
    cases = [
        ("Maximum temperature", "max", temperature, DAYS, (0, 0.2), 1),
        ("Maximum temperature", "max", temperature, DAYS, (0, 0.2), 30),
        ("Wettest day", "max", rain, DAYS, (0, 0), 1),
        ("Wettest day", "max", rain, DAYS, (0, 0.2), 1),
        ("Wettest day", "max", rain, DAYS, (0, 0.2), 30),
        ("Wettest day", "max", rain, DAYS, (0, 0.5), 1),
        ("Total rain", "sum", rain, DAYS, (0, 0.4), 1),
        ("Total rain", "sum", rain, DAYS, (0, 0.4), 30),
        ("Mean temperature", "mean", temperature, DAYS, (0, 0.5), 30),
        ("30 years of 16-day means", "mean", temperature, COMPOSITES, (0.4, 0.4), 1),
        ("30 years of 16-day means", "mean", temperature, COMPOSITES, (0.7, 0.7), 1),
    ]
    rows = []
    for seed, (name, how, draw, time, missing, block) in enumerate(cases):
        found = []
        for data in batches(np.random.default_rng(seed), runs, draw, time, missing, block):
            ours = data.mstrend.test(aggregate=how)
            plain = getattr(data.resample(time="YS"), how)().mstrend.test()
            found.append([ours.status == 0, ours.significant, plain.significant])
        tested, flagged, plainly = np.concatenate(found, axis=1).mean(axis=1)
        gaps = " to ".join(dict.fromkeys(f"{share:.0%}" for share in missing))
        gaps += ", by the month" * (block > 1)
        rate = f"{flagged / tested:.3f}" if tested else ""
        rows.append([name, gaps, f"{tested:.2f}", rate, f"{plainly:.3f}"])
    header = ["Series", "Missing", "Tested", "False alarms", "After a plain `resample`"]
    print_table(header, rows, "Years with gaps")


if __name__ == "__main__":
    main()
