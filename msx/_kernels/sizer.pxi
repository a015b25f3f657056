# The exact variance of each kernel average under a given autocovariance, for dependent SiZer.

cdef struct Covariance:  # at lag l > 0 it is head[l], plus the sum of a[j] times that at l - 1 - j
    lanes* head  # from the variance, at lag 0; zero beyond `n_lags`
    Py_ssize_t n_lags
    lanes* a
    Py_ssize_t order


cdef void window_variance(
    const lanes* present, Py_ssize_t n_time, Py_ssize_t centre, Py_ssize_t h,
    const Covariance* gamma, lanes* w, lanes* earlier, lanes* variance, lanes* mass,
) noexcept nogil:  # OUT variance, mass; WORK w, earlier
    """w' Gamma w for one window's slope weights, and the sum of K / K(0) over its samples."""
    cdef lanes s[MAX_MOMENTS]
    cdef lanes b[3]
    cdef lanes term, scale
    cdef Py_ssize_t t, lag, start = max(centre - h + 1, 0), count = min(centre + h, n_time) - start
    cdef double v, square = <double> h * h
    cdef int k
    for k in range(MAX_MOMENTS):
        s[k] = splat(0)
    for t in range(count):
        term = present[start + t]
        for k in range(moments_of(<const Linear*> NULL)):
            s[k] += term
            term *= splat(start + t - centre)
    mass[0] = s[0] - s[2] / splat(square)
    scale = local_polynomial(<const Linear*> NULL, 1, s, 0, h, b)
    for t in range(count):
        v = start + t - centre
        w[t] = present[start + t] * splat(square - v * v) * (b[0] + b[1] * splat(v)) * scale
    variance[0] = splat(0)
    for t in range(count):  # the covariance of step t with the weighted sum of those before it
        term = splat(0)
        for lag in range(1, min(gamma.n_lags, t + 1)):
            term += gamma.head[lag] * w[t - lag]
        for lag in range(min(gamma.order, t), 0, -1):
            term += gamma.a[lag - 1] * earlier[t - lag]
        earlier[t] = term
        variance[0] += w[t] * term
    variance[0] += variance[0] + gamma.head[0]


def window_variances(
    const double[:, :] present,
    const double[:, :] head,
    const double[:, :] coefficients,
    const Py_ssize_t[::1] halfwidths,
    const Py_ssize_t[::1] centres,
    double[:, :, ::1] variances,  # OUT
    double[:, :, ::1] masses,  # OUT
):
    """Fill (cell, half-width, centre) from (time, cell) flags and a (lag, cell) `Covariance`."""
    cdef Py_ssize_t n_time = present.shape[0], n_cells = present.shape[1]
    cdef Py_ssize_t first = 0, row, column
    cdef Scratch scratch = Scratch()
    cdef lanes* flags = scratch.take(n_time)
    cdef Py_ssize_t n_lags = head.shape[0], order = coefficients.shape[0]
    cdef Covariance gamma = Covariance(scratch.take(n_lags), n_lags, scratch.take(order), order)
    cdef lanes* earlier = scratch.take(n_time)
    cdef lanes* w = scratch.take(n_time)
    cdef lanes variance, mass
    cdef int lane
    with nogil:
        while first < n_cells:
            load_panel(present, first, 1, flags)
            load_panel(head, first, 1, gamma.head)
            load_panel(coefficients, first, 1, gamma.a)
            for row in range(halfwidths.shape[0]):
                for column in range(centres.shape[0]):
                    window_variance(
                        flags, n_time, centres[column], halfwidths[row], &gamma, w, earlier,
                        &variance, &mass,
                    )
                    for lane in range(min(<Py_ssize_t> LANES, n_cells - first)):
                        variances[first + lane, row, column] = get(variance, lane)
                        masses[first + lane, row, column] = get(mass, lane)
            first += LANES
