"""How the steps of a sub-annual record fall into years, and which treatment that calls for."""

from dataclasses import dataclass

import numpy as np

from msx.field.time.lattices import Lattice, Places
from msx.field.time.time_axis import months_in_words

YEARS_FOR_ANNUAL = 20
YEARS_FOR_ANOMALIES = 3
#: A selection with at least this share of the year can also be taken as a record with gaps.
NEARLY_ALL_YEAR = 0.75


@dataclass(frozen=True)
class Seasons:
    """The slots that a record would have if its first and last years were whole and it had no gaps.

    The arrays run over those slots. In a selection, such as June to August, only the selected
    slots are among them, and `places.year` is the year in which the season ends.
    """

    places: Places
    #: The length of each slot in days.
    lengths: np.ndarray
    #: The step of the input that fills each slot, or -1.
    source: np.ndarray
    #: The years that the record spans from their first slot to their last.
    whole_years: np.ndarray
    #: The months of the selection, from 0; none if the record covers all of the year.
    months: tuple[int, ...]
    share: float


def find_seasons(lattice: Lattice, slots: np.ndarray) -> Seasons | None:
    """Sort steps into years; None if they are not sub-annual or span less than a year."""
    if lattice.step > 0.5 or (slots[-1] + 1) * lattice.step < 0.98:
        return None
    margin = int(1.05 / lattice.step) + 1
    every = np.arange(-margin, slots[-1] + 1 + margin)
    source = np.full(every.size, -1)
    source[slots + margin] = np.arange(slots.size)
    places = lattice.places(every)
    year, phase = places.year, places.phase

    chosen = _chosen_phases(phase[margin:-margin], source[margin:-margin] >= 0, int(phase.max()))
    expected = chosen[phase]
    months: tuple[int, ...] = ()
    if not expected.all():
        phases = np.unique(phase)
        year = year + (phase >= _phase_that_opens_next_year(phases, chosen[phases]))
        counts = np.bincount(months_of(lattice, every[expected]))
        months = tuple(np.flatnonzero(counts > 0.3 * counts.max()).tolist())

    edges = lattice.starts(np.append(every, every[-1] + 1))
    if places.drift is not None:
        # The steps next to New Year stand for the days up to it, so a 53rd week adds no winter.
        turns = np.flatnonzero(np.diff(places.year)) + 1
        edges[turns] = lattice.calendar.month_start(12 * places.year[turns])
    kept, year = every[expected], year[expected]
    # Hourly sums stamped at their end leave the first day of a year just short.
    grace = int(0.99 / (lattice.step * lattice.calendar.year_length))
    first = year[kept < -grace].max(initial=year[0] - 1) + 1
    last = year[kept > slots[-1] + grace].min(initial=year[-1] + 1) - 1
    drift = None if places.drift is None else places.drift[expected]
    return Seasons(
        Places(year, phase[expected], places.part[expected], drift),
        np.diff(edges)[expected],
        source[expected],
        np.arange(first, last + 1),
        months,
        float(expected.mean()),
    )


def months_of(lattice: Lattice, slots: np.ndarray) -> np.ndarray:
    """The month, from 0, in which the middle of each slot lies."""
    return lattice.calendar.split((lattice.starts(slots) + lattice.starts(slots + 1)) / 2)[0] % 12


def _chosen_phases(phase: np.ndarray, present: np.ndarray, last: int) -> np.ndarray:
    """All phases, unless most of the gaps are the same phases left out of every year."""
    occurs = np.bincount(phase, minlength=last + 1)
    seen = np.bincount(phase[present], minlength=last + 1) > 0
    left_out = occurs[~seen].sum()
    recurs = np.median(occurs[phase[present]]) >= 2
    if recurs and left_out > 0 and 2 * left_out >= np.count_nonzero(~present):
        return seen
    return np.ones_like(seen)


def _phase_that_opens_next_year(phases: np.ndarray, chosen: np.ndarray) -> int:
    """The phase after the longest break, so that no season is cut at New Year."""
    at = np.flatnonzero(chosen)
    breaks = np.diff(at, prepend=at[-1] - chosen.size) - 1
    longest = int(breaks.argmax())
    if longest == 0 or breaks[0] > 0.08 * chosen.size or breaks[longest] < 0.1 * chosen.size:
        return int(phases[-1]) + 1
    return int(phases[at[longest]])


def choose_treatment(seasonal: str, lattice: Lattice | None, seasons: Seasons | None) -> str:
    """What `seasonal` comes to on this axis: "annual", "anomalies" or "none"."""
    if lattice is None:
        if seasonal in ("annual", "anomalies"):
            raise ValueError(
                f"seasonal={seasonal!r} needs dates, and the time axis has none; give it dates "
                "with .assign_coords, or use seasonal='none'"
            )
        return "none"
    if lattice.step > 0.5:
        return "none"
    years = 0 if seasons is None else seasons.whole_years.size
    if seasons is not None and seasons.share < NEARLY_ALL_YEAR:
        if seasonal in ("anomalies", "none"):
            raise ValueError(
                f"the record is a selection ({months_in_words(seasons.months)}), so its steps are "
                f"not evenly spaced as seasonal={seasonal!r} needs; use seasonal='annual' for one "
                "mean a year, or pass the whole year"
            )
        seasonal = "annual"
    if seasonal == "auto":
        if years >= YEARS_FOR_ANNUAL:
            return "annual"
        return "anomalies" if years >= YEARS_FOR_ANOMALIES else "none"
    if seasonal != "none" and years < 2:
        raise ValueError(
            f"seasonal={seasonal!r} needs at least 2 whole years and the record has {years}; "
            "use a longer record, or seasonal='none'"
        )
    return seasonal
