# Reading a null table at a cell's own noise fit, and simulating the noise to build one.

cdef struct Nodes:
    Py_ssize_t n_shares
    Py_ssize_t n_sums
    const double* shares  # (n_shares): rising
    const double* sums  # (n_shares, n_sums): rising along each row

cdef struct Place:
    Py_ssize_t node[4]
    double weight[4]


cdef Nodes nodes_of(const double[::1] shares, const double[:, ::1] sums) except *:
    if not 0 < shares.shape[0] == sums.shape[0] or sums.shape[1] == 0:
        raise ValueError("the null table's nodes do not match")
    return Nodes(shares.shape[0], sums.shape[1], &shares[0], &sums[0, 0])


cdef inline double bracket(
    const double* knots, Py_ssize_t n, double x, Py_ssize_t* pair
) noexcept nogil:  # OUT pair
    """Find the knots either side of x, and the upper one's weight. Beyond them, the end knot."""
    cdef Py_ssize_t i, below = 0
    for i in range(1, n):
        below += knots[i] <= x
    pair[0], pair[1] = below, min(below + 1, n - 1)
    if below == n - 1 or not x > knots[below]:
        return 0
    return (x - knots[below]) / (knots[below + 1] - knots[below])


cdef inline Place locate(const Nodes* nodes, double ar_sum, double share) noexcept nogil:
    cdef Place place
    cdef Py_ssize_t rows[2]
    cdef Py_ssize_t columns[2]
    cdef double upper = bracket(nodes.shares, nodes.n_shares, share, rows), part, right
    cdef int i
    for i in range(2):
        part = upper if i else 1 - upper
        right = bracket(nodes.sums + rows[i] * nodes.n_sums, nodes.n_sums, ar_sum, columns)
        place.node[2 * i] = rows[i] * nodes.n_sums + columns[0]
        place.node[2 * i + 1] = rows[i] * nodes.n_sums + columns[1]
        place.weight[2 * i] = part * (1 - right)
        place.weight[2 * i + 1] = part * right
    return place


cdef inline double blend(const Place* place, const double* values, Py_ssize_t step) noexcept nogil:
    """Interpolate between nodes whose values lie `step` apart."""
    cdef double lower = (
        place.weight[0] * values[place.node[0] * step]
        + place.weight[1] * values[place.node[1] * step]
    )
    if place.weight[2] + place.weight[3] == 0:  # as for every complete cell
        return lower
    return lower + (
        place.weight[2] * values[place.node[2] * step]
        + place.weight[3] * values[place.node[3] * step]
    )


def quantiles_at(
    const double[::1] shares,
    const double[:, ::1] sums,
    const double[:, :, ::1] quantiles,
    const double[::1] levels,
    const double[::1] level,
    const double[::1] ar_sum,
    const double[::1] share,
    double[::1] out,  # OUT
):
    """Read each cell's interpolated quantile curve at its own `level`, -log p."""
    cdef Nodes nodes = nodes_of(shares, sums)
    cdef Place place
    cdef Py_ssize_t cell, n = levels.shape[0]
    cdef Py_ssize_t pair[2]
    cdef const double* curves = &quantiles[0, 0, 0]
    cdef double part, below
    with nogil:
        for cell in range(out.shape[0]):
            place = locate(&nodes, ar_sum[cell], share[cell])
            part = bracket(&levels[0], n, level[cell], pair)
            below = blend(&place, curves + pair[0], n)
            out[cell] = below + part * (blend(&place, curves + pair[1], n) - below)


def p_values(
    const double[::1] shares,
    const double[:, ::1] sums,
    const double[:, :, ::1] quantiles,
    const double[::1] levels,
    const double[::1] statistic,
    const double[::1] ar_sum,
    const double[::1] share,
    double[::1] out,  # OUT
):
    """Invert each cell's interpolated quantile curve, which is linear in `levels`, -log p."""
    cdef Nodes nodes = nodes_of(shares, sums)
    cdef Place place
    cdef Py_ssize_t cell, low, size, half, n = levels.shape[0]
    cdef const double* curves = &quantiles[0, 0, 0]
    cdef double x, below, above, part
    with nogil:
        for cell in range(out.shape[0]):
            x = statistic[cell]
            if isnan(x):
                out[cell] = NAN
                continue
            place = locate(&nodes, ar_sum[cell], share[cell])
            low, size = 0, n - 1
            while size > 1:
                half = size >> 1
                low += half * (blend(&place, curves + low + half, n) < x)
                size -= half
            below, above = blend(&place, curves + low, n), blend(&place, curves + low + 1, n)
            part = 0 if x <= below else 1 if x >= above else (x - below) / (above - below)
            out[cell] = exp(-levels[low] - part * (levels[low + 1] - levels[low]))


def ar1_filter(const double[:, ::1] shocks, double coefficient, double[:, ::1] out):  # OUT out
    """Stationary AR(1) series, (time, cell), from standard normal innovations."""
    cdef Py_ssize_t t, cell
    cdef double spread = 1 / sqrt(1 - coefficient * coefficient)
    with nogil:
        for cell in range(out.shape[1]):
            out[0, cell] = spread * shocks[0, cell]
        for t in range(1, out.shape[0]):
            for cell in range(out.shape[1]):
                out[t, cell] = coefficient * out[t - 1, cell] + shocks[t, cell]
