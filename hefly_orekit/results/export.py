"""CCSDS OEM files from a result.

The stored samples are too sparse, and miss the burns' instants, so each orbit is flown again from its stored state.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.threads import in_threads, stop_if_cancelled
from hefly_orekit.errors import InputError, RunError, collect_warnings
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import MU_M3_S2, A, Array
from hefly_orekit.orbits.trajectories import Burn, Model, Spacecraft, Trajectory, Waypoint
from hefly_orekit.results.result import STATE_COLUMNS, Result
from hefly_orekit.results.storage import check_destination, whole_folder
from hefly_orekit.scenario.dynamics_model import build_model
from hefly_orekit.scenario.inlining import scenario_epoch

_DEGREE = 7
# A step, as a share of √(r³/μ): 25 s at a Molniya perigee.
_PACE = 0.025
_LONGEST_STEP_S = 900.0
_LARGEST_MISS_M = 0.5
_RESERVED_ON_WINDOWS = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")


def export_oem(result: Result, folder: str | Path, *, force: bool = False) -> list[Path]:
    """Write `NAME.oem` for each satellite, in GCRF and UTC, with a new segment at each burn."""
    folder, scenario = Path(folder), result.scenario
    fleet = [satellite.spacecraft() for satellite in (scenario.chief, *scenario.members())]
    files = _file_names([spacecraft.name for spacecraft in fleet])
    check_destination(folder, True, lambda _: True, "a folder")
    if not force and (existing := [name for name in files if (folder / name).exists()]):
        raise InputError(f"'{folder / existing[0]}' exists. Name another folder, or replace it with --force.")
    epoch = scenario_epoch(scenario)
    model = build_model(scenario.dynamics, epoch)
    with collect_warnings():  # the result has them already
        model.check_span(0, float(result.states["t_s"].max()))

    with whole_folder(folder) as draft:

        def write(index: int) -> None:
            trajectory, burns = _fly_again(result, fleet[index], model)
            with (draft / files[index]).open("w", encoding="ascii", newline="\n") as file:
                file.writelines(_oem_lines(fleet[index].name, trajectory, [burn.t_s for burn in burns], epoch))

        in_threads(write, range(len(fleet)))
    return [folder / name for name in files]


def _plain(name: str) -> str:
    """Percent-encoded where a file system or a CCSDS reader could take it for more than text."""
    return re.sub(r"^[. ]| $", lambda edge: f"%{ord(edge[0]):02X}", quote(name, safe=" +(),"))


def _file_names(names: list[str]) -> list[str]:
    files: list[str] = []
    for index, name in enumerate(names):
        stem = "".join(letter if letter.isalnum() else _plain(f"_{letter}_")[1:-1] for letter in name)
        if stem[0] in ". " or _RESERVED_ON_WINDOWS.match(stem):
            stem = f"%{ord(stem[0]):02X}{stem[1:]}"
        # Some file systems ignore case, and all limit the length.
        if len(stem.encode()) > 200 or f"{stem}.oem".casefold() in map(str.casefold, files):
            stem = f"{stem[:50]}#{index}"
        files.append(f"{stem}.oem")
    return files


def _fly_again(result: Result, spacecraft: Spacecraft, model: Model) -> tuple[Trajectory, list[Burn]]:
    rows = result.states[result.states["satellite"] == spacecraft.name]
    t_s, states = rows["t_s"].to_numpy(), rows[STATE_COLUMNS].to_numpy() * 1e3
    own = result.burns[result.burns["deputy"] == spacecraft.name]
    burns = [Burn(*burn) for burn in zip(own["t_s"], own["kind"], own[rtn.VELOCITY_COLUMNS].to_numpy(), strict=True)]
    period_s = kepler.period_s(kepler.states_to_elements(states[0])[A])
    free = np.flatnonzero(~np.isin(t_s, own["t_s"]))
    anchors = np.union1d(free[np.unique(t_s[free] // period_s, return_index=True)[1]], [len(t_s) - 1])

    propagator, legs, mass_kg = model.propagator(spacecraft, states[0]), [], spacecraft.mass_kg
    for first, last in pairwise(anchors):
        inside = [burn for burn in burns if t_s[first] < burn.t_s < t_s[last]]
        legs.append(propagator.fly(Waypoint(float(t_s[first]), states[first], mass_kg), float(t_s[last]), inside))
        mass_kg, miss_m = legs[-1].end.mass_kg, rtn.lengths((legs[-1].end.state - states[last])[:3])
        if miss_m > _LARGEST_MISS_M:
            raise RunError(
                f"'{spacecraft.name}' cannot be flown again: it misses the state at t_s = {t_s[last]:.0f} "
                f"by {miss_m:.1f} m. The result was edited, its tolerance is loose, or it had extra forces."
            )
    return legs[0].followed_by(legs[1:]), burns


def _oem_lines(name: str, trajectory: Trajectory, burns_s: list[float], epoch: Epoch) -> Iterator[str]:
    yield f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}\nORIGINATOR = HEFLY-OREKIT\n"
    for start_s, end_s in pairwise([0.0, *burns_s, trajectory.end.t_s]):
        stop_if_cancelled()
        t_s = _dense_times_s(trajectory, start_s, end_s)
        # The last state is the one before the burn that ends the segment.
        states_km = trajectory.states(np.minimum(t_s, end_s - max(1e-9, 8 * np.spacing(end_s)))) / 1e3
        labels = [label.removesuffix("Z") for label in epoch.labels(t_s)]
        yield (
            f"\nMETA_START\nOBJECT_NAME = {_plain(name)}\nOBJECT_ID = {_plain(name)}\nCENTER_NAME = EARTH\n"
            f"REF_FRAME = GCRF\nTIME_SYSTEM = UTC\nSTART_TIME = {labels[0]}\nSTOP_TIME = {labels[-1]}\n"
            f"INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = {_DEGREE}\nMETA_STOP\n\n"
        )
        for label, (x, y, z, vx, vy, vz) in zip(labels, states_km.tolist(), strict=True):
            yield f"{label} {x:.9f} {y:.9f} {z:.9f} {vx:.12f} {vy:.12f} {vz:.12f}\n"


def _dense_times_s(trajectory: Trajectory, start_s: float, end_s: float) -> Array:
    """Steps that shorten towards perigee, and never fewer than the interpolation needs."""
    probes_s = np.linspace(start_s, end_s, int((end_s - start_s) / 60) + 2)
    steps_s = np.minimum(
        _PACE * np.sqrt(rtn.lengths(trajectory.states(probes_s)[:, :3]) ** 3 / MU_M3_S2), _LONGEST_STEP_S
    )
    counts = np.concatenate([[0], np.cumsum(np.diff(probes_s) / steps_s[1:])])
    return np.round(np.interp(np.linspace(0, counts[-1], max(int(counts[-1]) + 1, _DEGREE) + 1), counts, probes_s), 6)
