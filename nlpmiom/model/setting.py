"""What a problem implies once its defaults are filled in."""

import math
from dataclasses import dataclass
from functools import lru_cache

from nlpmiom.astro.bodies import World
from nlpmiom.astro.elements import NEGLIGIBLE, Elements
from nlpmiom.astro.frames import DAY_S
from nlpmiom.model.body import constants_of, world_of
from nlpmiom.model.orbit import elements_of
from nlpmiom.model.problem import MAX_REVOLUTIONS, Problem

CEILING_FACTOR = 10  # times the larger apoapsis radius
HORIZON_PERIODS = 10  # of the slower orbit


@dataclass(frozen=True)
class Goal:
    """The target's mean elements, and which of its angles bind."""

    elements: Elements
    inclination: bool
    raan: bool
    arg_periapsis: bool
    rendezvous: bool


@dataclass(frozen=True, eq=False)
class Setting:
    """A problem whose orbit files have been read, with every default made explicit."""

    problem: Problem
    world: World
    initial: Elements
    goal: Goal
    floor_km: float  # altitudes
    ceiling_km: float
    max_duration_s: float  # infinite where waiting cannot help and no limit is given
    timed: bool  # whether it matters when, and not only where, a burn is made
    free_departure: bool


@lru_cache(maxsize=64)
def setting_of(problem: Problem) -> Setting:
    world, limits = world_of(problem.body, problem.epoch), problem.limits
    initial, goal = elements_of(world, problem.initial), _goal(world, problem)
    turning = bool(problem.station and world.spin_rad_s)
    timed = turning or bool(problem.relay or goal.rendezvous or world.j2)
    axes_km = (initial.semi_major_axis_km, goal.elements.semi_major_axis_km)
    horizon_s = max(HORIZON_PERIODS * world.period_s(max(axes_km)), DAY_S * turning)
    horizon_s = min(horizon_s, MAX_REVOLUTIONS * world.period_s(min(axes_km)))
    ceiling_km = CEILING_FACTOR * max(initial.apoapsis_km, goal.elements.apoapsis_km)
    floor_km = limits.min_altitude_km
    placed = problem.initial.true_anomaly_deg is not None or problem.initial.position_km
    return Setting(
        problem,
        world,
        initial,
        goal,
        floor_km=constants_of(problem.body).atmosphere_km if floor_km is None else floor_km,
        ceiling_km=limits.max_altitude_km or ceiling_km - world.radius_km,
        max_duration_s=limits.max_duration_s or (horizon_s if timed else math.inf),
        timed=timed,
        free_departure=not (timed or placed or limits_accuracy(problem)),
    )


def limits_accuracy(problem: Problem) -> bool:
    return bool(problem.limits.max_position_sigma_km or problem.limits.max_velocity_sigma_km_s)


def _goal(world: World, problem: Problem) -> Goal:
    target = problem.target
    elements = elements_of(world, target)
    whole = bool(target.position_km or target.rendezvous)
    inclination = whole or target.inclination_deg is not None
    equatorial = inclination and math.sin(elements.inclination) < NEGLIGIBLE
    return Goal(
        elements,
        inclination=inclination,
        raan=whole or equatorial or target.raan_deg is not None,
        arg_periapsis=whole or target.arg_periapsis_deg is not None,
        rendezvous=bool(target.rendezvous),
    )
