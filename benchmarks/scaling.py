"""Time and memory with ten times the days, or ten times the deputies: ``python -m benchmarks.scaling``."""

import resource
import sys
from functools import partial

import hefly_orekit as hf
from benchmarks.measure import FORMATION, best_seconds, print_machine, print_verdict, seconds

CASES = {
    "none": {"control.law": "none"},
    "modified": {"control.law": "modified"},
    "keep-out": {"control.law": "modified", "safety.keep_out_km": 0.05, "duration_days": 6},
}


def main() -> None:
    print_machine()
    for law, changes in CASES.items():
        base = FORMATION.with_changes(changes)
        cases = {
            "base": base,
            "ten times the days": base.with_changes({"duration_days": 10 * base.duration_days}),
            "ten times the deputies": base.with_changes({"deputies.count": 10 * len(base.members())}),
        }
        best_s = best_seconds({name: partial(hf.simulate, case) for name, case in cases.items()}, rounds=3)
        base_s = best_s.pop("base")
        for name, time_s in best_s.items():
            print_verdict(f"{law}: {name} ({time_s:.1f} s / {base_s:.1f} s)", time_s / base_s, at_most=11)
    crowd = FORMATION.with_changes({"deputies.count": 200})
    for law, changes in CASES.items():
        time_s = seconds(partial(hf.simulate, crowd.with_changes(changes | {"duration_days": 1})))
        print(f"{law}: 200 deputies for a day take {time_s:.1f} s")
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print_verdict("peak memory of the process, JVM included (GB)", peak_bytes / 1e9, at_most=2)


if __name__ == "__main__":
    main()
