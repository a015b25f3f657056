"""What a call will take, estimated from its sizes alone, and the limits on that.

Times are those of one core of the machine in docs/performance.md. They are formulas, never
measured at the call, so the same call is accepted everywhere.
"""

import math
import mmap
from dataclasses import dataclass

NANOSECOND = 1e-9

MOST_SECONDS = 1800
MOST_BYTES = 2_000_000_000
MOST_WINDOWS = 2_000_000
"""The weights of this many windows take 80 MB, and several sets of them may be cached."""

LONG_WAIT = 300
"""A call that will take more seconds than this says so."""


@dataclass(frozen=True)
class Cost:
    """Of the null table and the first cell. Further cells add time, but no work memory."""

    seconds: float = 0
    memory: float = 0  # bytes of work arrays
    result: float = 0  # bytes, where one cell's results can be large
    windows: int = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.seconds + other.seconds,
            self.memory + other.memory,
            self.result + other.result,
            self.windows + other.windows,
        )

    @property
    def excess(self) -> str:
        """The limits that it is beyond, in words to follow "would"; empty if there is none."""
        most = gigabytes(MOST_BYTES)
        found = []
        if self.windows > MOST_WINDOWS:
            found.append(f"have {self.windows:,} windows (the limit is {MOST_WINDOWS:,})")
        if self.seconds > MOST_SECONDS:
            limit = duration(MOST_SECONDS)
            found.append(f"take about {duration(self.seconds)} (the limit is {limit})")
        if self.memory > MOST_BYTES:
            found.append(f"need {gigabytes(self.memory)} of memory (the limit is {most})")
        if self.result > MOST_BYTES:
            found.append(f"give {gigabytes(self.result)} in one piece (the limit is {most})")
        return " and ".join(found)


def gigabytes(n_bytes: float) -> str:
    """Rounded up, so that what is beyond a limit reads so."""
    return f"{math.ceil(n_bytes / 1e8) / 10:,.1f} GB"


def duration(seconds: float) -> str:
    """Rounded up too."""
    if seconds < 2 * 3600:
        return f"{math.ceil(seconds / 60)} minutes"
    if seconds < 72 * 3600:
        return f"{math.ceil(seconds / 3600)} hours"
    return f"{math.ceil(seconds / 86400):,} days"


def can_allocate(n_bytes: float) -> bool:
    """Whether the system would grant this much now. No page is touched."""
    try:
        mmap.mmap(-1, math.ceil(n_bytes)).close()
    except (OSError, OverflowError):
        return False
    return True
