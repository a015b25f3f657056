# Forward selection of the steps, ramps and bumps that would otherwise pass for persistent noise.
#
# Every candidate is the triple running sum of four impulses at its knots. So its product with a
# series is four terms of that series' triple running sum, taken backward, whatever its width.

cdef extern from *:
    const double LEAST_NORM "1e-6"  # a candidate with less beside the chosen ones is rounding error

cdef enum:
    N_KNOTS = 4

cdef struct Selection:  # FeatureSearch.rules
    int early_features
    double counted_price
    double kept_price
    double least_progress
    double jumpy_ratio

cdef struct Candidates:  # the arrays of the Python class of this name
    Py_ssize_t count
    int n_families
    int n_rhos
    int n_paths
    int most_features
    const int* knots
    const int* families
    const Py_ssize_t* stops
    const double* impulses
    const double* prices
    const double* markups
    const double* norms
    const double* rhos
    const int* paths  # the position in `rhos` at which each picks its features
    Selection rules
    bint rival_steps

cdef struct Features:
    lanes gain  # in -2 log restricted likelihood over the line alone, after prices
    lanes cost  # of those kept
    lanes count
    lanes rho  # its index
    lanes chosen[MAX_FEATURES]
    lanes sizes[MAX_COLUMNS]

cdef struct FeatureWork:
    Regression* own  # over each lane's own values
    Regression* full  # over all steps, for the candidates' norms; `own` if there are no gaps
    Regression* spare  # what `full` is if there are gaps
    lanes* columns
    lanes* series
    lanes* rest_sums
    lanes* column_sums
    lanes* norms
    lanes freedom
    lanes jumpy  # a sum of squares above this still holds large jumps
    lanes handicaps[MAX_RHOS]  # each sum of squares times its handicap sorts as the likelihood


cdef FeatureWork take_feature_work(
    Scratch scratch, const Candidates* candidates, Py_ssize_t n_time
) except *:
    cdef FeatureWork work
    cdef Py_ssize_t t
    work.columns = scratch.take((candidates.most_features + 2) * n_time)
    work.series, work.norms = scratch.take(n_time), scratch.take(candidates.count)
    work.rest_sums, work.column_sums = scratch.take(n_time + 1), scratch.take(n_time + 1)
    work.own = <Regression*> scratch.take_bytes(sizeof(Regression))
    work.spare = <Regression*> scratch.take_bytes(sizeof(Regression))
    work.own.n_time, work.own.n_rhos, work.own.rhos = n_time, candidates.n_rhos, candidates.rhos
    work.own.columns, work.own.present = work.columns, NULL
    work.own.linked, work.own.coupled = scratch.take(n_time), scratch.take(3 * n_time)
    work.spare[0] = work.own[0]
    for t in range(n_time):
        work.columns[t], work.columns[n_time + t] = splat(1), splat(t - 0.5 * (n_time - 1))
    return work


cdef void running_sums(
    Regression* fit, const lanes* x, int r, lanes* sums
) noexcept nogil:  # INOUT fit; OUT sums
    """The triple running sum, from the end, of x weighted at coefficient number r."""
    cdef lanes once = splat(0), twice = once, thrice = once, rho = splat(fit.rhos[r])
    cdef Py_ssize_t t
    couple(fit, x)
    sums[fit.n_time] = thrice
    for t in range(fit.n_time - 1, -1, -1):
        once += weighted_at(fit, t, rho)
        twice += once
        thrice += twice
        sums[t] = thrice


cdef void prepare_sums(FeatureWork* work, int r, int count) noexcept nogil:  # INOUT work
    """Sum what `count` columns leave of the series, and what is new in the last of them."""
    cdef lanes weights[MAX_COLUMNS]
    cdef const Factors* at = &work.full.at[r]
    cdef int j, last = count - 1
    coefficients_of(&work.own.at[r], count, weights)
    subtract_columns(work.own, work.own.y, weights, count, work.series)
    running_sums(work.own, work.series, r, work.rest_sums)
    if count > 2:
        for j in range(last):
            weights[j] = at.lower[last][j]
        back_substitute(at, last, weights)
        subtract_columns(
            work.full, work.columns + last * work.full.n_time, weights, last, work.series
        )
        running_sums(work.full, work.series, r, work.column_sums)


cdef inline lanes at_knots(
    const lanes* sums, const int* knots, const lanes* impulses
) noexcept nogil:
    return (impulses[0] * sums[knots[0]] + impulses[1] * sums[knots[1]]) + (
        impulses[2] * sums[knots[2]] + impulses[3] * sums[knots[3]]
    )


cdef lanes best_of_first(
    const lanes* sums, const int* knots, const lanes* impulses, const double* inverse_norms,
    Py_ssize_t start, Py_ssize_t stop, lanes* gained,
) noexcept nogil:  # OUT gained
    """The number of a family's best first feature. `gained` receives the squares that it takes."""
    cdef lanes top = splat(0), best = splat(start), number = best, score
    cdef Py_ssize_t i
    for i in range(start, stop):
        score = at_knots(sums, knots + i * N_KNOTS, impulses)
        score *= score * splat(inverse_norms[i])
        best = if_greater(score, top, number, best)
        top = vmax(score, top)
        number += splat(1)
    gained[0] = top
    return best


