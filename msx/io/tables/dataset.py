"""From the columns of a table to a Dataset: wide, long, or with a year to a row."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from msx.cf.assumptions import Assumption, attach
from msx.cf.criteria import role_of
from msx.io.formats import is_workbook
from msx.io.reading_options import TableOptions
from msx.io.tables.cells import MOST_CELLS, read_text, read_workbook
from msx.io.tables.columns import PLACES, Column, columns_of
from msx.io.tables.dates import Times, as_dates, read_dates, ways_to_date
from msx.io.tables.numbers import Doubles, Numbers
from msx.io.tables.words import month_of

MOST_VARIABLES = 200
"""A wide table with more columns gets a dimension of stations, which is much the quicker."""

VALUE, STATION = "value", "station"
_PLACE_ATTRS = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "vertical": {},
}


def open_table(path: Path, options: TableOptions, dim: str | None, sheet: str | None) -> xr.Dataset:
    """The series of a table, in memory. `dim` may name the column that dates its rows."""
    try:
        if sheet and not is_workbook(path):
            raise ValueError("a table of text has no groups or sheets; leave out group=")
        cells = (
            read_workbook(path, sheet) if is_workbook(path) else read_text(path, options.encoding)
        )
        columns, assumed = columns_of(cells)
        numbers = Numbers.of(columns, options.decimal, cells.separator, options.missing_texts)
        table = _Table(columns, numbers, options, list(assumed))
        data = table.dataset(dim)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for variable in data.data_vars.variables.values():
        attach(variable, table.assumed)
    return data


@dataclass(eq=False)
class _Table:
    """Gathers what is assumed as it sorts the columns."""

    columns: list[Column]
    numbers: Numbers
    options: TableOptions
    assumed: list[Assumption] = field(default_factory=list)

    def dataset(self, dim: str | None) -> xr.Dataset:
        ways = ways_to_date(self.columns, self.numbers, self.options.dayfirst, dim)
        dating = {column for way in ways for column in way.columns}
        rest = [each for each in self.columns if each not in dating and not _numbers_the_rows(each)]
        way, times, keys = self._keys(ways, rest)
        rest = [each for each in rest if each not in keys]
        series, labels = _series_of(keys, len(times))
        stamps, step = np.unique(times, return_inverse=True)
        if (size := len(labels) * len(stamps)) > 4 * MOST_CELLS:
            raise ValueError(
                f"its {len(labels):,} series on {len(stamps):,} different dates would make "
                f"{size:,} values; give them the same dates, such as the first of each month"
            )
        place = series * len(stamps) + step
        self._check_unique(place, times, keys, way)

        across = (_name("_".join(each.name for each in keys)),) if keys else ()
        coords: dict[str, Any] = {_name(way.name): stamps}
        coords |= {name: (name, labels, {"cf_role": "timeseries_id"}) for name in across}
        shape = (len(labels),) * bool(keys) + (len(stamps),)
        found: dict[Column, NDArray[Any]] = {}
        for column in rest:
            if (own := self._describing(column, series, across)) is not None:
                coords[_name(column.name)] = own
            elif (share := self.numbers.share(column)) > 0.5:
                found[column] = self._placed(self.numbers.data(column), place, shape)
            else:
                remedy = "if it is data, name its words for a missing value with missing="
                self.assumed.append(
                    Assumption(f"the column {column.name!r} is text", remedy * (share > 0))
                )
        for other in ways if way.yearly else ():  # such as the date of first bloom
            column = other.columns[0]
            if other is not way and not other.yearly and self.numbers.share(column) < 0.5:
                dates = read_dates(column, self.options.dayfirst)[0]
                seconds = self._placed(
                    np.where(np.isnat(dates), np.nan, dates.astype(float)), place, shape
                )
                found[column] = seconds.astype("M8[s]")
        if not found:
            raise ValueError(
                "it has no column of numbers besides its dates; check its separator and header"
            )

        dims = (*across, _name(way.name))
        if way.yearly and (months := _months(found)):
            return self._by_month(found, months, coords, dims)
        if not keys and (
            self.options.by or len(found) > MOST_VARIABLES or any(each.places for each in found)
        ):
            return self._by_station(found, coords, dims[0])
        return xr.Dataset({_name(k.name): (dims, v, _attrs(k)) for k, v in found.items()}, coords)

    def _keys(
        self, ways: list[Times], rest: list[Column]
    ) -> tuple[Times, NDArray[Any], list[Column]]:
        """The way to date the rows, their times, and the columns that name their series.

        Years are taken where they tell the rows apart, as a date beside them is then data.
        """
        given = self._asked_for(rest)
        naming = [
            each
            for each in rest
            if self.numbers.share(each) < 0.5
            or role_of(each.word)[0] in ("identifier", "ensemble member")
        ]
        naming.sort(key=lambda each: role_of(each.word)[0] != "identifier")
        choices = (
            [given]
            if given
            else [[each] for each in naming if 1 < len(each.texts) <= len(each.codes) / 2]
        )
        for way in sorted(ways, key=lambda way: (not way.yearly, -len(way.columns))):
            times, assumed = way.read()
            step = np.unique(times, return_inverse=True)[1]
            repeats = _repeats(step, [])
            counts = [_repeats(step, keys) for keys in choices]
            if not way.yearly or 10 * min([repeats, *counts]) < len(times):
                break
        self.assumed += assumed
        if len(ways) > 1:
            self.assumed.append(
                Assumption(
                    f"the rows are dated by {' and '.join(repr(each.name) for each in way.columns)}"
                )
            )
        if given:
            return way, times, given
        best = [
            keys
            for keys, count in zip(choices, counts, strict=True)
            if count == min(counts) < repeats
        ]
        # Stations that follow each other in time repeat no date, and are still not one series.
        best = best or [
            keys for keys in choices if role_of(keys[0].word)[0] == "identifier" and not repeats
        ]
        if not best:
            return way, times, []
        if any(
            _repeats(other[0].codes, best[0]) != _repeats(best[0][0].codes, [])
            or len(other[0].texts) != len(best[0][0].texts)
            for other in best[1:]
        ):
            names = " or ".join(repr(keys[0].name) for keys in best)
            raise ValueError(
                f"either of the columns {names} may name the series; choose, as in "
                f"by={best[0][0].name!r}"
            )
        self.assumed.append(Assumption(f"the column {best[0][0].name!r} names the series"))
        return way, times, best[0]

    def _asked_for(self, rest: list[Column]) -> list[Column]:
        """The columns that ``by`` names; none if it names the dimension of a wide table."""
        known = {name: each for each in rest for name in (each.word, each.name.lower())}
        wanted = [
            part.strip()
            for name in self.options.by or ()
            for part in ([name] if name.lower() in known else name.split(","))
        ]
        absent = [name for name in wanted if name.lower() not in known]
        if absent and (len(wanted) > 1 or any(self.numbers.share(each) < 0.5 for each in rest)):
            names = ", ".join(repr(each.name) for each in rest[:12])
            raise ValueError(f"it has no column {absent[0]!r}; by= can be one of {names}")
        return [] if absent else [known[name.lower()] for name in wanted]

    def _check_unique(
        self, place: NDArray[np.intp], times: NDArray[Any], keys: list[Column], way: Times
    ) -> None:
        repeated = pd.Index(place).duplicated()
        if self.options.duplicates or not repeated.any():
            return
        second, lines = int(repeated.argmax()), way.columns[0].lines
        whose = " for " + ", ".join(repr(each.labels()[second]) for each in keys) if keys else ""
        raise ValueError(
            f"lines {lines[np.argmax(place == place[second])]} and {lines[second]} both have "
            f"{str(times[second]).removesuffix('T00:00:00')}{whose}, and {repeated.sum():,} of "
            "its rows are duplicates; if they are of different series, name the columns that "
            "tell those apart with by=, and otherwise pass duplicates='mean', duplicates='first' "
            "or duplicates='last'"
        )

    def _placed(self, values: Doubles, place: NDArray[np.intp], shape: tuple[int, ...]) -> Doubles:
        found = np.full(shape, np.nan)
        if self.options.duplicates:
            merged = pd.Series(values).groupby(place).agg(self.options.duplicates)
            values, place = merged.to_numpy(), merged.index.to_numpy()
        found.flat[place] = values
        return found

    def _describing(self, column: Column, series: NDArray[np.intp], across: tuple[str, ...]) -> Any:
        """The column as a coordinate of the series, if it places or labels them; else None."""
        role, numeric = role_of(column.word)[0], self.numbers.share(column) > 0.5
        if numeric and role not in (*PLACES, "x", "y", "identifier"):
            return None
        placing = numeric and role != "identifier"
        values = self.numbers.data(column) if placing else column.labels()
        grouped = pd.Series(values).where(column.labels() != "").groupby(series)
        if (moves := grouped.nunique() > 1).any():
            # A water level or the latitude of a jet is data. A station may move, or be surveyed
            # anew.
            if role not in PLACES or not across or grouped.nunique().median() > 3:
                return None
            text = f"the last {column.name!r} stands for {moves.sum()} series that have several"
            self.assumed.append(Assumption(text))
        last = (
            grouped.last().to_numpy(float)
            if placing
            else grouped.last().fillna("").to_numpy(object)
        )
        attrs = _attrs(column) | (_PLACE_ATTRS.get(str(role), {}) if placing else {})
        return across, last if across else last[0], attrs

    def _by_month(
        self,
        found: dict[Column, NDArray[Any]],
        months: list[Column],
        coords: dict[str, Any],
        dims: tuple[str, ...],
    ) -> xr.Dataset:
        """Columns that begin with October, say, are those of a year that is named for its end."""
        if any((_month(b.word) - _month(a.word)) % 12 != 1 for a, b in pairwise(months)):
            months = sorted(months, key=lambda each: _month(each.word))
        numbers = np.array([_month(each.word) for each in months])
        earlier = np.cumsum(np.diff(numbers, append=numbers[-1])[::-1] < 0)[::-1] > 0
        if earlier.any():
            text = f"each row is of the year that opens with {months[0].name!r} of the year before"
            self.assumed.append(Assumption(text, "if not, correct its years in the file"))
        if others := [repr(each.name) for each in found if each not in months]:
            self.assumed.append(
                Assumption(f"the columns {', '.join(others)} only sum up the months")
            )
        time = as_dates(coords.pop(dims[-1])[:, None] - earlier, numbers, 1).ravel()
        values = np.stack([found[each] for each in months], axis=-1)
        variable = (
            (*dims[:-1], "time"),
            values.reshape(*values.shape[:-2], -1),
            _stated_units(months),
        )
        return xr.Dataset({VALUE: variable}, coords | {"time": time})

    def _by_station(
        self, found: dict[Column, NDArray[Any]], coords: dict[str, Any], time: str
    ) -> xr.Dataset:
        columns = [each for each in found if found[each].dtype.kind == "f"]
        (dim,) = self.options.by or (STATION,)
        coords[dim] = (
            dim,
            np.array([each.name for each in columns], object),
            {"cf_role": "timeseries_id"},
        )
        for name in columns[0].places:
            row = Column(
                name,
                np.arange(len(columns)),
                [each.places[name] for each in columns],
                np.ones(len(columns), np.intp),
            )
            coords[_name(name)] = (
                dim,
                self.numbers.read(row),
                _PLACE_ATTRS[str(role_of(row.word)[0])],
            )
        values = np.stack([found[each] for each in columns])
        return xr.Dataset({VALUE: ((dim, time), values, _stated_units(columns))}, coords)


def _series_of(keys: list[Column], n_rows: int) -> tuple[NDArray[np.intp], NDArray[np.object_]]:
    """The number of each row's series, and their names in alphabetical order.

    Names that differ only in their letter case are one.
    """
    if not keys:
        return np.zeros(n_rows, np.intp), np.array([""], object)
    for column in keys:
        if "" in column.texts:
            line = column.line_of(column.texts.index(""))
            raise ValueError(f"line {line} has no {column.name!r}; write the name in every row")
    joint = np.ravel_multi_index([each.codes for each in keys], [len(each.texts) for each in keys])
    _, first, inverse = np.unique(joint, return_index=True, return_inverse=True)
    names = np.array(
        [", ".join(each.texts[each.codes[at]] for each in keys) for at in first], object
    )
    _, kept, merged = np.unique(
        [name.casefold() for name in names], return_index=True, return_inverse=True
    )
    return merged[inverse], names[kept]


def _numbers_the_rows(column: Column) -> bool:
    """Whether a column only numbers the rows, as the first one does that R and pandas write."""
    unnamed = column.name == "column_1" or role_of(column.word)[0] in ("identifier", "counter")
    counts = len(column.texts) == len(column.codes) and all(map(str.isdigit, column.texts))
    return (unnamed or column.word in ("index", "unnamed: 0")) and counts


def _repeats(codes: NDArray[np.intp], keys: list[Column]) -> int:
    """The number of rows that have the codes and the keys of an earlier row."""
    rows = pd.DataFrame(dict(enumerate([codes, *(each.codes for each in keys)])))
    return int(rows.duplicated().sum())


def _month(word: str) -> int:
    numbered = re.fullmatch(r"(?:m|mon|month)?_?(\d\d?)", word)
    return (
        int(numbered[1])
        if numbered
        else month_of(re.split(r"[_ ]", word)[-1]) or month_of(re.split(r"[_ ]", word)[0])
    )


def _months(found: dict[Column, NDArray[Any]]) -> list[Column]:
    """The twelve columns of the months, if the table has each once."""
    months = [each for each in found if _month(each.word)]
    if len(months) == 12 and "".join(each.word for each in months).isdigit():
        months = months if len(found) < 15 else []
    return months if sorted(_month(each.word) for each in months) == list(range(1, 13)) else []


def _name(text: str) -> str:
    """A name that NetCDF allows."""
    text = text.replace("/", " per ")
    return text if re.match(r"\w", text) else f"_{text}"


def _attrs(column: Column) -> dict[str, str]:
    renamed = {"long_name": column.name} if _name(column.name) != column.name else {}
    return renamed | _stated_units([column])


def _stated_units(columns: list[Column]) -> dict[str, str]:
    stated = {each.units for each in columns}
    return {"units": stated.pop()} if len(stated) == 1 and "" not in stated else {}
