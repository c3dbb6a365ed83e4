"""A problem in the NLP's own terms: points on conics, in units that make mu one."""

import math

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conic import Point, product, rotation
from nlpmiom.astro.elements import Elements, elements_from_state
from nlpmiom.model.orbit import Orbit, elements_of, state_of
from nlpmiom.model.problem import Problem
from nlpmiom.model.setting import Setting, limits_accuracy
from nlpmiom.nlp.gravity import Gravity
from nlpmiom.nlp.integration import IntegratedGravity
from nlpmiom.visibility.observer import Arc
from nlpmiom.visibility.windows import observers_of


class Scene:
    """Under J2 it holds mean elements, or osculating ones if `steps_per_turn` is given."""

    def __init__(self, setting: Setting, steps_per_turn: int = 0) -> None:
        self.setting, world, limits = setting, setting.world, setting.problem.limits
        self.problem: Problem = setting.problem
        self.length_km = min(_semi_latus(setting.initial), _semi_latus(setting.goal.elements))
        self.speed_km_s = math.sqrt(world.mu_km3_s2 / self.length_km)
        self.time_s = self.length_km / self.speed_km_s
        self.units = {"": 1.0, "rad": 1.0, "s": self.time_s}
        self.units |= {"km/s": self.speed_km_s, "1/km": 1 / self.length_km}

        field = world.j2 * (world.radius_km / self.length_km) ** 2, world.pole.tolist()
        self.gravity = (
            IntegratedGravity(*field, steps_per_turn) if steps_per_turn else Gravity(*field)
        )
        self.observers = observers_of(setting)
        self.start = self._point(self._elements(self.problem.initial))

        # The target, with its free plane angles taken from the initial orbit.
        goal, initial = setting.goal, setting.initial
        wanted = self._elements(self.problem.target) if goal.rendezvous else goal.elements
        self.wanted = wanted._replace(
            inclination=wanted.inclination if goal.inclination else initial.inclination,
            raan=wanted.raan if goal.raan else initial.raan,
        )
        normal = initial.node_axes[:, 2]
        self.plane_gap = math.dist(self.wanted.node_axes[:, 2], normal)
        self.planar = (
            not world.j2
            and self.plane_gap < 1e-9
            and all(o.lies_in(normal) for o in self.observers)
        )
        self.target = self._point(
            self._in_initial_plane(self.wanted) if self.planar else self.wanted
        )
        arcs = [o.arc(initial.node_axes) for o in self.observers] if self.planar else [None]
        self.arcs: list[Arc] = [arc for arc in arcs if arc] if all(arcs) else []

        self.floor = self._altitude_limit(setting.floor_km, inward=1)
        self.ceiling = self._altitude_limit(setting.ceiling_km, inward=-1)
        self.max_burn = (limits.max_burn_km_s or math.inf) / self.speed_km_s
        self.max_duration = setting.max_duration_s / self.time_s
        self.min_coast = limits.min_coast_s / self.time_s
        self.min_tracking = limits.min_tracking_s / self.time_s if self.observers else 0.0
        self.tracked = bool(self.observers and (self.min_tracking or limits_accuracy(self.problem)))

        self.effort = self._rough_effort()
        self.time_scale = max(self.start.period, self.target.period) / TURN
        weights = self.problem.cost
        self.cost_unit = (weights.effort + weights.max_impulse / 2) * self.effort * self.speed_km_s
        self.cost_unit += 0.1 * weights.uncertainty * bool(self.observers)

    def position_km(self, point: Point, ahead: Value = 0) -> list[Value]:
        radius_km = point.radius * self.length_km
        return [radius_km * part for part in point.direction(ahead)]

    def state(self, point: Point) -> Array:
        """In km and km/s."""
        return np.asarray((point.state().T * np.repeat([self.length_km, self.speed_km_s], 3)).T)

    def _altitude_limit(self, altitude_km: float, inward: int) -> float:
        """The radius to keep to: a hair inside, or outside if an end orbit lies on the limit."""
        setting, radius_km = self.setting, self.setting.world.radius_km + altitude_km
        ends = (setting.initial, setting.goal.elements)
        apses_km = [apse for orbit in ends for apse in (orbit.periapsis_km, orbit.apoapsis_km)]
        if any(math.isclose(apse, radius_km, rel_tol=1e-6) for apse in apses_km):
            return (radius_km - inward * min(2e-7 * radius_km, 0.002)) / self.length_km
        return radius_km * (1 + inward * (3e-7 if setting.world.j2 else 1e-8)) / self.length_km

    def _elements(self, orbit: Orbit) -> Elements:
        world = self.setting.world
        if self.gravity.steps_per_turn:
            return elements_from_state(world.mu_km3_s2, state_of(world, orbit))
        return elements_of(world, orbit)

    def _point(self, elements: Elements) -> Point:
        _, e, inclination, raan, argument, anomaly = elements
        frame = product(rotation((0, 0, 1), raan), rotation((1, 0, 0), inclination))
        p, f, g = (
            _semi_latus(elements) / self.length_km,
            e * math.cos(argument),
            e * math.sin(argument),
        )
        return Point(p, f, g, tuple(map(float, frame)), argument + anomaly, 0.0)

    def _in_initial_plane(self, elements: Elements) -> Elements:
        initial = self.setting.initial
        x, y, _ = elements.periapsis_axes[:, 0] @ initial.node_axes
        return elements._replace(
            inclination=initial.inclination, raan=initial.raan, arg_periapsis=math.atan2(y, x)
        )

    def _rough_effort(self) -> float:
        """The order of size of the total impulse, which scales the variables and the cost."""
        initial, goal, wanted = self.setting.initial, self.setting.goal, self.wanted
        shape = abs(initial.eccentricity - wanted.eccentricity)
        if goal.arg_periapsis:
            shape = math.dist(*(o.eccentricity * o.periapsis_axes[:, 0] for o in (initial, wanted)))
        size = abs(self.start.p**-0.5 - self.target.p**-0.5)
        phase = 0.0
        if goal.rendezvous:
            gap = math.dist(self.start.direction(), self.target.direction())
            phase = gap / max(self.max_duration, 1.0)
        return min(max(math.hypot(size, shape / 2, self.plane_gap, phase), 1e-5), 0.5)


def _semi_latus(elements: Elements) -> float:
    return elements.periapsis_km * (1 + elements.eccentricity)
