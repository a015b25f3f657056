# Burg's AR fit, the calibrated method's rival to the difference estimator.


cdef void fit_burg(
    const Block* block, lanes count, lanes order, int max_order, lanes* work, NoiseFit* fit
) noexcept nogil:  # OUT fit; WORK work
    """Burg's AR fit, of each lane's own `order`, to a centred block. `work` holds three series.

    With gaps, each stage uses the unbroken runs that are long enough for it, and the fit ends
    at the first stage that has too few.
    """
    cdef Py_ssize_t t, n_time = block.n_time
    cdef const lanes* forward = block.y  # the error at t of a prediction from before
    cdef const lanes* backward = block.y  # and from after
    cdef const lanes* whole = block.present  # whether the run from t on is unbroken
    cdef lanes zero = splat(0), one = splat(1), k = zero, rest = one, cross, runs, f, b, m
    cdef lanes squares = splat(2) * sum_of_squares(block), variance = squares / (count + count)
    cdef lanes before[MAX_ORDER]
    cdef int j, stage
    fit.order = zero
    for stage in range(1, max_order + 1):
        cross = runs = zero
        f, b = forward[stage - 1] - k * backward[0], backward[0] - k * forward[stage - 1]
        # Without gaps, the errors' squares follow from the last stage's, less one at each end.
        m = backward[n_time - stage] - k * forward[n_time - 1]
        squares = (one - k * k) * squares - f * f - m * m if whole == NULL else zero
        for t in range(n_time - stage):  # apply the last stage's k on the way
            f = forward[t + stage] - k * backward[t + 1]
            m = backward[t + 1] - k * forward[t + stage]
            if stage < max_order:
                work[t + stage], work[n_time + t] = f, b
            if whole != NULL:
                work[2 * n_time + t] = whole[t] * whole[t + 1]
                f, b = f * work[2 * n_time + t], b * work[2 * n_time + t]
                runs += work[2 * n_time + t]
                squares += f * f + b * b
            cross += f * b
            b = m
        forward, backward = work, work + n_time
        if whole == NULL:
            runs = one
        else:
            whole, runs = work + 2 * n_time, greater(runs, splat(tuning.fewest_runs - 1))
        runs *= greater(order, splat(stage - 1))
        k = keep(runs, vmax(vmin((cross + cross) / squares, one), -one))
        fit.order += runs
        variance *= one - k * k
        rest *= one - k
        for j in range(stage - 1):
            before[j] = fit.a[j]
        for j in range(stage - 1):
            fit.a[j] = before[j] - k * before[stage - 2 - j]
        fit.a[stage - 1] = k
    fit.innovation, fit.ar_sum = variance, one - rest
