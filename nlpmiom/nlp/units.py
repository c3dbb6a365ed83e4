"""The NLP's units, in which the body's gravitational parameter is one."""

import math

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.conics.point import Point
from nlpmiom.astro.conics.quaternion import plane_frame


class Units:
    """The units of length, speed and time.

    Attributes:
        named: The size of the unit in each of those that an exported model names.
    """

    def __init__(self, mu_km3_s2: float, length_km: float) -> None:
        self.length_km, self.speed_km_s = length_km, math.sqrt(mu_km3_s2 / length_km)
        self.time_s = length_km / self.speed_km_s
        self.named = {"": 1.0, "rad": 1.0, "s": self.time_s}
        self.named |= {"km/s": self.speed_km_s, "1/km": 1 / length_km}

    def point(self, elements: Elements) -> Point:
        """Return the point that has these elements at time zero."""
        e, argument = elements.eccentricity, elements.arg_periapsis
        return Point(
            p=elements.semi_latus_km / self.length_km,
            f=e * math.cos(argument),
            g=e * math.sin(argument),
            frame=tuple(map(float, plane_frame(elements.raan, elements.inclination))),
            theta=argument + elements.true_anomaly,
            time=0.0,
        )

    def position_km(self, point: Point, ahead: Value = 0) -> list[Value]:
        """Return a point's inertial position or, at the same radius, that an angle ahead of it."""
        radius_km = point.radius * self.length_km
        return [radius_km * part for part in point.direction(ahead)]

    def state(self, point: Point) -> Array:
        """Return a numeric point's position and velocity (6, ...), in km and km/s."""
        return np.asarray((point.state().T * np.repeat([self.length_km, self.speed_km_s], 3)).T)
