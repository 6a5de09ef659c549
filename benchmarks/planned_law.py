"""The planned law's time and memory: ``python -m benchmarks.planned_law [years | decay]``."""

import sys
from functools import partial

import hefly_orekit as hf
from benchmarks.measure import FORMATION, best_seconds, print_machine, print_verdict
from benchmarks.memory import peak_bytes
from tests.support import TLE_FILE, WHEEL

PLANNED = FORMATION.with_changes({"control": {"law": "planned", "box_km": 1}})


def growth() -> None:
    best_s = best_seconds({"planned": partial(hf.simulate, PLANNED)}, rounds=3)
    # Ten in a row last as long as the long one, so both meet the machine's slow spells alike.
    works = {
        "ten runs of 60 days": lambda: [hf.simulate(PLANNED).summary for _ in range(10)],
        "600 days": partial(hf.simulate, PLANNED.with_changes({"duration_days": 600})),
    }
    ten_s, long_s = best_seconds(works, rounds=2).values()
    print_verdict("ten times the days", 10 * long_s / ten_s, at_most=12)
    print(f"against the quickest single run of 60 days: {long_s / best_s['planned']:.1f}")


def years() -> None:
    largest_gb = peak_bytes(PLANNED.with_changes({"duration_days": 1826})) / 1e9
    print_verdict("five years, peak memory (GB)", largest_gb, at_most=2)


def decay() -> None:
    """The last year of Molniya 1-83, with a deputy of twice its drag."""
    state, epoch = hf.read_orbit(TLE_FILE, object="MOLNIYA 1-83", fit_orbits=0)
    chief = hf.Chief(orbit=state, mass_kg=1600, solar_area_m2=20, drag_area_m2=20)
    craft = {"mass_kg": 120, "isp_s": 210, "solar_area_m2": 3, "drag_area_m2": 3}
    keys = {"epoch": epoch, "duration_days": 365, "chief": chief, "control.box_km": 0.5}
    keys["deputies"] = [{"name": "one", **WHEEL, "radius_km": 5, "invariance": "in-plane", **craft}]
    result = hf.simulate(PLANNED.with_changes(keys | {"dynamics": {"drag": True, "radiation_pressure": True}}))
    print(result)
    print_verdict("largest deviation / box", result.summary["deputies"][0]["max_deviation_km"] / 0.5, at_most=1.02)


if __name__ == "__main__":
    print_machine()
    {"": growth, "years": years, "decay": decay}["".join(sys.argv[1:])]()
