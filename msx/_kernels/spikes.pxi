# Pulling isolated spikes back to the running median of five. Steps, slopes and peaks pass.

cdef struct Steps:  # from each value to the next one present
    lanes drift  # their robust mean, per unit of time
    lanes scale  # the standard deviation of white noise with such steps
    lanes count


cdef Steps robust_steps(const Block* block, lanes* work) noexcept nogil:  # OUT work
    """Clip the steps in a few rounds, so that neither spikes nor jumps count for much."""
    cdef Py_ssize_t t, n_time = block.n_time
    cdef const lanes* y = block.y
    cdef const lanes* present = block.present
    cdef lanes* steps = work
    cdef lanes* lengths = work + n_time  # with gaps only; 0 where no step ends
    cdef lanes zero = splat(0), one = splat(1), since = zero, before = zero
    cdef lanes count = splat(n_time - 1), span = count, total = y[n_time - 1] - y[0]
    cdef lanes scale = splat(INFINITY), drift, limit, size, e
    cdef int turn
    if present == NULL:
        for t in range(1, n_time):
            steps[t] = y[t] - y[t - 1]
    else:
        count = span = total = zero
        for t in range(n_time):
            lengths[t] = since * present[t]
            steps[t] = keep(lengths[t], y[t] - before)
            count += greater(lengths[t], zero)
            span += lengths[t]
            total += steps[t]
            before = if_greater(present[t], zero, y[t], before)
            since = if_greater(present[t], zero, one, keep(since, since + one))
    drift = total / span
    for turn in range(tuning.clip_rounds + 1):
        limit = splat(tuning.step_clip) * scale
        total = size = zero
        for t in range(1, n_time):
            e = steps[t] - (drift if present == NULL else drift * lengths[t])
            e = vmax(vmin(e, limit), -limit)
            total += e
            size += vabs(e)
        drift, scale = drift + total / span, size / count
    return Steps(drift, scale / splat(tuning.step_per_sd), count)


cdef lanes tail_weight(const Block* block, lanes* work) noexcept nogil:  # WORK work
    """The mean squared step over that of Gaussian noise with the same robust scale.

    The two longest steps, which one spike would make, count as the third longest.
    """
    cdef Steps steps = robust_steps(block, work)  # which leaves the steps and their lengths
    cdef lanes first = splat(0), second = first, third = first, total = first, square
    cdef Py_ssize_t t
    for t in range(1, block.n_time):
        square = work[t] - steps.drift * (
            splat(1) if block.present == NULL else work[block.n_time + t]
        )
        square *= square
        total += vmin(square, second)  # whichever is now not among the two longest
        third = vmax(vmin(square, second), third)
        second = vmax(vmin(square, first), second)
        first = vmax(square, first)
    return (total + third + third) / (splat(2) * steps.count * steps.scale * steps.scale)


cdef inline lanes median_of_three(lanes a, lanes b, lanes c) noexcept nogil:
    return vmax(vmin(a, b), vmin(vmax(a, b), c))


cdef inline lanes off_median(const lanes* five) noexcept nogil:
    """How far the middle one lies above their median."""
    return five[2] - median_of_three(
        vmax(vmin(five[0], five[1]), vmin(five[3], five[4])),
        vmin(vmax(five[0], five[1]), vmax(five[3], five[4])),
        five[2],
    )


cdef void pull_back(
    lanes off, lanes limit, lanes one_flank, lanes other_flank, lanes reach, lanes* y,
    lanes* moved,
) noexcept nogil:  # INOUT y, moved
    """Move a value that lies `off` its running median, if that is beyond the limit.

    The flanks are the steps towards it on either side or, at an end, the two on one side. Where
    both climb steeply, as at a peak, it is measured from where they lead in `reach` steps.
    """
    cdef lanes zero = splat(0), sign = if_greater(off, zero, splat(1), splat(-1)), move
    cdef lanes lead = reach * splat(0.5) * sign * (one_flank + other_flank)
    cdef lanes flank = vmin(sign * one_flank, sign * other_flank)
    cdef lanes size = vabs(off) - if_greater(flank, splat(tuning.steep_flank) * limit, lead, zero)
    move = (size - limit) * splat(tuning.full_pull)
    move = keep(move, vmin(move, size))
    y[0] -= sign * move
    moved[0] += greater(move, zero)


