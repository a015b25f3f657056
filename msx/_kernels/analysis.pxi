# The multiscale test of one block. Start at `analyse`, at the end.


cdef void pass_row(
    const Job* job, const Block* block, const Segment* segment, Py_ssize_t row, const lanes* psi,
    Verdict* verdict,
) noexcept nogil:  # INOUT verdict; OUT job.averages
    """Judge one row of a segment, and keep its averages if they are wanted."""
    cdef const Windows* windows = &job.windows
    cdef Py_ssize_t column
    cdef double* target
    cdef int lane
    judge_row(windows, segment, row, psi, job.corrections[row], verdict)
    if job.averages != NULL:
        for lane in range(block.used):
            target = job.averages + (block.cell[lane] * windows.n_rows + row) * windows.n_columns
            for column in range(segment.first_column, segment.stop_column):
                target[column] = get(psi[column], lane)


cdef bint has_known_gaps(Work* work, const Block* block) noexcept nogil:  # INOUT work
    """Whether the weights that are kept are for this block's gaps, as they will be afterwards."""
    cdef size_t size = block.n_time * sizeof(lanes)
    if work.weighted == NULL:
        return False
    if memcmp(work.weighted, block.present, size) == 0:
        return True
    memcpy(work.weighted, block.present, size)
    return False


cdef void scan_windows(
    const Fit* fit, const Job* job, Work* work, const Block* block, Verdict* verdict
) noexcept nogil:  # INOUT work, verdict; OUT job.averages
    """Pass every row of every segment to the verdict."""
    cdef const Windows* windows = &job.windows
    cdef const Segment* segment
    cdef bint gaps = block.present != NULL, new_gaps = gaps and not has_known_gaps(work, block)
    cdef Py_ssize_t i, row
    cdef const int* slots
    cdef lanes* weights = work.weights
    for i in range(job.n_segments[gaps]):
        segment = job.segments[gaps] + i
        slots = job.slots[gaps] + segment.first_slot - segment.start
        running_moments(block.y, segment, slots, terms_of(fit), work.sums)
        if new_gaps:
            running_moments(block.present, segment, slots, moments_of(fit), work.present_sums)
        for row in range(segment.first_row, segment.stop_row):
            if work.weighted != NULL:
                weights = work.weights + row * windows.n_columns * (degree_of(fit) + 2)
            if new_gaps:
                gapped_weights(fit, windows, segment, row, slots, work.present_sums, weights)
            if gaps:
                gapped_row(fit, windows, segment, row, slots, work.sums, weights, work.psi)
            else:
                complete_row(fit, windows, segment, row, slots, work.sums, work.psi)
            pass_row(job, block, segment, row, work.psi, verdict)


cdef lanes critical_values(
    const Job* job, const Block* block, lanes ar_sum, lanes share
) noexcept nogil:
    cdef lanes critical = splat(INFINITY)
    cdef Place place
    cdef int lane
    for lane in range(block.used):
        if job.own_critical != NULL:
            put(&critical, lane, job.own_critical[block.cell[lane]])
        elif job.critical != NULL:
            place = locate(&job.nodes, get(ar_sum, lane), get(share, lane))
            put(&critical, lane, blend(&place, job.critical, 1))
    return critical


cdef void report_verdict(
    const Verdict* verdict, int lane, Py_ssize_t n_time, double* out, Py_ssize_t n_cells
) noexcept nogil:  # OUT out
    cdef double statistic = get(verdict.statistic, lane), critical = get(verdict.critical, lane)
    cdef bint found[2]
    cdef const Span* span
    cdef int side, shift
    for side in range(2):
        span = &verdict.spans[side]
        shift = side * (DECREASE_START - INCREASE_START)
        found[side] = get(span.first, lane) < INFINITY
        if found[side]:
            out[(INCREASE_START + shift) * n_cells] = unpack(get(span.first, lane), n_time)
            out[(INCREASE_END + shift) * n_cells] = unpack(get(span.last, lane), n_time)
            out[(INCREASE_BY + shift) * n_cells] = floor(get(span.first, lane) / n_time)
    out[STATISTIC * n_cells] = statistic
    out[CRITICAL_VALUE * n_cells] = critical
    if found[0]:
        out[DIRECTION * n_cells] = BOTH if found[1] else INCREASE
    elif found[1]:
        out[DIRECTION * n_cells] = DECREASE
    else:
        out[DIRECTION * n_cells] = UNPROVEN_SIGN if statistic > critical else NO_DIRECTION


