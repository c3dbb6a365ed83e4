"""An observer in orbit, which coasts under the same gravity as the craft."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from nlpmiom.astro.algebra import (
    Array,
    Value,
    Vector,
    combine,
    cos,
    dot,
    maximum,
    rotate,
    sin,
    sqrt,
)
from nlpmiom.astro.bodies import World
from nlpmiom.astro.elements import Elements, elements_from_state
from nlpmiom.astro.flight import Coast, Trajectory, coast
from nlpmiom.astro.kepler import eccentric_anomaly, mean_anomaly
from nlpmiom.astro.mean import secular_rates
from nlpmiom.model.observers import Relay
from nlpmiom.model.orbit import elements_of, state_of
from nlpmiom.visibility.observer import Observer


class RelayObserver(Observer):
    def __init__(self, world: World, relay: Relay) -> None:
        self.name, self.world, self.moves = relay.name, world, True
        self._elements = elements_of(world, relay)
        e, periapsis_km = self._elements.eccentricity, self._elements.periapsis_km
        self.rate_rad_s = math.sqrt(world.mu_km3_s2 * (1 + e) / periapsis_km**3)
        self._limits = [
            world.radius_km + relay.grazing_altitude_km,
            1 / relay.max_range_km if relay.max_range_km else 0.0,
            math.cos(math.radians(relay.half_angle_deg)) if relay.half_angle_deg else -2.0,
        ]
        self._path = Trajectory(world, [Coast(np.zeros(1), state_of(world, relay)[:, None])])
        self._mean = self._describe(self._elements, 0.0, world.j2)

    def parameters(self, near_s: float | None = None) -> Array:
        if near_s is None or not self.world.j2:
            return self._mean
        osculating = elements_from_state(self.world.mu_km3_s2, self.states(near_s))
        return self._describe(osculating, near_s, 0.0)

    def _describe(self, elements: Elements, time_s: float, j2: float) -> Array:
        a, e, axes = elements.semi_major_axis_km, elements.eccentricity, elements.periapsis_axes
        motion = math.sqrt(self.world.mu_km3_s2 / a**3)
        node, apse, anomaly = secular_rates(
            j2 * self.world.radius_km**2, a * (1 - e * e), e * e, axes[:, 2] @ self.world.pole
        )
        rates = motion * np.array([1 + anomaly, apse, node])
        phase = mean_anomaly(elements.true_anomaly, e) - rates[0] * time_s
        return np.array([*self._limits, a, e, phase, *rates, *axes[:, 0], *axes[:, 1]])

    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        a, e, phase, motion, apse_rate, node_rate = parameters[3:9]
        anomaly = eccentric_anomaly(phase + motion * time_s, e)
        x, y = a * (cos(anomaly) - e), a * sqrt(1 - e * e) * sin(anomaly)
        c, s = cos(apse_rate * time_s), sin(apse_rate * time_s)
        place = combine(c * x - s * y, parameters[9:12], s * x + c * y, parameters[12:15])
        place = rotate(place, self.world.pole.tolist(), node_rate * time_s)
        return _link_margins(parameters[:3], place, position)

    def margin(self, time_s: Value, position: Vector) -> Array:
        margins = _link_margins(self._limits, self.states(time_s)[:3], position)
        return np.asarray(reduce(np.minimum, margins))

    def lies_in(self, normal: Array) -> bool:
        return bool(np.linalg.norm(np.cross(normal, self._elements.node_axes[:, 2])) < 1e-9)

    def states(self, time_s: Value) -> Array:
        # Whole legs of fixed length make the answer the same whatever was asked before.
        leg_s = 4 * self.world.period_s(self._elements.semi_major_axis_km)
        legs = list(self._path.coasts)
        for k in range(len(legs) - 1, math.ceil(np.max(time_s, initial=0) / leg_s)):
            legs.append(coast(self.world, legs[-1].end, k * leg_s, (k + 1) * leg_s))
        if len(legs) > len(self._path.coasts):
            self._path = Trajectory(self.world, legs)
        return self._path.states(time_s)


def _link_margins(limits: Vector, relay: Vector, craft: Vector) -> list[Value]:
    """Occultation, height above the grazing sphere, range and field of view.

    Two points see each other over a sphere when the angle between them is less than the sum of
    their angles to its horizon.
    """
    grazing_km, per_range_km, cos_half_angle = limits
    relay2, craft2, grazing2 = dot(relay, relay), dot(craft, craft), grazing_km * grazing_km
    between, sight = dot(relay, craft), combine(1, craft, -1, relay)
    range2 = dot(sight, sight) + 1e-18
    tangents = sqrt(maximum(relay2 - grazing2, 1e-12) * maximum(craft2 - grazing2, 1e-12))
    return [
        (between - grazing2 + tangents) / sqrt(relay2 * craft2),
        1 - grazing2 / craft2,
        (1 - range2 * per_range_km * per_range_km) / sqrt(4 + range2 * per_range_km * per_range_km),
        (relay2 - between) / sqrt(relay2 * range2) - cos_half_angle,
    ]
