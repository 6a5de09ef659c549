"""The shapes, by the names that a scenario's `shape` takes. A new one is a function and a line in `SHAPES`.

Each takes the chief, then the scenario's keys by their names. A key with no default is required. It gives `Offsets`, or
another kind of `Aim`.
"""

import inspect
from collections.abc import Callable
from typing import Any

from hefly_orekit.design import aims, invariance, near_circular, shapes
from hefly_orekit.design.aims import Aim
from hefly_orekit.orbits.elements import Offsets

SHAPES: dict[str, Callable[..., Offsets | Aim]] = {
    "wheel": shapes.wheel,
    "time-centered-wheel": shapes.time_centered_wheel,
    "chao-wheel": shapes.chao_wheel,
    "boomerang": shapes.boomerang,
    "in-track": shapes.in_track,
    "offset-circle": shapes.offset_circle,
    "cross-track": shapes.cross_track,
    "elements": shapes.given_offsets,
    "e-i-vectors": near_circular.e_i_vectors,
    "projected-circle": near_circular.projected_circle,
    "sight-line": aims.sight_line,
    "tetrahedron": aims.tetrahedron,
}
HELD_AS_VECTORS = ("e-i-vectors", "projected-circle")
WITHOUT_OFFSETS = ("sight-line", "tetrahedron")
CONDITIONS = {"in-plane": invariance.in_plane_invariant, "mean-latitude": invariance.mean_latitude_invariant}


def shape_keys(name: str) -> dict[str, Any]:
    """Its keys with their defaults; None for one that is required."""
    _, *keys = inspect.signature(SHAPES[name]).parameters.values()
    return {key.name: None if key.default is key.empty else key.default for key in keys if key.kind != key.KEYWORD_ONLY}
