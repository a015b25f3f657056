# The loop over cells: screen them, and sort them into complete and gapped blocks to analyse.

cdef void flush(const Job* job, Work* work, Block* block) noexcept nogil:
    """Analyse the series that wait in a block; its spare lanes repeat the first."""
    cdef Py_ssize_t t
    cdef int lane
    if block.used == 0:
        return
    for lane in range(block.used, LANES):
        for t in range(block.n_time):
            put(&block.y[t], lane, get(block.y[t], 0))
    cdef Survey seen = survey(block.y, block.n_time)
    analyse(job, work, block, &seen)
    block.used = 0


cdef void route(const Job* job, Work* work, lanes* y, Py_ssize_t first) noexcept nogil:
    """Screen one loaded block. Unless it is all of one kind, its series wait with their like.

    So a complete cell takes the same path, and gets the same bits, whatever its neighbours.
    """
    cdef Py_ssize_t t, n_time = work.waiting[0].n_time
    cdef Survey seen = survey(y, n_time)
    cdef Block block
    cdef Block* queue
    cdef int status[LANES]
    cdef int lane, field, complete = 0, n_lanes = min(<Py_ssize_t> LANES, job.n_cells - first)
    cdef double count
    for field in range(N_FIELDS):
        for lane in range(n_lanes):
            job.fields[field * job.n_cells + first + lane] = NAN
    for lane in range(n_lanes):
        count = get(seen.count, lane)
        if count < job.screen.min_samples:
            status[lane] = TOO_FEW_VALUES if count else NO_DATA
        elif get(seen.low, lane) == get(seen.high, lane):
            status[lane] = CONSTANT
            job.fields[SLOPE * job.n_cells + first + lane] = 0
        elif count < job.screen.min_span and span_of(y, n_time, lane) < job.screen.min_span:
            status[lane] = SHORTER_RECORD
        else:
            status[lane] = TESTED
            complete += count == n_time
        job.fields[STATUS * job.n_cells + first + lane] = status[lane]
        job.fields[N_VALID * job.n_cells + first + lane] = count
        job.fields[N_OUTLIERS * job.n_cells + first + lane] = 0
        block.cell[lane] = first + lane
    if complete == LANES:
        block.n_time, block.y, block.present, block.used = n_time, y, NULL, LANES
        analyse(job, work, &block, &seen)
        return
    for lane in range(n_lanes):
        if status[lane] == TESTED:
            queue = &work.waiting[get(seen.count, lane) < n_time]
            for t in range(n_time):
                put(&queue.y[t], queue.used, get(y[t], lane))
            queue.cell[queue.used] = first + lane
            queue.used += 1
            if queue.used == LANES:
                flush(job, work, queue)


cdef int run_job(const real[:, :] values, const Job* job) except -1:
    """Take scratch memory for this call and work through the cells without the GIL."""
    cdef Py_ssize_t n_time = values.shape[0], first = 0, block, n_blocks
    cdef Py_ssize_t panel_blocks = blocks_per_panel(n_time)
    cdef Scratch scratch = Scratch()
    cdef lanes* panel = scratch.take(panel_blocks * n_time)
    cdef Work work
    cdef int gaps
    for gaps in range(2):
        work.waiting[gaps].n_time = n_time
        work.waiting[gaps].y = scratch.take(n_time)
        work.waiting[gaps].present = scratch.take(n_time) if gaps else NULL
        work.waiting[gaps].used = 0
    work.noise = take_noise_work(scratch, &job.noise, n_time)
    if job.search != NULL:
        work.features = take_feature_work(scratch, &job.search.candidates, n_time)
    work.rest, work.given = scratch.take(n_time), scratch.take(n_time)
    work.sums = scratch.take((n_time + 1) * MAX_TERMS)
    work.present_sums = scratch.take((n_time + 1) * MAX_MOMENTS)
    work.psi = scratch.take(job.windows.n_columns)
    with nogil:
        while first < job.n_cells:
            n_blocks = min(panel_blocks, (job.n_cells - first + LANES - 1) // LANES)
            load_panel(values, first, n_blocks, panel)
            for block in range(n_blocks):
                route(job, &work, panel + block * n_time, first)
                first += LANES
        for gaps in range(2):
            flush(job, &work, &work.waiting[gaps])
    return 0
