import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx.field.chunks import rechunking
from msx.io.rasters.dates import dates_in
from tests.helpers.rasters import TRANSFORM, VALUES, write_raster

rasterio = pytest.importorskip("rasterio")
DATES = pd.date_range("2000-02-18", periods=24, freq="16D")


@pytest.mark.parametrize(
    "form",
    [
        "X%Y.%m.%d",
        "ndvi_%Y%m%d_v2.tif",
        "MOD13Q1.A%Y%j.h12v04.006.2015136104623.tif",
        "LC08_L2SP_044034_%Y%m%d_20200912_02_T1.tif",
        "S2A_%Y%m%dT000000_N0509.tif",
        "2020_release_%Y-%m-%d.tif",
        "NDVI_doy%Y%j_aid0001.tif",
    ],
)
def test_dates_in_names(form):
    assert_array_equal(dates_in(list(DATES.strftime(form)))[0], DATES)


def test_years_and_months_in_names():
    assert dates_in(["v2020_1981.tif", "v2020_1982.tif"])[0].tolist() == [1981, 1982]
    assert dates_in(["chirps-v2.0.1981.01.tif", "chirps-v2.0.1981.02.tif"])[0][1] == np.datetime64(
        "1981-02"
    )
    assert dates_in(["a.tif", "b.tif"]) is None and dates_in(["2000_13.tif", "2000_14.tif"]) is None


def test_a_stack_is_lazy_and_unpacked(tmp_path, no_compute):
    values, scales = VALUES.copy(), np.linspace(0.1, 0.2, 24)
    values[3, 1, 2] = -3000
    path = write_raster(
        tmp_path / "a.tif",
        values[::-1],
        DATES.strftime("%Y.%m.%d")[::-1],
        scales[::-1],
        [2] * 24,
        nodata=-3000,
    )
    with no_compute():
        data = msx.open_dataset(path)
    assert_array_equal(data.time, DATES)
    assert_allclose(
        data.value, np.where(values == -3000, np.nan, values * scales[:, None, None] + 2)
    )
    assert data.rio.crs.to_epsg() == 32632 and (data.x[0], data.y[0]) == (400_500, 5_199_500)


def test_a_file_for_each_date(tmp_path):
    for k, each in enumerate(VALUES):
        write_raster(
            tmp_path / f"{'ab'[k % 2]}_{1990 + k}.tif", np.stack([each, -each]), ["red", "nir"]
        )
    data = msx.open_dataset(tmp_path / "*.tif")
    assert data.time.values.tolist() == list(range(1990, 2014))
    assert_array_equal(data.nir, -VALUES)


@pytest.mark.parametrize(
    ("dates", "last"),
    [
        ("1981", 2004),
        ("1981-07", np.datetime64("1983-06")),
        ("2000-02-18/16D", DATES[-1]),
        (DATES, DATES[-1]),
        (range(1950, 1974), 1973),
    ],
)
def test_dates_that_are_given(tmp_path, dates, last):
    path = write_raster(tmp_path / "a.tif", VALUES)
    with pytest.raises(ValueError, match="dates='1981'"):
        msx.open_dataset(path)
    assert msx.open_dataset(path, dates=dates).time.values[-1] == last
    with pytest.raises(ValueError, match="24 different dates"):
        msx.open_dataset(path, dates=[1990, 1991])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"crs": "EPSG:32633"}, "coordinate reference systems"),
        (
            {"transform": rasterio.Affine(*TRANSFORM) * rasterio.Affine.translation(0.5, 0)},
            "extents",
        ),
        ({"values": VALUES[:1, :5]}, "rows and columns"),
    ],
)
def test_files_on_different_grids_are_refused(tmp_path, change, message):
    write_raster(tmp_path / "1990.tif", VALUES[:1])
    write_raster(tmp_path / "1991.tif", **{"values": VALUES[:1]} | change)
    with pytest.raises(ValueError, match=f"different grids.*{message}"):
        msx.open_dataset(tmp_path / "*.tif")


def test_a_large_stack_is_read_in_pieces_of_whole_series(tmp_path, monkeypatch):
    monkeypatch.setattr(rechunking, "CHUNK_BYTES", 2**16)
    values = np.tile(VALUES, (1, 20, 10))
    data = msx.open_dataset(
        write_raster(tmp_path / "a.tif", values, blockysize=4), dates="1981"
    ).value
    assert data.data.blocks[0, 0, 0].nbytes <= 2**16 and data.chunks[0] == (24,)
    assert_array_equal(data, values)


def test_the_modis_stack(reference_dir):
    data = msx.open_dataset(reference_dir / "data/modis_ndvi_stack.tif")
    assert data.value.shape == (275, 5, 5) and data.time[0] == np.datetime64("2000-02-18")
    assert (data.mstrend.test(n_sim=200).value_status == 0).all()
