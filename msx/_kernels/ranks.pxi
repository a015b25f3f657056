# Replacing a series by its ranks.

from libc.string cimport memcpy

cdef enum:
    COUNTED_PER_LANE = 40  # in such short series, comparing all pairs beats sorting lane by lane

cdef struct Entry:
    double value
    Py_ssize_t time


cdef long long merge_sort(
    Entry* entries, Entry* spare, Py_ssize_t n
) noexcept nogil:  # INOUT entries; WORK spare
    """Sort by value, keeping the order of ties. Return the number of pairs that changed places."""
    cdef Entry* source = entries
    cdef Py_ssize_t width = 1, start, middle, stop, i, j, k
    cdef long long swaps = 0
    cdef Py_ssize_t right
    while width < n:
        start = 0
        while start < n:
            middle, stop = min(start + width, n), min(start + 2 * width, n)
            i, j, k = start, middle, start
            while i < middle and j < stop:  # with no branch on the values, which none could predict
                right = source[j].value < source[i].value
                spare[k] = source[i + right * (j - i)]
                swaps += right * (middle - i)
                i, j, k = i + 1 - right, j + right, k + 1
            i = i if i < middle else j
            for j in range(stop - k):
                spare[k + j] = source[i + j]
            start = stop
        source, spare, width = spare, source, 2 * width
    if source != entries:
        memcpy(entries, source, n * sizeof(Entry))
    return swaps


cdef inline lanes count_less(const lanes* values, Py_ssize_t n, lanes limit) noexcept nogil:
    cdef tallies even = no_tallies(), odd = no_tallies()
    cdef Py_ssize_t i
    for i in range(n // 2):
        even, odd = tally(even, limit, values[2 * i]), tally(odd, limit, values[2 * i + 1])
    return tallied(tally(even, limit, values[n - 1]) if n % 2 else even) + tallied(odd)


cdef void count_ranks(
    lanes* y, Py_ssize_t n_time, lanes* work
) noexcept nogil:  # INOUT y; WORK work
    """`to_ranks`, to the bit, by counting the values below each and, given ties, those above."""
    cdef lanes* mirrored = work + n_time
    cdef lanes zero = splat(0), count = zero, pairs = zero, squares = zero, above
    cdef Py_ssize_t t
    for t in range(n_time):
        work[t] = either(y[t], splat(NAN))
        mirrored[t] = -work[t]
        count += greater(splat(INFINITY), work[t])
    for t in range(n_time):
        y[t] = count_less(work, n_time, work[t])
        pairs += y[t]
    cdef bint ties = any_greater(count * (count - splat(1)), pairs + pairs)
    for t in range(n_time):
        above = count_less(mirrored, n_time, mirrored[t]) if ties else count - splat(1) - y[t]
        y[t] = splat(0.5) * (y[t] - above) + zero * work[t]
        squares += either(y[t] * y[t], zero)
    for t in range(n_time):
        y[t] *= vsqrt(count / squares)


cdef void to_ranks(
    lanes* y, Py_ssize_t n_time, lanes* work
) noexcept nogil:  # INOUT y; WORK work, of four series
    """Ties share their mean rank, and gaps stay. The ranks get a mean of 0 and a variance of 1."""
    cdef Entry* entries = <Entry*> work
    cdef Py_ssize_t t, n, first, stop
    cdef lanes scale = splat(1)
    cdef double rank, squares
    cdef int lane
    if n_time <= COUNTED_PER_LANE * LANES:
        count_ranks(y, n_time, work)
        return
    for lane in range(LANES):
        n = 0
        for t in range(n_time):
            entries[n].value, entries[n].time = get(y[t], lane), t
            n += -INFINITY < get(y[t], lane) < INFINITY
        merge_sort(entries, entries + n_time, n)
        stop, squares = 0, 0
        while stop < n:
            first, stop = stop, stop + 1
            while stop < n and entries[stop].value == entries[first].value:
                stop += 1
            rank = 0.5 * (first + stop - n)
            squares += (stop - first) * rank * rank
            for t in range(first, stop):
                put(&y[entries[t].time], lane, rank)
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
