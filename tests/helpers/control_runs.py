"""Segments of unforced CMIP6 runs, and a slow twin of the noise that a control run shows."""

import numpy as np
import pandas as pd

from tests.helpers import twins


def control_segments(reference_dir, length, step=5):
    """(time, segment): stretches of each model's global mean, less the drift of its whole run."""
    table = pd.read_csv(reference_dir / "data/cmip6_control_global_tas.csv", index_col=0)
    runs = [twins.less_line(run.dropna().to_numpy()) for _, run in table.items()]
    windows = np.lib.stride_tricks.sliding_window_view
    return np.hstack([windows(run, length)[::step].T for run in runs if len(run) >= length])


def with_controls(reference_dir, n_time, n_control):
    """Segments, and for each the stretch just after it or just before it."""
    both = control_segments(reference_dir, n_time + n_control)
    both = np.hstack([both, both[::-1]])
    return both[:n_time], both[n_time:]


def control_variance(runs, weights, shared_drift=False):
    """The mean square of unit `weights` slid along (run, time) values, and off their ends."""
    run, t = np.nonzero(np.isfinite(runs))
    own = np.eye(len(runs))[run]
    design = np.column_stack([own, t if shared_drift else own * t[:, None]])
    rest = np.zeros(runs.shape)
    rest[run, t] = runs[run, t] - design @ np.linalg.lstsq(design, runs[run, t])[0]
    span = sum(np.ptp(t[run == each]) + 1 for each in np.unique(run))
    squares = sum((np.convolve(each, weights) ** 2).sum() for each in rest)
    variance, plain = np.array([squares, (rest**2).sum()]) * span / len(t) ** 2
    excess = max(np.mean(rest[run, t] ** 4) / np.mean(rest[run, t] ** 2) ** 2 - 3, 0)
    return variance * (1 + excess * min(np.sum(weights**4) * max(variance / plain, 1), 1))
