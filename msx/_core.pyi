from typing import Any

import numpy as np
from numpy.typing import NDArray

_Doubles = NDArray[np.float64]
_Positions = NDArray[np.intp]
_Bytes = NDArray[np.uint8]
_Blocks = list[NDArray[np.floating[Any]]]

FIELDS: tuple[str, ...]
BREAK_FIELDS: tuple[str, ...]
MAX_ORDER: int
MAX_FEATURES: int
MAX_TERMS: int
HVK_DIVISOR: int
FIRST_TERM: int
SHORTER_RECORD: int
TESTED: int
NO_DATA: int
TOO_FEW_VALUES: int
CONSTANT: int
NO_USABLE_NOISE_FIT: int
NO_NOISE_TO_FIT: int
DECREASE: int
NO_DIRECTION: int
INCREASE: int
BOTH: int
UNPROVEN_SIGN: int
KV: int
HVK: int
IID: int
BLOCK_MEAN: int
BLOCK_MEDIAN: int
BLOCK_RMS: int
KNOWN: int
AVERAGE: int
TOTAL: int
HIGHEST: int
LOWEST: int
FULL: int
PARTIAL: int
FLAT: int
NOTED: int
PARTS_PER_WORD: int

def constants(**changes: float) -> dict[str, float]: ...
def lane_counts() -> tuple[int, int]: ...
def window_weights(
    n_time: int,
    halfwidths: _Positions,
    centres: _Positions,
    deriv: int,
    segments: _Positions,
    heaviest: float,
    weights: _Doubles,
) -> None: ...
def scan(
    values: NDArray[np.floating[Any]],
    noise: dict[str, Any],
    screen: dict[str, Any],
    fields: _Doubles,
    sigma: _Doubles | None = None,
    plan: object | None = None,
    critical: tuple[_Doubles, _Doubles, _Doubles] | _Doubles | None = None,
    coefficients: _Doubles | None = None,
    averages: _Doubles | None = None,
    tamed: _Doubles | None = None,
    search: object | None = None,
) -> None: ...
def minimal_windows(
    direction: NDArray[np.int8],
    side: int,
    halfwidths: _Positions,
    centres: _Positions,
    ends: _Positions,
) -> None: ...
def window_variances(
    present: _Doubles,
    head: _Doubles,
    coefficients: _Doubles,
    halfwidths: _Positions,
    centres: _Positions,
    variances: _Doubles,
    masses: _Doubles,
) -> None: ...
def read_table(table: object, levels: _Doubles, inverse: bool, cells: _Doubles) -> None: ...
def least_squares(series: _Doubles, out: _Doubles) -> None: ...
def kendall(series: _Doubles, scores: _Doubles, rest: _Doubles) -> None: ...
def theil_sen(series: _Doubles, guesses: _Doubles, margins: _Doubles, lines: _Doubles) -> None: ...
def ar1_filter(shocks: _Doubles, coefficient: float, out: _Doubles) -> None: ...
def scan_breaks(
    values: NDArray[np.floating[Any]],
    window: int,
    deriv: int,
    overlapping: bool,
    basis: _Doubles,
    shapes: _Doubles,
    kink_window: int,
    kinks: _Doubles | None,
    bend_limit: float,
    noise: dict[str, Any],
    screen: dict[str, Any],
    sigma: _Doubles | None,
    fields: _Doubles,
) -> None: ...
def reduce_groups(
    blocks: _Blocks,
    table: _Positions,
    expected: _Positions,
    how: int,
    values: _Doubles,
    seen: _Bytes,
) -> None: ...
def period_slopes(
    series: _Doubles,
    starts: _Positions,
    ends: _Positions,
    least_share: float,
    allow_for_roughness: bool,
    slopes: _Doubles,
    norms: _Doubles,
) -> None: ...
def largest_slopes(
    noise: _Doubles,
    lengths: _Positions,
    spacings: _Positions,
    allow_for_roughness: bool,
    largest: _Doubles,
) -> None: ...
def weighted_variances(coefficients: _Doubles, overlaps: _Doubles, variances: _Doubles) -> None: ...
def regress(
    values: NDArray[np.floating[Any]],
    basis: _Doubles,
    terms: _Doubles,
    contrasts: _Doubles,
    rest: _Doubles,
    found: _Doubles,
) -> None: ...
def summarise_years(
    blocks: _Blocks,
    seen: _Blocks | None,
    table: _Positions,
    weights: _Doubles,
    first_year: int,
    how: int,
    before: _Doubles | None,
    sums: _Doubles,
    values: _Doubles,
    kinds: _Bytes,
    notes: NDArray[np.longlong],
) -> None: ...
def complete_years(
    weights: _Doubles,
    how: int,
    least_coverage: float,
    sums: _Doubles,
    values: _Doubles,
    kinds: _Bytes,
    notes: NDArray[np.longlong],
) -> None: ...
