"""Which seasonal treatment a record calls for, and which it cannot have."""

import numpy as np

from msx.field.seasonal.annual_values import AnnualValues
from msx.field.seasonal.record_options import RecordOptions
from msx.field.seasonal.seasons import Seasons
from msx.field.time.steps import Steps
from msx.field.time.time_axis import months_in_words
from msx.methods.common.status import MIN_SAMPLES
from msx.methods.noise.noise_options import NoiseOptions

YEARS_FOR_ANOMALIES = 3
#: The share of its steps that a record must have to be tested, by default.
_TESTABLE = NoiseOptions.declared["min_valid"].default


def choose_treatment(options: RecordOptions, steps: Steps, seasons: Seasons | None) -> str:
    """What the options come to on this axis: "annual", "anomalies" or "none"."""
    seasonal, lattice = options.seasonal, steps.lattice
    asked = ", ".join(f"{name}=" for name in options.yearly) or f"seasonal={seasonal!r}"
    if options.yearly:
        seasonal = "annual"
    if lattice is None:
        if seasonal in ("annual", "anomalies"):
            raise ValueError(_undated(asked, steps))
        return "none"
    if lattice.step > 0.5:
        if options.yearly:
            raise ValueError(
                f"{asked} needs several steps a year, and the data is {lattice.name}; leave it out"
            )
        return "none"
    if steps.bins is not None and options.aggregate != "mean":
        raise ValueError(
            "the dates are irregular, so a total or an extreme would follow the number of "
            "samples; use aggregate='mean'"
        )
    if seasons is not None and not seasons.nearly_all_year:
        if seasonal in ("anomalies", "none"):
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
        return "anomalies" if years >= YEARS_FOR_ANOMALIES else "none"
    if seasonal != "none" and years < 2:
        whole_year = not options.yearly and (seasons is None or seasons.nearly_all_year)
        other = ", or seasonal='none'" * (whole_year and steps.size >= MIN_SAMPLES)
        raise ValueError(
            f"{asked} needs at least 2 whole years and the record has {years}; use a longer "
            f"record{other}"
        )
    return seasonal


def _suits_annual_means(steps: Steps, seasons: Seasons | None) -> bool:
    """Whether the axis leaves enough years with a mean, or else too few steps for anomalies."""
    if seasons is None or steps.lattice is None or seasons.whole_years.size < MIN_SAMPLES:
        return False
    if steps.slots.size == steps.size:
        return True
    has_mean = np.isfinite(AnnualValues.plan(seasons, steps.lattice)(np.ones(steps.slots.size)))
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
