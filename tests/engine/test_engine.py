"""The fast parts of the engine against the plain Orekit that they stand for, and Orekit's traps."""

import zipfile
from datetime import datetime

import numpy as np
import pytest

import hefly_orekit as hf
from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.jvm import java, orekit
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, J2, MU_M3_S2
from hefly_orekit.orbits.trajectories import Burn, Waypoint
from hefly_orekit.scenario.dynamics_model import build_model
from tests.support import MOLNIYA, ROOT, RTN_KM, RTN_M_S, distance, rtn_axes, scenario, states_m, warned


@pytest.fixture(scope="module")
def epoch():
    return Epoch(datetime(2020, 1, 1), physical_data())


def test_the_jar_was_built_from_these_sources():
    folder = ROOT / "hefly_orekit" / "engine" / "java"
    with zipfile.ZipFile(folder / "hefly.jar") as jar:
        packed = {name.removeprefix("hefly/"): jar.read(name) for name in jar.namelist() if name.endswith(".java")}
    assert packed == {path.name: path.read_bytes() for path in folder.glob("*.java")}, "run python tools/build_jar.py"


@pytest.mark.parametrize("degree, order", [(2, 0), (8, 3), (12, 12), (70, 70)])
def test_gravity_sum_equals_orekits(epoch, degree, order):
    data, random = epoch.data, np.random.default_rng(degree)
    field = data.gravity_field(degree, order)
    ours = java("hefly.Geopotential")(data.earth_frame, field, epoch.date)
    theirs = orekit("forces.gravity.HolmesFeatherstoneAttractionModel")(data.earth_frame, field)
    for a_km in [6500, 7000, 12000, 42000, 400000] * 6:
        orbit = hf.OsculatingElements(a_km, 0, *random.uniform(0, 180, 4))
        state = orekit("propagation.SpacecraftState")(hf.to_orekit(orbit, epoch.moment))
        first, second = (force.acceleration(state, force.getParameters()) for force in (ours, theirs))
        assert first.distance(second) < 1e-11 * second.getNorm()


@pytest.mark.parametrize("name", ["Sun", "Moon"])
def test_a_third_bodys_pull_equals_orekits(epoch, name):
    position, gm = epoch.data.bodies[name]
    forces = (
        java("hefly.Sky").attraction(position, name, gm),
        orekit("forces.gravity.ThirdBodyAttraction")(position, name, gm),
    )
    for a_km in (6500, 42000, 200000):
        state = orekit("propagation.SpacecraftState")(
            hf.to_orekit(hf.OsculatingElements(a_km, 0, 50, 60, 70, 80), epoch.moment)
        )
        first, second = (force.acceleration(state, force.getParameters()) for force in forces)
        assert first.distance(second) < 1e-10 * second.getNorm()


def test_the_tabulated_sky_follows_orekits(epoch):
    data = epoch.data
    for t_s in np.random.default_rng(1).uniform(-9e8, 1.5e9, 25):
        date = epoch.date_at(t_s)
        assert data.earth_frame.getStaticTransformTo(data.itrf, date).getRotation().getAngle() < 1e-9
        for name, allowed_m in (("Moon", 0.3), ("Sun", 0.1)):
            exact = data.context.getCelestialBodies().getBody(name).getPosition(date, data.gcrf)
            assert data.bodies[name][0].getPosition(date, data.gcrf).distance(exact) < allowed_m


def test_energy_and_polar_momentum_are_conserved_under_j2(epoch):
    states = states_m(hf.simulate(scenario(days=5, dynamics__model="numerical-j2")), "one")
    position, velocity = (states[:, part] @ epoch.to_equator.T for part in (slice(3), slice(3, 6)))
    r = np.linalg.norm(position, axis=1)
    potential = -MU_M3_S2 / r * (1 - J2 * (EARTH_RADIUS_M / r) ** 2 * (1.5 * (position[:, 2] / r) ** 2 - 0.5))
    for conserved in ((velocity**2).sum(axis=1) / 2 + potential, np.cross(position, velocity)[:, 2]):
        # The pole wanders by 2e-6 rad, which moves the J2 term, 0.6% of the energy, by a few times 1e-8 of it.
        assert np.ptp(conserved) < 5e-8 * abs(conserved.mean())


