"""A deputy's deviation in boxes, from a result's tables alone."""

import numpy as np

from tests.support import RTN_KM


def boxes_of(result, name):
    """At each sample, and 0 where no box binds. The deputy has a sight line throughout, or never."""
    control, deputy = result.scenario.control, next(own for own in result.scenario.members() if own.name == name)
    relative, targets = (table[table["deputy"] == name] for table in (result.relative, result.targets))
    goals_km = targets[RTN_KM].to_numpy()
    apart_km, semi_axes_km = relative[RTN_KM].to_numpy() - goals_km, control.box_km * np.array(control.box_scale)
    if deputy.shape == "sight-line":
        line = goals_km / np.linalg.norm(goals_km, axis=1, keepdims=True)
        along_km, across_km = np.sum(apart_km * line, axis=1), np.linalg.norm(np.cross(apart_km, line), axis=1)
        boxes = np.hypot(along_km / semi_axes_km[0], across_km / semi_axes_km[1])
    else:
        boxes = np.linalg.norm((apart_km / semi_axes_km)[:, : 3 if control.holds_cross_track else 2], axis=1)
    return boxes * targets["binds"].to_numpy()
