"""A problem with its defaults filled in, and its forces, target, observers and conditions."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.frames import DAY_S
from nlpmiom.constraints.altitude import AltitudeLimits
from nlpmiom.constraints.constraint import PathConstraint
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.problem import (
    Problem,
    has_turning_stations,
    limits_accuracy,
    observer_names,
)
from nlpmiom.model.tables.frames import frame_axes
from nlpmiom.model.tables.limits import MAX_REVOLUTIONS
from nlpmiom.model.tables.orbit import is_placed
from nlpmiom.model.tables.orbit_state import elements_of, state_of
from nlpmiom.targets.altitude_limits import ceiling_km, flight_floor_km
from nlpmiom.targets.kinds import target_of
from nlpmiom.targets.target import Target
from nlpmiom.visibility.conditions.condition import BurnCondition
from nlpmiom.visibility.conditions.kinds import conditions_of
from nlpmiom.visibility.kinds import default_horizon_s, observers_of
from nlpmiom.visibility.observer import Observer

HORIZON_PERIODS = 10  # the default horizon, in periods of the slower orbit


@dataclass(frozen=True, eq=False)
class ResolvedProblem:
    """A problem whose orbit files have been read, with every default made explicit.

    Attributes:
        problem: The problem as it was given.
        forces: The forces on the craft.
        initial: The mean elements at time zero.
        target: What it means to arrive.
        conditions: What must hold at every burn besides the view.
        floor_km: The least altitude allowed.
        ceiling_km: The greatest altitude allowed.
        max_duration_s: The horizon. It is infinite where waiting cannot help and none is given.
        timed: Whether it matters when, and not only where, a burn is made.
        free_departure: Whether the plan may start anywhere on the initial orbit.
    """

    problem: Problem
    forces: ForceModel
    initial: Elements
    target: Target
    conditions: tuple[BurnCondition, ...]
    floor_km: float
    ceiling_km: float
    max_duration_s: float
    timed: bool
    free_departure: bool

    @property
    def body(self) -> CentralBody:
        """The central body."""
        return self.forces.body

    @property
    def turning_stations(self) -> bool:
        """Whether real passes of ground stations decide the plan."""
        return has_turning_stations(self.problem)

    @property
    def stored_commands(self) -> bool:
        """Whether it is each burn's uplink that must be in view, and not the burn."""
        return bool(self.problem.limits.max_command_age_s and self.observers)

    @cached_property
    def observers(self) -> tuple[Observer, ...]:
        """The stations, the relays and the sectors, in that order."""
        return observers_of(self.problem, self.forces, self.theta_axes)

    @cached_property
    def altitude(self) -> AltitudeLimits:
        """The floor and the ceiling as a path constraint."""
        ends = self.initial, self.target.orbit
        return AltitudeLimits(self.forces, self.floor_km, self.ceiling_km, ends)

    @property
    def constraints(self) -> tuple[PathConstraint, ...]:
        """What must hold along the path. This is the one place that knows each kind."""
        return (self.altitude,)

    @property
    def end_s(self) -> float:
        """The time until which a plan must be flown, even if its last burn is earlier."""
        return max((time_s for one in self.constraints for time_s in one.times_s), default=0.0)

    @property
    def theta_axes(self) -> Array:
        """The axes that sectors count theta in: the initial orbit's, from its node in its frame."""
        axes = frame_axes(self.body, self.problem.initial.frame)
        return axes @ self.initial.rotated(axes.T).node_axes

    @property
    def initial_state(self) -> Array:
        """The position and velocity at time zero, as the problem gives them."""
        return state_of(self.forces, self.problem.initial)


@lru_cache(maxsize=64)
def resolve(problem: Problem) -> ResolvedProblem:
    """Fill in the defaults of a problem whose orbit files have been read."""
    forces, limits = force_model_of(problem), problem.limits
    body, initial = forces.body, elements_of(forces, problem.initial)
    target, conditions = target_of(problem, forces, initial), conditions_of(problem, forces)
    turning = has_turning_stations(problem)
    timed = turning or bool(problem.relay) or target.timed or bool(forces.perturbations)
    timed |= bool(limits.max_command_age_s and observer_names(problem))
    timed |= bool(problem.contact or problem.outage) or any(
        condition.timed for condition in conditions
    )
    axes_km = (initial.semi_major_axis_km, target.orbit.semi_major_axis_km)
    usual_s = max(HORIZON_PERIODS * body.period_s(max(axes_km)), DAY_S * turning)
    longest_s = MAX_REVOLUTIONS * body.period_s(min(axes_km))
    horizon_s = min(default_horizon_s(problem, usual_s), longest_s)
    # A firing is integrated from a known state, and needs time before its middle.
    dated = timed or forces.finite_burns
    return ResolvedProblem(
        problem,
        forces,
        initial,
        target,
        conditions,
        floor_km=flight_floor_km(
            problem, initial, None if target.entry_radius_km else target.orbit
        ),
        ceiling_km=ceiling_km(problem, initial, target.orbit),
        max_duration_s=limits.max_duration_s or (horizon_s if dated else math.inf),
        timed=timed,
        free_departure=not (dated or is_placed(problem.initial) or limits_accuracy(problem)),
    )
