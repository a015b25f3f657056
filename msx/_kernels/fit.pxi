# The one noise fit of every method: its estimator, and what the calibrated method adds to that.


cdef lanes bounded_lrv(const NoiseSpec* spec, const NoiseFit* fit) noexcept nogil:
    """The long-run variance of an AR fit, with a memory no longer than the record can show."""
    cdef lanes rest = vmax(splat(spec.least_rest), splat(1) - fit.ar_sum)
    return fit.innovation / (rest * rest)


cdef void prefer_caution(
    const NoiseSpec* spec, const Block* block, lanes count, lanes order, int max_order,
    NoiseWork* work, NoiseFit* fit,
) noexcept nogil:  # INOUT fit; WORK work
    """Take Burg's fit in the lanes where its long-run variance is the larger, or the only one."""
    cdef lanes own = either(fit.lrv, splat(-1))
    cdef NoiseFit rival
    cdef int j
    fit_burg(block, count, order, max_order, work.series, &rival)
    rival.lrv = keep(rival.order, bounded_lrv(spec, &rival))
    for j in range(spec.max_order + spec.burg_extra):
        fit.a[j] = if_greater(rival.lrv, own, rival.a[j] if j < max_order else splat(0), fit.a[j])
    fit.innovation = if_greater(rival.lrv, own, rival.innovation, fit.innovation)
    fit.order = if_greater(rival.lrv, own, rival.order, fit.order)
    fit.ar_sum = if_greater(rival.lrv, own, rival.ar_sum, fit.ar_sum)
    fit.lrv = if_greater(rival.lrv, own, rival.lrv, fit.lrv)


cdef lanes slow_variance(const Block* block, int degree) noexcept nogil:
    """The mean square of a block along the slowest cosines that are beyond this degree."""
    cdef lanes product[SLOW_WAVES]
    cdef lanes norm[SLOW_WAVES]
    cdef lanes twice[SLOW_WAVES]
    cdef lanes wave[SLOW_WAVES]
    cdef lanes last[SLOW_WAVES]
    cdef lanes total = splat(0), y, present = splat(1)
    cdef double angle
    cdef Py_ssize_t t
    cdef int k
    for k in range(SLOW_WAVES):
        angle = M_PI * (degree + 1 + k) / block.n_time
        product[k] = norm[k] = splat(0)
        twice[k] = splat(2 * cos(angle))
        wave[k] = last[k] = splat(cos(0.5 * angle))
    for t in range(block.n_time):  # all waves at once, as each step of one waits for its last
        y = block.y[t]
        if block.present != NULL:
            present = block.present[t]
        for k in range(SLOW_WAVES):
            product[k] += wave[k] * y
            norm[k] += wave[k] * wave[k] * present
            wave[k], last[k] = twice[k] * wave[k] - last[k], wave[k]
    for k in range(SLOW_WAVES):
        total += product[k] * product[k] / norm[k]
    return total / splat(SLOW_WAVES)


cdef void fit_noise(
    const NoiseSpec* spec, const Block* block, const Survey* seen, NoiseWork* work, NoiseFit* fit
) noexcept nogil:  # OUT fit; WORK work
    """Estimate the long-run variance. It is NaN if there is none, or it is only rounding error.

    The block estimators also get the kv fit where an order is given: its coefficient sum
    places the cell in a null table.
    """
    cdef lanes rounding = rounding_error(seen), factor = splat(spec.variance_factor), order, excess
    cdef int j, n_lags = spec.max_order + spec.burg_extra
    fit.lrv = fit.innovation = fit.order = fit.ar_sum = splat(NAN)
    for j in range(n_lags):
        fit.a[j] = splat(0)
    if spec.estimator == IID:
        fit.lrv = fit.innovation = semivariance(block, 1)
        fit.order = fit.ar_sum = splat(0)
    elif spec.estimator == HVK:
        fit_hvk(spec, block, work, fit)
    elif spec.max_order:
        fit_kv(spec, block, work, fit)
    if spec.calibrated and spec.max_order:
        fit.lrv = bounded_lrv(spec, fit)
        if spec.estimator != HVK:
            order = either(fit.order, splat(spec.max_order)) + splat(spec.burg_extra)
            prefer_caution(spec, block, seen.count, order, n_lags, work, fit)
        if spec.first_order:
            prefer_caution(spec, block, seen.count, splat(1), 1, work, fit)
        if spec.slow_waves:
            excess = vsqrt(vmax(slow_variance(block, spec.degree) / fit.lrv, splat(1)))
            fit.lrv, fit.innovation = excess * fit.lrv, excess * fit.innovation
    if spec.estimator >= BLOCK_MEAN:
        if spec.max_order == 0:
            fit.lrv = splat(1)
        fit.lrv = if_greater(fit.lrv, splat(0), block_variance(spec, block, work.series), fit.lrv)
    if spec.calibrated:  # across a hole, the line takes more of the slow noise with it
        factor *= splat(1) + hole_share(block)
    fit.lrv *= factor
    fit.innovation *= factor
    fit.lrv = if_greater(fit.lrv, rounding * rounding, fit.lrv, splat(NAN))
    if spec.ranks:
        # A strong trend leaves its ranks next to no noise, and that only where it is flat. So they
        # count as no less variable than in a random order.
        fit.lrv = vmax(either(fit.lrv, splat(0)), factor) * noisier_ends(block)
        fit.ar_sum = either(fit.ar_sum, splat(0))
