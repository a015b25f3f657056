"""The best bend and step, against one regression for each candidate."""

import numpy as np
from numpy.testing import assert_allclose

from msx.methods.common.broken_lines import best_changes
from tests.helpers.break_twins import regress
from tests.helpers.noise import ar1_noise


def twin(y, power):
    t = np.flatnonzero(np.isfinite(y))
    line, fits = regress(y[t], t, 1)[0], []
    for corner in t[2:-3]:
        rest, size = regress(y[t], t, 1, (t > corner) * (t - corner) ** power)
        fits.append((corner, size, line @ line - rest @ rest))
    best = max(fits, key=lambda fit: fit[2])
    return *best, best[2] - max((gain for _, size, gain in fits if size * best[1] < 0), default=0)


def test_they_match_their_twin_with_and_without_gaps():
    series = 288 + ar1_noise(12, 50, 0.3) + np.maximum(np.arange(50) - 30, 0) / 10
    series[::2, [0, 7, 20, 21, 22, 49]] = np.nan
    for power, change in zip((1, 0), best_changes(series), strict=True):
        assert_allclose(np.transpose(change[:4]), [twin(y, power) for y in series], rtol=1e-7)
    assert best_changes(series[1:2])[0].size == best_changes(series)[0].size[1]
