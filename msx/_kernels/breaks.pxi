# The search for a break: the contrasts of Wu and Zhao (2007), and a fitted step or hinge.

cdef extern from *:
    const double MOST_MEMORY "0.95"  # keeps (1 + memory) / (1 - memory) finite: 39 at most
    const double KINK_MARGIN "0.3"  # however red the noise, a kink needs 70% of the step's gain

cdef enum:
    N_BENDS = 2  # the last terms of the basis, taken out only on evidence: one even, one odd
    MAX_BASIS = 2 + N_BENDS  # a hinge is sought beside a parabola, a step beside a line

cpdef enum:  # the columns of `shapes`
    PLAIN_WEIGHT
    BENT_WEIGHT
    MEAN
    FIRST_TERM

cdef struct Gaps:
    const lanes* present
    lanes count
    lanes* basis  # (term, time): orthonormal over each lane's values, and zero in its gaps

cdef struct Search:
    Py_ssize_t n_time
    Py_ssize_t window
    Py_ssize_t stride  # between the contrasts that count towards the statistic
    int deriv
    int n_terms  # in the basis; with none, the series is taken as it is
    const double* basis
    const double* shapes
    double bend_limit
    const Gaps* gaps  # NULL for complete series; else it stands for `basis` and `shapes`

cdef struct Scatter:  # of residuals
    lanes squares
    lanes lagged
    lanes count

cdef struct Break:
    lanes largest  # of the contrasts that count
    lanes start  # of the blocks that have the break in their middle
    lanes size
    lanes curved  # 1 where a kink or the bends were taken out
    lanes leaning  # with gaps: 1 where a change across a hole may be smooth
    lanes gain  # in the sum of squares, from fitting it
    lanes shape[FIRST_TERM + MAX_BASIS]  # the row of `shapes` at that start


cdef inline lanes dot(const Search* search, const lanes* y, int term) noexcept nogil:
    """With a term of the basis."""
    cdef Py_ssize_t t, n_time = search.n_time
    if search.gaps != NULL:
        return lane_dot(y, search.gaps.basis + term * n_time, n_time)
    cdef const double* vector = search.basis + term * n_time
    cdef lanes even = splat(0), odd = splat(0)
    for t in range(0, n_time - 1, 2):
        even += y[t] * splat(vector[t])
        odd += y[t + 1] * splat(vector[t + 1])
    if n_time & 1:
        even += y[n_time - 1] * splat(vector[n_time - 1])
    return even + odd


cdef inline void subtract(
    const Search* search, lanes* y, lanes weight, int term
) noexcept nogil:  # INOUT y
    cdef Py_ssize_t t, n_time = search.n_time
    if search.gaps != NULL:
        lane_subtract(y, weight, search.gaps.basis + term * n_time, n_time)
        return
    cdef const double* vector = search.basis + term * n_time
    for t in range(n_time):
        y[t] -= weight * splat(vector[t])


cdef inline lanes contrast_at(const lanes* sums, Py_ssize_t k, int deriv) noexcept nogil:
    """The first or second difference of the sums of adjacent blocks (equation 12, remark 1)."""
    if deriv == 0:
        return (sums[2 * k] - sums[k]) - (sums[k] - sums[0])
    return (sums[3 * k] - sums[0]) - splat(3) * (sums[2 * k] - sums[k])


cdef inline lanes corner_of(const Search* search, lanes start) noexcept nogil:
    """The middle of the blocks that begin at `start`."""
    return start + splat(0.5 * ((search.deriv + 2) * search.window - 1))


cdef void scan_contrasts(
    const Search* search, const lanes* y, lanes* sums, Break* found
) noexcept nogil:  # INOUT found; WORK sums
    """Find the statistic and, unless the break is fitted, the first of the largest contrasts."""
    cdef Py_ssize_t t, k = search.window, n_starts = search.n_time - (search.deriv + 2) * k + 1
    cdef lanes total = splat(0), best = splat(0), size
    cdef int deriv = search.deriv
    sums[0] = total
    for t in range(search.n_time):
        total += y[t]
        sums[t + 1] = total
    t = 0
    while t < n_starts:
        best = vmax(vabs(contrast_at(sums + t, k, deriv)), best)
        t += search.stride
    found.largest = best
    if search.n_terms:
        return
    found.start = found.size = splat(0)
    for t in range(n_starts):
        size, best = contrast_at(sums + t, k, deriv), vabs(found.size)
        found.start = if_greater(vabs(size), best, splat(t), found.start)
        found.size = if_greater(vabs(size), best, size, found.size)


