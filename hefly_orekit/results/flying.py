"""A run as far as its summary: read, design, fly, analyse. A study's case needs no more."""

from contextlib import nullcontext
from typing import Any, NamedTuple

from hefly_orekit.analysis.passive_safety import PassiveSafety
from hefly_orekit.engine.forces import ExtraForces
from hefly_orekit.engine.threads import old_objects_frozen, one_thread
from hefly_orekit.errors import collect_warnings
from hefly_orekit.flight.formation_flight import Flight, fly_formation
from hefly_orekit.orbits.progress import Progress
from hefly_orekit.results.fixes import offering_fixes
from hefly_orekit.results.summary import summarize
from hefly_orekit.scenario.feedback_rates import error_sizes
from hefly_orekit.scenario.mission import Mission, read_mission
from hefly_orekit.scenario.scenario import Scenario


class Flown(NamedTuple):
    mission: Mission
    flight: Flight
    summary: dict[str, Any]
    passive_safety: PassiveSafety | None


def fly_scenario(scenario: Scenario, extra_forces: ExtraForces = (), progress: Progress | None = None) -> Flown:
    """Its warnings are kept in the summary, for the caller to issue."""
    # A force model belongs to one thread, and the user's may be shared among the satellites.
    with collect_warnings() as warnings, old_objects_frozen(), one_thread() if extra_forces else nullcontext():
        mission = read_mission(scenario, extra_forces)
        with offering_fixes(mission):
            flight = fly_formation(
                mission.design(), mission.model, mission.law_settings, error_sizes(scenario), progress
            )
        summary, passive_safety = summarize(mission, flight)
        return Flown(mission, flight, summary | {"warnings": warnings}, passive_safety)
