"""OMM, OPM and OEM files, in KVN or XML, through Orekit's parsers."""

import re
from collections import defaultdict
from functools import partial

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import JavaObject, implement, java, orekit
from hefly_orekit.errors import InputError, warn
from hefly_orekit.formats.sources import ElementSet, Entry, Ephemeris, Segment, SingleState
from hefly_orekit.orbits.constants import MU_M3_S2

KVN_START = re.compile(r"^CCSDS_([A-Z]{3})_VERS\s*=", re.MULTILINE)
_KINDS = ("OMM", "OPM", "OEM")
_FRAMES = "TEME, EME2000, GCRF, ICRF, TOD, ITRF"
# CelesTrak leaves these blank, and Orekit insists on them.
_HEADER_FILLERS = {"CREATION_DATE": "2000-01-01T00:00:00", "ORIGINATOR": "UNKNOWN"}


def kvn_entries(text: str, data: PhysicalData) -> list[Entry]:
    """A file may hold many messages, one after another."""
    starts = list(KVN_START.finditer(text))
    entries, lines_before, counted_to = [], 0, 0
    for start, end in zip(starts, [*(start.start() for start in starts[1:]), len(text)], strict=True):
        lines_before += text.count("\n", counted_to, start.start())
        counted_to = start.start()
        place = f"the message from line {lines_before + 1}" if lines_before else "it"
        entries += parse_kvn(text[start.start() : end], start[1], data, place, lines_before)
    return entries


def parse_kvn(text: str, kind: str, data: PhysicalData, place: str, lines_before: int = 0) -> list[Entry]:
    for key, filler in _HEADER_FILLERS.items():
        text = re.sub(rf"(?m)^{key}[ \t]*=$", f"{key} = {filler}", text)
    text = re.sub(r"(?m)^(REF_FRAME[ \t]*=[ \t]*ITRF)$", r"\g<1>2020", text.replace("\t", " "))
    try:
        return _parse(text, kind, data, place)
    except InputError as error:
        # Orekit counts lines from the message's start.
        message = re.sub(r"(?<!from )line (\d+)", lambda line: f"line {int(line[1]) + lines_before}", str(error))
        raise InputError(message) from None


