"""The time of each row of a table: from dates, years, or columns of year, month and day."""

import datetime
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from msx.cf.assumptions import Assumption, Assumptions
from msx.cf.criteria import has_name
from msx.io.tables.columns import Column, is_year, names_time
from msx.io.tables.numbers import Doubles, Numbers
from msx.io.tables.words import DATE, looks_like_a_date, month_of

_FINER = (
    "month|mon|mo|mm|monat|mois|mes",
    "day|dom|dy|dd|da|tag|jour|d[ií]a",
    "hour|hr|hh",
    "minute|mi",
)
_DAY_OF_YEAR = "doy|jday|yday|day_?of_?year"
_ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d)?)?)?")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?")
_EXCEL_ORIGIN, _LAST_SERIAL = np.datetime64("1899-12-30", "s"), 80_000


class Times(NamedTuple):
    """One way to date the rows."""

    name: str
    #: The columns that it takes.
    columns: list[Column]
    #: Reads the time of each row, as dates or as numbers.
    read: Callable[[], tuple[NDArray[Any], Assumptions]]
    yearly: bool = False


def ways_to_date(
    columns: list[Column], numbers: Numbers, dayfirst: bool | None, dim: str | None
) -> list[Times]:
    """The ways in which the columns may date the rows; only by the column `dim`, if it is given."""

    def named(pattern: str) -> Column | None:
        return next((each for each in columns if re.fullmatch(pattern, each.word)), None)

    def mostly(test: Callable[[str], bool], column: Column) -> bool:
        some = [text for text in column.texts[:50] if not numbers.is_missing(text)]
        return 2 * sum(map(test, some)) > len(some)

    def way(column: Column) -> Times:
        if mostly(looks_like_a_date, column):
            clock = named("time|zeit|hour|heure")
            own = [
                column,
                *([clock] if clock and clock is not column and ":" in clock.texts[0] else []),
            ]
            return Times(column.name, own, lambda: _of_dates(own, dayfirst))
        if not has_name("year", column.word) and not mostly(is_year, column):
            return Times(column.name, [column], lambda: _of_numbers(column, numbers))
        finer = [named(each) for each in _FINER]
        if (
            finer[0] is None
            and column.name == "time"
            and (months := _unnamed_months(columns, column))
        ):
            finer = [months, None]
        parts = [column, *(each for each in finer[: [*finer, None].index(None)] if each)]
        if len(parts) > 1:
            return Times("time", parts, lambda: (_of_parts(parts, numbers), ()))
        day = named(_DAY_OF_YEAR)
        if (
            day
            and len(day.texts) > 20
            and len(column.codes) > 20 * len(column.texts)
            and len(columns) > 2
        ):
            return Times("time", [column, day], lambda: (_of_days(column, day, numbers), ()))
        return Times(column.name, [column], lambda: _of_numbers(column, numbers), yearly=True)

    asked = [each for each in columns if dim and dim.lower() in (each.name.lower(), each.word)]
    dating = [each for each in columns if names_time(each.name) and numbers.share(each) > 0.5]
    dating += [each for each in columns if each not in dating and mostly(looks_like_a_date, each)]
    found = asked or dating or [each for each in columns[:3] if mostly(is_year, each)][:1]
    if not found:
        raise ValueError(
            f"none of its columns ({', '.join(repr(each.name) for each in columns[:8])}) holds "
            "dates or years; name the one that orders the rows with dim=, or if time runs along "
            "the rows, transpose the table"
        )
    return list(map(way, found))


def _unnamed_months(columns: list[Column], year: Column) -> Column | None:
    after = columns[columns.index(year) + 1 :][:1]
    months = (
        after
        and after[0].name.startswith("column_")
        and {text.lstrip("0") for text in after[0].texts} == set(map(str, range(1, 13)))
    )
    return after[0] if months else None


def _present(column: Column, values: Doubles) -> Doubles:
    if np.isnan(values).any():
        line = column.lines[np.isnan(values).argmax()]
        raise ValueError(f"line {line} has no {column.name!r}; mend or remove that line")
    return values


