"""The latency of an error, and the covariance along a plan."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hefly_orekit.control.linear_dynamics import Nominal
from hefly_orekit.control.noise import ErrorSizes
from hefly_orekit.flight.formation_flight import fly_draw, fly_nominal
from hefly_orekit.flight.stage import set_stage
from hefly_orekit.planning.covariance import CovarianceAnalysis
from hefly_orekit.planning.latency import Latency, control_epochs_s
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.uncertainty import analysis_along, box_sigmas
from hefly_orekit.scenario.mission import read_mission
from tests.planned_scenarios import QUICK, planned, swapping
from tests.support import distance


@cache
def nominal():
    errors = {"position_m": 1, "velocity_mm_s": 1, "burn_scale": 0.02, "burn_pointing_deg": 1, "start_position_m": 3}
    scenario = planned(2, {"box_km": 5}, deputies=[swapping("one", 10, 40, 0.1, 1.5)], errors=errors, dynamics=QUICK)
    mission = read_mission(scenario)
    stage = set_stage(mission.design(), mission.model, mission.law_settings, scenario.errors.sizes(), lambda _: None)
    return fly_nominal(stage)


@given(st.integers(1, 200))
def test_the_control_epochs_are_as_many_as_asked_and_include_the_apogees(per_orbit):
    chief = nominal().chief
    epochs_s, apogees_s = control_epochs_s(chief, per_orbit), control_epochs_s(chief, 1)
    assert np.isin(apogees_s, epochs_s).all()
    assert (np.diff(epochs_s.searchsorted(apogees_s[1:])) == per_orbit).all()


@given(st.integers(1, 30), st.integers(1, 30), st.lists(st.floats(0, 172_000), min_size=1, max_size=12, unique=True))
def test_an_error_waits_for_a_fix_then_an_epoch_then_a_chance_to_burn(replans, fixes, open_s):
    chief, open_s = nominal().chief, np.sort(open_s)
    settings = replace(nominal().stage.settings, replans_per_orbit=replans)
    latency = Latency(chief, ErrorSizes(fixes_per_orbit=fixes), settings, Options(), open_s)
    for burn_s in np.linspace(1, chief.end_s, 9):
        t_s = burn_s
        for times_s in (latency.fix_s, latency.epochs_s, open_s):
            t_s = min((later for later in times_s if later >= t_s), default=np.inf)
        (corrected_s,) = latency.corrected_s(np.array([burn_s]))
        assert t_s <= corrected_s <= t_s + chief.period_s / 4
        if np.isfinite(t_s):
            before_s, after_s = latency.last_epoch_s(np.array([t_s, corrected_s + 1]))
            assert after_s >= burn_s and before_s < after_s


@pytest.mark.long
def test_the_analysis_gives_the_filters_covariance_and_the_spread_of_the_draws():
    flight = nominal()
    stage, (deputy,), (assignment,) = flight.stage, flight.deputies, flight.assignments
    path = flight.laws[0]._windows[0].plan.paths["one"]
    analysis, linear = (
        analysis_along(path, assignment, Options()),
        [Nominal(stage.linear_model, deputy.path.track, deputy.burns)],
    )
    draws = [fly_draw(stage, replace(stage.errors, seed=seed), flight, linear).deputies[0] for seed in range(40)]

    commanded = draws[0].keeping.commands.burns.rows()
    own = CovarianceAnalysis.along(deputy.path.track, commanded, (), stage.errors, analysis.latency, analysis.model)
    to_position = own.model.coordinates.state_matrix(deputy.path.track.states(own.epochs_s))[:, :3]
    expected_m2 = np.einsum("nij,njk,nik->n", to_position, own.covariances[:, :6, :6], to_position)
    assert np.linalg.norm(draws[0].navigation.sigmas_m, axis=1) == pytest.approx(np.sqrt(expected_m2), rel=0.03)

    # At the first control epoch after the first burn, nothing has been corrected yet.
    t_s = analysis.epochs_s[analysis.epochs_s > deputy.burns[0].t_s][:1]
    spread_m = np.sqrt(
        np.mean([distance(own.path.track.states(t_s), deputy.path.track.states(t_s)) ** 2 for own in draws])
    )
    always = replace(assignment, target=assignment.target.targets[0])
    assert 5000 * box_sigmas(path, always, analysis, t_s) == pytest.approx([spread_m], rel=0.3)
