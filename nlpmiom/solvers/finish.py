"""From the search's solution to a plan that the replay has confirmed."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.analysis.describe import make_plan
from nlpmiom.errors import VerificationError
from nlpmiom.model.plan import Plan
from nlpmiom.nlp.draft import (
    Draft,
    burns_of,
    departure,
    draft_at_times,
    is_flyable,
    node_by_impulse,
    reach,
    rebuilt,
)
from nlpmiom.nlp.scene import Scene
from nlpmiom.nlp.transcription import Aim
from nlpmiom.solvers.ipopt import FINAL, FINE, INTEGRATED, NEAR
from nlpmiom.solvers.local import LocalSolver, Solution
from nlpmiom.solvers.pool import TIE
from nlpmiom.solvers.waiting import AIMED_SHARE, patient

_EMPTY = 3e-5  # of the scene's effort: all that the smoothing leaves of an unused burn
_MOST_FAILURES = 6  # of the replay, before the search gives up
_INTEGRATION_ERROR = 3e-7  # of the radius, at the last burn
_SETTLED = 3e-6  # a change of cost so small that the anchors need not move again


class Finished(NamedTuple):
    """A plan, the solve it came from, and the same solution on the conics that were searched."""

    plan: Plan
    local: LocalSolver
    solution: Solution
    conic: Solution


def plan_of(scene: Scene, draft: Draft, solver: str) -> Plan:
    # Flying the impulses closes the gaps of rounding size between one conic and the next.
    flown: Draft = ()
    for node in draft:
        before = reach(scene, flown, node.before.theta)
        flown += (node_by_impulse(scene, before, node.delta_v, node.observer),)
    if not is_flyable(flown):
        raise VerificationError("no coast joins the burns")
    return make_plan(
        scene.setting, scene.state(departure(scene, flown)), burns_of(scene, flown), solver
    )


class Finisher:
    """Solves to full precision under the problem's own gravity, and replays."""

    def __init__(self, local: LocalSolver) -> None:
        self._local = local
        self._exact: LocalSolver | None = None

    def best(self, ranked: Sequence[Solution], rivals: int) -> Finished | None:
        """The first that passes the replay, or one of the next few if it ends cheaper.

        The search's model of J2 can misjudge two schedules by a few times J2.
        """
        best, tried = None, list[Solution]()
        doubt = 3 * abs(self._local.scene.gravity.oblateness)
        for solution in ranked:
            if best and any(_same_burns(solution, other) for other in tried):
                continue
            if best and (
                len(tried) > rivals or solution.cost * (1 - doubt) > _to_beat(best, doubt)
            ):
                break
            if len(tried) >= _MOST_FAILURES + rivals:
                break
            tried.append(solution)
            with contextlib.suppress(VerificationError):
                result = self._finish(solution)
                if result and (
                    not best or result.plan.cost.total < best.plan.cost.total * (1 - 1e-5)
                ):
                    best = result
        return best

    def _finish(self, solution: Solution) -> Finished | None:
        share = AIMED_SHARE
        for _ in range(3):
            excess = 0.0
            for solver, final, conic in self._precise(solution):
                plan = plan_of(solver.scene, final.draft, "ipopt")
                if not plan.faults:
                    return Finished(plan, solver, final, conic)
                if (excess := _sigma_excess(plan)) > 1:
                    break
            # The search's forecast of the navigation error may have fallen short of the replay's.
            share *= AIMED_SHARE**2 / max(excess, 1)
            if excess <= 1 or (later := patient(self._local, solution, share)) is None:
                return None
            solution = later
        return None

    def _precise(self, solution: Solution) -> Iterator[tuple[LocalSolver, Solution, Solution]]:
        """Final solutions, the most wanted first, each with its solver and its conic form."""
        local, early = self._local, _earliest(self._local, solution)
        if local.scene.gravity.oblateness:
            yield from self._integrated(early or solution)
            return
        for start in filter(None, (early, solution)):
            final = local.resume(start, start.aim._replace(smoothing=1e-7), FINAL)
            if final and final.cost < start.cost * (1 + 1e-5) + 1e-9 * local.scene.cost_unit:
                yield local, final, final
        yield local, solution, solution

    def _integrated(self, mean: Solution) -> Iterator[tuple[LocalSolver, Solution, Solution]]:
        local, cost = self._local, math.inf
        scene = integrated_scene(local.scene, mean.draft)
        if (
            not self._exact
            or self._exact.scene.gravity.steps_per_turn < scene.gravity.steps_per_turn
        ):
            self._exact = LocalSolver(scene, local.options)
        exact, aim = self._exact, Aim(1e-5, min(30 * mean.aim.penalty, 1e5), mean.aim.haste)
        draft, prices = osculating(exact.scene, mean.draft), local.prices(mean)
        # Each round moves the anchors, and any relay's osculating orbit, to the last one's answer.
        for rounds_left in reversed(range(10)):
            final = exact.adopt(draft, prices, aim._replace(penalty=mean.aim.penalty), INTEGRATED)
            if final is None or final.miss > 1e-6:
                final = exact.solve(draft, aim._replace(smoothing=1e-3), NEAR)
            if final is None or final.miss > 1e-2:
                return
            kept = [node for node in final.draft if node.size > _EMPTY * scene.effort]
            if kept and len(kept) < len(draft):
                draft, prices, cost = rebuilt(exact.scene, kept), {}, math.inf
                continue
            if abs(final.cost / cost - 1) < _SETTLED or rounds_left < 3:
                yield exact, final, mean
            draft, prices, cost = final.draft, exact.prices(final), final.cost


def _to_beat(best: Finished, doubt: float) -> float:
    """In the search's terms. With no doubt, it is more than the search's own cost only by error."""
    return (best.conic.cost if doubt else best.plan.cost.total) * (1 - 1e-5)


def _same_burns(a: Solution, b: Solution) -> bool:
    """Whether the same windows are used."""
    return len(a.draft) == len(b.draft) and all(
        abs(x.before.theta - y.before.theta) < 1 for x, y in zip(a.draft, b.draft, strict=True)
    )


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