cdef void fit_break(
    const Search* search, const lanes* y, lanes bent, Break* fit
) noexcept nogil:  # OUT fit
    """Fit the best step or hinge together with the polynomial that `y` is already free of.

    That polynomial has the last two terms of the basis only in the lanes that are `bent`.
    """
    if search.gaps != NULL:
        fit_gapped_break(search, y, bent, fit)
        return
    cdef Py_ssize_t t, n_time = search.n_time, n_columns = FIRST_TERM + search.n_terms
    cdef Py_ssize_t span = (search.deriv + 2) * search.window, after = (span + 1) // 2
    cdef lanes zero = splat(0), one = splat(1), tail = zero, ramp = zero, best = -one
    cdef lanes start = zero, size = zero, product, weight
    cdef const double* row
    cdef int term, lane, deriv = search.deriv
    for t in range(n_time - 1, after - 1, -1):  # t is the first step after the corner
        ramp += tail
        tail += y[t]
        if t - after <= n_time - span:
            row = search.shapes + (t - after) * n_columns
            product = ramp + splat(after - 0.5 * (span - 1)) * tail if deriv else tail
            weight = product * if_greater(
                bent, zero, splat(row[<int> BENT_WEIGHT]), splat(row[<int> PLAIN_WEIGHT])
            )
            start = if_greater(weight * product, best, splat(t - after), start)
            size = if_greater(weight * product, best, weight, size)
            best = vmax(weight * product, best)
    fit.start, fit.size, fit.gain = start, size, best
    for lane in range(LANES):
        row = search.shapes + (<Py_ssize_t> get(start, lane)) * n_columns
        for term in range(n_columns):
            put(&fit.shape[term], lane, row[term])


cdef void take_out(
    const Search* search, const lanes* y, lanes bent, const Break* fit, lanes* rest
) noexcept nogil:  # OUT rest
    """Put the residuals of `fit_break` in `rest`, which may be `y`."""
    cdef lanes zero = splat(0), one = splat(1), size = fit.size
    cdef lanes since = -corner_of(search, fit.start), weight = size * fit.shape[<int> MEAN]
    cdef Py_ssize_t t, n_time = search.n_time
    cdef int term, deriv = search.deriv, n_sure = search.n_terms - N_BENDS
    for t in range(n_time):
        rest[t] = y[t] + weight - keep(since, size * since if deriv else size)
        since += one
    for t in range(n_time if search.gaps != NULL else 0):
        rest[t] *= search.gaps.present[t]
    for term in range(search.n_terms if any_greater(bent, zero) else n_sure):
        weight = size * fit.shape[FIRST_TERM + term] * (one if term < n_sure else bent)
        subtract(search, rest, -weight, term)


cdef inline lanes squared(const lanes* pair) noexcept nogil:
    return pair[0] * pair[0] + pair[1] * pair[1]


cdef Scatter scatter_of(const Search* search, const lanes* rest) noexcept nogil:
    cdef lanes squares = rest[0] * rest[0], lagged = splat(0)
    cdef Scatter found
    cdef const Gaps* gaps = search.gaps
    cdef Py_ssize_t t, n_time = search.n_time
    for t in range(1, n_time):
        squares += rest[t] * rest[t]
        lagged += rest[t] * rest[t - 1]
    found.count = splat(n_time)
    if gaps != NULL:  # as if each value but one had a neighbour
        found.count = gaps.count
        lagged /= vmax(lane_dot(gaps.present, gaps.present + 1, n_time - 1), splat(1))
        lagged *= gaps.count - splat(1)
    found.squares, found.lagged = squares, lagged
    return found


cdef inline lanes chance_gain(const Search* search, Scatter left, lanes smooth) noexcept nogil:
    """The gain in the sum of squares that noise might give a smooth term.

    It is `bend_limit` times the AR(1) long-run variance of what is `left`, less a `smooth` part.
    """
    cdef lanes one = splat(1), squares = left.squares - smooth
    cdef lanes memory = vmin(vmax((left.lagged - smooth) / squares, splat(0)), splat(MOST_MEMORY))
    return splat(search.bend_limit) / left.count * squares * (one + memory) / (one - memory)


