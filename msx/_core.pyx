"""The compiled kernels, which _kernels/README.md maps. The methods layer validates their input.

This source is built once for each instruction set, and msx._dispatch picks one at run time.

A pointer or buffer argument that is `const` is IN. The comment on a signature marks each of the
others as OUT, INOUT or WORK: scratch, which means nothing before the call or after it.
"""

include "_kernels/lanes.pxi"  # vectors of cells, and scratch memory
include "_kernels/constants.pxi"  # the tuning constants
include "_kernels/series.pxi"  # loading blocks; their mean, line and parabola
include "_kernels/ranks.pxi"  # sorting, and ranks
include "_kernels/spikes.pxi"  # taming
include "_kernels/differences.pxi"  # variogram sums
include "_kernels/noise.pxi"  # the long-run variance estimators
include "_kernels/burg.pxi"  # Burg's AR fit
include "_kernels/fit.pxi"  # the one noise fit, from those
include "_kernels/filtered.pxi"  # signs that a series has no noise
include "_kernels/screening.pxi"  # each cell's status; preparing a block
include "_kernels/regression.pxi"  # least squares under AR(1) noise
include "_kernels/features.pxi"  # the search for steps, ramps and bumps
include "_kernels/windows.pxi"  # kernel averages
include "_kernels/verdict.pxi"  # the statistic and the minimal intervals
include "_kernels/sizer.pxi"  # exact variances of the averages
include "_kernels/tables.pxi"  # reading null tables
include "_kernels/breaks.pxi"  # contrasts, and the fitted step or hinge
include "_kernels/gapped_breaks.pxi"  # the same with gaps
include "_kernels/job.pxi"  # what a call asks for, and its result rows
include "_kernels/analysis.pxi"  # the multiscale test of one block
include "_kernels/break_analysis.pxi"  # the break test of one block
include "_kernels/driver.pxi"  # the loop over cells
include "_kernels/selection.pxi"  # the value of a given rank
include "_kernels/pair_slopes.pxi"  # order statistics of the slopes of all pairs
include "_kernels/slopes.pxi"  # least-squares and Theil-Sen lines
include "_kernels/periods.pxi"  # the slopes of many periods
include "_kernels/variances.pxi"  # of weighted sums of AR noise
include "_kernels/covariates.pxi"  # multiple regression with gaps
include "_kernels/steps.pxi"  # from steps to groups, such as days to months
include "_kernels/years.pxi"  # from those to years
include "_kernels/partial_years.pxi"  # correcting the years that have gaps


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
    double[:, :, ::1] weights,  # OUT
):
    """Fill (half-width, centre, power) with each window's weight polynomial on complete data."""
    cdef Windows windows = windows_of(n_time, halfwidths, centres, deriv)
    cdef Scratch scratch = Scratch()
    cdef double* powers = <double*> scratch.take_bytes(n_time * MAX_MOMENTS * sizeof(double))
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


cdef int set_windows(Job* job, plan, Py_ssize_t n_time) except -1:  # INOUT job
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


cdef int set_search(
    FeatureJob* job, search, Py_ssize_t n_time, Py_ssize_t n_cells
) except -1:  # OUT job
    """Point the job at the arrays of a FeatureSearch, which the caller keeps alive."""
    offered = search.candidates
    cdef const int[:, ::1] knots = offered.knots
    cdef const int[::1] families = offered.families, paths = offered.paths
    cdef const Py_ssize_t[::1] stops = offered.stops
    cdef const double[:, ::1] impulses = offered.impulses
    cdef const double[:, :, ::1] norms = offered.norms
    cdef const double[::1] prices = offered.prices, markups = offered.markups
    cdef const double[::1] rhos = offered.rhos
    cdef double[::1] gain = search.gain, smooth = search.smooth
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
        &norms[0, 0, 0], &rhos[0], &paths[0], rules, search.rival_steps,
    )
    job.least_gain, job.gain, job.unexplained = search.least_gain, &gain[0], &unexplained[0]
    job.smooth, job.tails = &smooth[0], &tails[0]
    job.chosen, job.sizes = &chosen[0, 0], &sizes[0, 0]
    return 0


