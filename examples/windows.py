"""Show how the test gets from windows to minimal intervals, on a series whose trend is known.

Writes windows.png in the current folder. Needs ``msx[plot]``.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import msx

years = np.arange(1921, 2021)
trend = np.interp(years, [1965, 1995], [0, 3])
noise = 0.6 * np.random.default_rng(0).standard_normal(years.size)
series = xr.DataArray(trend + noise, {"year": years})

grid = msx.Grid(range(4, 100, 10), [5, 10, 20, 30])  # few windows, so that all can be drawn
windows = series.mstrend.windows(grid=grid)
minimal = series.mstrend.intervals(grid=grid)
spans = set(zip(minimal.start, minimal.end, strict=True))

figure, (top, bottom) = plt.subplots(
    2, sharex=True, figsize=(8, 6), height_ratios=(2, 3), layout="constrained"
)
top.plot(years, series, ".", color="0.45", label="data")
top.plot(years, trend, color="#009E73", linewidth=2, label="true trend")
top.set(title="A series that rises from 1965 to 1995", ylabel="value", xlim=years[[0, -1]])
top.legend(frameon=False)

looks = {
    "not significant": {"color": "0.8", "linewidth": 2},
    "significant rise": {"color": "#F2B48A", "linewidth": 2},
    "minimal interval: holds no shorter one": {"color": "#D55E00", "linewidth": 4},
}
lines = {}
for row, half in enumerate(grid.halfwidths):
    for column, centre in enumerate(windows.centre_time.values):
        span = max(centre - half, years[0]), min(centre + half, years[-1])
        kind = list(looks)[int(windows.direction[row, column] == 1) + (span in spans)]
        lines[kind] = bottom.hlines(row + 0.075 * (column - 4.5), *span, **looks[kind])
bottom.set_yticks(range(4), [f"{2 * half} years" for half in grid.halfwidths])
bottom.set(title="Each line is one window", ylabel="width of the window", xlabel="year")
first = minimal.end.min()
for ax in top, bottom:
    ax.axvline(first, color="0.2", linestyle=":")
top.annotate(f" increase_by = {first:.0f}", (first, -1.2))
figure.legend([lines[k] for k in looks], looks, loc="outside lower center", ncols=3, frameon=False)
figure.savefig("windows.png", dpi=110)
print(minimal.round(1).to_string(index=False), "Wrote windows.png", sep="\n")
