"""Tell which files belong to which member of an ensemble.

What the files declare is believed. Otherwise the members are the fewest groups into which the
fields of their names divide them, such that no group holds one variable twice for one period.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import NamedTuple

import xarray as xr

from msx.cf.assumptions import Assumption
from msx.cf.roles import Roles
from msx.io.alignment import Part
from msx.io.joining import stamps_of, time_dim_of, with_time_dim
from msx.io.member_labels import (
    declared_experiment,
    declared_labels,
    declared_model,
    member_coords,
    natural_order,
)
from msx.io.name_fields import (
    Column,
    Grouping,
    coarsest_groupings,
    fields_of,
    grouping_by,
    refines,
    telling_columns,
)

_SEAM = 0.2
"""Periods that share less than this part of the shorter one may be meant to follow each other."""


class Span(NamedTuple):
    """The first and last stamp: in years if they are dates, so that calendars can be compared."""

    start: float
    end: float

    def overlaps(self, other: "Span", share: float = 0.0) -> bool:
        """Whether the two have at least this share of the shorter one in common."""
        common = min(self.end, other.end) - max(self.start, other.start)
        shorter = min(self.end - self.start, other.end - other.start)
        return common >= (share * shorter if share else 0.0)


class Member(NamedTuple):
    """One member's files in time order, without what names the member."""

    label: str
    parts: list[Part]
    #: The member's own variables without time, such as its label or its number.
    own: dict[Hashable, xr.Variable]


@dataclass(frozen=True)
class _Piece:
    """What one file holds of one member."""

    part: Part
    own: dict[Hashable, xr.Variable]
    series: frozenset[Hashable]
    span: Span
    labels: dict[str, str]
    model: str
    #: Its place in a file that has several members and no labels for them.
    position: int

    @property
    def name(self) -> str:
        return self.part.name

    @property
    def label(self) -> str:
        return next(iter(self.labels.values()), "")


def member_series(data: xr.Dataset) -> frozenset[Hashable]:
    """The variables that each member has for itself: those along time that do not date it."""
    roles = Roles(data)
    bounds = {roles.time_bounds(dim) for dim in roles.time_dims}
    series = frozenset(k for k in roles.series - bounds if data[k].dtype.kind not in "OSUT")
    return frozenset(name for name in series if not roles.keeps_time(name)) or series


def is_one_record(parts: list[Part], dim: str) -> bool:
    """Whether the files have the same members along `dim`, and need only be joined in time."""
    if len(parts) == 1:
        return dim in parts[0].data.dims
    parts = [Part(name, with_time_dim(data)) for name, data in parts]
    parts = [part for part in parts if member_series(part.data)]
    having = [part for part in parts if dim in part.data.dims]
    names = {name for _, data in having for name in member_series(data)}
    if not having or any(names & member_series(v) for _, v in parts if dim not in v.dims):
        return False
    time = time_dim_of(parts)
    pieces = [piece for part in parts for piece in _pieces(part, dim, time)]
    identities: dict[str, set[Hashable]] = {part.name: set() for part in having}
    for piece in pieces:
        identities.get(piece.name, set()).add((piece.label, piece.position))
    one_of_each = list({piece.name: piece for piece in pieces}.values())
    parallel = _clash(one_of_each, (0,) * len(one_of_each), _SEAM)
    return len(set(map(frozenset, identities.values()))) == 1 and not parallel


def find_members(parts: list[Part], dim: str) -> tuple[list[Member], list[Assumption]]:
    """The members in natural order, from files that all have data along time."""
    time = time_dim_of(parts)
    pieces = [piece for part in parts for piece in _pieces(part, dim, time)]
    pieces.sort(key=lambda piece: (piece.span, piece.name))
    models = [tuple(piece.model for piece in pieces)] * all(piece.model for piece in pieces)
    positions = tuple(str(piece.position) for piece in pieces)
    start = grouping_by(zip(*models, positions, strict=True))
    if declared := _declared(pieces, start):
        grouping, columns = grouping_by(zip(start, declared, strict=True)), [declared]
    else:
        fields = fields_of([piece.name for piece in pieces], partial(_is_date, pieces))
        grouping = _by_names(pieces, coarsest_groupings(start, fields, partial(_fits, pieces)), dim)
        columns = [field.values for field in fields]
    if not max(grouping):
        raise _only_one(pieces, dim, bool(declared))

    telling = telling_columns(grouping, [*models, *columns, positions])
    if declared and len(set(declared)) > 1 and declared not in telling:
        telling.append(declared)
    groups: dict[str, list[_Piece]] = {}
    for piece, *words in zip(pieces, *telling, strict=True):
        groups.setdefault("_".join(words), []).append(piece)
    groups = {label: groups[label] for label in sorted(groups, key=natural_order)}
    notes = [*_of_periods(groups, dim, bool(declared)), *_of_runs(pieces)]
    if not declared:
        text = f"the names and periods of the files tell the members apart ({_few(list(groups))})"
        notes.insert(0, Assumption(text))
    return [
        Member(label, [piece.part for piece in group], group[0].own)
        for label, group in groups.items()
    ], notes


