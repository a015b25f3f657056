# What the search for a break does otherwise in series with gaps: each has its own basis, and a
# block is `window` of its values, however far apart they lie.

cdef extern from *:  # chosen by simulation, on S-shaped rises and on steps
    const double FLANK "0.2"  # of the record: how far from a step its flanks are looked at
    const double MOST_LEAN "0.15"  # of the step's size

cdef enum:
    BESIDE = 3  # a step is by a hole if that lies among this many values on each side of it


cdef inline lanes lane_dot(const lanes* x, const lanes* y, Py_ssize_t n_time) noexcept nogil:
    cdef lanes total = splat(0)
    cdef Py_ssize_t t
    for t in range(n_time):
        total += x[t] * y[t]
    return total


cdef inline void lane_subtract(
    lanes* y, lanes weight, const lanes* x, Py_ssize_t n_time
) noexcept nogil:  # INOUT y
    cdef Py_ssize_t t
    for t in range(n_time):
        y[t] -= weight * x[t]


cdef void fill_basis(Gaps* gaps, Py_ssize_t n_time, int n_terms) noexcept nogil:  # INOUT gaps
    """The polynomials from the line up, by their three-term recurrence."""
    cdef const lanes* last = gaps.present
    cdef const lanes* before = last
    cdef lanes* term
    cdef lanes last_squares = gaps.count, before_squares = last_squares, scale
    cdef Py_ssize_t t
    cdef int j
    for j in range(n_terms):
        term = gaps.basis + j * n_time
        for t in range(n_time):
            term[t] = last[t] * splat(t - 0.5 * n_time)
        lane_subtract(term, lane_dot(term, last, n_time) / last_squares, last, n_time)
        lane_subtract(term, lane_dot(term, before, n_time) / before_squares, before, n_time)
        scale = splat(1) / vsqrt(lane_dot(term, term, n_time))
        for t in range(n_time):
            term[t] *= scale
        before, before_squares, last, last_squares = last, last_squares, term, splat(1)