def _of_numbers(column: Column, numbers: Numbers) -> tuple[NDArray[Any], Assumptions]:
    values = _present(column, numbers.read(column))
    whole = not (values % 1).any()
    if re.search("date|datum", column.word) and values.min() > 3000 and values.max() < _LAST_SERIAL:
        text = f"{column.name!r} counts the days from 1900, as Excel does"
        seconds = np.round(86400 * values).astype("m8[s]")
        return _EXCEL_ORIGIN + seconds, (Assumption(text, "if not, write its dates as 1974-06-01"),)
    return values.astype(np.int64) if whole else values, ()


def _of_parts(parts: list[Column], numbers: Numbers) -> NDArray[Any]:
    year, month, *rest = parts
    by_name = np.array(list(map(month_of, month.texts)))
    months = by_name[month.codes] if by_name.all() else _present(month, numbers.read(month))
    fields = [_present(each, numbers.read(each)) for each in (year, *rest)]
    day, hour, minute = (fields + [np.ones(1), np.zeros(1), np.zeros(1)][len(rest) :])[1:]
    found = as_dates(fields[0], months, day, 3600 * hour + 60 * minute)
    if np.isnat(found).any():
        if len(rest) == 1 and ((months == 2) & (day <= 30))[np.isnat(found)].all():
            return (10_000 * fields[0] + 100 * months + day).astype(
                np.int64
            )  # of a model's calendar
        line = year.lines[np.isnat(found).argmax()]
        raise ValueError(
            f"line {line} has a month or a day that does not exist; mend or remove that line"
        )
    return found


def _of_days(year: Column, day: Column, numbers: Numbers) -> NDArray[Any]:
    years, days = (_present(each, numbers.read(each)) for each in (year, day))
    return as_dates(years, 1, 1, 86400 * (days - 1))


def as_dates(year: Any, month: Any, day: Any, seconds: Any = 0) -> NDArray[np.datetime64]:
    """NaT where there is no such day."""
    months = np.asarray(12 * (year - 1970) + month - 1).astype(np.int64).astype("M8[M]")
    days = months.astype("M8[D]") + np.asarray(day - 1).astype(np.int64)
    exists = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    found = days.astype("M8[s]") + np.round(seconds).astype(np.int64)
    return np.where(exists, found, np.datetime64("NaT", "s"))


def _of_dates(columns: list[Column], dayfirst: bool | None) -> tuple[NDArray[Any], Assumptions]:
    found, assumed = read_dates(columns[0], dayfirst)
    for clock in columns[1:]:
        times = replace(clock, texts=[f"1970-01-01T{text}" for text in clock.texts])
        found = found + (read_dates(times, None)[0] - np.datetime64("1970"))
    if np.isnat(found).any():
        _present(columns[0], np.where(np.isnat(found), np.nan, 0))
    return found, assumed


