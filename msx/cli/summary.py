"""What a run found, in plain words, from the file that it wrote."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from msx.field import units
from msx.methods.common.direction import SIDES, Direction, worth_listing
from msx.methods.common.status import MIN_SAMPLES, Status


@dataclass(frozen=True)
class Maps:
    """The results for one input variable."""

    result: xr.Dataset
    variable: str

    def __contains__(self, name: str) -> bool:
        return f"{self.variable}_{name}" in self.result

    def __getitem__(self, name: str) -> np.ndarray:
        return self.result[f"{self.variable}_{name}"].to_numpy()

    def attrs(self, name: str) -> Mapping[Any, Any]:
        """The attributes of one result."""
        return self.result[f"{self.variable}_{name}"].attrs

    def option(self, name: str, default: Any = None) -> Any:
        """An option as it took effect."""
        return self.result.attrs.get(f"msx_{name}", default)


Findings = Callable[[Maps, int], Iterator[str]]
"""The lines that describe one variable's results, given the number of tested cells."""


_REASONS: Mapping[int, str] = {
    Status.CONSTANT: "constant, so there is nothing to test",
    Status.NO_USABLE_NOISE_FIT: "no usable noise fit, or one value in most steps (as sea ice "
    "has); if the noise level is known, {flag} would admit them",
    Status.NO_NOISE_TO_FIT: "no noise to fit, as in a low-pass filtered series; use the "
    "unfiltered data or, if the noise level is known, {flag}",
    Status.SEASONAL_CYCLE: "a strong cycle that could not be taken out; give the time axis dates "
    "and three years, or test the values as they are with --seasonal none",
}


def variables_in(result: xr.Dataset) -> list[str]:
    """The input variables that a result covers."""
    names = map(str, result.data_vars)
    return [name.removesuffix("_status") for name in names if name.endswith("_status")]


def summarise(result: xr.Dataset, findings: Findings) -> str:
    """Say, for each variable, what was tested, what was found and what was left out."""
    lines = []
    for variable in variables_in(result):
        maps = Maps(result, variable)
        status = maps["status"]
        tested = int(np.count_nonzero(status == Status.TESTED))
        lines.append(f"{variable}: tested {tested:,} of {_cells(status.size)}, {_how(maps)}")
        if tested:
            lines += [
                f"  {line}"
                for line in (
                    *findings(maps, tested),
                    *_totals(maps),
                    *_treated(maps),
                    *_control_fit(maps),
                )
            ]
        lines += [f"  {line}" for line in _left_out(maps, status)]
    if clocks := result.attrs.get("msx_passed_over"):
        lines.append(f"passed over as clocks: {clocks}; to test one, name it alone with --var")
    return "\n".join(lines)


def trends(maps: Maps, tested: int) -> Iterator[str]:
    """The findings of ``msx test``."""
    direction, deriv = maps["direction"], int(maps.option("deriv", 1))
    for code in worth_listing(direction):
        yield _share(direction == code, tested, code.phrase(deriv))
    yield from _field_significance(maps, tested)


def slopes(maps: Maps, tested: int) -> Iterator[str]:
    """The findings of ``msx slope``."""
    significant, slope, chosen = maps["significant"], maps["slope"], maps["status"] == Status.TESTED
    for side in SIDES.values():
        yield _share(significant & (side * slope > 0), tested, side.phrase())
    yield _share(~significant & chosen, tested, Direction.NONE.phrase())
    yield from _field_significance(maps, tested)
    unit = units.shown(maps.attrs("slope"))
    middle, lower, upper = (
        np.median(maps[f"slope{end}"][chosen]) for end in ("", "_lower", "_upper")
    )
    if tested > 1:
        yield f"the median slope is {middle:.3g} {unit}".rstrip()
    else:
        interval = f"{100 * (1 - maps.option('alpha')):g}% interval {lower:.3g} to {upper:.3g}"
        yield f"the slope is {middle:.3g} {unit}".rstrip() + f" ({interval})"


def breaks(maps: Maps, tested: int) -> Iterator[str]:
    """The findings of ``msx breaks``."""
    significant, size = maps["significant"], maps["break_size"]
    what = "slope" if maps.option("deriv") else "level"
    yield _share(significant & (size > 0), tested, f"with a jump up in the {what}")
    yield _share(significant & (size <= 0), tested, f"with a jump down in the {what}")
    yield _share(~significant & (maps["status"] == Status.TESTED), tested, "not significant")
    yield from _field_significance(maps, tested)
    if significant.any():
        middle = np.quantile(maps["break_time"][significant], 0.5, method="lower")
        yield f"the median break comes after {middle:.7g}"


def band(maps: Maps, tested: int) -> Iterator[str]:
    """The findings of ``msx band``."""
    bandwidth = np.median(maps["bandwidth"][maps["status"] == Status.TESTED])
    yield f"trend with a {100 * (1 - maps.option('alpha')):g}% simultaneous band"
    yield f"the median bandwidth is {bandwidth:.3g} of the record"


