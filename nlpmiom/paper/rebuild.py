"""Algorithm 2 in three dimensions: a plan's impulses, from its burns' positions and times."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, unit
from nlpmiom.astro.conics.elements import elements_from_state
from nlpmiom.astro.conics.kepler import propagate_kepler
from nlpmiom.astro.conics.lambert import lambert
from nlpmiom.errors import InputError
from nlpmiom.model.results.plan import Plan, initial_vector
from nlpmiom.paper.impulses import impulses, period_s
from nlpmiom.paper.plane import final_orbit
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.visibility.windows import angle_to_edge

# A Lambert arc's gain is its relative change of velocity for a relative change of its end.
# It grows without bound towards 180 and 360 degrees, and towards the least time for its laps.
_SINGULAR_GAIN = 1e4
_NUDGE = 1e-7
_POSITION_ERROR = 1e-8  # relative, as are the two below
_VELOCITY_ERROR = 2e-6
_MISS = 1e-6


class _Arc(NamedTuple):
    """The velocities at the two ends of a coast."""

    departure: Array
    arrival: Array


@dataclass(frozen=True, eq=False)
class Rebuilt:
    """The impulses and cost found, and how far each may be from a sound plan's.

    `propagated` numbers the singular coasts from 1. For each, `misses` has the distance by which
    the plan's own velocity misses the next burn, and the most that it may, in km.
    """

    impulses: list[Array]
    tolerances_km_s: list[float]
    cost: float
    cost_tolerance: float
    propagated: list[int]
    misses: list[tuple[float, float]]


def rebuild(resolved: ResolvedProblem, plan: Plan) -> Rebuilt:
    """Return a plan's impulses and cost, worked out again from its burns' positions and times.

    The plan has point-mass gravity and at least one burn. Two positions and a time allow many
    arcs, and the plan's own impulses only choose among them: the direction, the whole
    revolutions, and which of their two orbits. Times are true flight times, so a coast of over
    180 degrees needs no reversal.
    """
    mu, burns = resolved.body.mu_km3_s2, plan.burns
    first = velocity = propagate_kepler(mu, initial_vector(plan), burns[0].time_s)[3:]
    coasts, propagated, misses = [], [], []
    errors_km_s = [_VELOCITY_ERROR * math.hypot(*first)]
    for k, (burn, following) in enumerate(pairwise(burns), 1):
        state = np.r_[burn.position_km, velocity + burn.delta_v_km_s]
        end, time_s = np.array(following.position_km), following.time_s - burn.time_s
        flown = propagate_kepler(mu, state, time_s)
        arc, gain = _arc(mu, state, end, time_s)
        if arc is None:
            arc = _Arc(state[3:], flown[3:])
            propagated.append(k)
            misses.append((math.dist(flown[:3], end), _MISS * math.hypot(*end)))
        coasts.append(arc)
        errors_km_s.append((_VELOCITY_ERROR + gain * _POSITION_ERROR) * _speed(arc))
        velocity = flown[3:]
    last = _on_target(resolved, np.r_[burns[-1].position_km, velocity + burns[-1].delta_v_km_s])
    errors_km_s.append(_VELOCITY_ERROR * math.hypot(*last))
    found, tolerances = impulses(first, coasts, last), [a + b for a, b in pairwise(errors_km_s)]
    named = {observer.name: observer for observer in resolved.observers}
    left = sum(
        angle_to_edge(named[burn.observer], burn.time_s, np.r_[burn.position_km, arriving])
        for burn, arriving in zip(burns, [first, *(arc.arrival for arc in coasts)], strict=True)
        if burn.observer in named
    )
    weights, sizes = resolved.problem.cost, [math.hypot(*impulse) for impulse in found]
    cost = weights.effort * sum(sizes) + weights.max_impulse * max(sizes)
    slack = weights.effort * sum(tolerances) + weights.max_impulse * max(tolerances)
    cost, slack = cost + weights.uncertainty * left, slack + weights.uncertainty * 1e-6 * len(burns)
    return Rebuilt(found, tolerances, cost, slack, propagated, misses)


def _speed(arc: _Arc) -> float:
    return max(math.hypot(*velocity) for velocity in arc)


def _arc(mu: float, state: Array, end: Array, time_s: float) -> tuple[_Arc | None, float]:
    """Return the Lambert arc nearest to a state's orbit (None if singular), and its gain."""
    start, velocity = state[:3], state[3:]
    normal = np.cross(start, velocity)
    laps = int(time_s // period_s(mu, math.hypot(*start), math.hypot(*velocity)))

    def nearest(end: Array) -> _Arc:
        arcs = (_Arc(*ends) for ends in lambert(mu, start, end, time_s, normal, laps))
        return min(arcs, key=lambda arc: math.dist(arc.departure, velocity))

    try:
        arc = nearest(end)
        nudged = [nearest(end + step) for step in _NUDGE * math.hypot(*end) * np.eye(3)]
    except InputError:
        return None, 0.0
    gain = float(np.abs(np.subtract(nudged, arc)).max()) / _speed(arc) / _NUDGE
    return (arc, gain) if gain < _SINGULAR_GAIN else (None, 0.0)


def _on_target(resolved: ResolvedProblem, state: Array) -> Array:
    """Return the target orbit's velocity at a state's position. The state settles free angles."""
    mu = resolved.body.mu_km3_s2
    orbit = final_orbit(resolved.target, elements_from_state(mu, state))
    periapsis, _, normal = orbit.periapsis_axes.T
    speed = math.sqrt(mu / (orbit.periapsis_km * (1 + orbit.eccentricity)))
    return np.asarray(speed * np.cross(normal, orbit.eccentricity * periapsis + unit(state[:3])))
