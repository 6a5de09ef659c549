"""Pure Python work on another core, in a copy of this process. Whatever goes wrong there costs only time."""

import os
import pickle
import select
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, TypeVar

from hefly_orekit.engine.collector import collector_off
from hefly_orekit.engine.threads import core_count

Outcome = TypeVar("Outcome")

# A copy inherits any lock that another thread held, and could wait for it for ever.
_PATIENCE_S = 10.0


@contextmanager
def meanwhile(work: Callable[[], Outcome]) -> Iterator[Callable[[], Outcome]]:
    """Start `work`, and give the function that fetches its outcome, once.

    It must change nothing, and never call Java, whose threads are not copied. If the copy fails, or is late, that
    function does the work itself; as it does on one core, and where a copy is not safe: on all systems but Linux.
    """

    def fetch() -> Outcome:
        if answer:
            with suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
                if select.select([answer], [], [], _PATIENCE_S)[0]:
                    outcome: Outcome = pickle.load(answer)
                    return outcome
        return work()

    with ExitStack() as stack:
        answer = None
        with suppress(OSError):
            answer = _start(work, stack) if core_count() > 1 else None
        yield fetch


def _start(work: Callable[[], object], stack: ExitStack) -> BinaryIO | None:
    if sys.platform != "linux":
        return None
    (reading, writing), parent = os.pipe(), os.getpid()
    answer = stack.enter_context(os.fdopen(reading, "rb"))
    with (
        os.fdopen(writing, "wb") as pipe,
        _interrupts_held(),
        collector_off(),  # it calls Java
        warnings.catch_warnings(action="ignore", category=DeprecationWarning),  # about the other threads' locks
    ):
        try:
            if child := os.fork():
                stack.callback(_stop, child)
            else:
                answer.close()  # or it would wait for a reader that was killed
                pickle.dump(work(), pipe)
                pipe.flush()
        finally:
            if os.getpid() != parent:
                os._exit(0)
    return answer


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Python would raise one inside its hooks for a fork, and lose it there. Only the main thread hears any."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    with ExitStack() as afterwards, ExitStack() as handlers:

        def hold(number: int, _: object) -> None:
            afterwards.callback(signal.raise_signal, number)

        for number in numbers:
            if callable(signal.getsignal(number)):
                handlers.callback(signal.signal, number, signal.signal(number, hold))
        yield


def _stop(child: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # where SIGCHLD is ignored, it has gone by itself
        if not os.waitpid(child, os.WNOHANG)[0]:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
