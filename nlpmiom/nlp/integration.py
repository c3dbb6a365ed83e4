"""Osculating elements under J2: Gauss's equations by the classical Runge-Kutta method in theta.

Differentiating twice through days of steps would take seconds an iteration. So in the NLP a coast
is integrated only between each burn and an anchor close to it. From anchor to anchor it is the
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
from nlpmiom.astro.conic import Point, whole_turns
from nlpmiom.astro.oblate import as_list, as_point, drifted, rates
from nlpmiom.nlp.gravity import Gravity, Leg
from nlpmiom.nlp.ledger import Ledger

_NUDGE = 1e-6
_RUN = 64  # steps in one call to CasADi
_NO_APSIS = (0.0, 1e3)  # values of 1 / r that are within any floor and ceiling


class IntegratedGravity(Gravity):
    reach = 0.35
    leeway = 2e-3

    def __init__(self, oblateness: float, pole: list[float], steps_per_turn: int) -> None:
        super().__init__(oblateness, pole)
        self.steps_per_turn, self._secular = steps_per_turn, Gravity(oblateness, pole)

    def coast(self, point: Point, theta: Value, turns: Value = None) -> Point:
        return as_point(self._path(point, theta)[:8, -1].tolist(), theta)

    def at_time(self, point: Point, time: Value) -> Point:
        found = self.coast(point, self._secular.at_time(point, time).theta)
        for _ in range(3):
            found = self.coast(found, Gravity(0.0, self.pole).at_time(found, time).theta)
        return found

    def sweep_range(self, point: Point, theta: float) -> tuple[float, float]:
        return -math.inf, math.inf

    def leg(self, ledger: Ledger, name: str, point: Point, theta: Value) -> Leg:
        first, last, turns, *expansion = ledger.parameter(name, 3 + 8 + 10 * 9)
        anchor = self._hop(point, first)
        drift = [*as_list(self._secular.coast(anchor, last, turns)), 0, 0]
        values = [a + b for a, b in zip(drift, _expanded(expansion, anchor), strict=True)]
        return Leg(self._hop(as_point(values, last), theta), *values[8:])

    def leg_values(self, point: Point, theta: float) -> Value:
        turns = whole_turns(point, theta)

        def difference(start: Point) -> Array:
            path = self._path(start, theta)
            drift = as_list(self._secular.coast(start, theta, turns))
            return np.array([*(path[:8, -1] - drift), *_extremes(path)])

        return [point.theta, theta, turns, *_expansion(difference, point)]

    def glance(self, ledger: Ledger, name: str, point: Point, theta: Value) -> Point:
        turns, *difference = ledger.parameter(name, 9)
        drift = as_list(self._secular.coast(point, theta, turns))
        return as_point([a + b for a, b in zip(drift, difference, strict=True)], theta)

    def glance_values(self, point: Point, theta: float) -> Value:
        true, drift = (as_list(model.coast(point, theta)) for model in (self, self._secular))
        return [whole_turns(point, theta), *np.subtract(true, drift)]

    def mean(self, ledger: Ledger, name: str, point: Point) -> Point:
        theta, *expansion = ledger.parameter(name, 1 + 8 + 8 * 9)
        anchor = self._hop(point, theta)
        changes = zip(as_list(anchor), _expanded(expansion, anchor), strict=True)
        mean = as_point([value + change for value, change in changes], theta)
        return drifted(mean, point.time - mean.time, self.oblateness, self.pole)

    def mean_values(self, point: Point) -> Value:
        return [point.theta, *_expansion(lambda p: self._average(p) - as_list(p), point)]

    def _average(self, point: Point) -> Array:
        """Over time, for the revolution around the point; so its time is that of the middle."""
        back, ahead = (self._path(point, point.theta + way * TURN / 2) for way in (-1, 1))
        path = np.hstack([back[:, :0:-1], ahead])
        samples = as_point(list(path), path[8])
        weights = samples.radius**2 / np.sqrt(samples.p)
        weights[[0, -1]] /= 2
        columns = [samples.p / (1 - samples.e2), *path[1:8]]
        a, f, g, *frame, time = np.average(columns, axis=1, weights=weights)
        return np.array(
            [a * (1 - f * f - g * g), f, g, *np.divide(frame, np.linalg.norm(frame)), time]
        )

    def _hop(self, point: Point, theta: Value) -> Point:
        """From a burn to its anchor, or back."""
        state = ca.vertcat(*as_list(point), point.theta, (theta - point.theta) / 2)
        return as_point(ca.vertsplit(self._step(self._step(state))), theta)

    def _path(self, point: Point, theta: float) -> Array:
        """One column for each step: the point, theta and the step's size."""
        swept = theta - point.theta
        if not math.isfinite(swept):
            return np.full((10, 1), math.nan)
        runs = max(math.ceil(self.steps_per_turn * abs(swept) / TURN / _RUN), 1)
        columns = [np.array([[*as_list(point), point.theta, swept / (runs * _RUN)]], dtype=float).T]
        for _ in range(runs):
            columns.append(self._run(columns[-1][:, -1]).full())
        return np.hstack(columns)

    @cached_property
    def _run(self) -> Any:
        return self._step.mapaccum(_RUN)

    @cached_property
    def _step(self) -> Any:
        state = ca.SX.sym("state", 10)
        y, theta, size = state[:8], state[8], state[9]

        def slope(values: Any, angle: Any) -> Any:
            point = as_point(ca.vertsplit(values), angle)
            return ca.vertcat(*rates(point, self.oblateness, self.pole))

        k1 = slope(y, theta)
        k2 = slope(y + size / 2 * k1, theta + size / 2)
        k3 = slope(y + size / 2 * k2, theta + size / 2)
        k4 = slope(y + size * k3, theta + size)
        ahead = ca.vertcat(y + size / 6 * (k1 + 2 * (k2 + k3) + k4), theta + size, size)
        return ca.Function("step", [state], [ca.cse(ahead)])


