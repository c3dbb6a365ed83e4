"""Coasts of osculating elements: Gauss's equations by the classical Runge-Kutta method in theta.

Differentiating twice through days of steps would take seconds an iteration. So in the NLP a coast
is integrated only between each burn and an *anchor* close to it. From anchor to anchor it is the
secular drift, plus the full integration's difference from that, to first order in the elements.
With the anchors on the burns this is exact in value and slope, and the solver moves them there.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conic import whole_turns
from nlpmiom.astro.point import PART_COUNT, PART_NAMES, Point
from nlpmiom.dynamics.gauss import ScaledForces
from nlpmiom.nlp.builder import NlpBuilder
from nlpmiom.nlp.coasting import Leg, SecularCoasting

_NUDGE = 1e-6  # of each element, for a forward difference
_MEAN_NUDGE = 1e-3  # of theta, likewise
_JUMP = 1e3  # a slope above this is an apsis that came or went between two nudges
_STEPS_PER_CALL = 64  # to CasADi, each of which has a fixed cost
_TIME_CORRECTIONS = 3  # each gains a factor of the perturbation's strength
_NO_PERIAPSIS, _NO_APOAPSIS = 0.0, 1e3  # values of 1 / r that are within any floor and ceiling


class IntegratedCoasting(SecularCoasting):
    """Coasts under the forces' whole acceleration. This is the model of the final solve."""

    max_theta_step = 0.35  # one Runge-Kutta step is good for this far from an anchor
    max_hodograph_step = 2e-3  # and the first-order expansion for this far

    def __init__(self, forces: ScaledForces, steps_per_turn: int) -> None:
        self.steps_per_turn, self._gauss = steps_per_turn, forces
        self._secular, self._kepler = SecularCoasting(forces), SecularCoasting()

    def coast(self, point: Point, theta: Value, turns: Value = None) -> Point:
        end = self._integrate(point, theta).select(-1)
        return Point.from_parts([float(part) for part in end.parts()], theta)

    def at_time(self, point: Point, time: Value) -> Point:
        found = self.coast(point, self._secular.at_time(point, time).theta)
        for _ in range(_TIME_CORRECTIONS):
            found = self.coast(found, self._kepler.at_time(found, time).theta)
        return found

    def sweep_range(self, point: Point, theta: float) -> tuple[float, float]:
        return -math.inf, math.inf

    def leg(self, builder: NlpBuilder, name: str, point: Point, theta: Value) -> Leg:
        size = 3 + _expansion_size(PART_COUNT + 2)
        first_anchor, last_anchor, turns, *expansion = builder.parameter(name, size)
        anchor = self._hop(point, first_anchor)
        *corrections, nearest, farthest = _expanded(expansion, anchor)
        end = _corrected(self._secular.coast(anchor, last_anchor, turns), corrections)
        return Leg(self._hop(end, theta), nearest, farthest)

    def leg_values(self, point: Point, theta: float) -> Value:
        turns = whole_turns(point, theta)

        def corrections(start: Point) -> Array:
            steps, drifted = self._integrate(start, theta), self._secular.coast(start, theta, turns)
            return np.append(
                np.subtract(steps.select(-1).parts(), drifted.parts()), _extremes(steps)
            )

        return [point.theta, theta, turns, *self._expansion(corrections, point)]

    def approximate_coast(
        self, builder: NlpBuilder, name: str, point: Point, theta: Value
    ) -> Point:
        turns, *corrections = builder.parameter(name, 1 + PART_COUNT)
        return _corrected(self._secular.coast(point, theta, turns), corrections)

    def approximate_coast_values(self, point: Point, theta: float) -> Value:
        true, drifted = (model.coast(point, theta).parts() for model in (self, self._secular))
        return [whole_turns(point, theta), *np.subtract(true, drifted)]

    def mean(self, builder: NlpBuilder, name: str, point: Point) -> Point:
        theta, *rest = builder.parameter(name, 1 + PART_COUNT + _expansion_size(PART_COUNT))
        slopes, expansion = rest[:PART_COUNT], rest[PART_COUNT:]
        anchor = self._hop(point, theta)
        mean = self._drifted_to(_corrected(anchor, _expanded(expansion, anchor)), point.time)
        mean = _corrected(mean, [slope * (point.theta - theta) for slope in slopes])
        return mean._replace(theta=point.theta, time=point.time)

    def mean_values(self, point: Point) -> Value:
        # What the secular rates miss of the mean orbit's change along the coast, such as a decay.
        ahead = self.coast(point, point.theta + _MEAN_NUDGE)
        drifted, true = (
            self._drifted_to(Point.from_parts(self._average(p), p.theta), ahead.time).parts()
            for p in (point, ahead)
        )
        expansion = self._expansion(lambda p: self._average(p) - p.parts(), point)
        return [point.theta, *np.subtract(true, drifted) / _MEAN_NUDGE, *expansion]

    def _drifted_to(self, mean: Point, time: Value) -> Point:
        return self._gauss.drifted(mean, time - mean.time)

    def _average(self, point: Point) -> Array:
        """Return the parts averaged over time, for the revolution that is centred on the point."""
        start = self.coast(point, point.theta - TURN / 2)
        steps = self._integrate(start, point.theta + TURN / 2)
        weights = steps.radius**2 / np.sqrt(steps.p)  # the time spent at each angle
        weights[[0, -1]] /= 2
        rows = [steps.p / (1 - steps.e2), steps.f, steps.g, *steps.frame, steps.time]
        a, f, g, *frame, time = np.average(rows, axis=1, weights=weights)
        return np.array(
            [a * (1 - f * f - g * g), f, g, *np.divide(frame, np.linalg.norm(frame)), time]
        )

    def _expansion(self, function: Callable[[Point], Array], point: Point) -> Array:
        """Return the point's parts, then each output of a function with its slopes by them."""
        centre, value = np.array(point.parts(), dtype=float), function(point)
        nudged = [
            value
            if name == "time" and self._gauss.model.steady
            else function(Point.from_parts(centre + _NUDGE * axis, point.theta))
            for name, axis in zip(PART_NAMES, np.eye(PART_COUNT), strict=True)
        ]
        slopes = (np.array(nudged) - value) / _NUDGE
        slopes[np.abs(slopes) > _JUMP] = 0
        return np.concatenate([centre, np.vstack([value, slopes]).T.ravel()])

    def _hop(self, point: Point, theta: Value) -> Point:
        """Return the symbolic point at a nearby angle: from a burn to its anchor, or back."""
        state = self._step(ca.vertcat(*point.parts(), point.theta, theta - point.theta))
        return Point.from_parts(ca.vertsplit(state[:PART_COUNT]), theta)

    def _integrate(self, point: Point, theta: float) -> Point:
        """Return the numeric points at every step of a coast, both ends included."""
        swept = theta - point.theta
        if not math.isfinite(swept):
            return Point.from_table(np.full((PART_COUNT + 1, 1), math.nan))
        calls = max(math.ceil(self.steps_per_turn * abs(swept) / TURN / _STEPS_PER_CALL), 1)
        step = swept / (calls * _STEPS_PER_CALL)
        columns = [np.array([[*point.parts(), point.theta, step]], dtype=float).T]
        for _ in range(calls):
            columns.append(self._steps(columns[-1][:, -1]).full())
        return Point.from_table(np.hstack(columns)[:-1])

    @cached_property
    def _steps(self) -> Any:
        return self._step.mapaccum(_STEPS_PER_CALL)

    @cached_property
    def _step(self) -> Any:
        """One Runge-Kutta step, as a function of a point's parts, its theta and the step's size."""
        state = ca.SX.sym("state", PART_COUNT + 2)
        y, theta, size = ca.vertsplit(state, [0, PART_COUNT, PART_COUNT + 1, PART_COUNT + 2])

        def slope(parts: Any, angle: Any) -> Any:
            point = Point.from_parts(ca.vertsplit(parts), angle)
            return ca.vertcat(*self._gauss.element_rates(point))

        k1 = slope(y, theta)
        k2 = slope(y + size / 2 * k1, theta + size / 2)
        k3 = slope(y + size / 2 * k2, theta + size / 2)
        k4 = slope(y + size * k3, theta + size)
        ahead = ca.vertcat(y + size / 6 * (k1 + 2 * (k2 + k3) + k4), theta + size, size)
        return ca.Function("step", [state], [ca.cse(ahead)])


