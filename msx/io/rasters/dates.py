"""The dates of a raster's bands or files: from their names, or as they are given."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from msx.io.tables.dates import as_dates

_YEAR = r"(?<!\d)(?P<year>1[6-9]\d\d|2[0-3]\d\d)"
#: From the finest to the coarsest.
_FORMS = [
    re.compile(rf"{_YEAR}{form}(?!\d)")
    for form in (
        r"(?P<mark>[-._/]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)"
        r"(?:[T_ ]?(?P<hour>\d\d):?(?P<minute>\d\d)(?::?\d\d)?)",
        r"(?P<mark>[-._/]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)",
        r"[-._]?(?P<day_of_year>\d{3})",
        r"[-._/M]?(?P<month>\d\d)",
        "",
    )
]


def dates_in(names: Sequence[str]) -> tuple[NDArray[Any], str] | None:
    """The first date in the names that tells them all apart, and its text in the first name.

    A name may go on with the date on which it was processed. Years alone come as numbers.
    """
    found = []
    for fineness, form in enumerate(_FORMS):
        for matches in zip(*(form.finditer(name) for name in names), strict=False):
            dates = _read(matches)
            if dates is not None and np.unique(dates).size == len(names):
                found.append((matches[0].start(), fineness or len(_FORMS), dates, matches[0][0]))
    return min(found, key=lambda each: each[:2])[2:] if found else None


def _read(matches: Sequence[re.Match[str]]) -> NDArray[Any] | None:
    fields = {
        k: np.array([int(each[k]) for each in matches])
        for k in matches[0].groupdict()
        if k != "mark"
    }
    if len(fields) == 1:
        return fields["year"]
    day = fields.get("day_of_year", np.ones(1))
    seconds = 86400 * (day - 1) + 3600 * fields.get("hour", 0) + 60 * fields.get("minute", 0)
    dates = as_dates(fields["year"], fields.get("month", 1), fields.get("day", 1), seconds)
    return None if np.isnat(dates).any() or day.min() < 1 or day.max() > 366 else dates


def given_dates(given: Any, count: int) -> NDArray[Any]:
    """The option ``dates``, for so many bands or files."""
    if isinstance(given, str | Path) and len(str(given)) < 255 and Path(given).is_file():
        given = Path(given).read_text(encoding="utf-8-sig")
    words = (
        re.split(r"[,;\s]+", given.strip())
        if isinstance(given, str)
        else list(map(str, np.ravel(np.asarray(given, object))))
    )
    if len(words) == 1 and count > 1:
        return _from_first(words[0], count)
    found = dates_in(words)
    if found is None or len(words) != count:
        raise ValueError(
            f"dates must give {count} different dates such as 2000-02-18, but it has {len(words)} "
            f"entries, beginning with {words[0]!r}; give one for each band or file"
        )
    return found[0]


def _from_first(text: str, count: int) -> NDArray[Any]:
    match = re.fullmatch(r"(\d{4})(-\d\d)?(-\d\d)?(?:/(\d*[A-Za-z]+))?", text)
    if match and not any(match.groups()[1:]):
        return int(text) + np.arange(count)
    try:
        if match:
            step = match[4] or ("D" if match[3] else "MS")
            return pd.date_range(text.partition("/")[0], periods=count, freq=step).to_numpy()
    except ValueError:
        pass
    raise ValueError(
        f"dates is {text!r}, which is no file and no first date; write it as 1981, 1981-07 or "
        "2000-01-01/10D"
    )
