# The slope of a given rank among those of all pairs of a series' values, in O(T) memory.
#
# A short series forms all its slopes in lanes, and keeps those in a bracket about the rank. A long
# one sorts: a pair's slope is below b just where y - b t is lower at its later time, so a sort
# counts such pairs in O(T log T). A few counts close a bracket, and only its slopes are formed.

from libc.math cimport ceil, copysign, fabs, isfinite

cdef enum:
    SHORT_SERIES = 1000  # up to here, forming all the slopes is quicker than sorting
    ROOM_PER_STEP = 96  # for those kept; a 95% interval holds some 1.3 T^1.5 in white noise
    SECANT_TURNS = 5  # enough to reach a rank, but for ties and wild values

cdef extern from *:
    const double MARGIN "2.5"  # in standard deviations of the number of slopes in a stretch
    const double GAP_ERROR "0.2"  # by about this share, a guess at the gap between slopes is off
    const double BLUR "1e-15"  # some units of rounding: of a slope, and of the values that give it

cdef struct Bracket:
    double ends[2]  # the wanted slope is at least the first, and less than the second
    long long below[2]  # how many slopes are less than each
    double last  # the slope counted last
    long long last_below
    double gap  # about that between neighbouring slopes there

cdef struct Pairs:
    double* y  # with NaN in the gaps, and beyond the end
    Py_ssize_t n_time
    Py_ssize_t n  # of values present
    long long n_pairs
    double gap  # about that between neighbouring slopes
    Entry* entries  # room for 2 n
    double* found  # the slopes in a bracket
    Py_ssize_t n_found
    Py_ssize_t room
    long long first  # the rank of the least of them
    double ends[2]  # of that bracket
    double* work  # four times the room


