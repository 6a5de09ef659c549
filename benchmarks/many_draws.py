"""The linear engine against Orekit, on the same draws: ``python -m benchmarks.many_draws [DRAWS_ON_OREKIT]``."""

import sys
import time

import hefly_orekit as hf
from benchmarks.measure import print_machine, print_verdict

DRAWS = 1000


def main(orekit_draws: int) -> None:
    print_machine()
    noisy = hf.Scenario.example("noisy")
    for _ in range(3):
        hf.simulate(noisy)
    start = time.perf_counter()
    linear = hf.montecarlo(noisy, DRAWS, engine="linear")
    linear_s = time.perf_counter() - start

    finished: list[float] = []
    full = hf.montecarlo(noisy, orekit_draws, progress=lambda _: finished.append(time.perf_counter()))
    warm = finished[len(finished) // 4 :]  # the workers' start is not held against Orekit
    orekit_s = DRAWS * (warm[-1] - warm[0]) / (len(warm) - 1)
    print(f"{DRAWS} draws: linear {linear_s:.1f} s; Orekit on all cores {orekit_s:.0f} s, from {orekit_draws} draws")
    print_verdict("Orekit / linear", orekit_s / linear_s, at_least=50)

    ours, theirs = linear["total_m_s"][:orekit_draws], full["total_m_s"]
    compared = {"mean": (ours.mean(), theirs.mean()), "95th percentile": (ours.quantile(0.95), theirs.quantile(0.95))}
    for name, (first, second) in compared.items():
        print_verdict(f"{name}, {first:.4f} against {second:.4f} m/s (%)", 100 * abs(first / second - 1), at_most=3)
    print(f"largest difference in one draw: {100 * (ours / theirs - 1).abs().max():.2f}%")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
