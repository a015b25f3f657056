"""Steps and bends to plant in 110 steps of noise."""

import numpy as np

T = 110
STAIRCASES = {  # the size of each jump, by the last step before it
    "One of 2": {50: 2},
    "One of 4": {50: 4},
    "Two of 4": {35: 4, 72: 4},
    "Three of 4, all up": {27: 4, 55: 4, 82: 4},
    "Three of 4, up and down": {27: 4, 55: -4, 82: 4},
    "One of 8, five steps from the end": {104: 8},
}


def steps(jumps):
    return sum(size * (np.arange(T) > position) for position, size in jumps.items())


def bend(corner):
    """It bends upward, and its shorter side rises or falls by 1."""
    shorter = np.arange(T) - corner if 2 * corner >= T else corner - np.arange(T)
    return np.maximum(shorter, 0) / shorter.max()


def counted_and_covered(found, jumps):
    """The share with the right count and dates within two steps; and of dates in their interval."""
    dates, count = list(jumps), len(jumps)
    counted = found.n_breaks == count
    near = (np.abs(found.break_time[:, :count] - dates) <= 2).all(axis=1)
    inside = (found.break_time_lower[:, :count] <= dates) & (
        found.break_time_upper[:, :count] >= dates
    )
    return np.mean(counted & near), inside[counted].mean()
