import re
import shutil
from datetime import UTC, datetime

import pytest

import hefly_orekit as hf
from hefly_orekit.scenario.examples import example_text
from tests.support import TLE_FILE, distance, scenario, states_m, warned

CLEAN = example_text("table1-wheel")
EPOCH_LINE = "epoch = 2020-01-01T00:00:00Z"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "wheel.toml").write_bytes(text.encode(encoding))
        return hf.Scenario.load(tmp_path / "wheel.toml")

    return load


def test_code_and_file_make_the_same_scenario(load):
    built = hf.Scenario(
        name="Table 1, in-plane invariant wheel",
        epoch=datetime(2020, 1, 1),
        duration_days=60,
        chief=hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180),
        deputies=[hf.Deputy(name="one", shape="wheel", radius_km=10, phase_deg=135, invariance="in-plane")],
        control=hf.Control(law="modified"),
    )
    assert built.to_toml() == load(CLEAN).to_toml() == load(built.to_toml()).to_toml()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_as_windows_saves_it(load, encoding):
    assert load(CLEAN.replace("\n", "  \r\n\r\n"), encoding) == load(CLEAN)


@pytest.mark.parametrize(
    "old, new",
    [
        ('"wheel"', '"Wheel"'),
        ('"in-plane"', '"in_plane"'),
        ('"in-plane"', '" In Plane "'),
        ('"mean"', '"MEAN"'),
        ("[[deputies]]", "[deputies]"),
        ("a_km = 26561", "\xa0a_km\xa0=\xa026561"),
        ("a_km = 26561", 'a_km = "26561"'),
        *(
            (EPOCH_LINE, f"epoch = {epoch}")
            for epoch in [
                *("2020-01-01", "2020-01-01T00:00:00", "2020-01-01 00:00", "2019-12-31T19:00:00-05:00"),
                *("2020-001T00:00:00Z", '"2020-001"', '"2020-01-01 00:00:00 UTC"', '"2020-01-01T05:30:00+05:30"'),
                *('"2020/01/01"', '"20200101T000000Z"'),
            ]
        ),
    ],
)
def test_as_people_type_it(load, old, new):
    assert old in CLEAN and load(CLEAN.replace(old, new)) == load(CLEAN)
    assert load(CLEAN).epoch == datetime(2020, 1, 1, tzinfo=UTC)


def test_negative_angles_fly_the_same():
    plain, negative = (
        hf.simulate(scenario(law="modified", **keys))
        for keys in ({}, {"chief__raan_deg": -310, "chief__argp_deg": -90})
    )
    assert distance(states_m(plain, "one"), states_m(negative, "one")).max() < 0.05
    assert negative.chief.argp_deg == pytest.approx(270)


def test_a_files_path_counts_from_the_scenarios_folder(load, tmp_path):
    (tmp_path / "orbits").mkdir()
    shutil.copy(TLE_FILE, tmp_path / "orbits")
    text = re.sub(r"(?s)\[chief\].*?\n\n", "[chief]\nfile = 'orbits\\\\molniya.tle'\nobject = 9880\n", CLEAN)
    assert load(text).chief.file == tmp_path / "orbits" / "molniya.tle"


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("radius_km", "radius", r"deputies\[1\]: unknown key 'radius'. Did you mean 'radius_km'\?"),
        ("duration_days", "duraton_days", "Did you mean 'duration_days'"),
        ("[control]", "[contrl]", "Did you mean 'control'"),
        (
            '"modified"',
            '"modifed"',
            "control: law = 'modifed': should be 'none', 'schaub-alfriend', 'modified', 'optimal' or",
        ),
        ("e = 0.72", "e = 1.0", "chief: e = 1 is not an ellipse"),
        ("e = 0.72", "e = 0.8", r"perigee 1065\.9 km under the surface"),
        ("a_km = 26561", "a_km = 26561000", "sphere of influence"),
        ("i_deg = 63.4", "i_deg = 200", "i_deg = 200 must be from 0 to 180"),
        ("e = 0.72", "e = nan", "e = nan: should be a finite number"),
        ("radius_km = 10", "radius_km = inf", "finite"),
        ("radius_km = 10", "radius_km = true", "should be a number"),
        ("radius_km = 10", "radius_km = -1", "greater than 0"),
        ("radius_km = 10", "", "needs radius_km"),
        ("radius_km = 10", "distance_km = 10", "distance_km is not for shape = 'wheel'"),
        ('elements = "mean"', "", "'mean' or 'osculating'"),
        ("e = 0.72", 'e = 0.72\nfile = "x.tle"', "elements and file each give an orbit"),
        ("e = 0.72", 'e = 0.72\nframe = "TEME"', "only for osculating elements"),
        ("e = 0.72", "e = 0,72", "line 10.*e = 0,72"),
        ('name = "one"', 'name = "chief"', "2 satellites have the name 'chief'"),
        ('name = "one"', 'name = "a\\nb"', "one line of text"),
        (EPOCH_LINE, "", "epoch is missing"),
        (EPOCH_LINE, 'epoch = "01/02/2020"', "ambiguous"),
        (EPOCH_LINE, "epoch = 2458849.5", "not an ISO 8601 time"),
        (EPOCH_LINE, 'epoch = "2020-01-01T00:00:00 TAI"', "not an ISO 8601 time"),
        (EPOCH_LINE, "epoch = 2021-366", "no day 366"),
        ("duration_days = 60", "duration_days = 1e9", "3660"),
        ("radius_km = 10", "radius_km = 10\ncount = 100000", "200"),
        ('model = "full"', "gravity_degree = 360", "70"),
        ('model = "full"', "gravity_degree = 4\ngravity_order = 5", "exceeds gravity_degree"),
        ("[control]", "[output]\nsamples_per_orbit = 1000000\n[control]", "10000"),
        ("[control]", "#" * 1_000_000, "larger than the limit of 1 MB"),
    ],
    ids=lambda value: value[:25],
)
def test_bad_input_names_the_file_the_key_and_the_cause(load, old, new, message):
    assert old in CLEAN
    with pytest.raises(hf.InputError, match=rf"wheel\.toml: .*{message}"):
        load(CLEAN.replace(old, new))


