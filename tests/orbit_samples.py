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


SAMPLES = {
    "tle": TLE,
    **{f"omm-{form}": omm(form, RECORDS[:1]) for form in ("kvn", "xml", "json", "csv")},
    **{f"opm-{form}": opm(form, label(0), state_at(0)) for form in ("kvn", "xml")},
    **{f"oem-{form}": oem(form, [points(range(0, 600, 60))]) for form in ("kvn", "xml")},
}