cdef void report_tamed(
    const Job* job, const Block* block, lanes mean
) noexcept nogil:  # OUT job.tamed
    cdef Py_ssize_t t
    cdef int lane
    for lane in range(block.used):
        for t in range(block.n_time):
            job.tamed[block.cell[lane] * block.n_time + t] = get(block.y[t] + mean, lane)


cdef bint take_out_features(
    const Job* job, Work* work, const Block* block, const Prepared* known, Block* noise
) noexcept nogil:  # INOUT work, noise; OUT job.search
    """Search a block for features and report them. If any lane's may count, `noise` loses them."""
    cdef const FeatureJob* search = job.search
    cdef int j, lane, most = search.candidates.most_features
    cdef Py_ssize_t t
    cdef Block spiky = block[0]
    cdef Features found
    cdef Polynomial curve
    cdef lanes scale = robust_steps(block, work.noise.series).scale
    subtract_curve(block, &known.curve, 1, noise.y)
    cdef lanes smooth = smooth_share(noise, known.curve.norms[0])
    select_features(&search.candidates, &work.features, noise, known.curve.norms[0], scale, &found)
    for lane in range(block.used):
        search.gain[block.cell[lane]] = get(found.gain, lane)
        search.smooth[block.cell[lane]] = get(smooth, lane)
    if not any_greater(found.gain, splat(search.least_gain)):
        return False
    remove_features(&search.candidates, &work.features, noise, &found)
    curve = fit_polynomial(noise)
    subtract_curve(noise, &curve, job.noise.degree, noise.y)

    spiky.y = work.given
    cdef lanes variation = sum_of_squares(&spiky)
    for t in range(block.n_time):
        spiky.y[t] += noise.y[t] - block.y[t]
    cdef lanes share = sum_of_squares(&spiky) / variation
    cdef lanes tails = tail_weight(&spiky, work.noise.series)
    for lane in range(block.used):
        search.unexplained[block.cell[lane]] = get(share, lane)
        search.tails[block.cell[lane]] = get(tails, lane)
        for j in range(most):
            search.chosen[block.cell[lane] * most + j] = <int> get(found.chosen[j], lane)
            search.sizes[block.cell[lane] * most + j] = get(found.sizes[j + 2], lane)
    return True


cdef void find_noise(
    const Job* job, Work* work, const Block* block, const Survey* seen, const Prepared* known,
    NoiseFit* fit,
) noexcept nogil:  # INOUT work; OUT fit, job.search
    """Take the known sigma, or fit what the line and any features leave of a prepared block."""
    cdef Block noise = block[0]
    fit.lrv = fit.innovation = fit.order = fit.ar_sum = splat(NAN)
    if job.sigma != NULL:
        fit.lrv = known_variance(job, block)
        return
    if job.noise.calibrated:
        subtract_curve(block, &known.curve, job.noise.degree, work.rest)
        noise.y = work.rest
    if job.search == NULL or take_out_features(job, work, block, known, &noise):
        fit_noise(&job.noise, &noise, seen, &work.noise, fit)


cdef void judge_windows(
    const Job* job, Work* work, Block* block, const Prepared* known, Verdict* verdict
) noexcept nogil:  # INOUT block, verdict; OUT job.averages; WORK work
    """Pass every window of a prepared block to an open verdict."""
    cdef const Windows* windows = &job.windows
    cdef Py_ssize_t t, column = windows.whole_column
    cdef lanes term = known.curve.terms[windows.deriv], shift
    cdef Segment whole
    if windows.deriv == 0:
        # Taming biases the mean of skewed noise, and a spike that of any. So the mean counts as
        # unsure by as much as taming moved it, and is taken that much nearer to zero.
        shift = median_of_three(splat(0), known.mean - term, known.mean + term)
        if windows.centred:
            shift = splat(0)
        shift = shift - term if job.noise.tame or windows.centred else known.mean
        for t in range(block.n_time):
            block.y[t] += shift if block.present == NULL else shift * block.present[t]
    if windows.deriv == 2:
        scan_windows(<const Quadratic*> NULL, job, work, block, verdict)
    else:
        scan_windows(<const Linear*> NULL, job, work, block, verdict)
    if column >= 0:
        whole.first_column, whole.stop_column = column, column + 1
        work.psi[column] = term * vsqrt(known.curve.norms[windows.deriv])
        pass_row(job, block, &whole, windows.n_rows - 1, work.psi, verdict)


