"""A run from end to end: read, design, fly, analyse, store."""

from contextlib import nullcontext

from hefly_orekit.engine.forces import ExtraForces
from hefly_orekit.engine.threads import one_thread
from hefly_orekit.errors import collect_warnings, warn
from hefly_orekit.flight.formation_flight import fly_formation
from hefly_orekit.orbits.progress import Progress
from hefly_orekit.results.flight_tables import burns_table, elements_table, sampled_tables
from hefly_orekit.results.result import Result
from hefly_orekit.results.summary import summarize
from hefly_orekit.scenario.mission import read_mission
from hefly_orekit.scenario.scenario import Scenario


def simulate(scenario: Scenario, *, extra_forces: ExtraForces = (), progress: Progress | None = None) -> Result:
    """Design the formation, fly it under its control law, and measure it.

    `extra_forces` are Orekit force models of your own: a list for every satellite, or a dict of lists by satellite's
    name. `progress` is called with the fraction flown. Warnings go to `FormationWarning` and into the summary.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"simulate takes a Scenario, not {type(scenario).__name__}. Scenario.load reads a file.")
    # A force model belongs to one thread, and the user's may be shared among the satellites.
    with collect_warnings() as warnings, one_thread() if extra_forces else nullcontext():
        mission = read_mission(scenario, extra_forces)
        formation = mission.design()
        flight = fly_formation(formation, mission.model, mission.law_settings, scenario.errors.sizes(), progress)
        summary = summarize(mission, flight)
        states, relative = sampled_tables(flight, mission.epoch, scenario.output.samples_per_orbit)
        elements, burns = elements_table(flight, mission.epoch), burns_table(flight, mission.epoch)
    for message in warnings:
        warn(message)
    return Result(mission.scenario, summary | {"warnings": warnings}, states, relative, elements, burns)
