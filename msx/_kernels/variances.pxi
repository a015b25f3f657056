# The variance of a weighted sum of autoregressive noise.

cdef extern from *:
    const double NO_CORRELATION "1e-13"  # from here on an autocorrelation adds nothing to a sum


cdef double first_correlations(
    const double* coefficients, int order, double* correlations
) noexcept nogil:  # OUT correlations
    """Fill the lags 0 to `order` of an AR process, by the Levinson recursion run backwards.

    Returns its variance over that of its innovations, or NaN if it is not stationary.
    """
    cdef double fits[MAX_ORDER + 2][MAX_ORDER + 1]  # the best predictor of each order
    cdef double partial, variance = 1
    cdef int m, j
    for j in range(order):
        fits[order][j] = coefficients[j]
    for m in range(order, 0, -1):
        partial = fits[m][m - 1]
        if not fabs(partial) < 1:
            return NAN
        variance /= 1 - partial * partial
        for j in range(m - 1):
            fits[m - 1][j] = (fits[m][j] + partial * fits[m][m - 2 - j]) / (1 - partial * partial)
    correlations[0] = 1
    for m in range(1, order + 1):
        correlations[m] = 0
        for j in range(m):
            correlations[m] += fits[m][j] * correlations[m - 1 - j]
    return variance


def weighted_variances(
    const double[:, ::1] coefficients, const double[:, ::1] overlaps, double[:, ::1] variances
):  # OUT variances
    """Fill (cell, sum) with the variances of weighted sums, given their (lag, sum) overlaps.

    The noise is AR with these (cell, lag) coefficients and innovations of variance 1.
    """
    cdef int j, faded, order = coefficients.shape[1]
    cdef Py_ssize_t cell, k, lag, n_lags = overlaps.shape[0]
    if order > MAX_ORDER + 1 or variances.shape[1] != overlaps.shape[1]:
        raise ValueError("the AR order is too high, or the overlaps do not match the result")
    cdef Scratch scratch = Scratch()
    cdef double* rho = <double*> scratch.take_bytes((n_lags + order + 1) * sizeof(double))
    cdef double variance, total
    with nogil:
        for cell in range(coefficients.shape[0]):
            variance = first_correlations(&coefficients[cell, 0], order, rho)
            for k in range(overlaps.shape[1]):
                variances[cell, k] = variance * overlaps[0, k]
            lag, faded = 1, order if isnan(variance) else 0
            while lag < n_lags and faded < order:
                if lag > order:
                    total = 0
                    for j in range(order - 1, -1, -1):
                        total += coefficients[cell, j] * rho[lag - 1 - j]
                    rho[lag] = total
                faded = faded + 1 if fabs(rho[lag]) < NO_CORRELATION else 0
                total = variance * rho[lag]
                for k in range(overlaps.shape[1]):
                    variances[cell, k] += total * overlaps[lag, k]
                lag += 1
