"""Drag and sunlight at the default tolerance: the steps that end at their edges, and the month that they keep."""

from datetime import date, datetime

import numpy as np
import pytest

import hefly_orekit as hf
from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.jvm import orekit
from hefly_orekit.orbits.trajectories import Waypoint
from hefly_orekit.scenario.dynamics_model import build_model
from tests.support import distance
from tests.surface_flights import CASES, CRAFT, month_errors_m, neighbour_noise_m, orekits_own, start_and_model
from tests.user_data import weather_text, write_orekit_data


@pytest.mark.parametrize(
    "case, drag", [("transfer, 300 km", False), ("grazing the shadow", False), ("e = 0.9, 250 km", True)]
)
def test_a_month_keeps_five_metres_and_half_a_metre_between_unlike_satellites(case, drag):
    position_m, relative_m = month_errors_m(CASES[case], tight_m=3e-3, drag=drag)
    assert position_m < 5 and relative_m < 0.5


def test_neighbouring_flights_differ_smoothly():
    assert neighbour_noise_m(CASES["transfer, 300 km"]) < 1e-4


def test_the_forces_and_the_shadow_are_orekits():
    start, model = start_and_model(CASES["transfer, 300 km"])
    drag, sunlight = model.forces.for_satellite(CRAFT)[-2:]
    flown, heights = model.propagator(CRAFT, start.state).fly(start, 38000.0), []
    t_s = flown.steps.starts_s + flown.steps.lengths_s / 2
    for time_s, row in zip(t_s, flown.states(t_s) / 1e3, strict=True):
        orbit = hf.to_orekit(hf.StateVector(row[:3], row[3:]), model.epoch.label(time_s))
        state = orekit("propagation.SpacecraftState")(orbit)
        for ours in (drag, sunlight):
            first, second = (force.acceleration(state, force.getParameters()) for force in (ours, orekits_own(ours)))
            assert first.distance(second) <= 1e-12 * second.getNorm()
        angles = sunlight.getOccultingBodies()[0].angles(state)
        heights.append((angles.getSeparation() - angles.getLimbRadius()) / angles.getOccultedApparentRadius())
        assert sunlight.sunHeight(state.getPosition(), state.getDate()) == pytest.approx(heights[-1], abs=1e-6)
    assert (np.abs(heights) < 1).sum() >= 10 and min(heights) < -1


@pytest.mark.parametrize("end_s", [40000.0, -40000.0])
def test_it_flies_as_orekits_own_forces_do_in_tiny_steps(end_s):
    start, model = start_and_model(CASES["transfer, 160 km"])
    plain = [orekits_own(force) for force in model.forces.for_satellite(CRAFT)[-2:]]
    ends = [
        flown.propagator(CRAFT, start.state).fly(start, end_s).end.state
        for flown in (model, build_model(hf.Dynamics(tolerance_m=1e-3), model.epoch, plain))
    ]
    assert distance(*ends) < 0.02


def test_a_jump_of_the_solar_flux_at_midnight_in_the_thick_of_the_air(tmp_path):
    folder = write_orekit_data(tmp_path / "data", f107=100)
    quiet, stormy = (weather_text(f107, 15, date(2020, 1, 10)).split("\r\n") for f107 in (100, 250))
    rows = [late if late.startswith("2020 01 04") else early for early, late in zip(quiet, stormy, strict=True)]
    (folder / "SpaceWeather-All-v1.2.txt").write_text("\r\n".join(rows))
    epoch = Epoch(datetime(2020, 1, 4, 23, 30), physical_data(folder))
    models = [build_model(hf.Dynamics(drag=True, tolerance_m=m), epoch) for m in (0.3, 1e-4)]
    for anomaly_deg in (-17.5, -17.1, -16.9):  # perigee within a minute of midnight
        orbit = hf.OsculatingElements(24400, 0.73, 10, 0, 100, anomaly_deg)
        start = Waypoint(0.0, hf.to_state(orbit, epoch.moment).to_si(), 500.0)
        ends = [model.propagator(CRAFT, start.state).fly(start, 39700.0).end.state for model in models]
        assert distance(*ends) < 0.01
