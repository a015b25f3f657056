"""The same 150 years, yearly and monthly, written in many ways."""

import numpy as np
import pandas as pd

from tests.helpers.time_axes import dates, jitter, series

N = 150
YEARS = np.arange(1851, 1851 + N)
STARTS = dates("1851", N, "YS")
MONTHS = dates("1851", 12 * N, "MS")
COUNT = np.arange(12 * N)
NOLEAP_DAYS = (
    365 * (COUNT // 12) + np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])[COUNT % 12]
)
DAY = pd.Timedelta(days=1)
YEARLY = {
    **{unit: series(STARTS.as_unit(unit)) for unit in ("s", "ms", "us", "ns")},
    "middle": series(STARTS + 182 * DAY),
    "end": series(dates("1851", N, "YE")),
    "last second": series(dates("1852", N, "YS") - pd.Timedelta(seconds=1)),
    **{f"jitter {seed}": series(jitter(STARTS, seed)) for seed in range(3)},
    "drift": series(dates("1851", N, "365D")),
    **{name: series(dates("1851", N, "YS", name)) for name in ("julian", "noleap", "360_day")},
    "integers": series(YEARS),
    "short integers": series(YEARS.astype("i2"), dim="year"),
    "decimal": series(YEARS + 0.5, dim="T"),
    "text": series(YEARS.astype(str)),
    "periods": series(pd.period_range("1851", periods=N, freq="Y")),
    "yyyymm": series(YEARS * 100 + 7),
    "yyyymmdd": series(YEARS * 10000 + 1231, dim="valid_time"),
    "years since": series(YEARS - 1800, units="years since 1800-01-01"),
    "no calendar": series(365 * (YEARS - 1), units="days since 0001-01-01"),
    "year zero": series(365 * YEARS, units="days since 0000-00-00", calendar="365_days"),
    "ages": series(1950 - YEARS, units="years BP"),
}
MONTHLY = {
    "start": series(MONTHS),
    "middle": series(MONTHS + 14.5 * DAY),
    "end": series(dates("1851", 12 * N, "ME")),
    "start, then middle": series(MONTHS[:900].append(MONTHS[900:] + 14 * DAY)),
    "end with jitter": series(jitter(dates("1851", 12 * N, "ME"))),
    **{f"jitter {seed}": series(jitter(MONTHS, seed)) for seed in range(3)},
    "drift": series(MONTHS[0] + pd.to_timedelta(NOLEAP_DAYS, "D")),
    "even twelfths": series(MONTHS[0] + pd.to_timedelta((COUNT + 0.5) * 365 / 12, "D")),
    "all_leap": series(dates("1851", 12 * N, "ME", "all_leap")),
    "time zone": series(MONTHS.tz_localize("Etc/GMT-9")),
    "decimal": series(1851 + COUNT / 12),
    "decimal, single": series((1851 + COUNT / 12).astype("f4")),
    "decimal, rounded": series(np.round(1851 + (COUNT + 0.5) / 12, 2)),
    "decimal, by days": series(MONTHS.year + (MONTHS.day_of_year - 1) / 365.25),
    "text": series(MONTHS.strftime("%Y-%m")),
    "yyyymm": series(MONTHS.year * 100 + MONTHS.month),
    "cdo": series(MONTHS.year * 1e4 + MONTHS.month * 100 + 15.5, units="day as %Y%m%d.%f"),
    "months since": series(COUNT + 12.5, units="months since jan 1850", calendar="360"),
    "hours since": series((MONTHS - MONTHS[0]).days * 24, units="hours since 1851-01-01"),
    "no calendar": series(NOLEAP_DAYS + 365 * 1850, units="days since 0001-01-01"),
    "no calendar, 360": series(30 * COUNT + 15, units="days since 1851-01-01"),
}
