"""Find the header and the rows of data among titles, comments, units and footnotes."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from msx.cf import units
from msx.cf.assumptions import Assumption, Assumptions
from msx.cf.criteria import evidence, has_name, role_of
from msx.io.tables.cells import Cells
from msx.io.tables.words import looks_like_a_date, looks_like_a_value, plain_number
from msx.time.formats import PLAUSIBLE_YEARS

_SAMPLE = 60
_IN_BRACKETS = re.compile(r"(.*?)[ _]*[(\[]([^\d()\[\]][^()\[\]]*)[)\]]")
_USUAL_DATE = re.compile(
    r"\d{4}-\d\d-|\d\d[./]\d\d[./]\d{4}"
).match  # much the quickest test of a date
PLACES = ("latitude", "longitude", "vertical")


@dataclass(frozen=True, eq=False)
class Column:
    """One column of the rows of data."""

    name: str
    #: For each row, its position among the `texts`, which are those of this column alone.
    codes: NDArray[np.intp]
    texts: list[str]
    #: The line of each row in the file.
    lines: NDArray[np.intp]
    units: str = ""
    #: What further rows of the header say of it, such as its latitude.
    places: dict[str, str] = field(default_factory=dict)

    @property
    def word(self) -> str:
        """The name of the column in lower case, without any units."""
        return _without_units(self.name)

    def line_of(self, code: int) -> int:
        """The first line that has one of its `texts`."""
        return int(self.lines[np.argmax(self.codes == code)])

    def labels(self) -> NDArray[np.object_]:
        """The text of each row."""
        return np.array(self.texts, object)[self.codes]


def _without_units(name: str) -> str:
    found = _IN_BRACKETS.fullmatch(name)
    return ((found and found[1]) or name).lower()


def names_time(name: str) -> bool:
    """Whether a column of this name may date the rows, in English or a few other languages."""
    word = _without_units(name)
    foreign = re.fullmatch(r"(.*_)?(datum|zeit|jahr|fecha|a[nñ]n?o|ann[ée]e|jaar)", word)
    return bool(foreign or evidence("dates", word) or has_name("year", word))


def columns_of(cells: Cells) -> tuple[list[Column], Assumptions]:
    """The columns that have a name or a value, and what is assumed about the other rows."""
    filled = (cells.texts != "")[cells.codes]
    rows = np.flatnonzero(filled.any(axis=1))
    key = _key_column(cells, rows)
    own, inverse = np.unique(cells.codes[rows, key], return_inverse=True)
    of_data = np.array(
        [bool(_USUAL_DATE(text)) or looks_like_a_value(text) for text in cells.texts[own]]
    )[inverse]
    first = _first_row(cells, rows, of_data, key, filled)
    of_data &= rows >= first
    above = {int(at): cells.row(at) for at in rows[rows < first]}
    header = _header(
        above, {k: v for k, v in cells.comments.items() if k < first}, key, filled[rows[of_data]]
    )
    names = (
        [*(above | cells.comments)[header], *[""] * filled.shape[1]] if header is not None else []
    )
    assumed = _check_other_rows(
        cells, rows[~of_data & (rows > first)], rows[of_data][-1], key, names
    )
    if header is None:
        assumed += (Assumption("the table has no header, so its columns are numbered"),)

    rows, columns, taken = rows[of_data], [], set[str]()
    lines = rows + 1
    described = [row for at, row in above.items() if at != header]
    below = [row for at, row in above.items() if header is not None and at > header]
    for k in range(filled.shape[1]):
        name = " ".join(names[k].split()) if names else ""
        if not filled[rows, k].any() and not name:
            continue
        if not name and header is not None and k > key:
            line = rows[filled[rows, k].argmax()] + 1
            raise ValueError(
                f"line {line} has a value in column {k + 1}, which has no name; name that column "
                "or, if a cell holds the separator, put it in quotation marks"
            )
        last = cells.texts[cells.codes[rows[-1], k]]
        dating = k == key and (is_year(last) or looks_like_a_date(last))
        name = name or ("time" if dating else f"column_{k + 1}")
        if name.lower() in taken:
            raise ValueError(f"two columns are called {name!r}; rename one in the file")
        taken.add(name.lower())
        own, codes = np.unique(cells.codes[rows, k], return_inverse=True)
        stated = [found[2] for found in [_IN_BRACKETS.fullmatch(name)] if found]
        stated += [row[k].strip("()[]") for row in below if not _place_of(row[key])]
        stated = [
            each
            for each in stated
            if not each[:1].isdigit() and "units" in units.of_difference(each)
        ]
        places = {row[key].lower(): row[k] for row in described if _place_of(row[key])}
        columns.append(
            Column(name, codes, list(cells.texts[own]), lines, next(iter(stated), ""), places)
        )
    return columns, (*cells.assumptions, *assumed)


def _place_of(name: str) -> str | None:
    role = role_of(_without_units(name))[0]
    return role if role in PLACES else None


def _key_column(cells: Cells, rows: NDArray[np.intp]) -> int:
    """The column that tells rows of data from others: one of dates or years, or else of numbers."""
    sample = (
        rows[np.unique(np.linspace(len(rows) // 3, len(rows) - 1, _SAMPLE).astype(int))]
        if rows.size
        else rows
    )
    tests = (lambda text: looks_like_a_date(text) or is_year(text)), looks_like_a_value
    named = [
        k
        for at in rows[:_SAMPLE]
        for k, text in enumerate(cells.row(at)[:_SAMPLE])
        if names_time(text)
    ]
    every = range(min(cells.codes.shape[1], _SAMPLE))
    for test, candidates in (tests[1], named), (tests[0], every), (tests[1], every):
        for k in candidates:
            if 3 * sum(map(test, cells.texts[cells.codes[sample, k]])) >= 2 * len(sample) > 0:
                return k
    raise ValueError("it has no column of dates or years; give it one, with a row for each time")


def is_year(text: str) -> bool:
    """Whether a cell holds a number that is a plausible year."""
    found = re.fullmatch(r"(\d{3,4})([.,]\d+)?", text)
    return found is not None and PLAUSIBLE_YEARS[0] <= int(found[1]) <= PLAUSIBLE_YEARS[1]


def _first_row(
    cells: Cells,
    rows: NDArray[np.intp],
    of_data: NDArray[np.bool_],
    key: int,
    filled: NDArray[np.bool_],
) -> int:
    """A title may have a date where the data has, but no header follows the data's first row."""
    first = int(rows[of_data.argmax()])
    for at in rows[:_SAMPLE][~of_data[:_SAMPLE]].tolist():
        if names_time(cells.texts[cells.codes[at, key]]) and np.count_nonzero(filled[at]) > 1:
            return (
                int(rows[(of_data & (rows > at)).argmax()])
                if at > first and np.sum(of_data & (rows < at)) < 3
                else first
            )
    return first


