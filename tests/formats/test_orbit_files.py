from datetime import timedelta

import numpy as np
import pytest
import satkit
from sgp4.api import Satrec
from sgp4.io import fix_checksum

import hefly_orekit as hf
from hefly_orekit.errors import collect_warnings
from hefly_orekit.formats import reading as orbit_files
from tests.orbit_samples import CATALOGUE, EPOCH, NOON, RECORDS, SAMPLES, TLE, label, oem, omm, opm, points, state_at
from tests.satkit_oracle import instant
from tests.support import MOLNIYA, TLE_FILE, distance, scenario, states_m, warned


@pytest.mark.parametrize("index", range(3))
@pytest.mark.parametrize("days", [0, 2.5, -20])
def test_a_tle_agrees_with_the_sgp4_package(index, days):
    name, *lines = CATALOGUE.splitlines()[3 * index : 3 * index + 3]
    epoch = hf.read_orbit(TLE_FILE, object=name, fit_orbits=0).epoch + timedelta(days)
    with collect_warnings() as warnings:
        ours = hf.read_orbit(TLE_FILE, object=name, epoch=epoch, fit_orbits=0).state.to_si()
    _, position, _ = Satrec.twoline2rv(*lines).sgp4_tsince(days * 1440)
    theirs = satkit.frametransform.rotation(satkit.frame.TEME, satkit.frame.GCRF, instant(epoch)) * (
        np.array(position) * 1e3
    )
    assert distance(ours[:3], theirs) < 3e-7 * distance(theirs, 0)  # the definitions of TEME differ by this angle
    assert any("20.0 days" in message for message in warnings) == (days == -20)


def test_a_chief_from_a_tle_is_the_shipped_example_and_is_inlined():
    example = hf.Scenario.example("molniya").with_changes({"duration_days": 0.6})
    typed = hf.simulate(example)
    filed = hf.simulate(
        example.with_changes({"epoch": None, "chief": {"file": TLE_FILE, "object": 8195, "fit_orbits": 0}})
    )
    assert filed.summary["epoch"] == f"{EPOCH}Z" and filed.scenario.chief.file is None and not filed.summary["warnings"]
    assert distance(states_m(filed, "chief")[0], states_m(typed, "chief")[0]) < 0.01
    assert abs(filed.chief.e - 0.6877146) > 1e-4  # a TLE's numbers are not this product's mean elements


@pytest.mark.parametrize("form", ["kvn", "xml", "json", "csv"])
def test_an_omm_is_the_same_orbit_as_its_tle(read, form):
    for wanted in ("MOLNIYA 2-14", "molniya  2-14", 8195, "08195", "1975-081A"):
        found = read(omm(form, RECORDS), object=wanted)
        assert found.epoch == read(TLE).epoch and distance(found.state.to_si(), read(TLE).state.to_si()) < 1e-3
    later = {"object": 21897, "epoch": "2006-06-27"}
    assert distance(read(omm(form, RECORDS), **later).state.to_si(), read(CATALOGUE, **later).state.to_si()) < 1


@pytest.mark.parametrize("text", [CATALOGUE, *(omm(form, RECORDS) for form in ("kvn", "xml", "json", "csv"))], ids=len)
def test_several_objects_are_listed(read, text):
    for options in ({}, {"object": "MOLNIYA 9"}):
        with pytest.raises(hf.InputError, match=r"MOLNIYA 2-14 \(0?8195\), MOLNIYA 1-36 .*MOLNIYA 1-83"):
            read(text, **options)


def test_two_lines_a_zero_prefix_and_alpha_5(read):
    name, *lines = TLE.splitlines()
    alpha = "\n".join(fix_checksum(line.replace("08195", "E8195")) for line in lines)
    for text, wanted in (("\n".join(lines), None), (f"0 {TLE}", name), (alpha, 148195), (alpha, "E8195")):
        assert read(text, object=wanted) == read(TLE)


def test_of_several_sets_for_one_object_the_nearest_is_taken(read):
    history = omm("json", [RECORDS[0] | {"EPOCH": "2006-07-25T00:00:00"}, RECORDS[0]])
    with pytest.warns(hf.FormationWarning, match="2 records"):
        assert read(history, epoch=EPOCH) == read(SAMPLES["omm-json"])
        assert read(history).epoch.month == 7


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16-le"),
        lambda text: text.replace("\n", "\r"),
        lambda text: "\n\n" + text.replace("\n", "  \t\n\n"),
        lambda text: "  " + text.replace("\n", "\n  ").rstrip(),
        lambda text: text.replace(" ", "\xa0"),
    ],
)
def test_a_file_as_people_save_it(read, kind, save):
    assert read(save(SAMPLES[kind])) == read(SAMPLES[kind])