def xml_entries(text: str, data: PhysicalData) -> list[Entry]:
    if declaration := re.search("<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        line = text.count("\n", 0, declaration.start()) + 1
        raise InputError(f"line {line} has a {declaration[1]} declaration. XML entities are not expanded: remove it.")
    for key, filler in _HEADER_FILLERS.items():
        text = re.sub(rf"<{key} */>|<{key}></{key}>", f"<{key}>{filler}</{key}>", text)
    text = re.sub(r"<\?xml[^>]*\?>", "", text.replace("<REF_FRAME>ITRF<", "<REF_FRAME>ITRF2020<"), count=1)
    root = re.search(r"<(?:\w+:)?(\w+)", re.sub(r"(?s)<!--.*?-->", "", text))
    # Orekit tells XML by a declaration at the very start.
    return _parse(f'<?xml version="1.0" encoding="UTF-8"?>{text}', root[1].upper() if root else "", data, "it")


def _parse(text: str, kind: str, data: PhysicalData, place: str) -> list[Entry]:
    if kind not in (*_KINDS, "NDM"):
        raise InputError(f"{place} is of the kind '{kind}'. The CCSDS messages that can be read are OMM, OPM and OEM.")
    builder = orekit("files.ccsds.ndm.ParserBuilder")(data.context).withMu(MU_M3_S2)
    builder = builder.withConventions(data.conventions).withSimpleEOP(True)
    opener = implement("data.DataSource$ReaderOpener", openOnce=lambda: java("java.io.StringReader")(text))
    with java_errors(InputError, f"{place} is not a valid {kind}"):
        parsed = getattr(builder, f"build{kind.title()}Parser")().parseMessage(orekit("data.DataSource")(kind, opener))
    return [
        entry
        for message in (parsed.getConstituents() if kind == "NDM" else [parsed])
        for entry in _entries(message, data)
    ]


def _entries(message: JavaObject, data: PhysicalData) -> list[Entry]:
    kind = str(message.getClass().getSimpleName()).upper()
    if kind not in _KINDS:
        return []
    objects = defaultdict(list)
    for segment in message.getSegments():
        metadata = segment.getMetadata()
        objects[str(metadata.getObjectName()), str(metadata.getObjectID())].append(segment)
    if kind == "OEM":
        return [Entry(name, (label,), partial(_ephemeris, parts, data)) for (name, label), parts in objects.items()]
    ((name, label),) = objects
    if kind == "OPM":
        return [Entry(name, (label,), partial(_single_state, message, data))]
    block = message.getData().getTLEBlock()
    numbers = (str(block.getNoradID()), label) if block is not None and block.getNoradID() > 0 else (label,)
    return [Entry(name, numbers, partial(_element_set, message, data))]


def _element_set(omm: JavaObject, data: PhysicalData) -> ElementSet:
    metadata = omm.getMetadata()
    _frame(metadata, data)
    theory, frame = str(metadata.getMeanElementTheory()).upper(), str(metadata.getReferenceFrame().getName())
    if theory not in ("SGP4", "SGP/SGP4", "SDP4", "TLE") or frame != "TEME" or omm.getData().getTLEBlock() is None:
        raise InputError(
            f"MEAN_ELEMENT_THEORY = {theory} with REF_FRAME = {frame} cannot be read: an OMM must hold SGP4 elements "
            "in TEME, with BSTAR."
        )
    with java_errors(InputError, "its elements are not a valid element set"):
        metadata.setObjectID("2000-001A")  # Orekit wants a launch designator, which not every object has
        return ElementSet(omm.generateTLE())


def _single_state(opm: JavaObject, data: PhysicalData) -> SingleState:
    if opm.hasManeuvers():
        warn("the OPM's manoeuvres are not flown.")
    if opm.getData().getSpacecraftParametersBlock() is not None:
        warn("the OPM's mass, areas and coefficients are not read: the scenario's keys, such as mass_kg, are used.")
    return SingleState(opm.getPVCoordinates(), _frame(opm.getMetadata(), data))


def _ephemeris(segments: list[JavaObject], data: PhysicalData) -> Ephemeris:
    usable = []
    for segment in segments:
        if points := segment.getCoordinates():
            # A file cut short promises more than it holds.
            start = max(segment.getStart(), points[0].getDate())
            stop = min(segment.getStop(), points[len(points) - 1].getDate())
            metadata = segment.getMetadata()
            degree = metadata.getInterpolationDegree() if str(metadata.getInterpolationMethod()) == "LAGRANGE" else 0
            usable.append(Segment(points, _frame(metadata, data), start, stop, degree))
    if not usable:
        raise InputError("the OEM holds no states.")
    return Ephemeris(sorted(usable, key=lambda segment: segment.start))


def _frame(metadata: JavaObject, data: PhysicalData) -> JavaObject:
    center = str(metadata.getCenter().getName()).upper()
    if center != "EARTH":
        raise InputError(f"CENTER_NAME = {center}: only orbits about the EARTH can be read.")
    facade = metadata.getReferenceFrame()
    name, frame = str(facade.getName()), facade.asFrame()
    if name == "ICRF":  # Orekit's is at the solar system's barycentre
        return data.gcrf
    if frame is None or name == "MCI":
        raise InputError(f"REF_FRAME = {name} is not a known frame of the Earth. Use one of {_FRAMES}.")
    # A frame "of date" with an epoch of its own is fixed at that epoch. Orekit leaves it turning.
    if metadata.getFrameEpoch() is not None and frame.isPseudoInertial():
        return frame.getFrozenFrame(data.gcrf, metadata.getFrameEpoch(), name)
    return frame
