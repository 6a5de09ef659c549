"""The parts of the 3D view, as the plain dictionaries that Plotly reads."""

import html
from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array, Indices

Trace = dict[str, Any]
# Plotly's x, y and z. They are right-handed, with radial up.
AXES = {"x": (1, "In-track"), "y": (2, "Cross-track"), "z": (0, "Radial")}
_GAP = np.full((1, 3), np.nan)


def text(words: str, longest: int = 1000) -> str:
    """Plotly reads tags and entities in its text, and a notebook reads dollar signs as mathematics."""
    short = words if len(words) <= longest else f"{words[: longest - 1]}…"
    return html.escape(short, quote=False).replace("$", "&#36;")


def points(places: Array, kind: str = "scatter3d") -> Trace:
    return {"type": kind} | {axis: places[:, k].astype("<f4") for axis, (k, _) in AXES.items()}


def joined(pieces: Sequence[Array]) -> Array:
    """With a gap after each. With no pieces it is one gap, which keeps the trace in the legend."""
    return np.vstack([part for piece in pieces for part in (piece, _GAP)] or [_GAP])


def line(colour: str, width: float) -> Trace:
    return {"mode": "lines", "line": {"color": colour, "width": width}, "hoverinfo": "skip"}


def markers(marker: dict[str, Any], texts: list[str] | None = None) -> Trace:
    hover: Trace = {"hovertext": texts, "hoverinfo": "text"} if texts else {"hoverinfo": "skip"}
    return {"mode": "markers", "marker": marker} | hover


def surfaces(count: int, colour: str, opacity: float) -> Trace:
    """The faces of that many spheres."""
    vertices, faces = sphere()
    every = np.vstack([faces + k * len(vertices) for k in range(count)])
    looks = {"color": colour, "opacity": opacity, "hoverinfo": "skip", "showlegend": True}
    return dict(zip("ijk", every.T.tolist(), strict=True)) | looks


@cache
def sphere() -> tuple[Array, Indices]:
    """An icosahedron with each face in four: round enough, from 42 vertices on the unit sphere."""
    golden = (1 + 5**0.5) / 2
    corners = np.array([np.roll([0, a, b], k) for k in range(3) for a in (-1, 1) for b in (-golden, golden)])
    edges = [pair for pair in combinations(range(12), 2) if np.linalg.norm(np.subtract(*corners[list(pair)])) < 2.1]
    middle = {pair: 12 + k for k, pair in enumerate(edges)}
    vertices = np.vstack([corners, corners[np.array(edges)].mean(axis=1)])
    faces = []
    for a, b, c in combinations(range(12), 3):
        if {(a, b), (a, c), (b, c)} <= middle.keys():
            ab, ac, bc = middle[a, b], middle[a, c], middle[b, c]
            faces += [(a, ab, ac), (b, bc, ab), (c, ac, bc), (ab, bc, ac)]
    outward = [face if np.linalg.det(vertices[list(face)]) > 0 else face[::-1] for face in faces]
    return vertices / rtn.lengths(vertices)[:, None], np.array(outward)
