"""From the linear model's choice of passes to a candidate, and the move that makes one."""

import math

import numpy as np

from nlpmiom.nlp.candidate import Candidate, coast_after, is_flyable, node_by_impulse
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.bound import relaxations
from nlpmiom.solvers.linear.model import SMALL_TOTAL, LinearModel, schedule_model
from nlpmiom.solvers.linear.places import PASS_RAD
from nlpmiom.solvers.linear.schedule import Charges, Choice, Effort, Scheduler
from nlpmiom.solvers.search.moves.request import Request
from nlpmiom.solvers.search.placing import BurnGuess, placed

_EFFORT = Effort(solves=10, gap=0.1)
_NOISE = 0.03  # of the total impulse: the random charge on a place, so that proposals differ


def linear(request: Request) -> Candidate | None:
    """Propose other passes than the parent's, which the linear model about it finds cheap."""
    scaled, rng, burns, parent = request.scaled, request.rng, request.burns, request.parent
    total = sum(node.size for node in parent) or first_total(scaled)
    if (model := schedule_model(scaled, parent, burns, total)) is None:
        return None
    relaxed, theta = relaxations(model, burns)[0], model.places.points.theta
    if scaled.weights.max_impulse:
        model = model.capped(min(relaxed.least, 1) * rng.uniform(1, 2) / burns)
    each, last = charges_of(model, 0.0, 0.0)
    passes = (2 * (theta - theta.min()) / PASS_RAD).astype(int)
    each = each + _NOISE * rng.random(passes.max() + 1)[passes]
    scheduler = Scheduler(model, relaxed, burns, Charges(each, last), int(rng.integers(2**31)))
    tried = [np.array([node.theta for node in parent])] if parent else []
    if (choice := scheduler.best(math.inf, tried, _EFFORT, lambda: False)) is None:
        return None
    if len(choice.places) == burns:
        return candidate_from(model, choice, rng)
    return request.complete(_guesses(model, choice))


def first_total(scaled: ScaledProblem) -> float:
    """Return the total impulse that a first plan is expected to be under."""
    return 2 * scaled.delta_v_scale


def charges_of(model: LinearModel, each: float, late: float) -> Charges:
    """Return what a set pays for J_V, for `each` burn, and for ending as `late` as the deadline."""
    scaled, places, weights = model.path.scaled, model.places, model.path.scaled.weights
    price = (weights.effort + weights.max_impulse) * model.total * scaled.units.speed_km_s
    left = places.angles_left * bool(scaled.observers)
    last = late * places.points.time / scaled.limits.max_duration + left * scaled.limits.pinned
    charge = left * weights.uncertainty / (price or weights.uncertainty)
    return Charges(each + charge, last)


def candidate_from(
    model: LinearModel, choice: Choice, rng: np.random.Generator
) -> Candidate | None:
    """Return the burns of a choice as a candidate, or None if they cannot be flown."""
    scaled, timing, guesses = model.path.scaled, model.timing, _guesses(model, choice)
    if timing is None:
        return placed(scaled, guesses, rng)
    # The model has foreseen how the passes move, so the NLP is left to mend its small errors.
    nodes: Candidate = ()
    for guess, place in zip(guesses, choice.places, strict=True):
        before = coast_after(scaled, nodes, guess.theta)
        node = node_by_impulse(scaled, before, guess.delta_v, guess.observer or 0)
        if scaled.limits.stored and not scaled.limits.accuracy:
            sent = coast_after(scaled, nodes, timing.seen[timing.passes[place]]).time
            oldest = node.ignition - scaled.limits.max_age
            node = node._replace(uplink=float(min(max(sent, oldest), node.ignition)))
        nodes += (node,)
    return nodes if is_flyable(nodes) else None


def _guesses(model: LinearModel, choice: Choice) -> list[BurnGuess]:
    scaled, places, burns = model.path.scaled, model.places, choice.fit.burns
    vectors = np.zeros((len(choice.places), 3))
    vectors[np.searchsorted(choice.places, burns.places)] = model.total * burns.vectors
    # Far outside the model's range, only the burns' places and directions are worth keeping.
    most = max(SMALL_TOTAL, 3 * scaled.delta_v_scale)
    vectors *= min(1.0, most / (np.abs(vectors).sum() + 1e-30))
    return [
        BurnGuess(places.points.theta[k], delta_v=vector, observer=int(places.observers[k]))
        for k, vector in zip(choice.places, vectors, strict=True)
    ]
