"""Monthly and daily records with a seasonal cycle."""

import numpy as np

from tests.helpers.time_axes import dates, series

MONTHS = dates("1951", 360, "MS")
DAYS = dates("1951", 2192, "D")


def cycle(time):
    return -15 * np.cos(2 * np.pi * (time.day_of_year.values - 1) / (365 + time.is_leap_year))


def monthly_cycle(time):
    return -15 * np.cos(2 * np.pi * (time.month.values - 1) / 12)


def field(time, missing=0.0, seed=0, cells=(3, 2)):
    rng = np.random.default_rng(seed)
    values = rng.normal(280, 1, (len(time), *cells)) + cycle(time)[:, None, None]
    return series(time, np.where(rng.random(values.shape) < missing, np.nan, values))
