"""Numbers, lists and the names of options, as a summary spells them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

MOST_ROWS = 20
"""Of a table of variables, or a list of series."""


@dataclass(frozen=True)
class Terms:
    """How remedies are spelt: as the command's flags, or as Python's keywords."""

    flags: bool
    options: str
    period: str
    alone: str

    def __call__(self, keyword: str, value: object = None) -> str:
        if self.flags:
            return f"--{keyword.replace('_', '-')}" + f" {value}" * (
                value is not None and value is not True
            )
        return f"{keyword}=" + repr(value) * (value is not None)


FLAGS = Terms(True, "flags", "--start and --end", "name it alone with --var")
KEYWORDS = Terms(False, "options", ".sel", "select it alone")


def counted(count: int | np.integer, noun: str) -> str:
    """Such as "1 cell", "1,200 cells" or "3 series"."""
    return f"{count:,} {noun}" + "s" * int(count != 1 and noun != "series")


def percent(part: float | np.integer, whole: float | np.integer) -> str:
    """Never rounded to none or all."""
    text = f"{part / whole:.1%}"
    return {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(text, text) if 0 < part < whole else text


def few(items: Sequence[str], most: int = 5, between: str = ", ") -> str:
    """The first items, and the number of the others."""
    return between.join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)


def span(start: float, end: float) -> str:
    """An interval of decimal years, or of an undated axis's values."""
    return f"{start:.7g} to {end:.7g}"