def _extremes(steps: Point) -> list[float]:
    """Return the highest peak and the lowest trough of 1 / r between the first and last step."""
    size = (steps.theta[-1] - steps.theta[0]) / max(len(steps.theta) - 1, 1)
    inverse, slope = 1 / steps.radius, -steps.radial_speed / np.sqrt(steps.p) * size
    k = np.flatnonzero(slope[:-1] * slope[1:] < 0)
    share = slope[k] / (slope[k] - slope[k + 1])
    # The cubic through both ends' values and slopes, where the slope's chord crosses zero.
    rise = inverse[k + 1] - inverse[k]
    bend = (1 - share) * (slope[k] - rise) - share * (slope[k + 1] - rise)
    turning = inverse[k] + share * rise + share * (1 - share) * bend
    peaks = slope[k] > 0
    return [turning[peaks].max(initial=_NO_PERIAPSIS), turning[~peaks].min(initial=_NO_APOAPSIS)]


def _expansion_size(outputs: int) -> int:
    return PART_COUNT + outputs * (1 + PART_COUNT)


def _expanded(expansion: list[Value], point: Point) -> list[Value]:
    """Evaluate at a symbolic point what `IntegratedCoasting._expansion` returned."""
    centre, terms = ca.vertcat(*expansion[:PART_COUNT]), ca.vertcat(*expansion[PART_COUNT:])
    offsets = ca.vertcat(1, ca.vertcat(*point.parts()) - centre)
    return list(ca.vertsplit(ca.reshape(terms, 1 + PART_COUNT, -1).T @ offsets))


def _corrected(point: Point, corrections: list[Value]) -> Point:
    parts = [part + change for part, change in zip(point.parts(), corrections, strict=True)]
    return Point.from_parts(parts, point.theta)
