"""Plots of a result. Each takes an optional `ax`, and returns the axes that it drew on."""

from collections.abc import Mapping, Sequence
from itertools import combinations, cycle

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import NDArray

from hefly_orekit.control.laws import BURN_KINDS
from hefly_orekit.errors import InputError
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import DAY_S, EARTH_RADIUS_M, A, Array
from hefly_orekit.orbits.elements import TO_SI
from hefly_orekit.report.style import PALETTE, colours, finish, legend, new_axes
from hefly_orekit.results.result import STATE_COLUMNS, Result, targets_of
from hefly_orekit.scenario.satellites import ELEMENT_KEYS

# Each plane's horizontal and vertical axis.
PLANES = {
    "in-plane": ("in_track", "radial"),
    "from-above": ("in_track", "cross_track"),
    "from-behind": ("cross_track", "radial"),
}
_DAYS = "Time from the epoch (days)"
_ERROR_LABELS = ("δa (m)", "a·δe (m)", "a·δi (m)", "a·δΩ (m)", "a·δω (m)", "a·δM (m)")
# From this many orbits on, a curve for each orbit would only fill the plot, so its extremes are drawn.
_ORBITS_FOR_ENVELOPE = 12


def plot_relative_motion(
    motion: Result | pd.DataFrame, plane: str = "in-plane", ax: Axes | None = None, *, names: bool = True
) -> Axes:
    """Draw each deputy's path about the chief, to scale, in one plane. A dot marks each start, and a cross the chief.

    Args:
        motion: A `Result`, or a table from `relative_motion`.
        plane: "in-plane" has radial up and in-track to the right, and "from-above" has cross-track up. "from-behind"
            looks along track with radial up, so positive cross-track is to the left.
        ax: The Matplotlib axes to draw on; by default, a new figure's.
        names: Give a legend of the deputies.

    Returns:
        The axes drawn on.

    Raises:
        InputError: The plane is none of the three.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> hf.plot_relative_motion(hf.relative_motion(chief, hf.wheel(chief, 10), orbits=20)).get_ylabel()
        'Radial (km)'
    """
    if plane not in PLANES:
        raise InputError(f"plane = '{plane}' is not one of {', '.join(PLANES)}.")
    ax = ax or new_axes()
    table = motion.relative if isinstance(motion, Result) else motion
    paths = dict(iter(table.groupby("deputy", sort=False))) if "deputy" in table else {"deputy": table}
    across, up = PLANES[plane]
    lines: list[Artist] = []
    for colour, path in zip(colours(len(paths)), paths.values(), strict=True):
        x_km, y_km = path[f"{across}_km"].to_numpy(), path[f"{up}_km"].to_numpy()
        dense = len(path) > 1500
        lines += ax.plot(x_km, y_km, color=colour, linewidth=0.4 if dense else 1.3, alpha=0.8, rasterized=dense)
        ax.plot(x_km[0], y_km[0], "o", color=colour, markersize=5, markeredgecolor="white", zorder=3)
    ax.plot(0, 0, "k+", markersize=8)
    ax.set_aspect("equal", adjustable="datalim")
    if plane == "from-behind":  # looking along track with radial up, cross-track points left
        ax.xaxis.set_inverted(True)
    if names and "deputy" in table:
        legend(ax, lines, list(paths))
    return finish(ax, *(f"{axis.replace('_', '-').capitalize()} (km)" for axis in (across, up)))


def plot_delta_v(result: Result, ax: Axes | None = None, *, by: str = "deputy") -> Axes:
    """Draw the delta-v spent so far, in m/s, against days from the epoch.

    Args:
        result: From `simulate` or `load_result`.
        ax: The Matplotlib axes to draw on; by default, a new figure's.
        by: "deputy" for a curve each, or "kind" for each kind of burn, over all deputies.

    Returns:
        The axes drawn on.

    Raises:
        InputError: `by` is neither.

    Example:
        >>> import hefly_orekit as hf
        >>> result = hf.simulate(hf.Scenario.example("table1-wheel").with_changes({"duration_days": 2}))
        >>> hf.plot_delta_v(result, by="kind").figure.savefig("delta_v.png")
    """
    if by not in ("deputy", "kind"):
        raise InputError(f"by = '{by}' is not 'deputy' or 'kind'.")
    ax = ax or new_axes()
    groups = list(result.designs) if by == "deputy" else [k for k in BURN_KINDS if (result.burns["kind"] == k).any()]
    curves = {name: spent_delta_v(result, result.burns[by] == name) for name in groups}
    _draw_curves(ax, curves, drawstyle="steps-post")
    if result.burns.empty:
        ax.text(0.5, 0.6, "No burns", transform=ax.transAxes, horizontalalignment="center")
        ax.set(xlim=(0, result.summary["duration_days"]), ylim=(0, 1))
    return finish(ax, _DAYS, "Delta-v (m/s)" if by == "deputy" else "Delta-v, all deputies (m/s)")


