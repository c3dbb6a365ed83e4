"""From the search's solution to a plan that the replay has confirmed."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.errors import VerificationError
from nlpmiom.model.plan import Plan
from nlpmiom.nlp.candidate import (
    Candidate,
    burns_of,
    coast_after,
    departure,
    is_flyable,
    node_by_impulse,
    rebuilt,
)
from nlpmiom.nlp.osculating import osculating
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.arrival import waits_for_drift
from nlpmiom.solvers.local.earliest import earliest
from nlpmiom.solvers.local.ipopt import FINAL, INTEGRATED, NEAR
from nlpmiom.solvers.local.solver import Finished, LocalSolver, Solution, stricter
from nlpmiom.solvers.local.waits import WAITS, enforce_waits
from nlpmiom.solvers.search.pool import worth_a_burn
from nlpmiom.verification.describe import make_plan


@dataclass(frozen=True)
class FinishSettings:
    """How the search's best solutions are made precise. Costs compare as shares."""

    most_failures: int = 6
    """After so many solutions have failed the replay, the rest are not tried."""
    model_doubt: float = 3.0
    """Mean elements can misjudge a cost by this many times the perturbation's strength."""
    least_gain: float = 1e-5
    """A rival must save this much to replace the plan, and a final solve may lose no more."""
    sigma_rounds: int = 3
    """How many times burns wait longer, where the replay finds more error than was forecast."""
    smoothing: float = 1e-7
    """The rounding of each burn's norm in the last solve on conics."""
    integrated_smoothing: float = 1e-5
    """The same under perturbations, where the solve is less precise."""
    empty_burn: float = 3e-5
    """A burn under this share of the total is all that such smoothing leaves of none."""
    exact_miss: float = 1e-6
    """A final solution may miss the target by this share of the total impulse."""
    hopeless_miss: float = 1e-2
    """One that misses by more is given up, as moving the anchors will not mend it."""
    anchor_rounds: int = 12
    """The most times that the anchors are moved."""
    unsettled_rounds: int = 3
    """In so many last rounds a solution is replayed even if its cost is still changing."""
    reach_share: float = 0.3
    """Once burns turn back, they may move by only this share of their last move."""
    least_reach: float = 2e-3
    """But they may always move by this angle, in which the anchors' errors are slight."""
    settled: float = 3e-6
    """A change of cost so small that the anchors need not move again."""
    settled_share_of_gap: float = 0.15
    """Nor need they once it changes by less than this share of the gap."""


FINISH = FinishSettings()


def plan_of(scaled: ScaledProblem, candidate: Candidate, solver: str) -> Plan:
    """Replay a candidate, and return its plan with any faults listed there."""
    # Flying the impulses closes the gaps of rounding size between one conic and the next.
    flown: Candidate = ()
    for node in candidate:
        before = coast_after(scaled, flown, node.theta)
        flown += (node_by_impulse(scaled, before, node.delta_v, node.observer).with_waits_of(node),)
    if not is_flyable(flown):
        raise VerificationError("no coast joins the burns")
    state = scaled.units.state(departure(scaled, flown))
    return make_plan(scaled.resolved, state, burns_of(scaled, flown), solver)


class Tolerance(NamedTuple):
    """How much dearer than the cheapest a plan may be."""

    gap: float  # the share of the cost that is not worth more work
    allowed_cost: float  # in the search's model; up to this, ending sooner matters more


