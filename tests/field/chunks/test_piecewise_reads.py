import numpy as np
import pytest
import xarray as xr

from msx.field.chunks.rechunking import bounded
from msx.io import valid_ranges
from msx.io.opening import open_dataset
from tests.helpers.netcdf_files import LIMIT, field, opened

pytestmark = pytest.mark.usefixtures("small_limits")

STEPS = {
    "period": lambda x: x.sel(time=slice(1953, 1986)),
    "reversed": lambda x: x.isel(time=slice(None, None, -1), y=slice(None, None, -1)),
    "strided": lambda x: x.isel(x=slice(8, None, -1), y=slice(1, None)),
    "listed": lambda x: x.isel(y=[7, 0, 1, 2, 3, 11, 11, 4, 5, 6, 9]),
    "one cell": lambda x: x.isel(y=3, x=-1),
    "transposed": lambda x: x.transpose("x", "time", "y"),
    "new axis": lambda x: x.expand_dims("member", 1),
    "one member": lambda x: x.expand_dims("member").isel(member=0),
    "celsius": lambda x: (x - 273.15).astype("float32"),
    "masked by itself": lambda x: x.where(x > 0),
    "weighted": lambda x: np.abs(x) * x.y.astype("float32"),
}


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["contiguous.nc", "part?.nc"])
@pytest.mark.parametrize("step", STEPS)
def test_the_cut_passes_through_simple_steps(folder, pattern, step, reads):
    tas = STEPS[step](opened(folder, pattern))
    result = bounded(tas, "time").compute()
    assert max(reads) * 4 <= LIMIT
    assert sum(reads) <= tas.size
    xr.testing.assert_identical(result, STEPS[step](field()))


@pytest.mark.parametrize(
    "step",
    [
        lambda x: x.cumsum("y"),
        lambda x: x - x.mean("x"),
        lambda x: x.copy(data=x.data.map_blocks(np.flip)),
        lambda x: x.roll(y=1) + x.shift(x=1),
    ],
)
def test_other_steps_are_left_alone(folder, step):
    tas = step(opened(folder, "contiguous.nc"))
    assert bounded(tas, "time") is tas


def test_a_valid_range_is_tried_on_a_sample_and_applied_in_pieces(
    tmp_path, reads, no_compute, monkeypatch
):
    monkeypatch.setattr(valid_ranges, "TILE_BYTES", 80)
    field().assign_attrs(valid_max=1.0).to_netcdf(tmp_path / "a.nc")
    with no_compute():
        tas = open_dataset(tmp_path / "a.nc", chunks=-1).tas
    assert 0 < sum(reads) * 4 <= valid_ranges.TILES * 80
    reads.clear()
    xr.testing.assert_equal(bounded(tas, "time").compute(), field().where(field() <= 1))
    assert max(reads) * 4 <= LIMIT and sum(reads) == tas.size
