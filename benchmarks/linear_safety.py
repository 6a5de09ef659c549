"""Passive safety on the linear engine, against Orekit's on the same draws: ``python -m benchmarks.linear_safety``."""

import time
import warnings

import hefly_orekit as hf
from benchmarks.measure import print_machine
from tests.studies.test_safety_columns import MISSIONS

DRAWS = 10


def cpu_s_per_draw(scenario: hf.Scenario, engine: str, draws: int) -> float:
    """Of the draws after the first, which carries the work that all share."""
    finished: list[float] = []
    hf.montecarlo(scenario, draws, engine=engine, workers=1, progress=lambda _: finished.append(time.process_time()))
    return (finished[-1] - finished[0]) / (draws - 1)


def main() -> None:
    print_machine()
    warnings.simplefilter("ignore", hf.FormationWarning)
    for name, scenario in MISSIONS.items():
        linear, full = (hf.montecarlo(scenario, DRAWS, engine=engine, workers=1) for engine in ("linear", "orekit"))
        difference = (linear["passive_safety_km"] / full["passive_safety_km"] - 1).abs()
        print(f"{name}, {DRAWS} draws: median difference {difference.median():.2%}, largest {difference.max():.2%}")
    noisy = hf.Scenario.example("noisy")
    guarded = noisy.with_changes({"safety.keep_out_km": 5})
    linear_s = cpu_s_per_draw(guarded, "linear", 50)
    print(
        f"noisy with a keep-out, on Orekit: {cpu_s_per_draw(guarded, 'orekit', 5) / linear_s:.0f} times the linear time"
    )
    print(
        f"its linear draws take {linear_s / cpu_s_per_draw(noisy, 'linear', 50):.0f} times as long as with no keep-out"
    )


if __name__ == "__main__":
    main()
