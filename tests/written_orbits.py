"""Small orbit files, written without the product."""

from datetime import timedelta

from tests.sgp4_oracle import SET_EPOCH

TRAILER = [{"name": "one", "shape": "in-track", "distance_km": 1}]


def write_opm(path, epoch, frame, state):
    keys = {"CCSDS_OPM_VERS": "2.0", "CREATION_DATE": epoch, "ORIGINATOR": "TEST", "OBJECT_NAME": "A"}
    keys |= {"OBJECT_ID": "2020-001A", "CENTER_NAME": "EARTH", "REF_FRAME": frame, "TIME_SYSTEM": "UTC", "EPOCH": epoch}
    keys |= dict(zip(["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"], state, strict=True))
    path.write_text("".join(f"{key} = {value}\n" for key, value in keys.items()))
    return path


def write_oem(path, *segments):
    """Each segment is its times from the sets' epoch, and its states."""
    text = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2020-01-01T00:00:00\nORIGINATOR = TEST\n"
    for t_s, states in segments:
        labels = [f"{SET_EPOCH + timedelta(seconds=float(t)):%Y-%m-%dT%H:%M:%S.%f}" for t in t_s]
        text += "META_START\nOBJECT_NAME = A\nOBJECT_ID = 2020-001A\nCENTER_NAME = EARTH\nREF_FRAME = GCRF\n"
        text += f"TIME_SYSTEM = UTC\nSTART_TIME = {labels[0]}\nSTOP_TIME = {labels[-1]}\nMETA_STOP\n"
        text += "".join(f"{t} {' '.join(map(str, state / 1e3))}\n" for t, state in zip(labels, states, strict=True))
    path.write_text(text)
    return path
