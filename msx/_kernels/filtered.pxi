# Telling a series that has no noise to fit: it is low-pass filtered, or its trend dwarfs the noise.


cdef inline lanes fourth_difference(const Block* block, Py_ssize_t t) noexcept nogil:
    """Of the five values up to t; 0 if one is missing."""
    cdef const lanes* y = block.y
    cdef const lanes* m = block.present
    cdef lanes fourth = (y[t] + y[t - 4]) - splat(4) * (y[t - 1] + y[t - 3]) + splat(6) * y[t - 2]
    return fourth if m == NULL else fourth * (m[t] * m[t - 1] * m[t - 2] * m[t - 3] * m[t - 4])


cdef lanes is_only_rounded(const Block* block, lanes squares) noexcept nogil:
    """1 where the fourth differences, with this sum of squares, are a few units of rounding."""
    cdef lanes unit = splat(INFINITY), stray = splat(0), count = splat(0), size
    cdef lanes nil = splat(tuning.no_unit) * vsqrt(squares / splat(block.n_time))
    cdef lanes whole = splat(2.0 ** 52)  # adding and subtracting this rounds to a whole number
    cdef Py_ssize_t t
    for t in range(4, block.n_time):
        size = vabs(fourth_difference(block, t))
        unit = if_greater(size, nil, vmin(size, unit), unit)
        count += greater(size, nil)
    for t in range(4, block.n_time):
        size = vabs(fourth_difference(block, t)) / unit
        stray = vmax(vabs(size - ((size + whole) - whole)), stray)
    return (
        greater(splat(tuning.rounding_limit) * unit * unit * count, squares)
        * greater(splat(tuning.off_unit), stray)
        * greater(count, splat(tuning.fewest_runs - 1))
    )


cdef lanes often_alike(const Block* block) noexcept nogil:
    """1 where neighbouring fourth differences often share a sign."""
    cdef lanes zero = splat(0), alike = zero, unlike = zero, last = zero, fourth
    cdef Py_ssize_t t
    for t in range(4, block.n_time):
        fourth = fourth_difference(block, t)
        alike += greater(fourth * last, zero)
        unlike += greater(zero, fourth * last)
        last = fourth
    unlike += alike
    cdef lanes enough = greater(unlike, splat(tuning.fewest_runs - 1))
    return enough * greater(alike, splat(tuning.alike_share) * unlike)


cdef lanes looks_filtered(const Block* block, const Polynomial* curve) noexcept nogil:
    """1 where neighbouring fourth differences are positively correlated, and often share a sign.

    White noise under a series makes that correlation -0.8. The signs tell a filtered record from
    a noisy one with a large, smooth bump in it. Rounding adds white noise of its own, so a smooth
    series that has no other counts too.
    """
    cdef lanes zero = splat(0), cross = zero, squares = zero, last = zero, filtered = zero, fourth
    cdef lanes spread = -curve.terms[1] * curve.terms[1] * curve.norms[1]
    cdef Py_ssize_t t
    for t in range(4, block.n_time):
        fourth = fourth_difference(block, t)
        cross += fourth * last
        squares += fourth * fourth
        spread += block.y[t] * block.y[t]
        last = fourth
    for t in range(4):
        spread += block.y[t] * block.y[t]
    if any_greater(cross, zero):
        filtered = greater(cross, zero) * often_alike(block)
    if any_greater(spread, squares):  # smooth; white noise gives 70 times its spread
        filtered = vmax(greater(spread, squares) * is_only_rounded(block, squares), filtered)
    return filtered


cdef lanes smooth_share(const Block* block, lanes count) noexcept nogil:
    """The share of a detrended block's second differences that are next to nothing.

    Those that are nothing at all do not count: rounded values and counts have many.
    """
    cdef lanes limit = splat(tuning.least_bend) * vsqrt(sum_of_squares(block) / count)
    cdef lanes smooth = splat(0), runs = smooth, whole = splat(1), size
    cdef const lanes* y = block.y
    cdef const lanes* m = block.present
    cdef Py_ssize_t t
    for t in range(2, block.n_time):
        if m != NULL:
            whole = m[t] * m[t - 1] * m[t - 2]
        size = vabs((y[t] - y[t - 1]) - (y[t - 1] - y[t - 2]))
        smooth += whole * greater(limit, size) * greater(size, splat(tuning.no_bend) * limit)
        runs += whole
    return smooth / runs
