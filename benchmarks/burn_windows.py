"""What burn windows cost Table 1's wheels, and how long a refusal takes: ``python -m benchmarks.burn_windows``."""

import time

import hefly_orekit as hf
from benchmarks.measure import print_machine, print_verdict
from tests.burn_checks import burns_outside_windows
from tests.fix_checks import fixes_in
from tests.planned_scenarios import planned
from tests.support import first_deputy

# By the invariance and the days between the windows, in m/s.
TARGETS_M_S = {("in-plane", 14): 0.32, ("none", 14): 0.345, ("mean-latitude", 7): 0.86}


def describe(result: hf.Result) -> str:
    deputy, has_windows = first_deputy(result), result.scenario.control.burn_windows
    return (
        f"{deputy['delta_v_m_s']['total']:.3f} m/s (bound {deputy['lower_bound_m_s']:.3f}) on {deputy['burn_days']} "
        f"days, {deputy['max_deviation_km']:.3f} km at most, "
        f"{burns_outside_windows(result).sum() if has_windows else 0} burns outside a window"
    )


def main() -> None:
    print_machine()
    for invariance in ("in-plane", "none", "mean-latitude"):
        for every_days in (None, 7, 14):
            windows = every_days and [{"from_days": 0, "to_days": 1, "every_days": every_days}]
            scenario = planned(60, {"burn_windows": windows}, deputies__invariance=invariance)
            label, start_s = f"{invariance}, {f'a day in {every_days}' if windows else 'any time'}", time.process_time()
            try:
                result = hf.simulate(scenario)
            except hf.InputError as refusal:
                refused_s = time.process_time() - start_s
                print(f"{label}: {refusal}")
                for fix in fixes_in(str(refusal), scenario):
                    start_s = time.process_time()
                    print(f"  with that {fix.key}: {describe(hf.simulate(fix.scenario))}")
                    print(f"  the refusal took {refused_s / (time.process_time() - start_s):.1f} times its CPU time")
                continue
            print(f"{label}: {describe(result)}", flush=True)
            if most_m_s := TARGETS_M_S.get((invariance, every_days)):
                print_verdict("  in mm/s", 1e3 * result.budget["total_m_s"].sum(), at_most=1e3 * most_m_s)


if __name__ == "__main__":
    main()
