"""What the spectral test of one series costs. The rates are in nanoseconds."""

import math

from msx.methods.common.cost import NANOSECOND, Cost
from msx.methods.spectral.alternatives import Design
from msx.methods.spectral.bootstrap import STEP_ELEMENTS
from msx.methods.spectral.spectral_options import SpectralOptions

CALL = 2500
"""Of NumPy on a small array, which is what loops over lags and steps pay."""


def cell_cost(options: SpectralOptions, n_time: int) -> Cost:
    """The fit, its bootstrap and the sieve's. The blocks must be filled in."""
    order, n_blocks = options.ar_order, options.block_shape(n_time)[0]
    total, memory = _fits(options, 1, n_time), n_time * (200 + 24 * options.ma_order)
    memory += 32 * n_blocks * order
    if options.calibration == "normal":
        return Cost(NANOSECOND * total, memory)
    total += _fits(options, options.n_sim, n_time) + 70 * options.n_sim * n_time
    if options.calibration == "time":
        n_parts = math.ceil(options.n_sim / max(1, STEP_ELEMENTS // n_time))
        total += n_time * order * (CALL * n_parts + 3 * options.n_sim)
        total += n_time * (order + 1) ** 2 * (n_time / n_blocks + order)
        memory += 32 * n_time * (order + 1) ** 2
    sieve = Design.of(options, n_time)
    n_terms = sieve.shape[0] * sieve.order
    total += sieve.n_draws * (n_time * (200 + 8 * sieve.order) + 2 * CALL * n_terms)
    total += 2 * _fits(options, sieve.n_draws, 2 * sieve.shape[0] * sieve.n_frequencies)
    return Cost(NANOSECOND * total, memory + 48 * sieve.n_draws * n_terms)


def _fits(options: SpectralOptions, count: int, n_time: int) -> float:
    """Of fitting the model to so many series. An MA part is found by trial."""
    p, q = options.ar_order, options.ma_order
    trials = 1 + (25 if q == 1 else 80 * q * q)
    n_parts = math.ceil(count / max(1, STEP_ELEMENTS // n_time))
    return trials * (count * n_time * (4 + p + q) + n_parts * CALL * (10 + p * p + q * q))
