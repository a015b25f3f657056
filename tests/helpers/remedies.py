"""Do what an error message says."""

import re

import numpy as np
import xarray as xr

_CALLS = re.compile(r"(?<=\s)(?:\.\w+\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))+")


def mended(data, message):
    """`data` after each chain of calls that the message spells out, one result for each."""
    return [
        eval("ds" + calls, {"ds": data, "xr": xr, "np": np}) for calls in _CALLS.findall(message)
    ]


def keywords(message):
    """Each ``name=value`` that the message offers after its semicolon."""
    remedy = _CALLS.sub("", message.partition(";")[2])
    return [{name: eval(value)} for name, value in re.findall(r"(\w+)=('\w+'|\d+)", remedy)]
