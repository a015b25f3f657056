# Sums over the differences y[t] - y[t - lag], from which the noise estimators are built.

cdef enum:
    LAGS_PER_PASS = 4  # as `variogram_sums` is unrolled, to keep four additions in flight


cdef inline lanes squared_steps(
    const lanes* y, Py_ssize_t lag, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """The sum of (y[t + lag] - y[t])^2 for start <= t < stop."""
    cdef lanes total = splat(0), step
    cdef Py_ssize_t t
    for t in range(start, stop):
        step = y[t + lag] - y[t]
        total += step * step
    return total


cdef void variogram_sums(
    const lanes* y, Py_ssize_t n_time, Py_ssize_t first, Py_ssize_t last, lanes* sums
) noexcept nogil:  # OUT sums
    """sums[lag] = the sum of all squared differences, for first <= lag <= last + up to 3."""
    cdef lanes s0, s1, s2, s3, d0, d1, d2, d3
    cdef Py_ssize_t t, shared, lag = first
    while lag <= last:
        s0 = s1 = s2 = s3 = splat(0)
        shared = max(n_time - lag - 3, 0)
        for t in range(shared):
            d0 = y[t + lag] - y[t]
            d1 = y[t + lag + 1] - y[t]
            d2 = y[t + lag + 2] - y[t]
            d3 = y[t + lag + 3] - y[t]
            s0 += d0 * d0
            s1 += d1 * d1
            s2 += d2 * d2
            s3 += d3 * d3
        sums[lag] = s0 + squared_steps(y, lag, shared, n_time - lag)
        sums[lag + 1] = s1 + squared_steps(y, lag + 1, shared, n_time - lag - 1)
        sums[lag + 2] = s2 + squared_steps(y, lag + 2, shared, n_time - lag - 2)
        sums[lag + 3] = s3
        lag += LAGS_PER_PASS


cdef lanes semivariance(const Block* block, Py_ssize_t lag) noexcept nogil:
    """Half the mean squared difference at one lag, over the pairs present."""
    cdef Py_ssize_t t, count = block.n_time - lag
    if block.present == NULL:
        return squared_steps(block.y, lag, 0, count) / splat(2 * count)
    cdef lanes total = splat(0), pairs = splat(0), both, step
    for t in range(count):
        both = block.present[t + lag] * block.present[t]
        step = (block.y[t + lag] - block.y[t]) * both
        total += step * step
        pairs += both
    return total / (pairs + pairs)


cdef void complete_products(
    const lanes* y, Py_ssize_t n_time, const lanes* sums, Py_ssize_t r, int order, lanes* products
) noexcept nogil:  # OUT products
    """products[l] = the sum of D[t] D[t - l] for l <= order, where D[t] = y[t] - y[t - r].

    As 2 (a - b)(c - d) = (a - d)^2 + (b - c)^2 - (a - c)^2 - (b - d)^2, each is four variogram
    sums less their ends. Unlike lagged products of y, these keep their digits under a steep trend.
    """
    cdef Py_ssize_t lag, near, cut
    cdef lanes outer, inner
    products[0] = sums[r]
    for lag in range(1, order + 1):
        near = r - lag if r > lag else lag - r
        cut = min(r, lag)
        outer = sums[r + lag] + (
            sums[near]
            - squared_steps(y, near, 0, cut)
            - squared_steps(y, near, n_time - near - cut, n_time - near)
        )
        inner = (
            sums[lag] + sums[lag]
            - squared_steps(y, lag, 0, r)
            - squared_steps(y, lag, n_time - lag - r, n_time - lag)
        )
        products[lag] = splat(0.5) * (outer - inner)


cdef void gapped_variogram(
    const Block* block, bint detrended, Py_ssize_t first, Py_ssize_t last, lanes* gamma
) noexcept nogil:  # OUT gamma
    """gamma[lag] = the semivariance over the pairs present, for first <= lag <= last.

    Each lag has its own pairs, and by chance their spread differs from the whole series'. If the
    series is detrended that is scaled out, which more than halves the share of failed fits.
    """
    cdef const lanes* y = block.y
    cdef const lanes* present = block.present
    cdef lanes variance = splat(0), count = splat(0), squares, cross, step
    cdef Py_ssize_t t, lag, n_time = block.n_time
    if not detrended:
        for lag in range(first, last + 1):
            gamma[lag] = semivariance(block, lag)
        return
    for t in range(n_time):
        variance += y[t] * y[t]
        count += present[t]
    variance /= count
    for lag in range(first, last + 1):
        squares = cross = splat(0)
        for t in range(n_time - lag):
            step = y[t + lag] * present[t] - y[t] * present[t + lag]
            squares += step * step
            cross += y[t + lag] * y[t]
        gamma[lag] = variance * squares / (squares + cross + cross)


cdef inline void gapped_products(
    Py_ssize_t n_time, const lanes* gamma, Py_ssize_t r, int order, lanes* products
) noexcept nogil:  # OUT products
    """What `complete_products` would give on average, from the semivariances of the pairs present.

    Products of differences themselves need four values, and gaps leave too few of those.
    """
    cdef Py_ssize_t lag
    for lag in range(order + 1):
        products[lag] = splat(n_time - r - lag) * (
            gamma[r + lag] + gamma[r - lag if r > lag else lag - r] - gamma[lag] - gamma[lag]
        )


cdef inline lanes filtered_step(
    const lanes* y, Py_ssize_t way, Py_ssize_t n_time, const lanes* a, int order, Py_ssize_t t
) noexcept nogil:
    """d[t] - sum of a[j] d[t - 1 - j], with first differences d that are zero off the record.

    The values lie `way` apart, so -1 runs backward in time.
    """
    cdef lanes value = y[way * t] - y[way * (t - 1)] if t < n_time else splat(0)
    cdef Py_ssize_t j
    for j in range(max(t - n_time, 0), min(order, t - 1)):
        value -= a[j] * (y[way * (t - 1 - j)] - y[way * (t - 2 - j)])
    return value


cdef inline lanes less_overhang(
    lanes total, const lanes* y, Py_ssize_t way, Py_ssize_t n_time, const lanes* a, int order
) noexcept nogil:
    """Take off the squares of the residuals that overhang the two ends."""
    cdef lanes value
    cdef int i
    for i in range(order):
        value = filtered_step(y, way, n_time, a, order, i + 1)
        total -= value * value
        value = filtered_step(y, way, n_time, a, order, n_time + i)
        total -= value * value
    return total


cdef lanes innovation_variance(
    const Block* block, const lanes* products, const lanes* a, int order, bint both_ways
) noexcept nogil:
    """Half the mean square of the AR residuals of the first differences (after kv 4.13).

    The sum of squares is a quadratic form in the `products` of the first differences, less,
    for a complete series, the residuals that overhang the two ends. `both_ways`, it is the mean of
    the forward and the backward residuals', which does not depend on the direction of time.
    """
    cdef Py_ssize_t n_time = block.n_time
    cdef lanes total = products[0], value
    cdef int i, j
    for i in range(order):
        value = -(products[i + 1] + products[i + 1])
        for j in range(order):
            value += a[j] * products[i - j if i > j else j - i]
        total += a[i] * value
    if block.present != NULL:
        return total / splat(2 * (n_time - 1))
    value = less_overhang(total, block.y, 1, n_time, a, order)
    if both_ways:
        value += less_overhang(total, block.y + n_time - 1, -1, n_time, a, order)
    return value / splat((4 if both_ways else 2) * (n_time - order - 1))
