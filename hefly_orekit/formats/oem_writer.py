"""The text of a CCSDS OEM, and how to know one that was written here."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.threads import stop_if_cancelled
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import MU_M3_S2, Array

_DEGREE = 7
# A step, as a share of √(r³/μ): 25 s at a Molniya perigee.
_PACE = 0.025
_LONGEST_STEP_S = 900.0
_TIME = r"\d{4}-\d\d-\d\dT[\d:.]+"
_OWN_START = re.compile(
    rf"CCSDS_OEM_VERS = 2\.0\nCREATION_DATE = {_TIME}\nORIGINATOR = HEFLY-OREKIT\n\nMETA_START\nOBJECT_NAME = (.*)\n"
)
_OWN_LINE = re.compile(
    rf"(|{_TIME}( -?\d+\.\d{{9}}){{3}}( -?\d+\.\d{{12}}){{3}}|META_START|META_STOP|CENTER_NAME = EARTH|REF_FRAME = GCRF"
    r"|TIME_SYSTEM = UTC|(CCSDS_OEM_VERS|CREATION_DATE|ORIGINATOR|OBJECT_NAME|OBJECT_ID|START_TIME|STOP_TIME"
    r"|INTERPOLATION|INTERPOLATION_DEGREE) = .*)\n"
)


def plain_name(name: str) -> str:
    """Percent-encoded where a file system or a CCSDS reader could take it for more than text."""
    return re.sub(r"^[. ]| $", lambda edge: f"%{ord(edge[0]):02X}", quote(name, safe=" +(),"))


def oem_lines(name: str, states: Callable[[Array], Array], edges_s: Sequence[float], epoch: Epoch) -> Iterator[str]:
    """An ephemeris in GCRF and UTC, with a segment between each two of `edges_s`.

    `states` gives SI states at times from the epoch; at an edge, the state after it.
    """
    yield f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}\nORIGINATOR = HEFLY-OREKIT\n"
    for start_s, end_s in pairwise(edges_s):
        stop_if_cancelled()
        t_s = _dense_times_s(states, start_s, end_s)
        # The last state is the one before the burn that ends the segment.
        states_km = states(np.minimum(t_s, end_s - max(1e-9, 8 * np.spacing(end_s)))) / 1e3
        labels = [label.removesuffix("Z") for label in epoch.labels(t_s)]
        yield (
            f"\nMETA_START\nOBJECT_NAME = {plain_name(name)}\nOBJECT_ID = {plain_name(name)}\nCENTER_NAME = EARTH\n"
            f"REF_FRAME = GCRF\nTIME_SYSTEM = UTC\nSTART_TIME = {labels[0]}\nSTOP_TIME = {labels[-1]}\n"
            f"INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = {_DEGREE}\nMETA_STOP\n\n"
        )
        for label, (x, y, z, vx, vy, vz) in zip(labels, states_km.tolist(), strict=True):
            yield f"{label} {x:.9f} {y:.9f} {z:.9f} {vx:.12f} {vy:.12f} {vz:.12f}\n"


def _dense_times_s(states: Callable[[Array], Array], start_s: float, end_s: float) -> Array:
    """Steps that shorten towards perigee, and never fewer than the interpolation needs."""
    probes_s = np.linspace(start_s, end_s, int((end_s - start_s) / 60) + 2)
    steps_s = np.minimum(_PACE * np.sqrt(rtn.lengths(states(probes_s)[:, :3]) ** 3 / MU_M3_S2), _LONGEST_STEP_S)
    counts = np.concatenate([[0], np.cumsum(np.diff(probes_s) / steps_s[1:])])
    return np.round(np.interp(np.linspace(0, counts[-1], max(int(counts[-1]) + 1, _DEGREE) + 1), counts, probes_s), 6)


def written_for(path: Path) -> str | None:
    """The satellite's name, if the file begins as `oem_lines` begins one."""
    try:
        with path.open(encoding="ascii", errors="replace") as file:
            start = _OWN_START.match(file.read(4096))
    except OSError:
        return None
    return unquote(start[1]) if start else None


def has_only_own_lines(path: Path) -> bool:
    """False once a comment, or anything else that `oem_lines` does not write, has been put in."""
    with path.open(encoding="ascii", errors="replace", newline="") as file:
        return all(map(_OWN_LINE.fullmatch, file))
