"""The variables along time that only tell the time, such as a model's ``date`` and ``datesec``."""

import re
from collections.abc import Hashable, Mapping

import xarray as xr

# Those of CAM, CLM, WRF, GFDL's models and others, which are never data.
_OF_MODELS = re.compile(
    r"datesec|(date|time)_written|n[ds](cur|base)|nb(date|sec)|mc(date|sec)|m[ds]cur|nsteph?|mdt"
    r"|xtime(_\w+)?|times|i?timestep|average_(t1|t2|dt)|tflag|time_(counter|centered|instant)"
    r"|y{2,4}_?mm(_?dd(_?hh)?)?|y{4}(ddd|doy)?"
)
# A name is a clock's if it has one of the first words, and no words but those and the second.
_TELLING = (
    r"(date|time|stamp|year|yr|month|mon|mo|week|day|dy|hour|hr|minute|second|sec|step|season"
    r"|pentad|dekad|quarter|epoch|cycle|pass|orbit|iter|iteration)s?"
    r"|doy|m?jd|jday|yday|ymd|tod|utc|julian"
)
_QUALIFYING = (
    r"of|in|per|the|n|i|num|number|no|index|id|offset|base|ref|reference|current|model|calendar"
    r"|cal|decimal|dec|frac|fraction|fractional|local|valid|init|initial|forecast|lead|obs|mid"
    r"|unix|iso|water|hydro|elapsed|run|sim|simulation|since_start|weights?|length|\d"
)
_CLOCK_NAME = re.compile(
    rf"(({_QUALIFYING})_?)*({_TELLING})(_?({_TELLING}|{_QUALIFYING}))*|(start|end)_time"
    r"|time_(start|end)"
)
# Real data all the same: counts of days, and the lengths of daylight or of a growing season.
_DATA_NAME = re.compile(
    r"(n|num|number)_?(of_)?(hour|day|week|month)s|(day|season)_?length|length_of_(the_)?(day|season)"
)
# Clocks even if each member or station has its own.
_NEVER_A_MAP = re.compile(r"date|year|.*time.*")
_LONG_NAME = re.compile(r"(current|base) (date|day|seconds|time ?step)\b.*")
_STANDARD_NAMES = ("time", "forecast_reference_time", "forecast_period")


def clocks_among(variables: Mapping[Hashable, xr.DataArray]) -> list[Hashable]:
    """Of variables that all lie along time, those that only tell it. No data is read.

    A name such as ``doy`` is taken for data if it has cells, and no variable has more dimensions.
    """
    most = max((variable.ndim for variable in variables.values()), default=0)
    return [
        name
        for name, variable in variables.items()
        if _is_marked(name, variable) or _is_named(name, variable.ndim < max(most, 2))
    ]


def _is_marked(name: Hashable, variable: xr.DataArray) -> bool:
    attrs = variable.attrs
    says_time = str(attrs.get("standard_name")) in _STANDARD_NAMES or str(attrs.get("axis")) == "T"
    return bool(
        _OF_MODELS.fullmatch(str(name).lower())
        or _LONG_NAME.fullmatch(str(attrs.get("long_name")).lower())
        or (says_time and variable.ndim == 1)
    )


def _is_named(name: Hashable, lacks_cells: bool) -> bool:
    words = re.sub(r"[ .-]", "_", str(name).lower())
    named = _CLOCK_NAME.fullmatch(words) and not _DATA_NAME.fullmatch(words)
    return bool(named and (lacks_cells or _NEVER_A_MAP.fullmatch(words)))
