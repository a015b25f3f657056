# The break test of one block.


cdef void analyse_breaks(
    const Job* job, Work* work, Block* block, const Survey* seen
) noexcept nogil:  # INOUT block; OUT job.fields; WORK work
    """Prepare a block of series, find their breaks, fit what those leave and report."""
    cdef Search own = job.breaks[0], rival
    cdef const Search* search = &own
    cdef Py_ssize_t n_cells = job.n_cells
    cdef Gaps gaps = Gaps(block.present, seen.count, work.basis)
    cdef Prepared known
    cdef Break found
    cdef NoiseFit fit
    cdef double* out
    cdef int lane
    prepare(&job.screen, job.noise.tame, seen, block, work.noise.series, NULL, &known)
    if block.present != NULL:
        fill_basis(&gaps, block.n_time, own.n_terms)
        own.gaps = &gaps
        memcpy(work.given, block.y, block.n_time * sizeof(lanes))
    if job.kinks != NULL:
        rival = job.kinks[0]
        rival.gaps = own.gaps
    memset(&found, 0, sizeof(found))
    separate(
        search, NULL if job.kinks == NULL else &rival, block.y, known.curve.terms[0], work.rest,
        &found,
    )
    if block.present == NULL:
        scan_contrasts(search, work.rest, work.sums, &found)
    else:
        if own.n_terms and own.deriv == 0 and any_greater(hole_share(block), splat(0)):
            found.leaning = flanks_lean(search, work.given, found.start)
        for lane in range(block.used):
            scan_gapped_contrasts(
                search, work.rest, lane, <double*> work.sums, <double*> work.noise.series, &found
            )
    if job.sigma == NULL:
        fit_noise(&job.noise, block, seen, &work.noise, &fit)
    else:
        fit.lrv, fit.ar_sum = known_variance(job, block), splat(0)
    cdef lanes statistic = found.largest / splat(search.window) / vsqrt(fit.lrv)
    for lane in range(block.used):
        out = job.fields + block.cell[lane]
        out[STATUS * n_cells] = status_of_noise(&known, fit.lrv, lane)
        out[BREAK_GAP_SHARE * n_cells] = get(known.gap_share, lane)
        if get(found.largest, lane) < 0 or get(found.gain, lane) < 0:  # no room for the blocks
            out[STATUS * n_cells] = TOO_FEW_VALUES
        if out[STATUS * n_cells] == TESTED:
            out[N_OUTLIERS * n_cells] = get(known.n_moved, lane)
            out[BREAK_STATISTIC * n_cells] = get(statistic, lane)
            out[BREAK_POSITION * n_cells] = floor(get(corner_of(search, found.start), lane))
            out[BREAK_SIZE * n_cells] = get(found.size, lane)
            out[BREAK_LRV * n_cells] = get(fit.lrv, lane)
            out[BREAK_AR_SUM * n_cells] = get(fit.ar_sum, lane)
