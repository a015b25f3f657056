import pickle
import re

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from msx.io.opening import open_dataset
from tests.helpers.netcdf_files import grid, write
from tests.helpers.time_axes import dates, planned, with_bounds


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


def months(first, bounds, edge):
    edges = 30 * np.arange(first, first + 13)
    part = grid(edges[1:], calendar="360_day", **({"bounds": bounds} if bounds else {}))
    return part.assign({bounds: (("time", edge), np.c_[edges[:-1], edges[1:]])} if bounds else {})


def test_bounds_may_have_another_name_in_each_file(tmp_path):
    with pytest.warns(UserWarning, match="part1.nc has no time bounds"):
        open_dataset(write(tmp_path, months(0, "tb", "nv"), months(12, None, None))).close()
    dataset = open_dataset(write(tmp_path, months(0, "tb", "nv"), months(12, "time_bnds", "d2")))
    assert planned(dataset, None).axis.span == "1951-01 to 1952-12"


def test_variables_that_give_the_date_stay_along_time(tmp_path):
    parts = [
        grid(time).rename(v=name).assign(date=("time", 195101 + np.array(time)))
        for name in "ab"
        for time in ([2, 3], [0, 1])
    ]
    with open_dataset(write(tmp_path, *parts)) as dataset:
        assert dataset.date.values.tolist() == [195101, 195102, 195103, 195104]
    with pytest.raises(ValueError, match="differ in 'date'"):
        open_dataset(write(tmp_path, parts[0], parts[2].assign(date=parts[1].date.variable)))


@pytest.mark.parametrize("change", [{"time": "step"}, {}])
def test_what_cannot_be_put_in_order_can_be_joined_by_hand(change, tmp_path):
    part = grid([0, 1]).drop_vars("time").rename(change)
    paths = write(tmp_path, part, part)
    with pytest.raises(ValueError, match=r"xarray\.concat"):
        open_dataset(paths)
    whole = xr.concat(map(open_dataset, paths), change.get("time", "time"), data_vars="minimal")
    whole.to_netcdf(tmp_path / "all.nc")
    np.testing.assert_array_equal(open_dataset(tmp_path / "all.nc").v, np.tile(part.v, (2, 1)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("other", "words", "remedy"),
    [
        (grid([2, 3]).rename(time="t"), "one name", lambda ds: ds.rename(t="time")),
        (
            grid([2, 3], calendar="noleap"),
            "one calendar",
            lambda ds: ds.convert_calendar("standard"),
        ),
        (grid([2, 3]).assign(w=lambda ds: ds.v), "same variables", lambda ds: ds.drop_vars("w")),
    ],
)
def test_mended_files_are_joined(other, words, remedy, tmp_path):
    first, second = write(tmp_path, grid([0, 1]), other)
    with pytest.raises(ValueError, match=words):
        open_dataset([first, second])
    remedy(open_dataset(second)).to_netcdf(tmp_path / "mended.nc")
    assert open_dataset([first, tmp_path / "mended.nc"]).time.dt.day.values.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("second", "marks"),
    [
        (np.arange(30), {}),
        (np.arange(20, 30), {}),
        (np.arange(30) + 0.5, {"attrs": "variant_label"}),
        (np.arange(30), {"coords": "realization"}),
    ],
)
def test_two_members_files_are_to_be_stacked(second, marks, tmp_path):
    parts = [grid(time, "years since 1951-01-01") for time in (np.arange(30), second)]
    for kind, name in marks.items():
        parts = [getattr(part, f"assign_{kind}")({name: n}) for n, part in enumerate(parts)]
    paths = write(tmp_path, *parts)
    with pytest.raises(ValueError, match="stack them") as refusal:
        open_dataset(paths).mstrend.lrv()
    assert "drop_duplicates" not in str(refusal.value)
    first, second = map(open_dataset, paths)
    call = re.search(r"xarray\.concat\(.*?\)", str(refusal.value))[0]
    stacked = eval(call, {"xarray": xr, "first": first, "second": second})
    assert stacked.v.count() == first.v.count() + second.v.count() and stacked.sizes["station"] == 2
    assert "members='member'" in str(refusal.value)
    assert open_dataset(paths, members="member").v.count() == stacked.v.count()


def test_variables_stamped_at_other_times_of_the_same_months_stand_side_by_side(tmp_path):
    days = (dates("1951", 36, "MS") - np.datetime64("1951")).days.to_numpy()
    for shift in (0.25, 14):
        with open_dataset(write(tmp_path, grid(days), grid(days + shift).rename(v="w"))) as both:
            assert_array_equal(both.v, both.w)
    with pytest.raises(ValueError, match="differ in 'time'"):
        open_dataset(write(tmp_path, grid(days[1:]), grid(days[:-1] + 0.25).rename(v="w")))


@pytest.mark.slow
def test_the_two_files_of_one_era5_download(reference_dir):
    paths = sorted(reference_dir.glob("data/era5_monthly_*.nc"))
    together = open_dataset(paths).mstrend.lrv(method="calibrated")
    for path, name in zip(paths, ("t2m_lrv", "tp_lrv"), strict=True):
        assert_array_equal(
            together[name], open_dataset(path).mstrend.lrv(method="calibrated")[name]
        )