cdef void report(
    const Job* job, const Block* block, const Prepared* known, const NoiseFit* fit,
    const Verdict* verdict,
) noexcept nogil:  # OUT job.fields, job.coefficients
    """Write each lane's status and, if it is TESTED, its noise fit and any verdict."""
    cdef Py_ssize_t n_cells = job.n_cells
    cdef int j, lane, status, n_lags = job.noise.max_order + job.noise.burg_extra
    cdef double* out
    for lane in range(block.used):
        out = job.fields + block.cell[lane]
        out[SLOPE * n_cells] = get(known.slope, lane)
        out[GAP_SHARE * n_cells] = get(known.gap_share, lane)
        if not get(known.filtered, lane):  # no test can be made of a filtered series' order either
            out[TIE_SHARE * n_cells] = get(known.tie_share, lane)
        status = status_of_noise(known, fit.lrv, lane)
        if status == TESTED and job.windows.n_rows and get(verdict.statistic, lane) == -INFINITY:
            status = TOO_FEW_VALUES  # every window was left out
        out[STATUS * n_cells] = status
        if status != TESTED:
            continue
        if job.windows.n_rows:
            report_verdict(verdict, lane, block.n_time, out, n_cells)
        out[N_OUTLIERS * n_cells] = get(known.n_moved, lane)
        out[LRV * n_cells] = get(fit.lrv, lane)
        out[INNOVATION_VARIANCE * n_cells] = get(fit.innovation, lane)
        out[AR_ORDER * n_cells] = get(fit.order, lane)
        out[AR_SUM * n_cells] = get(fit.ar_sum, lane)
        if job.coefficients != NULL and job.sigma == NULL:
            for j in range(n_lags):
                job.coefficients[block.cell[lane] * n_lags + j] = get(fit.a[j], lane)


cdef void prepare_ranks(
    const Job* job, Work* work, const Survey* seen, Block* block, lanes* given, Survey* ranked,
    Prepared* known,
) noexcept nogil:  # INOUT block; OUT given, ranked, known; WORK work
    """`prepare`, for the ranks. The slope, and whether it looks filtered, stay the series' own."""
    cdef Prepared own
    memcpy(work.rest, block.y, block.n_time * sizeof(lanes))
    to_ranks(work.rest, block.n_time, work.sums)
    prepare(&job.screen, False, seen, block, work.noise.series, NULL, &own)
    memcpy(block.y, work.rest, block.n_time * sizeof(lanes))
    ranked[0] = survey(block.y, block.n_time)
    prepare(&job.screen, job.noise.tame, ranked, block, work.noise.series, given, known)
    known.slope, known.filtered = own.slope, own.filtered


cdef void analyse(
    const Job* job, Work* work, Block* block, const Survey* seen
) noexcept nogil:  # INOUT block; OUT job's results; WORK work
    """Prepare a block of testable series, find their noise, judge their windows and report."""
    cdef lanes* given = NULL if job.search == NULL else work.given
    cdef Prepared known
    cdef NoiseFit fit
    cdef Verdict verdict
    cdef Survey ranked
    if job.noise.ranks:
        prepare_ranks(job, work, seen, block, given, &ranked, &known)
        seen = &ranked
    else:
        prepare(&job.screen, job.noise.tame, seen, block, work.noise.series, given, &known)
    if job.tamed != NULL:
        report_tamed(job, block, known.mean)
    find_noise(job, work, block, seen, &known, &fit)
    if job.windows.n_rows:
        open_verdict(&verdict, fit.lrv, critical_values(job, block, fit.ar_sum, known.gap_share))
        judge_windows(job, work, block, &known, &verdict)
    report(job, block, &known, &fit, &verdict)