def read_dates(column: Column, dayfirst: bool | None) -> tuple[NDArray[Any], Assumptions]:
    """The date of each row, in local time as it is written; NaT for an empty cell."""
    if all(map(_ISO.fullmatch, filter(None, column.texts))):
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            return np.array(column.texts, "M8[s]")[column.codes], ()
    days, _, clocks = zip(*(text.rpartition(" ") for text in column.texts), strict=True)
    if all(days) and all(map(_CLOCK.fullmatch, set(clocks))) and 2 * len(set(days)) < len(days):
        return _of_dates([_recoded(column, days), _recoded(column, clocks)], dayfirst)  # far fewer
    given = np.flatnonzero([not Numbers(None, "", ()).is_missing(text) for text in column.texts])
    matches = [DATE.fullmatch(column.texts[k]) for k in given]

    def refuse(at: int) -> ValueError:
        return ValueError(
            f"line {column.line_of(given[at])} has {column.texts[given[at]]!r} among the dates of "
            f"{column.name!r}; write it as 1974-06-01"
        )

    parts = np.zeros((5, len(given)))
    for at, match in enumerate(matches):
        if match is None or not looks_like_a_date(match[0]):
            raise refuse(at)
        parts[:, at] = (*_fields(match), _seconds(match) - _offset(match) + _offset(matches[0]))
    year, first, second, open_, seconds = parts
    year, assumed = _in_full(year, column.name)
    readings = {
        order: as_dates(
            year,
            np.where(open_ * order, second, first),
            np.where(open_ * order, first, second),
            seconds,
        )
        for order in ((True, False) if dayfirst is None and open_.any() else (bool(dayfirst),))
    }
    possible = {order: each for order, each in readings.items() if not np.isnat(each).any()}
    if not possible:
        raise refuse(max(int(np.isnat(each).argmax()) for each in readings.values()))
    if len(possible) > 1 and (differ := possible[True] != possible[False]).any():
        example, gaps = (
            column.texts[given[differ.argmax()]],
            {k: _unevenness(v) for k, v in possible.items()},
        )
        order = min(gaps, key=gaps.__getitem__)
        if gaps[order] > 2.5 or gaps[not order] < 10:
            raise ValueError(
                f"in {column.name!r}, {example!r} on line "
                f"{column.line_of(given[differ.argmax()])} may have its day or its month first; "
                "pass dayfirst=True or dayfirst=False"
            )
        first_part = "day" if order else "month"
        text = f"{example!r} has its {first_part} first, as that spaces the dates evenly"
        possible, assumed = {order: possible[order]}, (*assumed, Assumption(text))
    found = np.full(len(column.texts), np.datetime64("NaT", "s"))
    found[given] = next(iter(possible.values()))
    return found[column.codes], assumed


def _recoded(column: Column, texts: tuple[str, ...]) -> Column:
    """The column with these texts in place of its own."""
    codes, distinct = pd.factorize(np.array(texts, object))
    return replace(column, codes=codes[column.codes], texts=list(distinct))


def _fields(match: re.Match[str]) -> tuple[int, int, int, bool]:
    """The year, the month and the day; and whether those two may be the other way round."""
    words = [each for each in match.group("a", "b", "c") if each]
    named = [month_of(each) for each in words if not each.isdigit()]
    digits = [each for each in words if each.isdigit()]
    at = 0 if len(digits[0]) > 2 or (len(digits) > 1 and int(digits[0]) > 31) else -1
    year, rest = int(digits.pop(at)), [*named, *map(int, digits), 1]
    return year, rest[0], rest[1], len(digits) == 2 and at == -1


def _seconds(match: re.Match[str]) -> float:
    hour, minute, second = (float(each or 0) for each in match.group("hour", "minute", "second"))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    return 3600 * hour + 60 * minute + second


def _offset(match: re.Match[str] | None) -> float:
    """The offset of the time zone, in seconds. Summer time is put back to the first date's zone."""
    zone = match and match["zone"]
    if not match or not zone:
        return 0
    return 3600 * int(zone) + 60 * int(zone[0] + (match["zone_minutes"] or "0"))


def _in_full(year: Doubles, name: str) -> tuple[Doubles, Assumptions]:
    """Years of two digits run on from their widest gap, and end by next year."""
    if year.max(initial=100 * (not year.size)) >= 100:
        return year, ()
    used = np.unique(year)
    last = used[np.diff(used, append=used[0] + 100).argmax()]
    end = last + (datetime.date.today().year + 1 - last) // 100 * 100
    year = end - (last - year) % 100
    text = f"the years of {name!r}, which have two digits, run from {year.min():.0f} to {end:.0f}"
    return year, (Assumption(text, "if not, write them in full"),)


def _unevenness(dates: NDArray[Any]) -> float:
    """The mean step over the usual one."""
    steps = np.diff(np.unique(dates)).astype(float)
    return float(steps.mean() / np.median(steps)) if steps.size else 1
