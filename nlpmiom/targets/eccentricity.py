"""The eccentricity of the final orbit, and the direction of its periapsis."""

import math
from collections.abc import Iterator

from nlpmiom.astro.algebra import Value, combine, cross, dot, sqrt
from nlpmiom.astro.conics.elements import NEGLIGIBLE, Elements
from nlpmiom.astro.conics.point import Point
from nlpmiom.astro.conics.quaternion import axes
from nlpmiom.targets.allowance import Reading
from nlpmiom.targets.requirement import Requirement, Setting, nearest_angle, wedge
from nlpmiom.targets.target import Arrival, Residual

_KEY, _ANGLE_KEY = "eccentricity_tolerance", "arg_periapsis_tolerance_deg"
_ROUNDING = 1e-3  # of the greatest eccentricity allowed, to give its norm a gradient at zero


class Eccentricity(Requirement):
    """An eccentricity, in any direction."""

    def __init__(self, setting: Setting, wanted: float) -> None:
        super().__init__(setting)
        self._wanted = wanted

    def nearest(self, orbit: Elements) -> Elements:
        tolerance = self.setting.tolerance(_KEY)
        e = min(max(orbit.eccentricity, self._wanted - tolerance), self._wanted + tolerance)
        return with_eccentricity(orbit, e)

    def residuals(self, arrival: Arrival, aim: Elements) -> dict[str, Residual]:
        (x, y), room = self._vector(arrival), self._room(aim)
        least, most = self._wanted - room, self._wanted + room
        if most < NEGLIGIBLE:
            return {"eccentricity_x": Residual(x / 2), "eccentricity_y": Residual(y / 2)}
        rounding = _ROUNDING * most  # the bounds are rounded alike, so it moves none of them
        low = math.hypot(least, rounding) if least > 0 else -math.inf
        value = arrival.norm(x, y, rounding)
        return {"eccentricity": Residual(value / 2, low / 2, math.hypot(most, rounding) / 2)}

    def readings(self, orbit: Elements, time_s: float) -> Iterator[Reading]:
        yield self._reading("eccentricity", orbit.eccentricity, orbit)

    def _vector(self, arrival: Arrival) -> tuple[Value, Value]:
        """Return the vector whose length is held, in the axes of the craft's frame."""
        return arrival.craft.f, arrival.craft.g

    def _reading(self, name: str, value: float, orbit: Elements) -> Reading:
        allowed = self.setting.allowance(orbit).eccentricity
        return self.setting.reading(name, "", value, self._wanted, _KEY, allowed)

    def _room(self, aim: Elements) -> float:
        return self.setting.room(_KEY, self.setting.allowance(aim).eccentricity)


class Periapsis(Requirement):
    """An argument of periapsis. A circle meets it, as it has none."""

    def __init__(self, setting: Setting, wanted_deg: float) -> None:
        super().__init__(setting)
        self._wanted = math.radians(wanted_deg)
        table = setting.table
        # The node of an equatorial target is the one that it gives, or else the x axis.
        level = table.inclination_deg in (0, 180) and not table.inclination_tolerance_deg
        self._fixed_node = math.radians(table.raan_deg or 0.0) if level else None

    def nearest(self, orbit: Elements) -> Elements:
        angle, tolerance_deg = self._angle(orbit), self.setting.tolerance(_ANGLE_KEY)
        turn = nearest_angle(angle, self._wanted, tolerance_deg) - angle
        return orbit._replace(arg_periapsis=(orbit.arg_periapsis + turn) % math.tau)

    def residuals(self, arrival: Arrival, aim: Elements) -> dict[str, Residual]:
        along, across = self._parts(arrival.craft)
        return wedge("periapsis_line", along / 2, across / 2, self._room_rad(aim))

    def branch_margins(self, arrival: Arrival) -> dict[str, Value]:
        along, _ = self._parts(arrival.craft)
        return {"periapsis_side": along}

    def readings(self, orbit: Elements, time_s: float) -> Iterator[Reading]:
        found, wanted = math.degrees(self._angle(orbit)), math.degrees(self._wanted)
        allowed = self._allowed_deg(orbit)
        reading = self.setting.reading(
            "argument of periapsis", "deg", found, wanted, _ANGLE_KEY, allowed
        )
        # An orbit that is round, to within the replay's allowance, has no periapsis to state.
        if orbit.eccentricity > self.setting.allowance(orbit).eccentricity:
            yield reading.nearest(360)

    def _allowed_deg(self, orbit: Elements) -> float:
        allowed = self.setting.allowance(orbit).eccentricity
        return math.degrees(allowed / max(orbit.eccentricity, allowed))

    def _room_rad(self, aim: Elements) -> float:
        return math.radians(self.setting.room(_ANGLE_KEY, self._allowed_deg(aim)))

    def _angle(self, orbit: Elements) -> float:
        own = orbit.rotated(self.setting.axes.T)
        if self._fixed_node is None:
            return own.arg_periapsis
        return own.arg_periapsis + (own.raan - self._fixed_node) * math.cos(own.inclination)

    def _parts(self, craft: Point) -> tuple[Value, Value]:
        """Return the eccentricity vector along the wanted direction, and across it."""
        (x, y, normal), (east, north, pole) = axes(craft.frame), self.setting.axes.T.tolist()
        if self._fixed_node is None:
            # The tiny terms make the node of an equatorial orbit the x axis.
            line = combine(1, cross(pole, normal), 1e-12, east)
            node = [part / sqrt(dot(line, line)) for part in line]
        else:
            node = combine(math.cos(self._fixed_node), east, math.sin(self._fixed_node), north)
        wanted = combine(math.cos(self._wanted), node, math.sin(self._wanted), cross(normal, node))
        c, s = dot(wanted, x), dot(wanted, y)
        return craft.f * c + craft.g * s, craft.g * c - craft.f * s


def with_eccentricity(orbit: Elements, e: float) -> Elements:
    """Return the orbit after one burn at an apsis that raises the other side to this shape."""
    axis_km = max(orbit.periapsis_km / (1 - e), orbit.apoapsis_km / (1 + e))
    return orbit._replace(semi_major_axis_km=axis_km, eccentricity=e)
