"""A problem's limits on its burns, in the NLP's units."""

import math

from nlpmiom.model.problem import limits_accuracy
from nlpmiom.nlp.units import Units
from nlpmiom.resolved import ResolvedProblem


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
        self.floor, self.ceiling = (km / units.length_km for km in resolved.altitude.radii_km)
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
