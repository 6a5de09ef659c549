"""Two- and three-line element sets. Python pairs the lines and checks their columns; Orekit parses them."""

import re
from functools import partial

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import orekit
from hefly_orekit.errors import InputError, concerning
from hefly_orekit.formats.sgp4_checks import check_ephemeris_type, check_inclination
from hefly_orekit.formats.sources import ElementSet, Entry
from hefly_orekit.formats.text import quoted

NAME = "a TLE"

# Longer than a name, which has 24 characters.
_ELEMENT_LINE = re.compile(r"^(?=.{25})([12])[ \t]+([A-Z]?[0-9]{1,9})[A-Za-z]?[ \t]", re.MULTILINE)
_LINE_LENGTH = 69
# Alpha-5 skips I and O, which look like digits.
_ALPHA5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_DECIMAL = r" *\d*\.\d+ *"
# What SGP4 reads of each line: the first and last column, counted from 1, and the form.
_COLUMNS = (
    {
        "the epoch": (19, 32, r"[ \d]\d[ \d]{2}\d\.\d+ *"),
        "BSTAR": (54, 61, r"[-+ 0] *\d*[-+ ]\d| +|\d{5}-[1-9]\d"),
    },
    {
        "the inclination": (9, 16, _DECIMAL),
        "the node": (18, 25, _DECIMAL),
        "the eccentricity": (27, 33, r" *\d+ *"),
        "the argument of perigee": (35, 42, _DECIMAL),
        "the mean anomaly": (44, 51, _DECIMAL),
        "the mean motion": (53, 63, _DECIMAL),
    },
)
# Orekit gets the fields that SGP4 reads in these lines, as it stumbles on unusual forms of the rest.
_BLANK_LINES = (
    "1 00000U 00001A   00000.00000000  .00000000  00000+0  00000+0 0    00",
    "2 00000 000.0000 000.0000 0000000 000.0000 000.0000 00.00000000    00",
)

Line = tuple[int, str]  # with its number in the file


def recognises(text: str) -> bool:
    return _ELEMENT_LINE.search(text) is not None


def entries(text: str, data: PhysicalData) -> list[Entry]:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line and not line.startswith("#")]
    found, name, index = [], "", 0
    while index < len(lines):
        if not (start := _ELEMENT_LINE.match(lines[index][1])):
            name, index = lines[index][1].removeprefix("0 ").strip(), index + 1
            continue
        paired = start[1] == "1" and index + 1 < len(lines) and re.match(r"2\s", lines[index + 1][1])
        own = lines[index : index + (2 if paired else 1)]
        found.append(Entry(name, (_catalogue_number(start[2]), start[2]), partial(_parse, own, data)))
        name, index = "", index + len(own)
    return found


def _catalogue_number(field: str) -> str:
    return f"{_ALPHA5_LETTERS.index(field[0]) + 10}{field[1:]}" if field[0] in _ALPHA5_LETTERS else field


def _parse(lines: list[Line], data: PhysicalData) -> ElementSet:
    _check_pair(lines)
    first, second = (_for_orekit(*parts) for parts in zip(lines, _COLUMNS, _BLANK_LINES, strict=True))
    if re.fullmatch(r"\d{5}-\d\d", first[53:61]):  # a BSTAR under 1e-10 takes the sign's column for its exponent
        first = f"{first[:53]} {round(int(first[53:58]) * 10.0 ** (9 - int(first[59:61]))):05}-9{first[61:]}"
    with concerning(f"line {lines[0][0]}"):
        check_ephemeris_type(lines[0][1][62].replace(" ", "0"), "column 63")
        with java_errors(InputError, "it is not a valid TLE"):
            elements = orekit("propagation.analytical.tle.TLE")(first, second, data.utc)
        check_inclination(elements)
        return ElementSet(elements)


def _check_pair(lines: list[Line]) -> None:
    number, first = lines[0]
    if first[0] == "2":
        raise InputError(f"line {number} is the second line of an element set, with no first line before it.")
    if len(lines) == 1:
        raise InputError(f"line {number + 1} should be the second line of the element set on line {number}.")
    starts = [_ELEMENT_LINE.match(line) for _, line in lines]
    if starts[0] and starts[1] and starts[0][2].lstrip("0") != starts[1][2].lstrip("0"):
        raise InputError(f"line {lines[1][0]} is of object {starts[1][2]}, but line {number} is of {starts[0][2]}.")
    for number, line in lines:
        # Some sources add remarks after the last column.
        if len(line) < _LINE_LENGTH or line[_LINE_LENGTH : _LINE_LENGTH + 1].strip():
            raise InputError(
                f"line {number} has {len(line)} characters, and a TLE's has {_LINE_LENGTH}: its columns are fixed, and "
                "the last is the checksum."
            )
        checksum = sum(int(sign) if sign in "0123456789" else sign == "-" for sign in line[: _LINE_LENGTH - 1]) % 10
        if line[_LINE_LENGTH - 1] != str(checksum):
            raise InputError(
                f"line {number} has the checksum {line[_LINE_LENGTH - 1]}, but its digits give {checksum}."
            )


def _for_orekit(numbered: Line, columns: dict[str, tuple[int, int, str]], blank: str) -> str:
    number, line = numbered
    for name, (first, last, form) in columns.items():
        field = line[first - 1 : last]
        # The checksum cannot see a field that has slipped out of its columns.
        if line[first - 2] != " " or not re.fullmatch(form, field, re.ASCII):
            raise InputError(
                f"line {number} should have {name} in columns {first} to {last}, after a space, and has "
                f"{quoted(line[first - 2 : last])}."
            )
        blank = blank[: first - 1] + field.replace(" ", "0") + blank[last:]
    return blank
