# Which cells can be tested, for every method: by their values, then by their noise.

cpdef enum:  # the statuses, which msx.Status takes from here
    SHORTER_RECORD = -1  # never reported: the caller tests such a cell on its own span
    TESTED
    NO_DATA
    TOO_FEW_VALUES
    CONSTANT
    NO_USABLE_NOISE_FIT
    NO_NOISE_TO_FIT

cdef extern from *:
    const double WIDEST_RANGE "1e60"  # so that fourth powers of the values stay within a double

cdef struct Screen:
    Py_ssize_t min_samples
    Py_ssize_t min_span
    double tie_width  # 0: do not count ties
    bint refuse_filtered

cdef struct Prepared:  # what is known of a block once it is centred and tamed
    lanes mean  # as given
    lanes slope  # as given
    lanes gap_share
    lanes tie_share
    lanes filtered
    lanes n_moved
    Polynomial curve  # of the tamed values, less `mean`


cdef Py_ssize_t span_of(const lanes* y, Py_ssize_t n_time, int lane) noexcept nogil:
    """The steps from a lane's first finite value to its last. It must have one."""
    cdef Py_ssize_t first = 0, last = n_time - 1
    while not -INFINITY < get(y[first], lane) < INFINITY:
        first += 1
    while not -INFINITY < get(y[last], lane) < INFINITY:
        last -= 1
    return last - first + 1


cdef inline int status_of_values(
    const Screen* screen, const lanes* y, Py_ssize_t n_time, const Survey* seen, int lane
) noexcept nogil:
    """A lane's status as loaded. Only one that is TESTED goes on to be prepared."""
    cdef double count = get(seen.count, lane)
    if count < screen.min_samples:
        return TOO_FEW_VALUES if count else NO_DATA
    if get(seen.low, lane) == get(seen.high, lane):
        return CONSTANT
    if not 1 / WIDEST_RANGE < get(seen.high, lane) - get(seen.low, lane) < WIDEST_RANGE:
        return NO_USABLE_NOISE_FIT
    if count < screen.min_span and span_of(y, n_time, lane) < screen.min_span:
        return SHORTER_RECORD
    return TESTED


cdef bint may_have_a_majority(
    const lanes* y, Py_ssize_t n_time, const Survey* seen, double width
) noexcept nogil:
    """A quick bound: of n complete values, if most tie, over n / 4 - 3 recur within two steps."""
    cdef lanes near = (seen.high - seen.low) * splat(2 * width), count = splat(0)
    cdef Py_ssize_t t
    if any_greater(splat(n_time), seen.count):
        return True
    for t in range(2, n_time):
        count += greater(near, vmin(vabs(y[t] - y[t - 1]), vabs(y[t] - y[t - 2])))
    return any_greater(count, splat(0.25 * n_time - 3))


cdef lanes ties_at_an_end(
    const lanes* y, Py_ssize_t n_time, const Survey* seen, lanes near
) noexcept nogil:
    """How many values lie within `near` of the minimum, or of the maximum."""
    cdef lanes at_low = splat(0), at_high = splat(0)
    cdef Py_ssize_t t
    for t in range(n_time):
        at_low += greater(near, vabs(y[t] - seen.low))
        at_high += greater(near, vabs(y[t] - seen.high))
    return vmax(at_low, at_high)


cdef lanes majority_ties(
    const lanes* y, Py_ssize_t n_time, const Survey* seen, lanes near
) noexcept nogil:
    """How many values lie within `near` of one that most share, or 0 (Boyer and Moore's vote)."""
    cdef lanes zero = splat(0), one = splat(1), infinity = splat(INFINITY)
    cdef lanes leader = zero, lead = zero, at_leader = zero, vote
    cdef Py_ssize_t t
    for t in range(n_time):
        leader = if_greater(lead, zero, leader, y[t])
        vote = if_greater(near, vabs(y[t] - leader), one, -one)
        lead = if_greater(infinity, vabs(y[t]), lead + vote, lead)
    for t in range(n_time):
        at_leader += greater(near, vabs(y[t] - leader))
    return if_greater(at_leader + at_leader, seen.count, at_leader, zero)


cdef lanes tie_share(
    const lanes* y, Py_ssize_t n_time, const Survey* seen, double width
) noexcept nogil:
    """The share of the values in the largest of those groups, each `width` of the range wide."""
    cdef lanes near = (seen.high - seen.low) * splat(width)
    cdef lanes count = ties_at_an_end(y, n_time, seen, near)
    if may_have_a_majority(y, n_time, seen, width):
        count = vmax(majority_ties(y, n_time, seen, near), count)
    return count / seen.count


cdef void prepare(
    const Screen* screen, bint taming, const Survey* seen, Block* block, lanes* work, lanes* given,
    Prepared* known,
) noexcept nogil:  # INOUT block; OUT given, known; WORK work
    """Screen a block's noise, centre it and tame it. `given`, unless NULL, receives it untamed."""
    cdef Py_ssize_t t, n_time = block.n_time
    known.mean, known.tie_share = seen.total / seen.count, splat(0)
    if screen.tie_width:
        known.tie_share = tie_share(block.y, n_time, seen, screen.tie_width)
    subtract_level(block, known.mean)
    known.gap_share = gap_share(block)
    known.curve = fit_polynomial(block)
    known.slope = known.curve.terms[1]
    known.filtered = looks_filtered(block, &known.curve) if screen.refuse_filtered else splat(0)
    if given != NULL:
        for t in range(n_time):
            given[t] = block.y[t]
    known.n_moved = tame(block, work) if taming else splat(0)
    if any_greater(known.n_moved, splat(0)):
        known.curve = fit_polynomial(block)


cdef inline int status_of_noise(const Prepared* known, lanes lrv, int lane) noexcept nogil:
    """A prepared lane's status, once its long-run variance is found."""
    if not 0 < get(lrv, lane) < INFINITY:
        return NO_USABLE_NOISE_FIT
    if get(known.filtered, lane):
        return NO_NOISE_TO_FIT
    return NO_USABLE_NOISE_FIT if get(known.tie_share, lane) > 0.5 else TESTED
