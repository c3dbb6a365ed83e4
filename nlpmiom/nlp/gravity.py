"""How a coast is carried from one angle to the next, on numbers and in the NLP."""

import math
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Value, wrap
from nlpmiom.astro.conic import Point, apsis_reach, flight_time, whole_turns
from nlpmiom.astro.oblate import drifted
from nlpmiom.nlp.ledger import Ledger

# Kepler's equation is singular a whole turn from the schedule's count of turns.
_LEEWAY = TURN - 0.05


class Leg(NamedTuple):
    """A coast's end, and values of 1 / r that reach its extremes if they lie between its ends."""

    end: Point
    nearest: Value
    farthest: Value


class Gravity:
    """Conic arcs. With J2 they carry mean elements, which drift: the model that is searched.

    A method that takes a ledger declares a parameter there, whose value for a given schedule comes
    from the method of the same name with `_values` added.
    """

    steps_per_turn = 0  # of the integrator, where there is one
    reach = math.inf  # how far in theta a burn may move from where its schedule has it
    leeway = math.inf  # and how far its hodograph

    def __init__(self, oblateness: float, pole: list[float]) -> None:
        self.oblateness, self.pole = oblateness, pole

    def coast(self, point: Point, theta: Value, turns: Value = None) -> Point:
        time = flight_time(point, theta, whole_turns(point, theta) if turns is None else turns)
        if self.oblateness:
            return drifted(point, time, self.oblateness, self.pole)._replace(theta=theta)
        return point._replace(theta=theta, time=point.time + time)

    def sweep_range(self, point: Point, theta: float) -> tuple[float, float]:
        """The angles that a coast with this one's schedule may sweep."""
        whole = TURN * whole_turns(point, theta)
        return whole - _LEEWAY, whole + _LEEWAY

    def leg(self, ledger: Ledger, name: str, point: Point, theta: Value) -> Leg:
        reach = (apsis_reach(point, theta, sign) for sign in (1, -1))
        return Leg(self.coast(point, theta, ledger.parameter(name)), *reach)

    def leg_values(self, point: Point, theta: float) -> Value:
        return whole_turns(point, theta)

    def glance(self, ledger: Ledger, name: str, point: Point, theta: Value) -> Point:
        """A coast that only has to say what is in view at its end."""
        return self.coast(point, theta, ledger.parameter(name))

    def glance_values(self, point: Point, theta: float) -> Value:
        return whole_turns(point, theta)

    def mean(self, ledger: Ledger, name: str, point: Point) -> Point:
        return point

    def mean_values(self, point: Point) -> Value:
        return None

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
