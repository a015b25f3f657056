"""The sieve: a long autoregression in each block, which stands in for the true spectrum.

Its parameters lie along the last axis: the log of the innovation variance, and then the inverse
tanh of each reflection coefficient. Any values of these make a stationary process.
"""

import numpy as np
from scipy import fft

from msx.methods.common.cells import Floats

REFLECTION_LIMIT = 0.9999
"""Keeps the parameters of a pure oscillation finite."""


def burg(blocks: Floats, order: int) -> tuple[Floats, Floats]:
    """Return Burg's estimate for each row, which does not leak, and its prediction errors."""
    forward = backward = blocks
    variance = (blocks**2).mean(-1)
    energy = 2 * blocks.shape[-1] * variance  # Of both errors, kept up without summing again.
    reflections = []
    for _ in range(order):
        energy = energy - forward[..., 0] ** 2 - backward[..., -1] ** 2
        forward, backward = forward[..., 1:], backward[..., :-1]
        cross = 2 * (forward * backward).sum(-1)
        reflection = (-cross / energy).clip(-REFLECTION_LIMIT, REFLECTION_LIMIT)
        reflections.append(reflection)
        variance = variance * (1 - reflection**2)
        energy = energy * (1 + reflection**2) + 2 * reflection * cross
        factor = reflection[..., None]
        forward, backward = forward + factor * backward, backward + factor * forward
    return np.stack([np.log(variance), *np.arctanh(reflections)], -1), forward


def _polynomials(parameters: Floats) -> Floats:
    """Return 1, c_1, ..., c_k along the last axis."""
    terms = np.tanh(np.moveaxis(parameters, -1, 0), order="C")
    terms[0] = 1
    for order in range(2, len(terms)):
        terms[1:order] += terms[order] * terms[order - 1 : 0 : -1]
    return np.moveaxis(terms, 0, -1)


def spectra(parameters: Floats, count: int) -> Floats:
    """Return the spectra on the `midpoint_grid` of `count` frequencies."""
    transform = fft.rfft(_polynomials(parameters), 4 * count)[..., 1::2]
    return np.asarray(np.exp(parameters[..., :1]) / (transform.real**2 + transform.imag**2))


def simulate(parameters: Floats, shocks: Floats, length: int) -> Floats:
    """Run (cell, block, parameter) `parameters` on (cell, draw, time) `shocks` of variance 1.

    The blocks of `length` steps come last, and the first block's model also makes all before them.
    """
    from scipy.signal import lfilter  # slow to import

    polynomials, spreads = _polynomials(parameters), np.exp(parameters[..., :1, None] / 2)
    n_cells, n_blocks, n_terms = parameters.shape
    paths = np.empty(shocks.shape)
    start, stop = 0, shocks.shape[-1] - (n_blocks - 1) * length
    for block in range(n_blocks):
        drive = spreads[:, block] * shocks[..., start:stop]
        if block:  # Add what the steps before the block contribute to its first ones.
            for lag in range(1, n_terms):
                before = paths[..., start - lag : start]
                drive[..., :lag] -= polynomials[:, block, lag, None, None] * before
        for cell in range(n_cells):
            paths[cell, :, start:stop] = lfilter([1.0], polynomials[cell, block], drive[cell])
        start, stop = stop, stop + length
    return paths
