"""The shapes, by the names that a scenario's `shape` takes. A new one is a function and a line in `SHAPES`.

Each takes the chief, then the scenario's keys by their names. A key with no default is required.
"""

import inspect
from collections.abc import Callable

from hefly_orekit.design import invariance, shapes
from hefly_orekit.orbits.elements import Offsets

SHAPES: dict[str, Callable[..., Offsets]] = {
    "wheel": shapes.wheel,
    "time-centered-wheel": shapes.time_centered_wheel,
    "chao-wheel": shapes.chao_wheel,
    "boomerang": shapes.boomerang,
    "in-track": shapes.in_track,
    "offset-circle": shapes.offset_circle,
    "cross-track": shapes.cross_track,
    "elements": shapes.given_offsets,
}
CONDITIONS = {"in-plane": invariance.in_plane_invariant, "mean-latitude": invariance.mean_latitude_invariant}


def shape_keys(name: str) -> dict[str, float | None]:
    """Its keys with their defaults; None for one that is required."""
    _, *keys = inspect.signature(SHAPES[name]).parameters.values()
    return {key.name: None if key.default is key.empty else key.default for key in keys if key.kind != key.KEYWORD_ONLY}
