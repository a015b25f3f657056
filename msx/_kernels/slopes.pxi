# Straight lines through series with gaps: by least squares, and after Theil (1950) and Sen (1968).
# Series are the rows of a (cell, time) array, and each has at least two values.

cdef double median_time(const Pairs* pairs) noexcept nogil:
    cdef Py_ssize_t t, seen = 0, n = pairs.n
    cdef double total = 0
    for t in range(pairs.n_time):
        if isfinite(pairs.y[t]):
            total += t * ((seen == (n - 1) // 2) + (seen == n // 2))
            seen += 1
    return 0.5 * total


cdef double tied_variance(Pairs* pairs) noexcept nogil:  # INOUT pairs
    """What ties take from 18 times the variance of Kendall's score."""
    cdef Py_ssize_t first, stop = 0
    cdef double total = 0, k
    sort_at(pairs, 0)
    while stop < pairs.n:
        first, stop = stop, stop + 1
        while stop < pairs.n and pairs.entries[stop].value == pairs.entries[first].value:
            stop += 1
        k = stop - first
        total += k * (k - 1) * (2 * k + 5)
    return total


def theil_sen(const double[:, ::1] series, double[:, ::1] lines):  # INOUT
    """Fill (4, cell) `lines`, whose first row holds a guess at each slope.

    The rows become the median slope; the intercept that puts the line through the median value
    and time; by how many the rising or the falling pairs outnumber all others, or 0; and the
    variance of Kendall's score under independent noise with the series' ties.
    """
    cdef Scratch scratch = Scratch()
    cdef Pairs pairs = take_pairs(scratch, series.shape[1])
    cdef double* mirrored = <double*> scratch.take(series.shape[1] // LANES + 1)
    cdef Py_ssize_t cell, t
    cdef long long falling, rising, total
    cdef double slope, n
    with nogil:
        for cell in range(series.shape[0]):
            load_pairs(&pairs, &series[cell, 0], lines[0, cell])
            for t in range(pairs.n_time):
                mirrored[t] = -series[cell, t]
            falling, total, n = count_below(&pairs, 0), pairs.n_pairs, pairs.n
            pairs.y = mirrored
            rising, pairs.y = count_below(&pairs, 0), &series[cell, 0]
            lines[2, cell] = max(2 * max(falling, rising) - total, 0)
            lines[3, cell] = n * (n - 1) * (2 * n + 5) / 18
            if falling + rising < total:
                lines[3, cell] -= tied_variance(&pairs) / 18
            slope = 0
            if 2 * max(falling, rising) >= total:
                slope = slope_of_rank(&pairs, (total - 1) // 2, lines[0, cell])
                slope = 0.5 * (slope + slope_of_rank(&pairs, total // 2, slope))
            lines[0, cell] = slope
            lines[1, cell] = median_value(&pairs) - slope * median_time(&pairs)


def pair_slopes(
    const double[:, ::1] series,
    const double[::1] near,
    const long long[:, ::1] ranks,
    double[:, ::1] out,  # OUT
):
    """Fill (cell, k) with the slopes of these ranks, from 0, among the pairs of each series.

    The search starts `near` them. A rank beyond the pairs gives an infinity.
    """
    cdef Scratch scratch = Scratch()
    cdef Pairs pairs = take_pairs(scratch, series.shape[1])
    cdef Py_ssize_t cell, k
    with nogil:
        for cell in range(series.shape[0]):
            load_pairs(&pairs, &series[cell, 0], near[cell])
            for k in range(ranks.shape[1]):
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
    cdef double n, time, level, squares, cross, rest, plain, weighted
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
            out[0, cell], out[2, cell] = cross / squares, squares
            out[1, cell] = level - out[0, cell] * time
            for t in range(series.shape[1]):
                if isfinite(series[cell, t]):
                    rest = series[cell, t] - level - cross / squares * (t - time)
                    plain += rest * rest
                    weighted += (t - time) * (t - time) * rest * rest
            out[3, cell] = weighted / squares / (plain / n)
