import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msx.time.season_names import check_seasons, parse_seasons, read_season


@pytest.mark.parametrize(
    ("given_as", "name"),
    [
        ("djf", "DJF"),
        ([1, 2, 12], "DJF"),
        (np.array([6, 7, 8, 9]), "JJAS"),
        (range(3, 6), "MAM"),
        ("Oct-Mar", "ONDJFM"),
        ("11-2", "NDJF"),
        ("July", "Jul"),
        ("S", "Sep"),
        (7, "Jul"),
        ((1, 7), "Jan+Jul"),
        ("annual", "JFMAMJJASOND"),
    ],
)
def test_one_season(given_as, name):
    assert str(check_seasons("season", given_as)) == name


def test_several_seasons():
    assert list(map(str, check_seasons("season", ["DJF", 7, [3, 4]]))) == ["DJF", "Jul", "MA"]
    assert list(map(str, check_seasons("season", ["DJF"]))) == ["DJF"]
    assert list(map(str, parse_seasons("DJF, 6-8"))) == ["DJF", "JJA"]
    assert str(parse_seasons("12,1,2")) == "DJF"


@pytest.mark.parametrize(
    "value", ["J", "DFJ", "winter", "", 0, 13, 1.5, True, [], [1, 1], ["JJA", [6, 7, 8]], "1-2-3"]
)
def test_what_is_no_season_is_refused(value):
    with pytest.raises(ValueError, match=r"season.*; "):
        check_seasons("season", value)


@pytest.mark.slow
@given(st.sets(st.integers(1, 12), min_size=1))
def test_a_name_reads_back(months):
    season = read_season(months)
    assert {month + 1 for month in season.months} == months
    assert read_season(str(season)) == season
