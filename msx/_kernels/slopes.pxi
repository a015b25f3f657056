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
            earlier = load_doubles(pairs.y + i * LANES)
            later = load_doubles(pairs.y + i * LANES + lag)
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


def kendall(
    const double[:, ::1] series, double[:, ::1] scores, double[:, ::1] rest
):  # OUT scores, rest
    """Fill (2, cell) `scores`, and `rest` with what a rough, resistant slope leaves of each series.

    The scores are by how many the rising or the falling pairs outnumber all others, or 0; and the
    variance of Kendall's score under independent noise with the series' ties.
    """
    cdef Scratch scratch = Scratch()
    cdef Pairs pairs = take_pairs(scratch, series.shape[1])
    cdef Py_ssize_t cell
    cdef double slope
    cdef Signs signs
    cdef int t
    with nogil:
        for cell in range(series.shape[0]):
            load_pairs(&pairs, &series[cell, 0])
            count_signs(&pairs, &signs)
            scores[0, cell] = max(2 * max(signs.falling, signs.rising) - pairs.n_pairs, 0)
            scores[1, cell], slope = signs.variance, rough_slope(&pairs)
            for t in range(<int> pairs.n_time):
                rest[cell, t] = pairs.y[t] - slope * t


def theil_sen(
    const double[:, ::1] series, const double[::1] guesses, const double[::1] margins,
    double[:, ::1] lines,
):  # OUT lines
    """Fill (4, cell) with the median slope, its intercept, and the ends of its interval.

    The line goes through the median value and time. The interval holds the slopes that leave
    Kendall's score within the margin, which may be NaN. A guess at the slope only saves time.
    """
    cdef Scratch scratch = Scratch()
    cdef Pairs pairs = take_pairs(scratch, series.shape[1])
    cdef Py_ssize_t cell
    cdef long long lower, last
    cdef double slope, margin
    with nogil:
        for cell in range(series.shape[0]):
            load_pairs(&pairs, &series[cell, 0])
            slope, last, margin = rough_slope(&pairs), pairs.n_pairs - 1, margins[cell]
            # Within about three standard errors, the given guess is the better one.
            if fabs(guesses[cell] - slope) < pairs.gap * pairs.n * sqrt(pairs.n) / 2:
                slope = guesses[cell]
            lower = <long long> max(ceil(0.5 * (last + 1 - margin)) - 1, -1) if margin >= 0 else -1
            gather_ranks(&pairs, lower if lower >= 0 else last // 2, slope)
            slope = slope_of_rank(&pairs, last // 2, slope)
            if last % 2:
                slope = 0.5 * (slope + slope_of_rank(&pairs, last // 2 + 1, slope))
            lines[0, cell] = slope
            lines[1, cell] = median_value(&pairs) - slope * median_time(&pairs)
            if lower >= 0:
                lines[2, cell] = slope_of_rank(&pairs, lower, slope)
                lines[3, cell] = slope_of_rank(&pairs, last - lower, slope)
            else:
                lines[2, cell], lines[3, cell] = -INFINITY * (1 + margin), INFINITY * (1 + margin)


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
