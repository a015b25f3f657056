"""The public docstrings are in numpydoc form, list every result, and keep to their interface."""

import inspect
import re

import numpy as np
import pytest
import xarray as xr

import msx
from msx.cli import main
from msx.cli.commands import COMMANDS
from msx.methods.common.docstrings import sections

pytest.importorskip("matplotlib")
validate = pytest.importorskip("numpydoc.validate").validate

METHODS = [name for name in vars(msx.TrendAccessor) if not name.startswith("_")]
PUBLIC = {f"msx.{name}": getattr(msx, name) for name in msx.__all__ if name != "__version__"}
PUBLIC |= {f"msx.plot.{name}": getattr(msx.plot, name) for name in msx.plot.__all__}
PUBLIC |= {f"msx.TrendAccessor.{name}": getattr(msx.TrendAccessor, name) for name in METHODS}

#: These two ask for the quotes to stand on lines of their own.
LAYOUT = {"GL01", "GL02"}
#: An enumeration is not called with the arguments of its metaclass, and the options for tables are
#: listed one by one though the signature gathers them.
EXCUSED = {"msx.Status": {"PR01"}, "msx.open_dataset": {"PR02"}}


@pytest.mark.parametrize("name", PUBLIC)
def test_numpydoc_accepts_it(name):
    ignored = LAYOUT | EXCUSED.get(name, set())
    assert [each for each in validate(name)["errors"] if each[0] not in ignored] == []


@pytest.mark.parametrize("name", [k for k, each in PUBLIC.items() if inspect.isfunction(each)])
def test_each_default_is_stated(name):
    doc = inspect.getdoc(PUBLIC[name])
    for each in inspect.signature(PUBLIC[name]).parameters.values():
        if each.default is not each.empty:
            said = "optional" if each.default is None else f"default={each.default!r}"
            assert re.search(rf"^{each.name} :[^\n]*(\n    )?.*{re.escape(said)}$", doc, re.M), each


@pytest.mark.parametrize("name", PUBLIC)
def test_python_does_not_speak_of_flags(name):
    assert not re.search(r"\bflags?\b|(?<![-\w])--[a-z]", PUBLIC[name].__doc__)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_command_does_not_speak_of_python(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    text = capsys.readouterr().out
    assert not re.search(r"[Aa]rray|Dataset|DataFrame|Python|\w=|`", text)
    assert text.index("main options:") < text.index("other options of the method:")


@pytest.mark.parametrize("name", METHODS)
def test_a_method_has_few_main_parameters_and_its_references(name):
    parts = sections(inspect.getdoc(getattr(msx.TrendAccessor, name)))
    assert len(re.findall(r"^\w+ :", parts["Parameters"], re.M)) <= 12
    assert re.search(r"\(\d{4}\)\. ", parts["References"])


RANDOM = np.random.default_rng(0)
DATA = xr.DataArray(RANDOM.normal(9, 1, (40, 3)), {"year": np.arange(1961, 2001)}, ("year", "x"))
CONTROL = xr.DataArray(RANDOM.normal(9, 1, (99, 3)), {"year": 1 + np.arange(99)}, ("year", "x"))
TREND = [{"covariates": DATA[:, 0] ** 2}, {"control": CONTROL}, {"members": "x"}]
CALLS = {
    **dict.fromkeys(("test", "periods", "windows", "intervals"), TREND),
    "slope": [*TREND, {"percent": True}, {"members": "x", "observed": DATA[:, 0]}],
    "rates": [*TREND, {"percent": True}],
    "lrv": [{"method": "calibrated"}],
    "compare": [{"across": "x", "intervals": True}, {"reference": DATA[:, 0] ** 2}],
    "cluster": [{"across": "x", "intervals": True}],
    "breaks": [{"max_breaks": 2}],
    "band": [{"pointwise": True}],
    "shape_test": [{"shape": "linear", "fitted": True}],
    "spectral_test": [{"tolerance": 1, "local_estimates": True}],
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", sorted(set(METHODS) - {"detrend"}))
def test_the_results_that_are_listed_are_those_that_it_gives(name):
    method, given = getattr(DATA.mstrend, name), set()
    for options in CALLS[name]:
        simulates = name != "lrv" and not (name == "slope" and "members" in options)
        result = method(**options, **({"n_sim": 100} if simulates else {}))
        given |= {*result, *getattr(result, "coords", ())} - {"x"}
    heads = re.findall(r"^    - (.*?):", sections(method.__doc__)["Returns"], re.M | re.S)
    listed = set(re.findall(r"``(\w+)``", " ".join(heads)))
    assert listed <= given and set(result) - {"x"} <= listed
    assert given - listed <= {
        *("year", "covariate", "lag", "centre_time", "x_other", "interval", "break"),
        *("group", "group_other", "linkage_row", "linkage_column"),
    }
