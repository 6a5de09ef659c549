"""Plots that only some results have: a filter's errors, a tetrahedron's quality, a near-circular pair's separation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from hefly_orekit.design.near_circular import MAX_ECCENTRICITY
from hefly_orekit.design.quality import orbit_means
from hefly_orekit.errors import InputError
from hefly_orekit.laws import law_named
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import DAY_S, Array
from hefly_orekit.report.curves import DAYS, extremes, say, shade
from hefly_orekit.report.readings import by_name, length_text, places_km
from hefly_orekit.report.style import PALETTE, finish, legend, new_axes, one_at_a_time, plain
from hefly_orekit.results.result import NAVIGATION_COLUMNS, Result
from hefly_orekit.scenario.tetrahedron_keys import Tetrahedron

_MOST_POINTS_AS_LINES = 600


@one_at_a_time()
def plot_navigation(result: Result, name: str | None = None, ax: Sequence[Axes] | None = None) -> list[Axes]:
    """Draw the error of the filter's estimate of one deputy's position, in m, inside the filter's own 3σ.

    There is a point for each estimate that the law saw. Those outside the 3σ are marked, and counted in the titles: of
    a filter that knows its errors, about 3 in 1000 are.

    Args:
        result: From `simulate` or `load_result`, of a flight with errors and a filter.
        name: The deputy; by default, the one whose errors are largest.
        ax: Three Matplotlib axes; by default, a new figure's.

    Returns:
        A list of the three axes: radial, in-track and cross-track.

    Raises:
        InputError: No filter flew, or the result has no such deputy.

    Example:
        >>> import hefly_orekit as hf
        >>> scenario = hf.Scenario.example("noisy").with_changes({"duration_days": 3, "errors.filter": "kalman"})
        >>> hf.plot_navigation(hf.simulate(scenario))[0].get_ylabel()
        'Radial error (m)'
    """
    if result.navigation is None:
        raise InputError("no filter flew in this result: that needs errors, and filter = 'kalman' or law = 'planned'.")
    t_s, errors = by_name(result.navigation, "deputy", NAVIGATION_COLUMNS)
    if name is None:
        name = max(errors, key=lambda key: float(np.sum(errors[key][:, :3] ** 2)))
    if name not in errors:
        raise InputError(f"the result has no deputy '{name}'. It has {', '.join(errors)}.")
    axes = list(np.ravel(new_axes(1, 3, (10, 3.2)) if ax is None else np.array(ax, dtype=object)))
    days, is_dense = t_s / DAY_S, len(t_s) > _MOST_POINTS_AS_LINES
    for panel, axis, error_m, sigma_m in zip(axes, rtn.AXES, errors[name].T[:3], errors[name].T[3:], strict=True):
        is_outside = np.abs(error_m) > 3 * sigma_m
        panel.fill_between(days, -3 * sigma_m, 3 * sigma_m, color="0.85", linewidth=0.5, rasterized=is_dense)
        panel.plot(days, error_m, ".", color=PALETTE[0], markersize=2 if is_dense else 4, rasterized=is_dense)
        panel.plot(days[is_outside], error_m[is_outside], "x", color=PALETTE[3], markersize=5, rasterized=is_dense)
        panel.set_title(f"{plain(name)}: {is_outside.sum()} of {len(t_s)} outside 3σ (grey)", fontsize=9)
        # The first estimates can be so much the worse that the rest would be a line.
        if len(t_s) > 10 and sigma_m.max() > 30 * (usual_m := float(np.median(sigma_m))) > 0:
            panel.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(3 * usual_m)), linscale=1.5)
            panel.yaxis.set_major_formatter("{x:g}")
        finish(panel, "Days", f"{axis.replace('_', '-').capitalize()} error (m)")
    return axes


@one_at_a_time()
def plot_quality(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a tetrahedron's quality orbit by orbit: its mean by time within the region, and its least and most there.

    It is drawn from the stored samples, so with few of them it can differ from the summary's figures.

    Args:
        result: From `simulate` or `load_result`, of a scenario with a tetrahedron.
        ax: The Matplotlib axes to draw on; by default, a new figure's.

    Returns:
        The axes drawn on.

    Raises:
        InputError: The result has no tetrahedron.

    Example:
        >>> import hefly_orekit as hf
        >>> result = hf.simulate(hf.Scenario.example("mms").with_changes({"duration_days": 3}))
        >>> hf.plot_quality(result).get_ylabel()
        'Quality in the region (0 to 1)'
    """
    if result.quality is None:
        raise InputError("the result has no tetrahedron: that needs shape = 'tetrahedron', or a [tetrahedron] table.")
    ax = ax or new_axes()
    ax.set(xlim=(0, result.summary["duration_days"]), ylim=(0, 1.03))
    finish(ax, DAYS, "Quality in the region (0 to 1)")
    inside = result.quality["in_region"].to_numpy(bool)
    if not inside.any():
        say(ax, "No stored sample is in the region")
        return ax
    every_s = result.quality["t_s"].to_numpy()
    t_s, spans_s = every_s[inside], np.diff(np.r_[0, (every_s[1:] + every_s[:-1]) / 2, every_s[-1]])[inside]
    qualities, orbits = result.quality["quality"].to_numpy()[inside], _perigees_s(result).searchsorted(t_s)
    counted, means = orbit_means(qualities, spans_s, orbits)
    days = orbit_means(t_s / DAY_S, spans_s, orbits)[1]
    numbers, starts = np.unique(orbits, return_index=True)
    least, most = (edge[np.isin(numbers, counted)] for edge in extremes(qualities, starts))
    handles: dict[str, Artist] = {
        "each orbit's mean": ax.plot(days, means, color=PALETTE[0], marker="." if len(days) < 100 else "")[0],
        "its least to its most": ax.fill_between(days, least, most, color=PALETTE[5], alpha=0.3, linewidth=0),
    }
    if floor := least_quality(result):
        handles[f"least allowed, {floor:g}"] = ax.axhline(floor, color="black", linestyle="--", linewidth=0.9)
    stages = result.summary["tetrahedron"]["stages"]
    ends = [0.0, *(day for stage in stages for day in (stage["from_days"], stage["to_days"]))]
    if moves := [(start, end) for start, end in zip(ends[:-1:2], ends[1::2], strict=True) if end > start]:
        handles["moving to a design"] = shade(ax, moves)
    legend(ax, list(handles.values()), list(handles))
    return ax


