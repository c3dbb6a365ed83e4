"""The lower bound that a plan states: a proved one, a first-order one, or none."""

import math
from dataclasses import dataclass

from nlpmiom.model.plan import LowerBound, Plan
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.local.solver import Finished
from nlpmiom.solvers.search.bound import bound_about
from nlpmiom.solvers.search.hohmann_floor import hohmann_floor_km_s


@dataclass(frozen=True)
class StatedBoundSettings:
    """Which bound a plan states, and what a first-order one allows for. All are shares."""

    worth_a_proof: float = 1e-3
    """A proved bound is stated unless the first-order one is higher by this share of the cost."""
    least_share: float = 0.5
    """A bound under this share of the cost says nothing about the plan."""
    rounding: float = 1e-7
    """A plan may be so much under a proved floor, as it ends a hair short of its target."""
    largest_total: float = 0.3
    """Of the orbital speed. Larger transfers have cheaper kinds far away, such as bi-elliptic."""
    largest_model_error: float = 0.01
    """If the final solve changes the cost by more, the search's model is no guide to rivals."""
    lag: float = 0.2
    """Windows take in those of craft whose rate differs by this times the total impulse. It could
    differ by three times, but no one plan has the best timing on every pass."""
    grid: float = 2e-4
    """What the primer's peak can lose between two burn places."""
    most_curvature: float = 5e-3
    """The most that is allowed for burns that turn the orbit, whose effects do not quite add."""
    model_doubt: float = 1.5
    """Mean elements may misjudge a rival by this many times the perturbations' strength."""
    wander_doubt: float = 4e-6
    """And by this share of the orbital speed, under a gravity field, the Sun or the Moon."""
    least_distance_doubt: float = 0.05
    """A rival that is cheaper by some share is misjudged by this much of it, or more."""


STATED = StatedBoundSettings()


def with_lower_bound(scaled: ScaledProblem, finished: Finished) -> Finished:
    """Give a finished plan the most useful lower bound that holds for its problem, if any does."""
    plan, weights = finished.plan, scaled.weights
    total, tie = plan.cost.total, STATED.worth_a_proof * plan.cost.total
    # The largest burn is at least the mean one, and J_V is not negative.
    price = weights.effort + weights.max_impulse / scaled.limits.max_burns
    proved = price * (hohmann_floor_km_s(scaled.resolved) or 0.0) * (1 - STATED.rounding)
    if proved > total + tie:  # the plan itself shows that the floor does not hold
        proved = 0.0
    bound = LowerBound(cost=min(proved, total), kind="proved")
    if proved < total - tie:
        flown = plan.cost.effort_km_s / scaled.units.speed_km_s
        least = first_order_impulse(scaled, finished.searched.candidate, flown)
        if (cost := price * least * scaled.units.speed_km_s) > proved + tie:
            bound = LowerBound(cost=cost, kind="first-order")
    if bound.cost <= STATED.least_share * total:
        return finished
    return finished._replace(plan=plan.model_copy(update={"lower_bound": bound}))


def bound_for(plan: Plan, other: Plan) -> LowerBound | None:
    """Return a plan's bound for another plan of the same problem, which may be a hair cheaper."""
    bound = plan.lower_bound
    return bound and bound.model_copy(update={"cost": min(bound.cost, other.cost.total)})


def first_order_impulse(scaled: ScaledProblem, searched: Candidate, flown: float) -> float:
    """Return the dual's bound less an allowance for all that it leaves out, or 0 if there is none.

    `searched` is the plan in the search's model, and `flown` its total under all the forces.
    """
    total = sum(node.size for node in searched)
    model_error = abs(flown / total - 1)
    if total > STATED.largest_total or model_error > STATED.largest_model_error:
        return 0.0
    bound = bound_about(scaled, searched, (-STATED.lag * total, STATED.lag * total))
    if bound is None:
        return 0.0
    share = min(bound.least_impulse(scaled.limits.max_burns) / total, 1.0)
    turning = sum(math.hypot(*node.delta_v[::2]) for node in searched)
    # Near a high apoapsis a small burn is a large share of the speed, and far from linear.
    bending = sum(node.size / math.hypot(*node.before.speeds) for node in searched)
    allowance = (
        STATED.grid
        + min(turning, STATED.most_curvature)
        + (1 - share) * (STATED.least_distance_doubt + max(total, bending))
        + STATED.model_doubt * scaled.motion.perturbation
        + STATED.wander_doubt / total * scaled.motion.forces.tabulated
        + model_error
    )
    return max(share - allowance, 0.0) * min(total, flown)
