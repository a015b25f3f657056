# Kernel averages from running moments, in O(1) work per window.
#
# A window's weights are K(u) b(u): the Epanechnikov kernel times the polynomial that makes the
# local fit estimate the level, slope (kv 3.1) or curvature. So its average is a combination of
# the sums of y u^k. Time u counts from the origin of a segment, a rectangle of the grid near
# enough to that origin for the sums to keep their digits.

cpdef enum:
    MAX_TERMS = 5  # coefficients of K b, for a quadratic b

cdef enum:
    MAX_MOMENTS = 2 * MAX_TERMS - 1  # of (K b)^2
    MOST_KEPT = 4096  # windows whose weights with gaps are kept; more would not stay in the cache
    PEAK_TO_RMS = 5  # no window has a weight this many times their root mean square

cdef struct Segment:  # a row of WindowPlan.layouts
    Py_ssize_t origin
    Py_ssize_t start
    Py_ssize_t stop
    Py_ssize_t first_row
    Py_ssize_t stop_row
    Py_ssize_t first_column
    Py_ssize_t stop_column
    Py_ssize_t first_slot

cdef struct Windows:
    Py_ssize_t n_time
    Py_ssize_t n_rows
    Py_ssize_t n_columns
    const Py_ssize_t* halfwidths
    const Py_ssize_t* centres
    const double* weights  # (row, column, term): K b about the origin, for complete series
    int deriv
    bint signed_ends
    bint centred  # whether a level is that of the series less its mean
    Py_ssize_t whole_column  # of the last row's one window, if that is the whole record; else -1

# The degree of b as a type, so that each loop is compiled and unrolled for both.
ctypedef struct Linear:
    char unused
ctypedef struct Quadratic:
    char unused
ctypedef fused Fit:
    Linear
    Quadratic


cdef inline int degree_of(const Fit* _fit) noexcept nogil:
    if Fit is Linear:
        return 1
    else:
        return 2


cdef inline int terms_of(const Fit* fit) noexcept nogil:
    return degree_of(fit) + 3  # of K b


cdef inline int moments_of(const Fit* fit) noexcept nogil:
    return 2 * terms_of(fit) - 1  # of (K b)^2


cdef inline void running_moments(
    const lanes* y, const Segment* segment, const int* slots, int n_moments, lanes* sums
) noexcept nogil:  # OUT sums
    """Sums of y u^k from the origin outward. Row slots[j] less row slots[i] covers i <= t < j.

    Times at which no window starts or stops share the next slot outward, which is written last.
    That keeps the sums of a long record in the cache.
    """
    cdef lanes total[MAX_MOMENTS]
    cdef lanes term, u
    cdef Py_ssize_t t, start = segment.start, origin = segment.origin, stop = segment.stop
    cdef int k
    u = splat(0)
    for k in range(n_moments):
        total[k] = sums[slots[origin] * n_moments + k] = splat(0)
    for t in range(origin, stop):
        term = y[t]
        for k in range(n_moments):
            total[k] += term
            sums[slots[t + 1] * n_moments + k] = total[k]
            term *= u
        u += splat(1)
    u = splat(-1)
    for k in range(n_moments):
        total[k] = splat(0)
    for t in range(origin - 1, start - 1, -1):
        term = y[t]
        for k in range(n_moments):
            total[k] -= term
            sums[slots[t] * n_moments + k] = total[k]
            term *= u
        u -= splat(1)


cdef inline void apply_kernel(
    lanes* moments, int count, double centre, double h
) noexcept nogil:  # INOUT moments
    """Turn `count` + 2 sums of x u^k into `count` sums of x K u^k, for K = h^2 - (u - centre)^2."""
    cdef lanes k0 = splat(h * h - centre * centre), k1 = splat(2 * centre)
    cdef int k
    for k in range(count):
        moments[k] = k0 * moments[k] + k1 * moments[k + 1] - moments[k + 2]


