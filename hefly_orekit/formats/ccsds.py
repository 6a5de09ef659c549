"""From CCSDS records to orbits.

Orekit's parsers insist on keys that the standard leaves optional, and one fault stops them for a whole catalogue. So a
chosen record is checked here, and Orekit gets only the keys that fix its orbit, to convert their units, times
and frames.
"""

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import partial

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import JavaObject, implement, java, orekit
from hefly_orekit.errors import InputError, concerning, warn
from hefly_orekit.formats import keywords
from hefly_orekit.formats.records import EXAMPLE_TIME, Record, read_number, read_time
from hefly_orekit.formats.sgp4_checks import check_ephemeris_type, check_inclination
from hefly_orekit.formats.sources import ElementSet, Entry, Ephemeris, Segment, SingleState, Source
from hefly_orekit.formats.text import quoted
from hefly_orekit.orbits.constants import MU_M3_S2

_FRAMES = "TEME, EME2000, J2000, GCRF, ICRF, TOD, ITRF"
# Orekit's ICRF is at the solar system's barycentre.
_FRAME_SYNONYMS = {"ICRF": "GCRF", "J2000": "EME2000", "ITRF": "ITRF2020"}
_TIME_SYSTEMS = ("UTC", "TAI", "TT", "GPS", "TDB", "TCB", "TCG", "UT1", "GMST")
_SGP4_THEORIES = ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE")
# The standard fixes these for an element set, and CelesTrak's tables leave them out.
_OMM_DEFAULTS = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}


def new_segment(header: Record, place: str) -> Record:
    """A record that starts with what its message's header holds."""
    fields = {key: list(values) for key, values in header.fields.items()}
    segment = Record(header.kind, place, fields, fault=header.fault)
    if header.states:
        segment.spoil(f"line {header.states[0][0]}, {quoted(header.states[0][1])}, comes before META_START.")
    return segment


def entries(records: list[Record], data: PhysicalData) -> list[Entry]:
    """An entry for each record of a kind that can be read. Nothing is checked until an entry is loaded."""
    readable = [record for record in records if record.kind in keywords.BY_KIND]
    if records and not readable:
        raise InputError(
            f"it is of the kind '{records[0].kind}'. The CCSDS messages that can be read are OMM, OPM and OEM."
        )
    readable = [record for record in readable if record.fault or record.states or set(record.fields) - keywords.HEADER]
    if any(record.states for record in readable):
        readable = [record for record in readable if record.kind != "OEM" or record.states or record.fault]
    # Of two segments that start together, the last is used: let that be the newer.
    readable.sort(key=lambda record: record.label("CREATION_DATE") if record.kind == "OEM" else "")
    return [Entry(record.label("OBJECT_NAME"), _numbers(record), partial(_load, record, data)) for record in readable]


def _numbers(record: Record) -> tuple[str, ...]:
    number = record.label("NORAD_CAT_ID").removesuffix(".0")
    return (number, record.label("OBJECT_ID")) if number.strip("0") else (record.label("OBJECT_ID"),)


def _load(record: Record, data: PhysicalData) -> Source:
    if record.fault:
        raise InputError(record.fault)
    for key, (given, *_) in record.fields.items():
        if not keywords.is_standard(key, record.kind):
            spelt = get_close_matches(key, keywords.BY_KIND[record.kind] - set(record.fields), 1, 0.85)
            hint = f" Is it {spelt[0]}?" if spelt else " Remove it, or make it a COMMENT."
            raise InputError(f"{given.place}: {quoted(key)} is not a keyword of an {record.kind}.{hint}")
    build: dict[str, Callable[[Record, PhysicalData], Source]]
    build = {"OMM": _element_set, "OPM": _single_state, "OEM": _ephemeris}
    source = build[record.kind](record, data)
    system = record.label("TIME_SYSTEM").upper()
    if system in ("UT1", "GMST") and not data.has_earth_orientation(source.date):
        warn(f"its times are in {system} and beyond the Earth orientation data, so they may be off by a second.")
    if system == "GMST":
        warn("its times are in GMST, which has no calendar: each is taken within 12 hours of the same reading in UTC.")
    return source