cdef lanes best_of_later(
    const Candidates* candidates, FeatureWork* work, int path, int taken, const lanes* impulses,
    Py_ssize_t start, Py_ssize_t stop, lanes* gained,
) noexcept nogil:  # INOUT work; OUT gained
    """The same beside the `taken` features. The last of them comes off each candidate's norm."""
    cdef const double* first_norms = candidates.norms + 2 * path * candidates.count
    cdef const int* knots = candidates.knots
    cdef const lanes* rest_sums = work.rest_sums
    cdef const lanes* column_sums = work.column_sums
    cdef lanes* norms = work.norms
    cdef lanes unit = work.full.at[candidates.paths[path]].inverse[taken + 1]
    cdef lanes top = splat(0), top_norm = splat(1), best = splat(start), number = best
    cdef lanes least = splat(LEAST_NORM), score, norm, overlap, bound, ours, theirs
    cdef Py_ssize_t i
    for i in range(start, stop):
        score = at_knots(rest_sums, knots + i * N_KNOTS, impulses)
        overlap = at_knots(column_sums, knots + i * N_KNOTS, impulses)
        bound = splat(first_norms[i]) * least
        norm = (norms[i] if taken > 1 else splat(first_norms[i])) - overlap * overlap * unit
        norms[i] = norm
        score, norm = if_greater(norm, bound, score * score, splat(0)), vmax(norm, bound)
        ours, theirs = score * top_norm, top * norm  # a division would take longer
        top = if_greater(ours, theirs, score, top)
        top_norm = if_greater(ours, theirs, norm, top_norm)
        best = if_greater(ours, theirs, number, best)
        number += splat(1)
    gained[0] = top / top_norm
    return best


cdef lanes best_candidate(
    const Candidates* candidates, FeatureWork* work, int path, int taken, lanes* remaining,
    lanes* step,
) noexcept nogil:  # INOUT work; OUT remaining, step
    """The number of the best candidate to add to the `taken` ones, in each lane.

    `remaining` receives the share of the sum of squares that it leaves, raised by its price.
    `step` receives the best of the first family.
    """
    cdef int j, family, r = candidates.paths[path]
    cdef const double* inverse_norms = candidates.norms + (2 * path + 1) * candidates.count
    cdef lanes impulses[N_KNOTS]
    cdef lanes best = splat(0), least = splat(INFINITY), number, gained, share
    cdef lanes unit = splat(1) / work.own.at[r].squares[taken + 2]
    cdef Py_ssize_t start, stop = 0
    prepare_sums(work, r, taken + 2)
    for family in range(candidates.n_families):
        start, stop = stop, candidates.stops[family]
        for j in range(N_KNOTS):
            impulses[j] = splat(candidates.impulses[family * N_KNOTS + j])
        if taken:
            number = best_of_later(candidates, work, path, taken, impulses, start, stop, &gained)
        else:
            number = best_of_first(
                work.rest_sums, candidates.knots, impulses, inverse_norms, start, stop, &gained
            )
        if family == 0:
            step[0] = number
        share = vmax(splat(1) - gained * unit, splat(LEAST_LEFT))
        share *= splat(candidates.markups[family])
        best = if_greater(least, share, number, best)
        least = vmin(share, least)
    remaining[0] = least
    return best


cdef lanes add_feature(
    const Candidates* candidates, FeatureWork* work, lanes number, int taken
) noexcept nogil:  # INOUT work
    """Add each lane's candidate, if it is not negative, to the fit. Return its price."""
    cdef Py_ssize_t t, i, n_time = work.own.n_time
    cdef lanes* column = work.columns + (taken + 2) * n_time
    cdef lanes once = splat(0), twice = once, thrice = once, price = once
    cdef int j, lane, family
    for t in range(n_time):
        column[t] = once
    for lane in range(LANES):
        i = <Py_ssize_t> get(number, lane)
        if i < 0:
            continue
        family = candidates.families[i]
        put(&price, lane, candidates.prices[family])
        for j in range(N_KNOTS):
            t = candidates.knots[i * N_KNOTS + j]
            if t < n_time:
                put(
                    &column[t], lane,
                    get(column[t], lane) + candidates.impulses[family * N_KNOTS + j],
                )
    for t in range(n_time):  # whole numbers, so these sums are exact
        once += column[t]
        twice += once
        thrice += twice
        column[t] = thrice
    add_column(work.own, taken + 2)
    if work.full != work.own:
        add_column(work.full, taken + 2)
    return price


cdef lanes likelihood(const FeatureWork* work, int taken, lanes* rho) noexcept nogil:  # OUT rho
    """-2 log restricted likelihood at the best coefficient, whose number goes to `rho`."""
    cdef lanes least = splat(INFINITY), each
    cdef int r, lane
    rho[0] = splat(0)
    for r in range(work.own.n_rhos):
        each = work.own.at[r].squares[taken + 2] * work.handicaps[r]
        rho[0] = if_greater(least, each, splat(r), rho[0])
        least = vmin(each, least)
    for lane in range(LANES):
        put(&least, lane, log(get(least, lane)))
    return work.freedom * least


