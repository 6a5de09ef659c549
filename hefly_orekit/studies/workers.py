"""Fly cases on this machine's cores, in processes that each have a JVM."""

import os
import signal
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from itertools import islice
from pathlib import Path

import loky

from hefly_orekit.engine.jvm import start_jvm
from hefly_orekit.errors import InputError, RunError
from hefly_orekit.scenario.scenario import Scenario
from hefly_orekit.scenario.workload import is_brief
from hefly_orekit.studies.cases import Case, Rows, fly_case

Finished = Generator[tuple[str, Rows], None, None]  # keys and rows, as the cases finish


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers.")
    if workers is not None and workers < 1:
        raise InputError(f"workers = {workers} must be at least 1.")


def fly_cases(cases: Sequence[Case], workers: int | None, scheduler: str | None, orekit_data: Path | None) -> Finished:
    if scheduler is not None and cases:
        try:
            from hefly_orekit.studies.cluster import fly_on_cluster
        except ModuleNotFoundError:
            raise InputError('a scheduler needs Dask. In the project\'s folder: pip install ".[dask]"') from None
        yield from fly_on_cluster(cases, scheduler, orekit_data)
    elif (count := min(workers or loky.cpu_count(), len(cases))) > 1:
        yield from _fly_in_processes(cases, count)
    else:
        for case in cases:
            yield case.key, fly_case(case)


def _fly_in_processes(cases: Sequence[Case], count: int) -> Finished:
    # loky starts fresh interpreters, as a JVM needs, without importing the user's script again.
    ends = (Scenario.from_toml(case.scenario_toml) for case in (cases[0], cases[-1]))
    is_light = all(is_brief(scenario, len(cases) / count) for scenario in ends)
    pool = loky.ProcessPoolExecutor(count, initializer=_follow_parent, initargs=(os.getpid(),))
    waiting = iter(cases)
    flying: dict[Future[Rows], str] = {}
    try:
        while True:
            for case in islice(waiting, 2 * count - len(flying)):
                flying[pool.submit(_fly_in_worker, case, is_light)] = case.key
            if not flying:
                return
            for future in wait(flying, timeout=0.2, return_when=FIRST_COMPLETED).done:
                yield flying.pop(future), future.result()
    except BrokenExecutor:
        raise RunError(
            "a worker process died, perhaps for want of memory. Run the study again, with fewer workers, to go on "
            "where it stopped."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _fly_in_worker(case: Case, is_light: bool) -> Rows:
    with suppress(Exception):  # the case meets it again, and reports it
        start_jvm(is_brief=is_light)
    return fly_case(case)


def _follow_parent(parent_pid: int) -> None:
    """Leave Ctrl-C to the parent, and end if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent_pid:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