cdef inline lanes local_polynomial(
    const Fit* fit, int deriv, lanes* s, double centre, double h, lanes* b
) noexcept nogil:  # INOUT s; OUT b
    """Fill b from the sums s of u^k over a window's samples; return 1 / the norm of K b."""
    cdef int i, j, degree = degree_of(fit)
    cdef lanes norm = splat(0), row
    apply_kernel(s, 2 * degree + 3, centre, h)
    if degree == 2:
        b[0] = s[1] * s[3] - s[2] * s[2]
        b[1] = s[1] * s[2] - s[0] * s[3]
        b[2] = s[0] * s[2] - s[1] * s[1]
    elif deriv == 1:
        b[0] = -s[1]
        b[1] = s[0]
    else:
        b[0] = s[2] - splat(centre) * s[1]
        b[1] = splat(centre) * s[0] - s[1]
    apply_kernel(s, 2 * degree + 1, centre, h)
    for i in range(degree + 1):
        row = b[0] * s[i]
        for j in range(1, degree + 1):
            row += b[j] * s[i + j]
        norm += b[i] * row
    return splat(1) / vsqrt(norm)


cdef inline double fewest_samples(Py_ssize_t full, int degree) noexcept nogil:
    """How many of its `full` samples a window needs. A very short one needs them all."""
    cdef Py_ssize_t share = (tuning.least_percent * full + 99) // 100
    return max(share, min(full, tuning.least_samples), degree + 1)


cdef bint has_heavy_sample(
    const double* w, int terms, Py_ssize_t left, Py_ssize_t right, double heaviest
) noexcept nogil:
    """Whether the polynomial `w` exceeds `heaviest` in size, from -left to right."""
    cdef Py_ssize_t v
    cdef double weight
    cdef int k
    if heaviest * heaviest * (left + right) > PEAK_TO_RMS * PEAK_TO_RMS:
        return False
    for v in range(-left, right + 1):
        weight = 0
        for k in range(terms - 1, -1, -1):
            weight = weight * v + w[k]
        if not -heaviest <= weight <= heaviest:
            return True
    return False


cdef void complete_weights(
    const Fit* fit, const Windows* windows, const Segment* segment, const double* powers,
    double heaviest, double* weights,
) noexcept nogil:  # OUT weights
    """The weights of a segment's windows on a complete series, as polynomials about its origin.

    They are NaN for a window that is left out: one that an end of the record cuts so that a
    sample weighs more than `heaviest`.

    powers[n, k] is the sum of v^k for 0 < v <= n. Each polynomial is found about its own
    centre, where nothing cancels, and then shifted.
    """
    cdef lanes s[MAX_MOMENTS]
    cdef lanes b[3]
    cdef int i, k, degree = degree_of(fit), terms = terms_of(fit)
    cdef Py_ssize_t row, column, centre, left, right
    cdef double h, scale
    cdef double* w
    for row in range(segment.first_row, segment.stop_row):
        h = windows.halfwidths[row]
        for column in range(segment.first_column, segment.stop_column):
            centre = windows.centres[column]
            left = min(windows.halfwidths[row] - 1, centre)
            right = min(windows.halfwidths[row] - 1, windows.n_time - 1 - centre)
            s[0] = splat(left + right + 1)
            for k in range(1, MAX_MOMENTS):
                s[k] = splat(
                    powers[right * MAX_MOMENTS + k]
                    + (-1 if k % 2 else 1) * powers[left * MAX_MOMENTS + k]
                )
            scale = get(local_polynomial(fit, windows.deriv, s, 0, h, b), 0)
            if left + right < degree:
                scale = NAN
            w = weights + (row * windows.n_columns + column) * terms
            for k in range(terms):
                w[k] = 0
            for k in range(degree + 1):
                w[k] += scale * get(b[k], 0) * h * h
                w[k + 2] -= scale * get(b[k], 0)
            if min(left, right) < h - 1 and has_heavy_sample(w, terms, left, right, heaviest):
                for k in range(terms):
                    w[k] = NAN
            for i in range(terms - 1):
                for k in range(terms - 2, i - 1, -1):
                    w[k] -= (centre - segment.origin) * w[k + 1]


