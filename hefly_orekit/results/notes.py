"""A summary's findings as the lines that `hefly run` prints."""

from typing import Any

from hefly_orekit.analysis.passive_safety import supposition
from hefly_orekit.analysis.tetrahedron import held_stages


def safety_notes(summary: dict[str, Any]) -> list[str]:
    def where(found: dict[str, Any]) -> str:
        return f"{found['distance_km']:.3f} km, {' and '.join(found['between'])}, {found['time_utc'][:19]}Z"

    notes = [f"Closest approach: {where(summary['closest_approach'])}"]
    starts = sum(found["entry_t_s"] == 0 for found in summary.get("approaches", []))
    if starts and starts > summary.get("keep_out_stays", starts):
        notes[0] += "; a pair that starts inside the keep-out counts from when it has left"
    elif (summary["passive_safety"] or {}).get("partings"):
        notes[0] += "; a pair that starts inside passive_km counts from when it has left"
    if found := summary["passive_safety"]:
        older = "" if "stopped" in found else "; an earlier version stored this, and did not try every case"
        notes.append(f"If burns stop: {where(found)}, {supposition(found)}{older}")
    if found := summary.get("radial_cross_track"):
        notes.append(f"Least radial and cross-track separation: {found['distance_km']:.3f} km")
        if (orbits := summary.get("orbit_separation")) and orbits["distance_km"] < found["distance_km"] - 1e-3:
            notes[-1] += f" in the chief's axes, and {orbits['distance_km']:.3f} km between the orbits"
    return notes


def sharing_note(sharing: dict[str, Any]) -> str:
    note = f"Largest spender: {sharing['largest']}, {sharing['largest_m_s']:.4g} m/s"
    if sharing["share_of_tank"] is not None:
        note += f", {100 * sharing['share_of_tank']:.3g}% of its tank"
    if sharing["lower_bound_m_s"] is not None:
        note += f"; its lower bound is {sharing['lower_bound_m_s']:.4g} m/s"
    return note


def tetrahedron_notes(found: dict[str, Any] | None) -> list[str]:
    """Where it moves to a design, a line for each stage: figures that include the moves are of no size at all."""
    if not found or found["mean_quality"] is None:
        return []
    parts = {"Tetrahedron": found}
    if any(stage["from_days"] for stage in found["stages"]):
        stages = {
            f"Tetrahedron of {own['side_km']:g} km, days {own['from_days']:g} to {own['to_days']:g}": own
            for own in held_stages(found)
        }
        parts = stages or {"Tetrahedron, during its moves": found}
    return [
        f"{label}: mean quality {own['mean_quality']:.3f}, worst orbit {own['worst_orbit_quality']:.3f}, "
        f"mean side {own['mean_side_km']:.4g} km"
        for label, own in parts.items()
    ]
