"""What a law needs to follow the coast after a satellite's burns stop, which may last beyond the run's end."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hefly_orekit.control.linear_model import LinearModel
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Burn, Propagator, Spacecraft, Trajectory


@dataclass(frozen=True, eq=False)
class CoastDynamics:
    """The chief's trajectory and the linear model reach from the epoch to one coast after the run's end."""

    coast_s: float
    period_s: float
    chief: Trajectory
    model: LinearModel
    # At the model's times: the chief's coordinates, and ∂(position)/∂z there.
    chief_z: Array
    to_position: Array
    # By the satellites' names, the chief's too.
    spacecraft: Mapping[str, Spacecraft]
    fixed_burns: Mapping[str, Sequence[Burn]]
    new_propagator: Callable[[Spacecraft, Array], Propagator]  # near a state; each belongs to one thread
