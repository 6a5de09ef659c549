"""Files as catalogues and other tools write them, and refusals that name their cause."""

import gzip
import json
import re
from itertools import permutations

import numpy as np
import pytest
from sgp4.io import fix_checksum

import hefly_orekit as hf
from hefly_orekit.errors import collect_warnings
from tests.orbit_samples import CATALOGUE, NOON, RECORDS, SAMPLES, TLE, label, oem, omm, opm, points, state_at
from tests.support import MOLNIYA, distance

FORMS = ("kvn", "xml", "json", "csv")
RELAY = RECORDS[0] | {
    "OBJECT_NAME": "RELAY-7",
    "NORAD_CAT_ID": 71007,
    "EPOCH": "2024-03-10T06:00:00.000000",
    "MEAN_MOTION": 2.00612345,
    "ECCENTRICITY": 0.7012345,
    "INCLINATION": 63.21,
    "RA_OF_ASC_NODE": 112.34,
    "ARG_OF_PERICENTER": 271.56,
    "MEAN_ANOMALY": 15.78,
    "BSTAR": 0.12e-3,
}
RELAY_TLE = """RELAY-7
1 71007U 21902A   24070.25000000  .00000110  00000+0  12000-3 0  9996
2 71007  63.2100 112.3400 7012345 271.5600  15.7800  2.00612345  4124
"""
RETRO_TLE = """RETRO-1
1 71001U 21901A   24070.25000000  .00000110  00000+0  12000-3 0  9999
2 71001 116.5650  48.2000 3460000 270.1000  35.4000  7.90012345  4122
"""
# Six hours on, from python-sgp4 2.27, turned from TEME to GCRF by satkit 0.24.1.
RELAY_KM, RETRO_KM = [-16958.262, -11596.627, 39946.025], [2640.723, 6047.067, -4130.186]


@pytest.fixture
def miss_m(read):
    def miss_m(text, expected_km=RELAY_KM, **options):
        state = read(text, epoch="2024-03-10T12:00:00", **options).state
        return np.linalg.norm(np.subtract(state.position_km, expected_km)) * 1e3

    return miss_m


def without(text, key):
    return re.sub(rf"(?m)^(?:{key} =|<{key}>).*\n", "", text)


def with_columns(tle, line, column, text):
    lines = tle.splitlines()
    lines[line] = fix_checksum(lines[line][: column - 1] + text + lines[line][column - 1 + len(text) :])
    return "\n".join(lines) + "\n"


def test_an_inclination_of_100_degrees_or_more(miss_m):
    assert miss_m(RETRO_TLE, RETRO_KM) < 50
    assert miss_m(RELAY_TLE + RETRO_TLE, RETRO_KM, object=71001) < 50
    assert miss_m(RELAY_TLE + RETRO_TLE, object="RELAY-7") < 50


@pytest.mark.parametrize(
    "line, column, text",
    [
        (1, 8, " "),
        (1, 10, " " * 8),
        (1, 10, "TBA     "),
        (1, 19, "24 70.25      "),
        (1, 34, "+.00000110 +00000-0 +12000-3"),
        (1, 34, "-1.0000011         "),
        (1, 63, " " * 6),
        (2, 9, "063.2100"),
        (2, 44, "15.78   "),
        (2, 64, " " * 5),
    ],
)
def test_a_tles_columns_as_other_tools_fill_them(read, line, column, text):
    assert read(with_columns(RELAY_TLE, line, column, text)) == read(RELAY_TLE)


def test_a_short_catalogue_number_and_a_tiny_bstar(read):
    padded = with_columns(with_columns(RELAY_TLE, 1, 3, "    5"), 2, 3, "00005")
    assert read(padded + RETRO_TLE, object=5) == read(RELAY_TLE)
    tiny, usual = (with_columns(RETRO_TLE, 1, 54, bstar) for bstar in ("87000-10", " 08700-9"))
    assert read(tiny, epoch="2024-03-12") == read(usual, epoch="2024-03-12") != read(RETRO_TLE, epoch="2024-03-12")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["RELAY-7 [DTC]", "RELAY [km]", "AT&T = 1 (R/B)", "Étoile_1", "COMMENT 2"])
