"""A place on another object's orbit, a given angle ahead of it.

The craft passes each point of the orbit a fixed time before the object does. So the NLP compares
them at the same point, where their short-period motions are alike, and holds the time between them.
"""

import math
from collections.abc import Iterator

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value, cos, cross, dot, sin, sqrt
from nlpmiom.astro.conics.elements import Elements, elements_from_state
from nlpmiom.astro.conics.kepler import mean_anomaly
from nlpmiom.astro.conics.point import Point
from nlpmiom.astro.conics.quaternion import product, rotation
from nlpmiom.dynamics.force import ForceModel, SecularRates
from nlpmiom.dynamics.mean import mean_elements
from nlpmiom.dynamics.propagation import coast
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.errors import InputError
from nlpmiom.model.results.arrival import Reached
from nlpmiom.model.results.checks import Check
from nlpmiom.model.tables.orbit import given_keys
from nlpmiom.targets.allowance import Reading
from nlpmiom.targets.rendezvous import RendezvousTarget
from nlpmiom.targets.requirement import Setting, nearest_angle
from nlpmiom.targets.size import rounded_eccentricity
from nlpmiom.targets.target import Arrival, Residual

_KEY, _SIZE_KEY = "phase_tolerance_deg", "altitude_tolerance_km"
_PLANE_KEYS = _INCLINATION_KEY, _NODE_KEY = "inclination_tolerance_deg", "raan_tolerance_deg"
_LEAST_INCLINATION_DEG = 1.0  # below this a node is too vague to count an angle from
_SAMPLES = 48  # of a revolution, to average an angle that grows almost evenly


