"""The contract that every method keeps."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from msx.methods.common.cells import BATCH_ELEMENTS, Arrays, Doubles, Floats
from msx.methods.common.checks import check_length, warn
from msx.methods.common.cost import (
    LIFT,
    LONG_WAIT,
    MOST_BYTES,
    Workload,
    can_allocate,
    duration,
    gigabytes,
    limits_apply,
)
from msx.methods.common.options import Options
from msx.methods.common.output import OTHER, SERIES, TIME, Coords, Outputs
from msx.methods.common.percent import in_percent, positive_mean, relative_outputs

Kind = TypeVar("Kind", bound=Options)

LEAN_BATCH = 16
"""A method that copies only some of its cells, and those only a few times, takes batches this many
times the usual size: its `work_per_cell` is its length over this."""

MODEST_RESULT = 32  # bytes for each value of the data; a band has 24
_COPIES = 32  # bytes for each value of a batch


@dataclass(frozen=True)
class Method(ABC, Generic[Kind]):
    """One question, with its options, set up for one length of record.

    `msx.methods.common.driver` runs any method on arrays, and `msx.field.mapping` on fields.
    Making one raises whatever error its options will cause. It goes to every dask task, so it
    must stay small.
    """

    name: ClassVar[str]  # of the accessor's method
    title: ClassVar[str]  # of the result
    # Whether a cell is a set of `n_series` series, which lie along the option ``across``.
    on_sets: ClassVar[bool] = False
    # Whether a seasonal cycle that is left in a series would mislead it.
    minds_cycles: ClassVar[bool] = True
    # For a method that takes far longer than reading its data does: the seconds for each value.
    seconds_per_value: ClassVar[float] = 0
    # What to do about a result that is too large.
    fewer_cells: ClassVar[str] = "select fewer cells, or chunk the input more finely with dask"

    options: Kind
    n_time: int
    n_series: int = 1
    # The steps in a year, if the values are anomalies from a seasonal cycle.
    steps_per_year: float = field(default=0, kw_only=True)
    # Whether the call has passed the limits. Its copies, which a worker may make, then pass too.
    accepted: bool = field(default=False, kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_length(self.n_time, self.fewest_steps)
        if not self.accepted and limits_apply() and (excess := self.workload.excess(self.n_time)):
            fewer = " or fewer series (average them to regions)" * self.on_sets
            raise ValueError(
                f"{self._call} would {excess}; use a shorter record (of dated data, "
                f"seasonal='annual'){fewer}, leave the options at their defaults, {LIFT}"
            )
        object.__setattr__(self, "accepted", True)
        self.check()
        self.filled_in()

    @property
    def fewest_steps(self) -> int:
        """The shortest record that it takes."""
        return self.options.fewest_steps

    @property
    @abstractmethod
    def outputs(self) -> Outputs:
        """The results, in order."""

    @abstractmethod
    def answer(self, values: Floats, table: Any, *args: Any, **inputs: Any) -> Arrays:
        """The (cell, ...) `outputs` for (time, cell) values, or (time, cell, series) ones.

        Times are positions, and rates are per step. `inputs` are the options that are data, with
        cells last. A bad cell gets a status, and no cell's bits depend on its neighbours.
        """

    @classmethod
    def for_options(cls, options: Kind) -> "type[Method[Kind]]":
        """The class that answers this question with these options."""
        return cls

    @classmethod
    def series_option(cls, options: Options) -> str | None:
        """The option that names the dimension along which a cell has several series, if it has."""
        if cls.on_sets:
            return "across"
        return None if vars(options).get("members") is None else "members"

    @property
    def added_outputs(self) -> Outputs:
        """The results that `adjusted_answer` adds to those of `answer`."""
        return {}

    @property
    def added_coords(self) -> Coords:
        """The coordinates that those need."""
        return {}

    def adjusted_answer(self, values: Floats, table: Any, **inputs: Any) -> Arrays:
        """`answer`, for a method that first changes the values, as by taking covariates out."""
        return self.answer(values, table, **inputs)

    @property
    def batch_work(self) -> int:
        """`work_per_cell`, for `adjusted_answer`."""
        return self.work_per_cell

    @property
    def results(self) -> Outputs:
        """All that the caller gets, in order."""
        found = self.outputs | self.added_outputs
        return relative_outputs(found) if vars(self.options).get("percent") else found

    @property
    def result_coords(self) -> Coords:
        """The coordinates of the `results`."""
        return self.coords | self.added_coords

    def respond(
        self, values: Floats, table: Any, percent: Doubles | None = None, **inputs: Any
    ) -> Arrays:
        """The `results`. `percent` gives the cells' means, where the values have lost them."""
        found, results = self.adjusted_answer(values, table, **inputs), self.results
        if vars(self.options).get("percent"):
            found = in_percent(
                found, results, positive_mean(values) if percent is None else percent
            )
        return {name: np.asarray(found[name], each.dtype) for name, each in results.items()}

    @property
    def workload(self) -> Workload:
        """What the table and one cell will take. Work it out from the sizes, building nothing."""
        return Workload(self.n_time)

    @property
    def seconds_per_cell(self) -> float:
        """The time that one cell takes, for a method that states `seconds_per_value`."""
        return self.seconds_per_value * self.n_time

    @property
    def _call(self) -> str:
        series = f"{self.n_series:,} series of " * self.on_sets
        return f"with these options, {self.name} on {series}{self.n_time:,} steps"

    def table(self) -> Any:
        """The null distribution, which all cells share. Build it under `simulated`."""
        return None

    def prepare(self) -> None:
        """Build the tables that complete data is likely to need."""
        self.table()

    def condense(self, runs: Floats) -> Doubles:
        """From (time, cell, run) values of an option to the (cell, k) that `answer` needs of them.

        This keeps long runs out of memory: k should be about the record's length.
        """
        raise TypeError(f"{self.name} takes no runs")

    @property
    def coords(self) -> Coords:
        """The coordinates of the dimensions that the outputs add."""
        return {}

    @property
    def listed_coords(self) -> Arrays:
        """The coordinates that a function on arrays returns beside the outputs."""
        return {}

    @property
    def work_per_cell(self) -> int:
        """The elements that `answer` needs for a cell, if it is to get a few cells at a time."""
        return 0

    def check(self) -> None:
        """Refuse options that do not suit the record."""
        return

    def check_size(self, n_cells: int) -> None:
        """Refuse more cells than fit in one piece, and tell of a long wait.

        A result in proportion to its data may be as large as the system allows.
        """
        cost, each, n_values = self.workload, self.result_bytes, self.n_time * self.n_series
        size = n_cells * each
        remedy = self.fewer_cells if n_cells > 1 else "use a shorter record, or fewer series"
        remedy += ", or leave out intervals" * bool(vars(self.options).get("intervals"))
        if size > MOST_BYTES and each > MODEST_RESULT * n_values and limits_apply():
            raise ValueError(
                f"the result of {self.name} would take {gigabytes(size)} in one piece, and the "
                f"limit is {gigabytes(MOST_BYTES)}, or {MOST_BYTES // each:,} of these "
                f"{n_cells:,} cells; {remedy}, {LIFT}"
            )
        needed = (
            size
            + cost.bytes(self.n_time)
            + _COPIES * min(n_cells * n_values, LEAN_BATCH * BATCH_ELEMENTS)
        )
        if not can_allocate(needed):
            raise ValueError(
                f"{self._call} would need {gigabytes(needed)} for {n_cells:,} cells, which is more "
                f"than the system grants this process; {remedy}"
            )
        if cost.seconds > LONG_WAIT:
            warn(f"{self._call} will take about {duration(cost.seconds)}")

    def filled_in(self) -> dict[str, Any]:
        """What the options come to on this record, where that is not as given; None if idle."""
        return {}

    @property
    def settings(self) -> dict[str, Any]:
        """Every option that takes effect."""
        given = {name: getattr(self.options, name) for name in self.options.declared}
        return {k: v for k, v in (given | self.filled_in()).items() if v is not None}

    @property
    def result_bytes(self) -> int:
        """The size of one cell's results."""
        sizes = {TIME: self.n_time, SERIES: self.n_series, OTHER: self.n_series}
        sizes |= {dim: np.size(values) for dim, (_, values) in self.result_coords.items()}
        return sum(
            np.dtype(each.dtype).itemsize * math.prod(sizes[dim] for dim in each.dims)
            for each in self.results.values()
        )

    def under_null(self) -> Self:
        """The method without all that its null table does not depend on."""
        return replace(self, options=self.options.under_null(), steps_per_year=0)
