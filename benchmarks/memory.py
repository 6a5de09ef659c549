"""Peak memory of the largest runs that the limits allow: ``python -m benchmarks.memory [SHARE] [NAME ...]``.

Each is `hefly run` in a process of its own. A share under 1 takes that much of the limit, which is quicker.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import hefly_orekit as hf
from benchmarks.measure import FORMATION, print_machine, print_verdict
from hefly_orekit.scenario.formation_design import design_formation
from hefly_orekit.scenario.mission import read_mission
from hefly_orekit.scenario.size_limits import MAX_BYTES, estimated_bytes

# Each with the key that is raised to the limit, and that key's largest value.
CASES = {
    "rows": (
        {"deputies.count": 1, "output.samples_per_orbit": 10_000, "dynamics.model": "secular-j2"},
        "duration_days",
        3660,
    ),
    "orbits": (
        {"deputies.count": 20, "output.samples_per_orbit": 1, "dynamics.model": "numerical-j2"},
        "duration_days",
        3660,
    ),
    "coasts": (
        {"deputies.count": 100, "duration_days": 1, "safety.keep_out_km": 0.01, "dynamics.model": "numerical-j2"},
        "safety.coast_orbits",
        1000,
    ),
}


def estimate(scenario: hf.Scenario) -> float:
    mission = read_mission(scenario)
    return estimated_bytes(scenario, design_formation(scenario, mission.epoch, mission.model.theory), mission.model)


def peak_bytes(scenario: hf.Scenario) -> int:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.toml").write_text(scenario.to_toml(), encoding="utf-8")
        command = [sys.executable, "-m", "hefly_orekit", "run", f"{folder}/run.toml", "--out", f"{folder}/out"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, "the run failed"
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main(share: float, names: list[str]) -> None:
    print_machine()
    for name in names or CASES:
        changes, key, most = CASES[name]
        half, whole = (estimate(FORMATION.with_changes(changes | {key: value})) for value in (most / 2, most))
        value = min(most * (1 - (whole - 0.999 * share * MAX_BYTES) / (2 * (whole - half))), most)
        largest = FORMATION.with_changes(changes | {key: value})
        label = f"{name}: {key} = {value:.0f}, estimated {estimate(largest) / 1e9:.2f} (GB)"
        print_verdict(label, peak_bytes(largest) / 1e9, at_most=share * MAX_BYTES / 1e9)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 1.0, sys.argv[2:])
