# Correct a year that lacks some parts from its cell's climatology, or make it a gap.

cdef extern from *:
    const double COVERAGE "(2. / 3)"  # the share of a year that a mean or total needs
    # An extreme from the share s of a year is low by up to -0.8 log(s) standard deviations, which
    # the longer a record is the sooner passes for a trend. It needs exp(-BIAS / sqrt(years)).
    const double EXTREME_BIAS "1.6"
    const double EXTREME_COVERAGE "0.8"  # and this at least
    const double ONE_SIGN "0.9"  # a cycle has one sign if this share of it does not cancel
    const double COVERAGE_SLACK "1e-9"  # for rounding, as 8 of 12 months are to be enough
    const double NO_SPREAD "1e-10"  # of the times' squares: no part comes twice

cdef enum:
    YEARS_FOR_SPARSE = 6  # to each part; with fewer, a climatology takes up too much of the noise
    RARE_PART = 4  # a mean does not expect a part that is seen this many times less than the most

cdef struct Climate:  # of a block of cells
    Py_ssize_t n_years
    # For each year:
    lanes* values
    lanes* partial
    lanes* flat
    lanes* coverage  # the share that it has of what matters
    lanes* corrected
    tallies* notes  # (year, word), written out for the usual years too
    # For each part:
    lanes* n  # the years that have the part
    lanes* times  # the sum of their numbers
    # For a mean, the years in which it lies on a floor, and those on a ceiling. For an extreme, the
    # first has its share of them.
    lanes* marks[2]
    lanes* cycle
    lanes* importance  # how much the part matters to the year's value
    lanes* seen  # its share of FULL in one year
    lanes squares  # the sum of the squared numbers, over all parts
    lanes low  # of the years' values before correction
    lanes high
    lanes constant


cdef Climate take_climate(Scratch scratch, const YearJob* job, Py_ssize_t n_years) except *:
    cdef Climate climate
    climate.n_years = n_years
    climate.values, climate.partial = scratch.take(n_years), scratch.take(n_years)
    climate.flat, climate.coverage = scratch.take(n_years), scratch.take(n_years)
    climate.corrected = scratch.take(n_years)
    climate.notes = <tallies*> scratch.take(n_years * job.n_words)
    climate.n, climate.times = scratch.take(job.n_parts), scratch.take(job.n_parts)
    climate.marks[0], climate.marks[1] = scratch.take(job.n_parts), scratch.take(job.n_parts)
    climate.cycle, climate.importance = scratch.take(job.n_parts), scratch.take(job.n_parts)
    climate.seen = scratch.take(job.n_parts)
    return climate