class PhaseTarget(RendezvousTarget):
    """The object's mean orbit, at a mean argument of latitude that leads the object's."""

    def __init__(self, setting: Setting, initial: Elements) -> None:
        super().__init__(setting.forces, setting.table, initial)
        self._setting, forces, orbit = setting, setting.forces, self.elements
        self._wanted_deg = setting.table.phase_deg or 0.0
        self._phase = math.remainder(math.radians(self._wanted_deg), TURN)
        shares = SecularRates()
        if forces.perturbed:
            shares = forces.secular_rates(orbit.semi_latus_km, orbit.eccentricity**2, orbit.normal)
        motion = TURN / forces.body.period_s(orbit.semi_major_axis_km)
        self._node_rad_s, self._periapsis_rad_s = motion * shares.node, motion * shares.periapsis
        self._latitude_rad_s = motion * (1 + shares.mean_anomaly + shares.periapsis)
        mine, theirs = (o.rotated(setting.equator_axes.T) for o in (initial, orbit))
        lead = _latitude(mine) - _latitude(theirs)
        aim = nearest_angle(lead, self._phase, setting.tolerance(_KEY))
        self.companion_lead_s = float(aim / self._latitude_rad_s)
        self.fixed_shape = not any(map(setting.tolerance, (_SIZE_KEY, *_PLANE_KEYS)))
        self._own_plane = any(map(setting.tolerance, _PLANE_KEYS))
        if self._own_plane and math.sin(theirs.inclination) < math.radians(_LEAST_INCLINATION_DEG):
            cause = (
                f"needs an object inclined by {_LEAST_INCLINATION_DEG:g} deg or more, as phase_deg"
            )
            key = given_keys(setting.table, *_PLANE_KEYS)[0]
            raise InputError(f"{cause} then counts from each orbit's own node", f"target.{key}")

    def residuals(self, arrival: Arrival) -> dict[str, Residual]:
        rows = self._rows(arrival)
        if room_km := self._room_km:
            # The two orbits' radii, in any one direction, differ by at most the tolerance.
            _, e, *_ = orbit = self.elements
            craft, other = arrival.craft, self._at_the_crafts_time(arrival)
            size = (1 + e) * (1 - (1 - craft.e2) / craft.p * other.p / (1 - other.e2))
            x, y = (a - b for a, b in zip(_shape(craft), _shape(other), strict=True))
            band = room_km / orbit.semi_major_axis_km
            allowed = self._setting.allowance(orbit).semi_major_axis_km / orbit.semi_major_axis_km
            shape = rounded_eccentricity(x, y, arrival, allowed, band)
            scale = math.sqrt(arrival.length_km / orbit.semi_latus_km) / 4
            del rows["size"], rows["eccentricity_x"], rows["eccentricity_y"]
            rows["below"] = Residual(scale * (size - shape), -scale * band, math.inf)
            rows["above"] = Residual(scale * (size + shape), -math.inf, scale * band)
        return rows

    def _rows(self, arrival: Arrival) -> dict[str, Residual]:
        """Return the rows of the phase and the plane, and those of an exact size and shape."""
        craft, passed, orbit = arrival.craft, arrival.companion, self.elements
        assert passed is not None
        other = self._at_the_crafts_time(arrival)
        rows = super().residuals(arrival._replace(companion=other))
        p = orbit.semi_latus_km / arrival.length_km
        speed = p**-0.5

        phase = self._latitude_rad_s * (passed.time - craft.time) * arrival.time_unit_s
        phase += passed.centre_equation - craft.centre_equation
        # A small burn makes up a large angle over many revolutions.
        leverage = p / max(arrival.max_duration, p**1.5)
        most = leverage * self._setting.room_rad(_KEY, orbit)
        rows["time"] = Residual(leverage * (self._phase - phase), -most, most)
        if self._own_plane and not arrival.planar:
            del rows["plane_x"], rows["plane_y"]
            rows |= self._plane_rows(craft, other, speed)
        return rows

    def checks(self, state: Array, time_s: float, forces: ForceModel) -> Iterator[Check]:
        orbit = mean_elements(forces, state, time_s)
        return (reading.check for reading in self._readings(orbit, state, time_s, forces))

    def reached(
        self, orbit: Elements, state: Array, time_s: float, forces: ForceModel
    ) -> Iterator[Reached]:
        for reading in self._readings(orbit, state, time_s, forces):
            if reading.tolerance or reading.key == _KEY:
                yield reading.reached

    @property
    def _room_km(self) -> float:
        setting = self._setting
        return setting.room(_SIZE_KEY, setting.allowance(self.elements).semi_major_axis_km)

    def _at_the_crafts_time(self, arrival: Arrival) -> Point:
        """Return the object at its place, with its node and periapsis as at the craft's time."""
        other = arrival.companion
        assert other is not None
        if not self._forces.perturbed:
            return other
        back_s = (arrival.craft.time - other.time) * arrival.time_unit_s
        turn = rotation(self._forces.body.pole.tolist(), self._node_rad_s * back_s)
        c, s = cos(self._periapsis_rad_s * back_s), sin(self._periapsis_rad_s * back_s)
        f, g = c * other.f - s * other.g, s * other.f + c * other.g
        return other._replace(f=f, g=g, frame=product(turn, other.frame))

    def _plane_rows(self, craft: Point, other: Point, speed: float) -> dict[str, Residual]:
        """Return the sines of the gaps in inclination, node and argument of latitude."""
        setting, orbit = self._setting, self.elements
        mine, theirs = (_angles(point, setting.equator_axes) for point in (craft, other))
        tilt, node, angle = (s * c2 - c * s2 for (c, s), (c2, s2) in zip(mine, theirs, strict=True))
        most_tilt, most_node = (math.sin(setting.room_rad(key, orbit)) for key in _PLANE_KEYS)
        sideways = speed * math.sin(orbit.rotated(setting.equator_axes.T).inclination)
        return {
            "inclination": Residual(speed * tilt, -speed * most_tilt, speed * most_tilt),
            "node": Residual(sideways * node, -sideways * most_node, sideways * most_node),
            "angle": Residual(speed * angle),
        }

    def _readings(
        self, orbit: Elements, state: Array, time_s: float, forces: ForceModel
    ) -> Iterator[Reading]:
        setting = self._setting
        object_state = coast(self._forces, self.companion, 0.0, time_s).end
        other = mean_elements(self._forces, object_state, time_s)
        allowed = setting.allowance(other)
        nodes = [o.rotated(setting.equator_axes.T) for o in (orbit, other)]
        mine, theirs = (setting.equator_axes @ o.node_axes for o in nodes)
        lead = _mean_latitude(forces, state, time_s, mine if self._own_plane else theirs)
        lead_deg = math.degrees(lead - _mean_latitude(self._forces, object_state, time_s, theirs))
        phase = setting.reading("phase", "deg", lead_deg, self._wanted_deg, _KEY, allowed.plane_deg)
        yield phase.nearest(360)

        def gap(name: str, unit: str, value: float, key: str, most: float) -> Reading:
            return setting.reading(f"{name} from the object's", unit, value, 0.0, key, most)

        size_km = abs(orbit.semi_major_axis_km - other.semi_major_axis_km)
        shapes = [
            o.eccentricity * o.periapsis_axes[:, 0] @ axes[:, :2]
            for o, axes in ((orbit, mine if self._own_plane else theirs), (other, theirs))
        ]
        shape = math.dist(*shapes)
        if setting.tolerance(_SIZE_KEY):
            most_km = (1 + other.eccentricity) * size_km + other.semi_major_axis_km * shape
            yield gap("altitude", "km", most_km, _SIZE_KEY, allowed.semi_major_axis_km)
        else:
            yield gap("semi-major axis", "km", size_km, _SIZE_KEY, allowed.semi_major_axis_km)
            yield gap("eccentricity vector", "", shape, _SIZE_KEY, allowed.eccentricity)
        if not self._own_plane:
            tilt_deg = math.degrees(math.dist(orbit.normal, other.normal))
            yield gap("plane", "deg", tilt_deg, _INCLINATION_KEY, allowed.plane_deg)
            return
        tilt_deg, node_deg = np.degrees(np.subtract(nodes[0], nodes[1])[2:4])
        yield gap("inclination", "deg", tilt_deg, _INCLINATION_KEY, allowed.plane_deg)
        most_deg = allowed.plane_deg / math.sin(nodes[1].inclination)
        yield gap("node", "deg", node_deg, _NODE_KEY, most_deg).nearest(360)


