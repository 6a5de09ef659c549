"""Orbits from users' files. The kind of file is told from its content."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from urllib.parse import unquote

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.engine.frames import datetime_to_date
from hefly_orekit.errors import InputError, warn
from hefly_orekit.formats import ccsds, omm_tables, tle
from hefly_orekit.formats.sources import Entry, Source
from hefly_orekit.formats.text import read_text

MAX_FILE_BYTES = 200_000_000
_MOST_LISTED = 30


def read_orbit_file(path: Path, wanted: str | None, near: datetime | None, data: PhysicalData) -> Source:
    """The orbit of the `wanted` object; of several records for it, the nearest in time, or else the latest."""
    sources = [entry.load() for entry in _choose(_entries(read_text(path, MAX_FILE_BYTES), data), wanted)]
    if near is None:
        source = max(sources, key=lambda source: source.date)
    else:
        date = datetime_to_date(near, data)
        source = min(sources, key=lambda source: abs(source.date.durationFrom(date)))
    if len(sources) > 1:
        warn(f"it holds {len(sources)} records of this object; that of {source.date.toString(data.utc)[:19]} is used.")
    return source


def _entries(text: str, data: PhysicalData) -> list[Entry]:
    # Text copied from a page has no-break spaces.
    text = "\n".join(line.strip() for line in text.replace("\xa0", " ").split("\n"))
    start = text.lstrip()[:1]
    if start == "<":
        return ccsds.xml_entries(text, data)
    if start in ("[", "{") and not tle.has_element_lines(text):
        return omm_tables.json_entries(text, data)
    if ccsds.KVN_START.search(text):
        return ccsds.kvn_entries(text, data)
    if omm_tables.CSV_HEADER.search(text):
        return omm_tables.csv_entries(text, data)
    if tle.has_element_lines(text):
        return tle.entries(text, data)
    what = f"it begins {text.lstrip()[:40]!r}" if start else "it is empty"
    raise InputError(f"{what}, and is not a TLE, an OMM (KVN, XML, JSON or CSV), an OPM or an OEM.")


def _choose(entries: Sequence[Entry], wanted: str | None) -> list[Entry]:
    if not entries:
        raise InputError("it holds no orbit.")
    if wanted is not None:
        key = _comparable(wanted)
        matches = [entry for entry in entries if key in map(_comparable, (entry.name, *entry.numbers))]
        if not matches:
            raise InputError(f"it has no object = '{wanted}'. It holds {_listing(entries)}.")
        entries = matches
    if len({entry.identity for entry in entries}) > 1:
        raise InputError(f"it holds several objects: {_listing(entries)}. Choose one with the key 'object'.")
    return list(entries)


def _comparable(label: str) -> str:
    label = " ".join(unquote(label).replace("_", " ").split()).casefold()
    return label.lstrip("0") if label.isdigit() else label


def _listing(entries: Sequence[Entry]) -> str:
    labels = list(dict.fromkeys(f"{entry.name} ({entry.numbers[0]})".strip() for entry in entries))
    more = f" and {len(labels) - _MOST_LISTED} more" if len(labels) > _MOST_LISTED else ""
    return ", ".join(labels[:_MOST_LISTED]) + more