def test_count_cannot_make_a_name_twice():
    wheel = {"shape": "wheel", "radius_km": 1}
    with pytest.raises(hf.InputError, match="the name 'w-2'"):
        scenario(deputies=[{"name": "w", "count": 2, **wheel}, {"name": "w-2", **wheel}])


@pytest.mark.parametrize(
    "keys", [{"days": 3000, "deputies__count": 200}, {"days": 900, "output__samples_per_orbit": 10000}]
)
def test_too_much_work_is_refused_before_it_starts(keys):
    with pytest.raises(hf.InputError, match="the limit is"):
        hf.simulate(scenario(**keys), progress=lambda _: pytest.fail("it flew"))


@pytest.mark.parametrize(
    "key, value, others",
    [
        ("dynamics.moon", False, {"dynamics.model": "numerical-j2"}),
        ("dynamics.tolerance_m", 1, {"dynamics.model": "keplerian"}),
        ("dynamics.f107", 200, {}),
        ("control.box_km", 1, {"control.law": "modified"}),
        ("control.hold", "in-plane", {}),
        ("errors.position_m", 1, {}),
        ("safety.coast_orbits", 3, {}),
        ("chief.isp_s", 300, {"control.law": "modified"}),
        ("deputies.drag_area_m2", 9, {}),
        ("deputies.exact", True, {"deputies.invariance": "none"}),
    ],
)
def test_an_ignored_key_is_a_warning(key, value, others):
    base = scenario(days=0.01).with_changes(others)
    assert not warned(hf.simulate(base), "is ignored")
    with pytest.warns(hf.FormationWarning):
        assert warned(hf.simulate(base.with_changes({key: value})), f".{key.split('.')[1]} is ignored")


def test_osculating_elements_in_the_true_equator_are_keplers_mean_ones():
    keys = {"days": 0.01, "dynamics__model": "keplerian", "epoch": "2050-01-01"}
    mean, true, fixed = (
        hf.simulate(scenario(**keys, **chief))
        for chief in ({}, *({"chief__elements": "osculating", "chief__frame": frame} for frame in ("TOD", "ITRF")))
    )
    assert distance(states_m(mean, "chief"), states_m(true, "chief")).max() < 1e-3
    assert (fixed.chief.a_km, fixed.chief.e, fixed.chief.i_deg) == pytest.approx((26561, 0.72, 63.4))


def test_changes_reach_into_objects_and_leave_the_callers_alone():
    control, deputy = {"law": "optimal"}, hf.Deputy(name="a.b", shape="wheel", radius_km=1)
    changes = {"control": control, "control.box_km": 2, "deputies": [deputy], "deputies.a.b.radius_km": 3}
    changed = scenario().with_changes(changes)
    assert (changed.control.box_km, changed.deputies[0].radius_km, control) == (2, 3, {"law": "optimal"})
