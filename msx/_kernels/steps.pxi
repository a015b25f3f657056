# Reducing the steps of a series to groups, such as days to months. Cells lie in the lanes.

cpdef enum:  # what is taken of a group, or of a year
    AVERAGE
    TOTAL
    HIGHEST
    LOWEST

cpdef enum:
    FULL = 240  # the share of a group's steps that is all of them: a byte with many divisors

cdef enum:
    STRIP = 512  # cells that are taken together: a long read of each step, which the cache holds
    LINE_BYTES = 64  # of the cache

cdef struct Step:
    const char* start  # NULL for a step that the input lacks
    Py_ssize_t stride
    bint single


cdef const Step* steps_of(
    Scratch scratch, blocks, const Py_ssize_t[:, ::1] table, Py_ssize_t n_cells
) except NULL:
    """Find each entry of `table` among the rows of the (time, cell) blocks, taken end to end."""
    cdef Py_ssize_t i, j, row, n_rows = sum(map(len, blocks)), width = table.shape[1]
    cdef Step* rows = <Step*> scratch.take_bytes((n_rows + 1) * sizeof(Step))
    cdef Step* found = <Step*> scratch.take_bytes(table.size * sizeof(Step) + 1)
    cdef const float[:, :] singles
    cdef const double[:, :] doubles
    rows[0], row = Step(NULL, 0, False), 1
    for block in blocks:
        if block.shape[1] != n_cells:
            raise ValueError("the blocks do not match the result")
        if block.itemsize == 4:
            singles = block
            for i in range(singles.shape[0]):
                rows[row + i] = Step(<const char*> &singles[i, 0], singles.strides[1], True)
        else:
            doubles = block
            for i in range(doubles.shape[0]):
                rows[row + i] = Step(<const char*> &doubles[i, 0], doubles.strides[1], False)
        row += len(block)
    for i in range(table.shape[0]):
        for j in range(width):
            if table[i, j] >= n_rows:
                raise ValueError("the table names a step that is not there")
            found[i * width + j] = rows[max(table[i, j] + 1, 0)]
    return found


cdef inline Py_ssize_t blocks_for(Py_ssize_t n_cells) noexcept nogil:
    return (n_cells + LANES - 1) // LANES


