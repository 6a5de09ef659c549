"""How far the tides and relativity move a satellite, here and in satkit. A test and a benchmark share it."""

import satkit

import hefly_orekit as hf
from hefly_orekit.engine.jvm import orekit
from hefly_orekit.scenario.dynamics_model import build_model
from tests.satkit_oracle import satkit_flight
from tests.surface_flights import CRAFT, start_and_model

IN_SATKIT = {
    "solid_tides": {"tide_model": satkit.tidemodel.solid_step1},
    "relativity": {"use_relativistic_correction": True},
}


def first_step_tides(data):
    """Orekit's tides without their dependence on frequency, which satkit lacks."""
    field = data.gravity_field(2, 0)
    earth = data.earth_frame, field.getAe(), field.getMu(), field.getTideSystem()
    bodies = [data.context.getCelestialBodies().getBody(name) for name in ("Sun", "Moon")]
    return orekit("forces.gravity.SolidTides")(*earth, data.conventions.getLoveNumbers(), 1800.0, 6, *bodies)


def displacements(case, force, days):
    """By the key; by satkit's force; and, for the tides, by their first step alone."""
    start, model = start_and_model(case)
    epoch, end_s = model.epoch, days * 86400.0

    def ours(extra=(), **keys):
        flown = build_model(hf.Dynamics(tolerance_m=1e-2, **keys), epoch, extra)
        return flown.propagator(CRAFT, start.state).fly(start, end_s).end.state

    free, theirs = (satkit_flight(start.state, epoch.moment, 0, end_s, **keys) for keys in ({}, IN_SATKIT[force]))
    first_step = [ours([first_step_tides(epoch.data)]) - ours()] if force == "solid_tides" else []
    return ours(**{force: True}) - ours(), theirs - free, *first_step
