# The slope of a given rank among those of all pairs of a series' values, in O(T) memory.
#
# A pair's slope is below b just where y - b t is lower at its later time, so a sort counts such
# pairs in O(T log T). A few counts bracket the rank, and only the slopes in the bracket are formed.

from libc.math cimport copysign, fabs, isfinite

cdef enum:
    SHORT_SERIES = 400  # up to here, comparing all pairs in lanes is quicker than sorting
    RUN = 16  # values compared at once, in every build alike
    SECANT_TURNS = 5  # enough to reach a rank, but for ties and wild values

cdef extern from *:
    const double MARGIN "2.5"  # in standard deviations of the number of slopes in a stretch
    const double BLUR "1e-15"  # some units of rounding: of a slope, and of the values that give it

cdef struct Bracket:
    double ends[2]  # the wanted slope is at least the first, and less than the second
    long long below[2]  # how many slopes are less than each
    double last  # the slope counted last
    long long last_below
    double gap  # about that between neighbouring slopes there

cdef struct Pairs:
    const double* y
    Py_ssize_t n_time
    Py_ssize_t n  # of values present
    long long n_pairs
    double gap  # about that between neighbouring slopes
    double* low  # y - b t at either end of a bracket, with NaN in the gaps and beyond the end
    double* high
    double after[2 * RUN]  # NaN and then 0, to mask the values of a run up to a given one
    Entry* entries  # room for 2 n
    double* found  # slopes in the bracket; room for n_time
    Py_ssize_t n_found
    long long first  # the rank of the least of them, if those are all


cdef Pairs take_pairs(Scratch scratch, Py_ssize_t n_time) except *:
    cdef Pairs pairs
    cdef Py_ssize_t t, size = (n_time + RUN) // LANES + 1
    pairs.n_time, pairs.found = n_time, <double*> scratch.take(size)
    pairs.low, pairs.high = <double*> scratch.take(size), <double*> scratch.take(size)
    pairs.entries = <Entry*> scratch.take(4 * size)
    for t in range(RUN):
        pairs.low[n_time + t] = pairs.high[n_time + t] = pairs.after[t] = NAN
        pairs.after[RUN + t] = 0
    return pairs


cdef void load_pairs(Pairs* pairs, const double* y, double slope) noexcept nogil:  # OUT pairs
    """Take up a series, which has at least two values and about this slope."""
    cdef double steps = 0, step
    cdef Py_ssize_t t, n = isfinite(y[0]) != 0
    for t in range(1, pairs.n_time):
        step = fabs(y[t] - y[t - 1] - slope)
        steps += step if isfinite(step) else 0
        n += isfinite(y[t]) != 0
    pairs.y, pairs.n, pairs.n_pairs, pairs.n_found = y, n, <long long> n * (n - 1) // 2, 0
    pairs.first = 0
    pairs.gap = 6 * M_PI * (steps or n) / (<double> n * n * n * pairs.n_time)  # if Gaussian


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


