# Loading series into lanes, screening them, and taking out their mean, line or parabola.

cpdef enum:  # the statuses, which msx.Status takes from here
    SHORTER_RECORD = -1  # never reported: the caller tests such a cell on its own span
    TESTED
    NO_DATA
    TOO_FEW_VALUES
    CONSTANT
    NO_USABLE_NOISE_FIT
    NO_NOISE_TO_FIT

cdef struct Block:
    # LANES series that are all complete, or all have gaps.
    Py_ssize_t n_time
    lanes* y
    lanes* present  # 1 or 0 at each time; NULL if the series are complete
    Py_ssize_t cell[LANES]
    int used

cdef struct Screen:  # from msx.methods.engine.Engine.screen
    Py_ssize_t min_samples
    Py_ssize_t min_span
    double pile_width  # 0: look for no pile
    bint refuse_filtered

cdef struct Survey:
    lanes count
    lanes total
    lanes low
    lanes high

cdef struct Polynomial:  # in orthogonal terms: the mean, the slope and the bend
    lanes terms[3]
    lanes norms[3]  # the sum of squares of each term's shape
    lanes middle  # the slope's shape is u - middle, with u from the middle of the record
    lanes height  # and the bend's is u^2 - height - tilt * (u - middle)
    lanes tilt


cdef inline Py_ssize_t blocks_per_panel(Py_ssize_t n_time) noexcept nogil:
    """Enough to read whole cache lines from each time step, and few enough to stay in the cache."""
    return (64 if n_time <= 512 else 32 if n_time <= 2048 else 16) // LANES


cdef void load_panel(
    const real[:, :] values, Py_ssize_t first, Py_ssize_t n_blocks, lanes* panel
) noexcept nogil:
    """Copy cells from `first` on into consecutive blocks. Lanes past the last cell repeat it."""
    cdef Py_ssize_t n_time = values.shape[0], n_cells = values.shape[1]
    cdef Py_ssize_t t, block, cell
    cdef int lane
    if values.strides[1] == sizeof(real) and first + n_blocks * LANES <= n_cells:
        for t in range(n_time):
            for block in range(n_blocks):
                cell = first + block * LANES
                prefetch(&values[min(t + 8, n_time - 1), cell])
                if real is float:
                    panel[block * n_time + t] = load_floats(&values[t, cell])
                else:
                    panel[block * n_time + t] = load_doubles(&values[t, cell])
        return
    for block in range(n_blocks):
        for t in range(n_time):
            for lane in range(LANES):
                cell = min(first + block * LANES + lane, n_cells - 1)
                put(&panel[block * n_time + t], lane, values[t, cell])


cdef inline Survey survey(const lanes* y, Py_ssize_t n_time) noexcept nogil:
    """The count, sum and range of the finite values."""
    cdef Survey found
    cdef lanes count = splat(0), total = splat(0), infinity = splat(INFINITY)
    cdef lanes low = infinity, high = -infinity, size
    cdef Py_ssize_t t
    for t in range(n_time):
        size = vabs(y[t])
        count = if_greater(infinity, size, count + splat(1), count)
        total = if_greater(infinity, size, total + y[t], total)
        low = if_greater(infinity, size, vmin(y[t], low), low)
        high = if_greater(infinity, size, vmax(y[t], high), high)
    found.count, found.total, found.low, found.high = count, total, low, high
    return found


cdef inline lanes rounding_error(const Survey* seen) noexcept nogil:
    """The standard deviation that a noiseless curve might leave."""
    return vmax(-seen.low, seen.high) * splat(1e-14)


cdef Py_ssize_t span_of(const lanes* y, Py_ssize_t n_time, int lane) noexcept nogil:
    """The steps from a lane's first finite value to its last. It must have one."""
    cdef Py_ssize_t first = 0, last = n_time - 1
    while not -INFINITY < get(y[first], lane) < INFINITY:
        first += 1
    while not -INFINITY < get(y[last], lane) < INFINITY:
        last -= 1
    return last - first + 1


cdef bint may_be_piled(
    const lanes* y, Py_ssize_t n_time, const Survey* seen, double width
) noexcept nogil:
    """A quick bound: in a complete series with a pile, a quarter recurs within two steps."""
    cdef lanes near = (seen.high - seen.low) * splat(2 * width), count = splat(0)
    cdef Py_ssize_t t
    if any_greater(splat(n_time), seen.count):
        return True
    for t in range(2, n_time):
        count += greater(near, vmin(vabs(y[t] - y[t - 1]), vabs(y[t] - y[t - 2])))
    return any_greater(count, splat(0.25 * n_time - 3))


