"""The floor and the ceiling, which also hold an apsis that the target leaves free."""

import math
from collections.abc import Iterator

from nlpmiom.astro.conics.elements import Elements
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.checks import Check, at_least, at_most
from nlpmiom.model.tables.body import constants_of
from nlpmiom.targets.allowance import Reading
from nlpmiom.targets.requirement import Requirement, Setting
from nlpmiom.targets.target import Arrival, Residual

CEILING_FACTOR = 10  # the default ceiling's radius, over the larger apoapsis radius
_ROUNDING = 1e-7  # of the eccentricity, which has no gradient on a circle
_ABOVE_BRAKING_KM = 180.0  # a periapsis this high costs a small craft under a kilometre a turn
_ROOM_TO_DECAY_KM = 60.0  # an orbit that starts or ends low may sink so far meanwhile


def floor_km(problem: Problem) -> float:
    """Return the least altitude allowed, which by default is the top of the atmosphere."""
    given = problem.limits.min_altitude_km
    return constants_of(problem.body).atmosphere_km if given is None else given


def flight_floor_km(problem: Problem, initial: Elements, final: Elements | None) -> float:
    """Return the floor on the way to a final orbit, or with none to an entry.

    With drag the default is higher, as a plan that brakes in the air rests on a forecast of it.
    """
    constants, least_km = constants_of(problem.body), floor_km(problem)
    if problem.limits.min_altitude_km is not None or not (problem.forces and problem.forces.drag):
        return least_km
    lowest_km = min(orbit.periapsis_km for orbit in (initial, final) if orbit) - constants.radius_km
    return max(min(lowest_km - _ROOM_TO_DECAY_KM, _ABOVE_BRAKING_KM), least_km)


def ceiling_km(problem: Problem, initial: Elements, final: Elements) -> float:
    """Return the greatest altitude allowed on the way between two orbits."""
    radius_km = CEILING_FACTOR * max(initial.apoapsis_km, final.apoapsis_km)
    return problem.limits.max_altitude_km or radius_km - constants_of(problem.body).radius_km


class FreeApses(Requirement):
    """Without this, the cheapest way to a period or a plane may end in the ground, or escape."""

    def __init__(
        self, setting: Setting, problem: Problem, initial: Elements, aim: Elements
    ) -> None:
        super().__init__(setting)
        table, radius_km = setting.table, setting.body.radius_km
        self._low_km, self._high_km = 0.0, math.inf  # as radii
        # Neither limit rules out what the craft starts with, or what the target asks for.
        if table.periapsis_altitude_km is None:
            self._low_km = min(
                radius_km + floor_km(problem), initial.periapsis_km, aim.periapsis_km
            )
        if table.apoapsis_altitude_km is None:
            limit_km = radius_km + ceiling_km(problem, initial, aim)
            self._high_km = max(limit_km, initial.apoapsis_km, aim.semi_major_axis_km)

    def nearest(self, orbit: Elements) -> Elements:
        return orbit

    def residuals(self, arrival: Arrival, aim: Elements) -> dict[str, Residual]:
        craft, rows = arrival.craft, {}
        e, length_km = arrival.norm(craft.f, craft.g, _ROUNDING), arrival.length_km
        # The rows bound 1 / r as the coasts' own do, so that their multipliers add to those.
        undo = math.sqrt(aim.semi_latus_km / length_km)
        if self._low_km:
            rows["floor"] = Residual(
                undo * (1 + e) / craft.p, -math.inf, undo * length_km / self._low_km
            )
        if math.isfinite(self._high_km):
            rows["ceiling"] = Residual(
                undo * (1 - e) / craft.p, undo * length_km / self._high_km, math.inf
            )
        return rows

    def readings(self, orbit: Elements, time_s: float) -> Iterator[Reading]:
        return iter(())

    def checks(self, orbit: Elements, time_s: float) -> Iterator[Check]:
        radius_km, allowed = self.setting.body.radius_km, self.setting.allowance(orbit)
        slack_km = allowed.semi_major_axis_km
        if self._low_km:
            found, least = orbit.periapsis_km - radius_km, self._low_km - radius_km
            key = "limits.min_altitude_km"
            yield at_least("final orbit: lowest", found, least, "km", slack_km, key)
        if math.isfinite(self._high_km):
            found, most = orbit.apoapsis_km - radius_km, self._high_km - radius_km
            key = "limits.max_altitude_km"
            yield at_most("final orbit: highest", found, most, "km", slack_km, key)
