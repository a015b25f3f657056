"""How the steps of a sub-annual record fall into seasons and years."""

from dataclasses import dataclass

import numpy as np

from msx.time.axis import months_in_words
from msx.time.frequencies import Frequency, MonthFrequency, Places
from msx.time.season_names import Season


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
    #: The month, from 0, with which a year begins.
    opens: int
    share: float

    @property
    def nearly_all_year(self) -> bool:
        """Whether a selection can also be taken as a record with gaps."""
        return self.share >= 0.75


def find_seasons(
    frequency: Frequency, slots: np.ndarray, season: Season | None = None, opens: int = 0
) -> Seasons | None:
    """Sort steps into years; None if they are not sub-annual or span less than a year.

    A year begins with the month `opens`, from 0, and has only its `season` if there is one.
    """
    if frequency.step > 0.5 or (slots[-1] + 1) * frequency.step < 0.98:
        return None
    margin = int(1.05 / frequency.step) + 1
    every = np.arange(-margin, slots[-1] + 1 + margin)
    source = np.full(every.size, -1)
    source[slots + margin] = np.arange(slots.size)
    places = frequency.places(every)
    year, phase = places.year, places.phase

    chosen = _chosen_phases(phase[margin:-margin], source[margin:-margin] >= 0, int(phase.max()))
    expected = chosen[phase]
    months: tuple[int, ...] = ()
    turn = int(phase.max()) + 1  # the phase that opens the next year
    if season or opens or not expected.all():
        month = _months_of(frequency, every, phase)
        if season:
            _check_steps_fit(frequency, season, month[expected])
            expected &= np.isin(month, season.months)
        if not expected.all():
            counts = np.bincount(month[expected])
            months = tuple(np.flatnonzero(counts > 0.3 * counts.max()).tolist())
        if season and not opens and season.months[0] > season.months[-1]:
            opens = season.months[0]
        if opens:
            _check_opening(frequency, opens, season.months if season else months)
            turn = int(phase[month >= opens].min(initial=turn))
        elif not season:
            phases = np.unique(phase)
            turn = _phase_that_opens_next_year(phases, chosen[phases])
            opens = int(month[phase >= turn].min(initial=12)) % 12
        year = year + (phase >= turn)

    edges = frequency.starts(np.append(every, every[-1] + 1))
    if places.drift is not None:
        # The steps next to New Year stand for the days up to it, so a 53rd week adds no winter.
        turns = np.flatnonzero(np.diff(places.year)) + 1
        edges[turns] = frequency.calendar.month_start(12 * places.year[turns])
        if opens and not months:  # nor, in a water year, a week of autumn
            turns = np.flatnonzero(np.diff(year)) + 1
            edges[turns] = frequency.calendar.from_years(
                places.year[turns] + turn / (phase.max() + 1)
            )
    kept, year = every[expected], year[expected]
    # Hourly sums stamped at their end leave the first day of a year just short.
    grace = int(0.99 / (frequency.step * frequency.calendar.year_length))
    first = year[kept < -grace].max(initial=year[0] - 1) + 1
    last = year[kept > slots[-1] + grace].min(initial=year[-1] + 1) - 1
    drift = None if places.drift is None else places.drift[expected]
    return Seasons(
        Places(year, phase[expected], places.part[expected], drift),
        np.diff(edges)[expected],
        source[expected],
        np.arange(first, last + 1),
        months,
        opens,
        float(expected.mean()),
    )


def _months_of(frequency: Frequency, slots: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """The month, from 0, in which each slot's phase mostly has its middle: weeks drift."""
    if isinstance(frequency, MonthFrequency):
        return frequency.middle_months(slots) % 12
    month = (
        frequency.calendar.split((frequency.starts(slots) + frequency.starts(slots + 1)) / 2)[0]
        % 12
    )
    votes = np.bincount(12 * phase + month, minlength=12 * phase.max() + 12)
    return votes.reshape(-1, 12).argmax(axis=1)[phase]


def _check_steps_fit(frequency: Frequency, season: Season, months: np.ndarray) -> None:
    """Refuse a season that the steps, whose middles lie in `months`, do not make up."""
    spans = [{month} for month in set(months.tolist())]
    if isinstance(frequency, MonthFrequency):
        slots = np.flatnonzero(np.isin(frequency.middle_months(np.arange(12)) % 12, months))
        edges = zip(frequency.first_months(slots), frequency.first_months(slots + 1), strict=True)
        spans = [{month % 12 for month in range(*each)} for each in edges]
    width = max(map(len, spans))
    if set().union(*(span for span in spans if span <= set(season.months))) != set(season.months):
        there = months_in_words(tuple(sorted(set().union(*spans))))
        steps = f"its steps are {frequency.name}" if width > 1 else f"it has only {there}"
        raise ValueError(
            f"the record does not make up the season {season}, as {steps}; choose a season of "
            "whole steps that it has, or leave season out"
        )


def _check_opening(frequency: Frequency, opens: int, months: tuple[int, ...]) -> None:
    """Refuse a year that would begin within a step, or within the season."""
    if isinstance(frequency, MonthFrequency):
        starts = np.unique(frequency.first_months(np.arange(12)) % 12)
        if opens not in starts:
            raise ValueError(
                f"year_start={opens + 1} lies within one of the {frequency.name} steps; use a "
                f"month in which one begins, such as year_start={starts[starts > 0][0] + 1}"
            )
    if len(months) < 12 and {opens, opens - 1} <= set(months):
        raise ValueError(
            f"year_start={opens + 1} would cut {months_in_words(months)} in two; leave it out"
        )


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
