import netCDF4
import numpy as np
import pytest

from msx.cf.roles import Roles
from msx.io.opening import expand_paths, open_dataset
from msx.time.selection import select_period
from tests.helpers.time_axes import planned, record_of


def test_paths_are_taken_literally_first_and_once(tmp_path):
    path = tmp_path / "a[1].nc"
    path.touch()
    assert expand_paths([path, str(tmp_path / "*.nc")]) == [path]


def test_unwritten_values_are_missing_and_days_stay_numbers(tmp_path):
    with netCDF4.Dataset(tmp_path / "frost.nc", "w") as file:
        file.createDimension("time", 3)
        frost = file.createVariable("frost", "f4", "time")
        frost.units, frost[:2] = "days", [4, 5]
    np.testing.assert_array_equal(open_dataset(tmp_path / "frost.nc").frost, [4, 5, np.nan])


@pytest.mark.slow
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
        record = record_of(dataset, dim=Roles(dataset[name]).time_dim(), name=name)
        assert (record.axis.description, record.axis.span) == (description, span)
        assert dataset[name].min() <= record.data.min() < record.data.max() <= dataset[name].max()


@pytest.mark.slow
def test_real_files_that_need_mending(reference_dir):
    with open_dataset(reference_dir / "data" / "hgt.nc") as dataset:
        with pytest.raises(ValueError, match=r"irregular.*drop_isel\(time=0\)"):
            planned(dataset, None)
        assert planned(dataset.drop_isel(time=0), None).axis.span == "1958 to 1977"
        assert planned(select_period(dataset, None, "1958-02", None), None).axis.size == 20
    with open_dataset(reference_dir / "data" / "multi_hadgem2es_tas" / "*.nc") as dataset:
        with pytest.raises(ValueError, match=r"2099-12-16.*drop_duplicates"):
            planned(dataset, None)
        assert planned(dataset.drop_duplicates("time"), None).axis.span == "2006 to 2299"
