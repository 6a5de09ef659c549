"""The keywords of CCSDS 502.0-B-3. Another is refused: it may be a misspelling of one that changes the orbit."""

import re

# The numbers that are read, in the standard's order, each with its unit.
STATE = dict.fromkeys(("X", "Y", "Z"), "km") | dict.fromkeys(("X_DOT", "Y_DOT", "Z_DOT"), "km/s")
_ELEMENTS = {"ECCENTRICITY": "1"} | dict.fromkeys(
    ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"), "deg"
)
SGP4_NUMBERS = {"MEAN_MOTION": "rev/day", **_ELEMENTS, "BSTAR": "1/ER"}
SPACECRAFT = ("MASS", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF", "DRAG_AREA", "DRAG_COEFF")
SPAN = ("START_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")
# A bracket in these is text, and no unit.
NAMES = ("OBJECT_NAME", "OBJECT_ID")

HEADER = {"COMMENT", "CLASSIFICATION", "CREATION_DATE", "ORIGINATOR", "MESSAGE_ID"}

WITH_STATES = ("OEM", "OCM")
OCM_METADATA = ("OBJECT_NAME", "OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR", "TIME_SYSTEM", "EPOCH_TZERO", "GM")

_COMMON = (*HEADER, *NAMES, "CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM")
_ONE_EPOCH = (*_COMMON, *SPACECRAFT, *_ELEMENTS, "EPOCH", "SEMI_MAJOR_AXIS", "GM", "COV_REF_FRAME")
BY_KIND = {
    "OMM": {
        *(*_ONE_EPOCH, *SGP4_NUMBERS, "MEAN_ELEMENT_THEORY", "EPHEMERIS_TYPE", "CLASSIFICATION_TYPE", "NORAD_CAT_ID"),
        *("ELEMENT_SET_NO", "REV_AT_EPOCH", "BTERM", "AGOM", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"),
    },
    "OPM": {
        *(*_ONE_EPOCH, *STATE, "TRUE_ANOMALY", "MAN_EPOCH_IGNITION", "MAN_DURATION", "MAN_DELTA_MASS"),
        *("MAN_REF_FRAME", "MAN_DV_1", "MAN_DV_2", "MAN_DV_3"),
    },
    "OEM": {*_COMMON, *SPAN, "INTERPOLATION", "INTERPOLATION_DEGREE"},
    # Those of a trajectory block, and the few that it takes from the metadata. No other block is read.
    "OCM": {
        *(*HEADER, *OCM_METADATA, "TRAJ_ID", "TRAJ_PREV_ID", "TRAJ_NEXT_ID", "TRAJ_BASIS", "TRAJ_BASIS_ID"),
        *("INTERPOLATION", "INTERPOLATION_DEGREE", "PROPAGATOR", "CENTER_NAME", "TRAJ_REF_FRAME", "TRAJ_FRAME_EPOCH"),
        *("USEABLE_START_TIME", "USEABLE_STOP_TIME", "ORB_REVNUM", "ORB_REVNUM_BASIS", "TRAJ_TYPE", "ORB_AVERAGING"),
        "TRAJ_UNITS",
    },
}
_FAMILIES = re.compile(r"USER_DEFINED\w*|C[XYZ](_DOT)?_[XYZ](_DOT)?")


def is_standard(key: str, kind: str) -> bool:
    return key in BY_KIND[kind] or _FAMILIES.fullmatch(key) is not None
