"""Arithmetic on the text of units, checked by UDUNITS.

What UDUNITS cannot say, or would misread, goes into the attribute `IN_WORDS` instead of ``units``.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from typing import Any

IN_WORDS = "units_in_words"

# Usual spellings that UDUNITS refuses, or takes for something else: to it "degrees C" is an angle
# times a charge, "mb" an area and "Sv" a dose.
_DEGREES = r"(?:\bdeg(?:ree)?s?\.?|°)[ _]?"
_RESPELLINGS = {
    rf"(?i){_DEGREES}(?:c|celsius|centigrade)\b|^c$": "degC",
    rf"(?i){_DEGREES}(?:f|fahrenheit)\b|^f$": "degF",
    rf"(?i){_DEGREES}(?:k|kelvin)\b": "K",
    rf"(?i)^{_DEGREES}n(?:orth)?$": "degrees_north",
    rf"(?i)^{_DEGREES}e(?:ast)?$": "degrees_east",
    r"(?i)^(?:fraction|unitless|dimensionless|\(0 - 1\))$": "1",
    r"(?i)^n/a$": "unknown",
    r"\b([nuµmkMGTP]?(?:g|mol)|[kMG]t) ?(?:CO2|CH4|C|N|P)(?=$|[ /])": r"\1",
    r"^deg$": "degree",
    r"\bmb\b": "mbar",
    r"\bSv\b": "sverdrup",
    r"\b([kM]?)a\b": r"\1yr",
    r"\bdecades?\b": "(10 year)",
    "#": "1",
}
_ORIGIN = re.compile(r"\s*@[^)]*|\s+(?:since|after|from|ref)\s[^)]*", re.IGNORECASE)
# xarray may turn numbers in these units into timedeltas when it opens a file.
_DURATIONS = re.compile(r"(day|hour|minute|(?:milli|micro|nano)?second)s")
_FACTOR = re.compile(
    r"\s*(?:(?P<over>/|per\b)|[*.·])?\s*"
    r"(?:\((?P<group>(?:[^()]|\([^()]*\))*)\)|(?P<number>\d+(?:\.\d+)?(?:e[+-]?\d+)?)"
    r"|(?P<name>(?:[^\W\d]|[%°])+))"
    r"(?:(?:\^|\*\*)?(?P<exponent>[+-]?\d+))?"
)
_USUAL = re.compile(
    r"[\d.e+-]+|%|K|degC|[chkm]?(m|g|s|Pa|W|J|mol)|(hour|day|month|year)s?|yr|degrees?(_north|_east)?"
)
_SUPERSCRIPTS = str.maketrans("⁻¹²³", "-123")


def stated(attrs: Mapping[Any, Any]) -> str:
    """The units that the attributes give, valid or not; empty if there are none."""
    given = attrs.get("units")
    return " ".join(str(attrs.get(IN_WORDS, "") if given is None else given).split())


def shown(attrs: Mapping[Any, Any]) -> str:
    """The units to print beside a number."""
    return str(attrs.get(IN_WORDS) or stated(attrs))


def is_valid(units: str) -> bool:
    """Whether UDUNITS reads them as they stand."""
    return "#" not in units and _parsed(units) is not None


def of_level(units: str) -> dict[str, str]:
    """The attributes of a value on the data's own scale. A date is left a plain number."""
    spelt = _respelt(units)
    is_date = (unit := _parsed(spelt)) is not None and unit.is_time_reference()
    return _attributes(_of_steps(units) if is_date or unit is None else spelt, units)


def of_difference(units: str) -> dict[str, str]:
    """The attributes of the difference of two values."""
    return _attributes(_of_steps(units), _ORIGIN.sub("", units))


def of_variance(units: str) -> dict[str, str]:
    """The attributes of a variance."""
    steps = _of_steps(units)
    return _attributes(steps and _power(steps, 2), _power(_ORIGIN.sub("", units), 2))


def of_slope(units: str, per: str) -> dict[str, str]:
    """The attributes of a change in `units` for each step of one `per`."""
    above, below = _of_steps(units), _of_steps(per)
    words = _quotient(_ORIGIN.sub("", units), _ORIGIN.sub("", per))
    return _attributes(above and below and _quotient(above, below), words)


def factor(units: str, wanted: str) -> float | None:
    """What turns a difference in `units` into one in `wanted`; None if nothing known does."""
    if not _has_udunits():
        return 1.0 if units == wanted else None
    old, new = (_parsed(f"({_of_steps(each) or '?'}) m") for each in (units, wanted))
    if old is None or new is None or not (old / new).is_dimensionless():
        return None
    return float(old.convert(1.0, new))


