"""What the benchmarks share: the workload, and timing that a busy machine does not fool."""

import platform
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median

import hefly_orekit as hf
from hefly_orekit.engine.threads import core_count

warnings.simplefilter("ignore", hf.FormationWarning)

# Sixty days of a Molniya chief and four deputies, under `full` dynamics, with no control.
FORMATION = hf.Scenario.example("table1-wheel").with_changes({"deputies.count": 4, "control.law": "none"})


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _ticks() -> list[int]:
    """Linux's counts of the cores' time. The last is what a virtual machine's host took from them."""
    counts = Path("/proc/stat")
    return list(map(int, counts.read_text().split()[1:9])) if counts.exists() else []


def best_seconds(works: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Taken in turn, so that all meet the same load; the best round of each."""
    before = _ticks()
    timings = [{name: seconds(work) for name, work in works.items()} for _ in range(rounds)]
    for name in works:
        own = [timing[name] for timing in timings]
        print(f"  {name}, each round (s):", *(f"{time_s:.2f}" for time_s in own), f"(median {median(own):.2f})")
    if ticks := [now - then for now, then in zip(_ticks(), before, strict=True)]:
        print(f"  the host took {ticks[-1] / sum(ticks):.0%} of the cores' time, which slows work on both the most")
    return {name: min(timing[name] for timing in timings) for name in works}


def print_machine() -> None:
    print(f"{platform.system()} {platform.machine()}, {core_count()} cores, Python {platform.python_version()}")


def print_verdict(label: str, value: float, *, at_most: float | None = None, at_least: float | None = None) -> None:
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    target = f"at most {at_most:g}" if at_most is not None else f"at least {at_least:g}"
    print(f"{label:58} {value:8.2f}   {target}: {'met' if met else 'MISSED'}", flush=True)
