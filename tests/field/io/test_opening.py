import pickle

import netCDF4
import numpy as np
import pytest
import xarray as xr

from msx.field.io.opening import default_chunks, expand_paths, open_dataset
from msx.field.seasonal.record_plan import plan_record, prepare
from msx.field.time.period import select_period
from tests.helpers.time_axes import series, with_bounds


def grid(time, units="days since 1951-01-01", lat=(0.1, 0.2), **attrs):
    values = np.random.default_rng(0).normal(size=(len(time), len(lat)))
    dataset = series(np.asarray(time), values, units=units, **attrs).to_dataset()
    return dataset.assign_coords(x=list(lat)).assign(height=("x", np.ones(len(lat))))


def write(folder, *datasets, **options):
    paths = [folder / f"part{number}.nc" for number in range(len(datasets))]
    for dataset, path in zip(datasets, paths, strict=True):
        dataset.to_netcdf(path, **options)
    return paths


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
        assert plan_record(dataset, None).axis.span == "1951-01 to 1954-12"
        xr.testing.assert_identical(pickle.loads(pickle.dumps(dataset)), dataset)


def test_files_on_both_sides_of_the_datetime64_range(tmp_path):
    parts = [grid(np.arange(20), f"years since {year}-01-01") for year in (2240, 2260)]
    assert plan_record(open_dataset(write(tmp_path, *parts)), None).axis.span == "2240 to 2279"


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


@pytest.mark.parametrize("unlimited", [None, 4])
@pytest.mark.parametrize("names", ["a", "ab"])
@pytest.mark.parametrize(
    "form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
def test_truncated_files(form, names, unlimited, tmp_path):
    path = tmp_path / "whole.nc"
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.title = "odd"
        file.createDimension("time", unlimited)
        file.createDimension("x", 3)
        for name in names:
            file.createVariable(name, "i2", ("time", "x"))[:] = np.ones((4, 3))
    with open_dataset(path) as dataset:
        assert dataset.a.sum() == 12
    for size in (path.stat().st_size - 3, 30):
        (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:size])
        with pytest.raises(OSError, match=r"^[^\n]*cut.nc: [^\n]*truncated[^\n]*$"):
            open_dataset(tmp_path / "cut.nc")


def test_what_is_not_netcdf(tmp_path):
    for content, message in [(b"a,b\n", "not a NetCDF"), (b"", "empty"), (b"GRIB", "cdo")]:
        (tmp_path / "file.nc").write_bytes(content)
        with pytest.raises(OSError, match=message):
            open_dataset(tmp_path / "file.nc")
    for path, message in [("no.nc", "no such file"), ("no*.nc", "no file matches"), ("", "folder")]:
        with pytest.raises(OSError, match=message):
            open_dataset(tmp_path / path)
    with pytest.raises(ValueError, match="no files"):
        open_dataset([])


def test_paths_are_taken_literally_first_and_once(tmp_path):
    path = tmp_path / "a[1].nc"
    path.touch()
    assert expand_paths([path, str(tmp_path / "*.nc")]) == [path]


@pytest.mark.parametrize("version", [2, 3])
def test_zarr(version, tmp_path):
    pytest.importorskip("zarr", minversion=str(version))
    source = grid(np.arange(30), "years since 1951-01-01")
    source.to_zarr(tmp_path / "store", zarr_format=version, consolidated=False)
    dataset = open_dataset(tmp_path / "store", chunks={"time": 10})
    assert dataset.v.chunks[0] == (10, 10, 10) and dataset.time.dt.year[-1] == 1980
    np.testing.assert_array_equal(dataset.v, source.v)


def test_unwritten_values_are_missing_and_days_stay_numbers(tmp_path):
    with netCDF4.Dataset(tmp_path / "frost.nc", "w") as file:
        file.createDimension("time", 3)
        frost = file.createVariable("frost", "f4", "time")
        frost.units, frost[:2] = "days", [4, 5]
    np.testing.assert_array_equal(open_dataset(tmp_path / "frost.nc").frost, [4, 5, np.nan])


@pytest.mark.parametrize(
    ("steps", "on_disk", "whole", "expected"),
    [
        (1000, None, "time", (1000, 5, 1440)),
        (1000, None, None, (8, 720, 1440)),
        (1000, (1, 720, 1440), "time", (8, 720, 1440)),
        (1000, (1000, 10, 10), None, (1000, 10, 830)),
        (1000, (100, 720, 1440), None, (100, 720, 1440)),
        (3, None, None, (3, 720, 1440)),
    ],
)
def test_default_chunks(steps, on_disk, whole, expected):
    variable = xr.Variable(("time", "y", "x"), np.broadcast_to(np.float32(0), (steps, 720, 1440)))
    if on_disk:
        variable.encoding["preferred_chunks"] = dict(zip(variable.dims, on_disk, strict=True))
    assert tuple(default_chunks(variable, whole).values()) == expected


@pytest.mark.parametrize(
    ("pattern", "name", "description", "span"),
    [
        ("FOSI*", "SST", "68 yearly values", "1948 to 2015"),
        ("HISTALP*", "temp", "212 annual means of monthly data", "1802 to 2013"),
        ("Tave*", "TAveGl", "148 annual means of monthly data", "1856 to 2003"),
        ("ahccd*", "tasmax", "64 annual means of daily data", "1950 to 2013"),
        ("gistemp*", "tempanomaly", "68 yearly values", "1951 to 2018"),
        ("mini_HadISST*", "sic", "42 annual means of monthly data", "1981 to 2022"),
        ("psl*", "psl", "83 annual means of monthly data", "1940 to 2022"),
        ("sel_cera*", "t2m", "110 annual means of monthly data", "1901 to 2010"),
        ("sfcwind*", "sfcwind", "72 annual means of monthly data", "1950 to 2021"),
        ("sst_ndjfm*", "sst", "50 yearly values", "1963 to 2012"),
    ],
)
def test_real_files(reference_dir, pattern, name, description, span):
    with open_dataset(reference_dir / "data" / pattern) as dataset:
        record = prepare(dataset[name], None, source=dataset)
        assert (record.axis.description, record.axis.span) == (description, span)
        assert dataset[name].min() <= record.data.min() < record.data.max() <= dataset[name].max()


def test_real_files_that_need_mending(reference_dir):
    with open_dataset(reference_dir / "data" / "hgt.nc") as dataset:
        with pytest.raises(ValueError, match=r"irregular.*drop_isel\(time=0\)"):
            plan_record(dataset, None)
        assert plan_record(dataset.drop_isel(time=0), None).axis.span == "1958 to 1977"
        assert plan_record(select_period(dataset, None, "1958-02", None), None).axis.size == 20
    with open_dataset(reference_dir / "data" / "multi_hadgem2es_tas" / "*.nc") as dataset:
        with pytest.raises(ValueError, match=r"2099-12-16.*drop_duplicates"):
            plan_record(dataset, None)
        assert plan_record(dataset.drop_duplicates("time"), None).axis.span == "2006 to 2299"