def test_a_name_is_text(miss_m, form, name):
    assert miss_m(omm(form, [RECORDS[1], RELAY | {"OBJECT_NAME": name}]), object=name) < 50


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "key",
    [
        *("OBJECT_NAME", "OBJECT_ID", "EPHEMERIS_TYPE", "CLASSIFICATION_TYPE", "NORAD_CAT_ID", "ELEMENT_SET_NO"),
        *("REV_AT_EPOCH", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"),
    ],
)
def test_what_sgp4_does_not_need_may_be_blank_or_absent(miss_m, form, key):
    assert miss_m(omm(form, [RELAY | {key: ""}])) < 50
    assert miss_m(without(without(omm(form, [RELAY]), key), "ORIGINATOR")) < 50


def test_an_opm_needs_no_mass(read):
    kvn = SAMPLES["opm-kvn"] + "DRAG_AREA = 6.5\nDRAG_COEFF = 2.3\n"
    xml = SAMPLES["opm-xml"].replace(
        "</data>", "<spacecraftParameters><DRAG_AREA>6</DRAG_AREA></spacecraftParameters></data>"
    )
    for text in (kvn, xml):
        assert distance(read(text).state.to_si(), state_at(0)) < 1e-6


@pytest.mark.parametrize("kind", [kind for kind in SAMPLES if "xml" in kind])
@pytest.mark.parametrize(
    "change",
    [
        lambda text: re.sub(r"(<[a-z]\w*>)", r"\1<COMMENT>a &lt; b [km]</COMMENT>", text),
        lambda text: text.replace("<data>", "<data><!-- <!DOCTYPE x> <omm> -->"),
        lambda text: re.sub(r"<(/?)(\w)", r"<\1ndm:\2", text),
        lambda text: re.sub(r">([^<>\n]+)<", r">\n  \1\n<", text),
        lambda text: text.replace("\n", ""),
        lambda text: text.replace(
            "</data>",
            "<userDefinedParameters><USER_DEFINED parameter='A'>1</USER_DEFINED></userDefinedParameters></data>",
        ),
    ],
)
def test_xml_as_tools_write_it(read, kind, change):
    assert read(change(SAMPLES[kind])) == read(SAMPLES[kind])


@pytest.mark.parametrize("kind", [kind for kind in SAMPLES if "kvn" in kind])
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\nCOMMENT X = 1 [any]\n"),
        lambda text: text.replace(" = ", "\t=").replace("= 2.0", "= 3.0"),
        lambda text: text.lower().replace("01t12", "01T12"),
        lambda text: text.replace("OBJECT_NAME", "COMMENT 63°\nOBJECT_NAME").encode("cp1252"),
    ],
)
def test_kvn_as_people_write_it(read, kind, change):
    assert read(change(SAMPLES[kind])) == read(SAMPLES[kind])


@pytest.mark.parametrize("kind", SAMPLES)
def test_code_fences_are_passed_over(read, kind):
    assert read(f"```text\n{SAMPLES[kind]}\n```\n") == read(SAMPLES[kind])


def test_units_are_heeded(read, miss_m):
    assert (
        miss_m(omm("kvn", [RELAY | {"INCLINATION": f"{np.radians(63.21)} [rad]", "MEAN_ANOMALY": "15.78[DEG]"}])) < 50
    )
    assert miss_m(omm("kvn", [RELAY | {"MEAN_MOTION": "2.00612345 [rev/day]", "BSTAR": "1.2D-4 [1/ER]"}])) < 50
    for kind in ("opm-xml", "oem-xml"):
        in_m = re.sub(
            r"<(X|Y_DOT)>(.*)<", lambda m: f'<{m[1]} units="m{"/s" * (m[1] != "X")}">{m[2]}e3<', SAMPLES[kind]
        )
        assert distance(read(in_m).state.to_si() - state_at(0), 0) < 1e-6
        with pytest.raises(hf.InputError, match=r"line \d+: X .*cannot be in 'kg'"):
            read(SAMPLES[kind].replace("<X>", '<X units="kg">'))


