"""Find the time stamps of a record and their bounds, in whichever variables they are."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
import pandas as pd
import xarray as xr

from msx.cf.assumptions import Assumption, Assumptions, attached
from msx.cf.calendars import DAYS_360, GREGORIAN, NOLEAP, Calendar, NoDate, plain_values
from msx.cf.criteria import has_name
from msx.cf.missing_values import default_fill
from msx.cf.roles import Labelled, Roles, declares_time
from msx.cf.time_units import TimeUnits, counts_from_a_date, is_unit_of_time, stated_calendar
from msx.time.formats import StampFormat, find_format, read_counts

_FINER = (("month", "mon", "mo"), ("day", "dom", "dy"), ("hour", "hr"))
_LAYOUTS = ("YYYYMM", "YYYYMMDD", "YYYYMMDDHH")
FIELDS = "fields"
"""The key, in the encoding of such a date, of the names of its variables."""
_ORIGINS = ("time_origin", "origin", "reference_time", "reference_date", "base_date")


class NoStamp(ValueError):
    """Some steps have no stamp, as when a run ended before it wrote them."""

    def __init__(self, fault: str, dim: Hashable, lacking: np.ndarray) -> None:
        self.kept = np.flatnonzero(~lacking)
        super().__init__(
            f"{fault}; drop the steps that were never written with {dropping(dim, lacking)} or a "
            "time range"
        )


def dropping(dim: Hashable, unwanted: np.ndarray) -> str:
    """The call that drops the `unwanted` steps. Unlike `drop_isel`, it bears equal stamps."""
    kept, dropped = np.flatnonzero(~unwanted), np.flatnonzero(unwanted).tolist()
    if kept.size and np.ptp(kept) < kept.size:
        return f".isel({{{dim!r}: slice({kept[0]}, {kept[-1] + 1})}})"
    return f".isel({{{dim!r}: np.delete(range({unwanted.size}), {dropped})}})"


@dataclass(frozen=True)
class Stamps:
    """A time coordinate in the order in which it came."""

    name: Hashable
    variable: xr.Variable
    values: np.ndarray
    #: None on an undated axis.
    format: StampFormat | None
    #: The dimension's own coordinate, if that is undated and these are another variable.
    index: xr.Variable | None = None

    @property
    def fields(self) -> tuple[Hashable, ...]:
        """The variables that the stamps were put together from, if there were several."""
        return self.variable.encoding.get(FIELDS, ())

    @property
    def assumptions(self) -> Assumptions:
        """What was taken for granted in finding these stamps and in dating them."""
        dim, found = self.variable.dims[0], [*attached(self.variable)]
        names = " and ".join(map(repr, self.fields or [self.name]))
        if self.index is not None and _is_a_quantity(dim, self.index):
            remedy = (
                f"rates are therefore per year, and for the slope per unit of {dim!r} pass "
                f"against={dim!r}; to confirm the years, call {self.as_index} first"
            )
            found.append(Assumption(f"the steps of {dim!r} are dated by {names}", remedy))
        elif self.name != dim and not declares_time(self.variable):
            found.append(Assumption(f"the steps of {dim!r} are dated by {names}"))
        if self.format is not None:
            return (*found, *self.format.assumptions)
        return (*found, Assumption(f"{self.name!r} rises with time, and gives no dates"))

    @property
    def numbers(self) -> np.ndarray:
        """Floats that rise with time: days, but for plain numbers."""
        if self.format is not None:
            return self.format.to_days(self.values)
        if self.values.dtype.kind == "m":
            return self.values / np.timedelta64(1, "D")
        return self.values.astype(np.float64)

    @property
    def as_index(self) -> str:
        """The call that must precede any that takes these stamps for the dimension's own."""
        dim = self.variable.dims[0]
        return "" if dim == self.name else f".swap_dims({{{dim!r}: {self.name!r}}})"

    def text(self, position: int) -> str:
        """One stamp, as the user would know it."""
        value = self.values[position : position + 1]
        if self.format is None:
            return str(value[0])
        date = self.format.calendar.text(self.format.to_days(value)[0])
        if value.dtype.kind in "MO":
            return date
        return str(value[0]) if self.format.to_years else f"{value[0]} ({date})"


def _is_a_quantity(dim: Hashable, index: xr.Variable) -> bool:
    """Whether a dimension's own coordinate is a quantity such as a temperature, and no counter."""
    if has_name("time", dim) or index.dtype.kind not in "iuf":
        return False
    if is_unit_of_time(index.attrs.get("units")):
        return False
    return bool(index.dtype.kind == "f" and (index.values % 1).any())


