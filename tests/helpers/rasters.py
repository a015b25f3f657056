"""Small GeoTIFF files."""

import numpy as np
import pytest

TRANSFORM = (1000, 0, 400_000, 0, -1000, 5_200_000)
VALUES = (
    np.random.default_rng(0).normal(0, 50, (24, 6, 8))
    + 5 * np.arange(24)[:, None, None] * np.arange(8)
).astype("i2")


def write_raster(path, values, descriptions=None, scales=None, offsets=None, **changes):
    rasterio = pytest.importorskip("rasterio")
    profile = dict(zip(("count", "height", "width"), values.shape, strict=True))
    profile |= {
        "dtype": values.dtype,
        "crs": "EPSG:32632",
        "transform": rasterio.Affine(*TRANSFORM),
    }
    with rasterio.open(path, "w", driver="GTiff", **profile | changes) as file:
        file.write(values)
        for name, each in ("descriptions", descriptions), ("scales", scales), ("offsets", offsets):
            if each is not None:
                setattr(file, name, list(each))
    return path
