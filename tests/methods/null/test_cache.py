"""Each null table is built once."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from msx.methods.null.cache import cached


def test_threads_share_one_build_and_a_failure_is_not_kept():
    builds = []

    def build():
        builds.append(1)
        time.sleep(0.05)
        if len(builds) == 1:
            raise KeyboardInterrupt
        return "table"

    key = object()
    with pytest.raises(KeyboardInterrupt):
        cached(key, build)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: cached(key, build), range(8))) == ["table"] * 8
    assert len(builds) == 2


@pytest.mark.slow
def test_hundreds_of_variables_and_any_alpha_share_one_table(simulations):
    rng = np.random.default_rng(0)
    ds = xr.Dataset({f"v{i}": (("time", "x"), rng.random((31, 2))) for i in range(200)})
    assert len(ds.mstrend.test(n_sim=123).data_vars) == 200 * 20
    ds[["v0", "v1"]].chunk(x=1).mstrend.periods(n_sim=123, alpha=0.1).compute()
    assert len(simulations) == 3  # the statistic's, and the features' gain under two noises
