"""A target that is a set of orbits: any of the elements, each perhaps with a tolerance."""

import math
from collections.abc import Iterator

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.arrival import Reached
from nlpmiom.model.results.checks import Check, at_most
from nlpmiom.model.tables.orbit import SHAPE_KEYS, given_keys
from nlpmiom.model.tables.target import TOLERANCES, apses_km
from nlpmiom.targets.altitude_limits import FreeApses, floor_km
from nlpmiom.targets.eccentricity import Eccentricity, Periapsis
from nlpmiom.targets.frozen import Frozen
from nlpmiom.targets.local_time import LocalTime
from nlpmiom.targets.longitude import stationary
from nlpmiom.targets.orbit import anomaly_warnings
from nlpmiom.targets.plane import Inclination, Node
from nlpmiom.targets.requirement import Requirement, Setting
from nlpmiom.targets.size import Size
from nlpmiom.targets.sun_synchronous import SunSynchronous
from nlpmiom.targets.target import Arrival, FixedAngles, Residual, Target

_AIM_ROUNDS = 3  # a frozen shape and a sun-synchronous plane each depend a little on the other


class BoxTarget(Target):
    """Every mean orbit that meets some requirements. The plan takes the cheapest to reach."""

    def __init__(self, setting: Setting, problem: Problem, initial: Elements) -> None:
        self._setting, self.axes, table = setting, setting.axes, setting.table
        self._requirements = list(_requirements(setting, problem))
        self._aim = initial
        for requirement in _AIM_ROUNDS * self._requirements:
            self._aim = requirement.nearest(self._aim)
        self.elements = self._aim.rotated(self.axes.T)
        self.phase_gap = max(one.phase_gap(initial) for one in self._requirements)

        level = table.longitude_deg is not None or table.inclination_deg in (0, 180)
        self.fixed = FixedAngles(
            inclination=level or bool(given_keys(table, "inclination_deg", "sun_synchronous")),
            raan=level or bool(given_keys(table, "raan_deg", "node_local_time")),
            arg_periapsis=bool(given_keys(table, "arg_periapsis_deg", "frozen")),
        )
        whole = table.longitude_deg is not None or bool(apses_km(setting.body.radius_km, table))
        whole |= bool(table.frozen and given_keys(table, *SHAPE_KEYS))
        # A tolerance on the plane lowers the cost too, so the aim is then only a guess.
        self.fixed_shape = whole and not any(map(setting.tolerance, TOLERANCES))
        if not whole:
            self._requirements.append(FreeApses(setting, problem, initial, self._aim))

    @property
    def timed(self) -> bool:
        return any(requirement.timed for requirement in self._requirements)

    def residuals(self, arrival: Arrival) -> dict[str, Residual]:
        speed = math.sqrt(arrival.length_km / self._aim.semi_latus_km)
        return {
            name: Residual(*(speed * part for part in row))
            for requirement in self._requirements
            for name, row in requirement.residuals(arrival, self._aim).items()
        }

    def branch_margins(self, arrival: Arrival) -> dict[str, Value]:
        groups = [requirement.branch_margins(arrival) for requirement in self._requirements]
        return {name: margin for group in groups for name, margin in group.items()}

    def checks(self, state: Array, time_s: float, forces: ForceModel) -> Iterator[Check]:
        orbit = self.orbit_of(forces, state, time_s)
        if not _is_closed(orbit):
            yield at_most("target: eccentricity", max(orbit.eccentricity, 1), 1 - 1e-9, "")
            return
        for requirement in self._requirements:
            yield from requirement.checks(orbit, time_s)

    def reached(
        self, orbit: Elements, state: Array, time_s: float, forces: ForceModel
    ) -> Iterator[Reached]:
        for requirement in self._requirements if _is_closed(orbit) else ():
            yield from (reading.reached for reading in requirement.readings(orbit, time_s))

    def warnings(self) -> Iterator[str]:
        yield from anomaly_warnings(self._setting.table)
        for requirement in self._requirements:
            yield from requirement.warnings()


def _is_closed(orbit: Elements) -> bool:
    return orbit.eccentricity < 1 and 0 < orbit.semi_major_axis_km < math.inf


def _requirements(setting: Setting, problem: Problem) -> Iterator[Requirement]:
    """Yield what a target's keys ask for, each before those that depend on it."""
    table = setting.table
    if table.longitude_deg is not None:
        yield from stationary(setting, table.longitude_deg)
    if table.frozen:
        yield Frozen(setting)
    if table.eccentricity is not None:
        yield Eccentricity(setting, table.eccentricity)
    if given_keys(table, "altitude_km", *SHAPE_KEYS[:3]):
        yield Size(setting, floor_km(problem))
    if table.inclination_deg is not None:
        yield Inclination(setting, setting.axes, table.inclination_deg)
    if table.sun_synchronous:
        yield SunSynchronous(setting)
    level = table.inclination_deg in (0, 180) and not table.inclination_tolerance_deg
    if table.raan_deg is not None and not level:
        yield Node(setting, setting.axes, table.raan_deg)
    if table.node_local_time:
        yield LocalTime(setting, table.node_local_time)
    low, high = apses_km(setting.body.radius_km, table) or (0, 1)
    if table.arg_periapsis_deg is not None and high > low:
        yield Periapsis(setting, table.arg_periapsis_deg)
