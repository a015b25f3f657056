"""Ensemble members in separate files: which files form a member, and how they are stacked."""

import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from msx.cf.assumptions import attached
from msx.io.opening import open_dataset
from tests.helpers.netcdf_files import grid
from tests.helpers.time_axes import dates, planned, series, with_bounds

EARLY, LATE, WHOLE = (1950, 1969), (1970, 1979), (1950, 1979)


def run(number, span=WHOLE, name="v", **attrs):
    """Yearly data whose values give away its member and its year."""
    years = np.arange(span[0], span[1] + 1)
    data = grid(years - 1900, "years since 1900-01-01").assign_attrs(attrs)
    data.v.values = np.tile(10_000.0 * number + years[:, None], 2)
    return data.rename(v=name)


def opened(folder, files, members="member", **options):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        data.to_netcdf(folder / name)
    return open_dataset([folder / name for name in files], members=members, **options)


def check(ensemble, labels, numbers, name="v", dim="member"):
    assert ensemble[dim].values.tolist() == labels
    expected = 10_000 * np.array(numbers)[:, None] + np.arange(1950, 1980)
    assert_array_equal(ensemble[name].isel(x=0).transpose(dim, "time"), expected)


def notes(ensemble):
    return attached(ensemble.time.variable)


@pytest.mark.parametrize(
    ("early", "late", "labels"),
    [
        ("tas_r{n}_1950-1969.nc", "tas_r{n}_1970-1979.nc", ["r1", "r2", "r10"]),
        ("run{n}/old.nc", "run{n}/new.nc", ["run1", "run2", "run10"]),
        ("hist/{n}/tas.nc", "ssp/{n}/tas.nc", ["1", "2", "10"]),
        ("b.B20TR.{n:03}.195001.nc", "b.BRCP85_x.{n:03}.197001.nc", ["001", "002", "010"]),
        ("e{n}y1950.nc", "e{n}y1970.nc", ["1", "2", "10"]),
        ("t_hist_m{n}.nc", "t_ssp_585_m{n}.nc", ["m1", "m2", "m10"]),
    ],
)
def test_parts_in_time_are_grouped_by_their_names(early, late, labels, tmp_path):
    names = {early: EARLY, late: LATE}
    files = {k.format(n=n): run(n, span) for n in (10, 2, 1) for k, span in names.items()}
    ensemble = opened(tmp_path, files)
    check(ensemble, labels, [1, 2, 10])
    assert ensemble.height.dims == ("x",) and ensemble.v.chunksizes["member"] == (1, 1, 1)
    assert [note.remedy for note in notes(ensemble) if "names" in note.text] == [""]


def test_members_may_be_cut_at_different_years(tmp_path):
    cuts = {1: [EARLY, LATE], 2: [(1950, 1954), (1955, 1974), (1975, 1979)], 3: [WHOLE]}
    files = {f"r{n}_{a}-{b}.nc": run(n, (a, b)) for n, spans in cuts.items() for a, b in spans}
    check(opened(tmp_path, files), ["r1", "r2", "r3"], [1, 2, 3])


def test_a_label_may_take_several_words(tmp_path):
    names = ["A_r1", "A_r2", "B-x_r1"]
    files = {f"{k}_{s[0]}.nc": run(n, s) for n, k in enumerate(names) for s in (EARLY, LATE)}
    check(opened(tmp_path, files), names, [0, 1, 2])


def test_one_step_a_file(tmp_path):
    files = {f"r{n}_{1950 + at}.nc": run(n).isel(time=at) for n in (1, 2) for at in range(3)}
    files = {name: data.drop_vars("height") for name, data in files.items()}
    assert_array_equal(opened(tmp_path, files).v[..., 0] - 1950, np.c_[[1e4, 2e4]] + range(3))


def test_variables_and_cell_areas_in_files_of_their_own(tmp_path):
    def part(n, span, name):
        data = run(n, span, name).drop_vars("height")
        return data.assign_coords(height=2.0) if name == "tas" else data

    spans, names = (EARLY, LATE), ("tas", "pr")
    files = {f"{k}_r{n}_{s[0]}.nc": part(n, s, k) for k in names for n in (1, 2) for s in spans}
    ensemble = opened(tmp_path, files | {"area.nc": run(0)[["height"]].rename(height="areacella")})
    for name in names:
        check(ensemble, ["r1", "r2"], [1, 2], name)
    assert ensemble.areacella.dims == ("x",) and "height" not in ensemble.pr.coords
    assert list(ensemble.tas.encoding["scalar_coords"]) == ["height"]


