# Multiple regression of each series on terms that all share, over the values that the series has.

cdef extern from *:
    const double RIDGE "1e-12"  # keeps a term that the gaps hide entirely from spoiling the others
    const double EXACT_FIT "1e-12"  # of a series' range; what is left below this is rounding error

cdef struct Regressors:  # as `regress` describes them
    Py_ssize_t size  # the columns of the basis
    Py_ssize_t n_terms
    const double* basis
    const double* terms
    const double* contrasts

cdef struct RegressionWork:
    lanes* gram
    lanes* sums
    lanes* row
    lanes* found  # (3, term)


cdef void factor_of_gram(
    const Regressors* design, const Block* block, lanes count, lanes* gram
) noexcept nogil:  # OUT gram
    """The Cholesky factor of the basis's products over each lane's values, in the lower triangle.

    For a complete lane it is exactly the identity.
    """
    cdef Py_ssize_t t, i, j, m, size = design.size
    cdef lanes rest, one = splat(1) + keep(splat(block.n_time) - count, splat(RIDGE))
    for i in range(size * size):
        gram[i] = one if i % (size + 1) == 0 else splat(0)
    for t in range(block.n_time):
        if any_greater(splat(1), block.present[t]):
            for i in range(size):
                rest = (splat(1) - block.present[t]) * splat(design.basis[t * size + i])
                for j in range(i + 1):
                    gram[i * size + j] -= rest * splat(design.basis[t * size + j])
    for i in range(size):
        for j in range(i + 1):
            rest = gram[i * size + j]
            for m in range(j):
                rest -= gram[i * size + m] * gram[j * size + m]
            if i == j:
                gram[i * size + j] = vsqrt(vmax(rest, splat(RIDGE)))
            else:
                gram[i * size + j] = rest / gram[j * size + j]


cdef void substitute(
    const lanes* factor, Py_ssize_t size, Py_ssize_t first, lanes* x
) noexcept nogil:  # INOUT x
    """Solve with a Cholesky factor alone, for a vector that is zero before `first`."""
    cdef Py_ssize_t i, m
    for i in range(first, size):
        for m in range(first, i):
            x[i] -= factor[i * size + m] * x[m]
        x[i] /= factor[i * size + i]


cdef lanes centred_squares(const double* term, const Block* block, lanes count) noexcept nogil:
    """The sum of squares of a term about its mean, over each lane's values. It is 1 over all."""
    cdef lanes total = splat(0), squares = splat(0)
    cdef Py_ssize_t t
    for t in range(block.n_time):
        total += block.present[t] * splat(term[t])
        squares += block.present[t] * splat(term[t] * term[t])
    return if_greater(splat(block.n_time), count, squares - total * total / count, splat(1))


cdef void regress_block(
    const Regressors* design, const Block* block, lanes count, RegressionWork* work
) noexcept nogil:  # OUT work.found; WORK the rest of work
    """Fit a centred block."""
    cdef Py_ssize_t t, i, j, size = design.size, n_terms = design.n_terms, first = size - n_terms
    cdef bint gaps = block.present != NULL
    cdef lanes value, variance
    for j in range(0 if gaps else first, size):
        value = splat(0)
        for t in range(block.n_time):
            value += splat(design.basis[t * size + j]) * block.y[t]
        work.sums[j] = value
    if gaps:
        factor_of_gram(design, block, count, work.gram)
        substitute(work.gram, size, 0, work.sums)
    for i in range(n_terms):
        for j in range(n_terms):
            work.row[first + j] = splat(design.contrasts[i * n_terms + j])
        if gaps:
            substitute(work.gram, size, first, work.row)
        value = variance = splat(0)
        for j in range(first, size):
            value += work.row[j] * work.sums[j]
            variance += work.row[j] * work.row[j]
        work.found[i], work.found[n_terms + i] = value, variance
        work.found[2 * n_terms + i] = (
            centred_squares(design.terms + i * block.n_time, block, count) if gaps else splat(1)
        )


