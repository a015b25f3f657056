"""The one table that says what a variable or dimension is.

An input declares a role by the attributes that cf_xarray lists, or by those added here. Only a
variable that declares nothing to the contrary is recognised by its name. cf_xarray's own patterns
of names are not used, as they take ``latent`` for a latitude and ``precip`` for a pressure.
"""

import re
from collections.abc import Hashable, Mapping
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

import xarray as xr
from cf_xarray.criteria import coordinate_criteria, grid_mapping_var_criteria

from msx.cf import units


class Evidence(IntEnum):
    """How strongly a variable shows that it has a role."""

    NONE = 0
    NAME = 1
    DECLARED = 2


class Criteria(NamedTuple):
    """What shows one role. Every pattern must match as a whole, in either letter case."""

    names: str
    #: The keys of cf_xarray's ``coordinate_criteria`` that declare the role.
    cf: tuple[str, ...] = ()
    #: Further attributes that declare it, with patterns of their values.
    attrs: Mapping[str, str] = {}
    #: The units that a variable may have for its name to count. It may always have none.
    units: str = ".*"


def _words(telling: str, qualifying: str) -> str:
    """The names that have a `telling` word, and no other words than those and the `qualifying`."""
    either = f"{telling}|{qualifying}"
    return rf"(({qualifying})_?|[ni]_)*({telling})(_?({either})|_[ni]|_?\d)*"


ANGLE = r"(deg|°|arc_?deg).*|rad(ian)?s?"
_STATION = "station|stn|sta|site|gauge|location|loc|buoy|wmo|well|tower"
_STAGGER = rf"(_([a-z]|rho|psi|{_STATION})|_?\d+)?"
_DATE_PART = "date|time|stamp|year|month|week|day|hour|doy|m?jd|jday|yday|ymd|utc|julian|days_in"
_UNCLEAR_PART = (
    "yr|mon|mo|dy|hr|min|minute|sec|second|step|season|pentad|dekad|quarter|epoch|cycle|pass|orbit"
    "|iter|iteration|tod"
)
_QUALIFIER = (
    "of|in|per|the|num|number|no|index|id|offset|base|ref|reference|current|model|calendar|cal"
    "|decimal|dec|frac|fraction|fractional|local|valid|init|initial|forecast|lead|obs|mid|unix|iso"
    "|water|hydro|elapsed|run|sim|simulation|since_start|weights?"
)
_MEMBER = "members?|reali[sz]ations?|ens|ensembles?|runs?|variants?|ripf"
_NO_QUANTITY = r"1|-|none|unitless|.*(yy|date|since|year|month|day|hour).*|s|sec.*|min.*|h|hr|d"

