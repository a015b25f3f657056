# Replacing a series by its ranks.

cdef struct Entry:
    double value
    Py_ssize_t time


cdef Entry* merge_sort(Entry* entries, Entry* spare, Py_ssize_t n) noexcept nogil:  # both INOUT
    """Sort by value, and return whichever of the two arrays then holds them."""
    cdef Py_ssize_t width = 1, start, middle, stop, i, j, k
    cdef bint right
    while width < n:
        start = 0
        while start < n:
            middle, stop = min(start + width, n), min(start + 2 * width, n)
            i, j, k = start, middle, start
            while i < middle and j < stop:
                right = entries[j].value < entries[i].value
                spare[k] = entries[j if right else i]
                i, j, k = i + 1 - right, j + right, k + 1
            for i in range(i, middle):
                spare[i + stop - middle] = entries[i]
            for j in range(j, stop):
                spare[j] = entries[j]
            start = stop
        entries, spare, width = spare, entries, 2 * width
    return entries


cdef void to_ranks(
    lanes* y,  # INOUT
    Py_ssize_t n_time,
    lanes* work,  # OUT: two series
) noexcept nogil:
    """Ties share their mean rank, and gaps stay. The ranks get a mean of 0 and a variance of 1."""
    cdef Entry* entries = <Entry*> work
    cdef Entry* ordered
    cdef Py_ssize_t t, n, first, stop
    cdef lanes scale = splat(1)
    cdef double rank, squares
    cdef int lane
    for lane in range(LANES):
        n = 0
        for t in range(n_time):
            entries[n].value, entries[n].time = get(y[t], lane), t
            n += -INFINITY < get(y[t], lane) < INFINITY
        ordered, stop, squares = merge_sort(entries, entries + n_time, n), 0, 0
        while stop < n:
            first, stop = stop, stop + 1
            while stop < n and ordered[stop].value == ordered[first].value:
                stop += 1
            rank = 0.5 * (first + stop - n)
            squares += (stop - first) * rank * rank
            for t in range(first, stop):
                put(&y[ordered[t].time], lane, rank)
        put(&scale, lane, sqrt(n / squares))
    for t in range(n_time):
        y[t] *= scale

cdef lanes noisier_ends(const Block* block) noexcept nogil:
    """The factor, from 1, that allows for noise that is larger towards an end of the record.

    It is the square of what the uneven noise does to the variance of the whole record's slope, as
    the windows that lie at that end suffer more.
    """
    cdef lanes weighted = splat(0), weights = splat(0), count = splat(0), m = splat(1), square
    cdef Py_ssize_t t
    for t in range(block.n_time):
        if block.present != NULL:
            m = block.present[t]
        square = splat((t - 0.5 * (block.n_time - 1)) * (t - 0.5 * (block.n_time - 1)))
        weighted += square * block.y[t] * block.y[t]
        weights += square * m
        count += m
    # Beside ranks of variance 1, so that the little noise that a strong trend leaves is no matter.
    weighted = splat(1) + vmax(weighted / weights - sum_of_squares(block) / count, splat(0))
    return weighted * weighted
