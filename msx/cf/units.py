"""Arithmetic on the text of units, checked by UDUNITS; and arrays that carry units with pint.

What UDUNITS cannot say, or would misread, goes into the attribute `IN_WORDS` instead of ``units``.
Rates are recognised without UDUNITS, which is not installed on every platform.
"""

import math
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from operator import attrgetter
from typing import Any

import dask.array as da
import xarray as xr
from dask.array.utils import meta_from_array

from msx.cf.time_units import days_in

IN_WORDS = "units_in_words"

# Usual spellings that UDUNITS refuses, or takes for something else: to it "degrees C" is an angle
# times a charge, "mb" an area and "Sv" a dose.
_DEGREES = r"(?:\bdeg(?:ree)?s?\.?|°)[ _]?"
_PERIOD = r"(?:min(?:ute)?|h|hr|hour|d|dy|day|week|mon|month|yr|year)s?"
_RESPELLINGS = {
    r"\$|\\mathrm|\\,": "",  # LaTeX
    r"\^?\{\s*([+-]?\d+)\s*\}|(?:\^|\*\*)\(([+-]?\d+)\)|\^?<sup>([+-]?\d+)</sup>": r"^\1\2\3",
    r"\b(W|J|k?g)(?=m[\^*]*-2)|\b([cm]?m)(?=(?:s|h|hr|d|day|yr)[\^*]*-1)": r"\1\2 ",
    rf"(/ ?c?m[\^*]*[23]) ?(s|{_PERIOD})$": r"\1/\2",
    rf"(/|\bper\b) ?(\d+(?:\.\d+)?)[ -]?({_PERIOD})\b": r"\1(\2 \3)",
    rf"(?<=[\w)] )(\d+)[ -]?({_PERIOD})(?=[\^*]*-1)": r"(\1 \2)",
    r"(?i)\bpentads?\b": "(5 day)",
    r"(?i)\bde[kc]ads?\b": "(10 day)",
    r"(?i)\b(?:cfs|cusecs?)\b": "ft3 s-1",
    r"(?i)^cms$|\bcumecs?\b": "m3 s-1",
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
_AMOUNT = re.compile(
    r"[\d.e+-]+|[nuµmcdhkMGTP]?(m|g|t|l|L|J|mol|Wh)|%|K|deg[CF]|in|ft|inch(es)?|feet|s|min|h|d|ha"
    r"|(?i:(milli|centi|kilo|mega)?(met(er|re)|gram|tonne|joule|lit(er|re))s?|counts?|acre"
    r"|(second|minute|hour|day|month|year)s?|hrs?|of|water|equivalent)"
)
_SUPERSCRIPTS = str.maketrans("⁻¹²³\N{MINUS SIGN}", "-123-")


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
        first, second = days_in(units), days_in(wanted)
        own, other = (sorted(_factors(_normalised(each))) for each in (units, wanted))
        if units == wanted or (own and own == other):
            return 1.0
        return first / second if first and second else None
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

    >>> integrated("mm/day"), integrated("mm 3h-1"), integrated("W m-2")[0], integrated("K")
    (('mm', 1.0), ('mm', 0.125), 'J m-2', None)
    """
    factors = _factors(re.sub(r"\bsverdrups?\b", "(1e6 m3 s-1)", _normalised(units)))
    for at, (name, exponent) in reversed(list(enumerate(factors))):
        if exponent == -1 and (days := days_in(name)):
            count, power = factors[at - 1]
            counted = at > 0 and power == -1 and count[0].isdigit()  # as in "mm (3 h)-1"
            rest = factors[: at - counted] + factors[at + 1 :]
            return _product(rest), days * (float(count) if counted else 1)
    for at, (name, exponent) in enumerate(factors):
        if exponent == 1 and re.fullmatch(r"[nuµmkMGTP]?W|(?i:(milli|kilo|mega)?watts?)", name):
            energy = re.sub(r"(?i)watts?$", "joule", re.sub("W$", "J", name))
            return _product([*factors[:at], (energy, 1), *factors[at + 1 :]]), 1 / 86400
    return None


def is_amount(units: str) -> bool:
    """Whether these are well-known units, in which no rate hides as it does in "knot" or "mgd"."""
    factors = _factors(_normalised(units))
    if "/" in units and any(days_in(name) for name, _ in factors):  # it may be meant to divide
        return False
    return bool(factors) and all(_AMOUNT.fullmatch(name) for name, _ in factors)


def has_true_zero(units: str) -> bool:
    """Whether zero means none of the quantity, as it does not for degrees Celsius or for dates."""
    spelt = _normalised(units)
    if (unit := _parsed(spelt)) is not None and re.search(r"@|\(re ", unit.definition):
        return False
    arbitrary = r"(?i)deg[CF]|[℃℉]|celsius|fahrenheit|dB\w*|pH|deg(ree)?s?(_(north|east|true))?"
    return not (_ORIGIN.search(spelt) or re.fullmatch(arbitrary, spelt))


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


def _normalised(units: str) -> str:
    """The units, spelt as UDUNITS spells them."""
    spelt = units.translate(_SUPERSCRIPTS)
    for pattern, spelling in _RESPELLINGS.items():
        spelt = re.sub(pattern, spelling, spelt)
    return spelt


def _respelt(units: str) -> str:
    """The units as they are if UDUNITS reads them correctly, and otherwise `_normalised`."""
    spelt = _normalised(units)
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


def is_quantity(value: object) -> bool:
    """Whether this is a pint array or number, or a dask or xarray one that holds such."""
    pint = sys.modules.get("pint")
    if pint is None:  # and so `.data` need not read a file to find out
        return False
    if isinstance(value, xr.DataArray | xr.Variable):
        value = value.data
    return isinstance(
        meta_from_array(value) if isinstance(value, da.Array) else value, pint.Quantity
    )


def split_quantity(quantity: Any) -> tuple[Any, str]:
    """The bare array, lazy if it was, and its units."""
    if isinstance(quantity, da.Array):
        empty, text = split_quantity(meta_from_array(quantity))
        return quantity.map_blocks(attrgetter("magnitude"), meta=empty), text
    text = format(quantity.units, "~C").replace("\N{GREEK CAPITAL LETTER DELTA}", "")
    return quantity.magnitude, text or "1"


def without_pint(variable: xr.DataArray) -> xr.DataArray:
    """The variable with its units as an attribute."""
    if not is_quantity(variable):
        return variable
    magnitude, text = split_quantity(variable.data)
    return variable.copy(deep=False, data=magnitude).assign_attrs(units=text)


def in_units(keyword: str, value: Any, wanted: str) -> Any:
    """An option's quantity as bare differences in the data's units; anything else as it is."""
    if isinstance(value, list | tuple):
        return [in_units(keyword, each, wanted) for each in value]
    if not is_quantity(value):
        return value
    if isinstance(value, xr.DataArray):
        bare = value.copy(deep=False, data=in_units(keyword, value.data, wanted))
        return bare.assign_attrs(units=wanted or split_quantity(value.data)[1])
    magnitude, text = split_quantity(value)
    if not wanted or alike(text, wanted):
        return magnitude
    if (ratio := factor(text, wanted)) is None:
        raise ValueError(
            f"{keyword} is in {text!r}, which cannot be converted to the data's {wanted!r}; "
            "give it as plain numbers in the data's units"
        )
    return magnitude * ratio


def unlike_units(*variables: xr.DataArray) -> list[str] | None:
    """Their units, if all have some and they differ by more than spelling or a constant."""
    given = [stated(each.attrs) for each in variables]
    same = not all(given) or all(alike(given[0], each) for each in given[1:])
    return None if same else given