def spent_delta_v(result: Result, chosen: "pd.Series[bool]") -> tuple[Array, Array]:
    """Days and the running total of the chosen burns, from the epoch to the end."""
    burns = result.burns[chosen]
    spent = np.concatenate([[0], np.cumsum(rtn.lengths(burns[rtn.VELOCITY_COLUMNS].to_numpy()))])
    return np.concatenate([[0], burns["t_s"] / DAY_S, [result.summary["duration_days"]]]), np.append(spent, spent[-1])


def plot_deviation(result: Result, ax: Axes | None = None) -> Axes:
    """Draw each deputy's distance from its target, in km. From 12 orbits on, it is the largest of each orbit.

    Args:
        result: From `simulate` or `load_result`.
        ax: The Matplotlib axes to draw on; by default, a new figure's.

    Returns:
        The axes drawn on.

    Example:
        >>> import hefly_orekit as hf
        >>> result = hf.simulate(hf.Scenario.example("table1-wheel").with_changes({"duration_days": 2}))
        >>> hf.plot_deviation(result).get_ylabel()
        'Deviation (km)'
    """
    ax = ax or new_axes()
    t_s, deviation_km = _by_name(result.relative, "deputy", ["deviation_km"])
    starts = _orbit_starts(result, t_s)
    curves = {
        name: (_middle_days(t_s, starts), np.maximum.reduceat(km[:, 0], starts)) for name, km in deviation_km.items()
    }
    _draw_curves(ax, curves)
    ax.set_ylim(bottom=0)
    return finish(ax, _DAYS, "Deviation (km)" if len(starts) == len(t_s) else "Deviation, each orbit's most (km)")


def plot_element_errors(result: Result, ax: Sequence[Axes] | None = None) -> list[Axes]:
    """Draw each deputy's mean elements minus its target's, at the chief's apses, while its box binds.

    All six are in metres: the eccentricity and the angles are multiplied by the chief's semi-major axis.

    Args:
        result: From `simulate` or `load_result`.
        ax: Six Matplotlib axes, flat or in a grid; by default, a new figure's.

    Returns:
        A list of the six axes: a, e, i, Ω, ω and M.

    Example:
        >>> import hefly_orekit as hf
        >>> result = hf.simulate(hf.Scenario.example("table1-wheel").with_changes({"duration_days": 2}))
        >>> hf.plot_element_errors(result)[0].get_ylabel()
        'δa (m)'
    """
    axes = list(np.ravel(new_axes(2, 3, (10, 5)) if ax is None else np.array(ax, dtype=object)))
    t_s, elements = _by_name(result.elements, "satellite", list(ELEMENT_KEYS))
    chief = elements[result.scenario.chief.name] * TO_SI
    to_metres = np.array([1, *[chief[0, A]] * 5])
    errors_m = {
        name: kepler.element_difference(elements[name] * TO_SI, target.mean_elements(t_s, chief))
        * np.where(target.binds(t_s)[:, None], to_metres, np.nan)
        for name, target in targets_of(result).items()
    }
    for k, (panel, label) in enumerate(zip(axes, _ERROR_LABELS, strict=True)):
        curves = {name: (t_s / DAY_S, error[:, k]) for name, error in errors_m.items()}
        _draw_curves(panel, curves, names=False, linewidth=0.6)
        finish(panel, "Days", label)
    return axes


