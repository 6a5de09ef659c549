"""CelesTrak's and Space-Track's OMM as CSV, also after a spreadsheet has saved it."""

import csv
import io
import re
from collections.abc import Iterable

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.errors import InputError
from hefly_orekit.formats import ccsds, keywords
from hefly_orekit.formats.records import EXAMPLE_TIME, Record
from hefly_orekit.formats.sources import Entry
from hefly_orekit.formats.text import quoted

NAME = "an OMM in CSV"

_HEADER = re.compile("^(?=.*EPOCH).*MEAN[_ -]?MOTION", re.IGNORECASE | re.MULTILINE)
_KEYS = {key.replace("_", ""): key for key in keywords.BY_KIND["OMM"]}


def recognises(text: str) -> bool:
    return _HEADER.search(text) is not None


def entries(text: str, data: PhysicalData) -> list[Entry]:
    records: list[Record] = []
    header: list[str] = []
    delimiter = ","
    # Line by line, so that a stray quote spoils one record. No field of an OMM holds a line end.
    for number, line in enumerate(text.split("\n"), 1):
        # A spreadsheet may put a title, or a line "sep=;", above the header. Joined files have a header each.
        if is_header := recognises(line):
            delimiter = max(",;\t|", key=line.count)
        try:
            row = next(csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"line {number} is not valid CSV: {error}.") from None
        if is_header:
            header = row
        elif header and any(map(str.strip, row)) and not line.startswith("#"):
            records.append(row_record(zip(header, row, strict=False), f"line {number}"))
            if any(row[len(header) :]) or any(header[len(row) :]):
                records[-1].fault = f"line {number} has {len(row)} fields, and the header has {len(header)}."
    return ccsds.entries(records, data)


def row_record(cells: Iterable[tuple[str, str]], place: str) -> Record:
    """An OMM from a table's headings and cells. Columns that the standard does not name are passed over."""
    record = Record("OMM", place)
    for heading, text in cells:
        if key := _KEYS.get(re.sub(r"[\s_-]", "", heading.upper())):
            # No number has thousands, so a comma can only be a decimal one.
            record.add(key, text if key in keywords.NAMES else text.replace(",", "."), place)
    # A spreadsheet that reformats the epoch drops its seconds.
    if (epoch := record.label("EPOCH")) and epoch.partition("+")[0].count(":") < 2:
        record.spoil(f"{place}: EPOCH = {quoted(epoch)} is not a time like {EXAMPLE_TIME}.")
    return record