cdef lanes largest_pile(
    const lanes* y, Py_ssize_t n_time, const Survey* seen, double width
) noexcept nogil:
    """How many values sit at the minimum, at the maximum, or on a value that most share.

    "At" is within `width` times the range. The shared value is found by a majority vote (Boyer
    and Moore).
    """
    cdef lanes zero = splat(0), one = splat(1), infinity = splat(INFINITY)
    cdef lanes near = (seen.high - seen.low) * splat(width)
    cdef lanes leader = zero, lead = zero, at_low = zero, at_high = zero, at_leader = zero, vote
    cdef Py_ssize_t t
    for t in range(n_time):
        at_low += greater(near, vabs(y[t] - seen.low))
        at_high += greater(near, vabs(y[t] - seen.high))
        leader = if_greater(lead, zero, leader, y[t])
        vote = if_greater(near, vabs(y[t] - leader), one, -one)
        lead = if_greater(infinity, vabs(y[t]), lead + vote, lead)
    for t in range(n_time):
        at_leader += greater(near, vabs(y[t] - leader))
    return vmax(vmax(at_low, at_high), at_leader)


cdef void subtract_level(Block* block, lanes level) noexcept nogil:
    """Subtract `level`; with gaps, also mark the values present and set the others to zero."""
    cdef Py_ssize_t t
    cdef lanes* y = block.y
    if block.present == NULL:
        for t in range(block.n_time):
            y[t] -= level
    else:
        for t in range(block.n_time):
            block.present[t] = greater(splat(INFINITY), vabs(y[t]))
            y[t] = keep(block.present[t], y[t] - level)


cdef lanes gap_share(const Block* block) noexcept nogil:
    """The share of values that, missing at random, would spoil as many pairs of differences.

    Scattered gaps harm the noise fit far more than one hole of the same size, and they spoil
    far more of these sets of four values.
    """
    cdef const lanes* m = block.present
    cdef lanes whole = splat(0)
    cdef Py_ssize_t t, lag, possible = 0
    if m == NULL:
        return whole
    for lag in range(2, 6):
        possible += block.n_time - lag - 1
        for t in range(lag + 1, block.n_time):
            whole += m[t] * m[t - 1] * m[t - lag] * m[t - lag - 1]
    return splat(1) - vsqrt(vsqrt(whole / splat(possible)))


cdef lanes hole_share(const Block* block) noexcept nogil:
    """The share of the steps that lie in holes: runs of five or more gaps between two values."""
    cdef lanes zero = splat(0), total = zero, run = splat(-INFINITY)
    cdef Py_ssize_t t
    if block.present == NULL:
        return zero
    for t in range(block.n_time):
        total += keep(block.present[t] * greater(run, splat(4)), run)
        run = if_greater(block.present[t], zero, zero, run + splat(1))
    return total / splat(block.n_time)


cdef Polynomial fit_polynomial(const Block* block) noexcept nogil:
    """The least-squares parabola of a centred block."""
    cdef Py_ssize_t t, n_time = block.n_time
    cdef const lanes* y = block.y
    cdef const lanes* present = block.present
    cdef lanes zero = splat(0), one = splat(1), u = splat(-0.5 * (n_time - 1)), power
    cdef lanes n = zero, u1 = zero, u2 = zero, u3 = zero, u4 = zero, y0 = zero, y1 = zero, y2 = zero
    cdef double length = n_time
    cdef Polynomial fit
    for t in range(n_time):
        power = y[t] * u
        y0 += y[t]
        y1 += power
        y2 += power * u
        if present != NULL:
            power = present[t] * u
            n += present[t]
            u1 += power
            u2 += power * u
            u3 += power * u * u
            u4 += power * u * u * u
        u += one
    if present == NULL:
        n = splat(length)
        u2 = splat(length * (length * length - 1) / 12)
        u4 = u2 * splat((3 * length * length - 7) / 20)

    cdef lanes middle = u1 / n, height = u2 / n
    cdef lanes line_norm = u2 - middle * u1
    cdef lanes tilt = (u3 - middle * u2) / line_norm
    fit.middle, fit.height, fit.tilt = middle, height, tilt
    fit.norms[0], fit.norms[1] = n, line_norm
    fit.norms[2] = u4 - height * u2 - tilt * tilt * line_norm
    fit.terms[0] = y0 / n
    fit.terms[1] = (y1 - middle * y0) / line_norm
    fit.terms[2] = (y2 - height * y0 - tilt * fit.terms[1] * line_norm) / fit.norms[2]
    return fit


cdef void subtract_curve(
    const Block* block, const Polynomial* fit, int degree, lanes* rest
) noexcept nogil:
    """Leave what the line or parabola does not explain in `rest`, which may be the block's own."""
    cdef lanes bend = fit.terms[2] if degree == 2 else splat(0)
    cdef lanes slope = fit.terms[1] - bend * fit.tilt, u = splat(-0.5 * (block.n_time - 1))
    cdef lanes level = fit.terms[0] - bend * fit.height - slope * fit.middle
    cdef Py_ssize_t t
    for t in range(block.n_time):
        rest[t] = block.y[t] - (level + u * (slope + u * bend))
        if block.present != NULL:
            rest[t] *= block.present[t]
        u += splat(1)


cdef lanes sum_of_squares(const Block* block) noexcept nogil:
    cdef lanes total = splat(0)
    cdef Py_ssize_t t
    for t in range(block.n_time):
        total += block.y[t] * block.y[t]
    return total
