"""What makes a scenario or a case the same one, whichever version stored it.

Neither depends on the keys that a version has, on their order, or on how `Scenario.to_toml` writes them.
"""

import hashlib
import json
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from hefly_orekit.scenario.scenario import Scenario

# The names of stored cases are digests of these keys, in this order. Never edit them: any other key counts by itself,
# wherever it is away from its default.
_OFFSETS = "da_km de di_deg draan_deg dargp_deg dmean_anomaly_deg"
_SATELLITE = (
    "name elements a_km e i_deg raan_deg argp_deg mean_anomaly_deg position_km velocity_km_s frame file object mass_kg "
    "isp_s drag_area_m2 drag_coefficient solar_area_m2 reflectivity"
)
_FIRST_KEYS = {
    "": "name epoch duration_days",
    "chief": _SATELLITE,
    "deputies": f"{_SATELLITE} relative_position_km relative_velocity_m_s shape radius_km phase_deg count distance_km "
    f"{_OFFSETS} invariance exact cross_track_km trim",
    "dynamics": "model gravity_degree gravity_order sun moon drag radiation_pressure f107 ap orekit_data tolerance_m "
    "mean_theory",
    "control": "law hold horizon_orbits box_km min_burn_mm_s no_burn_below_km",
    "safety": "keep_out_km coast_orbits",
    "errors": "position_m velocity_mm_s burn_scale burn_pointing_deg seed",
    "output": "samples_per_orbit",
}
_ZERO_IF_NOT_GIVEN = {"elements": _OFFSETS} | dict.fromkeys(("wheel", "time-centered-wheel", "chao-wheel"), "phase_deg")


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:20]


def case_key(changes: Mapping[str, Any], scenario: Scenario | None) -> str:
    """The name of a sweep's case: its varied values, and the inlined scenario that they give, if they give one."""
    values = repr(sorted(changes.items()))
    return digest(values if scenario is None else values + _first_keys_text(scenario) + _later_keys_text(scenario))


def differences(scenario: Scenario, stored: Scenario) -> list[str]:
    """The keys in which it differs from a stored one, such as "chief.e". A key at its default is as one not given."""
    ours, theirs = (dict(_leaves(tomllib.loads(own.to_toml()))) for own in (scenario, stored))
    if theirs.get("errors.fixes_per_orbit") == 24:  # earlier releases wrote this where it was not given
        ours.setdefault("errors.fixes_per_orbit", 24)
    return [key for key in ours | theirs if ours.get(key) != theirs.get(key)]


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            yield from _leaves(inner, f"{path}.{key}" if path else key)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for number, inner in enumerate(value, 1):
            yield from _leaves(inner, f"{path}[{number}]")
    else:
        yield path, value


def _tables(keys: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for name in _FIRST_KEYS:
        tables = keys.get(name, {}) if name else keys
        yield from ((name, table) for table in ([tables] if isinstance(tables, dict) else tables))


def _first_keys_text(scenario: Scenario) -> str:
    keys = scenario.model_dump(exclude_none=True)
    keys["dynamics"]["gravity_order"] = scenario.dynamics.flown_order
    text = ""
    for name, table in _tables(keys):
        kept = {key: table[key] for key in _FIRST_KEYS[name].split() if key in table}
        if kept.get("elements") != "osculating" and "position_km" not in kept:
            kept.pop("frame", None)
        for key in _ZERO_IF_NOT_GIVEN.get(kept.get("shape", ""), "").split():
            kept.setdefault(key, 0.0)
        text += {"": "", "deputies": "\n[[deputies]]\n"}.get(name, f"\n[{name}]\n")
        text += tomli_w.dumps({key: str(v.absolute()) if isinstance(v, Path) else v for key, v in kept.items()})
    return text


def _later_keys_text(scenario: Scenario) -> str:
    later: dict[str, Any] = {}
    for place, (name, table) in enumerate(_tables(scenario.model_dump(exclude_defaults=True))):
        known = _FIRST_KEYS[name].split() + ([] if name else list(_FIRST_KEYS))
        later |= {f"{place}.{key}": value for key, value in table.items() if key not in known}
    return json.dumps(later, sort_keys=True, default=str) if later else ""