CRITERIA = {
    "rotated latitude": Criteria("rlat", attrs={"standard_name": "grid_latitude"}, units=ANGLE),
    "rotated longitude": Criteria("rlon", attrs={"standard_name": "grid_longitude"}, units=ANGLE),
    "latitude": Criteria(
        rf"((.*_)?[xtuv]?lat(itude)?s?|({_STATION})lat(itude)?|gphi[tuvf]){_STAGGER}",
        ("latitude",),
        {"units": r"degrees?[ _]?n(orth)?"},
        f"{ANGLE}|decimal.*|1",
    ),
    "longitude": Criteria(
        rf"((.*_)?[xtuv]?lon(g|gitude)?s?|({_STATION})lon(g|gitude)?|glam[tuvf]){_STAGGER}",
        ("longitude",),
        {"units": r"degrees?[ _]?e(ast)?"},
        f"{ANGLE}|decimal.*|1",
    ),
    "x": Criteria(r"xc?|(.*_)?eastings?", ("X",)),
    "y": Criteria(r"yc?|(.*_)?northings?", ("Y",)),
    "cell index": Criteria(r"(.*_)?(n?[xyij]|nlat|nlon|n?cells?|ncol)"),
    "vertical": Criteria(
        rf"(.*_|{_STATION})?(z|alt(itude)?|elev(ation)?|height|hgt|depth|[op]?lev(el)?|layer"
        r"|pressure)s?(_\w+)?",
        ("Z", "vertical"),
        {"standard_name": "surface_altitude"},
    ),
    "identifier": Criteria(
        rf"(?!(.*_)?({_MEMBER})_)(.*_)?(ids?|names?|codes?|labels?|wmo)"
        rf"|({_STATION}|region|basin)s?_?(ids?|names?|codes?|no|nr|num|numbers?|index)?",
        attrs={"cf_role": ".+", "standard_name": "platform_(id|name)"},
    ),
    "ensemble member": Criteria(
        rf"(.*_)?({_MEMBER})(_.*)?|numbers?", attrs={"standard_name": "realization"}
    ),
    # It may number ensemble members, or anything else.
    "counter": Criteria(r"(.*_)?numbers?(_.*)?"),
    "cell area": Criteria(
        r"area_?cell[a-z]?|(grid_?)?cell_?areas?|grid_?area", attrs={"standard_name": "cell_area"}
    ),
    # It may be that of a cell or of a catchment, or a mask.
    "area": Criteria(
        r"[tu]?areas?|area_?[tu]", units=r"[a-z]+[ ^*]*[2²]|(sq|square)[ _.].*|sr|steradians?|ha"
    ),
    "grid mapping": Criteria(
        "",
        attrs=dict.fromkeys(
            [*grid_mapping_var_criteria["grid_mapping"], "crs_wkt", "spatial_ref"], ".+"
        ),
    ),
    "bounds": Criteria(r"(.*_)?(bnds?|bounds?)(_.*)?"),
    "direction": Criteria(
        r"(.*_)?(w|wind|wave|current)?_?dir(ection)?(_?\d+m?)?(_.*)?|m?wd\d*m?|drct",
        attrs={
            "standard_name": r"(.*_)?(from|to)_direction(_.*)?|direction_of_.*",
            "units": r"degrees?[ _]?(true|t|from.*|clockwise.*|azimuth)",
        },
        units=rf"{ANGLE}|(compass|decimal)[ _]deg.*|0-360",
    ),
    # Departures from a normal, of which a percentage has no meaning.
    "anomaly": Criteria(
        r"(.*_)?(anom(al(y|ies))?|anm|departures?)(_.*)?|(sst|ssh|sl)a",
        attrs=dict.fromkeys(("standard_name", "long_name"), r"(.*[\W_])?anomal(y|ies)([\W_].*)?")
        | {"units_metadata": ".*temperature: difference.*"},
    ),
    # A count or an uncertainty, which describes another variable.
    "ancillary": Criteria(
        r"(.*[\W_])?(counts?|n_?obs|num_?obs|std(ev|err)?|sd|se|sem|err(or)?s?|unc(ertainty)?|spread"
        r"|(lower|upper)[\W_].*limit)([\W_].*)?",
        attrs={
            "standard_name": r"(.* )?(number_of_observations|standard_error|status_flag)",
            "long_name": r".*(number of obs|standard (error|deviation)|uncertainty|coverage).*",
        },
    ),
    # A dimension or coordinate of time.
    "time": Criteria(r"t|(.*_)?(time|date|year|yr)s?(_(?!bnds$|bounds$).*|\d*)", ("T",)),
    "year": Criteria(r"(.*_)?(year|yr)s?"),
    # A data variable that may supply the dates of a record.
    "dates": Criteria(
        r"x?times?|date_?(time|s|str|string)?|time_?(stamp|str|string)|valid_time"
        r"|yyyy_?m[mo](_?dd(hh)?)?|(year|yr)_?mo(n|nth)?|(decimal_?|water_?)?(year|yr)s?",
        attrs={"standard_name": "time"},
    ),
    # The time keeping of CAM, CLM, WRF, GFDL's models and others, which is never data.
    "time keeping": Criteria(
        r"datesec|(date|time)_written|n[ds](cur|base)|nb(date|sec)|mc(date|sec)|m[ds]cur|nsteph?"
        r"|mdt|xtime(_\w+)?|i?timestep|average_(t1|t2|dt)|tflag|time_(counter|centered|instant)"
        r"|y{2,4}_?m[mo](_?dd(_?hh)?)?|y{4}(ddd|doy)?|date|year|(start|end)_time|time_(start|end)|"
        + _words("(date)?times?(stamp)?", _QUALIFIER),
        attrs={"long_name": r"(current|base) (date|day|seconds|time ?step)\b.*"},
    ),
    # A part of the date, such as ``month``. A map of such values is data.
    "date part": Criteria(
        "(?!(day|hour|week|stamp)$)" + _words(_DATE_PART, _QUALIFIER),
        attrs={"standard_name": "time|forecast_reference_time|forecast_period", "axis": "T"},
    ),
    # The name may as well be a quantity's, as ``hr`` is of respiration, so its values decide.
    "possible date part": Criteria(
        _words(f"({_DATE_PART}|{_UNCLEAR_PART})s?", f"{_QUALIFIER}|length"), units=_NO_QUANTITY
    ),
}

