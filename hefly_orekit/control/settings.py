"""What the user asks of a law."""

import math
from dataclasses import dataclass, field

from hefly_orekit.control.burn_rules import BurnRules
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array, Mask
from hefly_orekit.orbits.trajectories import MOMENT_S

# What the laws make of rounding errors.
NEGLIGIBLE_BURN_M_S = 1e-9


@dataclass(frozen=True)
class LawSettings:
    """The scenario's `[control]` and `[safety]`, in SI units."""

    name: str
    holds_cross_track: bool = True
    horizon_orbits: int = 1
    box_m: float | None = None
    min_burn_m_s: float = 0.0
    no_burn_below_m: float = 0.0
    no_burn_above_m: float = math.inf
    max_burn_m_s: float = math.inf
    start: str = "design"
    finish: str = "in-box"
    keep_out_m: float | None = None
    passive_m: float | None = None
    coast_orbits: float = 10.0
    replans_per_orbit: int = 1  # control epochs under errors
    shares_fuel: bool = False
    burn_rules: BurnRules = field(default_factory=BurnRules)  # measured under every law

    def held_distance(self, deviation: Array) -> Array:
        """The length of RTN deviations, in the axes that the law holds."""
        return rtn.lengths(deviation if self.holds_cross_track else deviation[..., :2])

    def made_and_skipped(self, times_s: Array, commanded: Array, end_s: float) -> tuple[Mask, Mask]:
        """Of the planned burns before the end: those that fly, and those too small for the thruster."""
        sizes_m_s = rtn.lengths(commanded)
        due = (times_s < end_s - MOMENT_S / 2) & (sizes_m_s >= NEGLIGIBLE_BURN_M_S)
        return due & (sizes_m_s >= self.min_burn_m_s), due & (sizes_m_s < self.min_burn_m_s)
