"""How a coast is carried from one angle to the next, on numbers or on symbols."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from nlpmiom.astro.algebra import TURN, Value, maximum, sqrt, wrap
from nlpmiom.astro.conic import Point, apsis_reach, flight_time, whole_turns
from nlpmiom.astro.oblate import as_list, as_point, drifted, rates


class Leg(NamedTuple):
    """A coast's end, and values of 1 / r that reach its extremes if they lie between its ends."""

    end: Point
    nearest: Value
    farthest: Value


class Gravity:
    """Conic arcs. With J2 they carry mean elements, which drift: the model that is searched."""

    steps_per_turn = 0

    def __init__(self, oblateness: float, pole: list[float]) -> None:
        self.oblateness, self.pole = oblateness, pole

    def span(self, point: Point, theta: Value) -> Value:
        """The number that a schedule fixes for this coast: its whole turns."""
        return whole_turns(point, theta)

    def coast(self, point: Point, theta: Value, span: Value = None) -> Point:
        time = flight_time(point, theta, self.span(point, theta) if span is None else span)
        if self.oblateness:
            return drifted(point, time, self.oblateness, self.pole)._replace(theta=theta)
        return point._replace(theta=theta, time=point.time + time)

    def leg(self, point: Point, theta: Value, span: Value) -> Leg:
        reach = (apsis_reach(point, theta, sign) for sign in (1, -1))
        return Leg(self.coast(point, theta, span), *reach)

    def mean(self, point: Point) -> Point:
        return point

    def at_time(self, point: Point, time: Value) -> Point:
        """The numeric point at a time, by Newton's method within a shrinking bracket."""
        # An ellipse is within a turn of its mean motion, and a hyperbola between its asymptotes.
        closed, turns = point.e2 < 1, (time - point.time) / point.period
        periapsis = point.theta - wrap(point.theta - np.arctan2(point.g, point.f))
        centre = np.where(closed, point.theta + TURN * turns, periapsis)
        asymptote = np.arccos(-1 / np.sqrt(np.maximum(point.e2, 1))) - 1e-9
        width = np.where(closed, TURN * (1 + 0.02 * np.abs(turns)), asymptote)
        low, high = centre - width, centre + width
        theta = centre[()]
        for _ in range(60):
            found = self.coast(point, theta)
            late = found.time - time
            step = late * np.sqrt(found.p) / found.radius**2
            if not np.any(np.abs(step) > 1e-11 * (1 + np.abs(theta))):
                break
            low, high = np.where(late > 0, low, theta), np.where(late > 0, theta, high)
            inside = (low <= theta - step) & (theta - step <= high)
            theta = np.where(inside, theta - step, (low + high) / 2)[()]
        return found


class IntegratedGravity(Gravity):
    """Osculating elements under J2, by the classical Runge-Kutta method in theta."""

    def __init__(self, oblateness: float, pole: list[float], steps_per_turn: int, unrolled: bool) -> None:
        super().__init__(oblateness, pole)
        self.steps_per_turn, self.unrolled = steps_per_turn, unrolled
        self._runs: dict[int, Any] = {}

    def span(self, point: Point, theta: Value) -> int:
        """The number of steps, with room for the coast to grow."""
        return math.ceil(self.steps_per_turn * (abs(theta - point.theta) + 0.3) / TURN)

    def coast(self, point: Point, theta: Value, span: Value = None) -> Point:
        return self.leg(point, theta, self.span(point, theta) if span is None else span).end

    def leg(self, point: Point, theta: Value, span: Value) -> Leg:
        inverse = 1 / point.radius
        start = ca.vertcat(*as_list(point), point.theta, (theta - point.theta) / span, inverse, inverse)
        if span not in self._runs:
            # As one call, the steps are differentiated once instead of thousands of times.
            state = ca.MX.sym("state", 12)
            run, options = self._step.fold(span), {"never_inline": not self.unrolled}
            self._runs[span] = ca.Function("coast", [state], [run(state)], options)
        end = self._runs[span](start)
        values = end.elements() if isinstance(end, ca.DM) else ca.vertsplit(end)
        return Leg(as_point(values, theta), values[10], values[11])

    @cached_property
    def _step(self) -> Any:
        """One step of: the point, theta, the step size, and the extremes of 1 / r so far."""
        state = ca.SX.sym("state", 12)
        y, theta, size, nearest, farthest = state[:8], *ca.vertsplit(state[8:])

        def slope(values: Any, angle: Any) -> Any:
            point = as_point(ca.vertsplit(values), angle)
            return ca.vertcat(*rates(point, self.oblateness, self.pole))

        middle, last = theta + size / 2, theta + size
        k1 = slope(y, theta)
        k2 = slope(y + size / 2 * k1, middle)
        k3 = slope(y + size / 2 * k2, middle)
        k4 = slope(y + size * k3, last)
        ahead = y + size / 6 * (k1 + 2 * (k2 + k3) + k4)
        ends = as_point(ca.vertsplit(y), theta), as_point(ca.vertsplit(ahead), last)
        inverse = [1 / end.radius for end in ends]
        climb = [-end.speeds[0] / sqrt(end.p) * size for end in ends]

        def peak(sign: int) -> Value:
            """Of the parabola with these end slopes, which is no higher than the ends elsewhere."""
            up, down = maximum(sign * climb[0], 0), maximum(-sign * climb[1], 0)
            return sign * inverse[0] + up * up / (2 * (up + down) + 1e-14)

        extremes = maximum(nearest, peak(1)), -maximum(-farthest, peak(-1))
        result = ca.cse(ca.vertcat(ahead, last, size, *extremes))
        return ca.Function("step", [state], [result])

    def mean(self, point: Point) -> Point:
        """The average in time over the revolution around the point, drifted to the point's time."""
        count, samples = 16, [(point, 1.0)]
        for sign in (-1, 1):
            sample = point
            for k in range(1, count + 1):
                sample = self.coast(sample, point.theta + sign * k * TURN / (2 * count), 1)
                samples.append((sample, 0.5 if k == count else 1.0))
        totals, whole = [0.0] * 8, 0.0
        for sample, share in samples:
            weight = share * sample.radius * sample.radius / sqrt(sample.p)
            values = [sample.p / (1 - sample.e2), *as_list(sample)[1:]]
            totals = [total + weight * value for total, value in zip(totals, values, strict=True)]
            whole = whole + weight
        found = as_point([total / whole for total in totals], point.theta)
        length = sqrt(sum(part * part for part in found.frame))
        found = found._replace(p=found.p * (1 - found.e2), frame=[q / length for q in found.frame])
        return drifted(found, point.time - found.time, self.oblateness, self.pole)

    def at_time(self, point: Point, time: Value) -> Point:
        found = self.coast(point, Gravity(self.oblateness, self.pole).at_time(point, time).theta)
        for _ in range(3):
            found = self.coast(found, Gravity(0.0, self.pole).at_time(found, time).theta)
        return found