cdef void load_step(
    const Step* step, Py_ssize_t first, Py_ssize_t n, lanes* out
) noexcept nogil:  # OUT out
    """The values of `n` cells from `first` on. The last block's spare lanes are NaN."""
    cdef Py_ssize_t i, stride = step.stride, done = 0
    cdef double* flat = <double*> out
    cdef const char* start = step.start + first * stride if step.start != NULL else NULL
    if start != NULL:
        done = n - n % LANES
        if step.single and stride == sizeof(float):
            for i in range(n // LANES):
                out[i] = load_floats(start + i * LANES * sizeof(float))
        elif not step.single and stride == sizeof(double):
            for i in range(n // LANES):
                out[i] = load_doubles(start + i * LANES * sizeof(double))
        else:
            done = 0
        for i in range(done, n):
            if step.single:
                flat[i] = (<const float*> (start + i * stride))[0]
            else:
                flat[i] = (<const double*> (start + i * stride))[0]
        done = n
    for i in range(done, blocks_for(n) * LANES):
        flat[i] = NAN


cdef inline void fetch_ahead(
    const Step* steps, Py_ssize_t at, Py_ssize_t n_steps, Py_ssize_t first, Py_ssize_t n_cells
) noexcept nogil:
    """Ask for the strip that is loaded STEPS_AHEAD turns after that of step `at`."""
    cdef const Step* step = steps + (at + STEPS_AHEAD) % n_steps
    cdef Py_ssize_t line, size = sizeof(float) if step.single else sizeof(double)
    first += (at + STEPS_AHEAD) // n_steps * STRIP
    if step.start != NULL and step.stride == size and first + STRIP <= n_cells:
        for line in range(STRIP * size // LINE_BYTES):
            prefetch(step.start + first * size + line * LINE_BYTES)


cdef inline lanes if_finite(lanes x, lanes yes, lanes no) noexcept nogil:
    return if_greater(splat(INFINITY), vabs(x), yes, no)


cdef struct Groups:  # each holds a strip
    lanes* count
    lanes* total  # for a mean, of the departures from `mark`, so that equal values give just that
    lanes* mark  # the first value, or the extreme


cdef void add_step(
    int how, const lanes* values, Py_ssize_t n_blocks, Groups groups
) noexcept nogil:  # INOUT groups
    cdef lanes x, mark, zero = splat(0), one = splat(1)
    cdef Py_ssize_t i
    for i in range(n_blocks):
        x, mark = values[i], groups.mark[i]
        if how == AVERAGE:
            mark = if_greater(groups.count[i], zero, mark, x)
        elif how == HIGHEST:
            mark = if_finite(x, vmax(mark, x), mark)
        elif how == LOWEST:
            mark = if_finite(x, vmin(mark, x), mark)
        groups.mark[i] = mark
        groups.total[i] += if_finite(x, x - mark if how == AVERAGE else x, zero)
        groups.count[i] += if_finite(x, one, zero)


def reduce_groups(
    blocks,  # IN
    const Py_ssize_t[:, ::1] table,
    const Py_ssize_t[::1] expected,
    int how,
    double[:, ::1] values,  # OUT
    unsigned char[:, ::1] seen,  # OUT
):
    """Reduce the finite values of each group of steps. A total is scaled up for those it lacks.

    Parameters
    ----------
    blocks : list of float32 or float64 arrays, (time, cell), with any strides
    table : array, (group, member)
        The steps of each group, counted through the blocks; negative for none.
    expected : array, (group,)
        How many steps a group has when none is missing.
    values, seen : arrays, (group, cell)
        Receive the result, NaN for no values; and the share of `FULL` that had values.
    """
    cdef Py_ssize_t n_cells = values.shape[1], n_members = table.shape[1]
    cdef Py_ssize_t group, member, i, n, count, whole, place, first
    if not values.shape[0] == seen.shape[0] == table.shape[0] == expected.shape[0]:
        raise ValueError("the table does not match the result")
    if seen.shape[1] != n_cells or n_cells == 0:
        return
    cdef Scratch scratch = Scratch()
    cdef const Step* steps = steps_of(scratch, blocks, table, n_cells)
    cdef lanes* strip = scratch.take(STRIP // LANES)
    cdef Groups groups = Groups(
        scratch.take(STRIP // LANES), scratch.take(STRIP // LANES), scratch.take(STRIP // LANES)
    )
    cdef const Step* members
    cdef double value
    with nogil:
        for group in range(table.shape[0]):
            members = steps + group * n_members
            for place in range((n_cells + STRIP - 1) // STRIP):
                first = place * STRIP
                n = min(<Py_ssize_t> STRIP, n_cells - first)
                for i in range(blocks_for(n)):
                    groups.count[i] = groups.total[i] = splat(0)
                    groups.mark[i] = splat(NAN)
                for member in range(n_members):
                    if members[member].start != NULL:
                        fetch_ahead(members, member, n_members, first, n_cells)
                        load_step(members + member, first, n, strip)
                        add_step(how, strip, blocks_for(n), groups)
                whole = max(expected[group], 1)
                for i in range(n):
                    count = <Py_ssize_t> (<double*> groups.count)[i]
                    value = (<double*> groups.mark)[i]
                    if count and how == AVERAGE:
                        value += (<double*> groups.total)[i] / count
                    elif count and how == TOTAL:
                        value = (<double*> groups.total)[i] * (<double> whole / count)
                    values[group, first + i] = value if count else NAN
                    seen[group, first + i] = (
                        FULL if count >= whole else max(FULL * count // whole, <int> (count > 0))
                    )
