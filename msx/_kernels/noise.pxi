# Long-run variance estimators. "kv" is Khismatullina and Vogt (2020), "wz" Wu and Zhao (2007).

cdef extern from *:
    const double ROOT_HALF_PI "1.2533141373155003"  # a normal's standard deviation over mean size
    const double THIRD_QUARTILE "0.6744897501960817"  # of the standard normal

cpdef enum:
    MAX_ORDER = 20  # sizes the arrays of coefficients, so that they can lie on the stack
    HVK_DIVISOR = 5  # hvk averages the lags within q over this of q: 20 to 30 for q = 25

cpdef enum:  # the estimators
    KV
    HVK
    IID
    BLOCK_MEAN
    BLOCK_MEDIAN
    BLOCK_RMS
    KNOWN  # none, as sigma is given

cdef struct NoiseSpec:
    int estimator
    int min_order
    int max_order
    Py_ssize_t q
    Py_ssize_t rbar
    Py_ssize_t block_length
    bint ranks  # replace the values by their ranks, scaled to a variance of 1
    bint tame
    int degree  # of the polynomial that a calibrated fit takes out first: 1 or 2
    bint calibrated  # take that out, bound the memory, and try Burg's fit too
    int burg_extra  # by how much the order of that fit is higher
    bint first_order  # try an AR(1) fit too
    bint slow_waves  # raise the variance where the slowest cosines hold more than it allows
    double least_rest  # 1 - ar_sum counts as at least this
    double variance_factor
    double penalty[MAX_ORDER + 1]  # the order that minimises penalty * innovation variance wins

cdef struct NoiseFit:
    lanes lrv  # NaN where there is no usable fit
    lanes innovation
    lanes order
    lanes ar_sum
    lanes a[MAX_ORDER]

cdef struct NoiseWork:
    lanes* sums  # the variogram
    lanes* series  # room for three
    lanes* systems


cdef inline Py_ssize_t system_size(int order) noexcept nogil:
    """A system holds autocovariances at lags 0 to `order`, then their Durbin factors."""
    return (order + 1) * (order + 2)


cdef NoiseWork take_noise_work(Scratch scratch, const NoiseSpec* spec, Py_ssize_t n_time) except *:
    cdef NoiseWork work
    work.sums = scratch.take(n_time + LAGS_PER_PASS)
    work.series = scratch.take(3 * n_time)
    work.systems = scratch.take((spec.rbar + 1) * system_size(spec.max_order))
    return work


cdef void factorise(lanes* system, int order) noexcept nogil:  # INOUT system
    """Durbin's recursion: row k is the best predictor from k lags, then 1 / its error variance.

    That reciprocal is NaN from the first k at which the autocovariances are not positive definite.
    """
    cdef const lanes* gamma = system
    cdef lanes* row = system + order + 1
    cdef lanes* above
    cdef lanes error = gamma[0], reflection
    cdef int j, k
    for k in range(order + 1):
        if k:
            above, row = row, row + order + 1
            reflection = gamma[k]
            for j in range(k - 1):
                reflection -= above[j] * gamma[k - 1 - j]
            reflection *= above[k - 1]
            for j in range(k - 1):
                row[j] = above[j] - reflection * above[k - 2 - j]
            row[k - 1] = reflection
            error *= splat(1) - reflection * reflection
        row[k] = if_greater(error, splat(0), splat(1) / error, splat(NAN))


cdef inline const lanes* predictor(const lanes* system, int max_order, int k) noexcept nogil:
    return system + (k + 1) * (max_order + 1)


cdef void solve(
    const lanes* system, int max_order, int order, const lanes* right, lanes* x
) noexcept nogil:  # OUT x
    """Solve the leading Toeplitz system of this order from its Durbin factors."""
    cdef const lanes* row
    cdef lanes weight
    cdef int j, k
    for k in range(order):
        row = predictor(system, max_order, k)
        weight = right[k]
        for j in range(k):
            weight -= row[j] * right[k - 1 - j]
        weight *= row[k]
        x[k] = weight
        for j in range(k):
            x[k - 1 - j] -= weight * row[j]


