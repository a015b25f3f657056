import numpy as np
import pytest
import xarray as xr

from msx.io.opening import open_dataset
from tests.helpers.netcdf_files import grid, write


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "units", "calendar"),
    [
        (np.arange(36), "months since 1951-1-1 00:00:00", None),
        (np.arange(36) + 624.5, "months since jan 1899", None),
        (np.arange(36) + 0.5, "months since 1951-01-01", "360"),
        ((np.arange(36) / 12 + 101).astype("f4"), "years since 1850-01-01", None),
        (365 * (1951 + (np.arange(36) + 0.5) / 12), "days since 0000-00-00", "365_days"),
        (30 * np.arange(36), "days since 1951-01-01", None),
    ],
)
def test_units_that_xarray_refuses_or_misreads(time, units, calendar, tmp_path, no_compute):
    (path,) = write(tmp_path, grid(time, units, **({"calendar": calendar} if calendar else {})))
    with no_compute():
        dataset = open_dataset(path)
    assert dataset.v.chunks is not None
    months = 12 * dataset.time.dt.year + dataset.time.dt.month - 1
    np.testing.assert_array_equal(months, 12 * 1951 + np.arange(36))
    dataset.to_netcdf(tmp_path / "again.nc")
    with xr.open_dataset(tmp_path / "again.nc") as again:
        xr.testing.assert_equal(again, dataset)


@pytest.mark.parametrize("attrs", [{}, {"calendar": "noleap"}], ids=["no calendar", "noleap"])
@pytest.mark.parametrize(
    ("stamp", "files"), [(2e11, 1), (-1e12, 1), (1e12, 2), (9.97e36, 1), (9.97e36, 2)]
)
def test_stamps_that_are_no_dates_stay_numbers(stamp, files, attrs, tmp_path):
    time = np.append(np.arange(29.0), stamp)
    parts = [grid(part, **attrs) for part in np.split(time, files)]
    with open_dataset(write(tmp_path, *parts)) as dataset:
        np.testing.assert_array_equal(dataset.time, time)
        assert dataset.time.units == "days since 1951-01-01"
