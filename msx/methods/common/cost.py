"""One rough estimate of what a call will take, and the limits on that.

It is a formula for one core, never measured at the call, so the same call is accepted everywhere.
"""

import math
import mmap
import os
from dataclasses import dataclass

MOST_SECONDS = 1800
MOST_BYTES = 2_000_000_000
MOST_WINDOWS = 2_000_000
LONG_WAIT = 300
"""A call that will take more seconds than this says so."""

LIFT = "or set the environment variable MSX_LIMITS=off to go ahead all the same"

_SECONDS_PER_VALUE = 26.5e-9
_BYTES_PER_STEP = 800  # the kernels' work arrays


@dataclass(frozen=True)
class Workload:
    """The size of the null table and the first cell. Further cells add time, but no memory."""

    #: The steps of all the series that pass through a noise fit, or work that takes as long.
    values: float = 0
    #: The bytes that are held at once, other than the kernels' work arrays.
    memory: float = 0
    windows: int = 0

    def __add__(self, other: "Workload") -> "Workload":
        return Workload(
            self.values + other.values, self.memory + other.memory, self.windows + other.windows
        )

    @property
    def seconds(self) -> float:
        """The estimate of time."""
        return _SECONDS_PER_VALUE * self.values

    def bytes(self, n_time: int) -> float:
        """The estimate of memory, in each thread."""
        return self.memory + _BYTES_PER_STEP * n_time

    def excess(self, n_time: int) -> str:
        """The limits that it is beyond, in words to follow "would"; empty if there is none."""
        found, memory = [], self.bytes(n_time)
        if self.windows > MOST_WINDOWS:
            found.append(f"have {self.windows:,} windows (the limit is {MOST_WINDOWS:,})")
        if self.seconds > MOST_SECONDS:
            limit = duration(MOST_SECONDS)
            found.append(f"take about {duration(self.seconds)} (the limit is {limit})")
        if memory > MOST_BYTES:
            found.append(
                f"need {gigabytes(memory)} of memory (the limit is {gigabytes(MOST_BYTES)})"
            )
        return " and ".join(found)


def limits_apply() -> bool:
    """Whether the user has left the limits in force."""
    setting = os.environ.get("MSX_LIMITS", "").strip().lower()
    if setting not in ("", "on", "1", "off", "0"):
        raise ValueError(f"MSX_LIMITS is {setting!r}; set it to 'off' or 'on', or unset it")
    return setting not in ("off", "0")


def gigabytes(n_bytes: float) -> str:
    """Rounded up, so that what is beyond a limit reads so."""
    return f"{math.ceil(n_bytes / 1e8) / 10:,.1f} GB"


def duration(seconds: float) -> str:
    """A time in words, rounded up."""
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