def find_stamps(obj: Labelled, dim: Hashable) -> Stamps | None:
    """The coordinate of `dim` or, if that gives no dates, another variable along it that does."""
    if obj.sizes[dim] == 0:
        raise ValueError(f"the dimension {dim!r} is empty; check the selection that made it")
    plain = dim in obj.coords and not isinstance(obj.indexes.get(dim), pd.MultiIndex)
    own = _read(dim, dim, obj[dim].variable) if plain else None
    if own is not None and own.format is not None:
        return own
    roles = Roles(obj)
    along = {name: each for name, each in roles.variables.items() if each.dims == (dim,)}
    others = [
        _read(dim, name, with_finer_fields(name, along)) for name in roles.dating(dim, own is None)
    ]
    dated = [each for each in others if each.format is not None]
    if len(dated) > 1:  # `year` beside `date` tells fewer steps apart
        counts = [np.unique(each.numbers).size for each in dated]
        dated = [each for each, count in zip(dated, counts, strict=True) if count == max(counts)]
    others = dated or ([] if own else [each for each in others if each.name in obj.coords])
    if len(others) > 1 and not (dated and _agree(dated)):
        names = [each.name for each in others]
        raise ValueError(
            f"{dim!r} has no dates of its own and several variables that look like time ({names}); "
            f"choose one, as in .swap_dims({{{dim!r}: {names[0]!r}}})"
        )
    if not others:
        return own
    if (own or others[0].name not in obj.coords) and 2 * np.unique(
        others[0].numbers
    ).size <= obj.sizes[dim]:
        return own  # such as the `year` of monthly data
    return replace(others[0], index=own.variable if own else None)


def _agree(dated: list[Stamps]) -> bool:
    """Whether they give the same steps, to within half of one."""
    days = np.array([each.numbers for each in dated])
    return days.shape[1] < 2 or np.ptp(days, axis=0).max() < 0.55 * np.median(
        np.abs(np.diff(days[0]))
    )


def _read(dim: Hashable, name: Hashable, variable: xr.Variable) -> Stamps:
    values = plain_values(variable)
    numeric = values.dtype.kind in "iuf"
    unwritten = (default_fill(np.dtype(each)) for each in ("i4", "i8"))
    absent = pd.isna(values) | (numeric and np.isin(values, (np.inf, -np.inf, *unwritten)))
    if absent.any():
        raise NoStamp(f"{name!r} has no stamp at position {absent.argmax()}", dim, absent)
    if values.dtype.kind not in "iufmM" and not hasattr(values[0], "calendar"):
        raise ValueError(
            f"{name!r} holds neither dates nor numbers (the first is {str(values[0])!r}); give it "
            f"dates with .assign_coords, or use .drop_vars({name!r}) if the steps are even"
        )
    is_time = has_name("time", name) or declares_time(variable)
    try:
        stamps = Stamps(name, variable, values, find_format(name, variable, values, is_time))
        if stamps.format and numeric:
            stamps.format.calendar.split(
                stamps.format.to_days(values[[values.argmin(), values.argmax()]])
            )
    except NoDate as error:
        far = np.abs(values) > 1e4 * np.abs(np.quantile(values, [0.25, 0.5])).max()
        if not far.any():
            raise
        raise NoStamp(f"in {name!r}, {error.fault}", dim, far) from None
    return stamps


def finer_fields(names: Iterable[Hashable]) -> list[Hashable]:
    """The names of the month, the day and the hour among these, as far as none is missing."""
    known = {str(name).strip().lower(): name for name in names}
    found = (next((known[each] for each in usual if each in known), None) for usual in _FINER)
    return list(takewhile(lambda name: name is not None, found))


