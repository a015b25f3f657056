"""Axes of ages, which count backwards: "ka", "cal yr BP", "years b2k", "Ma"."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

_YEARS = {
    r"(?:kilo|k|thousands? (?:of )?|1000 ?)": 1e3,
    r"(?:mega|m|millions? (?:of )?)": 1e6,
    r"(?:giga|g|billions? (?:of )?)": 1e9,
    "": 1.0,
}
_UNIT = r"\b{} ?(?:(annum|a)|years?|yrs?|y)(a)?(?=b\.?p|b2k|\b)"
#: The year from which each wording counts back.
_PRESENT = {
    r"b2k\b": 2000.0,
    r"\b(?:before|prior to) (?:a\.?d\.? |c\.?e\.? )?(\d{4})\b": None,
    r"(?:\b|yr|years|ka|ky|cal)b\.?p\b|\bbefore (?:the )?present\b|\bago\b": 1950.0,
    r"\bb\.?c\.?(?:e\b|$|\))": 1.0,
}
_FORWARDS = re.compile(r"\b(since|after|elapsed)\b|(?<!before )\b(a\.?d|c\.?e)\b(?! \d)")
_BARE = re.compile(r"1?|(cal\.? ?)?(b\.?p\.?|b2k|b\.?c\.?e?\.?)")
#: An age in years that is below this lies too far ahead to be one.
_LEAST_AGE = -350


def read_ages(
    name: Hashable, attrs: Mapping[Any, Any], values: np.ndarray
) -> tuple[float, float] | None:
    """The year at 0 and the years in a unit, with their sign; None if these are no ages.

    The units decide. Where they are silent, the long name and the name are asked.
    """
    units, *names = (
        str(text).lower().replace("_", " ").strip()
        for text in (attrs.get("units", ""), attrs.get("long_name", ""), name)
    )
    told = " ".join([units, *names])
    unit = _unit(units or told)
    named_age = any(re.search(r"^(\w+ )?ages?\b", each) for each in names)
    present = next((y for each in (units, *names) if (y := _present(each)) is not None), None)
    other_units = unit is None and not _BARE.fullmatch(units)
    if other_units or _FORWARDS.search(units if present else told):
        return None
    years, dates_the_past = unit or (1.0, False)
    if present is None and years == 1 and not named_age:
        return None
    if np.median(values) * years < _LEAST_AGE:  # as -22 to 0 "ka BP" in transient model runs
        return present or 1950.0, years
    if present is None and not (years > 1 and (dates_the_past or named_age)):
        word = units or "years"
        raise ValueError(
            f"it is unclear whether {name!r} counts {word} backwards or forwards; set its `units` "
            f"attribute to '{word} BP' for ages, or to 'elapsed {word}' if it rises with time"
        )
    return present or 1950.0, -years


def names_an_age(attrs: Mapping[Any, Any]) -> bool:
    """Whether the units are those of ages, which makes their axis a time axis."""
    units = str(attrs.get("units", "")).lower().replace("_", " ")
    unit = _unit(units)
    return unit is not None and (unit[1] or _present(units) is not None)


def names_a_present(units: str) -> bool:
    """Whether units of age say from when they count back, as "ka BP" does and "ka" does not."""
    return _present(units.lower().replace("_", " ")) is not None


def _unit(text: str) -> tuple[float, bool] | None:
    """The years in the unit that `text` names, and whether it is one for dates: ka, Ma, Mya."""
    for prefix, years in _YEARS.items():
        if match := re.search(_UNIT.format(prefix), text):
            return years, years > 1 and bool(match[1] or match[2])
    return None


def _present(text: str) -> float | None:
    for pattern, year in _PRESENT.items():
        if match := re.search(pattern, text):
            return year or float(match[1])
    return None
