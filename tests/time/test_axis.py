import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers.time_axes import planned, record_of, series, short_record_of
from tests.helpers.time_encodings import MONTHLY


def test_undated_axes():
    bare = xr.DataArray(np.arange(30.0), dims="time")
    axis = record_of(bare).axis
    assert (axis.coord, axis.dated, axis.step, axis.seasonal) == (None, False, 1, "none")
    np.testing.assert_array_equal(axis.labels, np.arange(30))

    record = short_record_of(
        series([1006, 1004, 1000], [3, 2, 1], dim="depth", units="m"), dim="depth"
    )
    np.testing.assert_array_equal(record.data, [1, np.nan, 2, 3])
    np.testing.assert_array_equal(record.axis.coord, [1000, 1002, 1004, 1006])
    assert (record.axis.dated, record.axis.step, record.axis.step_units) == (False, 2, "m")

    axis = planned(series(pd.to_timedelta([0, 6, 18, 24], "h")), None).axis
    assert (axis.size, axis.step, axis.step_units) == (5, 0.25, "days")
    with pytest.raises(ValueError, match="needs dates"):
        record_of(bare, "annual")


@pytest.mark.slow
@pytest.mark.parametrize("seasonal", ["none", "annual"])
@pytest.mark.parametrize("name", ["jitter 0", "all_leap", "yyyymm", "text", "no calendar"])
def test_the_coordinate_can_be_written(name, seasonal, tmp_path):
    variable = MONTHLY[name][:300].drop_isel(time=7)
    variable = variable.assign_coords(time=variable.time.assign_attrs(bounds="gone"))
    axis = planned(variable, None, seasonal).axis
    xr.Dataset(coords={"time": axis.coord}).to_netcdf(tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc", decode_cf=False) as raw:
        assert raw.time.dtype != np.int64
        assert not {"bounds", "_FillValue"} & raw.time.attrs.keys()
        np.testing.assert_array_equal(planned(raw, None, "none").axis.labels, axis.labels)


def test_a_paleo_axis():
    axis = record_of(series(np.arange(800), units="ka BP")).axis
    np.testing.assert_array_equal(axis.labels, 1950 - 1000 * np.arange(800)[::-1])
    assert (axis.description, axis.span) == ("800 1000-yearly values", "-797050 to 1950")