def _element_set(record: Record, data: PhysicalData) -> ElementSet:
    theory, frame = record.word("MEAN_ELEMENT_THEORY", "SGP4"), record.word("REF_FRAME", "TEME")
    ephemeris_type = f"{record.number('EPHEMERIS_TYPE'):g}" if "EPHEMERIS_TYPE" in record.fields else "0"
    with concerning(record.place):
        if theory not in _SGP4_THEORIES:
            raise InputError(f"MEAN_ELEMENT_THEORY = {theory} cannot be read: an OMM must hold SGP4 elements.")
        if (ephemeris_type, theory) != ("3", "SDP4"):
            check_ephemeris_type(ephemeris_type, "EPHEMERIS_TYPE")
        for key in ("BTERM", "AGOM"):
            if key in record.fields and record.number(key):
                raise InputError(f"{key} belongs to SGP4-XP. Only SGP4 element sets can be read.")
        if frame != "TEME":
            raise InputError(f"REF_FRAME = {frame} cannot be read: SGP4 elements are in TEME.")
        for key in keywords.SGP4_NUMBERS:
            if key not in record.fields:
                raise InputError(f"the OMM has no {key}, which SGP4 needs.")
    lines = [*_metadata(record, _OMM_DEFAULTS), "MEAN_ELEMENT_THEORY = SGP4", f"EPOCH = {record.time('EPOCH')}"]
    lines += _quantities(record, keywords.SGP4_NUMBERS)
    # Orekit wants these, and SGP4 does not.
    lines += [
        f"{key} = 0"
        for key in ("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT", "NORAD_CAT_ID", "ELEMENT_SET_NO", "REV_AT_EPOCH")
    ]
    omm = _parse(record, lines, data)
    with concerning(record.place):
        elements = omm.generateTLE()
        check_inclination(elements)
        return ElementSet(elements)


def _single_state(record: Record, data: PhysicalData) -> SingleState:
    lines = [*_metadata(record, {}), f"EPOCH = {record.time('EPOCH')}", *_quantities(record, keywords.STATE)]
    opm = _parse(record, lines, data)
    if any(key.startswith("MAN_") for key in record.fields):
        warn("the OPM's manoeuvres are not flown.")
    if any(key in record.fields for key in keywords.SPACECRAFT):
        warn("the OPM's mass, areas and coefficients are not read: the scenario's keys, such as mass_kg, are used.")
    return SingleState(opm.getPVCoordinates(), _frame(record, opm.getMetadata(), data))


def _ephemeris(record: Record, data: PhysicalData) -> Ephemeris:
    if not record.states:
        raise InputError("it holds no orbit: the OEM ends before its first state.")
    lines = ["META_START", *_metadata(record, {})]
    states = [_state_line(*state) for state in record.states]
    span = {"START_TIME": states[0].split()[0], "STOP_TIME": states[-1].split()[0]}
    span |= {key: record.time(key) for key in keywords.SPAN if key in record.fields}
    lines += [*(f"{key} = {time}" for key, time in span.items()), "META_STOP", *states]
    (segment,) = _parse(record, lines, data).getSegments()
    points = java("java.util.ArrayList")(segment.getCoordinates())
    # A file cut short promises more than it holds, and its last number may have lost digits.
    if record.ends_mid_line and len(points) > 1 and points[-1].getDate() < segment.getMetadata().getStopTime():
        del points[-1]
    start, stop = max(segment.getStart(), points[0].getDate()), min(segment.getStop(), points[-1].getDate())
    if start > stop:
        raise InputError(f"{record.place}: the states must run forwards in time, between START_TIME and STOP_TIME.")
    by_lagrange = record.label("INTERPOLATION").upper() == "LAGRANGE" and "INTERPOLATION_DEGREE" in record.fields
    degree = int(record.number("INTERPOLATION_DEGREE")) if by_lagrange else 0
    return Ephemeris([Segment(points, _frame(record, segment.getMetadata(), data), start, stop, degree)])


