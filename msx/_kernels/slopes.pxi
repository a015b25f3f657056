# Straight lines through series with gaps: least squares, and Theil and Sen's.
#
# The slopes of all pairs are never held. A pair's slope is below b just where y - b t puts its later
# value first. So a `Sweep` keeps the values in that order, and the pairs that change places as b
# moves are those whose slopes it passes. That takes O(T) memory, and O(T log T) time for a move.

from libc.math cimport fabs, isfinite

cdef enum:
    KEPT_PER_VALUE = 2  # a move keeps the slopes that it passes, if they are as few as this
    SWAPS_PER_VALUE = 24  # beyond this, sorting afresh is quicker than moving on
    MOST_MOVES = 300  # each third move halves the bracket, which a double allows some 60 times

cdef struct Sweep:
    const double* y
    Py_ssize_t n_time
    Py_ssize_t n  # of values present
    Entry* entries  # in the order of y - slope * t; room for 2 n
    double slope
    long long below  # the pairs whose slopes are less
    double* passed  # the slopes that the last move passed, or its first KEPT_PER_VALUE * n
    Py_ssize_t n_passed
    long long first  # if those are all, the rank of the least; else -1


cdef Sweep take_sweep(Scratch scratch, Py_ssize_t n_time) except *:
    cdef Sweep sweep
    sweep.n_time = n_time
    sweep.entries = <Entry*> scratch.take(4 * n_time // LANES + 1)
    sweep.passed = <double*> scratch.take(KEPT_PER_VALUE * n_time // LANES + 1)
    return sweep


cdef double nth_least(double* values, Py_ssize_t n, Py_ssize_t rank) noexcept nogil:  # INOUT
    """The value of this rank, from 0, by Hoare's method."""
    cdef Py_ssize_t low = 0, high = n - 1, i, j
    cdef double pivot
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j], i, j = values[j], values[i], i + 1, j - 1
        low, high = i if j < rank else low, j if rank < i else high
    return values[rank]


cdef void start_at(Sweep* sweep, double slope) noexcept nogil:  # INOUT
    cdef Py_ssize_t t, n = 0
    for t in range(sweep.n_time):
        sweep.entries[n] = Entry(sweep.y[t] - slope * t, t)
        n += isfinite(sweep.y[t]) != 0
    sweep.n, sweep.slope, sweep.first = n, slope, -1
    sweep.below = merge_sort(sweep.entries, sweep.entries + n, n)


cdef void move_to(Sweep* sweep, double slope) noexcept nogil:  # INOUT
    """Restore the order by insertion, which meets each pair that changes places."""
    cdef Entry* entries = sweep.entries
    cdef const double* y = sweep.y
    cdef Py_ssize_t i, j, t, other, n_swaps = 0, room = KEPT_PER_VALUE * sweep.n
    cdef long long rise = 0
    cdef double value
    for i in range(sweep.n):
        t, j = entries[i].time, i
        value = y[t] - slope * t
        while j and value <= entries[j - 1].value:
            other = entries[j - 1].time
            if value == entries[j - 1].value and t > other:
                break
            if n_swaps < room:
                sweep.passed[n_swaps] = (y[t] - y[other]) / (t - other)
            n_swaps += 1
            rise += 2 * (t > other) - 1
            entries[j] = entries[j - 1]
            j -= 1
        entries[j] = Entry(value, t)
        if n_swaps > SWAPS_PER_VALUE * sweep.n:
            start_at(sweep, slope)
            sweep.n_passed = room
            return
    # Within rounding of a tied slope pairs can swap both ways, and then their ranks are unknown.
    sweep.first = sweep.below + min(rise, 0) if n_swaps <= room and n_swaps == max(rise, -rise) else -1
    sweep.slope, sweep.below, sweep.n_passed = slope, sweep.below + rise, min(n_swaps, room)


cdef bint is_tied_at(Sweep* sweep, double slope, long long rank) noexcept nogil:  # INOUT
    """Whether the slope of this rank lies within rounding of the given one."""
    cdef Py_ssize_t edge = sweep.n // 10  # so that outliers do not blur it
    cdef double size = max(fabs(sweep.entries[edge].value), fabs(sweep.entries[sweep.n - 1 - edge].value))
    cdef double blur = 4e-16 * (size + (fabs(slope) + fabs(sweep.slope)) * sweep.n_time) + 1e-300
    move_to(sweep, slope - blur)
    if sweep.below > rank:
        return False
    move_to(sweep, slope + blur)
    return sweep.below > rank


cdef double slope_of_rank(Sweep* sweep, long long rank) noexcept nogil:  # INOUT
    """Move towards the slope of this rank, from 0, until a move passes it and few others."""
    cdef Py_ssize_t n = sweep.n, turn
    cdef double low = -INFINITY, high = INFINITY, last, goal, ahead, tied = sweep.slope
    cdef long long before
    # The gap between neighbouring slopes: at first as Gaussian noise with these quartiles has it.
    cdef double gap = 16 * (sweep.entries[3 * n // 4].value - sweep.entries[n // 4].value)
    gap = (gap if gap > 0 else 1) / (<double> n * n * sweep.n_time)
    for turn in range(MOST_MOVES):
        if 0 <= sweep.first <= rank < sweep.first + sweep.n_passed:
            return nth_least(sweep.passed, sweep.n_passed, rank - sweep.first)
        last, before = sweep.slope, sweep.below
        low, high = (max(low, last), high) if before <= rank else (low, min(high, last))
        ahead = rank + 0.5 - before
        if fabs(ahead) < n:  # near enough to pass it, with a margin for chance
            ahead += (0.25 * fabs(ahead) + 8) * (1 if ahead > 0 else -1)
        goal = last + ahead * gap
        if isfinite(high - low) and (turn % 3 == 2 and turn > 2 or not low <= goal <= high):
            goal = 0.5 * low + 0.5 * high
        move_to(sweep, goal)
        gap = fabs((goal - last) / (sweep.below - before)) if sweep.below != before else 4 * gap
        if turn > 1 and sweep.first < 0 and (before <= rank) != (sweep.below <= rank):
            # Too many slopes lie about it. In rounded data they may all be one.
            low, high = max(low, min(last, goal)), min(high, max(last, goal))
            tied = nth_least(sweep.passed, sweep.n_passed, sweep.n_passed // 2)
            if is_tied_at(sweep, tied, rank):
                break
    return tied


cdef double rough_slope(Sweep* sweep) noexcept nogil:  # INOUT
    """The median slope between values half the record apart, as a start."""
    cdef Py_ssize_t t, n = 0, half = sweep.n_time // 2
    for t in range(half):
        sweep.passed[n] = (sweep.y[t + half] - sweep.y[t]) / half
        n += isfinite(sweep.passed[n]) != 0
    return nth_least(sweep.passed, n, n // 2) if n else 0


cdef double median_time(const double* y, Py_ssize_t n_time, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t t, seen = 0
    cdef double total = 0
    for t in range(n_time):
        if isfinite(y[t]):
            total += t * ((seen == (n - 1) // 2) + (seen == n // 2))
            seen += 1
    return 0.5 * total


def theil_sen(const double[:, ::1] series, double[:, ::1] out):
    """Fill (4, cell) from (cell, time) series, each of which has at least two values.

    The rows are the median slope; the intercept that puts the line through the median value and
    time; by how many the rising or the falling pairs outnumber all others, or 0; and the variance
    of Kendall's score under independent noise with the series' ties.
    """
    cdef Scratch scratch = Scratch()
    cdef Sweep sweep = take_sweep(scratch, series.shape[1])
    cdef Py_ssize_t cell, n, first, stop
    cdef long long pairs, ties
    cdef double variance, k, middle, slope
    with nogil:
        for cell in range(series.shape[0]):
            sweep.y = &series[cell, 0]
            start_at(&sweep, 0)
            n, ties, stop = sweep.n, 0, 0
            pairs, variance = <long long> n * (n - 1) // 2, n * (n - 1.0) * (2 * n + 5)
            while stop < n:
                first, stop = stop, stop + 1
                while stop < n and sweep.entries[stop].value == sweep.entries[first].value:
                    stop += 1
                k = stop - first
                ties += <long long> (k * (k - 1) / 2)
                variance -= k * (k - 1) * (2 * k + 5)
            out[2, cell] = max(pairs - 2 * (sweep.below + ties), 2 * sweep.below - pairs, 0)
            out[3, cell] = variance / 18
            middle = 0.5 * (sweep.entries[(n - 1) // 2].value + sweep.entries[n // 2].value)
            slope = 0
            if not sweep.below <= (pairs - 1) // 2 <= pairs // 2 < sweep.below + ties:
                move_to(&sweep, rough_slope(&sweep))
                slope = slope_of_rank(&sweep, (pairs - 1) // 2)
                slope = slope if pairs % 2 else 0.5 * (slope + slope_of_rank(&sweep, pairs // 2))
            out[0, cell] = slope
            out[1, cell] = middle - slope * median_time(sweep.y, sweep.n_time, n)


def pair_slopes(
    const double[:, ::1] series,
    const double[::1] near,
    const long long[:, ::1] ranks,
    double[:, ::1] out,
):
    """Fill (cell, k) with the slopes of these ranks, from 0, among the pairs of each series.

    The search starts `near` them. A rank beyond the pairs gives an infinity.
    """
    cdef Scratch scratch = Scratch()
    cdef Sweep sweep = take_sweep(scratch, series.shape[1])
    cdef Py_ssize_t cell, k
    with nogil:
        for cell in range(series.shape[0]):
            sweep.y = &series[cell, 0]
            start_at(&sweep, near[cell])
            for k in range(ranks.shape[1]):
                if 0 <= ranks[cell, k] < <long long> sweep.n * (sweep.n - 1) // 2:
                    out[cell, k] = slope_of_rank(&sweep, ranks[cell, k])
                else:
                    out[cell, k] = -INFINITY if ranks[cell, k] < 0 else INFINITY


def least_squares(const double[:, ::1] series, double[:, ::1] out):
    """Fill (3, cell) with the slope, the intercept, and the sum of the squared centred times."""
    cdef Py_ssize_t cell, t
    cdef double n, time, level, squares, cross
    with nogil:
        for cell in range(series.shape[0]):
            n = time = level = squares = cross = 0
            for t in range(series.shape[1]):
                if isfinite(series[cell, t]):
                    n, time, level = n + 1, time + t, level + series[cell, t]
            time, level = time / n, level / n
            for t in range(series.shape[1]):
                if isfinite(series[cell, t]):
                    squares += (t - time) * (t - time)
                    cross += (t - time) * (series[cell, t] - level)
            out[0, cell], out[2, cell] = cross / squares, squares
            out[1, cell] = level - out[0, cell] * time
