import numpy as np
import pytest

from tests.helpers.seasonal_cycles import MONTHS, monthly_cycle
from tests.helpers.time_axes import record_of, series


def test_anomalies_keep_a_line_straight_despite_gaps():
    line = 0.1 * np.arange(120.0)
    values = line + monthly_cycle(MONTHS[:120])
    values[[0, 12, 24, 36, 48, 115]] = np.nan
    rest = record_of(series(MONTHS[:120], values)).data.values - line
    assert np.nanmax(rest) - np.nanmin(rest) < 1e-12


def test_the_variance_factor_restores_what_anomalies_take():
    noise = np.random.default_rng(0).normal(size=(36, 4000))
    record = record_of(series(MONTHS[:36], noise))
    kept = np.diff(record.data, axis=0).var() / np.diff(noise, axis=0).var()
    assert kept * record.axis.variance_factor == pytest.approx(1, abs=0.02)
    assert kept < 0.7


def test_a_cycle_alone_has_no_anomalies():
    assert not record_of(series(MONTHS, monthly_cycle(MONTHS)), "anomalies").data.any()