def _latitude(orbit: Elements) -> float:
    return orbit.arg_periapsis + mean_anomaly(orbit.true_anomaly, orbit.eccentricity)


def _shape(point: Point) -> tuple[Value, Value]:
    """Return the eccentricity vector along a point's radius, and across it."""
    c, s = cos(point.theta), sin(point.theta)
    return point.f * c + point.g * s, point.f * s - point.g * c


def _angles(point: Point, axes: Array) -> list[tuple[Value, Value]]:
    """Return the cosine and the sine of the inclination, the node and the argument of latitude."""
    east, north, pole = axes.T.tolist()
    line, place = cross(pole, point.normal), point.direction()
    sine = sqrt(dot(line, line))
    return [
        (dot(point.normal, pole), sine),
        (dot(line, east) / sine, dot(line, north) / sine),
        (dot(line, place) / sine, dot(pole, place) / sine),
    ]


def _mean_latitude(forces: ForceModel, state: Array, time_s: float, node_axes: Array) -> float:
    """Return the mean argument of latitude from a node, averaged over a revolution if perturbed."""
    mu, states = forces.body.mu_km3_s2, state[:, None]
    axis_km, e, *_ = elements_from_state(mu, state)
    if not (e < 1 and axis_km > 0):
        return math.nan
    if forces.perturbed:
        half_s = forces.body.period_s(axis_km) / 2
        halves = [coast(forces, state, time_s, time_s + way * half_s) for way in (-1, 1)]
        offsets_s = half_s * ((2 * np.arange(_SAMPLES) + 1) / _SAMPLES - 1)
        states = Trajectory(forces, halves).states(time_s + offsets_s)
    angles = []
    for one in states.T:
        *_, anomaly = orbit = elements_from_state(mu, one)
        x, y, _ = one[:3] @ node_axes
        angles.append(math.atan2(y, x) - anomaly + mean_anomaly(anomaly, orbit.eccentricity))
    return float(np.unwrap(angles).mean())