cdef void subtract_terms(
    const Regressors* design, const lanes* coefficients, const Survey* seen, Py_ssize_t n_time,
    lanes* y,
) noexcept nogil:  # INOUT y
    """Take the terms out of a block as it was loaded. An exact fit leaves a constant."""
    cdef Py_ssize_t t, i
    for i in range(design.n_terms):
        for t in range(n_time):
            y[t] -= coefficients[i] * splat(design.terms[i * n_time + t])
    cdef Survey left = survey(y, n_time)
    cdef lanes exact = greater((seen.high - seen.low) * splat(EXACT_FIT), left.high - left.low)
    for t in range(n_time if any_greater(exact, splat(0)) else 0):
        y[t] = if_greater(exact, splat(0), left.low + splat(0) * y[t], y[t])


def regress(
    const real[:, :] values,
    const double[:, ::1] basis,
    const double[:, ::1] terms,
    const double[:, ::1] contrasts,
    double[:, ::1] rest,  # OUT
    double[:, :, ::1] found,  # OUT
):
    """Fill `rest` with (time, cell) values less the part that their regression gives the `terms`.

    Parameters
    ----------
    basis : array, (time, column)
        Orthonormal. The first columns, with a constant among them, are only allowed for.
    terms : array, (term, time)
        Centred, and of unit norm. They add the last columns to the basis.
    contrasts : array, (term, term)
        What turns the coefficients of those columns into those of the terms.
    found : array, (3, cell, term)
        Receives each coefficient, its variance under white noise of variance 1, and its term's sum
        of squares over the cell's values.
    """
    cdef Py_ssize_t n_time = values.shape[0], n_cells = values.shape[1], size = basis.shape[1]
    cdef Py_ssize_t n_terms = terms.shape[0], first = 0, n_blocks, at, t, i, cell
    if not basis.shape[0] == terms.shape[1] == n_time or found.shape[1] != n_cells:
        raise ValueError("the regression does not match the data")
    cdef Regressors design = Regressors(size, n_terms, &basis[0, 0], &terms[0, 0], &contrasts[0, 0])
    cdef Scratch scratch = Scratch()
    cdef RegressionWork work = RegressionWork(
        scratch.take(size * size), scratch.take(size), scratch.take(size), scratch.take(3 * n_terms)
    )
    cdef lanes* panel = scratch.take(blocks_per_panel(n_time) * n_time)
    cdef lanes* present = scratch.take(n_time)
    cdef Block block
    cdef Survey seen
    block.n_time, block.y = n_time, scratch.take(n_time)
    with nogil:
        while first < n_cells:
            n_blocks = min(blocks_per_panel(n_time), (n_cells - first + LANES - 1) // LANES)
            load_panel(values, first, n_blocks, panel)
            for at in range(n_blocks):
                seen = survey(panel + at * n_time, n_time)
                block.present = present if any_greater(splat(n_time), seen.count) else NULL
                memcpy(block.y, panel + at * n_time, n_time * sizeof(lanes))
                subtract_level(&block, either(seen.low, splat(0)))
                regress_block(&design, &block, seen.count, &work)
                subtract_terms(&design, work.found, &seen, n_time, panel + at * n_time)
                for cell in range(first + at * LANES, min(first + (at + 1) * LANES, n_cells)):
                    for i in range(3 * n_terms):
                        found[i // n_terms, cell, i % n_terms] = get(work.found[i], cell % LANES)
            for t in range(n_time):
                for at in range(n_blocks):
                    cell = first + at * LANES
                    if cell + LANES <= n_cells:
                        memcpy(&rest[t, cell], panel + at * n_time + t, sizeof(lanes))
                    else:
                        for i in range(n_cells - cell):
                            rest[t, cell + i] = get(panel[at * n_time + t], i)
            first += n_blocks * LANES