def _pieces(part: Part, dim: str, time: Hashable) -> Iterator[_Piece]:
    name, data = part
    _check_name(part, dim, time)
    single = [data.variables[k].dims for k in member_coords(data, dim) if k != dim]
    data = data.squeeze({each for dims in single for each in dims} - {dim, time})
    roles, series, span = Roles(data), member_series(data), _span(part, time)
    along = [
        key
        for key, variable in data.variables.items()
        if dim in variable.dims
        and time not in variable.dims
        and not (key in roles.descriptors or roles.is_horizontal(key) or roles.is_cell_area(key))
    ]
    for at in range(data.sizes.get(dim, 1)):
        one = data.isel({dim: at}, missing_dims="ignore")
        own = {key: one.variables[key] for key in (*along, *member_coords(one, dim))}
        yield _Piece(
            Part(name, one.drop_vars(own)),
            own,
            series,
            span,
            declared_labels(one, dim),
            declared_model(one),
            0 if dim in data.variables else at,
        )


def _check_name(part: Part, dim: str, time: Hashable) -> None:
    dims = part.data.variables[dim].dims if dim in part.data.variables else ()
    if dim == time or (set(dims) - {dim} and part.data.variables[dim].size > 1):
        other = dims[0] if len(dims) == 1 and time not in dims else "member"
        raise ValueError(
            f"{dim!r} is {'the time dimension' if dim == time else f'a variable over {dims}'} in "
            f"{part.name}; name the dimension of the members, as in members={other!r}"
        )


def _span(part: Part, time: Hashable) -> Span:
    stamps = stamps_of(part, time)
    if stamps is None:
        return Span(-math.inf, math.inf)
    numbers = stamps.numbers
    ends = [numbers.argmin(), numbers.argmax()]
    if stamps.format is None:
        return Span(*numbers[ends].tolist())
    return Span(*(stamps.format.to_months(stamps.values[ends]) / 12).tolist())


def _clash(
    pieces: Sequence[_Piece], groups: Sequence[Hashable], share: float = 0.0
) -> tuple[_Piece, _Piece] | None:
    """Two pieces of one group that hold the same variable for the same period."""
    latest: dict[tuple[Hashable, Hashable], _Piece] = {}
    for piece, group in sorted(zip(pieces, groups, strict=True), key=lambda pair: pair[0].span):
        for name in piece.series:
            before = latest.get((group, name))
            if before is not None and before.span.overlaps(piece.span, share):
                return before, piece
            if before is None or piece.span.end > before.span.end:
                latest[group, name] = piece
    return None


def _declared(pieces: list[_Piece], start: Grouping) -> Column | None:
    """The labels that all the pieces declare in one way; None if they do not.

    A label that was merely copied to every file gives way to one that tells them apart.
    """
    refusal = None
    for source in dict.fromkeys(key for piece in pieces for key in piece.labels):
        labels = tuple(piece.labels.get(source, "") for piece in pieces)
        groups = [(start[at], label) if label else at for at, label in enumerate(labels)]
        if clash := _clash(pieces, groups):
            refusal = refusal or _twice(*clash, source)
        elif all(labels):
            return labels
    if refusal:
        raise refusal
    return None


def _twice(one: _Piece, other: _Piece, source: str) -> ValueError:
    cause = (
        f"{one.name} and {other.name} overlap in time, and both are of the member "
        f"{one.labels[source]} by {source}"
    )
    runs = [declared_experiment(piece.part.data) for piece in (one, other)]
    if all(runs) and runs[0] != runs[1]:
        return ValueError(
            f"{cause}, in the experiments {runs[0]} and {runs[1]}; pass only one experiment for "
            "each period"
        )
    return ValueError(
        f"{cause}; leave out one of them or cut the overlap from it or, if they are different "
        "members, correct that label"
    )


def _is_date(pieces: list[_Piece], values: Column) -> bool:
    """Whether a field of the names begins with the year in which each file starts or ends."""
    return refines([piece.span for piece in pieces], values) and all(
        value.isdecimal()
        and len(value) >= 4
        and any(-1 <= end - int(value[:4]) < 2 for end in piece.span)
        for piece, value in zip(pieces, values, strict=True)
    )


