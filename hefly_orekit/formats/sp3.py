"""SP3, versions a to d, alone or joined end to end.

Orekit's parser refuses a file for faults that change no orbit, such as a stale count of epochs, and takes an unknown
frame for ITRF. So the header is checked here, and Orekit gets the records of one satellite under a plain one.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import JavaObject, java, jpype, orekit, pv_to_state
from hefly_orekit.errors import InputError, warn
from hefly_orekit.formats.ephemeris import Ephemeris, Segment
from hefly_orekit.formats.frame_names import earth_frame
from hefly_orekit.formats.records import read_number
from hefly_orekit.formats.sources import Entry
from hefly_orekit.formats.text import as_data_source, quoted
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import MU_M3_S2, Array

NAME = "an SP3"

_TIME = r"(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?\.\d*|\d\d?|\.\d+)"
_FIRST_LINE = re.compile(rf"(?:EOF)?#([a-zA-Z])([PV ]){_TIME}\s+\d+\s+(.*)", re.ASCII)
_EPOCH_LINE = re.compile(rf"\*\s+{_TIME}", re.ASCII)
# GLO is left out: writers differ on whether it has Moscow's three hours.
_TIME_SYSTEMS = ("GPS", "GAL", "QZS", "BDT", "IRN", "TAI", "UTC")
# Each system's own frame is kept within centimetres of ITRF.
_FRAMES = dict.fromkeys(("ECF", "ECEF", "ITRF2", "WGS84", "GTRF"), "ITRF") | dict.fromkeys(("EME00", "EME2K"), "J2000")
_MANOEUVRE_COLUMN = 78

Time = tuple[float, ...]
Line = tuple[int, str]  # with its number


@dataclass(frozen=True)
class _Header:
    frame: str
    time_system: str
    interval_s: float


@dataclass
class _Track:
    """One satellite's lines under one header. Of two for an epoch, the later holds."""

    positions: dict[Time, Line] = field(default_factory=dict)
    velocities: dict[Time, Line] = field(default_factory=dict)


def recognises(text: str) -> bool:
    return re.search(r"^#[a-zA-Z][PV ]\d{4}\s.*\n+##", text, re.MULTILINE) is not None


def entries(text: str, data: PhysicalData) -> list[Entry]:
    *lines, last = enumerate(text.split("\n"), 1)
    # With no EOF and no line end, the file is cut short, and its last number may have lost digits.
    lines += [last] if last[1].startswith(("P", "V")) and len(last[1]) >= 46 else []
    tracks: dict[str, dict[_Header, _Track]] = defaultdict(lambda: defaultdict(_Track))
    starts = [index for index, (_, line) in enumerate(lines) if re.match(r"(EOF)?#[a-zA-Z][PV ]\d{4}\s", line)]
    for start, end in pairwise([*starts, len(lines)]):
        message = [(number, line) for number, line in lines[start:end] if line]
        header, time = _header(message), None
        for number, line in message[1:]:
            if line.upper() == "EOF":
                break
            if line.startswith("*"):
                if not (parts := _EPOCH_LINE.fullmatch(line)):
                    raise InputError(f"line {number}, {quoted(line)}, is not an epoch like '*  2019  4  7  0 15  0.0'.")
                time = tuple(map(float, parts.groups()))
            elif time and (record := re.match(r"([PV])\s?([A-Z]?)\s?(\d\d?)(?!\d*\.)", line, re.ASCII)):
                track = tracks[f"{record[2] or 'G'}{int(record[3]):02}"][header]  # version a has GPS alone
                (track.positions if record[1] == "P" else track.velocities)[time] = number, line
            elif time and not line.startswith(("EP", "EV", "/*")):
                raise InputError(f"line {number}, {quoted(line)}, is not an epoch, a position or a velocity.")
    return [Entry(name, ("",), partial(_load, name, own, data)) for name, own in tracks.items()]


def _header(message: list[Line]) -> _Header:
    (number, line), *rest = message
    first = _FIRST_LINE.fullmatch(line)
    if not first or len(labels := first[9].split()) < 2:
        raise InputError(f"line {number}, {quoted(line, 80)}, is not the first line of an SP3.")
    if first[1].lower() not in "abcd":
        raise InputError(f"line {number}: it is an SP3 of version '{first[1]}', and versions a to d can be read.")
    if not rest or not rest[0][1].startswith("##") or len(fields := rest[0][1][2:].split()) < 3:
        raise InputError(f"line {number} is not followed by the '##' line of an SP3, which has the interval.")
    if not 1e-3 <= (interval_s := read_number(fields[2], f"line {rest[0][0]}: the interval")) <= 1e6:
        raise InputError(f"line {rest[0][0]}: the interval = {fields[2]} s is out of range.")
    systems = [line.split()[3:4] for _, line in rest if line.startswith("%c")]
    if not systems or not systems[0]:
        raise InputError(f"the SP3 at line {number} has no '%c' line with a time system.")
    # The frame's own columns, where its neighbours are blank or run into it; or else the second label.
    text = line.removeprefix("EOF").ljust(52)
    frame = text[46:51].strip() if text[45] + text[51] == "  " and text[22] == "." else labels[1]
    return _Header(frame, systems[0][0].upper().replace("CCC", "GPS"), interval_s)  # versions a and b have GPS alone


def _load(name: str, tracks: dict[_Header, _Track], data: PhysicalData) -> Ephemeris:
    segments = [segment for header, track in tracks.items() for segment in _segments(header, track, data)]
    if not segments:
        raise InputError(f"it marks every position of {name} as missing.")
    return Ephemeris(segments)


