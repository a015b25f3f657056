"""Each remedy that a refusal names is applied, and works."""

import numpy as np
import pytest
import xarray as xr

import msx
from tests.helpers.rises import KNOWN, YEARS, rise
from tests.helpers.samples import QUICK

DATA = rise().assign_coords(x=[1, 2, 3])
OTHER = rise(0.2, seed=1).assign_coords(x=[1, 2, 3])
MONTHS = rise(steps=12 * 14, freq="MS")
SIGMA = xr.ones_like(DATA[0]).drop_vars("time")
UNDATED = DATA.assign_coords(time=np.arange(YEARS))


def slope(data, **options):
    return data.mstrend.slope(**KNOWN | options)


def against(reference, data=DATA, **options):
    return data.mstrend.compare(reference=reference, **QUICK, **options)


def both(data):
    return xr.Dataset({"a": data, "b": data})


CASES = {  # the words of the remedy: the call, what is refused, and each way of following it
    "pass seasonal='anomalies'": (
        lambda seasonal: MONTHS.mstrend.lrv(seasonal=seasonal),
        "annual",
        ["anomalies"],
    ),
    "astype(float) if it holds numbers": (
        slope,
        DATA.astype(str),
        [DATA.astype(str).astype(float)],
    ),
    "its .real or its abs()": (slope, DATA + 0j, [(DATA + 0j).real, abs(DATA + 0j)]),
    "convert text to numbers": (
        slope,
        both(DATA.astype(str)),
        [both(DATA.astype(str)).astype(float)],
    ),
    "name their time dimension with dim=": (
        lambda dim: slope(both(DATA).assign_coords(step=range(30)), dim=dim),
        "step",
        ["time"],
    ),
    "delete it from .attrs": (slope, DATA.assign_attrs(scale_factor=[1, 2]), [DATA]),
    "add one, or pass a DataArray": (
        lambda sigma: slope(both(DATA), sigma=sigma),
        SIGMA.to_dataset(name="a"),
        [both(SIGMA), SIGMA],
    ),
    "pass a number, or a DataArray": (lambda s: slope(DATA, sigma=s), [1, 2], [1, SIGMA]),
    "as with .isel({'run': 0})": (
        against,
        OTHER.expand_dims(run=2),
        [OTHER.expand_dims(run=2).isel({"run": 0})],
    ),
    "use .reindex_like or .interp_like": (
        against,
        OTHER[:, ::2],
        [OTHER[:, ::2].reindex_like(DATA), OTHER[:, ::2].interp_like(DATA)],
    ),
    "give it the cells {'x': 3}": (against, rise(cells=2), [rise(cells=3, seed=1)]),
    "sort both with .sortby('name')": (
        lambda order: against(
            order(OTHER.drop_vars("x").assign_coords(name=("x", list("cab")))),
            order(DATA.drop_vars("x").assign_coords(name=("x", list("bac")))),
        ),
        lambda each: each,
        [lambda each: each.sortby("name")],
    ),
    "rename one, select the variables that both have, or pass one variable of each": (
        lambda pair: against(*pair),
        (both(OTHER).rename(b="c"), both(DATA)),
        [(both(OTHER), both(DATA)), (both(OTHER)[["a"]], both(DATA)[["a"]]), (OTHER, DATA)],
    ),
    "select the same period": (
        against,
        rise(steps=70, seed=1),
        [rise(steps=70, seed=1).sel(time=slice("1951", "2010"))],
    ),
    "shorter steps to the other's with .resample": (
        lambda reference: against(reference, MONTHS[:YEARS]),
        rise(steps=1826, freq="D"),
        [rise(steps=1826, freq="D").resample(time="MS").mean()],
    ),
    "same kind of time coordinate with .assign_coords": (
        against,
        OTHER.drop_vars("time"),
        [OTHER.drop_vars("time").assign_coords(time=DATA.time)],
    ),
    "to the data's steps with .interp_like": (
        lambda reference: against(reference, UNDATED),
        (finer := rise(steps=120, seed=1).assign_coords(time=np.arange(120) / 2)),
        [finer.interp_like(UNDATED)],
    ),
    "give one that matches exactly one": (lambda label: against(label, across="x"), 7, [2]),
    "along the dimension that across= names": (lambda dim: against(2, across=dim), None, ["x"]),
    "use xarray.concat, .stack or Dataset.to_dataarray": (
        lambda data: data.mstrend.compare(across="variable", **QUICK),
        DATA,
        [
            xr.concat([DATA, OTHER], "variable"),
            DATA.stack(variable=["x"]),
            xr.Dataset({"a": DATA, "b": OTHER}).to_dataarray(),
        ],
    ),
    ".rename(slope='...')": (
        slope,
        DATA.rename(x="slope"),
        [DATA.rename(x="slope").rename(slope="s")],
    ),
    ".rename(lag='...')": (lambda data: data.mstrend.lrv(), DATA.rename(x="lag"), [DATA]),
    "as in result['a_p_value']": (
        lambda pick: msx.fdr(pick(slope(both(DATA)))),
        lambda result: result,
        [lambda result: result["a_p_value"]],
    ),
    "returns with intervals=True": (
        lambda intervals: msx.interval_table(against(OTHER, intervals=intervals)),
        False,
        [True],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("words", CASES)
def test_the_remedy_works(words):
    call, refused, remedies = CASES[words]
    with pytest.raises((TypeError, ValueError)) as refusal:
        call(refused)
    assert words in str(refusal.value)
    for remedy in remedies:
        result = call(remedy)
        statuses = [result[name] for name in result if name.endswith("status")]
        assert len(result) and all((status == 0).any() for status in statuses)


def test_a_short_selection_is_not_sent_to_anomalies():
    winters = MONTHS.sel(time=MONTHS.time.dt.month.isin([12, 1, 2]))
    with pytest.raises(ValueError, match="use a longer record") as refusal:
        winters.mstrend.lrv()
    assert "anomalies" not in str(refusal.value)


@pytest.mark.slow
def test_n_clusters_lists_the_clusters_that_were_left_out():
    apart = rise(0, cells=22) + xr.DataArray(np.outer(range(YEARS), range(22)), dims=DATA.dims) / 4
    options = {"across": "x", "intervals": True, "n_sim": 200}
    with pytest.warns(UserWarning, match="pass n_clusters=22"):
        assert msx.interval_table(apart.mstrend.cluster(**options)).group_other.max() == 19
    table = msx.interval_table(apart.mstrend.cluster(**options, n_clusters=22))
    assert table.group_other.max() == 21