@pytest.mark.parametrize(
    ("mark", "labels"),
    [
        (lambda ds, n: ds.assign_coords(member=n), [2, 10]),
        (lambda ds, n: ds.assign(v=ds.v.expand_dims(member=[f"m{n}"])), ["m2", "m10"]),
        (lambda ds, n: ds.expand_dims(member_id=[f"m{n}"]), ["m2", "m10"]),
        (lambda ds, n: ds.assign_coords(realization=n), ["2", "10"]),
        (lambda ds, n: ds.assign_attrs(variant_label=f"r{n}i1"), ["r2i1", "r10i1"]),
        (lambda ds, n: ds.assign_attrs(realization=1, physics_version=n), ["r1p2", "r1p10"]),
        (lambda ds, n: ds.assign_attrs(member=n, variant_label="r1"), ["2", "10"]),
        (lambda ds, n: ds.assign_coords(number=0).assign_attrs(realization=n), ["r2", "r10"]),
    ],
)
def test_what_the_files_declare_comes_before_their_names(mark, labels, tmp_path):
    files = {"a_1.nc": (10, EARLY), "a_2.nc": (2, LATE), "b_1.nc": (2, EARLY), "b_2.nc": (10, LATE)}
    ensemble = opened(tmp_path, {k: mark(run(n, span), n) for k, (n, span) in files.items()})
    check(ensemble, labels, [2, 10])
    assert not any("names" in note.text for note in notes(ensemble))
    assert "variant_label" not in ensemble.attrs or ensemble.variant_label == "r1"


def test_different_models_or_experiments_draw_a_warning(tmp_path):
    runs = [("A", "r1", "ssp245"), ("A", "r2", "ssp245"), ("B", "r1", "ssp585")]
    files = {
        f"{n}{span[0]}.nc": run(n, span, source_id=model, variant_label=label, experiment_id=each)
        for n, (model, label, future) in enumerate(runs)
        for span, each in ((EARLY, "historical"), (LATE, future))
    }
    ensemble = opened(tmp_path, files)
    check(ensemble, ["A_r1", "A_r2", "B_r1"], [0, 1, 2])
    with pytest.warns(UserWarning) as caught:
        result = ensemble.mstrend.lrv()
    for words in ("different models (A, B)", "different experiments (ssp245 and ssp585)"):
        assert words in result.msx_assumed and any(words in str(w.message) for w in caught)
    assert not any(note.remedy for note in notes(open_dataset(tmp_path / "[01]*", members="m")))


def test_scalar_coordinates_may_differ_unless_they_locate_the_data(tmp_path):
    files = {f"r{n}.nc": run(n).assign_coords(seed=7 * n, lat=5.0) for n in (1, 2)}
    ensemble = opened(tmp_path, files)
    assert ensemble.seed.values.tolist() == [7, 14] and ensemble.lat.ndim == 0
    with pytest.raises(ValueError, match="differ in 'lat'") as refusal:
        opened(tmp_path, {f"s{n}.nc": run(n).assign_coords(lat=n) for n in (1, 2)})
    assert "members=" not in str(refusal.value)


def several(numbers, span=WHOLE):
    data = xr.concat([run(n, span) for n in numbers], "member", data_vars=["v"])
    return data.assign_coords(member=numbers, seed=("member", 7 * np.array(numbers)))


def test_files_of_several_members_are_joined_along_them(tmp_path):
    files = {"a.nc": several([4, 1], EARLY), "b.nc": several([1, 4], LATE), "c.nc": several([2, 3])}
    ensemble = opened(tmp_path, files)
    check(ensemble, [1, 2, 3, 4], [1, 2, 3, 4])
    assert ensemble.seed.values.tolist() == [7, 14, 21, 28]
    bare = {"a.nc": several([1, 2]), "b.nc": several([3, 4, 5])}
    ensemble = opened(
        tmp_path / "bare", {name: data.drop_vars("member") for name, data in bare.items()}
    )
    check(ensemble, ["a_0", "a_1", "b_0", "b_1", "b_2"], [1, 2, 3, 4, 5])


