# Least squares under AR(1) noise, at several coefficients at once, one column at a time.
#
# The inverse covariance of AR(1) noise is P0 - rho P1 + rho^2 P2, so three plain products of
# two columns give their weighted product at every rho. The normal equations are kept as L D L'.

cdef extern from *:  # shares of a sum of squares, well above the rounding error of a difference
    const double LEAST_NEW "1e-10"  # a column with less beside the earlier ones adds nothing
    const double LEAST_LEFT "1e-12"  # a perfect fit leaves this, so its logarithm is finite

cpdef enum:
    MAX_COLUMNS = MAX_FEATURES + 2  # the constant and the line come first
    MAX_RHOS = 8  # `set_search` refuses more of these, or of features

cdef struct Factors:  # at one coefficient
    lanes lower[MAX_COLUMNS][MAX_COLUMNS]
    lanes inverse[MAX_COLUMNS]  # 1 / D; 0 for a column that adds nothing
    lanes gained[MAX_COLUMNS]  # the series' product with what the earlier columns leave of each
    lanes squares[MAX_COLUMNS + 1]  # the series' sum of squares beside the first k columns

cdef struct Regression:
    Py_ssize_t n_time
    int n_rhos
    const double* rhos
    const lanes* y
    const lanes* columns  # (column, time)
    const lanes* present  # NULL for complete series
    lanes* linked  # with gaps: 1 where a value follows on from the last one present
    const lanes* partner
    lanes* coupled  # with gaps: (time, 3), from `couple`
    Factors at[MAX_RHOS]


cdef lanes link_values(Regression* fit) noexcept nogil:  # INOUT fit
    """Fill `linked`, and return the number of values that start afresh."""
    cdef lanes zero = splat(0), one = splat(1), since = splat(INFINITY), starts = zero
    cdef Py_ssize_t t
    if fit.present == NULL:
        return one
    for t in range(fit.n_time):
        fit.linked[t] = fit.present[t] * greater(splat(tuning.longest_link + 1), since)
        starts += fit.present[t] - fit.linked[t]
        since = if_greater(fit.present[t], zero, one, since + one)
    return starts


cdef void couple(Regression* fit, const lanes* x) noexcept nogil:  # INOUT fit
    """Make x the partner in the products that follow. With gaps, that takes P0 x, P1 x and P2 x."""
    cdef Py_ssize_t t
    cdef lanes* out = fit.coupled
    cdef lanes zero = splat(0), other = zero, link = zero, m
    fit.partner = x
    if fit.present == NULL:
        return
    for t in range(fit.n_time):
        out[3 * t], out[3 * t + 1] = x[t] * fit.present[t], other * fit.linked[t]
        other = if_greater(fit.present[t], zero, x[t], other)
    for t in range(fit.n_time - 1, -1, -1):
        m = fit.present[t]
        out[3 * t + 1] += other * link * m
        out[3 * t + 2] = out[3 * t] * (fit.linked[t] + link - m)
        other, link = if_greater(m, zero, x[t], other), if_greater(m, zero, fit.linked[t], link)


cdef inline lanes weighted_at(const Regression* fit, Py_ssize_t t, lanes rho) noexcept nogil:
    """Step t of the inverse covariance times the partner."""
    cdef const lanes* x = fit.partner
    cdef const lanes* parts = fit.coupled + 3 * t
    if fit.present != NULL:
        return parts[0] - rho * (parts[1] - rho * parts[2])
    if 0 < t < fit.n_time - 1:
        return x[t] - rho * ((x[t - 1] + x[t + 1]) - rho * x[t])
    return x[t] - rho * x[t - 1 if t else 1]


cdef void weighted_products(
    const Regression* fit, const lanes* x, lanes* out
) noexcept nogil:  # OUT out
    """The product of x with the partner, at each coefficient."""
    cdef lanes plain = splat(0), lagged = plain, leading = plain, inner = plain
    cdef const lanes* coupled = fit.coupled
    cdef const lanes* z = fit.partner
    cdef Py_ssize_t t, last = fit.n_time - 1
    cdef int r
    if fit.present == NULL:
        for t in range(1, last):
            inner += x[t] * z[t]
            lagged += x[t] * z[t - 1]
            leading += x[t] * z[t + 1]
        plain = inner + (x[0] * z[0] + x[last] * z[last])
        lagged += leading + (x[0] * z[1] + x[last] * z[last - 1])
    else:
        for t in range(last + 1):
            plain += x[t] * coupled[3 * t]
            lagged += x[t] * coupled[3 * t + 1]
            inner += x[t] * coupled[3 * t + 2]
    for r in range(fit.n_rhos):
        out[r] = plain - splat(fit.rhos[r]) * (lagged - splat(fit.rhos[r]) * inner)


cdef void add_column(Regression* fit, int k) noexcept nogil:  # INOUT fit
    """Make column k the last of the fit."""
    cdef lanes products[MAX_COLUMNS + 1][MAX_RHOS]
    cdef lanes row[MAX_COLUMNS]
    cdef lanes left, gained, least
    cdef Factors* at
    cdef int i, j, r
    couple(fit, fit.columns + k * fit.n_time)
    for j in range(k + 2):
        weighted_products(fit, fit.columns + j * fit.n_time if j <= k else fit.y, products[j])
    for r in range(fit.n_rhos):
        at = &fit.at[r]
        left, gained = products[k][r], products[k + 1][r]
        for j in range(k):
            row[j] = products[j][r]
            for i in range(j):
                row[j] -= row[i] * at.lower[j][i]
            at.lower[k][j] = row[j] * at.inverse[j]
            left -= row[j] * at.lower[k][j]
            gained -= at.gained[j] * at.lower[k][j]
        least = splat(LEAST_NEW) * products[k][r]
        at.inverse[k] = if_greater(left, least, splat(1) / left, splat(0))
        at.gained[k] = gained
        at.squares[k + 1] = vmax(
            at.squares[k] - gained * gained * at.inverse[k], splat(LEAST_LEFT) * at.squares[0]
        )


cdef void start_regression(Regression* fit) noexcept nogil:  # INOUT fit
    """Fit the constant and the line."""
    cdef lanes products[MAX_RHOS]
    cdef int r
    couple(fit, fit.y)
    weighted_products(fit, fit.y, products)
    for r in range(fit.n_rhos):
        fit.at[r].squares[0] = products[r]
    add_column(fit, 0)
    add_column(fit, 1)


cdef inline void back_substitute(const Factors* at, int count, lanes* x) noexcept nogil:  # INOUT x
    """Turn the weights of the first columns, each less the earlier ones, into their own."""
    cdef int i, j
    for j in range(count - 1, 0, -1):
        for i in range(j):
            x[i] -= x[j] * at.lower[j][i]


cdef void coefficients_of(const Factors* at, int count, lanes* x) noexcept nogil:  # OUT x
    """The least-squares coefficients of the first `count` columns."""
    cdef int j
    for j in range(count):
        x[j] = at.gained[j] * at.inverse[j]
    back_substitute(at, count, x)


cdef void subtract_columns(
    const Regression* fit, const lanes* y, const lanes* weights, int count, lanes* rest
) noexcept nogil:  # OUT rest
    """rest = y less a weighted sum of the first columns. It is not zero in the gaps."""
    cdef Py_ssize_t t, n_time = fit.n_time
    cdef const lanes* columns = fit.columns
    cdef lanes total
    cdef int j
    for t in range(n_time):
        total = y[t] - weights[0]
        for j in range(1, count):
            total -= weights[j] * columns[j * n_time + t]
        rest[t] = total
