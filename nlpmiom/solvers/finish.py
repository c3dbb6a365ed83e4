"""From the search's solution to a plan that the replay has confirmed."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nlpmiom.analysis.describe import make_plan
from nlpmiom.model.plan import Plan
from nlpmiom.nlp.draft import Draft, burns_of, departure, draft_at_times, rebuilt
from nlpmiom.nlp.scene import Scene
from nlpmiom.nlp.transcription import Aim
from nlpmiom.solvers.ipopt import FINAL, FINE, INTEGRATED, NEAR
from nlpmiom.solvers.local import LocalSolver, Solution
from nlpmiom.solvers.pool import TIE
from nlpmiom.solvers.waiting import AIMED_SHARE, patient

_INTEGRATION_ERROR = 3e-7  # of the radius, at the last burn


class Finished(NamedTuple):
    """A plan, which may have faults, and the solve it came from."""

    plan: Plan
    local: LocalSolver
    solution: Solution


def plan_of(scene: Scene, draft: Draft, solver: str) -> Plan:
    state = scene.state(departure(scene, draft))
    return make_plan(scene.setting, state, burns_of(scene, draft), solver)


def finish(local: LocalSolver, solution: Solution) -> Finished | None:
    """Solve to full precision under the problem's own gravity, and replay."""
    share, result = AIMED_SHARE, None
    for _ in range(3):
        for solver, final in _precise(local, solution):
            result = Finished(plan_of(solver.scene, final.draft, "ipopt"), solver, final)
            if not result.plan.faults or _sigma_excess(result.plan) > 1:
                break
        if result is None or (excess := _sigma_excess(result.plan)) <= 1:
            break
        # The search's forecast of the navigation error fell short of the replay's.
        share *= AIMED_SHARE**2 / excess
        if (later := patient(local, solution, share)) is None:
            break
        solution = later
    return result


def _precise(local: LocalSolver, solution: Solution) -> Iterator[tuple[LocalSolver, Solution]]:
    """Final solutions, the most wanted first."""
    aim = solution.aim._replace(smoothing=1e-7)
    early = _earliest(local, solution)
    if not local.scene.gravity.oblateness:
        for start in [early, solution] if early else [solution]:
            if final := local.resume(start, aim._replace(haste=start.aim.haste), FINAL):
                yield local, final
        yield local, solution
        return
    solution = early or solution
    exact = LocalSolver(integrated_scene(local.scene, solution.draft), local.options)
    draft, prices = osculating(exact.scene, solution.draft), local.prices(solution)
    # Each round moves the anchors, and any relay's osculating orbit, to the last one's answer.
    aim, cost = Aim(1e-5, min(aim.penalty, 1e4), early.aim.haste if early else 0.0), math.inf
    for _ in range(10):
        final = exact.adopt(draft, prices, aim, INTEGRATED)
        if final is None or final.miss > 1e-3:
            final = exact.solve(draft, aim._replace(smoothing=1e-3, penalty=300), NEAR)
        if final is None or final.miss > 1e-2:
            return
        if abs(final.cost / cost - 1) < 3e-7 or _ >= 4:
            yield exact, final
        draft, prices, cost = final.draft, exact.prices(final), final.cost


def _earliest(local: LocalSolver, solution: Solution) -> Solution | None:
    """Where the cost is flat, slide to the earliest end."""
    hurried = local.resume(solution, solution.aim._replace(haste=3e-3), FINE)
    if hurried is None or hurried.end > solution.end * (1 - 2e-3):
        return None
    calm = local.resume(hurried, solution.aim._replace(haste=1e-6), FINAL)
    if calm is None or calm.miss > 1e-6 or calm.cost > solution.cost * (1 + TIE):
        return None
    return patient(local, calm)


def osculating(scene: Scene, mean: Draft) -> Draft:
    """The same impulses at the same times, in a scene that integrates J2."""
    burns = [(node.before.time, node.delta_v, node.observer) for node in mean]
    return tuple(
        node._replace(tracking=old.tracking, coast=old.coast)
        for node, old in zip(draft_at_times(scene, burns, 0.0), mean, strict=True)
    )


def integrated_scene(mean: Scene, draft: Draft) -> Scene:
    """The scene with as many steps as these burns need, judged by doubling them."""
    steps = 48
    for _ in range(4):
        coarse, fine = Scene(mean.setting, steps), Scene(mean.setting, 2 * steps)
        flown = osculating(coarse, draft)
        pairs = [(a.before, b.before) for a, b in zip(flown, rebuilt(fine, flown), strict=True)]
        if mean.setting.goal.rendezvous:
            met = coarse.gravity.at_time(coarse.target, flown[-1].before.time)
            pairs.append((met, fine.gravity.coast(fine.target, met.theta)))
        error = max(
            abs(a.time - b.time) * np.hypot(*a.speeds) / a.radius
            + math.dist(coarse.position_km(a), fine.position_km(b)) / (a.radius * mean.length_km)
            for a, b in pairs
        )
        if not error > _INTEGRATION_ERROR:
            break
        steps = min(math.ceil(1.1 * steps * (error / _INTEGRATION_ERROR) ** 0.25), 4 * steps)
    return Scene(mean.setting, steps)


def _sigma_excess(plan: Plan) -> float:
    limits = plan.problem.limits
    return max(
        (
            math.hypot(*sigmas) / limit
            for burn in plan.burns
            if burn.knowledge
            for sigmas, limit in (
                (burn.knowledge.position_sigma_km, limits.max_position_sigma_km),
                (burn.knowledge.velocity_sigma_km_s, limits.max_velocity_sigma_km_s),
            )
            if limit
        ),
        default=0.0,
    )
