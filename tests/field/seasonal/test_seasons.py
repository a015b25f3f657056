import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from msx.field.seasonal.record_plan import plan_record, prepare
from msx.methods.multiscale.trend_maps import trend_test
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


def literal_fit(values, months_in_a_step=1):
    """The monthly constants of a least-squares fit with a line through the mean time."""
    t = np.flatnonzero(np.isfinite(values))
    line = t // months_in_a_step
    design = np.column_stack([np.eye(12)[t % 12], line - line.mean()])
    return np.linalg.lstsq(design, values[t])[0][:12]


def literal_annual_means(values, lengths):
    climatology, means = literal_fit(values, 12), []
    for year, days in zip(values.reshape(-1, 12), lengths.reshape(-1, 12), strict=True):
        has = np.isfinite(year)
        anomaly = np.average((year - climatology)[has], weights=days[has])
        means.append(anomaly + np.average(climatology, weights=days) if has.sum() >= 8 else np.nan)
    return means


@pytest.mark.parametrize("missing", [0, 0.25])
def test_against_the_literal_twins(missing):
    variable = field(MONTHS, missing) + np.linspace(0, 9, 360)[:, None, None]
    variable[7, 0, 0] = np.inf
    annual, anomalies = (prepare(variable, None, how).data for how in ("annual", "anomalies"))
    for x, y in np.ndindex(3, 2):
        values = np.where(np.isinf(variable[:, x, y]), np.nan, variable[:, x, y])
        expected = literal_annual_means(values, MONTHS.days_in_month.values)
        np.testing.assert_allclose(annual[:, x, y], expected, rtol=1e-12)
        expected = values - np.tile(literal_fit(values), 30)
        np.testing.assert_allclose(anomalies[:, x, y], expected, atol=1e-10)


@pytest.mark.parametrize("time", [DAYS, dates("1951", 4 * 1096, "6h")])
def test_complete_years_are_plain_means(time):
    variable = field(time)
    expected = variable.resample(time="YS").mean()
    xr.testing.assert_allclose(prepare(variable, None, "annual").data, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("months", "treatment", "description"),
    [
        (240, "annual", "20 annual means of monthly data"),
        (239, "anomalies", "239 monthly anomalies"),
        (36, "anomalies", "36 monthly anomalies"),
        (35, "none", "35 monthly values"),
    ],
)
def test_auto(months, treatment, description):
    axis = plan_record(series(MONTHS[:months]), None).axis
    assert (axis.seasonal, axis.description) == (treatment, description)


def test_partial_years_at_the_ends_are_dropped():
    record = prepare(field(MONTHS)[1:-1], None)
    assert record.axis.span == "1952 to 1979"
    xr.testing.assert_identical(record.data, prepare(field(MONTHS), None).data[1:-1])


@pytest.mark.parametrize("seasonal", ["auto", "annual", "anomalies", "none"])
def test_one_value_a_year_is_left_alone(seasonal):
    variable = field(MONTHS)[6::12].chunk(time=7)
    record = prepare(variable, None, seasonal)
    assert record.data is variable
    assert (record.axis.seasonal, record.axis.description) == ("none", "30 yearly values")


@pytest.mark.parametrize("absent", [False, True], ids=["as NaN", "off the axis"])
@pytest.mark.parametrize("time", [MONTHS, DAYS], ids=["monthly", "daily"])
def test_a_year_without_its_winter_is_not_warm(time, absent):
    whole = series(time, monthly_cycle(time) + np.linspace(0, 1, len(time)))
    lost = (time.year.isin([1952, 1953]) & time.month.isin([12, 1, 2])) | (
        (time.year == 1955) & (time.month <= 5)
    )
    means = prepare(whole[~lost] if absent else whole.where(~lost), None, "annual").data
    expected = prepare(whole, None, "annual").data
    expected[4] = np.nan
    np.testing.assert_allclose(means, expected, atol=0.02)  # a plain mean is 4.6 too warm


