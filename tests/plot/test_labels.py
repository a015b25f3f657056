"""Stations that data variables describe, units in words, and the remedies for a picture."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import msx
from tests.helpers.rises import KNOWN, rise

pytest.importorskip("matplotlib")
from matplotlib.figure import Figure

pytestmark = pytest.mark.slow

PLACES = {"station_lon": [16.4, 13.4, 24.9], "station_lat": [48.2, 52.5, 60.2]}
NAMES = ["Wien", "Berlin", "Helsinki"]


def stations(**attrs):
    described = PLACES | {"name": np.array(NAMES, "S")}
    return rise(**attrs).to_dataset().assign({k: ("x", v) for k, v in described.items()})


def axes():
    return Figure().add_subplot()


@pytest.mark.parametrize(
    ("attrs", "label"),
    [({"units": "dBZ"}, "(dBZ per decade)"), ({"units": "deg C"}, "(deg C per decade)")],
)
def test_stations_are_mapped_and_named_with_the_units_as_given(attrs, label):
    ax = msx.plot.significance_map(stations(**attrs).mstrend.test(**KNOWN), ax=axes())
    painted = next(each for each in ax.collections if each.colorbar)
    assert_array_equal(painted.get_offsets().T, list(PLACES.values()))
    assert [text.get_text() for text in ax.texts] == NAMES
    assert painted.colorbar.ax.get_ylabel().endswith(label)


def test_stations_without_positions_are_charted_by_name(tmp_path):
    maps = stations().drop_vars(list(PLACES)).mstrend.test(**KNOWN)
    (ax,) = msx.plot.save_maps(maps, tmp_path / "chart.png").axes
    assert [text.get_text() for text in ax.get_xticklabels()] == NAMES


def test_the_remedies_give_a_picture():
    data = stations()
    maps = data.mstrend.test(**KNOWN)
    for words, refused, remedy in [
        (
            "set_coords",
            (maps.reset_coords(), {}),
            (maps.reset_coords().set_coords([*PLACES, "name"]), {}),
        ),
        ("isel", (maps.expand_dims(run=2), {}), (maps.expand_dims(run=2).isel(run=0), {})),
        (
            "stipple=msx.fdr",
            (maps, {"stipple": "field"}),
            (maps, {"stipple": msx.fdr(maps.v_p_value)}),
        ),
        ("one of: v", (maps, {"variable": "w"}), (maps, {"variable": "v"})),
        ("whole Dataset", (maps.v_slope, {}), (maps, {})),
        ("in degrees", (maps.assign_coords(station_lat=maps.station_lat * 100), {}), (maps, {})),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            msx.plot.significance_map(refused[0], **refused[1], ax=axes())
        assert len(msx.plot.significance_map(remedy[0], **remedy[1], ax=axes()).texts) == 3
    with pytest.raises(ValueError, match=r"use msx\.plot\.series"):
        msx.plot.significance_map(maps.isel(x=0), ax=axes())
    assert_array_equal(
        msx.plot.series(data.isel(x=0), ax=axes()).lines[0].get_ydata(), data.v[:, 0]
    )
