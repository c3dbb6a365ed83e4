"""From the search's solution to a plan that the replay has confirmed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.errors import VerificationError
from nlpmiom.model.results.plan import Plan
from nlpmiom.nlp.candidate import (
    Candidate,
    burns_of,
    coast_after,
    departure,
    is_flyable,
    node_by_impulse,
    rebuilt,
)
from nlpmiom.nlp.osculating import integrating, osculating
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.arrival import waits_for_drift
from nlpmiom.solvers.local.earliest import earliest
from nlpmiom.solvers.local.ipopt import FINAL, FINE, INTEGRATED, NEAR
from nlpmiom.solvers.local.refine import ON_TARGET, Failure, Reason, Review, refine
from nlpmiom.solvers.local.solver import Finished, LocalSolver, Solution, stricter
from nlpmiom.solvers.local.waits import SIGMA_SHARE, enforce_waits
from nlpmiom.solvers.search.attempt import NEAR_SMOOTHING
from nlpmiom.solvers.search.clock import Grace
from nlpmiom.solvers.search.pool import worth_a_burn
from nlpmiom.verification.describe import make_plan

_MOST_FAILURES = 6  # after so many solutions have been given up, the rest are not tried
_MODEL_DOUBT = 3.0  # mean elements can misjudge a cost by this times the perturbation's strength
_LEAST_GAIN = 1e-5  # the share of the cost that a rival must save, and that a final solve may lose
_SHARE_OF_GAP = 0.15  # a round of the final solve is not worth a smaller gain
_SMOOTHING = 1e-5  # of each burn's norm in a solve under perturbations
_FIRST_REACH_RAD = 0.03  # the trust region: how far a round may move a burn from its anchor
_REACH_FACTOR = 3.0  # by which that shrinks or grows


def plan_of(scaled: ScaledProblem, candidate: Candidate, solver: str) -> Plan:
    """Replay a candidate, and return its plan with any faults listed there."""
    # Flying the impulses closes the gaps of rounding size between one conic and the next.
    flown: Candidate = ()
    for node in candidate:
        before = coast_after(scaled, flown, node.theta)
        flown += (node_by_impulse(scaled, before, node.delta_v, node.observer).with_waits_of(node),)
    return _replayed(scaled, flown, solver)


def _replayed(scaled: ScaledProblem, flown: Candidate, solver: str) -> Plan:
    if not is_flyable(flown):
        raise VerificationError("no coast joins the burns")
    state = scaled.units.state(departure(scaled, flown))
    return make_plan(scaled.resolved, state, burns_of(scaled, flown), solver)


class Tolerance(NamedTuple):
    """How much dearer than the cheapest a plan may be."""

    gap: float  # the share of the cost that is not worth more work
    allowed_cost: float  # in the search's model; up to this, ending sooner matters more


class Finisher:
    """Solves the search's solutions to full precision under all the forces, and replays them.

    Once the solver's `stop` is true, it takes the first plan that the replay confirms, and gives up
    after a `Grace`.

    Attributes:
        failures: Why each solution was given up, in the order that they were tried.
    """

    def __init__(self, local: LocalSolver) -> None:
        self.failures: list[Failure] = []
        self._local, self._hurried = local, local.stop or (lambda: False)
        self._too_late = Grace(self._hurried)
        self._integrating: LocalSolver | None = None
        self._finished: dict[tuple[Solution, float], Finished | None] = {}

    def best(
        self, ranked: Sequence[Solution], rivals: int, tolerance: Tolerance
    ) -> Finished | None:
        """Return the first solution that passes the replay, or a later one that ends cheaper.

        Up to `rivals` more are tried, of those that the search's model may have misjudged.
        """
        best, tried, gap = None, list[Solution](), tolerance.gap
        doubt = _MODEL_DOUBT * self._local.scaled.motion.perturbation
        for solution in ranked:
            if self._hurried() if best else self._too_late():
                break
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
            if len(tried) >= _MOST_FAILURES + rivals:
                break
            tried.append(solution)
            if (solution, gap) not in self._finished:
                self._finished[solution, gap] = self._finish(solution, tolerance, bool(best))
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

    def _finish(self, solution: Solution, tolerance: Tolerance, rival: bool) -> Finished | None:
        """Return the first precise form of a solution that passes the replay, or note why not."""
        stop, final = self._hurried if rival else self._too_late, self._local
        if final.scaled.motion.perturbation:
            self._integrating = final = self._integrating or LocalSolver(
                integrating(final.scaled), final.options
            )
        with self._local.stopped_by(stop), final.stopped_by(stop):
            kind = _OnConics if final is self._local else _Integrated
            rounds = kind(self._local, final, tolerance, self._hurried)
            try:
                outcome = refine(rounds.start(solution), rounds.review, stop)
            except VerificationError as error:
                outcome = Failure(Reason.REJECTED, str(error))
        if isinstance(outcome, Finished):
            return outcome
        self.failures.append(outcome)
        return None


class _Rounds(ABC):
    """The final solves of one of the search's solutions, for `refine`."""

    def __init__(
        self,
        local: LocalSolver,
        final: LocalSolver,
        tolerance: Tolerance,
        hurried: Callable[[], object],
    ) -> None:
        self._local, self._final, self._tolerance, self._hurried = local, final, tolerance, hurried
        self._sigma_share = SIGMA_SHARE

    def start(self, searched: Solution) -> Solution | None:
        """Make the first solve."""
        self._searched, allowed = searched, self._tolerance.allowed_cost
        return self._first(None if self._hurried() else earliest(self._local, searched, allowed))

    @abstractmethod
    def _first(self, early: Solution | None) -> Solution | None:
        """Make the first solve, given a form of the search's solution that ends sooner."""

    def _judged(
        self, found: Solution, searched: Solution, again: Callable[[], Solution | None]
    ) -> Review[Solution, Finished]:
        """Replay a solution. After a fault, solve `again` or, if it needs them, with more waits."""
        # An integrated candidate has been flown from its impulses already.
        replayed = _replayed if self._final.scaled.motion.steps_per_turn else plan_of
        plan = replayed(self._final.scaled, found.candidate, "ipopt")
        if not plan.faults:
            return Review(Finished(plan, self._final, found, searched))
        failure = Failure(Reason.REJECTED, plan.faults[0])
        if (excess := _sigma_excess(plan)) <= 1:
            return Review(failure, again)
        # The search's forecast of the navigation error fell short of the replay's.
        self._sigma_share *= SIGMA_SHARE**2 / excess
        later = enforce_waits(self._local, self._searched, self._sigma_share)
        return Review(failure, partial(self.start, later) if later else None)


