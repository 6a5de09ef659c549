"""A first plan for a problem that cannot be linearised all at once: solve its first part, then a little more each time.

A tetrahedron that coasts is flat within months, and no slope there leads back to a good one. Each part is solved on the
linear model, and flown once.
"""

from dataclasses import replace

import numpy as np

from hefly_orekit.errors import RunError
from hefly_orekit.planning.constraints.base import shifts_of
from hefly_orekit.planning.iterate import Iterate
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.problem import Problem
from hefly_orekit.planning.reference import Paths
from hefly_orekit.planning.scp import Iteration, Outcome, Phase, Step, converge, propagate
from hefly_orekit.planning.search import is_found
from hefly_orekit.planning.sparsify import cheapest
from hefly_orekit.planning.subproblem import Subproblem


def grown(paths: Paths, problem: Problem, options: Options) -> Outcome:
    """Up to the problem's end, or to a horizon for which no plan is found even by a short step."""
    required = replace(problem, constraints=[own for own in problem.constraints if not own.is_preference])
    options, iterations = options.for_growing(), list[Iteration]()
    phase = Phase("grow", cheapest, options.relaxed_tolerance, options.trust_weight, flies_short_steps=False)
    solved_s, growth_orbits = float(problem.shooting_s[0]), options.growth_orbits
    while True:
        horizon_s = _next_horizon_s(paths, required, solved_s, growth_orbits, options)
        part = replace(required.until(horizon_s), is_linear=True)
        subproblem = Subproblem(Iterate.about(paths, part, options), phase.trust_weight)
        last = converge(Step(subproblem, cheapest(subproblem)), phase)
        iterations += last.iterations
        if is_found(last) and horizon_s < problem.shooting_s[-1]:
            # The next part starts from a flight, as the last reference may be far from this plan by then.
            flown = propagate(replace(last.iterate, problem=replace(part, is_linear=False)), phase)
            paths = last.iterate.paths if isinstance(flown, RunError) else flown.paths
            solved_s, growth_orbits = horizon_s, options.growth_orbits
        elif (
            not is_found(last)
            and (tried_orbits := (horizon_s - solved_s) / problem.period_s) > options.fewest_orbits + 1
        ):
            growth_orbits = int(tried_orbits / 3)
        else:
            return replace(last, iterations=iterations)


def _next_horizon_s(paths: Paths, problem: Problem, solved_s: float, most_orbits: int, options: Options) -> float:
    """Just before the paths first violate a constraint by more than one step could mend; but a few orbits at least."""
    most_s = solved_s + most_orbits * problem.period_s
    ahead = Iterate.about(paths, problem.until(most_s), options)
    lost_s = min(
        own.t_s[own.excess(shifts_of(paths)) > options.growth_violation].min(initial=np.inf) for own in ahead.cones
    )
    return float(max(min(lost_s - problem.period_s / 2, most_s), solved_s + options.fewest_orbits * problem.period_s))
