"""Keep Java's exceptions away from the user."""

from collections.abc import Iterator
from contextlib import contextmanager

from hefly_orekit.engine.jvm import jpype
from hefly_orekit.errors import HeflyError


@contextmanager
def java_errors(error_type: type[HeflyError], what_failed: str) -> Iterator[None]:
    """Turn a Java exception into one sentence that ends with Orekit's reason."""
    try:
        yield
    except jpype.JException as error:
        reason = str(error.getMessage() or error.getClass().getSimpleName()).strip().rstrip(".")
        raise error_type(f"{what_failed}: {reason}.") from None
