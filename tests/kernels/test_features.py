"""The search for clear features against its literal twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.helpers import calibrated_twins, twins
from tests.helpers.internals import FeatureSearch, candidates_for, engine
from tests.helpers.marks import slow
from tests.helpers.samples import featured_series


@pytest.mark.parametrize("n_time", [20, 47, 300])
def test_the_candidates_and_their_norms(n_time):
    offered = candidates_for(n_time)
    shapes, t = calibrated_twins.shapes_of(offered), np.arange(n_time)
    steps = offered.is_jump(np.arange(shapes.shape[1]))
    assert_array_equal(shapes[:, steps], t[:, None] >= offered.knots[steps, 0])
    for rho, (norms, inverses) in zip((0.25, 0.85), offered.norms, strict=True):
        white = calibrated_twins.whitener(t >= 0, rho)
        expected = np.linalg.lstsq(white @ np.vander(t, 2), white @ shapes)[1]
        assert_allclose([norms, 1 / inverses], [expected] * 2, rtol=1e-6)
    chosen, sizes = np.array([[3, shapes.shape[1] - 9, -1]], np.intc), np.array([[2.0, -0.1, 5]])
    assert_allclose(offered.curves(chosen, sizes)[0], shapes[:, chosen[0, :2]] @ sizes[0, :2])


@pytest.mark.parametrize(("n_time", "gaps"), [(40, 0), *slow((110, 0), (70, 0.15))])
def test_the_search_for_features(n_time, gaps):
    square = 50 * (np.arange(n_time) * 6 // n_time % 2)[:, None]
    y = featured_series(n_time, gaps)
    y = np.hstack([y, y[:, :1] + square])
    search = FeatureSearch.of(candidates_for(n_time), y.shape[1], -np.inf)
    found = engine(n_time).scan(y, search=search)
    for i, one in enumerate(y.T):
        tamed = calibrated_twins.tame(one)
        twin = calibrated_twins.features(tamed, search.candidates)
        spiky = twins.less_line(twin.rest) + one - tamed
        assert search.tails[i] == pytest.approx(calibrated_twins.tail_weight(spiky))
        assert search.smooth[i] == pytest.approx(calibrated_twins.smooth_share(tamed))
        assert search.unexplained[i] == pytest.approx(np.nanmean(spiky**2) / np.nanvar(one))
        assert search.gain[i] == pytest.approx(twin.gain, abs=1e-6)
        assert set(search.chosen[i]) - {-1} == set(twin.chosen)
        assert found["lrv"][i] == pytest.approx(calibrated_twins.noise_fit(twin.rest).lrv, 1e-6)
    counts = (search.chosen >= 0).sum(axis=1)
    assert {1, 2} <= set(counts) and counts[-1] >= 5


@pytest.mark.slow
def test_a_step_in_a_gap_is_tried_against_the_ramp_that_ranks_higher():
    y = featured_series(70, 0.1, heights=(30,))
    y[30:41] = np.nan
    plain, search = (
        FeatureSearch.of(candidates_for(70), 6, -np.inf, each) for each in (False, True)
    )
    for each in (plain, search):
        engine(70).scan(y, search=each)
    for i, one in enumerate(y.T):
        twin = calibrated_twins.features(calibrated_twins.tame(one), search.candidates, True)
        assert search.gain[i] == pytest.approx(twin.gain, abs=1e-6)
    assert [each.candidates.is_jump(each.chosen)[1, 0] for each in (plain, search)] == [False, True]
