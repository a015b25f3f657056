"""Map where and when North America warms in a Met Office run of the A1B scenario.

Writes significance.nc and significance.png in the current folder. Needs ``msx[examples]``.
"""

from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
import xarray as xr

import msx

ds = xr.open_dataset(Path(iris_sample_data.path, "A1B_north_america.nc"), chunks={})
maps = ds.mstrend.test(dim="time").compute()
maps.to_netcdf("significance.nc")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.1), layout="constrained")
msx.plot.significance_map(maps, ax=left, cmap="Oranges", vmin=0)
msx.plot.onset_map(maps, ax=right)
figure.suptitle("Air temperature in the A1B scenario (data: Met Office)")
figure.savefig("significance.png", dpi=120)

direction, year = maps.air_temperature_direction, maps.air_temperature_increase_by
print(f"Tested {int(direction.count()):,} cells on {maps.msx_record}, {maps.msx_period}.")
for code, label in (1, "increase"), (-1, "decrease"), (2, "do both"), (0, "show no trend"):
    print(f"{int((direction == code).sum()):7,} {label}")
print(f"In the median cell, the trend had risen by {year.median():.0f}.")
print("Wrote significance.nc and significance.png")