def plot_ranges(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the range of each pair of satellites as sampled, in km, with the closest approach and any keep-out.

    From 12 orbits on, it draws each orbit's least and greatest. More than seven pairs share one band.

    Args:
        result: From `simulate` or `load_result`.
        ax: The Matplotlib axes to draw on; by default, a new figure's.

    Returns:
        The axes drawn on.

    Example:
        >>> import hefly_orekit as hf
        >>> result = hf.simulate(hf.Scenario.example("table1-wheel").with_changes({"duration_days": 2}))
        >>> hf.plot_ranges(result).get_ylabel()
        'Range (km)'
    """
    ax = ax or new_axes()
    t_s, positions = _by_name(result.states, "satellite", STATE_COLUMNS[:3])
    starts, pairs = _orbit_starts(result, t_s), list(combinations(positions, 2))
    days, closest = _middle_days(t_s, starts), result.summary["closest_approach"]

    def extremes_km(first: str, second: str) -> tuple[Array, Array]:
        range_km = rtn.lengths(positions[first] - positions[second])
        return np.minimum.reduceat(range_km, starts), np.maximum.reduceat(range_km, starts)

    handles: dict[str, Artist] = {}
    if len(pairs) > len(PALETTE):
        least_km, greatest_km = extremes_km(*pairs[0])
        for pair in pairs:
            low_km, high_km = extremes_km(*pair)
            least_km, greatest_km = np.minimum(least_km, low_km), np.maximum(greatest_km, high_km)
        handles[f"all {len(pairs)} pairs"] = ax.fill_between(days, least_km, greatest_km, color="0.88")
        pairs = [tuple(closest["between"])]
    for colour, pair in zip(PALETTE, pairs, strict=False):
        lines = ax.plot(days, np.transpose(extremes_km(*pair)), color=colour, linewidth=1.1)
        handles[" – ".join(pair)] = lines[0]
    (handles["closest approach"],) = ax.plot(closest["t_s"] / DAY_S, closest["distance_km"], "kv", clip_on=False)
    if keep_out_km := result.scenario.safety.keep_out_km:
        handles["keep-out"] = ax.axhline(keep_out_km, color="black", linestyle="--", linewidth=0.9)
    legend(ax, list(handles.values()), list(handles))
    ax.set_ylim(bottom=0)
    return finish(ax, _DAYS, "Range (km)" if len(starts) == len(t_s) else "Range, each orbit's extremes (km)")


def plot_perigee_height(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the perigee height of the chief's mean orbit, in km above the equatorial radius.

    Args:
        result: From `simulate` or `load_result`.
        ax: The Matplotlib axes to draw on; by default, a new figure's.

    Returns:
        The axes drawn on.

    Example:
        >>> import hefly_orekit as hf
        >>> result = hf.simulate(hf.Scenario.example("table1-wheel").with_changes({"duration_days": 2}))
        >>> hf.plot_perigee_height(result).get_xlabel()
        'Time from the epoch (days)'
    """
    ax = ax or new_axes()
    chief = result.elements[result.elements["satellite"] == result.scenario.chief.name]
    ax.plot(chief["t_s"] / DAY_S, chief["a_km"] * (1 - chief["e"]) - EARTH_RADIUS_M / 1e3, color=PALETTE[0])
    ax.ticklabel_format(axis="y", useOffset=False)
    return finish(ax, _DAYS, "Chief's mean perigee height (km)")


def _by_name(table: pd.DataFrame, key: str, columns: list[str]) -> tuple[Array, dict[str, Array]]:
    """The times, which all names share, and each name's values."""
    groups = {str(name): rows for name, rows in table.groupby(key, sort=False)}
    return next(iter(groups.values()))["t_s"].to_numpy(), {
        name: rows[columns].to_numpy() for name, rows in groups.items()
    }


def _orbit_starts(result: Result, t_s: Array) -> NDArray[np.intp]:
    """The first sample of each whole orbit's time; in a short run, every sample."""
    orbits = int(t_s[-1] / result.chief.period_s)
    if orbits < _ORBITS_FOR_ENVELOPE:
        return np.arange(len(t_s))
    return np.unique(np.searchsorted(t_s, np.arange(orbits) * result.chief.period_s))


def _middle_days(t_s: Array, starts: NDArray[np.intp]) -> Array:
    return (t_s[starts] + np.maximum.reduceat(t_s, starts)) / (2 * DAY_S)


def _draw_curves(
    ax: Axes,
    curves: Mapping[str, tuple[Array, Array]],
    *,
    names: bool = True,
    drawstyle: str = "default",
    linewidth: float = 1.2,
) -> None:
    # Deputies opposite each other on a wheel have the same curve: dashes let both show.
    styles = zip(colours(len(curves)), cycle(("-", "-", (0, (5, 5)), (0, (5, 5)))), curves.values())
    lines = [
        ax.plot(*curve, color=colour, linestyle=dashes, drawstyle=drawstyle, linewidth=linewidth)[0]
        for colour, dashes, curve in styles
    ]
    if names and lines:
        legend(ax, lines, list(curves))
