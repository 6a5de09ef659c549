"""CCSDS messages as lines of KEY = VALUE, one message after another."""

import re

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.formats import ccsds, keywords
from hefly_orekit.formats.records import Record
from hefly_orekit.formats.sources import Entry
from hefly_orekit.formats.text import quoted

NAME = "an OMM, OPM or OEM in KVN"

_VERSION = r"CCSDS_([A-Z]{3})_VERS[ \t]*="
# A file with no last line end, joined to the next, has the next one's start on its last line.
_START = re.compile(rf"{_VERSION}[ \t\d.]*$", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"([A-Za-z]\w*)\s*=(.*)")
_WITH_UNIT = re.compile(r"([^[]*)\[([^[\]]*)\]")


def recognises(text: str) -> bool:
    return re.search(f"^{_VERSION}", text, re.MULTILINE | re.IGNORECASE) is not None


def entries(text: str, data: PhysicalData) -> list[Entry]:
    messages: list[tuple[Record, list[tuple[int, str]]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.upper().startswith(("COMMENT", "#")):
            continue
        start = (re.match(_VERSION, line, re.IGNORECASE) or _START.search(line)) if "=" in line else None
        if messages and (line := line[: start.start()] if start else line):
            messages[-1][1].append((number, line))
        if start:
            messages.append((Record(start[1].upper(), f"record at line {number}"), []))
    records = [record for header, lines in messages for record in _records(header, lines)]
    if records and records[-1].states:
        records[-1].ends_mid_line = records[-1].states[-1][0] == text.count("\n") + 1
    return ccsds.entries(records, data)


def _records(header: Record, lines: list[tuple[int, str]]) -> list[Record]:
    """The header's own record takes all of an OMM or OPM. An OEM has one more for each segment."""
    records, in_covariance = [header], False
    for number, line in lines:
        record, place, marker = records[-1], f"line {number}", line.upper()
        if marker == "META_START" and header.kind == "OEM":
            records.append(ccsds.new_segment(header, f"record at {place}"))
            in_covariance = False
        elif marker in ("COVARIANCE_START", "COVARIANCE_STOP"):
            in_covariance = marker == "COVARIANCE_START"
        elif marker in ("META_START", "META_STOP") or (in_covariance and header.kind == "OEM"):
            continue
        elif assignment := _ASSIGNMENT.fullmatch(line):
            key, value = assignment[1].upper(), assignment[2]
            if record.states:
                record.spoil(f"{place}: {key} comes after the states. A new segment begins with META_START.")
            with_unit = None if key in keywords.NAMES else _WITH_UNIT.fullmatch(value)
            record.add(key, with_unit[1] if with_unit else value, place, with_unit[2] if with_unit else "")
        elif header.kind == "OEM":
            record.states.append((number, line))
        else:
            record.spoil(f"{place}, {quoted(line)}, is not of the form KEY = VALUE.")
    return records[1:] or records
