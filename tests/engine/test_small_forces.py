"""Solid tides and relativity, against satkit and the IERS Conventions."""

import numpy as np
import pytest
import satkit

import hefly_orekit as hf
from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.jvm import orekit
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, MU_M3_S2
from hefly_orekit.scenario.dynamics_model import build_model
from tests.satkit_oracle import instant
from tests.small_forces import displacements, first_step_tides
from tests.support import distance, scenario, states_m, warned
from tests.surface_flights import CASES, CRAFT
from tests.user_data import write_orekit_data


@pytest.mark.parametrize("case", ["transfer, 300 km", "molniya, 400 km"])
def test_relativity_moves_it_as_in_satkit(case):
    ours, theirs = displacements(CASES[case], "relativity", 3)
    assert distance(theirs, 0) > 1 and distance(ours, theirs) < 0.02 * distance(theirs, 0)


@pytest.mark.parametrize("case", ["transfer, 300 km", "molniya, 400 km"])
def test_the_first_step_of_the_tides_moves_it_as_in_satkit(case):
    _, theirs, first_step = displacements(CASES[case], "solid_tides", 3)
    assert distance(theirs, 0) > 1 and distance(first_step, theirs) < 0.01 * distance(theirs, 0)


def test_the_second_step_is_mostly_the_k1_tide_of_the_conventions():
    """Table 6.5a: 470.9e-12 in phase, and -30.2e-12 out of it. Its other terms come to a third of that at most."""
    epoch, random = Epoch(scenario().epoch, physical_data()), np.random.default_rng(0)
    whole = build_model(hf.Dynamics(solid_tides=True), epoch).forces.for_satellite(CRAFT)[-1]
    forces, ours, k1 = (whole, first_step_tides(epoch.data)), [], []
    for t_s in random.uniform(0, 3e7, 20):
        orbit = hf.to_orekit(hf.OsculatingElements(7000, 0, *random.uniform(0, 180, 4)), epoch.label(t_s))
        state = orekit("propagation.SpacecraftState")(orbit)
        first, second = (force.acceleration(state, force.getParameters()) for force in forces)
        ours.append(first.subtract(second).dotProduct(orbit.getPosition().normalize()))
        x, y, z = orbit.getPosition(epoch.data.itrf).normalize().toArray()
        angle = satkit.frametransform.gmst(instant(epoch.moment, t_s)) + np.pi
        c21 = 470.9e-12 * np.sin(angle) - 30.2e-12 * np.cos(angle)
        s21 = 470.9e-12 * np.cos(angle) + 30.2e-12 * np.sin(angle)
        k1.append(-3 * MU_M3_S2 * EARTH_RADIUS_M**2 / 7000e3**4 * np.sqrt(15) * z * (c21 * x + s21 * y))
    assert np.linalg.norm(np.subtract(ours, k1)) < 0.25 * np.linalg.norm(k1)


def test_a_field_that_holds_the_permanent_tide_does_not_get_it_twice(tmp_path):
    folder = write_orekit_data(tmp_path / "zero-tide")
    field = (folder / "EGM2008.gfc").read_text().replace("tide_free", "zero_tide")
    # The Conventions, 6.2.2: the zero-tide value of EGM2008 is 4.1736e-9 lower.
    c20 = "-4.841651437908150e-04"
    (folder / "EGM2008.gfc").write_text(field.replace(c20, f"{float(c20) - 4.1736e-9:.15e}"))

    def end(**dynamics):
        chief = hf.OsculatingElements(26561, 0.72, 63.4, 70, 270, 0)
        return states_m(hf.simulate(scenario(days=1, chief=chief, dynamics=dynamics)), "chief")[-1]

    free = write_orekit_data(tmp_path / "tide-free")
    without, with_tides = (
        distance(*(end(orekit_data=data, solid_tides=tides) for data in (free, folder))) for tides in (False, True)
    )
    assert without > 10 and with_tides < 0.01 * without


def test_other_models_say_that_they_ignore_them():
    result = hf.simulate(scenario(days=0.1, dynamics={"model": "keplerian", "solid_tides": True, "relativity": True}))
    assert warned(result, "dynamics.solid_tides is ignored") and warned(result, "dynamics.relativity is ignored")
