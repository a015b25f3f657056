import numpy as np
import pytest

from msx.time.selection import select_period
from tests.helpers.time_axes import dates, planned, series
from tests.helpers.time_encodings import MONTHLY, STARTS, YEARLY, YEARS, N


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("name", ["end", "jitter 1", "drift", "all_leap", "decimal", "yyyymm"])
def test_select_months(name, order):
    variable = MONTHLY[name]
    cut = select_period(variable[::order], "time", "1974-06", "1980")
    np.testing.assert_array_equal(cut[::order], variable[12 * 123 + 5 : 12 * 130])
    assert planned(cut, None, "none").axis.span == "1974-06 to 1980-12"


def test_select_other_steps():
    assert (
        planned(select_period(YEARLY["drift"], None, "1974", None), None).axis.span
        == "1974 to 2000"
    )
    assert (
        select_period(series(dates("1974", 999, "6h")), None, "1974-02-02", "1974-02-03").size == 8
    )
    assert select_period(series(np.arange(50)), None, "10", "19").size == 10
    assert select_period(series(STARTS.insert(9, STARTS[8])), None, "1860", None).size == N - 9
    with pytest.raises(ValueError, match="within 1851 to 2000"):
        select_period(series(YEARS), None, "2010", None)
    with pytest.raises(ValueError, match="cannot read the date '1974-13'"):
        select_period(series(YEARS), None, "1974-13", None)
