"""The compiled kernels. The methods layer validates their input; see msx.methods.engine.

This source is built once for each instruction set, and msx._dispatch picks one at run time.
"""

include "_kernels/lanes.pxi"
include "_kernels/series.pxi"
include "_kernels/ranks.pxi"
include "_kernels/pair_slopes.pxi"
include "_kernels/slopes.pxi"
include "_kernels/spikes.pxi"
include "_kernels/differences.pxi"
include "_kernels/noise.pxi"
include "_kernels/burg.pxi"
include "_kernels/filtered.pxi"
include "_kernels/fit.pxi"
include "_kernels/regression.pxi"
include "_kernels/features.pxi"
include "_kernels/windows.pxi"
include "_kernels/verdict.pxi"
include "_kernels/sizer.pxi"
include "_kernels/tables.pxi"
include "_kernels/job.pxi"
include "_kernels/analysis.pxi"
include "_kernels/driver.pxi"
include "_kernels/breaks.pxi"
include "_kernels/break_driver.pxi"


def lane_counts():
    """How many cells this build works on at once, and how many the processor could."""
    return LANES, widest_lanes()


cdef Windows windows_of(
    Py_ssize_t n_time, const Py_ssize_t[::1] halfwidths, const Py_ssize_t[::1] centres, int deriv
) noexcept:
    cdef Py_ssize_t n_rows = halfwidths.shape[0], n_columns = centres.shape[0]
    return Windows(
        n_time, n_rows, n_columns, &halfwidths[0], &centres[0], NULL, deriv, False, False, -1
    )


def window_weights(
    Py_ssize_t n_time,
    const Py_ssize_t[::1] halfwidths,
    const Py_ssize_t[::1] centres,
    int deriv,
    const Py_ssize_t[:, ::1] segments,
    double heaviest,
    double[:, :, ::1] weights,
):
    """Fill (half-width, centre, power) with each window's weight polynomial on complete data."""
    cdef Windows windows = windows_of(n_time, halfwidths, centres, deriv)
    cdef Scratch scratch = Scratch()
    cdef double* powers = <double*> scratch.take(n_time * MAX_MOMENTS)
    cdef const Segment* segment
    cdef double* out = &weights[0, 0, 0]
    cdef double term
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(n_time):
            term = 1
            for k in range(MAX_MOMENTS):
                powers[i * MAX_MOMENTS + k] = powers[(i - 1) * MAX_MOMENTS + k] + term if i else 0
                term *= i
        for i in range(segments.shape[0]):
            segment = <const Segment*> &segments[i, 0]
            if deriv == 2:
                complete_weights(<const Quadratic*> NULL, &windows, segment, powers, heaviest, out)
            else:
                complete_weights(<const Linear*> NULL, &windows, segment, powers, heaviest, out)


cdef int set_windows(Job* job, plan, Py_ssize_t n_time) except -1:
    """Point the job at the arrays of a WindowPlan, which the caller keeps alive."""
    cdef const double[:, :, ::1] weights = plan.weights
    cdef const double[::1] corrections = plan.corrections
    cdef const Py_ssize_t[:, ::1] segments
    cdef const int[::1] slots
    if plan.n_time != n_time:
        raise ValueError(f"the windows are for {plan.n_time} steps, but the data has {n_time}")
    job.windows = windows_of(n_time, plan.halfwidths, plan.centres, plan.deriv)
    job.windows.weights = &weights[0, 0, 0]
    job.windows.signed_ends, job.windows.centred = plan.signed_ends, plan.centred
    job.windows.whole_column = -1 if plan.whole_column is None else plan.whole_column
    job.corrections = &corrections[0]
    for gaps in range(2):
        segments, slots = plan.layouts[gaps]
        job.slots[gaps] = &slots[0]
        job.segments[gaps] = <const Segment*> &segments[0, 0]
        job.n_segments[gaps] = segments.shape[0]
    return 0


