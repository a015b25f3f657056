# Loading series into lanes, and taking out their mean, line or parabola.

cdef extern from *:
    const double ROUNDING "1e-14"  # of the largest value: 45 times a double's precision

cdef enum:
    WIDEST_PANEL = 64  # cells; a narrow panel wastes the cache lines that it reads
    NARROWEST_PANEL = 16  # one cache line of float32
    SHORT_RECORD = 512  # steps, up to which the widest panel takes 256 KiB
    LONG_RECORD = 2048  # and one of half that width 512 KiB, so that they stay in the cache
    STEPS_AHEAD = 8  # to prefetch, as a panel's rows lie too far apart for the processor to guess

cdef struct Block:
    # LANES series that are all complete, or all have gaps.
    Py_ssize_t n_time
    lanes* y
    lanes* present  # 1 or 0 at each time; NULL if the series are complete
    Py_ssize_t cell[LANES]
    int used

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
    if n_time > LONG_RECORD:
        return NARROWEST_PANEL // LANES
    return (WIDEST_PANEL if n_time <= SHORT_RECORD else WIDEST_PANEL // 2) // LANES


cdef void load_panel(
    const real[:, :] values, Py_ssize_t first, Py_ssize_t n_blocks, lanes* panel
) noexcept nogil:  # OUT panel
    """Copy cells from `first` on into consecutive blocks. Lanes past the last cell repeat it."""
    cdef Py_ssize_t n_time = values.shape[0], n_cells = values.shape[1]
    cdef Py_ssize_t t, block, cell
    cdef int lane
    if values.strides[1] == sizeof(real) and first + n_blocks * LANES <= n_cells:
        for t in range(n_time):
            for block in range(n_blocks):
                cell = first + block * LANES
                prefetch(&values[min(t + STEPS_AHEAD, n_time - 1), cell])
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
    return vmax(-seen.low, seen.high) * splat(ROUNDING)


cdef void subtract_level(Block* block, lanes level) noexcept nogil:  # INOUT block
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
    for lag in range(2, tuning.last_gap_lag + 1):
        possible += block.n_time - lag - 1
        for t in range(lag + 1, block.n_time):
            whole += m[t] * m[t - 1] * m[t - lag] * m[t - lag - 1]
    return splat(1) - vsqrt(vsqrt(whole / splat(possible)))


cdef lanes hole_share(const Block* block) noexcept nogil:
    """The share of the steps that lie in holes: long runs of gaps between two values."""
    cdef lanes zero = splat(0), total = zero, run = splat(-INFINITY)
    cdef Py_ssize_t t
    if block.present == NULL:
        return zero
    for t in range(block.n_time):
        total += keep(block.present[t] * greater(run, splat(tuning.shortest_hole - 1)), run)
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
) noexcept nogil:  # OUT rest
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
