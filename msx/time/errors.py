"""Say what is wrong with a time axis, and how to mend it."""

import math

import numpy as np
import pandas as pd

from msx.time.infer_frequency import Irregular
from msx.time.timestamps import Stamps, dropping

#: The remedy for records that cover the same period, and were joined along time.
STACK = (
    "if they are members of an ensemble, open their files with members='member'; if they are "
    "different stations, open each on its own and stack them, as in "
    "xarray.concat([first, second], 'station', join='outer')"
)


class UnevenAxis(ValueError):
    """Stamps that are in order, but on no regular axis."""


class ChangeOfStep(UnevenAxis):
    """A record that has a longer step for a while, as when a logger replaces manual readings."""

    def __init__(self, message: str, change: str, days: float, samples: bool) -> None:
        super().__init__(message, change, days, samples)
        self.change, self.days, self.samples = change, days, samples

    def __str__(self) -> str:
        return str(self.args[0])


def check_order(stamps: Stamps, numbers: np.ndarray) -> None:
    """Refuse `numbers`, one for each stamp, unless they rise."""
    name, dim = stamps.name, stamps.variable.dims[0]
    backwards, repeated = np.diff(numbers) < 0, pd.Index(numbers).duplicated()
    if repeated.any():
        at = int(repeated.argmax())
        if _are_parallel(numbers, repeated):
            raise ValueError(
                f"{name!r} has duplicate stamps for {repeated.sum():,} of its {numbers.size:,} "
                f"steps, first {stamps.text(at)}, so it holds several records of one period; "
                f"{STACK}; if they are copies, leave out all but one"
            )
        mend = f"{stamps.as_index}.drop_duplicates({name!r})"
        if stamps.fields:
            mend = dropping(dim, repeated)
        raise (ValueError if backwards.any() else UnevenAxis)(
            f"{name!r} has duplicate stamps, first {stamps.text(at)} at position {at}; keep one "
            f"of each with {mend}, or choose files or a time range without the overlap"
        )
    if backwards.any():
        at = int(backwards.argmax()) + 1
        keys = list(stamps.fields) or name
        raise ValueError(
            f"{name!r} is out of order: {stamps.text(at)} at position {at} follows "
            f"{stamps.text(at - 1)}; sort it with .sortby({keys!r})"
        )


def _are_parallel(numbers: np.ndarray, repeated: np.ndarray) -> bool:
    """Whether the duplicates are more than a seam between files, or samples that share a day."""
    twice = np.isin(np.unique(numbers), numbers[repeated])
    runs = np.diff(np.flatnonzero(np.diff(twice, prepend=False, append=False)))[::2]
    return bool(runs.max() >= max(0.2 * twice.size, min(10, twice.size)))


def check_one_frequency(stamps: Stamps, slots: np.ndarray, steps: np.ndarray, least: int) -> None:
    """Refuse yearly means followed by monthly ones, say: as gaps, they would be Januaries.

    `steps` are the positions of the stamps in `slots`. A longer step is `least` slots or more.
    """
    spaces = np.diff(slots)
    coarse = (spaces[1:] >= least) & (np.abs(np.diff(spaces)) < 0.12 * spaces[1:])
    runs = np.flatnonzero(np.diff(coarse, prepend=False, append=False)).reshape(-1, 2)
    for first, last in runs[runs[:, 1] - runs[:, 0] >= 8][:1]:
        ends = steps[[first, last + 1]]
        longer = abs(np.diff(stamps.numbers[ends])[0]) / (last + 1 - first)
        change = (
            f"changes its step, which is {spaces[first]} times as long from "
            f"{stamps.text(ends[0])} to {stamps.text(ends[1])}"
        )
        raise ChangeOfStep(
            f"{stamps.name!r} is irregular: it {change}; keep one part with .sel or a time range, "
            f"or average all to the longer step with {_even(stamps, longer)}",
            change,
            longer,
            samples=longer < 27 and longer / spaces[first] > 0.9,
        )


def irregular(stamps: Stamps, steps: np.ndarray, fault: Irregular, strays: list[int]) -> UnevenAxis:
    """The refusal of a `fault` among the stamps at `steps`. Without any `strays` they are even."""
    before, at = steps[fault.position - 1 : fault.position + 1]
    dim, where = stamps.variable.dims[0], sorted(steps[strays].tolist())
    which = where[0] if len(where) == 1 else where
    keyword = f"{dim}={which}" if str(dim).isidentifier() else f"{{{dim!r}: {which}}}"
    if fault.repeated and strays:
        return UnevenAxis(
            f"{stamps.name!r} has duplicate stamps for one step, first {stamps.text(before)} and "
            f"{stamps.text(at)}; keep one of each with .drop_isel({keyword})"
        )
    usual = f"{fault.step:.4g}" + (" days" if stamps.format else "")
    drop = f"drop what is astray with .drop_isel({keyword}) or a time range, or " if strays else ""
    wide = float(np.quantile(np.abs(np.diff(stamps.numbers)), 0.8))
    return UnevenAxis(
        f"{stamps.name!r} is irregular: {stamps.text(at)} at position {at} follows "
        f"{stamps.text(before)}, off the usual step of {usual}; {drop}average to even steps with "
        f"{_even(stamps, wide)}"
    )


def too_empty(stamps: Stamps, steps: np.ndarray, slots: np.ndarray) -> UnevenAxis:
    """The refusal of stamps that leave most of their regular axis empty."""
    widest = int(np.diff(slots).argmax())
    before, after = steps[widest : widest + 2]
    kept = steps[: widest + 1] if 2 * widest >= steps.size else steps[widest + 1 :]
    dim, wide = stamps.variable.dims[0], float(np.ptp(stamps.numbers)) / steps.size
    if slots[widest + 1] - slots[widest] > slots[-1] / 2:
        remedy = f"keep one side with .isel({{{dim!r}: slice({kept.min()}, {kept.max() + 1})}}) "
        remedy += "or a time range"
    else:
        remedy = f"average to longer steps with {_even(stamps, wide)}"
    return UnevenAxis(
        f"{stamps.name!r} is irregular: it has only {slots.size} of the {slots[-1] + 1} steps that "
        f"its spacing implies, with none between {stamps.text(before)} and {stamps.text(after)}; "
        + remedy
    )


def _even(stamps: Stamps, width: float) -> str:
    """The call that averages to even steps of about `width`, in the terms of `stamps.numbers`."""
    name = stamps.name
    if stamps.values.dtype.kind in "MOmSU":
        if width > 32 and stamps.format:
            years = max(round(width / 365), 1)
            period = f"{years}YS" if years > 1 else "YS"
        else:
            days = f"{math.ceil(width - 0.1)}D" if width > 0.5 else f"{math.ceil(24 * width)}h"
            period = "MS" if width > 1.1 and stamps.format else days
        keyword = f"{name}={period!r}" if str(name).isidentifier() else f"{{{name!r}: {period!r}}}"
        return f"{stamps.as_index}.resample({keyword}).mean()"
    own = float(f"{width * np.ptp(stamps.values.astype(float)) / np.ptp(stamps.numbers):.2g}")
    return f"{stamps.as_index}.groupby(ds[{name!r}] // {own:g} * {own:g}).mean()"
