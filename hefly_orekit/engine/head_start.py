"""A quick start for a process that flies one scenario and ends."""

import gc
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import date
from importlib import import_module
from pathlib import Path

from hefly_orekit.engine.class_archive import ClassArchive
from hefly_orekit.engine.data import needing_nothing_before, physical_data
from hefly_orekit.engine.jvm import java, start_jvm

# How long a thread that is back from Java waits for the importing one to hand over. Python's own is 5 ms.
_SWITCH_INTERVAL_S = 2e-4
# Both pandas or Matplotlib and scipy need these packages, and two threads that enter one at once can deadlock.
_SHARED_PACKAGES = ("numpy.ma", "numpy.random", "unittest")


@contextmanager
def head_start(orekit_data: Path | None, first_day: date | None, *, is_brief: bool) -> Iterator[ClassArchive]:
    """Start the JVM, and let Java read the packaged data on another core while the block imports Python's modules.

    The block asks for no date before `first_day`, if that is given.
    """
    archive = ClassArchive()
    start_jvm(is_brief=is_brief, hints=archive.options)
    with needing_nothing_before(first_day), ThreadPoolExecutor(1) as pool:
        if orekit_data is None:  # the user's own is read where its faults can be told
            pool.submit(copy_context().run, _read_packaged_data)  # a failure is met again by whatever needs the data
        yield archive


@contextmanager
def importing_meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """For modules that are needed only after the block, which mostly waits for Java. The collector is on afterwards."""

    def quietly() -> None:
        usual_s = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        with suppress(Exception):  # it is met again
            work()
        sys.setswitchinterval(usual_s)
        # Modules are no garbage, and JPype answers each of Java's collections with a Python one that walks them all.
        gc.freeze()
        gc.enable()

    for package in _SHARED_PACKAGES:
        import_module(package)
    gc.freeze()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(quietly)
        yield


def _read_packaged_data() -> None:
    try:
        data = physical_data()
        _ = data.itrf, data.bodies, data.context.getFrames().getTOD(data.conventions, True)
    finally:
        java("java.lang.Thread").detach()
