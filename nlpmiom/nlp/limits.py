"""A problem's limits on its burns, in the NLP's units."""

import math

from nlpmiom.model.problem import limits_accuracy
from nlpmiom.nlp.units import Units
from nlpmiom.resolved import ResolvedProblem

# The NLP keeps this share of the radius inside an altitude limit, to allow for its own error.
_INSIDE_LIMIT, _INSIDE_LIMIT_PERTURBED = 1e-8, 3e-7
# An end orbit that lies on a limit gets this much room, which the replay's tolerance covers.
_OUTSIDE_LIMIT, _OUTSIDE_LIMIT_KM = 2e-7, 0.002


class ScaledLimits:
    """The keys of `[limits]`, with their defaults filled in. One that is not set is infinite.

    Attributes:
        floor: The least radius.
        ceiling: The greatest radius.
        stored: Whether burns are made from stored commands, which may be `max_age` old.
        tracked: Whether a burn may have to wait in view before it is made.
        accuracy: Whether the navigation error at a burn is limited.
        pinned: Whether the last burn must lie on the far edge of its window.
        timed: Whether it matters when, and not only where, a burn is made.
        free_departure: Whether the plan may start anywhere on the initial orbit.
    """

    def __init__(self, resolved: ResolvedProblem, units: Units) -> None:
        limits, speed_km_s, time_s = resolved.problem.limits, units.speed_km_s, units.time_s
        self.floor = _radius_km(resolved, resolved.floor_km, inward=1) / units.length_km
        self.ceiling = _radius_km(resolved, resolved.ceiling_km, inward=-1) / units.length_km
        self.max_burns, self.pinned = limits.max_burns, limits.last_burn_at_window_end
        self.max_burn = (limits.max_burn_km_s or math.inf) / speed_km_s
        self.min_burn = limits.min_burn_km_s / speed_km_s
        self.max_firing = (limits.max_firing_s or math.inf) / time_s
        self.max_duration = resolved.max_duration_s / time_s
        self.max_age = (limits.max_command_age_s or 0.0) / time_s
        self.min_coast = limits.min_coast_s / time_s
        self.min_tracking = limits.min_tracking_s / time_s if resolved.observers else 0.0
        self.stored, self.accuracy = resolved.stored_commands, limits_accuracy(resolved.problem)
        self.tracked = any(condition.name == "tracking" for condition in resolved.conditions)
        self.timed, self.free_departure = resolved.timed, resolved.free_departure


def _radius_km(resolved: ResolvedProblem, altitude_km: float, inward: int) -> float:
    """Return the radius to keep to: a hair inside, or outside if an end orbit lies on it."""
    radius_km, ends = (
        resolved.body.radius_km + altitude_km,
        (resolved.initial, resolved.target.orbit),
    )
    apses_km = [apse for orbit in ends for apse in (orbit.periapsis_km, orbit.apoapsis_km)]
    if any(math.isclose(apse, radius_km, rel_tol=1e-6) for apse in apses_km):
        return radius_km - inward * min(_OUTSIDE_LIMIT * radius_km, _OUTSIDE_LIMIT_KM)
    share = _INSIDE_LIMIT_PERTURBED if resolved.forces.perturbed else _INSIDE_LIMIT
    return radius_km * (1 + inward * share)
