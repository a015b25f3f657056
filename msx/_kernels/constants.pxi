# The tuning constants of the kernels. docs/specification.md says how each is used and what is lost
# without it. Those that Python needs are in msx/methods/constants.py.

cpdef enum:  # these size arrays
    SLOW_WAVES = 3  # more would reach the periods that the AR fit sees well enough
    MAX_FEATURES = 16

cdef struct Tuning:
    double step_clip, step_per_sd, spike_from, end_from, full_pull, steep_flank
    double alike_share, rounding_limit, no_unit, off_unit, least_bend, no_bend
    int clip_rounds, longest_reach, fewest_runs
    int least_percent, least_samples, last_gap_lag, shortest_hole, longest_link

cdef Tuning tuning

# Spikes.
tuning.step_clip = 2.5  # in mean steps; a Gaussian step is longer 5% of the time
tuning.clip_rounds = 2  # each starts from the scale that the last has found
tuning.step_per_sd = 1.1  # the clipped mean step of white noise of standard deviation 1
tuning.spike_from = 3  # robust standard deviations off the running median that are left alone
tuning.end_from = 2  # the same at the ends, where odd values are common and weigh the most
tuning.full_pull = 2.5  # of the excess, so all the way back from 5 standard deviations
tuning.steep_flank = 0.4  # of either limit; two such steps in a row are rare in noise alone

# Series with no noise to fit.
tuning.alike_share = 0.4  # of neighbouring fourth differences share a sign; white noise has 0.2
tuning.rounding_limit = 17.5  # in squared units: three times the 70 / 12 of rounding
tuning.no_unit = 0.05  # of the root mean square; within that limit, a unit is over 0.23 of it
tuning.off_unit = 0.05  # in units; a tenth of unrounded values lie this near a whole one
tuning.least_bend = 0.01  # in standard deviations; AR(1) 0.97 noise bends by about 0.3
tuning.no_bend = 1e-3  # of that limit; less is the floating-point error of an exact zero
tuning.fewest_runs = 10  # fewer unbroken runs of values say too little about a correlation

# Gaps.
tuning.least_percent = 60  # of its values that a window needs; over half cannot all lie on one side
tuning.least_samples = 4  # and how many: one more than a parabola passes through
tuning.last_gap_lag = 5  # `gap_share` averages the lags from 2, the first with four distinct values
tuning.shortest_hole = 5  # gaps in a row; with 30% missing at random, 0.2% of steps start one
tuning.longest_reach = 3  # across a longer gap, a flank says little about the next value
tuning.longest_link = 3  # the search takes values that are further apart as independent


def constants(**changes):
    """All of the above. `changes` are for the benchmark that switches each rule off in turn."""
    global tuning
    if changes:
        tuning = <dict> tuning | changes
    return <dict> tuning | {"slow_waves": SLOW_WAVES, "max_features": MAX_FEATURES}