def _totals(maps: Maps) -> Iterator[str]:
    """Say so where a result is a change in one month's total, and might be read as a year's."""
    for name in filter(maps.__contains__, ("slope", "break_size", "trend")):
        if totals := str(maps.attrs(name).get("long_name")).partition(", of ")[2]:
            unit = units.shown(maps.attrs(name))
            yield f"the {name} is that of the {totals}" + f", in {unit}" * bool(unit)


def _treated(maps: Maps) -> Iterator[str]:
    """What was done to the series before their noise was fitted. Older files do not say."""
    if "n_outliers" in maps and (moved := maps["n_outliers"]).any():
        share = moved.sum() / maps["n_valid"][maps["status"] == Status.TESTED].sum()
        where = _cells(int(np.count_nonzero(moved)))
        yield f"spikes pulled back in {where} ({share:.2%} of the values); see --outliers"
    if "n_features" in maps and (count := int(np.count_nonzero(maps["n_features"]))):
        yield f"steps, ramps or bumps taken out before the noise was fitted in {_cells(count)}"


def _control_fit(maps: Maps) -> Iterator[str]:
    """Warn of cells in which the control run is far calmer or noisier than the data."""
    if "control_variance_ratio" not in maps:
        return
    ratio = maps["control_variance_ratio"]
    # A factor of two, or on a short record what chance gives about one cell in a thousand.
    far = np.maximum(2, np.exp(3.3 * np.sqrt(3 / np.maximum(maps["n_valid"], 1))))
    for chosen, how, effect in (
        (ratio < 1 / far, "calmer", "false alarms are more likely than alpha says"),
        (ratio > far, "noisier", "trends are harder to find"),
    ):
        if count := int(np.count_nonzero(chosen)):
            yield (
                f"warning: the control is far {how} than the data in {_cells(count)} (median "
                f"variance ratio {np.median(ratio[chosen]):.2g}), so there {effect}"
            )


def _field_significance(maps: Maps, tested: int) -> Iterator[str]:
    if "field_significant" in maps:
        label = f"field significant, at a false discovery rate of {maps.option('fdr_alpha'):g}"
        yield _share(maps["field_significant"], tested, label)


def _how(maps: Maps) -> str:
    method = f"{maps.option('method')} method, " if maps.option("method") else ""
    if maps.option("noise") == "long_memory":
        method += "long memory, "
    if maps.option("control"):
        method += f"control of {maps.option('control')}, "
    record = f"{maps.option('record')}, {maps.option('period')}"
    return f"on {record} ({method}alpha {maps.option('alpha'):g})"


def _cells(count: int) -> str:
    return f"{count:,} cell" + "s" * int(count != 1)


def _share(chosen: np.ndarray, tested: int, label: str) -> str:
    count = int(np.count_nonzero(chosen))
    percent = f"{count / tested:.1%}"
    if 0 < count < tested:
        percent = {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(percent, percent)
    return f"{percent:>6} {label} ({_cells(count)})"


def _left_out(maps: Maps, status: np.ndarray) -> Iterator[str]:
    for code in Status:
        chosen = status == code
        if code != Status.TESTED and chosen.any():
            yield f"not tested, {_cells(int(np.count_nonzero(chosen)))}: {_why(maps, code, chosen)}"


def _why(maps: Maps, code: Status, chosen: np.ndarray) -> str:
    if code == Status.TOO_FEW_VALUES:
        return f"{code.words}; {_gap_remedy(maps, chosen)}"
    if code == Status.NO_USABLE_NOISE_FIT and maps.option("control"):
        return "the control has too few values there, or mostly one value"
    if code == Status.NO_USABLE_NOISE_FIT and maps.option("sigma") is not None:
        return "values too large or too small to compute with; mask stray fill values, or rescale"
    return _REASONS.get(code, code.words).format(flag=_known_noise(maps))


def _known_noise(maps: Maps) -> str:
    """The flag that gives the noise, and those that it does not go with."""
    flag = "--autocovariance" if maps.option("correction") == "sizer" else "--sigma"
    barred = [name for name in ("ranks", "control") if maps.option(name, "False") != "False"]
    return f"{flag} in place of " + " and ".join(
        [*(f"--{name}" for name in barred), "any flags of the fit"]
    )


def _gap_remedy(maps: Maps, chosen: np.ndarray) -> str:
    counts = maps["n_valid"][chosen] if "n_valid" in maps else np.array([MIN_SAMPLES])
    enough = np.count_nonzero(counts >= MIN_SAMPLES)
    if not enough:
        return f"none has the {MIN_SAMPLES} that a test needs"
    if maps.option("min_valid") is None:
        return "this method takes no gaps, so choose a complete period with --start and --end"
    return (
        f"a --min-valid below {maps.option('min_valid'):g} would admit up to {enough:,}, "
        "or choose the period they cover with --start and --end"
    )
