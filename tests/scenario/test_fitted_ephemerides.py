"""Starts and areas that are fitted to an ephemeris whose own are known."""

import re

import numpy as np
import pytest

import hefly_orekit as hf
from hefly_orekit.errors import collect_warnings
from hefly_orekit.orbits.trajectories import Burn, Waypoint
from hefly_orekit.scenario.inlining import inline_files_with_fits
from hefly_orekit.scenario.mission import read_mission
from tests.orbit_samples import label, sp3, state_at, stk
from tests.support import MOLNIYA, distance, scenario

T_S = np.arange(0, 43201, 300)
START = state_at(20000)
LOW = hf.OsculatingElements(6778, 0.001, 51, 10, 20, 30).to_state().to_si()
SUNLIT = {"gravity_degree": 2, "radiation_pressure": True}


def flight(dynamics, burns=(), start=START, t_s=T_S, **keys):
    mission = read_mission(scenario(epoch=label(0), chief={"orbit": MOLNIYA, **keys}, dynamics=dynamics))
    propagator = mission.model.propagator(mission.scenario.chief.spacecraft(), start)
    return propagator.fly(Waypoint(0.0, start, 500.0), float(t_s[-1]), burns).states(t_s)


@pytest.fixture
def fitted(tmp_path):
    def fitted(text, dynamics, **keys):
        (tmp_path / "path").write_text(text)
        chief = {"file": tmp_path / "path", "fit_orbits": 2} | keys
        with collect_warnings() as warnings:
            inlined, (fit,) = inline_files_with_fits(scenario(epoch=label(0), chief=chief, dynamics=dynamics))
        return inlined.chief, fit, " ".join(warnings)

    return fitted


def test_noisy_positions_give_the_state_and_the_solar_area(fitted):
    positions_m = flight(SUNLIT, solar_area_m2=11)[:, :3] + np.random.default_rng(0).normal(0, 0.3, (len(T_S), 3))
    chief, fit, warnings = fitted(sp3(T_S, {"L01": positions_m}), SUNLIT, fit_surface=True)
    assert chief.solar_area_m2 == fit["solar_area_m2"] == pytest.approx(11, rel=0.03) and "drag_area_m2" not in fit
    assert fit["rms_m"] == pytest.approx(0.3 * np.sqrt(3), rel=0.1) and not warnings
    assert distance(np.array(chief.position_km) * 1e3, START[:3]) < 0.3 and not chief.fit_surface


def test_the_drag_area_is_fitted_where_there_is_air_and_left_where_there_is_none(fitted):
    dragged, t_s = {"gravity_degree": 2, "drag": True}, np.arange(0, 5500, 60)
    text = stk(zip(t_s, flight(dragged, start=LOW, t_s=t_s, drag_area_m2=9), strict=True))
    assert fitted(text, dragged, fit_surface=True)[0].drag_area_m2 == pytest.approx(9, rel=1e-3)
    chief, fit, warnings = fitted(
        stk(zip(T_S[:30], flight(dragged, t_s=T_S[:30]), strict=True)), dragged, fit_surface=True
    )
    assert (
        chief.drag_area_m2 == 4 and "drag_area_m2" not in fit and "cannot tell drag_area_m2, which stays 4" in warnings
    )


def test_a_file_without_the_force_gives_no_area_and_never_a_negative_one(fitted):
    text = stk(zip(T_S, flight({"gravity_degree": 2}), strict=True))
    assert 0 <= fitted(text, SUNLIT, fit_surface=True)[0].solar_area_m2 < 0.01


def test_fit_surface_with_nothing_to_fit(fitted):
    text, plain = stk([(t_s, state_at(t_s)) for t_s in T_S]), {"model": "keplerian"}
    assert "fit_surface is ignored" in fitted(text, plain, fit_surface=True)[2]
    with pytest.raises(hf.InputError, match="fit_surface needs an arc"):
        fitted(text, plain, fit_surface=True, fit_orbits=0)
    with pytest.raises(hf.InputError, match=r"fit_surface .* no file is given"):
        scenario(chief__fit_surface=True)


@pytest.mark.parametrize("t_s, delta_v_m_s", [(10000, [0, 0.02, 0]), (23100, [0, 0, 0.5]), (35000, [1, 1, 0])])
def test_a_burn_within_the_arc_is_found_though_sunlight_is_not_modelled(fitted, t_s, delta_v_m_s):
    states = flight(SUNLIT, [Burn(t_s, "", np.array(delta_v_m_s, float))])
    size, time = re.search(
        r"burn of about (\S+) m/s near (\S+)Z", fitted(stk(zip(T_S, states, strict=True)), {"gravity_degree": 2})[2]
    ).groups()
    assert float(size) == pytest.approx(np.linalg.norm(delta_v_m_s), rel=0.1)
    assert abs(np.datetime64(time) - np.datetime64(label(t_s))) < np.timedelta64(300, "s")


@pytest.mark.parametrize("orbits", [0.4, 1])
def test_a_missing_force_is_not_taken_for_a_burn(fitted, orbits):
    text = stk(zip(T_S, flight(SUNLIT, solar_area_m2=40), strict=True))
    _, fit, warnings = fitted(text, {"gravity_degree": 2}, fit_orbits=orbits)
    assert fit["rms_m"] > 2 and "look like a burn" not in warnings
