"""A table as people save it gives the Dataset of a clean one, or says what is unclear."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx.cf.description import describe

RNG = np.random.default_rng(0)
DAYS = pd.date_range("1990-01-01", periods=40, freq="D")
WIDE = pd.DataFrame(
    {"Zürich": RNG.normal(0, 4, 40).round(2), "Sion": RNG.normal(1500, 200, 40).round(1)}, DAYS
).rename_axis("date")
WIDE.iloc[[0, 7], 0] = np.nan
YEARS = np.arange(1981, 2011)
LONG = pd.concat(
    pd.DataFrame(
        {
            "station": name,
            "lat": 46.5 + k,
            "lon": 7.25 - k,
            "elevation (m)": 500 * k,
            "year": YEARS[k:],
            "flow": RNG.normal(9, 3, 30 - k).round(2),
        }
    )
    for k, name in enumerate(["Bern", "La Dôle", "Sion"])
)
MONTHS = pd.DataFrame(
    RNG.normal(9, 3, (30, 12)).round(1),
    YEARS,
    pd.date_range("2000", periods=12, freq="MS").strftime("%b"),
).rename_axis("Year")


@pytest.fixture
def opened(tmp_path):
    def of(content, name="table.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return msx.open_dataset(tmp_path / name, **options).compute()

    return of


def assumed(data):
    return "; ".join(each.text for each in describe(data, None).assumptions)


def aligned(table):
    return table.reset_index().to_string(index=False, na_rep="")


SAVED = {
    "clean": WIDE.to_csv(),
    "byte-order mark": WIDE.to_csv().encode("utf-8-sig"),
    "UTF-16 with tabs": WIDE.to_csv(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 without a mark": WIDE.to_csv().encode("utf-16-be"),
    "German Excel": WIDE.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y").encode("cp1252"),
    "quoted decimal commas": WIDE.to_csv(decimal=","),
    "thousands": WIDE.map("{:,.2f}".format).to_csv(),
    "American": WIDE.to_csv(date_format="%m/%d/%Y %I:%M %p", na_rep="#N/A"),
    "names of months": WIDE.to_csv(date_format="%d-%b-%Y", na_rep="NA"),
    "in words": WIDE.to_csv(date_format="%B %d, %Y", na_rep="-"),
    "time zone": WIDE.to_csv(date_format="%Y-%m-%dT00:00:00+01:00"),
    "title and notes": f"Daily, 1990\n\nExported,2024-01-05\n{WIDE.to_csv()}\n,,\nSource: us\n",
    "comments": "# station data\n# 2 stations, 40 days\n"
    + WIDE.to_csv().replace("\n1990-01-20", "\n# new sensor\n\n1990-01-20"),
    "commented header": "# " + WIDE.to_csv(),
    "sep line": "sep=;\n" + WIDE.to_csv(sep=";"),
    "blanks": WIDE.to_csv(sep=" ", na_rep="NaN"),
    "aligned with empty cells": aligned(WIDE),
    "last first, with totals": WIDE[::-1].to_csv() + "Total,12.5,60000\n",
    "repeated header": WIDE[:20].to_csv() + WIDE[20:].to_csv(),
    "row numbers": WIDE.reset_index().to_csv(),
    "unnamed dates": WIDE.rename_axis(None).to_csv(),
    "year, month and day": WIDE.set_index([DAYS.year, DAYS.month, DAYS.day])
    .rename_axis(["YEAR", "Month", "day"])
    .to_csv(),
    "Unicode minus": WIDE.to_csv(date_format="%Y/%m/%d").replace("-", "\u2212"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_wide_table(opened, form):
    data = opened(SAVED[form])
    assert list(data) == list(WIDE)
    assert_array_equal(data.to_dataframe().index, DAYS)
    assert_array_equal(data.to_dataframe(), WIDE)


@given(
    st.lists(
        st.floats(-1e7, 1e7).map(lambda x: round(x, 5)) | st.just(np.nan), min_size=5, max_size=30
    ),
    st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|.", " .", " ,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_numbers_come_back_as_they_were_written(tmp_path_factory, values, marks, encoding):
    table = pd.DataFrame({"débit": [0.25, *values]}, 1950 + np.arange(len(values) + 1)).rename_axis(
        "year"
    )
    path = tmp_path_factory.mktemp("table") / "table.txt"
    table.to_csv(path, sep=marks[0], decimal=marks[1], encoding=encoding, na_rep="NA")
    assert_array_equal(msx.open_dataset(path, missing="none")["débit"], table["débit"])


@pytest.mark.parametrize(
    "form", ["plain", "shuffled", "capitals", "with codes and flags", "named by numbers"]
)
def test_a_long_table_has_its_stations_positions(opened, form):
    table, options, names = LONG, {}, ["Bern", "La Dôle", "Sion"]
    if form == "shuffled":
        table = LONG.sample(frac=1, random_state=0)[list(LONG)[::-1]]
    elif form == "capitals":
        table = LONG.rename(columns=str.upper)
    elif form == "with codes and flags":
        table = LONG.assign(
            river=LONG.station + " river", quality=np.resize(["A", "B", ""], len(LONG))
        )
    elif form == "named by numbers":
        names, options = ["0101", "0102", "0210"], {"by": "GAUGE_X"}
        table = LONG.assign(
            station=LONG.station.map(dict(zip(LONG.station.unique(), names, strict=True)))
        ).rename(columns={"station": "gauge_x"})
    data = opened(table.to_csv(index=False), **options)
    data = data.rename({name: name.lower() for name in data.variables})
    assert list(data) == ["flow"] and data[data.flow.dims[0]].values.tolist() == names
    assert_array_equal(data.flow, LONG.pivot(index="station", columns="year", values="flow"))
    assert data.lat.values.tolist() == [46.5, 47.5, 48.5] and data.lon.units == "degrees_east"
    assert data.coords["elevation (m)"].values.tolist() == [0, 500, 1000]


def test_a_year_to_a_row(opened):
    expected = MONTHS.to_numpy().ravel()
    data = opened(MONTHS.assign(Annual=MONTHS.mean(axis=1)).to_csv())
    assert_array_equal(data.value, expected)
    assert_array_equal(data.time, pd.date_range("1981", periods=360, freq="MS"))
    assert_array_equal(opened(MONTHS[sorted(MONTHS)].to_csv()).value, expected)
    assert_array_equal(
        opened(MONTHS.set_axis(range(1, 13), axis=1).to_csv(sep=" ")[:-9], "a.txt").value[:-2],
        expected[:-2],
    )
    both = pd.concat({"A": MONTHS, "B": MONTHS + 1}, names=["site"])
    assert_allclose(opened(both.to_csv()).value.sel(site="B"), expected + 1)
    water = opened(MONTHS[[*MONTHS.columns[9:], *MONTHS.columns[:9]]].to_csv())
    assert water.value.sel(time="1980-10-01") == MONTHS.Oct[1981]


def test_a_wide_table_with_units_or_positions_in_its_header(opened):
    head, body = WIDE.to_csv().split("\n", 1)
    data = opened(f"{head}\n,degC,[m3/s]\n{body}")
    assert [each.units for each in data.values()] == ["degC", "m3/s"]
    data = opened(f"{head}\nlatitude,47.4,46.2\nlongitude,8.5,7.4\n{body}")
    assert data.value.dims == ("station", "date") and data.longitude.values.tolist() == [8.5, 7.4]
    assert opened(WIDE.to_csv(), by="site").value.dims == ("site", "date")
    named = opened(WIDE.rename(columns={"Sion": "flow (m3/s)"}).to_csv())["flow (m3 per s)"]
    assert named.units == "m3/s"


def test_a_workbook(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["Daily values"]}).to_excel(book, sheet_name="About", index=False)
        WIDE.to_excel(book, sheet_name="Daily", startrow=2, startcol=1)
        LONG.to_excel(book, sheet_name="Yearly", index=False)
    assert_array_equal(msx.open_dataset(path).to_dataframe(), WIDE)
    assert "on the sheet 'Daily'" in assumed(msx.open_dataset(path))
    assert msx.open_dataset(path, group="Yearly").flow.shape == (3, 30)
    with pytest.raises(ValueError, match="no sheet 'Monthly'"):
        msx.open_dataset(path, group="Monthly")


def yearly(*values, head="year,flow", date="{}"):
    return "\n".join(
        [head, *(f"{date.format(1950 + k)}{head[4]}{each}" for k, each in enumerate(values))]
    )


AMBIGUOUS = {  # the file, what the message says, the option that settles it, and the values then
    "day or month": (
        yearly(1, 2, 3, head="date,flow", date="01/02/{}"),
        "line 2.*dayfirst=True",
        {"dayfirst": True},
        [1, 2, 3],
    ),
    "-999": (
        yearly(1, -999, 3, -999),
        "2 of its rows.*line 3.*missing=-999",
        {"missing": -999},
        [1, np.nan, 3, np.nan],
    ),
    "-99.9": (
        yearly(1, -99.9, -3, -99.9),
        "missing=-99.9",
        {"missing": "none"},
        [1, -99.9, -3, -99.9],
    ),
    "9999": (yearly(1, 9999, 3), "missing=9999", {"missing": 9999}, [1, np.nan, 3]),
    "a word": (
        yearly(1, "trace", 3),
        "line 3 has 'trace'.*missing='trace'",
        {"missing": "trace"},
        [1, np.nan, 3],
    ),
    "two rows": (
        yearly(1, 2, 3) + "\n1951,4",
        "lines 3 and 5 both have 1951.*duplicates='mean'",
        {"duplicates": "mean"},
        [1, 3, 3],
    ),
    "thousands": (
        yearly("1.120", 963, 840, head="year;flow"),
        "decimal='comma'",
        {"decimal": "comma"},
        [1120, 963, 840],
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(opened, case):
    text, message, options, values = AMBIGUOUS[case]
    with pytest.raises(ValueError, match=message):
        opened(text)
    assert_array_equal(opened(text, **options).flow, values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("name,colour\nA,red\nB,blue", "no column of dates"),
        ("site,1990,1991\nA,1.5,2.5\nB,3.5,4.5\nC,1.5,0.5", "transpose"),
        (yearly(1, 2, "3,5", 4), "line 4 has a value in column 3"),
        (yearly(1, 2, 3, 4).replace("1951", "195l"), "line 3 has values, but '195l'"),
        (yearly(1, 2, 3, head="date,flow", date="{}-02-30"), "line 2 has '1950-02-30'"),
        ("year a b\n1950 1 2\n1951 3\n1952 5 6\n1953 7 8", "line 3 has 2 cells"),
        ("year,a,A\n1950,1,2\n1951,3,4", "two columns are called"),
        (
            LONG.to_csv(index=False).encode().replace(b"Bern", b"B\xe9rn", 1),
            "line 2 has a character",
        ),
        (
            LONG.assign(station=LONG.station.where(LONG.year < 2010)).to_csv(index=False),
            "write the name in every row",
        ),
        (pd.concat([LONG.assign(element=each) for each in "AB"]).to_csv(index=False), "by="),
    ],
)
def test_refusals(opened, text, message):
    with pytest.raises(ValueError, match=f"table.csv: .*{message}"):
        opened(text)


def test_what_only_looks_ambiguous_is_read(opened):
    monthly = pd.DataFrame(
        {"flow": range(36)}, pd.date_range("1990", periods=36, freq="MS", name="date")
    )
    for form in "%d/%m/%Y", "%m/%d/%Y", "%b-%y", "%Y-%m", "%m/%Y":
        assert_array_equal(opened(monthly.to_csv(date_format=form)).date, monthly.index)
    assert_array_equal(opened(yearly(95, 99, 100, 99)).flow, [95, 99, 100, 99])
    both = pd.concat([LONG.assign(element=each) for each in "AB"]).to_csv(index=False)
    assert opened(both, by=["station", "element"]).flow.shape == (6, 30)
    assert opened("date,flow\n18264,1\n18265,2\n18266,2").date[0] == np.datetime64("1950-01-01")
    assert opened("1950 1.5\n1951 2.5\n1952 2", "plain.txt").column_2.values.tolist() == [
        1.5,
        2.5,
        2,
    ]
    russian = yearly(1, 2, head="year,Средняя температура воздуха на станции").encode("cp1251")
    assert "температура" in next(iter(opened(russian)))
    assert "Łódź" in opened(yearly(1, 2, head="year,Łódź").encode("cp1250"), encoding="cp1250")


@pytest.mark.parametrize("form", ["%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%d,%H:%M"])
def test_times_of_day(opened, form):
    hours = pd.date_range("1990-01-01", periods=500, freq="h")
    head = "date,time,flow" if "," in form else "date,flow"
    assert_array_equal(opened("\n".join([head, *hours.strftime(form + ",1")])).date, hours)


def test_several_tables_are_joined_along_time(tmp_path):
    WIDE[25:].to_csv(tmp_path / "a.csv")
    WIDE[:25].to_csv(tmp_path / "b.csv", sep=";")
    assert_array_equal(msx.open_dataset(tmp_path / "*.csv").to_dataframe(), WIDE)


def test_options_of_tables_are_refused_for_other_files(tmp_path):
    xr.Dataset.from_dataframe(WIDE).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(ValueError, match="missing has no effect"):
        msx.open_dataset(tmp_path / "a.nc", missing=-999)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("msx.io.extras.find_spec", lambda name: None)
    for name, start, extra in ("a.xlsx", b"PK", "excel"), ("a.tif", b"II*\0", "raster"):
        (tmp_path / name).write_bytes(start)
        with pytest.raises(ImportError, match=rf"msx\[{extra}\]"):
            msx.open_dataset(tmp_path / name)
