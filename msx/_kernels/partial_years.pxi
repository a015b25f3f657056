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

cdef struct Climate:  # of one cell; each array has a value for each part
    double* n  # the years that have the part
    double* times  # the sum of their numbers
    # For a mean, the years in which it lies on a floor, and those on a ceiling. For an extreme, the
    # first has its share of them.
    double* marks[2]
    double* cycle
    double* importance  # how much the part matters to the year's value
    double squares  # the sum of the squared numbers, over all parts
    double low  # of the years' values before correction
    double high
    bint constant


cdef void count_parts(
    const YearJob* job, Py_ssize_t n_years, Py_ssize_t cell, Climate* climate, Py_ssize_t* absent
) noexcept nogil:  # OUT climate's counts and range; WORK absent
    """Count as if each year that has anything were whole, and take off what the notes lack."""
    cdef double value, number, whole = 0, times = 0
    cdef const unsigned char* note
    cdef Py_ssize_t year, part, at, n_parts = job.n_parts, n_absent
    climate.squares, climate.constant, climate.low, climate.high = 0, True, INFINITY, -INFINITY
    for part in range(n_parts):
        climate.n[part] = climate.times[part] = 0
    for year in range(n_years):
        at = year * job.n_cells + cell
        value, number, note = job.values[at], year, job.notes + at * job.note_size
        if isnan(value):
            continue
        climate.low, climate.high = min(climate.low, value), max(climate.high, value)
        climate.constant = climate.constant and job.kinds[at] & FLAT and climate.low == climate.high
        whole, times, n_absent = whole + 1, times + number, 0
        if job.kinds[at] & NOTED:
            for part in range(n_parts):  # without branches, as gaps fall at random
                absent[n_absent] = part
                n_absent += note[part] == 0
            for part in range(n_absent):
                climate.n[absent[part]] -= 1
                climate.times[absent[part]] -= number
        climate.squares += number * number * (n_parts - n_absent)
    for part in range(n_parts):
        climate.n[part] += whole
        climate.times[part] += times


cdef void count_marks(
    const YearJob* job, Py_ssize_t n_years, Py_ssize_t cell, Climate* climate
) noexcept nogil:  # INOUT climate
    """A year of one value counts only if that is the lowest or highest of the cell's years."""
    cdef const unsigned char* bits
    cdef Py_ssize_t year, part, at, n_marked, n_parts = job.n_parts
    cdef int marks, kind, sides
    for part in range(n_parts):
        climate.marks[0][part] = climate.marks[1][part] = 0
    for year in range(n_years):
        at = year * job.n_cells + cell
        bits, kind, n_marked = job.notes + at * job.note_size + n_parts, job.kinds[at], 0
        if kind & NOTED:
            for part in range(job.note_size - n_parts):
                n_marked += bits[part]
        if not (n_marked if kind & NOTED else kind & FLAT):
            continue
        sides, n_marked = 3, job.how == AVERAGE
        if kind & FLAT and job.how == AVERAGE:
            sides = (job.values[at] == climate.low) | (job.values[at] == climate.high) << 1
        for part in range(0 if job.how == AVERAGE else n_parts):
            n_marked += marks_of(bits, kind, part) & 1
        for part in range(n_parts):
            marks = marks_of(bits, kind, part) & sides
            climate.marks[0][part] += <double> (marks & 1) / n_marked
            climate.marks[1][part] += marks >> 1


cdef inline int marks_of(const unsigned char* bits, int kind, Py_ssize_t part) noexcept nogil:
    """A whole year of one value has no note, and all its parts are marked."""
    return bits[part >> 2] >> 2 * (part & 3) & 3 if kind & NOTED else 3


cdef inline double ratio(double above, double below) noexcept nogil:
    return above / below if below > 0 else 0


