# The mean, total or extreme of each year, from the parts of it (months, say) that are present.
#
# A year leaves a value and a kind. Only an unusual one also leaves a note, which has a byte for
# each part, with its share of FULL, and two marks. For a mean, they mark the parts that tie for the
# year's lowest value, as dry months do, and for its highest. For an extreme, the first marks those
# that have it. With the sums over all years, that is enough to correct the partial ones later.

cpdef enum:  # a note is made of 64-bit words
    PARTS_PER_WORD = 6

cdef enum:
    PART_BITS = 10
    LOWER_MARK = 256
    UPPER_MARK = 512

cpdef enum:  # the bits of a year's kind
    PARTIAL = 1  # it has some of its steps, but not all
    FLAT = 2  # its parts are all equal
    NOTED = 4

cdef enum:
    # The blocks from one part's strip to the next: a cache line more than it has, or else all the
    # parts would compete for one place in the cache.
    PITCH = (STRIP + 8) // LANES

cdef struct YearJob:
    int how
    Py_ssize_t n_parts
    Py_ssize_t n_cells
    Py_ssize_t n_words  # of a note
    double* values  # (year, cell)
    unsigned char* kinds  # (year, cell)
    long long* notes  # (year, cell, word)

cdef struct Year:
    lanes value
    lanes least_seen  # of FULL, over the parts
    lanes low
    lanes high
    lanes second_lowest
    lanes second_highest


cdef YearJob year_job(
    int how, const double[:, ::1] weights, Py_ssize_t n_sums, double[:, ::1] values,
    unsigned char[:, ::1] kinds, long long[:, :, ::1] notes,
) except *:
    cdef Py_ssize_t n_parts = weights.shape[1], n_cells = values.shape[1]
    if not (
        weights.shape[0] == values.shape[0] == kinds.shape[0] == notes.shape[0]
        and n_cells == kinds.shape[1] == notes.shape[1]
        and notes.shape[2] == (n_parts + PARTS_PER_WORD - 1) // PARTS_PER_WORD
        and n_sums == (n_parts + 1) * n_cells
    ):
        raise ValueError("the arrays of years do not match")
    return YearJob(
        how, n_parts, n_cells, notes.shape[2], &values[0, 0], &kinds[0, 0], &notes[0, 0, 0]
    )


cdef inline Year reduce_year(
    const YearJob* job, const lanes* parts, const lanes* shares, const double* weights,
    double number, lanes* sums,
) noexcept nogil:  # INOUT sums
    """One block of a strip, whose parts lie PITCH apart. Without `shares`, parts are whole."""
    cdef lanes zero = splat(0), full = splat(FULL), infinity = splat(INFINITY)
    cdef lanes x, seen, weight, weighted = zero, mass = zero, total = zero
    cdef Year year = Year(zero, full, infinity, -infinity, infinity, -infinity)
    cdef Py_ssize_t part, at
    for part in range(job.n_parts):
        at = part * PITCH
        x, weight = parts[at], splat(weights[part])
        seen = if_finite(x, full if shares == NULL else shares[at], zero)
        if shares != NULL and job.how == AVERAGE:
            weight = weight * (seen / full)
        year.least_seen = vmin(seen, year.least_seen)
        year.second_lowest = vmin(vmax(year.low, if_finite(x, x, infinity)), year.second_lowest)
        year.second_highest = vmax(vmin(year.high, if_finite(x, x, -infinity)), year.second_highest)
        year.low = if_finite(x, vmin(x, year.low), year.low)
        year.high = if_finite(x, vmax(x, year.high), year.high)
        mass += if_finite(x, weight, zero)
        x = if_finite(x, x, zero)
        weighted += x * weight
        total += x
        sums[at] += x
    sums[job.n_parts * PITCH] += splat(number) * total
    if job.how == AVERAGE:
        year.value = if_greater(year.high, year.low, weighted / mass, year.low)
    else:
        year.value = weighted if job.how == TOTAL else year.low if job.how == LOWEST else year.high
    year.value = if_greater(year.low, year.high, splat(NAN), year.value)
    return year


cdef void note_years(
    const YearJob* job, const Year* year, const lanes* parts, const lanes* shares, int n_lanes,
    Py_ssize_t at,
) noexcept nogil:  # OUT job's results
    """Write the values, kinds and notes of one block, from the year and cell `at` on."""
    cdef lanes zero = splat(0), full = splat(FULL), nothing = splat(NAN), x, code
    cdef lanes lower = nothing if job.how == TOTAL else year.value, upper = nothing
    if job.how == AVERAGE:
        lower = if_greater(year.second_lowest, year.low, nothing, year.low)
        upper = if_greater(year.high, year.second_highest, nothing, year.high)
    cdef lanes marked = vmax(equal(lower, lower), equal(upper, upper))
    cdef lanes partial = if_greater(year.low, year.high, zero, greater(full, year.least_seen))
    cdef lanes noted = vmax(partial, marked * greater(year.high, year.low))
    cdef tallies bits = as_tallies(
        splat(PARTIAL) * partial + splat(FLAT) * equal(year.low, year.high) + splat(NOTED) * noted
    )
    cdef Py_ssize_t word, part, first
    cdef int lane
    for lane in range(n_lanes):
        job.values[at + lane] = get(year.value, lane)
        job.kinds[at + lane] = <unsigned char> get_tally(bits, lane)
    for word in range(job.n_words if any_greater(noted, zero) else 0):
        bits, first = no_tallies(), word * PARTS_PER_WORD
        for part in range(first, min(first + PARTS_PER_WORD, job.n_parts)):
            x = parts[part * PITCH]
            code = if_finite(x, full if shares == NULL else shares[part * PITCH], zero)
            code += splat(LOWER_MARK) * equal(x, lower) + splat(UPPER_MARK) * equal(x, upper)
            bits |= as_tallies(code) << PART_BITS * (part - first)
        for lane in range(n_lanes):
            job.notes[(at + lane) * job.n_words + word] = get_tally(bits, lane)


