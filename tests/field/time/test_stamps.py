import numpy as np
import pytest
import xarray as xr

from msx.field.time.stamps import find_time_dim
from tests.helpers.time_axes import record_of, series
from tests.helpers.time_encodings import MONTHS, STARTS, YEARS, N


def test_finding_the_dimension():
    assert find_time_dim(series(STARTS, dim="when").expand_dims(lat=2), None) == "when"
    both = xr.Dataset({"a": series(MONTHS), "b": series(YEARS, dim="year")})
    assert find_time_dim(both, "year") == "year"
    with pytest.raises(ValueError, match=r"'time', 'year'.*dim="):
        find_time_dim(both, None)
    with pytest.raises(ValueError, match=r"'lat'.*dim="):
        find_time_dim(series(YEARS, dim="lat"), None)
    with pytest.raises(ValueError, match="'tim' is not one of"):
        find_time_dim(both, "tim")


def test_time_as_an_auxiliary_coordinate():
    variable = xr.DataArray(np.ones(12 * N), {"stamp": ("obs", MONTHS)}, "obs")
    assert record_of(variable).data.sizes == {"obs": N}
