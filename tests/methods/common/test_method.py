"""The contract: all that a new method needs is in this module, and a new option is one field."""

import inspect

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import msx
from msx.cli import main
from msx.cli.commands import COMMANDS, Command
from msx.field.keywords import field_method
from msx.field.mapping import map_method
from msx.methods.common.driver import array_function, run
from msx.methods.common.options import option
from msx.methods.common.output import COVERAGE, SIGNIFICANCE, TIME, Output
from msx.methods.common.status import Status
from msx.methods.noise.engine import Engine
from msx.methods.noise.simulated_method import SimulatedMethod
from msx.methods.noise.simulated_options import SigmaOptions
from msx.methods.null.cache import clear_cache
from msx.methods.null.lazy_table import simulated
from msx.methods.null.simulation import Simulation


class PeakOptions(SigmaOptions):
    skip: int = option(0, "Steps to pass over at the start.", most=10)


class Peak(SimulatedMethod[PeakOptions]):
    """Is the highest value too high?"""

    name, title = "peak", "Highest value"

    @property
    def outputs(self):
        return {
            "peak_time": Output("time of the highest value", unit="time"),
            "excess": Output("departure from the mean", unit="data", dims=(TIME,)),
            **SIGNIFICANCE,
            **COVERAGE,
        }

    def _scan(self, values, sigma=None):
        found = Engine(self.noise, self.n_time).scan(values, sigma)
        excess = values - values.mean(axis=0)
        peak = self.options.skip + excess[self.options.skip :].argmax(axis=0)
        statistic = excess[self.options.skip :].max(axis=0) / np.sqrt(found["lrv"])
        peak_time = np.where(found["status"] == Status.TESTED, peak, np.nan)
        return found | {"excess": excess.T, "peak_time": peak_time, "statistic": statistic}

    def table(self):
        return self._simulate()[0]

    @simulated
    def _simulate(self, simulation):
        def statistics(series):
            found = self._scan(series, np.ones(series.shape[1]) if self.noise.known else None)
            return found["statistic"][:, None], found["ar_sum"]

        return simulation.tables(statistics)

    def answer(self, values, table, sigma=None):
        found = self._scan(values, sigma)
        p_value = table.p_values(found["statistic"], found["ar_sum"], 0)
        return found | {"p_value": p_value, "significant": p_value <= self.options.alpha}


@array_function(PeakOptions)
def peak_test(data, axis, options) -> msx.Result:
    """Test the highest value."""
    return run(Peak, data, axis, options)


@field_method(PeakOptions)
def peak(self, field, options) -> xr.Dataset:
    """Is the highest value too high?"""
    return map_method(Peak, field, options)


@pytest.fixture
def tas(monkeypatch):
    monkeypatch.setattr(msx.TrendAccessor, "peak", peak, raising=False)
    values = np.random.default_rng(0).normal(size=(40, 3))
    values[25, 0], values[:, 2] = 30, np.nan
    coords = {"time": xr.date_range("1981", periods=40, freq="YS"), "x": [1, 2, 3]}
    return xr.DataArray(values, coords, name="tas", attrs={"units": "K"})


def test_a_new_method_runs_on_arrays_and_lazily_on_fields(tas, no_compute):
    plain = peak_test(tas.values, 0, n_sim=200, sigma=[1, 2, 3])
    with no_compute():
        maps = tas.chunk(x=2, time=9).mstrend.peak(n_sim=200, sigma=tas.x)
    assert plain.significant.tolist() == [True, False, False]
    assert plain.status.tolist() == [0, 0, Status.NO_DATA]
    assert list(maps) == list(plain) and maps.p_value.chunks
    for name, values in plain.items():
        assert_allclose(maps[name], values + 1981 * (name == "peak_time"), atol=1e-14)
    assert (maps.peak_time[0], maps.peak_time.units, maps.excess.units) == (2006, "year", "K")
    assert "tested 2 of 3 cells" in (said := msx.summary(maps)) and "50.0% significant" in said
    assert maps.excess.dims == tas.dims and maps.attrs["msx_sigma"] == "given"


def test_a_new_option_is_a_checked_keyword_an_attribute_and_a_flag(tas, tmp_path, monkeypatch):
    for function in (peak_test, tas.mstrend.peak):
        assert inspect.signature(function).parameters["skip"].default == 0
        assert "skip : int, default=0\n    Steps to pass over at the start." in function.__doc__
    with pytest.raises(ValueError, match="skip must be a whole number from 0 to 10"):
        tas.mstrend.peak(skip=11)
    monkeypatch.setitem(COMMANDS, "peak", Command("", "", "", PeakOptions))
    monkeypatch.chdir(tmp_path)
    tas.to_netcdf("in.nc")
    assert main(["peak", "in.nc", "-o", "out.nc", "--skip", "4", "--n-sim", "200"]) == 0
    written = xr.load_dataset("out.nc")
    assert written.attrs["msx_skip"] == 4 and "skip=4" in written.attrs["history"]
    assert_allclose(written.tas_p_value, peak_test(tas.values, 0, skip=4, n_sim=200).p_value)


def test_a_new_option_is_in_the_key_of_the_null_table():
    def table(**options):
        return Peak(PeakOptions(n_sim=100, **options), 30).table().reaching()

    assert table(skip=1) is table(skip=1, alpha=0.2, variance_factor=2)
    assert not np.array_equal(table(skip=1).quantiles, table(skip=9).quantiles)
    assert table(sigma=1.0) is table(sigma=2.0) is not table()


def test_an_option_that_is_not_in_the_key_cannot_reach_the_table():
    tables = []
    for factor in (1, 4):
        clear_cache()
        tables.append(Peak(PeakOptions(n_sim=100, variance_factor=factor), 30).table().reaching())
    assert tables[0] is not tables[1]
    assert np.array_equal(tables[0].quantiles, tables[1].quantiles)


def test_questions_about_one_test_share_its_table(tas, no_tables, monkeypatch):
    options = {"n_sim": 100, "method": "published", "q": 10}
    tas = tas[:, :2]
    (
        tas.mstrend.test(**options),
        tas.mstrend.band(n_sim=100),
        tas.mstrend.test(deriv=2, n_sim=100),
        tas.mstrend.compare(across="x", **options),
    )
    monkeypatch.delattr(Simulation, "tables")
    assert tas.mstrend.periods(alpha=0.1, **options).status.max() == 0
    assert tas.mstrend.windows(signed_ends=True, **options).status.max() == 0
    assert tas.mstrend.intervals(minimal=False, **options).attrs["n_untested"] == 0
    assert tas.mstrend.shape_test(shape="linear", n_sim=100).status.max() == 0
    assert tas.mstrend.cluster(across="x", n_clusters=2, **options).status == 0
    assert tas.mstrend.compare(across="x", reference=2, **options).status.max() == 0
    with pytest.raises(AttributeError, match="tables"):
        tas.mstrend.test(deriv=2, **options)