def test_a_csv_as_a_spreadsheet_rewrites_it(read):
    header, *rows = omm("csv", RECORDS).replace(",8195,", ",8195.0,").replace("2006-06-25T", "2006/06/25 ").splitlines()
    assert read("\n".join(["Molniyas", header.replace("_", " ").title(), *rows]), object=8195) == read(
        SAMPLES["omm-csv"]
    )


def test_a_csv_from_a_european_spreadsheet(read):
    header, row = SAMPLES["omm-csv"].replace(",", ";").splitlines()
    cells = [cell if "T" in cell else cell.replace(".", ",") for cell in row.split(";")]
    assert read(f"sep=;\n{header.lower()}\n{';'.join(cells)}\n;;;\n") == read(SAMPLES["omm-csv"])


@pytest.mark.parametrize("form", ["kvn", "xml"])
@pytest.mark.parametrize("frame", ["GCRF", "ICRF", "EME2000", "J2000", "TEME", "TOD", "ITRF", "ITRF2014", "ITRF-97"])
def test_the_frame_is_the_files_own(read, form, frame):
    """test_against_satkit.py checks the scenario's frames."""
    chief = {"position_km": state_at(0)[:3] / 1e3, "velocity_km_s": state_at(0)[3:] * 0.9e-3}
    chief["frame"] = "ITRF" if "ITRF" in frame else {"ICRF": "GCRF", "J2000": "EME2000"}.get(frame, frame)
    expected = states_m(hf.simulate(scenario(days=0.01, epoch=NOON, chief=chief)), "chief")[0]
    given = state_at(0) * [1, 1, 1, 0.9, 0.9, 0.9]
    for text in (opm(form, label(0), given, REF_FRAME=frame), oem(form, [[(label(0), given)]], REF_FRAME=frame)):
        difference = read(text).state.to_si() - expected
        assert distance(difference, 0) < 0.2 and distance(difference[3:], 0) < 2e-4
    assert (distance(expected, given) < 1e-6) == (chief["frame"] == "GCRF")


def test_a_frame_of_date_is_held_at_its_own_epoch(read):
    frozen = opm("kvn", label(0), state_at(0), REF_FRAME="TOD\nREF_FRAME_EPOCH = 2000-01-01T12:00:00")
    # In 2000 the true equator was within 20" of GCRF's, and by 2020 it has moved 1000".
    assert distance(read(frozen).state.to_si(), state_at(0)) < 800
    assert distance(read(opm("kvn", label(0), state_at(0), REF_FRAME="TOD")).state.to_si(), state_at(0)) > 10_000


@pytest.mark.parametrize("system, ahead_s", [("UTC", 0), ("TAI", 37), ("TT", 69.184), ("GPS", 18), ("TDB", 69.1839)])
def test_the_time_system_is_the_files_own(read, system, ahead_s):
    for text in (
        opm("kvn", label(0), state_at(0), TIME_SYSTEM=system),
        oem("xml", [points([0, 60])], TIME_SYSTEM=system),
    ):
        found = read(text)
        assert (NOON - found.epoch).total_seconds() == pytest.approx(ahead_s, abs=5e-5)
        assert distance(found.state.to_si(), state_at(0)) < 0.01


@pytest.mark.parametrize("t_s", [-30000, 400000])
def test_an_opm_is_carried_by_the_scenarios_dynamics(tmp_path, t_s):
    (tmp_path / "chief.opm").write_text(SAMPLES["opm-kvn"])
    keys = {"days": 0.01, "epoch": label(t_s), "chief": {"file": tmp_path / "chief.opm"}}
    keplerian, full = (hf.simulate(scenario(dynamics__model=model, **keys)) for model in ("keplerian", "full"))
    assert distance(states_m(keplerian, "chief")[0], state_at(t_s)) < 0.01
    assert warned(full, "4.6 days from") == (t_s > 0)
    (tmp_path / "back.opm").write_text(opm("kvn", label(t_s), states_m(full, "chief")[0]))
    assert distance(states_m(full, "chief")[0], state_at(t_s)) > 1000
    assert distance(hf.read_orbit(tmp_path / "back.opm", epoch=NOON).state.to_si(), state_at(0)) < 0.1


@pytest.mark.parametrize("form", ["kvn", "xml"])
def test_an_oem_is_interpolated_inside_one_segment(read, form):
    other = MOLNIYA + hf.Offsets(de=0.001)
    text = oem(form, [points(range(-600, 1, 60)), points(range(0, 601, 60), other), points([900, 960], other)])
    for t_s, orbit in ((-0.5, MOLNIYA), (-333, MOLNIYA), (0, other), (0.5, other), (600, other)):
        assert distance(read(text, epoch=label(t_s)).state.to_si(), state_at(t_s, orbit)) < 0.01
    for t_s in (-601, 700, 961):
        with pytest.raises(hf.InputError, match=r"spans 2020-01-01T11:50:00.*to 2020-01-01T12:10:00.* and .*12:16:00"):
            read(text, epoch=label(t_s))


