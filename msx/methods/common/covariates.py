"""Series that all cells share, such as an index of ENSO, and the regression on them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from msx._dispatch import core
from msx.methods.common.cells import Doubles, Floats, as_doubles
from msx.methods.common.checks import warn
from msx.methods.constants import (
    FEWEST_COSINES,
    MOST_COSINES,
    MOST_INFLATION,
    SPARE_STEPS,
    YEARS_PER_COSINE,
)

_DEPENDENT = 1e-6  # of a term's norm; float32 leaves up to a tenth of this of an exact dependence


@dataclass(frozen=True)
class Covariates:
    """Complete series on the steps of a record. Equal ones are equal as keys."""

    names: tuple[str, ...]
    values: Doubles = field(compare=False, repr=False)  # (covariate, time)
    units: tuple[str, ...] = field(compare=False)
    steps_per_year: float = 1
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "digest", hashlib.sha256(self.values.tobytes()).hexdigest())

    def __str__(self) -> str:
        return ", ".join(self.names)

    def __add__(self, other: "Covariates | None") -> "Covariates":
        if other is None:
            return self
        values = np.vstack([self.values, other.values])
        return replace(
            self, names=self.names + other.names, values=values, units=self.units + other.units
        )

    @classmethod
    def of(
        cls,
        keyword: str,
        series: Mapping[str, Doubles],
        units: Mapping[str, str] | None = None,
        steps_per_year: float = 1,
    ) -> "Covariates":
        """From complete series. A constant is left out, as every fit has one already."""
        varying = {k: v for k, v in series.items() if np.ptp(v) > 1e-12 * np.abs(v).max()}
        if not varying:
            raise ValueError(f"{keyword} has no series that varies over the record; leave it out")
        if keyword == "against" and len(varying) > 1:
            raise ValueError(
                f"against must be one series, but it has {', '.join(map(repr, varying))}; select "
                "one, and pass any others as covariates="
            )
        for name in [name for name in series if name not in varying]:
            warn(f"the covariate {name!r} is constant over the record, so it is left out")
        own = tuple((units or {}).get(name, "") for name in varying)
        return cls(tuple(varying), np.array(list(varying.values()), float), own, steps_per_year)


def named_series(keyword: str, given: Any, *lengths: int) -> dict[str, Doubles]:
    """From a mapping of series, or an array of one or several. Each has one of these lengths."""
    if not isinstance(given, Mapping):
        array = np.atleast_2d(as_doubles(given))
        rows = array.T if len(array) in lengths and array.shape[-1] not in lengths else array
        stem = "covariate" if keyword == "covariates" else keyword
        given = {f"{stem}_{k}" if len(rows) > 1 else stem: row for k, row in enumerate(rows)}
    found = {str(name): as_doubles(each) for name, each in given.items()}
    for name, each in found.items():
        if each.ndim != 1 or len(each) not in lengths:
            raise ValueError(
                f"{keyword} has no dates, so it must have one value for each of the data's "
                f"{lengths[0]} steps, but {name!r} has the shape {each.shape}; cut it to the "
                "data's steps, or give both their dates"
            )
    return found


def on_positions(keyword: str, given: Any, n_time: int) -> Covariates:
    """The covariates of an array."""
    series = named_series(keyword, given, n_time)
    for name, each in series.items():
        if (missing := np.flatnonzero(~np.isfinite(each))).size:
            raise ValueError(
                f"the series {name!r} of {keyword} has no value at position {missing[0]}"
                + f" and {missing.size - 1} more" * (missing.size > 1)
                + "; fill its gaps, or cut the data to the steps that it covers"
            )
    return Covariates.of(keyword, series)


class Fit(NamedTuple):
    """The regression of some cells."""

    #: (time, cell): the values less the part of the terms, which is zero at the terms' means.
    rest: Doubles
    #: (cell, term), as are the next. NaN for a term that the cell's gaps leave no trace of.
    coefficients: Doubles
    #: The variance of each coefficient over that in a complete series, under white noise.
    dilution: Doubles
    #: The same ratio for its variance inflation factor. It grows where the gaps make the terms
    #: alike, and not where they only take values away.
    collinearity: Doubles


@dataclass(frozen=True)
class Design:
    """A regression on `terms`, beside a constant and perhaps a line and the slowest cosines."""

    terms: Covariates
    line: bool = False
    smooth: bool = False

    @cached_property
    def _scales(self) -> Doubles:
        return np.asarray(self.terms.values.std(axis=1) * np.sqrt(self.terms.values.shape[1]))

    @cached_property
    def _standard(self) -> Doubles:
        values = self.terms.values
        return np.asarray((values - values.mean(axis=1, keepdims=True)) / self._scales[:, None])

    @cached_property
    def _columns(self) -> Doubles:
        n_time = self.terms.values.shape[1]
        u = (np.arange(n_time) + 0.5) / n_time
        count = int(n_time / self.terms.steps_per_year) // YEARS_PER_COSINE
        waves = range(1, min(max(count, FEWEST_COSINES), MOST_COSINES) + 1) if self.smooth else ()
        known = [np.ones(n_time), *[u - 0.5] * self.line, *(np.cos(np.pi * k * u) for k in waves)]
        return np.column_stack([*known, *self._standard])

    @cached_property
    def _factors(self) -> tuple[Doubles, Doubles]:
        """The orthonormal basis, and the triangle that gives the terms from its last columns."""
        basis, triangle = np.linalg.qr(self._columns)
        count = len(self.terms.names)
        return np.ascontiguousarray(basis), triangle[-count:, -count:]

    @cached_property
    def _contrasts(self) -> Doubles:
        return np.ascontiguousarray(np.linalg.inv(self._factors[1]))

    @property
    def size(self) -> int:
        """The number of coefficients that are fitted."""
        return self._columns.shape[1]

    @property
    def fewest_values(self) -> int:
        """The fewest values with which a series can be fitted."""
        return self.size + min(self.size, SPARE_STEPS)

    @property
    def alpha_share(self) -> float:
        """What a test spends of its level, as fewer values are left for the noise fit."""
        return 1 - self.size / len(self._columns)

    @cached_property
    def weights(self) -> Doubles:
        """(term, time): what gives each coefficient from a complete series."""
        last = self._factors[0][:, -len(self.terms.names) :]
        return np.asarray(self._contrasts @ last.T / self._scales[:, None])

    def check(self) -> None:
        """Refuse terms that cannot be told apart, and warn of those that hardly can be.

        Without a `line`, the first term stands for the trend.
        """
        names, n_time = self.terms.names, len(self._columns)
        if n_time < self.fewest_values:
            raise ValueError(
                f"a regression on {self.terms} needs {self.fewest_values} steps, and the record "
                f"has {n_time}; use fewer covariates, or a longer record"
            )
        for k in np.flatnonzero(np.abs(np.diag(self._factors[1])) < _DEPENDENT):
            others = ", ".join(["the trend"] * self.line + list(map(repr, names[:k])))
            raise ValueError(
                f"over this record the covariate {names[k]!r} is an exact linear function of "
                f"{others}, so their parts cannot be told apart; leave it out"
            )
        trend = self._columns[:, 1] / np.linalg.norm(self._columns[:, 1])
        likeness = self._standard @ trend * (np.arange(len(names)) + self.line > 0)
        inflation = (
            1 + np.sum((likeness @ self._contrasts) ** 2)
            if self.line
            else np.sum(self._contrasts[0] ** 2)
        )
        if inflation > MOST_INFLATION:
            worst = names[np.argmax(np.abs(likeness) * np.linalg.norm(self._contrasts, axis=1))]
            warn(
                f"the covariate {worst!r} can hardly be told from a trend, so the trend is "
                f"{np.sqrt(inflation):.1f} times as uncertain as without covariates and may not be "
                "found; leave it out or, for the change per unit of it, use slope(against=...)"
            )

    def fit(self, values: Floats) -> Fit:
        """Regress (time, cell) values."""
        rest, found = np.empty(values.shape), np.empty((3, values.shape[1], len(self.terms.names)))
        core.regress(values, self._factors[0], self._standard, self._contrasts, rest, found)
        dilution = found[1] / np.sum(self._contrasts**2, axis=1)
        coefficients = np.where(dilution < _DEPENDENT**-1, found[0] / self._scales, np.nan)
        return Fit(rest, coefficients, dilution, dilution * found[2])
