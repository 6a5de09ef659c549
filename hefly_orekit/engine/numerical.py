"""Flight on Orekit's numerical propagator, every burn an `ImpulseManeuver`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from hefly_orekit.engine.forces import Forces
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.jvm import JavaObject, doubles, java, java_errors, orekit, pv_to_state, state_to_pv, vector
from hefly_orekit.engine.threads import cancel_flag
from hefly_orekit.errors import RunError
from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.flight import DEFAULT_TOLERANCE_M, REENTRY_HEIGHT_M, Burn, Spacecraft, Theory, Waypoint

# DP853's dense output is of degree 7, so eight points of a step hold all that it knows.
_NODES = chebpts2(8)
_NODES_TO_COEFFICIENTS = np.linalg.inv(chebvander(_NODES, len(_NODES) - 1))
_DEFAULT_PACE_RAD = 0.172
# Shadow edges and the atmosphere's layers are not smooth: only error control, and a tight one, can find them.
_ROUGH_TOLERANCE_FACTOR = 1e-3
_TIGHTEST_TOLERANCE_M = 1e-7


@dataclass(frozen=True)
class SteppedTrajectory:
    """One polynomial for each step of the integrator. A burn ends a step."""

    starts_s: Array
    lengths_s: Array
    nodes: Array  # step, node, state
    end: Waypoint
    theory: Theory

    def states(self, t_s: Array) -> Array:
        step = np.maximum(np.searchsorted(self.starts_s, t_s, side="right") - 1, 0)
        place = 2 * (t_s - self.starts_s[step]) / self.lengths_s[step] - 1
        weights = chebvander(place, len(_NODES) - 1) @ _NODES_TO_COEFFICIENTS
        return np.asarray((weights[..., None, :] @ self.nodes[step])[..., 0, :])

    def mean_elements(self, t_s: Array) -> Array:
        return self.theory.states_to_mean(self.states(t_s))

    def followed_by(self, legs: Sequence[Self]) -> Self:
        whole = [self, *legs]
        return replace(
            whole[-1],
            starts_s=np.concatenate([leg.starts_s for leg in whole]),
            lengths_s=np.concatenate([leg.lengths_s for leg in whole]),
            nodes=np.concatenate([leg.nodes for leg in whole]),
        )


@dataclass(frozen=True)
class NumericalModel:
    epoch: Epoch
    forces: Forces
    theory: Theory
    tolerance_m: float

    def check_span(self, start_s: float, end_s: float) -> None:
        self.forces.check_span(start_s, end_s)

    def propagator(self, spacecraft: Spacecraft, state: Array) -> "NumericalPropagator":
        return NumericalPropagator(self, spacecraft, state)


class NumericalPropagator:
    """Its tolerances suit orbits near the given state's."""

    def __init__(self, model: NumericalModel, spacecraft: Spacecraft, state: Array) -> None:
        self._model, self._spacecraft = model, spacecraft
        gcrf, mu = model.epoch.data.gcrf, model.forces.mu_m3_s2
        integrator = java("hefly.PacedIntegrator")(mu, _pace_rad(model), doubles(_tolerances(model, state)))
        self._recorder = java("hefly.StepRecorder")(doubles((_NODES + 1) / 2), mu, REENTRY_HEIGHT_M, cancel_flag())
        integrator.addStepHandler(self._recorder)
        self._propagator = orekit("propagation.numerical.NumericalPropagator")(
            integrator, orekit("attitudes.FrameAlignedProvider")(gcrf)
        )
        self._propagator.setOrbitType(orekit("orbits.OrbitType").EQUINOCTIAL)
        self._propagator.setPositionAngleType(orekit("orbits.PositionAngleType").ECCENTRIC)
        for force in model.forces.for_satellite(spacecraft):
            self._propagator.addForceModel(force)
        self._burn_axes = orekit("attitudes.LofOffset")(gcrf, orekit("frames.LOFType").QSW)

    def fly(self, start: Waypoint, end_s: float, burns: Sequence[Burn] = ()) -> SteppedTrajectory:
        """Burns must lie strictly inside the flight: Orekit loses one at either end. Flown backwards, only `end` holds."""
        epoch, name = self._model.epoch, self._spacecraft.name
        orbit = orekit("orbits.CartesianOrbit")(
            state_to_pv(start.state), epoch.data.gcrf, epoch.date_at(start.t_s), self._model.forces.mu_m3_s2
        )
        self._propagator.clearEventsDetectors()
        fired = orekit("propagation.events.handlers.CountAndContinue")(0)
        for burn in burns:
            self._propagator.addEventDetector(self._maneuver(burn, fired))
        with java_errors(RunError, f"Orekit could not fly '{name}'"):
            self._propagator.resetInitialState(orekit("propagation.SpacecraftState")(orbit).withMass(start.mass_kg))
            try:
                final = self._propagator.propagate(epoch.date_at(end_s))
            except java("hefly.StepRecorder$Reentry") as reentry:
                raise reentry_error(name, epoch, start.t_s + reentry.elapsedSeconds) from None
        if fired.getCount() != len(burns):
            raise RunError(f"Orekit fired {fired.getCount()} of the {len(burns)} burns planned for '{name}'.")

        steps = np.array(self._recorder.drain()).reshape(-1, 2 + 6 * len(_NODES))
        nodes = steps[:, 2:].reshape(-1, len(_NODES), 6)
        end = Waypoint(end_s, pv_to_state(final.getPVCoordinates()), float(final.getMass()))
        return SteppedTrajectory(start.t_s + steps[:, 0], steps[:, 1], nodes, end, self._model.theory)

    def _maneuver(self, burn: Burn, fired: JavaObject) -> JavaObject:
        # A detector for each burn: one for all would merge dates less than a second apart.
        trigger = orekit("propagation.events.DateDetector")(self._model.epoch.date_at(burn.t_s)).withHandler(fired)
        return orekit("forces.maneuvers.ImpulseManeuver")(
            trigger, self._burn_axes, vector(burn.delta_v_m_s), self._spacecraft.isp_s
        )


def _tolerances(model: NumericalModel, state: Array) -> Array:
    """On the equinoctial elements and the mass. Unlike Orekit's, they do not depend on the place in the orbit."""
    a_m, _, i_rad = kepler.states_to_elements(state)[:3]
    tolerance_m = model.tolerance_m * (1 if model.forces.are_smooth else _ROUGH_TOLERANCE_FACTOR)
    tolerance_m = max(tolerance_m, _TIGHTEST_TOLERANCE_M)
    angle_rad = tolerance_m / a_m
    tilt = angle_rad * (1 + np.tan(i_rad / 2) ** 2)
    return np.array([tolerance_m, angle_rad, angle_rad, tilt, tilt, angle_rad, 1e-6])


def _pace_rad(model: NumericalModel) -> float:
    """Shorter steps for a tighter tolerance, as the method's order asks, and for a gravity field with finer detail."""
    detail = max(1.0, (model.forces.settings.gravity_degree / 12) ** 0.6)
    return float(_DEFAULT_PACE_RAD * (model.tolerance_m / DEFAULT_TOLERANCE_M) ** (1 / 8) / detail)


def reentry_error(name: str, epoch: Epoch, t_s: float) -> RunError:
    return RunError(
        f"'{name}' re-enters at {epoch.label(t_s)[:19]}Z (t_s = {t_s:.0f}): it falls below "
        f"{REENTRY_HEIGHT_M / 1e3:g} km."
    )