def _fits(pieces: list[_Piece], grouping: Grouping) -> bool:
    """Whether each group could be one member, also by what some of the files declare."""
    said: dict[tuple[int, str], str] = {}
    for piece, group in zip(pieces, grouping, strict=True):
        for source, label in (*piece.labels.items(), ("model", piece.model)):
            if label and said.setdefault((group, source), label) != label:
                return False
    return _clash(pieces, grouping, _SEAM) is None


def _by_names(pieces: list[_Piece], groupings: list[Grouping], dim: str) -> Grouping:
    """The only one of the groupings in which every member has all the variables."""
    if not groupings:
        raise ValueError(
            f"some of the files ({_few([piece.name for piece in pieces])}) overlap in time though "
            "their names differ only in dates; leave out the copies or cut the overlap, or "
            f"{_declare(dim)}"
        )
    n_series = len({name for piece in pieces for name in piece.series})

    def is_complete(grouping: Grouping) -> bool:
        held = {(n, k) for n, piece in zip(grouping, pieces, strict=True) for k in piece.series}
        return len(held) == n_series * (max(grouping) + 1)

    # If there is none, the member that lacks a variable is named when they are stacked.
    grouping, *rivals = list(filter(is_complete, groupings)) or groupings[:1]
    for rival in rivals:
        one, other = next(
            (pieces[a], pieces[b])
            for b in range(len(pieces))
            if grouping[a := rival.index(rival[b])] != grouping[b]
        )
        raise ValueError(
            f"the names of the files leave it open whether {one.name} and {other.name} are of one "
            f"member; {_declare(dim)}"
        )
    if clash := _clash(pieces, grouping):
        raise ValueError(
            f"{clash[0].name} and {clash[1].name} seem to be parts of one member, but overlap in "
            f"time; cut the overlap from one of them or, if they are two members, {_declare(dim)}"
        )
    return grouping


def _only_one(pieces: list[_Piece], dim: str, declared: bool) -> ValueError:
    first = pieces[0]
    roles = Roles(first.part.data)
    remedy = "pass the files of all the members, or open these without that option"
    if found := [each for each in roles.source.dims if roles.of(each) == "ensemble member"]:
        remedy = f"if the members lie along {found[0]!r}, pass members={found[0]!r}"
    if len(pieces) == 1:
        cause = f"{first.name} has no dimension {dim!r}, so it holds only one member"
    elif declared:
        cause = f"all the files declare that they are of the one member {first.label}"
    else:
        cause = "no two files hold one variable for the same period, so they make only one member"
        remedy += f"; if they are several members all the same, {_declare(dim)}"
    return ValueError(f"members={dim!r} needs several members, but {cause}; {remedy}")


def _of_periods(groups: dict[str, list[_Piece]], dim: str, declared: bool) -> Iterator[Assumption]:
    """Members that follow each other in time may be parts of one."""
    spans = {
        label: Span(group[0].span.start, max(piece.span.end for piece in group))
        for label, group in groups.items()
    }
    # A member in several parts shows which field of the names stays the same through time.
    joined = [spans[k] for k, group in groups.items() if group[0].span.end < group[-1].span.start]
    apart = [(a, b) for a, b in combinations(spans, 2) if not spans[a].overlaps(spans[b], _SEAM)]
    for a, b in () if declared else apart:
        if not any(all(each.overlaps(spans[k], _SEAM) for k in (a, b)) for each in joined):
            raise ValueError(
                f"{groups[a][0].name} and {groups[b][0].name} follow each other in time, and their "
                f"names leave it open whether they are of one member; {_declare(dim)}"
            )
    for a, b in apart[:1]:
        yield Assumption(
            f"{a} and {b} are different members, though one follows the other in time",
            f"if they are one, {_declare(dim)}",
        )


def _of_runs(pieces: list[_Piece]) -> Iterator[Assumption]:
    """Members that differ in more than their initial conditions."""
    if len(models := sorted({piece.model for piece in pieces} - {""})) > 1:
        yield Assumption(
            f"the members form one ensemble though they are of different models ({_few(models)}), "
            "so that their spread holds model differences as well as internal variability",
            "for internal variability alone, open the files of one model",
        )
    runs = sorted({(declared_experiment(piece.part.data), piece.span) for piece in pieces})
    for (one, span), (other, during) in combinations(runs, 2):
        if one and one != other and span.overlaps(during, _SEAM):
            yield Assumption(
                f"the members share their forcing though they are of different experiments ({one} "
                f"and {other})",
                "if they do not, open the files of one experiment",
            )
            return


def _declare(dim: str) -> str:
    return f"give every file a scalar coordinate {dim!r} that holds the label of its member"


def _few(names: list[str]) -> str:
    return ", ".join(names if len(names) <= 4 else [*names[:2], "...", names[-1]])
