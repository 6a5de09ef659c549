"""The drifts of docs/paper.md that `hefly paper` does not print: ``python -m benchmarks.paper_claims``."""

import hefly_orekit as hf
from benchmarks.measure import print_machine
from tests.support import MOLNIYA, drift_km, scenario

CONDITIONS = {"mean-latitude": hf.mean_latitude_invariant, "in-plane": hf.in_plane_invariant}


def main() -> None:
    print_machine()
    near_circular, de = hf.MeanElements(7153, 0.005, 48, 70, 270, 0), hf.Offsets(de=0.001)
    cases = {
        "Molniya": (MOLNIYA, de, 100),
        "e = 0.1": (hf.MeanElements(7500, 0.1, 48, 70, 270, 0), de, 300),
        "e = 0.005": (near_circular, hf.chao_wheel(near_circular, 2, 0), 300),
    }
    for name, (chief, plain, orbits) in cases.items():
        designs = {"none": plain} | {key: condition(chief, plain) for key, condition in CONDITIONS.items()}
        print(name, {key: round(float(drift_km(chief, offsets, orbits)), 3) for key, offsets in designs.items()})

    wheel = {"shape": "chao-wheel", "radius_km": 2, "phase_deg": 0}
    deputies = [{"name": key, **wheel, "invariance": key} for key in ("none", *CONDITIONS)]
    keys = {"chief": near_circular, "deputies": deputies, "dynamics__model": "numerical-j2"}
    budget = hf.simulate(scenario(days=300 * near_circular.period_s / 86400, **keys)).budget
    print("e = 0.005 on Orekit under J2:", budget[["deputy", "in_plane_drift_km", "cross_track_drift_km"]], sep="\n")


if __name__ == "__main__":
    main()