cdef void fit_gapped_break(
    const Search* search, const lanes* y, lanes bent, Break* fit
) noexcept nogil:  # OUT fit
    """`fit_break`, with the shapes summed on the way. Of steps in one gap, the earliest stands."""
    cdef const Gaps* gaps = search.gaps
    cdef Py_ssize_t t, n_time = search.n_time
    cdef Py_ssize_t span = (search.deriv + 2) * search.window, after = (span + 1) // 2
    cdef int j, deriv = search.deriv, n_terms = search.n_terms
    cdef lanes zero = splat(0), lead = splat(after - 0.5 * (span - 1)), squares = zero
    cdef lanes share = splat(1) / gaps.count, plain, bends, left, size, better, either_side
    cdef lanes too_few = splat(span // 2) * (gaps.count / splat(n_time) if deriv else splat(1))
    # Of the basis, the series and the mask: the sum from t on, plain and weighted by time.
    cdef lanes tails[MAX_BASIS + 2]
    cdef lanes ramps[MAX_BASIS + 2]
    cdef lanes products[MAX_BASIS + 2]
    too_few -= splat(1)
    memset(tails, 0, sizeof(tails))
    memset(ramps, 0, sizeof(ramps))
    memset(fit, 0, sizeof(Break))
    fit.gain = splat(-1)
    for t in range(n_time - 1, 0, -1):  # t is the first step after the corner
        squares += ramps[n_terms + 1] + ramps[n_terms + 1] + tails[n_terms + 1]
        for j in range(n_terms + 2):
            ramps[j] += tails[j]
            tails[j] += (
                gaps.basis[j * n_time + t] if j < n_terms else y[t] if j == n_terms
                else gaps.present[t]
            )
            products[j] = ramps[j] + lead * tails[j] if deriv else tails[j]
        plain = products[n_terms + 1]
        if deriv:
            plain = squares + lead * (ramps[n_terms + 1] + plain)
        plain -= products[n_terms + 1] * products[n_terms + 1] * share
        for j in range(n_terms - N_BENDS):
            plain -= products[j] * products[j]
        bends = plain - squared(products + n_terms - N_BENDS)
        left = if_greater(bent, zero, bends, plain)
        size = products[n_terms] / left
        either_side = vmin(tails[n_terms + 1], gaps.count - tails[n_terms + 1])
        better = greater(either_side, too_few) * greater(bends, splat(LEAST_NEW))
        better = keep(better, splat(1) - greater(fit.gain, size * products[n_terms]))
        if any_greater(better, zero):
            fit.start = if_greater(better, zero, splat(t - after), fit.start)
            fit.size = if_greater(better, zero, size, fit.size)
            fit.gain = if_greater(better, zero, size * products[n_terms], fit.gain)
            fit.shape[<int> BENT_WEIGHT] = if_greater(
                better, zero, splat(1) / bends, fit.shape[<int> BENT_WEIGHT]
            )
            fit.shape[<int> MEAN] = if_greater(
                better, zero, products[n_terms + 1] * share, fit.shape[<int> MEAN]
            )
            for j in range(n_terms):
                fit.shape[FIRST_TERM + j] = if_greater(
                    better, zero, products[j], fit.shape[FIRST_TERM + j]
                )


cdef lanes flanks_lean(const Search* search, const lanes* y, lanes start) noexcept nogil:
    """1 where the values on both sides lean towards a step, as those of a smooth rise would.

    The lean is the weight of two quadratic flanks, beside the step and a parabola.
    """
    cdef const Gaps* gaps = search.gaps
    cdef Py_ssize_t t, n_time = search.n_time
    cdef lanes zero = splat(0), one = splat(1), corner = corner_of(search, start), rank = zero
    cdef lanes after, flank, sign, other, size, lean
    cdef lanes products[3][6]  # of the step, the flanks and y: with those, and the parabola's terms
    cdef lanes row[6]
    cdef int i, j
    memset(products, 0, sizeof(products))
    for t in range(n_time):
        rank -= keep(corner - splat(t), gaps.present[t])
    for t in range(n_time):  # the rank is 0 at the first value after the step
        after = greater(splat(t), corner)
        sign = one - after - after
        flank = vmax(one - (vabs(rank) - one + after) / splat(FLANK * n_time), zero)
        row[0], row[1] = after * gaps.present[t], sign * flank * flank * gaps.present[t]
        row[2], row[3] = y[t], gaps.present[t] / vsqrt(gaps.count)
        row[4], row[5] = gaps.basis[t], gaps.basis[n_time + t]
        for i in range(3):
            for j in range(i, 6):
                products[i][j] += row[i] * row[j]
        rank += gaps.present[t]
    for i in range(2):
        for j in range(i, 3):
            for t in range(3, 6):
                products[i][j] -= products[i][t] * products[j][t]
    size, other = products[0][2] / products[0][0], products[0][1] / products[0][0]
    lean = (products[1][2] - other * products[0][2]) / (products[1][1] - other * products[0][1])
    return greater(lean * size, splat(MOST_LEAN) * size * size)


cdef void scan_gapped_contrasts(
    const Search* search, const lanes* y, int lane, double* sums, double* times, Break* found
) noexcept nogil:  # INOUT found; WORK sums, times
    """`scan_contrasts`, for one lane. With too few values for any contrast, the largest is -1.

    It is 0 for what may be a smooth rise: a fitted step by a hole, whose flanks lean.
    """
    cdef Py_ssize_t t, n = 0, k = search.window, due = 0
    cdef Py_ssize_t span = (search.deriv + 2) * k, reach = min(k, <Py_ssize_t> BESIDE)
    cdef double largest = -1, peak = -1, size, first, second, slope, scale
    cdef bint smooth = False
    sums[0] = times[0] = 0
    for t in range(search.n_time):
        if get(search.gaps.present[t], lane):
            sums[n + 1], times[n + 1] = sums[n] + get(y[t], lane), times[n] + t
            n += 1
    for t in range(n - span + 1):
        # How far apart the blocks' middles lie, over what that is without gaps.
        first = (times[t + 2 * k] - 2 * times[t + k] + times[t]) / (<double> k * k)
        size = sums[t + 2 * k] - 2 * sums[t + k] + sums[t]
        scale = first
        if search.deriv:  # the change of slope, with weights as long as they are without gaps
            second = (times[t + 3 * k] - 2 * times[t + 2 * k] + times[t + k]) / (<double> k * k)
            slope = sums[t + 3 * k] - 2 * sums[t + 2 * k] + sums[t + k]
            size = first * slope - second * size
            size /= sqrt((first * first + first * second + second * second) / 3)
            scale = 0.25 * (first + second) * (first + second)
        if search.n_terms == 0:
            if abs(size / scale) > peak:
                peak = abs(size / scale)
                put(&found.size, lane, size / (sqrt(scale) if search.deriv else 1))
                put(&found.start, lane, start_at(search, times + t))
        if search.n_terms == 0 or get(found.curved, lane):  # a slope counts no more than usual
            size /= scale
        if get(found.leaning, lane) and start_at(search, times + t) == get(found.start, lane):
            smooth = has_hole(times + t + k - reach, 2 * reach)
        if t == due:
            largest, due = max(largest, abs(size)), due + search.stride
    put(&found.largest, lane, 0 if smooth else largest)


cdef bint has_hole(const double* times, Py_ssize_t count) noexcept nogil:
    """Whether there is one among so many values, from this running sum of their times on."""
    cdef Py_ssize_t i
    for i in range(1, count):
        if times[i + 1] - 2 * times[i] + times[i - 1] > tuning.shortest_hole:
            return True
    return False


cdef inline double start_at(const Search* search, const double* times) noexcept nogil:
    """The start that has the same corner as the blocks of values from this running sum on."""
    cdef Py_ssize_t last = ((search.deriv + 2) * search.window - 1) // 2
    return times[last + 1] - times[last] - last
