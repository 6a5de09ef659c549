"""What the product raises and warns of."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class HeflyError(Exception):
    """The base of `InputError` and `RunError`: a fault whose message is written for the user.

    Example:
        >>> import hefly_orekit as hf
        >>> try:
        ...     hf.Scenario.load("missing.toml")
        ... except hf.HeflyError as error:
        ...     print(error)
        missing.toml: there is no such file.
    """


class InputError(HeflyError, ValueError):
    """Bad input, with the key or file at fault in its message. It is a `ValueError`; the command exits with status 2.

    Example:
        >>> import hefly_orekit as hf
        >>> try:
        ...     hf.MeanElements(26561, 1.2, 63.4, 50, 270, 180)
        ... except hf.InputError as error:
        ...     print(error)
        e = 1.2 is not an ellipse: it must be at least 0 and less than 1.
    """


class RunError(HeflyError, RuntimeError):
    """A run that failed, by a re-entry say. It is a `RuntimeError`; the command exits with status 1.

    Example:
        >>> import hefly_orekit as hf
        >>> try:
        ...     hf.simulate(hf.Scenario.example("table1-wheel").with_changes({"chief.e": 0.757}))
        ... except hf.RunError as error:
        ...     print(error)
        'chief' re-enters at 2020-01-01T05:5...
    """


class FormationWarning(UserWarning):
    """A result that stands, but that the analyst should look at twice. A run also keeps them in its summary.

    Example:
        >>> import hefly_orekit as hf
        >>> import warnings
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", hf.FormationWarning)
        ...     offsets = hf.chao_wheel(hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180), 10)
        >>> print(caught[0].message)
        Chao's wheel is for a near-circular chief ...
    """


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
