"""The plane of the final orbit: its inclination and its ascending node."""

import math
from collections.abc import Iterator

from nlpmiom.astro.algebra import Array, Value, cos, cross, dot, maximum, sin
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.conics.quaternion import frame_of, inverse, plane_frame, product
from nlpmiom.targets.allowance import Reading
from nlpmiom.targets.requirement import Requirement, Setting, nearest_angle, wedge
from nlpmiom.targets.target import Arrival, Residual

_KEY, _NODE_KEY = "inclination_tolerance_deg", "raan_tolerance_deg"
_ROUNDING = 1e-4  # of the sine of the inclination aimed at, to give it a gradient at the equator


class Inclination(Requirement):
    """An inclination to the equator of some axes."""

    def __init__(self, setting: Setting, axes: Array, wanted_deg: float) -> None:
        super().__init__(setting)
        self._axes, self._wanted_deg = axes, wanted_deg

    def nearest(self, orbit: Elements) -> Elements:
        own, wanted = orbit.rotated(self._axes.T), math.radians(self._wanted_for(orbit))
        angle = nearest_angle(own.inclination, wanted, self.setting.tolerance(_KEY))
        if angle == own.inclination:
            return orbit
        return own._replace(inclination=min(max(angle, 0.0), math.pi)).rotated(self._axes)

    def residuals(self, arrival: Arrival, aim: Elements) -> dict[str, Residual]:
        if arrival.planar:
            return {}
        wanted, room = math.radians(self._wanted_deg), self.setting.room_rad(_KEY, aim)
        if self._wanted_deg in (0, 180) and not room:
            # Parts of a quaternion, unlike those of the normal, do not vanish again upside down.
            equator = product(frame_of(self._axes), plane_frame(0.0, wanted))
            _, x, y, _ = product(inverse(equator), arrival.craft.frame)
            return {"plane_x": Residual(2 * x), "plane_y": Residual(2 * y)}
        return self._row(arrival, aim, math.cos(wanted), math.sin(wanted))

    def readings(self, orbit: Elements, time_s: float) -> Iterator[Reading]:
        found_deg = math.degrees(orbit.rotated(self._axes.T).inclination)
        wanted_deg, allowed = self._wanted_for(orbit), self.setting.allowance(orbit).plane_deg
        yield self.setting.reading("inclination", "deg", found_deg, wanted_deg, _KEY, allowed)

    def _wanted_for(self, orbit: Elements) -> float:
        """Return the inclination in degrees that is wanted of an orbit of this size."""
        return self._wanted_deg

    def _row(
        self, arrival: Arrival, aim: Elements, cosine: Value, sine: Value
    ) -> dict[str, Residual]:
        """Return twice the tangent of half the angle from the wanted inclination to the craft's."""
        x, y, z = (dot(arrival.craft.normal, axis) for axis in self._axes.T.tolist())
        room = self.setting.room_rad(_KEY, aim)
        rounding = _ROUNDING * maximum(sine, math.sin(room) + 1e-9)
        value = 2 * (cosine - z) / (sine + arrival.norm(x, y, rounding))
        most = 2 * math.tan(room / 2)
        return {"inclination": Residual(value, -most, most)}


class Node(Requirement):
    """A right ascension of the ascending node in some axes. An equatorial orbit meets it."""

    def __init__(self, setting: Setting, axes: Array, wanted_deg: float) -> None:
        super().__init__(setting)
        self._axes, self._wanted_deg = axes, wanted_deg

    def nearest(self, orbit: Elements) -> Elements:
        own = orbit.rotated(self._axes.T)
        raan = nearest_angle(own.raan, self._wanted_at(0.0), self.setting.tolerance(_NODE_KEY))
        return own._replace(raan=raan % math.tau).rotated(self._axes)

    def residuals(self, arrival: Arrival, aim: Elements) -> dict[str, Residual]:
        if arrival.planar and not self.timed:
            return {}
        return wedge("node", *self._parts(arrival), self._room_rad(aim))

    def branch_margins(self, arrival: Arrival) -> dict[str, Value]:
        along, _ = self._parts(arrival)
        return {} if arrival.planar else {"ascending": along}

    def readings(self, orbit: Elements, time_s: float) -> Iterator[Reading]:
        lead = orbit.rotated(self._axes.T).raan - self._wanted_at(time_s)
        found_deg, allowed = self._wanted_deg + math.degrees(lead), self._allowed_deg(orbit)
        reading = self.setting.reading(
            "node", "deg", found_deg, self._wanted_deg, _NODE_KEY, allowed
        )
        if self._sine(orbit) > math.radians(self.setting.allowance(orbit).plane_deg):
            yield reading.nearest(360)

    def _wanted_at(self, time_s: Value) -> Value:
        """Return the wanted right ascension in radians."""
        return math.radians(self._wanted_deg)

    def _sine(self, orbit: Elements) -> float:
        return math.sin(orbit.rotated(self._axes.T).inclination)

    def _allowed_deg(self, orbit: Elements) -> float:
        allowed_deg = self.setting.allowance(orbit).plane_deg
        return allowed_deg / max(self._sine(orbit), math.radians(allowed_deg))

    def _room_rad(self, aim: Elements) -> float:
        return math.radians(self.setting.room(_NODE_KEY, self._allowed_deg(aim)))

    def _parts(self, arrival: Arrival) -> tuple[Value, Value]:
        """Return the line of nodes, of length sin i, along the wanted direction and across it."""
        east, north, pole = self._axes.T.tolist()
        line, wanted = cross(pole, arrival.craft.normal), self._wanted_at(arrival.time_s)
        x, y, c, s = dot(line, east), dot(line, north), cos(wanted), sin(wanted)
        return x * c + y * s, y * c - x * s