def test_an_oem_with_accelerations_a_covariance_and_a_useable_span(read):
    text = re.sub(r"(?m)^(2020.*)$", r"\1 0 0 0", SAMPLES["oem-kvn"])
    text = text.replace("META_STOP", f"USEABLE_START_TIME = {label(60)}\nINTERPOLATION = Hermite\nMETA_STOP")
    text += (
        f"COVARIANCE_START\nEPOCH = {label(0)}\n" + "".join("1 " * k + "\n" for k in range(1, 7)) + "COVARIANCE_STOP\n"
    )
    assert distance(read(text).state.to_si(), state_at(60)) < 1e-6


def test_sidereal_time_is_read_with_a_warning(read):
    """At 12 h UT1 on that day, GMST is 18 h 42 m 27.5 s by the IAU's 1982 formula."""
    with pytest.warns(hf.FormationWarning, match="GMST"):
        found = read(opm("kvn", "2020-01-01T18:42:27.5", state_at(0), TIME_SYSTEM="GMST"))
    assert abs((found.epoch - NOON).total_seconds()) < 1


def joined(form, parts):
    messages = [oem(form.replace("ndm", "xml"), [part]) for part in parts]
    return f"<ndm>{''.join(text.partition('?>')[2] for text in messages)}</ndm>" if form == "ndm" else "".join(messages)


@pytest.mark.parametrize("form", ["kvn", "xml", "ndm"])
def test_joined_oems_are_one_ephemeris_in_any_order(read, form):
    parts = [points(range(-600, 121, 60)), points(range(120, 841, 60)), points(range(480, 1201, 60))]
    for order in permutations(parts):
        with collect_warnings() as warnings:
            for t_s in (0, 100, 120, 450, 700, 1200):
                assert distance(read(joined(form, order), epoch=label(t_s)).state.to_si(), state_at(t_s)) < 0.01
        assert not warnings
    with pytest.raises(hf.InputError, match=r"spans 2020-01-01T11:50:00\S* to 2020-01-01T12:20:00"):
        read(joined(form, parts), epoch=label(1300))


def test_overlapping_oems_that_disagree_are_a_warning(read):
    other = MOLNIYA + hf.Offsets(de=1e-4)
    apart_m = distance(state_at(300), state_at(300, other))

    def made(day, part):
        return oem("kvn", [part]).replace("CREATION_DATE = ", f"CREATION_DATE = 2019-12-{day}T00:00:00")

    for start_s in (0, 120):
        for order in permutations(
            [made(10, points(range(0, 601, 60))), made(11, points(range(start_s, 601, 60), other))]
        ):
            with pytest.warns(
                hf.FormationWarning, match=f"2 of its segments hold the epoch, and differ there by {apart_m:.0f} m"
            ):
                assert distance(read("".join(order), epoch=label(300)).state.to_si(), state_at(300, other)) < 0.01


def test_an_ephemeris_that_holds_the_epoch_goes_before_a_single_state(read):
    text = SAMPLES["oem-kvn"] + opm("kvn", label(500), state_at(500, MOLNIYA + hf.Offsets(de=1e-3)))
    assert distance(read(text, epoch=label(480)).state.to_si(), state_at(480)) < 0.01
    assert distance(read(text, epoch=label(600)).state.to_si(), state_at(600)) > 10_000


def test_two_ephemerides_under_one_placeholder_number_are_not_joined(read):
    text = "".join(
        oem("kvn", [points(times_s)], OBJECT_NAME=name, OBJECT_ID=99999)
        for name, times_s in {"A": [0, 60], "B": [60, 120]}.items()
    )
    with pytest.raises(hf.InputError, match=r"several objects: A \(99999\), B"):
        read(text)
    assert distance(read(text, object="B").state.to_si(), state_at(60)) < 1e-6


def test_a_quoted_cell_may_span_lines_and_a_stray_quote_swallows_none(miss_m):
    text = omm("csv", [RECORDS[0] | {"OBJECT_NAME": '"STRAY'}, RECORDS[1], RELAY])
    assert miss_m(text, object=71007) < 50
    assert miss_m(omm("csv", [RELAY | {"OBJECT_NAME": '"RELAY\n7"'}]), object="RELAY 7") < 50


