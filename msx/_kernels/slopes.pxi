# Straight lines through series with gaps: by least squares, and after Theil (1950) and Sen (1968).
# Series are the rows of a (cell, time) array, and each has at least two values.

cdef struct Signs:  # of the slopes of all pairs
    long long falling
    long long rising
    double variance  # of their difference, Kendall's score, under independent noise with these ties


cdef double median_time(const Pairs* pairs) noexcept nogil:
    cdef Py_ssize_t t, seen = 0, n = pairs.n
    cdef double total = 0
    for t in range(pairs.n_time):
        if isfinite(pairs.y[t]):
            total += t * ((seen == (n - 1) // 2) + (seen == n // 2))
            seen += 1
    return 0.5 * total


cdef void count_signs(Pairs* pairs, Signs* signs) noexcept nogil:  # OUT signs; WORK pairs
    """A short series compares all its pairs. Only a long one, or one with ties, is sorted."""
    cdef tallies falling = no_tallies(), rising = no_tallies()
    cdef Py_ssize_t lag, i, first, stop = 0
    cdef lanes earlier, later
    cdef double k, n = pairs.n
    for lag in range(1, pairs.n_time if pairs.n_time <= SHORT_SERIES else 0):
        for i in range((pairs.n_time - lag + LANES - 1) // LANES):
            earlier, later = load_doubles(pairs.y + i * LANES), load_doubles(pairs.y + i * LANES + lag)
            falling, rising = tally(falling, earlier, later), tally(rising, later, earlier)
    signs[0] = Signs(total_of(falling), total_of(rising), n * (n - 1) * (2 * n + 5) / 18)
    if signs.falling + signs.rising == pairs.n_pairs:
        return
    signs.falling = sort_at(pairs, 0)
    signs.rising = pairs.n_pairs - signs.falling
    while stop < pairs.n:
        first, stop = stop, stop + 1
        while stop < pairs.n and pairs.entries[stop].value == pairs.entries[first].value:
            stop += 1
        k = stop - first
        signs.rising -= <long long> (k * (k - 1) / 2)
        signs.variance -= k * (k - 1) * (2 * k + 5) / 18


def theil_sen(const double[:, ::1] series, double[:, ::1] lines):  # INOUT
    """Fill (4, cell) `lines`, whose first row holds a guess at each slope.

    The rows become the median slope; the intercept that puts the line through the median value
    and time; by how many the rising or the falling pairs outnumber all others, or 0; and the
    variance of Kendall's score under independent noise with the series' ties.
    """
    cdef Scratch scratch = Scratch()
    cdef Pairs pairs = take_pairs(scratch, series.shape[1])
    cdef Py_ssize_t cell
    cdef long long total
    cdef double slope
    cdef Signs signs
    with nogil:
        for cell in range(series.shape[0]):
            load_pairs(&pairs, &series[cell, 0], lines[0, cell])
            count_signs(&pairs, &signs)
            slope, total = 0, pairs.n_pairs
            lines[2, cell] = max(2 * max(signs.falling, signs.rising) - total, 0)
            lines[3, cell] = signs.variance
            if 2 * max(signs.falling, signs.rising) >= total:
                gather_ranks(&pairs, (total - 1) // 2, total // 2, lines[0, cell])
                slope = slope_of_rank(&pairs, (total - 1) // 2, lines[0, cell])
                if total % 2 == 0:
                    slope = 0.5 * (slope + slope_of_rank(&pairs, total // 2, slope))
            lines[0, cell] = slope
            lines[1, cell] = median_value(&pairs) - slope * median_time(&pairs)


def pair_slopes(
    const double[:, ::1] series,
    const double[::1] near,
    const long long[:, ::1] ranks,
    double[:, ::1] out,  # OUT
):
    """Fill (cell, 2) with the slopes of two rising ranks among the pairs of each series.

    The median lies `near`. A rank beyond the pairs gives an infinity.
    """
    cdef Scratch scratch = Scratch()
    cdef Pairs pairs = take_pairs(scratch, series.shape[1])
    cdef Py_ssize_t cell, k
    cdef long long first, last
    with nogil:
        for cell in range(series.shape[0]):
            load_pairs(&pairs, &series[cell, 0], near[cell])
            first, last = max(ranks[cell, 0], 0), min(ranks[cell, 1], pairs.n_pairs - 1)
            gather_ranks(&pairs, first, last, near[cell])
            for k in range(2):
                if 0 <= ranks[cell, k] < pairs.n_pairs:
                    out[cell, k] = slope_of_rank(&pairs, ranks[cell, k], near[cell])
                else:
                    out[cell, k] = -INFINITY if ranks[cell, k] < 0 else INFINITY


def least_squares(const double[:, ::1] series, double[:, ::1] out):  # OUT
    """Fill (4, cell) with each series' line.

    The rows are its slope; its intercept; the sum of the squared centred times; and the mean square
    of its residuals with those squares as weights, over their plain mean square.
    """
    cdef Py_ssize_t cell, t
    cdef double n, time, level, squares, cross, slope, rest, plain, weighted
    with nogil:
        for cell in range(series.shape[0]):
            n = time = level = squares = cross = plain = weighted = 0
            for t in range(series.shape[1]):
                if isfinite(series[cell, t]):
                    n, time, level = n + 1, time + t, level + series[cell, t]
            time, level = time / n, level / n
            for t in range(series.shape[1]):
                if isfinite(series[cell, t]):
                    squares += (t - time) * (t - time)
                    cross += (t - time) * (series[cell, t] - level)
            slope = cross / squares
            out[0, cell], out[1, cell], out[2, cell] = slope, level - slope * time, squares
            for t in range(series.shape[1]):
                if isfinite(series[cell, t]):
                    rest = series[cell, t] - level - slope * (t - time)
                    plain += rest * rest
                    weighted += (t - time) * (t - time) * rest * rest
            out[3, cell] = weighted / squares / (plain / n)
