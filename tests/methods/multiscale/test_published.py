"""A few cells of each of Khismatullina and Vogt's tables. benchmarks/validation has them all."""

import numpy as np
import pytest

from tests.helpers import kv2019
from tests.helpers import kv2019_printed as printed
from tests.helpers.noise import CENTRAL_ENGLAND, ar_noise
from tests.helpers.trends import rescaled_time

pytestmark = pytest.mark.slow

RUNS = 2000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def check(p, theirs, alphas=kv2019.ALPHAS, drawn=True):
    for rate, alpha in zip(theirs, alphas, strict=True):
        ours = np.mean(p <= alpha)
        assert kv2019.agrees(ours, len(p), rate, alpha if drawn else None), (ours, rate)


def test_the_criterion_tells_rates_apart():
    assert kv2019.agrees(0.06, RUNS, 0.05, 0.05)
    assert not kv2019.agrees(0.1, RUNS, 0.05, 0.05)


def test_tables_1_and_2(rng):
    check(
        kv2019.p_values(ar_noise(rng, 250, RUNS, 0.5), grid=kv2019.first_grid(250), ar_order=1),
        printed.TABLE_1[0, 3],
    )
    check(
        kv2019.p_values(
            ar_noise(rng, 500, RUNS, 0.9), grid=kv2019.first_grid(500), ar_order=1, q=50
        ),
        printed.TABLE_2[:, 1, 1],
    )


@pytest.mark.parametrize(("k", "name"), list(enumerate(["additive", "none", "rowwise", "sizer"])))
def test_table_3(rng, k, name):
    p = kv2019.known_noise(ar_noise(rng, 250, RUNS, 0.5), 0.5, kv2019.first_grid(250), name)
    check(p, [printed.TABLE_3[0, 1, k]], [0.05], name != "sizer")


def test_tables_11_and_12(rng):
    check(kv2019.broken_line_p(rng, 350, RUNS, CENTRAL_ENGLAND, 0), printed.TABLE_11[1, 4])
    check(kv2019.broken_line_p(rng, 350, RUNS, CENTRAL_ENGLAND, 1.5), printed.TABLE_12[0, 1, 4])


@pytest.mark.parametrize(("slope", "table"), [(0, printed.TABLE_13), (2, printed.TABLE_14[0])])
def test_tables_13_and_14(rng, slope, table):
    y = ar_noise(rng, 250, RUNS, 0.25) + slope * rescaled_time(250)
    check(kv2019.known_noise(y, 0.25, "kv2019", "additive"), table[0, 1, :, 0])
    check(kv2019.known_noise(y, 0.25, "kv2019", "sizer"), table[0, 1, :, 1], drawn=False)


def test_the_estimator_beats_hall_and_van_keilegom_under_a_strong_trend(rng):
    errors = kv2019.estimator_errors(rng, 500, -0.5, 10)
    assert errors["oracle"][0] < errors["kv"][0] < errors["hvk"][0] / 3


def test_the_slides(rng):
    y = ar_noise(rng, 350, RUNS, 0.25)
    check(kv2019.p_values(y, grid="kv2019", estimator="hvk", ar_order=1), printed.SLIDES[1])