cdef int set_search(FeatureJob* job, search, Py_ssize_t n_time, Py_ssize_t n_cells) except -1:
    """Point the job at the arrays of a FeatureSearch, which the caller keeps alive."""
    offered = search.candidates
    cdef const int[:, ::1] knots = offered.knots, paths = offered.paths
    cdef const int[::1] families = offered.families
    cdef const Py_ssize_t[::1] stops = offered.stops
    cdef const double[:, ::1] impulses = offered.impulses
    cdef const double[:, :, ::1] norms = offered.norms
    cdef const double[::1] prices = offered.prices, markups = offered.markups
    cdef const double[::1] rhos = offered.rhos, bars = offered.bars
    cdef double[::1] gain = search.gain, calm = search.calm
    cdef double[::1] unexplained = search.unexplained, tails = search.tails
    cdef int[:, ::1] chosen = search.chosen
    cdef double[:, ::1] sizes = search.sizes
    if offered.n_time != n_time or chosen.shape[0] != n_cells:
        raise ValueError("the search for features does not match the data")
    if chosen.shape[1] > MAX_FEATURES or rhos.shape[0] > MAX_RHOS:
        raise ValueError("the search for features is too large for the kernel")
    cdef Selection rules = search.rules
    job.candidates = Candidates(
        knots.shape[0], stops.shape[0], rhos.shape[0], paths.shape[0], chosen.shape[1],
        &knots[0, 0], &families[0], &stops[0], &impulses[0, 0], &prices[0], &markups[0],
        &norms[0, 0, 0], &rhos[0], &paths[0, 0], &bars[0], rules,
    )
    job.least_gain, job.gain, job.unexplained = search.least_gain, &gain[0], &unexplained[0]
    job.calm, job.tails, job.chosen, job.sizes = &calm[0], &tails[0], &chosen[0, 0], &sizes[0, 0]
    return 0


def scan(
    values,
    NoiseSpec noise,
    Screen screen,
    double[:, ::1] fields,
    const double[::1] sigma=None,
    plan=None,
    critical=None,
    double[:, ::1] coefficients=None,
    double[:, :, ::1] averages=None,
    double[:, ::1] tamed=None,
    search=None,
):
    """Screen each cell, fit its noise and, given a plan of windows, run the multiscale test.

    Parameters
    ----------
    values : float32 or float64 array, (time, cell), with any strides
    noise, screen : dict
        The members of NoiseSpec and of Screen.
    fields : array, (len(FIELDS), cell)
        Receives the results, and NaN where there is none.
    sigma : array, (cell,), optional
        Known long-run standard deviations, in place of the fit.
    plan : WindowPlan, optional
    critical : (shares, sums, values), or array, (cell,), optional
        The critical values at the nodes of a null table, or each cell's own. Without them
        nothing rejects.
    coefficients : array, (cell, lag), optional
        Receives the AR coefficients of the cells tested.
    averages : array, (cell, half-width, centre), optional
        Receives the kernel averages of the cells that pass the screening.
    tamed : array, (cell, time), optional
        Receives those cells' series with their spikes pulled back. A gap holds the mean.
    search : FeatureSearch, optional
        Receives each cell's features. The noise is then fitted to what they leave, and a cell's
        fit is of use only if its gain exceeds the search's least.
    """
    cdef const double[::1] for_cells
    cdef FeatureJob features
    cdef const double[:, ::1] at_nodes
    cdef Job job
    job.n_cells = values.shape[1]
    if job.n_cells == 0:
        return
    if fields.shape[0] != N_FIELDS or fields.shape[1] != job.n_cells:
        raise ValueError("the result matrix does not match the data")
    job.noise, job.screen = noise, screen
    job.fields = &fields[0, 0]
    job.sigma = NULL
    if sigma is not None:
        job.sigma = &sigma[0]
    job.coefficients = NULL if coefficients is None else &coefficients[0, 0]
    job.averages = NULL if averages is None else &averages[0, 0, 0]
    job.tamed = NULL if tamed is None else &tamed[0, 0]
    job.search = NULL
    if search is not None:
        set_search(&features, search, values.shape[0], job.n_cells)
        job.search = &features
    job.windows.n_rows = job.windows.n_columns = 0
    if plan is not None:
        set_windows(&job, plan, values.shape[0])
    job.critical = job.own_critical = NULL
    if isinstance(critical, tuple):
        job.nodes = nodes_of(critical[0], critical[1])
        at_nodes = critical[2]
        job.critical = &at_nodes[0, 0]
    elif critical is not None:
        for_cells = critical
        job.own_critical = &for_cells[0]
    if values.itemsize == 4:
        run_job[float](values, &job)
    else:
        run_job[double](values, &job)
