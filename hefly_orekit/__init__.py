"""Design, keep and validate satellite formations in highly elliptical orbits.

Names load on first use, so that importing the package is quick and starts no JVM.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hefly_orekit.design.geometry import Geometry, describe
    from hefly_orekit.design.invariance import in_plane_invariant, mean_latitude_invariant
    from hefly_orekit.design.motion import relative_motion
    from hefly_orekit.design.shapes import (
        boomerang,
        chao_wheel,
        cross_track,
        in_track,
        offset_circle,
        time_centered_wheel,
        wheel,
        with_cross_track,
    )
    from hefly_orekit.errors import FormationWarning, HeflyError, InputError, RunError
    from hefly_orekit.orbits.elements import MeanElements, Offsets, OsculatingElements, StateVector
    from hefly_orekit.orbits.secular import differential_rates, secular_rates
    from hefly_orekit.paper.redraw import paper_figure, paper_table, redraw_paper
    from hefly_orekit.report.page import write_report
    from hefly_orekit.report.plots import (
        plot_delta_v,
        plot_deviation,
        plot_element_errors,
        plot_perigee_height,
        plot_ranges,
        plot_relative_motion,
    )
    from hefly_orekit.report.study_plots import plot_distribution, plot_sweep
    from hefly_orekit.results.export import export_oem
    from hefly_orekit.results.result import Result, load_result
    from hefly_orekit.results.simulation import simulate
    from hefly_orekit.scenario.conversions import from_orekit, read_orbit, to_mean, to_orekit, to_osculating, to_state
    from hefly_orekit.scenario.deputies import Deputy
    from hefly_orekit.scenario.dynamics_keys import Dynamics
    from hefly_orekit.scenario.formation_keys import Control, Errors, Output, Safety
    from hefly_orekit.scenario.satellites import Chief
    from hefly_orekit.scenario.scenario import Scenario
    from hefly_orekit.studies.draws import montecarlo
    from hefly_orekit.studies.sweeps import sweep

_HOMES = {
    "design.geometry": "Geometry describe",
    "design.invariance": "in_plane_invariant mean_latitude_invariant",
    "design.motion": "relative_motion",
    "design.shapes": "boomerang chao_wheel cross_track in_track offset_circle "
    "time_centered_wheel wheel with_cross_track",
    "errors": "FormationWarning HeflyError InputError RunError",
    "scenario.conversions": "from_orekit read_orbit to_mean to_orekit to_osculating to_state",
    "results.export": "export_oem",
    "results.result": "Result load_result",
    "scenario.deputies": "Deputy",
    "scenario.satellites": "Chief",
    "scenario.scenario": "Scenario",
    "scenario.formation_keys": "Control Errors Output Safety",
    "scenario.dynamics_keys": "Dynamics",
    "results.simulation": "simulate",
    "orbits.elements": "MeanElements Offsets OsculatingElements StateVector",
    "orbits.secular": "differential_rates secular_rates",
    "report.page": "write_report",
    "report.plots": "plot_delta_v plot_deviation plot_element_errors plot_perigee_height "
    "plot_ranges plot_relative_motion",
    "report.study_plots": "plot_distribution plot_sweep",
    "studies.draws": "montecarlo",
    "paper.redraw": "paper_figure paper_table redraw_paper",
    "studies.sweeps": "sweep",
}

__all__ = [
    "Chief",
    "Control",
    "Deputy",
    "Dynamics",
    "Errors",
    "FormationWarning",
    "Geometry",
    "HeflyError",
    "InputError",
    "MeanElements",
    "Offsets",
    "OsculatingElements",
    "Output",
    "Result",
    "RunError",
    "Safety",
    "Scenario",
    "StateVector",
    "boomerang",
    "chao_wheel",
    "cross_track",
    "describe",
    "differential_rates",
    "export_oem",
    "from_orekit",
    "in_plane_invariant",
    "in_track",
    "load_result",
    "mean_latitude_invariant",
    "montecarlo",
    "offset_circle",
    "paper_figure",
    "paper_table",
    "plot_delta_v",
    "plot_deviation",
    "plot_distribution",
    "plot_element_errors",
    "plot_perigee_height",
    "plot_ranges",
    "plot_relative_motion",
    "plot_sweep",
    "read_orbit",
    "redraw_paper",
    "relative_motion",
    "secular_rates",
    "simulate",
    "sweep",
    "time_centered_wheel",
    "to_mean",
    "to_orekit",
    "to_osculating",
    "to_state",
    "wheel",
    "with_cross_track",
    "write_report",
]


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("hefly-orekit")
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