cdef lanes is_causal(const lanes* a, int order) noexcept nogil:
    """1 where all the reflection coefficients, by the step-down recursion, lie within +-1."""
    cdef lanes now[MAX_ORDER]
    cdef lanes below[MAX_ORDER]
    cdef lanes causal = splat(1), scale
    cdef int j, k
    for j in range(order):
        now[j] = a[j]
    for k in range(order - 1, -1, -1):
        causal *= greater(splat(1), vabs(now[k]))
        scale = splat(1) / (splat(1) - now[k] * now[k])
        for j in range(k):
            below[j] = (now[j] + now[k] * now[k - 1 - j]) * scale
        for j in range(k):
            now[j] = below[j]
    return causal


cdef void consider(
    const NoiseSpec* spec, const lanes* a, int order, lanes innovation, lanes* best, NoiseFit* fit
) noexcept nogil:  # INOUT best, fit
    """Take this AR model in the lanes where it is causal and beats the `best` score so far."""
    cdef lanes score = if_greater(
        is_causal(a, order) * innovation, splat(0),
        innovation * splat(spec.penalty[order]), splat(INFINITY),
    )
    cdef lanes total = splat(0), rest
    cdef int j
    for j in range(order):
        total += a[j]
        fit.a[j] = if_greater(best[0], score, a[j], fit.a[j])
    rest = splat(1) - total
    fit.lrv = if_greater(best[0], score, innovation / (rest * rest), fit.lrv)
    fit.innovation = if_greater(best[0], score, innovation, fit.innovation)
    fit.ar_sum = if_greater(best[0], score, total, fit.ar_sum)
    fit.order = if_greater(best[0], score, splat(order), fit.order)
    best[0] = vmin(score, best[0])


