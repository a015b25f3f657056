# The break test of one block.

cdef void analyse_breaks(
    const Job* job, Work* work, Block* block, const Survey* seen
) noexcept nogil:  # INOUT block; OUT job.fields; WORK work
    """Prepare a block of complete series, find their breaks, fit what those leave and report."""
    cdef const Search* search = job.breaks
    cdef Py_ssize_t n_cells = job.n_cells
    cdef Prepared known
    cdef Break found
    cdef NoiseFit fit
    cdef double* out
    cdef int lane
    prepare(&job.screen, job.noise.tame, seen, block, work.noise.series, NULL, &known)
    separate(search, job.kinks, block.y, known.curve.terms[0], work.rest, &found)
    scan_contrasts(search, work.rest, work.sums, &found)
    if job.sigma == NULL:
        fit_noise(&job.noise, block, seen, &work.noise, &fit)
    else:
        fit.lrv, fit.ar_sum = known_variance(job, block), splat(0)
    cdef lanes statistic = found.largest / splat(search.window) / vsqrt(fit.lrv)
    for lane in range(block.used):
        out = job.fields + block.cell[lane]
        out[STATUS * n_cells] = status_of_noise(&known, fit.lrv, lane)
        if out[STATUS * n_cells] == TESTED:
            out[N_OUTLIERS * n_cells] = get(known.n_moved, lane)
            out[BREAK_STATISTIC * n_cells] = get(statistic, lane)
            out[BREAK_POSITION * n_cells] = floor(get(corner_of(search, found.start), lane))
            out[BREAK_SIZE * n_cells] = get(found.size, lane)
            out[BREAK_LRV * n_cells] = get(fit.lrv, lane)
            out[BREAK_AR_SUM * n_cells] = get(fit.ar_sum, lane)
