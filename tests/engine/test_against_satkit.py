"""An independent propagator, written in Rust, with its own frames, gravity sum, ephemeris reader and integrator."""

import json

import numpy as np
import pytest
import satkit

import hefly_orekit as hf
from tests.satkit_oracle import instant, replay_miss_m, satkit_flight
from tests.support import DATA, ECCENTRIC_CHIEFS, WHEEL, distance, scenario, states_m


def assert_agree(ours, theirs):
    errors = np.array(ours) - np.array(theirs)
    assert distance(errors, 0).max() < 5
    assert distance(*errors) < 0.5


def test_sixty_days_of_molniya():
    reference = json.loads((DATA / "satkit_molniya.json").read_text())
    chief, deputy = (hf.StateVector(state[:3], state[3:]) for state in reference["start"].values())
    result = hf.simulate(scenario(days=60, chief=chief, deputies=[hf.Deputy(name="deputy", orbit=deputy)]))
    assert_agree(
        [states_m(result, name)[-1] for name in reference["end"]], np.array([*reference["end"].values()]) * 1e3
    )


@pytest.mark.parametrize("name", ECCENTRIC_CHIEFS)
def test_thirty_days_of_any_eccentric_orbit(name):
    result = hf.simulate(scenario(days=30, chief=ECCENTRIC_CHIEFS[name], deputies=[{"name": "one", **WHEEL}]))
    paths = [states_m(result, satellite) for satellite in ("chief", "one")]
    ends = [satkit_flight(path[0], result.scenario.epoch, 0, 30 * 86400) for path in paths]
    assert_agree([path[-1] for path in paths], ends)


@pytest.mark.parametrize("law", ["schaub-alfriend", "modified", "optimal"])
def test_the_stored_burns_fly_the_stored_formation(law, tmp_path):
    errors = {"velocity_mm_s": 0.2, "burn_scale": 0.05} if law == "optimal" else {}
    result = hf.load_result(hf.simulate(scenario(days=10, law=law, errors=errors)).save(tmp_path))
    assert replay_miss_m(result, result.burns) < 1
    assert replay_miss_m(result, result.burns[:0]) > 100  # the burns matter


@pytest.mark.parametrize(
    "force, keys, properties, share",
    [
        # Without its space weather satkit takes F10.7 = 150 and Ap = 4.
        ("drag", {"drag_area_m2": 6, "drag_coefficient": 2.0}, {"cdaoverm": 6 * 2.0 / 300}, 0.02),
        ("radiation_pressure", {"solar_area_m2": 9, "reflectivity": 1.5}, {"craoverm": 9 * 1.5 / 300}, 0.01),
    ],
)
def test_the_displacement_by_a_surface_force(force, keys, properties, share):
    chief = hf.MeanElements(24400, 0.7263, 10, 0, 100, 180)  # perigee at 300 km, in the Earth's shadow
    deputies = [{"name": "one", **WHEEL, "mass_kg": 300, **keys}]
    plain, pushed = (
        hf.simulate(scenario(days=3, chief=chief, deputies=deputies, dynamics={force: on, "ap": 4}))
        for on in (False, True)
    )
    start, epoch = states_m(plain, "one")[0], plain.scenario.epoch
    flights = (None, satkit.satproperties(**properties))
    ends = [
        satkit_flight(start, epoch, 0, 3 * 86400, body, use_spaceweather=False, rel_error=1e-13) for body in flights
    ]
    ours, theirs = states_m(pushed, "one")[-1] - states_m(plain, "one")[-1], ends[1] - ends[0]
    assert distance(theirs, 0) > 100
    assert distance(ours, theirs) < share * distance(theirs, 0)


@pytest.mark.parametrize("frame", ["EME2000", "TEME", "ITRF"])
def test_a_state_in_another_frame(frame):
    epoch = scenario().epoch
    state = hf.to_state(ECCENTRIC_CHIEFS["tundra"], epoch).to_si()
    frames = satkit.frame.GCRF, getattr(satkit.frame, frame)
    position, velocity = satkit.frametransform.transform_state(*frames, instant(epoch), state[:3], state[3:])
    chief = {"position_km": position / 1e3, "velocity_km_s": velocity / 1e3, "frame": frame}
    start = states_m(hf.simulate(scenario(days=0.01, chief=chief)), "chief")[0]
    # TEME has no single definition: with or without the IERS's corrections to nutation, it differs by 0.06".
    angle = 3e-7 if frame == "TEME" else 1e-8
    assert distance(start, state) < angle * distance(state, 0)
    assert distance(start[3:], state[3:]) < 10 * angle * distance(state[3:], 0)
