"""Marks for some of a test's parameters."""

import pytest


def slow(*cases):
    """These cases, left out of the quick run. A tuple holds the values of several parameters."""
    values = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [pytest.param(*each, marks=pytest.mark.slow) for each in values]


def slow_except(cases, *quick):
    """All the cases, of which the quick run takes only these."""
    assert all(each in cases for each in quick)
    return [case if case in quick else slow(case)[0] for case in cases]
