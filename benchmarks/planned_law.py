"""The planned law's time and memory: ``python -m benchmarks.planned_law [years]``."""

import sys
from functools import partial

import hefly_orekit as hf
from benchmarks.measure import FORMATION, best_seconds, print_machine, print_verdict, seconds
from benchmarks.memory import peak_bytes

PLANNED = FORMATION.with_changes({"control": {"law": "planned", "box_km": 1}})


def main(years: bool) -> None:
    print_machine()
    if years:
        print_verdict(
            "five years, peak memory (GB)", peak_bytes(PLANNED.with_changes({"duration_days": 1826})) / 1e9, at_most=2
        )
        return
    best_s = best_seconds(
        {"uncontrolled": partial(hf.simulate, FORMATION), "planned": partial(hf.simulate, PLANNED)}, 3
    )
    print_verdict("planned / uncontrolled", best_s["planned"] / best_s["uncontrolled"], at_most=20)
    long_s = seconds(partial(hf.simulate, PLANNED.with_changes({"duration_days": 600})))
    print_verdict(f"ten times the days ({long_s:.0f} s)", long_s / best_s["planned"], at_most=12)


if __name__ == "__main__":
    main("years" in sys.argv)
