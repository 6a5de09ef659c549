"""What was flown just before a window. A coast that began then can still meet a satellite that this window moves."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hefly_orekit.control.law import Assignment
from hefly_orekit.orbits.trajectories import Burn, Track
from hefly_orekit.planning.reference import Paths


class Leg(NamedTuple):
    """One satellite's flight through one window."""

    track: Track
    burns: list[Burn]  # the planned ones
    end_s: float


Past = Mapping[str, Sequence[Leg]]  # by the satellites' names


def remembered(past: Past, paths: Paths, commit_s: float, assignment: Assignment) -> Past:
    """With one more window's paths, and without what is too long ago. Only passive safety needs any."""
    if not assignment.settings.passive_m or commit_s == assignment.chief.end_s:
        return {}
    since_s = commit_s - assignment.settings.coast_orbits * assignment.chief.period_s
    return {
        name: [
            *(leg for leg in past.get(name, ()) if leg.end_s > since_s),
            Leg(path.reference.track, [burn for burn in path.burns if burn.t_s < commit_s], commit_s),
        ]
        for name, path in paths.items()
    }
