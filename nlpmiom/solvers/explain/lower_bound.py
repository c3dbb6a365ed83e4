"""The lower bound that a plan states: a proved one, a first-order one, or none."""

import math

from nlpmiom.model.results.plan import LowerBound, Plan
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.bound import relaxations
from nlpmiom.solvers.linear.model import bound_model, has_far_rivals
from nlpmiom.solvers.local.solver import Finished
from nlpmiom.solvers.search.pool import STATION_GAP
from nlpmiom.verification.hohmann_floor import proved_cost

_LARGEST_TOTAL = 0.3  # of the orbital speed; larger transfers have cheaper kinds, as bi-elliptic
_LARGEST_MODEL_ERROR = 0.01  # if the final solve changes the cost by more, the model is no guide
# What a first-order bound allows for, each as a share of the cost.
_MOST_CURVATURE = 5e-3  # for burns that turn the orbit, whose effects do not quite add
_MODEL_DOUBT = 1.5  # times the perturbations' strength, by which mean elements may misjudge a rival
_WANDER_DOUBT = 4e-6  # of the orbital speed, likewise under a gravity field, the Sun or the Moon
_DISTANCE_DOUBT = 0.05  # of the gap that is left, for a rival that is far from this plan


def with_lower_bound(scaled: ScaledProblem, finished: Finished, quick: bool = False) -> Finished:
    """Give a finished plan the most useful lower bound that holds for its problem, if any does.

    A `quick` one is the proved bound alone.
    """
    plan, weights = finished.plan, scaled.weights
    total, tie = plan.cost.total, STATION_GAP * plan.cost.total
    proved = proved_cost(scaled.resolved)
    if proved > total + tie:  # the plan itself shows that the floor does not hold
        proved = 0.0
    bound = LowerBound(cost=min(proved, total), kind="proved")
    if proved < total - tie and not (quick or weights.max_impulse or weights.uncertainty):
        speed_km_s = scaled.units.speed_km_s
        flown = plan.cost.effort_km_s / speed_km_s
        least = _first_order_impulse(scaled, finished.searched.candidate, flown)
        if (cost := weights.effort * least * speed_km_s) > proved + tie:
            bound = LowerBound(cost=cost, kind="first-order")
    if bound.cost <= total / 2:  # it would say nothing about the plan
        return finished
    return finished._replace(plan=plan.model_copy(update={"lower_bound": bound}))


def bound_for(plan: Plan, other: Plan) -> LowerBound | None:
    """Return a plan's bound for another plan of the same problem, which may be a hair cheaper."""
    bound = plan.lower_bound
    return bound and bound.model_copy(update={"cost": min(bound.cost, other.cost.total)})


def _first_order_impulse(scaled: ScaledProblem, searched: Candidate, flown: float) -> float:
    """Return the linear model's bound less an allowance for what it leaves out, or else 0.

    `searched` is the plan in the search's model, and `flown` its total under all the forces.
    """
    total = sum(node.size for node in searched)
    model_error = abs(flown / total - 1)
    if total > _LARGEST_TOTAL or model_error > _LARGEST_MODEL_ERROR:
        return 0.0
    model = bound_model(scaled, searched, total)
    if model is None or has_far_rivals(model.path, total):
        return 0.0
    share = min(relaxations(model, scaled.limits.max_burns)[0].least, 1.0)
    turning = sum(math.hypot(*node.delta_v[::2]) for node in searched)
    # Near a high apoapsis a small burn is a large share of the speed, and far from linear.
    bending = sum(node.size / math.hypot(*node.before.speeds) for node in searched)
    allowance = (
        model.places.spacing**2 / 8
        + min(turning, _MOST_CURVATURE)
        + (1 - share) * (_DISTANCE_DOUBT + max(total, bending))
        + _MODEL_DOUBT * scaled.motion.perturbation
        + _WANDER_DOUBT / total * scaled.motion.forces.tabulated
        + model_error
    )
    return max(share - allowance, 0.0) * min(total, flown)
