"""Whether a flight starts on the initial orbit and ends on the target."""

import math
from collections.abc import Iterator

from nlpmiom.analysis.checks import Check, at_most
from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import World
from nlpmiom.astro.elements import elements_from_shape
from nlpmiom.astro.flight import coast
from nlpmiom.astro.mean import mean_shape
from nlpmiom.model.orbit import state_of
from nlpmiom.model.setting import Goal, Setting


def departure_checks(setting: Setting, state: Array) -> Iterator[Check]:
    if setting.free_departure:
        goal = Goal(setting.initial, True, True, True, rendezvous=False)
        return _orbit_checks(setting.world, "initial orbit", state, goal)
    wanted = state_of(setting.world, setting.problem.initial)
    return _state_checks("initial state", state, wanted, 1e-8)


def arrival_checks(setting: Setting, state: Array, time_s: float) -> Iterator[Check]:
    world = setting.world
    if not setting.goal.rendezvous:
        return _orbit_checks(world, "target", state, setting.goal)
    wanted = coast(world, state_of(world, setting.problem.target), 0.0, time_s).end
    return _state_checks("target", state, wanted, 7e-6 if world.j2 else 7e-7)


def _state_checks(name: str, state: Array, wanted: Array, share: float) -> Iterator[Check]:
    for what, part, units in (("position", slice(3), "km"), ("velocity", slice(3, 6), "km/s")):
        miss = math.dist(state[part], wanted[part])
        yield at_most(f"{name}: {what} error", miss, share * math.hypot(*wanted[part]), units)


def _orbit_checks(world: World, name: str, state: Array, goal: Goal) -> Iterator[Check]:
    shape = mean_shape(world, state)
    found, wanted = elements_from_shape(shape, state[:3]), goal.elements
    a = wanted.semi_major_axis_km
    # Averages over a revolution are defined only to the order of J2 squared.
    size_km, share, angle_deg = (
        (max(min(0.15, 2e-5 * a), 2e-6 * a), 7e-5, 4e-3) if world.j2 else (7e-7 * a, 7e-7, 7e-5)
    )
    # The nearest orbit that the goal allows: its free angles are the ones found.
    if not goal.inclination:
        wanted = wanted._replace(inclination=found.inclination)
    if not goal.raan:
        wanted = wanted._replace(raan=found.raan)
    axes = wanted.periapsis_axes

    def error(what: str, miss: float, allowed: float, units: str) -> Check:
        return at_most(f"{name}: {what} error", abs(miss), allowed, units)

    yield error("semi-major axis", found.semi_major_axis_km - a, size_km, "km")
    if goal.arg_periapsis:
        miss = math.dist(shape.eccentricity, wanted.eccentricity * axes[:, 0])
        yield error("eccentricity vector", miss, share, "")
    else:
        yield error("eccentricity", found.eccentricity - wanted.eccentricity, share, "")
    if goal.inclination or goal.raan:
        yield error("plane", math.degrees(math.dist(shape.normal, axes[:, 2])), angle_deg, "deg")