def alike(first: str, second: str) -> bool:
    """Whether two units differ only by their spelling or by a constant."""
    if (ratio := factor(first, second)) is not None:
        return math.isclose(ratio, 1)
    plain = {re.sub(r"deg(rees?)?|[°_ *^]", "", each.lower()) for each in (first, second)}
    return len(plain) == 1 or plain <= {"k", "kelvin", "c", "celsius"}


def integrated(units: str) -> tuple[str, float] | None:
    """For a rate, the units of its integral over time, and its own unit of time in days.

    None if the units are no rate. A month and a year have their mean lengths.

    >>> integrated("mm/day"), integrated("W m-2")[0], integrated("K")
    (('mm', 1.0), 'J m-2', None)
    """
    if units and not _has_udunits():
        raise ImportError(
            "a sum needs cf-units, to tell a rate from an amount; install it with conda"
        )
    spelt = _respelt(units.translate(_SUPERSCRIPTS))
    spelt = re.sub(r"\bsverdrups?\b", "(1e6 m3 s-1)", spelt)
    factors = _factors(spelt) if is_valid(spelt) else []
    for at, (name, exponent) in reversed(list(enumerate(factors))):
        if exponent == -1 and (days := factor(name, "day")):
            return _product(factors[:at] + factors[at + 1 :]), days
    for at, (name, exponent) in enumerate(factors):
        energy = re.sub(r"(?i)watts?$", "joule", re.sub("W$", "J", name))
        if exponent == 1 and energy != name and factor(name, "W"):
            return _product([*factors[:at], (energy, 1), *factors[at + 1 :]]), 1 / 86400
    return None


def _has_udunits() -> bool:
    """cf-units has no wheels for some platforms, and is not required there."""
    return find_spec("cf_units") is not None


@dataclass(frozen=True)
class _Usual:
    """Stands in for UDUNITS' reading of a product of `_USUAL` symbols."""

    definition: str

    def is_time_reference(self) -> bool:
        return False


@lru_cache(maxsize=256)
def _parsed(units: str) -> Any:
    if not _has_udunits():
        factors = _factors(units)
        return _Usual(units) if factors and all(_USUAL.fullmatch(n) for n, _ in factors) else None
    import cf_units  # reads its database, which the functions on arrays never need

    try:
        with cf_units.suppress_errors():
            unit = cf_units.Unit(units)
    except ValueError:
        return None
    return None if unit.is_unknown() or unit.is_no_unit() else unit


def _respelt(units: str) -> str:
    spelt = units
    for pattern, spelling in _RESPELLINGS.items():
        spelt = re.sub(pattern, spelling, spelt)
    understood = is_valid(units) and is_valid(spelt) and _parsed(units) == _parsed(spelt)
    return units if understood else spelt


def _of_steps(units: str) -> str | None:
    """Valid units for a difference. UDUNITS has none on a logarithmic scale."""
    spelt = _respelt(_ORIGIN.sub("", units))
    unit = _parsed(spelt)
    return None if unit is None or "(re " in unit.definition else spelt


def _attributes(units: str | None, words: str) -> dict[str, str]:
    if units is None or not is_valid(units):
        return {IN_WORDS: words} if words else {}
    duration = _DURATIONS.fullmatch(units)
    return {"units": duration[1] if duration else units} | (
        {IN_WORDS: words} if words != units else {}
    )


def _power(units: str, exponent: int) -> str:
    if units == "1":
        return units
    return f"{units}{exponent}" if units.replace("_", "").isalpha() else f"({units})^{exponent}"


def _quotient(above: str, below: str) -> str:
    if below == "1":
        return above
    above = f"({above})" if "/" in above or " per " in above else above
    return _power(below, -1) if above == "1" else f"{above} {_power(below, -1)}"


def _factors(units: str) -> list[tuple[str, int]]:
    """Each name or number with its exponent; none if the units are more than a product."""
    matches, found = list(_FACTOR.finditer(units)), []
    if "".join(match[0] for match in matches) != units.rstrip():
        return []
    for match in matches:
        exponent = int(match["exponent"] or 1) * (-1 if match["over"] else 1)
        inner = (
            _factors(match["group"]) if match["group"] else [(match["name"] or match["number"], 1)]
        )
        if not inner:
            return []
        found += [(name, own * exponent) for name, own in inner]
    return found


def _product(factors: list[tuple[str, int]]) -> str:
    scale = math.prod(float(name) ** power for name, power in factors if name[0].isdigit())
    names = [name + str(power) * (power != 1) for name, power in factors if not name[0].isdigit()]
    return " ".join([f"{scale:.15g}"] * (scale != 1) + names) or "1"