def _segments(header: _Header, track: _Track, data: PhysicalData) -> list[Segment]:
    """A new one after each gap and each flagged manoeuvre."""
    if header.time_system not in _TIME_SYSTEMS:
        raise InputError(f"the time system {header.time_system} cannot be read. Use one of {', '.join(_TIME_SYSTEMS)}.")
    frame = _frame(header.frame, data)
    # Zeros mark a value as missing.
    positions = {time: xyz for time, line in sorted(track.positions.items()) if any(xyz := _vector(*line))}
    velocities = {time: xyz for time, line in track.velocities.items() if any(xyz := _vector(*line))}
    if not positions:
        return []
    has_velocities = positions.keys() <= velocities.keys()
    lines = _plain_header(header, list(positions), has_velocities)
    for time, position in positions.items():
        lines += [f"*  {_time_text(time)}", _record("P", position)]
        lines += [_record("V", velocities[time])] if has_velocities else []
    to_frame = jpype.JProxy(java("java.util.function.Function"), {"apply": lambda _: frame})
    with java_errors(InputError, "it is not a valid SP3"):
        parser = orekit("files.sp3.SP3Parser")(MU_M3_S2, 7, to_frame, data.context.getTimeScales())
        parsed = parser.parse(as_data_source([*lines, "EOF"])).getEphemeris("L01").getSegments()
    points = [point for segment in parsed for point in segment.getCoordinates()]
    steps_s = np.array([later.getDate().durationFrom(point.getDate()) for point, later in pairwise(points)])
    has_velocities = has_velocities and _velocities_agree(points, steps_s, header.interval_s)
    flagged = [track.positions[time][1][_MANOEUVRE_COLUMN:].startswith("M") for time in positions]
    cuts = [k for k in range(1, len(points)) if flagged[k] or steps_s[k - 1] > 1.5 * header.interval_s]
    segments = []
    for start, end in pairwise([0, *cuts, len(points)]):
        own, span = java("java.util.ArrayList")(points[start:end]), (points[start].getDate(), points[end - 1].getDate())
        segments.append(Segment(own, frame, *span, 0, has_velocities, follows_burn=flagged[start]))
    return segments


def _frame(label: str, data: PhysicalData) -> JavaObject:
    name = re.sub(r"^(?:IG[A-Z]|ITR|IER|SLR)(?=\d\d$)", "ITRF", label.upper())
    frame = earth_frame(_FRAMES.get(name, name), data)
    if frame is None:
        raise InputError(
            f"the frame {quoted(label)} of its first line is not known. If it is fixed to the Earth, write ITRF or a "
            "label like IGS20 there; else GCRF or J2000."
        )
    return frame


def _vector(number: int, line: str) -> tuple[float, ...]:
    """By their columns, as numbers may touch; or between blanks, where an editor has moved them."""
    texts = [line[start : start + 14].strip() for start in (4, 18, 32)]
    if len(line) < 46 or line[46:47].isdigit() or line[11:40:14] != "...":
        texts = re.sub(r"^[PV]\s?[A-Z]?\s?\d\d?", "", line).split()[:3]
        if len(texts) < 3 or len({len(text.partition(".")[2]) for text in texts}) > 1:
            raise InputError(f"line {number}, {quoted(line, 80)}, lacks a number or a part of one.")
    vector = tuple(read_number(text, f"line {number}: {axis}") for axis, text in zip("xyz", texts, strict=True))
    if max(map(abs, vector)) >= 999999.999999:
        return 0.0, 0.0, 0.0  # the clock's mark for a missing value, which some write for a position too
    return vector


def _velocities_agree(points: list[JavaObject], steps_s: Array, interval_s: float) -> bool:
    """The standard's unit is dm/s, and some files hold m/s or km/s."""
    ratios = []
    for k in np.flatnonzero(steps_s < 1.5 * interval_s)[:20].tolist():
        state, later = pv_to_state(points[k]), pv_to_state(points[k + 1])
        ratios.append(rtn.lengths((later - state)[:3]) / (steps_s[k] * rtn.lengths(state[3:])))
    if not ratios or 1 / 3 < np.median(ratios) < 3:
        return True
    warn("its velocities, taken in dm/s as SP3 prescribes, do not match its positions. Only the positions are read.")
    return False


def _plain_header(header: _Header, times: list[Time], has_velocities: bool) -> list[str]:
    hour, minute, second = times[0][3:]
    # An epoch's line may have hour 24, and the header may not.
    first = times[0] if hour < 24 and minute < 60 and second < 60 else _carried_over(times[0])
    return [
        f"#d{'V' if has_velocities else 'P'}{_time_text(first)} {len(times):7} ORBIT FRAME FIT NONE",
        f"## 0 0.0 {header.interval_s!r} 0 0.0",
        "+    1   L01",
        "++         0",
        f"%c L  cc {header.time_system}",
        "%f  1.2500000  1.025000000",
        "%i",
        *["/* "] * 4,
    ]


def _carried_over(time: Time) -> Time:
    with java_errors(InputError, f"the epoch '{_time_text(time)}' is not a time"):
        midnight = orekit("time.DateTimeComponents")(*map(int, time[:3]))
    later = orekit("time.DateTimeComponents")(midnight, float(np.dot(time[3:], [3600, 60, 1])))
    day, clock = later.getDate(), later.getTime()
    return day.getYear(), day.getMonth(), day.getDay(), clock.getHour(), clock.getMinute(), clock.getSecond()


def _time_text(time: Time) -> str:
    return "{:4.0f} {:2.0f} {:2.0f} {:2.0f} {:2.0f} {:11.8f}".format(*time)


def _record(kind: str, vector: tuple[float, ...]) -> str:
    return "{}L01{:14.6f}{:14.6f}{:14.6f}".format(kind, *vector)
