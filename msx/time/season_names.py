"""Read a season: "DJF", "Jul", "Oct-Mar", 7 or [12, 1, 2]."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

from msx.cf.time_units import MONTH_NAMES

SeasonLike = str | int | Sequence[int]
_LETTERS = "".join(name[0] for name in MONTH_NAMES)
_FORMS = "write it as 'DJF', 'Jul', 'Oct-Mar', 7 or [12, 1, 2], or give a list of these"


class Season(NamedTuple):
    """Months from 0, in the order in which they come."""

    months: tuple[int, ...]

    def __str__(self) -> str:
        """The shortest name that `read_season` takes for it."""
        months = self.months
        if len(months) > 1 and months == _run(months[0], months[-1]):
            return "".join(_LETTERS[month] for month in months)
        return "+".join(MONTH_NAMES[month][:3] for month in months)


def check_seasons(name: str, value: Any) -> Season | list[Season]:
    """One season, or a list of them. A list of month numbers is one season."""
    if isinstance(value, Season):
        return value
    if isinstance(value, str) or not isinstance(value, Iterable):
        return read_season(value)
    given = list(value.tolist() if hasattr(value, "tolist") else value)
    if all(isinstance(each, Integral) for each in given):
        return read_season(given)
    seasons = [each if isinstance(each, Season) else read_season(each) for each in given]
    if len(set(seasons)) < len(seasons):
        raise ValueError(f"{name} names a season twice in {value!r}; give each once")
    return seasons


def parse_seasons(text: str) -> Season | list[Season]:
    """A flag's text: "DJF", "12,1,2", or several seasons as in "DJF,JJA" or "Jan,Feb"."""
    words = [word.strip() for word in text.split(",")]
    if len(words) == 1 or all(word.isdecimal() for word in words):
        return read_season("+".join(words))
    return check_seasons("season", words)


def read_season(value: Any) -> Season:
    """One season. If it has December and January, it begins after its longest break."""
    if isinstance(value, str):
        months = [month for word in value.split("+") for month in _read_word(word.strip(), value)]
    else:
        months = [
            _number(each, value) for each in (value if isinstance(value, Iterable) else [value])
        ]
    if not months or len(set(months)) < len(months):
        raise ValueError(f"the season {value!r} must have each of its months once; {_FORMS}")
    if len(months) == 12:
        return Season(_run(months[0], months[0] - 1))
    months.sort()
    breaks = [later - month for month, later in pairwise(months)]
    cut = breaks.index(max(breaks)) + 1 if {0, 11} <= set(months) else 0
    return Season(tuple(months[cut:] + months[:cut]))


def _read_word(word: str, whole: str) -> tuple[int, ...]:
    if word.lower() in ("ann", "annual", "year"):
        return _run(0, 11)
    ends = [_month(each.strip(), whole) for each in re.split(r"[-:]| to ", word)]
    if len(ends) <= 2 and ends[0] is not None and ends[-1] is not None:
        return _run(ends[0], ends[-1])
    starts = [at for at in range(12) if (2 * _LETTERS).startswith(word.upper(), at)]
    if len(starts) != 1 or len(word) > 12:
        raise ValueError(f"cannot tell which months the season {whole!r} has; {_FORMS}")
    return _run(starts[0], starts[0] + len(word) - 1)


def _month(word: str, whole: str) -> int | None:
    if word.isdecimal():
        return _number(int(word), whole)
    found = (n for n, name in enumerate(MONTH_NAMES) if name.lower().startswith(word.lower()))
    return next(found, None) if len(word) >= 3 else None


def _number(month: Any, whole: object) -> int:
    if not isinstance(month, Integral) or isinstance(month, bool) or not 1 <= int(month) <= 12:
        raise ValueError(f"the months of the season {whole!r} must be from 1 to 12; {_FORMS}")
    return int(month) - 1


def _run(first: int, last: int) -> tuple[int, ...]:
    return tuple((first + step) % 12 for step in range((last - first) % 12 + 1))
