"""What the product raises and warns of."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class HeflyError(Exception):
    """A fault whose message is written for the user."""


class InputError(HeflyError, ValueError):
    """Bad input. The command exits with status 2."""


class RunError(HeflyError, RuntimeError):
    """A run that failed, by a re-entry say. The command exits with status 1."""


class FormationWarning(UserWarning):
    """A result that stands, but that the analyst should look at twice."""


_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


def warn(message: str) -> None:
    """Hand the message to the innermost `collect_warnings`, or else to Python's warnings."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, FormationWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's `warn` calls; unlike `warnings.catch_warnings`, it is safe among threads."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """Open every error and warning from inside with its subject: a file, or a satellite."""
    try:
        with collect_warnings() as collected:
            yield
    except HeflyError as error:
        raise type(error)(f"{subject}: {error}") from None
    for message in collected:
        warn(f"{subject}: {message}")
