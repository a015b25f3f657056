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


cdef inline double quantile_at(
    const Place* place, const double* curves, const double* levels, Py_ssize_t n, double level
) noexcept nogil:
    cdef Py_ssize_t pair[2]
    cdef double part = bracket(levels, n, level, pair), below = blend(place, curves + pair[0], n)
    return below + part * (blend(place, curves + pair[1], n) - below)


cdef inline double p_value_of(
    const Place* place, const double* curves, const double* levels, Py_ssize_t n, double x
) noexcept nogil:
    cdef Py_ssize_t low = 0, size = n - 1, half
    while size > 1:
        half = size >> 1
        low += half * (blend(place, curves + low + half, n) < x)
        size -= half
    cdef double below = blend(place, curves + low, n), above = blend(place, curves + low + 1, n)
    cdef double part = 0 if x <= below else 1 if x >= above else (x - below) / (above - below)
    return NAN if isnan(x) else exp(-levels[low] - part * (levels[low + 1] - levels[low]))


def read_table(table, const double[::1] levels, bint inverse, double[:, ::1] cells):  # INOUT cells
    """Read a NullTable, whose curves are linear in `levels`, -log p, at each cell's own place.

    The rows of `cells` are a level, ar_sum and the gap share, and the first becomes the quantile.
    If `inverse` it is a statistic, and becomes the p-value.
    """
    cdef const double[:, :, ::1] quantiles = table.quantiles
    cdef const double* curves = &quantiles[0, 0, 0]
    cdef Nodes nodes = nodes_of(table.shares, table.sums)
    cdef Py_ssize_t i, n = levels.shape[0]
    cdef Place place
    with nogil:
        for i in range(cells.shape[1]):
            place = locate(&nodes, cells[1, i], cells[2, i])
            if inverse:
                cells[0, i] = p_value_of(&place, curves, &levels[0], n, cells[0, i])
            else:
                cells[0, i] = quantile_at(&place, curves, &levels[0], n, cells[0, i])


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
