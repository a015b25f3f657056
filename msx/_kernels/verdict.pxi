# The multiscale statistic (kv 3.2) and the span of the minimal intervals (kv remark 3.3).

cpdef enum:  # the directions, which the methods layer takes from here
    DECREASE = -1
    NO_DIRECTION
    INCREASE
    BOTH
    UNPROVEN_SIGN

cdef struct Span:
    # The first minimal interval is the one that ends first, and the last the one that starts
    # last; ties go to the shorter. Each is packed into one number that sorts that way.
    lanes first  # end * n_time + (n_time - 1 - start); infinite while there is none
    lanes last  # start * n_time + (n_time - 1 - end)

cdef struct Verdict:
    lanes inverse_sigma
    lanes critical
    lanes statistic
    Span spans[2]  # increase, decrease


cdef inline void open_verdict(
    Verdict* verdict, lanes lrv, lanes critical
) noexcept nogil:  # OUT verdict
    cdef int side
    verdict.inverse_sigma = splat(1) / vsqrt(lrv)
    verdict.critical = critical
    verdict.statistic = splat(-INFINITY)
    for side in range(2):
        verdict.spans[side].first = splat(INFINITY)
        verdict.spans[side].last = splat(-INFINITY)


cdef inline bint claims_sign(
    const Windows* windows, Py_ssize_t centre, Py_ssize_t h
) noexcept nogil:
    """As published, only a window within the record may claim a sign (kv remark 3.2)."""
    if windows.whole_column >= 0 and h == windows.halfwidths[windows.n_rows - 1]:
        return True
    return windows.signed_ends or h - 1 <= centre < windows.n_time - h


cdef void widen_span(
    const Windows* windows, const Segment* segment, Py_ssize_t h, const lanes* psi, lanes scale,
    lanes offset, lanes critical, Span* span,
) noexcept nogil:  # INOUT span
    """Widen the span by the windows of one row that reject on one side."""
    cdef Py_ssize_t column, n_time = windows.n_time
    cdef lanes first = splat(INFINITY), last = splat(-INFINITY), score, centre
    for column in range(segment.first_column, segment.stop_column):
        if claims_sign(windows, windows.centres[column], h):
            score = psi[column] * scale - offset
            centre = splat(windows.centres[column])
            first = if_greater(score, critical, vmin(centre, first), first)
            last = if_greater(score, critical, centre, last)
    cdef lanes n = splat(n_time), top = splat(n_time - 1), reach = splat(h), zero = splat(0)
    cdef lanes start = vmax(first - reach, zero), end = vmin(first + reach, top)
    cdef lanes last_start = vmax(last - reach, zero), last_end = vmin(last + reach, top)
    # Intervals are cut to the record. If all then share one edge, the shortest is minimal.
    cdef lanes key = end * n + top - if_greater(top, end, start, last_start)
    span.first = if_greater(last, splat(-1), vmin(key, span.first), span.first)
    key = last_start * n + top - if_greater(last_start, zero, last_end, end)
    span.last = if_greater(last, splat(-1), vmax(key, span.last), span.last)


cdef inline void judge_row(
    const Windows* windows, const Segment* segment, Py_ssize_t row, const lanes* psi,
    double correction, Verdict* verdict,
) noexcept nogil:  # INOUT verdict
    """Bring one row of a segment into the statistic and the spans."""
    cdef lanes high = splat(-INFINITY), low = splat(INFINITY), offset = splat(correction)
    cdef lanes scale, score
    cdef Py_ssize_t column
    cdef int side
    for column in range(segment.first_column, segment.stop_column):
        high = vmax(psi[column], high)
        low = vmin(psi[column], low)
    for side in range(2):
        scale = -verdict.inverse_sigma if side else verdict.inverse_sigma
        score = (low if side else high) * scale - offset
        verdict.statistic = vmax(score, verdict.statistic)
        if any_greater(score, verdict.critical):
            widen_span(
                windows, segment, windows.halfwidths[row], psi, scale, offset, verdict.critical,
                &verdict.spans[side],
            )


cdef inline double unpack(double key, Py_ssize_t n_time) noexcept nogil:
    """The start of `Span.first`, or the end of `Span.last`; NaN if there is none."""
    return n_time - 1 - (key - floor(key / n_time) * n_time)


def minimal_windows(
    const signed char[:, :, ::1] direction,
    int side,
    const Py_ssize_t[::1] halfwidths,
    const Py_ssize_t[::1] centres,
    Py_ssize_t[:, ::1] ends,  # OUT
):
    """Find each cell's minimal intervals among the windows whose direction is `side`.

    `direction` is (cell, half-width, centre). ends[cell, t] becomes the end of the minimal
    interval that starts at t, or -1. Intervals are cut to the record.
    """
    cdef Py_ssize_t cell, row, column, t, end, nearest, n_time = ends.shape[1]
    with nogil:
        for cell in range(ends.shape[0]):
            for t in range(n_time):
                ends[cell, t] = n_time
            for row in range(halfwidths.shape[0]):
                for column in range(centres.shape[0]):
                    if direction[cell, row, column] == side:
                        t = max(centres[column] - halfwidths[row], 0)
                        end = min(centres[column] + halfwidths[row], n_time - 1)
                        ends[cell, t] = min(ends[cell, t], end)
            nearest = n_time
            for t in range(n_time - 1, -1, -1):
                if ends[cell, t] < nearest:
                    nearest = ends[cell, t]
                else:
                    ends[cell, t] = -1
