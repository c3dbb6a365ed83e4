"""How a coast is carried from one angle to the next, on numbers and in the NLP."""

import math
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Value, wrap
from nlpmiom.astro.conics.conic import apsis_inverse_radius, flight_time, whole_turns
from nlpmiom.astro.conics.point import Point
from nlpmiom.dynamics.gauss import ScaledForces
from nlpmiom.nlp.motion.quadrature import MOST_ITERATIONS
from nlpmiom.nlp.symbolic.builder import NlpBuilder

# Kepler's equation is singular a whole turn from the schedule's count of turns.
_REGULAR_SWEEP = TURN - 0.05
_DRIFT_SHARE = 0.04  # the most that perturbations change the mean motion, which sizes a bracket
_NEWTON_TOLERANCE = 1e-11


class Leg(NamedTuple):
    """A coast's end, and values of 1 / r that reach its extremes if they lie between its ends."""

    end: Point
    nearest: Value
    farthest: Value


class SecularCoasting:
    """Conic arcs of mean elements, which drift under `forces`. This is the model that is searched.

    A method that takes a builder declares a parameter there. The value of that parameter for a
    given schedule comes from the method of the same name with `_values` added.

    Attributes:
        steps_per_turn: The least of the integrator's nodes in a revolution, or 0 with none.
        max_theta_step: How far in theta one solve may move a burn before the model fails.
        max_hodograph_step: The same for each part of a burn's hodograph.
    """

    steps_per_turn = 0
    max_theta_step = math.inf
    max_hodograph_step = math.inf

    def __init__(self, forces: ScaledForces | None = None) -> None:
        self._forces = forces

    def coast(self, point: Point, theta: Value, turns: Value = None) -> Point:
        """Return the point at an angle. Symbols need `turns`, as `flight_time` takes it."""
        return self.drift(point, theta, whole_turns(point, theta) if turns is None else turns)

    def drift(self, point: Point, theta: Value, turns: Value, brief: bool = False) -> Point:
        """Return the point at an angle by the secular rates. A `brief` arc shows no decay."""
        time = flight_time(point, theta, turns)
        if self._forces:
            return self._forces.drifted(point, time, brief)._replace(theta=theta)
        return point._replace(theta=theta, time=point.time + time)

    def sweep_range(self, point: Point, theta: float) -> tuple[float, float]:
        """Return the range of angles that a coast with this one's schedule may sweep."""
        whole = TURN * whole_turns(point, theta)
        return whole - _REGULAR_SWEEP, whole + _REGULAR_SWEEP

    def leg(self, builder: NlpBuilder, name: str, point: Point, theta: Value) -> Leg:
        """Write a coast into the NLP."""
        extremes = (apsis_inverse_radius(point, theta, sign) for sign in (1, -1))
        return Leg(self.coast(point, theta, builder.parameter(name)), *extremes)

    def leg_values(self, point: Point, theta: float) -> Value:
        """Return the value of the parameter that `leg` declares."""
        return whole_turns(point, theta)

    def approximate_coast(
        self, builder: NlpBuilder, name: str, point: Point, theta: Value
    ) -> Point:
        """Write into the NLP a short coast that only has to say what is in view at its end."""
        return self.drift(point, theta, builder.parameter(name), brief=True)

    def approximate_coast_values(self, point: Point, theta: float) -> Value:
        """Return the value of the parameter that `approximate_coast` declares."""
        return whole_turns(point, theta)

    def mean(self, builder: NlpBuilder, name: str, point: Point) -> Point:
        """Write a point's mean elements into the NLP. In this model they are the point's own."""
        return point

    def mean_values(self, point: Point) -> Value:
        """Return the value of the parameter that `mean` declares, if it declares one."""
        return None

    def at_time(self, point: Point, time: Value) -> Point:
        """Return the numeric point at a time, by Newton's method within a shrinking bracket."""
        # An ellipse is within a turn of its mean motion, and a hyperbola between its asymptotes.
        closed, turns = point.e2 < 1, (time - point.time) / point.period
        periapsis = point.theta - wrap(point.theta - np.arctan2(point.g, point.f))
        centre = np.where(closed, point.theta + TURN * turns, periapsis)
        asymptote = np.arccos(-1 / np.sqrt(np.maximum(point.e2, 1))) - 1e-9
        width = np.where(closed, TURN * (1 + _DRIFT_SHARE * np.abs(turns)), asymptote)
        low, high = centre - width, centre + width
        theta = centre[()]
        for _ in range(MOST_ITERATIONS):
            found = self.coast(point, theta)
            late = found.time - time
            step = late * np.sqrt(found.p) / found.radius**2
            if not np.any(np.abs(step) > _NEWTON_TOLERANCE * (1 + np.abs(theta))):
                break
            low, high = np.where(late > 0, low, theta), np.where(late > 0, theta, high)
            inside = (low <= theta - step) & (theta - step <= high)
            theta = np.where(inside, theta - step, (low + high) / 2)[()]
        return found
