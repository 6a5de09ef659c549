"""What errors do to a plan: they make its burns small, and each new plan starts from an estimate with a covariance."""

from dataclasses import dataclass, replace

import numpy as np

from hefly_orekit.control.kalman import Estimate
from hefly_orekit.control.law import Assignment
from hefly_orekit.control.linear_model import LinearModel, Shifts
from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.covariance import CovarianceAnalysis, burn_effects
from hefly_orekit.planning.latency import Latency
from hefly_orekit.planning.nodes import Nodes
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.reference import PlannedPath, Reference


def latency_at(nodes: Nodes, assignment: Assignment, options: Options) -> Latency:
    """Of a satellite that may burn at these nodes alone."""
    assert assignment.errors
    burn_s = None if nodes.caps_m_s.all() else nodes.t_s[nodes.caps_m_s > 0]
    return Latency(assignment.chief, assignment.errors, assignment.settings, options, burn_s)


def analysis_along(path: PlannedPath, assignment: Assignment, options: Options) -> CovarianceAnalysis:
    """Of a flown plan."""
    reference, errors, area_shifts = path.reference, assignment.errors, assignment.area_shifts
    assert errors
    if area_shifts is not None:
        area_shifts = reference.model.adopted(area_shifts, assignment.linear_model())
    latency, fixed = latency_at(reference.nodes, assignment, options), assignment.propagator.fixed
    return CovarianceAnalysis.along(reference.track, path.burns, fixed, errors, latency, reference.model, area_shifts)


def with_small_burns(
    nodes: Nodes, assignment: Assignment, model: LinearModel, shooting_s: Array, options: Options
) -> Nodes:
    """Each burn in the box is so small that its error takes the deputy little way before it is corrected."""
    errors, chief, settings = assignment.errors, assignment.chief, assignment.settings
    if not errors or not (share := max(errors.burn_scale, np.radians(errors.burn_pointing_deg))):
        return nodes
    corrected_s = np.minimum(latency_at(nodes, assignment, options).corrected_s(nodes.t_s), shooting_s[-1])
    perigees_s = np.append(0.0, chief.perigees_s)  # where a drift is at its largest
    perigee_s = np.maximum(perigees_s[perigees_s.searchsorted(corrected_s, side="right") - 1], nodes.t_s)
    effects, gain_s = burn_effects(model, chief.trajectory, nodes.t_s), np.full(len(nodes.t_s), 1e-9)
    for times_s in (corrected_s, perigee_s):
        t_s, each = np.unique(times_s, return_inverse=True)
        responses = model.response(chief.trajectory, t_s).matrices[each, :3]
        gain_s = np.maximum(gain_s, np.linalg.norm(responses @ effects, axis=(1, 2)))
    caps_m_s = np.maximum(options.error_per_burn * (settings.box_m or 0) / share / gain_s, 1.5 * settings.min_burn_m_s)
    caps_m_s[~assignment.target.binds(nodes.t_s)] = np.inf
    return replace(nodes, preferred_caps_m_s=np.minimum(nodes.caps_m_s, caps_m_s))


@dataclass(frozen=True)
class Uncertainty:
    estimate: Estimate
    analysis: CovarianceAnalysis  # along the nominal plan, with the STM of its reference

    def estimated_shifts(self, reference: Reference) -> Shifts:
        """From the reference to the estimate, and on as the estimated areas push it."""
        model, now_s = reference.model, np.array([self.estimate.waypoint.t_s])
        offset = model.coordinates.difference(self.estimate.waypoint.state, reference.track.states(now_s))
        shift, area_shifts = model.carried_back(now_s, offset), self.analysis.area_shifts
        if area_shifts is None:
            return Shifts(now_s[:0], shift)
        t_s = model.t_s[model.t_s >= now_s]
        pushed = area_shifts[-len(t_s) :] @ self.estimate.areas
        return Shifts(t_s[1:], shift + pushed - pushed[0])

    def variances(self, path: PlannedPath, t_s: Array, gradients: Array) -> Array:
        """Of gradient · shift at later times: from the filter, and from the burns that are not yet corrected then."""
        return self.analysis.variances(path, t_s, gradients, self.estimate)
