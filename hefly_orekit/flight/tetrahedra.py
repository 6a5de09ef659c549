"""Design a tetrahedron on the chief as it flew: one stretch after another, each corner a coasting path."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, combinations_with_replacement

import numpy as np

from hefly_orekit.control.linear_model import LinearModel
from hefly_orekit.control.noise import ErrorSizes
from hefly_orekit.control.settings import LawSettings
from hefly_orekit.design.aims import Corner
from hefly_orekit.design.formation import Change, DeputyDesign, Formation
from hefly_orekit.design.quality import SIDES, orbit_means, quality_of
from hefly_orekit.design.tetrahedron import Problem
from hefly_orekit.engine.threads import in_threads, stop_if_cancelled
from hefly_orekit.errors import InputError, warn
from hefly_orekit.flight.linearisation import area_pushes
from hefly_orekit.laws import law_named
from hefly_orekit.laws.planned import PlannedLaw
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.constants import DAY_S, Array
from hefly_orekit.orbits.ranges import Pair, Path
from hefly_orekit.orbits.trajectories import Model, Track, Waypoint, coast
from hefly_orekit.planning.covariance import CovarianceAnalysis
from hefly_orekit.planning.latency import Latency

# With no keep-out the corners still stay this share of the side apart.
_LEAST_APART = 0.1
_FIRST_MARGIN = 1.03  # on the keep-out, for what passes between the samples
_ROUNDS = 7
# Above the least quality, for what the box and the transfer take off.
_QUALITY_ROOM = 0.06
# A redesign takes any size that has full quality, rather than spend fuel to get the side back.
_SIZE_WEIGHT, _REDESIGN_SIZE_WEIGHT = 3.0, 0.01
_SHORTEST_ORBITS, _FIRST_LOOK_ORBITS = 12, 120
_JUDGED_EVERY = 3
_SAMPLES_PER_ORBIT = 288


@dataclass(frozen=True)
class _Stretch:
    leave_s: float  # its paths begin here
    arrive_s: float
    end_s: float
    side_m: float
    is_redesign: bool = False


class _Designer:
    def __init__(
        self,
        formation: Formation,
        model: Model,
        chief: ChiefFlight,
        linear: LinearModel,
        corners: list[DeputyDesign],
        keep_out_m: float | None,
        margins_m2: Array | None,
        goal: float,
    ) -> None:
        """`goal` is the least quality to design for, or 0 where one design must do."""
        assert formation.tetrahedron
        self._rules, self._model, self._chief, self._linear = formation.tetrahedron, model, chief, linear
        self._corners, self._keep_out_m, self._goal = corners, keep_out_m, goal
        self._margins_m2 = margins_m2
        self._states = chief.trajectory.states(linear.t_s)
        self._responses = linear.response(chief.trajectory, linear.t_s).matrices[:, :3]

    def courses(self) -> list[tuple[_Stretch, list[Track]]]:
        """Each stretch, and its three paths."""
        course, end_s = self._corners[0].course, self._chief.end_s
        leaves_s = [0.0, *(change.leave_s for change in course.changes), end_s]
        arrivals_s = [course.arrive_s, *(change.arrive_s for change in course.changes)]
        starts = [corner.own_start for corner in self._corners]
        states = np.array([start.state for start in starts if start]) if all(starts) else None
        found: list[tuple[_Stretch, list[Track]]] = []
        for aim, leave_s, arrive_s, until_s in zip(course.aims, leaves_s, arrivals_s, leaves_s[1:], strict=False):
            assert isinstance(aim, Corner)
            stretch = _Stretch(leave_s, arrive_s, until_s, aim.side_m)
            while True:
                if found:
                    states = np.array([track.states(np.array([stretch.leave_s]))[0] for track in found[-1][1]])
                stretch, z = self._longest(stretch, states, found[-1][0].side_m if found else None)
                found.append((stretch, self._flown(stretch, z, states)))
                if stretch.end_s == until_s:
                    break
                transfer_s = self._rules.transfer_orbits * self._chief.period_s
                stretch = _Stretch(stretch.end_s, stretch.end_s + transfer_s, until_s, aim.side_m, is_redesign=True)
        return found

    def _longest(self, whole: _Stretch, states: Array | None, last_side_m: float | None) -> tuple[_Stretch, Array]:
        """The whole stretch, or the first of the fewest equal parts that keeps the least quality; and its z."""
        period_s, span_s = self._chief.period_s, whole.end_s - whole.arrive_s
        shortest_s = (_SHORTEST_ORBITS + self._rules.transfer_orbits) * period_s
        z = None if states is None else self._z(whole.leave_s, states)
        if z is not None and last_side_m:  # it must stay near what it is, or it would pass through a flat shape
            z = z * (whole.side_m / last_side_m)
        else:
            look_s = min(span_s, _FIRST_LOOK_ORBITS * period_s) if self._goal else span_s
            z = self._problem(replace(whole, end_s=whole.arrive_s + look_s), states).best([] if z is None else [z])
        parts = 1
        while True:
            stop_if_cancelled()
            stretch = whole
            if parts > 1:  # it ends as it leaves the region, so that the transfer begins where quality does not count
                perigees_s = self._chief.perigees_s
                cut_s = perigees_s[np.abs(perigees_s - whole.arrive_s - span_s / parts).argmin()]
                stretch = replace(whole, end_s=float(cut_s - period_s / 8))
            problem = self._problem(stretch, states)
            improved = problem.improved(z)
            if (
                problem.orbit_means(improved).min() >= self._goal - _QUALITY_ROOM / 3
                or span_s / (parts + 1) < shortest_s
            ):
                return stretch, improved
            parts += 1 + parts // 4

    def _z(self, t_s: float, states: Array) -> Array:
        return self._linear.coordinates.difference(states, self._chief.trajectory.states(np.array([t_s])))

    def _span(self, stretch: _Stretch) -> slice:
        """At least an orbit where the run has one, so that a design which is left at once is still judged."""
        t_s, period_s = self._linear.t_s, self._chief.period_s
        end_s = min(max(stretch.end_s, stretch.arrive_s + period_s), t_s[-1])
        start_s = max(min(stretch.arrive_s, end_s - period_s), stretch.leave_s)
        return slice(t_s.searchsorted(start_s), t_s.searchsorted(end_s, side="right"))

    def _problem(self, stretch: _Stretch, states: Array | None) -> Problem:
        span = self._span(stretch)
        t_s, chief = self._linear.t_s[span], self._states[span]
        (inside,) = np.nonzero(rtn.lengths(chief[:, :3]) > self._rules.beyond_m)
        if len(inside) < 2:
            raise InputError(
                f"from day {stretch.arrive_s / DAY_S:.3g} to {stretch.end_s / DAY_S:.3g} the chief is never "
                f"beyond_km = {self._rules.beyond_m / 1e3:g}, so there is no region to design the tetrahedron for."
            )
        judged = inside[1::_JUDGED_EVERY] if len(inside) > 100 else inside
        weights = np.gradient(t_s)[judged]
        orbits = np.unique(self._chief.perigees_s.searchsorted(t_s[judged]), return_inverse=True)[1]
        responses = self._responses[span] @ np.linalg.inv(self._linear.stm(np.array(stretch.leave_s)))
        near_m = None
        if states is not None:
            near_m = (responses[t_s < t_s[0] + self._chief.period_s] @ self._z(stretch.leave_s, states).T).swapaxes(
                1, 2
            )
        keep_out_m = _FIRST_MARGIN * (self._keep_out_m or _LEAST_APART * stretch.side_m)
        return Problem(
            responses,
            np.zeros((len(t_s), 3, 3)),
            rtn.axes(chief),
            judged,
            weights / weights.sum(),
            orbits,
            stretch.side_m,
            self._rules.limits_for_m(stretch.side_m),
            keep_out_m,
            _REDESIGN_SIZE_WEIGHT if stretch.is_redesign else _SIZE_WEIGHT,
            self._goal,
            near_m,
            None if self._margins_m2 is None else self._margins_m2[span],
        )

    def _flown(self, stretch: _Stretch, z: Array, states: Array | None) -> list[Track]:
        """Fly it, fit away what the linear model missed, and design again about the flight, until it is clear."""
        span, problem = self._span(stretch), self._problem(stretch, states)
        t_s, chief, wanted_m = self._linear.t_s[span], self._states[span], problem.positions_m(z)
        chief_path = Path("", self._chief.trajectory, chief)
        for attempt in range(_ROUNDS):
            tracks = self._fly(stretch.leave_s, float(max(t_s[-1], stretch.end_s)), z)
            paths = [Path.on(t_s, "", track) for track in tracks]
            flown_m = np.stack([path.states[:, :3] for path in paths], axis=1) - chief[:, None, :3]
            missed_m = rtn.lengths(flown_m - wanted_m)[problem.judged].max()
            nearest_m = min(Pair(*pair, t_s).closest().distance_m for pair in combinations([chief_path, *paths], 2))
            is_clear = nearest_m > 1.002 * (self._keep_out_m or 0)
            if attempt > 1 and missed_m < 0.005 * stretch.side_m and is_clear:
                break
            problem = replace(problem, offsets_m=flown_m - (problem.responses @ z.T).swapaxes(1, 2))
            if attempt > 1 and missed_m < 0.02 * stretch.side_m and not is_clear:
                shortfall = min(1.01 * (self._keep_out_m or 0) / max(nearest_m, 1e-3), 1.3)
                problem = replace(problem, keep_out_m=problem.keep_out_m * shortfall)
            if missed_m > 0.05 * stretch.side_m:
                z = problem.fitted(wanted_m[problem.judged])
            if attempt or missed_m <= 0.05 * stretch.side_m:
                z = problem.improved(z)
            wanted_m = problem.positions_m(z)
        if not is_clear:
            warn(
                f"No tetrahedron of side_km = {stretch.side_m / 1e3:g} was found that coasts clear of the keep-out: "
                f"two of its corners come within {nearest_m / 1e3:.3g} km."
            )
        return tracks

    def _fly(self, start_s: float, end_s: float, z: Array) -> list[Track]:
        states = self._linear.coordinates.moved(self._chief.trajectory.states(np.array([start_s])), z)

        def fly(k: int) -> Track:
            spacecraft, burns = self._corners[k].spacecraft, self._corners[k].burns
            start = Waypoint(start_s, states[k], spacecraft.mass_kg)
            return coast(self._model.propagator(spacecraft, states[k]), start, end_s, burns=burns)

        return in_threads(fly, range(3))


def with_tetrahedron(
    formation: Formation,
    model: Model,
    chief: ChiefFlight,
    linear: Callable[[], LinearModel],
    settings: LawSettings,
    errors: ErrorSizes | None,
    extra_quality: float = 0.0,
) -> Formation:
    """The same, with a path for each corner, and under a law that plans, a change wherever it is designed again."""
    corners = formation.corners
    if not (corners and formation.tetrahedron):
        return formation
    least = formation.tetrahedron.least_quality
    law, keep_out_m = law_named(settings.name), max(settings.keep_out_m or 0, settings.passive_m or 0) or None
    goal = least + _QUALITY_ROOM + extra_quality if law.schedules_transfers and least else 0.0
    margins_m2 = None
    if errors and keep_out_m and law.has_nominal_plan:
        margins_m2 = _margins_m2(corners[0], model, chief, linear(), settings, errors)
    designer = _Designer(formation, model, chief, linear(), corners, keep_out_m, margins_m2, goal)
    (first, first_tracks), *later = designer.courses()
    designed = {}
    for k, design in enumerate(corners):
        changes = [Change(s.leave_s, s.arrive_s, Corner(s.side_m, tracks[k]), s.is_redesign) for s, tracks in later]
        course = replace(design.course, aim=Corner(first.side_m, first_tracks[k]), changes=tuple(changes))
        designed[design.name] = replace(design, course=course)
    return replace(formation, deputies=[designed.get(design.name, design) for design in formation.deputies])


def _margins_m2(
    corner: DeputyDesign,
    model: Model,
    chief: ChiefFlight,
    linear: LinearModel,
    settings: LawSettings,
    errors: ErrorSizes,
) -> Array:
    """The covariance of each side at the linear model's times, times the square of the σ that the law plans for."""
    options, t_s = PlannedLaw.options, linear.t_s
    pushes = area_pushes(model, corner.spacecraft, corner.burns, chief.grid, linear) if errors.area_scale else None
    latency = Latency(chief, errors, settings, options)
    analysis = CovarianceAnalysis.along(chief.trajectory, (), corner.burns, errors, latency, linear, pushes)
    axes, covariances_m2 = linear.response(chief.trajectory, t_s).matrices[:, :3], np.zeros((len(t_s), 3, 3))
    for i, j in combinations_with_replacement(range(3), 2):  # cov(x, y) = (var(x + y) − var(x − y)) / 4
        plus, minus = (analysis.variances(None, t_s, axes[:, i] + sign * axes[:, j]) for sign in (1, -1))
        covariances_m2[:, i, j] = covariances_m2[:, j, i] = (plus - minus) / 4
    ends = np.full(len(SIDES), 2) if settings.shares_fuel else np.abs(SIDES).sum(axis=1)  # that have errors
    return np.asarray(options.keep_out_sigmas[1] ** 2 * ends[:, None, None] * covariances_m2[:, None])


