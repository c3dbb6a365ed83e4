"""Coasts of osculating elements, integrated under all the forces.

Differentiating twice through days of steps would take seconds an iteration. So in the NLP a coast
hops from each burn to an *anchor* close to it. From anchor to anchor it is the
secular drift, plus the full integration's difference from that, to first order in the elements.
With the anchors on the burns this is exact in value, and the solver moves them there. The slopes
are those of the forces' smooth formulas.
"""

import math

import numpy as np

from nlpmiom.astro.algebra import Array, Value, dot
from nlpmiom.astro.conics.conic import whole_turns
from nlpmiom.astro.conics.point import PART_COUNT, Point
from nlpmiom.astro.conics.quaternion import axes, turned_onto
from nlpmiom.dynamics.gauss import ScaledForces
from nlpmiom.dynamics.mean import averaged_half_span, averaged_shape
from nlpmiom.nlp.motion.coasting import Leg, SecularCoasting
from nlpmiom.nlp.motion.flight import Flight
from nlpmiom.nlp.motion.hop import HOP_SIZE, REACH_RAD, from_anchor, hop_values, to_anchor
from nlpmiom.nlp.motion.quadrature import WEIGHTS, nodes_between
from nlpmiom.nlp.symbolic.builder import NlpBuilder
from nlpmiom.nlp.symbolic.expansion import NUDGE, expanded, expansion, expansion_size, nudges

_KEPT_POINTS = 8192  # as each solve asks again about every point of the last one's answer
_NO_PERIAPSIS, _NO_APOAPSIS = 0.0, 1e3  # values of 1 / r that are within any floor and ceiling


class IntegratedCoasting(SecularCoasting):
    """Coasts under the forces' whole acceleration. This is the model of the final solve.

    A numeric coast sets out from one point, and may be asked for an array of angles or times.
    """

    max_theta_step = REACH_RAD
    max_hodograph_step = 2e-3  # the first-order expansion is good for this far

    def __init__(self, forces: ScaledForces, steps_per_turn: int) -> None:
        self.steps_per_turn, self._gauss = steps_per_turn, forces
        self._secular = SecularCoasting(forces)
        self._flights: dict[tuple[float, ...], Flight] = {}  # by each point that is known on them

    def coast(self, point: Point, theta: Value, turns: Value = None) -> Point:
        flight = self._flight(point)
        return self._kept(flight.at(theta), flight)

    def at_time(self, point: Point, time: Value) -> Point:
        flight = self._flight(point)
        return self._kept(flight.at_time(time), flight)

    def sweep_range(self, point: Point, theta: float) -> tuple[float, float]:
        return -math.inf, math.inf

    def leg(self, builder: NlpBuilder, name: str, point: Point, theta: Value) -> Leg:
        size = 1 + 2 * HOP_SIZE + expansion_size(PART_COUNT, PART_COUNT + 2)
        turns, *rest = builder.parameter(name, size)
        first, last, terms = rest[:HOP_SIZE], rest[HOP_SIZE : 2 * HOP_SIZE], rest[2 * HOP_SIZE :]
        anchor = to_anchor(first, point)
        *corrections, nearest, farthest = expanded(terms, anchor.parts())
        end = _corrected(self._secular.drift(anchor, last[0], turns, brief=True), corrections)
        return Leg(from_anchor(last, end, theta), nearest, farthest)

    def leg_values(self, point: Point, theta: float) -> Value:
        flight, turns = self._flight(point), whole_turns(point, theta)
        apses = _apses(flight, point.theta, theta)
        # The radius is level at an apsis, so to first order it does not matter that this moves.
        flown = flight.nudged(point.theta, np.array([theta, *np.nan_to_num(apses, nan=theta)]))
        drifted = self._secular.drift(_nudged(point), theta, turns, brief=True)
        corrections = np.array(flown.parts())[..., 0] - drifted.parts()
        extremes = np.where(np.isnan(apses), [_NO_PERIAPSIS, _NO_APOAPSIS], 1 / flown.radius[:, 1:])
        terms = expansion(point.parts(), np.vstack([corrections, extremes.T]))
        hops = [hop_values(self._gauss, end) for end in (point, self.coast(point, theta))]
        return np.concatenate([[turns], *hops, terms])

    def approximate_coast(
        self, builder: NlpBuilder, name: str, point: Point, theta: Value
    ) -> Point:
        turns, *corrections = builder.parameter(name, 1 + PART_COUNT)
        return _corrected(self._secular.drift(point, theta, turns, brief=True), corrections)

    def approximate_coast_values(self, point: Point, theta: float) -> Value:
        turns = whole_turns(point, theta)
        drifted = self._secular.drift(point, theta, turns, brief=True)
        return [turns, *np.subtract(self.coast(point, theta).parts(), drifted.parts())]

    def mean(self, builder: NlpBuilder, name: str, point: Point) -> Point:
        first = HOP_SIZE + PART_COUNT
        every = builder.parameter(name, first + expansion_size(PART_COUNT, PART_COUNT))
        theta, slopes, terms = every[0], every[HOP_SIZE:first], every[first:]
        anchor = to_anchor(every[:HOP_SIZE], point)
        mean = self._drifted_to(_corrected(anchor, expanded(terms, anchor.parts())), point.time)
        return _corrected(mean, [slope * (point.theta - theta) for slope in slopes])

    def mean_values(self, point: Point) -> Value:
        flight = self._flight(point)
        means = _mean_parts(flight, point)
        terms = expansion(point.parts(), means - _nudged(point).parts())
        # What the secular rates miss of the mean orbit's change along the coast, such as a tide's.
        ahead = flight.at(point.theta + math.sqrt(NUDGE))
        drifted = self._drifted_to(point.with_parts(means[:, -1], point.theta), ahead.time)
        slopes = (_mean_parts(flight, ahead)[:, -1] - drifted.parts()) / (ahead.theta - point.theta)
        return np.concatenate([hop_values(self._gauss, point), slopes, terms])

    def _drifted_to(self, mean: Point, time: Value) -> Point:
        return self._gauss.drifted(mean, time - mean.time, brief=True)

    def _flight(self, point: Point) -> Flight:
        """Return the flight on which a point was found, or else a new one through it."""
        flight = self._flights.get(_key(point)) or Flight(self._gauss, point, self.steps_per_turn)
        self._kept(point, flight)
        return flight

    def _kept(self, point: Point, flight: Flight) -> Point:
        """Remember the flight that a single point is on, and return the point."""
        if not np.ndim(point.theta):
            self._flights[_key(point)] = flight
            if len(self._flights) > _KEPT_POINTS:
                del self._flights[next(iter(self._flights))]
        return point


