"""Group files by the fields of their paths, without knowing any scheme of names.

A field is one piece of every path, such as the folder, the second word, or the last word's digits.
"""

import os
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

#: The pieces of a path: folders and the file, words, parts of words, and runs of digits or letters.
_PIECES = (r"[^/]+", r"[^_.]+", r"\w+", r"\d+|\D+")
_WORD = 2

#: A text for each file.
Column = tuple[str, ...]
#: For each file, the number of its group. Groups are numbered as they first appear.
Grouping = tuple[int, ...]


class Field(NamedTuple):
    """A piece in which the paths differ, and how many times they were cut to give it."""

    values: Column
    depth: int


def grouping_by(keys: Iterable[Hashable]) -> Grouping:
    """The grouping in which equal keys lie together."""
    numbers: dict[Hashable, int] = {}
    return tuple(numbers.setdefault(key, len(numbers)) for key in keys)


def refines(fine: Sequence[Hashable], coarse: Sequence[Hashable]) -> bool:
    """Whether files that are alike in `fine` are always alike in `coarse`."""
    return len(set(zip(fine, coarse, strict=True))) == len(set(fine))


def fields_of(paths: Sequence[str], is_date: Callable[[Column], bool]) -> list[Field]:
    """The fields that hold no date. Those that make the best labels, the words, come first."""

    def cut(values: Column, depth: int) -> tuple[list[Field], bool]:
        if len(set(values)) == 1:
            return [], False
        if depth == len(_PIECES):
            return ([], True) if is_date(values) else ([Field(values, depth)], False)
        pieces = [re.findall(_PIECES[depth], value) for value in values]
        fewest, most = min(map(len, pieces)), max(map(len, pieces))
        # Where the number of pieces varies, they may line up from either end.
        places = [*range(fewest), *range(-fewest if most > fewest else 0, 0)]
        within = [cut(tuple(each[at] for each in pieces), depth + 1) for at in places]
        dated = any(has_date for _, has_date in within)
        whole = [] if dated else [Field(values, depth)]
        return whole + [field for fields, _ in within for field in fields], dated

    found, _ = cut(tuple(os.path.abspath(path).replace(os.sep, "/") for path in paths), 0)
    return sorted(found, key=lambda field: (field.depth < _WORD, abs(field.depth - _WORD)))


def coarsest_groupings(
    start: Grouping, fields: list[Field], fits: Callable[[Grouping], bool]
) -> list[Grouping]:
    """The ways to split `start` by fields until it `fits`, less those that only split another."""
    splits = {grouping_by(field.values) for field in fields}
    seen, waiting, fitting = {start}, [start], []
    while waiting:
        if fits(grouping := waiting.pop()):
            fitting.append(grouping)
            continue
        finer = {grouping_by(zip(grouping, split, strict=True)) for split in splits} - seen
        seen |= finer
        waiting += finer
    coarsest: list[Grouping] = []
    for grouping in sorted(fitting, key=lambda each: (max(each), each)):
        if not any(refines(grouping, other) for other in coarsest):
            coarsest.append(grouping)
    return coarsest


def telling_columns(grouping: Grouping, columns: Iterable[Column]) -> list[Column]:
    """The columns that are constant in each group and, taken in turn, distinguish more groups."""
    chosen: list[Column] = []
    so_far = (0,) * len(grouping)
    for column in columns:
        if refines(grouping, column) and not refines(so_far, column):
            chosen.append(column)
            so_far = grouping_by(zip(so_far, column, strict=True))
    return chosen
