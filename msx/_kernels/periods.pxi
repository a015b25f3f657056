# Least-squares slopes over many periods of a series, at a constant cost for each.
#
# A period's roughness is the mean square of its second differences over that of the whole series,
# and at least 1. It tells of noise that is locally larger, and no line changes it.

from libc.stdint cimport uint64_t

cdef struct PeriodSums:  # over the values that are present before a step t
    double values
    double products  # of each value with its time
    double bends  # the squares of the second differences that end there
    uint64_t n_bends
    uint64_t count  # these may wrap around, and their differences are still exact
    uint64_t times
    uint64_t squares


cdef void period_sums(
    const double* y, Py_ssize_t n_time, PeriodSums* sums
) noexcept nogil:  # OUT sums
    """Fill n_time + 1 sums. The values are measured from the first, which keeps their digits."""
    cdef PeriodSums total = PeriodSums(0, 0, 0, 0, 0, 0, 0)
    cdef double origin = 0, bend
    cdef Py_ssize_t t
    sums[0] = total
    for t in range(n_time):
        if isfinite(y[t]):
            if total.count == 0:
                origin = y[t]
            total.values += y[t] - origin
            total.products += t * (y[t] - origin)
            total.count += 1
            total.times += t
            total.squares += <uint64_t> t * t
            bend = y[t] - 2 * y[t - 1] + y[t - 2] if t > 1 else NAN
            if isfinite(bend):
                total.bends += bend * bend
                total.n_bends += 1
        sums[t + 1] = total


def period_slopes(
    const double[:, ::1] series,
    const Py_ssize_t[::1] starts,
    const Py_ssize_t[::1] ends,
    double least_share,
    bint allow_for_roughness,
    double[:, ::1] slopes,  # OUT
    double[:, ::1] norms,  # OUT
):
    """Fill (cell, period) with the slopes of (cell, time) series, and the norms of their times.

    A period includes both its ends. The norm is that of the centred times of its values. Both are
    NaN for a period that has under `least_share` of its values, or fewer than two. On request the
    norm is divided by the root of the period's roughness.
    """
    cdef Py_ssize_t cell, k, n_time = series.shape[1]
    cdef Scratch scratch = Scratch()
    cdef PeriodSums* sums = <PeriodSums*> scratch.take_bytes((n_time + 1) * sizeof(PeriodSums))
    cdef const PeriodSums* first
    cdef const PeriodSums* last
    cdef uint64_t start, count, times, squares
    cdef double middle, spread, cross, usual, own
    for k in range(starts.shape[0]):
        if not 0 <= starts[k] <= ends[k] < n_time:
            raise ValueError("a period does not lie within the data")
    with nogil:
        for cell in range(series.shape[0]):
            period_sums(&series[cell, 0], n_time, sums)
            usual = sums[n_time].bends / sums[n_time].n_bends if allow_for_roughness else NAN
            for k in range(starts.shape[0]):
                start, first, last = starts[k], sums + starts[k], sums + ends[k] + 1
                count = last.count - first.count
                if count < 2 or count < least_share * (last - first):
                    slopes[cell, k] = norms[cell, k] = NAN
                    continue
                times = last.times - first.times - count * start  # counted from the period's start
                squares = last.squares - first.squares - start * (2 * times + count * start)
                middle = <double> times / count
                spread = squares - middle * times
                cross = last.products - first.products
                cross -= (start + middle) * (last.values - first.values)
                own = (last.bends - first[2].bends) / (last.n_bends - first[2].n_bends)
                slopes[cell, k] = cross / spread
                norms[cell, k] = sqrt(spread * usual / own if own > usual else spread)


def largest_slopes(
    const double[:, :] noise,
    const Py_ssize_t[::1] lengths,
    const Py_ssize_t[::1] spacings,
    bint allow_for_roughness,
    double[:, ::1] largest,  # OUT
):
    """Fill (cell, length) with the largest size of a slope times its norm from `period_slopes`.

    `noise` is complete, (time, cell), and near zero. Periods start at multiples of their spacing.
    """
    cdef Py_ssize_t n_time = noise.shape[0], n_cells = noise.shape[1], first = 0, k, t, length
    cdef Scratch scratch = Scratch()
    cdef lanes* y = scratch.take(n_time)
    cdef lanes* values = scratch.take(n_time + 1)
    cdef lanes* products = scratch.take(n_time + 1)
    cdef lanes* bends = scratch.take(n_time + 1)
    cdef lanes best, middle, spacing, cross, bend, usual
    cdef int lane
    for k in range(lengths.shape[0]):
        if not 2 < lengths[k] <= n_time or spacings[k] < 1:
            raise ValueError("a period does not lie within the data")
    with nogil:
        values[0] = products[0] = bends[0] = splat(0)
        while first < n_cells:
            load_panel[double](noise, first, 1, y)
            for t in range(n_time):
                values[t + 1] = values[t] + y[t]
                products[t + 1] = products[t] + splat(t) * y[t]
                bend = y[t] - y[t - 1] - y[t - 1] + y[t - 2] if t > 1 else splat(0)
                bends[t + 1] = bends[t] + bend * bend
            for k in range(lengths.shape[0]):
                length, spacing = lengths[k], splat(spacings[k])
                t, best, middle = 0, splat(0), splat(0.5 * (length - 1))
                usual = bends[n_time] * splat((length - 2.0) / (n_time - 2))
                while t + length <= n_time:
                    cross = products[t + length] - products[t]
                    cross -= middle * (values[t + length] - values[t])
                    bend = bends[t + length] - bends[t + 2] if allow_for_roughness else usual
                    best = vmax(cross * cross / vmax(bend, usual), best)
                    middle += spacing
                    t += spacings[k]
                best = vsqrt(best * usual / splat(length * (<double> length * length - 1) / 12))
                for lane in range(min(<Py_ssize_t> LANES, n_cells - first)):
                    largest[first + lane, k] = get(best, lane)
            first += LANES
