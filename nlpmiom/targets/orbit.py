"""An orbit as the target: a size, a shape and perhaps some angles, at any place along it."""

import math
from collections.abc import Iterator

import numpy as np

from nlpmiom.astro.algebra import Array, Value, combine, cross, dot, sqrt
from nlpmiom.astro.conics.elements import NEGLIGIBLE, Elements, elements_from_shape
from nlpmiom.astro.conics.point import Point
from nlpmiom.astro.conics.quaternion import Z_AXIS, axes, frame_of, inverse, plane_frame, product
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.mean import mean_shape
from nlpmiom.model.results.checks import Check, at_most
from nlpmiom.model.tables.frames import frame_axes
from nlpmiom.model.tables.orbit import Orbit, given_keys, is_osculating
from nlpmiom.model.tables.orbit_state import elements_of, typed_elements
from nlpmiom.targets.allowance import allowance
from nlpmiom.targets.target import Arrival, FixedAngles, Residual, Target

_LEAST_SINE = 1e-3  # keeps the inclination's residual finite in scale near the equator
_ROUNDING = 1e-5  # of the eccentricity, to give its norm a gradient on a circle


class OrbitTarget(Target):
    """The mean orbit that the craft must be on just after its last burn."""

    def __init__(self, forces: ForceModel, table: Orbit, initial: Elements) -> None:
        self._table = table
        if whole := is_osculating(table):
            self.elements = elements_of(forces, table)
        else:
            self.elements = typed_elements(forces.body, table)
            self.axes = frame_axes(forces.body, table.frame)
        inclination = whole or table.inclination_deg is not None
        equatorial = inclination and math.sin(self.elements.inclination) < NEGLIGIBLE
        self.fixed = FixedAngles(
            inclination=inclination,
            raan=whole or equatorial or table.raan_deg is not None,
            arg_periapsis=whole or table.arg_periapsis_deg is not None,
        )
        self._wanted = self.nearest_elements(initial)

    def residuals(self, arrival: Arrival) -> dict[str, Residual]:
        craft, p = self._in_own_axes(arrival.craft), self._wanted.semi_latus_km / arrival.length_km
        rows = {"size": sqrt(p / craft.p) - 1}
        if not arrival.planar:
            rows |= self._plane_rows(craft)
        rows |= self._eccentricity_rows(craft, arrival)
        return {name: Residual(row / math.sqrt(p)) for name, row in rows.items()}

    def branch_margins(self, arrival: Arrival) -> dict[str, Value]:
        if arrival.planar or self.fixed.inclination or not self.fixed.raan:
            return {}
        # With only the node fixed, its residual vanishes for the descending node too.
        return {
            "ascending": dot(self._in_own_axes(arrival.craft).normal, cross(self._node, Z_AXIS))
        }

    def checks(self, state: Array, time_s: float, forces: ForceModel) -> Iterator[Check]:
        return orbit_checks("target", self, forces, state, time_s)

    def warnings(self) -> Iterator[str]:
        return iter(()) if self._table.osculating else anomaly_warnings(self._table)

    @property
    def _node(self) -> list[float]:
        return [math.cos(self._wanted.raan), math.sin(self._wanted.raan), 0.0]

    def _in_own_axes(self, point: Point) -> Point:
        if np.array_equal(self.axes, np.eye(3)):
            return point
        return point._replace(frame=product(inverse(frame_of(self.axes)), point.frame))

    def _plane_rows(self, craft: Point) -> dict[str, Value]:
        """Return an angle for each of the inclination and the node that is fixed."""
        fixed, wanted = self.fixed, self._wanted
        if fixed.inclination and fixed.raan:
            # Parts of a quaternion, unlike those of the normal, do not vanish again upside down.
            _, x, y, _ = product(inverse(plane_frame(wanted.raan, wanted.inclination)), craft.frame)
            return {"plane_x": 2 * x, "plane_y": 2 * y}
        if fixed.inclination:
            slope = max(math.sin(wanted.inclination), _LEAST_SINE)
            return {
                "inclination": (dot(craft.normal, Z_AXIS) - math.cos(wanted.inclination)) / slope
            }
        return {"node": dot(craft.normal, self._node)} if fixed.raan else {}

    def _eccentricity_rows(self, craft: Point, arrival: Arrival) -> dict[str, Value]:
        """Return half the miss of the eccentricity vector, or of its size if its line is free."""
        e = self._wanted.eccentricity
        if e >= NEGLIGIBLE and not self.fixed.arg_periapsis:
            return {"eccentricity": (arrival.norm(craft.f, craft.g, _ROUNDING * e) - e) / 2}
        (x, y, _), periapsis = axes(craft.frame), self._periapsis(craft, arrival.planar)
        return {
            "eccentricity_x": (craft.f - e * dot(periapsis, x)) / 2,
            "eccentricity_y": (craft.g - e * dot(periapsis, y)) / 2,
        }

    def _periapsis(self, craft: Point, planar: bool) -> list[Value]:
        """Return the wanted direction of periapsis, in the craft's plane where that is free."""
        if self.fixed.inclination and self.fixed.raan:
            return list(self._wanted.periapsis_axes[:, 0].tolist())
        normal, node, angle = craft.normal, self._node, self._wanted.arg_periapsis
        if not (planar or self.fixed.raan):
            # The tiny terms make the node of an equatorial orbit the x axis.
            x, y, _ = normal
            length = sqrt(x * x + y * y + 1e-24)
            node = [(1e-12 - y) / length, x / length, 0]
        return combine(math.cos(angle), node, math.sin(angle), cross(normal, node))


def orbit_checks(
    name: str, target: Target, forces: ForceModel, state: Array, time_s: float
) -> Iterator[Check]:
    """Measure the mean orbit of a state against the nearest orbit that a target allows."""
    shape = mean_shape(forces, state, time_s)
    found = elements_from_shape(shape, state[:3])
    wanted = target.nearest_orbit(found)
    allowed = allowance(forces, wanted.semi_major_axis_km)

    def error(what: str, miss: float, most: float, unit: str) -> Check:
        return at_most(f"{name}: {what} error", abs(miss), most, unit)

    miss_km = found.semi_major_axis_km - wanted.semi_major_axis_km
    yield error("semi-major axis", miss_km, allowed.semi_major_axis_km, "km")
    if target.fixed.arg_periapsis:
        miss = math.dist(shape.eccentricity, wanted.eccentricity * wanted.periapsis_axes[:, 0])
        yield error("eccentricity vector", miss, allowed.eccentricity, "")
    else:
        miss = found.eccentricity - wanted.eccentricity
        yield error("eccentricity", miss, allowed.eccentricity, "")
    if target.fixed.inclination or target.fixed.raan:
        miss_deg = math.degrees(math.dist(shape.normal, wanted.normal))
        yield error("plane", miss_deg, allowed.plane_deg, "deg")


def anomaly_warnings(table: Orbit) -> Iterator[str]:
    """Warn of an anomaly in a target that is only an orbit."""
    for key in given_keys(table, "true_anomaly_deg", "mean_anomaly_deg"):
        yield f"target.{key} has no effect without target.rendezvous = true"
