"""Find the regular frequency that ascending stamps lie on, or the first stamp that is off it."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from msx.cf.calendars import GREGORIAN, REFORM_MONTH, STANDARD, Calendar
from msx.time.frequencies import (
    AnchoredFrequency,
    FixedFrequency,
    Frequency,
    MonthFrequency,
    WeekdayFrequency,
)

#: Steps in a day that stamps with jitter are rounded to.
_USUAL_PER_DAY = np.array([1, 2, 3, 4, 6, 8, 12, 24, 48, 72, 96, 144, 288, 720, 1440, 86400])
#: Steps in a year of the products that start afresh each 1 January.
_USUAL_PER_YEAR = (73, 72, 46, 36, 24, 23)
_MOST_STRAYS = 12


class Irregular(Exception):
    """The stamp at `position` is no whole number of steps after the one before it."""

    def __init__(self, position: int, step: float, repeated: bool = False) -> None:
        super().__init__(position, step, repeated)
        self.position, self.step, self.repeated = position, step, repeated


@dataclass(frozen=True)
class Moments:
    """The stamps of a record or, where it has bounds, the middles of its periods."""

    calendar: Calendar
    days: np.ndarray
    months: np.ndarray
    #: The usual length of a period in days, where there are bounds.
    width: float | None = None

    def __getitem__(self, at: slice | np.ndarray) -> "Moments":
        return Moments(self.calendar, self.days[at], self.months[at], self.width)


def _usual_step(values: np.ndarray) -> float:
    """The step between neighbours, where up to three quarters of the spaces may be gaps."""
    spaces = np.diff(values)
    short = np.quantile(spaces, 0.25, method="lower")
    return float(spaces[(spaces > 0.7 * short) & (spaces < 1.4 * short)].mean())


def _count_steps(values: np.ndarray, step: float, slack: float, drift: float = 0.0) -> np.ndarray:
    """Slots from the spaces between neighbours, so that a slow drift does not add up."""
    spaces = np.diff(values) / step
    whole = np.round(spaces)
    off = (np.abs(spaces - whole) > slack + drift * whole) | (whole == 0)
    if off.any():
        first = int(off.argmax())
        raise Irregular(first + 1, step, repeated=bool(spaces[first] < min(slack, 0.04)))
    return np.concatenate([[0], np.cumsum(whole)]).astype(np.int64)


def fit_numbers(values: np.ndarray, step: float | None = None) -> tuple[np.ndarray, float]:
    """The slots of evenly spaced numbers, and their step."""
    slots = _count_steps(values, step or _usual_step(values), slack=0.2)
    step = step or float((values[-1] - values[0]) / slots[-1])
    off = np.abs((values - values[0]) / step - slots) > 0.2
    if off.any():
        raise Irregular(int(off.argmax()), step)
    return slots, step


def fit_dates(moments: Moments) -> tuple[np.ndarray, Frequency]:
    """The slots of dated steps, and their frequency."""
    step = _usual_step(moments.days)
    per_year = round(moments.calendar.year_length / step)
    fits = [_fit_days]
    if step > 27:
        fits = [_fit_months, _fit_chosen_months, _fit_mixed_stamps, _fit_days]
    elif per_year in _USUAL_PER_YEAR:
        fits = [_fit_year_parts, _fit_days]
    if 2 < per_year < 100 and per_year != 12:
        fits.append(_fit_year_parts)
    failures = []
    for fit in fits:
        try:
            return fit(moments, step)
        except Irregular as failure:
            failures.append(failure)
    # Of stamps that mostly lie on months, the culprit is the one that does not.
    blamed = failures[0] if step > 27 else max(failures, key=lambda failure: failure.position)
    raise Irregular(blamed.position, step, blamed.repeated)


def _fit_months(moments: Moments, step: float) -> tuple[np.ndarray, Frequency]:
    rough = _usual_step(moments.months)
    if rough > 9:
        return _on_months(moments, 12 * round(rough / 12))
    return _on_months(moments, min((1, 2, 3, 4, 6), key=lambda months: abs(months - rough)))


def _fit_chosen_months(moments: Moments, step: float) -> tuple[np.ndarray, Frequency]:
    """Some months of every year, such as January and June, which are no even step apart."""
    slots, frequency = _on_months(moments, 1)
    if slots.size < 4 or np.isin(slots + 12, slots)[:-2].mean() < 0.8:
        raise Irregular(1, step)
    if np.bincount(slots % 12)[slots % 12].min() < 0.25 * slots[-1] / 12:
        raise Irregular(1, step)
    return slots, frequency


def _fit_mixed_stamps(moments: Moments, step: float) -> tuple[np.ndarray, Frequency]:
    """Monthly files joined, of which some are stamped at the start and others at the middle."""
    month, place = np.divmod(moments.months, 1)
    spaces = np.diff(month)
    conventional = np.abs(2 * place - np.round(2 * place)).max() < 0.16
    changes = np.count_nonzero(np.diff(np.round(2 * place)))
    if not conventional or spaces.min() < 1 or np.median(spaces) > 1 or changes > month.size / 12:
        raise Irregular(1, step)
    return (month - month[0]).astype(np.int64), MonthFrequency(
        moments.calendar, int(month[0]), (1,)
    )


def _on_months(moments: Moments, months: int) -> tuple[np.ndarray, Frequency]:
    slack = max(0.2, 0.05 * months)
    stamps = moments.months.copy()
    if months == 1 and moments.calendar == STANDARD:  # October 1582 has no 10th, and no middle
        for at in np.flatnonzero(stamps[1:-1] // 1 == REFORM_MONTH) + 1:
            if stamps[at + 1] // 1 - stamps[at - 1] // 1 == 2:
                stamps[at] = stamps[at - 1] + 1
    slots = _count_steps(stamps, months, slack / months, drift=0.001)
    place = stamps - months * slots  # where each stamp would put the first
    # Years of 365 days lose a quarter of a day on the calendar; years of 360 days lose five.
    off = np.abs(place - place[0]) > slack + 0.001 * months * slots
    if off.any() and not (months >= 12 and np.all(np.diff(moments.days) % 360 == 0)):
        raise Irregular(int(off.argmax()), months)

    start = float(place[0])
    if start % 1 > 0.9 and (place[:24].max() >= np.ceil(start) or _just_before_midnight(moments)):
        start = float(np.ceil(start))  # stamps scatter around the start of a month
    if months >= 12:
        if months > 12 and moments.width is not None:
            start += 6 - min(months, 12 * moments.width / moments.calendar.year_length) / 2
        first = 12 * int(start // 12)
    elif months == 1:
        first = int(start // 1)
    elif moments.width is not None:
        first = round(start - months / 2)
    elif months == 3:  # a stamp at the start, middle or end of a month is so in its season too
        first = int(start // 1) - round(2 * (start % 1))
    else:
        first = months * int(start // months)
    return slots, MonthFrequency(moments.calendar, first, (months,))


def _just_before_midnight(moments: Moments) -> bool:
    """Whether the first stamp is early for a midnight that others reach (unlike 23:59:59)."""
    clock = (moments.days + 0.5) % 1 - 0.5
    return bool(-1 / 24 < clock[0] < 0 <= clock.max() < 1 / 24)


def _fit_year_parts(moments: Moments, step: float) -> tuple[np.ndarray, Frequency]:
    per_year = round(moments.calendar.year_length / step)
    place = moments.calendar.to_years(moments.days) * per_year
    slots = _count_steps(place, 1.0, slack=0.45)
    place = place - slots
    off = np.abs(place - np.median(place)) > 0.3
    if off.any():
        raise Irregular(int(off.argmax()), step)
    first = round(float(np.median(place)))
    starts = AnchoredFrequency(moments.calendar, first, per_year).starts(slots)
    # Stamps at the start of a step scatter around it; those on its last day lie a day short.
    first -= bool(np.median(moments.days - starts) < -0.5)
    return slots, AnchoredFrequency(moments.calendar, first, per_year)


def _fit_days(moments: Moments, step: float) -> tuple[np.ndarray, Frequency]:
    per_day = _USUAL_PER_DAY[np.abs(_USUAL_PER_DAY * step - 1).argmin()]
    usual = float(round(step)) if step > 1.5 else 1 / float(per_day)
    slots, step = fit_numbers(moments.days, usual if abs(usual / step - 1) < 0.02 else None)
    place = moments.days - step * slots
    if (off := np.abs(place - np.median(place)) > 1.5).any():
        raise Irregular(max(int(off.argmax()), 1), step)
    start = float(place[0])
    if moments.width is not None:
        start = float(np.median(place)) - step / 2 + min(step, 1) / 2
    elif np.ptp(place) < 0.4 * min(step, 1):
        start = float(place.max())  # if any stamp reaches the next midnight, all are meant to
    unit = min(step, 1.0)
    first = float(np.floor(start / unit + 1e-6) * unit)
    if step == 1 and moments.calendar in (STANDARD, GREGORIAN) and slots[-1] > 28:
        week, day = np.divmod(int(first) + slots - WeekdayFrequency.MONDAY, 7)
        if day.max() == 4 and day.min() == 0 and np.unique(week).size > 4:
            count = 5 * week + day
            return count - count[0], WeekdayFrequency(moments.calendar, int(count[0]))
    return slots, FixedFrequency(moments.calendar, first, step)


def find_strays(size: int, fit: Callable[[np.ndarray], object]) -> list[int]:
    """A few of `size` positions without which `fit`, given the rest, raises no `Irregular`.

    There are none if it takes more than a few.
    """

    def first_fault(kept: np.ndarray) -> int:
        try:
            fit(kept)
        except Irregular as fault:
            return fault.position
        return size

    kept = np.arange(size)
    at = first_fault(kept)
    for _ in range(min(_MOST_STRAYS, size // 5)):
        if at < size:
            without = [np.delete(kept, at), np.delete(kept, at - 1)]
            at, kept = max(((first_fault(each), each) for each in without), key=lambda x: x[0])
    return np.setdiff1d(np.arange(size), kept).tolist() if at == size else []


def fit_seasons(
    calendar: Calendar, starts: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, Frequency] | None:
    """The slots of seasons of unequal length, such as JF, MAM, JJAS and OND; None for other steps.

    Each step is given by its two edges, as month numbers.
    """
    edges = np.round([starts, ends]).astype(np.int64)
    if np.abs(edges - [starts, ends]).max() > 0.1 or np.ptp(edges[1] - edges[0]) == 0:
        return None
    offsets = np.unique((edges - edges[0, 0]) % 12)
    frequency = MonthFrequency(calendar, int(edges[0, 0]), tuple(np.diff([*offsets, 12]).tolist()))
    year, offset = np.divmod(edges[0] - edges[0, 0], 12)
    slots = year * offsets.size + np.searchsorted(offsets, offset)
    fits = np.array_equal(frequency.first_months(slots + 1), edges[1]) and np.diff(slots).all()
    return (slots, frequency) if fits else None


def seasons_around(months: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The edges of the seasons in whose middles the stamps lie, if only one division fits.

    That is looked for where some lie in the middle of a month, and others between two months.
    """
    halves = np.round(2 * months).astype(np.int64)
    marks = np.unique(halves % 24)
    if marks.size < 3 or np.abs(2 * months - halves).max() > 0.2 or np.ptp(marks % 2) == 0:
        return None
    fits = []
    for first in range(2 + marks[0] % 2, 9, 2):
        # Two neighbours' middles lie half the sum of their lengths apart.
        *lengths, again = accumulate(
            np.diff(marks, append=marks[0] + 24), lambda own, apart: apart - own, initial=first
        )
        fits += [lengths] * bool(again == first and min(lengths) >= 2)
    if len(fits) != 1:
        return None
    own = np.array(fits[0])[np.searchsorted(marks, halves % 24)]
    return (halves - own) // 2, (halves + own) // 2


def seasons_between(months: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The edges of the seasons that stamps on the first or last days of months divide a year into.

    None unless there are three or more, each at least two months long, which recur in most years.
    """
    edges = np.round(months).astype(np.int64)
    early, marks = months - edges, np.unique(edges % 12)
    lengths = np.diff(marks, append=marks[0] + 12)
    recur = edges.size > max(0.8 * marks.size * np.ptp(edges) / 12, marks.size)
    if marks.size < 3 or lengths.min() < 2 or not recur or np.abs(early).max() > 0.04:
        return None
    place = np.searchsorted(marks, edges % 12)
    if (early < 0).all():
        return edges - np.roll(lengths, 1)[place], edges
    return edges, edges + lengths[place]