def test_a_cut_oem_never_gives_a_cut_number(read):
    text = SAMPLES["oem-kvn"]
    cut = text[: text.rindex("\n2020") - 11]
    assert distance(read(cut, epoch=label(420)).state.to_si(), state_at(420)) < 1e-6
    with pytest.raises(hf.InputError, match="outside the ephemeris"):
        read(cut, epoch=label(480))
    assert distance(read(text.rstrip(), epoch=label(540)).state.to_si(), state_at(540)) < 1e-6


@pytest.mark.parametrize("form", FORMS)
def test_catalogues_joined_end_to_end(miss_m, form):
    first = omm(form, RECORDS)
    assert miss_m((first if form == "csv" else first.rstrip()) + omm(form, [RELAY]), object=71007) < 50


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "fault, cause",
    [
        ({"EPHEMERIS_TYPE": 4}, "is 4, for SGP4-XP"),
        ({"BSTAR": ""}, "has no BSTAR, which SGP4 needs"),
        (
            {"MEAN_ANOMALY": "1,2,<3"},
            "MEAN_ANOMALY = '1.2.<3' is not a finite|MEAN_ANOMALY = '1,2|fields|not a valid OMM",
        ),
        ({"EPOCH": "2006-02-30T00:00:00"}, "2006-02-30"),
        ({"EPOCH": "2006-02-03T12:30.5"}, "is not a time"),
        ({"INCLINATION": 200}, "inclination, 200°"),
    ],
)
def test_a_bad_omm_blocks_only_itself(read, miss_m, form, fault, cause):
    text = omm(form, [RECORDS[1] | fault, RELAY, RECORDS[2] | fault])
    assert miss_m(text, object="RELAY-7") < 50
    with pytest.raises(hf.InputError, match=cause):
        read(text, object="MOLNIYA 1-83")


@pytest.mark.parametrize(
    "bad, cause",
    [
        (TLE.rsplit("2 08195", 1)[0], "should be the second line"),
        (re.sub(r"(?m)^1 .*\n", "", TLE), "no first line"),
        (TLE.replace("2 08195", "2 08196"), "is of object 08196"),
        (TLE[:-50] + "\n", "has 20 characters"),
        (TLE.replace("  64.1586 ", " 64.1586  ").replace(" 6877146 ", "6877146  "), "eccentricity in columns 27 to 33"),
        (with_columns(TLE, 1, 21, "400"), "400"),
    ],
)
def test_a_bad_tle_blocks_only_itself(read, miss_m, bad, cause):
    assert miss_m(bad + RELAY_TLE + bad, object="RELAY-7") < 50
    with pytest.raises(hf.InputError, match=cause):
        read(RELAY_TLE + bad, object=8195)


def test_other_kinds_centres_and_code_pages_block_no_catalogue(miss_m):
    for form, other_kind in (("kvn", "CCSDS_CDM_VERS = 1.0\nTCA = 1\n"), ("xml", "<cdm><TCA>1</TCA></cdm>")):
        text = other_kind + opm(form, label(0), state_at(0), TIME_SYSTEM="MET", CENTER_NAME="MARS") + omm(form, [RELAY])
        assert miss_m(text + SAMPLES[f"oem-{form}"][:-70], object="RELAY-7") < 50
    assert miss_m((CATALOGUE.replace("MOLNIYA", "MOLNÏYA") + RELAY_TLE).encode("cp1252"), object="RELAY-7") < 50


def of_type(form, number):
    return (
        with_columns(RELAY_TLE, 1, 63, str(number))
        if form == "tle"
        else omm(form, [RELAY | {"EPHEMERIS_TYPE": number}])
    )


@pytest.mark.parametrize("form", ["tle", *FORMS])
def test_only_sgp4s_ephemeris_types_are_read(read, miss_m, form):
    with pytest.warns(hf.FormationWarning, match="Brouwer"):
        assert miss_m(of_type(form, 2)) < 50
    for number, theory in {1: "SGP\\.", 3: "PPT3", 4: "SGP4-XP", 5: "SDP8", 6: "special", 9: "no known"}.items():
        with pytest.raises(hf.InputError, match=f"ephemeris type .* is {number}, .*{theory}"):
            read(of_type(form, number))