class _OnConics(_Rounds):
    """With no perturbation, it tries the earlier form and the search's own, each polished."""

    def _first(self, early: Solution | None) -> Solution | None:
        polished = map(self._polished, filter(None, (early, self._searched)))
        self._forms = chain(filter(None, polished), [self._searched])
        return next(self._forms)

    def review(self, found: Solution) -> Review[Solution, Finished]:
        """Replay a solution."""
        return self._judged(found, found, partial(next, self._forms, None))

    def _polished(self, start: Solution) -> Solution | None:
        sharp = start.relaxation._replace(smoothing=FINE.tolerance)
        final = self._local.resume(start, sharp, FINAL)
        most = start.cost * (1 + _LEAST_GAIN) + 1e-9 * self._local.scaled.cost_scale
        return final if final and final.cost < most else None


class _Integrated(_Rounds):
    """Solves with osculating elements, by a trust-region method whose rounds move the anchors."""

    def _first(self, early: Solution | None) -> Solution | None:
        self._mean, self._reach = early or self._searched, _FIRST_REACH_RAD
        _, candidate = osculating(self._final.scaled, self._mean.candidate)
        self._slight = max(_LEAST_GAIN, _SHARE_OF_GAP * self._tolerance.gap) / 2
        return self._solved(candidate, self._local.multipliers(self._mean), None)

    def review(self, found: Solution) -> Review[Solution, Finished]:
        """Drop a solution's empty burns, or replay it if another round would gain little."""
        scaled, nodes, last = self._final.scaled, found.candidate, self._last
        again = partial(self._solved, nodes, self._final.multipliers(found), found)
        # An empty burn is left with a size of about the smoothing.
        full = [node.size > 3 * _SMOOTHING * scaled.delta_v_scale for node in nodes]
        full[-1] = full[-1] or waits_for_drift(self._local.scaled, self._mean.candidate)
        if any(full) and not all(full):
            fewer = rebuilt(scaled, compress(nodes, full))
            return Review(Failure(Reason.UNSETTLED), partial(self._solved, fewer, {}, None))
        if last and found.miss > last.miss / 2 > ON_TARGET:  # moving the anchors does not help
            return Review(self._judged(found, self._mean, again).outcome)
        self._slight *= 2  # so that a cost which creeps is not followed for ever
        change = abs(found.cost / last.cost - 1) if last else math.inf
        good_enough = self._hurried() and found.miss <= ON_TARGET
        if good_enough or min(change, self._gain_left(found)) < self._slight:
            self._reach /= _REACH_FACTOR
            return self._judged(found, self._mean, again)
        if last:  # shrink the trust region of burns that oscillate, and otherwise widen it
            self._reach *= _REACH_FACTOR if _moves(found) @ _moves(last) > 0 else 1 / _REACH_FACTOR
        return Review(Failure(Reason.UNSETTLED), again)

    def _gain_left(self, found: Solution) -> float:
        """Return the share of the cost that the multipliers promise from one more trust region.

        It is infinite unless there was one, and the flight bore out the NLP's times.
        """
        values = self._final.transcription(found.schedule).builder.values(found.x)
        rates, burns = self._final.multipliers(found), list(enumerate(found.candidate, 1))
        error = max(abs(node.time - values[f"burn{k}_time"]) for k, node in burns)
        if max(error, found.miss) > ON_TARGET or math.isinf(found.relaxation.reach):
            return math.inf
        slope = sum(abs(rates[f"burn{k}_theta"]) for k, _ in burns)
        return slope * found.relaxation.reach * self._final.scaled.cost_scale / found.cost

    def _solved(
        self, candidate: Candidate, multipliers: dict[str, float], last: Solution | None
    ) -> Solution | None:
        """Solve within the trust region or, if that misses the target, from cold and beyond it."""
        self._last, relaxation = last, self._mean.relaxation
        warm = relaxation._replace(smoothing=_SMOOTHING, reach=self._reach)
        found = self._final.adopt(candidate, multipliers, warm, INTEGRATED)
        if (found and found.miss <= ON_TARGET) or (self._final.stop and self._final.stop()):
            return found
        cold = stricter(relaxation._replace(smoothing=NEAR_SMOOTHING))
        # The second try can stray further than the first, which is then the one to keep.
        tries = filter(None, (self._final.solve(candidate, cold, NEAR), found))
        return min(tries, key=lambda one: one.miss, default=None)


def _moves(found: Solution) -> Array:
    return _angles(found.candidate) - _angles(found.schedule)


def _angles(candidate: Candidate) -> Array:
    return np.array([node.theta for node in candidate])


def _is_cheaper(cost: float, other: float) -> bool:
    return cost < other * (1 - _LEAST_GAIN)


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
