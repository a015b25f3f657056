"""The options that settle how a table or a raster is read."""

from collections.abc import Sequence
from typing import Any, Literal

from msx.methods.common.options import Options, option


def _texts(name: str, given: Any) -> tuple[str, ...]:
    return tuple(map(str, given if isinstance(given, list | tuple) else [given]))


def _as_given(name: str, given: Any) -> Any:
    return given


class TableOptions(Options):
    """The options for reading tables."""

    by: str | Sequence[str] | None = option(
        None,
        "This column of a long table names the series; several columns may do so together. For a "
        "wide table, this is the name of a dimension along which to put its columns.",
        check=_texts,
        parse=str,
        form="str or list of str",
        repeats=True,
    )
    missing: str | float | Sequence[str | float] | None = option(
        None,
        "These numbers or words, such as -999, also mark a missing value in a table. With 'none', "
        "numbers that look like such marks are read as data.",
        check=_texts,
        parse=str,
        form="str, float or list of them",
        repeats=True,
    )
    dayfirst: bool | None = option(
        None,
        "This says whether 01/02/2000 in a table is 1 February. By default its dates must show "
        "that.",
    )
    decimal: Literal["point", "comma"] | None = option(
        None, "This is the decimal mark of a table. By default its numbers must show it."
    )
    duplicates: Literal["mean", "first", "last"] | None = option(
        None,
        "This value is taken where a table has several rows for one series and date. By default "
        "such a table is refused.",
    )
    encoding: str | None = option(
        None,
        "This is the character encoding of a table, such as cp1250. By default it is detected.",
        parse=str,
    )

    @property
    def missing_texts(self) -> tuple[str, ...]:
        """`missing`, as it is kept."""
        return () if self.missing is None else _texts("missing", self.missing)


class ReadingOptions(TableOptions):
    """The options for reading tables and rasters."""

    dates: Any = option(
        None,
        "These are the dates of a raster's bands or files. Give the first, as in 1981 or 1981-07 "
        "for yearly or monthly data; or the first and a step, as in 2000-01-01/10D; or all of "
        "them, between commas or in a text file.",
        check=_as_given,
        parse=str,
        form="str or sequence",
    )

    def for_kind(self, kind: str) -> dict[str, Any]:
        """The options that apply to a file of this kind."""
        names = {"table": TableOptions.declared, "raster": ["dates"]}.get(kind, ())
        return {name: getattr(self, name) for name in names}

    def refuse_idle(self, names: tuple[str, ...], reason: str) -> None:
        for name in names:  # dates may be an array, which cannot be compared with its default
            if getattr(self, name) is not None:
                what = "GeoTIFF files" if name == "dates" else "tables"
                raise ValueError(
                    f"{name} has no effect {reason}, as it is for {what}; leave it out"
                )
