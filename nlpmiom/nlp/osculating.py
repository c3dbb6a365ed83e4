"""From a candidate of mean elements to one of osculating elements, integrated finely enough."""

import math

import numpy as np

from nlpmiom.nlp.candidate import Candidate, candidate_at_times, rebuilt
from nlpmiom.nlp.scaled import ScaledProblem

_FIRST_STEPS = 48  # in a revolution, which is enough for a few revolutions of a round orbit
_ERROR = 3e-7  # allowed at any burn, as a share of the radius: a tenth of the replay's
_MOST_GROWTH, _TRIES = 4.0, 4  # an error that asks for more steps at once is no guide to how many


def osculating(scaled: ScaledProblem, candidate: Candidate) -> tuple[ScaledProblem, Candidate]:
    """Return the same impulses at the same times, in a problem that integrates its coasts.

    That is the given problem itself, if it has enough steps for these burns.
    """
    if not scaled.motion.steps_per_turn:
        scaled = ScaledProblem(scaled.resolved, _FIRST_STEPS)
    flown, excess = _flown(scaled, candidate), math.inf
    for _ in range(_TRIES):
        last, excess = excess, _integration_error(scaled, flown) / _ERROR
        if not 1 < excess < last / _MOST_GROWTH:  # no steps will mend a flight that comes down
            break
        # The error of the fourth-order method falls with the fourth power of the steps.
        growth = min(1.1 * excess**0.25, _MOST_GROWTH)
        scaled = ScaledProblem(scaled.resolved, math.ceil(growth * scaled.motion.steps_per_turn))
        flown = _flown(scaled, candidate)
        if growth < _MOST_GROWTH:
            break
    return scaled, flown


def _flown(scaled: ScaledProblem, mean: Candidate) -> Candidate:
    nodes = candidate_at_times(scaled, [(n.time, n.delta_v, n.observer) for n in mean], 0.0)
    return tuple(node.with_waits_of(old) for node, old in zip(nodes, mean, strict=True))


def _integration_error(coarse: ScaledProblem, flown: Candidate) -> float:
    """Return how far doubling the steps moves a burn or the companion, over the radius."""
    fine = ScaledProblem(coarse.resolved, 2 * coarse.motion.steps_per_turn)
    pairs = [(a.before, b.before) for a, b in zip(flown, rebuilt(fine, flown), strict=True)]
    if coarse.target.companion is not None:
        met = coarse.motion.companion.at_time(coarse.final, flown[-1].time)
        pairs.append((met, fine.motion.companion.coast(fine.final, met.theta)))
    return float(
        max(
            abs(a.time - b.time) * np.hypot(*a.speeds) / a.radius
            + math.dist(coarse.units.position_km(a), fine.units.position_km(b))
            / (a.radius * fine.units.length_km)
            for a, b in pairs
        )
    )
