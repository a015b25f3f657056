"""The cells of a text file or a spreadsheet, as text."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from msx.cf.assumptions import Assumption, Assumptions
from msx.io.extras import require
from msx.io.tables.words import looks_like_a_value

MOST_BYTES, MOST_CELLS = 1_000_000_000, 50_000_000
"""A table is held in memory as text, at some 100 bytes for each cell."""

_SAMPLE = 200  # lines from either end
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949, 950)]
_COMMENT = re.compile(r"""^[ \t]*"?(?:#(?![A-Z/]+[!?0A])|%|//).*$""", re.MULTILINE)
_TRIMMED = " \t\n\xa0\u2009\u200b\u202f\u3000\ufeff"
_BLANKS = r"\s+"


@dataclass(frozen=True, eq=False)
class Cells:
    """A table whose cells are numbered by their texts, so that each text is read only once."""

    #: (row, column): positions in `texts`. Row 0 is line 1, and comments are empty rows.
    codes: NDArray[np.intp]
    #: Without blanks around them.
    texts: NDArray[np.object_]
    #: The comments, split into cells, by their rows. One may be the header.
    comments: dict[int, list[str]]
    separator: str
    assumptions: Assumptions

    def row(self, at: int) -> list[str]:
        """The texts of one row."""
        return list(self.texts[self.codes[at]])


def _numbered(
    values: NDArray[np.object_],
    comments: dict[int, list[str]],
    separator: str,
    assumed: Assumptions,
) -> Cells:
    codes, texts = pd.factorize(values.ravel())
    trimmed = np.array([*(text.strip(_TRIMMED) for text in texts), ""], object)
    return Cells(codes.reshape(values.shape) % len(trimmed), trimmed, comments, separator, assumed)


def _check_size(size: int, most: int, unit: str) -> None:
    if size > most:
        raise ValueError(
            f"it has {size:,} {unit}, and the limit for a table is {most:,}; split it by station, "
            "or convert it to NetCDF"
        )


def read_text(path: Path, encoding: str | None) -> Cells:
    """Columns between commas, semicolons, tabs, bars or blanks."""
    _check_size(path.stat().st_size, MOST_BYTES, "bytes")
    text, assumed = _decoded(path.read_bytes(), encoding)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if "\0" in text or text.lstrip().startswith("<"):
        raise ValueError("it is no table of text; if its download failed, fetch it again")
    opening = "\n".join(text.split("\n", _SAMPLE)[:_SAMPLE])
    remarks = {opening.count("\n", 0, m.start()): m[0] for m in _COMMENT.finditer(opening)}
    if any(mark in text for mark in ("#", "%", "//")):
        text = _COMMENT.sub("", text)
    lines = text.split("\n")
    sample = [line for line in lines[:_SAMPLE] + lines[_SAMPLE:][-_SAMPLE:] if line.strip()]
    if not sample:
        raise ValueError("it is empty; fetch it again")
    separator = _separator(sample)
    width = max(len(_split(line, separator)) for line in sample)
    _check_size(width * len(lines), MOST_CELLS, "cells")
    values = _between_blanks(lines) if separator == _BLANKS else _delimited(text, separator, width)
    comments = {at: _split(line.lstrip(' \t"#%/'), separator) for at, line in remarks.items()}
    return _numbered(values, comments, separator, assumed)


def _decoded(raw: bytes, encoding: str | None) -> tuple[str, Assumptions]:
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if not marked and raw[:400].count(0) > len(raw[:400]) / 4:
        marked = "utf-16-be" if raw[:400:2].count(0) > raw[1:400:2].count(0) else "utf-16-le"
    try:
        return raw.decode(encoding or marked or "utf-8").removeprefix("\ufeff"), ()
    except (UnicodeDecodeError, LookupError) as error:
        if encoding or marked:
            raise ValueError(
                f"it cannot be read as {encoding or marked} ({error}); name its character "
                "encoding, as in encoding='cp1252'"
            ) from None
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
    valid = re.sub(r"[\0-\x7f]", "", raw.decode(errors="replace"))
    if 4 * valid.count("\ufffd") < len(valid):
        raise ValueError(
            f"it is in UTF-8, but line {line} has a character that is not; type that line again"
        )
    from charset_normalizer import from_bytes  # slow to import

    # Only words that are not ASCII tell code pages apart, and a few of them hardly do.
    words = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", raw)))
    western = not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}", words)
    best = None if western else from_bytes(words, cp_isolation=_CODE_PAGES).best()
    page = best.encoding if best else _CODE_PAGES[0]
    example = words.split()[0].decode(page, "replace")
    assumed = Assumption(f"the table's character encoding is {page}, as in {example!r}")
    return raw.decode(page, "replace"), (assumed,)


def _split(line: str, separator: str) -> list[str]:
    if separator == _BLANKS:
        return [each.strip('"') for each in re.findall(r'"[^"]*"|[^ \t]+', line)]
    return [
        each.strip()
        for each in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    ]


