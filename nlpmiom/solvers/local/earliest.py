"""Sliding a solution along a valley of nearly equal cost, to where it ends soonest."""

from nlpmiom.nlp.path import CandidatePath
from nlpmiom.solvers.local.ipopt import FINAL, FINE
from nlpmiom.solvers.local.refine import ON_TARGET
from nlpmiom.solvers.local.solver import LocalSolver, Solution
from nlpmiom.solvers.local.waits import enforce_waits

_HURRIED_WEIGHT = 3e-3  # the weight on time that slides it
_LEAST_GAIN = 2e-3  # ending sooner by a smaller share of the time is not worth the second solve
_LEAST_SWEEP = 1.0  # radians; within a shorter window there are only minutes to gain


def earliest(local: LocalSolver, solution: Solution, allowed: float) -> Solution | None:
    """Return a solution of the same schedule that ends sooner, if there is one.

    It costs the same, or no more than is `allowed`.
    """
    scaled, relaxation, cost = local.scaled, solution.relaxation, solution.cost
    if scaled.resolved.turning_stations and not _has_room(local, solution):
        return None
    hurried = local.resume(solution, relaxation._replace(time_weight=_HURRIED_WEIGHT), FINE)
    if hurried is None or hurried.end > solution.end * (1 - _LEAST_GAIN):
        return None
    # A weight can raise the cost by as much as itself, so it is kept well inside what is allowed.
    # The least one holds the solution in place, and is too small to change the cost.
    weight = max((allowed - cost) / scaled.cost_scale / 2, ON_TARGET)
    calm = local.resume(hurried, relaxation._replace(time_weight=weight), FINAL)
    most = max(cost * (1 + 3 * FINE.tolerance), allowed)
    if calm is None or calm.miss > ON_TARGET or calm.cost > most:
        return None
    return enforce_waits(local, calm)


def _has_room(local: LocalSolver, solution: Solution) -> bool:
    """Return whether the last burn could be made a good deal sooner within its window."""
    theta = solution.candidate[-1].theta
    path = CandidatePath(local.scaled, solution.candidate)
    first, last = max(theta - _LEAST_SWEEP, path.start), max(theta - _LEAST_SWEEP / 10, path.start)
    return any(w.first <= first and w.last >= last for w in path.windows(first, last))