cdef void fit_cycle(
    const YearJob* job, const double* sums, Climate* climate
) noexcept nogil:  # INOUT climate
    """The c of the least-squares fit value = c[part] + b year, at the cell's mean time.

    The line keeps gaps from mixing the trend into the cycle. `sums` lie `n_cells` apart.
    """
    cdef double spread = climate.squares, product = sums[job.n_parts * job.n_cells]
    cdef double slope, count = 0, times = 0
    cdef Py_ssize_t part
    for part in range(job.n_parts):
        climate.cycle[part] = ratio(sums[part * job.n_cells], climate.n[part])
        spread -= climate.times[part] * ratio(climate.times[part], climate.n[part])
        product -= climate.times[part] * climate.cycle[part]
        count, times = count + climate.n[part], times + climate.times[part]
    slope = product / spread if spread > NO_SPREAD * climate.squares else 0
    for part in range(job.n_parts):
        climate.cycle[part] -= slope * (ratio(climate.times[part], climate.n[part]) - times / count)


cdef void weigh_parts(const YearJob* job, Climate* climate) noexcept nogil:  # INOUT climate
    """For a mean, whether a part is expected; else its share of the total, or of the extremes."""
    cdef double most = 0, total = 0
    cdef Py_ssize_t part
    for part in range(job.n_parts):
        most = max(most, climate.n[part])
    for part in range(job.n_parts):
        if job.how == AVERAGE:
            climate.importance[part] = RARE_PART * climate.n[part] >= most
        elif job.how == TOTAL:
            climate.importance[part] = abs(climate.cycle[part])
        else:
            climate.importance[part] = ratio(climate.marks[0][part], climate.n[part])
        total += climate.importance[part]
    for part in range(job.n_parts if total == 0 else 0):
        climate.importance[part] = 1


cdef void find_coverage(
    const YearJob* job, Py_ssize_t n_years, Py_ssize_t cell, const Climate* climate,
    double* coverage,
) noexcept nogil:  # OUT coverage
    """The share of what matters that each year has."""
    cdef double total = 0, had
    cdef Py_ssize_t year, part, at
    for part in range(job.n_parts):
        total += FULL * climate.importance[part]
    for year in range(n_years):
        at, had = year * job.n_cells + cell, 0
        coverage[year] = not isnan(job.values[at])
        if job.kinds[at] & PARTIAL:
            for part in range(job.n_parts):
                had += job.notes[at * job.note_size + part] * climate.importance[part]
            coverage[year] = had / total