cdef lanes better_of(
    const Candidates* candidates, FeatureWork* work, lanes one, lanes other, int taken
) noexcept nogil:  # WORK work
    """Of two candidates, that with the higher likelihood over each lane's own values."""
    cdef lanes rho, first = add_feature(candidates, work, one, taken)
    first += likelihood(work, taken + 1, &rho)
    cdef lanes second = add_feature(candidates, work, other, taken)
    second += likelihood(work, taken + 1, &rho)
    return if_greater(first, second, other, one)


cdef void fit_line_alone(
    FeatureWork* work, const Block* block, lanes count
) noexcept nogil:  # INOUT work
    """Start the regressions of a block, and find the determinants' part in its likelihood."""
    cdef Regression* own = work.own
    cdef const Factors* at
    cdef double paid = 0
    cdef int r, lane
    own.y, own.present = block.y, block.present
    cdef lanes starts = link_values(own)
    start_regression(own)
    work.full, work.freedom = own, count - splat(2)
    if block.present != NULL:
        work.full = work.spare
        work.full.y = block.y
        start_regression(work.full)
    for r in range(own.n_rhos):
        at = &own.at[r]
        for lane in range(LANES):
            if lane == 0 or block.present != NULL:
                paid = -log(get(at.inverse[0], lane) * get(at.inverse[1], lane))
                paid -= get(starts, lane) * log(1 - own.rhos[r] * own.rhos[r])
                paid = exp(paid / get(work.freedom, lane))
            put(&work.handicaps[r], lane, paid)


cdef void follow_path(
    const Candidates* candidates, FeatureWork* work, int path, lanes alone, Features* found
) noexcept nogil:  # INOUT work, found
    """Add features at one coefficient while any lane goes on; note any set that beats `found`."""
    cdef const Selection* rules = &candidates.rules
    cdef lanes chosen[MAX_FEATURES]
    cdef lanes zero = splat(0), paid = zero, last = alone, cost, kept, remaining, rho, on, step
    cdef lanes going = splat(1)
    cdef int j, taken = 0
    while taken < candidates.most_features and any_greater(going, zero):
        chosen[taken] = best_candidate(candidates, work, path, taken, &remaining, &step)
        if candidates.rival_steps:
            chosen[taken] = better_of(candidates, work, chosen[taken], step, taken)
        paid += add_feature(candidates, work, chosen[taken], taken)
        taken += 1
        cost = if_greater(going, zero, likelihood(work, taken, &rho) + paid, splat(INFINITY))
        found.gain = vmax(alone - cost - splat(taken * rules.counted_price), found.gain)
        kept = cost + splat(taken * rules.kept_price)
        for j in range(MAX_FEATURES):
            found.chosen[j] = if_greater(
                found.cost, kept, chosen[j] if j < taken else splat(-1), found.chosen[j]
            )
        found.count = if_greater(found.cost, kept, splat(taken), found.count)
        found.rho = if_greater(found.cost, kept, rho, found.rho)
        found.cost = vmin(kept, found.cost)
        on = greater(last, cost + splat(rules.least_progress))
        on += greater(work.own.at[work.own.n_rhos - 1].squares[taken + 2], work.jumpy)
        if taken < rules.early_features:
            on += greater(splat(1), remaining)
        going, last = keep(on, going), cost


cdef void select_features(
    const Candidates* candidates, FeatureWork* work, const Block* block, lanes count,
    lanes scale, Features* found,
) noexcept nogil:  # INOUT work; OUT found
    """Search a centred block, along each path.

    `scale` is that of its `robust_steps`.
    """
    cdef lanes rho
    cdef int j, path
    fit_line_alone(work, block, count)
    work.jumpy = count * scale * scale * splat(candidates.rules.jumpy_ratio)
    cdef lanes alone = likelihood(work, 0, &rho)
    memset(found, 0, sizeof(Features))
    found.gain, found.cost = splat(-INFINITY), splat(INFINITY)
    for j in range(MAX_FEATURES):
        found.chosen[j] = splat(-1)
    for path in range(candidates.n_paths):
        follow_path(candidates, work, path, alone, found)


cdef void remove_features(
    const Candidates* candidates, FeatureWork* work, Block* block, Features* found
) noexcept nogil:  # INOUT work, block, found
    """Fit the chosen features at their coefficient, and take them out of the block."""
    cdef lanes weights[MAX_COLUMNS]
    cdef Py_ssize_t t
    cdef int j, r, taken = 0
    while any_greater(found.count, splat(taken)):
        add_feature(candidates, work, found.chosen[taken], taken)
        taken += 1
    for r in range(work.own.n_rhos):
        coefficients_of(&work.own.at[r], taken + 2, weights)
        for j in range(taken + 2):
            found.sizes[j] = if_greater(found.rho, splat(r - 1), weights[j], found.sizes[j])
    subtract_columns(work.own, block.y, found.sizes, taken + 2, block.y)
    if block.present != NULL:
        for t in range(block.n_time):
            block.y[t] *= block.present[t]
