"""What a method says of each of its results, and the results that many methods share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from msx.methods.common.status import Status

Unit = Literal["1", "data", "variance", "rate", "response", "intercept", "level", "time", "none"]

TIME = "<time>"
SERIES, OTHER = "<series>", "<other series>"
"""Of a method on sets: the series of a set, and the second series of a pair."""
ROW = "<row>"
"""Of a method that lists its findings. Such a result is one column, for all cells together."""


@dataclass(frozen=True)
class Output:
    """One result of a method."""

    long_name: str
    # As the method returns it. A "f4" result holds small whole numbers or NaN, and is stored as
    # bytes.
    dtype: str = "f8"
    # "data" and "variance" follow the input's units. The method gives a "rate" per step, a "time"
    # as a position, and the "intercept" of its ``slope`` at the first step; the field layer turns
    # these into the axis's terms. A "response" is a change for each unit of another series, and a
    # "level" a value on the data's scale that no axis changes.
    unit: Unit = "1"
    # The dimensions that the result has beyond the cells', in the method's order: `TIME`, `SERIES`,
    # `OTHER`, `ROW`, or the name of one of the method's own coordinates.
    dims: tuple[str, ...] = ()
    flags: Mapping[int, str] | None = None  # the meaning of each value
    percent: bool = False  # whether the data's units are replaced by percent of its mean
    per: tuple[str, str] = ("", "")  # for a "response": the units of that series, and its name


Outputs = dict[str, Output]
Coords = dict[str, tuple[Output, ArrayLike]]


def counters(**dims: tuple[ArrayLike, str]) -> Coords:
    """Coordinates of whole numbers, from the values and the long name of each."""
    return {dim: (Output(name, "i4", dims=(dim,)), values) for dim, (values, name) in dims.items()}


P_VALUE = Output("p-value")
SIGNIFICANT = Output("p-value is at most alpha; no where not tested", "?")
LRV = Output("long-run variance of the noise", unit="variance")
AR_ORDER = Output("order of the noise's autoregressive fit", "f4")
AR_SUM = Output("sum of the noise's autoregressive coefficients")

SIGNIFICANCE = {"p_value": P_VALUE, "significant": SIGNIFICANT}
TREATMENT = {
    "n_outliers": Output("number of spikes pulled back", "i4"),
    "n_features": Output("number of steps, ramps and bumps taken out before the noise fit", "i4"),
}
COVERAGE = {
    "n_valid": Output("number of values used", "i4"),
    "status": Output("why a cell was not tested", "i1", flags={s.value: s.words for s in Status}),
}
"""Every method has these."""