cdef void tame_complete(
    Block* block, const Steps* steps, lanes* z, lanes* moved
) noexcept nogil:  # INOUT block, moved; WORK z
    """`z` receives the series less its drift, with two more values at each end."""
    cdef Py_ssize_t t, last = block.n_time - 1
    cdef lanes inner = splat(tuning.spike_from) * steps.scale
    cdef lanes end = splat(tuning.end_from) * steps.scale
    cdef lanes off, limit, left, right
    for t in range(last + 1):
        z[t + 2] = block.y[t] - steps.drift * splat(t)
    z[0], z[1], z[last + 3], z[last + 4] = z[4], z[3], z[last + 1], z[last]
    for t in range(last + 1):
        off, limit = off_median(z + t), inner if 0 < t < last else end
        if any_greater(vabs(off), limit):
            left = z[t + 1] - z[t] if t else z[4] - z[5]
            right = z[t + 3] - z[t + 4] if t < last else z[last] - z[last - 1]
            pull_back(off, limit, left, right, splat(1), block.y + t, moved)


cdef void outermost(
    const Block* block, lanes drift, Py_ssize_t t, Py_ssize_t step, lanes* four
) noexcept nogil:  # OUT four
    """The first four values present, less the drift, from the end at t."""
    cdef lanes seen = splat(0)
    cdef int j
    for j in range(4):
        four[j] = seen
    while 0 <= t < block.n_time and any_greater(splat(4), seen):
        for j in range(4):
            four[j] = if_greater(splat(j + 1), seen, block.y[t] - drift * splat(t), four[j])
        seen += block.present[t]
        t += step


cdef void tame_gapped(
    Block* block, const Steps* steps, lanes* ahead, lanes* moved
) noexcept nogil:  # INOUT block, moved; WORK ahead
    """`ahead` receives, for each step, the next two values and the distance to the first."""
    cdef Py_ssize_t t
    cdef const lanes* present = block.present
    cdef lanes zero = splat(0), one = splat(1), since, until, near, far, off, limit, left, right
    cdef lanes reach
    cdef lanes five[5]
    cdef lanes first[4]
    cdef lanes last[4]
    outermost(block, steps.drift, 0, 1, first)
    outermost(block, steps.drift, block.n_time - 1, -1, last)
    near, far, until = last[1], last[2], splat(NAN)  # a distance of NaN marks an end
    for t in range(block.n_time - 1, -1, -1):
        ahead[3 * t], ahead[3 * t + 1], ahead[3 * t + 2] = near, far, until
        far = if_greater(present[t], zero, near, far)
        near = if_greater(present[t], zero, block.y[t] - steps.drift * splat(t), near)
        until = if_greater(present[t], zero, one, until + one)
    near, far, since = first[1], first[2], splat(NAN)
    for t in range(block.n_time):
        five[0], five[1], five[2] = far, near, block.y[t] - steps.drift * splat(t)
        five[3], five[4], until = ahead[3 * t], ahead[3 * t + 1], ahead[3 * t + 2]
        limit = if_greater(since + until, zero, splat(tuning.spike_from), splat(tuning.end_from))
        limit *= steps.scale
        off = keep(present[t], off_median(five))
        if any_greater(vabs(off), limit):
            left = if_greater(since, zero, near - far, first[2] - first[3])
            right = if_greater(until, zero, five[3] - five[4], last[2] - last[3])
            reach = vmin(vmax(since, vmax(until, one)), splat(tuning.longest_reach))
            pull_back(off, limit, left, right, reach, block.y + t, moved)
        far = if_greater(present[t], zero, near, far)
        near = if_greater(present[t], zero, five[2], near)
        since = if_greater(present[t], zero, one, since + one)


cdef lanes tame(Block* block, lanes* work) noexcept nogil:  # INOUT block; WORK work
    """Tame a centred block in place, and count the values moved. `work` holds three series.

    A value's neighbours are the nearest ones present, mirrored at the ends of the record.
    """
    cdef Steps steps = robust_steps(block, work)
    cdef lanes moved = splat(0)
    if block.present == NULL:
        tame_complete(block, &steps, work, &moved)
    else:
        tame_gapped(block, &steps, work, &moved)
    return moved
