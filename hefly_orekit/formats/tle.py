"""Two- and three-line element sets. Python pairs the lines; Orekit parses them."""

import re
from functools import partial

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import orekit
from hefly_orekit.errors import InputError
from hefly_orekit.formats.sources import ElementSet, Entry

_ELEMENT_LINE = re.compile(r"^([12]) +([0-9A-Z]?\d{1,4})[A-Z ] .{20}", re.MULTILINE)
_LINE_LENGTH = 69
# Alpha-5 skips I and O, which look like digits.
_ALPHA5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"


def has_element_lines(text: str) -> bool:
    return _ELEMENT_LINE.search(text) is not None


def entries(text: str, data: PhysicalData) -> list[Entry]:
    lines = ((number, line) for number, line in enumerate(text.split("\n"), 1) if line and not line.startswith("#"))
    found, name = [], ""
    for number, line in lines:
        if not (first := _ELEMENT_LINE.match(line)):
            name = line.removeprefix("0 ").strip()
            continue
        if first[1] == "2":
            raise InputError(f"line {number} is the second line of an element set, with no first line before it.")
        next_number, next_line = next(lines, (number + 1, ""))
        second = _ELEMENT_LINE.match(next_line)
        if not second or second[1] != "2":
            raise InputError(f"line {next_number} should be the second line of the element set on line {number}.")
        if second[2] != first[2]:
            raise InputError(f"line {next_number} is of object {second[2]}, but line {number} is of {first[2]}.")
        load = partial(_parse, {number: line, next_number: next_line}, data)
        found.append(Entry(name, (_catalogue_number(first[2]), first[2]), load))
        name = ""
    return found


def _catalogue_number(field: str) -> str:
    return f"{_ALPHA5_LETTERS.index(field[0]) + 10}{field[1:]}" if field[0] in _ALPHA5_LETTERS else field


def _parse(lines: dict[int, str], data: PhysicalData) -> ElementSet:
    for number, line in lines.items():
        # Some sources add remarks after the last column.
        if len(line) < _LINE_LENGTH or line[_LINE_LENGTH : _LINE_LENGTH + 1].strip():
            raise InputError(
                f"line {number} has {len(line)} characters, and a TLE's has {_LINE_LENGTH}: its columns are fixed, and "
                "the last is the checksum."
            )
        # Orekit checks this too, but cannot say which line of the file it is.
        checksum = sum(int(sign) if sign in "0123456789" else sign == "-" for sign in line[: _LINE_LENGTH - 1]) % 10
        if line[_LINE_LENGTH - 1] != str(checksum):
            raise InputError(
                f"line {number} has the checksum {line[_LINE_LENGTH - 1]}, but its digits give {checksum}."
            )
    first, second = (line[:_LINE_LENGTH] for line in lines.values())
    with java_errors(InputError, f"lines {' and '.join(map(str, lines))} are not a valid TLE"):
        return ElementSet(orekit("propagation.analytical.tle.TLE")(first, second, data.utc))
