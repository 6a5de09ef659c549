"""When operations allow a burn: inside the windows, and neither in eclipse nor during science."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hefly_orekit.orbits import rtn, spans
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.constants import Array, Mask
from hefly_orekit.orbits.trajectories import Track

# From times and GCRF positions to how far each is outside the Earth's penumbra, in metres.
Shadow = Callable[[Array, Array], Array]


class BurnWindow(NamedTuple):
    from_s: float
    to_s: float
    every_s: float | None = None

    def spans_s(self, end_s: float) -> Array:
        """Each time that it is open, from the epoch to the end."""
        repeats_s = np.zeros(1)
        if self.every_s:
            first, last = max(-self.to_s // self.every_s, 0), (end_s - self.from_s) // self.every_s
            repeats_s = self.every_s * np.arange(first, last + 1)
        return spans.clipped(repeats_s[:, None] + [self.from_s, self.to_s], 0, end_s)


@dataclass(frozen=True)
class BurnRules:
    """The scenario's `burn_windows` and `no_burn_in`. The default allows any time."""

    windows: tuple[BurnWindow, ...] | None = None
    shadow: Shadow | None = None  # None: it may burn in eclipse
    science_beyond_m: float | None = None  # it may not burn while the chief is farther from the Earth's centre

    def open_s(self, end_s: float) -> Array:
        """The spans in which a window is open, from the epoch to the end. With no windows that is all of it."""
        if self.windows is None:
            return np.array([[0.0, end_s]])
        return spans.merged(np.vstack([window.spans_s(end_s) for window in self.windows]))

    def opening_s(self, first_s: float, last_s: float, end_s: float) -> float:
        """`first_s` if a window is open from then until `last_s`. Else when the next one opens, or the run's end."""
        open_s = self.open_s(end_s)
        if spans.contain(open_s, np.array([first_s]), np.array([last_s]))[0]:
            return first_s
        return float(open_s[open_s[:, 0] >= first_s, 0].min(initial=end_s))

    def broken_by(self, first_s: Array, last_s: Array, track: Track, chief: ChiefFlight) -> dict[str, Mask]:
        """For each rule that is set, which of a satellite's burns break it at any time from ignition to cut-off."""
        broken = {}
        if self.windows is not None:
            broken["burn_windows"] = ~spans.contain(self.open_s(chief.end_s), first_s, last_s)
        if self.shadow:
            broken["eclipse"] = is_eclipsed(self.shadow, track, first_s, last_s, chief.fine_times_s)
        if self.science_beyond_m:
            science_s = science_spans_s(chief.trajectory, self.science_beyond_m, chief.grid.t_s)
            broken["science"] = spans.meet(science_s, first_s, last_s)
        return broken


def eclipse_spans_s(shadow: Shadow, track: Track, grid_s: Array, margin_m: float = 0.0) -> Array:
    """When a satellite is in the umbra or the penumbra, or within the margin of them."""
    return spans.where_negative(lambda t_s: shadow(t_s, track.states(t_s)[:, :3]) - margin_m, grid_s)


def is_eclipsed(
    shadow: Shadow, track: Track, first_s: Array, last_s: Array, grid_s: Array, margin_m: float = 0.0
) -> Mask:
    """At any time in each of some intervals, which lie within the grid."""
    if not len(first_s):
        return np.zeros(0, bool)
    if np.array_equal(first_s, last_s):
        return np.asarray(shadow(first_s, track.states(first_s)[:, :3]) < margin_m)
    return spans.meet(eclipse_spans_s(shadow, track, grid_s, margin_m), first_s, last_s)


def science_spans_s(chief: Track, beyond_m: float, grid_s: Array) -> Array:
    """When the chief is in a tetrahedron's region."""
    return spans.where_negative(lambda t_s: beyond_m - rtn.lengths(chief.states(t_s)[:, :3]), grid_s)
