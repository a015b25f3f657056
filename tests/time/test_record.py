import numpy as np
import pytest

from tests.helpers.seasonal_cycles import MONTHS, field
from tests.helpers.time_axes import planned, record_of, series


@pytest.mark.parametrize("seasonal", ["auto", "annual", "anomalies", "none"])
def test_one_value_a_year_is_left_alone(seasonal):
    variable = field(MONTHS)[6::12].chunk(x=1)
    record = record_of(variable, seasonal)
    assert record.data is variable
    assert (record.axis.seasonal, record.axis.description) == ("none", "30 yearly values")


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["i2", "u1", ">f4", "?"])
@pytest.mark.parametrize("seasonal", ["annual", "anomalies", "none"])
def test_any_number_type(dtype, seasonal):
    values = np.random.default_rng(0).integers(0, 250, 360).astype(dtype)
    values.flags.writeable = False
    given_as, as_float = (
        series(MONTHS, v).drop_isel(time=4) for v in (values, values.astype(float))
    )
    np.testing.assert_array_equal(
        record_of(given_as, seasonal).data, record_of(as_float, seasonal).data
    )


def test_refusals():
    with pytest.raises(ValueError, match="seasonal must be one of"):
        record_of(series(MONTHS), "yearly")
    with pytest.raises(ValueError, match="at least 2 whole years and the record has 1"):
        record_of(series(MONTHS[:20]), "anomalies")
    with pytest.raises(ValueError, match="does not lie along"):
        planned(series(MONTHS), None).apply(series(MONTHS[:20]))