cdef Pairs take_pairs(Scratch scratch, Py_ssize_t n_time) except *:
    cdef Pairs pairs
    pairs.n_time, pairs.room = n_time, n_time * (ROOM_PER_STEP if n_time <= SHORT_SERIES else 1)
    cdef Py_ssize_t t, size = (pairs.room + n_time) // LANES + 3
    pairs.y = <double*> scratch.take(n_time // LANES + 2)
    pairs.found, pairs.work = <double*> scratch.take(size), <double*> scratch.take(4 * size)
    pairs.entries = <Entry*> scratch.take(4 * n_time // LANES + 1)
    for t in range(LANES):
        pairs.y[n_time + t] = NAN
    return pairs


cdef void load_pairs(Pairs* pairs, const double* y) noexcept nogil:  # INOUT pairs
    """Take up a series, which has at least two values."""
    cdef Py_ssize_t t, n = 0
    for t in range(pairs.n_time):
        pairs.y[t] = y[t] + 0 * y[t]  # which makes NaN of an infinity
        n += pairs.y[t] == pairs.y[t]
    pairs.n, pairs.n_pairs, pairs.first, pairs.n_found = n, <long long> n * (n - 1) // 2, 0, 0


cdef double rough_slope(Pairs* pairs) noexcept nogil:  # INOUT pairs
    """The median slope of values half the series apart. Their spread gives `pairs.gap`."""
    cdef double* slopes = pairs.work
    cdef Entry* entries = pairs.entries
    cdef Py_ssize_t i, n = 0, half = (pairs.n + 1) // 2
    cdef double slope, spread = 0
    for i in range(pairs.n_time):
        entries[n] = Entry(pairs.y[i], i)
        n += pairs.y[i] == pairs.y[i]
    n -= half
    for i in range(n):
        slopes[i] = entries[i + half].value - entries[i].value
        slopes[i] /= entries[i + half].time - entries[i].time
    slope = nth_least(slopes, n, n // 2, slopes + n + LANES)
    for i in range(n):
        spread += sqrt(fabs(slopes[i] - slope))  # roots, so that outliers count for little
    # For Gaussian noise the gap is 11.1 / n^2 times the square of their mean.
    pairs.gap = 11.1 * (spread * spread or 1) / (<double> n * n * pairs.n * pairs.n)
    return slope


cdef double median_value(Pairs* pairs) noexcept nogil:  # WORK pairs
    cdef Py_ssize_t t, less, n = pairs.n
    cdef double* values = pairs.work
    sift(pairs.y, pairs.n_time, -INFINITY, INFINITY, values, &less)
    cdef double lower = -INFINITY, middle = nth_least(values, n, n // 2, values + n + LANES)
    for t in range(n):
        less += values[t] < middle
        lower = max(lower, values[t] if values[t] < middle else -INFINITY)
    return 0.5 * (lower + middle) if 2 * less == n else middle


cdef long long sort_at(Pairs* pairs, double slope) noexcept nogil:  # INOUT pairs
    """Put the entries in the order of y - slope * t, and count the pairs whose slopes are less."""
    cdef Py_ssize_t t, n = 0
    for t in range(pairs.n_time):
        pairs.entries[n] = Entry(pairs.y[t] - slope * t, t)
        n += isfinite(pairs.y[t]) != 0
    return merge_sort(pairs.entries, pairs.entries + n, n)


cdef bint holds(const Pairs* pairs, long long rank) noexcept nogil:
    return pairs.first <= rank < pairs.first + pairs.n_found


cdef void gather(Pairs* pairs, double low, double high) noexcept nogil:  # INOUT pairs
    """Form all the slopes, and keep those from `low` to `high`; or none, if they are too many."""
    cdef tallies below = no_tallies()
    cdef const double* y = pairs.y
    cdef double* found = pairs.found
    cdef Py_ssize_t lag, i, n = 0
    cdef lanes slopes, per_step
    pairs.n_found, pairs.ends = 0, [low, high]
    for lag in range(1, pairs.n_time):
        per_step = splat(1.0 / lag)
        for i in range((pairs.n_time - lag + LANES - 1) // LANES):
            slopes = (load_doubles(y + i * LANES + lag) - load_doubles(y + i * LANES)) * per_step
            below = tally(below, splat(low), slopes)
            n += pack(found + n, slopes, splat(low), splat(high))
        if n > pairs.room:
            return
    pairs.first, pairs.n_found = total_of(below), n


cdef void gather_ranks(Pairs* pairs, long long first, double near) noexcept nogil:  # INOUT pairs
    """For a short series, try to gather all but this many slopes at each end, about `near`."""
    cdef long long last = pairs.n_pairs - 1 - first
    # The least-squares slope is some 0.035 n^1.5 ranks off the median, in Gaussian noise.
    cdef double reach = 0.5 * (last - first) * (1 + GAP_ERROR) + 0.12 * pairs.n * sqrt(pairs.n)
    cdef double middle = near, gap = pairs.gap
    cdef int _turn
    for _turn in range(SECANT_TURNS if pairs.n_time <= SHORT_SERIES else 0):
        gather(pairs, middle - gap * reach, middle + gap * reach)
        if holds(pairs, first) and holds(pairs, last):
            return
        if pairs.n_found:
            gap *= 2 * reach / pairs.n_found
            middle += gap * (0.5 * (first + last - pairs.n_found) - pairs.first)
        else:
            gap /= 4
    pairs.n_found = 0


cdef double found_slope(Pairs* pairs, Py_ssize_t rank) noexcept nogil:  # WORK pairs
    """Slopes lie about evenly in their bracket, so a small part is tried first, twice over."""
    cdef Py_ssize_t below, n_kept, n = pairs.n_found
    cdef double low = pairs.ends[0], high = pairs.ends[1], gap, reach
    cdef double* values = pairs.found
    cdef double* work = pairs.work
    cdef int _turn
    for _turn in range(2):
        gap, reach = (high - low) / n, 0.5 * MARGIN * sqrt(n) + 0.01 * n  # and for their bell shape
        low, high = low + gap * (rank - reach), low + gap * (rank + reach)
        n_kept = sift(values, n, low, high, work, &below)
        if not below <= rank < below + n_kept:
            break
        values, n, rank, work = work, n_kept, rank - below, work + n_kept + LANES
    return nth_least(values, n, min(rank, n - 1), work)


cdef void collect(Pairs* pairs, double low, double high) noexcept nogil:  # INOUT pairs
    """Find the slopes from `low` to below `high`, or the first `n_time` of them.

    Sorted for `low`, the values need just those pairs to change places to be sorted for `high`.
    """
    cdef Entry* entries = pairs.entries
    cdef const double* y = pairs.y
    cdef Entry entry
    cdef Py_ssize_t i, j, other
    pairs.n_found, pairs.ends = 0, [low, high]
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


cdef void count_at(
    Pairs* pairs, double slope, long long rank, Bracket* bracket
) noexcept nogil:  # INOUT pairs, bracket
    """Narrow the bracket by one count, if the slope is in it, and learn the gap from that."""
    if not bracket.ends[0] < slope < bracket.ends[1]:
        return
    cdef long long below = sort_at(pairs, slope), passed = below - bracket.last_below
    cdef int side = below > rank
    if passed == 0:
        bracket.gap *= 4
    elif slope != bracket.last:
        bracket.gap = max(fabs((slope - bracket.last) / passed), bracket.gap / 4)
    bracket.ends[side], bracket.below[side] = slope, below
    bracket.last, bracket.last_below = slope, below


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

    The result is exact but for rounding.
    """
    cdef long long ahead = rank - pairs.n_pairs // 2
    cdef Bracket bracket
    cdef double tied
    if not holds(pairs, rank):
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
