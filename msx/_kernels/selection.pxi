# The value of a given rank. Ranks count from 0, and each array has room for LANES more values.

cdef enum:
    FEW_PER_LANE = 12  # so few values are quicker to rank than to divide further


cdef inline long long total_of(tallies counts) noexcept nogil:
    cdef double total = 0
    cdef int lane
    for lane in range(LANES):
        total += get(tallied(counts), lane)
    return <long long> total


cdef inline Py_ssize_t sift(
    double* values, Py_ssize_t n, double low, double high, double* kept, Py_ssize_t* below
) noexcept nogil:  # INOUT the room after values; OUT kept, below
    """Keep the values from `low` to `high`, and count them. Also count those below."""
    cdef tallies counts = no_tallies()
    cdef Py_ssize_t i, n_kept = 0
    for i in range(LANES):
        values[n + i] = NAN
    for i in range((n + LANES - 1) // LANES):
        counts = tally(counts, splat(low), load_doubles(values + i * LANES))
        n_kept += pack(kept + n_kept, load_doubles(values + i * LANES), splat(low), splat(high))
    below[0] = total_of(counts)
    return n_kept


cdef double nth_of_few(double* values, Py_ssize_t n, Py_ssize_t rank) noexcept nogil:  # INOUT room
    """The greatest value that has at most `rank` others below it. Nothing here branches."""
    cdef lanes best = splat(-INFINITY), own
    cdef double found = -INFINITY
    cdef tallies even, odd
    cdef Py_ssize_t i, j
    for i in range(LANES):
        values[n + i] = NAN
    for i in range((n + LANES - 1) // LANES):
        own, even, odd = load_doubles(values + i * LANES), no_tallies(), no_tallies()
        for j in range((n + 1) // 2):
            even = tally(even, own, splat(values[2 * j]))
            odd = tally(odd, own, splat(values[2 * j + 1]))
        best = if_greater(tallied(even) + tallied(odd), splat(rank), best, vmax(own, best))
    for i in range(LANES):
        found = max(found, get(best, i))
    return found


cdef double nth_least(
    double* values, Py_ssize_t n, Py_ssize_t rank, double* work
) noexcept nogil:  # INOUT the room after values; WORK work, of twice their size
    """Keep the side of a pivot that holds the rank, until few values are left."""
    cdef double* spare = work + n + LANES
    cdef Py_ssize_t below, n_kept, n_equal
    cdef double pivot
    while n > FEW_PER_LANE * LANES:
        pivot = values[n // 2]
        n_kept = sift(values, n, pivot, INFINITY, work, &below)
        if rank < below:
            n_kept = sift(values, n, -INFINITY, nextafter(pivot, -INFINITY), work, &below)
        else:
            n_kept = sift(work, n_kept, nextafter(pivot, INFINITY), INFINITY, spare, &n_equal)
            rank, work, spare = rank - below - n_equal, spare, work
            if rank < 0:
                return pivot + 0.0
        values, n, work, spare = work, n_kept, spare, work
    return nth_of_few(values, n, rank) + 0.0  # so that no build returns the other zero