def _extremes(path: Array) -> list[float]:
    """The highest peak and lowest trough of 1 / r between the ends, from the slopes around them."""
    points = as_point(list(path), path[8])
    inverse, slope = 1 / points.radius, -points.speeds[0] / np.sqrt(points.p) * path[9]
    k = np.flatnonzero(slope[:-1] * slope[1:] < 0)
    share = slope[k] / (slope[k] - slope[k + 1])
    # The cubic through both ends' values and slopes, where the slope's chord crosses zero.
    rise = inverse[k + 1] - inverse[k]
    bend = (1 - share) * (slope[k] - rise) - share * (slope[k + 1] - rise)
    turning = inverse[k] + share * rise + share * (1 - share) * bend
    peaks = slope[k] > 0
    return [turning[peaks].max(initial=_NO_APSIS[0]), turning[~peaks].min(initial=_NO_APSIS[1])]


def _expansion(function: Callable[[Point], Array], point: Point) -> Array:
    """The point, then for each output of the function its value and its eight slopes there."""
    centre, value = np.array(as_list(point), dtype=float), function(point)
    nudged = [function(as_point(centre + _NUDGE * axis, point.theta)) for axis in np.eye(8)[:7]]
    slopes = (np.array([*nudged, value]) - value) / _NUDGE  # gravity does not change with time
    slopes[np.abs(slopes) > 1e3] = 0  # an apsis that came or went
    return np.concatenate([centre, np.vstack([value, slopes]).T.ravel()])


def _expanded(expansion: list[Value], point: Point) -> list[Value]:
    offsets = ca.vertcat(1, ca.vertcat(*as_list(point)) - ca.vertcat(*expansion[:8]))
    return list(ca.vertsplit(ca.reshape(ca.vertcat(*expansion[8:]), 9, -1).T @ offsets))
