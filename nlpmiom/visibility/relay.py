"""An observer in orbit, which coasts under the same forces as the craft."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce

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
from nlpmiom.astro.conics.elements import Elements, elements_from_state
from nlpmiom.astro.conics.kepler import eccentric_anomaly, mean_anomaly
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.propagation import coast
from nlpmiom.dynamics.trajectory import Coast, Trajectory
from nlpmiom.model.tables.observers import Relay
from nlpmiom.model.tables.orbit_state import elements_of, state_of
from nlpmiom.visibility.observer import Near, Observer

# Where the parameters hold the limits of the link, the orbit, and the two axes of its plane.
_PARTS = (slice(3), slice(3, 9), slice(9, 12), slice(12, 15))


class RelayObserver(Observer):
    """A satellite that sees the craft unless the body, the range or its field of view forbids."""

    kind = "relay"

    def __init__(self, forces: ForceModel, relay: Relay) -> None:
        body = forces.body
        self.name, self.body, self.forces, self.moves = relay.name, body, forces, True
        self._elements = elements_of(forces, relay)
        e, periapsis_km = self._elements.eccentricity, self._elements.periapsis_km
        self.rate_rad_s = math.sqrt(body.mu_km3_s2 * (1 + e) / periapsis_km**3)
        self._limits = [
            body.radius_km + relay.grazing_altitude_km,
            1 / relay.max_range_km if relay.max_range_km else 0.0,
            math.cos(math.radians(relay.half_angle_deg)) if relay.half_angle_deg else -2.0,
        ]
        self._table, self._mean = relay, self._describe(self._elements, 0.0, forces)
        self._path: Trajectory | None = None

    @cached_property
    def _legs(self) -> dict[int, list[Coast]]:
        """What has been flown so far, forward (1) and back (-1) from time zero."""
        start = Coast(np.zeros(1), state_of(self.forces, self._table)[:, None])
        return {1: [start], -1: [start]}

    def parameters(self, near: Near | None = None) -> Array:
        if near is None or not (near.exact and self.forces.perturbed):
            return self._mean
        osculating = elements_from_state(self.body.mu_km3_s2, self.states(near.time_s))
        return self._describe(osculating, near.time_s, ForceModel(self.body))

    def _describe(self, elements: Elements, time_s: float, forces: ForceModel) -> Array:
        """Return the parameters of the drifting ellipse that has these elements at this time."""
        a, e, axes = elements.semi_major_axis_km, elements.eccentricity, elements.periapsis_axes
        motion = math.sqrt(self.body.mu_km3_s2 / a**3)
        drift = forces.secular_rates(elements.semi_latus_km, e * e, elements.normal)
        rates = motion * np.array([1 + drift.mean_anomaly, drift.periapsis, drift.node])
        phase = mean_anomaly(elements.true_anomaly, e) - rates[0] * time_s
        return np.array([*self._limits, a, e, phase, *rates, *axes[:, 0], *axes[:, 1]])

    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        limits, orbit, periapsis, ahead = (parameters[part] for part in _PARTS)
        a, e, phase, motion, apse_rate, node_rate = orbit
        anomaly = eccentric_anomaly(phase + motion * time_s, e)
        x, y = a * (cos(anomaly) - e), a * sqrt(1 - e * e) * sin(anomaly)
        c, s = cos(apse_rate * time_s), sin(apse_rate * time_s)
        place = combine(c * x - s * y, periapsis, s * x + c * y, ahead)
        place = rotate(place, self.body.pole.tolist(), node_rate * time_s)
        return _link_margins(limits, place, position)

    def margin(self, time_s: Value, position: Vector) -> Array:
        margins = _link_margins(self._limits, self.states(time_s)[:3], position)
        return np.asarray(reduce(np.minimum, margins))

    def lies_in(self, normal: Array) -> bool:
        return bool(np.linalg.norm(np.cross(normal, self._elements.node_axes[:, 2])) < 1e-9)

    def states(self, time_s: Value) -> Array:
        # Whole legs of fixed length make the answer the same whatever was asked before.
        leg_s = 4 * self.body.period_s(self._elements.semi_major_axis_km)
        time_s = np.asarray(time_s, dtype=float)
        for way, legs in self._legs.items():
            missing = range(len(legs) - 1, math.ceil(np.max(way * time_s, initial=0) / leg_s))
            for k in missing:
                start_s = way * k * leg_s
                legs.append(coast(self.forces, legs[-1].end, start_s, way * (k + 1) * leg_s))
            if missing or not self._path:
                self._path = Trajectory(self.forces, [*self._legs[1], *self._legs[-1][1:]])
        assert self._path
        return self._path.states(time_s)


def _link_margins(limits: Vector, relay: Vector, craft: Vector) -> list[Value]:
    """Return the margins of occultation, height above the grazing sphere, range and field of view.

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