@pytest.mark.parametrize("spans", [[WHOLE], [EARLY, LATE]])
@pytest.mark.parametrize("dropped", [[], ["member"]])
def test_files_with_the_same_members_are_opened_as_usual(spans, dropped, tmp_path):
    files = {f"{span[0]}.nc": several([2, 1], span).drop_vars(dropped) for span in spans}
    xr.testing.assert_identical(opened(tmp_path, files), open_dataset(tmp_path / "*.nc"))


@pytest.mark.parametrize(
    ("spans", "words"),
    [
        ({"a": EARLY, "b": EARLY, "c": LATE, "d": LATE}, "follow each other in time"),
        ({"1_a": EARLY, "2_b": EARLY, "1_b": LATE, "2_a": LATE}, "leave it open whether"),
        ({"a": EARLY, "b": LATE}, "only one member"),
        ({"t_1950": WHOLE, "t_1960": (1960, 1979)}, "differ only in dates"),
    ],
)
def test_an_unclear_grouping_is_refused_until_the_files_declare_it(spans, words, tmp_path):
    files = {f"{name}.nc": run(n % 2, span) for n, (name, span) in enumerate(spans.items())}
    with pytest.raises(ValueError, match=f"{words}.*scalar coordinate 'member'"):
        opened(tmp_path, files)
    files = {name: data.assign_coords(member=n % 2) for n, (name, data) in enumerate(files.items())}
    ensemble = opened(tmp_path, files)
    assert ensemble.member.values.tolist() == [0, 1]
    assert ensemble.v.count() == sum(data.v.size for data in files.values())
    assert any(note.remedy for note in notes(ensemble)) == (words == "only one member")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a": run(1)}, "a.nc has no dimension 'member'"),
        ({"a": several([1, 2]).rename(member="ens")}, "pass members='ens'"),
        ({"a": run(1, EARLY, realization=1), "b": run(1, LATE, realization=1)}, "one member r1"),
        ({"a": several([1, 2]), "b": several([2, 3])}, "a.nc and .*b.nc .* the member 2"),
        (
            {k: run(1, variant_label="r1", experiment_id=k) for k in ("ssp126", "ssp585")},
            "only one experiment",
        ),
        (
            {f"r{n}_{k}": run(n, s) for n in (1, 2) for k, s in (("a", (1950, 1970)), ("b", LATE))},
            "parts of one member, but overlap",
        ),
        (
            {"v_r1": run(1), "w_r1": run(1, name="w"), "v_r2": run(2)},
            r"r2 \(.*v_r2.nc\) has no 'w'",
        ),
        ({"a": run(1), "b": run(2).assign_coords(x=[0.1, 0.3])}, "a.nc and .*b.nc differ in 'x'"),
        ({"a": run(1), "b": run(2).assign(v=run(2).v.assign_attrs(units="K"))}, "a.nc .*'K' in"),
        ({"a": run(1), "b": grid(range(360), "months since 1950-01-01")}, "yearly against monthly"),
        (
            {"a": grid(range(99)), "b": grid(range(99), calendar="noleap")},
            "a.nc and .*b.nc have daily steps in different calendars",
        ),
        ({"a": grid(range(0, 99, 7)), "b": grid(range(3, 99, 7))}, "do not coincide"),
        ({"a": run(1).drop_vars("time"), "b": run(2)}, "a.nc has no coordinate"),
    ],
)
def test_what_is_no_ensemble_is_refused(files, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        opened(tmp_path, {f"{name}.nc": data for name, data in files.items()})


def test_members_must_name_a_dimension_other_than_time(tmp_path):
    files = {"a.nc": run(1), "b.nc": run(2)}
    check(opened(tmp_path, files, "run"), ["a", "b"], [1, 2], dim="run")
    for name, error in (("time", ValueError), ("v", ValueError), (True, TypeError)):
        with pytest.raises(error, match="'member'"):
            open_dataset(tmp_path / "*.nc", members=name)


def monthly(first, years, calendar="noleap", place=0.5, bounds=True):
    """Each value is the number of its month. The stamps lie at `place` within the months."""
    edges = dates(f"{first}-01-01", 12 * years + 1, "MS", calendar).values
    stamps = edges[:-1] + place * np.diff(edges)
    values = series(stamps, 12.0 * first + np.arange(12 * years))
    data = with_bounds(values, edges[:-1], edges[1:]) if bounds else values.to_dataset()
    data.time.encoding = {"units": "days since 1900-01-01", "dtype": "f8"}
    return data


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ({}, {}),
        ({"place": 1}, {}),
        ({"place": 1}, {"place": 0, "bounds": False}),
        ({"place": 0, "bounds": False}, {"place": 1}),
        ({"calendar": "standard"}, {"calendar": "360_day"}),
        ({"calendar": "360_day"}, {"calendar": "standard", "place": 0}),
    ],
)
def test_the_union_of_the_steps_is_stamped_as_the_first_member_is(own, other, tmp_path):
    ensemble = opened(
        tmp_path, {"a.nc": monthly(1953, 3, **own), "b.nc": monthly(1950, 9, **other)}
    )
    monthly(1950, 9, **own).to_netcdf(tmp_path / "whole.nc")
    whole = open_dataset(tmp_path / "whole.nc")
    xr.testing.assert_equal(ensemble.sel(member="b", drop=True), whole)
    assert_array_equal(
        ensemble.v[0], whole.v.where(whole.v // 12 >= 1953).where(whole.v // 12 < 1956)
    )
    assert planned(ensemble).axis.span == "1950-01 to 1958-12"
    assert any("stamped differently" in note.text for note in notes(ensemble)) == (own != other)
    ensemble.to_netcdf(tmp_path / "all.nc")
    xr.testing.assert_equal(open_dataset(tmp_path / "all.nc"), ensemble)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(ensemble)), ensemble)


