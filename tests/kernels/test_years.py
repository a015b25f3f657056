"""The reduction of steps to groups and to years, against literal NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from msx._dispatch import instruction_sets
from msx.methods.years import COUNTED, YearRule
from msx.time.annual import add_run, finish
from msx.time.resample import Grouping

every_how = pytest.mark.parametrize("how", ["mean", "sum", "max", "min"])
FULL, YEARS, PARTS = 240, 14, 12


def group_twin(values, whole, how):
    values = values[np.isfinite(values)].astype(float)
    if not values.size:
        return np.nan, 0
    value = values.mean() * whole if how == "sum" else getattr(values, how)()
    return value, max(FULL * values.size // whole, 1)


def stays_at_an_end(x, weights, i):
    """Whether a flat year is an extreme of the cell, and lacks only parts that mostly tie there."""
    x, n = np.ma.masked_invalid(x), np.isfinite(x).sum(axis=0)
    means = np.ma.average(x, axis=1, weights=weights)
    for sign in 1, -1:
        lowest = np.isclose(sign * means, (sign * means).min(), rtol=0, atol=1e-9)
        if lowest[i]:
            tied = (sign * x == (sign * x).min(axis=1, keepdims=True)).filled(False)
            counts = (tied.sum(axis=1) > 1) & np.ma.filled(lowest | (x.ptp(axis=1) > 0), False)
            return (~x.mask[i] | (n == 0) | (2 * tied[counts].sum(axis=0) > n)).all()
    return False


def years_twin(x, seen, weights, how, least):
    """One cell, from (year, part) values with NaN for gaps, and their shares of 1."""
    present, n = seen > 0, (seen > 0).sum(axis=0)
    result, years = np.full(len(x), np.nan), np.flatnonzero(present.any(axis=1))
    if not years.size:
        return result
    year, part = np.nonzero(present)
    design = np.column_stack([np.eye(PARTS)[part], year - year.mean()])
    cycle = np.linalg.lstsq(design, x[present], rcond=None)[0][:-1]
    if how == "mean":
        importance = 1.0 * (4 * n >= n.max())
    elif how == "sum":
        importance = np.abs(cycle)
    else:
        marked = x[years] == getattr(np, f"nan{how}")(x[years], axis=1, keepdims=True)
        importance = (marked / marked.sum(axis=1, keepdims=True)).sum(axis=0) / np.maximum(n, 1)
    importance = importance if importance.any() else np.ones(PARTS)
    coverage = seen @ importance / importance.sum()
    needed = least or (2 / 3 if how in ("mean", "sum") else max(0.8, np.exp(-1.6 / len(x) ** 0.5)))
    if how == "mean" and not least and n @ importance >= 6 * importance.sum():
        needed *= np.quantile(coverage[coverage > 0], 0.5, method="higher")
    if how != "mean" and not n.all():
        return result
    for i in years[coverage[years] >= needed - 1e-9]:
        own, usual = x[i, present[i]], cycle * weights[i]
        if how == "mean":
            result[i] = np.average(own, weights=(weights[i] * seen[i])[present[i]])
            if not (own.size > 1 and np.ptp(own) == 0 and stays_at_an_end(x, weights * seen, i)):
                result[i] += np.average(cycle, weights=weights[i] * (n > 0))
                result[i] -= np.average(cycle, weights=weights[i] * seen[i])
        elif how == "sum":
            total, had, lacks = (
                own @ weights[i, present[i]],
                usual @ present[i],
                usual @ ~present[i],
            )
            one_sign = had and abs(usual.sum()) >= 0.9 * np.abs(usual).sum()
            result[i] = total + lacks * (total / had if one_sign else 1)
        else:
            result[i] = getattr(own, how)()
    return result


def months(n_cells):
    """Cycles about zero and above it, dry seasons, constants; with gaps of every kind."""
    rng, t = np.random.default_rng(0), np.arange(YEARS * PARTS)[:, None]
    x = rng.normal(size=(t.size, n_cells)) + 4 * np.sin(t * np.pi / 6) + t / 100
    x[:, 1::5] += 20
    x[:, 2::5] = np.maximum(x[:, 2::5] - 5, 0)
    x[:, 7::10] = 288 - x[:, 7::10]
    x[:, 3::35] = 0.1
    x[rng.random(x.shape) < np.resize([0, 0, 0.02, 0.1, 0.3, 0.5, 1], n_cells)] = np.nan
    x[3::12, 4::11], x[30:60, 5::13] = np.inf, -np.inf
    x[:, 16:32] = rng.normal(size=(t.size, 16))  # whole blocks for the quick path
    return x


@pytest.mark.slow
@every_how
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_groups(how, dtype):
    x = months(37).astype(dtype)
    group = np.arange(len(x) + 9) * 5 // 37
    source = np.insert(np.arange(len(x)), [20] * 9, -1)
    found = Grouping.plan(group, source, group[-1] + 1, how)(x, counted=True)
    for i, cell in np.ndindex(found.shape):
        steps = source[group == i]
        value, seen = group_twin(x[steps[steps >= 0], cell], len(steps), how)
        assert found[i, cell]["seen"] == seen
        assert np.isclose(found[i, cell]["value"], value, rtol=1e-12, atol=1e-12, equal_nan=True)


@pytest.mark.slow
@every_how
@pytest.mark.parametrize(("counted", "least"), [(False, None), (True, None), (False, 0.4)])
def test_years(how, counted, least):
    x, rng = months(77), np.random.default_rng(1)
    table, weights = np.arange(len(x)).reshape(YEARS, PARTS), rng.uniform(28, 31, (YEARS, PARTS))
    table[5, 7], given = -1, x
    seen = np.isfinite(x) * (table.reshape(-1, 1) >= 0) * FULL
    if counted:
        seen = seen // rng.choice([1, 1, 1, 1, 1, 2, 8], seen.shape)
        given = np.empty(x.shape, COUNTED)
        given["value"], given["seen"] = x, seen
    found = YearRule(how, least, weights)(table, [given])
    x, seen = (each.reshape(YEARS, PARTS, -1) for each in (np.where(seen, x, np.nan), seen / FULL))
    expected = [years_twin(x[..., i], seen[..., i], weights, how, least) for i in range(77)]
    assert 0.2 < np.isfinite(found).mean() < 0.9
    assert_allclose(found, np.transpose(expected), rtol=1e-9, atol=1e-9)


@every_how
def test_runs_layouts_neighbours_and_builds_leave_no_trace(how, monkeypatch):
    x, table = months(1100).astype("f4"), np.arange(YEARS * PARTS).reshape(YEARS, PARTS)
    rule = YearRule(how, None, np.ones(table.shape))
    expected = rule(table, [x])
    assert_array_equal(rule(table, [np.asfortranarray(x[:50]), x[50:].astype("f8")]), expected)
    for name in instruction_sets():
        monkeypatch.setenv("MSX_INSTRUCTION_SET", name)
        tally = None
        for first, stop in (0, 1), (1, 6), (6, YEARS):
            tally = add_run(rule, first, table[first:stop], (slice(3, 1090),), [x], tally, None)
        assert_array_equal(finish(rule, (1087,), tally), expected[:, 3:1090])


@every_how
def test_batches_of_cells_on_threads_leave_no_trace(how, monkeypatch):
    rng = np.random.default_rng(0)
    months = rng.standard_normal((YEARS * PARTS, 7, 11))
    months[rng.random(months.shape) < 0.05] = np.nan
    rule = YearRule(how, None, np.ones((YEARS, PARTS)))
    table = np.arange(len(months)).reshape(YEARS, PARTS)
    at_once = rule.completed(*rule.summarise(0, table, [months], None), months.shape[1:])
    monkeypatch.setattr("msx.methods.years.BATCH_ELEMENTS", 10 * YEARS)
    monkeypatch.setenv("MSX_THREADS", "3")
    assert np.isfinite(at_once).any()
    assert_array_equal(rule(table, [months]), at_once)
