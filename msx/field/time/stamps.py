"""Find the time dimension, its coordinate and its bounds."""

import datetime
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from msx.field.time.ages import names_an_age
from msx.field.time.calendar import NoDate
from msx.field.time.date_fields import FIELDS, with_finer_fields
from msx.field.time.date_objects import holds_dates
from msx.field.time.stamp_format import StampFormat, find_format
from msx.field.time.time_units import counts_from_a_date

Labelled = xr.Dataset | xr.DataArray

_TIME_NAME = re.compile(r"t|(.*_)?(time|date|year|yr)s?(_.*|\d*)", re.IGNORECASE)
#: What NetCDF leaves in 32 and 64 bits that were never written.
_INTEGER_FILLS = (-(2**31) + 1, -(2**63) + 2)
#: Data variables are taken for dates by these names alone: "onset_date" is data.
_CLOCK_NAME = re.compile(
    r"x?times?|date_?(time|s|str|string)?|time_?(stamp|str|string)|valid_time|yyyy_?mm(_?dd(hh)?)?"
    r"|(year|yr)_?mon(th)?|(decimal_?)?(year|yr)s?",
    re.IGNORECASE,
)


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


def has_time_name(name: Hashable) -> bool:
    """Whether `name` is one that time axes go by."""
    return _TIME_NAME.fullmatch(str(name)) is not None


def is_marked_as_time(variable: xr.Variable) -> bool:
    """Whether the values or attributes of a coordinate show it to be time."""
    attrs = variable.attrs
    return (
        holds_dates(variable)
        or counts_from_a_date(attrs.get("units"))
        or names_an_age(attrs)
        or str(attrs.get("axis")).upper() == "T"
        or str(attrs.get("standard_name")) == "time"
    )


def find_time_dim(obj: Labelled, dim: Hashable | None) -> Hashable:
    """`dim` once it is checked; for None, the one whose name or coordinate suggests time."""
    names = ", ".join(map(repr, obj.dims)) or "none"
    if dim is not None:
        if isinstance(dim, Hashable) and dim in obj.dims:
            return dim
        raise ValueError(f"dim={dim!r} is not one of the dimensions ({names}); name one with dim=")

    def is_time(name: Hashable) -> bool:
        own = name in obj.coords and is_marked_as_time(obj.coords[name].variable)
        return own or (has_time_name(name) and not str(name).endswith(("bnds", "bounds")))

    found = [name for name in obj.dims if is_time(name)]
    found = found or [name for name in obj.dims if _dating_variables(obj, name, True)]
    if isinstance(obj, xr.Dataset) and len(found) > 1:
        used = {name for variable in obj.data_vars.values() for name in variable.dims}
        found = [name for name in found if name in used] or found
    if len(found) > 1:
        found = [name for name in found if obj.sizes[name] > 1] or found
    if len(found) > 1:
        raise ValueError(
            f"several dimensions look like time ({', '.join(map(repr, found))}); "
            f"choose one, as in dim={found[0]!r}"
        )
    if not found:
        raise ValueError(f"none of the dimensions ({names}) looks like time; name one with dim=")
    return found[0]


def _dating_variables(obj: Labelled, dim: Hashable, bare: bool) -> dict[Hashable, xr.Variable]:
    """What else may date `dim`. If it is `bare` of a coordinate, any that is named so will do."""
    variables = obj.variables if isinstance(obj, xr.Dataset) else obj.coords.variables
    along = {name: v for name, v in variables.items() if v.dims == (dim,) and name != dim}
    return {
        name: with_finer_fields(name, along)
        for name, variable in along.items()
        if (bare and name in obj.coords and (is_marked_as_time(variable) or has_time_name(name)))
        or (name in obj.coords and is_marked_as_time(variable))
        or ((_CLOCK_NAME.fullmatch(str(name)) or _says_time(variable)) and _can_be_read(variable))
    }


def _says_time(variable: xr.Variable) -> bool:
    return str(variable.attrs.get("standard_name")) == "time"


def _can_be_read(variable: xr.Variable) -> bool:
    values = plain_values(variable)
    return values.dtype.kind in "iufM" or (values.size > 0 and hasattr(values[0], "calendar"))


def find_stamps(obj: Labelled, dim: Hashable) -> Stamps | None:
    """The coordinate of `dim` or, if that gives no dates, another variable along it that does."""
    if obj.sizes[dim] == 0:
        raise ValueError(f"the dimension {dim!r} is empty; check the selection that made it")
    plain = dim in obj.coords and not isinstance(obj.indexes.get(dim), pd.MultiIndex)
    own = _read(dim, dim, obj[dim].variable) if plain else None
    if own is not None and own.format is not None:
        return own
    others = [_read(dim, *each) for each in _dating_variables(obj, dim, own is None).items()]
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
    absent = pd.isna(values) | (numeric and np.isin(values, (np.inf, -np.inf, *_INTEGER_FILLS)))
    if absent.any():
        raise NoStamp(f"{name!r} has no stamp at position {absent.argmax()}", dim, absent)
    if values.dtype.kind not in "iufmM" and not hasattr(values[0], "calendar"):
        raise ValueError(
            f"{name!r} holds neither dates nor numbers (the first is {str(values[0])!r}); give it "
            f"dates with .assign_coords, or use .drop_vars({name!r}) if the steps are even"
        )
    is_time = has_time_name(name) or is_marked_as_time(variable)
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


def plain_values(variable: xr.Variable) -> np.ndarray:
    """The values as numbers, timedelta64, datetime64 or cftime, where they can be made so."""
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        return pd.DatetimeIndex(variable.to_index()).tz_localize(None).to_numpy()
    values = np.asarray(variable.values)
    if values.dtype.kind not in "OUST" or values.size == 0:
        return values
    first = values.flat[0]
    if isinstance(first, cftime.datetime):
        return values
    if isinstance(first, pd.Period):
        values = np.array([period.start_time for period in values.flat]).reshape(values.shape)
    elif isinstance(first, datetime.datetime):  # the local date says which period is meant
        values = np.array([date.replace(tzinfo=None) for date in values.flat]).reshape(values.shape)
    elif isinstance(first, str | bytes):
        values = np.char.replace(np.array(values.tolist()).astype(str), "_", "T")
    for dtype in (np.float64, "datetime64[us]"):
        try:
            return values.astype(dtype)
        except (TypeError, ValueError):
            continue
    return values
