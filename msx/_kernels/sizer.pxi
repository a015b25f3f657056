# The exact variance of each kernel average under a given autocovariance, for dependent SiZer.

cdef void window_variance(
    const lanes* present, Py_ssize_t n_time, Py_ssize_t centre, Py_ssize_t h,
    const lanes* gamma, Py_ssize_t n_lags, lanes* w, lanes* variance, lanes* mass,
) noexcept nogil:  # OUT variance, mass; WORK w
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
    variance[0] = gamma[0]
    for lag in range(1, min(n_lags, count)):
        term = splat(0)
        for t in range(lag, count):
            term += w[t] * w[t - lag]
        variance[0] += (gamma[lag] + gamma[lag]) * term


def window_variances(
    const double[:, :] present,
    const double[:, :] autocovariance,
    const Py_ssize_t[::1] halfwidths,
    const Py_ssize_t[::1] centres,
    double[:, :, ::1] variances,  # OUT
    double[:, :, ::1] masses,  # OUT
):
    """Fill (cell, half-width, centre) from (time, cell) flags and (lag, cell) autocovariances."""
    cdef Py_ssize_t n_time = present.shape[0], n_cells = present.shape[1]
    cdef Py_ssize_t n_lags = autocovariance.shape[0], first = 0, row, column
    cdef Scratch scratch = Scratch()
    cdef lanes* flags = scratch.take(n_time)
    cdef lanes* gamma = scratch.take(n_lags)
    cdef lanes* w = scratch.take(n_time)
    cdef lanes variance, mass
    cdef int lane
    with nogil:
        while first < n_cells:
            load_panel(present, first, 1, flags)
            load_panel(autocovariance, first, 1, gamma)
            for row in range(halfwidths.shape[0]):
                for column in range(centres.shape[0]):
                    window_variance(
                        flags, n_time, centres[column], halfwidths[row], gamma, n_lags, w,
                        &variance, &mass,
                    )
                    for lane in range(min(<Py_ssize_t> LANES, n_cells - first)):
                        variances[first + lane, row, column] = get(variance, lane)
                        masses[first + lane, row, column] = get(mass, lane)
            first += LANES