cdef inline bint is_usual(const YearJob* job, const Year* year) noexcept nogil:
    """Whether every lane's year is empty or else whole, with nothing to note: the quick path."""
    cdef lanes zero = splat(0), one = splat(1)
    cdef lanes plain = greater(year.high, year.low) * greater(year.least_seen, splat(FULL - 1))
    if job.how == AVERAGE:
        plain *= greater(year.second_lowest, year.low) * greater(year.high, year.second_highest)
    elif job.how != TOTAL:
        plain = zero
    return not any_greater(one, plain + greater(year.low, year.high))


def summarise_years(
    blocks,  # IN
    seen,  # IN
    const Py_ssize_t[:, ::1] table,
    const double[:, ::1] weights,
    Py_ssize_t first_year,
    int how,
    const double[:, ::1] before,
    double[:, ::1] sums,  # OUT
    double[:, ::1] values,  # OUT
    unsigned char[:, ::1] kinds,  # OUT
    long long[:, :, ::1] notes,  # OUT
):
    """Reduce a run of years in one pass.

    Parameters
    ----------
    blocks : list of float32 or float64 arrays, (time, cell), with any strides
    seen : list like `blocks`, or None
        The share of FULL that each part has of its steps, if it has several.
    table, weights : arrays, (year, part)
        The row that holds each part, negative for none; and what it counts for.
    first_year : int
        The number of years before this run.
    before, sums : arrays, (part + 1, cell)
        The sums over the years of each part, and of the year's number times all parts: before
        this run (None for zeros), and after it. Years are added in turn, so runs leave no trace.
    values, kinds, notes : arrays, (year, cell) and (year, cell, word)
        Receive the years. A note has a meaning only where the kind says NOTED.
    """
    if values.size == 0:
        return
    cdef YearJob job = year_job(how, weights, sums.size, values, kinds, notes)
    if table.size != weights.size or (before is not None and before.size != sums.size):
        raise ValueError("the table or the sums do not match the years")
    cdef Py_ssize_t n_parts = job.n_parts, n_cells = job.n_cells
    cdef Py_ssize_t number, part, block, n, at, first = 0
    cdef Scratch scratch = Scratch()
    cdef const Step* steps = steps_of(scratch, blocks, table, n_cells)
    cdef const Step* counts = NULL
    if seen is not None:
        counts = steps_of(scratch, seen, table, n_cells)
    cdef lanes* parts = scratch.take(n_parts * PITCH)
    cdef lanes* shares = NULL if seen is None else scratch.take(n_parts * PITCH)
    cdef lanes* totals = scratch.take((n_parts + 1) * PITCH)
    cdef const lanes* own
    cdef bint fresh = before is None
    cdef Year year
    cdef int n_lanes
    with nogil:
        while first < n_cells:
            n = min(<Py_ssize_t> STRIP, n_cells - first)
            if fresh or n < STRIP:
                memset(totals, 0, (n_parts + 1) * PITCH * sizeof(lanes))
            for part in range(0 if fresh else n_parts + 1):
                memcpy(totals + part * PITCH, &before[part, first], n * sizeof(double))
            for number in range(weights.shape[0]):
                for part in range(n_parts):
                    at = number * n_parts + part
                    fetch_ahead(steps, at, weights.shape[0] * n_parts, first, n_cells)
                    load_step(steps + at, first, n, parts + part * PITCH)
                    if shares != NULL:
                        load_step(counts + at, first, n, shares + part * PITCH)
                for block in range(blocks_for(n)):
                    own = NULL if shares == NULL else shares + block
                    year = reduce_year(
                        &job, parts + block, own, &weights[number, 0], first_year + number,
                        totals + block,
                    )
                    at = number * n_cells + first + block * LANES
                    if (block + 1) * LANES <= n and is_usual(&job, &year):
                        memcpy(job.values + at, &year.value, sizeof(lanes))
                        memset(job.kinds + at, 0, LANES)
                        continue
                    n_lanes = min(<Py_ssize_t> LANES, n - block * LANES)
                    note_years(&job, &year, parts + block, own, n_lanes, at)
            for part in range(n_parts + 1):
                memcpy(&sums[part, first], totals + part * PITCH, n * sizeof(double))
            first += n
