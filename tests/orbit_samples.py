"""Molniya 2-14 in every kind of file, written here from the sgp4 package's reading of its TLE."""

import json
from datetime import UTC, datetime, timedelta

from sgp4.api import Satrec
from sgp4.exporter import export_omm

from hefly_orekit.orbits import kepler, secular
from tests.support import MOLNIYA, TLE_FILE

CATALOGUE = TLE_FILE.read_text()
TLE = "".join(CATALOGUE.splitlines(keepends=True)[:3])
_LINES = CATALOGUE.splitlines()
RECORDS = [export_omm(Satrec.twoline2rv(*_LINES[k + 1 : k + 3]), _LINES[k]) for k in (0, 3, 6)]
RECORDS[0]["EPOCH"] = EPOCH = "2006-06-25T07:58:18.143616"  # the package passes it through a float

_HEADER = {"CREATION_DATE": "", "ORIGINATOR": ""}  # blank, as CelesTrak sends them
_METADATA = ("OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
_MEAN = ("EPOCH", "MEAN_MOTION", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_TLE = ("EPHEMERIS_TYPE", "CLASSIFICATION_TYPE", "NORAD_CAT_ID", "ELEMENT_SET_NO", "REV_AT_EPOCH", "BSTAR")
_TLE += ("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT")
_STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def _pick(record, keys):
    return {key: record[key] for key in keys}


def _kvn(*blocks):
    return "".join(f"{key} = {value}\n" for block in blocks for key, value in block.items())


def _xml(tag, content):
    if isinstance(content, dict):
        content = "\n" + "".join(_xml(*item) for item in content.items())
    return f"<{tag}>{content}</{tag}>\n"


def _xml_message(kind, segments):
    header = _xml("header", _HEADER)
    return f'<{kind} id="CCSDS_{kind.upper()}_VERS" version="2.0">\n{header}{_xml("body", segments)}</{kind}>\n'


def omm(form, records):
    celestrak = [_pick(record, (*_METADATA[:2], *_MEAN, *_TLE)) for record in records]
    if form == "json":
        return json.dumps(celestrak, indent=1)
    if form == "csv":
        return "".join(",".join(map(str, row)) + "\n" for row in [celestrak[0], *(r.values() for r in celestrak)])
    messages = [(_pick(r, (*_METADATA, "MEAN_ELEMENT_THEORY")), _pick(r, _MEAN), _pick(r, _TLE)) for r in records]
    if form == "kvn":
        return "\n".join(_kvn({"CCSDS_OMM_VERS": "2.0"}, _HEADER, *blocks) for blocks in messages)
    parts = ({"metadata": meta, "data": {"meanElements": mean, "tleParameters": tle}} for meta, mean, tle in messages)
    return _DECLARATION + _xml("ndm", "".join(_xml_message("omm", {"segment": part}) for part in parts))


def _metadata(**changes):
    return _pick(RECORDS[0], _METADATA) | {"REF_FRAME": "GCRF"} | changes


def _vector(label, state_m):
    return dict(zip(_STATE, [label, *(f"{value / 1e3:.12f}" for value in state_m)], strict=True))


def opm(form, label, state_m, **metadata):
    if form == "kvn":
        return _kvn({"CCSDS_OPM_VERS": "2.0"}, _HEADER, _metadata(**metadata), _vector(label, state_m))
    segment = {"metadata": _metadata(**metadata), "data": {"stateVector": _vector(label, state_m)}}
    return _DECLARATION + _xml_message("opm", {"segment": segment})


def oem(form, segments, **metadata):
    """Each segment is a list of (label, state)."""
    parts = []
    for points in segments:
        head = _metadata(**metadata) | {"START_TIME": points[0][0], "STOP_TIME": points[-1][0]}
        vectors = [_vector(*point) for point in points]
        if form == "kvn":
            parts.append(f"META_START\n{_kvn(head)}META_STOP\n" + "".join(" ".join(v.values()) + "\n" for v in vectors))
        else:
            parts.append(_xml("segment", {"metadata": head, "data": "".join(_xml("stateVector", v) for v in vectors)}))
    if form == "kvn":
        return _kvn({"CCSDS_OEM_VERS": "2.0"}, _HEADER) + "".join(parts)
    return _DECLARATION + _xml_message("oem", "".join(parts))


NOON = datetime(2020, 1, 1, 12, tzinfo=UTC)


def label(t_s):
    return f"{NOON + timedelta(seconds=t_s):%Y-%m-%dT%H:%M:%S.%f}"


def state_at(t_s, orbit=MOLNIYA):
    return kepler.elements_to_states(secular.advance(orbit.to_si(), t_s, j2=0))


def points(times_s, orbit=MOLNIYA):
    return [(label(t_s), state_at(t_s, orbit)) for t_s in times_s]


def ocm(form, segments, **keys):
    """Each segment is a list of (time, numbers), as they are written."""
    meta = {"OBJECT_NAME": "MOLNIYA 2-14", "TIME_SYSTEM": keys.pop("TIME_SYSTEM", "UTC"), "EPOCH_TZERO": label(0)}
    tables = [[" ".join(map(str, [time, *numbers])) for time, numbers in rows] for rows in segments]
    if form == "kvn":
        blocks = "".join(f"TRAJ_START\n{_kvn(keys)}{chr(10).join(rows)}\nTRAJ_STOP\n" for rows in tables)
        rest = "PHYS_START\nWET_MASS = 100 [kg]\nPHYS_STOP\n"
        return f"{_kvn({'CCSDS_OCM_VERS': '3.0'}, _HEADER)}META_START\n{_kvn(meta)}META_STOP\n{blocks}{rest}"
    head = "".join(_xml(*item) for item in keys.items())
    blocks = "".join(_xml("traj", head + "".join(_xml("trajLine", row) for row in rows)) for rows in tables)
    return _DECLARATION + _xml_message("ocm", {"segment": {"metadata": meta, "data": blocks}})


def stk(rows, table="EphemerisTimePosVel", more="", **keywords):
    """Each row is a time and its numbers, as they are written. A keyword that is None is left out."""
    keywords = {
        "ScenarioEpoch": "1 Jan 2020 12:00:00.000",
        "CentralBody": "Earth",
        "CoordinateSystem": "ICRF",
    } | keywords
    head = "".join(f"    {key}\t\t {value}\n" for key, value in keywords.items() if value is not None)
    body = "".join(" ".join(map(str, [time, *numbers])) + "\n" for time, numbers in rows)
    return f"stk.v.12.0\n\n# WrittenBy a test\n\nBEGIN Ephemeris\n{head}{more}\n{table}\n\n{body}\nEND Ephemeris\n"


def sp3(times_s, states_by_name, version="d", frame="GCRF", system="UTC", flags=None):
    """States are SI, with velocities or without. `flags` has the end of a position's line, by its time."""

    def time(t_s):
        at = NOON + timedelta(seconds=float(t_s))
        return f"{at.year} {at.month:2} {at.day:2} {at.hour:2} {at.minute:2} {at.second:11.8f}"

    kind = "V" if len(next(iter(states_by_name.values()))[0]) == 6 else "P"
    lines = [
        f"#{version}{kind}{time(times_s[0])} {len(times_s):7} ORBIT {frame:5} FIT TEST",
        f"## 2086 302400.00000000 {times_s[1] - times_s[0]:14.8f} 58849 0.5000000000000",
        f"+  {len(states_by_name):3}   {''.join(states_by_name)}",
        "++         0  0",
        f"%c M  cc {system} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%f  1.2500000  1.025000000  0.00000000000  0.000000000000000",
        "%i    0    0    0    0      0      0      0      0         0",
        "/* WRITTEN BY A TEST",
    ]
    for k, t_s in enumerate(times_s):
        lines.append(f"*  {time(t_s)}")
        for name, states in states_by_name.items():
            position = "P{}{:14.6f}{:14.6f}{:14.6f} 999999.999999".format(name, *states[k][:3] / 1e3)
            lines.append(position + (flags or {}).get(t_s, ""))
            if kind == "V":
                lines.append("V{}{:14.6f}{:14.6f}{:14.6f} 999999.999999".format(name, *states[k][3:] * 10))
    return "\n".join([*lines, "EOF", ""])


def rows(times_s, unit_m=1.0, count=6):
    return [(t_s, (state_at(t_s)[:count] / unit_m).tolist()) for t_s in times_s]


_MINUTES = range(0, 720, 60)
OTHER_EPHEMERIDES = {
    **{f"ocm-{form}": ocm(form, [rows(_MINUTES, 1e3)], TRAJ_REF_FRAME="GCRF") for form in ("kvn", "xml")},
    "stk": stk(rows(_MINUTES), NumberOfEphemerisPoints=12, InterpolationSamplesM1=7, DistanceUnit="Meters"),
    "stk-positions": stk(rows(_MINUTES, count=3), "EphemerisTimePos"),
    "sp3": sp3(_MINUTES, {"L01": [state_at(t_s) for t_s in _MINUTES]}),
    "sp3-positions": sp3(_MINUTES, {"L01": [state_at(t_s)[:3] for t_s in _MINUTES]}),
}
SAMPLES = {
    "tle": TLE,
    **{f"omm-{form}": omm(form, RECORDS[:1]) for form in ("kvn", "xml", "json", "csv")},
    **{f"opm-{form}": opm(form, label(0), state_at(0)) for form in ("kvn", "xml")},
    **{f"oem-{form}": oem(form, [points(range(0, 600, 60))]) for form in ("kvn", "xml")},
}
