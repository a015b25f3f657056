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
    const double MARGIN "2.0"  # in standard deviations of the number of slopes in a stretch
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
    lanes* counted  # of a short series, by the later time of a pair: the last count
    lanes* counted_at[2]  # and those at the ends of the bracket
    Entry* entries  # room for 2 n
    double* found  # slopes in the bracket; room for n_time
    Py_ssize_t n_found
    long long first  # the rank of the least of them, if those are all


cdef Pairs take_pairs(Scratch scratch, Py_ssize_t n_time) except *:
    cdef Pairs pairs
    cdef Py_ssize_t t, size = (n_time + RUN) // LANES + 1
    pairs.n_time, pairs.found = n_time, <double*> scratch.take(size)
    pairs.low, pairs.high = <double*> scratch.take(size), <double*> scratch.take(size)
    pairs.counted = scratch.take(size)
    pairs.counted_at[0], pairs.counted_at[1] = scratch.take(size), scratch.take(size)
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


cdef double nth_least(
    const double* values, Py_ssize_t n, Py_ssize_t rank, double* work
) noexcept nogil:  # WORK work
    """The value of this rank, from 0: keep the side of a pivot that holds it, until that is it."""
    cdef Py_ssize_t i, less, more
    cdef double pivot, sign
    while True:
        pivot, less, more = values[n // 2], 0, 0
        for i in range(n):
            less += values[i] < pivot
            more += values[i] > pivot
        if less <= rank < n - more or less + more == 0:
            return pivot
        sign, rank = (1, rank) if rank < less else (-1, rank - (n - more))
        less = 0
        for i in range(n):
            work[less] = values[i]
            less += sign * values[i] < sign * pivot
        values, n = work, less


cdef double median_value(Pairs* pairs) noexcept nogil:  # WORK pairs
    cdef Py_ssize_t t, n = 0, less = 0
    cdef double middle, lower = -INFINITY
    for t in range(pairs.n_time):
        pairs.high[n] = pairs.y[t]
        n += isfinite(pairs.y[t]) != 0
    middle = nth_least(pairs.high, n, n // 2, pairs.low)
    for t in range(n):
        less += pairs.high[t] < middle
        lower = max(lower, pairs.high[t] if pairs.high[t] < middle else -INFINITY)
    return 0.5 * (lower + middle) if 2 * less == n else middle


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
    cdef tallies counts[RUN]
    cdef lanes later[RUN]
    cdef lanes earlier, sums = splat(0)
    cdef Py_ssize_t i, k, run, start
    cdef double total = 0
    if pairs.n_time > SHORT_SERIES:
        return sort_at(pairs, slope)
    tilt_series(pairs, slope, pairs.low)
    for run in range((pairs.n_time + RUN - 1) // RUN):
        start = run * RUN
        for k in range(RUN // LANES):
            later[k], counts[k] = load_doubles(z + start + k * LANES), no_tallies()
        for i in range(start):
            for k in range(RUN // LANES):
                counts[k] = tally(counts[k], splat(z[i]), later[k])
        for i in range(RUN - 1):
            for k in range(RUN // LANES):
                earlier = splat(z[start + i]) + load_doubles(pairs.after + RUN - 1 - i + k * LANES)
                counts[k] = tally(counts[k], earlier, later[k])
        for k in range(RUN // LANES):
            pairs.counted[start // LANES + k] = tallied(counts[k])
            sums += tallied(counts[k])
    for i in range(LANES):
        total += get(sums, i)
    return <long long> total


cdef void collect_short(Pairs* pairs, double low, double high) noexcept nogil:  # INOUT pairs
    """The counts at the two ends tell how many of the slopes end at each time."""
    cdef const double* a = pairs.low
    cdef const double* b = pairs.high
    cdef const double* before = <const double*> pairs.counted_at[0]
    cdef const double* after = <const double*> pairs.counted_at[1]
    cdef Py_ssize_t i, j, k, goal, n = 0
    cdef int earlier[SHORT_SERIES + 1]
    cdef int later[SHORT_SERIES + 1]
    cdef lanes higher
    tilt_series(pairs, low, pairs.low)
    tilt_series(pairs, high, pairs.high)
    for j in range(pairs.n_time):
        i, goal = 0, min(n + <Py_ssize_t> (after[j] - before[j]), pairs.n_time)
        while n < goal:
            higher = if_greater(load_doubles(a + i), splat(a[j]), splat(NAN), load_doubles(b + i))
            if any_greater(higher, splat(b[j])):
                for k in range(i, i + LANES):
                    earlier[n], later[n] = k, j
                    n += (a[k] <= a[j]) & (b[k] > b[j]) & (n < goal)
            i += LANES
    for k in range(n):
        pairs.found[k] = (pairs.y[later[k]] - pairs.y[earlier[k]]) / (later[k] - earlier[k])
    pairs.n_found = n


cdef void collect(Pairs* pairs, double low, double high) noexcept nogil:  # INOUT pairs
    """Find the slopes from `low` to below `high`, or the first `n_time` of them.

    Sorted for `low`, the values need just those pairs to change places to be sorted for `high`.
    """
    cdef Entry* entries = pairs.entries
    cdef const double* y = pairs.y
    cdef Entry entry
    cdef Py_ssize_t i, j, other
    pairs.n_found = 0
    if pairs.n_time <= SHORT_SERIES:
        collect_short(pairs, low, high)
        return
    sort_at(pairs, low)
    for i in range(pairs.n):
        entry, j = Entry(y[entries[i].time] - high * entries[i].time, entries[i].time), i
        while j and entry.value < entries[j - 1].value and pairs.n_found < pairs.n_time:
            other = entries[j - 1].time
            pairs.found[pairs.n_found] = (y[entry.time] - y[other]) / (entry.time - other)
            pairs.n_found += entry.time > other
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


cdef double found_slope(Pairs* pairs, Py_ssize_t rank) noexcept nogil:  # WORK pairs
    return nth_least(pairs.found, pairs.n_found, min(rank, pairs.n_found - 1), pairs.low)


cdef void count_at(
    Pairs* pairs, double slope, long long rank, Bracket* bracket
) noexcept nogil:  # INOUT pairs, bracket
    """Narrow the bracket by one count, if the slope is in it, and learn the gap from that."""
    if not bracket.ends[0] < slope < bracket.ends[1]:
        return
    cdef long long below = count_below(pairs, slope), passed = below - bracket.last_below
    cdef int side = below > rank
    if passed == 0:
        bracket.gap *= 4
    elif slope != bracket.last:
        bracket.gap = max(fabs((slope - bracket.last) / passed), bracket.gap / 4)
    bracket.ends[side], bracket.below[side] = slope, below
    bracket.last, bracket.last_below = slope, below
    pairs.counted, pairs.counted_at[side] = pairs.counted_at[side], pairs.counted


cdef bint is_narrow(const Pairs* pairs, const Bracket* bracket) noexcept nogil:
    cdef bint closed = isfinite(bracket.ends[1] - bracket.ends[0])
    return closed and bracket.below[1] - bracket.below[0] <= pairs.n_time


cdef void approach(
    Pairs* pairs, long long rank, Bracket* bracket
) noexcept nogil:  # INOUT pairs, bracket
    """Take secant steps towards a rank and, from near it, one to beyond it."""
    cdef double ahead
    cdef int turn = 0
    while not is_narrow(pairs, bracket):
        if turn >= SECANT_TURNS:
            if isfinite(bracket.ends[1] - bracket.ends[0]):
                return
            bracket.gap *= 4
        ahead = rank + 0.5 - bracket.last_below
        if fabs(ahead) < pairs.n_time // 2:
            ahead += copysign(MARGIN * sqrt(fabs(ahead) + 1), ahead)
        count_at(pairs, bracket.last + bracket.gap * ahead, rank, bracket)
        turn += 1


cdef double tied_slope(
    Pairs* pairs, long long rank, Bracket* bracket
) noexcept nogil:  # INOUT pairs, bracket
    """Amid ties or wild values, try slopes from the bracket and halve it. NaN once it is narrow."""
    cdef double level = fabs(median_value(pairs)), tried, blur, middle
    while not is_narrow(pairs, bracket):
        collect(pairs, bracket.ends[0], bracket.ends[1])
        tried, pairs.n_found = found_slope(pairs, pairs.n_found // 2), 0
        blur = BLUR * (fabs(tried) + level)
        count_at(pairs, tried - blur, rank, bracket)
        count_at(pairs, tried + blur, rank, bracket)
        if tried - blur <= bracket.ends[0] and bracket.ends[1] <= tried + blur:
            return tried
        middle = halfway(bracket.ends[0], bracket.ends[1])
        if not bracket.ends[0] < middle < bracket.ends[1]:
            return middle
        count_at(pairs, middle, rank, bracket)
    return NAN


cdef double slope_of_rank(Pairs* pairs, long long rank, double near) noexcept nogil:  # INOUT pairs
    """Ranks count from 0, and the median lies `near`.

    The result is exact, or within rounding where many slopes are equal.
    """
    cdef long long ahead = rank - pairs.n_pairs // 2
    cdef Bracket bracket
    cdef double tied
    if not pairs.first <= rank < pairs.first + pairs.n_found:
        bracket.ends, bracket.below = [-INFINITY, INFINITY], [0, pairs.n_pairs]
        bracket.last, bracket.last_below, bracket.gap = near, pairs.n_pairs // 2, pairs.gap
        count_at(pairs, near + pairs.gap * ahead if fabs(ahead) > 1 else near, rank, &bracket)
        approach(pairs, rank, &bracket)
        tied = NAN if is_narrow(pairs, &bracket) else tied_slope(pairs, rank, &bracket)
        if not isnan(tied):
            return tied
        collect(pairs, bracket.ends[0], bracket.ends[1])
        pairs.first = bracket.below[0]
    return found_slope(pairs, rank - pairs.first)
