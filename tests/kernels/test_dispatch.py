"""Every build of the kernels gives the same bits."""

import numpy as np
import pytest

import msx
from msx._dispatch import core, instruction_set, instruction_sets
from tests.helpers.checks import assert_same_bits
from tests.helpers.noise import ar1_noise
from tests.helpers.samples import QUICK, mixed_cells, series
from tests.helpers.trends import times
from tests.helpers.wz2007 import TRENDS


@pytest.mark.slow
@pytest.mark.parametrize("name", instruction_sets())
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"deriv": 2},
        {"estimator": "block_median", "deriv": 0},
        {"estimator": "hvk", "correction": "sizer"},
    ],
)
def test_every_instruction_set_gives_the_same_bits(name, options, monkeypatch):
    y, options = mixed_cells(), options if "correction" in options else options | QUICK
    another = instruction_sets()[instruction_sets().index(name) - 1]
    monkeypatch.setenv("MSX_INSTRUCTION_SET", another)
    expected = msx.trend_test(y, 0, **options)
    monkeypatch.setenv("MSX_INSTRUCTION_SET", name)
    assert instruction_set() == name
    assert core.lane_counts()[0] in {"avx512": [8], "avx2": [4], "baseline": [1, 2]}[name]
    for array in (y, np.asfortranarray(y)):
        assert_same_bits(msx.trend_test(array, 0, **options), expected)


def test_every_build_gives_the_same_bits(monkeypatch):
    data = ar1_noise(21, 60, 0.3) + np.arange(21)[:, None] * TRENDS["ramp"](times(60)) / 4
    expected = msx.break_test(data, **QUICK)
    for build in instruction_sets():
        monkeypatch.setenv("MSX_INSTRUCTION_SET", build)
        np.testing.assert_equal(dict(msx.break_test(data, **QUICK)), dict(expected))


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("MSX_INSTRUCTION_SET", "mmx")
    with pytest.raises(ValueError, match="choose from baseline"):
        msx.long_run_variance(series(68), 0)