class Finisher:
    """Solves the search's solutions to full precision under all the forces, and replays them."""

    def __init__(self, local: LocalSolver) -> None:
        self._local = local
        self._integrating: LocalSolver | None = None
        self._finished: dict[tuple[Solution, float], Finished | None] = {}

    def best(
        self, ranked: Sequence[Solution], rivals: int, tolerance: Tolerance
    ) -> Finished | None:
        """Return the first solution that passes the replay, or a later one that ends cheaper.

        Up to `rivals` more are tried, of those that the search's model may have misjudged.
        """
        best, tried, gap = None, list[Solution](), tolerance.gap
        doubt = FINISH.model_doubt * self._local.scaled.motion.perturbation
        for solution in ranked:
            if best:
                if any(_same_windows(solution, other) for other in tried):
                    continue
                # Rivals are compared in the search's own model, unless that is exact or the
                # final solve ended far above it, as when it dropped a burn that only marked time.
                to_beat = max(best.searched.cost * bool(doubt), best.plan.cost.total * (1 - doubt))
                if len(solution.candidate) > len(best.plan.burns) and not _is_cheaper(
                    solution.cost * (1 + worth_a_burn(self._local.scaled)), to_beat
                ):
                    continue
                near = max(solution.cost, best.searched.cost) * (1 + gap)
                if gap and best.plan.cost.total < near:
                    break
                if len(tried) > rivals or not _is_cheaper(solution.cost * (1 - doubt), to_beat):
                    break
            if len(tried) >= FINISH.most_failures + rivals:
                break
            tried.append(solution)
            if (solution, gap) not in self._finished:
                self._finished[solution, gap] = None
                with contextlib.suppress(VerificationError), self._local.unstopped():
                    self._finished[solution, gap] = self._finish(solution, tolerance)
            new = self._finished[solution, gap]
            if new and (not best or self._is_better(new.plan, best.plan, gap)):
                best = new
        return best

    def replaces(self, plan: Plan, other: Plan, gap: float) -> bool:
        """Return whether a plan is the better of two, and costs no more."""
        return plan.cost.total <= other.cost.total and self._is_better(plan, other, gap)

    def _is_better(self, plan: Plan, other: Plan, gap: float) -> bool:
        """Return whether a plan is cheaper, by enough to earn any more burns or a later end."""
        worth = worth_a_burn(self._local.scaled)
        if len(plan.burns) < len(other.burns):
            return plan.cost.total < other.cost.total * (1 + worth)
        later = plan.burns[-1].time_s > other.burns[-1].time_s
        handicap = worth if len(plan.burns) > len(other.burns) else later * gap
        return _is_cheaper(plan.cost.total * (1 + handicap), other.cost.total)

    def _finish(self, solution: Solution, tolerance: Tolerance) -> Finished | None:
        """Return the first precise form of a solution that passes the replay."""
        share = WAITS.sigma_share
        for _ in range(FINISH.sigma_rounds):
            excess = 0.0
            for solver, final, searched in self._precise(solution, tolerance):
                plan = plan_of(solver.scaled, final.candidate, "ipopt")
                if not plan.faults:
                    return Finished(plan, solver, final, searched)
                if (excess := _sigma_excess(plan)) > 1:
                    break
            # The search's forecast of the navigation error may have fallen short of the replay's.
            share *= WAITS.sigma_share**2 / max(excess, 1)
            if excess <= 1 or (later := enforce_waits(self._local, solution, share)) is None:
                return None
            solution = later
        return None

    def _precise(
        self, solution: Solution, tolerance: Tolerance
    ) -> Iterator[tuple[LocalSolver, Solution, Solution]]:
        """Yield final solutions, the most wanted first, each with its solver and searched form."""
        local, early = self._local, earliest(self._local, solution, tolerance.allowed_cost)
        if local.scaled.motion.perturbation:
            yield from self._integrated(early or solution, tolerance.gap)
            return
        for start in filter(None, (early, solution)):
            final = local.resume(
                start, start.relaxation._replace(smoothing=FINISH.smoothing), FINAL
            )
            most = start.cost * (1 + FINISH.least_gain) + 1e-9 * local.scaled.cost_scale
            if final and final.cost < most:
                yield local, final, final
        yield local, solution, solution

    def _integrated(
        self, mean: Solution, gap: float
    ) -> Iterator[tuple[LocalSolver, Solution, Solution]]:
        """Solve a solution of mean elements with osculating ones, and yield it once it settles.

        Each round moves the anchors, and any relay's osculating orbit, to the last one's answer.
        """
        (solver, candidate), cost = self._osculating(mean.candidate), math.inf
        scaled = solver.scaled
        warm = mean.relaxation._replace(smoothing=FINISH.integrated_smoothing)
        cold = stricter(mean.relaxation._replace(smoothing=1e-3))
        multipliers = self._local.multipliers(mean)
        moves: Value = 0.0
        marking = waits_for_drift(self._local.scaled, mean.candidate)
        for rounds_left in reversed(range(FINISH.anchor_rounds)):
            final = solver.adopt(candidate, multipliers, warm, INTEGRATED)
            if final is None or final.miss > FINISH.exact_miss:
                # The second try can stray further than the first, which is then the one to keep.
                tries = filter(None, (solver.solve(candidate, cold, NEAR), final))
                final = min(tries, key=lambda one: one.miss, default=None)
            if final is None or final.miss > FINISH.hopeless_miss:
                return
            kept = [n for n in final.candidate if n.size > FINISH.empty_burn * scaled.delta_v_scale]
            if marking and not any(node is final.candidate[-1] for node in kept):
                kept.append(final.candidate[-1])
            if kept and len(kept) < len(candidate):
                candidate, multipliers, cost, moves = rebuilt(scaled, kept), {}, math.inf, 0.0
                continue
            slight = max(FINISH.settled, FINISH.settled_share_of_gap * gap)
            settled = abs(final.cost / cost - 1) < slight or rounds_left < FINISH.unsettled_rounds
            if settled:
                yield solver, final, mean
            old, moves = moves, _angles(final.candidate) - _angles(candidate)
            # Burns that swing to and fro, or move for nothing, outrun what the anchors can tell.
            if final.miss <= FINISH.exact_miss and (settled or np.sum(old * moves) < 0):
                reach = max(FINISH.reach_share * np.abs(moves).max(), FINISH.least_reach)
                warm = warm._replace(reach=reach)
            candidate, multipliers, cost = final.candidate, solver.multipliers(final), final.cost

    def _osculating(self, mean: Candidate) -> tuple[LocalSolver, Candidate]:
        """Return a solver that integrates finely enough, the last if it does, and its start."""
        solver = self._integrating or self._local
        scaled, candidate = osculating(solver.scaled, mean)
        if scaled is not solver.scaled:
            solver = self._integrating = LocalSolver(scaled, self._local.options)
        return solver, candidate


def _angles(candidate: Candidate) -> Array:
    return np.array([node.theta for node in candidate])


def _is_cheaper(cost: float, other: float) -> bool:
    return cost < other * (1 - FINISH.least_gain)


def _same_windows(a: Solution, b: Solution) -> bool:
    """Return whether two solutions have each burn within a radian of the other's."""
    one, other = _angles(a.candidate), _angles(b.candidate)
    return len(one) == len(other) and bool(np.abs(one - other).max() < 1)


def _sigma_excess(plan: Plan) -> float:
    """Return the largest navigation error at any burn, as a share of its limit."""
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