def test_a_sparse_oem_is_a_warning(read):
    with pytest.warns(hf.FormationWarning, match="sparse"):
        read(oem("kvn", [points(range(-6000, 6001, 1000))]), epoch=label(500))


def test_element_sets_are_too_coarse_for_a_pair(tmp_path):
    (tmp_path / "pair.json").write_text(
        omm("json", [RECORDS[0], RECORDS[0] | {"NORAD_CAT_ID": 1, "MEAN_ANOMALY": 20.25}])
    )
    chief, deputy = ({"file": tmp_path / "pair.json", "object": number, "fit_orbits": 0} for number in (8195, 1))
    assert warned(
        hf.simulate(scenario(days=0.1, epoch=None, chief=chief, deputies=[{"name": "two", **deputy}])), "too coarse"
    )


ENTITY = SAMPLES["opm-xml"].replace("?>", '?>\n<!DOCTYPE opm [<!ENTITY x "EARTH">]>').replace("EARTH<", "&x;<")


@pytest.mark.parametrize(
    "content, message",
    [
        (TLE.replace("64.1586", "64.1587"), "line 3 has the checksum 6, but its digits give 7"),
        (TLE.replace("   813", " 813"), "line 2 has 67 characters"),
        (TLE.rsplit("\n2", 1)[0], "line 3 should be the second line"),
        (TLE.replace("2 08195", "2 08196"), "line 3 is of object 08196"),
        (opm("kvn", label(0), state_at(0), CENTER_NAME="MOON"), "CENTER_NAME = MOON"),
        (oem("xml", [points([0, 60])], CENTER_NAME="MARS", REF_FRAME="ICRF"), "CENTER_NAME = MARS"),
        (oem("kvn", [points([0, 60])], REF_FRAME="MYFRAME"), "MYFRAME"),
        (opm("xml", label(0), state_at(0), REF_FRAME="RTN"), "RTN"),
        (opm("kvn", label(0), state_at(0), TIME_SYSTEM="LOCAL"), "LOCAL"),
        (opm("kvn", label(0), state_at(0) * 1000), "not on an ellipse"),
        (opm("kvn", label(0), state_at(0) * [np.nan, 1, 1, 1, 1, 1]), "(?i)nan|X"),
        (oem("kvn", [points([0, 60, 60, 120])]), "repeats a time"),
        (omm("kvn", [RECORDS[0] | {"MEAN_ELEMENT_THEORY": "DSST"}]), "DSST"),
        (omm("json", [RECORDS[0] | {"BSTAR": float("inf")}]), "record 1: BSTAR = 'inf'"),
        (omm("json", [RECORDS[0] | {"EPHEMERIS_TYPE": 4}]), "SGP4-XP"),
        (omm("json", [RECORDS[0] | {"ECCENTRICITY": 1.2}]), "(?i)eccentricity"),
        (omm("csv", [RECORDS[0] | {"EPOCH": "06/07/2006 07:58"}]), "line 2: EPOCH"),
        (SAMPLES["omm-json"][:-20], "not valid JSON.*line"),
        (SAMPLES["opm-xml"][:-20], "not a valid OPM"),
        (SAMPLES["opm-kvn"].replace("Y_DOT", "Y_DOTS"), "(?s)Y_DOTS.*|line.* 14"),
        (ENTITY, "line 2 has a DOCTYPE"),
        (TLE.replace("MOLNIYA", "MOLNÏYA").encode("cp1252"), "line 1 is not UTF-8"),
        ("CCSDS_CDM_VERS = 1.0\n", "'CDM'"),
        ("", "empty"),
        ("hello", "is not a TLE"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_bad_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(hf.InputError, match=message) as refusal:
        read(content)
    assert "orbit.dat" in str(refusal.value) and "org.orekit" not in str(refusal.value)


def test_a_missing_or_oversized_file(read, tmp_path, monkeypatch):
    with pytest.raises(hf.InputError, match=r"nowhere\.tle.*no such file"):
        hf.read_orbit(tmp_path / "nowhere.tle")
    monkeypatch.setattr(orbit_files, "MAX_FILE_BYTES", 100)
    with pytest.raises(hf.InputError, match="larger than the limit"):
        read(TLE + "# unlike any other file, whose start would be remembered")


def test_a_files_epoch_may_be_a_day_of_year(read):
    assert read(SAMPLES["opm-kvn"]).epoch == NOON == read(opm("kvn", "2020-001T12:00:00Z", state_at(0))).epoch
