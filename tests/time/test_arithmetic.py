import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers.seasonal_cycles import DAYS, MONTHS, field
from tests.helpers.time_axes import dates, record_of, series, short_record_of


def literal_fit(values, months_in_a_step=1):
    """The monthly constants of a least-squares fit with a line through the mean time."""
    t = np.flatnonzero(np.isfinite(values))
    line = t // months_in_a_step
    design = np.column_stack([np.eye(12)[t % 12], line - line.mean()])
    return np.linalg.lstsq(design, values[t])[0][:12]


def literal_annual_means(values, lengths):
    climatology, means = literal_fit(values, 12), []
    usual = np.quantile(np.isfinite(values).reshape(-1, 12).sum(axis=1), 0.5, method="higher")
    for year, days in zip(values.reshape(-1, 12), lengths.reshape(-1, 12), strict=True):
        has = np.isfinite(year)
        anomaly = np.average((year - climatology)[has], weights=days[has])
        means.append(
            anomaly + np.average(climatology, weights=days)
            if 3 * has.sum() >= 2 * usual
            else np.nan
        )
    return means


@pytest.mark.parametrize("missing", [0, 0.25])
def test_against_the_literal_twins(missing):
    variable = field(MONTHS, missing) + np.linspace(0, 9, 360)[:, None, None]
    variable[7, 0, 0] = np.inf
    annual, anomalies = (record_of(variable, how).data for how in ("annual", "anomalies"))
    for x, y in np.ndindex(3, 2):
        values = np.where(np.isinf(variable[:, x, y]), np.nan, variable[:, x, y])
        expected = literal_annual_means(values, MONTHS.days_in_month.values)
        np.testing.assert_allclose(annual[:, x, y], expected, rtol=1e-12)
        expected = values - np.tile(literal_fit(values), 30)
        np.testing.assert_allclose(anomalies[:, x, y], expected, atol=1e-10)


@pytest.mark.parametrize("seasonal", ["annual", "anomalies"])
@pytest.mark.parametrize("time", [MONTHS, DAYS, dates("1951", 300, "7D")])
def test_constants_and_zeros_stay_exact(time, seasonal):
    values = np.zeros((len(time), 3))
    values[:, 0], values[:, 2] = 273.15, np.nan
    values[time.year == 1953, 1] = np.random.default_rng(0).random((time.year == 1953).sum())
    values[np.random.default_rng(1).random(len(time)) < 0.1] = np.nan
    record = short_record_of(series(time, values), seasonal)
    constant, desert, empty = record.data.values.T
    assert np.unique(constant[~np.isnan(constant)]).size == 1
    dry = desert[np.abs(record.axis.labels - 1953.4) > 0.7]
    assert set(dry[~np.isnan(dry)]) == {0}
    assert np.isnan(empty).all()


@pytest.mark.slow
@given(
    kind=st.sampled_from(["monthly", "winters", "daily", "6-hourly"]),
    seasonal=st.sampled_from(["annual", "anomalies", "none"]),
    aggregate=st.sampled_from(["mean", "sum", "max"]),
    pieces=st.integers(1, 16),
    across=st.integers(1, 3),
    order=st.sampled_from([1, -1]),
)
def test_same_bits_for_any_chunks(kind, seasonal, aggregate, pieces, across, order):
    time = {"daily": DAYS, "6-hourly": dates("1951", 3000, "6h")}.get(kind, MONTHS)
    if kind == "winters":
        time, seasonal = time[time.month.isin([12, 1, 2])], "annual"
    variable = (
        field(time, 0.1).astype("f4").drop_isel(time=[9, 30, 31])[2:].transpose("x", "time", "y")
    )
    chunks = {"time": -(-len(time) // pieces), "x": across}
    options = {"aggregate": aggregate} if seasonal == "annual" else {}
    lazy = short_record_of(variable[:, ::order].chunk(chunks), seasonal, **options).data
    eager = short_record_of(variable, seasonal, **options).data
    assert lazy.dims == variable.dims and lazy.dtype == eager.dtype
    xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), eager)
