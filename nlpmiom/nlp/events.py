"""Points on a coast at given times: burns, uplinks, cutoffs, tracking and path constraints."""

import math
from typing import NamedTuple

from nlpmiom.astro.algebra import Value
from nlpmiom.astro.conics.point import Point
from nlpmiom.nlp.motion.coasting import Leg
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.builder import Filling, NlpBuilder


class Event(NamedTuple):
    """The names of one such point in the NLP. Its angle is a variable, which its time fixes."""

    coast: str  # the parameter of the coast that leads to it
    angle: str  # the variable
    timing: str  # the constraint on its time
    way: int = 0  # with 1 or -1, the variable is the angle after or before the coast's origin
    brief: bool = False  # whether it only has to say what is in view, a short way from the origin

    def declare(
        self, scaled: ScaledProblem, builder: NlpBuilder, origin: Point, time: Value
    ) -> Leg:
        """Declare the coast from an origin to a time, which may be earlier than the origin's."""
        coasting, theta = scaled.motion.coasting, builder.variable(self.angle, "rad")
        if self.way:
            theta = origin.theta + self.way * theta
        else:
            builder.constraint(f"{self.coast}_angle", theta - origin.theta, "rad")
        if self.brief:
            leg = Leg(coasting.approximate_coast(builder, self.coast, origin, theta), None, None)
        else:
            leg = coasting.leg(builder, self.coast, origin, theta)
        late = self.way * (leg.end.time - time) if self.way else time - leg.end.time
        builder.constraint(self.timing, late, "s", scaled.time_scale)
        return leg

    def fill(
        self,
        scaled: ScaledProblem,
        origin: Point,
        theta: float,
        filling: Filling,
        reach: float = math.inf,
    ) -> None:
        """Start the event at an angle, from which it may move by `reach`."""
        coasting, (values, bounds) = scaled.motion.coasting, filling
        parameter = coasting.approximate_coast_values if self.brief else coasting.leg_values
        values[self.coast] = parameter(origin, theta)
        values[self.angle] = self.way * (theta - origin.theta) if self.way else theta
        if not self.way:
            step = min(coasting.max_theta_step, reach)
            bounds[self.angle] = (theta - step, theta + step)
            bounds[f"{self.coast}_angle"] = coasting.sweep_range(origin, theta)

    def fill_at(self, scaled: ScaledProblem, origin: Point, time: float, filling: Filling) -> float:
        """Start the event at a time, and return its angle."""
        point = origin if time == origin.time else scaled.motion.coasting.at_time(origin, time)
        self.fill(scaled, origin, point.theta, filling)
        return float(point.theta)


def arc_to(coast: str, end: str) -> Event:
    """Return the event `end`, which a coast of any length leads to."""
    return Event(coast, f"{end}_theta", f"{coast}_kepler")