cdef void complete_row(
    const Fit* fit, const Windows* windows, const Segment* segment, Py_ssize_t row,
    const int* slots, const lanes* sums, lanes* psi,
) noexcept nogil:  # OUT psi
    """psi[column] for one half-width of a segment."""
    cdef int k, terms = terms_of(fit)
    cdef Py_ssize_t column, h = windows.halfwidths[row], n_time = windows.n_time
    cdef Py_ssize_t stop_column = segment.stop_column
    cdef const Py_ssize_t* centres = windows.centres
    cdef const double* weights = windows.weights + row * windows.n_columns * terms
    cdef const lanes* low
    cdef const lanes* high
    cdef lanes total
    for column in range(segment.first_column, stop_column):
        low = sums + slots[max(centres[column] - h, 0)] * terms  # the first sample has weight 0
        high = sums + slots[min(centres[column] + h, n_time)] * terms
        total = splat(weights[column * terms]) * (high[0] - low[0])
        for k in range(1, terms):
            total += splat(weights[column * terms + k]) * (high[k] - low[k])
        psi[column] = total


cdef inline void gapped_weights(
    const Fit* fit, const Windows* windows, const Segment* segment, Py_ssize_t row,
    const int* slots, const lanes* present_sums, lanes* weights,
) noexcept nogil:  # OUT weights
    """Each lane's own b for the windows of a row, then 1 / the norm: NaN for too few samples."""
    cdef lanes s[MAX_MOMENTS]
    cdef lanes b[3]
    cdef int k, degree = degree_of(fit), terms = terms_of(fit), n_moments = moments_of(fit)
    cdef Py_ssize_t column, low, high, full, h = windows.halfwidths[row]
    cdef lanes count, scale
    for column in range(segment.first_column, segment.stop_column):
        low = max(windows.centres[column] - h + 1, 0)
        high = min(windows.centres[column] + h, windows.n_time)
        full = high - low
        low, high = slots[low], slots[high]
        for k in range(n_moments):
            s[k] = present_sums[high * n_moments + k] - present_sums[low * n_moments + k]
        count = s[0]
        scale = local_polynomial(
            fit, windows.deriv, s, windows.centres[column] - segment.origin, h, b
        )
        if isnan(windows.weights[(row * windows.n_columns + column) * terms]):
            scale = splat(NAN)
        for k in range(degree + 1):
            weights[column * (degree + 2) + k] = b[k]
        weights[column * (degree + 2) + degree + 1] = if_greater(
            splat(fewest_samples(full, degree)), count, splat(NAN), scale
        )


cdef inline void gapped_row(
    const Fit* fit, const Windows* windows, const Segment* segment, Py_ssize_t row,
    const int* slots, const lanes* sums, const lanes* weights, lanes* psi,
) noexcept nogil:  # OUT psi
    """`complete_row`, with the `gapped_weights` of the row."""
    cdef lanes y[MAX_TERMS]
    cdef const lanes* b
    cdef int k, degree = degree_of(fit), terms = terms_of(fit)
    cdef Py_ssize_t column, low, high, h = windows.halfwidths[row]
    cdef lanes total
    for column in range(segment.first_column, segment.stop_column):
        low = slots[max(windows.centres[column] - h + 1, 0)]
        high = slots[min(windows.centres[column] + h, windows.n_time)]
        for k in range(terms):
            y[k] = sums[high * terms + k] - sums[low * terms + k]
        apply_kernel(y, degree + 1, windows.centres[column] - segment.origin, h)
        b = weights + column * (degree + 2)
        total = b[0] * y[0]
        for k in range(1, degree + 1):
            total += b[k] * y[k]
        psi[column] = total * b[degree + 1]