cdef lanes is_bent(
    const Search* search, Scatter left, const lanes* weights, const Break* fit
) noexcept nogil:
    """1 where the last two terms, whose `weights` are given, clearly improve the fit.

    Their gain is counted beside the break, or without it if they explain more than it does.
    """
    cdef lanes gain = splat(0), shared = splat(0), alone = squared(weights), part, overlap
    cdef int term
    for term in range(N_BENDS):
        overlap = fit.shape[FIRST_TERM + search.n_terms - N_BENDS + term]
        part = weights[term] - fit.size * overlap
        gain += part * part
        shared += part * overlap
    gain += shared * shared * fit.shape[<int> BENT_WEIGHT]
    return greater(
        if_greater(alone, fit.gain, vmax(alone, gain), gain), chance_gain(search, left, gain)
    )


cdef void take_out_sure_terms(
    const Search* search, lanes* centred, lanes* weights
) noexcept nogil:  # INOUT centred; OUT weights
    """Take out the basis but for its last two terms, and find the `weights` of those."""
    cdef int term, n_sure = search.n_terms - N_BENDS
    for term in range(search.n_terms):
        if term < n_sure:
            subtract(search, centred, dot(search, centred, term), term)
        else:
            weights[term - n_sure] = dot(search, centred, term)


cdef lanes take_out_kink(
    const Search* rival, Scatter left, lanes step_gain, lanes* centred, lanes* weights
) noexcept nogil:  # INOUT centred, weights
    """Take out the best kink where it explains about as much as the step. Return 1 where it did."""
    cdef lanes zero = splat(0)
    cdef Break kink
    cdef int term
    fit_break(rival, centred, zero, &kink)
    cdef lanes margin = vmin(chance_gain(rival, left, zero), splat(KINK_MARGIN) * step_gain)
    cdef lanes kinked = greater(kink.gain, vmax(step_gain - margin, squared(weights)))
    if not any_greater(kinked, zero):
        return kinked
    kink.size *= kinked  # the other lanes subtract zeros
    take_out(rival, centred, zero, &kink, centred)
    for term in range(N_BENDS):
        weights[term] -= kink.size * kink.shape[FIRST_TERM + rival.n_terms - N_BENDS + term]
    return kinked


cdef void take_out_bends(
    const Search* search, lanes bent, const lanes* weights, lanes* centred
) noexcept nogil:  # INOUT centred
    """Take out the last two terms, in the lanes that are `bent`."""
    cdef int term
    for term in range(N_BENDS):
        subtract(search, centred, bent * weights[term], search.n_terms - N_BENDS + term)


cdef inline void split_off_break(
    const Search* search, const lanes* centred, lanes bent, Break* fit, lanes* noise
) noexcept nogil:  # OUT fit, noise
    """Fit the break beside the curve as it now stands, and find the noise that it leaves."""
    fit_break(search, centred, bent, fit)
    take_out(search, centred, bent, fit, noise)


cdef void separate(
    const Search* search, const Search* rival, lanes* y, lanes mean, lanes* centred, Break* fit
) noexcept nogil:  # INOUT y; OUT centred, fit
    """Put the series less its continuous curve in `centred`, and leave its noise in `y`."""
    cdef Py_ssize_t t, n_time = search.n_time
    cdef lanes weights[N_BENDS]
    cdef lanes zero = splat(0)
    for t in range(n_time):
        centred[t] = y[t] = y[t] - (mean if search.gaps == NULL else mean * search.gaps.present[t])
    if search.n_terms == 0:
        return
    take_out_sure_terms(search, centred, weights)
    split_off_break(search, centred, zero, fit, y)
    cdef Scatter left = scatter_of(search, y)
    cdef lanes kinked = zero
    if rival != NULL:
        kinked = take_out_kink(rival, left, fit.gain, centred, weights)
    if any_greater(kinked, zero):
        split_off_break(search, centred, zero, fit, y)
        left = scatter_of(search, y)
    cdef lanes bent = is_bent(search, left, weights, fit)
    if any_greater(bent, zero):
        take_out_bends(search, bent, weights, centred)
        split_off_break(search, centred, bent, fit, y)
    fit.curved = vmax(kinked, bent)
