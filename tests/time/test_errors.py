"""Every remedy that a refusal of a time axis names is applied, and must work."""

import numpy as np
import pandas as pd
import pytest

from msx.time.selection import select_period
from tests.helpers.remedies import keywords, mended
from tests.helpers.time_axes import dates, record_of, series
from tests.helpers.time_encodings import DAY, MONTHS, STARTS, YEARS

RNG = np.random.default_rng(1)
DIGITS = (100 * MONTHS.year + MONTHS.month).to_numpy()
TWICE = np.r_[:300, 290:600]


def undated(size, **others):
    return series(np.arange(size)).to_dataset().assign({k: ("time", v) for k, v in others.items()})


FAULTS = {
    "twice": series(STARTS.insert(9, STARTS[8])),
    "nearly twice": series(STARTS.insert(9, STARTS[8] + DAY / 24)),
    "out of order": series(STARTS[np.r_[1, 0, 2:50]]),
    "a stray year": series(STARTS.insert(9, STARTS[8] + 99 * DAY)),
    "a stray first": series(STARTS.insert(0, STARTS[0] - 99 * DAY)),
    "three strays": series(STARTS.union(STARTS[[8, 40, 77]] + 99 * DAY)),
    "a stray month": series(MONTHS.insert(9, MONTHS[8] + 14 * DAY)),
    "no stamp": series(STARTS.insert(3, pd.NaT)),
    "infinite": series(np.append(YEARS, np.inf)),
    "never written": series(np.r_[:30, [9.97e36] * 5], units="years since 1950-01-01"),
    "no date": series(np.r_[:30, 1e12], units="years since 1950-01-01"),
    "an integer fill": series(np.r_[YEARS, 1 - 2**31].astype("i4")),
    "uneven numbers": series(np.cumsum(RNG.uniform(1, 3, 90))),
    "uneven ages": series(np.cumsum(RNG.uniform(0.1, 0.3, 90)), units="ka"),
    "uneven years": series(STARTS[0] + DAY * np.cumsum(RNG.integers(200, 600, 50))),
    "uneven counts": series(np.cumsum(RNG.integers(200, 600, 50)), units="days since 1900-1-1"),
    "uneven durations": series(pd.to_timedelta(np.cumsum(RNG.integers(20, 60, 50)), "h")),
    "one far away": series(np.append(np.arange(30), 10**12)),
    "years, then months": series(STARTS[:100].append(MONTHS[1200:1500])),
    "seasons, then days": series(MONTHS[:99:3].append(dates(MONTHS[99], 8000, "D"))),
    "years, then samples": series(
        STARTS[:50].append(STARTS[50] + pd.to_timedelta(np.cumsum(RNG.uniform(5, 20, 900)), "D"))
    ),
    "names": series([f"run {n}" for n in range(30)]),
    "date twice": undated(610, date=DIGITS[TWICE]),
    "months twice": undated(610, year=MONTHS.year[TWICE], month=MONTHS.month[TWICE]),
    "months astray": undated(600, year=MONTHS.year[:600], month=13 - MONTHS.month[:600]),
    "two clocks": undated(50, date=STARTS[:50], datetime=STARTS[50:100]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS)
def test_each_call_that_is_named_mends_the_axis(name):
    with pytest.raises(ValueError, match="; ") as refusal:
        record_of(FAULTS[name])
    results = mended(FAULTS[name], str(refusal.value))
    assert results
    for each in results:
        record = record_of(each)
        assert np.isfinite(record.data).mean() >= 0.7
    if name == "uneven ages":
        assert record.axis.labels[0] < -15_000


@pytest.mark.parametrize("name", ["never written", "no date", "an integer fill", "no stamp"])
def test_a_time_range_leaves_out_the_steps_without_a_stamp(name):
    assert record_of(select_period(FAULTS[name], None, "1950", "1974")).axis.span == "1950 to 1974"


WINTERS = series(MONTHS[:180])[MONTHS[:180].month.isin([12, 1, 2])]
QUARTERS = series(dates("1950-12", 200, "QS-DEC"))
SAMPLES = series(STARTS[0] + pd.to_timedelta(np.cumsum(RNG.uniform(5, 20, 900)), "D"))


@pytest.mark.parametrize(
    ("data", "options", "n_remedies"),
    [
        (series(MONTHS[:120]), {"seasonal": "annual"}, 1),
        (series(MONTHS[:22]), {"seasonal": "anomalies"}, 1),
        (series(MONTHS[:15]), {"seasonal": "anomalies"}, 0),
        (series(MONTHS[:120]), {"season": "JJA"}, 0),
        (series(MONTHS[:120]), {"aggregate": "max"}, 0),
        (WINTERS, {}, 0),
        (series(MONTHS)[MONTHS.month < 4], {"seasonal": "none"}, 1),
        (series(np.arange(360)), {"seasonal": "annual"}, 2),
        (series(np.arange(360), units="months"), {"season": "JJA"}, 1),
        (QUARTERS, {"year_start": 10}, 1),
        (SAMPLES, {"aggregate": "sum"}, 1),
    ],
)
def test_each_option_that_is_named_is_then_accepted(data, options, n_remedies):
    with pytest.raises(ValueError, match="; ") as refusal:
        record_of(data, **options)
    tries = [(data, options | each) for each in keywords(str(refusal.value))]
    tries += [(each, options) for each in mended(data, str(refusal.value))]
    assert len(tries) == n_remedies
    for each, given in tries:
        assert record_of(each, **given).axis.size >= 20
