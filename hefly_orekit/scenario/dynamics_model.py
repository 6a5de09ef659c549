"""The engine's model for a scenario's `[dynamics]`."""

from dataclasses import fields, replace

from hefly_orekit.engine.analytic import AnalyticModel
from hefly_orekit.engine.forces import ExtraForces, Forces, ForceSettings
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.mean_theory import NoPeriodicTerms, OrekitTheory
from hefly_orekit.engine.numerical import NumericalModel
from hefly_orekit.errors import InputError
from hefly_orekit.orbits.secular import J2_OF_MODEL
from hefly_orekit.orbits.trajectories import Model, Theory
from hefly_orekit.scenario.dynamics_keys import Dynamics


def build_model(dynamics: Dynamics, epoch: Epoch, extra_forces: ExtraForces = ()) -> Model:
    if dynamics.model in J2_OF_MODEL:
        if extra_forces:
            raise InputError(f"extra_forces need model = 'full' or 'numerical-j2', not '{dynamics.model}'.")
        return AnalyticModel(epoch, NoPeriodicTerms(epoch.to_equator, J2_OF_MODEL[dynamics.model]))
    settings = ForceSettings()
    if dynamics.model == "full":
        keys = {field.name: getattr(dynamics, field.name) for field in fields(ForceSettings)}
        settings = replace(ForceSettings(**keys), gravity_order=dynamics.flown_order)
    theory: Theory = NoPeriodicTerms(epoch.to_equator, 0.0)
    if settings.gravity_degree >= 2:
        theory = OrekitTheory(dynamics.mean_theory, epoch.to_equator)
    return NumericalModel(epoch, Forces(settings, epoch, extra_forces), theory, dynamics.tolerance_m)