def _header(
    above: dict[int, list[str]], comments: dict[int, list[str]], key: int, filled: NDArray[np.bool_]
) -> int | None:
    """The last row that names time; else the last that has a name for most columns."""
    used = np.flatnonzero(filled.any(axis=0))

    def fits(row: list[str]) -> bool:
        named = sum(k < len(row) and row[k] != "" for k in used.tolist())
        return named >= max(len(used) - 1, 1) and not (len(row) > key and _place_of(row[key]))

    timed = [
        at
        for at, row in sorted((comments | above).items())
        if len(row) > key
        and names_time(row[key])
        and sum(map(bool, row)) > 1
        and (at in above or len(row) <= used[-1] + 1)
    ]
    fitting = [
        at for at, row in above.items() if fits(row) and (sum(map(bool, row)) > 1 or not row[key])
    ]
    found = [at for at in timed if at in above] or fitting or timed
    return found[-1] if found else None


def _check_other_rows(
    cells: Cells, rows: NDArray[np.intp], last: int, key: int, names: list[str]
) -> Assumptions:
    """Rows without a date are passed over if they hold no numbers, or stand at the end."""
    skipped = []
    for at in rows.tolist():
        row = cells.row(at)
        if row == names[: len(row)] or not any(plain_number(each) for each in row):
            continue
        if at < last:
            what = f"{row[key]!r} in place of a date" if row[key] else "no date"
            raise ValueError(f"line {at + 1} has values, but {what}; mend or remove that line")
        skipped.append(str(at + 1))
    return (Assumption(f"line {', '.join(skipped[:5])} below the table is no data"),) * bool(
        skipped
    )