@pytest.mark.parametrize("theory", ["SGP4-XP", "SGP", "SGP8", "PPT3", "DSST", "USM"])
def test_only_sgp4s_theory_is_read(read, theory):
    record = RELAY | {"MEAN_ELEMENT_THEORY": theory}
    table = f"{','.join(record)}\n{','.join(map(str, record.values()))}"
    for text in (omm("kvn", [record]), omm("xml", [record]), json.dumps(record), table):
        with pytest.raises(hf.InputError, match=f"MEAN_ELEMENT_THEORY = {theory} cannot"):
            read(text)


def test_a_record_that_is_not_used_gives_no_warning(read):
    with collect_warnings() as warnings:
        read(omm("json", [RELAY, RELAY | {"EPHEMERIS_TYPE": 2, "EPOCH": "2024-01-01T00:00:00"}]))
    assert len(warnings) == 1 and "2 records" in warnings[0]


HEADER = "_VERS = 2.0\nCREATION_DATE = 2024-03-10T07:00:00\nORIGINATOR = EXAMPLE\n"


@pytest.mark.parametrize(
    "content, message",
    [
        *((f"CCSDS_{kind}{HEADER}", "it holds no orbit") for kind in ("OMM", "OPM", "OEM")),
        *((empty, "it holds no orbit") for empty in ("<omm><header/><body/></omm>", "<ndm/>", "[]", "{}")),
        (SAMPLES["omm-csv"].splitlines()[0], "it holds no orbit"),
        (SAMPLES["oem-kvn"].partition("REF_FRAME")[0], "ends before its first state"),
        (SAMPLES["oem-kvn"][:-40], "line 22, .* is not a state"),
        (SAMPLES["oem-xml"].partition("<REF_FRAME")[0], "cut short"),
        (oem("kvn", [[(label(0), state_at(0) * 1e30)]]), "line 13: X = .* is too large"),
        (SAMPLES["oem-kvn"].replace("01T12:03", "32T12:03"), "line 16: EPOCH = '2020-01-32.* is not a time"),
        (oem("kvn", [points([120, 60, 0])]), "forwards in time"),
        *(
            (opm(form, "0000-001T02:00:00", state_at(0), TIME_SYSTEM=system), f"TIME_SYSTEM = {system} .*UTC, TAI")
            for form in ("kvn", "xml")
            for system in ("MET", "MRT", "SCLK")
        ),
        *((without(SAMPLES["opm-kvn"], key), f"has no {key}") for key in ("Z_DOT", "REF_FRAME", "TIME_SYSTEM")),
        (SAMPLES["opm-kvn"] + "X = 7000\n", "line 16 gives X a second value, after line 10"),
        (SAMPLES["opm-kvn"] + "REF_FRAME_EPOC = 2000-01-01\n", "line 16.*Is it REF_FRAME_EPOCH"),
        (SAMPLES["opm-kvn"] + "Regards\n", "line 16, 'Regards', is not of the form"),
        (SAMPLES["omm-kvn"].replace("BSTAR", "BTERM"), "BTERM belongs to SGP4-XP"),
        (SAMPLES["omm-kvn"].replace("MEAN_MOTION =", "SEMI_MAJOR_AXIS ="), "no MEAN_MOTION, which SGP4 needs"),
        (json.dumps(RELAY | {"EPHEMERIS_TYPE": "4.0"}), "SGP4-XP"),
        (
            '{"error": "Too many requests. Try again in an hour."}',
            "error reply, and holds no orbit.*Try again in an hour",
        ),
        ('[{"error": "You have violated your query rate limit."}]', "error reply.*rate limit"),
        ("<!DOCTYPE html>\n<html><head><title>503 Service Unavailable</title>", "HTML page, '503.*no orbit file"),
        ("<Error><Code>AccessDenied</Code></Error>", "holds no orbit.*AccessDenied"),
        ("No GP data found", "it begins 'No GP data found'"),
        (gzip.compress(TLE.encode(), mtime=0)[:-20], "gzip, and is damaged or cut short"),
        ("{\\rtf1\\ansi\n" + TLE, "rich text"),
    ],
    ids=lambda value: ascii(value)[:25],
)
def test_a_refusal_names_the_cause(read, content, message):
    with pytest.raises(hf.InputError, match=message):
        read(content)