def test_missing_nights_do_not_warm_a_year():
    time = dates("1951", 4 * 1461, "6h")
    whole = series(time, np.where(time.hour == 0, -9.0, 3.0))
    means = prepare(whole.where((time.year != 1952) | (time.hour > 0)), None, "annual").data
    np.testing.assert_allclose(means, 0, atol=1e-12)


def test_a_53rd_week_does_not_cool_a_year():
    time = dates("1951", 1600, "7D")
    days = dates("1951", 7 * 1600, "D")
    weekly, daily = (prepare(series(t, cycle(t)), None).data for t in (time, days))
    np.testing.assert_allclose(weekly, daily, atol=0.005)  # a plain mean is 15 / 53 too cold
    assert prepare(series(time, cycle(time)), None, "anomalies").data.std() < 0.03


def test_anomalies_keep_a_line_straight_despite_gaps():
    line = 0.1 * np.arange(120.0)
    values = line + monthly_cycle(MONTHS[:120])
    values[[0, 12, 24, 36, 48, 115]] = np.nan
    rest = prepare(series(MONTHS[:120], values), None).data.values - line
    assert np.nanmax(rest) - np.nanmin(rest) < 1e-12


@pytest.mark.parametrize("seasonal", ["annual", "anomalies"])
@pytest.mark.parametrize("time", [MONTHS, DAYS, dates("1951", 300, "7D")])
def test_constants_and_zeros_stay_exact(time, seasonal):
    values = np.zeros((len(time), 3))
    values[:, 0], values[:, 2] = 273.15, np.nan
    values[time.year == 1953, 1] = np.random.default_rng(0).random((time.year == 1953).sum())
    values[np.random.default_rng(1).random(len(time)) < 0.1] = np.nan
    record = prepare(series(time, values), None, seasonal)
    constant, desert, empty = record.data.values.T
    assert np.unique(constant[~np.isnan(constant)]).size == 1
    dry = desert[np.abs(record.axis.labels - 1953.4) > 0.7]
    assert set(dry[~np.isnan(dry)]) == {0}
    assert np.isnan(empty).all()


def test_the_variance_factor_restores_what_anomalies_take():
    noise = np.random.default_rng(0).normal(size=(36, 4000))
    record = prepare(series(MONTHS[:36], noise), None)
    kept = np.diff(record.data, axis=0).var() / np.diff(noise, axis=0).var()
    assert kept * record.axis.variance_factor == pytest.approx(1, abs=0.02)
    assert kept < 0.7


def test_missing_winters_raise_no_false_alarms_and_hide_no_trend():
    time = dates("1951", 12 * 68, "MS")
    noise = np.random.default_rng(0).normal(size=(len(time), 1000)) + monthly_cycle(time)[:, None]
    noise[time.month.isin([12, 1, 2]) & (time.year < 1985)] = np.nan
    rise = np.linspace(0, 4 / np.sqrt(12), len(time))[:, None]  # 4 sd of an annual mean
    flat, rising = (prepare(series(time, v), None).data.values for v in (noise, noise + rise))
    assert trend_test(flat, axis=0).significant.mean() <= 0.08
    assert trend_test(rising, axis=0).significant.mean() >= 0.8


def test_a_cycle_alone_has_no_anomalies():
    assert not prepare(series(MONTHS, monthly_cycle(MONTHS)), None, "anomalies").data.any()


def test_open_water_without_its_winter_is_not_ice_free():
    ice = np.where(MONTHS.month <= 3, 0.9, 0.0)
    ice[12:15] = np.nan
    assert prepare(series(MONTHS, ice), None).data[1] == pytest.approx(0.9 * 91 / 366)


