import pickle

import numpy as np
import pytest
import xarray as xr

from msx.field.io.opening import open_dataset
from tests.helpers.netcdf_files import grid, write
from tests.helpers.time_axes import planned, with_bounds


def test_files_are_joined_in_time_order_whatever_their_units(tmp_path):
    def part(first, units, per_month):
        edges = per_month * np.arange(first, first + 25)
        dataset = grid(edges[1:], units, calendar="360_day")
        return with_bounds(dataset.v, edges[:-1], edges[1:]).assign(height=dataset.height)

    late, early = part(0, "hours since 1953-01-01", 720), part(12, "days since 1950-01-01", 30)
    write(tmp_path, late, early)
    with open_dataset(str(tmp_path / "part*.nc")) as dataset:
        assert dataset.height.dims == ("x",)
        np.testing.assert_array_equal(dataset.v, np.concatenate([early.v, late.v]))
        assert planned(dataset, None).axis.span == "1951-01 to 1954-12"
        xr.testing.assert_identical(pickle.loads(pickle.dumps(dataset)), dataset)


def test_files_on_both_sides_of_the_datetime64_range(tmp_path):
    parts = [grid(np.arange(20), f"years since {year}-01-01") for year in (2240, 2260)]
    assert planned(open_dataset(write(tmp_path, *parts)), None).axis.span == "2240 to 2279"


def test_one_step_a_file(tmp_path):
    whole = grid(np.arange(3), "years since 1951-01-01").drop_vars("height")
    dataset = open_dataset(write(tmp_path, *(whole.isel(time=step) for step in (2, 0, 1))))
    np.testing.assert_array_equal(dataset.v, whole.v)


def test_each_file_keeps_its_own_packing(tmp_path):
    parts = [grid([0, 1]), grid([2, 3])]
    parts[1]["v"] = 1000 * parts[1].v
    for part, scale in zip(parts, (1e-4, 0.1), strict=True):
        part.v.encoding = {"dtype": "i2", "scale_factor": scale, "_FillValue": -32767}
    open_dataset(write(tmp_path, *parts)).to_netcdf(tmp_path / "all.nc")
    expected = np.concatenate([part.v for part in parts])
    np.testing.assert_allclose(open_dataset(tmp_path / "all.nc").v, expected, atol=0.05)


def test_different_variables_stand_side_by_side(tmp_path):
    parts = [grid(time).rename(v=name) for name in "ab" for time in ([0, 1], [2, 3])]
    dataset = open_dataset(write(tmp_path, *parts, parts[0][["height"]].rename(height="area")))
    assert dataset.a.shape == dataset.b.shape == (4, 2) and dataset.area.dims == ("x",)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("other", "message"),
    [
        (grid([2, 3], lat=(0.1, 0.3)), "differ in 'x'"),
        (grid([2, 3], lat=(0.1, 0.2, 0.3)), "differ in 'x'"),
        (grid([2, 3], calendar="noleap"), "noleap"),
        (grid([2, 3]).assign(v=lambda ds: ds.v.assign_attrs(units="K")), "units '' in .* 'K'"),
        (grid([2, 3]).rename(v="w"), "differ in 'time'"),
        (grid([2, 3]).assign(w=lambda ds: ds.v), "both hold 'v'"),
        (grid([2, 3]).drop_vars("time"), "cannot be put in order"),
    ],
)
def test_files_that_do_not_fit_are_refused(other, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        open_dataset(write(tmp_path, grid([0, 1]), other))
