"""The figures and warnings of a flight. `simulate` and both Monte Carlo engines get theirs here."""

from dataclasses import dataclass
from typing import Any, Self

from hefly_orekit.analysis.approaches import approach_figures, least_sideways, measure_ranges
from hefly_orekit.analysis.deputy_figures import deputy_figures
from hefly_orekit.analysis.tetrahedron import Judge
from hefly_orekit.control.law import MIN_ECCENTRICITY, LawSettings
from hefly_orekit.control.laws import plans_ahead
from hefly_orekit.design.formation import Formation
from hefly_orekit.design.near_circular import MAX_ECCENTRICITY
from hefly_orekit.errors import warn
from hefly_orekit.flight.formation_flight import DeputyFlight
from hefly_orekit.flight.stage import Stage
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.constants import E
from hefly_orekit.orbits.ranges import Path
from hefly_orekit.orbits.trajectories import Calendar


@dataclass(frozen=True)
class Scene:
    """What the deputies are judged against."""

    formation: Formation
    settings: LawSettings
    chief: ChiefFlight
    calendar: Calendar

    @classmethod
    def of(cls, stage: Stage) -> Self:
        return cls(stage.formation, stage.settings, stage.chief, stage.model.epoch)


def findings(scene: Scene, deputies: list[DeputyFlight], keep_out_km: float | None) -> dict[str, Any]:
    """Of a flight's own deputies, or of a draw of the linear engine."""
    formation, settings, chief, calendar = scene.formation, scene.settings, scene.chief, scene.calendar
    paths = [Path(formation.chief.name, chief.trajectory, chief.grid.states), *(deputy.path for deputy in deputies)]
    ranges = measure_ranges(paths, chief.grid.t_s, keep_out_km, calendar)
    least_e = chief.grid.mean[:, E].min()
    law = settings.name
    if law != "none" and not plans_ahead(law) and least_e < MIN_ECCENTRICITY:
        warn(f"The chief's e falls to {least_e:.4f} during the run, below the {MIN_ECCENTRICITY} that the law needs.")
    sideways = least_sideways(paths, chief.grid.t_s) if formation.elements.e <= MAX_ECCENTRICITY else []
    least = min(sideways, key=lambda found: found.distance_m, default=None)
    return {
        "deputies": [
            deputy_figures(deputy, chief, settings, calendar)
            | {"min_range_km": least_m / 1e3, "max_range_km": most_m / 1e3}
            | ({"min_radial_cross_track_km": sideways[k].distance_m / 1e3} if sideways else {})
            for k, (deputy, (least_m, most_m)) in enumerate(zip(deputies, ranges.from_chief_m, strict=True))
        ],
        "closest_approach": approach_figures(ranges.closest, calendar),
        "approaches": [approach_figures(found, calendar) for found in ranges.passes],
        "keep_out_entries": ranges.entries,
        "radial_cross_track": least and approach_figures(least, calendar),
        "tetrahedron": formation.tetrahedron and Judge(formation, chief, paths).figures(plans_ahead(law)),
    }