def _key(point: Point) -> tuple[float, ...]:
    return tuple(map(float, (*point.parts(), point.theta, point.spent)))


def _nudged(point: Point) -> Point:
    return point.with_parts(np.array(point.parts())[:, None] + nudges(PART_COUNT), point.theta)


def _mean_parts(flight: Flight, point: Point) -> Array:
    """Return the parts of a point's mean orbit (PART_COUNT, PART_COUNT + 1) under its `nudges`."""
    starts = _nudged(point)
    half = averaged_half_span(1.0, starts.p / (1 - starts.e2))
    if not np.isfinite(half).all():  # an open orbit is its own mean
        return np.array(starts.parts())
    first, last = flight.at_time(point.time + half[-1] * np.array([-1, 1])).theta
    theta, halves = nodes_between(flight.edges(first, last))
    flown = flight.nudged(point.theta, np.concatenate([[first], theta.ravel(), [last]]))
    times = flown.radius**2 / np.sqrt(flown.p) * np.pad((halves * WEIGHTS).ravel(), 1)
    # A nudge moves the ends of the span, so the two end points stand for the time gained or lost.
    times[:, 0] = flown.time[:, 0] - (starts.time - half)
    times[:, -1] = starts.time + half - flown.time[:, -1]
    axis, eccentricity, normal = averaged_shape(1.0, flown.state(), times)
    frame = turned_onto(starts.frame, normal)
    f, g = (dot(eccentricity, way) for way in axes(frame)[:2])
    return np.array([axis * (1 - f * f - g * g), f, g, *frame, starts.time])


def _apses(flight: Flight, first: float, last: float) -> Array:
    """Return the angles of the lowest periapsis and the highest apoapsis between two, or NaN."""
    theta = np.sort(np.append(nodes_between(flight.edges(first, last))[0], [first, last]))
    climb = flight.at(theta).radial_speed
    k = np.flatnonzero(climb[:-1] * climb[1:] < 0)
    if not k.size:
        return np.full(2, math.nan)
    # The chord's root, and one more step along the same chord.
    run = (theta[k + 1] - theta[k]) / (climb[k + 1] - climb[k])
    apses = theta[k] - run * climb[k]
    apses = np.clip(apses - run * flight.at(apses).radial_speed, theta[k], theta[k + 1])
    radii = flight.at(apses).radius
    return np.array(
        [
            apses[own][np.argmin(way * radii[own])] if (own := way * run > 0).any() else math.nan
            for way in (1, -1)
        ]
    )


def _corrected(point: Point, corrections: list[Value]) -> Point:
    parts = [part + change for part, change in zip(point.parts(), corrections, strict=True)]
    return point.with_parts(parts, point.theta)
