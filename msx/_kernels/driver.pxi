# The one loop over cells: screen them, and sort them into complete and gapped blocks to analyse.


cdef inline void run_block(
    const Job* job, Work* work, Block* block, const Survey* seen
) noexcept nogil:  # INOUT block; OUT job's results; WORK work
    if job.breaks == NULL:
        analyse(job, work, block, seen)
    else:
        analyse_breaks(job, work, block, seen)


cdef void flush(
    const Job* job, Work* work, Block* block
) noexcept nogil:  # INOUT block; OUT job's results; WORK work
    """Analyse the series that wait in a block; its spare lanes repeat the first."""
    cdef Py_ssize_t t
    cdef int lane
    if block.used == 0:
        return
    for lane in range(block.used, LANES):
        for t in range(block.n_time):
            put(&block.y[t], lane, get(block.y[t], 0))
    cdef Survey seen = survey(block.y, block.n_time)
    run_block(job, work, block, &seen)
    block.used = 0


cdef void route(
    const Job* job, Work* work, lanes* y, Py_ssize_t first
) noexcept nogil:  # INOUT work, y; OUT job's results
    """Screen one loaded block. Unless it is all of one kind, its series wait with their like.

    So a complete cell takes the same path, and gets the same bits, whatever its neighbours.
    """
    cdef Py_ssize_t t, n_time = work.waiting[0].n_time
    cdef Survey seen = survey(y, n_time)
    cdef Block block
    cdef Block* queue
    cdef int status[LANES]
    cdef int lane, field, complete = 0, tested = 0
    cdef int n_lanes = min(<Py_ssize_t> LANES, job.n_cells - first)
    for field in range(job.n_fields):
        for lane in range(n_lanes):
            job.fields[field * job.n_cells + first + lane] = NAN
    for lane in range(n_lanes):
        status[lane] = status_of_values(&job.screen, y, n_time, &seen, lane)
        tested += status[lane] == TESTED
        complete += status[lane] == TESTED and get(seen.count, lane) == n_time
        if status[lane] == CONSTANT and job.breaks == NULL:
            job.fields[SLOPE * job.n_cells + first + lane] = 0
        job.fields[STATUS * job.n_cells + first + lane] = status[lane]
        job.fields[N_VALID * job.n_cells + first + lane] = get(seen.count, lane)
        job.fields[N_OUTLIERS * job.n_cells + first + lane] = 0
        block.cell[lane] = first + lane
    if tested == LANES and (complete == LANES or complete == 0):
        block.n_time, block.y, block.used = n_time, y, LANES
        block.present = NULL if complete else work.waiting[1].present  # which is only work memory
        run_block(job, work, &block, &seen)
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


cdef int run_job(const real[:, :] values, const Job* job) except -1:  # OUT job's results
    """Take scratch memory for this call and work through the cells without the GIL."""
    cdef Py_ssize_t n_time = values.shape[0], first = 0, block, n_blocks, n_rows
    cdef Py_ssize_t panel_blocks = blocks_per_panel(n_time)
    cdef Scratch scratch = Scratch()
    cdef lanes* panel = scratch.take(panel_blocks * n_time)
    cdef Work work
    cdef bint windowed = job.windows.n_rows > 0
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
    work.sums = scratch.take((n_time + 1) * (MAX_TERMS if windowed or job.noise.ranks else 1))
    work.present_sums = scratch.take((n_time + 1) * MAX_MOMENTS if windowed else 0)
    n_rows = job.windows.n_rows if job.windows.n_rows * job.windows.n_columns <= MOST_KEPT else 1
    work.weights = scratch.take(n_rows * job.windows.n_columns * (MAX_TERMS - 1))
    work.weighted = scratch.take(n_time) if n_rows > 1 else NULL
    if n_rows > 1:
        memset(work.weighted, 0, n_time * sizeof(lanes))
    work.psi = scratch.take(job.windows.n_columns)
    gaps = job.breaks != NULL and job.screen.min_samples < n_time
    work.basis = scratch.take(job.breaks.n_terms * n_time if gaps else 0)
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


cdef int run(
    values, NoiseSpec noise, Screen screen, const double[::1] sigma, double[:, ::1] fields, Job* job
) except -1:  # INOUT job; OUT fields
    """Give a job what every job has, and run it."""
    if fields.shape[0] != job.n_fields or fields.shape[1] != values.shape[1]:
        raise ValueError("the result matrix does not match the data")
    job.n_cells, job.noise, job.screen, job.fields = fields.shape[1], noise, screen, &fields[0, 0]
    if sigma is not None:
        job.sigma = &sigma[0]
    return run_job[float](values, job) if values.itemsize == 4 else run_job[double](values, job)