def least_quality(result: Result) -> float | None:
    """What the law was to hold, or the scenario asks for; None for a tetrahedron with no such requirement."""
    keys = result.scenario.tetrahedron or Tetrahedron()
    is_kept = law_named(result.scenario.control.law).schedules_transfers and result.summary["tetrahedron"]["stages"]
    return keys.min_quality if is_kept or "min_quality" in keys.changed_keys() else None


def _perigees_s(result: Result) -> Array:
    """The elements are stored at the epoch, at each apsis and at the end."""
    apses = result.elements[result.elements["satellite"] == result.scenario.chief.name].iloc[1:-1]
    starts_at_apogee = len(apses) > 0 and np.cos(np.radians(apses["mean_anomaly_deg"].iloc[0])) < 0
    return np.asarray(apses["t_s"].to_numpy()[int(starts_at_apogee) :: 2])


@one_at_a_time()
def plot_radial_cross_track(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the pair with the least radial and cross-track separation, one from the other, looking along the track.

    On a near-circular orbit the place along the track is soon uncertain, so a pair is safe only while this path stays
    clear of the centre. The unit is km.

    Args:
        result: From `simulate` or `load_result`, about a chief with e up to 0.02.
        ax: The Matplotlib axes to draw on; by default, a new figure's.

    Returns:
        The axes drawn on.

    Raises:
        InputError: The result has no such figure.

    Example:
        >>> import hefly_orekit as hf
        >>> result = hf.simulate(hf.Scenario.example("tandem").with_changes({"duration_days": 0.3}))
        >>> hf.plot_radial_cross_track(result).get_xlabel()
        'Cross-track (km)'
    """
    if not (least := result.summary.get("radial_cross_track")):
        raise InputError(
            f"the result has no radial and cross-track separation: it is measured for e up to {MAX_ECCENTRICITY}, and "
            "older results lack it."
        )
    ax = ax or new_axes()
    (first, second), places = least["between"], places_km(result)[1]
    radial_km, _, across_km = (places[second] - places[first]).T
    is_dense = len(radial_km) > _MOST_POINTS_AS_LINES
    (path,) = ax.plot(across_km, radial_km, color=PALETTE[0], linewidth=0.5 if is_dense else 1.2, rasterized=is_dense)
    circle = Circle((0, 0), least["distance_km"], fill=False, color=PALETTE[3])
    marks: dict[str, Artist] = {f"least, {length_text(least['distance_km'])}": ax.add_patch(circle)}
    if keep_out_km := result.scenario.safety.keep_out_km:
        marks["keep-out"] = ax.add_patch(Circle((0, 0), keep_out_km, fill=False, color="black", linestyle="--"))
    legend(ax, [path, *ax.plot(0, 0, "k+", markersize=8)], [second, first], marks)
    ax.set_aspect("equal", adjustable="datalim")
    ax.xaxis.set_inverted(True)
    return finish(ax, "Cross-track (km)", "Radial (km)")
