"""Run Java work side by side, and stop it at Ctrl-C. Java calls release the GIL."""

import gc
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from hefly_orekit.engine.jvm import JavaObject, java
from hefly_orekit.errors import collect_warnings, warn

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)
_shared_flag: ContextVar[JavaObject] = ContextVar("shared_cancel_flag", default=None)
_is_frozen = ContextVar("old_objects_frozen", default=False)
_worker = threading.local()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """For work that shares Java objects, or whose siblings already fill the cores."""
    token = _limit.set(1)
    try:
        yield
    finally:
        _limit.reset(token)


@contextmanager
def old_objects_frozen() -> Iterator[None]:
    """JPype answers Java's frequent collections with full Python ones, which would walk every imported module."""
    # Counting what is frozen walks it all, so the outermost call alone asks.
    ours = not _is_frozen.get() and gc.get_freeze_count() == 0
    token = _is_frozen.set(True)
    if ours:
        gc.freeze()
    try:
        yield
    finally:
        _is_frozen.reset(token)
        if ours:
            gc.unfreeze()


def cancel_flag() -> JavaObject:
    """The AtomicBoolean that is set when this thread's work should stop."""
    flag = getattr(_worker, "flag", _shared_flag.get())
    return flag if flag is not None else java("java.util.concurrent.atomic.AtomicBoolean")()


@contextmanager
def one_job() -> Iterator[None]:
    """For calls of `in_threads` that pass propagators on to each other: those must all hear the same flag."""
    token = _shared_flag.set(cancel_flag())
    try:
        yield
    finally:
        _shared_flag.reset(token)


def stop_if_cancelled() -> None:
    if hasattr(_worker, "flag") and _worker.flag.get():
        raise CancelledError


def in_threads(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """`map`, with outcomes and warnings in the items' order. The caller's thread only waits, so it hears Ctrl-C."""
    if hasattr(_worker, "flag"):  # already on a worker
        outcomes = []
        for item in items:
            stop_if_cancelled()
            outcomes.append(work(item))
        return outcomes

    flag = cancel_flag()

    def run(item: Item) -> tuple[Outcome, list[str]]:
        _worker.flag = flag
        try:
            stop_if_cancelled()
            with collect_warnings() as messages:
                return work(item), messages
        finally:
            java("java.lang.Thread").detach()  # or the JVM keeps a record of every thread that has ended

    # More threads than cores, so that a core has Java work while other threads queue for the GIL.
    with old_objects_frozen(), ThreadPoolExecutor(_limit.get() or 2 * core_count()) as pool:
        try:
            futures = [pool.submit(copy_context().run, run, item) for item in items]
            pending = set(futures)
            while pending:
                # With a timeout, because Windows does not interrupt an endless wait.
                done, pending = wait(pending, timeout=0.2, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
        except BaseException:
            flag.set(True)
            raise
    for future in futures:
        for message in future.result()[1]:
            warn(message)
    return [future.result()[0] for future in futures]
