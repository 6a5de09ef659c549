"""Python's garbage collector. This module imports nothing heavy, so it can serve before those that do."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_off() -> Iterator[None]:
    """Afterwards it is as it was before, whatever the block did with it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        (gc.enable if was_on else gc.disable)()
