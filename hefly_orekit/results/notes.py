"""A summary's findings as the lines that `hefly run` prints."""

from typing import Any

from hefly_orekit.analysis.passive_safety import supposition
from hefly_orekit.analysis.tetrahedron import held_stages, tetrahedra_of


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


def tetrahedron_notes(summary: dict[str, Any]) -> list[str]:
    tetrahedra = tetrahedra_of(summary)
    return [
        f"{label}: mean quality {own['mean_quality']:.3f}, worst orbit {own['worst_orbit_quality']:.3f}, "
        f"mean side {own['mean_side_km']:.4g} km{_geometry_text(own)}"
        for found in tetrahedra
        if found["mean_quality"] is not None
        for label, own in _parts(found, "Tetrahedron" + f" '{found['name']}'" * (len(tetrahedra) > 1)).items()
    ]


def _parts(found: dict[str, Any], subject: str) -> dict[str, dict[str, Any]]:
    """Where it has transfers, each stage: figures that include the transfers are of no size at all."""
    if not any(stage["from_days"] for stage in found["stages"]):
        return {subject: found}
    return {
        f"{subject} of {own['side_km']:g} km, days {own['from_days']:g} to {own['to_days']:g}": own
        for own in held_stages(found)
    } or {f"{subject}, during its moves": found}


def _geometry_text(own: dict[str, Any]) -> str:
    if own.get("mean_size_km") is None:
        return ""
    shape = f"elongation {own['mean_elongation']:.2f}, planarity {own['mean_planarity']:.2f}"
    return f"; {shape}, size {own['mean_size_km']:.4g} km"
