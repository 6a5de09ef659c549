"""CelesTrak's and Space-Track's OMM as JSON or CSV. The fields are mapped to KVN, which Orekit then parses."""

import csv
import io
import json
import math
import re
from functools import partial

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.errors import InputError
from hefly_orekit.formats import ccsds
from hefly_orekit.formats.sources import Entry, Source

CSV_HEADER = re.compile("^(?=.*EPOCH).*MEAN[_ ]MOTION", re.IGNORECASE | re.MULTILINE)
# Each field in the order of an OMM, with what CelesTrak means by leaving it out. None: it must be there.
_TEXTS = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}
_NUMBERS = {
    "MEAN_MOTION": None,
    "ECCENTRICITY": None,
    "INCLINATION": None,
    "RA_OF_ASC_NODE": None,
    "ARG_OF_PERICENTER": None,
    "MEAN_ANOMALY": None,
    "BSTAR": None,
    "MEAN_MOTION_DOT": "0",
    "MEAN_MOTION_DDOT": "0",
}


def json_entries(text: str, data: PhysicalData) -> list[Entry]:
    try:
        parsed = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}.") from None
    records = parsed if isinstance(parsed, list) else [parsed]
    if not all(isinstance(record, dict) for record in records):
        raise InputError("an OMM in JSON is an object, or a list of objects.")
    return [_entry(record, f"record {number}", data) for number, record in enumerate(records, 1)]


def csv_entries(text: str, data: PhysicalData) -> list[Entry]:
    lines = text.split("\n")
    # A spreadsheet may put a title, or a line "sep=;", above the header.
    skipped = next(index for index, line in enumerate(lines) if CSV_HEADER.search(line))
    delimiter = max(",;\t|", key=lines[skipped].count)
    reader = csv.reader(io.StringIO("\n".join(lines[skipped:])), delimiter=delimiter, skipinitialspace=True)
    try:
        header, *rows = ((skipped + reader.line_num, row) for row in reader if any(map(str.strip, row)))
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num} is not valid CSV: {error}.") from None
    entries = []
    for number, row in rows:
        if any(row[len(header[1]) :]) or any(header[1][len(row) :]):
            raise InputError(f"line {number} has {len(row)} fields, and the header has {len(header[1])}.")
        entries.append(_entry(dict(zip(header[1], row, strict=False)), f"line {number}", data))
    return entries


def _entry(record: dict[str, object], place: str, data: PhysicalData) -> Entry:
    fields = {
        "_".join(key.upper().split()): " ".join(str(value).split())
        for key, value in record.items()
        if value is not None
    }
    numbers = (fields.get("NORAD_CAT_ID", "").removesuffix(".0"), fields.get("OBJECT_ID", ""))
    return Entry(fields.get("OBJECT_NAME", ""), numbers, partial(_load, fields, place, data))


def _load(fields: dict[str, str], place: str, data: PhysicalData) -> Source:
    # Seconds are required: a spreadsheet that reformats the epoch drops them.
    epoch = re.fullmatch(
        r"(\d{4}-(?:\d\d-\d\d|\d{3}))[T ](\d\d:\d\d:\d\d(?:\.\d*)?)(?:Z|\+00:?00)?",
        fields.get("EPOCH", "").replace("/", "-"),
    )
    if not epoch:
        raise InputError(f"{place}: EPOCH = '{fields.get('EPOCH', '')}' is not a time like 2026-04-27T08:00:01.000224.")
    lines = ["CCSDS_OMM_VERS = 2.0", "CREATION_DATE =", "ORIGINATOR =", "OBJECT_NAME = UNKNOWN", "OBJECT_ID = UNKNOWN"]
    if fields.get("EPHEMERIS_TYPE") == "4":
        fields = fields | {"MEAN_ELEMENT_THEORY": "SGP4-XP"}
    lines += [f"{key} = {fields.get(key) or default}" for key, default in _TEXTS.items()]
    lines.append(f"EPOCH = {epoch[1]}T{epoch[2]}")
    for key, default in _NUMBERS.items():
        text = fields.get(key) or default
        if text is None:
            raise InputError(f"{place} has no {key}.")
        try:
            # No field has thousands, so a comma can only be a decimal one.
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{place}: {key} = '{text}' is not a finite number.")
        lines.append(f"{key} = {value:.17g}")
    lines += ["NORAD_CAT_ID = 0", "ELEMENT_SET_NO = 0", "REV_AT_EPOCH = 0"]  # Orekit wants them, and SGP4 does not
    return ccsds.parse_kvn("\n".join(lines), "OMM", data, place)[0].load()
