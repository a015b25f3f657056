"""Which steps a record is placed on, and which seasonal treatment it calls for or cannot have."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from msx.cf.assumptions import Assumption
from msx.cf.roles import Labelled
from msx.methods.constants import MIN_SAMPLES
from msx.methods.noise.noise_options import NoiseOptions
from msx.time.annual import AnnualValues
from msx.time.axis import months_in_words
from msx.time.binning import are_samples, binned_steps, one_a_year
from msx.time.errors import ChangeOfStep, UnevenAxis, too_empty
from msx.time.options import RecordOptions
from msx.time.regularize import Steps, find_steps
from msx.time.season_names import Season
from msx.time.seasons import Seasons, find_seasons
from msx.time.timestamps import Stamps, dated_by_length, find_stamps

YEARS_FOR_ANOMALIES = 3
#: Steps shorter than this, in years, follow single floods and storms, which no noise fit does.
_WITHIN_WEATHER = 9 / 365
#: The share of its steps that a record must have to be tested, by default.
_TESTABLE = NoiseOptions.declared["min_valid"].default
#: An axis with fewer of its slots filled than this is not a regular one with gaps.
_LEAST_FILLED = 0.2


def place_steps(
    obj: Labelled, dim: Hashable, options: RecordOptions
) -> tuple[Steps, Seasons | None]:
    """The steps as they are if those are even and well filled, and else in bins."""
    assert isinstance(options.season, Season | None)
    stamps = find_stamps(obj, dim)
    if stamps is not None and options.seasonal != "none":
        stamps = dated_by_length(stamps)
    try:
        steps = find_steps(obj, dim, stamps, len(options.season.months) if options.season else 0)
        seasons = _seasons_if_filled(steps)
        if stamps and is_sparse(options, steps, seasons) and are_samples(stamps):
            binned = binned_steps(dim, stamps, stamps.numbers)
            steps, seasons = (binned, _seasons_of(binned)) if binned else (steps, seasons)
    except UnevenAxis as fault:
        if not stamps or not stamps.format or not (binned := _in_bins(dim, stamps, fault, options)):
            raise
        steps, seasons = binned, _seasons_of(binned)
    if options.season is not None or options.year_start > 1:
        check_months_known(options, steps)
        seasons = _seasons_of(steps, options.season, options.year_start - 1)
    return steps, seasons


def _in_bins(
    dim: Hashable, stamps: Stamps, fault: UnevenAxis, options: RecordOptions
) -> Steps | None:
    """Dated stamps with this fault as samples in months or years, if they can be taken so."""
    if not isinstance(fault, ChangeOfStep):
        if yearly := one_a_year(dim, stamps, options.year_start - 1 or None):
            return yearly
        return binned_steps(dim, stamps, stamps.numbers) if are_samples(stamps) else None
    if fault.days > 32 or not (binned := binned_steps(dim, stamps, stamps.numbers)):
        return None
    remedy = (
        "if they are totals over their steps, or stand for different times of day, bring both "
        "parts to one step first, or keep one with .sel or a time range"
    )
    text = f"all values measure the same thing, though {stamps.name!r} {fault.change}"
    return replace(
        binned, assumed=(*binned.assumed, Assumption(text, remedy * (not fault.samples)))
    )


def _seasons_of(steps: Steps, season: Season | None = None, opens: int = 0) -> Seasons | None:
    return find_seasons(steps.frequency, steps.slots, season, opens) if steps.frequency else None


def _seasons_if_filled(steps: Steps) -> Seasons | None:
    def check(share: float) -> None:
        if steps.stamps is not None and steps.slots.size < _LEAST_FILLED * share * steps.size:
            raise too_empty(steps.stamps, np.arange(steps.slots.size)[steps.order], steps.slots)

    check(1 / 12 if steps.frequency else 1.0)  # before anything of that size is made
    seasons = _seasons_of(steps)
    check(seasons.share if seasons else 1.0)
    return seasons


def choose_treatment(
    options: RecordOptions, steps: Steps, seasons: Seasons | None, monthly_means: bool = False
) -> str:
    """What the options come to on this axis: "annual", "anomalies", "monthly" or "none".

    "auto" comes to "monthly" only if `monthly_means` suit the method.
    """
    seasonal, frequency = options.seasonal, steps.frequency
    asked = ", ".join(f"{name}=" for name in options.yearly) or f"seasonal={seasonal!r}"
    if options.yearly:
        seasonal = "annual"
    if frequency is None:
        if seasonal in ("annual", "anomalies", "monthly"):
            raise ValueError(_undated(asked, steps))
        return "none"
    if frequency.step > 0.5:
        if options.yearly.keys() - ({"year_start"} if steps.opens is not None else set()):
            raise ValueError(
                f"{asked} needs several steps a year, and the data is {frequency.name}; "
                "leave it out"
            )
        return "none"
    if steps.bins is not None and options.aggregate != "mean":
        raise ValueError(
            "the dates are irregular, so a total or an extreme would follow the number of "
            "samples; use aggregate='mean'"
        )
    if seasons is not None and not seasons.nearly_all_year:
        if seasonal in ("anomalies", "monthly", "none"):
            raise ValueError(
                f"the record is a selection ({months_in_words(seasons.months)}), so its steps are "
                f"not evenly spaced as seasonal={seasonal!r} needs; use seasonal='annual' for one "
                "mean a year, or pass the whole year"
            )
        seasonal = "annual"
    years = 0 if seasons is None else seasons.whole_years.size
    if seasonal == "auto":
        if _suits_annual_means(steps, seasons):
            return "annual"
        if years < YEARS_FOR_ANOMALIES:
            return "none"
        return "monthly" if monthly_means and frequency.step < _WITHIN_WEATHER else "anomalies"
    if seasonal != "none" and years < 2:
        whole_year = not options.yearly and (seasons is None or seasons.nearly_all_year)
        other = ", or seasonal='none'" * (whole_year and steps.size >= MIN_SAMPLES)
        raise ValueError(
            f"{asked} needs at least 2 whole years and the record has {years}; use a longer "
            f"record{other}"
        )
    return "anomalies" if seasonal == "monthly" and frequency.step > 1 / 13 else seasonal


def _suits_annual_means(steps: Steps, seasons: Seasons | None) -> bool:
    """Whether the axis leaves enough years with a mean, or else too few steps for anomalies."""
    if seasons is None or steps.frequency is None or seasons.whole_years.size < MIN_SAMPLES:
        return False
    if steps.slots.size == steps.size:
        return True
    has_mean = np.isfinite(AnnualValues.plan(seasons, steps.frequency)(np.ones(steps.slots.size)))
    hopeless = steps.slots.size < _TESTABLE * steps.size
    return bool(has_mean.sum() >= MIN_SAMPLES and (has_mean.mean() >= _TESTABLE or hopeless))


def is_sparse(options: RecordOptions, steps: Steps, seasons: Seasons | None) -> bool:
    """Whether "auto" would come to steps of which too few are on the axis to be tested."""
    if options.seasonal != "auto" or options.yearly or steps.slots.size >= _TESTABLE * steps.size:
        return False
    return (seasons is None or seasons.nearly_all_year) and not _suits_annual_means(steps, seasons)


def check_months_known(options: RecordOptions, steps: Steps) -> None:
    """Refuse options that name months on an axis that does not tell them."""
    if steps.stamps and steps.stamps.format and not steps.stamps.format.knows_months:
        raise ValueError(_undated("season=" if options.season else "year_start=", steps))


def _undated(asked: str, steps: Steps) -> str:
    dates = f"xr.date_range('1950', periods={steps.n_input}, freq='MS', use_cftime=True)"
    other = "use seasonal='none'" if asked.startswith("seasonal") else "leave it out"
    return (
        f"{asked} needs dates, and the time axis has none; give it its own, as in "
        f".assign_coords({{{steps.dim!r}: {dates}}}), or {other}"
    )
