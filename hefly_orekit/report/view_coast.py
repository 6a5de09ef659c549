"""The worst failure coast, in the 3D view."""

import numpy as np

from hefly_orekit.analysis.passive_safety import supposition
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.report.readings import by_name, length_text, moment_text
from hefly_orekit.report.reel import thinned
from hefly_orekit.report.traces import Trace, joined, line, markers, points, text
from hefly_orekit.results.result import Result

_COLOUR = "#B3261E"
_ORBITS_AFTER = 0.25  # the closest approach, so that the pass shows
_MOST_POINTS = 3000
# Of the formation's own size. A coast that goes farther is cut off, or it would shrink the formation to a dot.
_FARTHEST = 3.0


class WorstCoast:
    """The nearest pair's paths, from the stop to just past their closest approach."""

    def __init__(self, result: Result) -> None:
        assert result.worst_coast is not None
        self._found = found = result.summary["passive_safety"]
        t_s, places = by_name(result.worst_coast, "satellite", rtn.POSITION_COLUMNS)
        nearest = int(np.abs(t_s - found["t_s"]).argmin())
        shown = thinned(np.flatnonzero(t_s <= found["t_s"] + _ORBITS_AFTER * result.chief.period_s), _MOST_POINTS)
        self._nearest_km = np.array([own[nearest] for own in places.values()])
        self._paths_km = [own[np.union1d(shown, [nearest])] for own in places.values() if own.any()]

    def reach_km(self, formation_km: Array) -> Array:
        """The points that the view should hold, beside the formation's."""
        every_km = np.vstack([self._nearest_km, *self._paths_km])
        limit_km = max(_FARTHEST * rtn.lengths(formation_km).max(), rtn.lengths(self._nearest_km).max())
        return np.asarray(every_km[rtn.lengths(every_km) <= limit_km])

    def note(self) -> str:
        found = self._found
        first, second = found["between"]
        return (
            f"The red path is the worst coast, {supposition(found, moment_text)}. It runs from the circle to the "
            f"crosses, where '{first}' and '{second}' are {length_text(found['distance_km'])} apart."
        )

    def traces(self) -> list[Trace]:
        found, group = self._found, {"legendgroup": "worst coast"}
        hidden = group | {"showlegend": False}
        stop = text(f"Burns stop: {moment_text(found['stop_utc'])}")
        apart = f"{length_text(found['distance_km'], digits=4)} at {moment_text(found['time_utc'])}"
        starts_km = np.reshape([own[0] for own in self._paths_km], (-1, 3))
        circle = markers({"symbol": "circle-open", "size": 6, "color": _COLOUR}, [stop] * len(starts_km))
        crosses = markers(
            {"symbol": "x", "size": 2.5, "color": _COLOUR}, [text(f"{name}: {apart}") for name in found["between"]]
        )
        return [
            points(joined(self._paths_km)) | line(_COLOUR, 2) | group | {"name": "worst coast", "opacity": 0.7},
            points(starts_km) | circle | hidden | {"name": "its start"},
            points(self._nearest_km) | crosses | hidden | {"name": "its closest approach"},
        ]