cdef void difference_systems(
    const NoiseSpec* spec, const Block* block, NoiseWork* work, lanes* first_products
) noexcept nogil:  # OUT work, first_products
    """Factorise the autocovariances of the differences at lag q (system 0) and lags 1 to rbar."""
    cdef int j, p = spec.max_order
    cdef Py_ssize_t i, r, n_time = block.n_time
    cdef lanes* system
    work.sums[0] = splat(0)
    if block.present == NULL:
        variogram_sums(block.y, n_time, 1, spec.rbar + p, work.sums)
        r = max(spec.q - p, ((spec.rbar + p - 1) // LAGS_PER_PASS + 1) * LAGS_PER_PASS + 1)
        variogram_sums(block.y, n_time, r, spec.q + p, work.sums)
    else:
        gapped_variogram(block, spec.calibrated, 1, spec.rbar + p, work.sums)
        r = max(spec.q - p, spec.rbar + p + 1)
        gapped_variogram(block, spec.calibrated, r, spec.q + p, work.sums)
    for i in range(spec.rbar + 1):
        r = i if i else spec.q
        system = work.systems + i * system_size(p)
        if block.present == NULL:
            complete_products(block.y, n_time, work.sums, r, p, system)
        else:
            gapped_products(n_time, work.sums, r, p, system)
        for j in range(p + 1):
            if i == 1:
                first_products[j] = system[j]
            system[j] *= splat(1.0 / (n_time - r))
        factorise(system, p)


cdef void fit_kv(
    const NoiseSpec* spec, const Block* block, NoiseWork* work, NoiseFit* fit
) noexcept nogil:  # INOUT fit; WORK work
    """The two-step difference estimator of kv section 4."""
    cdef lanes products[MAX_ORDER + 1]
    cdef lanes impulse[MAX_ORDER]
    cdef lanes right[MAX_ORDER]
    cdef lanes step[MAX_ORDER]
    cdef lanes a[MAX_ORDER]
    cdef const lanes* pilot
    cdef const lanes* system
    cdef lanes best = splat(INFINITY), variance, following, count, usable
    cdef int j, order, p = spec.max_order
    cdef Py_ssize_t r
    difference_systems(spec, block, work, products)
    for order in range(spec.min_order, p + 1):
        pilot = predictor(work.systems, p, order)  # 4.9
        variance = innovation_variance(block, products, pilot, order, spec.calibrated)
        count = splat(0)
        for j in range(order):
            a[j] = impulse[j] = splat(0)
        impulse[0] = splat(1)  # c[r - 1], c[r - 2], ... of 4.2
        for r in range(1, spec.rbar + 1):
            system = work.systems + r * system_size(p)
            following = splat(0)
            for j in range(order):
                right[j] = system[j + 1] + variance * impulse[j]
                following += pilot[j] * impulse[j]
            solve(system, p, order, right, step)  # 4.11
            # Only gaps can make a system indefinite; its lag then drops out of the average.
            usable = greater(splat(INFINITY), vabs(step[0]))
            count += usable
            for j in range(order - 1, -1, -1):
                a[j] += keep(usable, step[j])
                impulse[j] = impulse[j - 1] if j else following
        for j in range(order):
            a[j] /= count  # 4.12
        variance = innovation_variance(block, products, a, order, spec.calibrated)
        consider(spec, a, order, variance, &best, fit)


cdef void fit_hvk(
    const NoiseSpec* spec, const Block* block, NoiseWork* work, NoiseFit* fit
) noexcept nogil:  # INOUT fit; WORK work
    """Hall and Van Keilegom (2003), with the variance from the lags about q."""
    cdef lanes* gamma = work.systems
    cdef const lanes* a
    cdef lanes best = splat(INFINITY)
    cdef Py_ssize_t lag, spread = spec.q // HVK_DIVISOR
    cdef int order
    gamma[0] = splat(0)
    for lag in range(spec.q - spread, spec.q + spread + 1):
        gamma[0] += semivariance(block, lag)
    gamma[0] /= splat(2 * spread + 1)
    for lag in range(1, spec.max_order + 1):
        gamma[lag] = gamma[0] - semivariance(block, lag)
    factorise(gamma, spec.max_order)
    for order in range(spec.min_order, spec.max_order + 1):
        a = predictor(gamma, spec.max_order, order)
        consider(spec, a, order, splat(1) / a[order], &best, fit)


cdef double lane_median(
    const lanes* values, Py_ssize_t n, int lane, double* kept
) noexcept nogil:  # WORK kept
    """The median of one lane's values that are not NaN, by insertion into `kept`."""
    cdef Py_ssize_t i, j, count = 0
    cdef double x
    for i in range(n):
        x = get(values[i], lane)
        if not isnan(x):
            j = count
            while j and kept[j - 1] > x:
                kept[j] = kept[j - 1]
                j -= 1
            kept[j] = x
            count += 1
    return 0.5 * (kept[(count - 1) // 2] + kept[count // 2]) if count else NAN


cdef lanes block_variance(
    const NoiseSpec* spec, const Block* block, lanes* work
) noexcept nogil:  # WORK work
    """wz equation 25. With gaps, a block is the values present, if they are over half of it."""
    cdef Py_ssize_t i, t, k = spec.block_length, n_blocks = block.n_time // k
    cdef lanes zero = splat(0), mean = zero, share = zero, steps = zero, total = zero
    cdef lanes squares = zero, sigma = zero, last_mean, last_share, count, known
    cdef int lane
    for i in range(n_blocks):
        last_mean, last_share = mean, share
        mean = count = zero
        for t in range(i * k, i * k + k):
            mean += block.y[t]
            count += splat(1) if block.present == NULL else block.present[t]
        share = if_greater(count, splat(0.5 * k), splat(1) / count, splat(NAN))
        mean *= share
        if i:
            work[i - 1] = vabs(mean - last_mean) / vsqrt(share + last_share)
            known = greater(splat(INFINITY), work[i - 1])
            steps += known
            total += keep(known, work[i - 1])
            squares += keep(known, work[i - 1] * work[i - 1])
    if spec.estimator == BLOCK_RMS:
        sigma = vsqrt(squares / steps)
    elif spec.estimator == BLOCK_MEAN:
        sigma = total / steps * splat(ROOT_HALF_PI)
    else:
        for lane in range(LANES):
            put(&sigma, lane, lane_median(work, n_blocks - 1, lane, <double*> (work + n_blocks)))
        sigma /= splat(THIRD_QUARTILE)
    return if_greater(steps, splat(1), sigma * sigma, splat(NAN))