def _state_line(number: int, line: str) -> str:
    time, *texts = line.split()
    if len(texts) not in (6, 9):
        raise InputError(
            f"line {number}, {quoted(line, 200)}, is not a state: that is a time like {EXAMPLE_TIME} and then 6 or 9 "
            "numbers, with spaces between."
        )
    numbers = (read_number(text, f"line {number}: {key}") for key, text in zip(keywords.STATE, texts, strict=False))
    return " ".join([read_time(time, f"line {number}: EPOCH"), *map(repr, numbers)])


def _metadata(record: Record, defaults: dict[str, str]) -> list[str]:
    center, frame, system = (
        record.word(key, defaults.get(key, "")) for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
    )
    if center != "EARTH":
        raise InputError(f"CENTER_NAME = {center}: only orbits about the EARTH can be read.")
    if system not in _TIME_SYSTEMS:
        raise InputError(f"TIME_SYSTEM = {system} cannot be read. Use one of {', '.join(_TIME_SYSTEMS)}.")
    if frame == "MCI" or not re.fullmatch(r"[\w -]+", frame, re.ASCII):
        raise _unknown_frame(record)
    lines = ["OBJECT_NAME = UNKNOWN", "OBJECT_ID = 2000-001A", "CENTER_NAME = EARTH"]
    lines += [f"REF_FRAME = {_FRAME_SYNONYMS.get(frame, frame)}", f"TIME_SYSTEM = {system}"]
    if "REF_FRAME_EPOCH" in record.fields:
        lines.append(f"REF_FRAME_EPOCH = {record.time('REF_FRAME_EPOCH')}")
    return lines


def _quantities(record: Record, units: dict[str, str]) -> list[str]:
    lines = []
    for key, standard in units.items():
        value, given = record.number(key), record.fields[key][0]
        unit = given.unit.replace(" ", "")
        unit = unit.lower() if unit.isupper() and key != "BSTAR" else unit
        if unit in ("", "n/a", standard):
            lines.append(f"{key} = {value!r}")
            continue
        with java_errors(InputError, f"{given.place}: {key} is in {standard}, and cannot be in {quoted(unit)}"):
            parse = orekit("utils.units.Unit").parse
            conversion = orekit("utils.units.UnitsConverter")(parse(unit), parse(standard))
        lines.append(f"{key} = {float(conversion.convert(value))!r}")
    return lines


def _parse(record: Record, lines: list[str], data: PhysicalData) -> JavaObject:
    header = [f"CCSDS_{record.kind}_VERS = 2.0", "CREATION_DATE = 2000-01-01T00:00:00", "ORIGINATOR = UNKNOWN"]
    text = "\n".join([*header, *lines])
    builder = orekit("files.ccsds.ndm.ParserBuilder")(data.context).withMu(MU_M3_S2)
    builder = builder.withConventions(data.conventions).withSimpleEOP(True)
    opener = implement("data.DataSource$ReaderOpener", openOnce=lambda: java("java.io.StringReader")(text))
    with java_errors(InputError, f"{record.place}: it is not a valid {record.kind}"):
        parser = getattr(builder, f"build{record.kind.title()}Parser")()
        return parser.parseMessage(orekit("data.DataSource")(record.kind, opener))


def _frame(record: Record, metadata: JavaObject, data: PhysicalData) -> JavaObject:
    frame = metadata.getReferenceFrame().asFrame()
    if frame is None:
        raise _unknown_frame(record)
    # A frame "of date" with an epoch of its own is fixed at that epoch. Orekit leaves it turning.
    if metadata.getFrameEpoch() is not None and frame.isPseudoInertial():
        return frame.getFrozenFrame(data.gcrf, metadata.getFrameEpoch(), frame.getName())
    return frame


def _unknown_frame(record: Record) -> InputError:
    return InputError(
        f"REF_FRAME = {record.label('REF_FRAME')} is not a known frame of the Earth. Use one of {_FRAMES}."
    )
