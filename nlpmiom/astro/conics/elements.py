"""Classical elements and states. A state is position (km) then velocity (km/s), six numbers."""

import math
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, unit
from nlpmiom.astro.frames import turn_about_x, turn_about_z

# Below this, an eccentricity or the sine of an inclination is rounding error.
NEGLIGIBLE = 1e-11


class Elements(NamedTuple):
    """The classical elements of an orbit, with angles in radians.

    The node of an equatorial orbit is the x axis, and the periapsis of a circular one is its node.
    """

    semi_major_axis_km: float
    eccentricity: float
    inclination: float
    raan: float
    arg_periapsis: float
    true_anomaly: float

    @property
    def periapsis_km(self) -> float:
        """The least distance from the body's centre."""
        return self.semi_major_axis_km * (1 - self.eccentricity)

    @property
    def apoapsis_km(self) -> float:
        """The greatest distance from the body's centre."""
        return self.semi_major_axis_km * (1 + self.eccentricity)

    @property
    def semi_latus_km(self) -> float:
        """The semi-latus rectum, p."""
        return self.periapsis_km * (1 + self.eccentricity)

    @property
    def normal(self) -> Array:
        """The unit vector along the angular momentum."""
        return self.node_axes[:, 2]

    @property
    def node_axes(self) -> Array:
        """A matrix whose columns are the ascending node, a quarter turn on, and the normal."""
        return turn_about_z(self.raan) @ turn_about_x(self.inclination)

    @property
    def periapsis_axes(self) -> Array:
        """A matrix whose columns are the periapsis, a quarter turn on from it, and the normal."""
        return self.node_axes @ turn_about_z(self.arg_periapsis)

    def rotated(self, rotation: Array) -> "Elements":
        """Return the elements of the same orbit in other axes; `rotation` takes vectors there."""
        if np.array_equal(rotation, np.eye(3)):
            return self
        periapsis, _, normal = (rotation @ self.periapsis_axes).T
        # A unit eccentricity vector keeps the line that a circle's anomaly is counted from.
        turned = elements_from_shape(Shape(self.semi_major_axis_km, periapsis, normal), periapsis)
        return turned._replace(eccentricity=self.eccentricity, true_anomaly=self.true_anomaly)


class Shape(NamedTuple):
    """An orbit without the angles that can be undefined."""

    semi_major_axis_km: float
    eccentricity: Array
    normal: Array


def state_from_elements(mu: float, elements: Elements) -> Array:
    """Return the state that has these osculating elements."""
    a, e, _, _, _, anomaly = elements
    p = a * (1 - e) * (1 + e)
    c, s = math.cos(anomaly), math.sin(anomaly)
    axes = elements.periapsis_axes
    return np.concatenate(
        [axes @ [c, s, 0] * (p / (1 + e * c)), axes @ [-s, e + c, 0] * math.sqrt(mu / p)]
    )


def shape_vectors(mu: float, states: Array) -> tuple[Array, Array, Array]:
    """Return the semi-major axis, eccentricity vector and normal of states (6, ...)."""
    r, v = states[:3], states[3:]
    momentum = np.cross(r, v, axis=0)
    with np.errstate(divide="ignore"):  # a parabola's axis is infinite
        a = 1 / (2 / np.linalg.norm(r, axis=0) - np.sum(v * v, axis=0) / mu)
    return a, np.cross(v, momentum, axis=0) / mu - unit(r), unit(momentum)


def shape_of(mu: float, state: Array) -> Shape:
    """Return the osculating orbit of one state."""
    a, eccentricity, normal = shape_vectors(mu, state)
    return Shape(float(a), eccentricity, normal)


def elements_from_shape(shape: Shape, position: Array) -> Elements:
    """Return the elements of an orbit, with the anomaly of a position's direction."""
    normal = shape.normal
    tilt = math.hypot(normal[0], normal[1])
    raan = math.atan2(normal[0], -normal[1]) if tilt > NEGLIGIBLE else 0.0
    node = np.array([math.cos(raan), math.sin(raan), 0.0])
    ahead = np.cross(normal, node)
    e = float(np.linalg.norm(shape.eccentricity))
    argument = 0.0
    if e > NEGLIGIBLE:
        argument = math.atan2(shape.eccentricity @ ahead, shape.eccentricity @ node)
    anomaly = math.atan2(position @ ahead, position @ node) - argument
    inclination = math.atan2(tilt, normal[2])
    return Elements(
        shape.semi_major_axis_km, e, inclination, raan % TURN, argument % TURN, anomaly % TURN
    )


def elements_from_state(mu: float, state: Array) -> Elements:
    """Return the osculating elements of a state."""
    return elements_from_shape(shape_of(mu, state), state[:3])
