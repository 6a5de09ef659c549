"""The figures of docs/validation.md and docs/mean-elements.md: ``python -m benchmarks.accuracy``."""

import numpy as np
import satkit

import hefly_orekit as hf
from benchmarks.measure import print_machine
from tests.engine.test_mean_theory import ripple_m
from tests.satkit_oracle import replay_miss_m, satkit_flight
from tests.support import ECCENTRIC_CHIEFS, MOLNIYA, WHEEL, distance, scenario, states_m

NAMES = ("chief", "one")
LOW_PERIGEE = hf.MeanElements(24400, 0.7263, 10, 0, 100, 180)


def print_agreement(name: str, chief: hf.MeanElements, days: float) -> None:
    result = hf.simulate(scenario(days=days, chief=chief, deputies=[{"name": "one", **WHEEL}]))
    paths = [states_m(result, satellite) for satellite in NAMES]
    # An error along the track is largest at perigee.
    last_perigee = np.argmin(distance(paths[0][-72:], 0)) - 72
    t_s = result.relative["t_s"].iloc[last_perigee]
    errors = np.array([path[last_perigee] - satkit_flight(path[0], result.scenario.epoch, 0, t_s) for path in paths])
    print(f"{name:12} {days} days: position {distance(errors, 0).max():.2f} m, relative {distance(*errors):.3f} m")


def print_surface_force(force: str, properties: satkit.satproperties) -> None:
    def fly(days: float, **dynamics: object) -> hf.Result:
        deputies = [{"name": "one", **WHEEL}]
        return hf.simulate(scenario(days=days, chief=LOW_PERIGEE, deputies=deputies, dynamics={"ap": 4, **dynamics}))

    plain, pushed = fly(3), fly(3, **{force: True})
    start, epoch = states_m(plain, "one")[0], plain.scenario.epoch
    ends = [
        satkit_flight(start, epoch, 0, 3 * 86400, body, use_spaceweather=False, rel_error=1e-13)
        for body in (None, properties)
    ]
    theirs, ours = ends[1] - ends[0], states_m(pushed, "one")[-1] - states_m(plain, "one")[-1]
    moved_m = distance(theirs, 0)
    print(f"{force}: moves it {moved_m:.0f} m in 3 days; {100 * distance(ours, theirs) / moved_m:.2f}% apart")
    default, tight = (fly(30, **{force: True}, **keys) for keys in ({}, {"tolerance_m": 1e-4}))
    errors = np.array([states_m(default, name)[-1] - states_m(tight, name)[-1] for name in NAMES])
    print(f"  30 days against 1e-4 m: position {distance(errors, 0).max():.1f} m, relative {distance(*errors):.1f} m")


def main() -> None:
    print_machine()
    for name, chief in {"molniya": MOLNIYA, **ECCENTRIC_CHIEFS}.items():
        print_agreement(name, chief, 60)
    for law in ("schaub-alfriend", "modified", "optimal"):
        result = hf.simulate(scenario(days=10, law=law))
        print(f"{law}: {len(result.burns)} burns miss in satkit by {replay_miss_m(result, result.burns):.3f} m")
    print_surface_force("drag", satkit.satproperties(cdaoverm=4 * 2.2 / 500))
    print_surface_force("radiation_pressure", satkit.satproperties(craoverm=4 * 1.3 / 500))
    for theory in ("brouwer-lyddane-stock", "brouwer-lyddane", "dsst"):
        print(f"ripple of {theory} (m): {ripple_m(MOLNIYA, theory).round()}")


if __name__ == "__main__":
    main()