cdef double needed_coverage(
    const YearJob* job, Py_ssize_t n_years, const Climate* climate, double given, double* coverage,
    double* work,
) noexcept nogil:  # INOUT the room after coverage; WORK work
    """Unless it is `given`, a mean needs less where the cell's median year is sparse."""
    cdef double years = 0, expected = 0
    cdef Py_ssize_t year, part, some = 0, whole = 0
    for part in range(job.n_parts):
        if job.how != AVERAGE and climate.n[part] == 0:
            return INFINITY  # nothing says what an unseen part would hold
        years += climate.n[part] * climate.importance[part]
        expected += climate.importance[part]
    if given > 0:
        return given
    if job.how > TOTAL:
        return max(EXTREME_COVERAGE, exp(-EXTREME_BIAS / sqrt(n_years)))
    for year in range(n_years):
        some, whole = some + (coverage[year] > 0), whole + (coverage[year] == 1)
    if job.how == TOTAL or years < YEARS_FOR_SPARSE * expected or 2 * whole >= some:
        return COVERAGE
    return COVERAGE * nth_least(coverage, n_years, n_years - (some + 1) // 2, work)


cdef double whole_mean(
    const YearJob* job, Py_ssize_t at, const double* weights, const Climate* climate
) noexcept nogil:
    """Add what the cycle's mean loses with the missing parts.

    A year that lies wholly on the cell's floor or ceiling stays there if those parts mostly do too.
    """
    cdef const unsigned char* note = job.notes + at * job.note_size
    cdef double weight, usual = 0, usual_mass = 0, had = 0, had_mass = 0
    cdef const double* marks = climate.marks[job.values[at] != climate.low]
    cdef Py_ssize_t part, n_seen = 0
    for part in range(job.n_parts):
        weight = weights[part] * (climate.n[part] > 0)
        usual, usual_mass = usual + weight * climate.cycle[part], usual_mass + weight
        weight, n_seen = weight * note[part], n_seen + (note[part] > 0)
        had, had_mass = had + weight * climate.cycle[part], had_mass + weight
    cdef bint stays = (
        job.kinds[at] & FLAT and n_seen > 1 and job.values[at] in (climate.low, climate.high)
    )
    for part in range(job.n_parts if stays else 0):
        if note[part] == 0 and 0 < climate.n[part] >= 2 * marks[part]:
            stays = False
    if stays or climate.constant:
        return job.values[at]
    return job.values[at] + (ratio(usual, usual_mass) - ratio(had, had_mass))


cdef double whole_total(
    const YearJob* job, Py_ssize_t at, const double* weights, const Climate* climate
) noexcept nogil:
    """Add the parts that a total lacks: in proportion, if the cycle has one sign."""
    cdef double usual, had = 0, lacks = 0, size = 0, value = job.values[at]
    cdef Py_ssize_t part
    for part in range(job.n_parts):
        usual = climate.cycle[part] * weights[part]
        size += abs(usual)
        if job.notes[at * job.note_size + part]:
            had += usual
        else:
            lacks += usual
    if abs(had + lacks) < ONE_SIGN * size:
        return value + lacks
    return value + lacks * (value / had if had else 0)


def complete_years(
    const double[:, ::1] weights,
    int how,
    double least_coverage,
    const double[:, ::1] sums,
    double[:, ::1] values,  # INOUT
    unsigned char[:, ::1] kinds,  # IN
    unsigned char[:, :, ::1] notes,  # IN
):
    """Correct the PARTIAL years of a whole record, as `summarise_years` left them.

    Those with less than `least_coverage`, or the usual share if that is 0, become NaN.
    """
    if values.size == 0:
        return
    cdef YearJob job = year_job(how, weights, sums.size, values, kinds, notes)
    cdef Py_ssize_t year, cell, at, n_years = weights.shape[0], n_blocks = blocks_for(job.n_parts)
    cdef Scratch scratch = Scratch()
    cdef Climate climate
    climate.n, climate.times = <double*> scratch.take(n_blocks), <double*> scratch.take(n_blocks)
    climate.marks[0] = <double*> scratch.take(n_blocks)
    climate.marks[1] = <double*> scratch.take(n_blocks)
    climate.cycle = <double*> scratch.take(n_blocks)
    climate.importance = <double*> scratch.take(n_blocks)
    cdef double* coverage = <double*> scratch.take(blocks_for(n_years) + 1)
    cdef double* work = <double*> scratch.take(2 * blocks_for(n_years) + 2)
    cdef unsigned char* ever = <unsigned char*> scratch.take_bytes(job.n_cells)
    cdef Py_ssize_t* absent = <Py_ssize_t*> scratch.take(n_blocks)
    cdef double needed
    with nogil:
        memset(ever, 0, job.n_cells)
        for year in range(n_years):
            for cell in range(job.n_cells):
                ever[cell] |= job.kinds[year * job.n_cells + cell]
        for cell in range(job.n_cells):
            if not ever[cell] & PARTIAL:
                continue
            count_parts(&job, n_years, cell, &climate, absent)
            count_marks(&job, n_years, cell, &climate)
            fit_cycle(&job, &sums[0, cell], &climate)
            weigh_parts(&job, &climate)
            find_coverage(&job, n_years, cell, &climate, coverage)
            needed = needed_coverage(&job, n_years, &climate, least_coverage, coverage, work)
            for year in range(n_years):
                at = year * job.n_cells + cell
                if not job.kinds[at] & PARTIAL:
                    continue
                if coverage[year] < needed - COVERAGE_SLACK:
                    job.values[at] = NAN
                elif how == AVERAGE:
                    job.values[at] = whole_mean(&job, at, &weights[year, 0], &climate)
                elif how == TOTAL:
                    job.values[at] = whole_total(&job, at, &weights[year, 0], &climate)