def with_finer_fields(name: Hashable, along: Mapping[Hashable, xr.Variable]) -> xr.Variable:
    """The variable `name`, as digits such as YYYYMMDD if others `along` time add to its date."""
    variable, own = along[name], str(name).lower()
    numeric = {str(key).lower(): key for key, each in along.items() if each.dtype.kind in "iuf"}
    if own not in numeric:
        return variable
    digits, layout, fields = variable.to_numpy().astype(np.float64), None, [name]
    if own == "date" and "datesec" in numeric and np.all(digits // 100 % 100 <= 12):
        fields.append(numeric["datesec"])
        digits, layout = digits + along[fields[-1]].to_numpy() / 86400, "YYYYMMDD"
    elif has_name("year", name) and np.all(digits % 1 == 0):
        for finer, longer in zip(finer_fields(numeric.values()), _LAYOUTS, strict=False):
            if not np.all(along[finer].to_numpy() < 32):
                break
            digits, layout = 100 * digits + along[finer].to_numpy(), longer
            fields.append(finer)
    if layout is None:
        return variable
    calendar = {key: value for key, value in variable.attrs.items() if key == "calendar"}
    return xr.Variable(
        variable.dims, digits, {"units": layout, **calendar}, {FIELDS: tuple(fields)}
    )


def read_bounds(
    obj: Labelled, stamps: Stamps, form: StampFormat
) -> tuple[np.ndarray, np.ndarray] | None:
    """The two ends of each step, in days and in months; None if there are none to be read."""
    name = Roles(obj).time_bounds(stamps.name)
    if name is None:
        return None
    variable = obj[name].variable.transpose(stamps.variable.dims[0], ...)
    bounds = plain_values(variable.compute()).reshape(-1, 2)
    are_numbers, stamps_are = (values.dtype.kind in "iuf" for values in (bounds, stamps.values))
    if pd.isna(bounds).any():
        return None
    # xarray decodes only the bounds that the attribute "bounds" names.
    units = variable.attrs.get(
        "units", None if stamps_are else stamps.variable.encoding.get("units")
    )
    try:
        if are_numbers and counts_from_a_date(units):
            days = TimeUnits.parse(str(units)).to_days(bounds, form.calendar)
            return days, form.calendar.to_months(days)
        return (form.to_days(bounds), form.to_months(bounds)) if are_numbers == stamps_are else None
    except ValueError:  # they were never written
        return None


def dated_by_length(stamps: Stamps) -> Stamps:
    """Undated stamps that span years in sub-annual steps, dated; any others as they are.

    Without an origin among the attributes, the first step is taken to open a year.
    """
    attrs, values = stamps.variable.attrs, stamps.values
    unit = "days" if values.dtype.kind == "m" else str(attrs.get("units") or stamps.name).strip()
    if stamps.format is not None or not is_unit_of_time(unit) or values.size < 3:
        return stamps
    since, stated = TimeUnits.parse(f"{unit} since 0000-01-01"), stated_calendar(attrs)

    def numbers(given: np.ndarray) -> np.ndarray:
        return replace(stamps, values=given).numbers

    per_unit = 365 / 12 if since.counts_months else 1 / since.from_days(np.ones(()), NOLEAP)
    days = np.unique(stamps.numbers) * per_unit
    if np.ptp(days) < 700 or np.median(np.diff(days)) > 185:
        return stamps
    for key in _ORIGINS:
        if isinstance(attrs.get(key), str) and values.dtype.kind != "m":
            since = TimeUnits.parse(f"{unit} since {attrs[key]}")
            return replace(stamps, format=read_counts(stamps.name, values, since, stated))

    month = 365 / 12 if since.counts_months else _length_of_a_month(days)
    calendar = stated or (NOLEAP if month else _calendar_of(days))
    year = np.floor(days[0] / (12 * month if month else calendar.year_length) + 0.01)

    def to_years(given: np.ndarray) -> np.ndarray:
        return year + ((numbers(given) * per_unit - days[0]) / month + 0.4) / 12

    def to_days(given: np.ndarray) -> np.ndarray:
        if month:
            return calendar.from_years(to_years(given))
        return calendar.from_years(year) + numbers(given) * per_unit - days[0]

    form = StampFormat(calendar, to_days, None, to_years if month else None, knows_months=False)
    length = (
        ""
        if stated or since.counts_months
        else f", and a year has {12 * month or calendar.year_length:.5g} days"
    )
    return replace(
        stamps, format=form.assuming(f"the first step of {stamps.name!r} opens a year{length}")
    )


def _length_of_a_month(days: np.ndarray) -> float:
    """The mean length of a month, if the steps are whole months; else 0."""
    months = np.diff(days) / 30.3
    if months.min() < 0.9 or np.abs(months / np.round(months) - 1).max() > 0.08:
        return 0.0
    length = float(np.ptp(days) / np.round(months).sum())
    return length if 29.9 < length < 30.6 else 0.0


def _calendar_of(days: np.ndarray) -> Calendar:
    """The calendar in which the record is a whole number of years."""
    step = float(np.median(np.diff(days)))
    for calendar in (GREGORIAN, NOLEAP, DAYS_360):
        years = (np.ptp(days) + step) / calendar.year_length
        if abs(years - round(years)) * calendar.year_length < 1:
            return calendar
    return GREGORIAN