def test_samples_between_steps_follow_kepler_about_a_point_mass():
    forces = {"gravity_degree": 0, "sun": False, "moon": False}
    integrated, exact = (hf.simulate(scenario(dynamics=keys)) for keys in (forces, {"model": "keplerian"}))
    difference = states_m(integrated, "one") - states_m(exact, "one")
    assert np.abs(difference[:, :3]).max() < 0.005 and np.abs(difference[:, 3:]).max() < 5e-6


def fly_burns(epoch, burns):
    start = Waypoint(0.0, hf.to_state(MOLNIYA, epoch.moment).to_si(), 500.0)
    return (
        build_model(hf.Dynamics(), epoch)
        .propagator(scenario().chief.spacecraft(), start.state)
        .fly(start, 900.0, burns)
    )


def test_burns_a_moment_apart_all_fire_in_the_satellites_own_axes(epoch):
    burns = [Burn(100.0 + 0.01 * axis, "optimal", np.eye(3)[axis]) for axis in range(3)]
    flown = fly_burns(epoch, burns)
    for burn in burns:
        before, after = flown.states(burn.t_s + np.array([-1e-8, 1e-8]))
        assert rtn_axes(before) @ (after - before)[3:] == pytest.approx(burn.delta_v_m_s, abs=1e-6)
    assert flown.end.mass_kg == pytest.approx(500 * np.exp(-3 / (220 * 9.80665)))


def test_t_s_counts_a_leap_second():
    result = hf.simulate(scenario(days=1, epoch="2016-12-31T12:00:00Z"))
    assert result.states.iloc[-1][["time_utc", "t_s"]].tolist() == ["2017-01-01T11:59:59.000000Z", 86400]
    assert Epoch(result.scenario.epoch, physical_data()).label(43200.5) == "2016-12-31T23:59:60.500000Z"


def test_relative_rates_are_the_rates_of_the_relative_position():
    rows = hf.simulate(scenario(days=0.5, output__samples_per_orbit=5000, dynamics__model="keplerian")).relative
    rates = np.gradient(rows[RTN_KM].to_numpy() * 1e3, rows["t_s"], axis=0)
    assert rates[1:-1] == pytest.approx(rows[RTN_M_S].to_numpy()[1:-1], abs=1e-3)


def test_the_ephemeris_covers_1990_to_2070_and_missing_earth_orientation_is_noted_once():
    assert not warned(hf.simulate(scenario(days=0.1, epoch="1990-01-01")), "Earth orientation")
    late = hf.simulate(scenario(days=0.1, epoch="2070-12-31"))
    assert sum("Earth orientation" in message for message in late.summary["warnings"]) == 1
    for outside in (scenario(epoch="1980-01-01"), scenario(days=100, epoch="2070-12-31")):
        with pytest.raises(hf.InputError, match=r"outside the Sun and Moon ephemeris.*1990 to 2070"):
            hf.simulate(outside)


@pytest.mark.parametrize("model", ["full", "keplerian"])
def test_a_reentry_names_the_satellite_and_the_time(model):
    chief, low = hf.MeanElements(24400, 0.73, 30, 0, 0, 180), [{"name": "low", "offsets": hf.Offsets(de=0.006)}]
    with pytest.raises(hf.RunError, match=r"'low' re-enters at 2020-01-01T05:1\d"):
        hf.simulate(scenario(chief=chief, deputies=low, dynamics__model=model))


def test_a_tighter_tolerance_is_more_accurate():
    loose, default, tight = (
        states_m(hf.simulate(scenario(dynamics__tolerance_m=m)), "one")[-1] for m in (100, None, 1e-4)
    )
    assert distance(default, tight) < distance(loose, tight) / 10


def test_the_clock_follows_an_orbit_that_drag_shrinks():
    chief = {"orbit": hf.MeanElements(13000, 0.495, 30, 0, 0, 180), "drag_area_m2": 1500}
    perch = [{"name": "one", "shape": "in-track", "distance_km": 5, "drag_area_m2": 1500}]
    result = hf.simulate(scenario(days=2.5, chief=chief, deputies=perch, dynamics__drag=True))
    apses = result.elements[result.elements["satellite"] == "chief"][:-1]
    assert apses["a_km"].iloc[-1] < 0.8 * 13000
    assert np.cos(np.radians(apses["mean_anomaly_deg"])).tolist() == pytest.approx(-((-1.0) ** np.arange(len(apses))))
    assert np.diff(apses["t_s"]) == pytest.approx(np.pi * np.sqrt((apses["a_km"][1:] * 1e3) ** 3 / MU_M3_S2), rel=0.05)
