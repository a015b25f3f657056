"""Loops over pairs of series. The methods layer validates their input, which is `const`."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, sqrt

cdef extern from *:
    const double ROOT_TWO "1.4142136"  # rounded up, so that it stays a bound


def centred_differences(
    const double[:, ::1] series,
    const Py_ssize_t[::1] first,
    const Py_ssize_t[::1] second,
    double[:, ::1] out,  # OUT
):
    """out[k] is series[first[k]] less series[second[k]], less its mean; NaN where one has a gap."""
    cdef Py_ssize_t k, t, count, n_time = series.shape[1]
    cdef double total, value
    with nogil:
        for k in range(first.shape[0]):
            total, count = 0, 0
            for t in range(n_time):
                value = series[first[k], t] - series[second[k], t]
                if isfinite(value):
                    total += value
                    count += 1
                    out[k, t] = value
                else:
                    out[k, t] = NAN
            total /= max(count, 1)
            for t in range(n_time):
                out[k, t] -= total


def spreads(
    const double[:, ::1] centred, double[::1] variance, double[::1] roughness
):  # OUT variance, roughness
    """Each row's mean square, and its roughness; NaN if it has no values or no steps.

    Roughness is (mean of sqrt|step|)^4. It scales as a variance, but a jump hardly moves it.
    """
    cdef Py_ssize_t k, t, n_values, n_steps
    cdef double squares, steps, value, last
    with nogil:
        for k in range(centred.shape[0]):
            squares, steps, n_values, n_steps, last = 0, 0, 0, 0, NAN
            for t in range(centred.shape[1]):
                value = centred[k, t]
                if not isnan(value):
                    squares += value * value
                    n_values += 1
                    if not isnan(last):
                        steps += sqrt(fabs(value - last))
                        n_steps += 1
                last = value
            variance[k] = squares / n_values if n_values else NAN
            steps = steps / n_steps if n_steps else NAN
            roughness[k] = steps * steps * steps * steps


cdef double largest_in_group(
    const double* z, const double* sigma, const double* corrections, Py_ssize_t n,
    Py_ssize_t n_windows,
) noexcept nogil:
    """A pair's |s a - t b| / sqrt(s^2 + t^2) is at most sqrt(2) max(|a|, |b|).

    So only a value that passes the record so far by that bound is tried against the others.
    """
    cdef double best = -INFINITY, own, score
    cdef Py_ssize_t i, j, w
    for i in range(n):
        for w in range(n_windows):
            if not ROOT_TWO * fabs(z[i * n_windows + w]) - corrections[w] > best:
                continue
            own = sigma[i] * z[i * n_windows + w]
            for j in range(n):
                score = fabs(own - sigma[j] * z[j * n_windows + w])
                score = score / sqrt(sigma[i] * sigma[i] + sigma[j] * sigma[j]) - corrections[w]
                if score > best:
                    best = score
    return best


def largest_contrast(
    const double[:, :, ::1] z,
    const double[::1] sigma,
    const double[::1] corrections,
    double[::1] out,  # OUT
):
    """The largest corrected contrast of any two series in any window, for each draw.

    `z` is (draw, series, window), in units of each series' own `sigma`. NaN is passed over.
    """
    cdef Py_ssize_t draw
    with nogil:
        for draw in range(z.shape[0]):
            out[draw] = largest_in_group(
                &z[draw, 0, 0], &sigma[0], &corrections[0], z.shape[1], z.shape[2]
            )
