"""A quick start for a process that flies one scenario and ends."""

import gc
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from hefly_orekit.engine.class_archive import ClassArchive
from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.jvm import java, start_jvm


@contextmanager
def head_start(orekit_data: Path | None, *, is_brief: bool) -> Iterator[ClassArchive]:
    """Start the JVM, and let Java read the packaged data on another core while the block imports Python's modules."""
    # Modules are no garbage, and JPype answers each of Java's collections with a full Python one that walks them all.
    gc.disable()
    try:
        archive = ClassArchive()
        start_jvm(is_brief=is_brief, hints=archive.options)
        with ThreadPoolExecutor(1) as pool:
            if orekit_data is None:  # the user's own is read where its faults can be told
                pool.submit(_read_packaged_data)  # a failure is met again, and reported, by whatever needs the data
            yield archive
    finally:
        gc.freeze()
        gc.enable()


def _read_packaged_data() -> None:
    try:
        data = physical_data()
        _ = data.itrf, data.bodies, data.context.getFrames().getTOD(data.conventions, True)
    finally:
        java("java.lang.Thread").detach()