def test_equal_stamps_share_the_bounds_that_one_member_has(tmp_path):
    files = {"a.nc": monthly(1950, 3, place=1, bounds=False), "b.nc": monthly(1950, 3, place=1)}
    assert planned(opened(tmp_path, files)).axis.span == "1950-01 to 1952-12"


@pytest.mark.parametrize(
    "time",
    [np.arange(1950, 1990), np.arange(40) / 2, dates("2000", 40, "D"), dates("2000", 40, "6h")],
)
def test_gaps_and_reversed_steps_on_any_axis(time, tmp_path):
    whole = series(time, np.arange(40, dtype="i2")).to_dataset()
    whole["date"] = ("time", 19500101 + 10000 * np.arange(40))
    whole = whole if isinstance(time[0], np.integer) else whole.drop_vars("date")
    steps = [np.delete(np.arange(30), [4, 5]), np.arange(39, 9, -1)]
    ensemble = opened(tmp_path, {f"{n}.nc": whole.isel(time=at) for n, at in enumerate(steps)})
    present = np.union1d(*steps)
    xr.testing.assert_equal(ensemble.drop_dims("member"), whole.drop_vars("v").isel(time=present))
    assert_array_equal(
        ensemble.v, [np.where(np.isin(present, at), present, np.nan) for at in steps]
    )


def test_members_without_a_time_coordinate(tmp_path):
    ensemble = opened(tmp_path, {f"{n}.nc": run(n).drop_vars("time") for n in (1, 2)})
    check(ensemble, ["1", "2"], [1, 2])


def test_cells_are_aligned_and_the_data_stays_lazy(tmp_path, no_compute):
    data = grid(np.arange(30), "years since 1951-01-01").drop_vars("height")
    data.to_netcdf(tmp_path / "a.nc")
    data.isel(x=[1, 0], time=slice(20)).transpose().to_netcdf(tmp_path / "b.nc")
    with no_compute():
        ensemble = open_dataset(tmp_path / "*.nc", members="member", chunks={"time": 10})
    assert ensemble.v.data.chunksize == (1, 10, 2)
    assert_array_equal(ensemble.v[1, :20], data.v[:20])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "name", "labels"),
    [
        ("tas_mon_IPSL-CM6A-LR_ssp585_r?i1p1f1_g025.nc", "tas", ["r1i1p1f1", "r2i1p1f1"]),
        ("TREFHT.B06.5?.nc", "TREFHT", ["57", "59"]),
    ],
)
def test_real_members(pattern, name, labels, reference_dir):
    paths = sorted(reference_dir.glob(f"data/{pattern}"))
    ensemble = open_dataset(paths[::-1], members="member")
    for path, label in zip(paths, labels, strict=True):
        xr.testing.assert_identical(
            ensemble[name].sel(member=label, drop=True), open_dataset(path)[name]
        )
    assert not any(note.remedy for note in notes(ensemble))