HORIZONTAL = ("rotated latitude", "rotated longitude", "latitude", "longitude", "x", "y")
#: A variable has at most one of these roles. Where its evidence is equal, the first wins.
_EXCLUSIVE = (*HORIZONTAL, "vertical", "identifier", "ensemble member", "cell index", "counter")
_REFINEMENTS = {"x": ("rotated longitude", "longitude"), "y": ("rotated latitude", "latitude")}

_ATTRIBUTES = sorted(
    {"units", "standard_name"}
    | {key for each in CRITERIA.values() for key in each.attrs}
    | {key for each in coordinate_criteria.values() for key in each}
)
_Attributes = tuple[tuple[str, str], ...]


def has_name(role: str, name: Hashable) -> bool:
    """Whether the name is one that variables of this role go by."""
    return _matches(CRITERIA[role].names, re.sub(r"[ .-]", "_", str(name).strip()))


def evidence(role: str, name: Hashable, variable: xr.Variable | None = None) -> Evidence:
    """What shows that a variable, or a dimension without one, has this role."""
    return _evidence(role, name, _telling(variable))


def role_of(name: Hashable, variable: xr.Variable | None = None) -> tuple[str | None, Evidence]:
    """How a variable or dimension locates or labels the cells, if it does, and what shows that."""
    numeric = variable is None or variable.dtype.kind in "iuf"
    return _role_of(name, _telling(variable), numeric)


def _telling(variable: xr.Variable | None) -> _Attributes:
    attrs: Mapping[Any, Any] = {} if variable is None else variable.attrs
    found = {key: str(attrs[key]).strip() for key in _ATTRIBUTES if key in attrs}
    return tuple((found | {"units": units.stated(attrs)}).items())


def _matches(pattern: str, text: str) -> bool:
    return bool(text) and re.fullmatch(pattern, text, re.IGNORECASE | re.DOTALL) is not None


@lru_cache(maxsize=4096)
def _evidence(role: str, name: Hashable, given: _Attributes) -> Evidence:
    criteria, attrs = CRITERIA[role], dict(given)
    declaring = [*criteria.attrs.items()]
    for key in criteria.cf:
        declaring += [(k, "|".join(values)) for k, values in coordinate_criteria[key].items()]
    if any(_matches(pattern, attrs.get(key, "")) for key, pattern in declaring):
        return Evidence.DECLARED
    standard = attrs.get("standard_name", "")
    if standard not in ("", "unknown") and not has_name(role, standard):
        return Evidence.NONE
    fits = not attrs["units"] or _matches(criteria.units, attrs["units"])
    return Evidence.NAME if fits and has_name(role, name) else Evidence.NONE


@lru_cache(maxsize=4096)
def _role_of(name: Hashable, given: _Attributes, numeric: bool) -> tuple[str | None, Evidence]:
    roles = [role for role in _EXCLUSIVE if numeric or role not in HORIZONTAL]
    found = {role: _evidence(role, name, given) for role in roles}
    best = max(found, key=found.__getitem__)
    # The attribute axis="Y" does not contradict the name "lat".
    best = next((role for role in _REFINEMENTS.get(best, ()) if found[role]), best)
    return (best if found[best] else None), found[best]
