"""One step of the search: propose a draft, solve it roughly, and refine it if it looks good."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nlpmiom.nlp.draft import Draft, rebuilt
from nlpmiom.nlp.transcription import Aim
from nlpmiom.solvers.ipopt import NEAR
from nlpmiom.solvers.local import LocalSolver, Solution
from nlpmiom.solvers.placing import compacted
from nlpmiom.solvers.request import Request
from nlpmiom.solvers.waiting import patient

Move = Callable[[Request], Draft | None]

FEASIBLE = 1e-5  # the largest miss of a refined solution that counts as none
_EMPTY = 2e-3  # of the mean burn


class Task(NamedTuple):
    """All that an attempt depends on, so that it ends the same in any process."""

    move: Move | None  # with none, the parent itself is solved
    burns: int
    parent: Draft
    latest: float = math.inf
    seed: int = 0
    variant: int | None = None
    penalty: float = 30.0
    worth: float = math.inf  # only a merit below this is refined
    known: tuple[tuple[float, float], ...] = ()  # rough merits and ends that were refined before


class Found(NamedTuple):
    solution: Solution
    merit: float  # the cost, and a price on any miss
    origins: tuple[tuple[float, float], ...] = ()  # the rough merits and ends it was refined from

    @property
    def refined(self) -> bool:
        return bool(self.origins)

    @property
    def feasible(self) -> bool:
        return self.refined and self.solution.miss < FEASIBLE


def attempt(local: LocalSolver, task: Task) -> Found | None:
    # A seed that leaves the domain of a formula gives NaN, and is dropped for it.
    with np.errstate(all="ignore"):
        if task.move:
            rng = np.random.default_rng(task.seed)
            draft = task.move(
                Request(local.scene, task.burns, task.parent, task.latest, rng, task.variant)
            )
            rough = local.solve(draft, _rough_aim(draft, task.penalty)) if draft else None
        else:
            rough = _nearest(local, task.parent, task.penalty)
        if rough is None:
            return None
        merit = _merit(local, rough, 3e-4)
        repeat = any(
            abs(merit / other - 1) < 2e-5 and rough.end > 0.98 * end for other, end in task.known
        )
        fine = refine(local, rough) if merit < task.worth and not repeat else None
        if fine is None:
            return Found(rough, merit)
        return Found(fine, _merit(local, fine, FEASIBLE), ((merit, rough.end),))


def _nearest(local: LocalSolver, draft: Draft, penalty: float) -> Solution | None:
    """Solve from a start that may be a minimum already, without first leaving it."""
    near = local.solve(draft, Aim(smoothing=1e-3, penalty=30 * penalty), NEAR)
    if near is not None and near.converged and near.miss < FEASIBLE:
        return near
    return local.solve(draft, _rough_aim(draft, penalty))


def _rough_aim(draft: Draft, penalty: float) -> Aim:
    return Aim(smoothing=0.02 / max(len(draft), 2), penalty=penalty)


def _merit(local: LocalSolver, solution: Solution, negligible: float) -> float:
    miss = solution.miss if solution.miss > negligible else 0.0
    return solution.cost + 100 * local.scene.cost_unit * miss + 1e-300


def _sharpened(local: LocalSolver, rough: Solution) -> Solution | None:
    # Where orbits only touch, no finite price makes a single burn's miss vanish.
    aim = Aim(smoothing=1e-4, penalty=1e5 if len(rough.draft) == 1 else rough.aim.penalty)
    fine = local.resume(rough, aim)
    if fine is not None and fine.converged and fine.miss > FEASIBLE:
        fine = local.resume(fine, aim._replace(penalty=min(30 * aim.penalty, 1e6)))
    if fine is None or (fine.miss > FEASIBLE and not fine.converged):
        fine = local.solve(rough.draft, aim, NEAR)
    return fine if fine is not None and fine.miss < 10 * FEASIBLE else None


def refine(local: LocalSolver, solution: Solution) -> Solution | None:
    """Solve precisely, without the burns that turn out empty."""
    scene = local.scene
    for _ in range(4):
        if not solution.converged:
            # The solve may have been held back by its schedule, which is now centred afresh.
            solution = local.solve(solution.draft, solution.aim) or solution
        if solution.miss > 3e-4:
            harder = solution.aim._replace(penalty=30 * solution.aim.penalty)
            solution = local.solve(solution.draft, harder) or solution
            if solution.miss > (0.1 if len(solution.draft) == 1 else 3e-3):
                return None
        fine = _sharpened(local, solution)
        if fine is None:
            return None
        sizes = [node.size for node in fine.draft]
        kept = [
            node
            for node in fine.draft
            if node.size > _EMPTY * min(sum(sizes) / len(sizes), scene.effort)
        ]
        draft = compacted(scene, rebuilt(scene, kept)) if kept else fine.draft
        if len(draft) == len(sizes) and draft[-1].after.time > fine.end - 1e-6 * (1 + fine.end):
            return patient(local, fine)
        smaller = local.solve(draft, _rough_aim(draft, solution.aim.penalty))
        if smaller is None or smaller.miss > 3e-3:
            return patient(local, fine) if min(sizes) > 1e-4 * scene.effort else None
        solution = smaller
    return None