@pytest.mark.parametrize("time", [MONTHS, DAYS], ids=["monthly", "daily"])
@pytest.mark.parametrize(
    ("months", "words", "first"),
    [
        ([6, 7, 8], "June to August", 1951),
        ([12, 1, 2], "December to February", 1952),
        ([11, 12], "November to December", 1951),
        ([1, 6], "January and June", 1951),
        ([10, 11, 12, 1, 2, 3], "October to March", 1952),
    ],
)
def test_selections(time, months, words, first):
    variable = series(time)[time.month.isin(months)]
    record = prepare(variable, None)
    assert record.axis.description.endswith(f"({words})")
    np.testing.assert_array_equal(record.axis.labels, np.arange(first, time.year[-1] + 1))
    stamps = variable.indexes["time"]
    year = stamps.year + ((stamps.month >= months[0]) & (months[0] > months[-1]))
    weights = stamps.days_in_month.values if time is MONTHS else np.ones(len(stamps))
    expected = [
        np.average(variable[year == y], weights=weights[year == y]) for y in record.axis.labels
    ]
    np.testing.assert_allclose(record.data, expected, atol=1e-12)
    for seasonal in ("none", "anomalies"):
        with pytest.raises(ValueError, match=f"{words}.*seasonal='annual'"):
            prepare(variable, None, seasonal)


def test_a_selection_made_with_where():
    summer = MONTHS.month.isin([6, 7, 8])
    masked = prepare(series(MONTHS).where(summer), None).data
    xr.testing.assert_allclose(masked, prepare(series(MONTHS)[summer], None).data)


@given(
    kind=st.sampled_from(["monthly", "winters", "daily", "6-hourly"]),
    seasonal=st.sampled_from(["annual", "anomalies", "none"]),
    pieces=st.integers(1, 16),
    across=st.integers(1, 3),
    order=st.sampled_from([1, -1]),
)
def test_same_bits_for_any_chunks(kind, seasonal, pieces, across, order):
    time = {"daily": DAYS, "6-hourly": dates("1951", 3000, "6h")}.get(kind, MONTHS)
    if kind == "winters":
        time, seasonal = time[time.month.isin([12, 1, 2])], "annual"
    variable = (
        field(time, 0.1).astype("f4").drop_isel(time=[9, 30, 31])[2:].transpose("x", "time", "y")
    )
    chunks = {"time": -(-len(time) // pieces), "x": across}
    lazy = prepare(variable[:, ::order].chunk(chunks), None, seasonal).data
    eager = prepare(variable, None, seasonal).data
    assert lazy.dims == variable.dims and lazy.dtype == eager.dtype
    xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), eager)


@pytest.mark.parametrize("dtype", ["i2", "u1", ">f4", "?"])
@pytest.mark.parametrize("seasonal", ["annual", "anomalies", "none"])
def test_any_number_type(dtype, seasonal):
    values = np.random.default_rng(0).integers(0, 250, 360).astype(dtype)
    values.flags.writeable = False
    given_as, as_float = (
        series(MONTHS, v).drop_isel(time=4) for v in (values, values.astype(float))
    )
    np.testing.assert_array_equal(
        prepare(given_as, None, seasonal).data, prepare(as_float, None, seasonal).data
    )


def test_reduction_is_lazy_linear_and_reads_once(no_compute):
    reads, tasks = [], []

    def read(block):
        reads.append(block.size)
        return block

    for months in (240, 720):
        variable = field(dates("1851", months, "MS")).chunk(time=1)
        variable.data = variable.data.map_blocks(read, meta=np.empty((0, 0, 0)))
        with no_compute():
            means = prepare(variable, None).data
        tasks.append(len(means.data.dask))
    assert tasks[1] < 3.1 * tasks[0]
    assert means.data.numblocks[0] == 60
    means.compute(scheduler="synchronous")
    assert sum(reads) == variable.size


def test_refusals():
    with pytest.raises(ValueError, match="seasonal must be one of"):
        prepare(series(MONTHS), None, "yearly")
    with pytest.raises(ValueError, match="at least 2 whole years and the record has 1"):
        prepare(series(MONTHS[:20]), None, "anomalies")
    with pytest.raises(ValueError, match="does not lie along"):
        plan_record(series(MONTHS), None).apply(series(MONTHS[:20]))
