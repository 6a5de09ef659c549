"""The figures of docs/validation.md, docs/forces.md and docs/mean-elements.md: ``python -m benchmarks.accuracy``."""

import time

import numpy as np
import satkit

import hefly_orekit as hf
from benchmarks.measure import print_machine
from hefly_orekit.scenario.dynamics_model import build_model
from tests.engine.test_mean_theory import ripple_m
from tests.satkit_oracle import replay_miss_m, satkit_flight
from tests.small_forces import IN_SATKIT, displacements
from tests.support import ECCENTRIC_CHIEFS, MOLNIYA, WHEEL, distance, scenario, states_m
from tests.surface_flights import CASES, CRAFT, month_errors_m, neighbour_noise_m, orekits_own, start_and_model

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


def print_month(name: str) -> None:
    """And the time, against Orekit's plain forces with their edges left to its events and to error control."""
    start, model = start_and_model(CASES[name])
    plain = [orekits_own(force) for force in model.forces.for_satellite(CRAFT)[-2:]]
    errors_m = [month_errors_m(CASES[name], **keys) for keys in ({"drag": False}, {})]
    times_s = []
    for flown in (model, build_model(hf.Dynamics(), model.epoch, plain)) * 2:
        begun_s = time.thread_time()
        flown.propagator(CRAFT, start.state).fly(start, 10 * 86400.0)
        times_s.append(time.thread_time() - begun_s)
    print(
        f"{name:19} sunlight {errors_m[0][0]:.2f} m, {errors_m[0][1]:.3f} m; both {errors_m[1][0]:.2f} m, "
        f"{errors_m[1][1]:.3f} m; noise {1e3 * neighbour_noise_m(CASES[name]):.3f} mm; "
        f"{times_s[3] / times_s[2]:.1f} times as fast"
    )


def print_small_force(force: str, name: str) -> None:
    ours, theirs, *first_step = displacements(CASES[name], force, 10)
    apart = ", first step alone ".join(f"{distance(one, theirs):.2f} m" for one in (ours, *first_step))
    print(f"{force}, {name}: moves it {distance(ours, 0):.1f} m in 10 days; satkit is off by {apart}")


def main() -> None:
    print_machine()
    for name, chief in {"molniya": MOLNIYA, **ECCENTRIC_CHIEFS}.items():
        print_agreement(name, chief, 60)
    for law in ("schaub-alfriend", "modified", "optimal"):
        result = hf.simulate(scenario(days=10, law=law))
        print(f"{law}: {len(result.burns)} burns miss in satkit by {replay_miss_m(result, result.burns):.3f} m")
    print_surface_force("drag", satkit.satproperties(cdaoverm=4 * 2.2 / 500))
    print_surface_force("radiation_pressure", satkit.satproperties(craoverm=4 * 1.3 / 500))
    for name in CASES:
        print_month(name)
    for force in IN_SATKIT:
        for name in ("transfer, 300 km", "molniya, 400 km", "proba-3"):
            print_small_force(force, name)
    for theory in ("brouwer-lyddane-stock", "brouwer-lyddane", "dsst"):
        print(f"ripple of {theory} (m): {ripple_m(MOLNIYA, theory).round()}")


if __name__ == "__main__":
    main()
