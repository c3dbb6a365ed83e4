"""One step of the search: propose a candidate, solve it roughly, and refine it if it looks good."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nlpmiom.nlp.candidate import Candidate, rebuilt
from nlpmiom.nlp.transcription import Relaxation
from nlpmiom.solvers.linear.arrival import waits_for_drift
from nlpmiom.solvers.linear.programme import MISS_PRICE, PRECISION
from nlpmiom.solvers.local.ipopt import NEAR
from nlpmiom.solvers.local.solver import LocalSolver, Solution, stricter
from nlpmiom.solvers.local.waits import enforce_waits
from nlpmiom.solvers.search.moves.request import Move, Request
from nlpmiom.solvers.search.placing import without_idle_revolutions

# A miss is how far a solution is from the target. Like a smoothing, it is a share of the total.
PENALTY = 30.0  # the first price of a miss; a low one lets the solver cut corners on its way
WORTH_REFINING = 1.004  # only a rough cost under this times the best can turn out to be the best
SAME_END = 0.02  # solutions of one cost are two if their end times differ by more than this share
_SINGLE_BURN_PENALTY = 1e5  # where orbits only touch, no lower price makes the miss vanish
_ROUGH_SMOOTHING = 0.02  # shared among the burns, and so wide that an empty one can grow any way
NEAR_SMOOTHING = 1e-3  # for a start near a minimum, which that would move, but with no multipliers
_FINE_SMOOTHING = 1e-4  # for a refined solution, whose cost it changes by about its square
_EMPTY_BURN = 2e-3  # of the mean burn: all that this smoothing leaves of none
_FEASIBLE_MISS, _ROUGH_MISS = 1e-5, 3e-4  # these count as none, in a refined and a rough solution
_HOPELESS_MISS, _HOPELESS_SINGLE_MISS = 3e-3, 0.1  # at a higher price, these are not refined


class Origin(NamedTuple):
    """A rough solution that was refined, by what marks it."""

    merit: float
    end: float


class Task(NamedTuple):
    """All that an attempt depends on, so that it ends the same in any process."""

    move: Move | None  # with none, the parent itself is solved
    burns: int
    parent: Candidate
    seed: int = 0
    penalty: float = PENALTY  # the price of missing the target
    refine_below: float = math.inf  # only a rough merit below this is refined
    refined_before: tuple[Origin, ...] = ()


class Minimum(NamedTuple):
    """A local minimum, solved roughly or refined."""

    solution: Solution
    merit: float  # the cost, and a price on any miss of the target
    origins: tuple[Origin, ...] = ()  # what it was refined from; empty while it is rough

    @property
    def burns(self) -> int:
        """How many burns it has."""
        return len(self.solution.candidate)

    @property
    def refined(self) -> bool:
        """Whether it was solved precisely."""
        return bool(self.origins)

    @property
    def feasible(self) -> bool:
        """Whether it was solved precisely and reaches the target."""
        return self.refined and self.solution.miss < _FEASIBLE_MISS


def attempt(local: LocalSolver, task: Task) -> Minimum | None:
    """Return the minimum that a task leads to, or None if its move or its solve fails."""
    # A proposal that leaves the domain of a formula gives NaN, and is dropped for it.
    with np.errstate(all="ignore"):
        rough = _solve_proposal(local, task) if task.move else _solve_parent(local, task)
        if rough is None:
            return None
        merit = _merit(local, rough, _ROUGH_MISS)
        is_repeat = any(
            abs(merit / old.merit - 1) < _FEASIBLE_MISS and rough.end > (1 - SAME_END) * old.end
            for old in task.refined_before
        )
        fine = refine(local, rough) if merit < task.refine_below and not is_repeat else None
        if fine is None:
            return Minimum(rough, merit)
        origin = Origin(merit, rough.end)
        return Minimum(fine, _merit(local, fine, _FEASIBLE_MISS), (origin,))


def refine(local: LocalSolver, solution: Solution) -> Solution | None:
    """Solve a rough solution precisely, without empty burns and idle revolutions.

    Returns None if it cannot be brought onto the target.
    """
    scaled = local.scaled
    for _ in range(len(solution.candidate) + 1):
        on_target = _brought_to_target(local, solution)
        fine = _solve_precisely(local, on_target) if on_target else None
        if on_target is None or fine is None:
            return None
        sizes = [node.size for node in fine.candidate]
        empty = _EMPTY_BURN * min(sum(sizes) / len(sizes), scaled.delta_v_scale)
        kept = [node for node in fine.candidate if node.size > empty]
        if sizes[-1] <= empty and kept and waits_for_drift(scaled, (*kept, fine.candidate[-1])):
            kept.append(fine.candidate[-1])
        pruned = without_idle_revolutions(scaled, rebuilt(scaled, kept)) if kept else fine.candidate
        if len(pruned) == len(sizes) and pruned[-1].time > fine.end - 1e-6 * (1 + fine.end):
            return _within_limits(local, fine)
        smaller = _solve_roughly(local, pruned, on_target.relaxation.penalty)
        if smaller is None or smaller.miss > _HOPELESS_MISS:
            # The small burns were needed after all, unless they are only the smoothing's residue.
            needed = min(sizes) > _FINE_SMOOTHING * scaled.delta_v_scale
            return _within_limits(local, fine) if needed else None
        solution = smaller
    return None


def _within_limits(local: LocalSolver, fine: Solution) -> Solution | None:
    """Impose the least burn and the waits, which the solves before this one leave out.

    A burn that is too small is dropped or, if that costs more than raising it, raised.
    """
    scaled, relaxation = local.scaled, fine.relaxation._replace(least_burns=True)
    smallest = min(node.size for node in fine.candidate)
    if smallest >= scaled.limits.min_burn:
        return enforce_waits(local, replace(fine, relaxation=relaxation))
    least = max(smallest, scaled.limits.min_burn / 2)
    others = rebuilt(scaled, [node for node in fine.candidate if node.size > least])
    dropped = _solve_roughly(local, others, relaxation.penalty) if others else None
    dropped = dropped and refine(local, dropped)
    if dropped and dropped.cost < fine.cost * (1 + PRECISION):
        return dropped
    raised = local.solve(fine.candidate, stricter(relaxation), NEAR)
    raised = enforce_waits(local, raised) if raised and raised.miss < _FEASIBLE_MISS else None
    return min(filter(None, (dropped, raised)), key=lambda one: one.cost, default=None)


def _solve_proposal(local: LocalSolver, task: Task) -> Solution | None:
    """Ask the task's move for a candidate, and solve that roughly."""
    assert task.move is not None
    rng = np.random.default_rng(task.seed)
    request = Request(local.scaled, task.burns, task.parent, rng)
    candidate = task.move(request)
    return _solve_roughly(local, candidate, task.penalty) if candidate else None


