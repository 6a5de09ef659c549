"""A hundred orbits of a formation in numpy, against Orekit under J2: ``python -m benchmarks.design_plots``."""

import hefly_orekit as hf
from benchmarks.measure import FORMATION, best_seconds, print_machine, print_verdict


def main() -> None:
    print_machine()
    chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
    designs = [hf.in_plane_invariant(chief, hf.wheel(chief, 10, phase_deg)) for phase_deg in range(0, 360, 90)]
    numerical = FORMATION.with_changes(
        {"duration_days": 100 * chief.period_s / 86400, "dynamics.model": "numerical-j2"}
    )
    works = {
        "numpy": lambda: [hf.relative_motion(chief, offsets, orbits=100) for offsets in designs],
        "Orekit": lambda: hf.simulate(numerical),
    }
    best_s = best_seconds(works, rounds=4)
    print(f"Orekit / numpy: {best_s['Orekit'] / best_s['numpy']:.0f}")
    print_verdict("four deputies, 100 orbits (s)", best_s["numpy"], at_most=1)


if __name__ == "__main__":
    main()
