"""Place the steps of a record on a regular axis and in their years, in bins if need be."""

from collections.abc import Hashable

import numpy as np

from msx.field.seasonal.record_options import RecordOptions
from msx.field.seasonal.season_names import Season
from msx.field.seasonal.seasons import Seasons, find_seasons
from msx.field.seasonal.treatment import check_months_known, is_sparse
from msx.field.time.binning import are_samples, binned_steps
from msx.field.time.elapsed import dated_by_length
from msx.field.time.faults import UnevenAxis, too_empty
from msx.field.time.stamps import Labelled, find_stamps
from msx.field.time.steps import Steps, find_steps

#: An axis with fewer of its slots filled than this is not a regular one with gaps.
_LEAST_FILLED = 0.2


def place_steps(
    obj: Labelled, dim: Hashable, options: RecordOptions
) -> tuple[Steps, Seasons | None]:
    """The steps as they are if those are even and well filled, and else in bins."""
    stamps = find_stamps(obj, dim)
    if stamps is not None and options.seasonal != "none":
        stamps = dated_by_length(stamps)

    def in_bins() -> Steps | None:
        if stamps is None or stamps.format is None or not are_samples(stamps):
            return None
        return binned_steps(dim, stamps, stamps.numbers)

    try:
        steps = find_steps(obj, dim, stamps)
        seasons = _seasons_if_filled(steps)
        if is_sparse(options, steps, seasons) and (binned := in_bins()):
            steps, seasons = binned, _seasons_of(binned)
    except UnevenAxis:
        if (binned := in_bins()) is None:
            raise
        steps, seasons = binned, _seasons_of(binned)
    if options.season is not None or options.year_start > 1:
        check_months_known(options, steps)
        assert isinstance(options.season, Season | None)
        seasons = _seasons_of(steps, options.season, options.year_start - 1)
    return steps, seasons


def _seasons_of(steps: Steps, season: Season | None = None, opens: int = 0) -> Seasons | None:
    return find_seasons(steps.lattice, steps.slots, season, opens) if steps.lattice else None


def _seasons_if_filled(steps: Steps) -> Seasons | None:
    def check(share: float) -> None:
        if steps.stamps is not None and steps.slots.size < _LEAST_FILLED * share * steps.size:
            raise too_empty(steps.stamps, np.arange(steps.slots.size)[steps.order], steps.slots)

    check(1 / 12 if steps.lattice else 1.0)  # before anything of that size is made
    seasons = _seasons_of(steps)
    check(seasons.share if seasons else 1.0)
    return seasons
