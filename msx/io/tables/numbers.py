"""The numbers of a column, whatever its decimal mark and its words for a missing value."""

import math
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from msx.io.tables.columns import Column
from msx.io.tables.words import MISSING, plain_number

Doubles = NDArray[np.float64]

_AS_WRITTEN = {
    "point": re.compile(
        r"[+-]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?(e[+-]?\d+)?", re.IGNORECASE
    ),
    "comma": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[+-]?\d+)?", re.IGNORECASE),
}
_NINES = re.compile(r"-?9{2,}(\.9*)?")
_HUGE = 1e20
_SAMPLE = 2000  # rows


@dataclass(frozen=True)
class Numbers:
    """How the numbers of one table are written."""

    #: The decimal mark, if it is given or the table shows it.
    decimal: str | None
    separator: str
    missing: tuple[str, ...]
    _shares: dict[Column, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls, columns: list[Column], decimal: str | None, separator: str, missing: tuple[str, ...]
    ) -> "Numbers":
        """A number that can be read in only one way settles the mark for columns that have none."""
        shown = {mark for column in columns[:100] for mark in _marks(column.texts[:200])}
        return cls(decimal or (shown.pop() if len(shown) == 1 else None), separator, missing)

    def is_missing(self, text: str) -> bool:
        """Whether a text marks a gap."""
        return text.lower() in map(str.lower, self.missing) or MISSING.fullmatch(text) is not None

    def share(self, column: Column) -> float:
        """The share of a column's entries that are numbers, not counting the missing ones."""
        if column not in self._shares:
            rows = column.codes[:: max(len(column.codes) // _SAMPLE, 1)]
            texts = [column.texts[k] for k in rows.tolist()]
            others = [text for text in texts if math.isnan(_as_float(text))]
            given = [text for text in others if not self.is_missing(text)]
            words = sum(plain_number(text) is None for text in given)
            self._shares[column] = 1 - words / max(len(texts) - len(others) + len(given), 1)
        return self._shares[column]

    def read(self, column: Column) -> Doubles:
        """The value of each row."""
        texts, values = column.texts, np.full(len(column.texts), np.nan)
        if self.decimal == "comma":
            values[:] = [_as_float(text.replace(".", "_").replace(",", ".")) for text in texts]
        elif self.decimal or self.separator != ";":
            values[:] = list(map(_as_float, texts))
        odd = np.flatnonzero(np.isnan(values)).tolist()
        numbers = {k: plain_number(texts[k]) for k in odd if not self.is_missing(texts[k])}
        mark = self._mark(
            column, [each for each in numbers.values() if each], np.isfinite(values).any()
        )
        for k, text in numbers.items():
            if text is None or not _AS_WRITTEN[mark].fullmatch(text):
                raise ValueError(
                    f"line {column.line_of(k)} has {texts[k]!r} among the numbers of "
                    f"{column.name!r}; mend it or, if it marks a missing value, pass "
                    f"missing={texts[k]!r}"
                )
            values[k] = float(
                text.replace(",", "")
                if mark == "point"
                else text.replace(".", "").replace(",", ".")
            )
        for each in filter(None, map(plain_number, self.missing)):
            values[values == float(each.replace(",", "."))] = np.nan
        return values[column.codes]

    def _mark(self, column: Column, texts: list[str], has_plain: bool) -> str:
        own = _marks(texts)
        if self.decimal or len(own) == 1:
            return self.decimal or own.pop()
        marked = [text for text in texts if "," in text or "." in text]
        if own or not marked:
            return "point"  # a number with the other mark is then refused
        # All are like 1,234. Groups of thousands come with smaller numbers that have no mark.
        if len(marked) == len(texts) and not has_plain and self.separator != ",":
            return "comma" if "," in marked[0] else "point"
        raise ValueError(
            f"in {column.name!r}, {marked[0]} may have a decimal mark or a separator of thousands; "
            "name the decimal mark with decimal='point' or decimal='comma'"
        )

    def data(self, column: Column) -> Doubles:
        """`read`, for a column that may have a number such as -999 in its gaps."""
        values = self.read(column)
        if "none" in map(str.lower, self.missing):
            return values
        distinct = np.unique(values[np.isfinite(values)])
        ends = np.unique(np.r_[distinct[:3], distinct[-3:]]).tolist()
        marks = [x for x in ends if _NINES.fullmatch(f"{x:.15g}") or abs(x) >= _HUGE]
        others = distinct[~np.isin(distinct, marks)]
        for mark in marks:
            count = np.count_nonzero(values == mark)
            low, high = (others[0], others[-1]) if others.size else (0, 0)
            beyond = max(low - mark, mark - high)
            if (others.size or abs(mark) < _HUGE or distinct.size == 1) and beyond > (
                0 if mark < 0 and count > 1 else high - low
            ):
                line = column.lines[np.argmax(values == mark)]
                raise ValueError(
                    f"{column.name!r} has {mark:.15g} in {count} of its rows, first on line "
                    f"{line}, which looks like a mark for a missing value; if it is, pass "
                    f"missing={mark:.15g}, and if it is data, missing='none'"
                )
        return values


def _as_float(text: str) -> float:
    """NaN for any text that Python does not read as it stands."""
    try:
        return float(text) if "_" not in text else math.nan
    except ValueError:
        return math.nan


def _marks(texts: list[str]) -> set[str]:
    """The decimal marks of the numbers that can be read in only one way."""
    found: set[str] = set()
    for text in texts:
        if ("," in text or "." in text) and (number := plain_number(text)):
            fitting = [mark for mark, form in _AS_WRITTEN.items() if form.fullmatch(number)]
            found.update(fitting if len(fitting) == 1 else ())
    return found
