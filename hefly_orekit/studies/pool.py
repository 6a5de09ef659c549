"""Processes on this machine's cores. Each has its own JVM, and imports only what its work needs."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, suppress

import loky

from hefly_orekit.engine.jvm import start_jvm
from hefly_orekit.errors import RunError


@contextmanager
def worker_pool(count: int) -> Iterator[Executor]:
    """Its processes start with the first task, and are killed at the block's end."""
    # loky starts fresh interpreters, as a JVM needs, without importing the user's script again.
    pool = loky.ProcessPoolExecutor(count, initializer=_follow_parent, initargs=(os.getpid(),))
    try:
        yield pool
    except BrokenExecutor:
        raise RunError(
            "a worker process died, perhaps for want of memory. Run the study again, with fewer workers, to go on "
            "where it stopped."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def start_java(is_brief: bool) -> None:
    with suppress(Exception):  # the work meets it again, and reports it
        start_jvm(is_brief=is_brief)


def _follow_parent(parent_pid: int) -> None:
    """Leave Ctrl-C to the parent, and end if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent_pid:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