def _separator(lines: list[str]) -> str:
    """Semicolons and tabs are never part of a number. Else take what gives the most values."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        return declared[1]
    rows = [line for line in lines if re.search(r"\d", line)]
    for mark in ";", "\t", "|":
        if 2 * sum(mark in line.strip(" ") for line in rows) > len(rows):
            return mark

    def values(mark: str) -> int:
        return sum(looks_like_a_value(each) for line in rows[-20:] for each in _split(line, mark))

    return max((",", _BLANKS), key=values)


def _delimited(text: str, separator: str, width: int) -> NDArray[np.object_]:
    """The first line is made wide enough, as pandas takes the number of columns from it."""
    try:
        table = pd.read_csv(
            io.StringIO(f"{separator * width}\n{text}"),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        found = re.search(r"line (\d+), saw", str(error))
        fault = (
            f"line {int(found[1]) - 1} has more cells than the others"
            if found
            else "a quotation mark is never closed"
        )
        raise ValueError(f"{fault}; mend that in the file") from None
    return table.to_numpy()[1:]


def _between_blanks(lines: list[str]) -> NDArray[np.object_]:
    """An empty cell shows only if the columns are aligned, or in the last row."""
    rows = [_split(line, _BLANKS) if '"' in line else line.split() for line in lines]
    of_values = (
        [
            at
            for at, row in enumerate(rows)
            if 2 * sum(map(looks_like_a_value, row[:9])) >= len(row[:9]) > 0
        ]
        if len(set(map(len, rows)) - {0}) > 1
        else []
    )
    counts = Counter(len(rows[at]) for at in of_values)
    usual = counts.most_common(1)[0][0] if counts else 0
    first = next((at for at in of_values if len(rows[at]) == usual), 0)
    odd = [
        at
        for at in of_values[:-1]
        if len(rows[at]) != usual and (at > first or looks_like_a_value(rows[at][0]))
    ]
    if odd:
        block = [at for at in of_values if at >= min(first, odd[0])]
        width = max(len(lines[at]) for at in block)
        filled = np.array([list(lines[at].ljust(width)) for at in block]) != " "
        spans = np.flatnonzero(np.diff(filled.any(axis=0), prepend=False, append=False)).reshape(
            -1, 2
        )
        cut = [[lines[at][a:b].strip() for a, b in spans] for at in block]
        padded = any(re.search(r"\S {2}|^ ", lines[at]) for at in block)
        if not padded or len(spans) < max(counts) - 3 or any(_has_two_values(row) for row in cut):
            raise ValueError(
                f"line {odd[0] + 1} has {len(rows[odd[0]])} cells and most have {usual}, so it is "
                "unclear which columns they belong to; write NA in empty cells, and put names that "
                "have blanks in quotation marks"
            )
        for at, row in zip(block, cut, strict=True):
            rows[at] = row
    return _padded(rows)


def _padded(rows: list[list[str]]) -> NDArray[np.object_]:
    width = max([1, *map(len, rows)])
    return np.array([row + [""] * (width - len(row)) for row in rows or [[]]], object)


def _has_two_values(row: list[str]) -> bool:
    return any(
        len(parts := cell.split()) > 1 and all(map(looks_like_a_value, parts)) for cell in row
    )


def read_workbook(path: Path, sheet: str | None) -> Cells:
    """One sheet of an Excel workbook: by default the first that is mostly numbers."""
    require("openpyxl", "excel", f"reading {path}")
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            names = [each.title for each in book.worksheets if each.sheet_state == "visible"]
            if sheet is not None and sheet not in book.sheetnames:
                raise ValueError(
                    f"it has no sheet {sheet!r}; choose one of {names}, as in group={names[0]!r}"
                )
            tables = (
                [sheet]
                if sheet
                else [name for name in names if _holds_a_table(book[name])] or names
            )
            book[tables[0]].reset_dimensions()  # some programs write wrong ones
            rows = [list(map(_as_text, row)) for row in book[tables[0]].iter_rows(values_only=True)]
    except (zipfile.BadZipFile, KeyError, SyntaxError) as error:
        raise ValueError(f"it is no Excel workbook ({error}); save it as .xlsx or .csv") from None
    remedy = f"to read another, name it as in group={tables[-1]!r}"
    assumed = (Assumption(f"the data is on the sheet {tables[0]!r}", remedy),) * (len(tables) > 1)
    comments = {
        at: [row[0].lstrip("# "), *row[1:]]
        for at, row in enumerate(rows)
        if row and _COMMENT.match(row[0])
    }
    rows = [[] if at in comments else row for at, row in enumerate(rows)]
    return _numbered(_padded(rows), comments, "", assumed)


def _holds_a_table(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=_SAMPLE, values_only=True)
    return sum(sum(looks_like_a_value(_as_text(each)) for each in row) > 1 for row in rows) > 2


def _as_text(value: object) -> str:
    """Numbers are written with an exponent, so that their point cannot pass for anything else."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else np.format_float_scientific(value)
    return "" if value is None else str(value)
