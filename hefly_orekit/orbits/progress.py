"""How far a run has come."""

import threading
from collections.abc import Callable

Progress = Callable[[float], None]  # told of the fraction done, from any thread
Advance = Callable[[float], None]  # told of the seconds just flown


def tally(progress: Progress | None, total_s: float) -> Advance:
    lock, done_s = threading.Lock(), 0.0

    def advance(flown_s: float) -> None:
        nonlocal done_s
        if progress:
            with lock:
                done_s += flown_s
                progress(min(done_s / total_s, 1.0))

    return advance
