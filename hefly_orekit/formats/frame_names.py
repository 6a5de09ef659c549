"""Orekit's frames by the names that CCSDS messages give them. An unknown name is refused, never guessed."""

import re

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.engine.jvm import JavaObject, orekit
from hefly_orekit.errors import InputError

_USUAL = "TEME, EME2000, J2000, GCRF, ICRF, TOD, MOD, ITRF"
# Orekit's ICRF is at the solar system's barycentre. The longer names are the SANA registry's, for the OCM.
_SYNONYMS = dict.fromkeys(("ICRF", "ICRF1", "ICRF2", "ICRF3", "GCRF1", "GCRF2", "GCRF3"), "GCRF") | {
    "J2000": "EME2000",
    "ITRF": "ITRF2020",
    "TOD_EARTH": "TOD",
    "MOD_EARTH": "MOD",
    "EFG": "GTOD",
    "TEMEOFDATE": "TEME",
}
_OF_EPOCH = {"TOE_EARTH": "TOD", "MOE_EARTH": "MOD", "TEMEOFEPOCH": "TEME"}


def ccsds_frame(
    key: str, name: str, frame_epoch: JavaObject | None, data: PhysicalData, default_epoch: JavaObject | None = None
) -> JavaObject:
    """A frame "of date" with an epoch of its own is held at that epoch. A frame "of epoch" may take the default one."""
    word = name.upper()
    if word in _OF_EPOCH:
        word, frame_epoch = _OF_EPOCH[word], default_epoch if frame_epoch is None else frame_epoch
        if frame_epoch is None:
            raise InputError(f"{key} = {name} needs the frame's epoch, and there is none.")
    frame = earth_frame(word, data)
    if frame is None:
        raise InputError(f"{key} = {name} is not a known frame of the Earth. Use one of {_USUAL}.")
    return frame if frame_epoch is None or not frame.isPseudoInertial() else held_at(frame, frame_epoch, data)


def earth_frame(name: str, data: PhysicalData) -> JavaObject | None:
    name = _SYNONYMS.get(name, name)
    if year := re.fullmatch(r"ITRF[-_ ]?((?:19|20)?\d\d)", name, re.ASCII):
        name = "ITRF" + (year[1] if len(year[1]) == 4 else ("19" if year[1] > "80" else "20") + year[1])
    if name == "MOD":
        return data.context.getFrames().getMOD(data.conventions)
    known = {str(frame.name()): frame for frame in orekit("files.ccsds.definitions.CelestialBodyFrame").values()}
    return known[name].getFrame(data.conventions, True, data.context) if name in known.keys() - {"MCI"} else None


def held_at(frame: JavaObject, date: JavaObject, data: PhysicalData) -> JavaObject:
    return frame.getFrozenFrame(data.gcrf, date, frame.getName())