cdef inline long long in_each_part(long long code) noexcept nogil:
    """The word that has this code for all its parts."""
    cdef long long one = 1
    return code * (((one << PART_BITS * PARTS_PER_WORD) - 1) // ((one << PART_BITS) - 1))


cdef void load_years(
    const YearJob* job, Py_ssize_t first, Climate* climate
) noexcept nogil:  # OUT climate's values, kinds and notes
    """Take in the cells from `first` on. Lanes past the last cell repeat it."""
    cdef tallies kinds = no_tallies(), words = kinds, usual, noted
    cdef lanes value = splat(0)
    cdef Py_ssize_t cells[LANES]
    cdef Py_ssize_t year, word
    cdef int lane
    for lane in range(LANES):
        cells[lane] = min(first + lane, job.n_cells - 1)
    for year in range(climate.n_years):
        for lane in range(LANES):
            put(&value, lane, job.values[year * job.n_cells + cells[lane]])
            put_tally(&kinds, lane, job.kinds[year * job.n_cells + cells[lane]])
        climate.values[year] = value
        climate.partial[year] = tallied(kinds & PARTIAL)
        climate.flat[year] = tallied(kinds & FLAT) / splat(FLAT)
        # Without a note, a year is empty or whole; and if it has one value, all parts are marked.
        usual = -as_tallies(equal(value, value)) & in_each_part(FULL)
        usual |= -as_tallies(climate.flat[year]) & in_each_part(LOWER_MARK + UPPER_MARK)
        noted = -as_tallies(greater(tallied(kinds), splat(NOTED - 1)))
        for word in range(job.n_words):
            for lane in range(LANES if any_greater(tallied(kinds), splat(NOTED - 1)) else 0):
                put_tally(
                    &words, lane, job.notes[(year * job.n_cells + cells[lane]) * job.n_words + word]
                )
            climate.notes[year * job.n_words + word] = words & noted | usual & ~noted


cdef inline void read_note(
    const YearJob* job, Climate* climate, Py_ssize_t year, long long mask
) noexcept nogil:  # OUT climate.seen
    """Give `seen` these bits of each part's code in one year."""
    cdef Py_ssize_t word, part
    cdef tallies bits
    for word in range(job.n_words):
        bits = climate.notes[year * job.n_words + word]
        for part in range(word * PARTS_PER_WORD, min((word + 1) * PARTS_PER_WORD, job.n_parts)):
            climate.seen[part] = tallied(bits & mask)
            bits >>= PART_BITS


cdef void count_parts(
    const YearJob* job, Climate* climate
) noexcept nogil:  # INOUT climate
    """Count the years that have each part, and find the range of the years' values."""
    cdef lanes zero = splat(0), value, number, present, has, n_seen, all_flat = splat(1)
    cdef Py_ssize_t year, part
    climate.squares, climate.low, climate.high = zero, splat(INFINITY), splat(-INFINITY)
    for part in range(job.n_parts):
        climate.n[part] = climate.times[part] = zero
    for year in range(climate.n_years):
        value, number, n_seen = climate.values[year], splat(year), zero
        present = equal(value, value)
        climate.low, climate.high = vmin(value, climate.low), vmax(value, climate.high)
        all_flat = if_greater(present, climate.flat[year], zero, all_flat)
        read_note(job, climate, year, LOWER_MARK - 1)
        for part in range(job.n_parts):
            has = vmin(climate.seen[part], present)
            climate.n[part] += has
            climate.times[part] += has * number
            n_seen += has
        climate.squares += number * number * n_seen
    climate.constant = all_flat * equal(climate.low, climate.high)


cdef void count_marks(const YearJob* job, Climate* climate) noexcept nogil:  # INOUT climate
    """A year of one value counts only if that is the lowest or highest of the cell's years."""
    cdef lanes zero = splat(0), one = splat(1), weight, marked
    cdef Py_ssize_t year, part
    cdef int side
    for part in range(job.n_parts):
        climate.marks[0][part] = climate.marks[1][part] = zero
    marked = zero  # a mean needs its marks only for the partial years of one value
    for year in range(climate.n_years):
        marked += climate.partial[year] * climate.flat[year]
    if job.how == TOTAL or job.how == AVERAGE and not any_greater(marked, zero):
        return
    for year in range(climate.n_years):
        for side in range(2 if job.how == AVERAGE else 1):
            read_note(job, climate, year, UPPER_MARK if side else LOWER_MARK)
            if job.how == AVERAGE:
                weight = equal(climate.values[year], climate.high if side else climate.low)
                weight = if_greater(climate.flat[year], zero, weight, one)
            else:
                marked = zero
                for part in range(job.n_parts):
                    marked += vmin(climate.seen[part], one)
                weight = ratio(one, marked)
            for part in range(job.n_parts):
                climate.marks[side][part] += keep(climate.seen[part], weight)


cdef inline lanes ratio(lanes above, lanes below) noexcept nogil:
    return keep(below, above / below)


cdef void fit_cycle(
    const YearJob* job, const double* sums, Py_ssize_t first, Climate* climate
) noexcept nogil:  # INOUT climate
    """The c of the least-squares fit value = c[part] + b year, at the cell's mean time.

    The line keeps gaps from mixing the trend into the cycle. `sums` is (part + 1, cell).
    """
    cdef lanes zero = splat(0), slope, count = zero, times = zero, spread = climate.squares
    cdef lanes product = cells_from(job, sums + job.n_parts * job.n_cells, first)
    cdef Py_ssize_t part
    for part in range(job.n_parts):
        climate.cycle[part] = ratio(
            cells_from(job, sums + part * job.n_cells, first), climate.n[part]
        )
        spread -= climate.times[part] * ratio(climate.times[part], climate.n[part])
        product -= climate.times[part] * climate.cycle[part]
        count, times = count + climate.n[part], times + climate.times[part]
    slope = if_greater(spread, splat(NO_SPREAD) * climate.squares, product / spread, zero)
    for part in range(job.n_parts):
        climate.cycle[part] -= slope * (ratio(climate.times[part], climate.n[part]) - times / count)


cdef inline lanes cells_from(
    const YearJob* job, const double* row, Py_ssize_t first
) noexcept nogil:
    cdef lanes found = splat(0)
    cdef int lane
    for lane in range(LANES):
        put(&found, lane, row[min(first + lane, job.n_cells - 1)])
    return found


cdef void weigh_parts(const YearJob* job, Climate* climate) noexcept nogil:  # INOUT climate
    """For a mean, whether a part is expected; else its share of the total, or of the extremes."""
    cdef lanes zero = splat(0), one = splat(1), most = zero, total = zero
    cdef Py_ssize_t part
    for part in range(job.n_parts):
        most = vmax(climate.n[part], most)
    for part in range(job.n_parts):
        if job.how == AVERAGE:
            climate.importance[part] = one - greater(most, splat(RARE_PART) * climate.n[part])
        elif job.how == TOTAL:
            climate.importance[part] = vabs(climate.cycle[part])
        else:
            climate.importance[part] = ratio(climate.marks[0][part], climate.n[part])
        total += climate.importance[part]
    for part in range(job.n_parts):
        climate.importance[part] += equal(total, zero)


cdef lanes whole_mean(
    const YearJob* job, Py_ssize_t year, const double* weights, const Climate* climate
) noexcept nogil:
    """Add what the cycle's mean loses with the missing parts.

    A year that lies wholly on the cell's floor or ceiling stays there if those parts mostly do too.
    """
    cdef lanes zero = splat(0), one = splat(1), value = climate.values[year], weight, marks
    cdef lanes usual = zero, usual_mass = zero, had = zero, had_mass = zero, n_seen = zero
    cdef Py_ssize_t part
    for part in range(job.n_parts):
        weight = splat(weights[part]) * vmin(climate.n[part], one)
        usual, usual_mass = usual + weight * climate.cycle[part], usual_mass + weight
        weight *= climate.seen[part]
        had, had_mass = had + weight * climate.cycle[part], had_mass + weight
    cdef lanes on_floor = equal(value, climate.low)
    cdef lanes stays = climate.flat[year] * vmax(on_floor, equal(value, climate.high))
    for part in range(job.n_parts if any_greater(stays, zero) else 0):
        n_seen += vmin(climate.seen[part], one)
        marks = if_greater(on_floor, zero, climate.marks[0][part], climate.marks[1][part])
        weight = keep(climate.n[part], one - greater(marks + marks, climate.n[part]))
        stays = if_greater(weight, climate.seen[part], zero, stays)
    stays = stays * greater(n_seen, one) + climate.constant
    return if_greater(stays, zero, value, value + (ratio(usual, usual_mass) - ratio(had, had_mass)))


cdef lanes whole_total(
    const YearJob* job, Py_ssize_t year, const double* weights, const Climate* climate
) noexcept nogil:
    """Add the parts that a total lacks: in proportion, if the cycle has one sign."""
    cdef lanes zero = splat(0), value = climate.values[year], usual, had = zero, lacks = zero
    cdef lanes size = zero
    cdef Py_ssize_t part
    for part in range(job.n_parts):
        usual = climate.cycle[part] * splat(weights[part])
        size += vabs(usual)
        had = if_greater(climate.seen[part], zero, had + usual, had)
        lacks = if_greater(climate.seen[part], zero, lacks, lacks + usual)
    cdef lanes factor = if_greater(equal(had, zero), zero, zero, value / had)
    return value + if_greater(splat(ONE_SIGN) * size, vabs(had + lacks), lacks, lacks * factor)


cdef void correct_years(
    const YearJob* job, const double* weights, Climate* climate
) noexcept nogil:  # INOUT climate
    """Find each year's coverage, and the value that it has if that is enough."""
    cdef lanes zero = splat(0), total = zero, had, value
    cdef Py_ssize_t year, part
    for part in range(job.n_parts):
        total += splat(FULL) * climate.importance[part]
    for year in range(climate.n_years):
        value, had = climate.values[year], zero
        climate.coverage[year], climate.corrected[year] = equal(value, value), value
        if not any_greater(climate.partial[year], zero):
            continue
        read_note(job, climate, year, LOWER_MARK - 1)
        for part in range(job.n_parts):
            had += climate.seen[part] * climate.importance[part]
        climate.coverage[year] = if_greater(
            climate.partial[year], zero, had / total, climate.coverage[year]
        )
        if job.how == AVERAGE:
            climate.corrected[year] = whole_mean(job, year, weights + year * job.n_parts, climate)
        elif job.how == TOTAL:
            climate.corrected[year] = whole_total(job, year, weights + year * job.n_parts, climate)


cdef lanes needed_coverage(
    const YearJob* job, const Climate* climate, double given, double* work
) noexcept nogil:  # WORK work, for three series and their spare lanes
    """Unless it is `given`, a mean needs less where the cell's median year is sparse."""
    cdef lanes zero = splat(0), one = splat(1), needed = splat(given if given > 0 else COVERAGE)
    cdef lanes years = zero, expected = zero, some = zero, whole = zero, sparse = zero
    cdef Py_ssize_t year, part, rank, n_years = climate.n_years
    cdef int lane
    if given <= 0 and job.how > TOTAL:
        needed = splat(max(EXTREME_COVERAGE, exp(-EXTREME_BIAS / sqrt(n_years))))
    for part in range(job.n_parts):
        if job.how != AVERAGE:  # nothing says what an unseen part would hold
            needed = if_greater(climate.n[part], zero, needed, splat(INFINITY))
        years += climate.n[part] * climate.importance[part]
        expected += climate.importance[part]
    if given > 0 or job.how != AVERAGE:
        return needed
    for year in range(n_years):
        some += greater(climate.coverage[year], zero)
        whole += equal(climate.coverage[year], one)
        sparse += climate.partial[year] * greater(needed, climate.coverage[year])
    sparse *= greater(some, whole + whole)
    sparse = if_greater(splat(YEARS_FOR_SPARSE) * expected, years, zero, sparse)
    for lane in range(LANES):
        if get(sparse, lane):
            for year in range(n_years):
                work[year] = get(climate.coverage[year], lane)
            rank = n_years - (<Py_ssize_t> get(some, lane) + 1) // 2
            put(&needed, lane, COVERAGE * nth_least(work, n_years, rank, work + n_years + LANES))
    return needed


def complete_years(
    const double[:, ::1] weights,
    int how,
    double least_coverage,
    const double[:, ::1] sums,
    double[:, ::1] values,  # INOUT
    unsigned char[:, ::1] kinds,  # IN
    long long[:, :, ::1] notes,  # IN
):
    """Correct the PARTIAL years of a whole record, as `summarise_years` left them.

    Those with less than `least_coverage`, or the usual share if that is 0, become NaN.
    """
    if values.size == 0:
        return
    cdef YearJob job = year_job(how, weights, sums.size, values, kinds, notes)
    cdef Py_ssize_t year, cell, block, first, n_years = weights.shape[0]
    cdef Scratch scratch = Scratch()
    cdef Climate climate = take_climate(scratch, &job, n_years)
    cdef double* work = <double*> scratch.take(3 * blocks_for(n_years) + 3)
    cdef unsigned char* ever = <unsigned char*> scratch.take_bytes(blocks_for(job.n_cells) * LANES)
    cdef lanes least, value
    cdef int lane, kind
    with nogil:
        memset(ever, 0, blocks_for(job.n_cells) * LANES)
        for year in range(n_years):
            for cell in range(job.n_cells):
                ever[cell] |= job.kinds[year * job.n_cells + cell]
        for block in range(blocks_for(job.n_cells)):
            first, kind = block * LANES, 0
            for lane in range(LANES):
                kind |= ever[first + lane]
            if not kind & PARTIAL:
                continue
            load_years(&job, first, &climate)
            count_parts(&job, &climate)
            count_marks(&job, &climate)
            fit_cycle(&job, &sums[0, 0], first, &climate)
            weigh_parts(&job, &climate)
            correct_years(&job, &weights[0, 0], &climate)
            least = needed_coverage(&job, &climate, least_coverage, work) - splat(COVERAGE_SLACK)
            for year in range(n_years):
                value = climate.corrected[year]
                value = if_greater(least, climate.coverage[year], splat(NAN), value)
                value = if_greater(climate.partial[year], splat(0), value, climate.values[year])
                for lane in range(min(<Py_ssize_t> LANES, job.n_cells - first)):
                    job.values[year * job.n_cells + first + lane] = get(value, lane)
