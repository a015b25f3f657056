# The break test's loop over cells.

cdef enum:  # the rows of the result matrix
    BREAK_STATUS
    BREAK_N_VALID
    BREAK_N_OUTLIERS
    BREAK_STATISTIC
    BREAK_POSITION
    BREAK_SIZE
    BREAK_LRV
    BREAK_AR_SUM
    BREAK_N_FIELDS

BREAK_FIELDS = ("status", "n_valid", "n_outliers", "statistic", "position", "size", "lrv", "ar_sum")

cdef struct BreakJob:
    Py_ssize_t n_cells
    Search search
    Search rival  # for a kink; none without shapes
    NoiseSpec noise
    Screen screen  # a series with any gap has too few values
    const double* sigma  # NULL: estimate it
    double* fields  # (field, cell)


cdef void find_variance(
    const BreakJob* job, const Block* block, const Survey* seen, Py_ssize_t first, NoiseWork* work,
    NoiseFit* fit,
) noexcept nogil:
    """Fit the noise in `block`, or take the known sigma. The variance is NaN if it is of no use."""
    cdef lanes sigma = splat(1)
    cdef int lane
    if job.sigma == NULL:
        fit_noise(&job.noise, block, seen, work, fit)
        return
    for lane in range(min(<Py_ssize_t> LANES, job.n_cells - first)):
        put(&sigma, lane, job.sigma[first + lane])
    fit.lrv, fit.ar_sum = keep(sigma, sigma * sigma), splat(0)


cdef void analyse_breaks(
    const BreakJob* job, lanes* y, Py_ssize_t first, lanes* work, NoiseWork* noise_work
) noexcept nogil:
    """Screen one block of series, find their breaks, fit their noise and write the results."""
    cdef const Search* search = &job.search
    cdef Py_ssize_t n_time = search.n_time, n_cells = job.n_cells
    cdef Survey seen = survey(y, n_time)
    cdef lanes piled = splat(0), filtered = piled, moved = piled
    cdef Block block
    cdef Polynomial curve
    cdef Break found
    cdef NoiseFit fit
    cdef double* out
    cdef int lane, field, status
    if any_greater(seen.count, splat(n_time - 1)):
        block.n_time, block.y, block.present, block.used = n_time, y, NULL, LANES
        piled = is_piled(&job.screen, y, n_time, &seen)
        subtract_level(&block, seen.total / seen.count)
        curve = fit_polynomial(&block)
        if job.screen.refuse_filtered:
            filtered = looks_filtered(&block, &curve)
        if job.noise.tame:
            moved = tame(&block, noise_work.series)
            curve = fit_polynomial(&block)
        separate(search, &job.rival, y, curve.terms[0], work, &found)
        scan_contrasts(search, work, work + n_time, &found)
        find_variance(job, &block, &seen, first, noise_work, &fit)
    for lane in range(min(<Py_ssize_t> LANES, n_cells - first)):
        if get(seen.count, lane) < n_time:
            status = TOO_FEW_VALUES if get(seen.count, lane) else NO_DATA
        elif get(seen.low, lane) == get(seen.high, lane):
            status = CONSTANT
        else:
            status = status_of_fit(get(fit.lrv, lane), get(piled, lane), get(filtered, lane))
        out = job.fields + first + lane
        for field in range(BREAK_N_FIELDS):
            out[field * n_cells] = NAN
        out[BREAK_STATUS * n_cells] = status
        out[BREAK_N_VALID * n_cells] = get(seen.count, lane)
        out[BREAK_N_OUTLIERS * n_cells] = get(moved, lane) if status == TESTED else 0
        if status == TESTED:
            out[BREAK_STATISTIC * n_cells] = (
                get(found.largest, lane) / search.window / sqrt(get(fit.lrv, lane))
            )
            out[BREAK_POSITION * n_cells] = floor(get(corner_of(search, found.start), lane))
            out[BREAK_SIZE * n_cells] = get(found.size, lane)
            out[BREAK_LRV * n_cells] = get(fit.lrv, lane)
            out[BREAK_AR_SUM * n_cells] = get(fit.ar_sum, lane)


cdef int run_break_job(const real[:, :] values, const BreakJob* job) except -1:
    """Take scratch memory for this call and work through the cells without the GIL."""
    cdef Py_ssize_t n_time = values.shape[0], first = 0, block, n_blocks
    cdef Py_ssize_t panel_blocks = blocks_per_panel(n_time)
    cdef Scratch scratch = Scratch()
    cdef lanes* panel = scratch.take(panel_blocks * n_time)
    cdef lanes* work = scratch.take(2 * n_time + 1)
    cdef NoiseWork noise_work = take_noise_work(scratch, &job.noise, n_time)
    with nogil:
        while first < job.n_cells:
            n_blocks = min(panel_blocks, (job.n_cells - first + LANES - 1) // LANES)
            load_panel(values, first, n_blocks, panel)
            for block in range(n_blocks):
                analyse_breaks(job, panel + block * n_time, first, work, &noise_work)
                first += LANES
    return 0


def scan_breaks(
    values,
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
    double[:, ::1] fields,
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
    cdef BreakJob job
    job.n_cells = values.shape[1]
    if job.n_cells == 0:
        return
    if not 0 < n_starts == shapes.shape[0] or shapes.shape[1] != FIRST_TERM + n_terms:
        raise ValueError("the shapes do not match the data")
    if basis.shape[1] != n_time or n_terms not in (0, 3, MAX_BASIS):
        raise ValueError("the basis does not match the data")
    if fields.shape[0] != BREAK_N_FIELDS or fields.shape[1] != job.n_cells:
        raise ValueError("the result matrix does not match the data")
    job.search = Search(
        n_time, window, 1 if overlapping else window, deriv, n_terms,
        NULL, &shapes[0, 0], bend_limit,
    )
    if n_terms:
        job.search.basis = &basis[0, 0]
    job.rival = Search(n_time, kink_window, 1, 1, n_terms, NULL, NULL, bend_limit)
    if kinks is not None:
        if kinks.shape[0] != n_time - 3 * kink_window + 1 or kinks.shape[1] != shapes.shape[1]:
            raise ValueError("the kinks do not match the data")
        job.rival.basis, job.rival.shapes = job.search.basis, &kinks[0, 0]
    job.noise, job.screen, job.fields, job.sigma = noise, screen, &fields[0, 0], NULL
    if sigma is not None:
        job.sigma = &sigma[0]
    if values.itemsize == 4:
        run_break_job[float](values, &job)
    else:
        run_break_job[double](values, &job)