def _solve_parent(local: LocalSolver, task: Task) -> Solution | None:
    """Solve from a start that may be a minimum already, if possible without first leaving it."""
    relaxation = stricter(Relaxation(NEAR_SMOOTHING, task.penalty, least_burns=False))
    near = local.solve(task.parent, relaxation, NEAR)
    if near is not None and near.converged and near.miss < _FEASIBLE_MISS:
        return near
    return _solve_roughly(local, task.parent, task.penalty)


def _solve_roughly(local: LocalSolver, candidate: Candidate, penalty: float) -> Solution | None:
    smoothing = _ROUGH_SMOOTHING / max(len(candidate), 2)
    return local.solve(candidate, Relaxation(smoothing, penalty, least_burns=False))


def _brought_to_target(local: LocalSolver, rough: Solution) -> Solution | None:
    """Solve roughly again while that helps, and return None if the miss stays hopeless."""
    if not rough.converged:
        # The solve may have been held back by its schedule, which is now centred afresh.
        rough = local.solve(rough.candidate, rough.relaxation) or rough
    if rough.miss <= _ROUGH_MISS:
        return rough
    rough = local.solve(rough.candidate, stricter(rough.relaxation)) or rough
    single = len(rough.candidate) == 1
    hopeless = _HOPELESS_SINGLE_MISS if single else _HOPELESS_MISS
    return rough if rough.miss <= hopeless else None


def _solve_precisely(local: LocalSolver, rough: Solution) -> Solution | None:
    """Go on from a rough solution with little smoothing, and return None if it then misses."""
    single, feasible = len(rough.candidate) == 1, _FEASIBLE_MISS
    penalty = _SINGLE_BURN_PENALTY if single else rough.relaxation.penalty
    relaxation = Relaxation(_FINE_SMOOTHING, penalty, least_burns=False)
    fine = local.resume(rough, relaxation)
    if fine is not None and fine.converged and fine.miss > feasible:
        fine = local.resume(fine, stricter(relaxation))
    if fine is None or (fine.miss > feasible and not fine.converged):
        fine = local.solve(rough.candidate, relaxation, NEAR)  # the warm start led astray
    if fine and fine.miss > feasible and not fine.converged:  # it is still sliding down a valley
        fine = local.solve(fine.candidate, relaxation, NEAR)
    return fine if fine is not None and fine.miss < 10 * feasible else None


def _merit(local: LocalSolver, solution: Solution, negligible_miss: float) -> float:
    """Return the cost plus a price on the miss. It is never zero, so merits can be divided."""
    miss = solution.miss if solution.miss > negligible_miss else 0.0
    return solution.cost + MISS_PRICE * local.scaled.cost_scale * miss + 1e-300
