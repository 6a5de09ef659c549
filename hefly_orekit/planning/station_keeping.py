"""The constraints that hold one deputy to its target."""

from dataclasses import replace

import numpy as np

from hefly_orekit.control.law import Assignment
from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.constraints.base import Constraint
from hefly_orekit.planning.constraints.deadband import Deadband
from hefly_orekit.planning.constraints.target_grid import TargetGrid
from hefly_orekit.planning.constraints.terminal import Terminal
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.problem import Satellite


def station_keeping(assignment: Assignment, deputy: Satellite, shooting_s: Array, options: Options) -> list[Constraint]:
    settings, target, (start_s, end_s) = assignment.settings, assignment.target, shooting_s[[0, -1]]
    assert settings.box_m
    # A deputy strays while it repeats its chief's burn with another thrust.
    during_s = np.ravel([np.linspace(burn.start_s, burn.end_s, 9) for burn in assignment.propagator.fixed])
    t_s = np.unique(np.concatenate([deputy.model.t_s, target.edges_s, during_s]))
    t_s = t_s[(t_s >= start_s) & (t_s <= end_s) & target.binds(t_s)]
    grid = TargetGrid(assignment, t_s, np.array([1, 1, settings.holds_cross_track]) / settings.box_m)
    deadband = Deadband(grid, options.nominal_share if assignment.errors else 1.0)

    constraints: list[Constraint] = [deadband]
    # A transfer starts from rest and comes to rest, or a part of its cost would be counted as keeping.
    for rest_s in np.intersect1d(target.edges_s, assignment.transfers_s).tolist():
        is_an_orbit = np.isfinite(target.at(assignment.chief.at(np.array([rest_s]))).mean).all()  # a sight line is not
        if start_s < rest_s <= end_s and is_an_orbit:
            constraints.append(Terminal.at(rest_s, deadband, shooting_s))
    if settings.finish == "on-target" and end_s == assignment.chief.end_s:
        share = options.on_target_under_errors if assignment.errors else options.on_target
        constraints.append(
            replace(Terminal.at(end_s, deadband, shooting_s), share=share, backoff=options.on_target_backoff)
        )
    if deputy.free_start and not settings.holds_cross_track:  # it starts in its box across the track too
        first = replace(deadband, grid=TargetGrid(assignment, np.zeros(1), np.full(3, 1 / settings.box_m)))
        across = replace(deadband, grid=replace(grid, scales=np.array([0, 0, 1 / settings.box_m])))
        constraints += [first, Terminal.at(0.0, across, shooting_s)]
    return constraints