def region_samples_s(chief: ChiefFlight, beyond_m: float) -> tuple[Array, Array]:
    """The middles of short steps in the region, and their lengths."""
    edges_s = chief.sample_times_s(_SAMPLES_PER_ORBIT)
    middles_s = (edges_s[1:] + edges_s[:-1]) / 2
    inside = rtn.lengths(chief.trajectory.states(middles_s)[:, :3]) > beyond_m
    return middles_s[inside], np.diff(edges_s)[inside]


def redesign_shortfall(formation: Formation, chief: ChiefFlight, tracks: Mapping[str, Track]) -> float:
    """How far under the least quality the worst orbit is, from each redesign's transfer to the next change; or 0."""
    corners = formation.corners
    changes, rules, shortfall = corners[0].course.changes if corners else (), formation.tetrahedron, 0.0
    if not (rules and changes):
        return 0.0
    all_s, spans_s = region_samples_s(chief, rules.beyond_m)
    for change, until_s in zip(changes, [*(later.leave_s for later in changes[1:]), chief.end_s], strict=True):
        assert isinstance(change.aim, Corner)
        if change.is_redesign and (during := (all_s > change.leave_s) & (all_s < until_s)).any():
            t_s = all_s[during]
            others_m = np.stack([tracks[own.name].states(t_s) for own in corners]) - chief.trajectory.states(t_s)
            found = quality_of(others_m[..., :3].swapaxes(0, 1), rules.limits_for_m(change.aim.side_m))
            means = orbit_means(found.quality, spans_s[during], chief.perigees_s.searchsorted(t_s))[1]
            shortfall = max(shortfall, rules.least_quality - float(means.min()))
    return shortfall