def scan(
    values,  # IN
    NoiseSpec noise,
    Screen screen,
    double[:, ::1] fields,  # OUT
    const double[::1] sigma=None,
    plan=None,  # IN
    critical=None,  # IN
    double[:, ::1] coefficients=None,  # OUT
    double[:, :, ::1] averages=None,  # OUT
    double[:, ::1] tamed=None,  # OUT
    search=None,  # INOUT
):
    """Screen each cell, fit its noise and, given a plan of windows, run the multiscale test.

    `Engine.scan` describes the arguments. `fields` is (len(FIELDS), cell), NaN where there is none.
    """
    cdef const double[::1] for_cells
    cdef FeatureJob features
    cdef const double[:, ::1] at_nodes
    cdef Job job
    if values.shape[1] == 0:
        return
    memset(&job, 0, sizeof(job))
    job.n_fields = N_FIELDS
    job.coefficients = NULL if coefficients is None else &coefficients[0, 0]
    job.averages = NULL if averages is None else &averages[0, 0, 0]
    job.tamed = NULL if tamed is None else &tamed[0, 0]
    if search is not None:
        set_search(&features, search, values.shape[0], values.shape[1])
        job.search = &features
    if plan is not None:
        set_windows(&job, plan, values.shape[0])
    if isinstance(critical, tuple):
        job.nodes = nodes_of(critical[0], critical[1])
        at_nodes = critical[2]
        job.critical = &at_nodes[0, 0]
    elif critical is not None:
        for_cells = critical
        job.own_critical = &for_cells[0]
    run(values, noise, screen, sigma, fields, &job)


def scan_breaks(
    values,  # IN
    Py_ssize_t window,
    int deriv,
    bint overlapping,
    const double[:, ::1] basis,
    const double[:, ::1] shapes,
    Py_ssize_t kink_window,
    const double[:, ::1] kinks,
    double bend_limit,
    NoiseSpec noise,
    Screen screen,
    const double[::1] sigma,
    double[:, ::1] fields,  # OUT
):
    """Find each cell's largest contrast of adjacent blocks, its break and its noise level.

    Parameters
    ----------
    values : float32 or float64 array, (time, cell), with any strides
    window : int
        The length of a block.
    deriv : {0, 1}
        Contrast two blocks for a step, or three for a hinge.
    overlapping : bool
        Whether the contrasts at all starts count, or only those at multiples of `window`.
    basis : array, (term, time)
        Orthonormal polynomials from the line up, to take out first: none, three or four.
    shapes : array, (start, 3 + term)
        For the step or hinge amid each contrast: one over the sum of squares that the basis
        leaves of it, without and with the last two terms; its mean; and its coefficients.
    kink_window, kinks : int, and array or None
        As `window` and `shapes`, for hinges that rival the break. The best of them is taken out
        where it explains about as much.
    bend_limit : float
        The last two polynomials are taken out only where their evidence exceeds this.
    noise, screen, sigma
        As in `scan`. With a basis, the noise is what the curve and the break leave.
    fields : array, (len(BREAK_FIELDS), cell)
        Receives the results. ``position`` and ``size`` are those of the least-squares break
        or, with an empty basis, of the largest contrast of block sums.
    """
    cdef Py_ssize_t n_time = values.shape[0], n_terms = basis.shape[0]
    cdef Py_ssize_t n_starts = n_time - (deriv + 2) * window + 1
    cdef Search search, rival
    cdef Job job
    if values.shape[1] == 0:
        return
    if not 0 < n_starts == shapes.shape[0] or shapes.shape[1] != FIRST_TERM + n_terms:
        raise ValueError("the shapes do not match the data")
    if basis.shape[1] != n_time or n_terms not in (0, 1 + N_BENDS, MAX_BASIS):
        raise ValueError("the basis does not match the data")
    search = Search(
        n_time, window, 1 if overlapping else window, deriv, n_terms,
        NULL, &shapes[0, 0], bend_limit, NULL,
    )
    if n_terms:
        search.basis = &basis[0, 0]
    memset(&job, 0, sizeof(job))
    job.n_fields, job.breaks = BREAK_N_FIELDS, &search
    if kinks is not None:
        if kinks.shape[0] != n_time - 3 * kink_window + 1 or kinks.shape[1] != shapes.shape[1]:
            raise ValueError("the kinks do not match the data")
        rival = Search(
            n_time, kink_window, 1, 1, n_terms, search.basis, &kinks[0, 0], bend_limit, NULL
        )
        job.kinks = &rival
    run(values, noise, screen, sigma, fields, &job)
