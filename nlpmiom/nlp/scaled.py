"""A problem in the NLP's own terms: points on conics, in units that make mu one."""

import math
from functools import cached_property

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conics.elements import Elements, elements_from_state
from nlpmiom.astro.conics.point import Point
from nlpmiom.dynamics.gauss import scaled_forces
from nlpmiom.nlp.limits import ScaledLimits
from nlpmiom.nlp.motion.models import Motion
from nlpmiom.nlp.motion.wander import Wander
from nlpmiom.nlp.samples import SAMPLE_COUNT
from nlpmiom.nlp.units import Units
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.targets.target import Arrival
from nlpmiom.visibility.observer import Arc

_COPLANAR_RAD = 1e-9
_NEARBY = 0.02  # of the orbital speed: an orbit within this wanders much as the initial one does
_WANDER_TURNS = 250  # over more revolutions, finding the wander takes longer than it is worth
_DELTA_V_SCALES = (1e-5, 0.5)  # the least and the greatest, which keep the NLP well scaled
_LEAST_LEFT = 0.01  # of a miss that drifts away: no pass is likely to come at the very best time
_TYPICAL_ANGLE_LEFT = 0.1  # J_V of a good plan, in radians


class ScaledProblem:
    """A problem's `units`, `limits` and `motion`, and the two ends of its transfer.

    Its points hold mean elements or, if `steps_per_turn` of an integrator are given, osculating
    ones.

    Attributes:
        largest_burn: A size that no burn can exceed, by the limits on its size and its firing.
        start: The craft at time zero.
        final_orbit: The orbit to aim at, with any free angle of its plane as in the initial orbit.
        final: That orbit as a point. With a companion, it is the companion at time zero.
        planar: Whether everything stays in one plane, so that the NLP needs no third dimension.
        arcs: Each observer's view as a fixed arc of that plane if all are such, or else empty.
        delta_v_scale: The order of size of the total impulse.
        time_scale: The time in which the slower of the two orbits sweeps one radian.
        cost_scale: The order of size of the cost, in the plan's own units.
    """

    def __init__(self, resolved: ResolvedProblem, steps_per_turn: int = 0) -> None:
        self.resolved, self.target = resolved, resolved.target
        self.problem, self.weights = resolved.problem, resolved.problem.cost
        self.observers, self.conditions = resolved.observers, resolved.conditions
        length_km = min(resolved.initial.semi_latus_km, self.target.orbit.semi_latus_km)
        self.units = Units(resolved.body.mu_km3_s2, length_km)
        self.limits = ScaledLimits(resolved, self.units)
        self.motion = Motion(resolved, self.units, steps_per_turn)

        initial, self.final_orbit = resolved.initial, self.target.nearest_orbit(resolved.initial)
        if steps_per_turn:
            initial = elements_from_state(resolved.body.mu_km3_s2, resolved.initial_state)
            if self.target.companion is not None:
                self.final_orbit = elements_from_state(
                    resolved.body.mu_km3_s2, self.target.companion
                )
        self._plane_gap = math.dist(self.final_orbit.normal, resolved.initial.normal)
        self.planar = (
            not resolved.forces.perturbed
            and self._plane_gap < _COPLANAR_RAD
            and all(condition.planar for condition in self.conditions)
            and all(observer.lies_in(initial.normal) for observer in self.observers)
        )
        self.start = self.units.point(initial)
        self.final = self.units.point(
            _in_plane_of(initial, self.final_orbit) if self.planar else self.final_orbit
        )
        fixed = self.planar and not self.limits.stored
        arcs = [one.arc(initial.node_axes) for one in self.observers] if fixed else [None]
        self.arcs: list[Arc] = [arc for arc in arcs if arc] if all(arcs) else []

        self.delta_v_scale = max(self._left_by_drift() * self._delta_v_scale(), _DELTA_V_SCALES[0])
        self.largest_burn = self.limits.max_burn
        if math.isfinite(self.limits.max_firing):  # the last burn is of the lightest craft
            lightest = self.motion.thrusting.largest(self.delta_v_scale, self.limits.max_firing)
            self.largest_burn = min(self.limits.max_burn, float(lightest))
        self.time_scale = max(self.start.period, self.final.period) / TURN
        weights = self.weights
        impulse_weight = weights.effort + weights.max_impulse / 2
        self.cost_scale = impulse_weight * self.delta_v_scale * self.units.speed_km_s
        self.cost_scale += _TYPICAL_ANGLE_LEFT * weights.uncertainty * bool(self.observers)

    @cached_property
    def wander(self) -> Wander | None:
        """What the search's model adds to the mean orbit on arrival, where that is known."""
        resolved, forces = self.resolved, scaled_forces(self.motion.forces, self.units.length_km)
        if self.motion.steps_per_turn or self.target.companion is not None or self.target.drifts:
            return None
        # The secular rates are a few parts in a thousand off, which tells on a fixed angle.
        fixed, oval = self.target.fixed, self.final.e2 > self.delta_v_scale**2
        angles = self.motion.perturbation and (fixed.raan or (fixed.arg_periapsis and oval))
        brief = self.limits.max_duration <= _WANDER_TURNS * self.start.period
        if not ((forces.tabulated or angles) and brief and self.delta_v_scale <= _NEARBY):
            return None
        osculating = elements_from_state(resolved.body.mu_km3_s2, resolved.initial_state)
        return Wander(forces, self.units.point(osculating), self.start, self.limits.max_duration)

    @property
    def anchored(self) -> bool:
        """Whether any margin of the NLP holds only near where its burn starts out."""
        return any(one.anchored for one in self.observers) or any(
            c.anchored for c in self.conditions
        )

    def view_margin(self, observer: int, point: Point) -> Array:
        """Return how far inside an observer's view numeric points are, roughly in radians."""
        time_s = point.time * self.units.time_s
        return self.observers[observer].rough_margin(time_s, self.units.position_km(point))

    def arrival(self, craft: Point, companion: Point | None = None) -> Arrival:
        """Describe the end of a transfer as the target's residuals take it."""
        return Arrival(
            craft,
            companion,
            self.units.length_km,
            self.limits.max_duration,
            self.planar,
            self.units.time_s,
            0.0,
            bool(self.motion.steps_per_turn),
        )

    def meeting(self, time: Value) -> Point:
        """Return the companion at the place where a craft that arrives at this time should be."""
        return self.motion.companion.at_time(
            self.final, time + self.target.companion_lead_s / self.units.time_s
        )

    def _delta_v_scale(self) -> float:
        """Estimate the total impulse from the changes of size, shape, plane and phase."""
        initial, final = self.resolved.initial, self.final_orbit
        shape = abs(initial.eccentricity - final.eccentricity)
        if self.target.fixed.arg_periapsis:
            shape = math.dist(*(o.eccentricity * o.periapsis_axes[:, 0] for o in (initial, final)))
        size = abs(self.start.p**-0.5 - self.final.p**-0.5)
        gap = self.target.phase_gap
        if self.target.companion is not None:
            place = self.meeting(0.0) if self.target.companion_lead_s else self.final
            gap = math.dist(self.start.direction(), place.direction())
        phase = gap / max(self.limits.max_duration, 1.0)
        least, greatest = _DELTA_V_SCALES
        return min(max(math.hypot(size, shape / 2, self._plane_gap, phase), least), greatest)

    @property
    def angles_drift(self) -> bool:
        """Whether the target fixes a node or a periapsis that the forces turn."""
        fixed = self.target.fixed
        return bool(self.motion.perturbation and (fixed.raan or fixed.arg_periapsis))

    def _left_by_drift(self) -> float:
        """Return the least share of the miss that is left as the node and the periapsis drift."""
        resolved = self.resolved
        if not (self.angles_drift and resolved.timed) or self.target.companion is not None:
            return 1.0
        times = np.linspace(0, self.limits.max_duration, SAMPLE_COUNT)
        start = self.units.point(resolved.initial)
        craft = scaled_forces(resolved.forces, self.units.length_km).drifted(
            start, times, brief=True
        )
        arrival = self.arrival(craft)._replace(integrated=False)
        rows = self.target.residuals(arrival).values()
        misses = np.sqrt(
            sum(((x - np.clip(x, low, high)) ** 2 for x, low, high in rows), 0 * times)
        )
        first = misses[0] + 1e-30
        for margin in self.target.branch_margins(arrival).values():
            misses = np.where(margin > 0, misses, first)
        return max(float(misses.min() / first), _LEAST_LEFT) if first > _DELTA_V_SCALES[0] else 1.0


def _in_plane_of(reference: Elements, orbit: Elements) -> Elements:
    """Return a coplanar orbit with its angles counted from the reference's node."""
    x, y, _ = orbit.periapsis_axes[:, 0] @ reference.node_axes
    return orbit._replace(
        inclination=reference.inclination, raan=reference.raan, arg_periapsis=math.atan2(y, x)
    )