cdef double median_value(Pairs* pairs) noexcept nogil:  # INOUT pairs
    cdef Py_ssize_t t, n = 0
    cdef double middle, lower = -INFINITY
    for t in range(pairs.n_time):
        pairs.high[n] = pairs.y[t]
        n += isfinite(pairs.y[t]) != 0
    middle = nth_least(pairs.high, n, n // 2)
    for t in range(n // 2):
        lower = max(lower, pairs.high[t])
    return middle if n % 2 else 0.5 * (lower + middle)


cdef void tilt_series(const Pairs* pairs, double slope, double* z) noexcept nogil:  # OUT z
    cdef int t
    for t in range(<int> pairs.n_time):
        z[t] = (pairs.y[t] - slope * t) + 0 * pairs.y[t]  # which makes NaN of an infinity


cdef long long sort_at(Pairs* pairs, double slope) noexcept nogil:  # INOUT pairs
    """Put the entries in the order of y - slope * t, and count the pairs whose slopes are less."""
    cdef Py_ssize_t t, n = 0
    for t in range(pairs.n_time):
        pairs.entries[n] = Entry(pairs.y[t] - slope * t, t)
        n += isfinite(pairs.y[t]) != 0
    return merge_sort(pairs.entries, pairs.entries + n, n)


cdef long long count_below(Pairs* pairs, double slope) noexcept nogil:  # INOUT pairs
    """How many pairs have a lesser slope."""
    cdef const double* z = pairs.low
    cdef lanes counts[RUN]
    cdef lanes later[RUN]
    cdef lanes earlier
    cdef Py_ssize_t i, k, run, start
    cdef double total = 0
    if pairs.n_time > SHORT_SERIES:
        return sort_at(pairs, slope)
    tilt_series(pairs, slope, pairs.low)
    for k in range(RUN // LANES):
        counts[k] = splat(0)
    for run in range((pairs.n_time + RUN - 1) // RUN):
        start = run * RUN
        for k in range(RUN // LANES):
            later[k] = load_doubles(z + start + k * LANES)
        for i in range(start):
            for k in range(RUN // LANES):
                counts[k] = tally(counts[k], splat(z[i]), later[k])
        for i in range(RUN - 1):
            for k in range(RUN // LANES):
                earlier = splat(z[start + i]) + load_doubles(pairs.after + RUN - 1 - i + k * LANES)
                counts[k] = tally(counts[k], earlier, later[k])
    for k in range(RUN // LANES):
        for i in range(LANES):
            total += get(tallied(counts[k]), i)
    return <long long> total


cdef inline void keep_slope(Pairs* pairs, Py_ssize_t earlier, Py_ssize_t later) noexcept nogil:
    pairs.found[pairs.n_found] = (pairs.y[later] - pairs.y[earlier]) / (later - earlier)


cdef void collect_short(Pairs* pairs, double low, double high) noexcept nogil:  # INOUT pairs
    cdef const double* a = pairs.low
    cdef const double* b = pairs.high
    cdef Py_ssize_t i, j, k, run, start, n_hits
    cdef Py_ssize_t hits[RUN]
    cdef lanes lowest
    tilt_series(pairs, low, pairs.low)
    tilt_series(pairs, high, pairs.high)
    for run in range((pairs.n_time + RUN - 1) // RUN):
        start = run * RUN
        for i in range(start + RUN - 1):
            lowest = splat(INFINITY)  # at `high`, of the run's values that are no lower at `low`
            for k in range(RUN // LANES):
                j = start + k * LANES
                lowest = if_greater(
                    splat(a[i]), load_doubles(a + j), lowest, vmin(load_doubles(b + j), lowest)
                )
            if not any_greater(splat(b[i]), lowest):
                continue
            n_hits = 0
            for k in range(RUN):
                hits[n_hits] = start + k
                n_hits += (a[start + k] >= a[i]) & (b[start + k] < b[i])
            for k in range(n_hits):
                keep_slope(pairs, i, hits[k])
                pairs.n_found += hits[k] > i
                if pairs.n_found == pairs.n_time:
                    return


cdef void collect(Pairs* pairs, double low, double high) noexcept nogil:  # INOUT pairs
    """Find the slopes from `low` to below `high`, or the first `n_time` of them.

    Sorted for `low`, the values need just those pairs to change places to be sorted for `high`.
    """
    cdef Entry* entries = pairs.entries
    cdef Entry entry
    cdef Py_ssize_t i, j
    pairs.n_found = 0
    if pairs.n_time <= SHORT_SERIES:
        collect_short(pairs, low, high)
        return
    sort_at(pairs, low)
    for i in range(pairs.n):
        entry, j = Entry(pairs.y[entries[i].time] - high * entries[i].time, entries[i].time), i
        while j and entry.value < entries[j - 1].value and pairs.n_found < pairs.n_time:
            keep_slope(pairs, entries[j - 1].time, entry.time)
            pairs.n_found += entry.time > entries[j - 1].time
            entries[j], j = entries[j - 1], j - 1
        entries[j] = entry


cdef double halfway(double low, double high) noexcept nogil:
    """As many doubles lie on either side of it, so 64 halvings close any bracket."""
    cdef double size[2]
    cdef long long bits[2]
    if low < 0 < high:
        return 0
    size[0], size[1] = fabs(low), fabs(high)
    memcpy(bits, size, sizeof(size))
    bits[0] += (bits[1] - bits[0]) // 2
    memcpy(size, bits, sizeof(size))
    return -size[0] if low < 0 else size[0]


cdef bint holds(const Pairs* pairs, long long rank) noexcept nogil:
    return pairs.first <= rank < pairs.first + pairs.n_found


cdef void count_at(
    Pairs* pairs, double slope, long long rank, Bracket* bracket
) noexcept nogil:  # INOUT pairs, bracket
    """Narrow the bracket by one count, and learn the gap between slopes from it."""
    cdef long long below = count_below(pairs, slope)
    cdef int side = below > rank
    if below != bracket.last_below:
        bracket.gap = max(fabs((slope - bracket.last) / (below - bracket.last_below)), bracket.gap / 4)
    elif slope != bracket.last:
        bracket.gap *= 4
    bracket.ends[side], bracket.below[side] = slope, below
    bracket.last, bracket.last_below = slope, below


cdef void approach(
    Pairs* pairs, long long rank, Bracket* bracket
) noexcept nogil:  # INOUT pairs, bracket
    """One secant step towards a rank. From near enough, collect the slopes up to beyond it."""
    cdef double ahead = rank + 0.5 - bracket.last_below, beyond
    if fabs(ahead) < pairs.n_time // 4:
        beyond = bracket.last + bracket.gap * (ahead + copysign(MARGIN * sqrt(fabs(ahead) + 4), ahead))
        collect(pairs, min(bracket.last, beyond), max(bracket.last, beyond))
        pairs.first = bracket.last_below - (ahead < 0) * pairs.n_found
        if pairs.n_found < pairs.n_time and holds(pairs, rank):
            return
    pairs.n_found, beyond = 0, bracket.last + bracket.gap * ahead
    if bracket.ends[0] < beyond < bracket.ends[1]:
        count_at(pairs, beyond, rank, bracket)
    else:
        bracket.gap *= 0.25 if isfinite(bracket.ends[1] - bracket.ends[0]) else 4


cdef double close_in(
    Pairs* pairs, long long rank, Bracket* bracket
) noexcept nogil:  # INOUT pairs, bracket
    """Find a rank's slope amid ties or wild values: try slopes from the bracket, and halve it."""
    cdef double level = fabs(median_value(pairs)), tried, blur, middle
    cdef int side
    while True:
        collect(pairs, bracket.ends[0], bracket.ends[1])
        if bracket.below[1] - bracket.below[0] <= pairs.n_time:
            pairs.first = bracket.below[0]
            return nth_least(pairs.found, pairs.n_found, rank - pairs.first)
        tried, pairs.n_found = nth_least(pairs.found, pairs.n_found, pairs.n_found // 2), 0
        blur = BLUR * (fabs(tried) + level)
        for side in range(-1, 2, 2):
            if bracket.ends[0] < tried + side * blur < bracket.ends[1]:
                count_at(pairs, tried + side * blur, rank, bracket)
        middle = halfway(bracket.ends[0], bracket.ends[1])
        if tried - blur <= bracket.ends[0] and bracket.ends[1] <= tried + blur:
            return tried
        if not bracket.ends[0] < middle < bracket.ends[1]:
            return middle
        count_at(pairs, middle, rank, bracket)


cdef double slope_of_rank(Pairs* pairs, long long rank, double near) noexcept nogil:  # INOUT pairs
    """Ranks count from 0, and the median lies `near`.

    The result is exact, or within rounding where many slopes are equal.
    """
    cdef Bracket bracket
    cdef int turn = 0
    bracket.ends, bracket.below = [-INFINITY, INFINITY], [0, pairs.n_pairs]
    bracket.last, bracket.last_below, bracket.gap = near, pairs.n_pairs // 2, pairs.gap
    if not holds(pairs, rank):
        count_at(pairs, near + pairs.gap * (rank - pairs.n_pairs // 2), rank, &bracket)
        bracket.gap = bracket.gap if fabs(rank - pairs.n_pairs // 2) > pairs.n else pairs.gap
    while not holds(pairs, rank):
        if turn >= SECANT_TURNS and isfinite(bracket.ends[1] - bracket.ends[0]):
            return close_in(pairs, rank, &bracket)
        if turn >= SECANT_TURNS:
            bracket.gap *= 4
        approach(pairs, rank, &bracket)
        turn += 1
    return nth_least(pairs.found, pairs.n_found, rank - pairs.first)
